"""The options of `summarise`: which column of a file of estimates holds what."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from bootstudy.components.options import Level, Name, Real, Several, to_list, to_real
from bootstudy.components.text import counted, text_of
from bootstudy.data_files.options import DataOptions
from bootstudy.errors import InputError, SpecError
from bootstudy.expressions.syntax import ALL_FUNCTIONS, NAME, names_written
from bootstudy.methods.columns import MAX_OTHERS, OTHERS, column_called
from bootstudy.results.measures.own.reading import names_in_measure
from bootstudy.results.storage.manifest import FIXED_COLUMNS
from bootstudy.spec.outputs.measures import read_measures
from bootstudy.spec.reading.items import Item

# A factor of one of these names is that label of the cell.
LABELS = ("statistic", "distribution", "n")
# The outcomes that mean nothing without an estimate.
AUXILIARY = {"standard_error", "df"}
MAX_WIDE = 200
# The option that names the columns of each outcome.
_OPTIONS = {
    "estimate": "estimate",
    "standard_error": "se",
    "lower": "lower",
    "upper": "upper",
    "p_value": "p_value",
    "df": "df",
}


class Roles(DataOptions):
    """Which column holds what. In a wide file, each outcome has a column for every method."""

    estimate: Several[Name] = ()
    se: Several[Name] = ()
    lower: Several[Name] = ()
    upper: Several[Name] = ()
    p_value: Several[Name] = ()
    df: Several[Name] = ()
    other: Several[Name] = ()
    truth: Any = None
    method: Name | None = None
    term: Name | None = None
    by: Several[Name] = ()
    replication: Name | None = None
    measures: Any = None
    level: Level = 0.95
    null_value: Real = 0.0

    @property
    def outcomes(self) -> dict[str, tuple[str, ...]]:
        """The names of the table's columns for each outcome that it has."""
        return {outcome: names for outcome, option in _OPTIONS.items() if (names := getattr(self, option))}

    @property
    def first_columns(self) -> tuple[str, ...]:
        """The columns of the first outcome, after which the methods of a wide file are named."""
        return next(iter(self.outcomes.values()))

    @property
    def label_columns(self) -> list[str]:
        """The names of the columns that say to which cell, method and replication a row belongs."""
        return [name for name in (*self.by, self.term, self.method, self.replication) if name]

    @property
    def factors(self) -> list[str]:
        return [name for name in self.by if name.lower() not in LABELS]

    @cached_property
    def own_measures(self) -> dict[str, str]:
        """The expression of each measure, by name."""
        pairs = _named_values(self.measures, "measure", "q90=quantile(estimate, 0.9)")
        try:
            return {name: item.value.strip() for name, item in read_measures(Item(pairs, ("measures",))).items()}
        except SpecError as error:
            raise InputError(str(error)) from None

    @property
    def other_numbers(self) -> dict[str, str]:
        """The table's column for each further number: those of `other`, and those that a measure names."""
        names = list(self.other)
        for text in self.own_measures.values():
            unknown = names_in_measure(text, self.factors)[1]
            written = [name for name in names_written(text, ALL_FUNCTIONS) if name.lower() in unknown]
            names += [name for name in written if column_called(name).startswith(f"{OTHERS}.")]
        return {column_called(name): name for name in reversed(names)}

    @cached_property
    def truth_by_term(self) -> dict[str, float] | None:
        """The true value of each term, if `truth` gives those."""
        values = to_list(self.truth)
        if not (isinstance(self.truth, Mapping) or len(values) > 1 or (self.term and "=" in str(values[0]))):
            return None
        if not self.term:
            raise InputError("give `truth` as one number or one column; several are for the terms in a column `term`")
        try:
            return {term: to_real(value) for term, value in _named_values(self.truth, "truth", "x=0.5").items()}
        except ValueError as error:
            raise InputError(f"truth: {error}") from None

    @property
    def stated_truth(self) -> float | None:
        """`truth` as one number. None if it is none, or names a column, as any bare word does, even `pi`."""
        (truth, *_) = to_list(self.truth)
        if truth is None or self.truth_by_term is not None or NAME.fullmatch(str(truth)):
            return None
        try:
            return to_real(truth)
        except ValueError:
            return None

    @property
    def truth_column(self) -> str | None:
        (truth, *_) = to_list(self.truth)
        return str(truth) if truth is not None and self.truth_by_term is None and self.stated_truth is None else None

    def check(self) -> None:
        """Refuse options that do not suit each other."""
        if self.column or self.drop_missing:
            raise InputError("`column` and `drop_missing` have no meaning here; a missing estimate counts as a failure")
        if not self.outcomes.keys() - AUXILIARY:
            raise InputError(
                "name the column of estimates with `estimate` (--estimate), or those of limits or p-values"
            )
        if self.df and not (self.estimate and self.se):
            raise InputError("`df` is for Wald's interval and test, which need `estimate` and `se`")
        self._check_wide()
        self._check_labels()
        for name in self.other:
            if not column_called(name).startswith(f"{OTHERS}."):
                raise InputError(
                    f"{name} is the name of an outcome, and cannot be an `other` number; rename the column"
                )
        if len(self.other_numbers) > MAX_OTHERS:
            raise InputError(f"there may be up to {MAX_OTHERS} other numbers")

    def _check_wide(self) -> None:
        first_option = _OPTIONS[next(iter(self.outcomes))]
        for outcome, names in self.outcomes.items():
            if len(names) != len(self.first_columns):
                raise InputError(
                    f"`{first_option}` names {counted(len(self.first_columns), 'column')}, and `{_OPTIONS[outcome]}` "
                    f"{len(names)}; give one of each for every method, in the same order"
                )
        if len({name.lower() for name in self.first_columns}) < len(self.first_columns):
            raise InputError(f"`{first_option}` names a column twice")
        if len(self.first_columns) > MAX_WIDE:
            raise InputError(f"a wide file is limited to {MAX_WIDE} methods")

    def _check_labels(self) -> None:
        named = [name.lower() for name in self.label_columns]
        if repeated := [name for name in named if named.count(name) > 1]:
            raise InputError(f"the column {repeated[0]} is named twice among `by`, `term`, `method` and `replication`")
        for name in self.by:
            if name.lower() in set(FIXED_COLUMNS) - {*LABELS, "truth"}:
                raise InputError(f"{name} is a fixed column of the results, and cannot be a factor; rename it")
            if name.lower() == "statistic" and self.term:
                raise InputError(f"`term` and `by` {name} both say what is estimated; rename the column {name}")


def _named_values(given: Any, option: str, example: str) -> dict[str, Any]:
    """The values of an option by name, from a mapping or from texts such as `name=value`."""
    if given is None or isinstance(given, Mapping):
        return {text_of(name): value for name, value in (given or {}).items()}
    values = {}
    for text in map(str, to_list(given)):
        # An expression may have an = of its own, and so may the name of a term.
        name, equals, value = text.partition("=") if option == "measure" else text.rpartition("=")
        if not equals or not name.strip():
            raise InputError(f"write each {option} as NAME=VALUE, such as {example!r}, not {text!r}")
        if name.strip() in values:
            raise InputError(f"the {option} {name.strip()} is given twice; remove one")
        values[name.strip()] = value
    return values
