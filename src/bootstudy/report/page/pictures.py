"""The figures of a report, drawn: the one that it opens with, those that the spec names, and the gallery."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from matplotlib.figure import Figure

from bootstudy.errors import InputError
from bootstudy.report.figures import canvas, gallery, named
from bootstudy.report.figures.gallery import Plate
from bootstudy.report.figures.lead import lead_plate
from bootstudy.report.findings.contest import Finding
from bootstudy.report.text import escaping
from bootstudy.results.stored import SavedResults

_PIXELS_PER_INCH = 120


@dataclass(frozen=True)
class Image:
    """An SVG in base 64, with its size in pixels."""

    data: str
    width: int
    height: int

    @classmethod
    def of(cls, figure: Figure, svg: bytes) -> "Image":
        width, height = _PIXELS_PER_INCH * figure.get_size_inches()
        return cls(base64.b64encode(svg).decode(), round(width), round(height))


@dataclass(frozen=True)
class Picture:
    """A drawn figure, as the page shows it."""

    heading: str
    caption: str
    stem: str  # of its files
    wide: Image
    narrow: Image | None  # for a phone; the others scroll there


@dataclass
class Pictures:
    """All the figures of a report."""

    lead: Picture | None = None
    others: list[Picture] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)  # of the lead and the gallery, by name
    refusals: list[str] = field(default_factory=list)  # why figures could not be drawn or written
    n_left_out: int = 0  # of the gallery, for lack of room

    @classmethod
    def of(cls, stored: SavedResults, findings: list[Finding], max_figures: int) -> "Pictures":
        """Draw the named figures, and at most `max_figures` others. The named are stored at once, as in a run."""
        pictures = cls()
        lead = None
        with pictures._unless_it_fails("the first figure"):
            lead = lead_plate(stored, findings)
        titles_shown = pictures._add_named(stored)
        plates = []
        if lead is not None:
            plates.append(lead)
            titles_shown.add(lead.title)
        with pictures._unless_it_fails("some further figures"):
            for plate in gallery.plates(stored):
                if plate.title not in titles_shown:
                    plates.append(plate)

        for number, plate in enumerate(plates[:max_figures], 1):
            stem = f"{number:02}-{escaping.file_name(plate.title)}"
            with pictures._unless_it_fails(f"the figure '{plate.title}'"):
                if plate is lead:
                    pictures.lead = _draw(plate, stem, pictures.files, for_phones=True)
                else:
                    pictures.others.append(_draw(plate, stem, pictures.files, for_phones="nested loops" in plate.title))
        pictures.n_left_out = len(plates[max_figures:])
        return pictures

    def _add_named(self, stored: SavedResults) -> set[str]:
        """Draw and store the named figures.

        Returns the titles of those that show the whole study, which the gallery then need not repeat.
        """
        files: dict[str, bytes] = {}
        titles = set()
        for name, stem in named.file_stems(stored).items():
            record = stored.manifest.figures[name]
            with self._unless_it_fails(f"figure {name}"):
                plate = named.named_plate(stored, name)
                numbered = replace(plate, title=f"Figure {name}. {plate.title}")
                self.others.append(_draw(numbered, stem, files, for_phones=record.plot == "nested_loop"))
                if not record.filter:
                    titles.add(plate.title)
        if files:
            _, not_written = named.store_named(stored, files)
            self.refusals += not_written
        return titles

    @contextmanager
    def _unless_it_fails(self, figure: str) -> Iterator[None]:
        """A figure that cannot be drawn is left out with its reason, and costs no other part of the report."""
        try:
            yield
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self.refusals.append(reason if reason.startswith(figure) else f"{figure} cannot be drawn: {reason}")

    @property
    def captions(self) -> list[str]:
        pictures = [self.lead, *self.others] if self.lead else self.others
        return [picture.caption for picture in pictures]


def _draw(plate: Plate, stem: str, files: dict[str, bytes], *, for_phones: bool) -> Picture:
    """Draw a plate and add its SVG and PDF to `files`. `for_phones` draws it a second time, narrower."""
    figure = plate.draw()
    files |= canvas.svg_and_pdf(figure, stem)
    narrow = None
    if for_phones:
        with canvas.narrow():
            narrow_figure = plate.draw()
        narrow = Image.of(narrow_figure, canvas.to_bytes(narrow_figure, "svg"))
    return Picture(plate.title, plate.caption, stem, wide=Image.of(figure, files[f"{stem}.svg"]), narrow=narrow)
