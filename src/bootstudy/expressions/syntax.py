"""The syntax of expressions: from text to tokens, and from tokens to a tree. Nothing is ever run as Python."""

import ast
import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Any

from bootstudy.errors import unknown

MAX_LENGTH = 200
# The most operations, names and numbers of an expression once it is written out.
MAX_SIZE = 20_000
NAME = re.compile(r"[^\W\d]\w*")
# Each function, with the fewest and the most arguments that it takes.
FUNCTIONS = dict.fromkeys(("sqrt", "exp", "log", "ln", "log2", "log10", "floor", "ceil", "round"), (1, 1))
FUNCTIONS |= {"min": (2, 99), "max": (2, 99), "abs": (1, 1), "logistic": (1, 1), "pnorm": (1, 1), "if": (3, 3)}
# The words that no factor may have for its name.
WORDS = ("n", "pi", "and", "or", *FUNCTIONS)
# The functions of distributions.
OF_DISTRIBUTIONS = {"qnorm": (1, 1), "pt": (2, 2), "qt": (2, 2), "qchisq": (2, 2)}
# The functions that take a whole column to one number, and all those that need columns.
REDUCTIONS = dict.fromkeys(("mean", "sd", "var", "median"), (1, 1)) | {"quantile": (2, 2), "smallest": (2, 2)}
OF_COLUMNS = REDUCTIONS | {"dot": (2, 99)}
ALL_FUNCTIONS = FUNCTIONS | OF_DISTRIBUTIONS | OF_COLUMNS
# The functions that came after a release had read `var(1 + x)` as a product. A column or a factor goes before them.
_YIELDING = ALL_FUNCTIONS.keys() - {*FUNCTIONS, "mean", "sd"}

# A number, a name, or an operation with its operands, as in ("*", Decimal(2), "n").
Tree = Decimal | str | tuple[Any, ...]
# A function's token includes its opening bracket, which tells it from a name. A name that is not one word keeps its
# backticks.
Tokens = tuple[str, ...]

_PI = "3.14159265358979323846264338327950288419716939937510582097494"
_TOKEN = re.compile(
    r"(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"  # a number
    r"|[^\W\d]\w*"  # a word
    r"|`[^`]+`"  # a name in backticks
    r"|\*\*|[<>=!]="  # a sign of two characters
    r"|\S"
)
_SIGNS = ("^", *"+-*/(),<>", "<=", ">=", "==", "!=", "and", "or")
_OPERATIONS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}

# What people bring from other languages, and what to write instead.
_FOREIGN = {
    **dict.fromkeys(("expit", "plogis", "invlogit"), "write logistic(x)"),
    **dict.fromkeys(("na", "nan"), "an expression has no missing value; give a table the key `missing`"),
    "ifelse": "write if(c, a, b)",
    "&": "write `and`",
    "|": "write `or`",
    "%": "there is no %; write a remainder as x - k*floor(x/k)",
}
# What follows the message on a wrong number of arguments.
_USAGE = {
    **dict.fromkeys(("min", "max"), "; the least value of a column is smallest(x, 1), and the greatest quantile(x, 1)"),
    "pt": "; write pt(x, df)",
    "qt": "; write qt(p, df)",
    "qchisq": "; write qchisq(p, df)",
    "quantile": "; write quantile(x, p)",
    "smallest": "; write smallest(x, k)",
    "dot": "; write dot(z, b1, b2)",
}


def is_name(token: str) -> bool:
    """Whether a token is a name, bare or in backticks. `and` and `or` are signs."""
    return _is_quoted(token) or (NAME.fullmatch(token) is not None and token not in _SIGNS)


def _is_quoted(token: str) -> bool:
    return len(token) > 2 and token.startswith("`")


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


def words_in(text: str) -> set[str]:
    """The words of a text, in lower case. The exponent of 1e5 is not a word."""
    return {token.lower() for token in _TOKEN.findall(text) if NAME.fullmatch(token)}


def names_written(text: str, functions: Collection[str] = FUNCTIONS) -> list[str]:
    """The names as they are typed, without backticks. A call of one of the `functions` is not a name.

    >>> names_written("log(T) + 2t / `body mass`")
    ['T', 't', 'body mass']
    """
    tokens = _TOKEN.findall(text)
    names = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        is_call = following == "(" and token.lower() in functions
        if is_name(token) and not is_call:
            names.append(token.strip("`"))
    return names


