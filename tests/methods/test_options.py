"""Every option of every method, rule and scheme changes the outcome, is said to be unused, or has a listed refusal.

The test starts from a `Case`, changes one option at a time, and compares the outcomes on the same samples. A new class
joins by itself. If it needs a line in OTHER_VALUES or CASES, the failure says which.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from helpers import CLUSTERS, COEFFICIENT, bound, drawn, make

import bootstudy
from bootstudy import StudyWarning
from bootstudy.components.component import FAMILIES
from bootstudy.engine.streams import Streams
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import KINDS
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch

# What an option is changed to. One whose default is true or false needs no line: it is switched.
OTHER_VALUES = {
    "a": 2,
    "alpha": 0.9,
    "bags": 3,
    "bandwidth": 0.9,
    "block": 7,
    "centre": "brag1",
    "classes": 3,
    "coefficient": "thesis",
    "column": "b",
    "df": 3,
    "factor": "clusters",
    "floor": 0.9,
    "grid": [8, 13, 20, 27],
    "h": 0.1,
    "inner": 23,
    "k": 5,
    "lag": 4,
    "level": 0.7,
    "m": 9,
    "model": "lognormal",
    "models": ["normal", "gamma"],
    "null_samples": 10,
    "null_value": 4,
    "order": "drawn",
    "outer": 17,
    "per": "row",
    "permute": "column",
    "pilot": 16,
    "q": 0.4,
    "quantile_rule": "floor_b",
    "ratios": [0.3, 0.9],
    "resamples": 61,
    "residuals": "hc3",
    "restricted": False,
    "s": 0.8,
    "samples": 77,
    "scheme": {"name": "dependent", "k": 3},
    "se": "nested",
    "side": "upper",
    "sigma": 3,
    "smoothing": 0,
    "steepest": 3,
    "t": 0.01,
    "tau": "n^0.3",
    "theta": 0.2,
    "ties": "strict",
    "tolerance": 0.01,
    "two_sided": "equal_tail",
    "weights": "webb",
    "window": 1,
}


@dataclass(frozen=True)
class Case:
    """One use of a class, from which each of its options is changed in turn."""

    # The options that it starts with.
    start: dict = field(default_factory=dict)
    # What options are changed to, where OTHER_VALUES does not suit.
    other_values: dict = field(default_factory=dict)
    # The options whose change must be refused, each with the reason as the message gives it.
    refused: dict = field(default_factory=dict)
    # For a rule or a scheme, the method that uses it.
    method: dict = field(default_factory=lambda: {"interval": "basic", "level": 0.8})
    statistic: str | dict = "mean"
    # A distribution and n, where SAMPLES will not do.
    drawn_from: tuple | None = None


def at_both_sizes(case):
    """The case at m = n, and at a smaller m, where `tau` counts too."""
    return [case, replace(case, start=case.start | {"m": 12})]


def for_each(family, names, cases):
    return {(family, name): cases for name in names}


TWO_GROUPS = {
    "name": "groups",
    "of": {"name": "table", "columns": {"a": "normal", "b": "exponential"}},
    "sizes": [8, 13],
}
ON_GROUPS = Case(
    statistic={"name": "difference", "column": "a"},
    drawn_from=(TWO_GROUPS, 8),
    other_values={"side": "left", "alpha": 0.5, "level": 0.5},
)
ON_CLUSTERS = Case(
    statistic=COEFFICIENT,
    drawn_from=(CLUSTERS | {"clusters": 4}, 5),
    method={"test": "bootstrap", "null_value": 0.5},
)
# So few resamples that one rank decides some of the tests.
RESAMPLING_TEST = Case(
    start={"null_value": 3, "resamples": 9},
    other_values={"side": "left", "quantile_rule": "linear", "alpha": 0.4},
)
CLASSICAL_TEST = Case(start={"null_value": 3}, other_values={"side": "left", "alpha": 0.45})
IN_A_TEST = Case(method={"test": "bootstrap", "null_value": 3})
IN_BRAGGING = Case(method={"estimator": "brag1"})
BOOTSTRAP_SE = {"se": {"name": "bootstrap", "m": 20}, "resamples": 9}

NO_SMALLER_M = {"m": "has no meaning at m < n"}
NO_SCHEME_OR_CENTRE = dict.fromkeys(["scheme", "centre"], "works with the scheme iid and without a `centre` only")
NO_RESAMPLES_WITHOUT_SE = {"resamples": "unknown key 'resamples'"}
NO_SIGMA_BESIDE_SE = {"sigma": "leave out `se` or `sigma`"}

# The classes for which a plain `Case()` will not do, by family and name.
CASES = {
    **for_each("interval", ["bc", "bca"], [Case(refused=NO_SMALLER_M)]),
    ("interval", "adjusted"): [Case(start={"scheme": {"name": "dependent", "k": 2}}, refused=NO_SMALLER_M)],
    ("interval", "calibrated"): [Case(start={"inner": 30}, refused=NO_SMALLER_M | NO_SCHEME_OR_CENTRE)],
    ("interval", "chung_lee"): [
        Case(
            other_values={"m": {"name": "chung_lee_double", "outer": 20, "inner": 20}},
            refused={"scheme": "needs a smooth statistic and the scheme iid"},
        )
    ],
    ("interval", "sherman_carlstein"): [Case(start={"m": 12})],
    ("interval", "stabilized"): [Case(start={"pilot": 20, "inner": 5}, refused=NO_SMALLER_M | NO_SCHEME_OR_CENTRE)],
    ("interval", "studentized"): at_both_sizes(
        Case(other_values={"two_sided": "symmetric"}, refused={"centre": "a standard error for the statistic only"})
    ),
    ("interval", "t"): [Case(refused=NO_RESAMPLES_WITHOUT_SE), Case(start=BOOTSTRAP_SE)],
    ("interval", "weighted"): [
        Case(
            start={"scheme": "buckland"},
            other_values={
                "scheme": "rms1",
                "centre": {"name": "averaged", "models": ["weibull", "gamma", "lognormal", "normal"]},
            },
            refused=NO_SMALLER_M,
        )
    ],
    ("interval", "z"): [Case(refused=NO_RESAMPLES_WITHOUT_SE), Case(start=BOOTSTRAP_SE, refused=NO_SIGMA_BESIDE_SE)],
    **for_each("standard_error", ["cr0", "cr1", "cr2", "cr3"], [ON_CLUSTERS]),
    ("standard_error", "cheung_lee"): at_both_sizes(
        Case(statistic="median", refused={"scheme": "under the scheme iid"})
    ),
    ("standard_error", "double"): [
        Case(start={"inner": 5}, refused=NO_SMALLER_M | {"scheme": "works with the scheme iid only"})
    ],
    ("standard_error", "newey_west"): [Case(start={"lag": 2})],
    ("standard_error", "traditional"): [Case(refused=NO_SMALLER_M)],
    **for_each("test", ["anova", "welch_anova", "brown_forsythe_anova"], [ON_GROUPS]),
    **for_each("test", ["bootstrap", "unstudentized"], at_both_sizes(RESAMPLING_TEST)),
    ("test", "permutation"): [replace(ON_GROUPS, refused={"permute": "set `permute` to groups"})],
    ("test", "sakov"): [replace(RESAMPLING_TEST, start={"null_value": 2.4, "resamples": 9, "m": 12})],
    ("test", "t"): [
        replace(CLASSICAL_TEST, refused=NO_RESAMPLES_WITHOUT_SE),
        replace(CLASSICAL_TEST, start={"null_value": 3} | BOOTSTRAP_SE),
    ],
    ("test", "z"): [
        replace(CLASSICAL_TEST, refused=NO_RESAMPLES_WITHOUT_SE),
        replace(CLASSICAL_TEST, start={"null_value": 3} | BOOTSTRAP_SE, refused=NO_SIGMA_BESIDE_SE),
    ],
    ("sampling_distribution", "studentized"): at_both_sizes(
        Case(other_values={"se": {"name": "newey_west", "lag": 2}})
    ),
    **for_each("m", ["bs1", "bs2", "bs3"], [replace(IN_BRAGGING, start={"resamples": 50})]),
    **for_each("m", ["nb", "bc0", "bc1", "bc2", "unbc1", "unbc2"], [IN_BRAGGING]),
    **for_each("m", ["sakov_critical", "sakov_p"], [IN_A_TEST]),
    **for_each("m", ["size", "ks", "cvm"], [replace(IN_A_TEST, start={"inner": 20})]),
    ("m", "cheung_lee"): [
        Case(
            start={"resamples": 5, "floor": 2},
            other_values={"floor": 15},
            method={"standard_error": "cheung_lee"},
            statistic="median",
        )
    ],
    ("m", "chung_lee_double"): [Case(start={"outer": 20, "inner": 20})],
    ("m", "samworth"): [Case(start={"h": 8})],
    ("m", "sherman_carlstein"): [Case(start={"outer": 5, "inner": 20})],
    **for_each("scheme", ["subsample", "block_subsample"], [Case(method={"interval": "basic", "level": 0.8, "m": 12})]),
    **for_each("scheme", ["wild", "residual"], [ON_CLUSTERS]),
    ("scheme", "dependent"): [Case(start={"k": 2})],
    ("scheme", "known"): [Case(start={"model": "gamma"})],
    ("scheme", "little_bags"): [Case(start={"bags": 2})],
    ("scheme", "sieve"): [Case(other_values={"order": 3})],
}
WITH_OPTIONS = [
    (family, name)
    for family in (*KINDS, "m", "scheme")
    for name, cls in FAMILIES[family].registry.items()
    if name == cls.names[0] and cls.option_names({})
]
# Whole numbers, so that replicates tie with the estimate.
SAMPLES = 1 + np.random.default_rng(0).gamma(2, size=(24, 40)).round()


def cases_of(family, name):
    if (family, name) in CASES:
        return CASES[family, name]
    if "m" in FAMILIES[family].registry[name].option_names({}):
        return at_both_sizes(Case())
    return [Case()]


def starting_options(cls, case):
    """The options of the case. A method also gets few resamples, and a level that so few can reach."""
    options = {}
    if cls.family_name in KINDS:
        if "resamples" in cls.model_fields and "resamples" not in cls.only_with:
            options["resamples"] = 50
        if "level" in cls.model_fields and not case.drawn_from:
            options["level"] = 0.8
    return options | case.start


def changed(cls, case, options, option):
    """The options, with another value for this one."""
    other_values = OTHER_VALUES | case.other_values
    if option in other_values:
        return options | {option: other_values[option]}
    value = options.get(option, cls.model_fields[option].default)
    if not isinstance(value, bool):
        pytest.fail(f'Add "{option}" to OTHER_VALUES in {__file__}, with a value other than {value!r}.')
    return options | {option: not value}


def bound_with_batch(cls, case, options):
    """The method that has or uses these options, bound to the samples of the case, and the batch of those."""
    family, name = cls.family_name, cls.names[0]
    if family in KINDS:
        entry = {family: name} | options
    else:
        entry = case.method | {"resamples": 50, family: {"name": name} | options}
    if case.drawn_from:
        distribution, n = case.drawn_from
        batch = drawn(distribution, case.statistic, n, count=len(SAMPLES))
        return bound(batch, **entry), batch

    (kind,) = KINDS.keys() & entry.keys()
    method = make(kind, {"name": entry.pop(kind)} | entry)
    population, statistic = make("distribution", {"name": "gamma", "shape": 3}), make("statistic", case.statistic)
    truth = None if kind == "sampling_distribution" else 3.0  # simulating a true distribution is slow
    batch = Batch(SAMPLES, statistic, Streams.of(1, np.arange(len(SAMPLES))), population)
    return method.bind(CellContext(statistic, batch.n, population, (), truth)), batch


def evaluated(cls, case, options, advice):
    """The bound method and its columns. A refusal fails the test with this advice."""
    try:
        method, batch = bound_with_batch(cls, case, options)
    except ValueError as error:
        pytest.fail(f"{cls.names[0]} refuses {options}: {error}\n{advice}")
    outcomes = Outcomes(len(batch))
    outcomes.evaluate(method, batch, np.arange(len(batch)))
    assert not all(outcomes.failure), f"With {options} every sample fails: {outcomes.failure[0]}\n{advice}"
    return method, outcomes.columns


def are_equal(before, after):
    if before.keys() != after.keys():
        return False
    return all(np.array_equal(before[column], after[column], equal_nan=True) for column in before)


@pytest.mark.parametrize(("family", "name"), WITH_OPTIONS)
def test_an_option_changes_the_outcome_or_is_unused_or_is_refused(family, name):
    cls = FAMILIES[family].registry[name]
    where = f'under ("{family}", "{name}") in CASES, in {__file__}'
    for case in cases_of(family, name):
        start = starting_options(cls, case)
        advice_on_start = f"Put a Case with a `start`, `method`, `statistic` or `drawn_from` that suits it {where}."
        _, at_start = evaluated(cls, case, start, advice_on_start)

        for option in cls.option_names({}):
            unchanged, before = start, at_start
            if option == "alpha" and "level" in start:  # only one of the two may be given
                unchanged = dict(start)
                unchanged["alpha"] = 1 - unchanged.pop("level")
                _, before = evaluated(cls, case, unchanged, advice_on_start)
            options = changed(cls, case, unchanged, option)
            if option in case.refused:
                with pytest.raises(ValueError, match=re.escape(case.refused[option])):
                    bound_with_batch(cls, case, options)
                continue

            try_another = f'put Case(other_values={{"{option}": ...}}) {where}'
            advice = f'If no value can work, use Case(refused={{"{option}": "words of the message"}}). To try another, '
            method, after = evaluated(cls, case, options, f"{advice}{try_another}.")
            path = option if family in KINDS else f"{family}.{option}"
            if path in method.unused_options():
                assert are_equal(before, after), f"`unused_options` has `{path}`, but it counts in {options}."
            else:
                assert not are_equal(before, after), (
                    f"`{option}` changes nothing in {options}. If no value would, return it from "
                    f"{cls.__name__}.unused_options. To try another, {try_another}."
                )


def test_the_tables_above_name_only_what_exists():
    assert CASES.keys() <= set(WITH_OPTIONS)
    all_options = set()
    for family, name in WITH_OPTIONS:
        options = set(FAMILIES[family].registry[name].option_names({}))
        all_options |= options
        for case in cases_of(family, name):
            assert case.refused.keys() <= options, (family, name)
    assert OTHER_VALUES.keys() <= all_options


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
