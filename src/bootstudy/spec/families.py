"""Importing a module registers its components. This one imports all that a spec can name."""

from importlib import import_module

_PACKAGES = {
    "statistics": "one_sample.moments association.bivariate association.ranks association.mediation one_sample.order "
    "one_sample.dispersion one_sample.shorth one_sample.series comparisons.two_groups comparisons.effect_sizes "
    "regression.coefficient user.statistic",
    "resampling.schemes": "rows blocks block_lengths sieve weights variations errors parametric",
    "resampling": "models.textbook models.user schemes.user",
    "distributions": "univariate.textbook univariate.counts univariate.transformed series multivariate tables.table "
    "groups finite univariate.mixture user",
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
