"""Coefficients, their standard errors and the schemes that keep the regressors, against other programs and theory."""

import json
import math
import re
import warnings
from contextlib import suppress
from tokenize import TokenError

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from helpers import CHECKS, CLUSTERS, COEFFICIENT, applied, assert_near, bound, drawn, number, run, truth_of
from scipy import stats
from statsmodels.regression.linear_model import OLS

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.resampling.batch import Draw
from bootstudy.running.own_data.apply import analyse

REFERENCE = json.loads((CHECKS / "regression.json").read_text())["checks"]
DATA = pd.read_csv(CHECKS / "clustered.csv")
MODEL = {"model": "y ~ x1 + x2", "cluster": "cluster"}
# For each reference value, our column and our options.
OURS = {
    "coefficient": ("estimate", {}),
    **{
        f"se_{name}": ("standard_error", {"se": name})
        for name in ["classical", "hc0", "hc1", "hc2", "hc3", "hc4", "cr0", "cr1", "cr2", "cr3"]
    },
    "se_cr1_clusters_only": ("standard_error", {"se": {"name": "cr1", "factor": "clusters"}}),
    "se_cr3_jackknife": ("standard_error", {"se": {"name": "cr3", "factor": "jackknife"}}),
    "df_bell_mccaffrey_cr2": ("df", {}),
    "df_bell_mccaffrey_hc2": ("df", {"se": "hc2", "df": "satterthwaite"}),
    "p_bell_mccaffrey_cr2": ("p_value", {}),
    "se_newey_west_lag3": ("standard_error", {"se": {"name": "newey_west", "lag": 3}}),
    "se_newey_west_lag3_adjusted": ("standard_error", {"se": {"name": "newey_west", "lag": 3, "adjust": True}}),
}


@pytest.mark.parametrize("name", [name for name in REFERENCE if name != "wild_cluster_restricted"])
def test_reference_values(name):
    column, options = OURS[name]
    for term, expected in REFERENCE[name]["value"].items():
        row = applied(CHECKS / "clustered.csv", **MODEL, term=term, test="t", **options)
        assert getattr(row, column) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("term", ["x1", "x2"])
def test_the_enumerated_wild_cluster_bootstrap(term):
    expected = REFERENCE["wild_cluster_restricted"]["value"][term]
    options = MODEL | {"term": term, "test": "bootstrap", "scheme": "wild", "se": "cr1"}
    done = analyse(DATA, None, 1, options)
    (test,) = done.methods.values()
    pivots, t = np.abs(test.pivots(test.bootstrap(done.batch))[0]), (done.batch.estimate / test.error(done.batch))[0]
    assert (t, pivots.max()) == pytest.approx((expected["t"], expected["largest_t_star"]), rel=1e-9)
    counts = len(pivots), np.sum(pivots > t + 1e-9), np.sum(abs(pivots - t) < 1e-9)
    assert counts == (expected["draws"], expected["strictly_beyond"], expected["tied"])
    assert np.mean(pivots > t + 1e-9) == expected["p_ties_excluded"]
    assert np.mean(pivots > t + 1e-9) <= expected["p_as_returned"] <= np.mean(pivots > t - 1e-9)  # by its rounding
    for data in (DATA, DATA.assign(y=DATA["y"] / 3 + 1e7), DATA.assign(x1=DATA["x1"] + 1e5)):
        table = bootstudy.apply(data, **options, two_sided=["symmetric", "equal_tail"])
        assert table["p_value"].tolist() == [expected["p_ties_included"]] * 2


def test_default_degrees_of_freedom():
    table = bootstudy.apply(DATA, **MODEL, term="x1", se=["classical", "hc3", "cr0", "cr1", "cr3", "jackknife"])
    assert table["df"].tolist() == [57, 57, 7, 7, 7, 7]
    assert applied(DATA, **MODEL, term="x1", se="cr1", df="rows - n").df == 52
    unclustered = applied(DATA, model="y ~ x1 + x2", term="x1", interval="t")
    assert unclustered.standard_error == pytest.approx(REFERENCE["se_hc3"]["value"]["x1"])


