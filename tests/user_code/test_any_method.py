"""Users' analyses, tests, estimators and schemes, and how columns reach them."""

import runpy

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import STUDIES, assert_near, batch_of, number, outcomes, run
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning

TABLE = {"name": "table", "columns": {"x": "normal", "z": "exponential", "y": {"name": "normal", "mean": "0.5x + z"}}}
FRAME = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 3)), columns=["y", "z", "x"])


def by_hand(y, x):
    fit = stats.linregress(x, y)
    return {"estimate": fit.slope, "se": fit.stderr, "df": len(x) - 2}


@pytest.mark.parametrize(
    "analysis",
    [
        by_hand,
        lambda x, y: pd.Series(by_hand(y, x)),
        lambda x, y: stats.linregress(x, y),
        lambda data: smf.ols("y ~ x", data).fit(),
        {"name": lambda x, y: sm.OLS(y, sm.add_constant(x)).fit(), "term": "x1"},
        lambda data: smf.ols("y ~ x", data).fit().t_test("x = 0"),
    ],
)
def test_an_analysis_as_people_write_it_equals_the_built_in_slope(analysis):
    names, common = ["estimate", "lower", "upper", "p_value"], {"level": 0.9, "null_value": 0}
    interval, test = (
        bootstudy.apply(FRAME, {"name": "slope", "x": "x", "y": "y"}, **{kind: "t"}, **common)
        for kind in ("interval", "test")
    )
    expected = interval.assign(p_value=test["p_value"])[names]
    np.testing.assert_allclose(bootstudy.apply(FRAME, analysis=analysis, level=0.9)[names], expected)


@pytest.mark.parametrize("analysis", [lambda x, y: stats.linregress(x, y), lambda data: smf.ols("y ~ x", data).fit()])
def test_a_fit_is_tested_at_the_null_value_and_not_at_zero(analysis):
    expected = smf.ols("y ~ x", FRAME).fit().t_test("x = 0.4").pvalue
    assert bootstudy.apply(FRAME, analysis=analysis, null_value=0.4)["p_value"][0] == pytest.approx(expected)


def test_a_function_that_is_not_told_the_null_value():
    x = FRAME["x"] + 5
    assert not bootstudy.apply(x, analysis=lambda x: stats.ttest_1samp(x, 0), null_value=x.mean())["rejected"][0]
    with pytest.warns(StudyWarning, match="not told to test 5"):
        bootstudy.apply(x, test=lambda x: stats.ttest_1samp(x, 0), null_value=5)


def test_a_slope_warns_of_columns_called_y_and_x():
    with pytest.warns(StudyWarning, match="by position, and so y as x"):
        bootstudy.apply(FRAME[["y", "x"]], "slope", interval="t")


def test_the_measures_follow_from_what_an_analysis_gives():
    def full(x, y):
        return by_hand(y, x) | {"largest": x.max(), "note": "text"}

    methods = [
        {"analysis": full},
        {"analysis": lambda x, y: stats.pearsonr(x, y).pvalue < 0.05, "label": "decision"},
        {"analysis": lambda z: stats.ttest_1samp(z, 1), "label": "scipy"},
    ]
    results = run(n=40, replications=400, statistic={"label": "b", "truth": 0.5}, distributions=TABLE, methods=methods)
    measures, own = results.summary.groupby("method")["measure"].agg(set), results.replicates(method="full")
    assert measures["decision"] == {"rejection_rate"}
    assert {"coverage", "mean_statistic"} < measures["scipy"]
    assert "bias" not in measures["scipy"]
    assert number(results, "model_se").value == pytest.approx(np.sqrt(np.mean(own["standard_error"] ** 2)))
    assert number(results, "mean_largest").value == pytest.approx(own["largest"].mean())
    assert_near(number(results, "coverage", method="full"), 0.95)
    assert_near(number(results, "bias"), 0)
    assert (
        number(results, "rejection_rate", method="full").value
        == number(results, "rejection_rate", method="decision").value
    )


def test_without_a_truth_there_is_no_bias_or_coverage():
    results = run(n=10, replications=20, distributions=TABLE, methods={"analysis": by_hand})
    assert set(results.summary["statistic"]) == {""}
    assert {"bias", "coverage", "mse"}.isdisjoint(results.summary["measure"])
    assert "Mean estimate" in results.tables()


