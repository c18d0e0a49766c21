"""Hold results against published cells, allowing for the Monte Carlo error of both."""

import math
import os
import shlex
from dataclasses import asdict
from typing import Any

import pandas as pd

from bootstudy.components.text import listed, plain
from bootstudy.errors import InputError
from bootstudy.report.tables.notes import HEAVY_NOTE
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import HEAVY, with_error
from bootstudy.results import published
from bootstudy.results.measures import measure_named
from bootstudy.results.published import PublishedCell
from bootstudy.results.stored import Stored
from bootstudy.results.views import refuse_unknown_ids

Z_LIMIT = 4.0
PASS_SHARE = 0.97


def published_cells(stored: Stored) -> list[PublishedCell]:
    """From the reference file if it is still where the spec had it, and otherwise from the stored copy."""
    reference, spec_file = stored.manifest.reference, stored.manifest.spec_file
    if reference is None:
        raise InputError(f"{stored.folder}: the study has no `reference`, so there is nothing to compare with")
    spec = (stored.folder / spec_file).resolve() if spec_file else None
    if spec and spec.is_file() and (spec.parent / reference.file).is_file():
        cells = published.read_published(spec.parent / reference.file)
        return published.select(cells, reference.tables, reference.measures, reference.distributions)
    return published.from_lines(reference.cells)


def compare(stored: Stored, tables: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row per published cell. Only `ok` cells are `counted`, unless they are `not_run`.

    A cell whose labels or measure the study lacks is counted, and does not agree.
    """
    cells = published_cells(stored)
    refuse_unknown_ids(tables, {cell.table: None for cell in cells})
    not_run = {series.labels for series in stored.manifest.series()} - stored.numbers.keys()
    rows = []
    for cell in cells:
        if tables and cell.table not in tables:
            continue
        labels = cell.statistic, cell.distribution, int(cell.n or 0), cell.method
        ours = stored.numbers.get(labels, {}).get(cell.measure)
        z, error = distance(cell, ours) if ours and ours.replications else (math.nan, math.nan)
        keys = {key: text for key, text in asdict(cell).items() if key not in ("value", "se", "replications")}
        rows.append(
            keys
            | {
                "published": cell.value,
                "value": ours.value if ours else math.nan,
                "mcse": ours.mcse if ours else math.nan,
                "replications": ours.replications if ours else 0,
                "infinite_variance": ours is not None and ours.infinite_variance,
                "short": ours is not None and ours.replications + ours.failures < int(cell.replications or 0),
                "combined_se": error,
                "z": z,
                "counted": cell.status == "ok" and labels not in not_run,
                "agrees": z <= Z_LIMIT,
                "not_run": labels in not_run,
            }
        )
    if not rows:
        raise InputError(f"{stored.folder}: the reference has no cells for the tables that the study answers for")
    return pd.DataFrame(rows)


def distance(cell: PublishedCell, ours: Any) -> tuple[float, float]:
    """z, the gap beyond the last printed digit in combined standard errors, and that combined error."""
    printed, theirs, mine = float(cell.value), int(cell.replications or 0), ours.replications
    error = ours.mcse
    if measure_named(cell.measure).is_proportion:
        pooled = (printed * theirs + ours.value * mine) / (theirs + mine) if theirs else printed
        error = math.sqrt(max(pooled * (1 - pooled), 0) / mine)
    source_error = max(float(cell.se or 0), error * math.sqrt(mine / theirs) if theirs else 0.0)
    if "heavy tail" in cell.note:  # a run usually misses the rare huge values, so its own SE is too small
        error = max(error, source_error)
    gap, combined = abs(ours.value - printed), math.hypot(error, source_error)
    if combined == 0:
        return (0.0 if gap <= cell.last_digit * (0.5 + 1e-9) else math.inf), 0.0
    return (max(gap - cell.last_digit, 0) / combined if math.isfinite(gap + combined) else math.nan), combined


def tally(comparison: pd.DataFrame) -> tuple[int, int]:
    """How many counted cells agree, and how many there are."""
    return int((comparison["agrees"] & comparison["counted"]).sum()), int(comparison["counted"].sum())


def passes(comparison: pd.DataFrame) -> bool:
    agreeing, counted = tally(comparison)
    return counted > 0 and agreeing >= PASS_SHARE * counted


def verdict(comparison: pd.DataFrame) -> str:
    agreeing, counted = tally(comparison)
    share = f" ({math.floor(1000 * agreeing / counted) / 10:.1f}%)" if counted else ""
    text = f"{agreeing} of {counted} ok cells agree{share} within {Z_LIMIT:g} combined standard errors"
    if waiting := int(comparison["not_run"].sum()):
        tables = list(comparison.loc[comparison["not_run"], "table"].unique())
        where = f"table {tables[0]}" if len(tables) == 1 else f"tables {listed(tables, 12)}"
        text += f"; {waiting} more, in {where}, {'was' if waiting == 1 else 'were'} not run"
    return text


def how_to_complete(stored: Stored, cells: pd.DataFrame) -> str:
    """The command that computes the cells that were not run, or nothing if all were."""
    manifest, tables = stored.manifest, cells.loc[cells["not_run"], "table"].unique()
    if not len(tables):
        return ""
    spec = os.path.normpath(stored.folder / manifest.spec_file) if manifest.spec_file else f"{manifest.name}.yaml"
    chosen = [word for table in tables for word in ("--table", table)]
    return shlex.join(["bootstudy", "run", spec, "--out", str(stored.folder), *chosen, *manifest.flags()])


def exceptions(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The cells that deserve a look, by heading."""
    cells = cells[~cells["not_run"]]
    sections = {
        "Cells that disagree": cells[cells["counted"] & ~cells["agrees"]],
        "Misprints, not counted": cells[cells["status"] == "misprint"],
        "Unreproduced cells, not counted": cells[cells["status"] == "unreproduced"],
    }
    return {title: rows for title, rows in sections.items() if len(rows)}


def listing(cells: pd.DataFrame) -> list[list[str]]:
    """A header and a line per cell."""
    lines = [["table", "cell", "published", "ours", "z"]]
    for row in cells.itertuples():
        where = ", ".join(filter(None, (row.statistic, row.distribution, f"n = {row.n}", row.method, row.measure)))
        ours = with_error(row.value, row.mcse) + HEAVY * row.infinite_variance if row.replications else "no result"
        lines.append([row.table, where, row.published, ours, "" if math.isnan(row.z) else f"{row.z:.1f}"])
    return lines


def describe_comparison(stored: Stored, cells: pd.DataFrame, width: int) -> str:
    parts = [f"{title}:\n{text_grid(listing(rows), 2, width)}\n" for title, rows in reversed(exceptions(cells).items())]
    lines = [f"{stored.folder}, tables {', '.join(cells['table'].unique())}: {verdict(cells)}."]
    if any(rows["infinite_variance"].any() for rows in exceptions(cells).values()):
        lines.append(HEAVY_NOTE)
    if cells["short"].any():
        lines.append("Some results rest on fewer replications than the published ones, which makes this check weaker.")
    command = how_to_complete(stored, cells)  # on one line, so that it can be copied
    return "".join(parts) + wrapped(lines, width) + (f"To compute the rest: {plain(command)}\n" if command else "")
