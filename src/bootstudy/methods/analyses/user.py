"""A user's function as an analysis."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, Self, cast

import numpy as np
from pydantic import Field

from bootstudy.components.options import Name
from bootstudy.components.text import listed
from bootstudy.methods.analyses.collecting import Failed, Row, collected
from bootstudy.methods.analyses.completing import assumption
from bootstudy.methods.analyses.reading import Reader, Role
from bootstudy.methods.analyses.terms import Question
from bootstudy.methods.base import Method
from bootstudy.methods.columns import OTHERS, TRUTH, Columns, SampleOutcomes
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Analysis
from bootstudy.methods.outcomes import reason, refuse_machine_fault
from bootstudy.methods.user_methods import TakesSamples
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.calling import captured_warnings

_PURPOSE = "user's analysis"


class UserAnalysis(TakesSamples, Analysis):
    """`f(x)` returns a mapping of numbers, a row for each term, or a fit or a test of some package."""

    offers = ("level", "alpha", "null_value", "rng", "n")

    term: Name | None = Field(default=None, description="Which row, if it returns a fit or a row for each term.")
    # Binding settles these.
    role: Role = Field(default="option", exclude=True)
    returns_truth: bool = Field(default=False, exclude=True)

    @property
    def settings(self) -> dict[str, Any]:
        """The offers that are the same for every sample."""
        return {"level": self.level, "alpha": self.significance_level, "null_value": self.null_value}

    @property
    def stated_term(self) -> str | None:
        return self.term or super().stated_term

    @property
    def leaves_data_to_user(self) -> bool:
        return True

    def prepare(self, context: CellContext) -> Self:
        analysis = self.told_its_term(context).with_options(returns_truth=context.returns_truth)
        if context.aim is None:
            return analysis
        is_only = context.aim.is_only or "term" in analysis.function.options
        term = analysis.stated_term or context.aim.term
        return analysis.with_options(term=term, role="only estimand" if is_only else "one of several")

    def settle(self, context: CellContext) -> Self:
        default = self.function.parameters["null_value"].default if self.asks_for("null_value") else None
        if "null_value" not in self.model_fields_set and default:
            raise ValueError(f"give `null_value`: {self.name} has the default {default}, and an analysis 0")
        context.assume(assumption(self))
        if "null_value" in self.model_fields_set and not self.asks_for("null_value"):
            text = f"{self.name} has no parameter `null_value`, so a p-value of its own may test another value."
            context.assume(text, prominent=True)
        return super().settle(context).with_call_convention(context, n=context.n, **self.settings)

    def cost(self, context: CellContext) -> float:
        return super().cost(context) + 1e6

    @property
    def shared_call(self) -> Hashable:
        asked_for = tuple(value for name, value in self.settings.items() if self.asks_for(name))
        return self.function.digest, self.handover, asked_for

    @property
    def _truth_column(self) -> str:
        """Where a number that it returns as `truth` is stored."""
        if self.returns_truth:
            return TRUTH
        if self.role == "option":
            return f"{OTHERS}.{TRUTH}"
        return f"{OTHERS}.own_truth"  # since, among estimands, mean_truth is the mean of their true values

    @property
    def _reader(self) -> Reader:
        """How it reads a result, but for its term."""
        question = Question(
            level=self.level,
            null_value=self.null_value,
            knows_null_value=self.asks_for("null_value"),
            knows_level=self.asks_for("level") or self.asks_for("alpha"),
        )
        return Reader(question, role=self.role)

    def apply(self, batch: Batch) -> Columns:
        """The columns, with the traceback of an exception, as one's own data and `replay` need it."""
        reader = self._reader._replace(terms=(self.term,) if self.term else ())

        def read(result: Any) -> Row:
            (row,) = reader.read(result, batch.rows)
            if isinstance(row, Exception):
                raise row
            return row

        rows = self.call_on_each_sample(batch, _PURPOSE, read, n=batch.n, **self.settings)
        outcomes = collected(rows, self, {}, self._truth_column)
        for failure in dict.fromkeys(filter(None, outcomes.failure)):
            batch.require(outcomes.failure != failure, failure)
        return outcomes.columns

    def apply_together(self, batch: Batch, methods: Sequence[Method]) -> list[SampleOutcomes]:
        analyses = cast(Sequence[UserAnalysis], methods)
        readers, places = _readers_of(analyses)

        def read(result: Any) -> list[Row]:
            return [row for reader in readers for row in _rows_or_failures(reader, result, batch.rows)]

        rows_by_sample = []
        warnings = {}
        with self.calls(batch, _PURPOSE, read, {}, n=batch.n, **self.settings) as call, np.errstate(all="ignore"):
            for row in range(len(batch)):
                with captured_warnings() as heard:
                    try:
                        rows_by_sample.append(call(row))
                    except (Exception, SystemExit) as error:
                        rows_by_sample.append([_failed(error)] * len(analyses))
                if heard:
                    warnings[row] = heard
        rows_by_place = list(zip(*rows_by_sample, strict=True))
        return [
            collected(rows_by_place[place], analysis, warnings, analysis._truth_column)
            for analysis, place in zip(analyses, places, strict=True)
        ]


def _readers_of(analyses: Sequence[UserAnalysis]) -> tuple[list[Reader], list[int]]:
    """The readers that the analyses share, and the place of each analysis among the rows that the readers give."""
    members: dict[tuple[Reader, int | None], list[int]] = defaultdict(list)
    for index, analysis in enumerate(analyses):
        alone = None if analysis.term else index  # one without a term has a reader to itself
        members[analysis._reader, alone].append(index)
    readers = []
    for (reader, _), indices in members.items():
        readers.append(reader._replace(terms=tuple(term for index in indices if (term := analyses[index].term))))
    as_read = [index for indices in members.values() for index in indices]
    place_of = {index: place for place, index in enumerate(as_read)}
    return readers, [place_of[index] for index in range(len(analyses))]


def _rows_or_failures(reader: Reader, result: Any, rows: int) -> list[Row]:
    try:
        read = reader.read(result, rows)
    except Exception as error:
        return [_failed(error)] * max(1, len(reader.terms))
    return [_failed(row) if isinstance(row, Exception) else row for row in read]


def _failed(error: BaseException) -> Failed:
    refuse_machine_fault(error)
    return Failed(reason(error))


def terms_with_one_truth(methods: list[Method], context: CellContext) -> str | None:
    """A warning, if the analyses of a cell give several coefficients, although it has but one true value.

    Two functions may have two names for one coefficient, such as x1 and dose. Names of columns leave no such doubt.
    """
    if context.truth is None:
        return None
    by_function = defaultdict(set)
    of_columns = set()
    for method in methods:
        if isinstance(method, UserAnalysis) and method.term:
            by_function[method.function.digest].add(method.term)
            if context.layout.find(method.term) is not None:
                of_columns.add(method.term)
    model = context.statistic.regression
    if of_columns and model is not None and model.term and context.layout.find(model.term) is not None:
        of_columns.add(model.term)
    for terms in (*by_function.values(), of_columns):
        if len(terms) > 1:
            return (
                f"the terms {listed(sorted(terms))} are all compared with one true value, so a bias or a coverage is "
                "right only for the term whose value that is; give each term its own under `estimands`"
            )
    return None
