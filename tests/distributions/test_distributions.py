"""True values against theory, and distributions from SciPy."""

import itertools
import math

import numpy as np
import pytest
from helpers import assert_near, make, number, run
from scipy import stats

from bootstudy import InputError, Study
from bootstudy.distributions.truth import true_value
from bootstudy.errors import NotKnown


def truth(statistic, distribution):
    return true_value(make("statistic", statistic), make("distribution", distribution))


LINE = {"name": "linear_model", "intercept": 1, "slope": 2, "x": {"name": "uniform", "high": 6}, "error": "laplace"}
CHAPTER_4 = {
    "name": "mixture",
    "weights": [0.5, 0.5],
    "components": [{"name": "normal", "sd": 2.5}, {"name": "normal", "mean": 0.5, "sd": 3.5}],
}


@pytest.mark.parametrize(
    ("statistic", "distribution", "expected"),
    [
        ("median", "exponential", math.log(2)),
        ("median", CHAPTER_4, 0.5 * 2.5 / 6),
        ("variance", CHAPTER_4, 9.3125),
        (
            "median",
            {
                "name": "mixture",
                "weights": [0.3, 0.7],
                "components": [{"name": "poisson", "mean": 9}, {"name": "bernoulli", "p": 0.5}],
            },
            1,
        ),
        ({"name": "quantile", "p": 0.75}, "normal", 0.6744898),
        ({"name": "quantile", "p": 0.1}, {"name": "weibull", "shape": 3, "scale": 2}, 0.944617),
        ({"name": "quantile", "p": 0.1}, {"name": "lognormal", "meanlog": 0.2, "sdlog": 0.3}, 0.831549),
        ("median", {"name": "randint", "low": 1, "high": 7}, 3.5),
        (
            "median",
            {
                "name": "mixture",
                "weights": [0.5, 0.5],
                "components": ["uniform", {"name": "uniform", "low": 2, "high": 30}],
            },
            1.5,
        ),
        ("iqr", "exponential", math.log(3)),
        ("trimmed_mean", "exponential", (0.8 + 0.1 * math.log(0.1) - 0.9 * math.log(0.9)) / 0.8),
        ("shorth", "exponential", 1 - math.log(2)),
        ("shorth", {"name": "normal", "mean": 3}, 3),
        ("skewness", "exponential", 2),
        ("kurtosis", "laplace", 3),
        (
            "kurtosis",
            {"name": "mixture", "weights": [0.5, 0.5], "components": [{"name": "normal", "mean": [-1, 1]}]},
            -0.5,
        ),
        ("max", {"name": "uniform", "high": 3}, 3),
        ("min", {"name": "pareto", "shape": 1, "scale": 2}, 2),
        ("u_statistic", {"name": "normal", "mean": 3}, 9),
        ("mean", {"name": "stable", "alpha": 1.5, "location": 2}, 2),
        ("correlation", {"name": "bivariate_normal", "rho": 0.6, "sd_y": 3}, 0.6),
        ("slope", {"name": "bivariate_normal", "rho": 0.6, "sd_y": 3}, 1.8),
        ("correlation", LINE, math.sqrt(12 / 14)),
        ("ratio", LINE, 7 / 3),
    ],
)
def test_exact_true_values(statistic, distribution, expected):
    found = truth(statistic, distribution)
    assert found.value == pytest.approx(expected, rel=1e-6)
    assert found.error is None


def test_a_mean_of_stable_values_rescales_to_one_value(rng):
    sample = make("distribution", {"name": "stable", "alpha": 1.5}).draw(rng, 5000, 21)
    assert stats.ks_2samp(sample[:, 0], 20 ** (1 - 1 / 1.5) * sample[:, 1:].mean(axis=1)).pvalue > 1e-4


def test_an_unknown_truth_is_simulated_with_its_error_and_can_be_overridden():
    found = truth(lambda x: np.mean(np.abs(x)), "normal")
    assert 0 < found.error < 1e-3
    assert abs(found.value - math.sqrt(2 / math.pi)) < 4 * found.error
    statistic = {"name": "mean", "truth": {"b": 100}}
    results = run(n=10, statistic=statistic, distributions={"a": "normal", "b": "normal"}, methods={"interval": "t"})
    assert number(results, "miss_left", distribution="b").value == 1
    assert number(results, "coverage", distribution="a").value > 0.9


