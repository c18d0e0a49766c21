"""Vectors, random effects, random cluster sizes, words and missing values, against their exact moments."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean, assert_near, number, run, truth_of
from scipy import stats

import bootstudy

pytestmark = pytest.mark.usefixtures("in_process")


def table(columns, **options):
    return {"name": "table", "columns": columns, **options}


def frames_of(distribution, n, count, **spec):
    """The samples as a user's function gets them."""
    frames = {}

    def keep(data):
        frames[data.to_csv()] = data
        return 0.0

    methods = {"analysis": keep}
    run(n=n, replications=count, distributions={"d": distribution}, estimands={"e": 0}, methods=methods, **spec)
    return list(frames.values())


def assert_covariances(values, expected):
    """Each product of two columns with mean 0 has its exact mean. The rows of `values` are independent."""
    values = np.asarray(values, float)
    for i, j in zip(*np.triu_indices(values.shape[1]), strict=True):
        assert_mean(values[:, i] * values[:, j], expected[i][j])


@pytest.mark.slow
def test_numbered_columns_and_their_weighted_sum():
    columns = {
        "z": {"name": "normal", "sd": 2, "count": 3},
        "e": {"name": "multivariate_normal", "columns": 2, "sd": [1, 3], "rho": 0.5},
        "y": "dot(z, 1, -0.5) + e2",
    }
    data = pd.concat(frames_of(table(columns), 5000, 2))
    assert list(data) == ["z1", "z2", "z3", "e1", "e2", "y"]
    np.testing.assert_allclose(data.y, data.z1 - 0.5 * data.z2 - 0.5 * data.z3 + data.e2, atol=1e-12)
    expected = np.diag([4.0, 4, 4, 1, 9])
    expected[3, 4] = 1.5
    assert_covariances(data.iloc[:, :5], expected)


def test_the_true_coefficients_of_numbered_columns_are_exact():
    columns = {"z": {"name": "normal", "count": 3}, "y": {"name": "normal", "mean": "dot(z, 2, -1)"}}
    truth, error = truth_of(table(columns), {"name": "coefficient", "model": "y ~ z", "term": "z3"})
    assert (truth, error or 0) == (pytest.approx(-1), 0)


@pytest.mark.slow
def test_crossed_effects_have_their_covariances():
    columns = {
        "item": "cluster_row",
        "s": {"name": "multivariate_normal", "columns": 2, "sd": [2, 1], "rho": 0.25, "per": "cluster"},
        "i": {"name": "normal", "sd": 1.5, "per": "item"},
        "x": "item - 1",
        "y": {"name": "normal", "mean": "s1 + s2*x + i"},
    }
    samples = [frame.y for frame in frames_of(table(columns, clusters=2, keep=["y"]), 2, 2000)]
    subject, x = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    of_subject = 4 + 0.5 * np.add.outer(x, x) + np.outer(x, x)
    expected = np.equal.outer(subject, subject) * of_subject + 2.25 * np.equal.outer(x, x) + np.eye(4)
    assert_covariances(samples, expected)


@pytest.mark.slow
def test_nested_effects_have_their_covariances():
    columns = {
        "room": "100*cluster + ceil(cluster_row/2)",
        "a": {"name": "normal", "per": "cluster"},
        "b": {"name": "normal", "sd": 2, "per": "room"},
        "y": "a + b",
    }
    samples = [frame.y for frame in frames_of(table(columns, clusters=3, keep=["y"]), 2, 2000)]
    school, room = np.repeat([0, 1], 3), np.array([0, 0, 1, 2, 2, 3])
    assert_covariances(samples, np.equal.outer(school, school) + 4 * np.equal.outer(room, room))


def test_random_cluster_sizes_have_their_distribution_without_the_zeros():
    columns = {"size": "cluster_size", "place": "cluster_row", "a": {"name": "normal", "per": "cluster"}, "e": "normal"}
    frames = frames_of(table(columns, clusters={"name": "poisson", "mean": 2}), 30, 60)
    clusters = pd.concat(frames, keys=range(len(frames)), names=["sample"]).groupby(["sample", "cluster"])
    sizes = clusters.size()
    assert len(sizes) == 30 * len(frames)
    assert (clusters["size"].first() == sizes).all()
    assert (clusters["place"].max() == sizes).all()
    assert (clusters["a"].nunique() == 1).all()
    assert_mean(sizes, 2 / (1 - np.exp(-2)))
    assert_mean(sizes == 1, stats.poisson.pmf(1, 2) / (1 - np.exp(-2)))
    assert_covariances(clusters[["a", "e"]].first(), np.eye(2))


