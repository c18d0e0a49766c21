"""What one method of a cell estimates, and which of the samples' rows it gets."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.sample_truth import SampleTruth
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext, Notes
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic


@dataclass(frozen=True)
class CompleteCases:
    """A method gets the rows that lack none of some columns, and takes them for a whole sample of their size.

    So it is bound again for each size: `m: n/2` is half of the complete rows, and t has their degrees of freedom.
    """

    columns: Positions
    stated: Method  # as the spec has it
    context: CellContext  # of the samples with all their rows
    is_fast: bool
    _by_size: dict[int, Method | str] = field(default_factory=dict)

    def stacks(self, samples: Array) -> Iterator[tuple[Array, Array]]:
        """The samples without their incomplete rows, in stacks of one shape, each after the places of its samples."""
        by_column = samples.reshape(len(samples), -1, samples.shape[-1])
        is_complete = np.asarray(~np.isnan(by_column[:, list(self.columns)]).any(axis=1))
        if self.context.layout.numbering:  # the clusters that are left differ from sample to sample
            for place, (sample, kept) in enumerate(zip(samples, is_complete, strict=True)):
                rows = sample[:, kept]
                rows[-1] = np.unique(rows[-1], return_inverse=True)[1]
                yield np.array([place]), rows[None]
            return
        counts = is_complete.sum(axis=1)
        for count in np.unique(counts).tolist():
            places = np.flatnonzero(counts == count)
            kept = np.nonzero(is_complete[places])[1].reshape(len(places), 1, count)
            rows = np.take_along_axis(by_column[places], kept, axis=-1)
            yield places, rows.reshape(len(places), *samples.shape[1:-1], count)

    def too_few(self, stack: Array) -> str | None:
        """The reason why no method can work on a stack of complete rows, if they are too few."""
        if stack.shape[-1] > 0:
            units = Units.of(stack, self.context.layout.structure)
            if units.n >= 2 and units.has_rows(self.context.statistic.traits.min_size):
                return None
        return "too few rows are complete"

    def method_for(self, n: int) -> Method | str:
        """The method for samples in which n rows or clusters are left, or the reason why it cannot work on those."""
        if n not in self._by_size:
            trial = self.context.trial
            if trial is not None and self.context.layout.numbering:
                trial = trial[:, trial[-1] < n]
            notes = Notes(assumed_rate=self.context.notes.assumed_rate)
            try:
                method = self.stated.bind(replace(self.context, n=n, trial=trial, notes=notes))
            except ValueError as error:
                self._by_size[n] = f"with n = {n} complete, {error}"
            else:
                self._by_size[n] = method.sharing(self.context.statistic) if self.is_fast else method
        return self._by_size[n]


@dataclass(frozen=True)
class Target:
    """A statistic of some columns, and what else sets a method apart from the others in its cell."""

    statistic: Statistic
    population: Distribution  # of the columns that the statistic `reads`
    layout: Layout
    reads: Positions
    truth: SampleTruth | None = None  # if it differs by sample, and the method does not return it
    complete_cases: CompleteCases | None = None

    @property
    def batch_key(self) -> Hashable:
        """What is equal for the methods that can get one and the same batch."""
        return self.statistic, self.reads, self.complete_cases.columns if self.complete_cases else None
