"""Replicates at many sizes at once, each from the start of one full-size resample."""

from collections.abc import Iterator
from dataclasses import replace

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import WORKING_SET, Array, Chunk, pieces
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import FunctionOfMeans


def on_prefixes(statistic: Statistic, x: Array, indices: Indices, sizes: Array) -> Iterator[Chunk]:
    """For each sample, the (sizes, B) replicates on the first `sizes` draws of each resample, some sizes at a time."""
    of_means = statistic.shortcuts.of_means
    if of_means is not None:
        yield from _by_running_sums(of_means, x, indices, sizes)
        return
    for row in range(len(x)):
        sample = slice(row, row + 1)
        for slot in range(len(sizes)):
            part = slice(slot, slot + 1)
            yield row, part, statistic.resampled(x[sample], replace(indices[sample], sizes=sizes[part]))


def _by_running_sums(of_means: FunctionOfMeans, x: Array, indices: Indices, sizes: Array) -> Iterator[Chunk]:
    terms, centre = of_means.centred_terms(x)
    step = max(1, 32 * WORKING_SET // indices.count)  # every step draws all the indices again
    for start in range(0, len(sizes), step):
        for row, means in enumerate(indices.prefix_means(terms, sizes[start : start + step])):
            for piece in pieces(means.shape[1], len(terms) * indices.count):
                part = slice(start + piece.start, start + piece.stop)
                yield row, part, of_means.from_means(means[:, piece], centre[row : row + 1], sizes[part, None])