def test_the_true_mean_weighs_clusters_of_random_size_by_their_rows():
    # The mean over all rows of the size is E(size^2)/E(size), which is 2.5 for sizes of 1 and 3.
    sizes = {"name": "categorical", "values": [1, 3]}
    distribution = table({"y": {"name": "normal", "mean": "cluster_size"}}, clusters=sizes)
    results = run(
        n=400,
        replications=200,
        distributions={"d": distribution},
        statistic={"name": "mean", "truth": 2.5},
        methods={"estimator": "plain"},
    )
    assert_near(number(results, "bias"), 0)


@pytest.mark.parametrize("name", ["normal", "laplace"])
def test_an_sd_of_zero_gives_the_mean(name):
    spread = "sd" if name == "normal" else "scale"
    columns = {"a": {"name": name, spread: 0, "per": "cluster"}, "y": {"name": "normal", "mean": "a"}}
    data = pd.concat(frames_of(table(columns, clusters=2), 5, 3))
    assert (data.a == 0).all()
    assert data.y.nunique() == len(data)


def test_words_arrive_as_text_and_the_first_is_the_reference():
    columns = {
        "arm": {"name": "categorical", "values": ["placebo", "drug"], "p": [0.7, 0.3]},
        "y": {"name": "normal", "mean": '3*(arm == "drug")'},
    }
    data = pd.concat(frames_of(table(columns), 2000, 1))
    assert set(data.arm) == {"placebo", "drug"}
    assert_mean(data.arm == "drug", 0.3)
    assert_mean(data.y[data.arm == "drug"], 3)
    methods = {"estimator": "plain", "statistic": {"name": "coefficient", "model": "y ~ arm"}}
    results = run(n=60, replications=200, distributions=table(columns), estimands={"arm[drug]": 3}, methods=methods)
    assert_near(number(results, "bias"), 0)


# Missing values.

COMPLETE = table({"x": "normal", "w": "normal", "y": {"name": "normal", "mean": "x"}})
DROPOUT = COMPLETE | {"missing": {"y": "pnorm(x)", "w": 0.5}}
MEAN = {"name": "mean", "column": "y"}


def test_missing_removes_values_with_its_probability_and_leaves_the_others():
    (complete,), (observed,) = (frames_of(distribution, 4000, 1)[-1:] for distribution in (COMPLETE, DROPOUT))
    pd.testing.assert_frame_equal(observed, complete.where(observed.notna()))
    assert_mean(observed.y.isna() - stats.norm.cdf(observed.x), 0)
    assert_mean(observed.y.isna() * observed.x, 0.5 / np.sqrt(np.pi))
    assert_mean(observed.y.isna() & observed.w.isna(), 0.25)


def test_complete_cases_drops_the_rows_that_lack_a_column_that_the_method_reads():
    def by_hand(y):
        kept = y[~np.isnan(y)]
        return {"estimate": kept.mean(), "se": stats.sem(kept), "df": len(kept) - 1}

    methods = [{"interval": "t", "complete_cases": True, "label": "t"}, {"analysis": by_hand}]
    results = run(n=40, replications=500, distributions={"d": DROPOUT}, statistic=MEAN, methods=methods)
    ours, theirs = (results.replicates(method=label)[["estimate", "lower", "upper"]] for label in ("t", "by_hand"))
    np.testing.assert_allclose(ours, theirs)
    # The true value is that of the complete data, 0, and E(x | observed) is -1/sqrt(pi).
    assert_near(number(results, "bias", method="by_hand"), -1 / np.sqrt(np.pi))


