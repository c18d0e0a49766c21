"""A function in R serves as each kind, and gives what its twin in Python or the built-in gives."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_near, in_r, needs_r, number, run, write
from scipy import stats

import bootstudy
from bootstudy import InputError

pytestmark = [needs_r(), pytest.mark.usefixtures("in_process")]
SMALL = {"n": 12, "replications": 70, "resamples": 39, "distributions": "exponential"}
TRIAL = {
    "name": "table",
    "clusters": 3,
    "columns": {
        "arm": {"name": "categorical", "values": ["placebo", "drug"]},
        "z": {"name": "normal", "count": 2},
        "y": "normal",
    },
}
NO_TRUTH = {"label": "any", "truth": 0}


def outcomes(results, columns):
    """The columns of each method's replications, none of which may have failed."""
    rows = results.replicates()
    assert rows["failure"].dropna().tolist() == []
    return [of_method[columns].to_numpy() for _, of_method in rows.groupby("method", sort=False, observed=True)]


def holds(condition, parameters="data", **spec):
    """Whether a condition in R holds for what an analysis with these parameters gets, in every replication."""
    write(Path("check.R"), f"check <- function({parameters}) list(estimate = as.numeric({condition}))")
    spec = SMALL | {"replications": 5, "statistic": NO_TRUTH, "methods": {"analysis": "check.R:check"}} | spec
    del spec["resamples"]
    (estimates,) = outcomes(run(**spec), "estimate")
    return estimates.tolist() == [1] * 5


def test_each_kind_of_method_agrees_with_its_twin():
    write(
        Path("own.R"),
        """
        corrected <- function(estimate, replicates) 2 * estimate - mean(replicates)
        error <- function(x, n) sd(x) / sqrt(n)
        limits <- function(x, level) t.test(x, conf.level = level)$conf.int
        named <- function(roots, estimate) list(upper = estimate - min(roots), lower = estimate - max(roots))
        student <- function(x, null_value) t.test(x, mu = null_value)
        half <- function(x, roots, statistic) 6 + (sd(roots(6)) > sd(roots(9))) + (statistic(x[1:3]) > 1)
        long <- function(x) 2 + (x[1] > 1)
    """,
    )
    write(
        Path("own.py"),
        """
        def corrected(estimate, replicates): return 2 * estimate - replicates.mean()
        def error(x, n): return x.std(ddof=1) / n**0.5
        def named(roots, estimate): return estimate - roots.max(), estimate - roots.min()
        def half(x, roots, statistic): return 6 + (roots(6).std() > roots(9).std()) + (statistic(x[:3]) > 1)
        def long(x): return 2 + (x[0] > 1)
    """,
    )
    for of_r, twin, columns in [
        ({"estimator": "own.R:corrected"}, {"estimator": "own.py:corrected"}, ["estimate"]),
        ({"standard_error": "own.R:error"}, {"standard_error": "own.py:error"}, ["standard_error"]),
        ({"interval": "own.R:limits"}, {"interval": "t"}, ["lower", "upper"]),
        ({"interval": "own.R:named"}, {"interval": "own.py:named"}, ["lower", "upper"]),
        ({"test": "own.R:student"}, {"test": "t"}, ["p_value"]),
        ({"interval": "basic", "m": "own.R:half"}, {"interval": "basic", "m": "own.py:half"}, ["m", "upper"]),
    ]:
        methods = [of_r | {"label": "r"}, twin | {"label": "twin"}]
        np.testing.assert_allclose(*outcomes(run(**SMALL, methods=methods), columns), rtol=1e-9, err_msg=str(of_r))


@pytest.mark.slow
def test_a_block_length_agrees_with_the_fixed_one():
    write(Path("own.R"), "three <- function(x) 3")
    methods = [
        {"interval": "basic", "scheme": {"name": "circular_block", "block": block}, "label": str(block)}
        for block in ("own.R:three", 3)
    ]
    ours, fixed = (number(run(**SMALL | {"replications": 500}, methods=one), "mean_length") for one in methods)
    assert_near(ours, fixed.value, fixed.mcse)


def test_a_statistic_gives_the_limits_of_the_built_in_one_even_inside_a_rule_in_the_same_file():
    write(
        Path("own.R"),
        """
        middle <- function(x) quantile(x, 0.5)
        steady <- function(roots) { before <- .Random.seed; roots(6); if (identical(before, .Random.seed)) 8 else 0 }
    """,
    )
    method = {"interval": "basic", "m": "own.R:steady", "tau": "n^0.5"}
    ours, built_in = (
        outcomes(run(**SMALL, statistic={"name": name, "truth": 0.7}, methods=method), ["lower", "upper", "m"])
        for name in ("own.R:middle", "median")
    )
    np.testing.assert_allclose(ours, built_in)


@pytest.mark.slow
def test_a_sampler_and_both_forms_of_a_scheme_have_the_theoretical_variance():
    write(
        Path("own.R"),
        """
        draw <- function(size, sd) rnorm(size, sd = sd)
        rows <- function(n) ceiling(n * runif(n))
        values <- function(x, rng) sample(x, replace = TRUE)
    """,
    )
    results = run(
        n=4,
        replications=600,
        resamples=20,
        distributions={"wide": {"name": "own.R:draw", "sd": 2}},
        statistic={"name": "mean", "truth": 0},
        methods={"standard_error": "bootstrap", "scheme": ["own.R:rows", "own.R:values"]},
    )
    for columns in outcomes(results, ["estimate", "standard_error"]):
        estimates, errors = columns.T
        assert stats.kstest(estimates, "norm").pvalue > 1e-4
        assert abs(np.mean(errors**2) - 3 / 4) < 4 * stats.sem(errors**2)