def declared_name(written: str, names: Collection[str]) -> str | None:
    """The name that is meant. Letter case counts only where it tells two names apart.

    >>> declared_name("t", ["T", "t"]), declared_name("dose", ["Dose"]), declared_name("x", ["y"])
    ('t', 'Dose', None)
    """
    if written in names:
        return written
    matches = sorted({name for name in names if name.lower() == written.lower()})
    if len(matches) > 1:
        first, second = matches[:2]
        raise ValueError(f"{written} may be {first} or {second}; write it with the letter case of the one meant")
    return matches[0] if matches else None


def _not_an_expression(text: str) -> ValueError:
    return ValueError(f"{text!r} is not an expression; write it like 2n/3, n^0.5 or round(n^(1/3))")


def tokenize(text: str, names: Collection[str], *, of_columns: bool = False, calls_first: bool = False) -> Tokens:
    """The tokens, with implied products written out and each name spelt as it was declared.

    `of_columns` allows the functions that need columns. With `calls_first`, the name of a function before a bracket is
    that function, even if it is among the `names` too.

    >>> " ".join(tokenize("2N/sqrt(Delta)", ["n", "delta"]))
    '2 * n / sqrt( delta )'
    """
    _refuse_misleading(text)
    functions = list(ALL_FUNCTIONS if of_columns else FUNCTIONS | OF_DISTRIBUTIONS)
    if not calls_first:
        hidden = _YIELDING & {name.lower() for name in names}
        functions = [function for function in functions if function not in hidden]
    tokens: list[str] = []
    for token in _recognised(text, names, functions, calls_first=calls_first):
        follows_value = bool(tokens) and _ends_a_value(tokens[-1])
        if follows_value and _is_number(token):
            raise _not_an_expression(text)
        if follows_value and (is_name(token) or token.endswith("(")):
            if len(tokens) > 1 and tokens[-2] in ("/", "^"):
                raise ValueError(f"{text!r} can be read in two ways; add brackets or a *")
            tokens.append("*")
        tokens.append(_PI if token == "pi" and token not in names else token)
    return tuple(tokens)


def _ends_a_value(token: str) -> bool:
    return token == ")" or is_name(token) or _is_number(token)


def _refuse_misleading(text: str) -> None:
    """Refuse a text that is too long, has unbalanced brackets, or has a power such as `n^1/3`."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression is limited to {MAX_LENGTH} characters")
    unquoted = re.sub("`[^`]+`", "x", text)
    if unquoted.count("(") != unquoted.count(")"):
        raise ValueError(
            f"{text!r} has unbalanced brackets. Inside [ ] or {{ }} YAML splits at every comma, "
            'so quote the expression, as in ["max(2, n/10)"]'
        )
    power = re.search(r"(?:\^|\*\*)\s*([1-9])\s*/\s*([1-9])(?![\d.])", unquoted)
    if power and power[1] < power[2]:
        a, b = power.groups()
        raise ValueError(f"{text!r} divides the power by {b}; for a fractional power write ^({a}/{b})")


def _recognised(text: str, names: Collection[str], functions: Collection[str], *, calls_first: bool) -> Iterator[str]:
    """The tokens as they were typed, each in its standard spelling. Raises a `ValueError` at one that is unknown."""
    written = _TOKEN.findall(text)
    lowered = [token.lower().replace("**", "^") for token in written]
    lowered_names = {name.lower() for name in names}
    for place, (typed, token) in enumerate(zip(written, lowered, strict=True)):
        previous = lowered[place - 1] if place > 0 else ""
        following = lowered[place + 1] if place + 1 < len(lowered) else ""
        if _is_number(token):
            yield _number(token, text, lowered_names)
        elif token in functions and following == "(":
            if token in lowered_names and not calls_first:
                raise ValueError(f"in {text!r}, {token} may be the function or your {token}; rename yours, or add a *")
            yield f"{token}("
        elif token == "(" and previous in functions:
            continue  # the function's token has it
        elif token in _SIGNS:
            yield token
        elif name := declared_name(typed.strip("`"), names):
            yield name if is_name(name) else f"`{name}`"
        elif token == "pi":
            yield token
        elif token in _FOREIGN:
            raise ValueError(f"in {text!r}: {_FOREIGN[token]}")
        elif is_name(token) and token not in functions:
            raise ValueError(f"in {text!r}: {unknown('word', typed.strip('`'), [*names, 'pi', *functions])}")
        elif token == "=":
            raise ValueError(f"in {text!r}, write == to compare")
        else:
            raise _not_an_expression(text)


def _number(token: str, text: str, declared: Collection[str]) -> str:
    """A number's token without underscores. Raises a `ValueError` if it can be read in two ways."""
    if re.match(r"0[0-9_]", token):
        raise ValueError(f"{token!r} starts with a zero; drop leading zeros, and write a thousand as 1000, not 1,000")
    exponent = re.search(r"e\d*", token)
    if exponent and exponent[0] in declared:
        raise ValueError(
            f"in {text!r}, {token} may be a number or a multiple of your {exponent[0]}; "
            "add a *, or write the number out"
        )
    return token.replace("_", "")


