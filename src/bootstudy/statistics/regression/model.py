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
from bootstudy.statistics.regression.terms import (
    CATEGORY,
    NO_INSTRUMENTS,
    as_expression,
    normalised,
    split,
    terms_of,
    unquoted,
)

MAX_COEFFICIENTS = 100


@dataclass(frozen=True)
class Variable:
    """A column, an expression in columns, or whether a column has the value `level`."""

    formula: RowFormula
    level: float | None = None
    # All the values of a category. A row with any other is NaN.
    all_levels: tuple[float, ...] = ()

    def values(self, columns: dict[str, Array], rows: int) -> Array:
        """Its value in each row of these named columns."""
        values = self.formula(columns, rows)
        if self.level is None:
            return values
        return np.where(np.isin(values, self.all_levels), values == self.level, np.nan)


@dataclass(frozen=True)
class Regressor:
    """One column of the design matrix: the product of its variables. The intercept has none."""

    name: str = field(compare=False)
    variables: tuple[Variable, ...]

    def values(self, columns: dict[str, Array], shape: tuple[int, int]) -> Array:
        """Its (R, rows) values in these named columns."""
        return np.broadcast_to(math.prod(variable.values(columns, shape[1]) for variable in self.variables), shape)

    def uses(self, column: str | None) -> bool:
        return any(column in variable.formula.names for variable in self.variables)

    def polynomial(self) -> Polynomial:
        """The regressor multiplied out. `NotKnown` if it involves a category."""
        if any(variable.level is not None for variable in self.variables):
            raise NotKnown
        return reduce(times, (expanded(variable.formula.tree) for variable in self.variables), {(): 1.0})


@dataclass(frozen=True)
class ModelFormula:
    """A model that is parsed for samples of one layout."""

    response: Regressor
    regressors: tuple[Regressor, ...]
    columns: tuple[str, ...]  # those that it uses, the response's first

    @classmethod
    def parse(cls, text: str, layout: Layout, trial: Array) -> "ModelFormula":
        """The model that the text states. The (samples, c, rows) `trial` shows the values of a column in `C(x)`."""
        response_text, terms, has_intercept = terms_of(text)
        _refuse_bars(text, [part for term in terms for part in term], layout)
        response = _Factor(response_text, layout, trial)
        if CATEGORY.fullmatch(response_text):
            raise ValueError(f"the response is a column or an expression, not {response_text}")
        if len(response.levels) > 2:
            raise ValueError(f"the response {response_text} holds text with more than two values")

        terms = _in_order(terms, response, layout)
        factors = {part: _Factor(part, layout, trial) for term in terms for part in term}
        factored_terms = [[factors[part] for part in term] for term in terms]
        if layout.structure == "clusters":
            _check_use_of_clusters(layout.names[-1], response, factored_terms)

        regressors = _regressors_of(factored_terms, has_intercept=has_intercept)
        if not regressors:
            raise ValueError("the model has no coefficient")
        if any(response.variable in regressor.variables for regressor in regressors):
            raise ValueError(f"{response_text} is on both sides of the model")
        columns = dict.fromkeys(name for factor in (response, *factors.values()) for name in factor.columns)
        return cls(Regressor(response.name, (response.variable,)), tuple(regressors), tuple(columns))

    @property
    def response_column(self) -> str | None:
        """The column that is the response; None if the response is an expression such as log(y)."""
        (variable,) = self.response.variables
        tree = variable.formula.tree
        return tree if isinstance(tree, str) else None

    def has_term(self, term: str) -> bool:
        return bool(_positions_named(term, {j: regressor.name for j, regressor in enumerate(self.regressors)}))

    def position(self, term: str | None, nuisance: str | None = None) -> int:
        """The position of the regressor that `term` names, which may be spelt as in R or statsmodels.

        Without a term, it is the only regressor beside the intercept. The effects of the column `nuisance` cannot be
        chosen, nor then the intercept, which is one of them.
        """
        has_nuisance = nuisance in self.columns
        names = {}
        for j, regressor in enumerate(self.regressors):
            is_nuisance = has_nuisance and (not regressor.variables or regressor.uses(nuisance))
            if not is_nuisance:
                names[j] = regressor.name

        if term:
            matches = _positions_named(term, names)
        else:
            slopes = [j for j in names if self.regressors[j].variables]
            matches = slopes or list(names)
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = listed([names[j] for j in matches], 20)
            raise ValueError(f"{term or 'the model'} has several coefficients; choose with `term` from {choices}")

        if not has_nuisance:
            raise ValueError(unknown("term", str(term), names.values()))
        reason = f"the effects of {nuisance} and the intercept cannot be chosen, since {nuisance} names the clusters"
        if not names:
            raise ValueError(reason)
        raise ValueError(f"{unknown('term', str(term), names.values())} ({reason})")

    def design(self, x: Array) -> tuple[list[Array], Array]:
        """The regressors and the response, each (R, rows), from samples that start with its `columns`."""
        if x.ndim == 2:
            x = x[:, None]
        columns = dict(zip(self.columns, x.swapaxes(0, 1), strict=False))
        shape = (len(x), x.shape[-1])
        regressors = [regressor.values(columns, shape) for regressor in self.regressors]
        return regressors, self.response.values(columns, shape)


