"""A spec's named tables and its reference, checked against the grid that they look at."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bootstudy.components.options import to_list
from bootstudy.components.text import text_of
from bootstudy.errors import InputError, Location, SpecError, unknown
from bootstudy.methods.measure import Measure
from bootstudy.results import published
from bootstudy.results.measures import further_measures_of, measure_named, measures_of
from bootstudy.results.measures.diagnostics import MEAN_TRUTH
from bootstudy.results.measures.own.reading import own_measure
from bootstudy.results.storage.manifest import (
    EVERY_MEASURE,
    SIZE,
    TRUTH,
    Manifest,
    MethodInCell,
    MethodRecord,
    ReferenceRecord,
    TableRecord,
    matches,
    measure_as_spelt,
)
from bootstudy.results.storage.migration import columns_of_format_1
from bootstudy.spec.reading.items import Item, build, validate
from bootstudy.spec.reading.sections import Reference, SingleValues, TableSection

# Gives the measures that some names at a place in the spec stand for, and refuses one that a table does not show.
ShownMeasures = Callable[[Location, Sequence[str]], list[str]]


def read_tables(item: Item | None, manifest: Manifest) -> dict[str, TableRecord]:
    """The spec's `tables`, by id."""
    entries = item.by_key() if item else {}
    if not entries:
        return {}
    series = list(manifest.series())
    return {name: _table(entry, series, manifest) for name, entry in entries.items()}


def nameable_measures(method: MethodRecord, wanted: Iterable[str]) -> list[str]:
    """The method's measures, and those of its kind that the first release let a spec name although they stay empty.

    Nobody knows before a run which other numbers an analysis gives, so the mean of any may be `wanted`.
    """
    columns = method.columns | columns_of_format_1(method.kind, method.options)
    return list(measures_of(method.model_copy(update={"columns": columns}), wanted))


def measures_among(series: list[MethodInCell], wanted: Iterable[str]) -> list[str]:
    """The `nameable_measures` of all these methods, and then the study's own that any of them has, each once."""
    methods = {in_cell.method.label: in_cell.method for in_cell in series}
    measures = [name for method in methods.values() for name in nameable_measures(method, wanted)]
    if any(in_cell.cell.truth_by_sample for in_cell in series):
        measures.append(MEAN_TRUTH)
    own_measures = series[0].own_measures if series else {}
    for name in own_measures:
        if any(own_measure(name, in_cell) for in_cell in series):
            measures.append(name)
    return list(dict.fromkeys(measures))


def column_called(name: str, series: list[MethodInCell], at: Location, *other_columns: str) -> str:
    """The column of the summary that a name stands for, in any letter case."""
    dimensions = dict.fromkeys(key for in_cell in series for key in in_cell.dimensions)
    columns = [*dimensions, *other_columns]
    for column in columns:
        if column.lower() == name.lower():
            return column
    column = name.lower().replace("-", "_")
    if column == "estimand":
        return "statistic"
    refuse_unknown(at, "column", [column], columns)
    return column


def read_filter(
    mapping: Any, at: Location, series: list[MethodInCell]
) -> tuple[dict[str, list[str]], list[MethodInCell]]:
    """The values that a `filter` keeps, by column, and the series that pass it."""
    wanted = {}
    for key, item in Item(mapping, at).by_key().items():
        column = column_called(key, series, item.at)
        wanted[column] = [text_of(value) for value in to_list(item.value)]
        for text in wanted[column]:
            if not any(matches(in_cell, {column: [text]}) for in_cell in series):
                present = [text_of(in_cell.dimensions[column]) for in_cell in series if column in in_cell.dimensions]
                raise SpecError(item.at, unknown(column, text, present))
    passing = [in_cell for in_cell in series if matches(in_cell, wanted)]
    if not passing:
        raise SpecError(at, "no method of any cell passes this filter; loosen it")
    return wanted, passing


def _table(entry: Item, series: list[MethodInCell], manifest: Manifest) -> TableRecord:
    table = build(TableSection, entry if entry.value else Item({}, entry.at))
    measure_called = partial(_measure_called, own_measures=manifest.measures)
    table = table.model_copy(update={"measures": tuple(map(measure_called, table.measures))})
    rows = _columns_called(table.rows, series, (*entry.at, "rows"))
    columns = _columns_called(table.columns, series, (*entry.at, "columns"))
    for side, names in (("rows", rows), ("columns", columns)):
        if any([*rows, *columns].count(name) > 1 for name in names):
            raise SpecError((*entry.at, side), "a name is listed twice among the rows and columns; remove one")
    wanted, passing = read_filter(table.filter, (*entry.at, "filter"), series)
    valid_measures = [*measures_among(passing, table.measures), TRUTH]
    if "rejection_rate" in valid_measures:
        valid_measures.append(SIZE)
    refuse_unknown((*entry.at, "measures"), "measure", table.measures, valid_measures)

    def shown_measures(at: Location, written: Sequence[str]) -> list[str]:
        """The measures with these names, which must be the table's. A table that lists none may show any."""
        names = list(map(measure_called, written))
        if table.measures:
            refuse_unknown(at, "measure of this table", names, list(table.measures))
        else:
            refuse_unknown(at, "measure", names, [*valid_measures, *measures_among(passing, names)])
        return names

    return TableRecord(
        title=table.title,
        filter=wanted,
        rows=rows,
        columns=columns,
        measures=list(table.measures),
        digits=_digits(Item(table.digits, (*entry.at, "digits")), shown_measures),
        scales=_scales(table, entry.at, shown_measures, further_measures_of(manifest)),
        errors=table.errors,
    )


