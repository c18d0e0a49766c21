"""How many decimals the numbers of a table get. All those of one measure in a column get the same."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.text.numbers import decimals_of

# Beyond these decimals, numbers are written with an exponent.
_FEWEST, _MOST = -5, 7
# Numbers whose errors differ by more decimals than this need not share their precision with other columns.
_MOST_SPREAD = 2


class Number(NamedTuple):
    """A number of one measure, on the scale on which it is shown."""

    value: float
    mcse: float
    column: Hashable  # the same for the numbers that stand above each other in a panel


def shared_decimals(numbers: Sequence[Number], *, decimals_of_rate: int | None) -> list[int | None]:
    """The decimals of each of the numbers of one measure. None asks for an exponent.

    `decimals_of_rate` are those that show a proportion to a thousandth, and None for any other measure.
    """
    justified = _justified(numbers)
    if decimals_of_rate is not None or not justified or justified[-1] - justified[0] <= _MOST_SPREAD:
        return [_decimals(numbers, decimals_of_rate)] * len(numbers)
    by_column = grouped(numbers, lambda number: number.column)
    decimals = {column: _decimals(group, None) for column, group in by_column.items()}
    return [decimals[number.column] for number in numbers]


def _has_error(number: Number) -> bool:
    return 0 < number.mcse < math.inf and math.isfinite(number.value)


def _justified(numbers: Sequence[Number]) -> list[int]:
    """The decimals that show the first digit of each standard error, in ascending order."""
    return sorted(decimals_of(number.mcse) for number in numbers if _has_error(number))


def _decimals(numbers: Sequence[Number], decimals_of_rate: int | None) -> int | None:
    justified = _justified(numbers)
    if not justified:
        return _decimals_of_exact(numbers) if decimals_of_rate is None else decimals_of_rate
    # A few tiny errors, as of rates near 0 or 1, should not lengthen all the other numbers.
    median = justified[len(justified) // 2]
    if decimals_of_rate is not None:
        return max(0, min(justified[-1], max(decimals_of_rate, median)))
    decimals = max(min(justified[-1], median + 1), *map(_least_decimals, numbers))
    return decimals if _FEWEST <= decimals <= _MOST else None


def _least_decimals(number: Number) -> int:
    """The decimals that show two digits of a number, as far as its error justifies them."""
    if not math.isfinite(number.value) or abs(number.value) <= 2 * number.mcse or not number.value:
        return _FEWEST - 1
    for_two_digits = decimals_of(abs(number.value)) + 1
    if _has_error(number):
        return min(for_two_digits, decimals_of(number.mcse))
    to_show_whole = _decimals_of_exact([number])
    return max(0, for_two_digits if to_show_whole is None else min(for_two_digits, to_show_whole))


def _decimals_of_exact(numbers: Sequence[Number]) -> int | None:
    """For numbers without an error: the fewest decimals that show them whole, or else four digits of each."""
    values = [abs(number.value) for number in numbers if number.value and math.isfinite(number.value)]
    if not values:
        return 0
    most = max(4, decimals_of(min(values)) + 3)
    if max(values) >= 1e15:
        return None
    for decimals in range(most):
        if all(math.isclose(round(value, decimals), value, rel_tol=1e-12) for value in values):
            return decimals if decimals <= _MOST else None
    return most if most <= _MOST else None
