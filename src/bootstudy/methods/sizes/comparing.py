"""Rules that choose m from the data (Santana 2009, section 4.4)."""

import math
from itertools import pairwise

import numpy as np
from pydantic import Field
from scipy.special import betainc

from bootstudy.components.formula import Formula
from bootstudy.components.options import Positive, Real, Resamples, Share, Whole
from bootstudy.engine.arrays import Array, average, total
from bootstudy.engine.quantiles import Ranked, rank
from bootstudy.methods.base import Setting
from bootstudy.methods.resampling import (
    CHOOSING,
    Fixed,
    GridRule,
    Resampling,
    SizeRule,
    best_size,
    regression_line,
)
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes import Iid, IndexScheme
from bootstudy.statistics.order import Median, Quantile

MAX_PILOT = 2000


class Swanepoel(SizeRule, names=("swanepoel",)):
    """m = 2n/3."""

    def bind(self, method: Resampling, setting: Setting) -> SizeRule:
        return Fixed(size=Formula.parse("2n/3")).bind(method, setting)


class Halving(GridRule):
    """Compares each size of its grid with half that size."""

    compares_roots = True

    def least(self, smallest: int) -> int:
        return 2 * smallest


class Bgvz(Halving, names=("bgvz",)):
    """The even m whose root quantile is nearest that at m/2 (Bickel, Goetze and van Zwet 1997)."""

    prefix = True
    fewest = 1

    def default_grid(self, n: int) -> list[int]:
        return list(range(2, n + 1, 2))

    def bind(self, method: Resampling, setting: Setting) -> SizeRule:
        if not isinstance(method.scheme, IndexScheme):
            raise ValueError(f"bgvz needs a scheme that draws observations, not {method.scheme.name}")
        return super().bind(method, setting)

    def work(self, method: Resampling, setting: Setting) -> float:
        each = 8 if setting.statistic.cost < 3 else len(self.sizes(setting, method))
        return 1.0 * each * setting.n * method.resamples

    def choose(self, batch: Batch, method: Resampling) -> Array:
        assert isinstance(method.scheme, IndexScheme)
        grid = np.array(self.sizes(batch, method))
        sizes, probabilities = np.union1d(grid, grid // 2), method.root_probabilities()
        indices = method.scheme.indices(batch, method.draw(batch, batch.n))
        quantiles = np.empty((len(probabilities), len(batch), len(sizes)))
        for row, part, values in batch.statistic.on_prefixes(batch.sample, indices, sizes):
            ranked = Ranked(values)
            quantiles[:, row, part] = [ranked.quantile(p, method.quantile_rule) for p in probabilities]
        roots = method.scale(batch, sizes[None]) * (quantiles - method.centres(batch)[1][:, None])
        gaps = roots[..., np.searchsorted(sizes, grid)] - roots[..., np.searchsorted(sizes, grid // 2)]
        return best_size(grid, np.abs(gaps).sum(axis=0).T)


class GoetzeRackauskas(Halving, names=("goetze_rackauskas", "gotze_rackauskas")):
    """The m whose roots are nearest those at m/2 in Kolmogorov distance. Default grid: n, 0.75n, 0.75^2 n, ..."""

    def default_grid(self, n: int) -> list[int]:
        return _geometric(n, 0.75)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        sizes = self.sizes(batch, method)
        return best_size(sizes, [_distance(batch, method, m, m // 2) for m in sizes])


class BickelSakov(GridRule, names=("bickel_sakov",)):
    """Of the sizes n, qn, q^2 n, ..., the one whose roots are nearest the next one's (Bickel and Sakov 2008)."""

    compares_roots = True
    q: Real = Field(default=0.75, gt=0, le=0.99, description="The ratio of successive sizes.")

    def default_grid(self, n: int) -> list[int]:
        return _geometric(n, self.q)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        sizes = self.sizes(batch, method)
        return best_size(sizes[1:], [_distance(batch, method, *pair) for pair in pairwise(sizes)])


class MinimumVolatility(GridRule, names=("volatility", "minimum_volatility")):
    """The m about which the root quantiles vary least (Politis, Romano and Wolf 1999).

    The default grid has up to twenty sizes from n^0.4 to n/2.
    """

    compares_roots = True
    fewest = 3
    window: Whole = Field(default=2, ge=1, description="Neighbours on each side.")

    def default_grid(self, n: int) -> list[int]:
        return [int(m) for m in np.linspace(n**0.4, n / 2, 20)]

    def choose(self, batch: Batch, method: Resampling) -> Array:
        sizes = self.sizes(batch, method)
        boots = (method.bootstrap(batch, m, CHOOSING) for m in sizes)
        roots = np.stack([[boot.root_quantile(p) for p in method.root_probabilities()] for boot in boots], axis=-1)
        reach = min(self.window, (len(sizes) - 1) // 2)
        inside = range(reach, len(sizes) - reach)
        volatility = [sum(roots[..., j - reach : j + reach + 1].std(axis=-1)) for j in inside]
        return best_size([sizes[j] for j in inside], np.array(volatility))


class Samworth(SizeRule, names=("samworth",)):
    """For Hodges's estimator: a n^s where the mean is within h n^-t of 0, and otherwise n (Samworth 2003)."""

    a: Positive = 1.0
    s: Share = 0.5
    h: Positive = 1.0
    t: Real = Field(default=0.25, gt=0, lt=0.5)

    def bind(self, method: Resampling, setting: Setting) -> SizeRule:
        if setting.statistic.columns != 1:
            raise ValueError("samworth looks at the mean of one column")
        return self

    def choose(self, batch: Batch, method: Resampling) -> Array:
        near_zero = np.abs(average(batch.sample)) <= self.h * batch.n**-self.t
        return np.where(near_zero, Formula.parse(f"{self.a} * n^{self.s}").floor(batch.n), batch.n)


class CheungLee(GridRule, names=("cheung_lee",)):
    """The m that best estimates a quantile's variance, extrapolated from pilot sizes (Cheung and Lee 2005).

    The grid holds the pilot sizes: by default n/8, n/4 and n/2.
    """

    resamples: Resamples = Field(default=100, description="Resamples at each pilot size.")

    def default_grid(self, n: int) -> list[int]:
        return [m for m in (n // 8, n // 4, n // 2) if m > 1]

    def bind(self, method: Resampling, setting: Setting) -> SizeRule:
        if not isinstance(setting.statistic, Quantile | Median):
            raise ValueError(f"cheung_lee is for a quantile or the median, not {setting.statistic.name}")
        if max(self.sizes(setting, method), default=0) > MAX_PILOT:
            raise ValueError(f"the pilot sizes of cheung_lee are limited to {MAX_PILOT}; give a smaller `grid`")
        return super().bind(method, setting)

    def work(self, method: Resampling, setting: Setting) -> float:
        return sum(m * m for m in self.sizes(setting, method)) * self.resamples + super().work(method, setting)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        pilots = self.sizes(batch, method)
        best = np.stack([self._best_for(batch, pilot) for pilot in pilots], axis=-1)
        intercept, slope = regression_line(np.log(pilots), np.log(best))
        return np.asarray(np.floor(np.round(np.exp(intercept + slope * math.log(batch.n)), 8)))

    def _best_for(self, batch: Batch, pilot: int) -> Array:
        assert isinstance(batch.statistic, Quantile | Median)
        p, sizes = batch.statistic.p, np.arange(1, pilot + 1)
        weights = np.array([_exact_weights(p, pilot, int(size)) * size / pilot for size in sizes])
        target = exact_quantile_variance(batch.sample, p, pilot)
        loss = np.zeros((len(batch), pilot))
        for row, _, values in Iid().resamples(batch, Draw(Iid(), pilot, self.resamples, CHOOSING)):
            variances = np.einsum("lj,bj->lb", weights, _squared_distances(values, p))
            loss[row] += total((variances - target[row]) ** 2)
        return best_size(sizes, loss.T)


def exact_quantile_variance(x: Array, p: float, m: int) -> Array:
    """The mean square, over all resamples of size m, of their p-quantile about the sample's."""
    return total(_squared_distances(x, p) * _exact_weights(p, x.shape[-1], m))


def _exact_weights(p: float, n: int, m: int) -> Array:
    """The probability that the p-quantile of a resample is the j-th smallest observation."""
    k = int(rank("floor_b", p, m)) + 1
    return np.asarray(np.diff(betainc(k, m - k + 1, np.arange(n + 1) / n)))


def _squared_distances(x: Array, p: float) -> Array:
    ordered = np.sort(x, axis=-1)
    return np.asarray((ordered - ordered[:, int(rank("floor_b", p, x.shape[-1])), None]) ** 2)


def kolmogorov_distance(first: Array, second: Array) -> Array:
    """The largest gap between two empirical distribution functions, row by row."""
    pooled = np.concatenate([first, second], axis=-1)
    order = np.argsort(pooled, axis=-1)
    ordered = np.take_along_axis(pooled, order, axis=-1)
    in_first, in_second = total(~np.isnan(first))[:, None], total(~np.isnan(second))[:, None]
    # Whole numbers, so that equal distances compare equal.
    steps = np.where(order < first.shape[-1], in_second, -in_first) * ~np.isnan(ordered)
    last_of_ties = np.diff(ordered, axis=-1, append=np.inf) != 0
    return np.asarray((np.abs(np.cumsum(steps, axis=-1)) * last_of_ties).max(axis=-1) / (in_first * in_second)[:, 0])


def _distance(batch: Batch, method: Resampling, *sizes: int) -> Array:
    return kolmogorov_distance(*(method.bootstrap(batch, m, CHOOSING).roots for m in sizes))


def _geometric(n: int, q: float) -> list[int]:
    """n, qn, q^2 n, ... down to 2. At size 1 the roots are the data themselves, which tell nothing."""
    return [int(round(n * q**j, 8)) for j in range(int(math.log(2 / n) / math.log(q) + 1e-9) + 1)]
