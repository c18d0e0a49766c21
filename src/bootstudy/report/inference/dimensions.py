"""The design as a reader sees it: which methods compete, and along which factors the cells differ."""

import re
from collections.abc import Callable, Hashable, Iterable
from itertools import takewhile
from typing import Any, TypeVar

from bootstudy.components.text import text_of
from bootstudy.results.storage.manifest import MethodInCell

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
Levels = dict[str, Any]


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def method_labels(series: Iterable[MethodInCell]) -> list[str]:
    return list({one.method.label: None for one in series})


class Dimensions:
    """Methods that differ only in their `null_value` are one method. If a cell tests several, that is a factor."""

    def __init__(self, series: list[MethodInCell]) -> None:
        first = [own[0] for own in grouped(series, lambda one: one.method.label).values()]
        self._names: dict[str, str] = {}
        for own in grouped(first, _apart_from_null_value).values():
            if len({one.method.options.get("null_value") for one in own}) == len(own) > 1:
                name, taken = _common_name(own), {*self._names.values(), *method_labels(first)}
                self._names |= dict.fromkeys(method_labels(own), own[0].method.label if name in taken else name)
        self.has_one_method = len({*map(self.method, first)}) == 1
        tests = [one for one in series if "rejected" in one.method.columns]
        by_cell = grouped((one for one in tests if _tested(one) is not None), lambda one: one.labels[:3]).values()
        self.tested = ""  # the name of that factor, which is the spec's own if it has one for it
        if self._names or any(len({*map(_tested, own)}) > 1 for own in by_cell):
            names = sorted({name for one in tests for name in one.method.factors})
            same = (name for name in names if all(one.method.factors.get(name) == _tested(one) for one in tests))
            self.tested = next(same, "null_value")

    def method(self, series: MethodInCell) -> str:
        return self._names.get(series.method.label, series.method.label)

    def levels(self, series: MethodInCell) -> Levels:
        """The value of each factor, the sample size and the two labels among them."""
        cell, stems = series.cell, series.stems
        found = {"statistic": stems["statistic"], "distribution": stems["distribution"]}
        tested = {self.tested: _tested(series)} if self.tested and "rejected" in series.method.columns else {}
        return found | cell.parameters | cell.factors | tested | {"n": cell.n}

    def varying(self, series: list[MethodInCell]) -> dict[str, list[Any]]:
        """The factors with several values. Numbers ascend, and words keep the spec's order."""
        everything = [*map(self.levels, series)]
        names = {name: None for levels in everything for name in levels}
        values = {name: list({levels.get(name): None for levels in everything}) for name in names}
        return {name: sorted(own) if is_numeric(own) else own for name, own in values.items() if len(own) > 1}


def is_numeric(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def level_in_words(name: str, value: Any) -> str:
    if value is None:
        return f"no {name}"
    return text_of(value) if name in ("statistic", "distribution") else f"{name} = {text_of(value)}"


def level_in_prose(name: str, value: Any) -> str:
    return f"the population {value}" if name == "distribution" else level_in_words(name, value)


def _tested(series: MethodInCell) -> Any:
    """None for a test of the true value. One with a null hypothesis of its own tests that there is no difference."""
    method = series.method
    return method.options.get("null_value", None if method.tests_truth else series.cell.neutral or 0.0)


def _apart_from_null_value(series: MethodInCell) -> str:
    return repr([series.method.kind, *(pair for pair in series.method.options.items() if pair[0] != "null_value")])


def _common_name(series: list[MethodInCell]) -> str:
    stems = {re.sub(r" ?null_value=\S+", "", one.stems["method"]) for one in series}
    shared = takewhile(lambda words: len(set(words)) == 1, zip(*map(str.split, stems), strict=False))
    return " ".join(words[0] for words in shared) or series[0].method.label
