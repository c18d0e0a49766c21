"""The true value of a statistic in a population."""

import math
from dataclasses import dataclass

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.statistic import Statistic
from bootstudy.engine.streams import key_of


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
        rng = np.random.default_rng(key_of("truth", distribution.stream_identity()))
        values = [statistic.compute(sample)[0] for sample in distribution.large_samples(rng)]
        return Truth(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values))))
