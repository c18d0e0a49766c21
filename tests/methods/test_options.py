"""Every option of every method, rule and scheme either changes the outcome or is said to be idle."""

import numpy as np
import pytest
from helpers import CLUSTERS, COEFFICIENT, bound, drawn, make, outcomes

import bootstudy
from bootstudy import StudyWarning
from bootstudy.components.component import FAMILIES
from bootstudy.engine.streams import Streams
from bootstudy.methods.base import KINDS
from bootstudy.methods.context import CellContext
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch

# For each option, a value other than the one that it has below.
OTHER = {
    "level": 0.7,
    "side": "upper",
    "m": 9,
    "resamples": 61,
    "scheme": {"name": "dependent", "k": 3},
    "tau": "n^0.3",
    "quantile_rule": "floor_b",
    "centre": "brag1",
    "bias_correction": True,
    "ties": "strict",
    "theta": 0.2,
    "se": "nested",
    "inner": 23,
    "sigma": 3,
    "samples": 77,
    "pilot": 16,
    "order": "drawn",
    "alpha": 0.9,
    "models": ["normal", "gamma"],
    "model": "lognormal",
    "null_value": 4,
    "reuse": True,
    "null_samples": 10,
    "classes": 3,
    "grid": [8, 13, 20, 27],
    "q": 0.4,
    "window": 1,
    "smoothing": 0,
    "a": 2,
    "s": 0.8,
    "h": 0.1,
    "t": 0.01,
    "floor": 0.9,
    "steepest": 3,
    "coefficient": "thesis",
    "ratios": [0.3, 0.9],
    "outer": 17,
    "finite_correction": False,
    "k": 5,
    "df": 3,
    "two_sided": "equal_tail",
    "factor": "clusters",
    "lag": 4,
    "adjust": True,
    "column": "b",
    "permute": "column",
    "studentized": True,
    "residuals": "hc3",
    "restricted": False,
    "per": "row",
    "weights": "webb",
    "enumerate": False,
    "block": 7,
    "bags": 3,
    "bandwidth": 0.9,
    "shrink": False,
    "tolerance": 0.01,
}
ANOVAS = ("anova", "welch_anova", "brown_forsythe_anova")
TWO_COLUMNS = {
    "name": "groups",
    "of": {"name": "table", "columns": {"a": "normal", "b": "exponential"}},
    "sizes": [8, 13],
}
# The samples for what needs groups or clusters.
ON_UNITS = {
    **dict.fromkeys(("permutation", *ANOVAS), (TWO_COLUMNS, {"name": "difference", "column": "a"}, 8)),
    **dict.fromkeys(("cr0", "cr1", "cr2", "cr3", "wild", "residual"), (CLUSTERS | {"clusters": 4}, COEFFICIENT, 5)),
}
# Where a method needs another value, or other options, for that to be possible.
INSTEAD = {
    ("test", "bootstrap"): {"side": "left", "quantile_rule": "linear", "alpha": 0.4},
    **{("test", name): {"side": "left", "alpha": 0.45} for name in "zt"},
    ("interval", "weighted"): {
        "scheme": "rms1",
        "centre": {"name": "averaged", "models": ["weibull", "gamma", "lognormal", "normal"]},
    },
    ("interval", "chung_lee"): {"m": {"name": "chung_lee_double", "outer": 20, "inner": 20}},
    ("m", "cheung_lee"): {"floor": 15},
    ("scheme", "sieve"): {"order": 3},
    **{
        ("test", name): {"side": "left", "quantile_rule": "linear", "alpha": 0.4} for name in ("unstudentized", "sakov")
    },
    **{("test", name): {"side": "left", "alpha": 0.5, "level": 0.5} for name in ("permutation", *ANOVAS)},
}
BASE = {
    ("interval", "adjusted"): {"scheme": {"name": "dependent", "k": 2}},
    ("interval", "weighted"): {"scheme": "buckland"},
    ("interval", "calibrated"): {"inner": 30},
    ("interval", "stabilized"): {"pilot": 20, "inner": 5},
    ("standard_error", "double"): {"inner": 5},
    # So few resamples that one rank decides some of the tests.
    ("test", "bootstrap"): {"null_value": 3, "resamples": 9},
    **{("test", name): {"null_value": 3} for name in "zt"},
    ("m", "chung_lee_double"): {"outer": 20, "inner": 20},
    ("standard_error", "newey_west"): {"lag": 2},
    ("m", "samworth"): {"h": 8},
    ("m", "sherman_carlstein"): {"outer": 5, "inner": 20},
    ("scheme", "little_bags"): {"bags": 2},
    ("test", "unstudentized"): {"null_value": 3, "resamples": 9},
    ("test", "sakov"): {"null_value": 2.4, "resamples": 9},
    ("m", "cheung_lee"): {"resamples": 5, "floor": 2},
    ("scheme", "dependent"): {"k": 2},
    ("scheme", "known"): {"model": "gamma"},
    **{("m", name): {"inner": 20} for name in ("size", "ks", "cvm")},
    **{("m", name): {"resamples": 50} for name in ("bs1", "bs2", "bs3")},
}
HOSTS = [
    ("mean", {"interval": "basic", "level": 0.8}),
    ("mean", {"interval": "basic", "level": 0.8, "m": 12}),
    ("mean", {"estimator": "brag1"}),
    ("mean", {"test": "bootstrap", "null_value": 3}),
    ("median", {"standard_error": "cheung_lee"}),
]
CLASSES = [
    (family, cls) for family in (*KINDS, "m", "scheme") for cls in dict.fromkeys(FAMILIES[family].registry.values())
]
# Whole numbers, so that replicates tie with the estimate.
SAMPLES = 1 + np.random.default_rng(0).gamma(2, size=(24, 40)).round()