@pytest.fixture
def frame(rng):
    data = pd.DataFrame({"x": rng.normal(size=150), "z": rng.lognormal(size=150), "site": rng.integers(12, size=150)})
    data["arm"] = rng.choice(["placebo", "low", "high"], 150)
    data["y"] = rng.normal(data["x"])
    return data.assign(event=rng.binomial(1, stats.logistic.cdf(data["x"])), count=rng.poisson(np.exp(data["x"] / 2)))


@pytest.mark.parametrize(
    ("model", "term"),
    [
        ("y ~ x * z", "x:z"),
        ("y ~ x + np.log(z) - 1", "np.log(z)"),
        ("y ~ x + I(x**2)", "I(x ** 2)"),
        ("y ~ x + arm", "arm[T.low]"),
        ("y ~ arm + x - 1", "arm[high]"),
        ("y ~ x * arm", "x:arm[T.placebo]"),
        ("y ~ arm + x:arm", "x:arm[high]"),
        ("np.log(z) ~ x + C(site)", "C(site)[T.10]"),
        ("y ~ 1", "Intercept"),
    ],
)
def test_models_are_read_as_statsmodels_reads_them(frame, model, term):
    fit, row = smf.ols(model, frame).fit(cov_type="HC1"), applied(frame, model=model, term=term, se="hc1")
    assert (row.estimate, row.standard_error) == pytest.approx((fit.params[term], fit.bse[term]))


@pytest.mark.parametrize(
    ("family", "response", "theirs"), [("logistic", "event", smf.logit), ("poisson", "count", smf.poisson)]
)
def test_logistic_and_poisson_fits(frame, family, response, theirs):
    model = f"{response} ~ x + z + arm"
    kinds = {"classical": ("nonrobust", {}), "hc0": ("HC0", {}), "cr1": ("cluster", {"groups": frame["site"]})}
    for se, (cov_type, keywords) in kinds.items():
        fit = theirs(model, frame).fit(
            disp=0, tol=1e-12, cov_type=cov_type, **({"cov_kwds": keywords} if keywords else {})
        )
        row = applied(frame, model=model, term="x", family=family, cluster="site", se=se)
        assert (row.estimate, row.standard_error) == pytest.approx((fit.params["x"], fit.bse["x"]), rel=1e-6)


@pytest.mark.parametrize(
    ("y", "model", "family"),
    [
        ([0, 0, 0, 1, 1, 1], "y ~ x", "logistic"),
        ([0, 1, 0, 1, 1, 1], "y ~ d", "logistic"),
        ([0, 0, 0, 2, 1, 4], "y ~ d", "poisson"),
        ([3, 1, 4, 1, 5, 9], "y ~ I(1 - d) + d", "linear"),
    ],
)
def test_separation_and_collinearity_are_failures(y, model, family):
    data = {"y": y, "x": [1, 2, 3, 4, 5, 6], "d": [0, 0, 0, 1, 1, 1]}
    with pytest.warns(StudyWarning, match="undefined on the sample"):
        assert math.isnan(applied(data, model=model, term=model[-1], family=family, estimator="plain").estimate)


def test_rank_deficient_resamples_are_counted():
    data = {"y": [3, 1, 4, 1, 5, 9, 2, 6, 5, 3], "d": [1, 1] + [0] * 8}
    chance = 0.8**10 + 0.2**10
    dropped = applied(data, model="y ~ d", resamples=20_000).dropped_resamples
    assert abs(dropped - 20_000 * chance) < 4 * math.sqrt(20_000 * chance * (1 - chance))


def random_model(rng):
    """The right side of a model in the documented syntax, with up to three terms of up to three parts."""
    parts = ["x", "`z`", "arm", "log(z)", "I(x^2)"]
    terms = []
    for _ in range(rng.integers(1, 4)):
        first, *others = rng.choice(parts, rng.integers(1, 4))
        terms.append(first + "".join(rng.choice([":", "*", " * "]) + part for part in others))
    if rng.random() < 0.1:
        terms.append(".")
    return " + ".join(terms) + rng.choice(["", "", " - 1", " + 0", " + 1"])


