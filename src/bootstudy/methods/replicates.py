"""The bootstrap distribution of a batch, from which intervals and standard errors are read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.numerics.arrays import EPSILON, Array, Number, average, spread
from bootstudy.numerics.quantiles import QuantileRule, Ranked, rank
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid


@dataclass(frozen=True)
class Replicates:
    """Replicates at size m, whose roots `scale * (replicate - centre)` stand in for estimate minus truth.

    `estimate`, `centre` and `scale`, which is tau(m)/tau(n), have one entry per sample.
    """

    batch: Batch
    draw: Draw
    estimate: Array
    centre: Array
    scale: Array
    rule: QuantileRule

    @property
    def values(self) -> Array:
        """(R, B), NaN where the statistic is undefined on a resample."""
        return self.batch.replicates(self.draw)

    @property
    def count(self) -> Array | int:
        return self.draw.scheme.counts(self.batch, self.draw)

    @cached_property
    def ranked(self) -> Ranked:
        return self.batch.ranked(self.draw)

    @property
    def roots(self) -> Array:
        return np.asarray(self.scale[:, None] * (self.values - self.centre[:, None]))

    @property
    def mean(self) -> Array:
        return average(self.values)

    @property
    def sd(self) -> Array:
        return self.batch.cached((self.draw.key, "sd"), lambda: spread(self.values))

    @cached_property
    def extreme(self) -> Array:
        """The samples for which a quantile read so far was the smallest or the largest value there is."""
        return np.zeros(len(self.batch), bool)

    def at_rank(self, position: Array, ranked: Ranked | None = None) -> Array:
        """An order statistic of the replicates, or of `ranked` values of the same resamples."""
        ranked = ranked or self.ranked
        self.extreme[(position <= 1) | (position >= ranked.valid)] = True
        return ranked.at_rank(position)

    def quantile(self, p: Number, ranked: Ranked | None = None) -> Array:
        return self.at_rank(rank(self.rule, p, (ranked or self.ranked).valid), ranked)

    def root_quantile(self, p: Number) -> Array:
        return np.asarray(self.scale * (self.quantile(p) - self.centre))

    def percentile(self, p: Number) -> Array:
        """A quantile of the replicates, drawn towards the centre if m < n."""
        quantile = self.quantile(p)
        return np.where(self.scale == 1, quantile, self.centre + self.scale * (quantile - self.centre))

    def counts(self) -> Columns:
        """m, how many replicates are undefined and so left out, and what the scheme chose."""
        dropped = self.count - self.ranked.valid
        self.batch.require(2 * dropped < self.count, "half or more of the replicates are undefined")
        return {"m": self.batch.each(self.draw.size), "dropped": dropped, **self.draw.scheme.choices(self.batch)}


def nested_errors(batch: Batch, draw: Draw, inner: int) -> Array:
    """(R, B) standard errors, each from `inner` resamples of one resample."""

    def error(resamples: Batch, _: int) -> Array:
        values = resamples.replicates(Draw(Iid(), resamples.n, inner))
        sd = spread(values)
        return np.where(sd > 4 * EPSILON * np.abs(average(values)), sd, 0)

    return batch.cached((draw.key, "nested errors", inner), lambda: batch.nested(draw, error, inner))
