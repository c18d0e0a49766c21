"""Importing a module registers its components. This one imports all that a spec can name."""

from importlib import import_module

_PACKAGES = {
    "statistics": "moments bivariate ranks mediation order dispersion shorth series groups effect_sizes "
    "regression.coefficient user",
    "resampling": "schemes block_schemes block_lengths sieve weight_schemes variations error_schemes model_schemes "
    "textbook_models user_model user_scheme",
    "distributions": "textbook counts transformed series multivariate table groups finite mixture user",
    "methods.sizes": "closed_forms comparing chung_lee cheung_lee sherman_carlstein bragging user",
    "methods.selection": "criteria",
    "methods.estimators": "plain aggregates averaged user",
    "methods.standard_errors": "formula regression groups bootstrap jackknife exact_quantile user",
    "methods.tests": "classical bootstrap unstudentized permutation groups from_scipy rules user",
    "methods.analyses": "user",
    "methods.sampling_distributions": "roots",
    "methods.intervals": "bootstrap studentized chung_lee sherman_carlstein classical double_bootstrap weighted user",
}
# In the order of the catalogue.
MODULES = [f"bootstudy.{package}.{name}" for package, names in _PACKAGES.items() for name in names.split()]

for _name in MODULES:
    import_module(_name)
