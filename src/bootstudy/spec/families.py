"""Importing a module registers its components. This one imports all that a spec can name."""

import importlib

_MODULES = {
    "statistics": "moments bivariate order user",
    "resampling": "schemes model_schemes textbook_models",
    "distributions": "textbook bivariate finite mixture user",
    "methods.sizes": "comparing chung_lee bragging",
    "methods.selection": "criteria",
    "methods.estimators": "aggregates",
    "methods.standard_errors": "bootstrap",
    "methods.tests": "bootstrap rules",
    "methods.intervals": "classical bootstrap double_bootstrap user",
}
MODULES = [f"bootstudy.{package}.{name}" for package, names in _MODULES.items() for name in names.split()]

for _name in MODULES:
    importlib.import_module(_name)
