"""Comparisons of groups and pairs, against SciPy, statsmodels and theory."""

import json
import math

import numpy as np
import pytest
from helpers import CHECKS, GROUPS, applied, assert_near, bound, drawn, number, outcomes, run, truth_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.methods.intervals.bootstrap import Bca
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.rearranging import Relabelling
from bootstudy.resampling.schemes.rows import Dependent, Iid, Subsample
from bootstudy.running.own_data.apply import analyse
from bootstudy.statistics.base import Statistic

REFERENCE = json.loads((CHECKS / "groups.json").read_text())
MOUSE, DARWIN = ((REFERENCE["data"][name]["x"], REFERENCE["data"][name]["y"]) for name in ("mouse", "darwin"))
SIDES = {
    "greater": {"side": "right"},
    "less": {"side": "left"},
    "two_sided_doubled": {"two_sided": "equal_tail"},
    "two_sided_absolute": {},
}
THREE = ([1, 2, 4, 7], [3, 5, 6, 10, 16], [8, 9, 9, 11, 12, 14])


def ours(name):
    data, what, *rest = name.split(".", 2)
    source = (CHECKS / "mouse.csv",) if data == "mouse" else (DARWIN,)
    how, detail = {"group": "group"} if data == "mouse" else {"paired": True}, "".join(rest)
    kind, _, level = detail.rpartition("_")
    if what == "difference":
        return applied(*source, **how, estimator="plain").estimate
    if detail in SIDES:
        options = SIDES[detail] | {"studentized": what.endswith("studentized"), "resamples": 40_000}
        return applied(*source, **how, test="permutation", **options).p_value
    if what == "bca_acceleration":
        return Bca().acceleration(analyse(*source, None, 1, how).batch)[0]
    if what == "bootstrap":
        row = applied(*source, **how, interval=kind, level=level, resamples=10**6, quantile_rule="linear")
        return [row.lower, row.upper]
    se = {"student": "pooled"}.get(what, what)
    if kind == "interval":
        row = applied(*source, **how, se=se, level=level)
        return [row.lower, row.upper]
    row = applied(*source, **how, test="t", se=se)
    return {"statistic": row.estimate / row.standard_error, "df": row.df, "pvalue": row.p_value}[detail]


@pytest.mark.parametrize("name", [name for name in REFERENCE["checks"] if "ideal" not in name])
def test_reference_values(name):
    check = REFERENCE["checks"][name]
    assert ours(name) == pytest.approx(check["value"], abs=check["tolerance"], rel=0)


def test_the_ideal_bootstrap_standard_error():
    ideal = REFERENCE["checks"]["mouse.bootstrap.ideal_standard_error"]["value"]
    found = applied(MOUSE, standard_error="bootstrap", resamples=10**6).standard_error
    assert found == pytest.approx(ideal, rel=4 / math.sqrt(2e6))


@pytest.mark.parametrize(("scale", "offset"), [(0.1, 0), (1e-12, 0), (0.1, 1e6), (1 / 3, -1e9), (1e15, 0)])
@pytest.mark.parametrize("name", ["mouse.permutation.greater", "darwin.sign_flip.two_sided_absolute"])
def test_ties_survive_rounding(name, scale, offset):
    data = tuple(offset + scale * np.array(one) for one in (MOUSE if "mouse" in name else DARWIN))
    row = applied(data, paired="darwin" in name, test="permutation", resamples=40_000, **SIDES[name.split(".")[2]])
    check = REFERENCE["checks"][name]
    assert (row.arrangements, round(row.p_value * row.arrangements)) == (check["arrangements"], check["count"])


@settings(max_examples=15)
@given(*[st.lists(st.integers(0, 9), min_size=4, max_size=6)] * 2, st.sampled_from(["mean", "median", "variance"]))
def test_exact_p_values_are_those_of_scipy(x, y, of):
    function = {"mean": np.mean, "median": np.median, "variance": lambda v: np.var(v, ddof=1)}[of]
    expected = stats.permutation_test((x, y), lambda a, b: round(function(a) - function(b), 9), alternative="less")
    data = np.array(x) / 10, np.array(y) / 10
    if len({*x, *y}) > 1:
        row = applied(data, {"name": "difference", "of": of}, paired=False, test="permutation", side="left")
        assert row.p_value == pytest.approx(expected.pvalue)


