"""The regressors of a model such as `y ~ x + log(z) + x:arm - 1`. It is never run as Python."""

import itertools
import math
import re
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from bootstudy.components.text import listed, text_of
from bootstudy.data_files.dates import is_date_in_digits
from bootstudy.errors import NotKnown, unknown
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.polynomials import Polynomial, expanded, times
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout
from bootstudy.statistics.regression.terms import CATEGORY, NO_INSTRUMENTS, as_expression, split, terms_of, unquoted

MAX_COEFFICIENTS = 100


@dataclass(frozen=True)
class Variable:
    """A column, arithmetic in columns, or whether a column has the value `level`."""

    formula: RowFormula
    level: float | None = None
    # A category's values. A row with any other is NaN.
    known: tuple[float, ...] = ()

    def values(self, columns: dict[str, Array], rows: int) -> Array:
        values = self.formula(columns, rows)
        return values if self.level is None else np.where(np.isin(values, self.known), values == self.level, np.nan)


@dataclass(frozen=True)
class Regressor:
    name: str = field(compare=False)
    variables: tuple[Variable, ...]  # multiplied together; none for the intercept

    def values(self, columns: dict[str, Array], shape: tuple[int, int]) -> Array:
        return np.broadcast_to(math.prod(one.values(columns, shape[1]) for one in self.variables), shape)

    def uses(self, column: str | None) -> bool:
        return any(column in one.formula.names for one in self.variables)

    def polynomial(self) -> Polynomial:
        if any(one.level is not None for one in self.variables):
            raise NotKnown
        return reduce(times, (expanded(one.formula.tree) for one in self.variables), {(): 1.0})


@dataclass(frozen=True)
class ModelFormula:
    response: Regressor
    regressors: tuple[Regressor, ...]
    columns: tuple[str, ...]  # those that it uses, the response's first

    @classmethod
    def parse(cls, text: str, layout: Layout, trial: Array) -> "ModelFormula":
        """The (samples, c, rows) `trial` shows the values of a column in `C(x)`."""
        left, terms, has_intercept = terms_of(text)
        _refuse_bars(text, [part for term in terms for part in term], layout)
        response = _Factor(left, layout, trial)
        if CATEGORY.fullmatch(left):
            raise ValueError(f"the response is a column or arithmetic, not {left}")
        if len(response.levels) > 2:
            raise ValueError(f"the response {left} holds text with more than two values")
        every = layout.names if layout.groups else layout.without_units.names
        others = [(f"`{name}`",) for name in every if name not in response.columns]
        terms = sorted(dict.fromkeys(one for term in terms for one in (others if term == (".",) else [term])), key=len)
        factors = {part: _Factor(part, layout, trial) for term in terms for part in term}
        for name in layout.names[-1:] if layout.structure == "clusters" else ():
            uses = [term for term in terms if any(name in factors[part].columns for part in term)]
            if name in response.columns or any(len(term) > 1 or not factors[term[0]].levels for term in uses):
                raise ValueError(f"{name} names the clusters, so it can only be a term by itself, for fixed effects")
        present = {frozenset[Variable]()} if has_intercept else set()
        regressors = [Regressor("intercept", ())] * has_intercept
        for term in ([factors[part] for part in term] for term in terms):
            if (whole := frozenset(one.variable for one in term)) in present:
                continue
            # As in R, a category loses its first level if the term without it is in the model too.
            choices = [one.regressors(whole - {one.variable} in present) for one in term]
            if len(regressors) + math.prod(map(len, choices)) > MAX_COEFFICIENTS:
                raise ValueError(f"a model is limited to {MAX_COEFFICIENTS} coefficients")
            cells = list(itertools.product(*choices))
            numeric_part = frozenset(one.variable for one in term if not one.levels)
            # All the cells of crossed categories add up to the term without them, so the first is the reference.
            has_every_cell = len(cells) == math.prod(len(one.levels) or 1 for one in term)
            if has_every_cell and numeric_part in present:
                cells = cells[1:]
            for parts in cells:
                regressors.append(Regressor(":".join(name for name, _ in parts), tuple(one for _, one in parts)))
            present.add(whole)
            if not numeric_part and has_every_cell:
                present.add(numeric_part)
        if not regressors:
            raise ValueError("the model has no coefficient")
        if response.variable in (variable for one in regressors for variable in one.variables):
            raise ValueError(f"{left} is on both sides of the model")
        columns = dict.fromkeys(name for one in (response, *factors.values()) for name in one.columns)
        return cls(Regressor(response.name, (response.variable,)), tuple(regressors), tuple(columns))

    def position(self, term: str | None, nuisance: str | None = None) -> int:
        """Of a regressor, by its name or as R or statsmodels spell it. By default the only one beside the intercept.

        The effects of the column `nuisance` cannot be chosen, nor then the intercept, which is one of them.
        """
        barred = nuisance in self.columns
        names = {
            j: one.name
            for j, one in enumerate(self.regressors)
            if not barred or (one.variables and not one.uses(nuisance))
        }
        found = [j for j in names if self.regressors[j].variables] or list(names)
        if term:
            found = _called(term, names)
        if len(found) > 1:
            choices = listed([names[j] for j in found], 20)
            raise ValueError(f"{term or 'the model'} has several coefficients; choose with `term` from {choices}")
        if not found:
            fixed = f"the effects of {nuisance} and the intercept cannot be chosen, since {nuisance} names the clusters"
            raise ValueError(
                fixed if barred and not names else unknown("term", str(term), names.values()) + f" ({fixed})" * barred
            )
        return found[0]

    def design(self, x: Array) -> tuple[list[Array], Array]:
        """The regressors and the response, from samples that start with its `columns`."""
        x = x if x.ndim > 2 else x[:, None]
        columns, shape = dict(zip(self.columns, x.swapaxes(0, 1), strict=False)), (len(x), x.shape[-1])
        return [one.values(columns, shape) for one in self.regressors], self.response.values(columns, shape)


