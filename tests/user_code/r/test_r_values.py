"""Values reach R, and come back, as they are."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import needs_r, write
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction
from bootstudy.user_code.r.converting import to_python
from bootstudy.user_code.r.function import seed_from
from bootstudy.user_code.r.serialization import serialize, unserialize
from bootstudy.user_code.r.values import NamedNumber

texts = st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"]), max_size=8)
values = st.recursive(
    st.none() | st.booleans() | st.floats() | texts | arrays(float, array_shapes(min_side=2, max_side=3)),
    lambda inner: st.tuples(inner, inner) | st.dictionaries(texts.filter(bool), inner, min_size=1, max_size=3),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    write(
        folder / "values.R",
        """
        same <- function(x) x
        is_written <- function(x, code) identical(x, eval(parse(text = code)))
    """,
    )
    return Finder(folder)


@given(values)
def test_what_is_written_is_read_back(value):
    np.testing.assert_equal(to_python(unserialize(serialize(value))), value)


@needs_r()
@settings(max_examples=200)
@given(value=values)
def test_any_value_comes_back_from_r_unchanged(script, value):
    np.testing.assert_equal(UserFunction(script.find("values.R:same"), {})(value), value)


@needs_r()
@pytest.mark.parametrize(
    ("option", "code"),
    [
        (3, "3"),
        (0.1 + 0.2, "0.1 + 0.2"),
        (True, "TRUE"),
        (None, "NULL"),
        ('"); quit("no', "'\"); quit(\"no'"),
        ("Größe", "'Gr\\u00f6\\u00dfe'"),
        ([1, 2.5], "c(1, 2.5)"),
        (["a", "bc"], "c('a', 'bc')"),
        ([[1, 2, 3], [4, 5, 6]], "rbind(1:3 + 0, 4:6)"),
        ([1, "a", [True, False]], "list(1, 'a', c(TRUE, FALSE))"),
        ({"maxit": 5, "start": [0, 1]}, "list(maxit = 5, start = c(0, 1))"),
        (np.array([1.0, np.nan]), "c(1, NA)"),
    ],
    ids=repr,
)
def test_an_option_is_the_value_that_one_would_write_in_r(script, option, code):
    assert UserFunction(script.find("values.R:is_written"), {"x": option, "code": code})() is True


@needs_r()
@pytest.mark.parametrize("option", [Path(), "a\0b", [print]], ids=repr)
def test_an_option_that_r_has_no_value_for_is_refused(script, option):
    with pytest.raises(ValueError, match="the option `x`: .* cannot be given to R"):
        UserFunction(script.find("values.R:same"), {"x": option})


@given(st.integers(0, 2**64 - 1))
def test_every_key_gives_a_seed_that_r_takes(key):
    assert abs(seed_from(key)) < 2**31


def test_a_named_number_keeps_its_name_and_type_in_another_process():
    copy = pickle.loads(pickle.dumps(NamedNumber(True, "x")))
    assert (copy, copy.name, copy.value is True) == (1.0, "x", True)
