"""What the names in a spec's arithmetic stand for in one cell: the factors, n, and a table's earlier columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bootstudy.errors import Location
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.syntax import words_in


@dataclass(frozen=True)
class Value:
    """One value of a factor."""

    text: str
    given: Any = field(compare=False)  # as the spec has it
    at: Location = field(compare=False)
    formula: Formula | None = field(default=None, compare=False)  # if it is a number, or arithmetic in n

    @property
    def shown(self) -> float | str:
        """As the summary has it."""
        return self.formula(0) if self.formula and not self.formula.uses_n else self.text


@dataclass(frozen=True)
class Scope:
    """It notes in `used` the factors that it was asked for, and n."""

    factors: Mapping[str, Value] = field(default_factory=dict)
    n: int | None = None
    columns: tuple[str, ...] = ()  # inside a table: the names that have a value for each row
    used: set[str] = field(default_factory=set)

    def fresh(self, **changes: Any) -> "Scope":
        return replace(self, used=set(), **changes)

    def factor_called(self, text: Any) -> str | None:
        """The factor that this bare word names, if it names one."""
        word = text.strip().lower() if isinstance(text, str) else None
        return next((name for name in self.factors if name.lower() == word), None)

    def describe(self) -> str:
        values = [f"{name} = {value.text}" for name, value in self.factors.items()]
        return ", ".join(values + [f"n = {self.n}"] * (self.n is not None))

    def has_factor_in(self, text: Any) -> bool:
        return isinstance(text, str) and not words_in(text).isdisjoint(map(str.lower, self.factors))

    def has_column_in(self, text: Any) -> bool:
        return isinstance(text, str) and not words_in(text).isdisjoint(map(str.lower, self.columns))

    def formula(self, text: str, free: tuple[str, ...] = ("n",)) -> Formula:
        """Arithmetic with the values of the factors put in, and that of n unless it is `free`."""
        formula = Formula.parse(text, ("n", *free, *self.factors, *self.columns), of_columns=bool(self.columns))
        values = {}
        for name in sorted(formula.names & self.factors.keys()):
            if (number := self.factors[name].formula) is None:
                raise ValueError(f"{text!r} needs a number, and the factor {name} is {self.factors[name].text}")
            values[name] = number
        formula = formula.given(values)
        self.used.update(values)
        if formula.uses_n and "n" not in free and self.n is not None:
            self.used.add("n")
            return formula.given({"n": Formula.parse(str(self.n))})
        return formula


def scope_in(context: Any) -> Scope:
    """That of a validation, which has none outside a study."""
    return (context or {}).get("scope") or Scope()
