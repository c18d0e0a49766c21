"""Any other measure of one's own. Its value is exact, and its standard error comes from resampling the replications.

A long run is never held whole. Each reduction reads it part by part, and only the first part is resampled.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import numpy as np

from bootstudy.expressions.functions import between
from bootstudy.expressions.rowwise import evaluate
from bootstudy.expressions.syntax import REDUCTIONS, Tree
from bootstudy.methods.influence import FEW_GROUPS, moments, pooled_moments, resampled
from bootstudy.methods.measure import EachPart, Formula, OfWholeRun, Successes
from bootstudy.numerics.arrays import Array, pieces
from bootstudy.results.measures.medians import ValuesOf, order_statistics
from bootstudy.results.measures.own.base import OwnMeasure, reductions_in

# With so many resamples, the standard error is itself uncertain by 1/sqrt(2 * 400), which is 3.5%.
RESAMPLES = 400
# The bootstrap knows little of an order statistic that has fewer values than this beyond it.
_FEW_BEYOND = 5


class Resampled(OwnMeasure, OfWholeRun):
    """Such as `quantile(estimate, 0.9)` or `mean(abs(estimate - mean(estimate)))`."""

    def over(self, each_part: EachPart) -> Formula:
        first_part = next(each_part(lambda s: s), None)
        if first_part is None:
            return lambda s: resampled(math.nan, np.full((1, RESAMPLES), np.nan), len(s))
        count = sum(each_part(len))
        value = float(self.values_of(self._reduced(self.formula.tree, each_part, count), first_part)[0])
        errors = self._errors(first_part, count)
        return lambda s: resampled(value, errors, len(s))

    def rests_on_few(self, count: int) -> bool:
        return self._fewest_beyond(count) < _FEW_BEYOND

    def _fewest_beyond(self, count: int) -> float:
        """The fewest of `count` replications that lie on one side of an order statistic in the expression."""
        positions = [_position(reduction, count) for reduction in reductions_in(self.formula.tree)]
        sides = [min(position, count - 1 - position) for position in positions if position is not None]
        return min(sides, default=math.inf)

    # Its value.

    def _reduced(self, tree: Tree, each_part: EachPart, count: int) -> Tree:
        """The tree with a number in place of each reduction, taken over all `count` replications."""
        if not isinstance(tree, tuple):
            return tree
        tree = (tree[0], *(self._reduced(operand, each_part, count) for operand in tree[1:]))
        if tree[0] not in REDUCTIONS:
            return tree
        values_of = partial(self.values_of, tree[1])
        position = _position(tree, count)
        if position is not None:
            return Decimal(_order_statistic(each_part, values_of, position, count))
        _, mean, variance = pooled_moments(each_part(lambda s: moments(values_of(s))))
        variance *= count / (count - 1) if count > 1 else math.nan
        return Decimal({"mean": mean, "var": variance, "sd": float(np.sqrt(variance))}[tree[0]])

    # Its error.

    def _errors(self, first_part: Successes, count: int) -> Array:
        """Draws of its error: one row from resampling groups or single replications, or a row for each of the two."""
        share = len(first_part) / count
        is_beyond_first_part = share < 1 and share * self._fewest_beyond(count) < _FEW_BEYOND
        if count < 2 or is_beyond_first_part:
            return np.full((1, RESAMPLES), np.nan)
        tree = self.formula.tree if share == 1 else _with_quantiles(self.formula.tree, count)
        columns = self.columns_of(first_part)

        def on_resamples(picks: Array) -> Array:
            resamples = {name: values[0, picks] if values.size > 1 else values for name, values in columns.items()}
            return np.broadcast_to(evaluate(tree, resamples, picks.shape[1])[:, 0], len(picks))

        ways = []
        if first_part.shared_by > 1:
            ways.append(_picks_of_groups(first_part["replication"] // first_part.shared_by))
        if first_part.shared_by == 1 or count < FEW_GROUPS * first_part.shared_by:
            ways.append(_picks_of_rows(len(first_part)))
        replicates = np.array([np.concatenate([on_resamples(picks) for picks in way]) for way in ways])
        return np.asarray((replicates - replicates[:, :1]) * math.sqrt(share))


def _position(reduction: tuple[Tree, ...], count: int) -> float | None:
    """Where the value of a reduction lies among `count` ordered values, from 0. None if it is no order statistic."""
    match reduction:
        case ("median", _):
            return (count - 1) / 2
        case ("quantile", _, Decimal() as p):
            return float(p) * (count - 1)
        case ("smallest", _, Decimal() as k):
            return float(k) - 1
    return None


def _order_statistic(each_part: EachPart, values_of: ValuesOf, position: float, count: int) -> float:
    """The value at a position among all `count` ordered values. NaN if any is NaN, or if they are too few."""
    if position > count - 1 or any(each_part(lambda s: bool(np.isnan(values_of(s)).any()))):
        return math.nan
    ranks = [math.floor(position), math.ceil(position)]
    answer = order_statistics(each_part, values_of, position / count, lambda _: ranks)
    assert answer is not None
    _, (lower, upper) = answer
    return float(between(lower, upper, position - ranks[0]))


def _with_quantiles(tree: Tree, count: int) -> Tree:
    """The tree with each `smallest` as the quantile that it is among `count` values, so that fewer can stand in."""
    match tree:
        case ("smallest", values, Decimal() as k):
            return "quantile", _with_quantiles(values, count), (k - 1) / (count - 1)
        case (operation, *operands):
            return operation, *(_with_quantiles(operand, count) for operand in operands)
    return tree


# Equal replications get equal picks, so the resamples of two methods are paired.


def _picks_of_rows(count: int) -> Iterator[Array]:
    """The (resamples, count) positions in some resamples at a time."""
    rng = np.random.default_rng(0)
    for part in pieces(RESAMPLES, count):
        yield rng.integers(count, size=(part.stop - part.start, count))


def _picks_of_groups(groups: Array) -> Iterator[Array]:
    """The (1, rows) positions in each resample of whole groups, given the group of each replication."""
    rng = np.random.default_rng(0)
    _, group_of_row, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    rows = np.arange(len(groups))
    for _ in range(RESAMPLES):
        times_drawn = np.bincount(rng.integers(len(sizes), size=len(sizes)), minlength=len(sizes))
        yield np.repeat(rows, times_drawn[group_of_row])[None]
