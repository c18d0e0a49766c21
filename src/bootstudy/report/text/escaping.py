"""Users' text stays text in every format."""

import itertools
import re
import unicodedata
from collections.abc import Callable

from bootstudy.components.text import plain

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{
        character: f"$\\{command}$"
        for character, command in zip(
            "≤≥≠≈∞√±×→−",
            ("le", "ge", "ne", "approx", "infty", "surd", "pm", "times", "to", "mathord-"),
            strict=True,
        )
    },
}
# What pdflatex sets from UTF-8 in its default font encoding.
_LATEX_KNOWS = re.compile(r"[ -~–—‘’“”…°²³µß€ØøÆæŒœŁł]|[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_GREEK_CAPITALS = ("GAMMA", "DELTA", "THETA", "LAMDA", "XI", "PI", "SIGMA", "UPSILON", "PHI", "PSI", "OMEGA")


def without_controls(page: str) -> str:
    """HTML allows no control characters but line ends and tabs."""
    return "".join(part if part in ("\n", "\t") else plain(part) for part in re.split("([\n\t])", page))


def markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", plain(text))
    return re.sub(r"^(\d*)([-+.)=])(?= |$)", r"\1\\\2", escaped) if len(text) > 1 else escaped


def latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(map(_latex_character, unicodedata.normalize("NFC", plain(text)))))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if _LATEX_KNOWS.fullmatch(unicodedata.normalize("NFD", character)) and (
        ord(character) < 0x180 or not character.isalpha()
    ):
        return character
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and greek[2] != "OMICRON" and (greek[1] == "SMALL" or greek[2] in _GREEK_CAPITALS):
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def with_code(sentence: str, escape: Callable[[str], str], code: str) -> str:
    """One of our own sentences, with each name between backticks put into the template `code`."""
    parts = [*map(escape, re.split("`([a-z_]+)`", sentence))]
    return "".join(code.format(part) if place % 2 else part for place, part in enumerate(parts))


def spreadsheet(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running what starts like a formula."""
    text = plain(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def figure_text(text: str) -> str:
    """Matplotlib reads what is between dollar signs as mathematics."""
    return plain(text).replace("$", r"\$")


def file_name(text: str) -> str:
    ascii_only = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", ascii_only.lower()).strip("-")[:80]


def unique(name: str, taken: set[str]) -> str:
    """With a number after it if it is taken; then it is taken too."""
    found = next(one for number in itertools.count(1) if (one := name + f"-{number}" * (number > 1)) not in taken)
    taken.add(found)
    return found
