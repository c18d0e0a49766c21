"""The quick seeding of many calls gives the seeds of NumPy's own way."""

import random
from functools import partial
from unittest import mock

import numpy as np
import pytest

from bootstudy.user_code.seeding import seed_globals
from bootstudy.user_code.watching import GlobalSeeding


def test_the_global_generators_are_seeded_as_from_a_generator():
    seed_globals(np.random.PCG64(7))
    drawn = np.random.random(), random.random()

    generator = np.random.default_rng(7)
    np.random.seed(generator.integers(2**32, size=4))
    random.seed(int(generator.integers(2**63)))
    assert drawn == (np.random.random(), random.random())


def never(row):
    return row


def always(row):
    return np.random.normal()


def rarely(row):
    return random.random() if row % 10 == 7 else row


def rarely_and_fails(row):
    if row % 10 == 7:
        raise ArithmeticError(np.random.random())
    return row


def without_a_trace(row):
    if row < 3:
        return row
    state = np.random.get_state()
    number = np.random.random()
    np.random.set_state(state)
    return number


@pytest.mark.parametrize("function", [never, always, rarely, rarely_and_fails, without_a_trace])
def test_calls_that_are_spared_the_seeding_give_the_results_of_seeded_ones(function):
    def outcome(call, *arguments):
        try:
            return call(*arguments)
        except ArithmeticError as error:
            return error.args

    expected = []
    for row in range(40):
        seed_globals(np.random.PCG64(row))
        expected.append(outcome(function, row))

    watched = mock.Mock(wraps=function)
    seeding = GlobalSeeding(40)
    with seeding.watching():
        assert [outcome(seeding.call, row, partial(watched, row)) for row in range(40)] == expected
    assert watched.call_count == (40 if function in (never, always) else 41)
