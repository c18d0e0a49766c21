"""Standard errors from leaving out one unit, or one block of a series, at a time."""

import math

import numpy as np

from bootstudy.numerics.arrays import Array, pieces, spread
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import FunctionOfMeans
from bootstudy.statistics.means import sum_of_others


class JackknifeError(Statistic):
    """The jackknife standard error of another statistic."""

    of: Statistic

    def compute(self, x: Array) -> Array:
        strata = Units.of(x, self.of.traits.structure).strata
        return jackknife_error(by_stratum(self.of.jackknife(x), strata))


def by_stratum(values: Array, strata: list[int]) -> list[Array]:
    """The (R, units) values, cut into strata of these sizes."""
    return np.split(values, np.cumsum(strata)[:-1], axis=-1)


def jackknife_error(strata: list[Array]) -> Array:
    """The (R,) standard errors from the jackknife values of each stratum. The variances of the strata add up."""
    errors = [spread(values) * (values.shape[-1] - 1) / np.sqrt(values.shape[-1]) for values in strata]
    return np.asarray(np.hypot.reduce(errors, axis=0))


class BlockJackknifeError(Statistic):
    """The standard error from leaving out each of the disjoint blocks (Künsch 1989)."""

    of: Statistic
    length: int

    def compute(self, x: Array) -> Array:
        n = x.shape[-1]
        if n < self.length + max(self.length, self.of.traits.min_size):
            return np.full(len(x), np.nan)
        values = block_jackknife(self.of, x, self.length)
        # For k blocks that leave no rows over, the variance has the usual factor (k - 1)/k.
        errors = spread(values) * (n - self.length) / math.sqrt(n * self.length)
        return np.where(np.isfinite(values).all(axis=-1), errors, np.nan)


def block_jackknife(statistic: Statistic, x: Array, length: int) -> Array:
    """The (R, blocks) values that each leave out one disjoint block. The gap is closed, and rows left over stay."""
    of_means = statistic.shortcuts.of_means
    if of_means is not None:
        return _block_jackknife_by_sums(of_means, x, length)
    n = x.shape[-1]
    values = np.empty((len(x), n // length))
    kept = np.arange(n - length)
    for part in pieces(n // length, x.size):
        block_starts = length * np.arange(part.start, part.stop)[:, None]
        rows = kept + length * (kept >= block_starts)
        shortened = np.ascontiguousarray(np.moveaxis(x[..., rows], -2, 1))
        values[:, part] = statistic.compute(shortened.reshape(-1, *shortened.shape[2:])).reshape(len(x), -1)
    return values


def _block_jackknife_by_sums(of_means: FunctionOfMeans, x: Array, length: int) -> Array:
    n = x.shape[-1]
    terms, centre = of_means.centred_terms(x)
    block_sums = (np.add.reduceat(term, np.arange(0, n, length), axis=-1) for term in terms)
    means = [sum_of_others(sums, sums)[:, : n // length] / (n - length) for sums in block_sums]
    return of_means.from_means(means, centre, n - length)