def mistyped(text, rng):
    """With up to two characters at one place replaced by up to two others."""
    start = rng.integers(len(text) + 1)
    typed = rng.choice(list("xyz ~+-*:()`01.I^"), rng.integers(3))
    return text[:start] + "".join(typed) + text[start + rng.integers(3) :]


def patsys_regressors(text, data):
    """The design matrix of a right side, or None if patsy cannot read it. Patsy lacks backticks, `^` and `.`."""
    text = re.sub(r"`(\w+)`", r" \1 ", text).replace("^", "**")
    text = re.sub(r"(^|\+) *\. *(?=$|[+-])", r"\1 x + z + arm ", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            _, regressors = patsy.dmatrices(f"y ~ {text}", data, patsy.EvalEnvironment([{"log": np.log}]), "raise")
    except (patsy.PatsyError, SyntaxError, TokenError):
        return None
    return regressors


def has_full_rank(regressors):
    return np.isfinite(regressors).all() and 0 < regressors.shape[1] == np.linalg.matrix_rank(regressors)


def assert_same_fit(text, data, regressors, rng):
    """Compare one coefficient, its standard error and the degrees of freedom with the fit to these regressors."""
    fit = OLS(data["y"].to_numpy(), regressors).fit()
    column = rng.integers(regressors.shape[1])
    term = regressors.design_info.column_names[column].replace(" ** ", "^")
    row = applied(data, model=f"y ~ {text}", term=term, se="classical")
    expected = fit.params[column], fit.bse[column], fit.df_resid
    assert (row.estimate, row.standard_error, row.df) == pytest.approx(expected, rel=1e-6), (text, term)


def is_about_the_term(error):
    """Whether the model itself was read, and only the choice of a coefficient refused."""
    return str(error).startswith("term:")


@pytest.mark.parametrize("count", [50, pytest.param(500, marks=pytest.mark.slow)])
def test_random_models_are_all_read_as_patsy_reads_them(count, frame, rng):
    data = frame[["x", "z", "arm", "y"]]
    for _ in range(count):
        text = random_model(rng)
        assert_same_fit(text, data, patsys_regressors(text, data), rng)


@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=pytest.mark.slow)])
def test_a_mistyped_model_is_read_as_patsy_reads_it_or_refused(count, frame, rng):
    data = frame[["x", "z", "arm", "y"]]
    accepted, refused = [], {}  # of those that patsy reads
    for _ in range(count):
        text = mistyped(random_model(rng), rng)
        if "I(x)" in text or re.search(r"\) *\^", text):  # the next two tests have these
            continue
        regressors = patsys_regressors(text, data)
        if regressors is not None and has_full_rank(regressors):
            try:
                assert_same_fit(text, data, regressors, rng)
                accepted.append(text)
            except InputError as error:
                refused[text] = error
        elif regressors is None and "(" not in text:
            with pytest.raises(InputError) as refusal:
                applied(data, model=f"y ~ {text}", estimator="plain")
            assert not is_about_the_term(refusal.value), text
        else:
            # Nothing to compare with: the model is degenerate, or may hold arithmetic that Python lacks, such as 2x.
            with suppress(InputError, StudyWarning):
                assert math.isfinite(applied(data, model=f"y ~ {text}", term="x", estimator="plain").estimate), text
    assert not [text for text, error in refused.items() if is_about_the_term(error)]
    # Patsy alone reads a subtracted term, a sign before a term, and terms in brackets.
    assert len(accepted) > len(refused), refused


def test_a_power_of_a_function_is_an_expression(frame):
    """Patsy and R take the ^ for the crossing of terms, and so drop it."""
    expected = OLS(frame["y"].to_numpy(), patsys_regressors("x + I(log(z)**2)", frame)).fit().params[0]
    row = applied(frame, model="y ~ x + log(z)^2", term="intercept", estimator="plain")
    assert row.estimate == pytest.approx(expected)


