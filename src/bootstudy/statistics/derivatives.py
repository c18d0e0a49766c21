"""How a smooth function of means follows the weights of the units, to second order (DiCiccio and Efron 1992)."""

from dataclasses import dataclass

import numpy as np

from bootstudy.numerics.arrays import EPSILON, Array, Number, average, total
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Expansion


@dataclass(frozen=True)
class Derivatives:
    """Each has an entry per sample."""

    expansion: Expansion
    sigma: Array  # the standard error
    acceleration: Array
    bias: Array  # of the plug-in value
    direction: Array  # in which the means move the statistic fastest, by one standard error
    bend: Array  # the second derivative in that direction

    @classmethod
    def of(cls, statistic: Statistic, x: Array) -> "Derivatives":
        """The derivatives in each of a stack of samples, for a statistic that has an `expansion`."""
        expand = statistic.expansion
        assert expand is not None
        expansion = expand(x)
        means, towards, value = expansion
        n = towards.shape[-1]

        def first_two(direction: Array, step: float) -> tuple[Array, Array]:
            up, here, down = (value(means + distance * direction) for distance in (step, 0, -step))
            bend = (up - here) + (down - here)
            return (up - down) / (2 * step), np.where(np.abs(bend) > 4 * EPSILON * np.abs(here), bend, 0) / step**2

        influence, curvature = first_two(towards, min(2e-4, 0.05 / n))
        sigma = np.sqrt(total(influence**2)) / n
        direction = (average(towards * influence) / (n * sigma))[..., None]
        acceleration, bias = total(influence**3) / (6 * (n * sigma) ** 3), total(curvature) / n**2 / 2
        return cls(expansion, sigma, acceleration, bias, direction, first_two(direction, 1e-3)[1][:, 0])

    def moved(self, distance: Number) -> Array:
        """The (R, 1) plug-in values at (R, 1) distances along the `direction`."""
        return self.expansion.value(self.expansion.means + distance * self.direction)
