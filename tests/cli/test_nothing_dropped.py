"""No name, key, option or cell replaces another, or is dropped, without a word."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import applied, cli, number, run
from hypothesis import given
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.errors import unknown


@pytest.fixture
def file(rng, tmp_path):
    data = pd.DataFrame(rng.normal(size=(12, 2)) ** 2, columns=["u", "v"])
    data.assign(school=list("abc") * 4, town=list("pq") * 6).to_csv(tmp_path / "d.csv", index=False)
    return tmp_path / "d.csv"


@pytest.mark.parametrize(
    ("command", "option", "values", "advice"),
    [
        ("apply", "--cluster", ("school", "town"), "cannot be crossed"),
        ("apply", "--group", ("school", "town"), "--groups"),
        ("apply", "--model", ("u ~ v", "v ~ u"), "one model"),
        ("summarise", "--method", ("school", "town"), "--by"),
        ("summarise", "--truth", ("u", "0"), "one number or one column"),
        ("summarise", "--replication", ("school", "town"), "one column"),
    ],
)
def test_a_second_column_for_one_option_is_refused(file, command, option, values, advice):
    message = " ".join(cli(command, file, option, values[0], option, values[1], code=2).stderr.split())
    assert f"{option} is given more than once" in message
    assert advice in message


@pytest.mark.parametrize("option", ["--se", "--lower", "--upper", "--p-value"])
def test_two_columns_beside_one_of_estimates_are_refused(file, option):
    message = cli("summarise", file, "--estimate", "u", option, "u", option, "v", code=2).stderr
    assert "give one of each for every method" in " ".join(message.split())


def test_of_other_repeated_options_the_last_counts(file):
    twice = cli("apply", file, "--column", "u", "--seed", 1, "--seed", 2)
    assert twice.stdout == cli("apply", file, "--column", "u", "--seed", 2).stdout
    assert "warning" not in twice.stderr
    rows = cli("apply", file, "--column", "u", "--interval", "t", "--rows", "2-5", "--rows", "8-13").stderr
    assert "only the last is used: 8-13" in " ".join(rows.split())


@pytest.mark.parametrize("options", [{"B": 99, "resamples": 199}, {"level": 0.9, "alpha": 0.01, "test": "z"}])
def test_an_option_that_another_overrides_draws_a_warning(options):
    tested = {"null_value": 0} if "test" in options else {}
    with pytest.warns(StudyWarning, match="has no effect"):
        applied([1.0, 4, 2, 8, 5, 7], **options, **tested)


def test_a_factor_never_takes_the_place_of_n_or_of_a_column(file):
    spec = {"distributions": {"name": "normal", "sd": "k"}, "methods": {"interval": "t"}, "replications": 2}
    for sizes, factors in [({"n": 12}, {"N": [3, 4]}), ({"N": 12}, {"n": 3}), ({}, {"n": 3, "N": 4})]:
        with pytest.raises(InputError, match="is the same name as [nN], which is already given"):
            bootstudy.Study(**sizes, factors={"k": 1, **factors}, **spec)
    with pytest.warns(StudyWarning, match="`n` has no effect"):
        bootstudy.Study(n=12, factors={"k": 1, "n": 3}, **spec)
    assert set(run(n=12, factors=[{"k": 1}, {"k": 2, "n": 3}], **spec).summary["n"]) == {3, 12}
    with pytest.raises(InputError, match="v may be the factor or the column"):
        bootstudy.Study(
            n=12,
            factors={"v": 1},
            distributions={"name": "data", "file": str(file), "column": ["u", "v"]},
            statistic={"name": "coefficient", "model": "u ~ v", "term": "v"},
            methods={"interval": "t"},
        )


def test_two_keys_that_read_alike_are_refused():
    groups = {"name": "groups", "of": {1: "normal", "1": "exponential", 2: "normal"}}
    with pytest.raises(InputError, match="the key 1 is given twice"):
        bootstudy.Study(n=5, distributions=groups, methods={"interval": "t"})


MONTHS = pd.date_range("2019-01-13", periods=30, freq="31D")
TIMES = {
    "dates": MONTHS,
    **{form: MONTHS.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %Y", "%Y-%m")},
    "quarters": pd.period_range("2001Q1", periods=30, freq="Q").astype(str),
    **{form: MONTHS.strftime(form) for form in ("%d.%m.%y", "%m/%d/%Y %I:%M %p", "%Y %b", "%G-W%V")},
    "quarter first": pd.period_range("2001Q1", periods=30, freq="Q").strftime("Q%q %Y"),
    "fractions": np.round(2001 + np.arange(30) / 12, 3),
    "years": np.arange(1990, 2020),
}


@pytest.mark.parametrize("form", TIMES)
def test_a_series_out_of_order_draws_a_warning(form, rng):
    series = pd.DataFrame({"year": TIMES[form], "flow": rng.normal(size=30)})
    for in_order in (series, series[::-1]):
        table = bootstudy.apply(in_order, column="flow", se="newey_west")
        assert "The rows are taken as a time series in the order in which they stand." in table.attrs["assumed"]
    shuffled = series.sample(frac=1, random_state=1)
    applied(shuffled, column="flow", interval="t")  # which does not depend on the order
    for options in ({"se": "newey_west"}, {"block": 3, "interval": "normal"}):
        with pytest.warns(StudyWarning, match="'year' is not in order"):
            applied(shuffled, column="flow", **options)
    with pytest.warns(StudyWarning, match="'year' is not in order"):
        applied(shuffled.set_index("year")["flow"], se="newey_west")


def test_months_out_of_order_within_their_years_draw_a_warning(rng):
    series = pd.DataFrame({"Year": MONTHS.year, "Month": MONTHS.month, "flow": rng.normal(size=30)})
    applied(series, column="flow", se="newey_west")
    with pytest.warns(StudyWarning, match="'Month' is not in order"):
        applied(series.sort_values(["Year", "flow"]), column="flow", se="newey_west")


def test_the_finest_times_decide_and_a_spoilt_one_hides_nothing(rng, tmp_path):
    series = pd.DataFrame({"year": MONTHS.year, "date": MONTHS.strftime("%Y-%m-%d"), "flow": rng.normal(size=30)})
    series = series.sort_values(["year", "flow"])
    series.set_index(pd.to_datetime(series["date"]))[["flow"]].to_parquet(tmp_path / "s.parquet")
    for source in (series, series.replace("2019-01-13", "unknown"), tmp_path / "s.parquet"):
        with pytest.warns(StudyWarning, match="'date' is not in order"):
            applied(source, column="flow", se="newey_west")


def test_years_of_two_digits_may_cross_any_year_and_a_reversed_series_gets_a_note(rng):
    months = pd.date_range("1964-01-01", periods=96, freq="MS").strftime("%b-%y")
    series = pd.DataFrame({"when": months, "flow": rng.normal(size=96)})
    assert "backwards" not in bootstudy.apply(series, se="newey_west").attrs["read"]
    assert "The times in when run backwards" in bootstudy.apply(series[::-1], se="newey_west").attrs["read"]


def test_two_series_in_one_file_draw_a_warning(rng):
    both = pd.DataFrame(
        {"gauge": np.repeat(["upper", "lower"], 30), "date": [*MONTHS] * 2, "flow": rng.normal(size=60)}
    )
    for source in (both, both.sort_values("date")):
        with pytest.warns(StudyWarning, match="'date' has the same times for each value of 'gauge'"):
            applied(source, se="newey_west")


@pytest.mark.parametrize("header", ["half,sales", "half,net sales"])
def test_a_comma_after_a_label_that_ends_in_a_year_is_no_decimal_mark(header, tmp_path):
    (tmp_path / "s.csv").write_text(f"{header}\nH1 2021,31\nH2 2021,45\nH1 2022,38\nH2 2022,50\n")
    assert applied(tmp_path / "s.csv", interval="t").estimate == 41


def test_a_panel_need_be_in_order_within_each_cluster_only(rng):
    panel = pd.DataFrame({"firm": np.repeat(list("abcde"), 6), "date": [*MONTHS[:6]] * 5, "y": rng.normal(size=30)})
    assert applied(panel, column="y", cluster="firm", se="newey_west").estimate == pytest.approx(panel["y"].mean())


def workbook(path, stored=None):
    """With `stored`, the XML of its formula's cell is that of another program."""
    book = openpyxl.Workbook()
    for row in [["weight"], [3], [5], ["=A2+A3"], [2], [6]]:
        book.active.append(row)
    book.save(path)
    if stored:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        before, rest = parts["xl/worksheets/sheet1.xml"].split('<c r="A4"')
        parts["xl/worksheets/sheet1.xml"] = f'{before}<c r="A4"{stored}</c>{rest.partition("</c>")[2]}'
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
    return path


