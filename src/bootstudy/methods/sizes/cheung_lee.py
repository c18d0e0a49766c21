"""The exact bootstrap variance of a quantile, and the m that suits it (Cheung and Lee 2005)."""

import math

import numpy as np
from pydantic import Field
from scipy.special import betainc

from bootstudy.components.options import Expression, Positive, Resamples
from bootstudy.expressions.formula import Formula
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling, SizeRule
from bootstudy.methods.sizes.grid import GridRule, best_size
from bootstudy.numerics.arrays import Array, average, regression_line, total
from bootstudy.numerics.quantiles import rank
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid

MAX_PILOT = 2000


class CheungLee(GridRule, names=("cheung_lee",)):
    """The m that best estimates a quantile's variance, extrapolated from pilot sizes (Cheung and Lee 2005).

    The grid holds the pilot sizes: by default n/8, n/4 and n/2.
    """

    revision = 1
    correction = "m is at least n^0.5, and its fitted growth with n is kept between 0 and 0.5"
    resamples: Resamples = Field(default=100, description="Resamples at each pilot size.")
    floor: Expression = Field(default=Formula.parse("n^0.5"), description="The least m.")
    steepest: Positive = Field(default=0.5, description="The largest power of n by which to extrapolate.")

    def default_grid(self, n: int) -> list[int]:
        return [m for m in (n // 8, n // 4, n // 2) if m > 1]

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if method.scheme.traits.keeps_dependence:
            raise ValueError(f"m: {self.name} is derived for independent rows, not for the scheme {method.scheme.name}")
        context.need_rows(f"m: {self.name}")
        if context.statistic.traits.quantile is None:
            raise ValueError(f"cheung_lee is for a quantile or the median, not {context.statistic.name}")
        method.checked_size(self.floor, context)
        if max(self.sizes(context, method), default=0) > MAX_PILOT:
            raise ValueError(f"the pilot sizes of cheung_lee are limited to {MAX_PILOT}; give a smaller `grid`")
        return super().bind(method, context)

    def work(self, method: Resampling, context: CellContext) -> float:
        return sum(m * m for m in self.sizes(context, method)) * self.resamples + super().work(method, context)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        pilots = self.sizes(batch, method)
        log_pilots = np.log(pilots)
        log_best = np.log(np.stack([self._best_for(batch, pilot) for pilot in pilots], axis=-1))
        # A slope through a few noisy points can go anywhere, and the pilots favour sizes near 1 for their low variance.
        _, fitted_slope = regression_line(log_pilots, log_best)
        slope = np.clip(fitted_slope, 0, self.steepest)
        m = np.exp(average(log_best) + slope * (math.log(batch.n) - log_pilots.mean()))
        return np.asarray(np.maximum(np.floor(np.round(m, 8)), self.floor.floor(batch.n)))

    def _best_for(self, batch: Batch, pilot: int) -> Array:
        """The (R,) sizes m at which resamples of size `pilot` best estimate the variance of their quantile."""
        p = batch.statistic.traits.quantile
        assert p is not None
        sizes = np.arange(1, pilot + 1)
        weights = np.array([_exact_weights(p, pilot, int(size)) * size / pilot for size in sizes])
        target = exact_quantile_variance(batch.sample, p, pilot)
        loss = np.zeros((len(batch), pilot))
        for row, _, values in Iid().resamples(batch, Draw(Iid(), pilot, self.resamples, CHOOSING)):
            variances = np.einsum("lj,bj->lb", weights, _squared_distances(values, p))
            loss[row] += total((variances - target[row]) ** 2)
        return best_size(sizes, loss.T)


def exact_quantile_variance(x: Array, p: float, m: int) -> Array:
    """The (R,) mean squares, over all resamples of size m, of their p-quantile about the sample's."""
    return total(_squared_distances(x, p) * _exact_weights(p, x.shape[-1], m))


def _exact_weights(p: float, n: int, m: int) -> Array:
    """The (n,) probabilities that the p-quantile of a resample of size m is the j-th smallest observation."""
    k = int(rank("floor_b", p, m)) + 1
    return np.asarray(np.diff(betainc(k, m - k + 1, np.arange(n + 1) / n)))


def _squared_distances(x: Array, p: float) -> Array:
    """The (R, n) squared distances of the sorted values of each sample from its p-quantile."""
    ordered = np.sort(x, axis=-1)
    place = int(rank("floor_b", p, x.shape[-1]))
    return np.asarray((ordered - ordered[:, place, None]) ** 2)
