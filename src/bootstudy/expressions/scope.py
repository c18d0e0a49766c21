"""What the names in a spec's expressions stand for in one cell: the factors, n, and a table's earlier columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bootstudy.errors import Location
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.rowwise import RowFormula, Vectors
from bootstudy.expressions.syntax import words_in
from bootstudy.expressions.words import Levels, with_codes


@dataclass(frozen=True)
class FactorValue:
    """One value of a factor."""

    text: str
    raw: Any = field(compare=False)  # as the spec has it
    at: Location = field(compare=False)
    formula: Formula | None = field(default=None, compare=False)  # if it is a number, or an expression in n

    @property
    def shown(self) -> float | str:
        """The value as the summary shows it: a number if it is constant, and otherwise its text."""
        if self.formula and not self.formula.uses_n:
            return self.formula(0)
        return self.text


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use in one cell. `used` collects the factors, and n, that were put in one."""

    factors: Mapping[str, FactorValue] = field(default_factory=dict)
    n: int | None = None
    columns: tuple[str, ...] = ()  # inside a table: the names that have a value for each row
    used: set[str] = field(default_factory=set)
    vectors: Vectors = field(default_factory=dict)  # their bare names are among the `columns`
    levels: Levels = field(default_factory=dict)  # of the columns of text

    def fresh(self, **changes: Any) -> "Scope":
        """A copy with these changes, in which nothing has been used yet."""
        return replace(self, used=set(), **changes)

    def factor_called(self, text: Any) -> str | None:
        """The factor that this bare word names, if it names one."""
        if not isinstance(text, str):
            return None
        word = text.strip().lower()
        return next((name for name in self.factors if name.lower() == word), None)

    def describe(self) -> str:
        """The values of the factors and of n, as in `delta = 0.5, n = 20`."""
        values = [f"{name} = {value.text}" for name, value in self.factors.items()]
        if self.n is not None:
            values.append(f"n = {self.n}")
        return ", ".join(values)

    def has_factor_in(self, text: Any) -> bool:
        return isinstance(text, str) and not words_in(text).isdisjoint(map(str.lower, self.factors))

    def has_column_in(self, text: Any) -> bool:
        return isinstance(text, str) and not words_in(text).isdisjoint(map(str.lower, self.columns))

    def formula(self, text: str, free: tuple[str, ...] = ("n",), *, calls_first: bool = False) -> Formula:
        """The expression with the values of the factors put in, and that of n unless it is `free`."""
        names = ("n", *free, *self.factors, *self.columns)
        coded = with_codes(text, self.levels)
        formula = Formula.parse(coded, names, of_columns=bool(self.columns), calls_first=calls_first)
        formula = replace(formula, text=text)
        values = {}
        for name in sorted(formula.names & self.factors.keys()):
            value = self.factors[name]
            if value.formula is None:
                raise ValueError(f"{text!r} needs a number, and the factor {name} is {value.text}")
            values[name] = value.formula
        formula = formula.substitute(values)
        self.used.update(values)
        if formula.uses_n and "n" not in free and self.n is not None:
            self.used.add("n")
            return formula.substitute({"n": Formula.parse(str(self.n))})
        return formula

    def row_formula(self, text: str, *, calls_first: bool = False) -> RowFormula:
        """The expression in the columns, with the values of the factors and of n put in."""
        return RowFormula.of(self.formula(text, free=(), calls_first=calls_first), self.vectors)


def scope_in(context: Any) -> Scope:
    """The scope in the context of a pydantic validation. Outside a study that is an empty one."""
    return (context or {}).get("scope") or Scope()