def test_other_arrangements_against_scipy(rng):
    x, y = rng.normal(size=(2, 6))
    exact = {"n_resamples": np.inf, "alternative": "greater"}
    shuffled = stats.permutation_test((x,), lambda a: np.corrcoef(a, y)[0, 1], permutation_type="pairings", **exact)
    assert applied((x, y), "correlation", test="permutation", side="right").p_value == pytest.approx(shuffled.pvalue)
    swapped = stats.permutation_test(
        (x, y), lambda a, b: np.median(a) - np.median(b), permutation_type="samples", **exact
    )
    medians = {"name": "difference", "of": "median"}
    assert applied((x, y), medians, paired=True, test="permutation", side="right").p_value == pytest.approx(
        swapped.pvalue
    )
    flipped = stats.permutation_test((x - 0.3,), np.mean, permutation_type="samples", **exact)
    assert applied(x, test="permutation", side="right", null_value=0.3).p_value == pytest.approx(flipped.pvalue)
    groups = x[:2], x[2:5], y[:3]
    dealt = stats.permutation_test(groups, lambda *g, axis: stats.f_oneway(*g, axis=axis).statistic, **exact)
    assert applied(groups, test="permutation").p_value == pytest.approx(dealt.pvalue)
    shifted = stats.permutation_test((x[:4] - 1, y), lambda a, b: a.mean() - b.mean(), **exact)
    assert applied((x[:4], y), test="permutation", side="right", null_value=1).p_value == pytest.approx(shifted.pvalue)


def test_random_arrangements_approach_the_exact_p_value_and_count_the_observed_one():
    exact = REFERENCE["checks"]["mouse.permutation_studentized.two_sided_absolute"]["value"]
    found = applied(MOUSE, test="permutation", studentized=True, resamples=11_000).p_value
    assert abs(found - exact) < 4 * math.sqrt(exact * (1 - exact) / 11_000)
    assert applied((range(30), range(100, 131)), test="permutation", resamples=99).p_value == 1 / 100


def test_a_permutation_test_has_its_exact_size():
    law = {"name": "groups", "of": "lognormal", "sizes": [7, 12]}
    results = run(n=7, replications=6000, distributions=law, methods={"test": "permutation", "resamples": 39})
    assert_near(number(results, "rejection_rate", statistic=""), 0.05)


def test_too_few_arrangements_draw_a_warning():
    with pytest.warns(StudyWarning, match="only 20 arrangements here, so no p-value is below 0.1"):
        assert applied(([1, 2, 3], [7, 8, 9]), paired=False, test="permutation").p_value == 0.1


def test_f_tests():
    p_values = bootstudy.apply(THREE, test=["anova", "welch_anova", "brown_forsythe_anova"])["p_value"]
    theirs = stats.f_oneway(*THREE).pvalue, anova_oneway(THREE).pvalue, anova_oneway(THREE, use_var="bf").pvalue2
    assert p_values.tolist() == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("name", "options"), [("mannwhitneyu", {}), ("ttest_ind", {"equal_var": False}), ("ks_2samp", {}), ("fligner", {})]
)
def test_scipys_tests_give_each_sample_its_own_p_value(name, options):
    """Some samples have ties, for which SciPy would give the whole stack an asymptotic p-value."""
    batch = drawn({"name": "groups", "of": {"name": "poisson", "mean": 200}, "sizes": [5, 6]}, "difference", 5, 30)
    expected = [getattr(stats, name)(x[:5], x[5:], **options).pvalue for x in batch.sample[:, 0]]
    typed = {key: str(value).lower() for key, value in options.items()}
    assert outcomes(batch, test=f"scipy.{name}", **typed)["p_value"] == pytest.approx(expected)
    assert bound(batch, test=f"scipy.{name}").stacks


def test_scipys_tests_of_columns():
    assert (
        applied(DARWIN, test="scipy.wilcoxon", side="right").p_value
        == stats.wilcoxon(*DARWIN, alternative="greater").pvalue
    )
    assert applied(MOUSE[0], test="scipy.ttest_1samp", null_value=50).p_value == stats.ttest_1samp(MOUSE[0], 50).pvalue
    assert applied(DARWIN, test="scipy.spearmanr").p_value == stats.spearmanr(*DARWIN).pvalue
    assert applied(MOUSE, test="scipy.bws_test").p_value == applied(MOUSE, test="scipy.bws_test").p_value
    for test, message in [("ttest_1samp", "at most 1 sample"), ("mannwhitney", "did you mean"), ("tmean", "at most 1")]:
        with pytest.raises(InputError, match=message):
            applied(MOUSE, test=f"scipy.{test}", **({"popmean": 1} if "1" in test else {}))


