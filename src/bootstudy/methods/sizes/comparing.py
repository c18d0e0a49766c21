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
    """A rule that compares each size of its grid with half that size."""

    compares_roots = True

    def lowest_size(self, min_size: int) -> int:
        return 2 * min_size

    def sizes_drawn_for(self, m: int) -> list[int]:
        return [m, m // 2]


class Bgvz(Halving, names=("bgvz",)):
    """The even m whose root quantile is nearest that at m/2 (Bickel, Götze and van Zwet 1997)."""

    prefix = True
    reads_quantiles = True
    min_grid_length = 1

    def default_grid(self, n: int) -> list[int]:
        return list(range(2, n + 1, 2))

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if method.scheme.indexer is None:
            raise ValueError(f"bgvz needs a scheme that draws observations, not {method.scheme.name}")
        return super().bind(method, context)

    def work(self, method: Resampling, context: CellContext) -> float:
        passes = 8 if context.statistic.traits.cost < 3 else len(self.sizes(context, method))
        return 1.0 * passes * context.n * method.resamples

    def choose(self, batch: Batch, method: Resampling) -> Array:
        grid = np.array(self.sizes(batch, method))
        sizes = np.union1d(grid, grid // 2)
        quantiles = self._prefix_quantiles(batch, method, sizes)
        gaps = quantiles[..., np.searchsorted(sizes, grid)] - quantiles[..., np.searchsorted(sizes, grid // 2)]
        return best_size(grid, np.abs(gaps).sum(axis=0).T)

    def _prefix_quantiles(self, batch: Batch, method: Resampling, sizes: Array) -> Array:
        """The (probabilities, R, sizes) quantiles of the roots.

        Each size takes the first m rows of one set of size-n resamples. For a series each size is drawn by itself.
        """
        indexer = method.scheme.indexer
        if indexer is None or method.scheme.traits.keeps_dependence:
            return _root_quantiles(batch, method, sizes.tolist())
        probabilities = method.root_probabilities()
        indices = indexer(batch, method.draw(batch, batch.n))
        quantiles = np.empty((len(probabilities), len(batch), len(sizes)))
        for row, part, values in on_prefixes(batch.statistic, batch.sample, indices, sizes):
            ranked = Ranked(values)
            quantiles[:, row, part] = [ranked.quantile(p, method.quantile_rule) for p in probabilities]
        scale = method.scale(batch, sizes[None])
        _, centre = method.centres(batch)
        return np.asarray(scale * (quantiles - centre[:, None]))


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
        distances = [_distance(batch, method, m, next_m) for m, next_m in pairwise(descending)]
        return best_size(descending[:-1], distances)


class MinimumVolatility(GridRule, names=("volatility", "minimum_volatility")):
    """The m about which the smoothed root quantiles vary least (Politis, Romano and Wolf 1999).

    The default grid has up to twenty sizes from n^0.3 to n^0.6, in equal ratios.
    """

    revision = 1
    correction = "the limits are smoothed first, and the default grid ends at n^0.6 instead of n/2"
    compares_roots = True
    reads_quantiles = True
    min_grid_length = 3
    window: Whole = Field(default=2, ge=1, description="Neighbours on each side, over which volatility is taken.")
    smoothing: Whole = Field(default=2, ge=0, description="Neighbours on each side in the running mean.")

    def default_grid(self, n: int) -> list[int]:
        # A tiny n still gets a few sizes to choose from.
        largest = max(n**0.6, min(n / 2, 6))
        return [int(round(m, 8)) for m in np.geomspace(n**0.3, largest, 20)]

    def choose(self, batch: Batch, method: Resampling) -> Array:
        sizes = self.sizes(batch, method)
        quantiles = _root_quantiles(batch, method, sizes)
        smooth = np.stack([_around(quantiles, j, self.smoothing).mean(axis=-1) for j in range(len(sizes))], axis=-1)
        reach = min(self.window, max(1, len(sizes) // 2 - 1))  # on a short grid, so that there is a choice
        inside = range(reach, len(sizes) - reach)
        # For each size, the sum over the probabilities.
        volatility = [sum(_around(smooth, j, reach).std(axis=-1)) for j in inside]
        return best_size([sizes[j] for j in inside], np.array(volatility))


def _root_quantiles(batch: Batch, method: Resampling, sizes: list[int]) -> Array:
    """The (probabilities, R, sizes) quantiles of the roots, from separate resamples of each size."""
    probabilities = method.root_probabilities()
    by_size = []
    for m in sizes:
        boot = method.bootstrap(batch, m, CHOOSING)
        by_size.append([boot.root_quantile(p) for p in probabilities])
    return np.stack(by_size, axis=-1)


def _around(values: Array, j: int, reach: int) -> Array:
    """The values within `reach` places of place j on the last axis, as far as there are any."""
    return values[..., max(j - reach, 0) : j + reach + 1]


def _distance(batch: Batch, method: Resampling, m: int, other_m: int) -> Array:
    """The (R,) Kolmogorov distances between the roots at two sizes."""
    roots = method.bootstrap(batch, m, CHOOSING).roots
    other_roots = method.bootstrap(batch, other_m, CHOOSING).roots
    return kolmogorov_distance(roots, other_roots)


def _geometric(n: int, q: float) -> list[float]:
    """The sizes n, qn, q^2 n, ... that are above 1. At size 1 the roots are the data themselves, which tell nothing."""
    count = math.ceil(-math.log(n) / math.log(q) - 1e-9)
    return [round(n * q**j, 8) for j in range(count)]
