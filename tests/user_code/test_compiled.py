"""Users' statistics in the compiled loop."""

import numba
import numpy as np
import pytest
from helpers import GROUPS, applied, assert_same, drawn, outcomes, run
from scipy import stats

import bootstudy
from bootstudy.engine import compiling

X = np.random.default_rng(0).gamma(2, size=30)


def spread(x):
    return np.std(x, axis=0, ddof=1)


def cv(x, axis, power=1):
    return (spread(x) / np.mean(x, axis=axis)) ** power


def gap(a, b):
    a[:] = a - b[0]  # which must not reach the sample
    return a.max()


def test_a_compiled_function_gives_the_numbers_of_python_and_is_compiled_once(monkeypatch):
    calls, compiled = [], compiling._compiled
    monkeypatch.setattr(compiling, "_compiled", lambda *arguments: calls.append(1) or compiled(*arguments))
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
    return x[0] + len(x) ** 30 / 10.0**44  # 64 bits are too few


def beyond(x):
    return x[len(x) // 2 + 10]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (with_scipy, r"with_scipy cannot be compiled: .*'skew'.*line \d+: return stats.skew\(x\)"),
        (as_method, r"write np.std\(x, ddof=1\)"),
        (lambda data, *, k=1: k, "`k` is keyword-only"),
        (overflows, "when compiled, and .* in Python"),
    ],
)
def test_a_refusal_says_why(function, message):
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.apply(X, {"name": function, "compile": True})


def test_an_index_beyond_a_small_resample_is_a_failure():
    with pytest.warns(bootstudy.StudyWarning, match="IndexError"):
        bootstudy.apply(X, {"name": beyond, "compile": True}, m=8, tau="n")


def test_a_parameter_called_compile_is_the_functions_own():
    assert applied(X, {"name": lambda x, compile: x.mean() + compile, "compile": 2}).estimate == X.mean() + 2
