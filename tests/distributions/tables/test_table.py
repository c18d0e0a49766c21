"""Tables of columns, and distributions that are made from others."""

import numpy as np
import pytest
from helpers import assert_mean, make, number, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bootstudy
from bootstudy import InputError


def table(keep=None, **columns):
    return {"name": "table", "columns": columns, "keep": keep}


def drawn(definition, count=1, n=50_000):
    return make("distribution", definition).draw(np.random.default_rng(13), count, n)


def truth(statistic, definition):
    cells = bootstudy.Study(
        n=20, statistic=statistic, distributions={"d": definition}, methods={"estimator": "plain"}
    ).cells
    return cells["truth"][0], cells["truth_error"][0]


@pytest.mark.parametrize(
    ("column", "law"),
    [
        ({"name": "normal", "mean": "2x", "variance": "x"}, lambda x: stats.norm(2 * x, x**0.5)),
        ({"name": "gamma", "shape": "1 + x", "scale": "x"}, lambda x: stats.gamma(1 + x, scale=x)),
        ({"name": "exponential", "mean": "exp(x)"}, lambda x: stats.expon(scale=np.exp(x))),
        ({"name": "uniform", "low": "x + 5", "high": "3x + 5"}, lambda x: stats.uniform(x + 5, 2 * x)),
        ({"name": "logistic", "loc": "x"}, lambda x: stats.logistic(x)),
        ({"name": "chi2", "df": 2, "standardize": True, "shift": 1, "times": "x"}, lambda x: stats.expon(1 - x, x)),
    ],
)
def test_a_column_follows_its_law_given_the_others(column, law):
    ((x, y),) = drawn(table(x="uniform", y=column), n=5000)
    assert stats.kstest(law(x).cdf(y), "uniform").pvalue > 1e-3


def test_counts_have_their_conditional_means_and_may_be_certain():
    ((x, b, k, c, v),) = drawn(
        table(
            x={"name": "categorical", "values": [0, 0.5, 1]},
            b={"name": "bernoulli", "p": "x"},
            k={"name": "binomial", "trials": "2 + 2x", "p": 0.3},
            c={"name": "poisson", "mean": "x"},
            v={"name": "negative_binomial", "size": 2, "mean": "3x"},
        )
    )
    assert (b[x != 0.5] == x[x != 0.5]).all()
    assert not c[x == 0].any()
    for values, expected in ((b, x), (k, 0.6 + 0.6 * x), (c, x), (v, 3 * x), ((v - 3 * x) ** 2, 3 * x + 4.5 * x * x)):
        assert_mean(values - expected, 0)


def test_rows_and_functions_of_whole_columns():
    sample = drawn(table(x="normal", z="(x - mean(x))/sd(x)", i="row/rows", c="if(x > 0 and row <= 2, 7, pi)"), 3, 4)
    np.testing.assert_allclose(sample[:, 1], stats.zscore(sample[:, 0], axis=-1, ddof=1))
    assert (sample[:, 2] == [0.25, 0.5, 0.75, 1]).all()
    np.testing.assert_array_equal(sample[:, 3], np.where((sample[:, 0] > 0) & [True, True, False, False], 7, np.pi))


def test_how_often_a_column_is_drawn():
    def seen(x, u, e):
        return {"x0": x[0], "x1": x[1], "u0": u[0], "u1": u[1], "e0": e[0]}

    columns = table(
        e={"name": "normal", "mean": "d"}, u={"name": "normal", "per": "sample"}, x={"name": "normal", "per": "study"}
    )
    spec = {
        "n": 5,
        "replications": 300,
        "factors": {"d": [0, 1]},
        "distributions": columns,
        "methods": {"analysis": seen},
    }
    found, other = run(**spec).replicates(), run(seed=1, **spec).replicates()
    assert found[["x0", "x1", "u0", "e0"]].nunique().tolist() == [1, 1, 600, 600]
    assert (found["u0"] == found["u1"]).all()
    assert len({found["x0"][0], found["x1"][0], other["x0"][0]}) == 3


