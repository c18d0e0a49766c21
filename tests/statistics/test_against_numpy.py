"""Every statistic's compiled path against plain NumPy (invariant 3)."""

import itertools

import numpy as np
import pytest
from helpers import COEFFICIENT, GROUPS, batch_of, drawn, make
from scipy import special, stats
from scipy.stats import contingency

from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.prefixes import on_prefixes


def shorth(x):
    x, span = np.sort(x), len(x) // 2
    start = min(range(len(x) - span), key=lambda i: x[i + span] - x[i])
    return x[start : start + span + 1].mean()


def gini(x):
    return np.abs(np.subtract.outer(x, x)).mean() / (2 * x.mean())


def autocorrelation(x, lag):
    deviations = x - x.mean()
    return deviations[lag:] @ deviations[:-lag] / (deviations @ deviations)


def last_coefficient(y, *regressors):
    design = np.column_stack([np.ones(len(y)), *regressors])
    return np.linalg.lstsq(design, y, rcond=None)[0][-1]


def indirect(sample):
    x, mediator, y = sample
    return last_coefficient(mediator, x) * last_coefficient(y, x, mediator)


def cohens_d(first, second):
    return stats.ttest_ind(first, second).statistic * np.sqrt(1 / len(first) + 1 / len(second))


def hedges_g(first, second):
    df = len(first) + len(second) - 2
    return cohens_d(first, second) * special.gamma(df / 2) / (np.sqrt(df / 2) * special.gamma((df - 1) / 2))


def odds_ratio(first, second):
    table = np.array([[np.sum(group == 1), np.sum(group == 0)] for group in (first, second)])
    return contingency.odds_ratio(table, kind="sample").statistic if table.all() else np.nan


def auc(first, second):
    return stats.mannwhitneyu(first, second, method="asymptotic").statistic / (len(first) * len(second))


def of_groups(plain):
    """A function of two groups, as a function of the sample whose last column numbers them."""
    return lambda sample: plain(sample[0, sample[-1] == 0], sample[0, sample[-1] == 1])


# The statistics of independent rows, each with its plain form.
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
    ("cv", lambda x: stats.variation(x, ddof=1)),
    ({"name": "bounded_mean", "bound": 0.4}, lambda x: max(np.mean(x), 0.4)),
    ("gini", gini),
    ("mad", stats.median_abs_deviation),
    ({"name": "autocorrelation", "lag": 2}, lambda x: autocorrelation(x, lag=2)),
    ({"name": "autocorrelation", "pearson": True}, lambda x: np.corrcoef(x[:-1], x[1:])[0, 1]),
    ("spearman", lambda xy: stats.spearmanr(*xy).statistic),
    ("kendall", lambda xy: stats.kendalltau(*xy).statistic),
    ("indirect", indirect),
]

BINARY_GROUPS = GROUPS | {"of": [{"name": "bernoulli", "p": 0.6}, {"name": "bernoulli", "p": 0.4}]}
TABLE = {"name": "table", "columns": {"y": "exponential", "x": "normal", "z": "exponential"}}
PAIRS = {"name": "table", "columns": {"x": "normal", "y": "exponential"}}
MEDIANS = {"name": "difference", "of": "median"}

# The statistics that must be bound to groups or to named columns, each with a distribution that has those.
PLAIN_ONCE_BOUND = [
    ("difference", GROUPS, of_groups(lambda first, second: np.mean(first) - np.mean(second))),
    (MEDIANS, GROUPS, of_groups(lambda first, second: np.median(first) - np.median(second))),
    ("difference", PAIRS, lambda xy: np.mean(xy[0] - xy[1])),
    (MEDIANS, PAIRS, lambda xy: np.median(xy[0]) - np.median(xy[1])),
    ("cohens_d", GROUPS, of_groups(cohens_d)),
    ("hedges_g", GROUPS, of_groups(hedges_g)),
    ("odds_ratio", BINARY_GROUPS, of_groups(odds_ratio)),
    ("auc", GROUPS, of_groups(auc)),
    (COEFFICIENT, TABLE, lambda yxz: last_coefficient(yxz[0], yxz[2], yxz[1])),
]


def test_every_registered_statistic_has_a_plain_form():
    compared = {make("statistic", statistic).name for statistic, *_ in PLAIN + PLAIN_ONCE_BOUND}
    built_in = {cls.names[0] for cls in Statistic.registry.values() if cls.__module__.startswith("bootstudy.")}
    assert compared == built_in, f"add {built_in - compared} to PLAIN in this file, with a plain NumPy or SciPy form"


def samples_for(statistic, rng, n):
    """Two samples with the statistic's columns. They have values of both signs, unless it needs a positive mean."""
    width = make("statistic", statistic).inputs.width
    samples = rng.exponential(size=(2, n) if width == 1 else (2, width, n))
    return samples if statistic in ("cv", "gini") else samples - 0.6


OF_MEANS = [statistic for statistic, _ in PLAIN if make("statistic", statistic).expansion is not None]


@pytest.mark.parametrize("statistic", OF_MEANS, ids=str)
def test_the_plug_in_value_is_the_limit_for_many_copies_of_the_sample(statistic, rng):
    """At 120,000 values a correction for the size is of order 1e-5."""
    samples = samples_for(statistic, rng, 12)
    built = make("statistic", statistic)
    np.testing.assert_allclose(
        built.plug_in(samples),
        built.compute(np.tile(samples, 10_000)),
        rtol=1e-4,
        atol=1e-4,
        equal_nan=False,
        err_msg="`from_means` must allow an infinite size: write 1 / (1 - 1 / size), not size / (size - 1)",
    )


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


@pytest.mark.parametrize(
    ("statistic", "distribution", "plain"),
    PLAIN_ONCE_BOUND,
    ids=[f"{statistic} of {distribution['name']}" for statistic, distribution, _ in PLAIN_ONCE_BOUND],
)
class TestBoundAgainstNumpy:
    @pytest.mark.parametrize("scheme", ["iid", "subsample"])
    def test_replicates_on_the_same_indices(self, statistic, distribution, plain, scheme):
        batch = drawn(distribution, statistic, n=24, count=2)
        draw = Draw(make("scheme", scheme), np.array([23, 10]), 13)
        for row, part, values in draw.resamples(batch):
            np.testing.assert_allclose(batch.replicates(draw)[row, part], [*map(plain, values)], 1e-9, 1e-12)
        np.testing.assert_allclose(batch.estimate, [*map(plain, batch.sample)], 1e-10)

    def test_jackknife(self, statistic, distribution, plain):
        batch = drawn(distribution, statistic, n=12, count=2)
        expected = [[plain(np.delete(x, i, axis=-1)) for i in range(batch.rows)] for x in batch.sample]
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
