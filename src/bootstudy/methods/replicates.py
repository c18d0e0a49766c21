"""The bootstrap distribution of a batch, from which intervals and standard errors are read."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.numerics.arrays import EPSILON, Array, Number, average, spread
from bootstudy.numerics.quantiles import QuantileRule, Ranked, rank
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid


@dataclass(eq=False)
class Replicates:
    """Replicates at size m, whose roots `scale * (replicate - centre)` stand in for estimate minus truth.

    `estimate`, `centre` and `scale`, which is tau(m)/tau(n), have one entry per sample.

    The object belongs to one application of one method, and keeps a record of it in `extreme`: every order statistic
    goes through `at_rank`, which marks the samples whose rank was at an end. The replicates themselves are cached on
    the batch, where methods share them, and never change.
    """

    batch: Batch
    draw: Draw
    estimate: Array
    centre: Array
    scale: Array
    rule: QuantileRule
    extreme: Array = field(init=False)
    """(R,): whether an order statistic that was read so far was the smallest or the largest. Look at it last."""

    def __post_init__(self) -> None:
        self.extreme = np.zeros(len(self.batch), bool)

    @property
    def values(self) -> Array:
        """The (R, B) replicates, NaN where the statistic is undefined on a resample."""
        return self.batch.replicates(self.draw)

    @property
    def count(self) -> Array | int:
        """How many resamples each sample has: (R,), or one number for all."""
        return self.draw.scheme.counts(self.batch, self.draw)

    @cached_property
    def ranked(self) -> Ranked:
        return self.batch.ranked(self.draw)

    @property
    def roots(self) -> Array:
        """The (R, B) roots, on the scale of the whole sample."""
        return np.asarray(self.scale[:, None] * (self.values - self.centre[:, None]))

    @property
    def mean(self) -> Array:
        return average(self.values)

    @property
    def sd(self) -> Array:
        return self.batch.cached((self.draw.key, "sd"), lambda: spread(self.values))

    def mark_extreme(self, samples: Array) -> None:
        """Add the samples of this (R,) mask to those that are `extreme`."""
        self.extreme[samples] = True

    def at_rank(self, position: Array, ranked: Ranked | None = None) -> Array:
        """The (R,) order statistics of the replicates, or of other `ranked` values of the same resamples.

        A sample whose position is at either end, or beyond it, is marked as `extreme`.
        """
        ranked = ranked or self.ranked
        self.mark_extreme((position <= 1) | (position >= ranked.valid))
        return ranked.at_rank(position)

    def quantile(self, p: Number, ranked: Ranked | None = None) -> Array:
        """The (R,) p-quantiles of the replicates, or of other `ranked` values. It marks samples as `at_rank` does."""
        ranked = ranked or self.ranked
        return self.at_rank(rank(self.rule, p, ranked.valid), ranked)

    def root_quantile(self, p: Number) -> Array:
        """The (R,) p-quantiles of the roots."""
        return np.asarray(self.scale * (self.quantile(p) - self.centre))

    def percentile(self, p: Number) -> Array:
        """The (R,) p-quantiles of the replicates, drawn towards the centre if m < n."""
        quantile = self.quantile(p)
        return np.where(self.scale == 1, quantile, self.centre + self.scale * (quantile - self.centre))

    def counts(self) -> Columns:
        """The columns `m` and `dropped`, and what the scheme chose. A sample fails if half are dropped.

        A replicate is dropped if it is undefined.
        """
        dropped = self.count - self.ranked.valid
        self.batch.require(2 * dropped < self.count, "half or more of the replicates are undefined")
        return {"m": self.batch.per_sample(self.draw.size), "dropped": dropped, **self.draw.scheme.choices(self.batch)}


def nested_errors(batch: Batch, draw: Draw, inner: int) -> Array:
    """(R, B) standard errors, each from `inner` resamples of one resample."""

    def error(resamples: Batch, _: int) -> Array:
        values = resamples.replicates(Draw(Iid(), resamples.n, inner))
        sd = spread(values)
        return np.where(sd > 4 * EPSILON * np.abs(average(values)), sd, 0)

    return batch.cached((draw.key, "nested errors", inner), lambda: batch.nested(draw, error, inner))
