"""The statistic of a population that a scheme has made from the sample, from one very large sample of it."""

from collections.abc import Iterable

import numpy as np

from bootstudy.numerics.arrays import Array, average, spread
from bootstudy.resampling.batch import Batch, Draw, Resampler

TRIAL_RESAMPLES = 12
TRIAL_COPIES = 8


def offsets_from(large_samples: Iterable[Array], batch: Batch, scheme: Resampler) -> Array:
    """The (R,) amounts by which the statistic of the scheme's populations exceeds that of the samples.

    Each sample's population is represented by one large sample of it, of shape (1, [c,] size).
    """
    statistic = batch.statistic
    of_samples = statistic.plug_in(batch.sample)
    if statistic.runs_user_code:
        reason = "the statistic depends on the size of the sample, so this scheme has no centre for it"
        batch.require(~_depends_on_size(batch, scheme), reason)
    offsets = np.array([statistic.plug_in(large)[0] for large in large_samples]) - of_samples
    batch.require(np.isfinite(offsets), "the statistic is undefined in the population that the scheme draws from")
    return np.asarray(offsets)


def _depends_on_size(batch: Batch, scheme: Resampler) -> Array:
    """The (R,) mask of the samples where repeating a resample moves the statistic by more than resamples differ."""
    plain, repeated = np.empty((2, len(batch), TRIAL_RESAMPLES))
    for row, part, values in Draw(scheme, batch.n, TRIAL_RESAMPLES, "trial").resamples(batch):
        plain[row, part] = batch.statistic.plug_in(np.copy(values))
        repeated[row, part] = batch.statistic.plug_in(np.tile(values, TRIAL_COPIES))
    return np.asarray(np.sqrt(average((repeated - plain) ** 2)) > 1.5 * spread(plain))
