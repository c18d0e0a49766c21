"""Rules that choose the m of a bootstrap test (Santana 2009, chapter 6)."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from bootstudy.components.options import Resamples
from bootstudy.engine.indices import index_buffer
from bootstudy.engine.shared_indices import Shared
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling, SizeRule
from bootstudy.methods.sizes.grid import GridRule, best_size
from bootstudy.methods.tests.bootstrap import SANTANAS, BootstrapTest
from bootstudy.methods.tests.pivot import TIE, Pivot, standardize
from bootstudy.methods.tests.roots import ByRoots
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.distances import distance_from_uniform, squares_from_uniform
from bootstudy.numerics.quantiles import rank
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid


class TestRule(GridRule):
    """A rule for tests. The default grid is 0.2n, 0.3n, ..., n, or those shares of a lower limit."""

    suits_tests = True

    def default_grid(self, n: int) -> list[int]:
        return [n * tenths // 10 for tenths in range(2, 11)]

    def usual_grid(self, n: int, method: Resampling) -> list[int]:
        return self.default_grid(top if 2 * (top := method.max_default_size(n)) <= n else n)

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if not isinstance(method, ByRoots):
            raise ValueError(f"m: {self.name} is for tests only, namely bootstrap, unstudentized and sakov")
        return super().bind(method, context)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        assert isinstance(method, ByRoots)
        return self.search(batch, method, self.sizes(batch, method))

    @abstractmethod
    def search(self, batch: Batch, test: ByRoots, sizes: list[int]) -> Array: ...


class SakovCritical(TestRule, names=("sakov_critical",)):
    """For tests: the m whose critical value is nearest that of the size before."""

    def search(self, batch: Batch, test: ByRoots, sizes: list[int]) -> Array:
        steps = np.diff([test.critical_values(batch, m, CHOOSING) for m in sizes], axis=0)
        return best_size(sizes[1:], np.abs(steps).sum(axis=1))


class SakovP(TestRule, names=("sakov_p",)):
    """For tests: the m whose p-value is nearest that of the size before."""

    def search(self, batch: Batch, test: ByRoots, sizes: list[int]) -> Array:
        return best_size(sizes[1:], np.abs(np.diff([test.exceedances(batch, m, CHOOSING) for m in sizes], axis=0)))


class DoubleBootstrapRule(TestRule):
    """Tests every resample as if it were the sample. One pass at each size serves all such rules."""

    inner: Resamples = Field(default=200, description="R, the resamples per resample.")

    @abstractmethod
    def loss(self, test: BootstrapTest, at_least: Array) -> Array:
        """From the (R, B) counts of inner pivots that are at least their outer pivot."""

    def work(self, method: Resampling, context: CellContext) -> float:
        return sum(m + 6.0 for m in self.sizes(context, method)) * method.resamples * self.inner

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if not isinstance(method, BootstrapTest):
            raise ValueError(f"m: {self.name} is for tests only, namely {SANTANAS}")
        return super().bind(method, context)

    def search(self, batch: Batch, test: ByRoots, sizes: list[int]) -> Array:
        assert isinstance(test, BootstrapTest)
        null = test.under_null(batch)
        counts = (inner_counts(null, test.draw(batch, m, CHOOSING), self.inner) for m in sizes)
        return best_size(sizes, [self.loss(test, own) for own in counts])


def inner_counts(null: Batch, draw: Draw, inner: int) -> Array:
    """(R, B): how many of each resample's own `inner` pivots are at least its pivot."""

    def compute() -> Array:
        from bootstudy.methods.tests import kernel  # not at the top, since it loads Numba

        pivot, observed, scheme = null.statistic, null.replicates(draw) - TIE, draw.scheme
        assert isinstance(pivot, Pivot)
        assert isinstance(scheme, Iid)
        streams, counts = scheme.streams(null).derive("inner test", draw.size), np.empty(observed.shape, np.int32)
        indices = scheme.indices(null, draw)
        for rows, part, drawn in indices.listed(1 + 7 * (scheme.shared_by > 1)):
            m, keys, out = drawn.shape[1], streams.children(rows[0], part).keys, counts[rows, part]
            data = standardize(null.sample[rows].take(drawn, axis=-1).reshape(-1, m)).reshape(len(rows), -1, m)
            arguments = keys, inner, pivot.power, pivot.sign, index_buffer(m, m)
            if isinstance(indices, Shared):
                kernel.shared_exceedances(data, observed[rows, part], *arguments, out)
            else:
                kernel.inner_exceedances(data[0], observed[rows[0], part], *arguments, out[0])
            counts[rows, part] = out
        return counts

    return null.cached((draw.key, "inner counts", inner), compute)


class Size(DoubleBootstrapRule, names=("size",)):
    """For tests: the m at which the double bootstrap finds the size nearest the nominal one."""

    def loss(self, test: BootstrapTest, at_least: Array) -> Array:
        allowed = self.inner - np.ceil(rank(test.quantile_rule, test.level, self.inner))
        return np.asarray(np.abs(total(at_least <= allowed) - round((1 - test.level) * test.resamples, 8)))


class KolmogorovSmirnov(DoubleBootstrapRule, names=("ks",)):
    """For tests: the m at which the double bootstrap's p-values are most uniform, by Kolmogorov's distance."""

    def loss(self, test: BootstrapTest, at_least: Array) -> Array:
        return distance_from_uniform(at_least, self.inner)


class CramerVonMises(DoubleBootstrapRule, names=("cvm",)):
    """For tests: the same by the criterion of Cramer and von Mises."""

    def loss(self, test: BootstrapTest, at_least: Array) -> Array:
        return squares_from_uniform(at_least, self.inner)