def test_what_is_missing_is_a_failure_and_each_sample_is_analysed_once():
    calls = []

    def moody(x):
        calls.append(1)
        given = {"estimate": x[0], "se": 1.0, "rare": x[0] if x[0] > 0.9 else np.nan}
        return given | {"se": np.nan} if x[0] < 0.2 else {"estimate": x[0]} if x[0] < 0.5 else given

    samples = np.linspace(0.05, 0.95, 10)[:, None] * np.ones(2) + [0, 1]
    assert (
        outcomes(batch_of(samples), analysis=moody)["failure"].tolist()
        == ["`standard_error` is missing"] * 2 + [None] * 8
    )
    assert len(calls) == 10
    results = run(n=2, distributions="uniform", methods={"analysis": lambda x: moody(x)})
    for measure, share in (("coverage", 0.5), ("bias", 0.5), ("mean_rare", 0.1)):
        row = number(results, measure)
        assert row.failures == 1000 - number(results, "coverage").replications
        assert abs(row.replications / 1000 - share) < 4 * np.sqrt(share * (1 - share) / 1000)


@pytest.mark.parametrize(
    ("analysis", "reason"),
    [
        (lambda x: (1, 2), "return a mapping"),
        (lambda x: {"estimate": x}, "one real number"),
        (lambda x: {"p_value": 2}, "not between 0 and 1"),
        (lambda x: {"lower": 2, "upper": 1}, "above the upper"),
        (lambda data: smf.ols("y ~ x + z", data).fit(), "choose with `term` from Intercept, x, z"),
    ],
)
def test_a_result_that_cannot_be_read_says_why(analysis, reason):
    with pytest.warns(StudyWarning, match=reason):
        bootstudy.apply(FRAME, analysis=analysis)


def test_users_methods_equal_the_built_in_ones():
    def student(x, null_value, alternative):
        return stats.ttest_1samp(x, null_value, alternative=alternative)

    methods = [
        {"test": ["t", student], "null_value": 0.1, "side": "right", "alpha": 0.2, "label": "test {test}"},
        {"standard_error": ["formula", stats.sem], "label": "error {standard_error}"},
        {"estimator": ["bagging", lambda replicates: replicates.mean()], "resamples": 20, "label": "e {estimator}"},
    ]
    results = run(n=8, replications=50, distributions="normal", methods=methods)
    for first, second, names in (
        ("test t", "test student", ["p_value", "rejected"]),
        ("error formula", "error sem", ["standard_error"]),
        ("e bagging", "e lambda", ["estimate", "plain"]),
    ):
        np.testing.assert_allclose(*(results.replicates(method=one)[names].astype(float) for one in (first, second)))


@pytest.mark.parametrize(
    "scheme",
    [
        lambda n, m, rng: rng.integers(n, size=m),
        lambda data, rng: data.sample(frac=1, replace=True, random_state=rng)[["y", "x"]],
        lambda y, x, rng: (y[rows := rng.integers(len(x), size=len(x))], x[rows]),
    ],
)
def test_a_users_scheme_gives_the_spread_of_the_same_built_in_one(scheme):
    methods = {"standard_error": "traditional", "scheme": ["iid", scheme], "resamples": 20, "label": "{scheme}"}
    columns = {"x": {"name": "normal", "sd": 10}, "y": "normal"}
    results = run(
        n=30, replications=40, statistic="slope", distributions={"name": "table", "columns": columns}, methods=methods
    )
    (row,) = results.difference("iid", "lambda", "mean_se").itertuples()
    assert abs(row.difference) < 4 * row.mcse < 0.2 * row.first


def test_a_statistic_gets_columns_by_name_or_as_a_frame():
    statistics = [
        {"name": function, "label": str(place), "truth": 0}
        for place, function in enumerate(
            [
                lambda y, z: y.mean() - 2 * z.mean(),
                lambda z, y, axis: y.mean(axis) - 2 * z.mean(axis),
                lambda data: data.y.mean() - 2 * data["z"].mean(),
            ]
        )
    ] + [{"name": lambda a, b: a.mean() - 2 * b.mean(), "column": ["y", "z"], "label": "3", "truth": 0}]
    spec = {"n": 9, "replications": 3, "resamples": 39, "methods": {"interval": "basic"}}
    limits = run(statistic=statistics, distributions=TABLE, **spec).replicates()["lower"].to_numpy().reshape(4, 3)
    np.testing.assert_allclose(limits, limits[[0] * 4])


