"""A user's function as a scheme."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.samples.layout import Layout
from bootstudy.samples.units import as_chunks
from bootstudy.user_code.arguments import CallConvention, columns_of
from bootstudy.user_code.calling import global_generators
from bootstudy.user_code.function import UserComponent
from bootstudy.user_code.language import Language


class UserScheme(UserComponent, ResampleScheme):
    """`f(x, rng)` returns one resample, and `f(n, rng)` the rows of one. Either may ask for `m`.

    Only the second form serves clusters, which it then counts, and groups, for each of which it is called.
    """

    offers = ("rng", "n", "m")

    @property
    def traits(self) -> SchemeTraits:
        gives_indices = not self.function.required(besides=self.offers)
        return SchemeTraits(cost=200, reuses_observations=False, takes_units=gives_indices)

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        if context.m != context.units.n and "m" not in self.function.parameters:
            raise ValueError(f"the scheme {self.name} has no parameter `m`, so it needs m = n")
        return self

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        layout = batch.layout.select(batch.reads)
        streams = batch.streams.derive(draw.purpose, draw.size)
        convention = CallConvention.plan(self, layout, layout.all_positions)
        for row, (sample, m) in enumerate(zip(batch.sample, batch.per_sample(draw.size).tolist(), strict=True)):
            rng = streams.generator(row)
            strata = list(zip(batch.units.strata, map(int, batch.units.shares(m)), strict=True))
            for part in pieces(draw.count, m * layout.width):
                results = self._call(convention, sample, rng, strata, count=part.stop - part.start)
                if convention.form == "nothing":
                    picks = []
                    for stratum_results, (size, share) in zip(results, strata, strict=True):
                        indices = [_as_indices(result, size, share, convention.language) for result in stratum_results]
                        picks.append(np.stack(indices))
                    yield from as_chunks(row, part.start, batch.units.take(sample, picks))
                else:  # a function that is given the sample serves independent rows, which are one stratum
                    resamples = [_as_resample(result, sample, m, layout, convention) for result in results[0]]
                    yield row, part, np.stack(resamples)

    def _call(
        self,
        convention: CallConvention,
        sample: Array,
        rng: np.random.Generator,
        strata: list[tuple[int, int]],
        count: int,
    ) -> list[list[Any]]:
        """The results of `count` calls of the function for each stratum, which is given as its n and its m."""
        results = []
        with global_generators() as seed:
            seed(rng)
            for n, m in strata:
                samples = (convention.arguments(sample) for _ in range(count))
                results.append(self.function.call_on_samples(samples, rng=rng, n=n, m=m))
        return results


def _as_indices(result: Any, n: int, m: int, language: Language) -> Array:
    """What the function returned, checked to be m of n units, as indices from 0."""
    units = language.whole_numbers(result)
    first = language.first_row
    if units.shape != (m,) or units.dtype.kind not in "iu" or units.min() < first or units.max() >= first + n:
        span = "from 1 to n" if first else "from 0 to n - 1"
        raise ValueError(f"a scheme that is not given the sample must return m = {m} whole numbers {span}")
    return units.astype(np.int64) - first


def _as_resample(result: Any, sample: Array, m: int, layout: Layout, convention: CallConvention) -> Array:
    """What the function returned, checked, as a ([c,] m) resample with its columns in the sample's order.

    Columns with names are matched by those. A tuple holds the columns in the order of the function's parameters.
    """
    values, names = columns_of(result)
    is_tuple_of_columns = isinstance(result, tuple) and values.ndim > 1
    if not is_tuple_of_columns:
        values = values.T
    shape = (*sample.shape[:-1], m)
    if values.shape not in ((layout.width, m), shape):
        raise ValueError(f"a scheme must return m = {m} rows of {layout.describe()}, not the shape {values.T.shape}")
    if names and layout.names:
        values = values[np.argsort([layout.position(name) for name in names])]
    elif is_tuple_of_columns:
        values = values[np.argsort(convention.positions)]
    return values.reshape(shape)
