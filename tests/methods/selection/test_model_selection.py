"""Fits, selection and the intervals that account for it (Thunarf 2009)."""

import warnings

import numpy as np
import pytest
from helpers import STUDIES, assert_near, batch_of, bound, make, number, outcomes, run
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bootstudy
from bootstudy.methods.selection.criteria import CLASS_RULES
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.results.published import read_published

X = np.array([0.62, 0.94, 1.13, 1.38, 1.55, 1.71, 1.96, 2.24, 2.57, 3.21])
LOW = {"name": "quantile", "p": 0.1}
GRID = [{"name": "weibull", "fit": "grid"}, {"name": "gamma", "fit": "grid"}, "lognormal"]
SCIPY = {
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "exponential": stats.expon,
    "normal": stats.norm,
}


def scipy_fit(name, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return SCIPY[name](*SCIPY[name].fit(x, **({} if name == "normal" else {"floc": 0})))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("weibull", [2.504323, 1.956562, -10.906127, 0.796599]),
        ("gamma", [5.071117, 2.929588, -10.868136, 0.847499]),
        ("lognormal", [0.446874, 0.467799, -11.060954, 0.858443]),
        (GRID[0], [2.433567, 1.977670, -10.920045, 0.784428]),
        (GRID[1], [4.832416, 2.791690, -10.874234, 0.829193]),
    ],
)
def test_check_values_of_the_fits(model, expected):
    model = make("model", model)
    fit = model.fit_rows(X[None])
    found = [*fit.parameters[:, 0], *fit.log_likelihood, *model.quantile(0.1, fit.parameters)]
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("models", "expected"),
    [(None, [0.833156, 0.345389, 0.358763, 0.295848]), (GRID, [0.822553, 0.343001, 0.359079, 0.297920])],
)
def test_check_values_of_the_average_on_own_data(models, expected):
    table = bootstudy.apply(
        X,
        LOW,
        estimator={"name": "averaged", "models": models},
        interval="bca",
        scheme={"name": "buckland", "models": models},
        seed=1,
    )
    for row in table.itertuples():
        assert [row.estimate, row.weight_weibull, row.weight_gamma, row.weight_lognormal] == pytest.approx(
            expected, abs=1e-6
        )
    assert table.lower[0] < expected[0] < table.upper[0]


def test_table_2_2():
    cells = [cell for cell in read_published(STUDIES / "thunarf2009/published.csv") if cell.table == "2.2"]
    assert len(cells) == 9
    for cell in cells:
        k = CLASS_RULES[cell.method](100)
        ours = {"classes": k, "expected_per_class": 100 / k, "degrees_of_freedom": k - 3}[cell.measure]
        assert abs(ours - float(cell.value)) <= cell.last_digit / 2


@pytest.mark.parametrize("name", SCIPY)
@settings(max_examples=40)
@given(
    st.lists(st.floats(0.01, 100), min_size=3, max_size=60).filter(lambda x: max(x) > 1.01 * min(x)), st.floats(-6, 6)
)
def test_exact_fits_reach_scipys_likelihood(name, values, power):
    """SciPy fits the unscaled sample, where its optimiser is at its best; scaling only shifts the likelihood."""
    x, scale, model = np.array(values), 10.0**power, make("model", name)
    theirs, fit = scipy_fit(name, x / x.mean()), model.fit_rows(scale * x[None])
    expected = theirs.logpdf(x / x.mean()).sum() - len(x) * np.log(scale * x.mean())
    assert fit.log_likelihood[0] == pytest.approx(expected, abs=1e-6)
    assert model.expectation(fit.parameters)[0] == pytest.approx(theirs.mean() * scale * x.mean(), rel=1e-2)
    assert model.cdf(model.quantile(0.3, fit.parameters), fit.parameters)[0] == pytest.approx(0.3)


@pytest.mark.parametrize("name", SCIPY)
def test_a_model_draws_from_its_own_law(name, rng):
    model = make("model", name)
    sample = model.draw(rng, (1, 20_000), model.fit_rows(X[None]).parameters[:, 0])[0]
    assert stats.kstest(sample, scipy_fit(name, X).cdf).pvalue > 1e-4


def test_statistics_and_p_values_equal_scipys(rng):
    x = rng.gamma(4, size=50)
    laws, batch = [scipy_fit(name, x) for name in ("weibull", "exponential")], batch_of(x)
    ks = [stats.kstest(x, law.cdf, method="asymp") for law in laws]
    chi2 = [
        stats.chisquare(np.histogram(law.cdf(x), 10, (0, 1))[0], ddof=k) for law, k in zip(laws, (2, 1), strict=True)
    ]
    for selection, expected in [("ks", ks), ("chi2", chi2)]:
        found = outcomes(batch, selection=selection, models=["weibull", "exponential"])
        assert found["fit_statistic"][0] == pytest.approx([test.statistic for test in expected], rel=1e-3)
        assert found["fit_p_value"][0] == pytest.approx([test.pvalue for test in expected], rel=1e-2)
    for selection, penalty in [("aic", 2), ("bic", np.log(50))]:
        found = outcomes(batch, selection=selection, models=["weibull", "exponential"])
        assert found["fit_statistic"][0] == pytest.approx(
            [k * penalty - 2 * law.logpdf(x).sum() for law, k in zip(laws, (2, 1), strict=True)]
        )


