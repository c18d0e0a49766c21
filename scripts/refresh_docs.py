"""Rewrite the generated parts of the docs from the registries and from results/record/.

A part lies between `<!-- generated: NAME ARGUMENTS -->` and `<!-- end -->`.
"""

import re
from functools import cache
from pathlib import Path

import pandas as pd

import bootstudy
from bootstudy import plots
from bootstudy.report import comparison
from bootstudy.report.bibliography import works
from bootstudy.report.figures.canvas import save
from bootstudy.report.findings.gathering import findings
from bootstudy.report.tables.beside_published import tables_beside_published
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.formats import grid_as_text, markdown_grid
from bootstudy.report.tables.grids import grid_of
from bootstudy.report.text import escaping
from bootstudy.report.text.formulas import as_text
from bootstudy.results.measures import all_measures
from bootstudy.results.stored import SavedResults, open_all
from bootstudy.spec import catalogue
from bootstudy.spec.outputs.figures import PLOTS
from bootstudy.spec.reading.yaml_file import read_yaml

ROOT = Path(__file__).parents[1]
RECORD = ROOT / "results/record"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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
}


def grid(header: list[str], rows: list[list[object]]) -> str:
    """Unescaped, since these cells hold Markdown."""
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))


def measures() -> str:
    return grid(["Measure", "Meaning"], [[f"`{cls.names[0]}`", cls.meaning()] for cls in all_measures()])


def names() -> str:
    def described(option: catalogue.Option) -> str:
        default = " (required)" if option.default is None else f" = {option.default}" if option.default else ""
        return f"`{option.name}`{default}" + (f": {option.description}" if option.description else "")

    sections = []
    for family in catalogue.ORDER:
        if not (entries := catalogue.entries(family)):
            continue
        options = [option for entry in entries for option in entry.options]
        common = [option for option in dict.fromkeys(options) if options.count(option) > 3 and option.description]
        rows = [
            [
                ", ".join(f"`{name}`" for name in entry.names),
                entry.summary,
                "<br>".join(
                    [described(option) for option in entry.options if option not in common]
                    + list(
                        filter(None, [", ".join(f"`{option.name}`" for option in entry.options if option in common)])
                    )
                ),
            ]
            for entry in entries
        ]
        shared = "".join(f"- {described(option)}\n" for option in common)
        sections.append(
            f"## {family}\n\n{grid(['Name', 'What it is', 'Options'], rows)}"
            + f"\nShared options:\n\n{shared}" * bool(common)
        )
    return "\n".join(sections)


@cache
def compared(source: str) -> pd.DataFrame:
    studies = [stored for stored in open_all(RECORD / source) if stored.manifest.reference]
    return pd.concat([comparison.compare(stored).assign(spec=stored.manifest.name) for stored in studies])


def counts(cells: pd.DataFrame) -> list[object]:
    agreeing, counted = comparison.agreement_counts(cells)
    return [counted, agreeing, f"{cells[cells['counted']]['z'].max():.1f}"]


def sources() -> str:
    rows = [[title, *counts(compared(source))[:2], f"`make {source}`"] for source, title in SOURCES.items()]
    return grid(["Source", "Cells compared", "Cells agreeing", "Command"], rows)


def papers() -> str:
    rows = [[title, *counts(compared(f"papers/{paper}")), f"`make {paper}`"] for paper, title in PAPERS.items()]
    return grid(["Paper", "Cells compared", "Cells agreeing", "Largest z", "Command"], rows)


def specs(source: str) -> str:
    def tables(ids: list[str]) -> str:
        return ", ".join(ids) if len(ids) < 5 else f"{ids[0]} to {ids[-1]}"

    groups = sorted(compared(source).groupby("spec"), key=lambda pair: pair[1]["table"].iloc[0])
    rows = [[f"`{name}.yaml`", tables(list(own["table"].unique())), *counts(own)] for name, own in groups]
    return grid(["Spec", "Tables", "Cells compared", "Cells agreeing", "Largest z"], rows)


def exceptions(source: str) -> str:
    parts = []
    for title, cells in comparison.cells_to_review(compared(source)).items():
        table = markdown_grid(comparison.listing(cells), 2)
        folded = f"<details><summary>{title} ({len(cells)})</summary>\n\n{table}\n</details>\n"
        parts.append(folded if len(cells) > 8 else f"{title}:\n\n{table}")
    return "\n".join(parts)


