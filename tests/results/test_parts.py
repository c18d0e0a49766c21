"""A long run is summarised a part at a time, which changes no number and bounds the memory."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, evaluate, run
from hypothesis import given
from hypothesis import strategies as st

from bootstudy.methods.measure import Successes
from bootstudy.results import loading
from bootstudy.results.measures import measure_named
from bootstudy.results.measures.medians import median_formula
from bootstudy.results.stopping import Counts
from bootstudy.results.storage import store
from bootstudy.results.summary import summarise
from bootstudy.running import work


def late(x):
    """It fails often, and has numbers that the first parts may lack."""
    if x[0] < 1e6 + 0.7:
        raise ValueError("small")
    return {"estimate": x.mean(), "se": x.std()} | ({"rare": x[1]} if x[1] > 1e6 + 5 else {})


@pytest.mark.slow
def test_parts_and_threads_change_no_number(monkeypatch):
    methods = [
        {"interval": ["basic", "t"]},
        {"estimator": "brag1"},
        {"standard_error": "jackknife"},
        {"analysis": late},
    ]
    far = {"name": "exponential", "shift": 1e6}
    results = run("out", fast=True, n=6, replications=1500, resamples=40, distributions=far, methods=methods)
    difference, stored = results.difference("basic", "t", "median_length"), results._stored
    assert "mean_rare" in set(results.summary["measure"])
    monkeypatch.setattr(loading, "PART", 96)
    one, several = (summarise(stored.manifest, Counts(stored.store), threads).to_pandas() for threads in (1, 3))
    assert_same(one, several)
    pd.testing.assert_frame_equal(one, results.summary, rtol=1e-8, atol=0)
    pd.testing.assert_frame_equal(results.difference("basic", "t", "median_length"), difference, rtol=1e-8, atol=0)


@given(st.lists(st.lists(st.integers(0, 12), min_size=1, max_size=400), min_size=1, max_size=4), st.booleans())
def test_the_median_of_parts_is_exact(parts, drifts):
    parts = [np.repeat(np.array(part, float) + 20 * j * drifts, 30) for j, part in enumerate(parts)]
    whole = np.concatenate(parts)
    formula = median_formula(lambda f: (f(Successes({"x": part}, 0)) for part in parts), lambda s: s["x"])
    estimate = formula(Successes({"x": whole}, 0))
    middle, slope = estimate.formula(np.zeros(1), len(whole)), 2 * abs(estimate.terms[0].values[0])
    reach = 1 / np.sqrt(len(whole))
    ends = np.quantile(whole, [0.5 - reach, 0.5 + reach], method="closest_observation")
    assert (middle, slope) == (np.median(whole), pytest.approx(np.ptp(ends) / (2 * reach)))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_replications_and_large_files_are_not_merged(monkeypatch):
    monkeypatch.setattr(loading, "PART", 2**12)
    monkeypatch.setattr(work, "BLOCK_REPLICATIONS", 2**14)
    monkeypatch.setattr(store, "LARGE_FILE", 2**13)
    stored = run("out", n=2, replications=2**17, distributions="normal", methods={"interval": "z"})._stored
    assert len([*Path("out/replicates").glob("*.parquet")]) == 8
    assert sorted(pd.read_parquet("out/replicates")["replication"]) == [*range(2**17)]

    def peak(count):
        method = stored.manifest.methods[0].model_copy(update={"replications": count})
        tracemalloc.start()
        summarise(stored.manifest.model_copy(update={"methods": [method]}), Counts(stored.store))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    # On a busy machine a single peak may be a few hundred kB higher at any count. Growth would show in every try.
    short, long = (min(peak(count) for _ in range(5)) for count in (2**14, 2**17))
    assert long - short < 4 * (2**17 - 2**14)  # half of what one column would take


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_errors_hold_at_any_scale(scale):
    def measured(factor):
        own = {"name": lambda rng, n: factor * rng.normal(size=n)}
        spec = {"n": 5, "replications": 50, "statistic": {"name": "mean", "truth": 0}, "distributions": {"d": own}}
        return run(methods={"standard_error": "formula"}, **spec).summary.set_index("measure")["mcse"]

    ratios = measured(scale) / measured(1.0)
    np.testing.assert_allclose(ratios[["empirical_se", "model_se", "sd_se", "relative_error"]], [scale] * 3 + [1])


def test_a_median_length_beside_infinite_ones():
    lengths = np.array([1.0, 2, 3, np.inf, np.inf])
    successes = Successes({"replication": np.arange(5), "lower": np.zeros(5), "upper": lengths}, 0)
    assert evaluate(measure_named("median_length"), successes).value == 3
    assert evaluate(measure_named("median_length"), successes.select(slice(2, 5))).value == np.inf
