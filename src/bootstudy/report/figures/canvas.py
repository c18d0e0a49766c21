"""The look that all figures share: page width, colour-blind-safe styles, panels, legends and files."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bootstudy.errors import InputError
from bootstudy.report.text.escaping import figure_text
from bootstudy.report.text.formulas import as_text, wrap
from bootstudy.results.storage.files import write_atomically

P = ParamSpec("P")
# Matplotlib's keywords for a line or a marker.
Style = dict[str, Any]

WIDTH = 7.0  # inches: the text width of a journal page
NARROW = 3.3  # and that of a phone
_is_narrow = ContextVar("narrow", default=False)
# Okabe and Ito's palette, less its yellow, which is faint on white.
BLUE = "#0072B2"
VERMILION = "#D55E00"
SKY = "#56B4E9"
BLACK = "#222222"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, BLACK)
GREY = "#777777"
MARKERS = "os^DvPX*"
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1, 1.5)))
DOTTED = (0, (2, 2))

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 8.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 5),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "text.usetex": False,
    "text.parse_math": True,
    "mathtext.fontset": "dejavusans",
    "pdf.fonttype": 42,
    "svg.hashsalt": "bootstudy",
}


class Page(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png")


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """A decorator that makes a function draw in the shared style."""

    @wraps(draw)
    def drawing(*arguments: P.args, **keywords: P.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*arguments, **keywords)

    return drawing


@contextmanager
def narrow() -> Iterator[None]:
    """Figures drawn within fit a phone, with type of the same size and their panels one below the other."""
    token = _is_narrow.set(True)
    try:
        yield
    finally:
        _is_narrow.reset(token)


def fitting(count: int) -> int:
    """How many things fit across the present figure, if `count` of them fit across a page."""
    return max(1, int(count * NARROW / WIDTH)) if _is_narrow.get() else count


def page(height: float, width: float = WIDTH) -> Figure:
    """An empty figure of this size in inches. Within `narrow` it has the width of a phone."""
    return Page(figsize=(NARROW if _is_narrow.get() else width, height), layout="constrained")


def label(text: str, width: int = 34) -> str:
    """A user's text, wrapped and safe to draw."""
    lines = wrap(text, min(width, fitting(104)), max_lines=3)
    return "\n".join(figure_text(line) for line in lines)


def split_evenly(count: int, max_length: int) -> tuple[int, int]:
    """The number and the length of the runs into which to cut `count` things, so as to leave the fewest gaps."""
    n_runs = math.ceil(count / max_length)
    return n_runs, math.ceil(count / n_runs)


def grid_shape(n_panels: int, across: int = 3) -> tuple[int, int]:
    """The numbers of rows and of columns for panels, of which at most `across` fit across a page."""
    return split_evenly(n_panels, fitting(across))


def panel_height(columns: int) -> float:
    """The height in inches of a panel, in a grid with this many columns."""
    return 1.8 if columns > 2 or _is_narrow.get() else 2.3


def panels(figure: FigureBase, titles: list[str], across: int = 3, **sharing: Any) -> list[Axes]:
    """Add a grid with a panel for each title. `sharing` is Matplotlib's `sharex` and `sharey`."""
    rows, columns = grid_shape(len(titles), across)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for index in range(len(titles), len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(label(title, 84 // columns))
        ax.xaxis.set_major_locator(MaxNLocator(4 if columns > 2 else 6, steps=[1, 2, 5, 10]))
        ax.tick_params(labelsize=7, width=0.6, length=2.5)
    return axes[: len(titles)]


def colour(index: int) -> str:
    """The colour of the method or the model at this position."""
    return COLOURS[index % len(COLOURS)]


def style(index: int, **overrides: Any) -> Style:
    """The style of the method at this position. With 7 colours and 8 markers, no two of 56 look alike, even in grey."""
    return {"color": colour(index), "marker": MARKERS[index % len(MARKERS)], "markersize": 4, **overrides}


def line_styles(names: Iterable[str]) -> dict[str, Style]:
    """A style with a colour, a marker and dashes for each name."""
    return {name: style(index, linestyle=DASHES[index % len(DASHES)], linewidth=1) for index, name in enumerate(names)}


def legend(figure: FigureBase, styles: dict[str, Style]) -> None:
    """Add a legend above the panels, with an entry for each text."""
    # Handles and labels are passed outright, since Matplotlib skips a label that starts with an underscore.
    figure.legend(
        [Line2D([], [], **line_style) for line_style in styles.values()],
        [f" {label(text, 48)}" for text in styles],
        loc="outside upper center",
        ncols=_legend_columns(list(styles)),
        handlelength=2.6,
        columnspacing=1.2,
        handletextpad=0.3,
    )


def _legend_columns(texts: list[str]) -> int:
    entry_width = min(48, max(len(as_text(text)) for text in texts)) + 9  # in characters, with the handle
    _, columns = split_evenly(len(texts), max(1, fitting(112) // entry_width))
    return columns


def legend_height(texts: list[str]) -> float:
    """The height in inches of a legend with these entries."""
    return 0.1 + 0.17 * math.ceil(len(texts) / _legend_columns(texts))


def to_bytes(figure: Figure, file_format: str) -> bytes:
    """The contents of a figure's file, without the date, so that equal figures give equal files."""
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(file_format)
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=200, metadata=undated)
    return buffer.getvalue()


def svg_and_pdf(figure: Figure, stem: str) -> dict[str, bytes]:
    """The contents of a figure's two files, by their names."""
    svg = to_bytes(figure, "svg")
    figure.set_layout_engine("none")  # the layout is found once, and takes half the time
    return {f"{stem}.svg": svg, f"{stem}.pdf": to_bytes(figure, "pdf")}


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    try:
        write_atomically(path, to_bytes(figure, path.suffix[1:].lower()))
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror})") from None
