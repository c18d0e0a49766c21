"""The true law of a function of the sample, against which a bootstrap's estimate of it is measured."""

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

_laws: dict[str, Array] = {}
_most = ContextVar("most", default=500_000)


@contextmanager
def rough_distributions() -> Iterator[None]:
    """For a trial, which must not take work that is done once for work that is done for each sample."""
    token = _most.set(100)
    try:
        yield
    finally:
        _most.reset(token)


def simulated_distribution(
    population: Population, n: int, cost: int, known_as: list[Any], values: Callable[[Array], Array]
) -> Array:
    """The sorted `values` of 2,000 to half a million samples, as their `cost` allows. Each process finds them once."""
    identity = json.dumps([population.stream_identity(), *known_as, n], sort_keys=True)
    key = fingerprint(identity, population.definition(), _most.get())
    if (law := _laws.get(key)) is None:
        rng, count = np.random.default_rng(key_of("null law", identity)), min(_most.get(), max(2000, 10**8 // cost))
        parts = pieces(count, WORKING_SET if population.unit_sizes_vary else cost)
        samples = (population.draw(rng, part.stop - part.start, n).astype(float) for part in parts)
        law = np.sort(np.concatenate([values(sample) for sample in samples]))
        law = law[~np.isnan(law)]
        if len(_laws) > 8:
            _laws.clear()
        _laws[key] = law
    return law
