"""Rank correlations."""

import math
from abc import abstractmethod

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array
from bootstudy.samples.population import Population
from bootstudy.statistics.association.bivariate import Correlation, OfPairs
from bootstudy.statistics.rates import ROOT_N, Rate
from bootstudy.statistics.traits import Traits


class RankCorrelation(OfPairs):
    """A correlation that depends only on the order of the values in each column."""

    @property
    def traits(self) -> Traits:
        return super().traits._replace(smooth=True, cost=40, min_size=3)

    def compute(self, x: Array) -> Array:
        values = self.from_orders(np.ascontiguousarray(x, dtype=float), np.argsort(x, axis=-1))
        return np.where(np.isnan(x).any(axis=(1, 2)), np.nan, values)

    @abstractmethod
    def from_orders(self, x: Array, orders: Array) -> Array:
        """The (R,) correlations of (R, 2, n) samples, given the indices that sort each column."""

    @abstractmethod
    def under_normality(self, rho: float) -> float:
        """The true value in a bivariate normal population whose Pearson correlation is rho."""

    def truth(self, population: Population) -> float:
        if not population.is_normal:
            raise NotKnown
        rho = Correlation().truth(population)
        return self.under_normality(max(-1, min(rho, 1)))  # rounding may have taken it beyond 1

    def rate(self, population: Population) -> Rate:
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "neither column is a monotone function of the other")


class Spearman(RankCorrelation, names=("spearman",)):
    """Spearman's correlation of two columns, with midranks for ties."""

    def from_orders(self, x: Array, orders: Array) -> Array:
        from bootstudy.statistics.association import rank_kernels  # not at the top, since it loads Numba

        return rank_kernels.spearman(x, orders)

    def under_normality(self, rho: float) -> float:
        return 6 / math.pi * math.asin(rho / 2)


class Kendall(RankCorrelation, names=("kendall",)):
    """Kendall's tau-b of two columns, which allows for ties."""

    def from_orders(self, x: Array, orders: Array) -> Array:
        from bootstudy.statistics.association import rank_kernels  # not at the top, since it loads Numba

        return rank_kernels.kendall(x, orders)

    def under_normality(self, rho: float) -> float:
        return 2 / math.pi * math.asin(rho)
