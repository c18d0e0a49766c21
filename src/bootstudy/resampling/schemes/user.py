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


class UserScheme(UserComponent, ResampleScheme):
    """`f(x, rng)` returns one resample, and `f(n, rng)` the rows of one, counted from 0. Either may ask for `m`.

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
        layout, streams = batch.layout.select(batch.reads), batch.streams.derive(draw.purpose, draw.size)
        handover = CallConvention.plan(self, layout, layout.all_positions)
        for row, (sample, m) in enumerate(zip(batch.sample, batch.each(draw.size).tolist(), strict=True)):
            rng = streams.generator(row)
            shares = [*zip(batch.units.strata, map(int, batch.units.shares(m)), strict=True)]
            for part in pieces(draw.count, m * layout.width):
                with global_generators() as seed:
                    seed(rng)
                    drawn = [
                        [
                            self.function.call_on_sample(handover.arguments(sample), rng=rng, n=n, m=k)
                            for _ in range(part.start, part.stop)
                        ]
                        for n, k in shares
                    ]
                if handover.form == "nothing":
                    picks = [
                        np.stack([_units(one, *share) for one in own]) for own, share in zip(drawn, shares, strict=True)
                    ]
                    yield from as_chunks(row, part.start, batch.units.take(sample, picks))
                else:
                    yield row, part, np.stack([_values(one, sample, m, layout, handover) for one in drawn[0]])


def _units(result: Any, n: int, m: int) -> Array:
    units = np.asarray(result)
    if units.shape != (m,) or units.dtype.kind not in "iu" or units.min() < 0 or units.max() >= n:
        raise ValueError(f"a scheme that is not given the sample must return m = {m} whole numbers from 0 to n - 1")
    return units.astype(np.int64)


def _values(result: Any, sample: Array, m: int, layout: Layout, handover: CallConvention) -> Array:
    """A tuple holds the columns in the order of the function's parameters."""
    values, names = columns_of(result)
    in_turn = isinstance(result, tuple) and values.ndim > 1
    values = values if in_turn else values.T
    if values.shape not in ((layout.width, m), (*sample.shape[:-1], m)):
        raise ValueError(f"a scheme must return m = {m} rows of {layout.describe()}, not the shape {values.T.shape}")
    order = [*map(layout.position, names)] if names and layout.names else handover.positions if in_turn else None
    if order is not None:
        values = values[np.argsort(order)]
    return values.reshape(*sample.shape[:-1], m)
