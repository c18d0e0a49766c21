"""What the first release (commit bb47af8) took in a spec. A spec that was written for it keeps its meaning.

An option beside a list of names goes to each name that has it. In the first release only `weibull` had a `scale`, so

    {name: [gamma, weibull], shape: 2, scale: 3}

meant a gamma distribution of rate 1. `gamma` has since gained a `scale`, but that spec must still mean the same. Hence
the rule: a later option of an old name yields to an old option of another name in the list, and to a parameter of a
user's function. A name that came later stands in no old spec, so it takes every option that it has.

The tables are a record of the past: add nothing to them. Whatever they lack is later.
`spec/grammar/compatibility.py` applies the rule.
"""

import re

Options = tuple[str, ...]

RESAMPLING = ("m", "resamples", "scheme", "tau", "quantile_rule")
_BOOTSTRAP_INTERVAL = ("level", "side", *RESAMPLING, "centre")
DATA_FILE_OPTIONS = ("column", "drop_missing", "header", "decimal", "delimiter", "encoding", "sheet")

# The options of each component, by its family and its first name. One without a name stands under that of its class.
_COMPONENTS: dict[str, dict[str, Options]] = {
    "distribution": {
        "normal": ("mean", "sd"),
        "exponential": ("rate",),
        "gamma": ("shape", "rate"),
        "weibull": ("shape", "scale"),
        "lognormal": ("meanlog", "sdlog"),
        "chi2": ("df",),
        "f": ("df1", "df2"),
        "t": ("df", "location", "scale"),
        "laplace": ("location", "scale"),
        "uniform": ("low", "high"),
        "beta": ("a", "b"),
        "pareto": ("shape", "scale"),
        "poisson": ("mean",),
        "bernoulli": ("p",),
        "stable": ("alpha", "beta", "location", "scale"),
        "bivariate_normal": ("rho", "mean_x", "mean_y", "sd_x", "sd_y"),
        "linear_model": ("intercept", "slope", "x", "error"),
        "data": (*DATA_FILE_OPTIONS, "file", "values", "replace"),
        "mixture": ("weights", "components"),
        "FromScipy": ("law",),
    },
    "statistic": {
        "mean": (),
        "variance": ("ddof",),
        "sd": ("ddof",),
        "skewness": (),
        "kurtosis": (),
        "squared_mean": (),
        "u_statistic": (),
        "hodges": ("shrink",),
        "correlation": (),
        "slope": (),
        "ratio": (),
        "quantile": ("p",),
        "median": (),
        "iqr": (),
        "trimmed_mean": ("trim",),
        "min": (),
        "max": (),
        "shorth": (),
    },
    "interval": {
        "percentile": _BOOTSTRAP_INTERVAL,
        "basic": _BOOTSTRAP_INTERVAL,
        "normal": (*_BOOTSTRAP_INTERVAL, "bias_correction"),
        "bc": (*_BOOTSTRAP_INTERVAL, "ties"),
        "bca": (*_BOOTSTRAP_INTERVAL, "ties"),
        "adjusted": (*_BOOTSTRAP_INTERVAL, "theta"),
        "studentized": (*_BOOTSTRAP_INTERVAL, "se", "inner"),
        "chung_lee": _BOOTSTRAP_INTERVAL,
        "z": ("level", "side", "sigma"),
        "t": ("level", "side"),
        "abc": ("level", "side"),
        "simulation": ("level", "side", "samples"),
        "calibrated": (*_BOOTSTRAP_INTERVAL, "inner"),
        "stabilized": (*_BOOTSTRAP_INTERVAL, "pilot", "inner"),
        "weighted": (*_BOOTSTRAP_INTERVAL, "order"),
    },
    "standard_error": {
        "corrected": RESAMPLING,
        "naive": RESAMPLING,
        "traditional": RESAMPLING,
        "double": (*RESAMPLING, "inner"),
        "jackknife": (),
        "cheung_lee": RESAMPLING,
    },
    "estimator": {
        "plain": (),
        "bagging": RESAMPLING,
        "brag1": RESAMPLING,
        "brag2": RESAMPLING,
        "brag3": RESAMPLING,
        "brag4": (*RESAMPLING, "alpha"),
        "averaged": ("models",),
    },
    "test": {
        "bootstrap": (*RESAMPLING, "level", "side", "null_value", "reuse", "null_samples"),
    },
    "selection": {
        "ks": ("models",),
        "chi2": ("models", "classes"),
        "aic": ("models",),
        "bic": ("models",),
    },
    "m": {
        "bs1": ("floor", "resamples"),
        "bs2": ("floor", "resamples"),
        "bs3": ("floor", "resamples"),
        "nb": ("floor",),
        "bc0": ("floor",),
        "bc1": ("floor",),
        "bc2": ("floor", "coefficient"),
        "unbc1": ("floor",),
        "unbc2": ("floor", "coefficient"),
        "chung_lee": (),
        "chung_lee_double": ("pilot", "ratios", "outer", "inner"),
        "sakov_critical": ("grid",),
        "sakov_p": ("grid",),
        "size": ("grid", "inner"),
        "ks": ("grid", "inner"),
        "cvm": ("grid", "inner"),
        "swanepoel": (),
        "bgvz": ("grid",),
        "goetze_rackauskas": ("grid",),
        "bickel_sakov": ("grid", "q"),
        "volatility": ("grid", "window"),
        "samworth": ("a", "s", "h", "t"),
        "cheung_lee": ("grid", "resamples"),
    },
    "scheme": {
        "iid": (),
        "subsample": ("finite_correction",),
        "dependent": ("k",),
        "split": (),
        "residual": (),
        "parametric": ("model",),
        "buckland": ("models",),
        "rms1": ("models",),
        "rms2": ("models",),
        "known": ("model",),
    },
    "model": {
        "normal": ("ddof",),
        "lognormal": (),
        "exponential": (),
        "gamma": ("fit",),
        "weibull": ("fit",),
    },
}

