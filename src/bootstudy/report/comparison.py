"""Compare results with published values, allowing for the Monte Carlo error of both."""

import math
import os
import shlex
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from bootstudy.components.text import listed, plain
from bootstudy.errors import InputError
from bootstudy.report.inference.reliability import has_meaningless_error
from bootstudy.report.tables.beside_published import tables_beside_published
from bootstudy.report.tables.formats import render
from bootstudy.report.tables.notes import HEAVY_NOTE
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import HEAVY, with_error
from bootstudy.results import published
from bootstudy.results.published import PublishedCell
from bootstudy.results.storage.manifest import measure_as_spelt
from bootstudy.results.stored import SavedResults, SummaryRow
from bootstudy.results.views import refuse_unknown_ids

# A result agrees with a published value that is within this many combined standard errors.
Z_LIMIT = 4.0
# A study passes if at least this share of its counted cells agree.
PASS_SHARE = 0.97


def published_cells(stored: SavedResults) -> list[PublishedCell]:
    """The study's published values: from the reference file if it is still in its place, or else the stored copy."""
    reference = stored.manifest.reference
    if reference is None:
        raise InputError(f"{stored.folder}: the study has no `reference`, so there is nothing to compare with")
    if stored.manifest.spec_file:
        spec_path = (stored.folder / stored.manifest.spec_file).resolve()
        reference_path = spec_path.parent / reference.file
        if spec_path.is_file() and reference_path.is_file():
            cells = published.read_published(reference_path)
            return published.select(cells, reference.tables, reference.measures, reference.distributions)
    return published.from_lines(reference.cells)


