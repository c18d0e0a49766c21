"""report.html: one file that works offline, with its figures also beside it as SVG and PDF."""

import json
import shlex
from pathlib import Path
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from bootstudy.components.text import listed
from bootstudy.errors import RunError
from bootstudy.report import comparison
from bootstudy.report.bibliography import works, works_named
from bootstudy.report.findings.gathering import UNPAIRED, findings
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.contents import usual_measures
from bootstudy.report.tables.notes import assumptions, failure_note
from bootstudy.report.tables.panels import Table
from bootstudy.report.terminal import listings
from bootstudy.report.text import escaping
from bootstudy.results import folder
from bootstudy.results.measures import measure_named
from bootstudy.results.stored import Stored

MAX_FIGURES = 40

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("bootstudy.report.page"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters["code"] = lambda text: Markup(escaping.with_code(text, escape, "<code>{}</code>"))
_TEMPLATES.filters["listed"] = listed


def tables_html(tables: list[Table]) -> str:
    """The tables alone, for a notebook."""
    return escaping.without_controls(_TEMPLATES.get_template("notebook.html").render(tables=tables))


def write_report(stored: Stored) -> Path:
    from bootstudy.report.page import design
    from bootstudy.report.page.pictures import Pictures

    manifest, series = stored.manifest, list(stored.manifest.series())
    found, tables, methods = findings(stored), build_tables(stored), design.describe_methods(manifest)
    pictures = Pictures.of(stored, found, MAX_FIGURES)
    assumed = assumptions(manifest.cells)
    cells = comparison.compare(stored) if manifest.reference else None
    sentences = [*(text for one in found for text in one.paragraphs), *(one.caption for one in pictures.everything)]
    cited = {*works_named([*sentences, "Morris and others 2019"]), *(work for one in methods for work in one.works)}
    page = _TEMPLATES.get_template("report.html").render(
        manifest=manifest,
        complete=stored.complete,
        pictures=pictures,
        findings=found,
        has_ties=any(row[0].endswith("=") for one in found if one.ranked for row in one.table),
        unpaired=UNPAIRED * any(one.table and not one.paired for one in found),
        failures=[failure_note(one, row)[2:] for one in series if (row := stored.status(one)) and row.failures],
        verdict=None if cells is None else comparison.verdict(cells),
        not_run="" if cells is None else comparison.how_to_complete(stored, cells),
        exceptions=[] if cells is None else _exceptions(cells),
        sizes=list({f"{cell.n:,}": None for cell in manifest.cells if cell.n}),
        factors=listings.factors(manifest),
        replications=listings.replications(manifest),
        populations=design.describe_populations(manifest),
        units=[sentence for sentence in assumed if ", a sample has " in sentence],
        truths=listings.truths(manifest) if any(cell.truth is not None for cell in manifest.cells) else [],
        assumptions=[sentence for sentence in assumed if ", a sample has " not in sentence],
        methods=methods,
        resamples=design.describe_resamples(manifest),
        measures=_measures(stored, tables),
        tables=tables,
        command=_command(stored),
        spec=yaml.safe_dump(_untyped(manifest.spec), sort_keys=False, allow_unicode=True, default_flow_style=None),
        references=[work for work in works() if work in cited],
    )
    try:
        folder.write_report(stored.folder, escaping.without_controls(page), pictures.files)
    except OSError as error:
        raise RunError(f"writing the report to {stored.folder} failed: {error.strerror}") from error
    return stored.folder / folder.REPORT


def _command(stored: Stored) -> str:
    return shlex.join(["bootstudy", "run", f"{stored.manifest.name}.yaml", *stored.manifest.flags()])


def _measures(stored: Stored, tables: list[Table]) -> dict[str, str]:
    """Those that the tables show, and the usual ones, on which the findings rest."""
    shown = {name for table in tables for name in table.measures}
    shown.update(usual_measures(stored, list(stored.manifest.series())))
    return {name: measure_named(name).meaning() for name in stored.summary["measure"].unique() if name in shown}


def _exceptions(cells: Any) -> list[tuple[str, list[list[str]]]]:
    return [(title, comparison.listing(rows)) for title, rows in comparison.exceptions(cells).items()]


def _untyped(value: Any) -> Any:
    """Numbers as numbers where that keeps their spelling, so that the spec prints without quotation marks."""
    if isinstance(value, dict):
        return {key: _untyped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_untyped(item) for item in value]
    try:
        number = json.loads(value)
    except (ValueError, TypeError, RecursionError):
        return value
    return number if type(number) in (int, float) and str(number) == value else value