# The other names of those components.
_ALIASES = {
    "distribution": {"gaussian": "normal", "chisquare": "chi2", "student_t": "t", "linear": "linear_model"},
    "statistic": {
        "var": "variance",
        "std": "sd",
        "skew": "skewness",
        "degenerate_u": "u_statistic",
        "ratio_of_means": "ratio",
        "minimum": "min",
        "maximum": "max",
    },
    "interval": {
        "backwards": "percentile",
        "hybrid": "basic",
        "adjusted_percentile": "adjusted",
        "bootstrap_t": "studentized",
        "double_percentile": "calibrated",
        "variance_stabilized": "stabilized",
        "weighted_percentile": "weighted",
    },
    "standard_error": {"bootstrap": "corrected"},
    "estimator": {"statistic": "plain", "bag": "bagging", "model_averaged": "averaged"},
    "test": {"studentized": "bootstrap"},
    "selection": {"kolmogorov": "ks", "chi_square": "chi2"},
    "m": {"gotze_rackauskas": "goetze_rackauskas", "minimum_volatility": "volatility"},
    "scheme": {"pairs": "iid"},
}

# The families that took a user's function, each with the options that stood beside one.
_FUNCTIONS: dict[str, Options] = {
    "distribution": (),
    "statistic": (),
    "interval": _BOOTSTRAP_INTERVAL,
    "m": (),
    "model": (),
}

# These came with the second release, which treated them as if they had always been there. So they count as old.
_COUNTED_AS_OLD: dict[tuple[str, str], Options] = {
    ("distribution", "data"): ("rows", "row_names"),
    ("m", "volatility"): ("smoothing",),
    ("m", "cheung_lee"): ("floor", "steepest"),
}

# The statistics that the second release added, and gave columns in their order as the first release did.
_ALSO_BY_POSITION = ("cv", "gini", "mad", "spearman", "kendall")

# The values of an option that has since come to take others too, by family, name and option.
_VALUES = {("interval", "studentized", "se"): ("formula", "jackknife", "nested")}

# The keys of an entry of `methods` that are no options of the method.
ENTRY_KEYS = ("label", "replications")

# Signs and words that expressions gained later. The first release handed text with one to a user's function as text.
_LATER_SYNTAX = re.compile(r"[<>=]|pi|abs|logistic|pnorm|if|and|\bor\b", re.IGNORECASE)


def had_name(family_name: str, name: str) -> bool:
    """Whether the first release had a component of this name in the family."""
    return options_of_name(family_name, name) is not None


def had_functions(family_name: str) -> bool:
    """Whether the first release took a user's function in the family."""
    return family_name in _FUNCTIONS


def reads_by_position(names: tuple[str, ...]) -> bool:
    """Whether the statistic with these names takes a file's columns in their order, whatever they are called."""
    return any(had_name("statistic", name) or name in _ALSO_BY_POSITION for name in names)


def options_of_name(family_name: str, name: str) -> Options | None:
    """The old options of the component of this name, or None if the component came later."""
    first_name = _ALIASES.get(family_name, {}).get(name, name)
    options = _COMPONENTS.get(family_name, {}).get(first_name)
    if options is None:
        return None
    return options + _COUNTED_AS_OLD.get((family_name, first_name), ())


def options_of_functions(family_name: str) -> Options | None:
    """The old options beside a user's function in the family, or None if such functions came later."""
    return _FUNCTIONS.get(family_name)


def had_value(family_name: str, name: str, option: str, value: object) -> bool:
    """Whether an old option of the component with this first name took this value."""
    values = _VALUES.get((family_name, name, option))
    return values is None or str(value).lower() in values


def had_syntax(text: str) -> bool:
    """Whether the text is free of the signs and words that expressions gained later."""
    return _LATER_SYNTAX.search(text) is None
