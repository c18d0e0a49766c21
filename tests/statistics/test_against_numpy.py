"""Every statistic's compiled path against plain NumPy (invariant 3)."""

import itertools

import numpy as np
import pytest
from helpers import batch_of, make
from scipy import stats

from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.prefixes import on_prefixes


def shorth(x):
    x, span = np.sort(x), len(x) // 2
    start = min(range(len(x) - span), key=lambda i: x[i + span] - x[i])
    return x[start : start + span + 1].mean()


PLAIN = [
    ("mean", np.mean),
    ("variance", lambda x: np.var(x, ddof=1)),
    ({"name": "variance", "ddof": 0}, np.var),
    ("sd", lambda x: np.std(x, ddof=1)),
    ("skewness", stats.skew),
    ("kurtosis", stats.kurtosis),
    ("squared_mean", lambda x: np.mean(x) ** 2),
    ("u_statistic", lambda x: np.mean([a * b for a, b in itertools.combinations(x, 2)])),
    ("hodges", lambda x: np.mean(x) * (1 if abs(np.mean(x)) > len(x) ** -0.25 else 0.5)),
    ("median", np.median),
    ({"name": "quantile", "p": 0.1}, lambda x: np.quantile(x, 0.1)),
    ("iqr", stats.iqr),
    ({"name": "trimmed_mean", "trim": 0.2}, lambda x: stats.trim_mean(x, 0.2)),
    ("min", np.min),
    ("max", np.max),
    ("shorth", shorth),
    ("correlation", lambda xy: np.corrcoef(xy)[0, 1]),
    ("slope", lambda xy: np.polyfit(*xy, 1)[0]),
    ("ratio", lambda xy: xy[1].mean() / xy[0].mean()),
]


def samples_for(statistic, rng, n):
    return rng.exponential(size=(2, 2, n) if make("statistic", statistic).columns == 2 else (2, n)) - 0.6


@pytest.mark.parametrize(("statistic", "plain"), PLAIN, ids=[str(name) for name, _ in PLAIN])
class TestAgainstNumpy:
    @pytest.mark.parametrize("scheme", ["iid", "subsample", {"name": "dependent", "k": 3}], ids=str)
    def test_replicates_on_the_same_indices(self, statistic, plain, scheme, rng):
        batch, scheme = batch_of(samples_for(statistic, rng, 24), statistic), make("scheme", scheme)
        draw = Draw(scheme, np.array([23, 10]), 13)
        for row, part, values in scheme.resamples(batch, draw):
            np.testing.assert_allclose(batch.replicates(draw)[row, part], [*map(plain, values)], 1e-9, 1e-12)
        np.testing.assert_allclose(batch.estimate, [*map(plain, batch.sample)], 1e-10)

    def test_prefixes_of_full_resamples(self, statistic, plain, rng):
        batch, sizes = batch_of(samples_for(statistic, rng, 21), statistic), np.array([8, 9, 20])
        indices = Iid().indices(batch, Draw(Iid(), 21, 7, prefix=True))
        full = [values for *_, values in indices.gather(batch.sample)]
        for row, part, values in on_prefixes(batch.statistic, batch.sample, indices, sizes):
            expected = [[plain(resample[..., :m]) for resample in full[row]] for m in sizes[part]]
            np.testing.assert_allclose(values, expected, 1e-9, 1e-12)

    def test_jackknife(self, statistic, plain, rng):
        batch = batch_of(samples_for(statistic, rng, 12), statistic)
        expected = [[plain(np.delete(x, i, axis=-1)) for i in range(12)] for x in batch.sample]
        np.testing.assert_allclose(np.sort(batch.statistic.jackknife(batch.sample)), np.sort(expected), 1e-9, 1e-12)


@pytest.mark.parametrize(("statistic", "plain"), [PLAIN[1], PLAIN[9]], ids=["variance", "median"])
@pytest.mark.parametrize(
    ("n", "m", "count"),
    [(513, 513, 41), (3000, 2999, 101), (600, 7, 3001), (100, 98, 1001), (103, 102, 8001), (9, 4, 1999)],
)
def test_tiles_and_chunks_join_up(statistic, plain, n, m, count, rng):
    batch, draw = batch_of(rng.normal(size=n).round(1), statistic), Draw(Iid(), m, count)
    expected = [plain(resample) for *_, values in Iid().resamples(batch, draw) for resample in values]
    np.testing.assert_allclose(batch.replicates(draw)[0], expected, 1e-10, 1e-13)


def test_odd_and_even_sizes_in_one_batch_with_a_ragged_last_tile(rng):
    batch, draw = batch_of(rng.normal(size=(200, 12))), Draw(Iid(), np.tile([11, 12], 100), 101)
    expected = [values.mean(axis=1) for *_, values in Iid().resamples(batch, draw)]
    np.testing.assert_allclose(batch.replicates(draw), expected, atol=1e-14)


@pytest.mark.parametrize("statistic", ["variance", "skewness", "kurtosis"])
def test_a_shift_of_1e9_changes_no_central_moment(statistic, rng):
    x, draw = (rng.normal(size=50) + 1e9) - 1e9, Draw(Iid(), 30, 200)
    np.testing.assert_allclose(batch_of(x + 1e9, statistic).replicates(draw), batch_of(x, statistic).replicates(draw))


def test_a_huge_outlier_does_not_spoil_the_resamples_that_lack_it(rng):
    batch, draw = batch_of([*rng.normal(size=19), 1e12], "variance"), Draw(Iid(), 20, 200)
    ((*_, resamples),) = Iid().resamples(batch, draw)
    np.testing.assert_allclose(batch.replicates(draw)[0], resamples.var(axis=1, ddof=1), 1e-10)
    np.testing.assert_allclose(batch.statistic.jackknife(batch.sample)[0, -1], batch.sample[0, :-1].var(ddof=1))
