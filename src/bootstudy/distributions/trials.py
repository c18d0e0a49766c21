"""Trying a statistic and a distribution before any work."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import alike
from bootstudy.user_code.calling import one_line
from bootstudy.user_code.guarding import Stopped, attempt
from bootstudy.user_code.patience import TooSlow, run_within

# How many seconds the trials of a user's sampler may take.
PATIENCE = 2.0


def trial_sample(distribution: Distribution, n: int, fewest: int) -> Array:
    """A few samples on which to try a statistic. A slow built-in distribution gives them just the `fewest` values."""
    if distribution.runs_user_code:
        return _stacked_samples(distribution, n)
    with suppress(TooSlow):
        return run_within(0.3, partial(_stacked_samples, distribution, n))
    return _stacked_samples(distribution, fewest)


def many_samples(distribution: Distribution, n: int, rows: int) -> Array:
    """Enough samples to show the rare values of a category too: about 20,000 rows, if each has so many `rows`."""
    count = min(max(3, 20_000 // rows), 400)
    return _stacked_samples(distribution, n, count)


def _stacked_samples(distribution: Distribution, n: int, count: int = 3) -> Array:
    """Up to `count` samples in one array. Those whose groups or clusters differ from the first's are left out."""
    seeds = range(count + 17)  # some to spare, since drawing can fail
    samples = list(itertools.islice(_samples(distribution, n, seeds), count))
    if not samples:
        raise ValueError(f"no sample could be drawn: {_sample_or_failure(distribution, n, seed=0)}")
    return np.concatenate([sample for sample in samples if alike(sample, samples[0], distribution.structure)])


def _sample_or_failure(distribution: Distribution, n: int, seed: int) -> Array | str:
    """The (1, [c,] rows) sample that this seed gives, or the reason why there is none."""
    try:
        with np.errstate(all="ignore"):
            return distribution.draw(np.random.default_rng(seed), 1, n).astype(float)
    except (Exception, SystemExit) as error:
        return one_line(f"{type(error).__name__}: {error}")


def _samples(distribution: Distribution, n: int, seeds: Iterable[int]) -> Iterator[Array]:
    """A (1, [c,] rows) sample for each seed with which one can be drawn."""
    for seed in seeds:
        sample = _sample_or_failure(distribution, n, seed)
        if not isinstance(sample, str):
            yield sample


def repeats_itself(distribution: Distribution, n: int) -> bool:
    """Whether every seed gives the same sample. Rare events make many constant samples, so those are tried longer."""
    is_constant = np.ptp(_stacked_samples(distribution, n)[0]) == 0
    seeds = range(5000 if is_constant else 10)
    return _samples_differ_within_patience(distribution, n, seeds) is False


def ignores_its_seed(distribution: Distribution, n: int) -> bool:
    """Whether one seed gives several samples, as from a generator of the sampler's own."""
    return _samples_differ_within_patience(distribution, n, seeds=[0, 0, 0]) is True


def _samples_differ_within_patience(distribution: Distribution, n: int, seeds: Iterable[int]) -> bool | None:
    """Whether two of the samples with these seeds differ. None if there was too little time to tell."""
    with suppress(TooSlow, Stopped):
        trial = partial(_samples_differ, distribution, n, seeds)
        return attempt(trial, runs_user_code=distribution.runs_user_code, patience=PATIENCE)
    return None


def _samples_differ(distribution: Distribution, n: int, seeds: Iterable[int]) -> bool | None:
    """Whether two of the samples with these seeds differ. None if fewer than two could be drawn."""
    has_compared = False
    for earlier, later in itertools.pairwise(_samples(distribution, n, seeds)):
        if not np.array_equal(earlier, later, equal_nan=True):
            return True
        has_compared = True
    return False if has_compared else None


def large_sample(distribution: Distribution, n: int) -> Array:
    """Up to 50,000 values from samples of size n, or as many as a second gives. A single 0 if there are none."""
    with suppress(TooSlow, Stopped):
        trial = partial(_drawn_in_a_second, distribution, n)
        return attempt(trial, runs_user_code=distribution.runs_user_code, patience=PATIENCE)
    return np.zeros(1)


def _drawn_in_a_second(distribution: Distribution, n: int) -> Array:
    deadline = time.monotonic() + 1
    finite_samples = []
    for sample in _samples(distribution, n, range(math.ceil(50_000 / n))):
        if np.isfinite(sample).all():
            finite_samples.append(sample[0])
        if time.monotonic() > deadline:
            break
    return np.concatenate(finite_samples, axis=-1) if finite_samples else np.zeros(1)


def depends_on_n(distribution: Distribution, n: int) -> bool:
    """Whether a user's samples of size n clearly differ from large ones in the level or the spread of their ranks.

    Whole samples are compared, since the values within one may be dependent.
    """
    if not distribution.runs_user_code or distribution.structure != "rows":
        return False
    with suppress(TooSlow, Stopped):
        trial = partial(_small_differ_from_large, distribution, n)
        return attempt(trial, runs_user_code=True, patience=1.5 * PATIENCE)
    return False


def _small_differ_from_large(distribution: Distribution, n: int) -> bool:
    small = [np.atleast_2d(sample[0]) for sample in _samples(distribution, n, range(min(400, 10**6 // n)))]
    large = [np.atleast_2d(sample[0]) for sample in _samples(distribution, 50_000, range(400, 412))]
    if min(len(small), len(large)) < 10:
        return False
    reference = np.sort(np.concatenate(large, axis=-1)[:, ::20], axis=-1)
    of_small = np.array([_level_and_spread(sample, reference) for sample in small])
    of_large = np.array([_level_and_spread(sample, reference) for sample in large])
    difference = np.abs(of_small.mean(axis=0) - of_large.mean(axis=0))
    error = np.sqrt(of_small.var(axis=0) / len(small) + of_large.var(axis=0) / len(large))
    slack = 0.002 if len(reference) == 1 else 1 / n  # a fixed design differs by this much from its limit
    return bool(np.any(difference > 6 * error + slack))


def _level_and_spread(sample: Array, reference: Array) -> Array:
    """The mean rank of each column of a (c, rows) sample, and then its mean distance from the middle rank: (2c,).

    Ranks run from 0 to 1, and are taken among the sorted values of the same column of the `reference`.
    """
    places = [np.searchsorted(ordered, column) for ordered, column in zip(reference, sample, strict=True)]
    ranks = np.array(places) / reference.shape[1]
    return np.concatenate([ranks.mean(axis=-1), np.abs(ranks - 0.5).mean(axis=-1)])