def test_a_square_that_would_pass_for_its_variable_is_refused(frame):
    with pytest.raises(bootstudy.InputError, match=r"I\(x\):x multiplies a variable by itself"):
        applied(frame, model="y ~ x + I(x):x", term="intercept", estimator="plain")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "y ~ x1 + x3"}, "unknown column 'x3'"),
        ({"model": "y ~ x1 + x2"}, "choose with `term`"),
        ({"model": "y ~ __import__('os').getcwd()"}, "model"),
        ({"model": "y ~ log(x1)"}, "no value in some rows"),
        ({"model": "y ~ x1", "family": "logistic"}, "0 and 1"),
        ({"model": "y ~ x1", "scheme": {"name": "wild", "restricted": True}}, "there is none here"),
        ({"model": "y ~ x1", "scheme": {"name": "wild", "restricted": True}, "null_value": 0}, "centre on the null"),
        ({"model": "y ~ x1", "scheme": "wild", "m": 20}, "needs m = n"),
        ({"model": "y ~ x1", "scheme": "residual", "cluster": "cluster"}, "equally large"),
        ({"model": "y ~ x1", "test": "permutation", "cluster": "cluster"}, "no arrangements of clusters"),
        ({"model": "y ~ x1", "term": "intercept", "test": "permutation"}, "the one slope"),
        ({"model": "y ~ x1 + I(x1^2)", "term": "x1", "test": "permutation"}, "the one slope"),
        ({"term": "x1"}, "needs a `model`"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        applied(DATA, **options)


EQUAL = CLUSTERS | {"clusters": 4}
SCHEMES = [
    "iid",
    "rows",
    *({"name": "wild", "weights": weights} for weights in ("rademacher", "mammen", "normal")),
    {"name": "wild", "residuals": "hc3", "restricted": False, "per": "row"},
    {"name": "residual", "residuals": "hc2"},
    {"name": "residual", "per": "row", "restricted": False},
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@pytest.mark.parametrize("statistic", [COEFFICIENT, {"name": "mean", "column": "y"}], ids=["coefficient", "mean"])
def test_short_cuts_equal_a_refit_of_each_resample(scheme, statistic):
    batch = drawn(EQUAL if "residual'" in str(scheme) else CLUSTERS, statistic, 9, count=2)
    for se in ("classical", "hc4", "cr1", "cr2", "cr3"):
        test = bound(batch, test="bootstrap", null_value=0.2, scheme=scheme, se=se, resamples=20)
        draw = test.draw(batch, 9)
        for one in (batch.statistic, test.se.as_statistic(batch.statistic)):
            refitted = one.on_chunks(test.scheme.resamples(batch, draw), (2, 20))
            assert batch.replicates(draw, one) == pytest.approx(refitted, rel=1e-8)


def test_the_jackknife_leaves_out_clusters():
    left_out = [smf.ols(MODEL["model"], DATA[DATA["cluster"] != g]).fit().params["x1"] for g in range(1, 9)]
    found = applied(DATA, **MODEL, term="x1", standard_error="jackknife").standard_error
    assert found == pytest.approx(np.std(left_out) * math.sqrt(7))
    means = [DATA["y"][DATA["cluster"] != g].mean() for g in range(1, 9)]
    found = applied(DATA, column="y", cluster="cluster", standard_error="jackknife").standard_error
    assert found == pytest.approx(np.std(means) * math.sqrt(7))


@pytest.mark.parametrize(
    ("weights", "skewness", "kurtosis"), [("rademacher", 0, 1), ("mammen", 1, 2), ("webb", 0, 7 / 6), ("normal", 0, 3)]
)
def test_the_moments_of_the_weights(weights, skewness, kurtosis):
    batch = drawn(CLUSTERS, COEFFICIENT, 40)
    scheme = bound(batch, interval="basic", scheme={"name": "wild", "weights": weights}).scheme
    values = np.concatenate([some for _, some in scheme.factors(batch, Draw(scheme, 40, 5000), 0, None)], axis=1)
    for power, expected in enumerate((0, 1, skewness, kurtosis), 1):
        assert abs(np.mean(values**power) - expected) <= 4 * stats.sem(values**power, axis=None) + 1e-12
    assert abs(np.mean(values[1:] * values[:-1])) < 4 / math.sqrt(values.size)


@pytest.mark.parametrize(
    ("options", "se", "factor"),
    [
        ({"scheme": "wild", "cluster": None}, "hc0", 1),
        ({"scheme": {"name": "wild", "residuals": "hc2"}, "cluster": None}, "hc2", 1),
        ({"scheme": {"name": "wild", "residuals": "hc3", "per": "row"}}, "hc3", 1),
        ({"scheme": {"name": "wild", "weights": "webb"}}, "cr0", 1),
        ({"scheme": "residual", "cluster": None}, "classical", math.sqrt(57 / 60)),
    ],
)
def test_the_variance_of_the_replicates_is_that_of_a_formula(options, se, factor):
    found = applied(DATA, **MODEL | options, term="x1", standard_error="bootstrap", resamples=100_000).standard_error
    assert found == pytest.approx(factor * REFERENCE[f"se_{se}"]["value"]["x1"], rel=4 / math.sqrt(200_000))


def test_five_clusters_cannot_reject():
    with pytest.warns(StudyWarning, match="only 32 arrangements.*webb"):
        row = applied(DATA[DATA["cluster"] < 6], **MODEL, term="x1", test="bootstrap", scheme="wild", null_value=50)
    assert row.p_value >= 2 / 32
    assert not row.rejected


def test_studentized_slope_warns_and_keeps_its_classical_error():
    pairs = DATA["x1"], DATA["y"]
    with pytest.warns(StudyWarning, match="undercovers if the spread"):
        default = applied(pairs, "slope", interval="studentized")
    assert default.lower == pytest.approx(applied(pairs, "slope", interval="studentized", se="classical").lower)


def table(**columns):
    return {"name": "table", "columns": columns}


@pytest.mark.parametrize(
    ("distribution", "statistic", "expected"),
    [
        (CLUSTERS, COEFFICIENT, 0.5),
        (CLUSTERS, {"name": "variance", "column": "y"}, 2.5),
        (
            table(x="lognormal", e={"name": "normal", "sd": "3*x"}, y="2x - x^2 + e"),
            {"model": "y ~ x + I(x^2)", "term": "x"},
            2,
        ),
        (
            table(x="normal", z={"name": "normal", "mean": "x"}, y={"name": "normal", "mean": "x + 2z"}),
            {"model": "y ~ x"},
            3,
        ),
        (table(u="normal", x={"name": "normal", "mean": "u"}, y="x + u"), {"model": "y ~ x"}, 1.5),
        (
            table(x="normal", y={"name": "bernoulli", "p": "logistic(1 - 0.7x)"}),
            {"model": "y ~ x", "family": "logistic"},
            -0.7,
        ),
        (
            table(x="uniform", rate="3*exp(x)", y={"name": "poisson", "mean": "rate"}),
            {"model": "y ~ x", "term": "intercept", "family": "poisson"},
            math.log(3),
        ),
        ({"name": "linear_model", "slope": 4}, {"model": "y ~ x"}, 4),
    ],
)
def test_true_values_are_exact(distribution, statistic, expected):
    assert truth_of(distribution, {"name": "coefficient"} | statistic) == (pytest.approx(expected), None)


def test_the_true_value_of_a_wrong_model_is_the_limit_of_its_estimate():
    value, error = truth_of(table(x="uniform", y="x^2") | {"clusters": 4}, {"name": "coefficient", "model": "y ~ x"})
    assert abs(value - 1) < 4 * error < 0.01


@pytest.mark.slow
def test_coverage_on_clusters():
    """Only the methods that ignore the clusters fail."""
    methods = [
        {"interval": ["t", "studentized", "bca", "abc"]},
        {"interval": "basic", "m": "n/3", "scheme": ["iid", "subsample"]},
        {"interval": "studentized", "scheme": "wild"},
        {"interval": "t", "se": "hc3", "label": "wrong se"},
        {"interval": "basic", "scheme": "rows", "label": "wrong scheme", "resamples": 99},
    ]
    spec = {"n": 120, "level": 0.8, "replications": 400, "resamples": 199, "statistic": COEFFICIENT}
    for row in run(**spec, distributions=CLUSTERS, methods=methods).summary.query("measure == 'coverage'").itertuples():
        if "wrong" in row.method:
            assert row.value + 4 * row.mcse < 0.8
        else:
            assert_near(row, 0.8)


def test_the_classical_t_test_is_exact():
    law = table(x={"name": "lognormal", "per": "study"}, z="normal", y={"name": "normal", "mean": "x"})
    results = run(
        n=6,
        replications=20_000,
        distributions=law,
        statistic=COEFFICIENT | {"truth": 1},
        methods={"test": "t", "se": "classical"},
    )
    assert_near(number(results, "rejection_rate"), 0.05)


def test_fixed_effects_of_the_clusters_cannot_be_mistaken_for_their_labels(frame):
    fit = smf.ols("y ~ x + C(site)", frame).fit(cov_type="cluster", cov_kwds={"groups": frame["site"]})
    row = applied(frame, model="y ~ x + C(site)", cluster="site", se="cr1")
    assert (row.estimate, row.standard_error) == pytest.approx((fit.params["x"], fit.bse["x"]))
    for model, term in [
        ("y ~ x + site", "site[2]"),
        ("y ~ x + site", "1"),
        ("y ~ I(site > 3)", None),
        ("y ~ x*site", "x"),
    ]:
        with pytest.raises(InputError, match="site names the clusters"):
            applied(frame, model=model, term=term, cluster="site")


def test_categories_and_their_reference(frame):
    data = frame.assign(dose=frame["site"] % 3 + 1)[["dose", "y", "arm"]]
    expected = smf.ols("y ~ C(dose, Treatment(2)) + C(arm, Treatment('placebo'))", data).fit().params
    declared = data.assign(
        dose=pd.Categorical(data["dose"], [2, 3, 1]), arm=pd.Categorical(data["arm"], ["placebo", "low", "high"])
    )
    for source, model in [(data, "y ~ C(dose, 2) + C(arm, Treatment('placebo'))"), (declared, "y ~ dose + arm")]:
        found = [applied(source, model=model, term=term, se="hc1").estimate for term in ("dose[1]", "C(arm)[T.low]")]
        assert found == pytest.approx(expected.filter(regex=r"T\.(1|low)").tolist())


def test_one_cluster_in_each_arm_gives_no_standard_error():
    with pytest.warns(StudyWarning, match="single units determine the estimate"):
        applied(
            {"y": [1, 2, 4, 8], "arm": [0, 0, 1, 1], "site": list("aabb")}, model="y ~ arm", cluster="site", se="cr1"
        )


def test_an_outlier_makes_no_resample_singular(rng):
    x, y = rng.normal(size=(2, 30))
    x[0] = y[0] = 1e6
    ours, theirs = applied((x, y), model="y ~ x"), applied((x, y), "slope")
    assert (ours.lower, ours.upper) == pytest.approx((theirs.lower, theirs.upper), rel=1e-4)


def test_fixed_effects_are_resampled_as_the_deviations_from_the_clusters_means():
    within = DATA - DATA.groupby("cluster").transform("mean")
    options = {"cluster": "cluster", "interval": ["bca", "studentized"], "se": "cr0", "resamples": 199, "seed": 1}
    for more in ({}, {"interval": "studentized", "m": 6}):
        fixed = bootstudy.apply(DATA, model="y ~ x1 + cluster", level=0.8, **options | more)
        plain = bootstudy.apply(within.assign(cluster=DATA["cluster"]), model="y ~ x1 - 1", level=0.8, **options | more)
        assert fixed[["lower", "upper"]].to_numpy() == pytest.approx(plain[["lower", "upper"]].to_numpy())
