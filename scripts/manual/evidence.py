"""The parts of the manual that come from the shipped studies and their full-size runs in results/record/."""

from functools import cache

import pandas as pd

import bootstudy
from bootstudy import plots
from bootstudy.report import comparison
from bootstudy.report.figures.canvas import save
from bootstudy.report.findings.gathering import findings
from bootstudy.report.tables.beside_published import tables_beside_published
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.formats import grid_as_text, markdown_grid
from bootstudy.report.tables.grids import grid_of
from bootstudy.report.text import escaping
from bootstudy.report.text.formulas import as_text
from bootstudy.results.stored import SavedResults, open_all
from manual import ROOT, markdown_table

RECORD = ROOT / "results/record"
SOURCES = {
    "santana2004": "Santana (2004)",
    "santana2009": "Santana (2009)",
    "thunarf2009": "Thunarf (2009)",
    "smith_taylor2001": "Smith and Taylor (2001)",
    "cook2001": "Cook and others (2001)",
}
PAPERS = {
    "mlw2004": "MacKinnon, Lockwood and Williams (2004)",
    "morris2019": "Morris, White and Crowther (2019)",
    "brown_forsythe1974": "Brown and Forsythe (1974)",
    "willoughby2025": "Willoughby (2025)",
    "cgm2008": "Cameron, Gelbach and Miller (2008)",
    "mackinnon2013": "MacKinnon (2013)",
    "chandy2024": "Chandy, Schifano and Yan (2024)",
    "ppw2009": "Patton, Politis and White (2009)",
    "vanbuuren2018": "van Buuren (2018)",
    "debruine2021": "DeBruine and Barr (2021)",
}
COUNT_HEADINGS = ["Compared", "Agree", "Left out", "Largest z"]


@cache
def compared(source: str) -> pd.DataFrame:
    """A row for each published value of a source or a paper, with our result."""
    studies = [stored for stored in open_all(RECORD / source) if stored.manifest.reference]
    return pd.concat([comparison.compare(stored).assign(spec=stored.manifest.name) for stored in studies])


def _counts(values: pd.DataFrame) -> list[object]:
    """The entries under `COUNT_HEADINGS`."""
    if values.empty:
        return [""] * len(COUNT_HEADINGS)
    agreeing, counted = comparison.agreement_counts(values)
    largest_z = values.loc[values["counted"], "z"].max()
    return [counted, agreeing, len(values) - counted, f"{largest_z:.1f}"]


def sources() -> str:
    rows = [[title, *_counts(compared(source)), f"`make {source}`"] for source, title in SOURCES.items()]
    return markdown_table(["Source", *COUNT_HEADINGS, "Command"], rows)


def papers() -> str:
    rows = [[title, *_counts(compared(f"papers/{paper}")), f"`make {paper}`"] for paper, title in PAPERS.items()]
    return markdown_table(["Paper", *COUNT_HEADINGS, "Command"], rows)


def totals(which: str) -> str:
    """Two sentences on all the published values of the `sources` or of the `papers`."""
    folders = {"sources": list(SOURCES), "papers": [f"papers/{paper}" for paper in PAPERS]}[which]
    values = pd.concat(map(compared, folders))
    agreeing, counted = comparison.agreement_counts(values)
    disagreeing = counted - agreeing
    misprints = int((values["status"] == "misprint").sum())
    unreproduced = int((values["status"] == "unreproduced").sum())
    assert counted + misprints + unreproduced == len(values), "the record is of whole, full-size runs"
    reasons = "as unreproduced"
    if misprints:
        reasons = f"{misprints} as misprints and {unreproduced} as unreproduced"
    return (
        f"Of {len(values):,} published values, {agreeing:,} agree and {disagreeing} "
        f"{'does' if disagreeing == 1 else 'do'} not. The other {len(values) - counted} are left out, {reasons}.\n"
    )