@pytest.mark.parametrize(
    ("parameters", "condition"),
    [
        ("data", "is.data.frame(data) && identical(names(data), c('arm', 'z1', 'z2', 'y', 'cluster'))"),
        ("dat", "nrow(dat) == 36 && identical(levels(dat$arm), c('placebo', 'drug'))"),
        ("cluster, y", "identical(cluster, factor(rep(1:12, each = 3)))"),
        ("lambda = 2, z, arm", "lambda == 2 && identical(dim(z), c(36L, 2L)) && is.factor(arm)"),
    ],
)
def test_what_a_function_gets_of_a_table(parameters, condition):
    assert holds(condition, parameters, distributions=TRIAL)


def test_missing_values_groups_and_options_with_dots():
    gaps = {"name": "table", "columns": {"x": "normal", "y": "normal"}, "missing": {"y": 0.9}}
    assert holds("anyNA(y) && !any(is.nan(y))", "x, y", distributions=gaps)
    groups = {"name": "groups", "of": ["normal", "normal"], "sizes": [3, 5]}
    assert holds("identical(lengths(list(...)), c(3L, 5L))", "...", distributions=groups)
    assert holds("na.rm", "x, na.rm = FALSE", methods={"analysis": "check.R:check", "na.rm": True})


def test_the_factors_and_logical_columns_of_a_sampler_stay_what_they_are():
    write(
        Path("draw.R"),
        """
        draw <- function(n) data.frame(
          y = rnorm(n), dose = factor(rep(c(10, 5, 20), n / 3), c(20, 5, 10)), is_old = runif(n) < 0.5,
          site = rep(c("west", "east"), n / 2)
        )
    """,
    )
    condition = """
        identical(data$dose, factor(rep(c(10, 5, 20), 4), c(20, 5, 10))) && is.logical(data$is_old) &&
        identical(levels(data$site), c("east", "west"))
    """
    assert holds(condition, distributions="draw.R:draw")
    assert holds("is.factor(g) && is.logical(old)", "v, g, old, w", distributions="draw.R:draw")


def test_the_groups_of_a_sampler_are_in_the_order_of_its_levels():
    write(
        Path("draw.R"),
        """
        draw <- function(n) data.frame(y = c(rnorm(n), rnorm(n, 50)), arm = factor(rep(1:2, each = n), 2:1))
        apart <- function(n) list(high = rnorm(n, 50), low = rnorm(2 * n))
    """,
    )
    for sampler in ({"name": "draw.R:draw", "group": "arm"}, {"name": "draw.R:apart", "paired": False}):
        assert holds("mean(a) > mean(b) + 40", "a, b", distributions={"d": sampler})


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        ({"name": "own.R:plain", "compile": True}, "plain cannot have `compile`"),
        ({"name": "own.R:stacked"}, "stacked cannot have `axis`"),
        ({"name": "own.R:random"}, "a statistic must not be random"),
    ],
)
def test_what_a_statistic_in_r_cannot_do_is_refused_by_name(statistic, message):
    write(
        Path("own.R"),
        """
        plain <- function(x) mean(x)
        stacked <- function(x, axis) mean(x)
        random <- function(x) mean(x) + runif(1)
    """,
    )
    with pytest.raises(InputError, match=message):
        bootstudy.Study(**SMALL, statistic=statistic | {"truth": 1}, methods={"interval": "basic"})


TYPED = """
typed <- function(n) data.frame(
  y = rnorm(n),
  arm = factor(rep_len(c("drug", "placebo"), n), c("placebo", "drug")),
  dose = ordered(rep_len(c(10, 2, 5), n)),
  ok = rep_len(c(TRUE, FALSE, FALSE), n)
)
coded <- function(n) data.frame(y = rnorm(n), arm = C(gl(2, n / 2), contr.sum))
"""
HAS_ITS_TYPES = """
identical(levels(data$arm), c("placebo", "drug")) && !is.ordered(data$arm) &&
  identical(levels(data$dose), c("2", "5", "10")) && is.ordered(data$dose) && is.logical(data$ok)
"""


def first_level_is_placebo(data):
    return {"estimate": float(data["arm"].cat.categories[0] == "placebo" and data["dose"].cat.ordered)}


@pytest.mark.parametrize(
    "distribution", ["own.R:typed", {"name": "data", "file": "typed.rds", "column": ["y", "arm", "dose", "ok"]}]
)
def test_the_columns_of_a_sampler_or_a_file_keep_their_types_in_both_languages(distribution):
    write(Path("own.R"), TYPED)
    in_r('source("own.R"); saveRDS(typed(30), "typed.rds"); 1')
    assert holds(HAS_ITS_TYPES, distributions=distribution)
    in_python = {"analysis": first_level_is_placebo}
    results = run(n=30, replications=2, distributions=distribution, statistic=NO_TRUTH, methods=in_python)
    assert results.replicates()["estimate"].tolist() == [1, 1]


@pytest.mark.parametrize("options", [{}, {"rows": "1-24"}])
def test_own_data_give_the_coefficient_that_r_gives(options):
    write(Path("own.R"), TYPED + "fit <- function(data) lm(y ~ arm + dose + ok, data)")
    rows = 24 if options else 30
    expected = in_r(f'source("own.R"); d <- typed(30); saveRDS(d, "typed.rds"); coef(fit(d[1:{rows}, ]))[2:3]')
    analyses = [{"name": "own.R:fit", "term": term} for term in ("armdrug", "dose.L")]
    np.testing.assert_allclose(bootstudy.apply("typed.rds", analysis=analyses, **options)["estimate"], expected)


def test_contrasts_that_would_be_lost_are_refused():
    write(Path("own.R"), TYPED)
    with pytest.raises(InputError, match="contrasts would be lost"):
        holds("TRUE", distributions="own.R:coded")