def _in_order(terms: list[tuple[str, ...]], response: "_Factor", layout: Layout) -> list[tuple[str, ...]]:
    """The distinct terms with main effects before interactions, and with the other columns in place of a dot.

    A bare name that stands for several columns gives a term for each.
    """
    names = layout.names if layout.groups else layout.without_units.names
    written_out: list[tuple[str, ...]] = []
    for term in terms:
        if term == (".",):
            written_out += [(f"`{name}`",) for name in names if name not in response.columns]
        else:
            written_out += _for_each_member(term, layout)
    return sorted(dict.fromkeys(written_out), key=len)


def _for_each_member(term: tuple[str, ...], layout: Layout) -> list[tuple[str, ...]]:
    alternatives = [layout.members(unquoted(part)) or (part,) for part in term]
    if math.prod(map(len, alternatives)) > MAX_COEFFICIENTS:
        raise ValueError(f"a model is limited to {MAX_COEFFICIENTS} coefficients")
    return [tuple(dict.fromkeys(parts)) for parts in itertools.product(*alternatives)]


def _check_use_of_clusters(column: str, response: "_Factor", terms: list[list["_Factor"]]) -> None:
    """Refuse a model that uses the column of the clusters for anything but fixed effects."""
    terms_with_column = [term for term in terms if any(column in factor.columns for factor in term)]
    are_fixed_effects = all(len(term) == 1 and term[0].levels for term in terms_with_column)
    if column in response.columns or not are_fixed_effects:
        raise ValueError(f"{column} names the clusters, so it can only be a term by itself, for fixed effects")


def _regressors_of(terms: list[list["_Factor"]], *, has_intercept: bool) -> list[Regressor]:
    """The regressors of these terms, with each category coded by indicators of its levels."""
    regressors = []
    # The terms that the regressors so far span, each as the set of its variables. The empty set is the intercept.
    spanned: set[frozenset[Variable]] = set()
    if has_intercept:
        regressors.append(Regressor("intercept", ()))
        spanned.add(frozenset())

    for term in terms:
        variables = frozenset(factor.variable for factor in term)
        if variables in spanned:
            _refuse_hidden_square(term)
            continue
        # As in R, a category loses its first level if the term without it is in the model too.
        codings = [factor.coded(without_first=(variables - {factor.variable}) in spanned) for factor in term]
        if len(regressors) + math.prod(map(len, codings)) > MAX_COEFFICIENTS:
            raise ValueError(f"a model is limited to {MAX_COEFFICIENTS} coefficients")

        combinations = list(itertools.product(*codings))
        numeric_part = frozenset(factor.variable for factor in term if not factor.levels)
        # All the combinations of crossed categories add up to the term without them, so the first is the reference.
        has_every_combination = len(combinations) == math.prod(len(factor.levels) or 1 for factor in term)
        if has_every_combination and numeric_part in spanned:
            combinations = combinations[1:]
        for combination in combinations:
            names, multiplied = zip(*combination, strict=True)
            regressors.append(Regressor(":".join(names), multiplied))

        spanned.add(variables)
        if has_every_combination and not numeric_part:
            spanned.add(frozenset())
    return regressors


def _refuse_hidden_square(term: list["_Factor"]) -> None:
    """Refuse a term such as I(x):x, which would otherwise pass for the x that the model has already."""
    for first, second in itertools.combinations(term, 2):
        if first.variable == second.variable and first.name.casefold() != second.name.casefold() and not first.levels:
            raise ValueError(f"{first.name}:{second.name} multiplies a variable by itself; write it like I(x^2)")