MEDIATION = {
    "x": {"name": "bernoulli", "p": 0.3},
    "w": {"name": "normal", "mean": "0.4x"},
    "e": "exponential",
    "y": "1 + 0.5w - x + e",
}


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        ({"name": "indirect", "x": "x", "mediator": "w", "y": "y"}, 0.2),
        ("slope", -0.8),
        ({"name": "mean", "column": "y"}, 2 - 0.8 * 0.3),
        ({"name": "variance", "column": "Y"}, 0.64 * 0.21 + 0.25 + 1),
        ({"name": "skewness", "column": "y"}, (2 - 0.512 * 0.21 * 0.4) / (0.64 * 0.21 + 1.25) ** 1.5),
        ({"name": "median", "column": "e"}, np.log(2)),
    ],
)
def test_linear_columns_have_exact_true_values(statistic, expected):
    assert truth(statistic, table(**MEDIATION)) == (pytest.approx(expected), None)


@given(st.lists(st.integers(-3, 3), min_size=5, max_size=5))
def test_the_covariance_of_linear_columns_is_that_of_their_matrix(c):
    columns = table(
        u="normal", v={"name": "laplace", "location": f"{c[0]}u"}, y=f"({c[1]})u - v/2 + ({c[2]})*({c[3]} + v)"
    )
    matrix = np.array([[1, 0], [c[0], 1], [c[1] + (c[2] - 0.5) * c[0], c[2] - 0.5]])
    means, covariance = make("distribution", columns).joint_moments()
    np.testing.assert_allclose(covariance, matrix @ np.diag([1, 2]) @ matrix.T)
    assert means.tolist() == [0, 0, c[2] * c[3]]


def test_other_columns_have_simulated_true_values():
    value, error = truth("mean", table("y", x="normal", y={"name": "poisson", "mean": "exp(x/2)"}))
    assert abs(value - np.exp(1 / 8)) < 4 * error


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (table("y", y="row"), "uses `row`.*give the statistic a `truth`"),
        (table("y", x="normal", y="x - mean(x)"), "uses `mean`"),
        (table("y", x={"name": "normal", "per": "sample"}, y="2x"), "drawn once per sample"),
        (table("y", x="normal", y="x/n"), "uses `n`"),
        (table(x="normal", y="normal"), r"2 columns \(x, y\); say which with `column`"),
        (table(y="2x", x="normal"), "x is used before it is defined"),
        (table(x="normal", y={"name": "normal", "sd": "x"}), "in some rows sd = x is -"),
        (table(x="normal", y="log(x)"), "the column y: it has no value"),
        (table(x="normal", y="x + normal(0, 1)"), "a distribution is a column of its own"),
        (table(e="normal", y="2e-1"), "may be a number or a multiple"),
        (table(x="normal", X="normal"), "only in letter case"),
        (table(row="normal"), "meaning of its own"),
        (table("z", x="normal"), "unknown column 'z'"),
        (table(x="normal", u={"name": "normal", "mean": "x", "per": "sample"}), "drawn less often"),
        (table(x={"name": "bivariate_normal", "count": 2}), "`count` repeats one column"),
        (table(u="normal", v={"name": "linear", "x": {"name": "normal", "mean": "u"}}), "must itself be a column"),
        ({"name": "t", "df": 2, "standardize": True}, "cannot be standardized"),
        ({"name": "normal", "sd": 2, "variance": 4}, "state the same thing"),
        ({"name": "multivariate_normal", "columns": 3, "rho": -0.6}, "not positive definite"),
        ({"name": "multivariate_normal", "mean": [0, 1], "sd": [1, 2, 3]}, "there are 3 columns"),
        ({"name": "categorical", "p": [0.5, 0.6]}, "sum to 1.1"),
    ],
)
def test_refusals(definition, message):
    with pytest.raises(InputError, match=message):
        truth("mean", definition)


def test_a_rare_impossible_row_fails_its_sample():
    columns = table("y", x="uniform", y={"name": "normal", "sd": "x - 1e-5"})
    spec = {"n": 1000, "statistic": {"name": "mean", "truth": 0}, "methods": {"estimator": "plain"}}
    assert 0 < number(run(distributions=columns, **spec), "bias").failures < 25  # ten are expected


