"""Groups and clusters in files, in memory and from samplers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CHECKS, CLUSTERS, applied, assert_near, assert_same, cli, drawn, number, run, truth_of, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.data_files import large
from bootstudy.data_files.account import Account
from bootstudy.data_files.columns import ColumnRequest
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample

A, B = [1.5, 4, 2.5, 7], [3, 0.5, 1]
WELCH = stats.ttest_ind(A, B, equal_var=False)
LONG = {"arm": ["none", "B 1", "none", "B 1", "none", "B 1", "none"], "y": [1.5, 3, 4, 0.5, 2.5, 1, 7]}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ((A, B), {}),
        ([A, B], {"paired": False}),
        ({"a": A, "b": B}, {}),
        (LONG, {"group": "arm"}),
        (pd.DataFrame(LONG).astype({"arm": "category"}), {"group": "ARM"}),
        (pd.DataFrame(LONG)[::-1].iloc[[1, 0, 2, 3, 4, 5, 6]], {"group": "arm", "groups": ["none", "B 1"]}),
        ("a,b\n1.5,3\n4,0.5\n2.5,1\n7,\n", {"paired": False}),
        ("id;a;b\n1;1,5;3\n2;4;0,5\n3;2,5;1\n4;7;NA\n", {"paired": False}),
        ("Trial 2\n\nid,g,y\n1,2,1.5\n2,2,4\n3,2,2.5\n4,2,7\n5,1,3\n6,1,0.5\n7,1,1\n", {"group": "g"}),
        ("g,y\nmean,1.5\nmean,4\n mean ,2.5\nmean,7\nc,9\nb,3\nb,0.5\nb,1\n", {"group": "g", "groups": ["mean", "b"]}),
    ],
)
def test_long_and_wide_forms(data, options):
    data = write(Path("d.csv"), data) if isinstance(data, str) else data
    row = applied(data, "difference", test="t", **options)
    assert (row.estimate, row.p_value) == pytest.approx((np.mean(A) - np.mean(B), WELCH.pvalue))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((A, A), {"statistic": "difference"}, "set `paired`"),
        ((A, A), {"test": "permutation"}, "set `paired`"),
        ({"a": A, "b": A}, {"statistic": "difference"}, "set `paired`"),
        ({"g": [1, 1, 2, 2], "y": A}, {"test": "anova"}, "give it as `group`"),
        ({"g": [1, 1, 2, 2], "y": A}, {"test": "scipy.mannwhitneyu"}, "give it as `group`"),
        ((A, B), {"statistic": "correlation"}, "differ in length"),
        ((A, B), {"paired": True}, "differ in length"),
        ((A, B, A), {}, "compares two groups"),
        ("subject,a,b\n1,1.5,3\n2,4,0.5\n3,2.5,1\n4,7,\n", {"statistic": "difference"}, "set `paired`"),
        ("0,10,20\n1.5,3.5,4\n2.5,1.5,6\n0.5,2,5.5\n", {"paired": False, "test": "anova"}, "set `header`"),
        (pd.DataFrame({"day": range(1, 9), "a": A * 2, "b": A * 2}), {"paired": False}, "day counts the rows"),
        ({"g": list("aabb"), "y": ["yes", "no"] * 2}, {"group": "g", "column": "y"}, "holds text"),
        (LONG, {"group": "arms"}, "did you mean"),
        (LONG, {"group": "arm", "groups": ["none", "C"]}, "unknown group 'C'"),
        (LONG, {"group": "arm", "cluster": "arm"}, "give `group` or `cluster`"),
        ({"g": ["a", "a", None, "b"], "y": A}, {"group": "g"}, "row 3 has no value in column 'g'"),
        ({"g": ["a"] * 4, "y": A}, {"group": "g"}, "from 2 to 1,000 groups"),
        ({"g": ["a"] * 4, "y": A}, {"cluster": "g"}, "more than 1 cluster"),
        (pd.DataFrame({"a": A, "b": [1, None, 2, None]}), {"paired": False}, "row 2 has no value"),
    ],
)
def test_doubts_are_asked_about(data, options, message):
    data = write(Path("d.csv"), data) if isinstance(data, str) else data
    with pytest.raises(InputError, match=message):
        bootstudy.apply(data, **options)


def test_labels_that_are_nearly_alike_draw_a_warning():
    with pytest.warns(StudyWarning, match="'Drug' and 'drug' are taken as different"):
        applied({"g": ["Drug", "drug", "b"] * 2, "y": [*A, 1, 2]}, group="g", test="anova")


def test_the_command():
    done = cli("apply", CHECKS / "mouse.csv", "--group", "group", "--se", "pooled", "--format", "csv")
    assert "-27.95786" in done.stdout
    assert "treatment (7), control (9)" in done.stderr
    arguments = "--model", "y ~ x1 + x2", "--term", "x1", "--cluster", "cluster", "--se", "cr1", "--format", "csv"
    done = cli("apply", CHECKS / "clustered.csv", *arguments)
    assert "0.28589339" in done.stdout
    assert "8 clusters of 3 to 14 rows" in done.stderr


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from(["a", "b c", "007", "7", "é"]), st.integers(-99, 99)), min_size=2, max_size=20)
)
def test_each_value_stays_with_its_label(rows):
    frame = pd.DataFrame(rows, columns=["site", "y"])
    values = to_sample(frame, SampleOptions(cluster="site")).values
    expected = [own["y"].tolist() for _, own in frame.groupby("site", sort=False)]
    assert [values[0, values[1] == number].tolist() for number in range(len(expected))] == expected


@pytest.mark.parametrize(
    ("change", "is_quick"),
    [
        (lambda text: text, True),
        (lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), True),
        (lambda text: text + "s1,NA,u\n", True),
        (lambda text: text + "\ns1,0.5,u\n", False),
        (lambda text: text + "Total,1e9,\n", False),
        (lambda text: "A title\n\n" + text, False),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_large_file_is_read_as_a_small_one(change, is_quick, rng, monkeypatch):
    rows = (f"s{rng.integers(9)},{rng.normal():.4f},{rng.choice(['u', 'v'])}\n" for _ in range(1200))
    Path("d.csv").write_bytes(change("site,y,arm\n" + "".join(rows)).encode())
    options = SampleOptions(cluster="site", drop_missing=True, column=["y", "arm"])

    def read():
        try:
            sample = to_sample("d.csv", options, ColumnRequest(text=True))
        except InputError as error:
            return str(error)
        return sample.values.tolist(), sample.account, sample.levels

    careful = read()
    monkeypatch.setattr(large, "LARGE", 0)
    assert (large.large_table(Path("d.csv"), options, Account()) is not None) == is_quick
    assert read() == careful


def test_semicolons_in_a_column_of_notes_are_no_delimiter():
    path = write(Path("d.csv"), "name,y,note\na,1.5,late; dry\nb,2.5,wet; cold\nc,5,dry; warm\n")
    assert applied(path, estimator="plain").estimate == 3


def test_a_table_of_clusters():
    columns = {"c": "cluster", "u": {"name": "normal", "mean": "100c", "per": "cluster"}, "r": "row/rows"}
    x = drawn({"name": "table", "clusters": [1, 3], "columns": columns}, {"name": "mean", "column": "u"}, 3).source
    assert (x[:, 0] == [1, 2, 2, 2, 3]).all()
    assert (x[:, 2] == np.arange(1, 6) / 5).all()
    assert (x[:, 1, 1] == x[:, 1, 3]).all()
    assert (abs(x[:, 1] - 100 * x[:, 0]) < 5).all()
    assert len(np.unique(x[:, 1])) == 15


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        ({"name": "table", "columns": {"u": {"name": "normal", "per": "cluster"}}}, "give the sizes"),
        (
            {
                "name": "table",
                "clusters": 2,
                "columns": {"x": "normal", "u": {"name": "normal", "mean": "x", "per": "cluster"}},
            },
            "cannot use x",
        ),
        ({"name": "table", "clusters": 10**7, "columns": {"x": "normal"}}, "the limit is"),
        ({"name": "groups", "of": ["normal", "normal"], "sizes": [1, 2, 3]}, "3 `sizes` for 2 groups"),
        ({"name": "groups", "of": "normal", "sizes": ["n", "n/20"]}, "at least 1"),
        ({"name": "groups", "of": ["normal"]}, "from 2 to"),
        ({"name": "groups", "of": ["normal", "bivariate_normal"]}, "the same columns"),
        ({"name": "groups", "of": ["normal", CLUSTERS]}, "independent rows"),
    ],
)
def test_impossible_structures(distribution, message):
    with pytest.raises(InputError, match=message):
        truth_of(distribution, "mean", n=10)


def test_a_list_inside_a_group_fans_out_the_whole():
    law = {"name": "groups", "of": {"new": {"name": "normal", "mean": [1, 2]}, "old": "normal"}}
    results = run(n=5, replications=5, distributions={"d": law}, methods={"estimator": "plain"})
    cells = results._stored.manifest.cells
    assert [(cell.statistic, cell.distribution, cell.truth) for cell in cells] == [
        ("difference", f"d of.new.mean={x}", x) for x in (1, 2)
    ]


def test_data_as_a_population():
    mice = {"name": "data", "file": str(CHECKS / "mouse.csv"), "group": "group", "sizes": ["n", "2n"]}
    x, y = (own.to_numpy() for _, own in pd.read_csv(CHECKS / "mouse.csv").groupby("group", sort=False)["days"])
    assert truth_of(mice, "auc") == (pytest.approx(stats.mannwhitneyu(x, y).statistic / 63), None)
    results = run(n=5, replications=4000, distributions=mice, methods={"estimator": "plain"})
    assert_near(number(results, "mse"), x.var() / 5 + y.var() / 10)
    sites = {"name": "data", "file": str(CHECKS / "clustered.csv"), "cluster": "cluster", "replace": False}
    statistic = {"name": "coefficient", "model": "y ~ x1 + x2", "term": "x1"}
    assert truth_of(sites, statistic, n=8) == (pytest.approx(0.799780345604), None)
    census = run(n=8, replications=5, distributions=sites, statistic=statistic, methods={"standard_error": "cr1"})
    assert census.replicates()["standard_error"].tolist() == pytest.approx([0.285893395412] * 5)


def sites(rng, n):
    site = rng.permutation(np.repeat(np.arange(n), 1 + rng.poisson(2, n)))
    return pd.DataFrame({"site": [f"s{g}" for g in site], "y": rng.normal(3 + rng.normal(size=n)[site])})


def test_a_sampler_of_clusters_of_any_sizes():
    spec = {"n": 40, "replications": 300, "level": 0.8, "distributions": [{"name": sites, "cluster": "site"}]}
    spec |= {"statistic": {"name": "mean", "truth": 3}, "methods": {"interval": ["t", "basic"], "resamples": 99}}
    results = run(**spec)
    for row in results.summary.query("measure == 'coverage'").itertuples():
        assert_near(row, 0.8)
    assert_same(run(**spec | {"replications": 7}).replicates(method="t"), results.replicates(method="t")[:7])


def assigned(rng, n):
    arm = rng.permutation(["new", "old", *rng.choice(["new", "old"], n)])
    return {"arm": arm, "y": rng.normal(10.0 * (arm == "new"))}


@pytest.mark.parametrize(
    ("sampler", "expected"),
    [
        ({"name": assigned, "group": "arm"}, 10),
        ({"name": assigned, "group": "arm", "groups": ["old", "new"]}, -10),
        ({"name": lambda rng, n: (rng.normal(10, size=n), rng.normal(size=2 * n)), "paired": False}, 10),
    ],
)
def test_a_sampler_of_groups_keeps_their_order(sampler, expected):
    statistic = {"name": "difference", "truth": expected}
    results = run(n=20, replications=30, distributions=[sampler], statistic=statistic, methods={"estimator": "plain"})
    assert (abs(results.replicates()["estimate"] - expected) < 3).all()


def test_users_functions_get_groups_and_clusters():
    plain = {"group": "arm", "estimator": "plain"}
    assert applied(LONG, lambda a, b: len(a) + 10 * len(b), **plain).estimate == 34
    assert applied(LONG, lambda y, arm: y[arm == "none"].sum(), **plain).estimate == 15
    assert (
        applied(LONG, group="arm", test=lambda *groups: stats.f_oneway(*groups)).p_value == stats.f_oneway(A, B).pvalue
    )
    of_means = applied(LONG, lambda data: data.groupby("arm")["y"].mean().mean(), cluster="arm", estimator="plain")
    assert of_means.estimate == pytest.approx((np.mean(A) + np.mean(B)) / 2)
    with pytest.warns(StudyWarning, match="resamples of 2 clusters"):
        first = applied(LONG, cluster="arm", interval="basic", scheme=lambda n, rng: np.zeros(n, int))
    assert first.lower == pytest.approx(2 * np.mean(LONG["y"]) - np.mean(A))


def test_a_parameter_of_a_users_function_beats_the_new_options():
    row = applied(A, interval=lambda x, group, model: (group, model), group=1, model=2)
    assert (row.lower, row.upper) == (1, 2)


def test_columns_that_end_apart_are_groups_with_a_warning():
    with pytest.warns(StudyWarning, match="end in different rows"):
        row = applied(write(Path("d.csv"), "a,b\n1.5,3\n4,0.5\n2.5,1\n7,\n"), "difference", test="t")
    assert row.p_value == pytest.approx(WELCH.pvalue)


def test_other_labels_on_the_same_numbers_are_other_work():
    def key(labels):
        pd.DataFrame({"g": np.repeat(list(labels), 2), "y": [*A, 8, 9]}).to_csv("d.csv", index=False)
        spec = {
            "n": 4,
            "statistic": {"name": "coefficient", "model": "y ~ g", "term": "g[c]"},
            "methods": {"interval": "t"},
        }
        study = bootstudy.Study(distributions={"name": "data", "file": "d.csv", "group": "g"}, **spec)
        return study._design.manifest.cells[0].key

    assert key("abc") != key("acb")


def test_the_true_value_of_a_large_file_has_the_groups_in_their_shares(rng):
    x, group = rng.choice([-1.0, 1], 600_000), np.repeat(["a", "b"], [100_000, 500_000])
    pd.DataFrame({"g": group, "x": x, "y": x * (group == "a")}).to_parquet("d.parquet")
    law = {"name": "data", "file": "d.parquet", "group": "g"}
    value, error = truth_of(law, {"name": "coefficient", "model": "y ~ x + g", "term": "x"})
    assert abs(value - 0.5) < 4 * error + 1e-4


@pytest.mark.parametrize(
    ("change", "is_quick"),
    [
        (lambda x: ["x", *x], True),
        (lambda x: [f"{one:.18e}" for one in x], True),
        (lambda x: ["t;x", *(f"{t};{one}".replace(".", ",") for t, one in enumerate(x))], True),
        (lambda x: ["x", *x, x.sum().round(3)], False),
        (lambda x: ["x", *x, x.mean().round(4), x.std(ddof=1).round(4)], False),
        (lambda x: ["x", *x[:1100], "", *x[1100:]], False),
        (lambda x: ["x", *x, "NA"], False),
    ],
)
def test_a_large_file_of_numbers_alone_is_read_as_a_small_one(change, is_quick, rng, monkeypatch):
    def read():
        try:
            sample = to_sample("d.csv", options)
        except (bootstudy.InputError, bootstudy.StudyWarning) as error:
            return str(error)
        return sample.values.tolist(), sample.account, sample.names

    Path("d.csv").write_text("\n".join(map(str, lines := change(1 + rng.gamma(2, size=1200).round(3)))) + "\n")
    options = SampleOptions(**{"column": "x"} if ";" in str(lines[0]) else {})
    careful = read()
    monkeypatch.setattr(large, "LARGE", 0)
    assert (large.large_table(Path("d.csv"), options, Account()) is not None) == is_quick
    assert read() == careful
