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

# A batch forgets all its cached results once their arrays take more than this.
MEMO_BYTES = 2**28
# How many selections of its samples a batch keeps, with their cached results.
MAX_SELECTIONS = 3
# How many values an estimator is assumed to hold per sample while it is jackknifed.
JACKKNIFE_VALUES = 1000

# Gives the resamples of every sample of a batch, some at a time.
DrawResamples = Callable[["Batch", "Draw"], Iterator[Chunk]]


class Resampler(Protocol):
    """What a batch asks of a scheme. `Scheme` documents each member."""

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
        """A value that is equal for equal requests, under which to cache what follows from the resamples."""
        size = self.size if isinstance(self.size, int) else self.size.tobytes()
        return self.scheme, size, self.count, self.purpose, self.prefix

    def resamples(self, batch: "Batch") -> Iterator[Chunk]:
        """The resamples of every sample, a chunk at a time. Binding has refused the schemes that make none."""
        resampler = self.scheme.resampler
        assert resampler is not None
        return resampler(batch, self)


class Undefined(Exception):
    """A method has no result on some samples of a batch. `rows` is the (R,) mask of those samples."""

    def __init__(self, reason: str, batch: "Batch", rows: Array) -> None:
        super().__init__(reason)
        self.batch = batch
        self.rows = rows


