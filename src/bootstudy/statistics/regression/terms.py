"""The text of a model such as `y ~ x + log(z) + x:arm - 1`: its terms, and the columns that it names."""

import itertools
import re
from collections.abc import Iterator, Sequence

from bootstudy.errors import unknown
from bootstudy.expressions.syntax import declared_name, names_written

MAX_LENGTH = 2000
# With its reference level, as in C(arm, placebo) or statsmodels' C(arm, Treatment("placebo")).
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
    terms, has_intercept = list[tuple[str, ...]](), True
    for place, (sign, part) in enumerate(split(sides[1], "+-")):
        if part in ("0", "1"):
            has_intercept = (part == "1") == (sign != "-")
        elif sign == "-":
            advice = "for a difference write I(a - b), and put a name with a hyphen in backticks"
            raise ValueError(f"in {text!r}, only 1 can be subtracted; {advice}")
        elif part or place:
            crossed = [[name for _, name in split(one, ":")] for _, one in split(part, "*")]
            if not all(name for one in crossed for name in one) or len(crossed) > 6:
                raise ValueError(f"{text!r} has an empty term, or crosses more than 6; for a power write I(x^2)")
            subsets = (some for size in range(len(crossed)) for some in itertools.combinations(crossed, size + 1))
            terms += [tuple(dict.fromkeys(name for one in some for name in one)) for some in subsets]
    return sides[0], terms, has_intercept


def split(text: str, signs: str) -> Iterator[tuple[str, str]]:
    """The parts between these signs outside brackets and backticks, each with the sign before it."""
    depth, quoted, start, sign = 0, False, 0, ""
    for place, character in enumerate(text):
        quoted ^= character == "`"
        depth += 0 if quoted else (character == "(") - (character == ")")
        if character in signs and not (depth or quoted):
            yield sign, text[start:place].strip()
            start, sign = place + 1, character
    yield sign, text[start:].strip()


def unquoted(text: str) -> str:
    """Without its backticks, if the whole text is one quoted name."""
    text = text.strip()
    return text[1:-1] if re.fullmatch("`[^`]*`", text) else text


def as_expression(part: str) -> str:
    """A part of a term as an expression: without I and NumPy's prefix, and with dotted names in backticks.

    >>> as_expression("I(np.log(leg.length) / `body mass`)")
    '(log(`leg.length`) / `body mass`)'
    """

    def quote(name: re.Match[str]) -> str:
        if name[0].startswith("`"):
            return name[0]
        if name[0] == "np.pi" or (name[0].startswith("np.") and name.string[name.end() :].lstrip().startswith("(")):
            return name[0].removeprefix("np.")
        return f"`{name[0]}`"

    return _QUOTED_OR_DOTTED.sub(quote, re.sub(r"^I\(", "(", part))


def names_in_model(text: str, columns: Sequence[str]) -> list[str]:
    """Which of these columns the model uses."""
    left, terms, _ = terms_of(text)
    if (".",) in terms:
        return list(columns)
    used: set[str | None] = set()
    for part in (left, *itertools.chain(*terms)):
        bare = unquoted(CATEGORY.sub(r"\1", part))
        if name := declared_name(bare, columns):
            used.add(name)
        elif columns and (re.fullmatch(r"[\w. ]+", bare) or re.fullmatch("`[^`]*`", part)):
            raise ValueError(unknown("column", bare, columns))
        else:
            used.update(_columns_in_expression(bare, columns))
    return [name for name in columns if name in used]


def _columns_in_expression(part: str, columns: Sequence[str]) -> list[str]:
    """A mistyped name is refused here, where all the file's columns can still be suggested."""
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