@pytest.mark.parametrize(
    ("statistic", "method"),
    [
        (MEAN, {"interval": "percentile"}),
        (MEAN, {"test": "t", "null_value": 0}),
        ({"name": "median", "column": "y"}, {"estimator": "plain"}),
        ({"name": "correlation", "x": "x", "y": "w"}, {"standard_error": "jackknife"}),
        ({"name": "coefficient", "model": "x ~ log(abs(w))", "truth": 0}, {"interval": "t"}),
        (MEAN, {"estimator": lambda y, estimate: estimate}),
        ({"name": "mean", "column": "x"}, {"estimator": "plain", "statistic": MEAN}),
    ],
)
def test_no_built_in_statistic_meets_a_missing_value(statistic, method):
    with pytest.raises(bootstudy.InputError, match="complete_cases"):
        bootstudy.Study(n=40, distributions={"d": DROPOUT}, statistic=statistic, methods=method)


def test_a_column_without_missing_values_needs_no_option():
    spec = {"n": 9, "replications": 9, "statistic": {"name": "mean", "column": "x"}, "methods": {"interval": "t"}}
    complete, dropout = (run(distributions={"d": one}, **spec).summary for one in (COMPLETE, DROPOUT))
    pd.testing.assert_frame_equal(complete, dropout)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (table({"y": {"name": "normal", "count": 201}}), "200"),
        (table({"z": {"name": "normal", "count": 2}, "z1": "normal", "y": "z1"}), "z1"),
        (table({"z": {"name": "normal", "count": 2}, "y": "dot(z, 1, 2, 3)"}), "weights"),
        (table({"z": {"name": "normal", "count": 2}, "y": "z + 1"}), "dot"),
        (table({"y": {"name": "normal", "per": "item"}}), "item"),
        (table({"y": "cluster_row"}), "cluster"),
        (table({"y": "normal"}, clusters="normal"), "whole"),
        (table({"y": "normal"}, missing={"w": 0.1}), r"\bw\b"),
        (table({"y": "normal"}, missing={"y": 1.5}), "probability"),
        (table({"a": {"name": "categorical", "values": ["u", "v"]}, "y": "2a"}), "words|text"),
        (table({"a": {"name": "categorical", "values": ["u", "v"]}, "y": 'a == "w"'}), r"\bw\b"),
    ],
)
def test_a_table_that_cannot_be_drawn_is_refused(distribution, message):
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.Study(n=9, distributions={"d": distribution}, estimands={"e": 0}, methods={"analysis": lambda y: 0.0})


def test_statsmodels_takes_the_same_reference_word_as_a_built_in_model():
    import statsmodels.formula.api as smf

    columns = {"arm": {"name": "categorical", "values": ["placebo", "low", "high"]}, "y": "normal"}
    methods = [
        {"analysis": lambda data: smf.ols("y ~ arm", data).fit(), "label": "theirs"},
        {"estimator": "plain", "statistic": {"name": "coefficient", "model": "y ~ arm"}, "label": "ours"},
    ]
    estimands = {"arm[low]": 0, "arm[high]": 0}
    results = run(n=40, replications=3, distributions=table(columns), estimands=estimands, methods=methods)
    np.testing.assert_allclose(*(results.replicates(method=label).estimate for label in ("ours", "theirs")))


def mean_of_observed(x, axis):
    return np.nanmean(x, axis=axis)


SOME_MISSING = {
    "n": 50,
    "distributions": {"d": table({"x": "normal"}, missing={"x": 0.2})},
    "statistic": {"name": mean_of_observed, "truth": 0},
}


@pytest.mark.filterwarnings("ignore::bootstudy.StudyWarning")
def test_a_bootstrap_test_of_a_users_statistic_works_with_missing_values():
    methods = {"test": "unstudentized", "null_value": [0, 1], "label": "{null_value}"}
    results = run(**SOME_MISSING, replications=300, resamples=99, methods=methods)
    assert_near(number(results, "rejection_rate", method="0"), 0.05)
    assert number(results, "rejection_rate", method="1").value > 0.95
    assert "p_value_true" not in results.replicates()


@pytest.mark.parametrize("method", [{"interval": "simulation"}, {"sampling_distribution": "root"}])
def test_a_method_that_draws_complete_samples_is_refused_for_missing_values(method):
    with pytest.raises(bootstudy.InputError, match="cannot study missing values"):
        bootstudy.Study(**SOME_MISSING, methods=method)
