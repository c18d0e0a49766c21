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
from bootstudy.results.stored import Stored

_PIXELS = 120  # to an inch


@dataclass(frozen=True)
class Image:
    data: str
    width: int
    height: int

    @classmethod
    def of(cls, figure: Figure, svg: bytes) -> "Image":
        return cls(base64.b64encode(svg).decode(), *(round(_PIXELS * inches) for inches in figure.get_size_inches()))


@dataclass(frozen=True)
class Picture:
    heading: str
    caption: str
    stem: str
    wide: Image
    narrow: Image | None  # for a phone; the others scroll there


@dataclass
class Pictures:
    lead: Picture | None = None
    others: list[Picture] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    left_out: int = 0

    @classmethod
    def of(cls, stored: Stored, findings: list[Finding], most: int) -> "Pictures":
        """The named figures are stored at once, as a run stores them."""
        pictures, lead = cls(), None
        with pictures._unless_it_fails("the first figure"):
            lead = lead_plate(stored, findings)
        shown = pictures._add_named(stored) | ({lead.title} if lead else set())
        plates = [lead] if lead else []
        with pictures._unless_it_fails("some further figures"):
            for plate in gallery.plates(stored):
                if plate.title not in shown:
                    plates.append(plate)
        for number, plate in enumerate(plates[:most], 1):
            stem = f"{number:02}-{escaping.file_name(plate.title)}"
            with pictures._unless_it_fails(f"the figure '{plate.title}'"):
                picture = _drawn(plate, stem, pictures.files, for_phones=plate is lead or "nested loops" in plate.title)
                if plate is lead:
                    pictures.lead = picture
                else:
                    pictures.others.append(picture)
        pictures.left_out = len(plates[most:])
        return pictures

    def _add_named(self, stored: Stored) -> set[str]:
        """Returns the titles of those that show the whole study, which the gallery then need not repeat."""
        files, titles = dict[str, bytes](), set()
        for name, stem in named.file_stems(stored).items():
            record = stored.manifest.figures[name]
            with self._unless_it_fails(f"figure {name}"):
                plate = named.named_plate(stored, name)
                heading = replace(plate, title=f"Figure {name}. {plate.title}")
                self.others.append(_drawn(heading, stem, files, for_phones=record.plot == "nested_loop"))
                if not record.filter:
                    titles.add(plate.title)
        if files:
            self.refused += named.store_named(stored, files)[1]
        return titles

    @contextmanager
    def _unless_it_fails(self, figure: str) -> Iterator[None]:
        """A figure that cannot be drawn is left out with its reason, and costs no other part of the report."""
        try:
            yield
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self.refused.append(reason if reason.startswith(figure) else f"{figure} cannot be drawn: {reason}")

    @property
    def everything(self) -> list[Picture]:
        return [self.lead, *self.others] if self.lead else self.others


def _drawn(plate: Plate, stem: str, files: dict[str, bytes], *, for_phones: bool) -> Picture:
    figure, narrow = plate.draw(), None
    files |= canvas.in_both_forms(figure, stem)
    if for_phones:
        with canvas.narrow():
            slim = plate.draw()
        narrow = Image.of(slim, canvas.to_bytes(slim, "svg"))
    return Picture(plate.title, plate.caption, stem, Image.of(figure, files[f"{stem}.svg"]), narrow)