def _positions_named(term: str, names: dict[int, str]) -> list[int]:
    """The regressors that a term may mean. Letter case counts only where it tells them apart."""
    for fold_case in (str, str.lower):
        wanted = sorted(fold_case(normalised(term)).split(":"))
        # As it stands, as R spells a level (armdrug), and without the level.
        for ignored in ("", r"[][]", r"\[.*?]"):
            spellings = {j: fold_case(re.sub(ignored, "", normalised(name))) for j, name in names.items()}
            matches = [j for j, spelling in spellings.items() if sorted(spelling.split(":")) == wanted]
            if matches:
                return matches
    return []


def _refuse_bars(text: str, parts: list[str], layout: Layout) -> None:
    """Refuse a |, which other programs use for random effects, fixed effects and instruments."""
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
    """The term that gives a column an effect for each of its values."""
    position = layout.find(unquoted(name))
    if position is None:
        return name
    is_category = position in layout.numbering or (layout.levels_of(position) and not _holds_dates(layout, position))
    return name if is_category else f"C({name})"


def _holds_dates(layout: Layout, position: int) -> bool:
    levels = layout.levels_of(position)
    return bool(levels) and all(map(is_date_in_digits, levels))


class _Factor:
    """One part of a term: a column, a category or an expression."""

    def __init__(self, text: str, layout: Layout, trial: Array) -> None:
        category = CATEGORY.fullmatch(text)
        bare = unquoted(category[1] if category else text)
        self.name = f"C({bare})" if category else bare
        # The label of each value of a category, with the reference first. A factor of numbers has none.
        self.levels: dict[float, str] = {}

        position = layout.find(bare)
        if position is not None:
            is_category = category is not None or position in layout.numbering
            if not is_category and _holds_dates(layout, position):
                raise ValueError(
                    f"the column {bare} holds dates; write C({text}) for an effect of each date, or for a trend give "
                    "a column of numbers"
                )
            formula = RowFormula(layout.names[position], bare)
            self.levels = {float(code): word for code, word in enumerate(layout.levels_of(position))}
            if is_category and not self.levels:
                values = np.unique(trial[:, position] if trial.ndim > 2 else trial)
                self.levels = {float(value): text_of(float(value)) for value in values}
            if category and category[2]:
                self.levels = _with_reference_first(self.levels, reference=category[2], column=bare)
        elif category or "(" not in text:
            raise ValueError(_unknown_column(bare, layout))
        else:
            formula = _parse_expression(text, layout)
        self.variable = Variable(formula)
        self.columns = sorted(formula.names)

    def coded(self, *, without_first: bool) -> list[tuple[str, Variable]]:
        """The variables that stand for it, each with its name: itself, or for a category an indicator per level."""
        if not self.levels:
            return [(self.name, self.variable)]
        if len(self.levels) < 2:
            raise ValueError(f"{self.name} has one value only")
        indicators = [
            (f"{self.name}[{word}]", Variable(self.variable.formula, level=code, all_levels=tuple(self.levels)))
            for code, word in self.levels.items()
        ]
        return indicators[1:] if without_first else indicators


def _with_reference_first(levels: dict[float, str], reference: str, column: str) -> dict[float, str]:
    if reference not in levels.values():
        raise ValueError(unknown(f"level of {column}", reference, levels.values()))
    return dict(sorted(levels.items(), key=lambda level: level[1] != reference))


def _unknown_column(name: str, layout: Layout) -> str:
    """The message for a part that is no column. One that looks like an expression is not told the columns."""
    if members := layout.members(name):
        return f"{name} stands for several columns; name one, such as {members[0]}"
    message = unknown("column", name, layout.names)
    if re.fullmatch(r"[\w. ]+", name):
        return message
    problem, _, _ = message.partition(";")
    return f"{problem}; put an expression inside I( ), as in I(x^2)"


def _parse_expression(text: str, layout: Layout) -> RowFormula:
    """The formula of a part such as log(z) or I(x^2), whose columns must hold numbers."""
    if text.startswith("("):
        raise ValueError(f"write the terms of {text} out, or put an expression inside I( )")
    formula = RowFormula.of(Formula.parse(as_expression(text), layout.names))
    for name in sorted(formula.names):
        if layout.levels_of(layout.position(name)):
            raise ValueError(f"{text} needs numbers, but the column {name} holds text")
    return formula
