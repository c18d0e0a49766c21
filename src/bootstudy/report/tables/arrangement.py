"""Which dimensions of a table go down, across and into panels."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from bootstudy.components.text import text_of
from bootstudy.report.text.names import Names, sufficient_stems
from bootstudy.results.storage.manifest import KEY_COLUMNS, MethodInCell, TableRecord
from bootstudy.results.storage.store import Labels

# The value of each dimension for one number of a table, as text.
Coordinates = dict[str, str]


# A dimension that holds the label of a method which lacks the options of the rows or the columns, and is otherwise
# empty. So a t interval has a heading in a table whose columns are the values of m.
OTHER_METHOD = "other method"


@dataclass(frozen=True)
class Arrangement:
    """The dimensions that label a table's rows, columns and panels, chosen so that no two numbers share a place."""

    row_names: list[str]
    column_names: list[str]
    panel_names: list[str]
    places: list[Coordinates]  # one for each number, in the order of the numbers
    of_methods: frozenset[str]  # the dimensions that belong to methods, and not to cells

    def separates_numbers(self) -> bool:
        """Whether every number has a row, column and panel to itself."""
        return _count_distinct(self.places, [*self.row_names, *self.column_names, *self.panel_names]) == len(
            self.places
        )

    def without_helper_panels(self, factors: list[str]) -> "Arrangement":
        """The arrangement without panels for those of the factors that vary, but only along with a row or a column."""
        placed = [*self.row_names, *self.column_names]
        count = _count_distinct(self.places, placed)
        helpers = [
            name
            for name in factors
            if _count_distinct(self.places, [name]) > 1 and _count_distinct(self.places, [*placed, name]) == count
        ]
        return replace(self, panel_names=[name for name in self.panel_names if name not in helpers])


def _count_distinct(places: list[Coordinates], names: list[str]) -> int:
    return len({tuple(place.get(name) for name in names) for place in places})


def arrange(view: TableRecord, numbers: list[tuple[MethodInCell, str]], names: Names) -> Arrangement:
    """The arrangement of a table. Each of its `numbers` is given as a series and the name of a measure."""
    series = list({member.labels: member for member, _ in numbers}.values())
    labels, fixed_factors = _short_labels(series, names)
    factors = _factors_used(series, labels, stated=[*view.rows, *view.columns])
    measure_count = len({measure for _, measure in numbers})
    rows, columns = _rows_and_columns(view, series, factors, measure_count)

    places = [_place(member, measure) | labels[member.labels] for member, measure in numbers]
    of_methods = _dimensions_of_methods(series)
    names_methods = not {"method", *(member.method.kind for member in series)}.isdisjoint([*rows, *columns])
    if not names_methods and not _label_other_methods(columns, places, of_methods):
        _label_other_methods(rows, places, of_methods)

    def arranged(others: list[str], places: list[Coordinates]) -> Arrangement:
        panel_names = [name for name in dict.fromkeys(others) if name not in (*rows, *columns)]
        return Arrangement(rows, columns, panel_names, places, frozenset({OTHER_METHOD, *of_methods}))

    usual = ["statistic", "n", "distribution", "measure", *fixed_factors]
    if not _has_n(series):
        usual.remove("n")
    # The methods get panels if their options alone do not tell them apart, or would hide that they differ.
    unnamed = [member for place, (member, _) in zip(places, numbers, strict=True) if not place.get(OTHER_METHOD)]
    differ_in_name = len({member.method.options.get(member.method.kind) for member in unnamed}) > 1
    endings = [["method"]] if differ_in_name and not names_methods else [[], ["method"]]

    candidates = []
    parameters = dict.fromkeys(name for member in series for name in member.cell.parameters)
    label_parts = [*factors, *parameters]
    if not {*rows, *columns}.isdisjoint(label_parts):  # labels then leave out what the table shows apart
        stem_places = [place | member.stems for place, (member, _) in zip(places, numbers, strict=True)]
        for ending in endings:
            candidates.append(arranged([*usual, *label_parts, *ending], stem_places).without_helper_panels(label_parts))
    candidates += [arranged([*usual, *ending], places) for ending in endings]
    return next((candidate for candidate in candidates if candidate.separates_numbers()), candidates[-1])


