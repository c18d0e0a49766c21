"""The figures that a spec names."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bootstudy.errors import InputError, RunError
from bootstudy.report.figures import canvas, curves, nested_loop, populations, replications, summaries
from bootstudy.report.figures.gallery import Plate, plate_of
from bootstudy.report.figures.selection import having
from bootstudy.report.text import escaping
from bootstudy.results import folder
from bootstudy.results.stored import Stored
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
    "histogram": replications.histogram,
    "chosen_m": replications.chosen_m,
    "selections": summaries.selections,
    "fit_densities": replications.fit_densities,
}


def draw_named(stored: Stored, name: str) -> Figure:
    refuse_unknown_ids([name], stored.manifest.figures, "figure")
    record = stored.manifest.figures[name]
    if record.plot == "populations":
        return populations.populations(record.curves)
    try:
        return DRAWERS[record.plot](stored, where=record.filter, **record.options)
    except InputError as error:
        raise InputError(f"figure {name} cannot be drawn: {error}") from None


def file_stems(stored: Stored) -> dict[str, str]:
    taken = set[str]()
    return {name: escaping.unique(escaping.file_name(f"figure {name}"), taken) for name in stored.manifest.figures}


def named_plate(stored: Stored, name: str) -> Plate:
    """With the title and the caption that a report gives to such a figure."""
    record = stored.manifest.figures[name]
    title, caption = record.plot.replace("_", " ").capitalize(), PLOTS[record.plot].shows
    if "measure" in record.options:
        series, measure = having(stored, record.options["measure"], record.filter)  # type: ignore[arg-type]
        plate = plate_of(stored, record.plot, series, measure, record.filter, str(record.options.get("factor")))
        title, caption = plate.title, plate.caption
    chosen = "; ".join(f"{key} = {', '.join(values)}" for key, values in record.filter.items())
    return Plate(
        record.title or title, caption + f" It shows {chosen}." * bool(chosen), partial(draw_named, stored, name)
    )


def write_named(stored: Stored, names: Iterable[str]) -> tuple[list[Path], list[str]]:
    """The PDF files that it wrote, each beside an SVG, and why any other figure could not be drawn."""
    stems, files, refused = file_stems(stored), dict[str, bytes](), []
    for name in names:
        try:
            files |= canvas.in_both_forms(draw_named(stored, name), stems[name])
        except InputError as error:
            refused.append(str(error))
    written, in_the_way = store_named(stored, files)
    return [stored.folder / "figures" / name for name in written if name.endswith(".pdf")], refused + in_the_way


def store_named(stored: Stored, files: dict[str, bytes]) -> tuple[list[str], list[str]]:
    """The files written, and a reason for each other. The spec's other figures stay, and so does any user's file."""
    foreign = folder.foreign_figures(stored.folder, files)
    ours = {name: content for name, content in files.items() if name not in foreign}
    kept = [f"{stem}.{form}" for stem in file_stems(stored).values() for form in ("svg", "pdf")]
    try:
        folder.write_figures(stored.folder, folder.NAMED_INDEX, ours, kept)
    except OSError as error:
        raise RunError(f"writing the figures to {stored.folder} failed: {error.strerror}") from error
    where = stored.folder / "figures"
    return list(ours), [f"{where / name} is not bootstudy's, and is left as it is; move it away" for name in foreign]
