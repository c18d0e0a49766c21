"""The fits and tests of Python's packages are read as their own summaries give them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import bootstudy
from bootstudy import StudyWarning

# The packages warn of their own use of pandas.
pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("ignore")]
other_packages = pytest.mark.other_packages
COLUMNS = ["estimate", "standard_error", "p_value", "lower", "upper"]
OF_LIFELINES = ["coef", "se(coef)", "p", "coef lower 90%", "coef upper 90%"]


@pytest.fixture
def data(rng):
    school = np.repeat(np.arange(10), 6)
    z, w = rng.normal(size=(2, 60))
    x = z + rng.normal(size=60)
    frame = pd.DataFrame({"x": x, "z": z, "w": w, "school": school, "year": np.tile(np.arange(6), 10)})
    return frame.assign(
        y=0.2 * x + 2 * rng.normal(size=10)[school] + 1.5 * rng.normal(size=60),
        time=rng.exponential(np.exp(-0.3 * x)),
        event=(rng.random(60) < 0.8).astype(int),
        visits=rng.poisson(3, 60),
        arm=["a", "b", "c"] * 20,
    )


def read(result, term=None, **options):
    """The row of an analysis that returns this result, at the level 0.9."""
    analysis = {"name": lambda x: result} | ({"term": term} if term else {}) | options
    return bootstudy.apply([1.0, 2.0, 4.0], analysis=analysis, level=0.9, seed=1).iloc[0]


def assert_row(row, expected, df=None, atol=1e-9):
    np.testing.assert_allclose(row[COLUMNS].to_numpy(float), np.array(expected, float), rtol=1e-7, atol=atol)
    assert row.get("df") == df


def test_a_mixed_model_of_statsmodels(data):
    fit = smf.mixedlm("y ~ x", data, groups="school").fit()
    printed = fit.summary(alpha=0.1).tables[1]
    assert_row(read(fit), printed.loc["x"].iloc[[0, 1, 3, 4, 5]], atol=5e-4)
    variance = read(fit, "school Var")
    assert variance["estimate"] == pytest.approx(float(printed.loc["school Var", "Coef."]), abs=5e-4)
    assert "p_value" not in variance


@pytest.mark.parametrize("cov_type", ["robust", "naive", "bias_reduced"])
def test_gee_of_statsmodels(data, cov_type):
    fit = smf.gee("y ~ x", "school", data).fit(cov_type=cov_type)
    _, estimate, error, _, p_value, lower, upper = fit.summary(alpha=0.1).tables[1].data[2]
    assert_row(read(fit), [estimate, error, p_value, lower, upper], atol=5e-4)


@other_packages
class TestLifelines:
    @pytest.mark.parametrize("options", [{}, {"cluster_col": "school"}])
    def test_cox(self, data, options):
        from lifelines import CoxPHFitter

        def fit(alpha):
            return CoxPHFitter(alpha=alpha).fit(data, "time", "event", formula="x + arm", **options)

        assert_row(read(fit(0.05), "arm[b]"), fit(0.1).summary.loc["arm[T.b]", OF_LIFELINES])

    def test_a_model_with_several_parameters(self, data):
        from lifelines import WeibullAFTFitter

        fit = WeibullAFTFitter(alpha=0.1).fit(data, "time", "event", formula="x")
        assert_row(read(fit), fit.summary.loc[("lambda_", "x"), OF_LIFELINES])
        assert_row(read(fit, "rho_:Intercept"), fit.summary.loc[("rho_", "Intercept"), OF_LIFELINES])

    def test_a_distribution_and_a_test(self, data):
        from lifelines import WeibullFitter
        from lifelines.statistics import multivariate_logrank_test

        fit = WeibullFitter(alpha=0.1).fit(data["time"], data["event"])
        assert_row(read(fit, "rho_", null_value=1), fit.summary.loc["rho_", OF_LIFELINES])
        test = multivariate_logrank_test(data["time"], data["arm"], data["event"])
        assert read(test)["p_value"] == test.summary["p"].item()


@other_packages
class TestLinearmodels:
    @staticmethod
    def summary_of(fit):
        return [fit.params["x"], fit.std_errors["x"], fit.pvalues["x"], *fit.conf_int(0.9).loc["x"]]

    @pytest.mark.parametrize(("debiased", "df"), [(True, 49), (False, None)])
    def test_a_panel(self, data, debiased, df):
        from linearmodels import PanelOLS

        model = PanelOLS.from_formula("y ~ 1 + x + EntityEffects", data.set_index(["school", "year"]))
        fit = model.fit(cov_type="clustered", cluster_entity=True, debiased=debiased)
        assert_row(read(fit), self.summary_of(fit), df)

    def test_instruments(self, data):
        from linearmodels import IV2SLS

        fit = IV2SLS.from_formula("y ~ 1 + w + [x ~ z]", data).fit(debiased=True)
        assert_row(read(fit, "x"), self.summary_of(fit), 57)
        assert read(fit.wu_hausman())["p_value"] == fit.wu_hausman().pval
        t = (fit.params["x"] - 1) / fit.std_errors["x"]
        assert read(fit, "x", null_value=1)["p_value"] == pytest.approx(2 * stats.t.sf(abs(t), 57))


@other_packages
@pytest.mark.parametrize(("function", "model", "df"), [("feols", "y ~ x | year", 9), ("fepois", "visits ~ x", None)])
def test_pyfixest(data, function, model, df):
    import pyfixest

    fit = getattr(pyfixest, function)(model, data, vcov={"CRV1": "school"})
    expected = fit.tidy(alpha=0.1).loc["x"].iloc[[0, 1, 3, 4, 5]]
    fit.tidy()  # which leaves its intervals at 95%
    assert_row(read(fit), expected, df)


@other_packages
def test_the_intercept_is_not_taken_for_a_slope_that_pyfixest_has_dropped(data):
    import pyfixest

    assert "unknown term 'constant'" in read(pyfixest.feols("y ~ constant", data.assign(constant=1.0)))["failure"]


@other_packages
class TestPingouin:
    @pytest.fixture
    def pingouin(self):
        import pingouin

        yield pingouin
        pingouin.set_default_options()

    def test_tests(self, pingouin, data):
        welch = pingouin.ttest(data["x"], data["y"], correction=True, confidence=0.9)
        expected = stats.ttest_ind(data["x"], data["y"], equal_var=False)
        row = read(welch)[["p_value", "df", "lower", "upper"]].to_numpy(float)
        np.testing.assert_allclose(row, [expected.pvalue, expected.df, *expected.confidence_interval(0.9)])
        for test in (pingouin.mwu(data["x"], data["y"]), pingouin.welch_anova(data, "y", "arm")):
            assert read(test)["p_value"] == test.filter(regex="^p.(val|unc)").iloc[0, 0]
        two_way = pingouin.anova(data, "y", ["arm", "event"])
        assert read(two_way, "event")["p_value"] == two_way.filter(regex="^p.unc").iloc[1, 0]

    def test_a_regression_at_any_level(self, pingouin, data):
        expected = pingouin.linear_regression(data[["x", "w"]], data["y"], alpha=0.1).iloc[1, [1, 2, 4, 7, 8]]
        at_95 = pingouin.linear_regression(data[["x", "w"]], data["y"])
        assert_row(read(at_95.query("names == 'x'"), "x"), expected, 57)

    def test_a_level_that_the_heading_rounds_and_another_null_value(self, pingouin, data):
        result = pingouin.ttest(data["x"], 0, confidence=0.975)
        analysis = {"name": lambda x: result, "null_value": 5}
        row = bootstudy.apply([1.0, 2.0, 4.0], analysis=analysis, level=0.975, seed=1).iloc[0]
        expected = stats.ttest_1samp(data["x"], 0).confidence_interval(0.975)
        np.testing.assert_allclose(row[["lower", "upper"]].to_numpy(float), expected)
        assert "p_value" not in row

    def test_an_interval_that_is_rounded_or_at_another_level_is_not_used(self, pingouin, data):
        with pytest.warns(StudyWarning, match="rounds its 95% interval"):
            row = read(pingouin.corr(data["x"], data["y"]))
        assert np.isnan(row["lower"])
        assert row["estimate"] == pytest.approx(data["x"].corr(data["y"]))
        pingouin.options["round.column.CI95"] = None
        assert "has the level 0.95, and the study 0.9" in read(pingouin.corr(data["x"], data["y"]))["failure"]
