"""Which rejection rates are sizes and which are powers, and the size that belongs to each power."""

from collections.abc import Collection, Iterator
from typing import Any

from bootstudy.components.text import listed, text_of
from bootstudy.report.inference.dimensions import Dimensions, grouped, is_numeric
from bootstudy.report.inference.nominal import nominal
from bootstudy.report.text.names import names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import SavedResults

REJECTION_RATE = "rejection_rate"
# The most alternatives that a note lists to say where the null hypothesis holds.
_MOST_CONDITIONS = 4


def is_size(series: MethodInCell) -> bool:
    """Whether the null hypothesis of a series is true, so that its rejection rate has a nominal value."""
    return nominal(series, REJECTION_RATE) is not None


def direction(series: MethodInCell) -> str:
    """The direction of a test's alternative. A lower bound rejects where the truth is to the right."""
    side = series.method.side
    return {"lower": "right", "upper": "left"}.get(side, side)


def is_power(series: MethodInCell) -> bool:
    """Whether the rejection rate of a series is a power.

    It is not a power where the truth is unknown, or lies on the side that a one-sided test does not look at.
    """
    if series.method.null_holds is not None:
        return not series.method.null_holds
    null_value = series.method.options.get("null_value")
    truth = series.cell.truth
    if not isinstance(null_value, float) or truth is None or is_size(series):
        return False
    if direction(series) == "right":
        return truth > null_value
    if direction(series) == "left":
        return truth < null_value
    return True