def test_effect_sizes():
    x, y = map(np.array, MOUSE)
    d = stats.ttest_ind(x, y).statistic * math.sqrt(1 / 7 + 1 / 9)
    expected = {
        "cohens_d": d,
        "hedges_g": d * math.gamma(7) / (math.sqrt(7) * math.gamma(6.5)),
        "auc": stats.mannwhitneyu(x // 20, y // 20).statistic / 63,
    }
    for name, value in expected.items():
        assert applied(
            (x // 20, y // 20) if name == "auc" else (x, y), name, estimator="plain"
        ).estimate == pytest.approx(value)
    table = [1] * 6 + [0] * 3, [1] * 2 + [0] * 8
    row, theirs = (
        applied(table, {"name": "odds_ratio", "log": True}, interval="z"),
        stats.contingency.odds_ratio([[6, 3], [2, 8]], kind="sample"),
    )
    assert np.exp([row.estimate, row.lower, row.upper]) == pytest.approx(
        [theirs.statistic, *theirs.confidence_interval()]
    )


def two(first, second, **more):
    return {"name": "groups", "of": [first, second], **more}


NORMALS = two({"name": "normal", "mean": 1, "sd": 2}, "normal", sizes=["n", "3n"])
COINS = two({"name": "bernoulli", "p": 0.6}, {"name": "bernoulli", "p": 0.2})


@pytest.mark.parametrize(
    ("distribution", "statistic", "expected"),
    [
        (NORMALS, "difference", 1),
        (NORMALS, {"name": "difference", "of": "sd"}, 1),
        (NORMALS, "hedges_g", 1 / math.sqrt(4 / 4 + 3 / 4)),
        (NORMALS, "auc", stats.norm.cdf(1 / math.sqrt(5))),
        (two("exponential", {"name": "exponential", "rate": 3}), "auc", 3 / 4),
        (two("exponential", "uniform"), {"name": "difference", "of": "median"}, math.log(2) - 0.5),
        (COINS, "auc", 0.6 * 0.8 + (0.6 * 0.2 + 0.4 * 0.8) / 2),
        (COINS, "odds_ratio", 6),
        (COINS, {"name": "coefficient", "model": "value ~ group", "family": "logistic"}, -math.log(6)),
        ({"name": "bivariate_normal", "mean_x": 3, "mean_y": 1}, "difference", 2),
    ],
)
def test_true_values_are_exact(distribution, statistic, expected):
    assert truth_of(distribution, statistic) == (pytest.approx(expected), None)


def test_hedges_g_is_unbiased_and_the_pooled_t_has_the_power_of_the_noncentral_t():
    law = two({"name": "normal", "mean": 1}, "normal", sizes=[4, 6])
    spec = {"n": 4, "replications": 20_000, "distributions": law}
    assert_near(number(run(**spec, statistic="hedges_g", methods={"estimator": "plain"}), "bias"), 0)
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 8), 1, 8, 1 / (1 / 4 + 1 / 6))
    assert_near(number(run(**spec, methods={"test": "t", "se": "pooled", "null_value": 0}), "rejection_rate"), power)


@pytest.mark.parametrize(
    "statistic", ["difference", "hedges_g", "auc", {"name": "difference", "of": "median"}], ids=str
)
def test_short_cuts_equal_plain_computation(statistic):
    batch = drawn(GROUPS, statistic, 8)
    chosen, x = batch.statistic, batch.sample
    for draw in (Draw(Iid(), 8, 30), Draw(Subsample(), 5, 30), Draw(Dependent(k=2), 8, 30), Draw(Relabelling(), 8, 30)):
        plain = Statistic.on_chunks(chosen, draw.scheme.resamples(batch, draw), (5, 30))
        assert batch.replicates(draw) == pytest.approx(plain)
    left_out = np.array([chosen.compute(np.delete(x, i, axis=-1)) for i in range(20)]).T
    for part in (slice(8), slice(8, 20)):
        assert np.sort(chosen.jackknife(x)[:, part]) == pytest.approx(np.sort(left_out[:, part]))


def test_m_shrinks_each_group_and_draws_from_it_alone():
    batch = drawn(two("uniform", {"name": "uniform", "shift": 5}, sizes=["n", "2n"]), "difference", 10)
    for _, _, resamples in Subsample().resamples(batch, Draw(Subsample(), 4, 20)):
        assert (resamples[:, 1] == [0] * 4 + [1] * 8).all()
        assert ((resamples[:, 0] > 2) == resamples[:, 1]).all()
        assert all(len(set(values)) == 12 for values in resamples[:, 0])