@lru_cache(maxsize=2**12)
def tree_of(tokens: Tokens, text: str) -> Tree:
    """The tree of the tokens, or a `ValueError` that quotes `text`.

    Python's parser settles the precedence. It sees a placeholder for each number, name and function.
    """

    def token_of(placeholder: str) -> str:
        return tokens[int(placeholder.removeprefix("_"))]

    def convert(node: ast.expr) -> Tree:
        match node:
            case ast.Name(placeholder):
                token = token_of(placeholder)
                return token.strip("`") if is_name(token) else Decimal(token)
            case ast.UnaryOp(ast.USub(), operand):
                return "negative", convert(operand)
            case ast.UnaryOp(ast.UAdd(), operand):
                return convert(operand)
            case ast.BinOp(left, operation, right) if type(operation) in _OPERATIONS:
                return _OPERATIONS[type(operation)], convert(left), convert(right)
            case ast.BoolOp(operation, values):
                return _chained(_OPERATIONS[type(operation)], [*map(convert, values)])
            case ast.Compare(left, operations, others):  # a < b < c is a < b and b < c
                signs = [_OPERATIONS[type(operation)] for operation in operations]
                sides = [convert(side) for side in (left, *others)]
                return _chained("and", [(sign, sides[i], sides[i + 1]) for i, sign in enumerate(signs)])
            case ast.Call(ast.Name(placeholder), arguments, []):
                name = token_of(placeholder).removesuffix("(")
                fewest, most = ALL_FUNCTIONS[name]
                if not fewest <= len(arguments) <= most:
                    raise ValueError(f"a function in {text!r} has the wrong number of arguments{_USAGE.get(name, '')}")
                return name, *map(convert, arguments)
        raise _not_an_expression(text)

    python = " ".join(_as_python(token, place) for place, token in enumerate(tokens))
    try:
        tree = convert(ast.parse(python, mode="eval").body)
    except SyntaxError:
        raise _not_an_expression(text) from None
    except ArithmeticError:
        raise ValueError(f"{text!r} has a number beyond the limit of 1e300") from None
    refuse_too_large(tree, text)
    return tree


def refuse_too_large(tree: Tree, text: str) -> None:
    """Refuse a tree that would take too long to walk. Each a < b < c within another doubles its size."""
    waiting = [tree]
    for _ in range(MAX_SIZE):
        node = waiting.pop()
        if isinstance(node, tuple):
            waiting.extend(node[1:])
        if not waiting:
            return
    raise ValueError(f"{text!r} has over {MAX_SIZE:,} parts once it is written out; make it simpler")


def _as_python(token: str, place: int) -> str:
    """A sign as Python writes it, or a placeholder that holds the token's place."""
    if token in _SIGNS:
        return token.replace("^", "**")
    return f"_{place}(" if token.endswith("(") else f"_{place}"


def _chained(operation: str, operands: list[Tree]) -> Tree:
    """The operands joined by a binary operation, from the left."""
    return reduce(lambda left, right: (operation, left, right), operands)


def names_in(tree: Tree) -> set[str]:
    """The names in a tree, and its reductions with their bracket, as in `mean(`."""
    if isinstance(tree, str):
        return {tree}
    if isinstance(tree, Decimal):
        return set()
    operation, *operands = tree
    names = {f"{operation}("} if operation in REDUCTIONS else set()
    return names.union(*map(names_in, operands))


def names_read_by_row(tree: Tree) -> set[str]:
    """The names in a tree, except those that a reduction takes to one number."""
    if not isinstance(tree, tuple):
        return names_in(tree)
    operation, *operands = tree
    if operation in REDUCTIONS:
        return set()
    return {name for operand in operands for name in names_read_by_row(operand)}


def has_reduction(tree: Tree) -> bool:
    return any(name.endswith("(") for name in names_in(tree))
