"""Variations on drawing with replacement: in balance, and with noise."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field
from scipy import special

from bootstudy.components.options import Expression, Flag
from bootstudy.errors import OptionError
from bootstudy.numerics.arrays import Array, Chunk, Number, pieces, symmetric_root, total
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.populations import offsets_from
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.samples.units import as_chunks
from bootstudy.statistics.base import Statistic

MAX_BALANCED = 999_999_999


class Balanced(ResampleScheme, names=("balanced",)):
    """Shuffle B copies of the sample, so that each unit occurs B times in all (Davison and others 1986)."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=40, takes_units=True)

    def bind(self, context: SchemeContext) -> Scheme:
        context.need_full_size(self.name, "deals out whole copies of the sample")
        if context.resamples * max(context.units.strata) > MAX_BALANCED:
            raise ValueError(f"n times B is limited to {MAX_BALANCED:,} for the scheme balanced; use iid")
        return super().bind(context)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        """Some resamples at a time are dealt from what is left, which is the same as shuffling all at once."""
        streams = batch.streams.derive(f"{draw.purpose} in balance")
        for row, sample in enumerate(batch.sample):
            rng, decks = streams.generator(row), [np.full(size, draw.count) for size in batch.units.strata]
            for part in pieces(draw.count, batch.rows):
                picks = []
                for left in decks:
                    left -= (dealt := rng.multivariate_hypergeometric(left, (part.stop - part.start) * len(left)))
                    picks.append(rng.permutation(np.repeat(np.arange(len(left)), dealt)).reshape(-1, len(left)))
                yield from as_chunks(row, part.start, batch.units.take(sample, picks))


class Smoothed(ResampleScheme, names=("smoothed",)):
    """Draw with replacement, and add normal noise with the sample's covariance (Silverman and Young 1987)."""

    bandwidth: Expression | None = Field(
        default=None, description="The SD of the noise over that of the data, in n; by default Silverman's rule."
    )
    shrink: Flag = Field(default=True, description="Draw the values towards the mean, so that the variance is kept.")

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=30, reuses_observations=False)

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        if any(map(context.reads.levels_of, context.reads.all_positions)):
            raise ValueError("the scheme smoothed adds noise to numbers, and a column here holds text")
        if any(part.traits.end for part in context.statistic.parts_of_type(Statistic)):
            raise ValueError(f"the noise of the scheme smoothed has no end, and so no {context.statistic.name}")
        if not (factor := self._factor(context.units.n, context.reads.width)) > 0:
            raise OptionError("bandwidth", "the bandwidth must be positive; without noise the scheme is iid")
        if self.bandwidth is None:
            context.assume(
                f"At n = {context.units.n}, the scheme smoothed adds noise with {factor:.3g} times the sample's SD."
            )
        if context.reads.width > 1:
            return self.with_options(correction_here="the noise of several columns no longer depends on rounding")
        return self

    def moves(self, statistic: Statistic) -> str | None:
        """The noise keeps the mean, and with `shrink` the variance too."""
        of_means = statistic.shortcuts.of_means
        highest_kept_power = 2 if self.shrink else 1
        if of_means is not None and of_means.powers <= highest_kept_power:
            return None
        return "smoothing"

    def _factor(self, n: int, columns: int) -> float:
        return self.bandwidth(n) if self.bandwidth else float((n * (columns + 2) / 4) ** (-1 / (columns + 4)))

    def _noisy(self, sample: Array, values: Array, noise: Array) -> Array:
        """(k, c, m) values of a (c, n) sample, with standard normal noise of their shape."""
        factor, mean = self._factor(*sample.shape[::-1]), sample.mean(axis=-1, keepdims=True)
        d = sample - mean
        scales = np.sqrt(total(d * d) / d.shape[-1])
        d /= np.where(scales > 0, scales, 1)[:, None]
        root = factor * scales[:, None] * symmetric_root(np.array([total(d * one) for one in d]) / d.shape[-1])
        moved = values - mean + sum(root[:, j, None] * noise[:, j, None] for j in range(len(sample)))
        return np.asarray(mean + moved / (np.hypot(1, factor) if self.shrink else 1))

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        streams, samples = batch.streams.derive(f"noise for {draw.purpose}", draw.size), _by_column(batch.sample)
        for row, part, values in Iid().resamples(batch, Draw(Iid(), draw.size, draw.count, draw.purpose)):
            own = _by_column(values)
            noise = streams.children(row, part).generator(0).standard_normal(own.shape)
            yield row, part, self._noisy(samples[row], own, noise).reshape(values.shape)

    def offset(self, batch: Batch, size: Array | int) -> Number:
        if self.traits.shuffles(batch.statistic.traits):
            return 0.0
        return batch.cached((self, "offset"), lambda: offsets_from(self._populations(batch), batch, self))

    def _populations(self, batch: Batch) -> Iterator[Array]:
        """Each is taken as copies of the sample, in which every value gets a whole grid of noise."""
        copies = int(np.clip(4_000_000 // batch.sample[0].size, 2, 64))
        grid, streams = special.ndtri((np.arange(copies) + 0.5) / copies), batch.streams.derive("smoothed population")
        for row, sample in enumerate(_by_column(batch.sample)):
            noise = np.broadcast_to((grid / grid.std())[:, None, None], (copies, *sample.shape))
            whole = self._noisy(sample, sample[None], streams.generator(row).permuted(noise, axis=0))
            yield whole.swapaxes(0, 1).reshape(1, *batch.sample.shape[1:-1], -1)


def _by_column(samples: Array) -> Array:
    return samples.reshape(len(samples), -1, samples.shape[-1])
