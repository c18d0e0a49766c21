"""Trying a statistic and a distribution before any work."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import alike
from bootstudy.user_code.calling import one_line
from bootstudy.user_code.guarding import Stopped, attempt
from bootstudy.user_code.patience import TooSlow, within

# How many seconds the trials of a user's sampler may take.
PATIENCE = 2.0


def trial_sample(distribution: Distribution, n: int, fewest: int) -> Array:
    """A few samples on which to try a statistic. A slow built-in distribution gives them just the `fewest` values."""
    if not distribution.runs_user_code:
        with suppress(TooSlow):
            return within(0.3, partial(_some_samples, distribution, n))
        n = fewest
    return _some_samples(distribution, n)


def many_samples(distribution: Distribution, n: int, rows: int) -> Array:
    """Enough samples to show the rare values of a category too: about 20,000 rows, if each has so many `rows`."""
    return _some_samples(distribution, n, min(max(3, 20_000 // rows), 400))


def _some_samples(distribution: Distribution, n: int, count: int = 3) -> Array:
    drawn = list(itertools.islice(_samples(distribution, n, range(count + 17)), count))
    if not drawn:
        raise ValueError(f"no sample could be drawn: {next(_draws(distribution, n, [0]))}")
    return np.concatenate([one for one in drawn if alike(one, drawn[0], distribution.structure)])


def _draws(distribution: Distribution, n: int, seeds: Iterable[int]) -> Iterator[Any]:
    """For each seed a sample, or the reason why there is none."""
    for seed in seeds:
        try:
            with np.errstate(all="ignore"):
                draw: Any = distribution.draw(np.random.default_rng(seed), 1, n).astype(float)
        except (Exception, SystemExit) as error:
            draw = one_line(f"{type(error).__name__}: {error}")
        yield draw


def _samples(distribution: Distribution, n: int, seeds: Iterable[int]) -> Iterator[Array]:
    """Those that could be drawn."""
    return (draw for draw in _draws(distribution, n, seeds) if not isinstance(draw, str))


def _differ(distribution: Distribution, n: int, seeds: Iterable[int]) -> bool | None:
    """Whether two of the samples differ. None if there was too little time to tell."""
    with suppress(TooSlow, Stopped):
        trial = partial(_two_differ, distribution, n, seeds)
        return attempt(trial, runs_user_code=distribution.runs_user_code, patience=PATIENCE)
    return None


def _two_differ(distribution: Distribution, n: int, seeds: Iterable[int]) -> bool | None:
    samples = _samples(distribution, n, seeds)
    first, answer = next(samples, None), None
    for sample in samples:
        if not np.array_equal(sample, first, equal_nan=True):  # type: ignore[arg-type]
            return True
        answer = False
    return answer


def repeats_itself(distribution: Distribution, n: int) -> bool:
    """Whether every seed gives the same sample. Rare events make many constant samples, so those are tried longer."""
    sample = _some_samples(distribution, n)[0]
    return _differ(distribution, n, range(5000 if np.ptp(sample) == 0 else 10)) is False


def ignores_its_seed(distribution: Distribution, n: int) -> bool:
    """Whether one seed gives several samples, as from a generator of the sampler's own."""
    return bool(_differ(distribution, n, [0, 0, 0]))


def large_sample(distribution: Distribution, n: int) -> Array:
    """Up to 50,000 values from samples of size n, or what a second gives."""
    with suppress(TooSlow, Stopped):
        trial = partial(_drawn_in_a_second, distribution, n)
        return attempt(trial, runs_user_code=distribution.runs_user_code, patience=PATIENCE)
    return np.zeros(1)


def _drawn_in_a_second(distribution: Distribution, n: int) -> Array:
    drawn, deadline = [], time.monotonic() + 1
    for draw in _samples(distribution, n, range(math.ceil(50_000 / n))):
        if np.isfinite(draw).all():
            drawn.append(draw[0])
        if time.monotonic() > deadline:
            break
    return np.concatenate(drawn, axis=-1) if drawn else np.zeros(1)


def depends_on_n(distribution: Distribution, n: int) -> bool:
    """Whether a user's samples of size n clearly differ from large ones in the level or the spread of their ranks.

    Whole samples are compared, since the values within one may be dependent.
    """
    if not distribution.runs_user_code or distribution.structure != "rows":
        return False
    with suppress(TooSlow, Stopped):
        return attempt(partial(_small_differ_from_large, distribution, n), runs_user_code=True, patience=1.5 * PATIENCE)
    return False


def _small_differ_from_large(distribution: Distribution, n: int) -> bool:
    small, large = (
        [np.atleast_2d(draw[0]) for draw in _samples(distribution, size, seeds)]
        for size, seeds in ((n, range(min(400, 10**6 // n))), (50_000, range(400, 412)))
    )
    if min(len(small), len(large)) < 10:
        return False
    pooled = np.sort(np.concatenate(large, axis=-1)[:, ::20], axis=-1)

    def scores(sample: Array) -> Array:
        ranks = np.array([np.searchsorted(*pair) for pair in zip(pooled, sample, strict=True)]) / pooled.shape[1]
        return np.concatenate([ranks.mean(axis=-1), np.abs(ranks - 0.5).mean(axis=-1)])

    a, b = (np.array([scores(sample) for sample in samples]) for samples in (small, large))
    error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
    slack = 0.002 if len(pooled) == 1 else 1 / n  # a fixed design differs by this much from its limit
    return bool(np.any(np.abs(a.mean(axis=0) - b.mean(axis=0)) > 6 * error + slack))