def test_the_jackknife_of_a_difference_is_welchs_and_abc_is_near_bca():
    table = bootstudy.apply(MOUSE, standard_error=["jackknife", "welch", "hc2"])
    assert table["standard_error"].tolist() == pytest.approx([math.hypot(*map(stats.sem, MOUSE))] * 3)
    row = applied(MOUSE, interval="abc")
    assert [row.lower, row.upper] == pytest.approx(REFERENCE["checks"]["mouse.bootstrap.bca_0.95"]["ideal"], abs=1.5)


@pytest.mark.slow
def test_intervals_and_rules_cover_a_difference():
    methods = [
        {"interval": ["t", "percentile", "bca", "studentized", "abc"]},
        {"interval": "basic", "m": ["n/3", "bickel_sakov"]},
        {"interval": "basic", "m": "n/3", "scheme": "subsample"},
        {"interval": "normal", "scheme": ["wild", "rows"], "resamples": 100},
    ]
    results = run(n=90, level=0.9, replications=400, resamples=299, distributions=NORMALS, methods=methods)
    for row in results.summary.query("measure == 'coverage'").itertuples():
        assert_near(row, 0.9)


@pytest.mark.parametrize(
    ("statistic", "entry", "message"),
    [
        ("median", {"interval": "basic"}, "name: difference, of: median"),
        ("difference", {"interval": "basic", "scheme": "parametric"}, "parametric is for independent rows"),
        ("difference", {"interval": "basic", "m": "samworth"}, "samworth is for independent rows"),
        ("difference", {"interval": "chung_lee"}, "chung_lee is for independent rows"),
        ("difference", {"selection": "aic"}, "aic is for independent rows"),
        ("difference", {"interval": "basic", "scheme": "rows", "m": 5}, "rows ignores the units"),
        ("difference", {"interval": "t", "se": "cr1"}, "cr1 needs two or more clusters"),
        ("auc", {"interval": "t", "se": "welch"}, "welch is for the difference"),
        ("auc", {"interval": "basic", "scheme": "wild"}, "wild is for a mean"),
        ("auc", {"interval": "t", "df": "satterthwaite"}, "satterthwaite needs an `se`"),
        ("odds_ratio", {"interval": "basic"}, "0 or 1"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(statistic, entry, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(n=10, distributions=GROUPS, statistic=statistic, methods=entry)


def test_scipys_tests_of_counts():
    groups = [1] * 6 + [0] * 3, [1] * 2 + [0] * 8
    assert applied(groups, test="scipy.fisher_exact", side="right").p_value == pytest.approx(
        stats.hypergeom.sf(5, 19, 8, 9)
    )
    assert applied(groups, test="scipy.chi2_contingency").p_value == pytest.approx(
        stats.chi2_contingency([[6, 3], [2, 8]]).pvalue
    )
    with pytest.warns(StudyWarning, match="log: true"):
        applied(groups, "odds_ratio", test="z")


def test_sizes_beside_powers_draw_a_warning():
    with pytest.warns(StudyWarning, match="give it `null_value: 0`"):
        study = bootstudy.Study(n=10, distributions=NORMALS, methods={"test": ["t", "permutation"]})
    assert study._design.manifest.cells[0].stems[0] == "difference"


def test_an_indicator_is_not_subtracted_from_a_measurement():
    law = {"name": "table", "columns": {"treated": {"name": "bernoulli", "p": 0.5}, "value": "normal"}}
    with pytest.raises(InputError, match="as if it named groups"):
        truth_of(law, "difference")
    with pytest.warns(StudyWarning, match="one is 0 or 1"):
        bootstudy.Study(n=20, distributions=law, methods={"test": "scipy.ttest_ind"})


def test_no_m_is_used_that_rounding_would_put_out_of_proportion(rng):
    groups = rng.normal(size=1000), rng.normal(size=10)
    for m, scheme in [(50, "iid"), (149, "iid"), (990, "subsample")]:
        with pytest.raises(InputError, match="cannot shrink groups of 1000, 10 rows in proportion; the nearest m"):
            applied(groups, standard_error="bootstrap", m=m, scheme=scheme)
    ideal = math.sqrt(groups[0].var() / 1000 + groups[1].var() / 10)
    for m in ("bickel_sakov", "goetze_rackauskas", 200, lambda a, b: 149):
        assert applied(groups, standard_error="bootstrap", m=m).standard_error == pytest.approx(
            ideal, rel=0.1 + 4 / math.sqrt(2000)
        )


def test_sign_flips_of_one_column_test_its_true_mean():
    results = run(n=8, replications=2000, distributions={"name": "normal", "mean": 1}, methods={"test": "permutation"})
    assert_near(number(results, "rejection_rate"), 12 / 256)
