"""The design as a reader sees it: which methods compete, and along which factors the cells differ."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from bootstudy.report.text.names import Names
from bootstudy.results.storage.manifest import MethodInCell

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
# The value of each factor, by its name.
Levels = dict[str, Any]


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """The items by their key. Keys and items keep the order in which they come."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def method_labels(series: Iterable[MethodInCell]) -> list[str]:
    """The labels of the methods of these series, each once."""
    return list(dict.fromkeys(member.method.label for member in series))


class Dimensions:
    """The methods and the factors of some series, as a report presents them.

    Methods that differ only in their `null_value` are one method. If a cell tests several null values, those are the
    levels of a factor. `tested` is the name of that factor, or empty if there is none.
    """

    def __init__(self, series: list[MethodInCell], names: Names) -> None:
        self.names = names
        by_method = grouped(series, lambda member: member.method.label)
        representatives = [group[0] for group in by_method.values()]
        self._merged_names = _merged_names(representatives, names)
        self.has_one_method = len({self.method(member) for member in representatives}) == 1
        tests = [member for member in series if _is_test(member)]
        has_null_factor = bool(self._merged_names) or _some_cell_tests_several_values(tests)
        self.tested = _name_of_null_factor(tests) if has_null_factor else ""

    def method(self, series: MethodInCell) -> str:
        """The name under which the method of a series competes: its own, unless it is merged with others."""
        return self._merged_names.get(series.method.label) or self.names.method(series)

    def levels(self, series: MethodInCell) -> Levels:
        """The value of each factor for a series. The statistic, the distribution and n count as factors."""
        cell, stems = series.cell, series.stems
        levels: Levels = {"statistic": stems["statistic"], "distribution": stems["distribution"]}
        levels |= cell.parameters | cell.factors
        if self.tested and _is_test(series):
            levels[self.tested] = _tested_value(series)
        levels["n"] = cell.n
        return levels

    def varying(self, series: list[MethodInCell]) -> dict[str, list[Any]]:
        """The values of each factor that has several. Numbers ascend, and words keep the spec's order."""
        all_levels = [self.levels(member) for member in series]
        varying = {}
        for name in dict.fromkeys(name for levels in all_levels for name in levels):
            values: list[Any] = list(dict.fromkeys(levels.get(name) for levels in all_levels))
            if len(values) > 1:
                varying[name] = sorted(values) if is_numeric(values) else values
        return varying


def is_numeric(values: Iterable[Any]) -> bool:
    """Whether all the values are numbers."""
    return all(isinstance(value, int | float) for value in values)


def _is_test(series: MethodInCell) -> bool:
    """Whether its method rejects or not, as a test does, and an interval that is given a null value."""
    return "rejected" in series.method.columns


def _tested_value(series: MethodInCell) -> Any:
    """The value that a test has for its null hypothesis; None for a test of the true value.

    A test with a null hypothesis of its own tests that there is no difference.
    """
    method = series.method
    if "null_value" in method.options:
        return method.options["null_value"]
    if method.tests_truth:
        return None
    return series.cell.neutral or 0.0


def _some_cell_tests_several_values(tests: list[MethodInCell]) -> bool:
    with_value = [test for test in tests if _tested_value(test) is not None]
    by_cell = grouped(with_value, lambda test: test.labels[:3])
    return any(len({_tested_value(test) for test in group}) > 1 for group in by_cell.values())


def _name_of_null_factor(tests: list[MethodInCell]) -> str:
    """The spec's own name for the factor whose levels are the tested values, or `null_value` if it has none."""
    for name in sorted({name for test in tests for name in test.method.factors}):
        if all(test.method.factors.get(name) == _tested_value(test) for test in tests):
            return name
    return "null_value"


def _merged_names(representatives: list[MethodInCell], names: Names) -> dict[str, str]:
    """The shared name, by label, of methods that differ in their null value alone, given a series of each method."""
    merged: dict[str, str] = {}
    for group in grouped(representatives, _apart_from_null_value).values():
        null_values = {member.method.options.get("null_value") for member in group}
        if len(group) == 1 or len(null_values) < len(group):
            continue
        name = names.label_in_words("method", _common_name(group), group[0])
        taken = names.methods(member for member in representatives if member not in group)
        if name in taken or name in merged.values():
            name = names.value("method", group[0].method.label)
        merged |= dict.fromkeys(method_labels(group), name)
    return merged


def _apart_from_null_value(series: MethodInCell) -> str:
    """A key that is the same for methods which differ at most in their null value."""
    options = [(name, value) for name, value in series.method.options.items() if name != "null_value"]
    return repr([series.method.kind, *options])


def _common_name(series: list[MethodInCell]) -> str:
    """The words with which all the methods' labels start, apart from the null value; or else the first label."""
    stems = {re.sub(r" ?null_value=\S+", "", member.stems["method"]) for member in series}
    shared_words = []
    for words in zip(*map(str.split, stems), strict=False):
        if len(set(words)) > 1:
            break
        shared_words.append(words[0])
    return " ".join(shared_words) or series[0].method.label
