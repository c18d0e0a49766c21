"""Mathematics within text that is to be shown.

A formula travels inside ordinary strings, between two characters that Unicode keeps for a program's own use. So a
sentence or a caption can be put together without knowing of it, and a dollar sign in a user's label stays text. Each
form of output turns the formulas into its own notation last of all.
"""

import html
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from bootstudy.spec.outputs.mathematics import split_at_dollars

_START, _END = "\ufdd0", "\ufdd1"
_STAND_IN = "\ufdd2"
_UNBROKEN_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
FORMULA = re.compile(f"{_START}([^{_START}{_END}]*){_END}")

# Writes a subscript or a superscript, given its sign, _ or ^, and its text.
Script = Callable[[str, str], str]

_ACCENTS = {
    "hat": "\u0302",
    "widehat": "\u0302",
    "tilde": "\u0303",
    "widetilde": "\u0303",
    "bar": "\u0304",
    "overline": "\u0304",
    "dot": "\u0307",
    "ddot": "\u0308",
    "vec": "\u20d7",
}
_FONTS = re.compile(r"math\w+|text\w*|boldsymbol|operatorname|rm|it|bf|cal|left|right|!")
_SPACES = (",", ";", ":", " ", "quad", "qquad")
_SUBSCRIPTS = dict(zip("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋", strict=True))
_SUPERSCRIPTS = dict(zip("0123456789+-*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻*", strict=True))


def formula(source: str) -> str:
    """A formula in LaTeX's notation, ready to be put into a text."""
    return f"{_START}{source}{_END}"


def with_formulas(name: str) -> str:
    """One of a spec's `names`, with what stands between its dollar signs as formulas."""
    try:
        parts = split_at_dollars(name)
    except ValueError:  # which only an edited manifest can have
        return name
    return "".join(formula(part) if index % 2 else part for index, part in enumerate(parts))


def converted(text: str, of_text: Callable[[str], str], of_formula: Callable[[str], str]) -> str:
    """The text with one function applied to its formulas, and another to all between them."""
    parts = FORMULA.split(text)
    return "".join(of_formula(part) if index % 2 else of_text(part) for index, part in enumerate(parts))


def wrap(text: str, width: int, **options: Any) -> list[str]:
    """The lines of a text, as `textwrap.wrap` gives them with these options. No formula or `k = 2` is broken."""
    formulas = iter(FORMULA.findall(text))
    protected = FORMULA.sub(_STAND_IN, text.replace(_STAND_IN, " ")).replace(" = ", _UNBROKEN_EQUALS)
    lines = [line.replace(_UNBROKEN_EQUALS, " = ") for line in textwrap.wrap(protected, width, **options)]
    return [re.sub(_STAND_IN, lambda _: formula(next(formulas)), line) for line in lines]


def as_text(text: str) -> str:
    r"""The text with its formulas in plain Unicode.

    >>> as_text(with_formulas(r"$\chi^2_4$ and $S_\mathrm{new}$ at $\sqrt{2n}$"))
    'χ²₄ and S_new at √(2n)'
    """
    if _START not in text:
        return text
    return converted(text, str, lambda source: _in_unicode(source, _script_as_text, str))


def as_html(page: str) -> str:
    """A page whose text is escaped already, with its formulas in Unicode, and their scripts in tags."""
    return converted(page, str, lambda source: _in_unicode(html.unescape(source), _script_as_html, html.escape))


def _script_as_text(sign: str, text: str) -> str:
    characters = _SUBSCRIPTS if sign == "_" else _SUPERSCRIPTS
    if all(character in characters for character in text):
        return "".join(characters[character] for character in text)
    return sign + text


def _script_as_html(sign: str, text: str) -> str:
    tag = "sub" if sign == "_" else "sup"
    return f"<{tag}>{text}</{tag}>"


@cache
def _in_unicode(source: str, script: Script, escape: Callable[[str], str]) -> str:
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\.|.", source))
    return _Reader(tokens, script, escape).group().strip()


class _Reader:
    """Reads the tokens of a formula, which are commands and single characters, and gives their text."""

    def __init__(self, tokens: Iterator[str], script: Script, escape: Callable[[str], str]) -> None:
        self._tokens = tokens
        self._script = script
        self._escape = escape

    def group(self) -> str:
        """All up to the next closing brace, or to the end."""
        text = ""
        for token in self._tokens:
            if token == "}":
                break
            text += self._text_of(token)
        return text

    def _argument(self) -> str:
        for token in self._tokens:
            if token != " " and not _FONTS.fullmatch(token[1:]):
                return self._text_of(token)
        return ""

    def _text_of(self, token: str) -> str:
        if token == "{":
            return self.group()
        if token in ("_", "^"):
            return self._script(token, self._argument())
        if not token.startswith("\\"):
            return self._escape(token)
        command = token[1:]
        if command in _ACCENTS:
            return unicodedata.normalize("NFC", self._argument() + _ACCENTS[command])
        if command in ("frac", "dfrac"):
            numerator = _bracketed(self._argument())
            return f"{numerator}/{_bracketed(self._argument())}"
        if command == "sqrt":
            return f"√{_bracketed(self._argument())}"
        if command in _SPACES:
            return " "
        if _FONTS.fullmatch(command):
            return ""
        return self._escape(_symbol(command))


def _bracketed(text: str) -> str:
    return text if len(text) == 1 or text.isdecimal() else f"({text})"


def _symbol(command: str) -> str:
    """The character that a command stands for, such as θ. A function, such as log, keeps its name."""
    if len(command) <= 1:
        return command
    with suppress(KeyError):  # a Greek letter, the usual case, needs no Matplotlib
        case = "CAPITAL" if command[0].isupper() else "SMALL"
        return unicodedata.lookup(f"GREEK {case} LETTER {command.upper()}")

    from matplotlib.mathtext import get_unicode_index

    try:
        return chr(get_unicode_index(f"\\{command}"))
    except ValueError:
        return command
