"""Default rates of convergence against theory."""

import numpy as np
import pytest
from helpers import assert_near, make, number, run

import bootstudy
from bootstudy import InputError, Study, StudyWarning


def halves(first, second):
    return {"name": "mixture", "weights": [0.5, 0.5], "components": [first, second]}


GAP = halves("uniform", {"name": "uniform", "low": 2, "high": 3})
STEP = halves("uniform", {"name": "uniform", "low": 1, "high": 5})


@pytest.mark.parametrize(
    ("statistic", "distribution", "exponent"),
    [
        ("mean", "lognormal", 0.5),
        ("mean", {"name": "stable", "alpha": 1.5}, 1 / 3),
        ("mean", {"name": "zipf", "a": 2.5}, 1 / 3),
        ("variance", {"name": "t", "df": 3}, 1 / 3),
        ("variance", {"name": "bernoulli", "p": 0.5}, 1),
        ("variance", {"name": "bernoulli", "p": 0.4}, 0.5),
        ("variance", {"name": "scipy.t", "df": 3}, 1 / 3),
        ("variance", {"name": "lognorm", "s": 2}, 0.5),
        ("skewness", {"name": "bernoulli", "p": 0.5}, 0.5),
        ("max", "uniform", 1),
        ("max", {"name": "beta", "a": 1, "b": 2}, 0.5),
        ("min", {"name": "weibull", "shape": 4}, 0.25),
        ("squared_mean", "normal", 1),
        ("squared_mean", halves({"name": "normal", "mean": 0.1 + 0.2}, {"name": "normal", "mean": -0.3}), 1),
        ("squared_mean", "exponential", 0.5),
        ("shorth", "normal", 1 / 3),
        ("shorth", {"name": "gamma", "shape": 3}, 1 / 3),
        ("shorth", "exponential", 0.5),
        ("shorth", "lognormal", 1 / 3),
        ("shorth", {"name": "gamma", "shape": 1.2}, 1 / 3),
        ("median", {"name": "stable", "alpha": 1.5}, 0.5),
        ("max", {"name": "truncnorm", "a": -1, "b": 2}, 1),
        ("min", {"name": "triang", "c": 0.5}, 0.5),
        ("max", "semicircular", 2 / 3),
        ("median", "cauchy", 0.5),
        ("median", "laplace", 0.5),
        ("median", STEP, 0.5),  # the density jumps, but is positive on both sides
        ("median", halves({"name": "normal", "mean": -3}, {"name": "normal", "mean": 3}), 0.5),
        ("median", {"name": "dweibull", "c": 3}, 1 / 6),  # the density is of order x^2
        ("median", {"name": "dweibull", "c": 0.5}, 1),
        ("iqr", {"name": "dweibull", "c": 3}, 0.5),
        ({"name": "quantile", "p": 0.001}, {"name": "gamma", "shape": 0.5}, 0.5),
        ({"name": "trimmed_mean", "trim": 0.2}, GAP, 0.5),
    ],
)
def test_known_rates(statistic, distribution, exponent):
    rate = make("statistic", statistic).rate(make("distribution", distribution))
    assert rate.tau(64) == pytest.approx(64**exponent)
    assert rate.verified


@pytest.mark.parametrize(
    ("statistic", "distribution"),
    [
        ("min", "lognormal"),
        ("min", {"name": "lognorm", "s": 0.1}),
        ("median", {"name": "poisson", "mean": 3}),
        (np.mean, "normal"),
        ("squared_mean", {"name": "pareto", "shape": 2}),
        ("u_statistic", {"name": "t", "df": 1.5, "location": 3}),
        ("median", GAP),
        (
            {"name": "trimmed_mean", "trim": 0.25},
            {"name": "mixture", "weights": [0.25, 0.75], "components": GAP["components"]},
        ),
        ("kurtosis", {"name": "bernoulli", "p": 0.5}),
        ("skewness", {"name": "data", "values": [-1, 0, 0, 0, 0, 1]}),  # z^3 = 3z at all three values
        ({"name": "max", "truth": 1}, "exponential"),
        ({"name": "ratio", "truth": 1}, "bivariate_normal"),
        ({"name": "shorth", "truth": 0.5}, "uniform"),
        ({"name": "hodges", "shrink": 0}, "normal"),
    ],
)
def test_an_unknown_rate_is_asked_for_only_below_n(statistic, distribution):
    spec = {"n": 20, "statistic": statistic, "distributions": {"d": distribution}}
    with pytest.raises(InputError, match="set `tau`"):
        Study(**spec, methods={"interval": "basic", "m": "n/2"})
    stated = [{"interval": "basic"}, {"interval": "basic", "m": 5, "tau": {"d": "n"}}]
    assert len(Study(**spec, methods=stated).cells) == 1


