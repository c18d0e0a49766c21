"""A cell of the grid, with the objects that compute it."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution, Stack
from bootstudy.engine.streams import Streams, key_of, sample_chunk
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.units import Units
from bootstudy.spec.target import Target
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
    targets: Mapping[str, Target] = field(default_factory=dict)  # by key; a method without one has the cell's statistic
    # For a trial, which cannot wait for a whole chunk of a slow distribution. It gives other samples than a run.
    trial_chunk: int | None = None

    @classmethod
    def joined(cls, cells: Sequence["Cell"], order: Sequence[str]) -> "Cell":
        """Cells with one key as one cell, so that each sample is drawn and analysed once for all their estimands.

        `order` has the keys of all their series.
        """
        if len(cells) == 1:
            return cells[0]
        methods = {key: method for cell in cells for key, method in cell.methods.items()}
        by_series = {key: limit for cell in cells for key, limit in cell.timeouts.by_series.items()}
        return replace(
            cells[0],
            methods={key: methods[key] for key in order},
            targets={key: cell.target(key) for cell in cells for key in cell.methods},
            timeouts=Timeouts(cells[0].timeouts.study, by_series),
        )

    def target(self, key: str | None) -> Target:
        """What the method with this key estimates, or with None the cell itself."""
        if key is not None and key in self.targets:
            return self.targets[key]
        return Target(self.statistic, self.population, self.layout, self.reads)

    @property
    def _statistics(self) -> list[Statistic]:
        """The cell's statistic, and those of its methods that have their own."""
        of_methods = (self.target(key).statistic for key in self.methods)
        return [self.statistic, *(statistic for statistic in of_methods if statistic is not self.statistic)]

    @property
    def has_compiled_statistic(self) -> bool:
        """Whether a statistic is a user's function that Numba compiles."""
        return any(statistic.traits.compiled for statistic in self._statistics)

    def only(self, keys: Iterable[str]) -> "Cell":
        methods = {key: self.methods[key] for key in keys}
        return replace(self, methods=methods, targets={key: self.target(key) for key in methods})

    def shared_calls(self) -> list[list[str]]:
        """The keys of the methods that have a `shared_call`, in sets for which that call is made once."""
        sets: dict[Hashable, list[str]] = {}
        for key, method in self.methods.items():
            if (call := method.shared_call) is not None:
                sets.setdefault((call, self.timeouts.of(key), self.target(key).batch_key), []).append(key)
        return list(sets.values())

    def keys_with_own_work(self) -> list[str]:
        """The keys of the methods that cost time. Of those that share a call, only the first does."""
        for_free = {key for _, *keys in self.shared_calls() for key in keys}
        return [key for key in self.methods if key not in for_free]

    def cost(self) -> float:
        """The rough work per replication, as if each method drew resamples of its own."""
        work = 30.0 * self.n
        for key in self.keys_with_own_work():
            method, target = self.methods[key], self.target(key)
            gain = 4 if method.shared_by > 1 else 1
            work += method.cost(CellContext(target.statistic, self.n, target.population)) / gain
        return work * self.units.rows / self.n

    def sharing(self) -> "Cell":
        """The cell as it would be under `fast`, except that its methods keep their keys."""
        methods = {key: method.sharing(self.target(key).statistic) for key, method in self.methods.items()}
        return replace(self, methods=methods)

    @property
    def shared_by(self) -> int:
        return max((method.shared_by for method in self.methods.values()), default=1)

    @property
    def runs_user_code(self) -> bool:
        return any(part.runs_user_code for part in (*self._statistics, self.distribution, *self.methods.values()))

    def user_functions(self) -> list[UserFunction]:
        components = (*self._statistics, self.distribution, *self.methods.values())
        return [user.function for component in components for user in component.parts_of_type(UserComponent)]

    @cached_property
    def _identity(self) -> Any:
        return self.distribution.stream_identity()

    @cached_property
    def _key_of_resamples(self) -> int:
        return key_of("resamples", self.seed, self._identity, self.n)

    def batch(self, sample: Array, replications: Array, key: str | None = None) -> Batch:
        """These samples as they are, for the method with this key or else for the cell's statistic."""
        target = self.target(key)
        streams = Streams.of(self._key_of_resamples, replications)
        return Batch(
            sample, target.statistic, streams, target.population, target.layout, target.reads, self.n, replications
        )

    def batches(self, key: str, samples: Array, replications: Array) -> list[tuple[Array, Batch | str]]:
        """The samples as the method with this key gets them: in one batch, unless it drops their incomplete rows.

        Each batch follows the places of its samples. Samples that have too few rows left get that reason instead.
        """
        complete_cases = self.target(key).complete_cases
        if complete_cases is None:
            return [(np.arange(len(samples)), self.batch(samples, replications, key))]
        return [
            (places, complete_cases.too_few(stack) or self.batch(stack, replications[places], key))
            for places, stack in complete_cases.stacks(samples)
        ]

    def method_for(self, key: str, batch: Batch) -> Method | str:
        """The method with this key for one of its `batches`, or the reason why it cannot work on so few rows."""
        complete_cases = self.target(key).complete_cases
        if complete_cases is None or batch.n == self.n or self.methods[key].shared_call is not None:
            return self.methods[key]
        return complete_cases.method_for(batch.n)

    @property
    def chunk_size(self) -> int:
        """How many replications one generator draws."""
        if self.distribution.draws_one_at_a_time:
            return 1
        return self.trial_chunk or sample_chunk(self.units.rows)

    def stacks(self, index: int) -> list[Stack]:
        """The samples of one chunk: replications `index * chunk_size` onwards. The statistic has no say in them."""
        with np.errstate(all="ignore"):
            return self.distribution.draw_stacks(self._generator(index), self.chunk_size, self.n)

    def draws(self, indices: range) -> Iterator[Callable[[], list[Stack]]]:
        """For each of these chunks, a function that gives its `stacks`. It is quicker than asking for each."""
        size = self.chunk_size
        chunks_at_once = max(1, sample_chunk(self.units.rows) // size)
        for start in range(0, len(indices), chunks_at_once):
            generators = {index * size: self._generator(index) for index in indices[start : start + chunks_at_once]}
            yield from self.distribution.draws_in_turn(generators, size, self.n)

    def _generator(self, index: int) -> np.random.Generator:
        return np.random.default_rng(key_of("samples", self.seed, self._identity, self.n, index))
