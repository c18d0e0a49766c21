"""From the text of a measure to the measure of one method in one cell."""

from collections.abc import Collection
from functools import lru_cache

from bootstudy.expressions.formula import Formula
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.scope import FactorValue, Scope
from bootstudy.expressions.syntax import ALL_FUNCTIONS, has_reduction, names_in, names_written
from bootstudy.methods.columns import OTHERS, T_DF, TRUTH, column_called
from bootstudy.results.measures.own.base import OwnMeasure, reductions_in, replaced
from bootstudy.results.measures.own.resampled import Resampled
from bootstudy.results.measures.own.smooth import FunctionOfMeans, is_function_of_means
from bootstudy.results.storage.manifest import MethodInCell, MethodRecord

Pairs = tuple[tuple[str, float | str], ...]


def names_in_measure(text: str, factors: Collection[str]) -> tuple[list[str], list[str]]:
    """The factors that the text of a measure uses, and in lower case its other names but for n, pi and `truth`."""
    names = dict.fromkeys(name.lower() for name in names_written(text, ALL_FUNCTIONS))
    used = [factor for factor in factors if factor.lower() in names]
    known = {"n", "pi", TRUTH, *map(str.lower, used)}
    return used, [name for name in names if name not in known]


def stored_column(name: str, method: MethodRecord) -> str | None:
    """The column of a method that a name stands for. Any name may be one of the other numbers of an analysis."""
    for column in (name, column_called(name), T_DF if name == "df" else name):
        if method.columns.get(column) in ("real", "count", "flag"):
            return column
    return column_called(name) if OTHERS in method.columns else None


def own_measure(name: str, series: MethodInCell) -> OwnMeasure | None:
    """The study's measure of this name for a series. None if the series lacks a column, a factor or the n that it uses.

    `ValueError` if the text is no measure.
    """
    text = series.own_measures[name]
    factors, names = names_in_measure(text, series.declared)
    columns = {name: stored_column(name, series.method) for name in names}
    if None in columns.values() or not series.factors.keys() >= set(factors):
        return None
    values = tuple((factor, series.factors[factor]) for factor in factors)
    truth_varies = series.cell.truth_by_sample is not None
    return parsed(name, text, tuple(columns.items()), values, series.cell.n, truth_varies=truth_varies)


@lru_cache(maxsize=2**12)
def parsed(
    name: str, text: str, columns: tuple[tuple[str, str], ...], factors: Pairs, n: int, *, truth_varies: bool
) -> OwnMeasure | None:
    """The measure whose names stand for these columns and values. None if it uses n, and that is not known."""
    scope = Scope({factor: _as_factor(value) for factor, value in factors}, n, columns=(TRUTH, *dict(columns)))
    formula = scope.row_formula(text, calls_first=True)
    if "n" in scope.used and not n:
        return None
    formula.require_one_number(single_numbers=() if truth_varies else (TRUTH,))
    if not has_reduction(formula.tree):
        raise ValueError(f"{text!r} uses no replication; a measure reduces their outcomes, as mean(estimate) does")
    if any(names_in(setting) for reduction in reductions_in(formula.tree) for setting in reduction[2:]):
        raise ValueError(f"in {text!r}, the second argument of quantile or smallest must be a number")
    formula = RowFormula(replaced(formula.tree, dict(columns)), text)
    kind = FunctionOfMeans if is_function_of_means(formula.tree) else Resampled
    return kind(label=name, formula=formula)


def _as_factor(value: float | str) -> FactorValue:
    """A factor's value as the summary has it: a number, or text that may be an expression in n."""
    try:
        formula = Formula.parse(value if isinstance(value, str) else repr(float(value)))
    except ValueError:
        formula = None
    return FactorValue(str(value), value, (), formula)