def compare(stored: SavedResults, tables: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row for each published cell, with our result beside it. Only an `ok` cell is `counted`.

    It is not if it is `not_run`, or `too_noisy`: the run is `short`, and the standard error of its result means
    nothing. A cell whose labels or measure the study lacks is counted, and does not agree.
    """
    cells = published_cells(stored)
    refuse_unknown_ids(tables, dict.fromkeys(cell.table for cell in cells))
    if tables:
        cells = [cell for cell in cells if cell.table in tables]
    if not cells:
        raise InputError(f"{stored.folder}: the reference file has no published values for the tables of this study")
    not_run = {series.labels for series in stored.manifest.series()} - stored.summary_rows.keys()
    rows = []
    for cell in cells:
        cell = replace(cell, measure=measure_as_spelt(cell.measure, stored.manifest.measures))
        labels = cell.statistic, cell.distribution, int(cell.n or 0), cell.method
        rows.append(_compared_row(cell, stored.summary_rows.get(labels, {}), is_not_run=labels in not_run))
    return pd.DataFrame(rows)


def _compared_row(cell: PublishedCell, results: dict[str, SummaryRow], *, is_not_run: bool) -> dict[str, Any]:
    ours = results.get(cell.measure)
    is_short = ours is not None and _is_short(cell, ours)
    is_too_noisy = cell.status == "ok" and is_short and has_meaningless_error(results, cell.measure)
    if ours is not None and ours.replications:
        z, combined_error = distance(cell, ours)
    else:
        z = combined_error = math.nan
    description = {key: text for key, text in asdict(cell).items() if key not in ("value", "se", "replications")}
    return description | {
        "published": cell.value,
        "value": ours.value if ours else math.nan,
        "mcse": ours.mcse if ours else math.nan,
        "replications": ours.replications if ours else 0,
        "infinite_variance": ours is not None and ours.infinite_variance,
        "short": is_short,
        "combined_se": combined_error,
        "z": z,
        "counted": cell.status == "ok" and not is_not_run and not is_too_noisy,
        "agrees": z <= Z_LIMIT,
        "not_run": is_not_run,
        "too_noisy": is_too_noisy,
    }


def _is_short(cell: PublishedCell, ours: SummaryRow) -> bool:
    """Whether our result rests on fewer replications than the published value."""
    return ours.replications + ours.failures < int(cell.replications or 0)


def distance(cell: PublishedCell, ours: SummaryRow) -> tuple[float, float]:
    """The gap beyond the last printed digit in combined standard errors, called z, and that combined error."""
    combined_error = math.hypot(*_standard_errors(cell, ours))
    gap = abs(ours.value - float(cell.value))
    if combined_error == 0:
        is_within_rounding = gap <= cell.last_digit * (0.5 + 1e-9)
        return (0.0 if is_within_rounding else math.inf), 0.0
    if not math.isfinite(gap + combined_error):
        return math.nan, combined_error
    return max(gap - cell.last_digit, 0) / combined_error, combined_error


def _standard_errors(cell: PublishedCell, ours: SummaryRow) -> tuple[float, float]:
    """The Monte Carlo standard errors of our result and of the published value.

    That of the published value is the larger of its printed error and ours, scaled to its number of replications.
    """
    our_count = ours.replications
    their_count = int(cell.replications or 0)  # 0 if it is not known
    our_error = ours.mcse
    if ours.definition.is_proportion:
        proportion = float(cell.value)
        if their_count:  # both are pooled
            proportion = (proportion * their_count + ours.value * our_count) / (their_count + our_count)
        our_error = math.sqrt(max(proportion * (1 - proportion), 0) / our_count)
    scaled_error = our_error * math.sqrt(our_count / their_count) if their_count else 0.0
    their_error = max(float(cell.se or 0), scaled_error)
    if _is_short(cell, ours):  # a short run may not have met the rare values that make up the printed error
        our_error = max(our_error, float(cell.se or 0) * math.sqrt(their_count / our_count))
    if "heavy tail" in cell.note:  # a run usually misses the rare huge values, so its own SE is too small
        our_error = max(our_error, their_error)
    return our_error, their_error


def agreement_counts(comparison: pd.DataFrame) -> tuple[int, int]:
    """How many counted cells agree, and how many there are."""
    counted = comparison["counted"]
    agreeing = comparison["agrees"] & counted
    return int(agreeing.sum()), int(counted.sum())


def passes(comparison: pd.DataFrame) -> bool:
    """Whether enough of the counted cells agree. With none it fails, unless the run was too short to judge them."""
    agreeing, counted = agreement_counts(comparison)
    if not counted:
        return bool(comparison["too_noisy"].any())
    return agreeing >= PASS_SHARE * counted


def verdict(comparison: pd.DataFrame) -> str:
    """A sentence, without its full stop, on how many cells agree and how many were not run."""
    agreeing, counted = agreement_counts(comparison)
    share = f" ({math.floor(1000 * agreeing / counted) / 10:.1f}%)" if counted else ""
    text = f"{agreeing} of {counted} published values agree{share} within {Z_LIMIT:g} combined standard errors"
    too_noisy = int(comparison["too_noisy"].sum())
    if too_noisy:
        text += f"; heavy tails make this run too short to judge {too_noisy} more"
    not_run = int(comparison["not_run"].sum())
    if not_run:
        tables = _tables_not_run(comparison)
        where = f"table {tables[0]}" if len(tables) == 1 else f"tables {listed(tables, 12)}"
        verb = "was" if not_run == 1 else "were"
        text += f"; {not_run} more, in {where}, {verb} not run"
    return text


def how_to_complete(stored: SavedResults, comparison: pd.DataFrame) -> str:
    """The command that computes the cells that were not run, or nothing if all were."""
    tables = _tables_not_run(comparison)
    if not tables:
        return ""
    manifest = stored.manifest
    spec = os.path.normpath(stored.folder / manifest.spec_file) if manifest.spec_file else f"{manifest.name}.yaml"
    command = ["bootstudy", "run", spec, "--out", str(stored.folder)]
    for table in tables:
        command += ["--table", table]
    return shlex.join([*command, *manifest.flags()])


def _tables_not_run(comparison: pd.DataFrame) -> list[str]:
    """The ids of the tables that have a cell which was not run."""
    return list(comparison.loc[comparison["not_run"], "table"].unique())


def cells_to_review(comparison: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The cells that deserve a look, by heading."""
    cells = comparison[~comparison["not_run"]]
    sections = {
        "Values that disagree": cells[cells["counted"] & ~cells["agrees"]],
        "Misprints, not counted": cells[cells["status"] == "misprint"],
        "Unreproduced values, not counted": cells[cells["status"] == "unreproduced"],
    }
    return {title: rows for title, rows in sections.items() if len(rows)}


def listing(comparison: pd.DataFrame) -> list[list[str]]:
    """A header and a line for each cell, as text."""
    lines = [["table", "entry", "published", "ours", "z"]]
    for row in comparison.itertuples():
        labels = (row.statistic, row.distribution, f"n = {row.n}", row.method, row.measure)
        where = ", ".join(label for label in labels if label)
        z = "" if math.isnan(row.z) else f"{row.z:.1f}"
        lines.append([row.table, where, row.published, _our_result(row), z])
    return lines


def _our_result(row: Any) -> str:
    if not row.replications:
        return "no result"
    mark = HEAVY if row.infinite_variance else ""
    return with_error(row.value, row.mcse) + mark


def describe_tables(stored: SavedResults, comparison: pd.DataFrame, form: str, width: int) -> str:
    """What `compare --all` prints first: the tables in their own layouts, and any published value that has no place."""
    tables, without_place = tables_beside_published(stored, comparison)
    text = render(tables, form, width) + "\n"
    if len(without_place) and form == "text":
        text += f"Published values that these tables do not show:\n{text_grid(listing(without_place), 2, width)}\n"
    return text


def describe_comparison(stored: SavedResults, comparison: pd.DataFrame, width: int) -> str:
    """What `compare` prints for one study: the cells that deserve a look, the verdict, and notes on it."""
    sections = cells_to_review(comparison)
    text = ""
    for title, rows in reversed(sections.items()):  # the disagreements stand next to the verdict
        text += f"{title}:\n{text_grid(listing(rows), label_columns=2, width=width)}\n"
    lines = [f"{stored.folder}, tables {', '.join(comparison['table'].unique())}: {verdict(comparison)}."]
    if any(rows["infinite_variance"].any() for rows in sections.values()):
        lines.append(HEAVY_NOTE)
    if comparison["short"].any():
        lines.append("Some results rest on fewer replications than the published ones, which makes this check weaker.")
    text += wrapped(lines, width)
    command = how_to_complete(stored, comparison)
    if command:
        text += f"To compute the rest: {plain(command)}\n"  # on one line, so that it can be copied
    return text
