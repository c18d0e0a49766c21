"""Schemes that give the rows random weights, and so never make a resample."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bootstudy.components.options import Whole
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Number, pieces, total
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic, root_centre
from bootstudy.statistics.capabilities import Weighted


class WeightScheme(Scheme):
    """A scheme that computes the statistic under random weights of the rows."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(weights_rows=True)

    def bind(self, context: SchemeContext) -> Scheme:
        statistic = context.statistic
        if statistic.weighted is None:
            advice = statistic.traits.weights_advice
            fix = f"{advice}. Or use iid" if advice else "use iid"
            raise ValueError(f"the scheme {self.name} weights the rows, and {statistic.name} takes no weights; {fix}")
        return super().bind(context)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        weighted = statistic.weighted
        assert weighted is not None  # as binding has made sure
        return self.weighted_replicates(batch, draw, weighted)

    @abstractmethod
    def weighted_replicates(self, batch: Batch, draw: Draw, weighted: Weighted) -> Array:
        """The (R, B) replicates of the statistic that has this weighted form."""


class WeightPerUnit(WeightScheme):
    """A scheme that draws one weight for each unit, so that the rows of a cluster share theirs."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(takes_units=True)

    def bind(self, context: SchemeContext) -> Scheme:
        context.need_full_size(self.name, "weights every unit")
        return super().bind(context)

    @abstractmethod
    def weights(self, streams: Streams, units: int) -> Array:
        """The (streams, units) random weights of one stratum, which have mean 1."""

    def of_rows(self, streams: Streams, units: Units) -> Array:
        """The (streams, rows) weights of the rows: one resample for each stream."""
        by_stratum = [self.weights(streams.derive("stratum", place), size) for place, size in enumerate(units.strata)]
        if units.clusters:
            return np.repeat(by_stratum[0], units.sizes, axis=-1)
        return np.concatenate(by_stratum, axis=-1)

    def weighted_replicates(self, batch: Batch, draw: Draw, weighted: Weighted) -> Array:
        streams = batch.streams.derive(f"{draw.purpose} by weights")
        out = np.empty((len(batch), draw.count))
        for row in range(len(batch)):
            for part in pieces(draw.count, batch.rows, multiple=4):
                weights = self.of_rows(streams.children(row, part), batch.units)
                out[row, part] = weighted(batch.sample[row : row + 1], weights[None])[0]
        return out


class Bayesian(WeightPerUnit, names=("bayesian",)):
    """Weight the units by a flat Dirichlet vector (Rubin 1981)."""

    def weights(self, streams: Streams, units: int) -> Array:
        gaps = -np.log(streams.uniform(units) + 2.0**-54)  # exponential, and finite even if a uniform number is 0
        return np.asarray(gaps * (units / total(gaps))[:, None])


class Poisson(WeightPerUnit, names=("poisson",)):
    """Count each unit a Poisson number of times, with mean 1. The size of a resample is then random."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=8)

    def weights(self, streams: Streams, units: int) -> Array:
        from bootstudy.engine.kernels import counts  # not at the top, since it loads Numba

        return counts.poisson(streams.keys, 1.0, units)


class LittleBags(WeightScheme, names=("little_bags",)):
    """Draw B resamples of size n, as counts, from each of some subsamples of m rows (Kleiner and others 2014)."""

    bags: Whole = Field(default=20, ge=1, le=10_000, description="How many subsamples.")

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(
            cost=8 * self.bags, default_size="n^0.7", needs_rate=False, pairs_replicates=False
        )

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        if context.m is None:
            raise ValueError("the scheme little_bags needs a fixed m, not a rule")
        if context.m < 2:
            raise ValueError("a bag of one row shows no uncertainty; raise m")
        return self

    def effective_size(self, m: Number, n: int) -> Number:
        return np.full(np.shape(m), n)

    def weighted_replicates(self, batch: Batch, draw: Draw, weighted: Weighted) -> Array:
        """Replicate j is the estimate plus the mean of the bags' j-th smallest roots: so quantiles are averaged."""
        streams = batch.streams.derive(f"{draw.purpose} by bags", draw.size)
        m = int(batch.per_sample(draw.size)[0])
        roots = np.zeros((len(batch), draw.count))
        for row in range(len(batch)):
            bag_streams = streams.children(row, slice(0, self.bags))
            for bag_roots in self._roots_by_bag(batch.sample[row], weighted, bag_streams, m, draw.count):
                roots[row] += np.sort(bag_roots) / self.bags
        batch.require(np.isfinite(roots).all(axis=-1), "the statistic is undefined on a resample of a bag")
        return np.asarray(root_centre(batch.statistic, batch.sample, batch.estimate)[:, None] + roots)

    def _roots_by_bag(self, sample: Array, weighted: Weighted, streams: Streams, m: int, count: int) -> Iterator[Array]:
        """For each bag of m rows of one sample, the (count,) replicates less the bag's own value."""
        from bootstudy.engine.kernels import counts

        n = sample.shape[-1]
        count_streams = streams.derive("counts")
        for number in range(self.bags):
            rows = np.sort(streams.generator(number).choice(n, m, replace=False))
            bag = np.ascontiguousarray(sample[..., rows])[None]
            replicates = []
            for part in pieces(count, m, multiple=16):
                weights = counts.multinomial(count_streams.children(number, part).keys, n, m)
                replicates.append(weighted(bag, weights[None])[0])
            equal_weights = np.full((1, 1, m), n / m)
            yield np.concatenate(replicates) - weighted(bag, equal_weights)[0]
