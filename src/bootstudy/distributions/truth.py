"""The true value of a statistic in a population."""

import math
from dataclasses import dataclass

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.streams import key_of
from bootstudy.statistics.base import Statistic


@dataclass(frozen=True)
class Truth:
    """A true value, with its standard error if it was simulated."""

    value: float
    error: float | None = None


def true_value(statistic: Statistic, distribution: Distribution) -> Truth:
    """Exact or by quadrature where possible, and otherwise the average over some large seeded samples."""
    try:
        with np.errstate(all="ignore"):
            truth = _exact_or_simulated(statistic, distribution)
    except (ZeroDivisionError, OverflowError):
        truth = Truth(math.nan)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"computing the true value from a large sample failed ({type(error).__name__}: {error}); "
            "mend that, or give the statistic a `truth`"
        ) from error
    if not math.isfinite(truth.value):
        raise ValueError(
            f"the true value of {statistic.name} is infinite or undefined for this distribution; "
            "choose other parameters or another statistic"
        )
    return truth


def _exact_or_simulated(statistic: Statistic, distribution: Distribution) -> Truth:
    try:
        return Truth(distribution.exact_value(statistic))
    except NotImplementedError:
        try:
            return _simulated(statistic, distribution, size=200_000, count=20)
        except MemoryError:  # a statistic of all pairs, say
            return _simulated(statistic, distribution, size=3000, count=100)


def _simulated(statistic: Statistic, distribution: Distribution, size: int, count: int) -> Truth:
    rng, small = np.random.default_rng(key_of("truth", distribution.stream_identity())), size // 100
    values, rough = [], []
    for _ in range(count):
        sample = distribution.draw(rng, 1, size).astype(float)
        values.append(statistic.compute(sample)[0])
        rough += [statistic.compute(sample[..., i * small : (i + 1) * small])[0] for i in range(10)]
    # A hundred times the data should at least halve the scatter. If not, there is no value to converge to.
    if _scatter(values) > 0.5 * _scatter(rough) > 1e-12 * abs(values[0]):
        raise ValueError("the statistic does not settle as the sample grows, so its true value may be infinite")
    return Truth(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(count)))


def _scatter(values: list[float]) -> float:
    return float(np.median(np.abs(np.subtract.outer(values, values))))
