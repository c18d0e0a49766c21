"""Factors: which cells they make, under which labels, and that they change no number."""

import numpy as np
import pytest
from helpers import assert_near, assert_same, cli, computed, number, run, write
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning

SHIFTED = {"name": "normal", "mean": "delta"}
T_TEST = {"test": "t", "null_value": 0, "label": "t"}


@pytest.mark.parametrize(("side", "alpha"), [("both", 0.05), ("right", 0.01), ("left", 0.1)])
def test_the_power_of_the_t_test_is_that_of_the_noncentral_t(side, alpha):
    deltas, method = [-0.5, 0, 0.25, 0.5], T_TEST | {"side": side, "alpha": alpha}
    results = run(n=[5, 30], replications=10_000, factors={"delta": deltas}, distributions=SHIFTED, methods=method)
    for row in results.summary.query("measure == 'rejection_rate'").itertuples():
        law, critical = (
            stats.nct(row.n - 1, row.delta * row.n**0.5),
            stats.t(row.n - 1).isf(alpha / (1 + (side == "both"))),
        )
        power = law.sf(critical) * (side != "left") + law.cdf(-critical) * (side != "right")
        assert abs(row.value - power) <= 4 * np.sqrt(power * (1 - power) / 10_000) + 1e-4, row
    assert len(results.summary.query("measure == 'rejection_rate'")) == 8
    assert f"The nominal size is {alpha}." in results.tables(format="markdown")


def table(slope, error):
    return {"name": "table", "columns": {"x": "normal", "e": error, "y": f"{slope}*x + e"}, "keep": "y"}


@pytest.mark.parametrize(
    ("value", "used", "typed"),
    [
        (0.5, {"name": "normal", "mean": "v"}, {"name": "normal", "mean": 0.5}),
        ("1/3", {"name": "gamma", "shape": "3v + 1", "scale": "v"}, {"name": "gamma", "shape": 2, "rate": 3}),
        ("2/sqrt(n)", {"name": "normal", "variance": "v"}, {"name": "normal", "sd": 0.5**0.5}),
        ({"name": "t", "df": 4}, "v", {"name": "t", "df": 4}),
        (-0.25, table("v", "laplace"), table("-1/4", "laplace")),
        ("laplace", table(2, "v"), table(2, "laplace")),
    ],
)
def test_a_value_gives_the_numbers_of_the_same_value_typed(value, used, typed):
    spec = {"n": 16, "replications": 30, "resamples": 50, "methods": {"interval": "percentile"}}
    first = run(factors={"v": [value]}, distributions={"d": used}, **spec).replicates()
    assert_same(first[["lower", "upper"]], run(distributions={"d": typed}, **spec).replicates()[["lower", "upper"]])


@given(st.floats(-1e6, 1e6), st.integers(2, 1000))
def test_any_number_reaches_a_parameter_unchanged(value, n):
    study = bootstudy.Study(n=n, factors={"delta": value}, distributions=SHIFTED, methods=T_TEST)
    assert study.cells[["truth", "delta"]].to_numpy().tolist() == [[value, value]]


def cells(**spec):
    manifest = bootstudy.Study(**{"n": 10, "methods": T_TEST} | spec)._design.manifest
    return [one.labels for one in manifest.series()]


def test_a_list_is_a_union_and_may_set_n():
    factors = [{"n": 4, "k": [1, 2]}, {"n": [4, 11], "k": 2}]
    found = cells(n=None, factors=factors, distributions={"name": "chi2", "df": "k"})
    assert [labels[1:3] for labels in found] == [("chi2 k=1", 4), ("chi2 k=2", 4), ("chi2 k=2", 11)]


def test_a_factor_is_appended_to_the_label_of_what_uses_it():
    laws = {
        "$\\mathrm{N}$({a})": {"name": "normal", "mean": "a"},
        "skewed": {"name": "gamma", "shape": "a"},
        "t": "laplace",
    }
    found = cells(
        factors={"a": [1, 2], "c": 3, "v": 4},
        distributions=laws,
        statistic={"name": "mean", "truth": "c"},
        methods={"test": "z", "null_value": "v"},
    )
    assert [labels[1] for labels in found] == ["$\\mathrm{N}$(1)", "$\\mathrm{N}$(2)", "skewed a=1", "skewed a=2", "t"]
    assert {(labels[0], labels[3]) for labels in found} == {("mean c=3", "z v=4")}