def test_a_formula_that_was_never_computed_draws_a_warning(tmp_path):
    for stored in (None, "><f>A2+A3</f><v>0</v>"):  # as openpyxl and XlsxWriter leave it
        with pytest.warns(StudyWarning, match="a formula was never computed in A4"):
            assert applied(workbook(tmp_path / "w.xlsx", stored), interval="t").estimate == 4
    assert applied(workbook(tmp_path / "w.xlsx", "><f>A2+A3</f><v>8</v>"), interval="t").estimate == 4.8
    assert applied(workbook(tmp_path / "w.xlsx", ' t="str"><f>""</f><v></v>'), interval="t").estimate == 4


def test_a_factor_may_be_blank_where_it_does_not_apply(tmp_path):
    runs = pd.DataFrame({"family": ["gamma", "normal"] * 4, "shape": [2, None, 5, None] * 2, "b": np.arange(8.0)})
    runs.to_csv(tmp_path / "runs.csv", index=False)
    for source in (runs, tmp_path / "runs.csv"):
        results = bootstudy.summarise(source, estimate="b", truth=0, by=["family", "shape"])
        assert results.summary.query("measure == 'bias'")["value"].tolist() == [2, 4, 4]
        assert number(results, "bias", family="normal").replications == 4


def test_blanks_that_may_mean_as_above_are_refused():
    runs = pd.DataFrame({"size": [10, None, None, 20, None, None], "b": np.arange(6.0)})
    with pytest.raises(InputError, match="row 2 has no value in column 'size'; repeat the value above it"):
        bootstudy.summarise(runs, estimate="b", by="size")
    with pytest.raises(InputError, match="repeat the value above it"):
        bootstudy.summarise(runs.assign(fit=list("abc") * 2), estimate="b", by="size", method="fit")


