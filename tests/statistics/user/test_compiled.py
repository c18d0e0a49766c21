"""Users' statistics in the compiled loop."""

from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import GROUPS, applied, assert_same, drawn, outcomes, run, write
from scipy import stats

import bootstudy
from bootstudy.statistics.user import compiling
from bootstudy.user_code.frozen import frozen_state

SPEC = {"distributions": "normal", "methods": {"estimator": "plain"}}
X = np.random.default_rng(0).gamma(2, size=30)


def spread(x):
    return np.std(x, axis=0, ddof=1)


def cv(x, axis, power=1):
    return (spread(x) / np.mean(x, axis=axis)) ** power


def gap(a, b):
    a[:] = a - b[0]  # which must not reach the sample
    return a.max()


def test_a_compiled_function_gives_the_numbers_of_python_and_is_compiled_once(monkeypatch, in_process):
    monkeypatch.setattr(compiling, "_loops", {})
    calls, compiled = [], compiling._compile_loop
    monkeypatch.setattr(compiling, "_compile_loop", lambda *arguments: calls.append(1) or compiled(*arguments))
    spec = {"n": [12, 19], "replications": 40, "resamples": 50, "distributions": "exponential"}
    spec["methods"] = [{"interval": "bca"}, {"interval": "basic", "m": "bickel_sakov", "tau": "n^0.5"}]
    ours = run(statistic={"name": cv, "power": 2, "compile": True, "truth": 1}, **spec).replicates()
    np.testing.assert_allclose(ours["estimate"][:40], run(statistic="cv", **spec).replicates()["estimate"][:40] ** 2)
    python = run(
        statistic={"name": lambda x: stats.variation(x, ddof=1) ** 2, "truth": 1}, **spec | {"replications": 2}
    )
    columns = ["lower", "upper"]
    np.testing.assert_allclose(ours.query("replication < 2")[columns], python.replicates()[columns])
    shared = run(statistic={"name": cv, "power": 2, "compile": True, "truth": 1}, fast=True, **spec).replicates()
    assert_same(shared[["estimate"]], ours[["estimate"]])
    assert not shared["lower"].equals(ours["lower"])
    python = {"name": lambda x, axis: (x.std(axis, ddof=1) / x.mean(axis)) ** 2, "truth": 1}
    np.testing.assert_allclose(shared[columns], run(statistic=python, fast=True, **spec).replicates()[columns])
    assert len(calls) == 1


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["bivariate_normal", GROUPS], ids=["columns", "groups"])
def test_a_numba_function_is_called_from_the_loop(distribution):
    batch = drawn(distribution, JITTED, 10)
    assert batch.statistic.is_compiled
    np.testing.assert_equal(outcomes(batch, interval="basic"), outcomes(drawn(distribution, gap, 10), interval="basic"))


JITTED = numba.njit(gap)


def with_scipy(x):
    return stats.skew(x)


def as_method(x):
    return x.std(ddof=1)


def overflows(x):
    return x[0] + len(x) ** 5 / 1e20  # at n = 10,000, 64 bits are too few


def beyond(x):
    return x[7]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (with_scipy, r"with_scipy cannot be compiled: .*'skew'.*line \d+: return stats.skew\(x\)"),
        (as_method, r"Only functions such as np.std\(x, ddof=1\)"),
        (lambda data, *, k=1: k, "`k` is keyword-only"),
        (lambda x: (x[0], x[1]), "must return one real number"),
        (lambda x: np.arctan(1 / int(x[0] > 0)), "and ZeroDivisionError in Python"),
        (lambda x, weights: x @ weights, "`weights` has no default"),
    ],
)
def test_a_refusal_says_why(function, message):
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.Study(n=10, statistic={"name": function, "compile": True}, **SPEC)


def test_it_is_held_against_python_at_the_largest_n():
    with pytest.raises(bootstudy.InputError, match="10,000 rows overflows gives .* when compiled, and .* in Python"):
        bootstudy.Study(n=[10, 10_000], statistic={"name": overflows, "compile": True}, **SPEC)


def test_a_numba_function_that_cannot_join_the_loop_draws_a_warning():
    with pytest.warns(bootstudy.StudyWarning, match="called from Python.*must return one real number"):
        assert applied(X, numba.njit(lambda x: x[:1])).estimate == X[0]


def test_a_loop_is_not_reused_when_what_it_froze_has_changed(monkeypatch):
    write(Path("my.py"), "import os\nK = float(os.environ['K'])\ndef f(x): return K * x[0]")
    for k in (1, 2):
        monkeypatch.setenv("K", str(k))
        assert applied(X, {"name": "my.py:f", "compile": True}).estimate == k * X[0]
    assert frozen_state(numba.njit(gap)) != frozen_state(numba.njit(gap, error_model="numpy"))


@pytest.mark.slow
def test_a_compiled_median_is_undefined_beside_nan():
    with pytest.warns(bootstudy.StudyWarning, match="undefined on the sample"):
        bootstudy.apply([-1, *X], {"name": lambda x: np.median(np.log(x)), "compile": True})


def test_an_index_beyond_a_small_resample_is_a_failure():
    with pytest.warns(bootstudy.StudyWarning, match="IndexError"):
        bootstudy.apply(X, {"name": beyond, "compile": True}, m=5, tau="n")


def test_a_parameter_called_compile_is_the_functions_own():
    assert applied(X, {"name": lambda x, compile: x.mean() + compile, "compile": 2}).estimate == X.mean() + 2
