"""The entries of a table as they are printed, by its keys `digits`, `percent`, `per_mille` and `errors`."""

import math
from dataclasses import replace

from bootstudy.components.text import listed
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.panels import Panel, PanelEntry
from bootstudy.report.tables.precision import Number, shared_decimals
from bootstudy.report.text.names import Names
from bootstudy.report.text.numbers import HEAVY, number_and_error
from bootstudy.results.storage.manifest import EVERY_MEASURE, SIZE, TRUTH, TableRecord
from bootstudy.results.stored import SavedResults


def rates_among(stored: SavedResults, measures: list[str]) -> set[str]:
    """The measures of a table that are proportions."""
    return {name for name in measures if name == SIZE or (name != TRUTH and stored.measure(name).is_proportion)}


def scales_of(record: TableRecord, measures: list[str], rates: set[str]) -> dict[str, int]:
    """The factor of each measure that is not shown as it is. A size goes with the rejection rate."""
    scales = {}
    for measure in measures:
        keys = [measure, "rejection_rate"] if measure == SIZE else [measure]
        if measure in rates:
            keys.append(EVERY_MEASURE)
        stated = [record.scales[key] for key in keys if key in record.scales]
        if stated:
            scales[measure] = stated[0]
    return scales


def printed(panels: list[Panel], record: TableRecord, scales: dict[str, int], rates: set[str]) -> list[Panel]:
    """The panels with the text of every entry."""
    # Each entry, by the position of its panel, its row and its column.
    entries = {(index, *key): entry for index, panel in enumerate(panels) for key, entry in panel.entries.items()}
    for measure, places in grouped(list(entries), lambda place: entries[place].measure).items():
        scale = scales.get(measure, 1)
        numbers = []
        for index, row, column in places:
            entry = entries[index, row, column]
            numbers.append(Number(scale * entry.value, scale * entry.mcse, column=(index, column)))
        all_decimals = _decimals(record, measure, scale, numbers, is_rate=measure in rates)
        for place, number, decimals in zip(places, numbers, all_decimals, strict=True):
            text, error = number_and_error(number.value, number.mcse, decimals)
            aside = f" ({error})" if error and record.errors == "brackets" else ""
            entries[place] = replace(entries[place], number=text, aside=aside)
    return [
        replace(panel, entries={(row, column): entries[index, row, column] for row, column in panel.entries})
        for index, panel in enumerate(panels)
    ]


def _decimals(
    record: TableRecord, measure: str, scale: int, numbers: list[Number], *, is_rate: bool
) -> list[int | None]:
    """The decimals of each of the numbers of one measure: those that the table states, or else the usual ones."""
    stated = record.digits.get(measure, record.digits.get(EVERY_MEASURE))
    if stated is not None:
        return [stated] * len(numbers)
    decimals_of_rate = 3 - round(math.log10(scale)) if is_rate else None
    return shared_decimals(numbers, decimals_of_rate=decimals_of_rate)


def error_note(names: Names, panels: list[Panel], errors: str, scales: dict[str, int], rates: set[str]) -> str:
    """What the notes say of the standard errors and of the scales, in sentences. It may be nothing."""
    sentences = []
    if set(scales.values()) == {1000}:
        which = listed([names.measure(measure) for measure in scales])
        every_measure = {entry.measure for panel in panels for entry in panel.entries.values()}
        subject = "Entries are" if every_measure <= scales.keys() else f"The entries for {which} are"
        sentences.append(f"{subject} counts per 1,000 replications.")
    if errors == "brackets":
        sentences.append("Monte Carlo standard errors are in brackets.")
    elif errors == "note":
        sentences += _largest_errors(
            names, [entry for panel in panels for entry in panel.entries.values()], scales, rates
        )
    return " ".join(sentences)


def _largest_errors(names: Names, entries: list[PanelEntry], scales: dict[str, int], rates: set[str]) -> list[str]:
    """A sentence with a bound on the standard errors of each measure, but for those that mean nothing."""
    with_error = [entry for entry in entries if 0 < entry.mcse < math.inf and HEAVY not in entry.marks]
    bounds = {}
    for measure, group in grouped(with_error, lambda entry: entry.measure).items():
        scale = scales.get(measure, 1)
        unit = " percentage points" if scale == 100 else ""
        bounds[measure] = _rounded_up(scale * max(entry.mcse for entry in group)) + unit
    if not bounds:
        return []
    measures = {entry.measure for entry in entries}
    are_alike = measures <= rates and len({scales.get(measure) for measure in measures}) == 1
    if len(measures) == 1 or are_alike:
        text = bounds[max(with_error, key=lambda entry: entry.mcse).measure]
    else:
        text = listed([f"{bound} ({names.measure(measure)})" for measure, bound in bounds.items()], 20)
    has_heavy = any(HEAVY in entry.marks for entry in entries)
    subject = (
        f"The Monte Carlo standard errors of entries without {HEAVY}" if has_heavy else "Monte Carlo standard errors"
    )
    return [f"{subject} are at most {text}."]


def _rounded_up(error: float) -> str:
    """A standard error, rounded up to one digit, or to two if the first is 1."""
    decimals = -math.floor(math.log10(error))
    if error * 10**decimals < 2:
        decimals += 1
    bound = math.ceil(round(error * 10**decimals, 6)) / 10**decimals
    return f"{bound:.2g}" if decimals > 7 else f"{bound:.{max(decimals, 0)}f}"
