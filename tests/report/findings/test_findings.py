"""The findings: who leads, who is tied, and whether their standard errors are true."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, cli, number, run
from scipy import stats

import bootstudy
from bootstudy import plots
from bootstudy.report.findings.gathering import findings
from bootstudy.report.findings.uncertainty import Draws, error_of
from bootstudy.report.inference.hypotheses import Hypotheses, is_power, is_size


def only(results):
    (finding,) = findings(results._stored)
    header, *rows = finding.table or [[]]
    return " ".join(finding.paragraphs), {row[1]: dict(zip(header, row, strict=True)) for row in rows}


def value_and_error(text):
    value, _, error = text.rstrip(")").partition(" (")
    return float(value), float(error or 0)


def test_exact_intervals_lead_and_the_shorter_of_them_is_named():
    methods = [{"interval": "t"}, {"interval": "z"}, {"interval": "z", "sigma": 1, "label": "known"}]
    text, rows = only(run(n=[5, 10], replications=20_000, distributions="normal", methods=methods))
    assert {name: (row["rank"], row["accurate in"]) for name, row in rows.items()} == {
        "t": ("1=", "2 of 2"),
        "known": ("1=", "2 of 2"),
        "z": ("3", "0 of 2"),
    }
    n = np.array([5, 10])
    errors = 0.95 - (2 * stats.t.cdf(stats.norm.ppf(0.975), n - 1) - 1)
    mean_sd = np.array([stats.chi.mean(k - 1) for k in n]) / np.sqrt(n - 1)
    longer = 100 * (stats.gmean(stats.t.ppf(0.975, n - 1) * mean_sd / stats.norm.ppf(0.975)) - 1)
    for shown, exact in [
        (rows["z"]["mean error"], errors.mean()),
        (rows["z"]["worst error"], errors.max()),
        (rows["t"]["extra length (%)"], longer),
    ]:
        value, error = value_and_error(shown)
        assert abs(value - exact) <= 4 * error
    assert rows["z"]["extra length (%)"] == "-"
    assert "Among the accurate methods, known gave the shortest intervals" in text
    assert "depended on the sample size" in text


def test_the_starter_does_not_tie_t_with_studentized():
    text, rows = only(bootstudy.read_results(ROOT / "results/record/examples/starter"))
    assert [(name, row["rank"][0]) for name, row in rows.items()][:2] == [("studentized", "1"), ("t", "2")]
    assert "depended most on the population" in text


@pytest.mark.parametrize("measure", ["coverage", "mean_length"])
def test_draws_have_the_paired_error_of_a_difference_and_lose_it_with_the_replications(measure):
    methods = [{"interval": "t"}, {"interval": "z"}]
    results = run("out", n=8, replications=3000, distributions="exponential", methods=methods)
    first, second = results._stored.select()
    expected = results.difference("t", "z", measure).iloc[0]
    draws = Draws(results._stored, [(first, measure), (second, measure)])
    assert error_of(draws[first] - draws[second]) == pytest.approx(expected.mcse, rel=0.07)  # 4 SEs of 2,000 draws
    shutil.rmtree("out/replicates")
    draws = Draws(bootstudy.read_results("out")._stored, [(first, measure), (second, measure)])
    assert error_of(draws[first] - draws[second]) == pytest.approx(expected.unpaired_mcse, rel=0.07)
    assert "as if they had seen different samples" in " ".join(cli("show", "out").stdout.split())


def test_the_error_of_a_mean_over_cells_that_share_samples_matches_the_spread_of_independent_runs():
    """Each value of `copy` is another run. Its two null values see the same samples, so their powers are dependent."""
    spec = {"factors": {"copy": list(range(1, 61))}, "distributions": {"name": "normal", "sd": "1 + copy/1e9"}}
    stored = run(n=10, replications=400, methods={"test": "t", "null_value": [0.6, 0.7]}, **spec)._stored
    series = stored.select()
    draws = Draws(stored, [(one, "rejection_rate") for one in series])
    means = [(draws[a] + draws[b]) / 2 for a, b in zip(series[::2], series[1::2], strict=True)]
    ratio = np.std([mean[0] for mean in means], ddof=1) / np.mean([*map(error_of, means)])
    assert abs(ratio - 1) < 3 / np.sqrt(2 * 59)
    alone = np.mean(
        [np.hypot(error_of(draws[a]), error_of(draws[b])) / 2 for a, b in zip(series[::2], series[1::2], strict=True)]
    )
    assert np.mean([*map(error_of, means)]) > 1.25 * alone


GROUPS = {"name": "groups", "of": [{"name": "normal", "mean": "delta", "sd": 3}, "normal"], "sizes": ["n", "3n"]}


def test_a_liberal_test_gets_no_credit_for_its_power():
    methods = [{"test": "t", "se": ["pooled", "welch"], "null_value": 0, "label": "{se}"}, {"test": "welch_anova"}]
    results = run(n=10, replications=2000, factors={"delta": [0, 2]}, distributions={"d": GROUPS}, methods=methods)
    text, rows = only(results)
    assert [row["accurate"] for row in rows.values()] == ["yes", "yes", "no"]
    assert list(rows)[-1] == "pooled"
    for name, delta, column in (("pooled", 0, "size"), ("pooled", 2, "power"), ("welch", 2, "power")):
        assert value_and_error(rows[name][column])[0] == pytest.approx(
            number(results, "rejection_rate", method=name, delta=delta).value, abs=0.005
        )
    assert value_and_error(rows["pooled"]["power"]) > value_and_error(rows["welch"]["power"])
    assert "Among the accurate methods, the power was greatest for welch" in text
    assert "The rejection rate is a size where delta = 0." in results.tables()


@pytest.mark.parametrize(
    ("method", "first", "known"),
    [
        ({"test": "anova"}, {"sd": 2}, "size"),
        ({"test": "anova"}, {"mean": 1}, "power"),
        ({"test": "permutation"}, {"sd": 2}, "size"),
        ({"test": "permutation", "side": "right"}, {"mean": 1}, "power"),
        ({"test": "permutation", "side": "left"}, {"mean": 1}, None),
        ({"test": "t", "null_value": 1}, {"mean": 1}, "size"),
        ({"test": "t", "null_value": 2, "side": "right"}, {"mean": 1}, None),
        ({"test": "scipy.mannwhitneyu"}, {}, "size"),
        ({"test": "scipy.mannwhitneyu"}, {"sd": 2}, None),
        ({"test": "scipy.mannwhitneyu"}, {"mean": 1}, "power"),
        ({"test": "scipy.levene"}, {"mean": 1}, "size"),
        ({"test": "scipy.levene"}, {"sd": 2}, "power"),
        ({"test": "scipy.mannwhitneyu", "side": "right"}, {"name": "lognormal"}, None),
        ({"test": "scipy.ansari"}, {"mean": 1}, None),
        ({"interval": "t", "null_value": 2, "side": "upper"}, {"mean": 1}, "power"),
        ({"interval": "t", "null_value": 2, "side": "lower"}, {"mean": 1}, None),
    ],
    ids=str,
)
def test_which_rejection_rates_are_sizes(method, first, known):
    groups = {"name": "groups", "of": [{"name": "normal", **first}, "normal"]}
    (series,) = bootstudy.Study(n=20, distributions={"d": groups}, methods=method)._design.manifest.series()
    assert (is_size(series), is_power(series)) == (known == "size", known == "power")


def test_the_size_stands_beside_a_power_that_is_in_another_panel():
    laws = {"null": "normal", "shifted": {"name": "normal", "mean": 1}}
    results = run(n=[5, 9], replications=300, distributions=laws, methods={"test": "z", "null_value": 0})
    header, *rows = (line.split(",") for line in results.tables(format="csv").splitlines())
    sizes = [row[header.index("size")] for row in rows]
    assert sizes[:2] == ["", ""]
    assert [*map(float, sizes[2:])] == [
        number(results, "rejection_rate", distribution="null", n=n).value for n in (5, 9)
    ]


def test_a_power_takes_no_size_from_another_population():
    laws = {"bell": {"name": "normal", "mean": "delta"}, "skewed": {"name": "exponential", "shift": "delta"}}
    results = run(
        n=5, replications=20, factors={"delta": [0, 1]}, distributions=laws, methods={"test": "t", "null_value": 0}
    )
    assert "size:" not in results.tables()


def test_one_method_is_not_ranked_and_a_fixed_m_has_no_column():
    results = run(
        n=[10, 20], replications=50, resamples=99, distributions="normal", methods={"interval": "basic", "m": 5}
    )
    text, rows = only(results)
    assert not rows
    assert "Its coverage" in text
    assert "mean_m" not in results.tables()


def test_a_method_that_mostly_fails_gets_no_credit():
    spec = {"statistic": "median", "distributions": {"name": "poisson", "mean": 0.4}}
    results = run(n=15, replications=60, resamples=200, methods={"interval": ["percentile", "bca"]}, **spec)
    text, rows = only(results)
    assert not rows
    assert "The coverage of percentile was" in text
    assert "of bca" not in text
    assert "replications failed, which affects bca" in text
    assert "failed replications are left out: bca" in plots.lollipop(results).get_supxlabel()
    assert 1 not in plots.heat_map(results).axes[0].lines[0].get_ydata()


def test_estimators_are_ranked_by_their_relative_mse():
    methods = {"estimator": ["plain", lambda x: x[:4].mean()]}
    _, rows = only(run(n=8, replications=3000, distributions={"name": "normal", "sd": [1, 100]}, methods=methods))
    (first, _), (_, worse) = rows.items()
    value, error = value_and_error(worse["extra MSE (%)"])
    assert first == "plain"
    assert abs(value - 100) <= 4 * error


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "results/record").glob("*/*/manifest.json"))[::3], ids=lambda path: path.parent.name
)
def test_the_findings_of_recorded_studies_are_whole_sentences(folder):
    for finding in findings(bootstudy.read_results(folder.parent)._stored):
        for text in finding.paragraphs:
            assert (text[0].isupper(), text[-1]) == (True, ".")
            assert not [word for word in ("(s)", "nan ", "None", "  ", " .", " ,") if word in text]


@pytest.mark.filterwarnings("ignore:.* failed in ")
def test_the_failure_of_one_method_hides_no_cell_of_another():
    def picky(x):
        return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5 if len(x) > 3 else np.nan, "df": len(x) - 1}

    methods = [{"interval": "z"}, {"analysis": picky}]
    results = run(n=[3, 80, 160], replications=600, distributions="normal", methods=methods)
    finding = findings(results._stored)[0]
    rows = {row[1]: dict(zip(finding.table[0], row, strict=True)) for row in finding.table}
    value, error = value_and_error(rows["z"]["worst error"])
    assert abs(value - (0.95 - (2 * stats.t.cdf(1.96, 2) - 1))) <= 4 * error
    assert [rows[name]["accurate in"] for name in ("z", "picky")] == ["2 of 3", "2 of 3"]
    assert "without n = 3" in finding.paragraphs[0]


@pytest.mark.filterwarnings("ignore:.* failed in ")
def test_a_method_gains_nothing_by_failing_in_the_hardest_cell():
    """At n = 3 z covers 81%. The other fails there, and elsewhere covers always."""

    def picky(x):
        return (-9, 9) if len(x) > 3 else (np.nan, np.nan)

    text, _ = only(run(n=[3, 80, 160], replications=600, distributions="normal", methods={"interval": ["z", picky]}))
    assert "nearest the nominal 0.95 for z" in text
    assert "worst error was least" not in text
    assert text.endswith("That leaves out n = 3, where not every method is judged.")


def test_a_power_has_the_size_of_the_test_of_the_same_null_value():
    """With sigma taken as 1, the test is exact at mu = 0, and far too liberal at mu = 1."""
    law = {"name": "normal", "mean": "mu", "sd": "1 + 3*mu"}
    methods = {"test": "z", "sigma": 1, "null_value": [0, 1]}
    stored = run(n=5, replications=50, factors={"mu": [0, 1]}, distributions=law, methods=methods)._stored
    known = Hypotheses(stored, stored.select())
    found = {
        one.method.options["null_value"]: [null.cell.truth for null in known.nulls_of(one)] for one in known.powers
    }
    assert found == {0: [0], 1: [1]}


def test_a_lone_size_is_named_and_a_test_of_spreads_is_set_apart():
    law = {"name": "groups", "of": [{"name": "normal", "mean": "d", "sd": 3}, "normal"], "sizes": ["n", "2n"]}
    methods = [{"test": "t", "se": "pooled", "null_value": 0, "label": "pooled"}, {"test": "scipy.levene"}]
    spec = {"n": [20, 30], "factors": {"d": [0, 1]}, "statistic": "difference", "replications": 200}
    text, _ = only(run(distributions=law, methods=methods, **spec))
    for words in ("The size of pooled", "that pooled was", "error in size of pooled", "levene has a null hypothesis"):
        assert words in text


@pytest.mark.filterwarnings("ignore:.* failed in ")
def test_methods_that_fail_in_different_cells_meet_in_the_others():
    def first(x):
        return x.mean() if len(x) != 5 else np.nan

    def second(x):
        return x[0] if len(x) != 6 else np.nan

    text, rows = only(
        run(n=[5, 6, 7], replications=100, distributions="normal", methods={"estimator": [first, second]})
    )
    assert list(rows) == ["first", "second"]
    assert "without n = 5 and n = 6" in text


def test_fewer_replications_do_not_cost_an_exact_method_its_rank():
    methods = [{"interval": "t", "replications": count, "label": f"t {count}"} for count in (200, 5000)]
    _, rows = only(run(n=list(range(5, 25)), distributions="normal", methods=methods))
    assert [row["rank"] for row in rows.values()] == ["1=", "1="]


def test_powers_against_different_hypotheses_are_not_ranked():
    methods = [{"test": "t", "null_value": 0.3}, {"test": "z", "null_value": 1}]
    text, rows = only(run(n=20, replications=100, distributions="normal", methods=methods))
    assert not rows
    assert "greatest" not in text


def test_effects_of_opposite_sign_do_not_cancel():
    """With sigma taken as 1 and as 2, each interval is exact in one population and poor in the other."""
    methods = {"interval": "z", "sigma": [1, 2], "level": 0.5}
    text, _ = only(run(n=5, replications=2000, distributions={"name": "normal", "sd": [1, 2]}, methods=methods))
    assert "The methods differed in the effect of distribution.sd" in text


def test_a_power_has_the_size_of_the_population_that_differs_least():
    laws = {"a": "normal", "b": {"name": "lognormal", "standardize": True}, "c": {"name": "normal", "mean": 0.5}}
    results = run(n=10, replications=500, distributions=laws, methods={"test": "t", "null_value": 0})
    header, *_, last = (line.split(",") for line in results.tables(format="csv").splitlines())
    assert float(last[header.index("size")]) == number(results, "rejection_rate", distribution="a").value


def test_shared_resamples_enter_the_correlations():
    """Two quantiles of few shared resamples move together from group to group far more than within a group."""
    methods = {"interval": "percentile", "level": [0.5, 0.9]}
    spec = {"n": 400, "replications": 3200, "resamples": 20, "fast": True, "statistic": "median"}
    results = run(distributions="normal", methods=methods, **spec)
    first, second = results._stored.select()
    draws = Draws(results._stored, [(first, "mean_length"), (second, "mean_length")])
    expected = results.difference(first.method.label, second.method.label, "mean_length")["mcse"][0]
    assert error_of(draws[first] - draws[second]) == pytest.approx(expected, rel=0.07)


def test_a_short_run_is_correlated_with_a_long_one_by_their_overlap(monkeypatch):
    monkeypatch.setattr("bootstudy.report.findings.uncertainty.PART", 500)
    methods = [{"interval": "t", "replications": count, "label": f"t {count}"} for count in (1000, 4000)]
    stored = run(n=5, distributions="normal", methods=methods)._stored
    draws = Draws(stored, [(one, "mean_length") for one in stored.select()])
    found = np.corrcoef([draws[one][1:] for one in stored.select()])[0, 1]
    assert abs(found - 0.5) <= 4 * 0.75 / np.sqrt(2000)