def test_a_null_value_that_follows_the_distribution_is_one_method():
    method = {"test": "t", "null_value": "delta"}
    results = run(n=8, replications=2000, factors={"delta": [0, 5]}, distributions=SHIFTED, methods=method)
    rates = results.summary.query("measure == 'rejection_rate'")
    assert rates[["method", "delta", "null_value"]].to_numpy().tolist() == [["t", 0, 0], ["t", 5, 5]]
    assert_near(number(results, "rejection_rate", delta=5), 0.05)


def test_a_factor_called_like_a_method_or_an_option():
    results = run(
        n=8,
        replications=5,
        factors={"t": 1, "alpha": 1.5},
        distributions={"name": "stable", "alpha": "alpha", "location": "t"},
        methods={"test": "t", "alpha": 0.1},
    )
    assert results.summary[["test", "t", "alpha", "option.alpha", "level"]].iloc[0].tolist() == ["t", 1, 1.5, 0.1, 0.9]


def test_a_truth_may_vary_with_n_and_by_distribution():
    study = bootstudy.Study(
        n=[4, 16],
        factors={"delta": [1, 2]},
        distributions={"a": SHIFTED, "b": {"name": "normal", "mean": "delta/sqrt(n)"}},
        statistic={"name": "mean", "truth": {"a": "delta + n"}},
        methods=T_TEST,
    )
    assert study.cells["truth"].tolist() == [5, 17, 6, 18, 0.5, 0.25, 1, 0.5]


