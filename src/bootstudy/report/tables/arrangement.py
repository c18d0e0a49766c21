"""Which dimensions of a table go down, across and into panels."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from bootstudy.components.text import text_of
from bootstudy.results.storage.manifest import MethodInCell, TableRecord

# The value of each dimension for one number of a table, as text.
Coordinates = dict[str, str]


@dataclass(frozen=True)
class Arrangement:
    """The dimensions that label a table's rows, columns and panels, chosen so that no two numbers share a place."""

    row_names: list[str]
    column_names: list[str]
    panel_names: list[str]
    places: list[Coordinates]  # one for each number, in the order of the numbers

    def separates_numbers(self) -> bool:
        """Whether every number has a row, column and panel to itself."""
        names = [*self.row_names, *self.column_names, *self.panel_names]
        keys = {tuple(place.get(name) for name in names) for place in self.places}
        return len(keys) == len(self.places)


def arrange(view: TableRecord, numbers: list[tuple[MethodInCell, str]]) -> Arrangement:
    """The arrangement of a table. Each of its `numbers` is given as a series and the name of a measure."""
    series = list({member.labels: member for member, _ in numbers}.values())
    factors = _factors_used(series)
    measure_count = len({measure for _, measure in numbers})
    rows, columns = _rows_and_columns(view, series, factors, measure_count)
    placed = {*rows, *columns}

    def arranged(others: list[str], places: list[Coordinates]) -> Arrangement:
        return Arrangement(rows, columns, [name for name in others if name not in placed], places)

    usual = ["statistic", "n", "distribution", "measure"]
    if not _has_n(series):
        usual.remove("n")
    places = [_place(member, measure) for member, measure in numbers]

    candidates = []
    parameters = dict.fromkeys(name for member in series for name in member.cell.parameters)
    label_parts = [*factors, *parameters]
    if placed.intersection(label_parts):  # labels then leave out what the table shows apart
        short_places = [place | member.stems for place, (member, _) in zip(places, numbers, strict=True)]
        candidates.append(arranged([*usual, *label_parts], short_places))
        candidates.append(arranged([*usual, *label_parts, "method"], short_places))
    candidates.append(arranged(usual, places))
    candidates.append(arranged([*usual, "method"], places))
    for candidate in candidates:
        if candidate.separates_numbers():
            return candidate
    return Arrangement(rows, columns, usual, places)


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


def _factors_used(series: list[MethodInCell]) -> list[str]:
    """The study's factors that at least one of these series has, in the spec's order."""
    if not series:
        return []
    return [name for name in series[0].declared if any(name in member.factors for member in series)]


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
    if not rows:
        rows = ["statistic"]
    has_one_n = len({member.cell.n for member in series}) == 1
    if has_one_n and not is_stated and rows != ["n"]:
        rows = [name for name in rows if name != "n"]  # the one n goes into the title
    return list(rows), list(columns)
