"""Binding the methods of a cell, each to its own statistic, to the cell's estimand, and to any missing values."""

from dataclasses import dataclass, replace
from typing import Any

from bootstudy.components.component import Revision
from bootstudy.components.options import to_flag
from bootstudy.components.text import listed
from bootstudy.distributions.sample_truth import SampleTruth
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext, Notes
from bootstudy.samples.layout import Positions
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.pairs import Pair
from bootstudy.spec.target import CompleteCases, Target
from bootstudy.statistics.base import Estimand


@dataclass(frozen=True)
class BoundMethod:
    """A method as it is in one cell."""

    method: Method
    target: Target
    context: CellContext
    pair: Pair  # that of its own statistic, or else the cell's
    has_own_statistic: bool

    def revisions(self) -> dict[str, Revision]:
        of_statistic = self.target.statistic.revisions() if self.has_own_statistic else {}
        return self.method.revisions() | of_statistic

    def further_determinants(self) -> list[dict[str, Any]]:
        """What its outcomes depend on beside its cell and its definition. Empty if nothing, as in the releases."""
        target = self.target
        further: dict[str, Any] = {}
        if self.has_own_statistic:
            further["statistic"] = self.context.statistic.definition(), target.reads
        if target.truth:
            further["truth"] = target.truth.formula.definition()
        if target.complete_cases:  # binding forgets whether m was 50 or n/2
            further["complete_cases"] = target.complete_cases.columns, target.complete_cases.stated.definition()
        return [further] if further else []


def wants_complete_cases(entry: Variant) -> bool:
    return to_flag(entry.typed["complete_cases"]) if "complete_cases" in entry.extras else False


def bind_to_target(
    entry: Variant, context: CellContext, pair: Pair, truth: SampleTruth | None, *, is_fast: bool
) -> BoundMethod:
    """The method of an entry, with its target.

    If the method reads a column with missing values, the first of these holds, or else it is a `ValueError`.

    1. It has `complete_cases`, and the incomplete rows are dropped.
    2. It hands the data to a user's function, and computes nothing from them itself.
    3. It only copies rows, and hands them to a user's statistic.
    """
    stated: Method = entry.component
    method = stated.bind(context)
    statistic = context.statistic
    target = Target(statistic, pair.population, context.layout, context.reads, truth)
    incomplete = context.layout.incomplete_among(_columns_read(method, context))

    if wants_complete_cases(entry) and incomplete:
        if context.layout.is_series:
            raise ValueError("`complete_cases` would close the gaps of a time series; give your own function the data")
        context = replace(context, drops_rows=True)
        method = stated.bind(context)
        for_workers = replace(context, notes=Notes(assumed_rate=context.notes.assumed_rate))
        target = replace(target, complete_cases=CompleteCases(incomplete, stated, for_workers, is_fast))
        names = " or ".join(context.layout.names[j] for j in incomplete)
        context.assume(f"With `complete_cases`, the rows that lack {names} are dropped, and n counts what is left.")
    elif incomplete and method.leaves_data_to_user:
        if context.layout.incomplete_among(context.reads):
            target = replace(target, statistic=Estimand())  # so that nothing computes the plain statistic beside it
    elif incomplete:
        _refuse_missing_values(method, context, incomplete)

    if is_fast:
        method = method.sharing(statistic)
    return BoundMethod(method, target, context, pair, has_own_statistic=entry.statistic is not None)


def _columns_read(method: Method, context: CellContext) -> Positions:
    """The columns that a bound method reads, by itself or through the statistic."""
    if method.own_reads and not context.statistic.traits.computable:
        return method.own_reads
    return tuple(sorted({*context.reads, *method.own_reads}))


def _refuse_missing_values(method: Method, context: CellContext, incomplete: Positions) -> None:
    """Raise `ValueError` unless only users' functions would meet the missing values of these columns."""
    statistic = context.statistic
    is_by_users_statistic = statistic.runs_user_code and method.needs_statistic
    if is_by_users_statistic and method.leaves_data_to_statistic:
        return
    is_statistics_fault = statistic.traits.computable and method.uses_statistic and not is_by_users_statistic
    names = [context.layout.names[j] for j in incomplete]
    raise ValueError(
        f"values of {listed(names)} may be missing, and {statistic.name if is_statistics_fault else method.describe()} "
        "cannot take them; give the method `complete_cases: true`, or write an analysis that handles them"
    )
