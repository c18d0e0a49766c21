"""Taking measures of a run from the tallies of its parts."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from bootstudy.methods.measure import Formula, Measure, Successes
from bootstudy.numerics.arrays import Array
from bootstudy.results.loading import Loaded, Run
from bootstudy.results.tally import NOTHING, Result, Tally

T = TypeVar("T")


def groups_of(successes: Successes, shared_by: int) -> Array | None:
    return successes["replication"] // shared_by if shared_by > 1 else None


def tally(formula: Formula, successes: Successes, shared_by: int, like: Tally | None = None) -> Tally | None:
    """None if there is nothing to sum."""
    with np.errstate(all="ignore"):
        return Tally.of(formula(successes), groups_of(successes, shared_by), like) if len(successes) else None


def added(first: Tally | None, later: Tally | None) -> Tally | None:
    return first + later if first and later else first or later


@dataclass
class Measured:
    """What the parts of a run have given so far."""

    used: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    tallies: dict[str, Tally | None] = field(default_factory=dict)

    def add(self, later: "Measured") -> None:
        self.used += later.used
        self.reasons += later.reasons
        self.warnings += later.warnings
        self.tallies = {name: added(self.tallies.get(name), one) for name, one in later.tallies.items()}

    def result(self, name: str) -> Result:
        return found.result if (found := self.tallies[name]) else NOTHING


def measured(run: Run, measures: Mapping[str, Measure]) -> Measured:
    """The run must have the columns that they need."""
    whole, shared_by = Measured(), run.series.shared_by

    def over_parts(measure: Measure) -> Formula:
        def each(function: Callable[[Successes], T]) -> Iterator[T]:
            def of_part(start: int) -> list[T]:
                with np.errstate(all="ignore"):
                    return [function(own)] if len(own := measure.among(run.part(start).successes)) else []

            return (value for found in run.each(of_part) for value in found)

        with np.errstate(all="ignore"):
            return measure.over(each)

    def of_part(part: Loaded) -> Measured:
        own = {name: measure.among(part.successes) for name, measure in measures.items()}
        tallies = {name: tally(formulas[name], own[name], shared_by, whole.tallies.get(name)) for name in measures}
        return Measured(len(part.successes), part.reasons, part.warnings, tallies)

    formulas, done = {name: over_parts(measure) for name, measure in measures.items()}, 0
    while done < len(run.starts) and not (done and all(whole.tallies.values())):  # the first sums set the origins
        whole.add(of_part(run.part(run.starts[done])))
        done += 1
    for later in run.each(lambda start: of_part(run.part(start)), skip=done):
        whole.add(later)
    return whole
