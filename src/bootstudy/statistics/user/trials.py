"""Trying a user's statistic before any work, for the mistakes that would give plausible numbers."""

from collections.abc import Callable

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Weighted


def refuse_erratic(statistic: Statistic, one_by_one: Callable[[Array], Array], samples: Array) -> None:
    try:
        together, again = statistic.compute(samples), statistic.compute(samples)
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


def misweighs(compute: Callable[[Array], Array], weighted: Weighted, sample: Array) -> bool:
    """Whether whole weights fail to act as repeated rows. Conventions may differ, so a little is allowed."""
    x = sample[..., :: -(-sample.shape[-1] // 200)]
    counts, repeated = np.random.default_rng(0).multinomial(n := x.shape[-1], np.full(n, 1 / n), 20), None
    try:
        with np.errstate(all="ignore"):
            repeated = compute(np.stack([np.repeat(x, one, axis=-1) for one in counts]))
            gaps = weighted(x[None], counts[None].astype(float))[0] - repeated
    except (Exception, SystemExit):
        return repeated is not None  # if it fails without weights too, the run says why
    gaps, values = gaps[np.isfinite(gaps)], repeated[np.isfinite(gaps)]
    return bool(len(gaps) and np.mean(gaps**2) > values.var() / 2 + 1e-20 * np.mean(values**2))