def test_the_rate_at_a_zero_of_the_density_gives_the_median_its_true_spread():
    """For a Weibull's mirror of shape 2, F(x) - 1/2 is about x^2/2, so E[median^2] is about E|Z|/sqrt(n)."""
    spec = {"statistic": "median", "distributions": {"name": "dweibull", "c": 2}}
    results = run(n=40_001, replications=20, methods={"standard_error": "corrected", "m": 201, "B": 199}, **spec)
    assert_near(number(results, "mean_se"), ((2 / np.pi) ** 0.5 / 40_001**0.5) ** 0.5)


@pytest.mark.parametrize(
    ("statistic", "sampler", "doubt"),
    [
        ("mean", lambda rng, n: rng.standard_t(1.4, n), "tails look too heavy"),
        ("variance", lambda rng, n: rng.pareto(3, n), "tails look too heavy"),
        ("median", lambda rng, n: rng.poisson(3, n), "many values tie"),
        ("median", lambda rng, n: np.cbrt(rng.uniform(-1, 1, n)), "density looks to be 0"),
    ],
)
def test_a_sampler_that_speaks_against_the_assumed_rate_draws_a_warning(statistic, sampler, doubt):
    spec = {"n": 2000, "statistic": {"name": statistic, "truth": 0}, "methods": {"interval": "basic", "m": 20}}
    with pytest.warns(StudyWarning, match=doubt):
        Study(**spec, distributions=sampler)
    assert len(Study(**spec, distributions=lambda rng, n: rng.logistic(size=n)).cells) == 1


def test_so_do_ones_own_data(rng):
    with pytest.warns(StudyWarning, match="tails look too heavy"):
        bootstudy.apply(rng.standard_cauchy(2000), interval="basic", m=40, seed=1)


@pytest.mark.parametrize(("statistic", "n"), [("variance", 100), ("skewness", 1000), ("kurtosis", 20_000)])
def test_exponential_tails_are_seldom_taken_for_heavy_ones(statistic, n):
    rng, chosen = np.random.default_rng(0), make("statistic", statistic)
    assert np.mean([bool(chosen.rate_warning(rng.exponential(size=n))) for _ in range(200)]) < 0.1


def test_resampling_inherits_the_tails_of_the_population_and_a_slope_those_of_its_errors():
    def marked(**spec):
        frame = run(n=11, replications=20, B=20, **spec).summary
        return set(frame.loc[frame["infinite_variance"], "measure"])

    assert {"mean_se", "sd_se"} <= marked(
        statistic="median", distributions="cauchy", methods={"standard_error": "naive"}
    )
    assert not marked(statistic="median", distributions="cauchy", methods={"estimator": "plain"})
    line = {"name": "linear_model", "x": {"name": "t", "df": 3}, "error": "normal"}
    assert not marked(statistic="slope", distributions=line, methods={"estimator": "plain"})


def test_the_rate_is_found_in_a_small_population_without_replacement():
    law = {"name": "data", "values": list(range(50)), "replace": False}
    study = bootstudy.Study(
        n=30, statistic="variance", distributions={"d": law}, methods={"interval": "basic", "m": 10}
    )
    assert any("tau = n^0.5" in sentence for sentence in study._design.manifest.cells[0].assumed)