def evaluated(statistic, entry):
    """The bound method and its outcomes; None if it is refused."""
    if isinstance(statistic, tuple):
        try:
            return bound(batch := drawn(*statistic, count=24), **entry), outcomes(batch, **entry) | {"failure": 0}
        except ValueError:
            return None
    population, chosen = make("distribution", {"name": "gamma", "shape": 3}), make("statistic", statistic)
    try:
        method = make(next(kind for kind in KINDS if kind in entry), as_definition(entry)).bind(
            CellContext(
                chosen, 40, population, (), None if "sampling_distribution" in entry else 3.0
            )  # its law is slow
        )
    except ValueError:
        return None
    found = Outcomes(len(SAMPLES))
    found.evaluate(
        method, Batch(SAMPLES, chosen, Streams.of(1, np.arange(len(SAMPLES))), population), np.arange(len(SAMPLES))
    )
    return method, found.columns


def as_definition(entry):
    return {"name" if key in KINDS else key: value for key, value in entry.items()}


def variations(family, cls):
    """Each way to use the class, as a function from its options to a statistic and an entry, with an option's path."""
    own = {"name": cls.names[0]} | BASE.get((family, cls.names[0]), {})
    if family not in KINDS:
        on_units = ON_UNITS.get(cls.names[0])
        for statistic, host in [(on_units, {"test": "bootstrap", "null_value": 0.5})] if on_units else HOSTS:
            yield f"{family}.", lambda more, s=statistic, h=host: (s, h | {"resamples": 50, family: own | more})
        return
    has = cls.model_fields.keys() - cls.only_with.keys()
    usual = {key: value for key, value in (("resamples", 50), ("level", 0.8)) if key in has}
    entry = {family: own.pop("name")} | usual | own
    if cls.names[0] in ON_UNITS:
        yield "", lambda more: (ON_UNITS[cls.names[0]], {k: v for k, v in entry.items() if k != "level"} | more)
        return
    for extra in (
        {},
        {"se": {"name": "bootstrap", "m": 20}, "resamples": 9} if "resamples" in cls.only_with else {"m": 12},
    ):
        yield "", lambda more, e=extra: ("median" if cls.names[0] == "cheung_lee" else "mean", entry | e | more)


@pytest.mark.parametrize(
    ("family", "cls"),
    [pair for pair in CLASSES if pair[1].option_names({})],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_an_option_changes_the_outcome_or_is_idle_or_is_refused(family, cls):
    tried = 0
    for prefix, entry_with in variations(family, cls):
        if (before := evaluated(*entry_with({}))) is None:
            continue
        for option in cls.option_names({}):
            value = (OTHER | INSTEAD.get((family, cls.names[0]), {}))[option]
            if (after := evaluated(*entry_with({option: value}))) is not None:
                same = before[1].keys() == after[1].keys() and all(
                    np.array_equal(values, after[1][name], equal_nan=True) for name, values in before[1].items()
                )
                assert same == (prefix + option in after[0].unused_options()), (entry_with({option: value}), option)
                tried += 1
        if prefix and tried:
            break
    assert tried


SPEC = {"n": 20, "distributions": "normal"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"standard_error": "naive", "m": 5, "tau": "n"}, "`tau` has no effect on naive"),
        ({"interval": "basic", "tau": "n"}, "at m = n nothing is rescaled"),
        ({"interval": "basic", "m": ["n", 5], "tau": ["n", "n^0.5"]}, "at m = n nothing is rescaled"),
        ({"estimator": "brag2", "m": 5, "quantile_rule": "linear"}, "`quantile_rule` has no effect on brag2"),
        ({"interval": "studentized", "inner": 50}, "for `se: nested` only"),
        ({"standard_error": "corrected", "scheme": "split", "m": 4, "B": 50}, "`resamples` has no effect"),
        ({"interval": "basic", "m": {"name": "bickel_sakov", "q": 0.5, "grid": [5, 10]}}, "`m.q` has no effect"),
        (
            {"interval": ["basic", "studentized"], "m": 9, "scheme": {"name": "subsample", "finite_correction": False}},
            "`scheme.finite_correction` has no effect on studentized",
        ),
        ({"interval": "t", "se": {"name": "bootstrap", "resamples": 9}, "resamples": 50}, "`resamples` of its own"),
        ({"test": "bootstrap", "reuse": [True, False]}, "no rule chooses m"),
        ({"interval": lambda x: (0, 1), "level": 0.9}, "no parameter `level`"),
    ],
)
def test_an_idle_option_draws_a_warning(entry, message):
    with pytest.warns(StudyWarning, match=message) as caught:
        bootstudy.Study(methods=entry, **SPEC)
    assert len(caught) == 1


def test_an_option_that_serves_some_sizes_of_its_entry_draws_none():
    assert len(bootstudy.Study(methods={"interval": "basic", "m": ["n", 5], "tau": "n"}, level=0.9, **SPEC).cells) == 1


def test_idle_options_on_ones_own_data():
    for options, name in [
        ({"interval": "t", "resamples": 50}, "resamples"),
        ({"tau": "n"}, "tau"),
        ({"standard_error": "corrected", "scheme": "split", "m": 2, "B": 50}, "resamples"),
        ({"delimiter": ";"}, "delimiter"),
    ]:
        with pytest.warns(StudyWarning, match=f"`{name}` has no effect"):
            bootstudy.apply([1, 2, 4, 8], **options)
