"""The Monte Carlo standard error of a formula in averages, against the delta method by hand."""

import operator

import numpy as np
import pytest

from bootstudy.methods.influence import mean
from bootstudy.methods.measure import Successes
from bootstudy.results.measuring import tally

GRADIENTS = {
    operator.add: lambda a, b: (1, 1),
    operator.sub: lambda a, b: (1, -1),
    operator.mul: lambda a, b: (b, a),
    operator.truediv: lambda a, b: (1 / b, -a / b**2),
}


@pytest.mark.parametrize("operation", GRADIENTS)
def test_two_means_combine_by_the_delta_method(operation, rng):
    x = rng.gamma(3, size=500)
    y = x + rng.gamma(5, size=500)
    successes = Successes({"replication": np.arange(500), "x": x, "y": y}, truth=0.0)
    result = tally(lambda s: operation(mean(s["x"]), mean(s["y"])), successes, 1).result
    gradient = np.array(GRADIENTS[operation](x.mean(), y.mean()))
    assert result.value == pytest.approx(operation(x.mean(), y.mean()))
    assert result.mcse == pytest.approx(np.sqrt(gradient @ np.cov(x, y) @ gradient / 500))