def test_a_sampler_may_name_its_columns():
    def sampler(rng, n):
        return {"b": rng.random(n) + 5, "a": rng.random(n)}

    found = run(n=4, replications=3, distributions=sampler, methods={"analysis": lambda a, b: b.min() - a.max()})
    assert (found.replicates()["estimate"] > 4).all()


def test_released_samples_still_go_by_position():
    pairs = {"name": "bivariate_normal", "mean_y": 100}
    spec = {"n": 9, "replications": 2, "distributions": pairs, "methods": {"estimator": "plain"}}
    with pytest.warns(StudyWarning, match="by position, not by name"):
        swapped = run(statistic={"name": lambda y, x: x.mean(), "truth": 0}, **spec)
    array = run(statistic={"name": lambda data: data[:, 1].mean(), "truth": 0}, **spec)
    assert swapped.replicates()["estimate"].tolist() == pytest.approx(array.replicates()["estimate"].tolist())
    assert array.replicates()["estimate"].min() > 90


def test_data_frames_keep_their_names_in_apply():
    expected = FRAME["x"].mean() - FRAME["y"].max()
    for function, options in (
        (lambda x, y: x.mean() - y.max(), {}),
        (lambda data: data["x"].mean() - data["y"].max(), {}),
        (lambda data: data["x"].mean() - data["y"].max(), {"column": ["y", "x"]}),
    ):
        assert bootstudy.apply(FRAME, function, estimator="plain", **options)["estimate"][0] == pytest.approx(expected)
    ordered = bootstudy.apply(FRAME[["x", "z", "y"]].to_numpy(), "indirect", estimator="plain")["estimate"][0]
    assert bootstudy.apply(FRAME, "indirect", estimator="plain")["estimate"][0] == pytest.approx(ordered)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"methods": {"analysis": lambda x, w: 0}}, r"takes x, w but the sample has 3 columns \(x, z, y\)"),
        ({"methods": {"estimator": lambda x: 0}, "statistic": {"name": "mean", "column": "y"}}, "may be the column"),
        (
            {
                "methods": {"analysis": lambda level: 0},
                "distributions": {"name": "table", "columns": {"level": "normal"}},
            },
            "may be the column",
        ),
        ({"methods": {"interval": "t"}, "statistic": {"label": "b", "truth": 1}}, "which has no `name`"),
        ({"methods": {"test": lambda x: 0, "side": "left"}}, "no parameter `side`"),
        ({"methods": {"analysis": "cox"}}, "my.py:my_function"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(**{"n": 10, "distributions": TABLE} | spec)


@pytest.mark.parametrize(
    ("name", "estimate", "error"),
    [("exponential", -0.597440, 0.763763), ("weibull", -0.631290, 0.766809), ("cox", -0.562152, 0.769059)],
)
def test_the_survival_models_equal_those_of_a_general_optimiser(name, estimate, error):
    t = np.array([0.5, 1.2, 2, 3.1, 5, 5, 0.9, 2.6, 4.4, 5, 5, 5])
    found = runpy.run_path(STUDIES / "papers/morris2019/survival.py")[name](np.repeat([0.0, 1], 6), t, 1.0 * (t < 5))
    assert [found["estimate"], found["standard_error"]] == pytest.approx([estimate, error], abs=1e-6)


def test_a_whole_number_from_a_test_is_its_decision():
    assert [bootstudy.apply([1, 2], test=lambda x, k=k: k)["rejected"][0] for k in (0, 1)] == [False, True]


def test_two_columns_of_a_frame_go_by_name():
    assert bootstudy.apply(FRAME[["y", "x"]], lambda x, y: x[0], estimator="plain")["estimate"][0] == FRAME["x"][0]


def test_a_fixed_design_cannot_follow_a_sampler():
    columns = {"z": lambda rng, n: rng.random(n), "x": {"name": "normal", "mean": "z", "per": "study"}}
    with pytest.raises(InputError, match="drawn less often"):
        bootstudy.Study(n=5, distributions={"name": "table", "columns": columns}, methods={"analysis": lambda x: 0})
