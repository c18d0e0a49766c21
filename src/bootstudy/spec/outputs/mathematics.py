"""The mathematics that a display name may have between dollar signs."""

import re
import warnings
from functools import cache

# Letters, digits and signs without a command, such as n or 2n/3, which are known to be sound without asking Matplotlib.
_SIMPLE = re.compile(r"[A-Za-z0-9 /.+=()-]+")
# What Matplotlib may let pass, and LaTeX reads as markup of its own.
_UNSAFE_IN_LATEX = re.compile(r"(?<!\\)[%#&$]|\^\^|\\\\|\\$")


def split_at_dollars(name: str) -> list[str]:
    r"""The parts of a name, in which text and formulas alternate. The first is text, and `\$` is a dollar sign.

    >>> split_at_dollars(r"Cost in \$ at $m$")
    ['Cost in $ at ', 'm', '']
    """
    parts = re.split(r"(?<!\\)\$", name)
    if len(parts) % 2 == 0:
        raise ValueError(r"a dollar sign starts mathematics that no other ends; for the sign itself write \$")
    parts[::2] = [text.replace(r"\$", "$") for text in parts[::2]]
    return parts


@cache
def fault_in(formula: str) -> str:
    """Why the formula cannot be set both in a figure and by LaTeX. It is empty if it can."""
    if not formula.strip():
        return "there is nothing between the dollar signs"
    if _SIMPLE.fullmatch(formula):
        return ""
    unsafe = _UNSAFE_IN_LATEX.search(formula)
    if unsafe:
        return f"{unsafe[0]} cannot stand in the mathematics ${formula}$; put it outside the dollar signs"

    from matplotlib.mathtext import MathTextParser  # not at the top, since Matplotlib is slow to load

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            MathTextParser("path").parse(f"${formula}$")
    except (ValueError, RecursionError) as error:
        command = re.search(r"Unknown symbol: (\\\w+)", str(error))
        cause = f"it does not know the command {command[1]}" if command else "check its braces, _ and ^"
        return f"Matplotlib's mathtext cannot read ${formula}$; {cause}"
    return ""