@pytest.mark.parametrize(
    ("definition", "law"),
    [
        ({"name": "gamma", "shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
        ({"name": "normal", "variance": 9}, stats.norm(0, 3)),
        ({"name": "exponential", "rate": 4, "standardize": True, "shift": 2, "times": 3}, stats.expon(-1, 3)),
        ({"name": "weibull", "shape": 2, "times": -1}, stats.weibull_max(2)),
        ({"name": "g_and_h", "g": 0.5}, stats.lognorm(0.5, -2, 2)),
        ({"name": "g_and_h", "g": 1e-3}, stats.lognorm(1e-3, -1e3, 1e3)),
        ({"name": "binomial", "size": 7, "p": 0.3}, stats.binom(7, 0.3)),
        ({"name": "negative_binomial", "size": 2.5, "mean": 10}, stats.nbinom(2.5, 0.2)),
        (
            {"name": "categorical", "p": [0.2, 0, 0.8], "values": [5, 9, 1]},
            stats.rv_discrete(values=([1, 5], [0.8, 0.2])),
        ),
    ],
)
def test_further_distributions_equal_scipys(definition, law):
    ours, (mean, variance, skewness, kurtosis) = make("distribution", definition), law.stats(moments="mvsk")
    moments = [ours.expectation(), ours.moment(2), ours.moment(3) / variance**1.5, ours.moment(4) / variance**2 - 3]
    np.testing.assert_allclose(moments, [mean, variance, skewness, kurtosis], rtol=1e-6, atol=1e-7)
    x = law.ppf(0.3)
    assert ours.quantile(0.3) == pytest.approx(x)
    assert ours.cdf(x) == pytest.approx(law.cdf(x))
    assert_mean(drawn(definition), mean)
    assert_mean(drawn(definition) <= x, law.cdf(x))


@pytest.mark.parametrize("g", [0, 0.02, 0.5])
def test_the_moments_of_g_and_h_equal_their_integrals(g):
    ours = make("distribution", {"name": "g_and_h", "g": g, "h": 0.1})

    def moment(k, about):
        return integrate.quad(
            lambda z: ((np.expm1(g * z) / g if g else z) * np.exp(z * z / 20) - about) ** k * stats.norm.pdf(z), -25, 25
        )[0]

    mean = moment(1, 0)
    assert ours.expectation() == pytest.approx(mean, abs=1e-9)
    assert [ours.moment(k) for k in (2, 3, 4)] == pytest.approx([moment(k, mean) for k in (2, 3, 4)], abs=1e-7)


def test_the_multivariate_normal():
    covariance = [[4, 1, 0], [1, 1, -0.5], [0, -0.5, 2]]
    definition = {
        "name": "multivariate_normal",
        "mean": [1, 2, 3],
        "covariance": covariance,
        "columns": ["a", "b", "c"],
    }
    (sample,) = drawn(definition) - np.array([[1], [2], [3]])
    for i, j in zip(*np.triu_indices(3), strict=True):
        assert_mean(sample[i] * sample[j], covariance[i][j])
    assert truth({"name": "kendall", "x": "b", "y": "a"}, definition) == (pytest.approx(1 / 3), None)
    assert truth({"name": "quantile", "p": 0.975, "column": "a"}, definition)[0] == pytest.approx(1 + 2 * 1.959964)


def test_statistics_of_different_columns_see_one_sample_and_can_be_paired():
    statistics = [{"name": "mean", "column": name, "label": name} for name in "xy"]
    results = run(n=9, statistic=statistics, distributions=table(x="normal", y="x + 2"), methods={"estimator": "plain"})
    (row,) = results.difference("y", "x", "mean_estimate").itertuples()
    assert (row.method, row.difference, row.mcse) == ("plain", pytest.approx(2), pytest.approx(0, abs=1e-12))


def test_an_error_from_scipy_without_a_location_leaves_the_true_coefficients_exact():
    columns = table(x="normal", e="gumbel_r", y="2x + e")
    for term, expected in (("x", 2), ("intercept", np.euler_gamma)):
        coefficient = {"name": "coefficient", "model": "y ~ x", "term": term}
        assert truth(coefficient, columns) == (pytest.approx(expected), None)