def table(study: str, name: str = "", *panels: str) -> str:
    """The study's first table or the one of this name. `panels` are positions from 1, and by default all."""
    (first, *_) = build_tables(SavedResults.open(RECORD / study), (name,) if name else ())
    grids = [grid_of(first, panel) for panel in first.panels]
    parts = []
    for panel in [grids[int(position) - 1] for position in panels] or grids:
        title = f"{escaping.markdown(panel.titles[0])}:\n\n" if len(grids) > 1 else ""
        parts.append(title + markdown_grid(panel.flat(), len(panel.row_headings)))
    return "\n".join(parts)


def notes(study: str, name: str) -> str:
    """The first note of a table, which gives its standard errors and replications."""
    (named,) = build_tables(SavedResults.open(RECORD / study), (name,))
    return f"{escaping.markdown(named.notes[0])}\n"


def printed(study: str) -> str:
    """As the terminal has it."""
    (only,) = build_tables(SavedResults.open(RECORD / study))
    (panel,) = only.panels
    return f"```text\n{grid_as_text(grid_of(only, panel), 80)}```\n"


def beside(study: str, name: str) -> str:
    """The one panel of a table, as `compare --all` prints it."""
    stored = SavedResults.open(RECORD / study)
    (only,), _ = tables_beside_published(stored, comparison.compare(stored, (name,)))
    return f"```text\n{grid_as_text(grid_of(only, only.panels[0]), 80)}```\n"


def said(study: str) -> str:
    """The findings, as a quotation."""
    texts = [f"**{finding.title}.** {finding.text}" for finding in findings(SavedResults.open(RECORD / study))]
    return "".join(f"> {as_text(text)}\n" for text in texts)


def file(name: str) -> str:
    path = ROOT / "studies" / name
    return f"```{'yaml' if path.suffix == '.yaml' else 'py'}\n{path.read_text(encoding='utf-8')}```\n"


def kinds_of_figure() -> str:
    rows = [[f"`{name}`", plot.shows, ", ".join(f"`{key}`" for key in plot.options)] for name, plot in PLOTS.items()]
    return grid(["`plot`", "Shows", "Options"], rows)


def bibliography() -> str:
    return "".join(f"- {escaping.markdown(str(work))}\n" for work in works())


def targets(source: str) -> str:
    """Every table and figure that the source's specs name, in the source's order."""
    rows = []
    for spec in (ROOT / "studies" / source).glob("*.yaml"):
        for key, word, prefix in (("tables", "Table", ""), ("figures", "Figure", "figure-")):
            for name, view in read_yaml(spec).get(key, {}).items():
                order = [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
                item = f"{word} {name}" if name[0] != "e" else name.replace("_", " ").capitalize()
                row = [item, escaping.markdown(view.get("title", "")), f"`make {source}/{prefix}{name}`"]
                rows.append(((bool(prefix), order), row))
    table = grid(["Item", "Is", "Command"], [row for _, row in sorted(rows)])
    return f"<details><summary>{SOURCES[source]}: {len(rows)} tables and figures</summary>\n\n{table}\n</details>\n"


def left_out() -> str:
    cells = pd.concat(map(compared, SOURCES))
    misprints, unexplained = (int((cells["status"] == status).sum()) for status in ("misprint", "unreproduced"))
    agreeing, counted = comparison.agreement_counts(cells)
    return (
        f"Of {counted:,} published cells, {agreeing:,} agree. Another {misprints + unexplained} are left out: "
        f"{misprints} as misprints, and {unexplained} as unexplained.\n"
    )


def refreshed(text: str) -> str:
    makers = (
        measures,
        names,
        sources,
        papers,
        specs,
        exceptions,
        table,
        notes,
        printed,
        beside,
        said,
        file,
        kinds_of_figure,
    )
    parts = {part.__name__: part for part in (*makers, bibliography, targets, left_out)}

    def fill(match: re.Match[str]) -> str:
        name, *arguments = match[1].split()
        return f"<!-- generated: {match[1]} -->\n{parts[name](*arguments)}<!-- end -->"

    return re.sub(r"<!-- generated: (.*?) -->\n.*?<!-- end -->", fill, text, flags=re.DOTALL)


def main() -> None:
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
    first = plots.named(bootstudy.read_results(RECORD / "examples/skewed_mean"), "1")
    first.set_size_inches(4.6, 2.7)
    save(first, ROOT / "docs/figures/coverage.png")
    save(plots.nested_loop(bootstudy.read_results(RECORD / "papers/mlw2004/indirect")), ROOT / "docs/figures/loop.png")
    for study in ("santana2004/mean", "santana2009/bragging_chosen_m"):
        figure = plots.against_published(bootstudy.read_results(RECORD / study))
        save(figure, ROOT / f"docs/figures/{study.partition('/')[0]}.png")


if __name__ == "__main__":
    main()