def test_ties_are_broken_uniformly():
    found = outcomes(batch_of(np.tile(X, (3000, 1))), selection="chi2", classes=2)
    tied = np.flatnonzero(found["fit_statistic"][0] == found["fit_statistic"][0].min())
    assert len(tied) > 1
    assert set(found["selected"]) == set(tied)
    assert stats.chisquare(np.unique(found["selected"], return_counts=True)[1]).pvalue > 1e-4


def test_buckland_keeps_the_best_model_of_each_resample():
    batch = batch_of(X, LOW)
    method = bound(batch, interval="percentile", scheme="buckland", resamples=40)
    draw = method.draw(batch, 10)
    ((*_, resamples),) = Iid().resamples(batch, draw)
    for replicate, x in zip(batch.replicates(draw)[0], resamples, strict=True):
        laws = [scipy_fit(name, x) for name in ("weibull", "gamma", "lognormal")]
        assert replicate == pytest.approx(max(laws, key=lambda law: law.logpdf(x).sum()).ppf(0.1), rel=1e-3)


def test_rms2_draws_models_with_the_akaike_weights():
    batch = batch_of(X, LOW)
    method = bound(batch, interval="basic", scheme="rms2", resamples=20_000)
    chosen = method.scheme.selected(batch, method.draw(batch, 10))[1, 0].astype(int)
    assert stats.chisquare(np.bincount(chosen), 20_000 * np.array([0.345389, 0.358763, 0.295848])).pvalue > 1e-4


def test_weighted_limits_are_quantiles_of_the_reweighted_replicates():
    batch, weights = batch_of(X, LOW), np.array([0.345389, 0.358763, 0.295848])
    method = bound(batch, interval="weighted", scheme="buckland")
    values, chosen = method.scheme.selected(batch, method.draw(batch, 10))[:, 0]
    v = (weights * 1000 / np.bincount(chosen.astype(int)))[chosen.astype(int)]
    for order, running in [("sorted", np.cumsum(v[np.argsort(values, kind="stable")])), ("drawn", np.cumsum(v))]:
        found = outcomes(batch, interval="weighted", scheme="buckland", order=order)
        ranks = np.array([np.sum(running <= 1001 * 0.025), 1 + np.sum(running < 1001 * 0.975)])
        assert [found["lower"][0], found["upper"][0]] == np.sort(values)[ranks - 1].tolist()


@pytest.mark.parametrize(
    "entry", [{"selection": "aic"}, {"estimator": "averaged"}, {"interval": "bca", "scheme": "rms1", "resamples": 100}]
)
def test_data_that_a_family_cannot_take_are_failures_with_reasons(entry):
    found = outcomes(batch_of([X, X - 0.62, np.ones(10), X], LOW), **entry)
    reasons = [
        None,
        "weibull cannot take zero or negative values",
        "the sample is constant, so no model can be fitted",
        None,
    ]
    assert found["failure"].tolist() == reasons


def test_a_fit_that_does_not_converge_is_a_failure():
    found = outcomes(batch_of([X, X * 1e-6]), selection="aic", models=GRID)
    assert found["failure"].tolist() == [None, "the fit of weibull did not converge"]


def test_a_users_model_competes_like_the_built_in_one():
    class Logs:
        @staticmethod
        def fit(x):
            return np.log(x).std(), np.exp(np.log(x).mean())

        @staticmethod
        def law(sd, median):
            return stats.lognorm(sd, scale=median)

    table = bootstudy.apply(X, LOW, estimator="averaged", models=["weibull", "gamma", Logs])
    assert [table.estimate[0], table.weight_Logs[0]] == pytest.approx([0.833156, 0.295848], abs=1e-6)


def test_failures_show_in_a_study_of_selection_alone():
    results = run(n=10, replications=2000, distributions={"name": "normal", "mean": 2}, methods={"selection": "aic"})
    row = number(results, "selected_gamma", statistic="")
    row["value"], row["mcse"] = row.failures / 2000, (0.2 * 0.8 / 2000) ** 0.5
    assert_near(row, 1 - stats.norm.cdf(2) ** 10)
    assert set(results.replicates()["selected"].dropna()) <= {"weibull", "gamma", "lognormal"}
