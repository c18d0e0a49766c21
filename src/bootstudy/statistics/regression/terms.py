"""The text of a model such as `y ~ x + log(z) + x:arm - 1`: its terms, and the columns that it names."""

import itertools
import re
from collections.abc import Iterator, Sequence

from bootstudy.errors import unknown
from bootstudy.expressions.syntax import declared_name, names_written

MAX_LENGTH = 2000
# A column that is declared a category (group 1), perhaps with its reference level (group 2), as in
# C(arm, placebo) or statsmodels' C(arm, Treatment("placebo")).
CATEGORY = re.compile(
    r"""(?:C|factor|as\.factor|relevel)\((`.*`|[^,]*?)(?:, *(?:Treatment\()?(?:ref\w* *= *)?["']?(.*?)["']?\)?)?\)"""
)
# A name in backticks, or one with a dot in it, such as R's Sepal.Length.
_QUOTED_OR_DOTTED = re.compile(r"`[^`]*`|(?<![^\W\d])[^\W\d]\w*\.[\w.]*")
NO_INSTRUMENTS = "instruments are not built in, but your own `analysis` can fit them"


def terms_of(text: str) -> tuple[str, list[tuple[str, ...]], bool]:
    """The response, the terms as products of their parts, and whether there is an intercept."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a model is limited to {MAX_LENGTH:,} characters")
    sides = [part for _, part in split(text, "~")]
    if len(sides) != 2 or not all(sides):
        advice = f"; {NO_INSTRUMENTS}" if len(sides) > 2 and "|" in text else ""
        raise ValueError(f"write the model like y ~ x + z, not {text!r}{advice}")
    response, right_side = sides
    terms: list[tuple[str, ...]] = []
    has_intercept = True
    for place, (sign, part) in enumerate(split(right_side, "+-")):
        if part == "1":
            has_intercept = sign != "-"
        elif part == "0":
            has_intercept = sign == "-"
        elif sign == "-":
            advice = "for a difference write I(a - b), and put a name with a hyphen in backticks"
            raise ValueError(f"in {text!r}, only 1 can be subtracted; {advice}")
        elif part or place > 0:  # a leading sign has an empty part before it
            crossed = [_parts_of(term) for _, term in split(part, "*")]
            if any("" in term for term in crossed) or len(crossed) > 6:
                raise ValueError(f"{text!r} has an empty term, or crosses more than 6; for a power write I(x^2)")
            terms += _all_products(crossed)
    return response, terms, has_intercept


def _parts_of(term: str) -> list[str]:
    return [part for _, part in split(term, ":")]


def _all_products(crossed: list[list[str]]) -> Iterator[tuple[str, ...]]:
    """The terms that a * b stands for: a, b and a:b."""
    for size in range(1, len(crossed) + 1):
        for subset in itertools.combinations(crossed, size):
            yield tuple(dict.fromkeys(itertools.chain(*subset)))


def split(text: str, signs: str) -> Iterator[tuple[str, str]]:
    """The parts between these signs outside brackets and backticks, each with the sign before it."""
    depth = 0
    is_quoted = False
    start = 0
    sign = ""
    for place, character in enumerate(text):
        if character == "`":
            is_quoted = not is_quoted
        elif is_quoted:
            continue
        elif character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        elif character in signs and depth == 0:
            yield sign, text[start:place].strip()
            start = place + 1
            sign = character
    yield sign, text[start:].strip()


def unquoted(text: str) -> str:
    """The text without its backticks, if the whole of it is one quoted name."""
    text = text.strip()
    return text[1:-1] if re.fullmatch("`[^`]*`", text) else text


def normalised(name: str) -> str:
    """A regressor's name without C( ), spaces, backticks or statsmodels' T., and with one name for the intercept."""
    text = re.sub(r"\s|`|(?<=\[)T\.", "", CATEGORY.sub(r"\1", name))
    return "intercept" if text.lower() in ("(intercept)", "intercept", "1", "const", "_cons", "intrcpt") else text


def term_key(name: str) -> str:
    """What the names of one coefficient in different packages have in common.

    >>> term_key("C(arm)[T.drug]:x"), term_key("x:arm[drug]"), term_key("(Intercept)"), term_key("const")
    ('arm[drug]:x', 'arm[drug]:x', 'intercept', 'intercept')
    """
    if name.isdecimal():  # a place in a list of estimates, and not the 1 of a model
        return name
    return ":".join(sorted(normalised(name).split(":")))


def as_expression(part: str) -> str:
    """A part of a term as an expression: without I and NumPy's prefix, and with dotted names in backticks.

    >>> as_expression("I(np.log(leg.length) / `body mass`)")
    '(log(`leg.length`) / `body mass`)'
    """

    def quote(match: re.Match[str]) -> str:
        name = match[0]
        if name.startswith("`"):
            return name
        is_called = match.string[match.end() :].lstrip().startswith("(")
        if name == "np.pi" or (name.startswith("np.") and is_called):
            return name.removeprefix("np.")
        return f"`{name}`"

    return _QUOTED_OR_DOTTED.sub(quote, re.sub(r"^I\(", "(", part))


def names_in_model(text: str, columns: Sequence[str]) -> list[str]:
    """Which of these columns the model uses."""
    response, terms, _ = terms_of(text)
    if (".",) in terms:
        return list(columns)
    used: set[str | None] = set()
    for part in (response, *itertools.chain(*terms)):
        bare = unquoted(CATEGORY.sub(r"\1", part))
        if name := declared_name(bare, columns):
            used.add(name)
        elif columns and (re.fullmatch(r"[\w. ]+", bare) or re.fullmatch("`[^`]*`", part)):
            raise ValueError(unknown("column", bare, columns))
        else:
            used.update(_columns_in_expression(bare, columns))
    return [name for name in columns if name in used]


def _columns_in_expression(part: str, columns: Sequence[str]) -> list[str]:
    """The columns that a part uses. A mistyped name is refused here, where all the file's can still be suggested."""
    names = []
    expression = as_expression(part)
    for written in names_written(expression):
        if name := declared_name(written, columns):
            names.append(name)
        elif columns and f"`{written}`" in expression:
            raise ValueError(unknown("column", written, columns))
    return names


def categories_in_model(text: str, columns: Sequence[str]) -> list[str]:
    """Which of these columns the model declares to be categories, as in C(day)."""
    _, terms, _ = terms_of(text)
    matches = map(CATEGORY.fullmatch, itertools.chain(*terms))
    declared = {declared_name(unquoted(match[1]), columns) for match in matches if match}
    return [name for name in columns if name in declared]