@pytest.mark.parametrize(
    ("statistic", "distribution"),
    [
        ("mean", "cauchy"),
        ("mean", {"name": "t", "df": 1}),
        ("variance", {"name": "pareto", "shape": 2}),
        ("kurtosis", {"name": "f", "df1": 5, "df2": 8}),
        ("variance", {"name": "mixture", "weights": [0.9, 0.1], "components": ["normal", {"name": "t", "df": 2}]}),
        ("max", "normal"),
        ("variance", {"name": "invweibull", "c": 1.5}),
        ("mean", {"name": "tukeylambda", "lam": -1.5}),
        ("ratio", "bivariate_normal"),
        ("shorth", "uniform"),
    ],
)
def test_an_infinite_or_undefined_truth_is_refused(statistic, distribution):
    with pytest.raises(InputError, match="infinite or undefined"):
        Study(n=10, statistic=statistic, distributions=distribution, methods={"estimator": "plain"})


@pytest.mark.parametrize(("statistic", "sampler"), [("mean", "standard_cauchy"), ("max", "standard_normal")])
def test_a_simulated_truth_must_settle(statistic, sampler):
    with pytest.raises(ValueError, match="does not settle"):
        truth(statistic, lambda rng, n: getattr(rng, sampler)(n))


def test_a_scipy_distribution_whose_sampler_disagrees_with_it_is_refused():
    with pytest.raises(InputError, match="do not follow"):
        make("distribution", {"name": "vonmises", "kappa": 2, "loc": 3})


def test_a_truth_of_zero_by_quadrature_is_zero():
    assert truth("shorth", "normal").value == truth("trimmed_mean", "laplace").value == 0


def test_without_replacement_the_sample_variance_is_unbiased_for_its_truth():
    values = [1, 2, 4, 8, 16, 17]
    population = {"name": "data", "values": values, "replace": False}
    samples = np.array(list(itertools.combinations(values, 3)))
    assert truth("variance", population).value == pytest.approx(samples.var(axis=1, ddof=1).mean())
    assert truth("u_statistic", population).value == pytest.approx(
        np.mean([a * b for a, b in itertools.combinations(values, 2)])
    )
    for statistic in ("sd", lambda x: x.std(ddof=1)):
        assert truth(statistic, population).value == pytest.approx(np.std(values, ddof=1))
    assert truth({"name": "variance", "ddof": 0}, population).value == pytest.approx(np.var(values))


class Doubled(type(stats.uniform)):
    def _rvs(self, size=None, random_state=None):
        return 2 * random_state.random(size)


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (Doubled(a=0, b=1, name="uniform"), 1),
        (Doubled(a=0, b=1, name="uniform")(loc=5), 6),
        (stats.rv_discrete(name="poisson", values=([10, 20], [0.5, 0.5])), 15),
        (stats.rv_histogram(([1], [4, 6]), density=False), 5),
    ],
)
def test_a_distribution_that_only_looks_like_scipys_is_drawn_from_as_it_is(distribution, mean):
    spec = {"statistic": {"name": "mean", "truth": mean}, "methods": {"estimator": "plain"}}
    assert_near(number(run(n=10, replications=50, distributions={"d": distribution}, **spec), "mean_estimate"), mean)


def test_a_true_value_that_would_take_for_ever_is_asked_for(monkeypatch):
    monkeypatch.setattr("bootstudy.distributions.truth.PATIENCE", 0.3)
    with pytest.raises(ValueError, match="would take over an hour; give the statistic a `truth`"):
        truth(lambda x: max(a - b for a in x for b in x), "uniform")
    with pytest.raises(ValueError, match="lies beyond 1,000,000.* give the statistic a `truth`"):
        truth("median", {"name": "zipf", "a": 1.01})


def test_what_scipy_has_not_implemented_is_simulated(monkeypatch):
    def unimplemented(*arguments, **keywords):
        raise NotImplementedError

    monkeypatch.setattr(type(stats.expon), "_ppf", unimplemented)
    with pytest.raises(NotKnown):
        make("distribution", "exponential").quantile(0.5)
    median = truth("median", "exponential")
    assert abs(median.value - math.log(2)) < 4 * median.error


def test_a_statistic_that_is_not_implemented_for_a_whole_population_is_simulated():
    def mean(x):
        if len(x) > 500_000:
            raise NotImplementedError
        return np.mean(x)

    simulated = truth(mean, {"name": "data", "values": [1, 2, 6]})
    assert abs(simulated.value - 3) < 4 * simulated.error
