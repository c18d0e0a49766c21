"""What an analysis in R returns is read as R itself reports it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import in_r, needs_r, write

import bootstudy
from bootstudy.methods.analyses.reading import Reader
from bootstudy.methods.analyses.terms import Question
from bootstudy.user_code.calling import captured_warnings
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction

pytestmark = needs_r()
COLUMNS = ["estimate", "standard_error", "df", "p_value", "lower", "upper"]
READ = 'data <- read.csv("data.csv", stringsAsFactors = TRUE)\n'
# The numbers of COLUMNS from those of a summary, at the level 0.9. Without degrees of freedom, df is NA.
WALD = """
wald <- function(b, se, df, p) {
  reach <- se * if (is.na(df)) qnorm(0.95) else qt(0.95, df)
  c(b, se, df, p, b - reach, b + reach)
}
"""


@pytest.fixture
def data(rng):
    school = np.repeat(np.arange(8), 6)
    x = rng.normal(size=48)
    y = 0.3 * x + rng.normal(size=8)[school] + rng.normal(size=48)
    frame = pd.DataFrame({"x": x, "y": y, "school": school, "arm": ["a", "b"] * 24, "count": rng.poisson(3, 48)})
    frame = frame.assign(time=rng.exponential(np.exp(-0.3 * x)), event=rng.random(48) < 0.8, v=rng.uniform(0.1, 1, 48))
    frame.astype({"event": int}).to_csv("data.csv", index=False)


def case(fit, expected, term="x", packages=()):
    marks = [needs_r(*packages), pytest.mark.slow] if packages else []
    return pytest.param(fit, term, expected, id=fit[:50], marks=marks)


IMPUTED = "mice::pool(with(mice::mice(transform(data[1:2], x = replace(x, 1:12, NA)), seed = 1, printFlag = FALSE), lm(y ~ x)))"  # noqa: E501
MEDIATION = "lavaan::sem('y ~ b*x + v \\n x ~ a*v \\n indirect := a*b', data)"
OF_LAVAAN = "with(subset(lavaan::parameterEstimates(fit, level = 0.9), {}), c(est, se, NA, pvalue, ci.lower, ci.upper))"


@pytest.mark.usefixtures("data", "in_process")
@pytest.mark.parametrize(
    ("fit", "term", "expected"),
    [
        case("lm(y ~ x + arm, data)", "c(s[3, 1:2], 45, s[3, 4], confint(fit, 3, 0.9))", "arm[b]"),
        case("glm(count ~ x, poisson, data)", "c(s[2, 1:2], NA, s[2, 4], confint.default(fit, 2, 0.9))", None),
        case("glm(count ~ x, quasipoisson, data)", "wald(s[1, 1], s[1, 2], 46, s[1, 4])", "intercept"),
        case("coef(summary(lm(y ~ x, data)))", "wald(fit[2, 1], fit[2, 2], 46, fit[2, 4])"),
        case("coef(summary(lm(y ~ x, data)))[2, ]", "wald(fit[1], fit[2], 46, fit[4])", None),
        case("anova(lm(y ~ 1, data), lm(y ~ x + arm, data))", "c(NA, NA, NA, fit[2, 'Pr(>F)'], NA, NA)", None),
        case("anova(lm(y ~ x + arm, data))", "c(NA, NA, NA, fit['arm', 'Pr(>F)'], NA, NA)", "arm"),
        case("nls(y ~ a + x0 * x, data, list(a = 0, x0 = 1))", "wald(s[2, 1], s[2, 2], 46, s[2, 4])", "x0"),
        case(
            "t.test(y ~ arm, data)",
            "with(fit, c(-diff(estimate), stderr, parameter, p.value, t.test(y ~ arm, data, conf.level = 0.9)$conf.int))",  # noqa: E501
            None,
        ),
        case("cor.test(data$x, data$y, conf.level = 0.9)", "with(fit, c(estimate, NA, 46, p.value, conf.int))", None),
        case(
            "survival::coxph(survival::Surv(time, event) ~ x, data)",
            "c(s[1, c(1, 3)], NA, s[1, 5], confint(fit, 1, 0.9))",
            packages=["survival"],
        ),
        case(
            "survival::coxph(survival::Surv(time, event) ~ x + arm, data, cluster = school)",
            "c(s[1, c('coef', 'robust se')], NA, s[1, 6], confint(fit, 1, 0.9))",
            packages=["survival"],
        ),
        case(
            "survival::survreg(survival::Surv(time, event) ~ x, data)",
            "c(summary(fit)$table[2, 1:2], NA, summary(fit)$table[2, 4], confint(fit, 2, 0.9))",
            packages=["survival"],
        ),
        case(
            "survival::survreg(survival::Surv(time, event) ~ x, data, robust = TRUE)",
            "c(summary(fit)$table[2, 1:2], NA, summary(fit)$table[2, 'p'], confint(fit, 2, 0.9))",
            packages=["survival"],
        ),
        case(
            "survival::survdiff(survival::Surv(time, event) ~ school + survival::strata(arm), data)",
            "c(NA, NA, NA, 1 - pchisq(fit$chisq, length(fit$n) - 1), NA, NA)",
            None,
            packages=["survival"],
        ),
        case(
            "nlme::gls(y ~ x, data)",
            "c(s[2, 1:2], 46, s[2, 4], nlme::intervals(fit, 0.9)$coef[2, c(1, 3)])",
            packages=["nlme"],
        ),
        case(
            "mgcv::gam(y ~ x + s(v), data = data)",
            "with(summary(fit), wald(p.coeff[2], se[2], residual.df, p.pv[2]))",
            packages=["mgcv"],
        ),
        case(
            "lme4::lmer(y ~ x + (1 | school), data)",
            "c(s[2, 1:2], NA, 2 * pnorm(-abs(s[2, 3])), confint(fit, 'x', 0.9, method = 'Wald'))",
            packages=["lme4"],
        ),
        case(
            "lme4::glmer(count ~ x + (1 | school), data, poisson)",
            "wald(s[2, 1], s[2, 2], NA, s[2, 4])",
            packages=["lme4"],
        ),
        case(
            "lmerTest::lmer(y ~ x + (1 | school), data)",
            "with(lmerTest::contest1D(fit, 0:1, confint = TRUE, level = 0.9), c(s[2, c(1:3, 5)], lower, upper))",
            packages=["lmerTest"],
        ),
        case(
            "nlme::lme(y ~ x, data, ~ 1 | school)",
            "c(unlist(s[2, c(1:3, 5)]), nlme::intervals(fit, 0.9)$fixed[2, c(1, 3)])",
            packages=["nlme"],
        ),
        case(
            IMPUTED,
            "unlist(summary(fit, conf.int = TRUE, conf.level = 0.9)[2, c(2, 3, 5:8)])",
            packages=["mice"],
        ),
        case(
            "metafor::rma(y, v, data = data, level = 90)",
            "with(fit, c(beta, se, NA, pval, ci.lb, ci.ub))",
            None,
            packages=["metafor"],
        ),
        case(
            "metafor::rma(y, v, mods = ~x, data = data, test = 'knha', level = 90)",
            "with(fit, c(beta[2], se[2], 46, pval[2], ci.lb[2], ci.ub[2]))",
            packages=["metafor"],
        ),
        case(MEDIATION, OF_LAVAAN.format("label == 'indirect'"), "indirect", packages=["lavaan"]),
        case(MEDIATION, OF_LAVAAN.format("label == 'b'"), "y ~ x", packages=["lavaan"]),
        case(MEDIATION, OF_LAVAAN.format("label == 'a'"), "a", packages=["lavaan"]),
        case(
            "lavaan::sem('y ~ x', data, group = 'arm')",
            OF_LAVAAN.format("op == '~' & group == 2"),
            "y~x.g2",
            packages=["lavaan"],
        ),
    ],
)
def test_a_fit_has_the_numbers_of_its_own_summary(fit, term, expected):
    write(Path("fits.R"), f"fitted <- function(data) {fit}")
    analysis = {"name": "fits.R:fitted"} | ({"term": term} if term else {})
    ours = bootstudy.apply("data.csv", analysis=analysis, level=0.9, seed=1).reindex(columns=COLUMNS)
    theirs = in_r(f"{READ}{WALD}fit <- {fit}\ns <- try(coef(summary(fit)), silent = TRUE)\n{expected}")
    np.testing.assert_allclose(ours.to_numpy(float)[0], theirs, rtol=1e-6)


@pytest.fixture(scope="module")
def returned(tmp_path_factory):
    """A function that reads the value of some code as an analysis would, for one term or for none."""
    folder = tmp_path_factory.mktemp("results")
    write(folder / "value.R", "value_of <- function(code) eval(parse(text = code))")
    value_of = UserFunction(Finder(folder).find("value.R:value_of"), {})

    def read(code, term=None, **question):
        role = "one of several" if term else "option"
        reader = Reader(Question(**{"level": 0.95} | question), (term,) if term else (), role)
        ((names, numbers),) = reader.read(value_of(code), rows=10)
        return dict(zip(names, numbers, strict=True))

    return read


@pytest.mark.parametrize(
    "code",
    [
        "list(estimate = 1, se = 2)",
        "c(estimate = 1, se = 2)",
        "list(estimate = c(x = 1), se = matrix(2), remark = 'fine')",
        "data.frame(estimate = 1L, std.error = 2, method = 'ols')",
        "cbind(estimate = 1, se = 2)",
    ],
)
def test_the_forms_of_one_estimate(returned, code):
    assert returned(code) == {"estimate": 1, "standard_error": 2}


@pytest.mark.parametrize(
    "code",
    [
        "data.frame(term = c('a', 'b'), estimate = c(0, 1), std.error = c(5, 2))",
        "data.frame(term = factor(c('b', 'a')), estimate = c(1, 0), se = c(2, 5))",
        "data.frame(estimate = 0:1, se = c(5, 2), row.names = c('a', 'b'))",
        "cbind(estimate = c(a = 0, b = 1), se = c(5, 2))",
        "list(term = c('a', 'b'), estimate = 0:1, se = c(5, 2))",
        "list(estimate = c(a = 0, b = 1), se = c(a = 5, b = 2))",
        "list(a = c(estimate = 0), b = list(estimate = c(x = 1), se = 2))",
    ],
)
def test_the_forms_of_a_row_for_each_term(returned, code):
    assert returned(code, "b") == {"estimate": 1, "standard_error": 2}


@pytest.mark.parametrize(
    "limits", ["c(1, 2)", "c('2.5 %' = 1, '97.5 %' = 2)", "rbind(x = c('2.5 %' = 1, '97.5 %' = 2))"]
)
def test_a_pair_of_limits_may_have_the_names_that_confint_gives(returned, limits):
    assert returned(f"list(ci = {limits})") == {"lower": 1, "upper": 2}


@pytest.mark.parametrize("code", ["list(ci.lb = 1, ci.ub = 2)", "c(LCL = 1, UCL = 2)", "cbind(lwr = 1, upr = 2)"])
def test_limits_may_have_the_names_of_other_packages(returned, code):
    assert returned(code) == {"lower": 1, "upper": 2}


@pytest.mark.parametrize(
    "fit",
    [
        "lm(dist ~ constant, data)",
        "glm(dist ~ constant, poisson, data)",
        pytest.param("lme4::lmer(dist ~ constant + (1 | speed), data)", marks=[needs_r("lme4"), pytest.mark.slow]),
        pytest.param(
            "metafor::rma(dist, speed, mods = ~constant, data = data)", marks=[needs_r("metafor"), pytest.mark.slow]
        ),
    ],
)
def test_the_intercept_is_not_taken_for_a_slope_that_cannot_be_estimated(returned, fit):
    with captured_warnings():
        assert np.isnan(returned(f"data <- transform(cars, constant = 1); {fit}")["estimate"])


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("data.frame(estimate = 1, conf.low = 0, conf.high = 2)", True),
        ("list(a = c(estimate = 1, ci.lb = 0, ci.ub = 2))", True),
        ("list(ci = c(0, 2))", True),
        ("list(estimate = 1, zval = 2, ci.lb = 0, ci.ub = 2)", True),
        ("list(ci = t.test(1:9, conf.level = 0.8)$conf.int)", False),
        ("list(estimate = 1, se = 2)", False),
        ("lm(dist ~ speed, cars)", False),
    ],
)
def test_limits_of_an_unknown_level_give_a_warning(returned, code, warns):
    with captured_warnings() as warnings:
        returned(code, level=0.8, knows_level=False)
    assert len(warnings) == warns


def test_a_test_of_another_null_value_gives_a_warning(returned):
    with captured_warnings() as warnings:
        returned("var.test(cars$speed, cars$dist)", null_value=1, knows_null_value=False)
        assert warnings == []
        returned("var.test(cars$speed, cars$dist)", knows_null_value=False)
        returned("wilcox.test(1:9)", null_value=2, knows_null_value=False)
    assert warnings == [
        "Warning in R: the p-value tests 1, but `null_value` is 0",
        "Warning in R: the p-value tests 0, but `null_value` is 2",
    ]


@pytest.mark.usefixtures("in_process")
@pytest.mark.filterwarnings("ignore:.*failed")
def test_an_interval_is_read_by_its_names_and_at_its_level():
    write(
        Path("own.R"),
        """
        reversed <- function(x) c(upper = 2, lower = 1)
        at_level <- function(x, level) t.test(x, conf.level = level)$conf.int
        at_95 <- function(x) t.test(x)$conf.int
        no_limits <- function(x) list(estimate = 1, se = 2)
        no_limits_in_vector <- function(x) c(estimate = 1, se = 2)
    """,
    )
    names = ["reversed", "at_level", "at_95", "no_limits", "no_limits_in_vector"]
    rows = bootstudy.apply([1.0, 2.0, 4.0], interval=[*(f"own.R:{name}" for name in names), "t"], level=0.8, seed=1)
    limits = rows[["lower", "upper"]].to_numpy()
    np.testing.assert_allclose(limits[:2], [[1, 2], limits[-1]])
    assert "has the level 0.95, and the study 0.8" in rows["failure"][2]
    assert rows["failure"][3:5].str.contains("estimate, se, and no limits").all()


def test_a_vector_with_a_t_value_keeps_its_own_limits(returned):
    numbers = returned("c(estimate = 1, se = 0.5, tval = 2, pval = 0.1, ci.lb = -0.3, ci.ub = 2.3)")
    assert (numbers["lower"], numbers["upper"]) == (-0.3, 2.3)


def test_the_t_tests_of_metafor_show_their_degrees_of_freedom(returned):
    assert returned("c(estimate = 1, se = 0.5, tval = 2, pval = 2 * pt(-2, 5))")["df"] == 5


def test_a_test_may_leave_a_name_on_its_p_value_or_its_decision(returned):
    assert returned("c(x = 0.2)", is_test=True) == {"p_value": 0.2}
    assert returned("c(x = 0.01) < 0.05", is_test=True) == {"rejected": 1}


def test_a_name_that_c_has_joined_gives_a_warning(returned):
    with captured_warnings() as warnings:
        assert "estimate" not in returned("c(estimate = c(x = 1), se = 2)")
    assert "`estimate.x` is not read as `estimate`" in warnings[0]


def test_a_fit_does_not_lend_its_test_of_0_to_another_null_value(returned):
    assert "p_value" in returned("lm(dist ~ speed, cars)")
    assert "p_value" not in returned("lm(dist ~ speed, cars)", null_value=4)
    assert "p_value" not in returned("t.test(cars$speed)", null_value=15, knows_null_value=False)
    assert "p_value" in returned("t.test(cars$speed, mu = 15)", null_value=15, knows_null_value=False)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("NULL", "it returned nothing"),
        ("c(1, 2)", "it returned 2 values"),
        ("'0.5'", "not a str"),
        ("letters", "it returned a factor or text of length 26"),
        ("mean", "it returned a function"),
        ("density(cars$speed)", "it returned an object of the class density"),
        ("list(estimate = 1, 2)", "entry 2 has no name"),
        ("c(estimate = 1, estimate = 2)", "several entries are called estimate"),
        ("list(estimate = 1, fit = lm(dist ~ speed, cars))", "`fit` must be one real number, not a fitted model"),
        ("list(estimate = c(a = 0, b = 1), se = c(b = 2, a = 5))", "the names in `se` are b, a"),
        ("cars", "a data frame of 50 rows"),
        ("lm(mpg ~ wt + hp, mtcars)", "choose with `term` from .Intercept., wt, hp"),
        ("binom.test(3, 10, conf.level = 0.9)", "has the level 0.9, and the study 0.95"),
        ("list(ci = t.test(1:9, conf.level = 0.9)$conf.int)", "has the level 0.9, and the study 0.95"),
        ("confint(lm(dist ~ 1, cars), level = 0.9)", "has the level 0.9, and the study 0.95"),
    ],
)
def test_a_result_that_cannot_be_read_is_named(returned, code, message):
    with pytest.raises(TypeError, match=message):
        returned(code)


def test_a_fit_that_did_not_converge_is_a_failure(returned):
    with pytest.raises(ArithmeticError, match="did not converge"):
        returned("glm(am ~ wt, binomial, mtcars, control = list(maxit = 1))")