class Hypotheses:
    """The `tests` among some series, sorted into `sizes` and `powers`.

    An **effect** is a factor that by itself turns some size into a power. `effects` has their names.
    """

    def __init__(self, stored: SavedResults, series: list[MethodInCell]) -> None:
        self._stored = stored
        self.tests = [member for member in series if REJECTION_RATE in stored.summary_rows.get(member.labels, ())]
        self.sizes = [test for test in self.tests if is_size(test)]
        self.powers = [test for test in self.tests if is_power(test)]
        self.dimensions = Dimensions(self.tests, names_of(stored))
        self._levels = {test.labels: self.dimensions.levels(test) for test in self.tests}

        factors = self.dimensions.varying(self.tests) if self.sizes and self.powers else {}
        effects = [name for name in factors if self._is_effect(name)]
        # Beside a number that moves the truth, a change of population is no effect, though it may move it too.
        numeric_effects = [name for name in effects if is_numeric(value for value in factors[name] if value)]
        self.effects = numeric_effects or effects
        self._nulls = self._sizes_apart_from(self.effects)
        # But where no such number leads to a null cell, one that differs in its parameters alone gives the size.
        self._nulls_by_text_factor = {
            name: self._sizes_apart_from([name]) for name in effects if name not in self.effects
        }

    def nulls_of(self, power: MethodInCell) -> list[MethodInCell]:
        """A power's test in the null cells that differ from its own cell in the fewest effects, and in nothing else.

        Of those, one that tests the same null value goes before one that tests another.
        """
        candidates = self._nulls.get(self._key_apart_from(power, self.effects)) or self._nulls_of_same_families(power)
        if not candidates:
            return []
        by_distance = grouped(candidates, lambda null: self._distance(power, null))
        return by_distance[min(by_distance)]

    def size_by_power(self) -> dict[Labels, MethodInCell]:
        """The size of each power, by the power's labels: of its nearest null cells, that which rejects most often."""
        sizes = {}
        for power in self.powers:
            nulls = self.nulls_of(power)
            if nulls:
                sizes[power.labels] = max(
                    nulls, key=lambda null: self._stored.summary_rows[null.labels][REJECTION_RATE].value
                )
        return sizes

    def where_null(self) -> str:
        """The condition for a null cell in words, such as `a = 0 or b = 0`; empty if it cannot be said so simply."""
        levels_of_sizes = [self._effect_levels(size) for size in self.sizes]
        levels_of_powers = [self._effect_levels(power) for power in self.powers]
        null_levels = set().union(*levels_of_sizes).difference(*levels_of_powers)
        if len(null_levels) > _MOST_CONDITIONS or not all(levels & null_levels for levels in levels_of_sizes):
            return ""
        names = self.dimensions.names

        def value_in_words(name: str, value: Any) -> str:
            return names.value(name, value) if isinstance(value, str) else text_of(value)

        condition = " or ".join(
            sorted(f"{names.column(name)} = {value_in_words(name, value)}" for name, value in null_levels)
        )
        tests_there = [test for test in self.tests if null_levels.intersection(self._levels[test.labels].items())]
        not_sizes = [test for test in tests_there if not is_size(test)]
        statistics = list(dict.fromkeys(test.stems["statistic"] for test in not_sizes))
        if any(test.stems["statistic"] in statistics for test in tests_there if is_size(test)):
            exceptions = names.methods(not_sizes)
        else:
            exceptions = [names.value("statistic", statistic) for statistic in statistics]
        if exceptions:
            condition += f", except for {listed(exceptions)}, whose null hypothesis may be false there"
        return condition

    def _effect_levels(self, test: MethodInCell) -> set[tuple[str, Any]]:
        """The name of each effect with its value for a test."""
        return {(name, self._levels[test.labels].get(name)) for name in self.effects}

    def _is_effect(self, name: str) -> bool:
        if name in ("n", "statistic"):
            return False
        nulls = self._sizes_apart_from([name])
        return any(self._key_apart_from(power, [name]) in nulls for power in self.powers)

    def _key_apart_from(self, test: MethodInCell, factors: Collection[str]) -> tuple[Any, ...]:
        """A key that is the same for series of one method which differ at most in these factors."""
        other_levels = [(name, value) for name, value in self._levels[test.labels].items() if name not in factors]
        return self.dimensions.method(test), *other_levels

    def _sizes_apart_from(self, factors: Collection[str]) -> dict[tuple[Any, ...], list[MethodInCell]]:
        """The sizes, grouped by their method and by the levels of all factors but these."""
        return grouped(self.sizes, lambda size: self._key_apart_from(size, factors))

    def _distance(self, power: MethodInCell, null: MethodInCell) -> tuple[int, ...]:
        """A sort key for how far a null cell is from a power's: in effects, in the value tested, in the population."""
        power_levels = self._levels[power.labels]
        null_levels = self._levels[null.labels]

        def differs(name: str) -> bool:
            return bool(power_levels.get(name) != null_levels.get(name))

        changed_effects = sum(differs(name) for name in self.effects)
        tests_another_value = differs(self.dimensions.tested)
        if not differs("distribution") and "distribution" not in self.effects:
            return changed_effects, tests_another_value
        # Labels cannot say which population is nearest, so their options are compared.
        changed_options = _population_options(power) ^ _population_options(null)
        return changed_effects, tests_another_value, len(changed_options)

    def _nulls_of_same_families(self, power: MethodInCell) -> list[MethodInCell]:
        """The null cells whose population has another label, and differs from the power's in its parameters alone."""
        candidates = []
        for name, nulls in self._nulls_by_text_factor.items():
            candidates += nulls.get(self._key_apart_from(power, [name]), [])
        return [null for null in candidates if _families(null) == _families(power)]


def _families(series: MethodInCell) -> list[str]:
    """The distributions that the population of a series is built from, whatever their parameters, shift and scale."""

    def names(definition: Any) -> Iterator[str]:
        if isinstance(definition, dict):
            is_label = "is" in definition  # of a group or a column
            if "name" in definition and definition["name"] != "rescaled" and not is_label:
                yield definition["name"]
            for part in definition.values():
                yield from names(part)
        elif isinstance(definition, list):
            for part in definition:
                yield from names(part)

    return list(names(series.cell.definition["distribution"]))


def _population_options(series: MethodInCell) -> set[tuple[str, str]]:
    """The path and the value of each option that defines the population of a series, however deeply it is nested."""

    def leaves(definition: Any, path: str) -> Iterator[tuple[str, str]]:
        if isinstance(definition, dict):
            for key, part in definition.items():
                yield from leaves(part, f"{path}.{key}")
        elif isinstance(definition, list):
            for index, part in enumerate(definition):
                yield from leaves(part, f"{path}.{index}")
        else:
            yield path, repr(definition)

    return set(leaves(series.cell.definition["distribution"], ""))
