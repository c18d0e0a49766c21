"""Users' statistics, samplers, rules and intervals."""

import functools
import random

import numpy as np
import pytest
from helpers import assert_near, assert_same, cli, number, run, summary, write

import bootstudy
from bootstudy import InputError
from bootstudy.user_code.function import UserFunction

SPEC = {"n": 12, "replications": 100, "resamples": 99, "distributions": "exponential", "methods": {"interval": "bca"}}
LIMITS = ["lower", "upper"]


@pytest.mark.parametrize("function", [lambda x: x.mean(), lambda x, axis: x.mean(axis), np.mean, "numpy:mean"])
def test_a_users_mean_sees_the_resamples_of_the_built_in_one(function):
    own = run(jobs=2, statistic={"name": function, "truth": 1}, **SPEC)
    np.testing.assert_allclose(own.replicates()[LIMITS], run(**SPEC).replicates()[LIMITS])


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: y.mean() / x.mean(),
        lambda x, y, axis: y.mean(axis) / x.mean(axis),
        lambda rows: rows[:, 1].sum() / rows[:, 0].sum(),
    ],
)
def test_statistics_of_two_columns(function, rng):
    data = rng.uniform(1, 2, (15, 2))
    own, built_in = (bootstudy.apply(data, f, column=[1, 2], interval="bca", seed=1) for f in (function, "ratio"))
    np.testing.assert_allclose(own[LIMITS], built_in[LIMITS])


def test_all_four_kinds_from_a_file_on_workers(tmp_path):
    write(
        tmp_path / "study" / "my.py",
        """
        from dataclasses import dataclass
        import numpy as np

        @dataclass
        class Scale:
            factor: float

        def scaled(x, axis, factor=1):
            return Scale(factor).factor * x.mean(axis)

        def draw(rng, n, shift):
            return rng.normal(shift, size=n)

        def half(x):
            return len(x) // 2

        def reflected(estimate, roots, level):
            return estimate - np.quantile(roots, [(1 + level) / 2, (1 - level) / 2])
        """,
    )
    write(
        tmp_path / "study" / "s.yaml",
        """
        n: 20
        replications: 200
        statistic: {name: "my.py:scaled", factor: 2}
        distributions: {d: {name: "my.py:draw", shift: 3}}
        methods:
          - {interval: "my.py:reflected", m: "my.py:half", tau: n^0.5, label: own}
          - {interval: basic, m: 10, tau: n^0.5, quantile_rule: linear, label: built in}
        """,
    )
    assert "true values are simulated" in cli("run", "study/s.yaml", "--jobs", 2).stdout
    own, built_in = (rows["value"].to_numpy() for _, rows in summary("results/s").groupby("method"))
    np.testing.assert_allclose(own, built_in)
    assert bootstudy.load("study/s.yaml").cells.truth[0] == pytest.approx(6, abs=4 * 2 / 4e6**0.5)


def test_users_code_cannot_disturb_other_methods_or_reproducibility():
    def vandal(x, replicates, rng):
        x[:], replicates[:] = 0, 0
        return np.random.rand() - rng.random(100).sum(), 1 + random.random()

    def rule(x):
        x.sort()
        return np.random.randint(5, 10)

    methods = [{"interval": vandal}, {"interval": "basic", "m": rule}, {"interval": "bca"}]
    state = np.random.get_state()[1].copy()
    together = run(**SPEC | {"methods": methods})
    assert (np.random.get_state()[1] == state).all()
    assert_same(together.replicates(method="bca"), run(**SPEC).replicates())
    assert_same(together.replicates(), run(jobs=2, **SPEC | {"methods": methods}).replicates())


def test_a_statistic_may_sort_in_place():
    def second_smallest(x):
        x.sort()
        return x[1]

    limits = [
        bootstudy.apply([5, 1, 9, 3, 7, 2.5], f, seed=1)[LIMITS] for f in (second_smallest, lambda x: np.sort(x)[1])
    ]
    assert_same(*limits)


def test_a_sampler_that_fails_costs_only_its_own_replications():
    def draw(rng, n):
        if (lot := rng.random()) < 0.1:
            raise RuntimeError("no luck")
        return np.full(n, np.nan) if lot < 0.2 else rng.normal(size=n)

    results = run(
        n=5,
        replications=2000,
        statistic={"name": "mean", "truth": 0},
        distributions={"d": draw},
        methods={"interval": "t"},
    )
    shares = results.replicates()["failure"].value_counts() / 2000
    assert set(shares.index) == {"sampling failed: RuntimeError: no luck", "the sample has a missing or infinite value"}
    assert (abs(shares - 0.1) < 4 * (0.09 / 2000) ** 0.5).all()
    assert_near(number(results, "coverage"), 0.95)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, axis: x.mean(axis) / x.std(), "pass `axis` to every reduction"),
        (lambda x: x.mean() + np.random.rand(), "must not be random"),
        (lambda x, trim: x.mean(), "give its other parameters as options"),
        (lambda x: x[:2], "one real number per sample"),
    ],
)
def test_a_faulty_statistic_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(statistic=function, **SPEC)


def test_a_file_that_does_not_load_is_refused_with_its_line(tmp_path):
    write(tmp_path / "my.py", "import math\nmath.sqrt(-1)")
    with pytest.raises(InputError, match="loading my.py failed at line 2: ValueError"):
        bootstudy.Study(statistic="my.py:f", **SPEC)


def test_the_digest_follows_whatever_a_function_reads():
    def defined(source):
        exec(f"import functools\nimport numpy as np\n{source}", namespace := {"__name__": "notebook"})
        return namespace["f"]

    sources = [
        "f = lambda x: x.mean() + %d",
        "K = %d\ndef f(x): return [K * v for v in x]",
        "def f(x, k=%d): return k",
        "def make(k): return lambda x: k\nf = make(%d)",
        "W = np.arange(5000) * %d\ndef g(x): return W\ndef f(x): return g(x)",
        "class C:\n k = %d\n def m(self, x): return self.k\nf = C().m",
        "@functools.cache\ndef g(): return %d\ndef f(x): return g()",
        "f = functools.partial(np.quantile, q=0.%d)",
    ]
    for source in sources:
        first, same, other = (UserFunction(defined(source % k), {}).digest for k in (1, 1, 2))
        assert first == same != other, source
    assert UserFunction(functools.partial(np.std, ddof=1), {}).name == "std"
