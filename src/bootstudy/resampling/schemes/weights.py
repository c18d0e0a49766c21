"""Schemes that give the rows random weights, and so never make a resample."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bootstudy.components.options import Whole
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Number, pieces, total
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Scheme, SchemeContext
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic


class WeightScheme(Scheme):
    gives_resamples = False

    def bind(self, context: SchemeContext) -> Scheme:
        if not context.statistic.takes_weights:
            mend = "".join(
                f"{text}. Or " for part in context.statistic.parts() if (text := getattr(part, "to_take_weights", ""))
            )
            raise ValueError(
                f"the scheme {self.name} weights the rows, and {context.statistic.name} takes no weights; {mend}use iid"
            )
        return super().bind(context)


class WeightPerUnit(WeightScheme):
    """The rows of a cluster share a weight."""

    takes_units = True

    def bind(self, context: SchemeContext) -> Scheme:
        context.need_full_size(self, "weights every unit")
        return super().bind(context)

    @abstractmethod
    def weights(self, streams: Streams, units: int) -> Array:
        """(streams, units) weights of mean 1, for one stratum."""

    def of_rows(self, streams: Streams, units: Units) -> Array:
        strata = [self.weights(streams.derive("stratum", place), size) for place, size in enumerate(units.strata)]
        return np.repeat(strata[0], units.sizes, axis=-1) if units.clusters else np.concatenate(strata, axis=-1)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        streams, out = batch.streams.derive(f"{draw.purpose} by weights"), np.empty((len(batch), draw.count))
        for row in range(len(batch)):
            for part in pieces(draw.count, batch.rows, multiple=4):
                weights = self.of_rows(streams.children(row, part), batch.units)
                out[row, part] = statistic.weighted(batch.sample[row : row + 1], weights[None])[0]
        return out


class Bayesian(WeightPerUnit, names=("bayesian",)):
    """Weight the units by a flat Dirichlet vector (Rubin 1981)."""

    def weights(self, streams: Streams, units: int) -> Array:
        gaps = -np.log(streams.uniform(units) + 2.0**-54)
        return np.asarray(gaps * (units / total(gaps))[:, None])


class Poisson(WeightPerUnit, names=("poisson",)):
    """Count each unit a Poisson number of times, with mean 1. The size of a resample is then random."""

    cost = 8

    def weights(self, streams: Streams, units: int) -> Array:
        from bootstudy.engine.kernels import counts  # not at the top, since it loads Numba

        return counts.poisson(streams.keys, 1.0, units)


class LittleBags(WeightScheme, names=("little_bags",)):
    """Draw B resamples of size n, as counts, from each of some subsamples of m rows (Kleiner and others 2014)."""

    usual_size = "n^0.7"
    needs_rate = pairs_replicates = False

    bags: Whole = Field(default=20, ge=1, le=10_000, description="How many subsamples.")

    @property
    def cost(self) -> float:  # type: ignore[override]
        return 8 * self.bags

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        if m is None:
            raise ValueError("the scheme little_bags needs a fixed m, not a rule")
        if m < 2:
            raise ValueError("a bag of one row shows no uncertainty; raise m")

    def effective_size(self, m: Number, n: int) -> Number:
        return np.full(np.shape(m), n)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        """Replicate j is the estimate plus the mean of the bags' j-th smallest roots: so quantiles are averaged."""
        streams, m = batch.streams.derive(f"{draw.purpose} by bags", draw.size), int(batch.each(draw.size)[0])
        roots = np.zeros((len(batch), draw.count))
        for row in range(len(batch)):
            for own in self._roots(batch.sample[row], statistic, streams.children(row, slice(0, self.bags)), m, draw):
                roots[row] += np.sort(own) / self.bags
        batch.require(np.isfinite(roots).all(axis=-1), "the statistic is undefined on a resample of a bag")
        return np.asarray(statistic.root_centre(batch.sample, batch.estimate)[:, None] + roots)

    def _roots(self, x: Array, statistic: Statistic, bags: Streams, m: int, draw: Draw) -> Iterator[Array]:
        from bootstudy.engine.kernels import counts

        n, of_counts = x.shape[-1], bags.derive("counts")
        for number in range(self.bags):
            bag = np.ascontiguousarray(x[..., np.sort(bags.generator(number).choice(n, m, replace=False))])[None]
            parts = (of_counts.children(number, part).keys for part in pieces(draw.count, m, multiple=16))
            values = np.concatenate(
                [statistic.weighted(bag, counts.multinomial(keys, n, m)[None])[0] for keys in parts]
            )
            yield values - statistic.weighted(bag, np.full((1, 1, m), n / m))[0]
