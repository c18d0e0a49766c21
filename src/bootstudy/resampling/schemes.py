"""Ways to draw resamples from the data."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Flag, Whole
from bootstudy.engine.arrays import Array, Number
from bootstudy.engine.indices import Chunk, Indices
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.bivariate import Slope

MAX_POOL = 20_000_000


class Scheme(Component, family="scheme"):
    """A way to resample. A subclass needs `resamples`."""

    # The cost of drawing one value, where an index with replacement costs 1.
    cost: ClassVar[float] = 20
    # Whether its replicates spread less than the estimate does, even after rescaling by tau.
    too_narrow: ClassVar[bool] = False
    # Whether every resampled value is one of the sample's own.
    reuses_observations: ClassVar[bool] = True
    # Whether it decides how many resamples there are.
    sets_count: ClassVar[bool] = False
    # Its options that act through tau alone.
    rate_options: ClassVar[tuple[str, ...]] = ()

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        raise NotImplementedError

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.on_chunks(self.resamples(batch, draw), (len(batch), draw.count))

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        """Raise `ValueError` if the design is impossible. `m` is None where a rule chooses it."""

    def accept(self, batch: Batch) -> None:
        """Fail the samples that cannot be resampled this way."""

    def parameter(self, batch: Batch) -> Array | None:
        """The true value in the population that resamples are drawn from, where that is not the sample."""
        return None

    def largest(self, n: int) -> int:
        return n

    def count(self, resamples: int, m: Any, n: int) -> int:
        return resamples

    def effective_size(self, m: Number, n: int) -> Number:
        """The size to put into the rate of convergence."""
        return m

    def shrinkage(self, m: Number, n: int) -> Number:
        """The standard deviation of a resample's mean, relative to drawing with replacement."""
        return 1.0


class IndexScheme(Scheme):
    """Draws observations of the sample, in compiled code."""

    cost = 4

    @property
    def copies(self) -> int:
        """How many copies of the sample are drawn from without replacement; 0 for with replacement."""
        return 0

    def indices(self, batch: Batch, draw: Draw) -> Indices:
        sizes = batch.each(draw.size)
        widths = batch.each(batch.n) if draw.prefix else sizes
        keys = batch.streams.derive(draw.purpose, widths).keys
        return Indices(batch.n, keys, sizes, widths, draw.count, self.copies)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        return self.indices(batch, draw).gather(batch.sample)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.resampled(batch.sample, self.indices(batch, draw))

    def shrinkage(self, m: Number, n: int) -> Number:
        pool = self.copies * n
        return ((pool - m) / (pool - 1)) ** 0.5 if pool else 1.0


class Iid(IndexScheme, names=("iid", "pairs")):
    """Draw with replacement. With several columns whole rows are drawn: the pairs bootstrap."""

    cost = 1


class Subsample(IndexScheme, names=("subsample",)):
    """Draw m < n observations without replacement (Politis and Romano 1994)."""

    rate_options = ("finite_correction",)
    finite_correction: Flag = Field(default=True, description="Put mn/(n - m) in place of m inside tau.")

    @property
    def copies(self) -> int:
        return 1

    def largest(self, n: int) -> int:
        return n - 1

    def effective_size(self, m: Number, n: int) -> Number:
        return m * n / (n - m) if self.finite_correction else m


class Dependent(IndexScheme, names=("dependent",)):
    """Draw without replacement from k copies of the sample (Smith and Taylor 2001)."""

    too_narrow = True
    k: Whole = Field(ge=2, le=MAX_POOL, description="Copies of each observation.")

    @property
    def copies(self) -> int:
        return self.k

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        if self.k * n > MAX_POOL:
            raise ValueError(f"k times n is limited to {MAX_POOL:,}; use the scheme iid, which is the limit")


class Split(Scheme, names=("split",)):
    """Cut the shuffled sample into floor(n/m) disjoint blocks, which are the only resamples."""

    sets_count = True

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        size, streams = int(batch.each(draw.size)[0]), batch.streams.derive(draw.purpose, draw.size)
        for row, values in enumerate(batch.sample):
            blocks = streams.generator(row).permutation(batch.n)[: draw.count * size].reshape(-1, size)
            yield row, slice(0, draw.count), np.ascontiguousarray(np.moveaxis(values[..., blocks], -2, 0))

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        if m is None:
            raise ValueError("the scheme split needs a fixed m, not a rule")

    def largest(self, n: int) -> int:
        return n // 2

    def count(self, resamples: int, m: Any, n: int) -> int:
        return int(n // np.max(m))


class Residual(Scheme, names=("residual",)):
    """Keep x, and add resampled raw residuals to the fitted line."""

    reuses_observations = False

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        x, y = batch.sample[:, 0], batch.sample[:, 1]
        slope = Slope().compute(batch.sample)[:, None]
        fitted = y.mean(axis=-1, keepdims=True) + slope * (x - x.mean(axis=-1, keepdims=True))
        for row, part, residuals in Iid().indices(batch, draw).gather(y - fitted):
            yield row, part, np.stack(np.broadcast_arrays(x[row], fitted[row] + residuals), axis=1)

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        if statistic.columns == 1:
            raise ValueError(f"the scheme residual needs two columns, but {statistic.name} takes one")
        if m != n:
            raise ValueError("the scheme residual keeps every x, so it needs m = n")

    def accept(self, batch: Batch) -> None:
        batch.require(batch.sample.shape[1:-1] == (2,), "the scheme residual needs two columns")