NAMES = ["mse", "bias", "mean_se", "mean_estimate", "mean_bias_estimate", "hc4", "log", "trimmed_mean", "symmetric"]
NAMES += ["mean_m", "anova", "height", "hypotension"]


@pytest.mark.parametrize(
    "word",
    [
        "rmse",
        "mae",
        "mcse",
        "rbias",
        "median_se",
        "median_estimate",
        "mean_bias",
        "hc5",
        "logit",
        "asymmetric",
        "mean",
        "ancova",
        "weight",
        "hypertension",
    ],
)
def test_a_name_with_another_meaning_is_not_suggested(word):
    assert "did you mean" not in unknown("name", word, NAMES)


@given(st.sampled_from(["mean_estimate", "mean_bias_estimate", "trimmed_mean", "symmetric"]), st.data())
def test_one_slip_of_the_keyboard_finds_its_name(name, data):
    i = data.draw(st.integers(1, len(name) - 2))
    swapped, dropped = name[:i] + name[i + 1] + name[i] + name[i + 2 :], name[:i] + name[i + 1 :]
    for typed in (swapped, dropped, name[:i] + name[i] + name[i:]):
        assert unknown("name", typed, NAMES).endswith(f"did you mean {name!r}?")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": {"interval": "t", "level": "1 - exq(-n)"}}, "unknown word 'exq'"),
        ({"methods": {"interval": "t", "level": "1 - 1/sqtr(n)"}}, "unknown word 'sqtr'; did you mean 'sqrt'"),
        ({"methods": {"interval": "t", "level": "high"}}, "expected a number, such as 0.95, not 'high'"),
        ({"distributions": {"name": "arma", "ma": [0.001] * 120}}, "limited to 100 lags, and this has 120"),
        ({"distributions": {"name": "garch", "alpha": [0.001] * 101}}, "limited to 100 lags, and this has 101"),
    ],
)
def test_a_refusal_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(**{"n": 9, "distributions": "normal", "methods": {"interval": "t"}} | changes)
