"""The works that reports and the manual cite."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import ascii_lowercase

from bootstudy.report.inference.dimensions import grouped

_MOST_AUTHORS = 6


@dataclass(frozen=True)
class Work:
    authors: tuple[str, ...]
    year: str  # with a letter, if these authors have several of one year
    title: str
    venue: str
    cited_for: tuple[str, ...]

    @property
    def citation(self) -> str:
        """Such as `Efron 1987`."""
        first, *others = (author.partition(",")[0] for author in self.authors)
        return f"{first}{f' and {others[0]}' if len(others) == 1 else ' and others' * bool(others)} {self.year}"

    def __str__(self) -> str:
        *others, last = self.authors if len(self.authors) <= _MOST_AUTHORS else (*self.authors[:3], "others")
        authors = " and ".join(filter(None, (", ".join(others), last)))
        return f"{authors} ({self.year}). {self.title}{'.' * (self.title[-1] not in '?!')} {self.venue}."


@cache
def works() -> list[Work]:
    """By author and year."""
    entries = tomllib.loads(files("bootstudy.report").joinpath("bibliography.toml").read_text(encoding="utf-8"))["work"]
    return [
        Work(
            tuple(one["authors"]),
            f"{one['year']}{letter * (len(own) > 1)}",
            one["title"],
            one["venue"],
            tuple(one.get("for", ())),
        )
        for own in grouped(entries, lambda one: (*one["authors"], one["year"])).values()
        for one, letter in zip(own, ascii_lowercase, strict=False)
    ]


def works_for(parts: list[str]) -> list[Work]:
    """For components, such as `scheme wild`."""
    return list({work: None for part in parts for work in works() if part in work.cited_for})


def works_named(sentences: Iterable[str]) -> list[Work]:
    """Those that our own sentences cite, as `Efron 1987` or `Bradley's (1978)`."""
    text = " ".join(sentences).replace("'s (", " ").replace("(", "")
    return [work for work in works() if work.citation in text]