def _digits(item: Item, shown_measures: ShownMeasures) -> dict[str, int]:
    """The decimals by measure, from one number or from a mapping."""
    if item.value is None:
        return {}
    if item.is_list:
        raise SpecError(item.at, "give one number of decimals, or one for each measure, as in {coverage: 3, bias: 2}")
    entries = item.by_key() if isinstance(item.value, Mapping) else {EVERY_MEASURE: item}
    digits = {}
    for measure, entry in entries.items():
        if entry is not item:
            (measure,) = shown_measures(entry.at, [measure])
        digits[measure] = validate(SingleValues, {"digits": entry.value}, {"digits": entry}, entry.at).digits
    return digits


def _scales(
    table: TableSection, at: Location, shown_measures: ShownMeasures, own: Mapping[str, Measure]
) -> dict[str, int]:
    """The factor by which each measure under `percent` or `per_mille` is shown."""
    scales: dict[str, int] = {}
    for key, stated, scale in (("percent", table.percent, 100), ("per_mille", table.per_mille, 1000)):
        flag = text_of(stated).lower()
        if stated is None or flag in ("false", "no"):
            continue
        if flag in ("true", "yes"):
            measures = [EVERY_MEASURE]
        else:
            measures = shown_measures((*at, key), [text_of(name) for name in to_list(stated)])
        for measure in measures:
            if measure in scales:
                raise SpecError((*at, key), "a measure is listed twice under `percent` and `per_mille`; remove one")
            definition = own.get(measure) or (measure_named(measure) if Measure.lookup(measure) else None)
            if definition and definition.words.endswith("(%)"):
                raise SpecError((*at, key), f"{measure} is a percentage already; leave it out")
            if scale == 1000 and definition and not definition.is_proportion:
                raise SpecError((*at, key), f"{measure} is no rate, and so gives no counts; leave it out")
            scales[measure] = scale
    return scales


def _measure_called(name: str, own_measures: Iterable[str]) -> str:
    """A measure's name as the summary has it."""
    return measure_as_spelt(build(TableSection, Item({"measures": name}, ())).measures[0], own_measures)


def _columns_called(names: Sequence[str], series: list[MethodInCell], at: Location) -> list[str]:
    """The columns of the summary that lie along one side of a table."""
    return [column_called(name, series, _place_of(index, names, at), "measure") for index, name in enumerate(names)]


def read_reference(item: Item | None, folder: Path, table_ids: list[str]) -> ReferenceRecord | None:
    """The spec's `reference`, with the published values that it selects. `table_ids` are those of its `tables`."""
    if item is None:
        return None
    reference = build(Reference, item if isinstance(item.value, dict) else Item({"file": item.value}, item.at))
    try:
        cells = published.read_published(folder / reference.file)
    except InputError as error:
        raise SpecError(item.at, str(error)) from None
    measures = list(reference.measures)
    distributions = list(reference.distributions)
    tables_in_file = list(dict.fromkeys(cell.table for cell in cells))
    measures_in_file = [cell.measure for cell in cells]
    distributions_in_file = [cell.distribution for cell in cells]
    refuse_unknown((*item.at, "tables"), "published table", reference.tables, tables_in_file)
    refuse_unknown((*item.at, "measures"), "published measure", measures, measures_in_file)
    refuse_unknown((*item.at, "distributions"), "published distribution", distributions, distributions_in_file)

    tables_in_both = [name for name in table_ids if name in tables_in_file]
    tables = list(reference.tables) or tables_in_both or tables_in_file
    lines = published.to_lines(published.select(cells, tables, measures, distributions))
    return ReferenceRecord(
        file=reference.file, tables=tables, measures=measures, distributions=distributions, cells=lines
    )


def refuse_unknown(at: Location, noun: str, names: Sequence[str], valid: list[str]) -> None:
    """Refuse the first of the `names` at this place that is not `valid`. `noun` says what each should name."""
    for index, name in enumerate(names):
        if name not in valid:
            raise SpecError(_place_of(index, names, at), unknown(noun, name, valid))


def _place_of(index: int, names: Sequence[str], at: Location) -> Location:
    """The place of one of the names at `at`. A lone name need not stand in a list, so it has no index."""
    return (*at, index) if len(names) > 1 else at
