"""The components that came with the second release (commit 5eecc2e), each with the options that count as its own.

An option that its row lacks counts as added to the component, like a later option in `first_release.py`: a summary
shows it only where a spec sets it, and a parameter of a user's function comes before it. Some options of that very
release are left out because it treated them so, such as the `column` of a statistic and the `alpha` of a test.

The tables are a record of the past: add nothing to them.
"""

from bootstudy.components.first_release import RESAMPLING, Options

_TEST = ("level", "side", "null_value")

# By family and first name. A component without a name stands under that of its class.
_COMPONENTS: dict[str, dict[str, Options]] = {
    "distribution": {
        "Rescaled": (),
        "g_and_h": ("g", "h"),
        "groups": ("sizes", "of"),
        "binomial": ("size", "p"),
        "negative_binomial": ("size", "p", "mean"),
        "categorical": ("p", "values"),
        "arma": ("innovations", "ar", "ma", "marginal"),
        "garch": ("innovations", "omega", "alpha", "beta"),
        "multivariate_normal": ("mean", "sd", "rho", "correlation", "covariance", "columns"),
        "table": ("columns", "keep", "clusters"),
    },
    "statistic": {
        "Estimand": (),
        "spearman": (),
        "kendall": (),
        "indirect": ("x", "mediator", "y"),
        "difference": ("of", "x", "y"),
        "cohens_d": (),
        "hedges_g": (),
        "odds_ratio": ("added", "log"),
        "auc": (),
        "coefficient": ("model", "term", "family"),
        "cv": (),
        "bounded_mean": ("bound",),
        "gini": (),
        "mad": ("constant",),
        "autocorrelation": ("lag", "pearson"),
    },
    "interval": {
        "recentred": (*RESAMPLING, "level", "side", "centre"),
        "sherman_carlstein": (*RESAMPLING, "level", "side"),
    },
    "standard_error": {
        "formula": (),
        "classical": (),
        "hc0": (),
        "hc1": (),
        "hc2": (),
        "hc3": (),
        "hc4": (),
        "cr0": ("factor",),
        "cr1": ("factor",),
        "cr2": ("factor",),
        "cr3": ("factor",),
        "newey_west": ("lag", "adjust"),
        "welch": (),
        "pooled": (),
    },
    "test": {
        "z": (*_TEST, "sigma"),
        "t": _TEST,
        "unstudentized": (*RESAMPLING, *_TEST),
        "sakov": (*RESAMPLING, *_TEST),
        "permutation": (*_TEST, "resamples", "permute", "studentized"),
        "anova": ("level", "column"),
        "welch_anova": ("level", "column"),
        "brown_forsythe_anova": ("level", "column"),
        "ScipyTest": (*_TEST, "function_name", "column"),
    },
    "sampling_distribution": {
        "root": RESAMPLING,
        "studentized": (*RESAMPLING, "se", "inner"),
    },
    "m": {
        "sherman_carlstein": ("grid", "tolerance", "outer", "inner"),
    },
    "scheme": {
        "circular_block": ("block",),
        "moving_block": ("block",),
        "nonoverlapping_block": ("block",),
        "stationary": ("block",),
        "rows": (),
        "bayesian": (),
        "poisson": (),
        "little_bags": ("bags",),
        "block_subsample": ("finite_correction",),
        "sieve": ("order",),
        "balanced": (),
        "smoothed": ("bandwidth", "shrink"),
        "wild": ("weights", "enumerate"),
    },
    "block": {
        "politis_white": ("variant",),
    },
}

# The families that came to take a user's function.
_FUNCTIONS: dict[str, Options] = {
    "standard_error": ("m",),
    "estimator": ("m",),
    "test": (*_TEST, "m"),
    "analysis": ("level", "null_value"),
    "scheme": (),
    "block": (),
}

# By family, the options of this release that the rows above leave out.
_UNLISTED: dict[str, Options] = {
    "statistic": ("column", "x", "y"),
    "interval": ("null_value",),
    "standard_error": RESAMPLING,
    "estimator": RESAMPLING,
    "test": (*RESAMPLING, "alpha", "df", "inner", "se", "two_sided"),
    "analysis": ("alpha", "term"),
    "scheme": ("per", "residuals", "restricted"),
}


def had_unlisted(family_name: str, option: str) -> bool:
    """Whether this release had the option in the family, although the rows of its components leave it out."""
    return option in _UNLISTED.get(family_name, ())


def options_of_name(family_name: str, name: str) -> Options | None:
    """The options of the component with this first name, or None if it did not come with the second release."""
    return _COMPONENTS.get(family_name, {}).get(name)


def options_of_functions(family_name: str) -> Options | None:
    """The options beside a user's function in the family, or None if such did not come with the second release."""
    return _FUNCTIONS.get(family_name)
