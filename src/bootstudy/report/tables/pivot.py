"""Which dimensions of a table go down, across and into panels."""

from dataclasses import dataclass

from bootstudy.components.text import text_of
from bootstudy.results.storage.manifest import MethodInCell, TableRecord

Record = dict[str, str]


@dataclass(frozen=True)
class Pivot:
    """No two numbers share a place."""

    rows: list[str]
    columns: list[str]
    outside: list[str]
    records: list[Record]  # the dimensions of each number, as text

    @classmethod
    def of(cls, view: TableRecord, numbers: list[tuple[MethodInCell, str]]) -> "Pivot":
        series = list({one.labels: one for one, _ in numbers}.values())
        records = [{key: text_of(x) for key, x in one.dimensions.items()} | {"measure": name} for one, name in numbers]
        factors = [
            name for name in (series[0].declared if series else ()) if any(name in one.factors for one in series)
        ]
        parts = [*factors, *{name: None for one in series for name in one.cell.parameters}]
        if not (view.rows or view.columns) and factors:
            rows, columns = _usual(series, factors, len({name for _, name in numbers}))
        else:
            columns = view.columns or ([] if "measure" in view.rows else ["measure"])
            rows = view.rows or [
                name for name in (*_numeric(series, factors)[:1], "n", "method") if name not in columns
            ]
        sized = ["n"] * any(one.cell.n for one in series)  # results of other programs may have no n
        rows = [name for name in rows if name != "n" or sized or view.rows] or ["statistic"]
        if not (view.rows or view.columns) and len({one.cell.n for one in series}) == 1 and rows != ["n"]:
            rows = [name for name in rows if name != "n"]  # the one n goes into the title
        placed, outside = (*rows, *columns), ["statistic", *sized, "distribution", "measure"]
        if set(parts) & set(placed):  # labels then leave out what the table shows apart
            short = [record | one.stems for record, (one, _) in zip(records, numbers, strict=True)]
            if found := cls._distinct(rows, columns, [*outside, *parts], short):
                return found
        return cls._distinct(rows, columns, outside, records) or cls(rows, columns, outside, records)

    @classmethod
    def _distinct(cls, rows: list[str], columns: list[str], rest: list[str], records: list[Record]) -> "Pivot | None":
        for names in (rest, [*rest, "method"]):
            outside = [name for name in names if name not in (*rows, *columns)]
            if len({tuple(record.get(name) for name in (*rows, *columns, *outside)) for record in records}) == len(
                records
            ):
                return cls(rows, columns, outside, records)
        return None


def _numeric(series: list[MethodInCell], factors: list[str]) -> list[str]:
    """Those with numbers only, the one with the most values first."""
    values = {name: {one.factors[name] for one in series if name in one.factors} for name in factors}
    numeric = [name for name in factors if not any(isinstance(value, str) for value in values[name])]
    return sorted(numeric, key=lambda name: -len(values[name]))


def _usual(series: list[MethodInCell], factors: list[str], measures: int) -> tuple[list[str], list[str]]:
    """Numeric factors go down, the longest innermost. With one measure the methods go across."""
    down = _numeric(series, factors)[::-1] or factors[-1:]
    return (["n", *down], ["method"]) if measures == 1 else (["n", *down, "method"], ["measure"])
