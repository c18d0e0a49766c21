"""The look that all figures share: page width, colour-blind-safe styles, panels, legends and files."""

import io
import math
import textwrap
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
from bootstudy.results.storage.files import write_atomically

P = ParamSpec("P")

WIDTH, NARROW = 7.0, 3.3  # inches: the text width of a journal page, and that of a phone
_is_narrow = ContextVar("narrow", default=False)
# Okabe and Ito's palette, less its yellow, which is faint on white.
BLUE, VERMILION, SKY, BLACK = "#0072B2", "#D55E00", "#56B4E9", "#222222"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, BLACK)
GREY = "#777777"
MARKERS = "os^DvPX*"
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1, 1.5)))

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
    "pdf.fonttype": 42,
    "svg.hashsalt": "bootstudy",
}


class Page(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png")


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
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
    """How many fit across this figure, of things of which so many fit across a page."""
    return max(1, int(count * NARROW / WIDTH)) if _is_narrow.get() else count


def page(height: float, width: float = WIDTH) -> Figure:
    return Page(figsize=(NARROW if _is_narrow.get() else width, height), layout="constrained")


def label(text: str, width: int = 34) -> str:
    """A user's text, wrapped and safe to draw."""
    return "\n".join(map(figure_text, textwrap.wrap(text, min(width, fitting(104)), max_lines=3)))


def evenly(count: int, most: int) -> tuple[int, int]:
    """Into how many runs of at most `most` to cut so many things, and how long each is, with the fewest gaps."""
    runs = math.ceil(count / most)
    return runs, math.ceil(count / runs)


def shape(count: int, across: int = 3) -> tuple[int, int]:
    """Rows and columns for this many panels."""
    return evenly(count, fitting(across))


def panel_height(columns: int) -> float:
    return 1.8 if columns > 2 or _is_narrow.get() else 2.3


def panels(figure: FigureBase, titles: list[str], across: int = 3, **shared: Any) -> list[Axes]:
    rows, columns = shape(len(titles), across)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for index in range(len(titles), len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(label(title, 84 // columns))
        ax.xaxis.set_major_locator(MaxNLocator(4 if columns > 2 else 6, steps=[1, 2, 5, 10]))
        ax.tick_params(labelsize=7, width=0.6, length=2.5)
    return axes[: len(titles)]


def style(index: int, **more: Any) -> dict[str, Any]:
    """Seven colours against eight markers: no two of 56 methods look alike, even in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4, **more}


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    return {name: style(i, linestyle=DASHES[i % len(DASHES)], linewidth=1) for i, name in enumerate(names)}


def legend(figure: FigureBase, entries: Iterable[tuple[str, dict[str, Any]]]) -> None:
    """Handles and labels are passed outright, since Matplotlib skips a label that starts with an underscore."""
    texts, looks = zip(*entries, strict=True)
    figure.legend(
        [Line2D([], [], **look) for look in looks],
        [f" {label(text, 48)}" for text in texts],
        loc="outside upper center",
        ncols=legend_columns(list(texts)),
        handlelength=2.6,
        columnspacing=1.2,
        handletextpad=0.3,
    )


def legend_columns(texts: list[str]) -> int:
    return evenly(len(texts), max(1, fitting(112) // (min(48, max(map(len, texts))) + 9)))[1]


def legend_height(texts: list[str]) -> float:
    return 0.1 + 0.17 * math.ceil(len(texts) / legend_columns(texts))


def to_bytes(figure: Figure, form: str) -> bytes:
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(form)
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format=form, dpi=200, metadata=undated)
    return buffer.getvalue()


def in_both_forms(figure: Figure, stem: str) -> dict[str, bytes]:
    files = {f"{stem}.svg": to_bytes(figure, "svg")}
    figure.set_layout_engine("none")  # the layout is found once, and takes half the time
    return files | {f"{stem}.pdf": to_bytes(figure, "pdf")}


def save(figure: Figure, path: Path) -> None:
    try:
        write_atomically(path, to_bytes(figure, path.suffix[1:].lower()))
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror})") from None