SPEC = """
    n: 10
    replications: 20
    factors:
      delta: [1, 0]
    distributions:
      d: {name: normal, mean: delta}
    methods:
      - {test: t, null_value: 0}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("mean: delta", "mean: detla", "line 6: .*did you mean 'delta'"),
        ("mean: delta", "mean: 1", "line 4: .*nothing uses the factor delta"),
        ("mean: delta", "sd: delta", r"line 6: .*greater than 0.*\(in the cell delta = 0, n = 10\)"),
        ("mean: delta", "mean: 1/delta", r"line 6: .*has no value \(in the cell delta = 0"),
        ("[1, 0]", "[1, 1.0]", "line 4: .*twice"),
        ("[1, 0]", "[1, normal]", "line 6: .*normal"),
        ("[1, 0]", "{from: 0, to: 1, by: 0.5}", "line 4: .*takes no range"),
        ("[1, 0]", "[]", "line 4: .*empty"),
        ("delta: [1, 0]", "delta: 1\n      Delta: 2", "line 5: .*only in letter case"),
        ("delta: [1, 0]", "delta: 1\n      method: 2", "line 5: .*fixed column"),
        ("delta: [1, 0]", "- {delta: 1}\n      - {other: 2}", "line 5: .*the same ones"),
        ("[1, 0]", f"{[*range(101)]}\n      b: {[*range(100)]}", "line 3: .*limited to 10,000"),
    ],
    ids=lambda text: text[:25],
)
def test_refusals_name_the_line_and_the_cell(right, wrong, message, tmp_path):
    with pytest.raises(InputError, match=message):
        bootstudy.load(write(tmp_path / "s.yaml", SPEC.replace(right, wrong)))


def test_one_label_for_two_cells_is_refused():
    with pytest.raises(InputError, match="two distributions have the label '111'"):
        cells(factors={"a": [1, 11], "b": [11, 1]}, distributions={"{a}{b}": {"name": "beta", "a": "a", "b": "b"}})


def test_a_label_that_shows_an_unused_factor_draws_a_warning():
    with pytest.warns(StudyWarning, match="shows v, which that distribution does not use"):
        cells(factors={"v": [0, 1]}, distributions={"at {v}": "normal"}, methods={"test": "t", "null_value": "v"})


def test_a_new_value_computes_only_its_cells(tmp_path):
    assert computed(cli("run", write(tmp_path / "s.yaml", SPEC), "--jobs", 1)) == 40
    assert computed(cli("run", write(tmp_path / "s.yaml", SPEC.replace("[1, 0]", "[2, 1, 0]")), "--jobs", 1)) == 20
    assert "p_value" in cli("replay", "results/s", "--distribution", "d delta=2").stdout


def test_a_users_function_gets_the_values():
    def scaled(x, by, word):
        assert (type(by), word) == (int, "pi")
        return by * x.mean()

    method = {"estimator": scaled, "by": "2k", "word": "pi"}
    found = run(n=5, replications=3, factors={"k": [1, 2]}, distributions="normal", methods=method).replicates()
    np.testing.assert_allclose(found["estimate"], 2 * found["k"] * found["plain"])


@pytest.mark.parametrize(
    ("spec", "labels"),
    [
        (
            {"distributions": [{"name": ["gamma", "weibull"], "shape": 2, "scale": 3}]},
            ["gamma shape=2", "weibull shape=2 scale=3"],
        ),
        ({"distributions": [{"name": ["exponential", "normal"], "mean": 3}]}, ["exponential", "normal mean=3"]),
        ({"methods": {"interval": ["t", "studentized"], "se": "jackknife"}}, ["t", "studentized se=jackknife"]),
        ({"methods": {"interval": ["z", "basic"], "B": 99}}, ["z", "basic resamples=99"]),
        (
            {"methods": {"interval": ["z", "basic"], "B": 99, "se": "double"}},
            ["z resamples=99 se=double", "basic resamples=99"],
        ),
        ({"methods": {"test": ["t", "bootstrap"], "se": "jackknife"}}, ["t se=jackknife", "bootstrap se=jackknife"]),
    ],
)
def test_a_later_option_yields_to_the_released_meaning(spec, labels):
    found = cells(**{"distributions": "normal"} | spec)
    assert [one[1 if "distributions" in spec else 3] for one in found] == labels


def test_a_parameter_of_a_users_function_beats_a_later_option():
    def sampler(rng, n, shift):
        return rng.random(n) - shift

    def second(x, column):
        return x.mean() + column

    def fixed(x, null_value):
        return null_value, null_value + 1

    found = run(
        n=5,
        replications=3,
        distributions=[{"name": sampler, "shift": 100}],
        statistic={"name": second, "column": 50, "truth": 0},
        methods={"interval": fixed, "null_value": 7},
    ).replicates()
    assert found["estimate"].between(-50, -49).all()
    assert (found["lower"] == 7).all()
    assert "rejected" not in found


def test_alpha_beside_brag4_and_null_value_beside_a_test_are_theirs_alone():
    found = bootstudy.apply(
        [1, 2, 4, 9], estimator="brag4", test="bootstrap", interval="t", alpha=0.3, null_value=0, seed=1
    )
    assert found["method"].tolist() == ["t", "brag4 alpha=0.3", "bootstrap null_value=0"]


def test_a_test_and_an_interval_of_one_name_say_their_kinds():
    found = bootstudy.apply([1, 2, 4, 9], test="t", interval="t", null_value=0)
    assert found["method"].tolist() == ["t interval null_value=0", "t test null_value=0"]


def test_a_label_has_one_meaning_in_all_parts():
    with pytest.raises(InputError, match="small already stands for another value of delta"):
        cells(factors=[{"n": 20, "delta": {"small": 0.5}}, {"n": 200, "delta": {"small": 0.1}}], distributions=SHIFTED)


def test_b_in_a_label_is_the_resamples_and_the_level_may_be_a_factor():
    methods = {"interval": "basic", "resamples": 99, "label": "B={B} b={b}"}
    found = cells(
        factors={"b": 1, "c": [0.8, 0.9]}, level="c", distributions={"name": "normal", "mean": "b"}, methods=methods
    )
    assert [labels[3] for labels in found] == ["B=99 b=1 c=0.8", "B=99 b=1 c=0.9"]


def test_a_test_of_a_null_value_needs_no_truth():
    columns = {"name": "table", "columns": {"y": {"name": "normal", "mean": "2/sqrt(n)"}}}
    assert_near(
        number(run(n=400, distributions=columns, methods=T_TEST), "rejection_rate"), stats.nct(399, 2).sf(1.966)
    )
