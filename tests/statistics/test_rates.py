"""Default rates of convergence against theory."""

import numpy as np
import pytest
from helpers import make

from bootstudy import InputError, Study


@pytest.mark.parametrize(
    ("statistic", "distribution", "exponent"),
    [
        ("mean", "lognormal", 0.5),
        ("mean", {"name": "stable", "alpha": 1.5}, 1 / 3),
        ("variance", {"name": "t", "df": 3}, 1 / 3),
        ("variance", {"name": "bernoulli", "p": 0.5}, 1),
        ("variance", {"name": "scipy.t", "df": 3}, 1 / 3),
        ("variance", {"name": "lognorm", "s": 2}, 0.5),
        ("max", "uniform", 1),
        ("max", {"name": "beta", "a": 1, "b": 2}, 0.5),
        ("min", {"name": "weibull", "shape": 4}, 0.25),
        ("squared_mean", "normal", 1),
        ("squared_mean", "exponential", 0.5),
        ("shorth", "normal", 1 / 3),
        ("shorth", "exponential", 0.5),
    ],
)
def test_known_rates(statistic, distribution, exponent):
    assert make("statistic", statistic).rate(make("distribution", distribution))(64) == pytest.approx(64**exponent)


@pytest.mark.parametrize(
    ("statistic", "distribution"),
    [("min", "lognormal"), ("median", {"name": "poisson", "mean": 3}), (np.mean, "normal")],
)
def test_an_unknown_rate_is_asked_for_only_below_n(statistic, distribution):
    spec = {"n": 20, "statistic": statistic, "distributions": {"d": distribution}}
    with pytest.raises(InputError, match="set `tau`"):
        Study(**spec, methods={"interval": "basic", "m": "n/2"})
    assert (
        len(Study(**spec, methods=[{"interval": "basic"}, {"interval": "basic", "m": 5, "tau": {"d": "n"}}]).cells) == 1
    )
