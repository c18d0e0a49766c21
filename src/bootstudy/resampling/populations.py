"""The statistic of a population that a scheme has made from the sample, from one very large sample of it."""

from collections.abc import Iterable

import numpy as np

from bootstudy.numerics.arrays import Array, average, spread
from bootstudy.resampling.batch import Batch, Draw, Resampler


def offsets_from(large: Iterable[Array], batch: Batch, scheme: Resampler) -> Array:
    """How far each sample's own large sample, which is (1, [c,] size), moves the statistic."""
    own = batch.statistic.plug_in(batch.sample)
    if batch.statistic.runs_user_code:
        plain, repeated = np.empty((2, len(batch), 12))
        for row, part, values in Draw(scheme, batch.n, 12, "trial").resamples(batch):
            plain[row, part], repeated[row, part] = (batch.statistic.plug_in(np.tile(values, k)) for k in (1, 8))
        is_free = ~(np.sqrt(average((repeated - plain) ** 2)) > 1.5 * spread(plain))
        batch.require(is_free, "the statistic depends on the size of the sample, so this scheme has no centre for it")
    offsets = np.array([batch.statistic.plug_in(one)[0] for one in large]) - own
    batch.require(np.isfinite(offsets), "the statistic is undefined in the population that the scheme draws from")
    return np.asarray(offsets)
