"""Expressions in n."""

import math
import operator
import random
import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bootstudy.expressions.formula import Formula


@pytest.mark.parametrize(
    ("text", "n", "m"),
    [
        ("n^(2/3)", 1000, 100),
        ("n**(1/3)", 27, 3),
        ("2n/3", 20, 13),
        ("0.29 N", 100, 29),
        ("round(n^(1/3))", 20, 3),
        ("round(n/2)", 5, 3),
        ("ceil(sqrt(n)^2)", 2, 2),
        ("3sqrt(n)", 49, 21),
        ("max(2, n/10)", 15, 2),
        ("log2(n)", 8, 3),
        ("-2^2 + n - 1e1", 20, 6),
    ],
)
def test_arithmetic_is_rounded_down_exactly(text, n, m):
    assert Formula.parse(text).floor(n) == m


@given(st.integers(2, 10**7), st.integers(1, 9), st.integers(1, 9))
def test_fractions_and_roots_agree_with_whole_number_arithmetic(n, a, b):
    assert Formula.parse(f"{a}n/{b}").floor(n) == math.floor(Fraction(a * n, b))
    root = Formula.parse(f"n^({min(a, b)}/{max(a, b)})").floor(n)
    assert root ** max(a, b) <= n ** min(a, b) < (root + 1) ** max(a, b)


PIECES = [
    "n",
    "2",
    "0",
    "0.5",
    "1e400",
    "1e-9999999999999999999",
    "010",
    "9" * 40,
    *"+-*/^(),_ .'",
    "**",
    "sqrt",
    "log",
    "max",
    "round",
    "exp",
    "e",
    "٣",
    "__import__",
    "\0",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=8), st.integers(2, 10**7))
def test_no_text_raises_anything_but_a_clean_refusal(text, n):
    """Few of these texts are expressions. The two tests below require acceptance, and check the values."""
    try:
        outcome = Formula.parse(text).floor(n)
    except ValueError as error:
        outcome = error
    assert type(outcome) in (int, ValueError)


# The operations of the random expressions, in exact fractions. The signs have their precedence too.
SIGNS = {
    "or": (1, lambda x, y: x != 0 or y != 0),
    "and": (2, lambda x, y: x != 0 and y != 0),
    "<": (3, operator.lt),
    "<=": (3, operator.le),
    ">": (3, operator.gt),
    ">=": (3, operator.ge),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, operator.truediv),
}
COMPARISON, PRODUCT, NEGATION, POWER, ATOM = 3, 5, 6, 7, 8
FUNCTIONS = {
    "abs": (1, abs),
    "floor": (1, math.floor),
    "ceil": (1, math.ceil),
    "round": (1, lambda x: math.floor(x + Fraction(1, 2))),
    "min": (2, min),
    "max": (3, max),
}
NUMBERS = ["0", "1", "2", "3", "7", "0.5", ".25", "0.29", "1_000", "2e1", "15e-1"]


def value_of(operation, *operands):
    """The exact result, or None if there is none because of a division by zero."""
    if None in operands:
        return None
    try:
        return Fraction(operation(*operands))
    except ZeroDivisionError:
        return None


def random_expression(rng, n, depth, least_precedence=0):
    """A text with only the brackets that it needs, and its exact value, which is computed without parsing it."""
    kind = rng.choice(["sign"] * 5 + ["function", "if", "negation", "power", "implied"]) if depth else "leaf"

    def operand(least_precedence=0):
        return random_expression(rng, n, rng.randrange(depth), least_precedence)

    precedence = ATOM
    if kind == "leaf":
        text = rng.choice(["n", "n", "n", "N", *NUMBERS])
        value = Fraction(n if text in "nN" else text)
    elif kind == "sign":
        sign = rng.choice([*SIGNS, *"+-*/" * 4])
        precedence, operation = SIGNS[sign]
        left, x = operand(precedence + 1 if precedence == COMPARISON else precedence)
        right, y = operand(precedence + 1)
        text, value = f"{left} {sign} {right}", value_of(operation, x, y)
    elif kind == "function":
        name = rng.choice(list(FUNCTIONS))
        count, operation = FUNCTIONS[name]
        texts, values = zip(*(operand() for _ in range(count)), strict=True)
        text, value = f"{name}({', '.join(texts)})", value_of(operation, *values)
    elif kind == "if":
        texts, (condition, if_true, if_false) = zip(operand(), operand(), operand(), strict=True)
        text, value = f"if({', '.join(texts)})", if_true if condition else if_false
        if condition is None:
            value = None
    elif kind == "negation":
        text, value = operand(NEGATION)
        text, value, precedence = f"-{text}", value_of(operator.neg, value), NEGATION
    elif kind == "power":
        base, x = operand(ATOM)
        exponent = rng.choice([2, 3])
        text, value, precedence = f"{base}{rng.choice(['^', '**'])}{exponent}", value_of(pow, x, exponent), POWER
    else:
        number = rng.choice(NUMBERS)
        text, value, precedence = f"{number}n", Fraction(number) * n, PRODUCT
    return f"({text})" if precedence < least_precedence else text, value


def test_random_expressions_have_the_values_that_exact_fractions_give():
    rng, trials, accepted = random.Random(1), 3000, 0
    for _ in range(trials):
        n = rng.choice([2, 3, 20, 100, rng.randrange(2, 10**4)])
        text, exact = random_expression(rng, n, depth=4)
        if exact is None:
            with pytest.raises(ValueError, match="has no value|divides the power"):
                Formula.parse(text).floor(n)
        elif re.search(r"(\^|\*\*)(2 / [37]|3 / 7)", text):  # a likely slip for a fractional power
            with pytest.raises(ValueError, match="divides the power"):
                Formula.parse(text)
        else:
            formula = Formula.parse(text)
            assert formula(n) == pytest.approx(float(exact), rel=1e-14, abs=1e-40), (text, n)
            assert formula.floor(n) == math.floor(exact), (text, n)
            accepted += 1
    assert accepted > 0.8 * trials


def test_a_fair_share_of_scrambled_texts_is_accepted_with_the_value_that_python_gives():
    """No grammar guides these texts, so they find what is accepted by mistake."""
    rng, trials, accepted = random.Random(2), 5000, 0
    values, signs = ["n", "2", "3", "0.5", "(n", "2)", "sqrt(n)", "log(n", "max(n,"], [*"+-*/^", "- -", "* -"]
    for _ in range(trials):
        n = rng.randrange(2, 1000)
        kinds = ([values, signs] * 3)[: rng.choice([3, 5])]
        text = " ".join(rng.choice(PIECES if rng.random() < 0.05 else kind) for kind in kinds)
        try:
            value = Formula.parse(text)(n)
        except ValueError:
            continue
        accepted += 1
        python = re.sub(r"(?<=[\dn)]) +(?=[(a-z])", " * ", text).replace("^", "**")  # with implied products
        python = re.sub(r"\b(\d+\.?\d*(e-?\d+)?)", r"float('\1')", python)
        names = {"n": float(n), "sqrt": math.sqrt, "log": math.log, "exp": math.exp, "max": max}
        assert value == pytest.approx(eval(python, names), rel=1e-9, abs=1e-12), (text, n)
    assert accepted > 0.1 * trials
