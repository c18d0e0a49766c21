"""What a few arrangements of a trial sample show of a permutation test, before any work."""

from collections.abc import Iterator

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.resampling.rearranging import Relabelling
from bootstudy.samples.layout import Layout
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.calling import user_code_scope


def never_moves(statistic: Statistic, sample: Array, layout: Layout, permute: str) -> bool:
    """Whether the arrangements leave the statistic as it is, on this sample and on one without its ties."""
    if not _is_unmoved(statistic, sample, permute):
        return False
    untied = sample.copy()
    rng = np.random.default_rng(0)
    for j in layout.all_positions:
        if not layout.levels_of(j):
            scale = np.ptp(sample[j]) or abs(sample[j, 0]) or 1  # the first that is not 0
            untied[j] += scale * rng.random(sample.shape[-1])
    # A statistic of 0 and 1 has no value on the second sample, so the first must have shown enough.
    if np.isnan(_value(statistic, untied)):
        return all(np.unique(column).size > 1 for column in sample) and sample.shape[-1] >= 10
    return _is_unmoved(statistic, untied, permute)


def is_off_centre(statistic: Statistic, sample: Array, permute: str) -> bool:
    """Whether the statistic has a direction, and its values over the arrangements lie clearly to one side of 0."""
    if permute != "column" and np.isclose(_value(statistic, sample), _value(statistic, _reversed(sample, permute))):
        return False  # a distance or an F ratio, of which only large values speak against the null
    values = np.array([_value(statistic, arranged) for arranged in _arrangements(sample, permute, 100)])
    values = values[np.isfinite(values)]
    if len(values) < 50 or not np.ptp(values):
        return False
    has_one_sign = values.min() >= 0 or values.max() <= 0
    return bool(has_one_sign or abs(values.mean()) > values.std() / 2)  # five standard errors of that mean


def _is_unmoved(statistic: Statistic, sample: Array, permute: str) -> bool:
    observed = _value(statistic, sample)
    others = (_value(statistic, arranged) for arranged in _arrangements(sample, permute, 40))
    return all(np.isclose(value, observed, rtol=1e-9, atol=0) for value in others)


def _arrangements(sample: Array, permute: str, count: int) -> Iterator[Array]:
    rng = np.random.default_rng(0)
    rows = sample.shape[-1]
    for _ in range(count):
        if permute == "signs":
            yield np.where(rng.random(rows) < 0.5, sample, sample[::-1])
        else:  # the last column, which numbers the groups or is the second of two, meets other rows
            yield Relabelling().arranged(sample, rng.permutation(rows)[None])[0]


def _reversed(sample: Array, permute: str) -> Array:
    """The sample with its groups, or the two columns of its pairs, in the opposite order."""
    if permute == "signs":
        return sample[::-1]
    return np.vstack([sample[:-1, ::-1], sample[-1].max() - sample[-1, ::-1]])


def _value(statistic: Statistic, sample: Array) -> float:
    try:
        with user_code_scope(statistic.runs_user_code), np.errstate(all="ignore"):
            return float(statistic.compute(np.ascontiguousarray(sample)[None])[0])
    except (Exception, SystemExit):  # a user's function need not take every sample; the run counts its failures
        return np.nan
