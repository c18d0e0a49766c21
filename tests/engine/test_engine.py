"""The generator, the indices (invariant 2) and the quantiles of replicates."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bootstudy.engine.indices import Indices
from bootstudy.engine.streams import Streams, words
from bootstudy.numerics.quantiles import Ranked, fewest_resamples, rank


def drawn(n, size, count, copies=0, keys=(7,)):
    """The (R, B, m) indices themselves: the resamples of the sample 0, 1, ..., n - 1."""
    keys = np.array(keys, np.uint64)
    sizes = np.full(len(keys), size)
    out = np.empty((len(keys), count, size), int)
    for row, part, values in Indices(n, keys, sizes, sizes, count, copies).gather(
        np.tile(np.arange(n), (len(keys), 1))
    ):
        out[row, part] = values
    return out


def splitmix(state):
    """The published algorithm in Python's own integers."""
    while True:
        state = z = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def test_generator_gives_the_known_answers_of_splitmix64():
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431, 16408922859458223821]
    assert words(1234567, np.arange(5)).tolist() == known
    assert list(itertools.islice(splitmix(1234567), 5)) == known


@pytest.mark.parametrize(("n", "digits"), [(500, 2), (3_000_000, 1)])
def test_indices_are_lemires_with_every_rejection_made(n, digits):
    """Uniformity to one part in a million is beyond any statistical test, so the construction is checked."""
    expected, rejections = [], 0
    for word in itertools.islice(splitmix(7), 100_000):
        while any(half * n**digits % 2**32 < 2**32 % n**digits for half in divmod(word, 2**32)):
            word, rejections = next(splitmix(word)), rejections + 1
        for half in reversed(divmod(word, 2**32)):
            value = half * n**digits // 2**32
            expected += divmod(value, n) if digits == 2 else [value]
    assert rejections > 3
    assert drawn(n, 1000, len(expected) // 1000).ravel().tolist() == expected


def test_drawing_without_replacement_is_fisher_yates_with_every_rejection_made():
    n, size, stream, expected, rejections = 3_000_000, 5000, splitmix(7), [], 0
    for _ in range(4):
        moved = {}
        for j, word in enumerate(itertools.islice(stream, size)):
            while (word >> 32) * (n - j) % 2**32 < 2**32 % (n - j):
                word, rejections = next(splitmix(word)), rejections + 1
            pick = j + ((word >> 32) * (n - j) >> 32)
            expected.append(moved.get(pick, pick))
            moved[pick] = moved.get(j, j)
    assert rejections > 0
    assert drawn(n, size, 4, copies=1).ravel().tolist() == expected


@pytest.mark.parametrize("n", [3, 7, 100, 513])
def test_successive_indices_are_uniform_and_independent(n):
    indices = drawn(n, 200, 5000).ravel()
    assert stats.chisquare(np.bincount(indices, minlength=n)).pvalue > 1e-4
    for lag in (1, 2, 3, 4):
        pairs = (indices[:-lag] * n + indices[lag:])[::5]
        assert stats.chisquare(np.bincount(pairs, minlength=n * n)).pvalue > 1e-4


def test_replications_purposes_and_sizes_have_independent_indices():
    streams = Streams.of(1, np.arange(300))
    keys = np.concatenate([streams.derive(purpose, size).keys for purpose, size in [("a", 20), ("a", 21), ("b", 20)]])
    indices = drawn(20, 20, 200, keys=keys).reshape(len(keys), -1)
    z = np.corrcoef(indices)[np.triu_indices(len(keys), 1)] * np.sqrt(indices.shape[1])
    assert np.abs(z).max() < stats.norm.isf(1e-4 / len(z))
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / len(z))


def test_every_ordered_subsample_is_equally_likely():
    rows, counts = np.unique(drawn(5, 3, 60_000, copies=1)[0], axis=0, return_counts=True)
    assert sorted(map(tuple, rows)) == list(itertools.permutations(range(5), 3))
    assert stats.chisquare(counts).pvalue > 1e-4


def test_dependent_resamples_use_each_observation_at_most_k_times():
    times = (drawn(10, 10, 20_000, copies=2)[0] == 0).sum(axis=1)
    assert stats.chisquare(np.bincount(times), 20_000 * stats.hypergeom(20, 2, 10).pmf([0, 1, 2])).pvalue > 1e-4


@given(
    st.lists(st.floats(-1e6, 1e6) | st.integers(0, 3).map(float) | st.just(np.nan), min_size=1, max_size=200),
    st.floats(0, 1),
)
def test_quantiles_equal_numpys(values, p):
    defined = [value for value in values if not np.isnan(value)]
    for rule, method in [("linear", "linear"), ("b_plus_1", "weibull")]:
        expected = np.quantile(defined, p, method=method) if defined else np.nan
        slack = 1e-8 * (np.ptp(defined) if defined else 0) + 1e-12
        np.testing.assert_allclose(Ranked(np.array([values])).quantile(p, rule), expected, atol=slack)


def test_floating_point_cannot_move_a_rank():
    for count in (100, 1000, 2000, 999_900):
        for percent in range(1, 100):
            assert rank("floor_b", 1 - (100 - percent) / 100, count) == count * percent // 100
    assert [rank("symmetric", p, 2000) for p in (0.05, 0.95)] == [100, 1901]
    assert [rank("round_b", p, 1000) for p in ((1 - 0.95) / 2, 0.975)] == [25, 975]
    assert [fewest_resamples(rule, (1 - 0.95) / 2) for rule in ("b_plus_1", "floor_b")] == [39, 40]
