"""A batch of samples, which hands every method the same replicates and computes them once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import WORKING_SET, Array, Chunk
from bootstudy.numerics.least_squares import Regression
from bootstudy.numerics.quantiles import Ranked
from bootstudy.samples.layout import Layout, Positions, take_columns, values_of
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic, fit_regression
from bootstudy.user_code.calling import captured_warnings, record_warnings

T = TypeVar("T")

MEMO_BYTES = 2**28

# Gives the resamples of every sample of a batch, some at a time.
DrawResamples = Callable[["Batch", "Draw"], Iterator[Chunk]]


class Resampler(Protocol):
    """What a batch asks of a scheme."""

    def __hash__(self) -> int: ...

    @property
    def resampler(self) -> DrawResamples | None: ...

    def replicates(self, batch: "Batch", draw: "Draw", statistic: Statistic) -> Array: ...

    def counts(self, batch: "Batch", draw: "Draw") -> Array | int: ...

    def choices(self, batch: "Batch") -> dict[str, Array]: ...


@dataclass(frozen=True, eq=False)
class Draw:
    """A request for `count` resamples per sample, of one `size` or of a size per sample.

    Each purpose and size has a stream of its own. With `prefix`, a resample is instead the start of the
    full-size one, so that all sizes share a stream.
    """

    scheme: Resampler
    size: Array | int
    count: int
    purpose: str = "resample"
    prefix: bool = False

    @property
    def key(self) -> Hashable:
        size = self.size if isinstance(self.size, int) else self.size.tobytes()
        return self.scheme, size, self.count, self.purpose, self.prefix

    def resamples(self, batch: "Batch") -> Iterator[Chunk]:
        """The resamples themselves. Binding has refused the schemes that make none."""
        resampler = self.scheme.resampler
        assert resampler is not None
        return resampler(batch, self)


class Undefined(Exception):
    """A method has no result on some `rows` of a batch."""

    def __init__(self, reason: str, batch: "Batch", rows: Array) -> None:
        super().__init__(reason)
        self.batch = batch
        self.rows = rows


class Batch:
    """R samples with their statistic and random streams. One's own data set is a batch of one."""

    def __init__(
        self,
        source: Array,
        statistic: Statistic,
        streams: Streams,
        population: Population | None = None,
        layout: Layout | None = None,
        reads: Positions | None = None,
        n: int | None = None,
        replications: Array | None = None,
    ) -> None:
        """`source` has all the columns of the `layout`, and `sample` those that the statistic `reads`.

        The samples of a study have the numbers of their `replications`, by which a call that is stuck is named.
        """
        self.replications = replications
        self.source, self.layout = np.ascontiguousarray(source, dtype=float), layout or Layout.of(source)
        self.reads = reads or self.layout.all_positions
        self.sample = np.ascontiguousarray(take_columns(self.source, self.reads))
        self.statistic, self.streams, self.population = statistic, streams, population
        self.units = Units.of(self.source, self.layout.structure, n)
        self.n, self.rows = self.units.n, int(source.shape[-1])
        self._memo: dict[Hashable, Any] = {}
        self._memo_bytes = 0
        self._parts: dict[bytes, Batch] = {}
        self._of_samples: dict[Hashable, Any] = {}  # shared with its parts

    def __len__(self) -> int:
        return len(self.sample)

    def select(self, rows: Array) -> "Batch":
        """The batch of the samples marked. Methods that set the same ones aside go on sharing replicates."""
        key = rows.tobytes()
        if key not in self._parts:
            if len(self._parts) > 2:
                self._parts.popitem()
            source, streams = self.source[rows], self.streams[rows]
            numbers = None if self.replications is None else self.replications[rows]
            part = Batch(source, self.statistic, streams, self.population, self.layout, self.reads, self.n, numbers)
            self._parts[key], part._of_samples = part, self._of_samples
        return self._parts[key]

    @property
    def narrowed(self) -> "Batch":
        """The batch of just the statistic's columns, which is all that a resample has."""
        if self.reads == self.layout.all_positions:
            return self
        return self.cached("narrowed", lambda: self.with_samples(self.sample))

    def with_samples(self, samples: Array) -> "Batch":
        """A batch with the same streams, of other values in the statistic's columns."""
        layout = self.layout.select(self.reads)
        return Batch(samples, self.statistic, self.streams, self.population, layout, None, self.n, self.replications)

    def each(self, size: Array | int) -> Array:
        """One whole number per sample."""
        return np.full(len(self), size, dtype=np.int64)

    def require(self, holds: Array | np.bool | bool, reason: str) -> None:
        """Fail, for this reason, the samples where a condition does not hold."""
        if not np.all(holds):
            raise Undefined(reason, self, ~np.broadcast_to(holds, len(self)))

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Share a result between methods, with the warnings that it gave. Nobody may change it in place."""
        if key not in self._memo:
            with captured_warnings() as heard:
                value = compute()
            if self._memo_bytes > MEMO_BYTES:
                self._memo, self._memo_bytes = {}, 0
            self._memo[key] = value, heard
            self._memo_bytes += getattr(value, "nbytes", 0)
        value, heard = self._memo[key]
        record_warnings(heard)
        return cast(T, value)

    def cached_for(self, row: int, key: Hashable, compute: Callable[[], T]) -> T:
        """A result for one sample, which is not computed again when another sample fails."""
        if (key := (key, int(self.streams.keys[row]))) not in self._of_samples:
            with captured_warnings() as heard:
                self._of_samples[key] = compute(), heard
        value, heard = self._of_samples[key]
        record_warnings(heard)
        return cast(T, value)

    @property
    def estimate(self) -> Array:
        def compute() -> Array:
            estimate = self.statistic.compute(self.sample)
            self.require(
                np.isfinite(estimate), f"the statistic is undefined on the sample{self.statistic.traits.undefined_if}"
            )
            return estimate

        return self.cached("estimate", compute)

    @property
    def regression(self) -> Regression:
        return self.cached("regression", lambda: fit_regression(self.statistic, self.sample))

    @cached_property
    def constant(self) -> Array:
        """Which samples repeat one observation."""
        values = values_of(self.sample) if self.layout.numbering else self.sample
        if (values[..., 0] != values[..., -1]).reshape(len(self), -1).any(axis=1).all():
            return np.zeros(len(self), bool)
        return np.asarray((values == values[..., :1]).reshape(len(self), -1).all(axis=1))

    def replicates(self, draw: Draw, statistic: Statistic | None = None) -> Array:
        """The (R, B) values of the statistic, or of another on the same resamples. NaN where undefined."""
        return self.ranked(draw, statistic).values

    def ranked(self, draw: Draw, statistic: Statistic | None = None) -> Ranked:
        chosen = statistic or self.statistic
        return self.cached((draw.key, chosen), lambda: Ranked.of_finite(draw.scheme.replicates(self, draw, chosen)))

    def nested(self, draw: Draw, reduce: Callable[["Batch", int], Array], inner: int) -> Array:
        """Treat every resample as a sample: `reduce(resamples, row)` gives a value for each, making (R, B).

        `inner` is how many values `reduce` holds per resample, and bounds how many it is given at once.
        """
        streams = self.streams.derive(f"inside {draw.purpose}", draw.size)
        chunks, layout = draw.resamples(self), self.layout.select(self.reads)
        return self._reduce(chunks, draw.count, streams, reduce, inner, layout, None, self.each(draw.size))

    def leave_one_out(self, estimate: Callable[["Batch"], Array]) -> Array:
        """(R, units) values of `estimate`, on each sample without each of its units."""
        streams, count = self.streams.derive("jackknife"), sum(self.units.strata)
        chunks, sizes = self.units.leave_one_out(self.source), self.each(self.n)
        return self._reduce(
            chunks, count, streams, lambda rest, _: estimate(rest), 1000, self.layout, self.reads, sizes
        )

    def _reduce(
        self,
        chunks: Iterator[Chunk],
        count: int,
        streams: Streams,
        reduce: Callable[["Batch", int], Array],
        inner: int,
        layout: Layout,
        reads: Positions | None,
        sizes: Array,
    ) -> Array:
        out = np.empty((len(self), count))
        step = max(1, 4 * WORKING_SET // inner)
        for row, part, values in chunks:
            for offset in range(0, len(values), step):
                some = values[offset : offset + step]
                where = slice(part.start + offset, part.start + offset + len(some))
                own = Batch(some, self.statistic, streams.children(row, where), None, layout, reads, int(sizes[row]))
                out[row, where] = reduce(own, row)
        return out


@contextmanager
def failing_as(batch: Batch, other: Batch) -> Iterator[None]:
    """Let the rows that fail in another form of a batch fail in the batch itself."""
    try:
        yield
    except Undefined as error:
        error.batch = batch if error.batch is other else error.batch
        raise
