"""Invariant 1: a number depends on the seed and on what it describes, and on nothing else."""

import re

import numpy as np
import pytest
from helpers import CLUSTERS, COEFFICIENT, GROUPS, assert_same, batch_of, drawn, outcomes, run

from bootstudy.components.component import FAMILIES
from bootstudy.running import work

TEST = {"test": "bootstrap", "null_value": 1}
SMALL = {"outer": 30, "inner": 20}
# Every registered method, rule and scheme appears at least once.
EVERYTHING = [
    *(
        ("mean", {"interval": name})
        for name in ("z", "t", "abc", "percentile", "normal", "bc", "bca", "studentized", "chung_lee")
    ),
    *(("mean", {"interval": name, "inner": 40}) for name in ("calibrated", "stabilized")),
    ("median", {"interval": "studentized"}),
    ("median", {"interval": "expanded"}),
    ("mean", {"interval": "studentized", "two_sided": "symmetric", "scheme": {"name": "sieve", "weights": "webb"}}),
    ("variance", {"estimator": "brag1", "m": {"name": "bs2", "resamples": 40}}),
    ("mean", {"interval": "basic", "m": lambda n, roots: 5 + int(10 * roots(n // 2).std()) % 10, "resamples": 50}),
    ("mean", {"interval": "adjusted", "scheme": {"name": "dependent", "k": 2}}),
    *(
        ("variance", {"interval": "basic", "m": m})
        for m in ("swanepoel", "bgvz", "goetze_rackauskas", "bickel_sakov", "volatility", "samworth")
    ),
    ("iqr", {"interval": "basic", "m": "bgvz", "scheme": "subsample", "tau": "estimate"}),
    ("mean", {"interval": "chung_lee", "m": {"name": "chung_lee_double", **SMALL}}),
    ("mean", {"interval": "basic", "m": "chung_lee", "centre": "brag1"}),
    ("slope", {"interval": "bca", "scheme": "residual"}),
    ("correlation", {"interval": "studentized", "scheme": "pairs"}),
    *(
        ("median", {"interval": "bca", "scheme": scheme})
        for scheme in ("parametric", "buckland", "rms1", {"name": "known", "model": "gamma"})
    ),
    ("mean", {"interval": "weighted", "scheme": "rms2"}),
    *(("trimmed_mean", {"standard_error": name}) for name in ("naive", "traditional", "jackknife")),
    ("mean", {"standard_error": "double", "inner": 10}),
    ("shorth", {"standard_error": "corrected", "scheme": "split", "m": 6}),
    ("median", {"standard_error": "cheung_lee", "m": "cheung_lee"}),
    *(("mean", {"estimator": name}) for name in ("plain", "bagging", "brag1", "brag3", "brag4", "averaged")),
    *(
        ("mean", {"estimator": "brag2", "m": m})
        for m in ("bs1", "bs2", "bs3", "nb", "bc0", "bc1", "bc2", "unbc1", "unbc2")
    ),
    *(("variance", TEST | {"m": m, "resamples": 50}) for m in ("size", "ks", "cvm", "sakov_p", "sakov_critical")),
    *(("median", TEST | {"test": name, "se": "bootstrap", "resamples": 50}) for name in "zt"),
    ("slope", TEST | {"two_sided": "equal_tail"}),
    ("median", {"interval": "studentized", "se": {"name": "bootstrap", "resamples": 20}, "resamples": 50}),
    ("mean", {"standard_error": "formula"}),
    ("mean", {"analysis": lambda x, rng: {"estimate": x.mean() + rng.random(), "se": x.std(), "k": x[0]}}),
    ("mean", {"interval": "basic", "scheme": lambda n, rng: rng.integers(n, size=n), "resamples": 50}),
    *(("mean", {"selection": name}) for name in ("ks", "chi2", "aic", "bic")),
    *(
        ("sd", {"interval": name, "scheme": scheme, "resamples": 60})
        for name in ("bca", "studentized")
        for scheme in ("moving_block", "circular_block", "nonoverlapping_block", "stationary", "sieve", "balanced")
    ),
    *(
        (statistic, {"interval": "recentred", "scheme": scheme, "resamples": 40})
        for statistic in ("median", "correlation")
        for scheme in ("bayesian", "poisson", "smoothed", "moving_block", {"name": "little_bags", "bags": 2})
    ),
    ("autocorrelation", {"standard_error": "jackknife", "block": {"name": "politis_white", "variant": "authors"}}),
    ("mean", {"standard_error": "corrected", "scheme": "block_subsample", "m": "volatility"}),
    ("mean", {"interval": "sherman_carlstein", "m": {"name": "sherman_carlstein", "outer": 5, "inner": 40}}),
    ("variance", {"interval": "chung_lee"}),
    *(("median", TEST | {"test": name, "m": "sakov_critical"}) for name in ("unstudentized", "sakov")),
    *(("sd", {"sampling_distribution": name}) for name in ("root", "studentized")),
]


HC = ("classical", "hc0", "hc1", "hc2", "hc3", "hc4", {"name": "newey_west", "lag": 2})
STRUCTURED = [
    *((GROUPS, "difference", {"standard_error": name}) for name in ("welch", "pooled")),
    *(
        (GROUPS, "difference", {"test": name})
        for name in ("anova", "welch_anova", "brown_forsythe_anova", "permutation")
    ),
    (GROUPS, "auc", {"test": "permutation", "studentized": True, "resamples": 50}),
    (GROUPS, "difference", {"test": "scipy.mannwhitneyu"}),
    *((GROUPS, "cohens_d", {"interval": name}) for name in ("bca", "abc")),
    *((CLUSTERS, COEFFICIENT, {"standard_error": name}) for name in (*HC, "cr0", "cr1", "cr2", "cr3")),
    *((CLUSTERS, COEFFICIENT, TEST | {"scheme": name, "resamples": 50}) for name in ("iid", "wild", "rows")),
    (CLUSTERS | {"clusters": 4}, COEFFICIENT, TEST | {"scheme": "residual"}),
    (CLUSTERS, COEFFICIENT, {"interval": "t"}),
]


@pytest.mark.parametrize(("distribution", "statistic", "entry"), STRUCTURED)
def test_an_outcome_on_units_does_not_depend_on_the_rest_of_its_batch(distribution, statistic, entry):
    together = outcomes(drawn(distribution, statistic, 12), **entry)
    assert not together["failure"].any()
    for row in range(5):
        for name, values in outcomes(drawn(distribution, statistic, 12).select(np.arange(5) == row), **entry).items():
            np.testing.assert_array_equal(values[0], together[name][row])


@pytest.mark.parametrize(
    "family", ["interval", "standard_error", "estimator", "test", "selection", "sampling_distribution", "m", "scheme"]
)
def test_the_lists_above_are_complete(family):
    registry = FAMILIES[family].registry
    definitions = [entry[family] for *_, entry in EVERYTHING + STRUCTURED if family in entry]
    listed = {registry.get(value["name"] if isinstance(value, dict) else value) for value in definitions}
    # The interval `simulation` needs a population, which these batches lack.
    missing = sorted({cls.names[0] for cls in set(registry.values()) - listed} - {"simulation"})
    method = {"interval": "basic"} if family in ("m", "scheme") else {}
    examples = [("mean", method | {family: name}) for name in missing]
    assert not missing, (
        f"Add {examples} to EVERYTHING in {__file__}, with another statistic or more options if need be. "
        "What needs groups or clusters goes in STRUCTURED instead, after its distribution."
    )


@pytest.mark.parametrize(("statistic", "entry"), EVERYTHING, ids=lambda value: re.sub(r" at 0x\w+", "", str(value)))
def test_an_outcome_does_not_depend_on_the_rest_of_its_batch(statistic, entry, rng):
    samples = rng.gamma(3, size=(5, 2, 30) if statistic in ("slope", "correlation") else (5, 30))
    together = outcomes(batch_of(samples, statistic), **entry)
    assert not together["failure"].all()
    for row in range(5):
        alone = outcomes(batch_of(samples, statistic).select(np.arange(5) == row), **entry)
        for name, values in alone.items():
            np.testing.assert_array_equal(values[0], together[name][row])


def test_sharing_a_batch_with_other_methods_changes_nothing(rng):
    samples, entries = rng.gamma(3, size=(4, 30)), [entry for statistic, entry in EVERYTHING if statistic == "mean"]
    shared = batch_of(samples)
    for entry in entries + entries[::-1]:
        np.testing.assert_equal(outcomes(shared, **entry), outcomes(batch_of(samples), **entry))


SPEC = {
    "seed": 3,
    "replications": 600,
    "resamples": 99,
    "n": [10, 30],
    "statistic": ["mean", "variance"],
    "distributions": {"a": "exponential", "b": {"name": "poisson", "mean": 0.3}},
    "methods": [{"interval": "basic", "m": ["n/2", "bgvz"]}, {"interval": "bca"}, {"estimator": "brag1"}],
}


def test_workers_and_block_sizes_change_nothing(monkeypatch):
    whole = run(**SPEC)
    assert_same(run(jobs=2, **SPEC).replicates(), whole.replicates())
    monkeypatch.setattr(work, "BLOCK_REPLICATIONS", 77)
    cut = run(**SPEC)
    assert_same(cut.replicates(), whole.replicates())
    assert_same(cut.summary, whole.summary)


def test_other_cells_methods_labels_and_spellings_change_nothing():
    one = {"n": 30, "statistic": "variance", "distributions": {"other": {"name": "Exponential", "rate": 1}}}
    alone = run(**SPEC | one | {"methods": {"interval": "hybrid", "m": 15}, "replications": 310}).replicates()
    among = run(**SPEC).replicates(n=30, statistic="variance", distribution="a", method="basic m=n/2")
    assert_same(alone[["lower", "upper"]], among[["lower", "upper"]][:310])


def test_seeds_populations_and_replications_have_samples_of_their_own():
    laws = {"a": "normal", "b": {"name": "normal", "mean": 1e-300}}
    estimates = [
        run(seed=seed, n=[10, 11], distributions=laws, methods={"estimator": "plain"}).replicates()["estimate"]
        for seed in (0, 1)
    ]
    assert len(np.unique(estimates)) == 8000
