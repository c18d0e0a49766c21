"""Arithmetic in n."""

import math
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
def test_any_arithmetic_gives_a_whole_number_or_a_clean_refusal(text, n):
    try:
        outcome = Formula.parse(text).floor(n)
    except ValueError as error:
        outcome = error
    assert type(outcome) in (int, ValueError)
