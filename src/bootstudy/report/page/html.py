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
from bootstudy.report.bibliography import CitedWork, works, works_named
from bootstudy.report.findings.contest import Finding
from bootstudy.report.findings.gathering import UNPAIRED, findings
from bootstudy.report.tables.beside_published import tables_beside_published
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.grids import grid_of
from bootstudy.report.tables.notes import assumptions, describe_failures
from bootstudy.report.tables.panels import ResultTable
from bootstudy.report.terminal import listings
from bootstudy.report.text import escaping
from bootstudy.report.text.formulas import as_html, as_text
from bootstudy.report.text.names import names_of
from bootstudy.results import folder
from bootstudy.results.stored import SavedResults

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
_TEMPLATES.filters["text"] = as_text
_TEMPLATES.globals["grid_of"] = grid_of


def tables_html(tables: list[ResultTable]) -> str:
    """The tables alone, for a notebook."""
    return _finished(_TEMPLATES.get_template("notebook.html").render(tables=tables))


def _finished(page: str) -> str:
    return as_html(escaping.without_controls(page))


def write_report(stored: SavedResults) -> Path:
    """Write the report and its figures into the results' folder, and return the path of the page."""
    from bootstudy.report.page import design
    from bootstudy.report.page.pictures import Pictures

    manifest = stored.manifest
    all_findings = list(findings(stored))
    tables = build_tables(stored)
    methods = design.describe_methods(manifest)
    pictures = Pictures.of(stored, all_findings, MAX_FIGURES)
    assumed = assumptions(manifest.cells)
    has_truths = any(cell.has_truth for cell in manifest.cells)
    page = _TEMPLATES.get_template("report.html").render(
        manifest=manifest,
        names=names_of(stored),
        complete=stored.complete,
        pictures=pictures,
        # Findings
        findings=all_findings,
        has_ties=any(finding.has_ties for finding in all_findings),
        unpaired_note=UNPAIRED if any(not finding.paired for finding in all_findings) else "",
        failures=_failures(stored),
        published=_against_published(stored),
        # Design
        sizes=list(dict.fromkeys(f"{cell.n:,}" for cell in manifest.cells if cell.n)),
        factors=listings.factors(manifest),
        replications=listings.replications(manifest),
        populations=design.describe_populations(manifest),
        units=[sentence for sentence in assumed if _describes_units(sentence)],
        truths=_truths(stored) if has_truths else [],
        assumptions=[sentence for sentence in assumed if not _describes_units(sentence)],
        methods=methods,
        resamples=design.describe_resamples(manifest),
        measures=_measures(stored, tables),
        # Tables, Rerun and References
        tables=tables,
        command=_command(stored),
        spec=yaml.safe_dump(_with_numbers(manifest.spec), sort_keys=False, allow_unicode=True, default_flow_style=None),
        references=_references(all_findings, pictures.captions, [work for method in methods for work in method.works]),
    )
    try:
        folder.write_report(stored.folder, _finished(page), pictures.files)
    except OSError as error:
        raise RunError(f"writing the report to {stored.folder} failed: {error.strerror}") from error
    return stored.folder / folder.REPORT


def _failures(stored: SavedResults) -> list[str]:
    """A note for each series with failures, without the mark that ties it to a table."""
    notes = []
    for series in stored.manifest.series():
        status = stored.status(series)
        if status is not None and status.failures:
            notes.append(describe_failures(names_of(stored).method_in_cell(series), status))
    return notes


def _truths(stored: SavedResults) -> list[list[str]]:
    """The table of true values, under the names that the other tables use."""
    names = names_of(stored)
    _, *rows = listings.truths(stored.manifest)
    lines = [[names.heading("statistic"), names.heading("distribution"), "True value"]]
    for statistic, distribution, truth in rows:
        lines.append([names.value("statistic", statistic), names.value("distribution", distribution), truth])
    return lines


def _against_published(stored: SavedResults) -> dict[str, Any] | None:
    """What the page says of the comparison with published values, or None if the study has none."""
    if not stored.manifest.reference:
        return None
    compared = comparison.compare(stored)
    tables, without_place = tables_beside_published(stored, compared)
    to_list = comparison.cells_to_review(compared)
    if len(without_place):
        to_list["Published values that these tables do not show"] = without_place
    return {
        "tables": tables,
        "verdict": comparison.verdict(compared),
        "command_for_the_rest": comparison.how_to_complete(stored, compared),
        "exceptions": {title: comparison.listing(rows) for title, rows in to_list.items()},
    }


def _describes_units(sentence: str) -> bool:
    """Whether an assumption says what a sample consists of, and so belongs under Data."""
    return ", a sample has " in sentence


def _references(all_findings: list[Finding], captions: list[str], works_of_methods: list[CitedWork]) -> list[CitedWork]:
    """The works that the page cites, in the order of the bibliography."""
    paragraphs = [finding.text for finding in all_findings]
    cited = {*works_named([*paragraphs, *captions, "Morris and others 2019"]), *works_of_methods}
    return [work for work in works() if work in cited]


def _command(stored: SavedResults) -> str:
    """The shell command that runs the study again."""
    return shlex.join(["bootstudy", "run", f"{stored.manifest.name}.yaml", *stored.manifest.flags()])


def _measures(stored: SavedResults, tables: list[ResultTable]) -> dict[str, str]:
    """The meaning of each measure that the tables show, by its heading."""
    shown = {name for table in tables for name in table.measures}
    measures = [name for name in stored.summary["measure"].unique() if name in shown]
    return {names_of(stored).measure_heading(name): stored.measure(name).explanation for name in measures}


def _with_numbers(value: Any) -> Any:
    """A spec with its numerals as numbers where that keeps their spelling, so that they print without quotes."""
    if isinstance(value, dict):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    try:
        number = json.loads(value)
    except (ValueError, TypeError, RecursionError):
        return value
    is_number = isinstance(number, int | float) and not isinstance(number, bool)
    return number if is_number and str(number) == value else value