def specs(source: str) -> str:
    """A row for each spec of a source, with the ids of its tables and figures."""
    values = compared(source)
    rows = []
    for stored in open_all(RECORD / source):
        manifest = stored.manifest
        subject = manifest.description.partition(": ")[2]
        ids = _shortened(list(manifest.tables)) + [f"figure-{figure}" for figure in manifest.figures]
        counts = _counts(values[values["spec"] == manifest.name])
        rows.append([", ".join(ids), f"`{manifest.name}`: {subject}", *counts[:2]])
    return markdown_table(["Ids", "Spec", *COUNT_HEADINGS[:2]], sorted(rows))


def _shortened(ids: list[str]) -> list[str]:
    """The ids of tables. Many that are numbered without a gap become one, such as `5.6 to 5.29`."""
    numbers = [table_id.rpartition(".")[2] for table_id in ids]
    if len(ids) > 3 and numbers[0].isdecimal():
        first = int(numbers[0])
        if numbers == [str(number) for number in range(first, first + len(ids))]:
            return [f"{ids[0]} to {ids[-1]}"]
    return ids


def disagreements(source: str) -> str:
    values = compared(source)
    return markdown_grid(comparison.listing(values[values["counted"] & ~values["agrees"]]), 2)


def table(study: str, name: str = "") -> str:
    """The study's first table, or the one of this name, in Markdown. It must have one panel."""
    (chosen, *_) = build_tables(SavedResults.open(RECORD / study), (name,) if name else ())
    (panel,) = chosen.panels
    grid = grid_of(chosen, panel)
    return markdown_grid(grid.flat(), len(grid.row_headings))


def notes(study: str, name: str) -> str:
    """The first note of a table, which gives its standard errors and replications."""
    (named,) = build_tables(SavedResults.open(RECORD / study), (name,))
    return f"{escaping.markdown(named.notes[0])}\n"


def printed(study: str, *panels: str) -> str:
    """The study's first table as the terminal has it. `panels` are positions from 1, and by default all."""
    (first, *_) = build_tables(SavedResults.open(RECORD / study))
    chosen = [first.panels[int(position) - 1] for position in panels] or first.panels
    text = "\n".join(grid_as_text(grid_of(first, panel), 100) for panel in chosen)
    return f"```text\n{text}```\n"


def beside_published(study: str, name: str) -> str:
    """The one panel of a table, as `compare --all` prints it."""
    stored = SavedResults.open(RECORD / study)
    (only,), _ = tables_beside_published(stored, comparison.compare(stored, (name,)))
    return f"```text\n{grid_as_text(grid_of(only, only.panels[0]), 80)}```\n"


def quoted_findings(study: str) -> str:
    """The findings, as a quotation."""
    texts = [f"**{finding.title}.** {finding.text}" for finding in findings(SavedResults.open(RECORD / study))]
    return "".join(f"> {as_text(text)}\n" for text in texts)


def file(name: str) -> str:
    """A file under studies/, as a block of code."""
    path = ROOT / "studies" / name
    language = {".yaml": "yaml", ".R": "r", ".py": "python"}[path.suffix]
    return f"```{language}\n{path.read_text(encoding='utf-8')}```\n"


def draw_figures() -> None:
    folder = ROOT / "docs/figures"
    coverage = plots.named(bootstudy.read_results(RECORD / "examples/skewed_mean"), "1")
    coverage.set_size_inches(4.6, 2.7)
    save(coverage, folder / "coverage.png")
    power = plots.against(bootstudy.read_results(RECORD / "examples/power_curve"), "rejection_rate", "delta", n=20)
    save(power, folder / "power.png")
    save(plots.nested_loop(bootstudy.read_results(RECORD / "papers/mlw2004/indirect")), folder / "loop.png")
    for study in ("santana2004/mean", "santana2009/bragging_chosen_m"):
        figure = plots.against_published(bootstudy.read_results(RECORD / study))
        save(figure, folder / f"{study.partition('/')[0]}.png")


PARTS = (sources, papers, totals, specs, disagreements, table, notes, printed, beside_published, quoted_findings, file)
