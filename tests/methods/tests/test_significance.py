"""Bootstrap tests and their rules for m (Santana 2009, chapter 6)."""

import numpy as np
import pytest
from helpers import assert_near, batch_of, bound, make, number, outcomes, run
from scipy import stats

import bootstudy
from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.tests.rules import inner_counts
from bootstudy.numerics.distances import distance_from_uniform, squares_from_uniform
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid

X = [1, 2, 4, 8, 16]


def test_check_values():
    for statistic, null_value, expected in [("mean", 3, 1.311652), ("variance", 16, 0.897860)]:
        batch = batch_of(X, statistic)
        assert bound(batch, test="bootstrap", side="right", null_value=null_value).observed(batch) == pytest.approx(
            expected
        )
    z = np.array([[0.1, 0.4, 0.45, 0.9]])
    assert distance_from_uniform(z, 1) == pytest.approx(0.3)
    assert squares_from_uniform(z * 200, 200) == pytest.approx(0.053333, abs=1e-6)


def pivots(y, statistic):
    """The note's statistics in plain NumPy, for a mean of 0 or a variance of 1."""
    d = y - y.mean(axis=-1, keepdims=True)
    m2, m4 = np.mean(d**2, axis=-1), np.mean(d**4, axis=-1)
    excess, variance = (y.mean(axis=-1), m2) if statistic == "mean" else (m2 - 1, m4 - m2**2)
    with np.errstate(all="ignore"):
        return np.nan_to_num(y.shape[-1] ** 0.5 * excess / np.sqrt(np.where(variance < 1e-14, 0, variance)))


@pytest.mark.parametrize("statistic", ["mean", "variance"])
@pytest.mark.parametrize(("side", "turn"), [("right", np.positive), ("left", np.negative), ("both", np.abs)])
@pytest.mark.parametrize("m", [4, 25])
def test_the_double_bootstrap_kernel_equals_numpy_on_the_same_indices(statistic, side, turn, m, rng):
    batch, draw = batch_of(rng.exponential(size=30), statistic), Draw(Iid(), m, 40, CHOOSING)
    null = bound(batch, test="bootstrap", side=side, null_value=1).under_null(batch)
    ((_, part, outer),) = Iid().resamples(null, draw)
    varied = outer.std(axis=1) > 1e-9
    keys = null.streams.derive("inner test", m).children(0, part).keys[varied]
    again = Batch(stats.zscore(outer[varied], axis=1), null.statistic, null.streams)
    indices = Iid().indices(batch_of(again.sample), Draw(Iid(), m, 201))
    inner = np.array(
        [values for *_, values in type(indices)(m, keys, indices.sizes, indices.widths, 201).gather(again.sample)]
    )
    gap = turn(pivots(inner, statistic)) / 4 - turn(pivots(outer[varied], statistic))[:, None] / 4
    at_least = inner_counts(null, draw, 201)[0, varied]
    assert ((gap > 1e-9).sum(axis=1) <= at_least).all()
    assert (at_least <= (gap >= -1e-9).sum(axis=1)).all()


def test_each_rule_minimises_its_criterion(rng):
    batch, sizes = batch_of(rng.exponential(size=(12, 40))), [16, 24, 32, 40]
    options = {"test": "bootstrap", "side": "right", "null_value": 1, "resamples": 200, "quantile_rule": "floor_b"}
    test = bound(batch, **options)
    null, draws = test.under_null(batch), [Draw(Iid(), m, 200, CHOOSING) for m in sizes]
    k, outer = np.array([inner_counts(null, draw, 200) for draw in draws]), np.array([*map(null.replicates, draws)])
    exceeding = (outer >= test.observed(batch)[:, None]).sum(axis=-1)
    criteria = {
        "size": np.abs((k <= 10).sum(axis=-1) - 10),
        "ks": stats.ks_1samp(k / 200, stats.uniform.cdf, axis=-1, method="asymp").statistic.round(9),
        "cvm": stats.cramervonmises(k / 200, "uniform", axis=-1).statistic.round(9),
        "sakov_critical": np.abs(np.diff(np.sort(outer)[..., 189], axis=0, prepend=np.inf)),
        "sakov_p": np.abs(np.diff(exceeding, axis=0, prepend=np.inf)),
    }
    for rule, losses in criteria.items():
        best = np.argmin(losses, axis=0)
        reused, fresh = (
            outcomes(batch, m={"name": rule, "grid": sizes}, reuse=reuse, **options) for reuse in (True, False)
        )
        assert reused["m"].tolist() == fresh["m"].tolist() == [sizes[j] for j in best]
        assert reused["p_value"].tolist() == (exceeding[best, np.arange(12)] / 200).tolist()
        assert reused["p_value"].tolist() != fresh["p_value"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("side", "tails"), [("right", 1), ("left", 1), ("both", 2)])
def test_size_power_and_true_p_values_on_normal_data(side, tails):
    n, null_value = 60, 0.3 if side == "left" else -0.3
    methods = [{"test": "bootstrap", "side": side, "label": "size"}]
    methods += [{"test": "bootstrap", "side": side, "null_value": null_value, "label": "power"}]
    results, t = run(n=n, replications=3000, distributions="normal", methods=methods), stats.t(n - 1)
    assert_near(number(results, "rejection_rate", method="size"), 0.05)
    assert_near(
        number(results, "rejection_rate", method="power"), stats.nct.sf(t.isf(0.05 / tails), n - 1, 0.3 * n**0.5)
    )
    assert number(results, "p_error_ratio", method="size").value == 100
    assert stats.kstest(results.replicates(method="size")["p_value_true"], "uniform").pvalue > 1e-4


def test_the_true_p_value_is_students_and_takes_the_noise_of_few_null_samples(rng):
    batch = batch_of(rng.normal(size=(2000, 20)))
    batch.population = make("distribution", "normal")
    for null_samples, count in [(None, 500_000), (1000, 1000)]:
        test = bound(batch, test="bootstrap", side="right", null_value=0, null_samples=null_samples).with_options(
            true_value=0
        )
        exact = stats.t.sf(test.observed(batch) * (19 / 20) ** 0.5, 19)
        z = (test.apply(batch)["p_value_true"] - exact) / np.sqrt(exact * (1 - exact) / count)
        assert np.abs(z[np.abs(exact - 0.5) < 0.45]).max() < 4.5
    assert abs(z.var() - 1) < 4 * (2 / 2000) ** 0.5


def test_the_variance_test_on_own_data(rng):
    x = rng.normal(0, 2, 200)
    table = bootstudy.apply(x, "variance", test="bootstrap", null_value=[1, x.var()], m=["n", "sakov_p"], seed=1)
    assert table["rejected"].tolist() == [True, True, False, False]
    with pytest.raises(bootstudy.InputError, match="null_value"):
        bootstudy.apply(x, test="bootstrap")
    with pytest.raises(bootstudy.InputError, match="level: 0.95"):
        bootstudy.apply(x, test="bootstrap", null_value=0, level=0.05)


def test_on_tied_data_a_test_rejects_only_at_a_small_p_value():
    methods = {"test": "bootstrap", "side": "right", "resamples": 199}
    results = run(n=20, statistic=["mean", "variance"], distributions={"name": "bernoulli", "p": 0.5}, methods=methods)
    found = results.replicates().dropna(subset="p_value")
    assert (found["rejected"] == (found["p_value"] < 0.05)).all()
