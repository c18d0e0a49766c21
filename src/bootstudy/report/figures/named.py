"""The figures that a spec names."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bootstudy.errors import InputError, RunError
from bootstudy.report.figures import canvas, curves, estimates, nested_loop, populations, replications, summaries
from bootstudy.report.figures.gallery import Plate, plate_of
from bootstudy.report.figures.selection import select_measured
from bootstudy.report.text import escaping
from bootstudy.report.text.names import names_of
from bootstudy.results import folder
from bootstudy.results.stored import SavedResults
from bootstudy.results.views import refuse_unknown_ids
from bootstudy.spec.outputs.figures import PLOTS

# Each takes the results, and as keywords `where` and the options that `spec/outputs/figures.py` gives it.
DRAWERS: dict[str, Callable[..., Figure]] = {
    "against": curves.against,
    "nested_loop": nested_loop.nested_loop,
    "lollipop": summaries.lollipop,
    "heat_map": summaries.heat_map,
    "coverage_against_length": summaries.coverage_against_length,
    "miss_rates": summaries.miss_rates,
    "mean_intervals": summaries.mean_intervals,
    "zip_plot": replications.zip_plot,
    "histogram": estimates.histogram,
    "ecdf": estimates.ecdf,
    "chosen_m": replications.chosen_m,
    "selections": summaries.selections,
    "fit_densities": replications.fit_densities,
}


def draw_named(stored: SavedResults, name: str) -> Figure:
    """The figure that the spec has under this name."""
    refuse_unknown_ids([name], stored.manifest.figures, "figure")
    record = stored.manifest.figures[name]
    if record.plot == "populations":
        names = names_of(stored)
        return populations.populations(
            {names.value("distribution", key): curve for key, curve in record.curves.items()}
        )
    x_range = {"x_range": record.range} if record.range else {}
    try:
        return DRAWERS[record.plot](stored, where=record.filter, **record.options, **x_range)
    except InputError as error:
        raise InputError(f"figure {name} cannot be drawn: {error}") from None


def file_stems(stored: SavedResults) -> dict[str, str]:
    """The name of each figure's files, without the suffix. No two are the same."""
    taken: set[str] = set()
    return {name: escaping.unique(escaping.file_name(f"figure {name}"), taken) for name in stored.manifest.figures}


def named_plate(stored: SavedResults, name: str) -> Plate:
    """A named figure, with the title and the caption that a report gives to one of its kind."""
    record = stored.manifest.figures[name]
    if "measure" in record.options:
        series, measure = select_measured(stored, record.options["measure"], record.filter)  # type: ignore[arg-type]
        factor = str(record.options.get("factor"))
        plate = plate_of(stored, record.plot, series, measure, where=record.filter, factor=factor)
        title, caption = plate.title, plate.caption
    else:
        title = "Distribution functions" if record.plot == "ecdf" else record.plot.replace("_", " ").capitalize()
        caption = PLOTS[record.plot].shows
    if record.filter:
        names = names_of(stored)
        selection = "; ".join(names.levels((key, value) for value in values) for key, values in record.filter.items())
        caption += f" It shows {selection}."
    return Plate(record.title or title, caption, partial(draw_named, stored, name))


def write_named(stored: SavedResults, names: Iterable[str]) -> tuple[list[Path], list[str]]:
    """Draw and write these figures. Returns the PDF files, each beside an SVG, and why any other is missing."""
    stems = file_stems(stored)
    files: dict[str, bytes] = {}
    not_drawn = []
    for name in names:
        try:
            files |= canvas.svg_and_pdf(draw_named(stored, name), stems[name])
        except InputError as error:
            not_drawn.append(str(error))
    written, not_written = store_named(stored, files)
    return [stored.folder / "figures" / name for name in written if name.endswith(".pdf")], not_drawn + not_written


def store_named(stored: SavedResults, files: dict[str, bytes]) -> tuple[list[str], list[str]]:
    """Write the files of named figures. Returns the names of those written, and a reason for each other.

    The spec's other figures stay, and so does any user's file.
    """
    foreign = folder.foreign_figures(stored.folder, files)
    ours = {name: content for name, content in files.items() if name not in foreign}
    kept = [f"{stem}.{suffix}" for stem in file_stems(stored).values() for suffix in ("svg", "pdf")]
    try:
        folder.write_figures(stored.folder, folder.NAMED_INDEX, ours, kept)
    except OSError as error:
        raise RunError(f"writing the figures to {stored.folder} failed: {error.strerror}") from error
    figures = stored.folder / "figures"
    return list(ours), [f"{figures / name} is not bootstudy's, and is left as it is; move it away" for name in foreign]
