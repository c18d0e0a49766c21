"""The true distribution of a function of the sample, with which a bootstrap's estimate of it is compared."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from bootstudy.components.component import fingerprint
from bootstudy.engine.streams import key_of
from bootstudy.numerics.arrays import WORKING_SET, Array, pieces
from bootstudy.samples.population import Population

_cache: dict[str, Array] = {}
_max_samples = ContextVar("max_samples", default=500_000)


@contextmanager
def rough_distributions() -> Iterator[None]:
    """Simulate from few samples only, so that a timed trial does not count this work as work per sample."""
    token = _max_samples.set(100)
    try:
        yield
    finally:
        _max_samples.reset(token)


def simulated_distribution(
    population: Population, n: int, cost: int, known_as: list[Any], values: Callable[[Array], Array]
) -> Array:
    """The sorted `values` of 2,000 to half a million samples, as their `cost` allows. Each process finds them once.

    `known_as` identifies the function `values` by JSON values, which key both the cache and the random numbers.
    """
    identity = json.dumps([population.stream_identity(), *known_as, n], sort_keys=True)
    key = fingerprint(identity, population.definition(), _max_samples.get())
    if (cached := _cache.get(key)) is not None:
        return cached

    rng = np.random.default_rng(key_of("null law", identity))
    count = min(_max_samples.get(), max(2000, 10**8 // cost))
    parts = pieces(count, WORKING_SET if population.unit_sizes_vary else cost)
    samples = (population.draw(rng, part.stop - part.start, n).astype(float) for part in parts)
    simulated: Array = np.sort(np.concatenate([values(sample) for sample in samples]))
    simulated = simulated[~np.isnan(simulated)]
    if len(_cache) > 8:
        _cache.clear()
    _cache[key] = simulated
    return simulated
