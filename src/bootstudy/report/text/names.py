"""What tables, figures and findings call the labels, measures, factors and options of a study."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from bootstudy.components.text import text_of
from bootstudy.methods.measure import Measure
from bootstudy.report.text.formulas import FORMULA, as_text, with_formulas
from bootstudy.report.text.words import as_size, as_symbol, capitalised, in_words
from bootstudy.results.measures import measure_named
from bootstudy.results.measures.diagnostics import MEAN_TRUTH, MeanTruth
from bootstudy.results.storage.manifest import KEY_COLUMNS, SIZE, TRUTH, Manifest, MethodInCell
from bootstudy.results.stored import SavedResults

# The columns of the summary that hold labels.
LABELS = ("statistic", "distribution", "method")
# The blank before each `option=value` of a label.
_BEFORE_OPTION = re.compile(r" (?=[\w.]+=)")
# One `option=value`. Its value has blanks only around an operator, as in `delta + 1`, or after a comma.
_SETTING = re.compile(r"[\w.]+=\S+( [^\w\s] \S+|(?<=,) \S+)*")

_NAMES_BY_STUDY: "WeakKeyDictionary[SavedResults, Names]" = WeakKeyDictionary()


def names_of(stored: SavedResults) -> "Names":
    """The names of a study, which are worked out once."""
    if stored not in _NAMES_BY_STUDY:
        _NAMES_BY_STUDY[stored] = Names(stored.manifest)
    return _NAMES_BY_STUDY[stored]


class Names:
    """Gives each thing the name that the spec's `names` has for it, and otherwise words for its code name.

    What a user wrote, such as a label or a factor, stays as it is. No two values of a column get the same name. The
    names may hold formulas, which `formulas.py` explains.
    """

    def __init__(self, manifest: Manifest) -> None:
        self._given = {re.sub(" ?= ?", "=", key): with_formulas(name) for key, name in manifest.names.items()}
        self._manifest = manifest
        self._factors = manifest.factors
        self._series = list(manifest.series())
        self._has_estimands = bool(manifest.estimands)
        self._names_of_values: dict[str, dict[str, str]] = {}

    @property
    def formulas(self) -> list[str]:
        """The source of the formulas in the spec's names."""
        return [source for name in self._given.values() for source in FORMULA.findall(name)]

    # Measures and columns.

    def measure(self, name: str) -> str:
        """A measure as a sentence has it, such as `empirical SE`."""
        stated_name = self._name_given("measure", name)
        if stated_name:
            return stated_name
        if name in (TRUTH, SIZE):
            return "true value" if name == TRUTH else "size"
        if name == MEAN_TRUTH and any(cell.truth_by_sample for cell in self._manifest.cells):
            return MeanTruth.words
        if name in self._manifest.measures or Measure.lookup(name) is None:
            return name.replace("_", " ")
        return with_formulas(measure_named(name).in_words)

    def column(self, name: str) -> str:
        """A column of the summary as a sentence has it, such as `k` for `scheme.k`."""
        if name in self._given:
            return self._given[name]
        if name in self._factors:
            return as_symbol(name)
        if name == "statistic" and self._has_estimands:
            return "estimand"
        last_part = name.rpartition(".")[2]
        if self._last_parts[last_part] > 1:
            return " ".join(in_words(part) for part in name.split("."))
        return in_words(last_part)

    def heading(self, column: str) -> str:
        """A column of the summary at the head of a table's column, or on an axis."""
        is_users_own = column in self._given or column in self._factors
        return self.column(column) if is_users_own else capitalised(self.column(column))

    def measure_heading(self, name: str) -> str:
        """A measure at the head of a row or a column, or on an axis."""
        return self._name_given("measure", name) or capitalised(self.measure(name))

    # Values.

    def value(self, column: str, value: Any) -> str:
        """A value of a column by itself. For a column of labels it is a label or its stem."""
        text = text_of(value)
        if column == "measure":
            return self.measure_heading(text)
        if column not in self._names_of_values:
            self._names_of_values[column] = self._distinct_names(column)
        return self._names_of_values[column].get(text) or self._value_in_words(column, text)

    def level(self, column: str, value: Any) -> str:
        """A value where no heading says what it is of, such as `n = 20`. A label or a given name stands alone."""
        if value is None:
            return f"no {self.column(column)}"
        stands_alone = column in (*LABELS, "measure", "scheme") or column in self._kinds
        if stands_alone or self._name_given(column, text_of(value)):
            return self.value(column, value)
        return f"{self.column(column)} = {self.value(column, value)}"

    def levels(self, values: Iterable[tuple[str, Any]]) -> str:
        """Pairs of a column and its value, as in `mean, normal, n = 20`. Empty values are left out."""
        return ", ".join(self.level(column, value) for column, value in values if value != "")

    def model(self, name: str) -> str:
        """A candidate model of a selection rule."""
        return self._value_in_words("model", name)

    # The labels of a method in a cell.

    def short_labels(self, series: MethodInCell) -> dict[str, str]:
        """Its three labels by column, each without the values of factors if the study is unambiguous without them."""
        labels = {}
        for column in LABELS:
            stem = series.stems[column]
            labels[column] = stem if stem in self._sufficient_stems[column] else series.dimensions[column]
        return labels

    def label(self, column: str, series: MethodInCell) -> str:
        """The name of its statistic, its distribution or its method."""
        return self.value(column, self.short_labels(series)[column])

    def method(self, series: MethodInCell) -> str:
        return self.label("method", series)

    def methods(self, series: Iterable[MethodInCell]) -> list[str]:
        """The names of the methods of these series, each once."""
        return list(dict.fromkeys(self.method(member) for member in series))

    def cell(self, series: MethodInCell, *, with_statistic: bool = True) -> str:
        """Its cell, as in `mean, normal, n = 20`."""
        labels = self.short_labels(series)
        statistic = labels["statistic"] if with_statistic else ""
        return self.levels(
            [("statistic", statistic), ("distribution", labels["distribution"]), ("n", series.cell.n or "")]
        )

    def method_in_cell(self, series: MethodInCell) -> str:
        """Its method with its cell, as in `basic (mean, normal, n = 20)`."""
        cell = self.cell(series)
        return f"{self.method(series)} ({cell})" if cell else self.method(series)

    @cached_property
    def _sufficient_stems(self) -> dict[str, set[str]]:
        """The stems that can stand for their labels, by column.

        A statistic or a distribution is shortened only if the user wrote its label.
        """
        keys = [dict(zip(KEY_COLUMNS, series.labels, strict=True)) for series in self._series]
        sufficient = {}
        # Once a label has lost a factor, the next may need it. The method is the first to be shortened.
        for column in reversed(LABELS):
            stems = sufficient_stems(column, self._series, keys)
            if column != "method":
                stems -= {series.stems[column] for series in self._series if self._is_generated(column, series)}
            for series, key in zip(self._series, keys, strict=True):
                if series.stems[column] in stems:
                    key[column] = series.stems[column]
            sufficient[column] = stems
        return sufficient

    # How the names are found.

    @cached_property
    def _columns(self) -> set[str]:
        return {column for series in self._series for column in series.dimensions}

    @cached_property
    def _kinds(self) -> set[str]:
        return {series.method.kind for series in self._series}

    @cached_property
    def _last_parts(self) -> Counter[str]:
        """How many of the columns that vary end in each word. Two such, as `m.floor` and `floor`, need their paths."""
        values = defaultdict(set)
        for series in self._series:
            for column, value in series.dimensions.items():
                values[column].add(value)
        return Counter(column.rpartition(".")[2] for column, distinct in values.items() if len(distinct) > 1)

    def _name_given(self, column: str, text: str) -> str:
        """The spec's name for a value, or an empty text. A key that is a column names that, and not a value."""
        qualified = self._given.get(f"{column}={text}")
        if qualified:
            return qualified
        if text in self._given and text not in self._columns:
            return self._given[text]
        return ""

    def _distinct_names(self, column: str) -> dict[str, str]:
        """The name of each value of a column. Values that would be confused keep their own text."""
        names: dict[str, str] = {}
        for series in self._series:
            if column not in series.dimensions:
                continue
            for text in (text_of(series.dimensions[column]), series.stems.get(column)):
                if text and text not in names:
                    is_label = column in LABELS
                    names[text] = (
                        self.label_in_words(column, text, series) if is_label else self._value_in_words(column, text)
                    )
        counts = Counter(map(as_text, names.values()))
        for text, name in names.items():
            if counts[as_text(name)] > 1:
                names[text] = f"{name} ({text})" if self._name_given(column, text) else text
        return names

    def _value_in_words(self, column: str, text: str) -> str:
        stated_name = self._name_given(column, text)
        if stated_name:
            return stated_name
        if column in self._factors or column in LABELS:
            return text
        return in_words(text) if text in self._built_in else as_size(text)

    @cached_property
    def _built_in(self) -> set[str]:
        """The names of the built-in components that the study uses."""
        definitions = [method.definition for method in self._manifest.methods]
        definitions += [cell.definition for cell in self._manifest.cells]
        return set() if self._manifest.source else set(_names_in(definitions))

    def label_in_words(self, column: str, label: str, series: MethodInCell) -> str:
        """A label of this series, or its stem, such as `basic (m = n/2)` for `basic m=n/2`."""
        stated_name = self._name_given(column, label)
        if stated_name:
            return stated_name
        if self._is_generated(column, series):
            head = label.partition(" ")[0]
            start = self._name_given(column, head) or (in_words(head) if head in self._built_in else head)
        else:
            stem = series.stems[column]
            has_factors_appended = label.startswith(f"{stem} ") and _are_settings(label.removeprefix(f"{stem} "))
            head = stem if has_factors_appended else label
            start = self._name_given(column, head) or self._with_given_words(head, series)
        _, *settings = _BEFORE_OPTION.split(label.removeprefix(head))
        settings = [setting for setting in settings if setting != self._null_value_of_all]
        if not settings:
            return start
        return f"{start} ({', '.join(self._setting_in_words(setting, series) for setting in settings)})"

    def _is_generated(self, column: str, series: MethodInCell) -> bool:
        """Whether a label is a component's name and its `option=value`s, as where the spec gives it none."""
        head, _, rest = series.dimensions[column].partition(" ")
        if column == "method":
            is_name = head == series.method.options.get(series.method.kind)
        elif column == "statistic" and series.cell.term is not None:
            is_name = False
        else:
            is_name = head in _names_in(series.cell.definition.get(column))
        return is_name and (not rest or _are_settings(rest))

    def _with_given_words(self, label: str, series: MethodInCell) -> str:
        """A user's label as it is, or with the names given to its words if all are values, as from `{scheme} {m}`."""
        columns = {value: column for column, value in series.dimensions.items() if isinstance(value, str)}
        words = label.split(" ")
        if not all(word in columns for word in words):
            return label
        return " ".join(self._name_given(columns[word], word) or word for word in words)

    @cached_property
    def _null_value_of_all(self) -> str:
        """The `null_value=0` that the labels of all the tests have, if they share one. A table's note gives it."""
        values = {
            series.method.options["null_value"] for series in self._series if "null_value" in series.method.options
        }
        return f"null_value={text_of(values.pop())}" if len(values) == 1 else ""

    def _setting_in_words(self, setting: str, series: MethodInCell) -> str:
        """One `option=value` of a label, where the option may lack the start of its path."""
        option, _, text = setting.partition("=")
        paths = [column for column in series.dimensions if option in (column, column.rpartition(".")[2])]
        fitting = [column for column in paths if text_of(series.dimensions[column]) == text]
        return self.level([*fitting, *paths, option][0], text)


def sufficient_stems(column: str, series: list[MethodInCell], keys: list[dict[str, Any]]) -> set[str]:
    """The stems in a column that could replace their labels, and leave the `keys` of these series all distinct."""
    labels_by_place = defaultdict(set)
    for member, key in zip(series, keys, strict=True):
        others = tuple(value for name, value in key.items() if name != column)
        labels_by_place[member.stems[column], others].add(key[column])
    ambiguous = {stem for (stem, _), labels in labels_by_place.items() if len(labels) > 1}
    return {stem for stem, _ in labels_by_place if stem} - ambiguous


def _are_settings(text: str) -> bool:
    """Whether the text is one or more of `option=value`."""
    return all(_SETTING.fullmatch(part) for part in _BEFORE_OPTION.split(text))


def _names_in(definition: Any) -> Iterator[str]:
    """The names of the components in a definition, at any depth. A user's function is just `user` there."""
    if isinstance(definition, list):
        for part in definition:
            yield from _names_in(part)
    elif isinstance(definition, dict):
        for key, part in definition.items():
            if key in ("name", "se", "two_sided", "weights") and isinstance(part, str):
                yield part
            else:
                yield from _names_in(part)
