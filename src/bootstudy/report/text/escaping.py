"""Users' text stays text in every format."""

import re
import unicodedata
from collections.abc import Callable

from bootstudy.components.text import plain
from bootstudy.report.text.formulas import as_text, converted
from bootstudy.spec.outputs.mathematics import fault_in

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
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "→": r"$\to$",
    "−": r"$\mathord-$",
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
# What pdflatex sets from UTF-8 in its default font encoding.
_LATEX_KNOWS = re.compile(r"[ -~–—‘’“”…°²³µß€ØøÆæŒœŁł]|[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_MATH_ACCENTS = {"\u0302": r"\hat", "\u0303": r"\tilde", "\u0304": r"\bar"}
# The Greek capitals for which LaTeX has a command, as Unicode spells them.
_GREEK_CAPITALS = ("GAMMA", "DELTA", "THETA", "LAMDA", "XI", "PI", "SIGMA", "UPSILON", "PHI", "PSI", "OMEGA")


def without_controls(page: str) -> str:
    """The page without the control characters that HTML forbids, which are all but line ends and tabs."""
    return "".join(part if part in ("\n", "\t") else plain(part) for part in re.split("([\n\t])", page))


def markdown(text: str) -> str:
    """The text with a backslash before whatever Markdown would read as markup. An underscore within a word is safe."""
    escaped = re.sub(r"[\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", plain(as_text(text)))
    if len(text) <= 1:  # such as the dash of a missing number
        return escaped
    return re.sub(r"^(\d*)([-+.)=])(?= |$)", r"\1\\\2", escaped)  # what would start an item of a list


def latex(text: str) -> str:
    """The text as LaTeX source that pdflatex sets without any package, but for those that its formulas need."""
    return converted(text, _latex_text, _latex_formula)


def _latex_text(text: str) -> str:
    characters = re.findall(".[\u0302-\u0304]?", unicodedata.normalize("NFC", plain(text)))
    escaped = "".join(map(_latex_character, characters))
    return re.sub("-(?=-)", "-{}", escaped)  # or hyphens would merge into a dash


def _latex_formula(source: str) -> str:
    """A formula between dollar signs. It is checked again, since a manifest may come from anyone."""
    if fault_in(source):
        return _latex_text(source)
    characters = [character if character.isascii() else f"\\mbox{{{_latex_text(character)}}}" for character in source]
    return f"${''.join(characters)}$"


def _latex_character(character: str) -> str:
    """One character, perhaps with an accent, as LaTeX source. One that LaTeX cannot set becomes its code point."""
    if len(character) > 1:  # such as m with a hat, for which Unicode has no single character
        letter, accent = character[0], character[1]
        return f"${_MATH_ACCENTS[accent]}{{{_latex_in_formula(letter)}}}$"
    if character in _LATEX:
        return _LATEX[character]
    is_rare_letter = character.isalpha() and ord(character) >= 0x180  # beyond the block Latin Extended-A
    if _LATEX_KNOWS.fullmatch(unicodedata.normalize("NFD", character)) and not is_rare_letter:
        return character
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        case, letter = greek.groups()
        command = letter.lower().replace("lamda", "lambda")
        if case == "SMALL" and letter != "OMICRON":
            return f"$\\{command}$"
        if case == "CAPITAL" and letter in _GREEK_CAPITALS:
            return f"$\\{command.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _latex_in_formula(character: str) -> str:
    source = _latex_character(character)
    if source.startswith("$"):
        return source.strip("$")
    return source if source.isascii() and source.isalnum() else f"\\mbox{{{source}}}"


def with_code(sentence: str, escape: Callable[[str], str], template: str) -> str:
    """One of our own sentences, escaped, with each name between backticks put into the `template`."""
    parts = [escape(part) for part in re.split("`([a-z_]+)`", sentence)]  # prose and names alternate
    return "".join(template.format(part) if index % 2 else part for index, part in enumerate(parts))


def spreadsheet(text: str) -> str:
    """The text, after an apostrophe if it starts like a formula, so that a spreadsheet does not run it."""
    text = plain(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def figure_text(text: str) -> str:
    """The text for Matplotlib, which reads mathematics between dollar signs. Only its formulas get those."""

    def of_text(part: str) -> str:
        return plain(part).replace("$", r"\$")

    def of_formula(source: str) -> str:
        return of_text(source) if fault_in(source) else f"${source}$"

    return converted(text, of_text, of_formula)


def file_name(text: str) -> str:
    """The text as at most 80 small ASCII letters, digits and hyphens."""
    ascii_only = unicodedata.normalize("NFKD", as_text(text)).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", ascii_only.lower()).strip("-")[:80]


def unique(name: str, taken: set[str]) -> str:
    """The name, with a number after it if it is taken. The result is added to `taken`."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}-{number}"
    taken.add(candidate)
    return candidate
