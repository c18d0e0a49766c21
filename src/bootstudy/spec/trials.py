"""Trying a statistic and a distribution before any work."""

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.arrays import Array
from bootstudy.methods.outcomes import reason


def trial_sample(distribution: Distribution, n: int) -> Array:
    """A few samples on which to try a statistic before any work."""
    rng, drawn, problem = np.random.default_rng(0), [], ""
    for _ in range(20):
        try:
            with np.errstate(all="ignore"):
                drawn.append(distribution.draw(rng, 1, n))
        except (Exception, SystemExit) as error:
            problem = reason(error)
        if len(drawn) == 3:
            break
    if not drawn:
        raise ValueError(f"no sample could be drawn: {problem}")
    return np.concatenate(drawn).astype(float)
