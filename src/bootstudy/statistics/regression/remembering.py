"""The last fit and the last replicates of a model, kept for its next term.

The methods of a cell take the estimands in turn, on the same samples and resamples. So only the last result of each
purpose is kept, and it is recognised by its data. The numbers are the same whether they are found there or not.
"""

from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np

from bootstudy.numerics.arrays import Array

T = TypeVar("T")

# Replicates with more values than this are not kept.
MAX_KEPT = 2**24

# By purpose: a model, the data that it was last given, and the result.
_last: dict[str, tuple[Hashable, tuple[Any, ...], Any]] = {}


def remembered(purpose: str, model: Hashable, x: Array, others: tuple[Any, ...], compute: Callable[[], T]) -> T:
    """The result of `compute()`, which depends on the model, the samples `x` and the `others` alone."""
    last = _last.get(purpose)
    if last is not None and last[0] == model and all(map(_is_same, last[1], (x, *others))):
        return cast(T, last[2])
    _last.pop(purpose, None)
    result = compute()
    _last[purpose] = model, (x.copy(), *others), result
    return result


def forget_fits() -> None:
    """Free the memory of what is kept."""
    _last.clear()


def _is_same(first: Any, second: Any) -> bool:
    """Whether two values are equal, which may be arrays or hold some."""
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if is_dataclass(first) and not isinstance(first, type):
        return all(_is_same(getattr(first, field.name), getattr(second, field.name)) for field in fields(first))
    return bool(first == second)
