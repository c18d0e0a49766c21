"""The entries of a table as they are printed, by its keys `digits`, `percent`, `per_mille` and `errors`."""

import math
from dataclasses import replace

from bootstudy.components.text import listed
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.panels import Panel, PanelEntry
from bootstudy.report.tables.precision import Number, shared_decimals
from bootstudy.report.text.names import Names
from bootstudy.report.text.numbers import HEAVY, number_and_error
from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import EVERY_MEASURE, SIZE, TRUTH, TableRecord


def _is_rate(measure: str) -> bool:
    return measure == SIZE or (measure != TRUTH and measure_named(measure).is_proportion)


def scales_of(record: TableRecord, measures: list[str]) -> dict[str, int]:
    """The factor of each measure that is not shown as it is. A size goes with the rejection rate."""
    scales = {}
    for measure in measures:
        keys = [measure, "rejection_rate"] if measure == SIZE else [measure]
        if _is_rate(measure):
            keys.append(EVERY_MEASURE)
        stated = [record.scales[key] for key in keys if key in record.scales]
        if stated:
            scales[measure] = stated[0]
    return scales


def printed(panels: list[Panel], record: TableRecord, scales: dict[str, int]) -> list[Panel]:
    """The panels with the text of every entry."""
    places = [(index, key) for index, panel in enumerate(panels) for key in panel.entries]
    entries = [dict(panel.entries) for panel in panels]
    for measure, group in grouped(places, lambda place: entries[place[0]][place[1]].measure).items():
        scale = scales.get(measure, 1)
        numbers = []
        for index, (row, column) in group:
            entry = entries[index][row, column]
            numbers.append(Number(scale * entry.value, scale * entry.mcse, column=(index, column)))
        stated = record.digits.get(measure, record.digits.get(EVERY_MEASURE))
        if stated is None:
            decimals_of_rate = 3 - round(math.log10(scale)) if _is_rate(measure) else None
            all_decimals = shared_decimals(numbers, decimals_of_rate=decimals_of_rate)
        else:
            all_decimals = [stated] * len(numbers)
        for (index, key), number, decimals in zip(group, numbers, all_decimals, strict=True):
            text, error = number_and_error(number.value, number.mcse, decimals)
            aside = f" ({error})" if error and record.errors == "brackets" else ""
            entries[index][key] = replace(entries[index][key], number=text, aside=aside)
    return [replace(panel, entries=of_panel) for panel, of_panel in zip(panels, entries, strict=True)]


def error_note(names: Names, panels: list[Panel], errors: str, scales: dict[str, int]) -> str:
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
        sentences += _largest_errors(names, [entry for panel in panels for entry in panel.entries.values()], scales)
    return " ".join(sentences)


def _largest_errors(names: Names, entries: list[PanelEntry], scales: dict[str, int]) -> list[str]:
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
    are_alike = all(map(_is_rate, measures)) and len({scales.get(measure) for measure in measures}) == 1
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
