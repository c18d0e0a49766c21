"""Trying a user's statistic before any work, for the mistakes that would give plausible numbers."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Weighted

# On so many resamples a compiled function is compared with Python.
TRIAL_RESAMPLES = 45


def refuse_erratic(statistic: Statistic, one_by_one: Callable[[Array], Array], samples: Array) -> None:
    """Refuse a statistic that is random, or that gives other values for a stack of samples than one by one."""
    try:
        together = statistic.compute(samples)
        again = statistic.compute(samples)
        apart = one_by_one(samples.copy())
    except (Exception, SystemExit):
        return  # the run counts failures and gives their reasons
    if not np.array_equal(together, again, equal_nan=True):
        raise ValueError(f"{statistic.name} gives two values for one sample; a statistic must not be random")
    if not np.allclose(together, apart, rtol=1e-6, atol=1e-9 * np.abs(samples).max(), equal_nan=True):
        raise ValueError(
            f"{statistic.name} gives other values for a stack of samples than for each alone; "
            "pass `axis` to every reduction in it, or drop the parameter"
        )


def weights_differ_from_repeats(compute: Callable[[Array], Array], weighted: Weighted, sample: Array) -> bool:
    """Whether whole weights fail to act as repeated rows. Conventions may differ, so a little is allowed."""
    step = math.ceil(sample.shape[-1] / 200)
    x = sample[..., ::step]  # 200 rows at most
    n = x.shape[-1]
    weightings = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), size=20)
    with np.errstate(all="ignore"):
        try:
            on_repeats = compute(np.stack([np.repeat(x, counts, axis=-1) for counts in weightings]))
        except (Exception, SystemExit):
            return False  # it fails without weights too, and the run says why
        try:
            gaps = weighted(x[None], weightings[None].astype(float))[0] - on_repeats
        except (Exception, SystemExit):
            return True
    is_finite = np.isfinite(gaps)
    if not is_finite.any():
        return False
    values = on_repeats[is_finite]
    return bool(np.mean(gaps[is_finite] ** 2) > values.var() / 2 + 1e-20 * np.mean(values**2))


def trial_resamples(sample: Array, strata: Sequence[Array]) -> list[Array]:
    """Resamples from each of these sets of rows, and then the whole sample. Small ones bring out the odd cases."""
    rng = np.random.default_rng(0)
    resamples = []
    for number in range(TRIAL_RESAMPLES):
        picks = [rng.choice(rows, _trial_size(len(rows), halvings=number % 3)) for rows in strata]
        resamples.append(sample[..., np.concatenate(picks)])
    return [*resamples, sample]


def _trial_size(rows: int, halvings: int) -> int:
    """The rows of a stratum, or 200 if it has more, halved so many times but not to below 8."""
    return max(min(rows, 8), min(rows, 200) // 2**halvings)
