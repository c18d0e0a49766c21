"""Importing a module registers its components. This one imports all that a spec can name.

To add a module, give it a line in `MODULES`. The catalogue lists the components of a family in the order of these
lines, and those of one module in the order in which it defines them.
"""

from importlib import import_module

MODULES = [
    # Statistics
    "bootstudy.statistics.one_sample.moments",
    "bootstudy.statistics.association.bivariate",
    "bootstudy.statistics.association.ranks",
    "bootstudy.statistics.association.mediation",
    "bootstudy.statistics.one_sample.order",
    "bootstudy.statistics.one_sample.dispersion",
    "bootstudy.statistics.one_sample.shorth",
    "bootstudy.statistics.one_sample.series",
    "bootstudy.statistics.comparisons.difference",
    "bootstudy.statistics.comparisons.effect_sizes",
    "bootstudy.statistics.regression.coefficient",
    "bootstudy.statistics.user.statistic",
    # Schemes, block lengths and models
    "bootstudy.resampling.schemes.rows",
    "bootstudy.resampling.schemes.blocks",
    "bootstudy.resampling.schemes.block_lengths",
    "bootstudy.resampling.schemes.sieve",
    "bootstudy.resampling.schemes.weights",
    "bootstudy.resampling.schemes.variations",
    "bootstudy.resampling.schemes.errors",
    "bootstudy.resampling.schemes.parametric",
    "bootstudy.resampling.models.textbook",
    "bootstudy.resampling.models.user",
    "bootstudy.resampling.schemes.user",
    # Distributions
    "bootstudy.distributions.univariate.textbook",
    "bootstudy.distributions.univariate.counts",
    "bootstudy.distributions.univariate.transformed",
    "bootstudy.distributions.series",
    "bootstudy.distributions.multivariate",
    "bootstudy.distributions.tables.table",
    "bootstudy.distributions.groups",
    "bootstudy.distributions.finite",
    "bootstudy.distributions.univariate.mixture",
    "bootstudy.distributions.user",
    # Rules for m
    "bootstudy.methods.sizes.closed_forms",
    "bootstudy.methods.sizes.comparing",
    "bootstudy.methods.sizes.chung_lee",
    "bootstudy.methods.sizes.cheung_lee",
    "bootstudy.methods.sizes.sherman_carlstein",
    "bootstudy.methods.sizes.bragging",
    "bootstudy.methods.sizes.user",
    # Selections
    "bootstudy.methods.selection.criteria",
    # Estimators
    "bootstudy.methods.estimators.plain",
    "bootstudy.methods.estimators.aggregates",
    "bootstudy.methods.estimators.averaged",
    "bootstudy.methods.estimators.user",
    # Standard errors
    "bootstudy.methods.standard_errors.formula",
    "bootstudy.methods.standard_errors.regression",
    "bootstudy.methods.standard_errors.groups",
    "bootstudy.methods.standard_errors.bootstrap",
    "bootstudy.methods.standard_errors.jackknife",
    "bootstudy.methods.standard_errors.exact_quantile",
    "bootstudy.methods.standard_errors.user",
    # Tests
    "bootstudy.methods.tests.classical",
    "bootstudy.methods.tests.bootstrap",
    "bootstudy.methods.tests.unstudentized",
    "bootstudy.methods.tests.permutation",
    "bootstudy.methods.tests.groups",
    "bootstudy.methods.tests.from_scipy",
    "bootstudy.methods.tests.rules",
    "bootstudy.methods.tests.user",
    # Analyses
    "bootstudy.methods.analyses.user",
    # Sampling distributions
    "bootstudy.methods.sampling_distributions.roots",
    # Intervals
    "bootstudy.methods.intervals.bootstrap",
    "bootstudy.methods.intervals.studentized",
    "bootstudy.methods.intervals.expanded",
    "bootstudy.methods.intervals.chung_lee",
    "bootstudy.methods.intervals.sherman_carlstein",
    "bootstudy.methods.intervals.classical",
    "bootstudy.methods.intervals.double_bootstrap",
    "bootstudy.methods.intervals.weighted",
    "bootstudy.methods.intervals.user",
]

for _module in MODULES:
    import_module(_module)
