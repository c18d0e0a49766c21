"""Taking measures of a run from the tallies of its parts."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np

from bootstudy.methods.measure import Formula, Measure, Successes
from bootstudy.numerics.arrays import Array
from bootstudy.results.loading import SavedReplications
from bootstudy.results.tally import NOTHING, Result, Tally

T = TypeVar("T")


def groups_of(successes: Successes, shared_by: int) -> Array | None:
    """The number of each replication's group, or None if replications share no resamples."""
    return successes["replication"] // shared_by if shared_by > 1 else None


def tally(formula: Formula, successes: Successes, shared_by: int, like: Tally | None = None) -> Tally | None:
    """The sums of a formula's terms over these replications, or None if there are none."""
    if not len(successes):
        return None
    with np.errstate(all="ignore"):
        return Tally.of(formula(successes), groups_of(successes, shared_by), like)


def added(first: Tally | None, later: Tally | None) -> Tally | None:
    """The sum of two tallies, of which either may be missing."""
    if first is None:
        return later
    if later is None:
        return first
    return first + later


@dataclass
class RunTotals:
    """The successes, the reasons for failure, the warnings and each measure's tally, over some parts of a run."""

    used: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    tallies: dict[str, Tally | None] = field(default_factory=dict)

    def add(self, later: "RunTotals") -> None:
        self.used += later.used
        self.reasons += later.reasons
        self.warnings += later.warnings
        self.tallies = {name: added(self.tallies.get(name), sums) for name, sums in later.tallies.items()}

    def result(self, name: str) -> Result:
        sums = self.tallies[name]
        return sums.result if sums else NOTHING


def measure_run(run: SavedReplications, measures: Mapping[str, Measure]) -> RunTotals:
    """Take these measures of a run, which must have the columns that they need."""
    formulas = {name: _formula_for_run(run, measure) for name, measure in measures.items()}
    totals = RunTotals()

    def totals_of_part(start: int) -> RunTotals:
        part = run.part(start)
        tallies = {}
        for name, measure in measures.items():
            successes = measure.among(part.successes)
            tallies[name] = tally(formulas[name], successes, run.series.shared_by, like=totals.tallies.get(name))
        return RunTotals(len(part.successes), part.reasons, part.warnings, tallies)

    # A measure's first tally sets the origins of the later ones, so threads start only once every measure has one.
    parts_done = 0
    for start in run.starts:
        totals.add(totals_of_part(start))
        parts_done += 1
        if all(totals.tallies.values()):
            break
    for later in run.map_parts(totals_of_part, skip=parts_done):
        totals.add(later)
    return totals


def _formula_for_run(run: SavedReplications, measure: Measure) -> Formula:
    """Let the measure read the run, if it must. It is not shown a part that has none of its replications."""

    def each_part(function: Callable[[Successes], T]) -> Iterator[T]:
        def value_if_any(start: int) -> list[T]:
            with np.errstate(all="ignore"):
                successes = measure.among(run.part(start).successes)
                return [function(successes)] if len(successes) else []

        return chain.from_iterable(run.map_parts(value_if_any))

    with np.errstate(all="ignore"):
        return measure.over(each_part)
