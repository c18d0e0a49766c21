"""The bases of all schemes."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.engine.indices import Indices
from bootstudy.engine.streams import SHARED_BY, Streams
from bootstudy.numerics.arrays import Array, Chunk, Number
from bootstudy.resampling.batch import Batch, Draw, DrawResamples
from bootstudy.resampling.models.base import CandidateModel
from bootstudy.resampling.schemes.block_lengths import Blocking
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic


class ModelChoice(Protocol):
    """The models among which a scheme chooses anew for each replicate."""

    @property
    def candidates(self) -> tuple[CandidateModel, ...]: ...

    def selected(self, batch: Batch, draw: Draw) -> Array:
        """(2, R, B): the replicates, and the position among the candidates of the model that gave each."""


class Scheme(Component, family="scheme"):
    """A way to make bootstrap replicates. Most schemes derive from `ResampleScheme`, and give only `resamples`."""

    @abstractmethod
    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        """The (R, B) replicates of a statistic, which is the batch's own or its standard error."""

    @property
    def traits(self) -> SchemeTraits:
        """The plain facts about it. A subclass gives `super().traits._replace(...)`."""
        return SchemeTraits()

    # Settling it for a cell.

    def bind(self, context: SchemeContext) -> "Scheme":
        """The scheme with its defaults settled. `ValueError` if it cannot work there."""
        traits = self.traits
        if context.layout.numbering and not traits.takes_units:
            purpose = "one series" if traits.keeps_dependence else "independent rows"
            raise ValueError(f"the scheme {self.name} is for {purpose}, and this has {context.layout.describe()}")
        return self

    def sharing(self, statistic: Statistic) -> "Scheme":
        """The scheme as it is under `fast`: itself, unless replications gain by sharing its resamples."""
        return self

    # The population that it draws from.

    def accept(self, batch: Batch) -> None:
        """Fail the samples that cannot be resampled this way, with `batch.require`."""

    def choices(self, batch: Batch) -> dict[str, Array]:
        """What it settled for each sample, such as a block length, under the names that its traits declare."""
        return {}

    def parameter(self, batch: Batch) -> Array | None:
        """The (R,) true values in the populations that resamples are drawn from, where those are not the samples."""
        statistic = batch.statistic.traits
        if self.traits.shuffles(statistic):
            return np.full(len(batch), statistic.neutral)
        return None

    def offset(self, batch: Batch, size: Array | int) -> Number:
        """How far the statistic of the population that resamples are drawn from lies above that of the sample."""
        return 0.0

    def moves(self, statistic: Statistic) -> str | None:
        """A word for what it does, such as smoothing, if that may move the replicates far from the estimate."""
        return None

    # The number and size of its resamples.

    def max_size(self, n: int) -> int:
        """The largest m that it can draw from n units."""
        return n

    def max_default_size(self, n: int) -> int:
        """The largest m that a size rule tries when the spec gives it no grid."""
        return self.max_size(n)

    def count(self, resamples: int, m: Array | int | None, n: int) -> int:
        """How many resamples it makes when it is asked for B. `m` may differ by sample, or be left to a rule."""
        return resamples

    def counts(self, batch: Batch, draw: Draw) -> Array | int:
        """How many of those resamples each sample has. Its further replicates are NaN."""
        return draw.count

    def shares(self, units: Units, m: Array) -> list[Array]:
        """How many units of each stratum a resample of size m has."""
        return units.shares(m)

    def effective_size(self, m: Number, n: int) -> Number:
        """The size to put into the rate of convergence."""
        return m

    def shrinkage(self, m: Number, n: int) -> Number:
        """The standard deviation of a resample's mean, relative to drawing with replacement."""
        return 1.0

    # Capabilities. Methods and rules that need one refuse a scheme that gives None.

    @property
    def resampler(self) -> DrawResamples | None:
        """The function that gives the resamples themselves, as a second level of resampling needs them."""
        return None

    @property
    def indexer(self) -> Callable[[Batch, Draw], Indices] | None:
        """The function that gives the indices of its resamples, if they are rows of the sample."""
        return None

    @property
    def blocking(self) -> Blocking | None:
        """The blocks of a series that it joins. Where two meet, a resample has neighbours that the sample has not."""
        return None

    @property
    def model_choice(self) -> ModelChoice | None:
        """The models whose estimates are its replicates, if those are not the statistic's."""
        return None


class ResampleScheme(Scheme):
    """A scheme that makes resamples, and computes the statistic on each."""

    @abstractmethod
    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        """The `draw.count` resamples of every sample, of size `draw.size`, some at a time.

        A chunk is the sample's row in the batch, a slice of its resamples, and their (resamples, [columns,] m) values.
        """

    @property
    def resampler(self) -> DrawResamples:
        return self.resamples

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.on_chunks(self.resamples(batch, draw), (len(batch), draw.count))


class IndexScheme(ResampleScheme):
    """A scheme whose resamples are rows of the sample, so that a statistic can reduce them in compiled code."""

    @abstractmethod
    def indices(self, batch: Batch, draw: Draw) -> Indices:
        """The indices of the resamples of every sample."""

    @property
    def indexer(self) -> Callable[[Batch, Draw], Indices]:
        return self.indices

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        return self.indices(batch, draw).gather(batch.sample)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.resampled(batch.sample, self.indices(batch, draw))


class Shareable(IndexScheme):
    """A scheme whose indices the replications of a group can share under `fast`."""

    shared_by: int = Field(default=1, exclude=True)

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(shared_by=self.shared_by)

    def sharing(self, statistic: Statistic) -> Scheme:
        return self.with_options(shared_by=SHARED_BY) if statistic.traits.sharing else self

    def streams(self, batch: Batch) -> Streams:
        """The streams that it draws from: those of the groups of replications if it shares, and else the batch's."""
        if self.shared_by > 1 and batch.streams.of_groups:
            return batch.streams.of_groups
        return batch.streams


def keeps_proportion(scheme: Scheme, units: Units, sizes: Array) -> Array:
    """For which sizes m the whole rows of each group give the variance that m stands for, within a fifth."""
    if units.structure != "groups":
        return np.ones(sizes.shape, bool)
    with np.errstate(all="ignore"):
        groups = zip(scheme.shares(units, sizes), units.strata, strict=True)
        fractions = np.array([scheme.effective_size(drawn, rows) / rows for drawn, rows in groups])
        ratios = fractions * units.n / scheme.effective_size(sizes, units.n)
        return np.asarray((np.abs(np.log(ratios)) < np.log(1.2)).all(axis=0))
