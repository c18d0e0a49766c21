"""Statistics of a series."""

import numpy as np
from pydantic import Field

from bootstudy.components.options import Flag, Whole
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, total
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.means import difference, ratio
from bootstudy.statistics.rates import ROOT_N, Rate
from bootstudy.statistics.traits import Traits


class Autocorrelation(Statistic, names=("autocorrelation",)):
    """The autocovariance at a lag over the variance, both about the mean and with divisor n, as R's acf has it."""

    lag: Whole = Field(default=1, ge=1, le=1_000_000, description="How many rows apart.")
    pearson: Flag = Field(default=False, description="Instead the correlation of the two lagged parts.")

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=4, neutral=0.0, reads_order=True, min_size=self.lag + 2)

    def compute(self, x: Array) -> Array:
        from bootstudy.numerics.recursions import lagged_sums  # not at the top, since it loads Numba

        n = x.shape[-1]
        if n < self.traits.min_size:
            return np.full(len(x), np.nan)
        x = np.ascontiguousarray(x)
        centre = np.median(x[:, [0, n // 2, -1]], axis=-1)  # so that an offset costs no digits
        sums, squares, products = lagged_sums(x, centre, self.lag)

        # The pairs' earlier values are the series without its tail, and their later values that without its head.
        pairs = n - self.lag
        head = x[:, : self.lag] - centre[:, None]
        tail = x[:, -self.lag :] - centre[:, None]
        early_sums = sums - total(tail)
        late_sums = sums - total(head)
        if not self.pearson:
            mean = sums / n
            centred_products = products - mean * (early_sums + late_sums) + pairs * mean**2
            return ratio(centred_products, difference(squares, n * mean**2))
        early_squares = difference(squares, total(tail**2) + early_sums**2 / pairs)
        late_squares = difference(squares, total(head**2) + late_sums**2 / pairs)
        centred_products = products - early_sums * late_sums / pairs
        return np.asarray(np.clip(ratio(centred_products, np.sqrt(early_squares) * np.sqrt(late_squares)), -1, 1))

    def truth(self, population: Population) -> float:
        return population.autocorrelation(self.lag)

    def rate(self, population: Population) -> Rate:
        if population.tail_index() <= 2:
            raise NotKnown
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the products of the data have a finite variance")