def _called(term: str, names: dict[int, str]) -> list[int]:
    """The regressors that a term may mean. Letter case counts only where it tells them apart."""
    for fold_case in (str, str.lower):
        wanted = sorted(fold_case(_plain(term)).split(":"))
        # As it stands, as R spells a level (armdrug), and without the level.
        for ignored in ("", r"[][]", r"\[.*?]"):
            spellings = {j: fold_case(re.sub(ignored, "", _plain(name))) for j, name in names.items()}
            if matches := [j for j, spelling in spellings.items() if sorted(spelling.split(":")) == wanted]:
                return matches
    return []


def _plain(name: str) -> str:
    text = re.sub(r"\s|`|(?<=\[)T\.", "", CATEGORY.sub(r"\1", name))
    return "intercept" if text.lower() in ("(intercept)", "1", "const", "_cons") else text


def _refuse_bars(text: str, parts: list[str], layout: Layout) -> None:
    """Other programs use | for random effects, fixed effects and instruments."""
    for part in parts:
        if layout.find(unquoted(part)) is not None:
            continue
        if part.startswith("(") and "|" in part:
            raise ValueError(
                f"{part} is a random effect. Mixed models are not built in, but your own `analysis` can fit one. The "
                "nearest built-in method leaves this term out, and takes a cluster-robust `se` such as cr2"
            )
        if len(list(split(part, "|"))) > 1:
            before, after, *_ = (side for _, side in split(text, "|"))
            effects = " + ".join(_as_category(name, layout) for _, name in split(after, "+"))
            raise ValueError(f"a model has no |. For fixed effects write {before} + {effects}; {NO_INSTRUMENTS}")


def _as_category(name: str, layout: Layout) -> str:
    position = layout.find(unquoted(name))
    if position is None:
        return name
    is_category = position in layout.numbering or (layout.levels_of(position) and not _holds_dates(layout, position))
    return name if is_category else f"C({name})"


def _holds_dates(layout: Layout, position: int) -> bool:
    levels = layout.levels_of(position)
    return bool(levels) and all(map(is_date_in_digits, levels))


class _Factor:
    """One part of a term."""

    def __init__(self, text: str, layout: Layout, trial: Array) -> None:
        category = CATEGORY.fullmatch(text)
        bare = unquoted(category[1] if category else text)
        self.name = f"C({bare})" if category else bare
        self.levels: dict[float, str] = {}
        if (position := layout.find(bare)) is not None:
            if not category and position not in layout.numbering and _holds_dates(layout, position):
                raise ValueError(
                    f"the column {bare} holds dates; write C({text}) for an effect of each date, or for a trend give "
                    "a column of numbers"
                )
            formula = RowFormula(layout.names[position], bare)
            self.levels = {float(code): word for code, word in enumerate(layout.levels_of(position))}
            if (category or position in layout.numbering) and not self.levels:
                values = np.unique(trial[:, position] if trial.ndim > 2 else trial)
                self.levels = {float(value): text_of(float(value)) for value in values}
            if category and (reference := category[2]):
                if reference not in self.levels.values():
                    raise ValueError(unknown(f"level of {bare}", reference, self.levels.values()))
                self.levels = dict(sorted(self.levels.items(), key=lambda level: level[1] != reference))
        elif category or "(" not in text:
            mend = "; put arithmetic inside I( ), as in I(x^2)" * (not re.fullmatch(r"[\w. ]+", bare))
            raise ValueError(unknown("column", bare, layout.names).partition(";" if mend else "\0")[0] + mend)
        elif text.startswith("("):
            raise ValueError(f"write the terms of {text} out, or put arithmetic inside I( )")
        else:
            formula = RowFormula.of(Formula.parse(as_expression(text), layout.names))
            for name in sorted(formula.names):
                if layout.levels_of(layout.position(name)):
                    raise ValueError(f"{text} needs numbers, but the column {name} holds text")
        self.variable, self.columns = Variable(formula), sorted(formula.names)

    def regressors(self, without_first: bool) -> list[tuple[str, Variable]]:
        if not self.levels:
            return [(self.name, self.variable)]
        if len(self.levels) < 2:
            raise ValueError(f"{self.name} has one value only")
        coded = [
            (f"{self.name}[{word}]", Variable(self.variable.formula, code, (*self.levels,)))
            for code, word in self.levels.items()
        ]
        return coded[without_first:]
