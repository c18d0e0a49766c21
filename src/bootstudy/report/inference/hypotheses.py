"""Which rejection rates are sizes and which are powers, and the size that belongs to each power."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

from bootstudy.components.text import listed, text_of
from bootstudy.report.inference.dimensions import Dimensions, grouped, is_numeric, method_labels
from bootstudy.report.inference.nominal import nominal
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import Stored

RATE = "rejection_rate"


def is_size(series: MethodInCell) -> bool:
    return nominal(series, RATE) is not None


def direction(series: MethodInCell) -> str:
    """That of its alternative. A lower bound rejects where the truth is to the right."""
    return {"lower": "right", "upper": "left"}.get(series.method.side, series.method.side)


def is_power(series: MethodInCell) -> bool:
    """Not where the truth is unknown, or lies on the side that a one-sided test does not look at."""
    null_value, truth = series.method.options.get("null_value"), series.cell.truth
    if series.method.null_holds is not None or not isinstance(null_value, float) or truth is None:
        return series.method.null_holds is False
    above, below = truth > null_value, truth < null_value
    sought = {"right": above, "left": below}.get(direction(series), True)
    return sought and not is_size(series)


class Hypotheses:
    """The tests of a study. An **effect** is a factor that by itself turns some size into a power."""

    def __init__(self, stored: Stored, series: list[MethodInCell]) -> None:
        self._stored = stored
        self.tests = [one for one in series if RATE in stored.numbers.get(one.labels, ())]
        self.sizes, self.powers = [*filter(is_size, self.tests)], [*filter(is_power, self.tests)]
        self.dimensions = Dimensions(self.tests)
        self._levels = {one.labels: self.dimensions.levels(one) for one in self.tests}
        factors = self.dimensions.varying(self.tests) if self.sizes and self.powers else {}
        effects = [name for name in factors if self._is_effect(name)]
        # Beside a number that moves the truth, a change of population is no effect, though it may move it too.
        self.effects = [name for name in effects if is_numeric(filter(None, factors[name]))] or effects
        self._nulls = grouped(self.sizes, lambda one: self._apart_from(one, self.effects))
        # But where no such number leads to a null cell, one that differs in its parameters alone gives the size.
        self._nulls_by_word = {
            name: grouped(self.sizes, partial(self._apart_from, names=[name]))
            for name in effects
            if name not in self.effects
        }

    def _is_effect(self, name: str) -> bool:
        nulls = {self._apart_from(one, [name]) for one in self.sizes} if name not in ("n", "statistic") else ()
        return any(self._apart_from(one, [name]) in nulls for one in self.powers)

    def _apart_from(self, series: MethodInCell, names: Collection[str]) -> tuple[Any, ...]:
        others = (pair for pair in self._levels[series.labels].items() if pair[0] not in names)
        return self.dimensions.method(series), *others

    def nulls_of(self, power: MethodInCell) -> list[MethodInCell]:
        """The same test in the null cells that differ from its cell in the fewest effects, and in nothing else.

        Of those, one that tests the same null value goes before one that tests another.
        """

        def distance(null: MethodInCell) -> tuple[int, ...]:
            ours, theirs = self._levels[power.labels], self._levels[null.labels]
            effects = sum(ours.get(name) != theirs.get(name) for name in self.effects)
            tests_another = ours.get(self.dimensions.tested) != theirs.get(self.dimensions.tested)
            if ours["distribution"] == theirs["distribution"] and "distribution" not in self.effects:
                return effects, tests_another
            # Labels cannot say which population is nearest, so their options are compared.
            first, second = ({*_leaves(one.cell.definition["distribution"])} for one in (power, null))
            return effects, tests_another, len(first ^ second)

        candidates = self._nulls.get(self._apart_from(power, self.effects)) or self._nulls_of_same_families(power)
        by_distance = grouped(candidates, distance)
        return by_distance[min(by_distance)] if by_distance else []

    def _nulls_of_same_families(self, power: MethodInCell) -> list[MethodInCell]:
        """The null cells whose population has another label, and differs from this one in its parameters alone."""
        candidates = []
        for name, nulls in self._nulls_by_word.items():
            candidates += nulls.get(self._apart_from(power, [name]), [])
        return [null for null in candidates if _families(null) == _families(power)]

    def size_by_power(self) -> dict[Labels, MethodInCell]:
        """Of several null cells, that with the largest size."""
        nulls = {one.labels: self.nulls_of(one) for one in self.powers}
        rates = {one.labels: self._stored.numbers[one.labels][RATE].value for one in self.sizes}
        return {labels: max(own, key=lambda one: rates[one.labels]) for labels, own in nulls.items() if own}

    def where_null(self) -> str:
        """In words, such as `a = 0 or b = 0`; empty if it cannot be said so simply."""
        nulls, others = (
            [{(name, self._levels[one.labels].get(name)) for name in self.effects} for one in own]
            for own in (self.sizes, self.powers)
        )
        only = set().union(*nulls).difference(*others)
        if len(only) > 4 or not all(levels & only for levels in nulls):
            return ""
        there = (one for one in self.tests if only.intersection(self._levels[one.labels].items()))
        doubtful = method_labels(one for one in there if not is_size(one))
        text = " or ".join(sorted(f"{name} = {text_of(value)}" for name, value in only))
        return text + f", except for {listed(doubtful)}, whose null hypothesis may be false there" * bool(doubtful)


def _families(series: MethodInCell) -> list[str]:
    """The distributions that its population is built from, whatever their parameters, shift and scale."""

    def names(definition: Any) -> Iterator[str]:
        if isinstance(definition, dict):
            is_label = "is" in definition  # of a group or a column
            if not is_label and definition.get("name", "rescaled") != "rescaled":
                yield definition["name"]
            definition = list(definition.values())
        if isinstance(definition, list):
            for part in definition:
                yield from names(part)

    return list(names(series.cell.definition["distribution"]))


def _leaves(definition: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if not isinstance(definition, dict | list):
        yield path, repr(definition)
        return
    for key, part in definition.items() if isinstance(definition, dict) else enumerate(definition):
        yield from _leaves(part, f"{path}.{key}")