def _short_labels(series: list[MethodInCell], names: Names) -> tuple[dict[Labels, Coordinates], list[str]]:
    """The labels of each series without the factors that they can do without in this table.

    A factor that the methods lose only because the table has but one of its values is returned too.
    """
    labels = {member.labels: names.short_labels(member) for member in series}
    keys = [dict(zip(KEY_COLUMNS, member.labels, strict=True)) for member in series]
    stems = sufficient_stems("method", series, keys)
    can_be_short = [member for member in series if member.stems["method"] in stems]
    shortened = [member for member in can_be_short if labels[member.labels]["method"] != member.stems["method"]]
    factors = list(dict.fromkeys(name for member in shortened for name in member.method.factors))
    if any(len({member.factors.get(name) for member in series}) > 1 for name in factors):
        return labels, []
    for member in shortened:
        labels[member.labels]["method"] = member.stems["method"]
    return labels, factors


def _dimensions_of_methods(series: list[MethodInCell]) -> set[str]:
    """The method's label, its options, and the factors that only methods use."""
    of_cells = {name for member in series for name in (*member.cell.factors, *member.cell.parameters)}
    return {name for member in series for name in member.dimensions} - of_cells - {"statistic", "distribution", "n"}


def _label_other_methods(side: list[str], places: list[Coordinates], of_methods: set[str]) -> bool:
    """Add `OTHER_METHOD` to the rows or the columns, and to the places that need it. Returns whether any does."""
    options = [name for name in side if name in of_methods]
    lacking = [place for place in places if not any(name in place for name in options)]
    if not options or not lacking:
        return False
    side.insert(side.index(options[0]), OTHER_METHOD)
    for place in places:
        place[OTHER_METHOD] = ""
    for place in lacking:
        place[OTHER_METHOD] = place["method"]
    return True


def numeric_factors(series: list[MethodInCell]) -> dict[str, list[Any]]:
    """The values, in ascending order, of each factor that has numbers only."""
    values: dict[str, set[Any]] = defaultdict(set)
    for member in series:
        for name, value in member.factors.items():
            values[name].add(value)
    return {
        name: sorted(levels) for name, levels in values.items() if not any(isinstance(level, str) for level in levels)
    }


def _place(series: MethodInCell, measure: str) -> Coordinates:
    return {name: text_of(value) for name, value in series.dimensions.items()} | {"measure": measure}


def _has_n(series: list[MethodInCell]) -> bool:
    """Whether any cell has a sample size, which the results of other programs may lack."""
    return any(member.cell.n for member in series)


def _factors_used(series: list[MethodInCell], labels: dict[Labels, Coordinates], stated: list[str]) -> list[str]:
    """The factors, in the spec's order, that a cell has, that a short label shows or that the table has `stated`."""
    if not series:
        return []
    used = set(stated)
    for member in series:
        used.update(member.cell.factors)
        if labels[member.labels]["method"] != member.stems["method"]:
            used.update(member.method.factors)
    return [name for name in series[0].declared if name in used]


def _rows_and_columns(
    view: TableRecord, series: list[MethodInCell], factors: list[str], measure_count: int
) -> tuple[list[str], list[str]]:
    """The dimensions that go down and across: those that the spec states, and defaults where it states none."""
    is_stated = bool(view.rows or view.columns)
    values = numeric_factors(series)
    longest_first = sorted((name for name in factors if name in values), key=lambda name: -len(values[name]))

    if factors and not is_stated:
        # Numeric factors go down, the longest innermost. With one measure the methods go across.
        down = longest_first[::-1] or factors[-1:]
        if measure_count == 1:
            rows, columns = ["n", *down], ["method"]
        else:
            rows, columns = ["n", *down, "method"], ["measure"]
    else:
        columns = view.columns
        if not columns and "measure" not in view.rows:
            columns = ["measure"]
        rows = view.rows or [name for name in (*longest_first[:1], "n", "method") if name not in columns]

    if not view.rows and not _has_n(series):
        rows = [name for name in rows if name != "n"]
    estimands = {member.stems["statistic"] for member in series if member.cell.term is not None}
    if len(estimands) > 1 and not view.rows and "statistic" not in columns:
        rows.insert(rows.index("method") if "method" in rows else len(rows), "statistic")
    if not rows:
        rows = ["statistic"]
    has_one_n = len({member.cell.n for member in series}) == 1
    if has_one_n and not is_stated and rows != ["n"]:
        rows = [name for name in rows if name != "n"]  # the one n goes into the title
    return list(rows), list(columns)
