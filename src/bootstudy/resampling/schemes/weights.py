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
    """The rows of a cluster share a weight."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(takes_units=True)

    def bind(self, context: SchemeContext) -> Scheme:
        context.need_full_size(self.name, "weights every unit")
        return super().bind(context)

    @abstractmethod
    def weights(self, streams: Streams, units: int) -> Array:
        """(streams, units) weights of mean 1, for one stratum."""

    def of_rows(self, streams: Streams, units: Units) -> Array:
        strata = [self.weights(streams.derive("stratum", place), size) for place, size in enumerate(units.strata)]
        return np.repeat(strata[0], units.sizes, axis=-1) if units.clusters else np.concatenate(strata, axis=-1)

    def weighted_replicates(self, batch: Batch, draw: Draw, weighted: Weighted) -> Array:
        streams, out = batch.streams.derive(f"{draw.purpose} by weights"), np.empty((len(batch), draw.count))
        for row in range(len(batch)):
            for part in pieces(draw.count, batch.rows, multiple=4):
                weights = self.of_rows(streams.children(row, part), batch.units)
                out[row, part] = weighted(batch.sample[row : row + 1], weights[None])[0]
        return out


class Bayesian(WeightPerUnit, names=("bayesian",)):
    """Weight the units by a flat Dirichlet vector (Rubin 1981)."""

    def weights(self, streams: Streams, units: int) -> Array:
        gaps = -np.log(streams.uniform(units) + 2.0**-54)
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
        streams, m = batch.streams.derive(f"{draw.purpose} by bags", draw.size), int(batch.each(draw.size)[0])
        roots = np.zeros((len(batch), draw.count))
        for row in range(len(batch)):
            for own in self._roots(batch.sample[row], weighted, streams.children(row, slice(0, self.bags)), m, draw):
                roots[row] += np.sort(own) / self.bags
        batch.require(np.isfinite(roots).all(axis=-1), "the statistic is undefined on a resample of a bag")
        return np.asarray(root_centre(batch.statistic, batch.sample, batch.estimate)[:, None] + roots)

    def _roots(self, x: Array, weighted: Weighted, bags: Streams, m: int, draw: Draw) -> Iterator[Array]:
        from bootstudy.engine.kernels import counts

        n, of_counts = x.shape[-1], bags.derive("counts")
        for number in range(self.bags):
            bag = np.ascontiguousarray(x[..., np.sort(bags.generator(number).choice(n, m, replace=False))])[None]
            parts = (of_counts.children(number, part).keys for part in pieces(draw.count, m, multiple=16))
            values = np.concatenate([weighted(bag, counts.multinomial(keys, n, m)[None])[0] for keys in parts])
            yield values - weighted(bag, np.full((1, 1, m), n / m))[0]
