"""A cell of the grid, with the objects that compute it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.streams import Streams, key_of, sample_chunk
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.function import UserComponent, UserFunction


@dataclass(frozen=True)
class Timeouts:
    """The most seconds that one call of a user's function may take."""

    study: float = math.inf
    by_series: Mapping[str, float] = field(default_factory=dict)  # of the methods that have one of their own

    def of(self, series: str | None) -> float:
        """The limit for the method with this key, or with None for the sampler."""
        return self.study if series is None else self.by_series.get(series, self.study)


@dataclass(frozen=True)
class Cell:
    """A statistic, a distribution and n, with the methods to apply, by the key of their series."""

    seed: int
    statistic: Statistic
    distribution: Distribution
    n: int
    methods: dict[str, Method]
    population: Distribution  # of the columns that the statistic `reads`
    layout: Layout
    reads: Positions
    units: Units  # of a trial sample
    timeouts: Timeouts = Timeouts()
    # For a trial, which cannot wait for a whole chunk of a slow distribution. It gives other samples than a run.
    trial_chunk: int | None = None

    @property
    def has_compiled_statistic(self) -> bool:
        """Whether the statistic is a user's function that Numba compiles."""
        return self.statistic.traits.compiled

    def only(self, keys: list[str]) -> "Cell":
        return replace(self, methods={key: self.methods[key] for key in keys})

    def cost(self) -> float:
        """The rough work per replication, as if each method drew resamples of its own."""
        context = CellContext(self.statistic, self.n, self.population)
        work = 30.0 * self.n
        for method in self.methods.values():
            gain = 4 if method.shared_by > 1 else 1
            work += method.cost(context) / gain
        return work * self.units.rows / self.n

    def sharing(self) -> "Cell":
        """The cell as it would be under `fast`, except that its methods keep their keys."""
        return replace(self, methods={key: method.sharing(self.statistic) for key, method in self.methods.items()})

    @property
    def shared_by(self) -> int:
        return max((method.shared_by for method in self.methods.values()), default=1)

    @property
    def runs_user_code(self) -> bool:
        return any(part.runs_user_code for part in (self.statistic, self.distribution, *self.methods.values()))

    def user_functions(self) -> list[UserFunction]:
        components = (self.statistic, self.distribution, *self.methods.values())
        return [user.function for component in components for user in component.parts_of_type(UserComponent)]

    @cached_property
    def _identity(self) -> Any:
        return self.distribution.stream_identity()

    def batch(self, sample: Array, replications: Array) -> Batch:
        key = key_of("resamples", self.seed, self._identity, self.n)
        streams = Streams.of(key, replications)
        return Batch(sample, self.statistic, streams, self.population, self.layout, self.reads, self.n, replications)

    @property
    def chunk_size(self) -> int:
        """How many replications one generator draws."""
        if self.distribution.draws_one_at_a_time:
            return 1
        return self.trial_chunk or sample_chunk(self.units.rows)

    def chunk(self, index: int) -> Array:
        """The samples of replications `index * chunk_size` onwards. The statistic has no say in them."""
        rng = np.random.default_rng(key_of("samples", self.seed, self._identity, self.n, index))
        with np.errstate(all="ignore"):
            return self.distribution.draw(rng, self.chunk_size, self.n)
