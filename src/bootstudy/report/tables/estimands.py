"""The notes under a table on its estimands: those that a method does not give, and true values that vary."""

from collections import defaultdict

from bootstudy.components.text import listed
from bootstudy.report.tables.contents import View
from bootstudy.report.text.names import names_of
from bootstudy.results.storage.manifest import matches
from bootstudy.results.stored import SavedResults

# The measures that take a true value which differs by sample out of the estimates first.
_OF_ERRORS = ("empirical_se", "relative_error", "relative_precision")


def notes_on_estimands(stored: SavedResults, view: View) -> list[str]:
    return [*_not_given_notes(stored, view), *_varying_truth_notes(stored, view)]


def _not_given_notes(stored: SavedResults, view: View) -> list[str]:
    """A note for each method that would stand in the table, if it gave the term of some estimand."""
    manifest = stored.manifest
    names = names_of(stored)
    kinds = {series.method.kind for series in view.series}
    absent: dict[str, dict[str, None]] = defaultdict(dict)  # the estimands, by the label of the method
    for series in manifest.series_not_given():
        if matches(series, view.record.filter) and (view.id or series.method.kind in kinds):
            absent[series.method.label][series.stems["statistic"]] = None
    pairs_shown = {(series.method.label, series.stems["statistic"]) for series in view.series}
    notes = []
    for label, estimands in absent.items():
        where = " in some cells" if any((label, estimand) in pairs_shown for estimand in estimands) else ""
        which = listed([names.value("statistic", estimand) for estimand in estimands])
        notes.append(f"{names.value('method', label)} does not give {which}{where}.")
    return notes


def _varying_truth_notes(stored: SavedResults, view: View) -> list[str]:
    varying = [series for series in view.series if series.cell.truth_by_sample]
    if not varying:
        return []
    names = names_of(stored)
    subject = "The true value"
    if len(varying) < len(view.series):
        estimands = dict.fromkeys(names.value("statistic", series.stems["statistic"]) for series in varying)
        subject = f"The true value of {listed(list(estimands))}"
    note = f"{subject} differs by sample, and each result is compared with its own."
    if of_errors := [names.measure(name) for name in _OF_ERRORS if name in view.measures]:
        note += f" For the {listed(of_errors)}, the spread is that of the estimate minus the true value."
    return [note]
