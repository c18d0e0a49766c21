"""How a smooth function of means follows the weights of the units, to second order (DiCiccio and Efron 1992)."""

from dataclasses import dataclass

import numpy as np

from bootstudy.numerics.arrays import EPSILON, Array, Number, average, total
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Expansion


@dataclass(frozen=True)
class Derivatives:
    """What the first two derivatives of a statistic give. Each array has an entry per sample."""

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

        def slope_and_bend(direction: Array, step: float) -> tuple[Array, Array]:
            """The first two derivatives by central differences. A bend that is only rounding error counts as 0."""
            up, here, down = (value(means + distance * direction) for distance in (step, 0, -step))
            second_difference = (up - here) + (down - here)
            is_real = np.abs(second_difference) > 4 * EPSILON * np.abs(here)
            return (up - down) / (2 * step), np.where(is_real, second_difference, 0) / step**2

        influence, curvature = slope_and_bend(towards, step=min(2e-4, 0.05 / n))
        sigma = np.sqrt(total(influence**2)) / n
        direction = (average(towards * influence) / (n * sigma))[..., None]
        acceleration = total(influence**3) / (6 * (n * sigma) ** 3)
        bias = total(curvature) / n**2 / 2
        _, bend = slope_and_bend(direction, step=1e-3)
        return cls(expansion, sigma, acceleration, bias, direction, bend[:, 0])

    def moved(self, distance: Number) -> Array:
        """The (R, 1) plug-in values at (R, 1) distances along the `direction`."""
        return self.expansion.value(self.expansion.means + distance * self.direction)
