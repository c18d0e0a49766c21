"""What the text of a model means, and fits that lack a category, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import applied, assert_near, cli, number, run, write
from hypothesis import given
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError
from bootstudy.resampling.batch import Draw
from bootstudy.running.own_data.apply import analyse


@pytest.fixture
def plots(rng):
    data = pd.DataFrame(rng.gamma(4, size=(24, 3)), columns=["p", "P", "leaf area"])
    data["soil"] = ["clay", "loam"] * 11 + ["peat", "sand"]
    data["shade"], data["water"] = np.repeat(["no", "yes"], 12), np.tile(np.repeat(["dry", "wet"], 3), 4)
    data["dry.mass"] = np.exp(0.3 * data["p"] + rng.normal(size=24))
    data["y"] = np.log(data["p"]) + rng.normal(size=24)
    return data


def assert_as_statsmodels(data, ours, term, theirs, their_term):
    fit = smf.ols(theirs, data).fit()
    row = applied(data, model=ours, term=term, se="classical")
    expected = fit.params[their_term], fit.bse[their_term], fit.df_resid
    assert (row.estimate, row.standard_error, row.df) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("ours", "term", "theirs", "their_term"),
    [
        ("y ~ P + log(p)", "log(p)", "y ~ P + np.log(p)", "np.log(p)"),
        ("y ~ log(P) + log(p)", "log(P)", "y ~ np.log(P) + np.log(p)", "np.log(P)"),
        ("y ~ p + P", "p", "y ~ p + P", "p"),
        ("y ~ p*P", "P", "y ~ p*P", "P"),
        ("y ~ I(2p - P)", None, "y ~ I(2*p - P)", "I(2 * p - P)"),
        ("log(dry.mass) ~ p + soil", "p", "np.log(Q('dry.mass')) ~ p + soil", "p"),
        ("y ~ np.sqrt(`leaf area`)", None, "y ~ np.sqrt(Q('leaf area'))", "np.sqrt(Q('leaf area'))"),
        ("y ~ p + shade:water", "p", "y ~ p + shade*water", "p"),
        ("y ~ p + shade:water", "shade[yes]:water[dry]", "y ~ p + shade*water", "shade[T.yes]"),
        ("y ~ 0 + p + shade:water", "p", "y ~ p + shade*water", "p"),
        ("y ~ P + p + p:shade:water", "P", "y ~ P + p:shade:water", "P"),
        ("y ~ p + shade + shade:water:soil", "p", "y ~ p + C(shade + water + soil)", "p"),
        ("y ~ p + P + I(2P + 1)", "p", "y ~ p + P", "p"),
    ],
)
def test_a_model_means_what_it_does_in_statsmodels(plots, ours, term, theirs, their_term):
    assert_as_statsmodels(plots, ours, term, theirs, their_term)


def test_a_column_that_differs_in_case_is_not_read_for_another(plots):
    plots.loc[3, "P"] = np.nan
    assert bootstudy.apply(plots, model="y ~ log(p)", se="hc1").attrs["n"] == 24
    dotted = applied(plots.rename(columns={"leaf area": "np.p"}), model="y ~ I(np.p^2)", se="hc1")
    assert dotted.estimate == pytest.approx(np.polyfit(plots["leaf area"] ** 2, plots["y"], 1)[0])
    plots["P"] = plots["soil"]
    with pytest.raises(InputError, match=r"log\(P\) needs numbers, but the column P holds text"):
        applied(plots, model="y ~ p + log(P)", term="p")
    with pytest.raises(InputError, match="the column p is asked for, but P is chosen"):
        applied(plots, model="y ~ p", column=["y", "P"])
    with pytest.raises(InputError, match="AB may be Ab or aB"):
        applied(plots.assign(Ab=1.0, aB=2.0), model="y ~ log(AB)")


def test_a_mistyped_name_in_an_expression_is_named_and_no_other_column_is_blamed(plots):
    with pytest.raises(InputError, match="unknown column 'dry.mas'; did you mean 'dry.mass'"):
        applied(plots, model="log(dry.mas) ~ p + soil")


@given(st.text("abZ .-+*(1,~|:^", min_size=1, max_size=6).map(str.strip).filter(lambda name: name.count("  ") == 0))
def test_any_name_in_backticks_is_that_column(name):
    x, y = np.arange(1.0, 7), np.array([3.0, 1, 4, 1, 5, 9])
    row = applied(pd.DataFrame({f"k{name}": x, "y": y}), model=f"y ~ log(`k{name}`)", se="classical")
    assert row.estimate == pytest.approx(np.polyfit(np.log(x), y, 1)[0])


DAYS = pd.to_datetime(["2025-11-03", "2025-11-17", "2026-01-05"] * 8)


@pytest.mark.parametrize(
    "labels",
    [
        DAYS,
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%d/%m/%Y"),
        ["18-25", "26-40", "41+"] * 8,
        ["1", "2", "3+"] * 8,
    ],
    ids=["pandas", "dates", "iso", "day first", "bands", "open end"],
)
def test_dates_and_other_labels_can_be_a_category(plots, labels, tmp_path):
    plots["visit"], plots["code"] = labels, [0, 1, 2] * 8
    assert_as_statsmodels(plots, "y ~ p + C(visit)", "p", "y ~ p + C(code)", "p")
    plots.to_csv(tmp_path / "plots.csv", index=False)
    from_file = applied(tmp_path / "plots.csv", model="y ~ p + C(visit)", term="p", se="classical")
    assert from_file.estimate == pytest.approx(smf.ols("y ~ p + C(code)", plots).fit().params["p"])


def test_dates_alone_may_mean_a_trend_and_are_refused(plots):
    with pytest.raises(InputError, match=r"holds dates; write C\(visit\)"):
        applied(plots.assign(visit=DAYS), model="y ~ p + visit", term="p")


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        ("y ~ p | soil", r"For fixed effects write y ~ p \+ soil; instruments are not built in"),
        ("y ~ p + P | soil + plot", r"write y ~ p \+ P \+ soil \+ C\(plot\);"),
        ("y ~ p + (1 | soil)", "Mixed models are not built in, but your own `analysis` can fit one.* cluster-robust"),
        ("y ~ P | soil | p ~ plot", "instruments are not built in"),
    ],
)
def test_a_bar_gets_advice_that_fits_its_meaning(plots, model, advice):
    with pytest.raises(InputError, match=advice):
        applied(plots.assign(plot=[1, 2, 3] * 8), model=model, term="p")


@pytest.mark.parametrize("family", ["linear", "poisson"])
def test_a_resample_without_a_category_has_the_coefficient_of_the_model_without_it(plots, family, rng):
    plots["y"] = rng.poisson(20, 24)
    done = analyse(plots, None, 1, {"model": "y ~ p + soil", "term": "p", "family": family, "resamples": 40})
    batch, (method,) = done.batch, done.methods.values()
    draw = Draw(method.scheme, 24, 40)
    ((_, _, resamples),) = method.scheme.resamples(batch, draw)
    assert min(len(set(soil)) for _, _, soil in resamples) == 2
    link = sm.families.Gaussian() if family == "linear" else sm.families.Poisson()
    for (y, p, soil), ours in zip(resamples, batch.replicates(draw)[0], strict=True):
        design = np.column_stack([p, soil[:, None] == np.unique(soil)])
        assert ours == pytest.approx(sm.GLM(y, design, link).fit(tol=1e-12).params[0], rel=1e-6)


@pytest.mark.parametrize("se", ["classical", "hc1", "hc3", "hc4", "jackknife", {"name": "newey_west", "adjust": True}])
@pytest.mark.parametrize("scheme", ["iid", "wild", "poisson"])
def test_a_redundant_covariate_changes_no_method(plots, se, scheme):
    options = {
        "interval": ["t", "abc", "bca"],
        "se": se,
        "scheme": scheme,
        "term": "p",
        "seed": 1,
        "level": 0.8,
        "resamples": 199,
    }
    plain = bootstudy.apply(plots, model="y ~ p + P + soil", **options)
    padded = bootstudy.apply(plots, model="y ~ p + P + I(3 - P) + soil", **options)
    pd.testing.assert_frame_equal(padded, plain, rtol=1e-5)
    assert "dropped_resamples" not in plain


def test_a_covariate_that_is_a_small_difference_of_large_ones_adds_nothing(plots):
    plots["income"] = 50_000 + 1000 * plots["leaf area"]
    plots["spending"] = plots["income"] - plots["P"]
    assert_as_statsmodels(plots, "y ~ p + income + spending + P", "p", "y ~ p + income + P", "p")


@pytest.mark.parametrize("reference", ["clay", "peat"])
@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_a_separated_category_leaves_the_coefficient_of_the_other_rows(plots, family, reference, rng):
    plots["y"] = rng.poisson(40, 24) if family == "poisson" else np.arange(24) % 3 == 0
    plots["y"] = plots["y"].astype(float).mask(plots["soil"].isin(["peat", "sand"]), 0)
    link = sm.families.Binomial() if family == "logistic" else sm.families.Poisson()
    others = smf.glm("y ~ p + soil", plots[:22], family=link)
    for se, covariance in (("classical", "nonrobust"), ("hc0", "HC0")):
        fit = others.fit(tol=1e-12, cov_type=covariance)
        row = applied(plots, model=f"y ~ p + C(soil, {reference})", term="p", family=family, se=se)
        assert (row.estimate, row.standard_error, row.df) == pytest.approx(
            (fit.params["p"], fit.bse["p"], 19), rel=1e-6
        )
    with pytest.warns(bootstudy.StudyWarning, match="separated"):
        applied(plots, model="y ~ p + soil", term="soil[peat]", family=family, se="classical")


def test_a_category_may_have_more_values_than_a_sample_has_rows():
    columns = {"k": {"name": "poisson", "mean": 4}, "x": "normal", "y": {"name": "normal", "mean": "x + k"}}
    results = run(
        n=14,
        distributions={"name": "table", "columns": columns},
        statistic={"name": "coefficient", "model": "y ~ x + C(k)", "term": "x", "truth": 1},
        methods={"interval": "t", "se": "classical"},
    )
    assert number(results, "coverage").failures < 10
    assert_near(number(results, "coverage"), 0.95)


def test_resamples_without_the_terms_category_are_left_out_with_a_warning(plots):
    with pytest.warns(bootstudy.StudyWarning, match="leaves out .* resamples .* or its reference has no rows"):
        applied(plots, model="y ~ C(soil, peat)", term="soil[loam]")


def test_a_term_that_the_sample_cannot_tell_still_has_no_value(plots):
    with pytest.warns(bootstudy.StudyWarning, match="collinear"):
        applied(plots, model="y ~ p + I(2p)", term="p", se="classical")
    with pytest.warns(bootstudy.StudyWarning, match="collinear"):  # P is nearly lost beside its offset, but not quite
        applied(plots, model="y ~ p + I(P + 1e12)", term="p", se="classical")


def test_a_study_with_rare_categories_never_fails_and_its_t_interval_is_exact():
    columns = {"g": {"name": "categorical", "p": [0.6, 0.3, 0.09, 0.01]}, "x": "normal"}
    columns["y"] = {"name": "normal", "mean": "g + 0.5x"}
    results = run(
        n=8,
        replications=4000,
        distributions={"name": "table", "columns": columns},
        statistic={"name": "coefficient", "model": "y ~ x + C(g)", "term": "x", "truth": 0.5},
        methods={"interval": "t", "se": "classical", "level": 0.8},
    )
    assert number(results, "coverage").failures == 0
    assert_near(number(results, "coverage"), 0.8)


def test_a_list_of_terms_that_is_cut_says_so(tmp_path):
    spec = """
        n: 80
        distributions: {name: table, columns: {wave: ceil(row/4), x: normal, y: normal}}
        statistic: {name: coefficient, model: y ~ x + C(wave), term: x, truth: 0}
        methods: {interval: t, se: classical}
    """
    assert "C(wave)[12] and 8 others." in " ".join(cli("check", write(tmp_path / "s.yaml", spec)).stdout.split())