class Batch:
    """R samples, with their statistic and their random streams. One's own data set is a batch of one.

    A method works on all R samples at once. It reads `sample` and `estimate`, asks for `replicates`, and fails single
    samples with `require`. All the methods of a cell get the same batch, so what one computes the others find cached.

    A `row` of a batch is the position of one sample in it. The attribute `rows` counts the rows within each sample.
    """

    source: Array
    """The samples with all their columns: (R, rows) if there is one column, and otherwise (R, columns, rows)."""
    layout: Layout
    """The names and the structure of the columns of `source`."""
    reads: Positions
    """The positions in `source` of the columns that the statistic reads."""
    sample: Array
    """The samples with only the statistic's columns: (R, rows) for one column, and otherwise (R, columns, rows)."""
    statistic: Statistic
    """The statistic, bound to these samples."""
    streams: Streams
    """One random stream per sample. A method derives its own from them, so that no method disturbs another."""
    population: Population | None
    """The population that the samples come from. None for one's own data, and for resamples taken as samples."""
    units: Units
    """How the rows fall into groups or clusters, which is the same in every sample."""
    n: int
    """The sample size, to which m refers: the number of rows or of clusters, or the n that sets the groups' sizes."""
    rows: int
    """The number of rows in each sample. It differs from n only for groups and clusters."""
    replications: Array | None
    """In a study, the (R,) numbers of the replications, by which a call that is stuck is named."""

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
        """The statistic reads every column unless `reads` is given. The layout and n default to those of `source`."""
        self.source = np.ascontiguousarray(source, dtype=float)
        self.layout = layout or Layout.of(source)
        self.reads = reads or self.layout.all_positions
        self.sample = np.ascontiguousarray(take_columns(self.source, self.reads))
        self.statistic = statistic
        self.streams = streams
        self.population = population
        self.units = Units.of(self.source, self.layout.structure, n)
        self.n = self.units.n
        self.rows = int(source.shape[-1])
        self.replications = replications
        self._memo: dict[Hashable, Any] = {}
        self._memo_bytes = 0
        self._memo_by_sample: dict[Hashable, Any] = {}  # shared with its selections
        self._selections: dict[bytes, Batch] = {}

    def __len__(self) -> int:
        """R, the number of samples."""
        return len(self.sample)

    def select(self, rows: Array) -> "Batch":
        """The batch of the samples that the (R,) mask marks.

        The same mask gives the same batch again, so methods that set the same samples aside go on sharing replicates.
        """
        key = rows.tobytes()
        if key not in self._selections:
            if len(self._selections) >= MAX_SELECTIONS:
                self._selections.popitem()
            selection = Batch(
                self.source[rows],
                self.statistic,
                self.streams[rows],
                population=self.population,
                layout=self.layout,
                reads=self.reads,
                n=self.n,
                replications=None if self.replications is None else self.replications[rows],
            )
            selection._memo_by_sample = self._memo_by_sample
            self._selections[key] = selection
        return self._selections[key]

    @property
    def narrowed(self) -> "Batch":
        """The batch whose `source` has only the statistic's columns, which are all that a resample has."""
        if self.reads == self.layout.all_positions:
            return self
        return self.cached("narrowed", lambda: self.with_samples(self.sample))

    def with_samples(self, samples: Array) -> "Batch":
        """A batch with the same streams and other `samples`, which have only the statistic's columns."""
        return Batch(
            samples,
            self.statistic,
            self.streams,
            population=self.population,
            layout=self.layout.select(self.reads),
            n=self.n,
            replications=self.replications,
        )

    def per_sample(self, size: Array | int) -> Array:
        """The (R,) whole numbers that give each sample its size, from one size for all or from one per sample."""
        return np.full(len(self), size, dtype=np.int64)

    def require(self, holds: Array | np.bool | bool, reason: str) -> None:
        """Fail the samples where a condition does not hold. `holds` is (R,), or one truth value for all.

        This raises `Undefined`. Those samples are recorded as failed for this `reason`, and the method is applied
        again to the others.
        """
        if not np.all(holds):
            raise Undefined(reason, self, ~np.broadcast_to(holds, len(self)))

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute()`, which is shared by all methods that give this key. Nobody may change it in place.

        The key must hold everything but the batch that the result depends on. Every caller gets the warnings too.
        """
        if key not in self._memo:
            with captured_warnings() as warnings:
                value = compute()
            if self._memo_bytes > MEMO_BYTES:
                self._memo = {}
                self._memo_bytes = 0
            self._memo[key] = value, warnings
            self._memo_bytes += getattr(value, "nbytes", 0)
        value, warnings = self._memo[key]
        record_warnings(warnings)
        return cast(T, value)

    def cached_for(self, row: int, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute()` for the one sample at `row`, shared by all methods that give this key.

        It outlasts `select`, so it is not computed again when another sample fails.
        """
        sample_key = key, int(self.streams.keys[row])
        if sample_key not in self._memo_by_sample:
            with captured_warnings() as warnings:
                self._memo_by_sample[sample_key] = compute(), warnings
        value, warnings = self._memo_by_sample[sample_key]
        record_warnings(warnings)
        return cast(T, value)

    @property
    def estimate(self) -> Array:
        """The (R,) values of the statistic. Reading them fails the samples on which it is undefined."""

        def compute() -> Array:
            estimate = self.statistic.compute(self.sample)
            if np.shape(estimate) != (len(self),):
                raise TypeError(f"{self.statistic.name} must give one value for each sample of a stack")
            reason = f"the statistic is undefined on the sample{self.statistic.traits.undefined_if}"
            self.require(np.isfinite(estimate), reason)
            return estimate

        return self.cached("estimate", compute)

    @property
    def regression(self) -> Regression:
        """The fits of the statistic's model to the R samples. The statistic must be a coefficient."""
        return self.cached("regression", lambda: fit_regression(self.statistic, self.sample))

    @cached_property
    def constant(self) -> Array:
        """The (R,) mask of the samples that repeat one observation."""
        values = values_of(self.sample) if self.layout.numbering else self.sample
        ends_differ = (values[..., 0] != values[..., -1]).reshape(len(self), -1).any(axis=1)
        if ends_differ.all():  # the usual case, which needs no pass over the rows
            return np.zeros(len(self), bool)
        return np.asarray((values == values[..., :1]).reshape(len(self), -1).all(axis=1))

    def replicates(self, draw: Draw, statistic: Statistic | None = None) -> Array:
        """The (R, B) values of the statistic on the resamples of a draw, with NaN where it is undefined.

        Another `statistic`, such as a standard error, is computed on the same resamples.
        """
        return self.ranked(draw, statistic).values

    def ranked(self, draw: Draw, statistic: Statistic | None = None) -> Ranked:
        """The (R, B) replicates on the resamples of a draw, in the form that gives their quantiles."""
        chosen = statistic or self.statistic
        return self.cached((draw.key, chosen), lambda: Ranked.of_finite(draw.scheme.replicates(self, draw, chosen)))

    def nested(self, draw: Draw, reduce: Callable[["Batch", int], Array], inner: int) -> Array:
        """The (R, B) values that `reduce` gives when every resample is taken as a sample, as in a double bootstrap.

        `reduce(resamples, row)` gets a batch of some resamples of the sample at `row`, and returns a value for each.
        `inner` is how many values it holds per resample, and bounds how many resamples it is given at once.
        """
        streams = self.streams.derive(f"inside {draw.purpose}", draw.size)
        return self._reduce_chunks(
            draw.resamples(self),
            reduce,
            count=draw.count,
            streams=streams,
            values_each=inner,
            layout=self.layout.select(self.reads),
            reads=None,
            sizes=self.per_sample(draw.size),
        )

    def leave_one_out(self, estimate: Callable[["Batch"], Array]) -> Array:
        """The (R, units) values of `estimate` on each sample without each of its units.

        `estimate` gets a batch of such shortened samples, with all their columns, and returns a value for each.
        """
        return self._reduce_chunks(
            self.units.leave_one_out(self.source),
            lambda shortened, row: estimate(shortened),
            count=sum(self.units.strata),
            streams=self.streams.derive("jackknife"),
            values_each=JACKKNIFE_VALUES,
            layout=self.layout,
            reads=self.reads,
            sizes=self.per_sample(self.n),
        )

    def _reduce_chunks(
        self,
        chunks: Iterator[Chunk],
        reduce: Callable[["Batch", int], Array],
        *,
        count: int,
        streams: Streams,
        values_each: int,
        layout: Layout,
        reads: Positions | None,
        sizes: Array,
    ) -> Array:
        """The (R, count) values of `reduce` on batches cut from the chunks, whose n is their sample's in `sizes`."""
        out = np.empty((len(self), count))
        step = max(1, 4 * WORKING_SET // values_each)
        for row, part, values in chunks:
            for offset in range(0, len(values), step):
                resamples = values[offset : offset + step]
                start = part.start + offset
                piece = slice(start, start + len(resamples))
                inner_streams = streams.children(row, piece)
                inner = Batch(resamples, self.statistic, inner_streams, layout=layout, reads=reads, n=int(sizes[row]))
                out[row, piece] = reduce(inner, row)
        return out


@contextmanager
def failing_as(batch: Batch, other: Batch) -> Iterator[None]:
    """Within this block, the samples that fail in `other`, another form of `batch`, fail in `batch` itself."""
    try:
        yield
    except Undefined as error:
        if error.batch is other:
            error.batch = batch
        raise
