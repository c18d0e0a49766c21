"""Rules that choose m by comparing the roots at several sizes (Santana 2009, section 4.4)."""

import math
from itertools import pairwise

import numpy as np
from pydantic import Field

from bootstudy.components.options import Real, Whole
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling, SizeRule
from bootstudy.methods.sizes.grid import GridRule, best_size
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.distances import kolmogorov_distance
from bootstudy.numerics.quantiles import Ranked
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.prefixes import on_prefixes


class Halving(GridRule):
    """Compares each size of its grid with half that size."""

    compares_roots = True

    def least(self, smallest: int) -> int:
        return 2 * smallest

    def drawn_for(self, m: int) -> list[int]:
        return [m, m // 2]


class Bgvz(Halving, names=("bgvz",)):
    """The even m whose root quantile is nearest that at m/2 (Bickel, Götze and van Zwet 1997)."""

    prefix = reads_quantiles = True
    fewest = 1

    def default_grid(self, n: int) -> list[int]:
        return list(range(2, n + 1, 2))

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if method.scheme.indexer is None:
            raise ValueError(f"bgvz needs a scheme that draws observations, not {method.scheme.name}")
        return super().bind(method, context)

    def work(self, method: Resampling, context: CellContext) -> float:
        each = 8 if context.statistic.traits.cost < 3 else len(self.sizes(context, method))
        return 1.0 * each * context.n * method.resamples

    def choose(self, batch: Batch, method: Resampling) -> Array:
        grid = np.array(self.sizes(batch, method))
        roots = self._roots(batch, method, sizes := np.union1d(grid, grid // 2))
        gaps = roots[..., np.searchsorted(sizes, grid)] - roots[..., np.searchsorted(sizes, grid // 2)]
        return best_size(grid, np.abs(gaps).sum(axis=0).T)

    def _roots(self, batch: Batch, method: Resampling, sizes: Array) -> Array:
        """(probabilities, R, sizes) quantiles."""
        indexer = method.scheme.indexer
        if indexer is None or method.scheme.traits.keeps_dependence:
            return _root_quantiles(batch, method, sizes.tolist())
        probabilities = method.root_probabilities()
        indices = indexer(batch, method.draw(batch, batch.n))
        quantiles = np.empty((len(probabilities), len(batch), len(sizes)))
        for row, part, values in on_prefixes(batch.statistic, batch.sample, indices, sizes):
            ranked = Ranked(values)
            quantiles[:, row, part] = [ranked.quantile(p, method.quantile_rule) for p in probabilities]
        return np.asarray(method.scale(batch, sizes[None]) * (quantiles - method.centres(batch)[1][:, None]))


class GoetzeRackauskas(Halving, names=("goetze_rackauskas", "gotze_rackauskas")):
    """The m whose roots are nearest those at m/2 in Kolmogorov distance. Default grid: n, 0.75n, 0.75^2 n, ..."""

    def default_grid(self, n: int) -> list[int]:
        return [math.floor(m) for m in _geometric(n, 0.75) if m >= 2]

    def choose(self, batch: Batch, method: Resampling) -> Array:
        sizes = self.sizes(batch, method)
        return best_size(sizes, [_distance(batch, method, m, m // 2) for m in sizes])


class BickelSakov(GridRule, names=("bickel_sakov",)):
    """Of the sizes n, qn, q^2 n, ..., the one whose roots are nearest the next one's (Bickel and Sakov 2008)."""

    revision = 1
    correction = "sizes are rounded up, and a tie goes to the largest m"
    compares_roots = True
    q: Real = Field(default=0.75, gt=0, le=0.99, description="The ratio of successive sizes.")

    def default_grid(self, n: int) -> list[int]:
        return [math.ceil(m) for m in _geometric(n, self.q)]

    def unused_options(self) -> dict[str, str]:
        return {"q": "`grid` gives the sizes"} if self.grid else {}

    def choose(self, batch: Batch, method: Resampling) -> Array:
        descending = self.sizes(batch, method)[::-1]
        return best_size(descending[:-1], [_distance(batch, method, *pair) for pair in pairwise(descending)])


class MinimumVolatility(GridRule, names=("volatility", "minimum_volatility")):
    """The m about which the smoothed root quantiles vary least (Politis, Romano and Wolf 1999).

    The default grid has up to twenty sizes from n^0.3 to n^0.6, in equal ratios.
    """

    revision = 1
    correction = "the limits are smoothed first, and the default grid ends at n^0.6 instead of n/2"
    compares_roots = reads_quantiles = True
    fewest = 3
    window: Whole = Field(default=2, ge=1, description="Neighbours on each side, over which volatility is taken.")
    smoothing: Whole = Field(default=2, ge=0, description="Neighbours on each side in the running mean.")

    def default_grid(self, n: int) -> list[int]:
        # A tiny n still gets a few sizes to choose from.
        return [int(round(m, 8)) for m in np.geomspace(n**0.3, max(n**0.6, min(n / 2, 6)), 20)]

    def choose(self, batch: Batch, method: Resampling) -> Array:
        roots = _root_quantiles(batch, method, sizes := self.sizes(batch, method))
        smooth = np.stack([_around(roots, j, self.smoothing).mean(axis=-1) for j in range(len(sizes))], axis=-1)
        reach = min(self.window, max(1, len(sizes) // 2 - 1))  # on a short grid, so that there is a choice
        inside = range(reach, len(sizes) - reach)
        volatility = [sum(_around(smooth, j, reach).std(axis=-1)) for j in inside]
        return best_size([sizes[j] for j in inside], np.array(volatility))


def _root_quantiles(batch: Batch, method: Resampling, sizes: list[int]) -> Array:
    boots = (method.bootstrap(batch, m, CHOOSING) for m in sizes)
    return np.stack([[boot.root_quantile(p) for p in method.root_probabilities()] for boot in boots], axis=-1)


def _around(values: Array, j: int, reach: int) -> Array:
    return values[..., max(j - reach, 0) : j + reach + 1]


def _distance(batch: Batch, method: Resampling, *sizes: int) -> Array:
    return kolmogorov_distance(*(method.bootstrap(batch, m, CHOOSING).roots for m in sizes))


def _geometric(n: int, q: float) -> list[float]:
    """n, qn, q^2 n, ... while above 1. At size 1 the roots are the data themselves, which tell nothing."""
    return [round(n * q**j, 8) for j in range(math.ceil(-math.log(n) / math.log(q) - 1e-9))]
