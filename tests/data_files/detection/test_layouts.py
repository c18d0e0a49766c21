"""Every row of a file is the header, data, or skipped for a reason."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample

MASS = [3.5, 7.25, 4.0, 9.5, 5.75]
TABLE = "site,mass\nP,3.5\nQ,7.25\nR,4\nS,9.5\nT,5.75\n"


def sample(content, **options):
    Path("d.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return to_sample("d.csv", SampleOptions(**options))


def lines(template, header=""):
    return header + "".join(template.format(i=i, x=x, y=100 + 7 * i * i) + "\n" for i, x in enumerate(MASS, 1))


@pytest.mark.parametrize(
    "content",
    [
        lines("{y} {x} 1{i}", "# length mass age\n"),
        lines("{y},{x}", "# written by a script\n# length,mass\n"),
        lines("{y}\t{x}", "#length\tmass\n# (mm)\t(g)\n"),
        lines("{i},{x},{y}", "#,mass,length\n"),
        lines("{i},{x},{y},seen", "no,mass,length,\n"),
        lines("{i},{x},{y},seen", "id,mass,length\n"),
        lines("{i},{x},{y}", ",mass,length\n"),
        lines('"{i}" {x} {y}', '"mass" "length"\n'),
        lines('"r{i}",{x}', '"mass"\n'),
        lines("{i}\t{x}\t{y}", "mass\tlength\n"),
        lines('{x},{i}",pipe', "mass,size,kind\n"),
        lines('{x},{i},"', "mass,size,unit\n"),
        'mass,size,unit\n3.5,1,mm\n7.25,2,"\n4,3,mm\n9.5,4,"\n5.75,5,mm\n',
        'mass,note\n3.5,"wet\nand cold"\n7.25,"said ""no"""\n4,\n9.5,"a, b"\n5.75,"last\nline"\n',
        'note,mass\n"wet\nand cold",3.5\nx,7.25\ny,4\nz,9.5\nw,5.75\n',
        lines("#{i},{x}", "tag,mass\n"),
        TABLE.replace("mass\n", "mass\n,$000\n"),
        TABLE.replace("3.5", "\uff13\uff0e\uff15"),
        TABLE + "Source: Field notes,2031\n",
        "site,mass,,,\nP,3.5,,Mean,6\nQ,7.25,,SD,2.46\nR,4\nS,9.5\nT,5.75\n",
        TABLE.replace("R,", "# the scale was reset here\nR,"),
        TABLE.replace("mass\n", "mass\n,kg\n"),
        lines("{x},{y}", "mass,length\n[furlong],(m/s)\n"),
        TABLE + "Source: the field notes of 2031\n",
        TABLE + "\nWeighed twice\n",
        "Year,2031\n\n" + TABLE,
        TABLE.replace("S,", "\nS,"),
        "name,mass\nAda,3.5\nMin,7.25\nSD,4\nMean Joe,9.5\nMax,5.75\n",
        "place       age   mass\nNew Town     31   3.50\nOld Town          7.25\n"
        "Hill         45   4.00\nBay          52   9.50\nCape              5.75\n",
        "A survey\nage mass  depth\n31  3.5   10\n    7.25  12\n45  4\n52  9.5   11\n60  5.75  14\n",
        pd.DataFrame({"length": range(5), "mass": MASS}).to_string(),
    ],
    ids=repr,
)
def test_layouts_that_hold_the_whole_column(content):
    assert sample(content, column="mass").values.tolist() == MASS


@pytest.mark.parametrize(
    ("content", "skipped"),
    [
        (TABLE + "Total,30\n", "row 7 (a summary"),
        (TABLE + "Average:,6.0\nStd. Dev.,2.46\nn,5\nMax,9.5\n", "rows 7-10 (a summary"),
        (TABLE + "\nMedian,5.75\n", "row 8 (a summary"),
        (TABLE + ",30\n", "row 7 (a summary"),
        (lines("UK,2031,p{i},{x}", "land,year,plot,mass\n") + "UK,2031,Total,30\n", "row 7 (a summary"),
        (lines("{i},p{i},{x}", "no,name,mass\n") + "6,Class average,6.000\n", "row 7 (a summary"),
        (TABLE + "Mean mass,6.0\n", "row 7 (a summary"),
        (TABLE.replace("P,", "N,5\nMean,6.00\nSD,2.46\nP,"), "rows 2-4 (a summary"),
        (TABLE.replace("T,", "Hill total,24.25\nT,") + "Bay total,5.75\n", "rows 6, 8 (a summary"),
        (TABLE.replace("R,", ",10.75\nR,") + ",19.25\n,30\n", "rows 4, 8-9 (a summary"),
        (TABLE.replace("R,", "Subtotal,10.75\nR,") + "Subtotal,19.25\n", "rows 4, 8 (a summary"),
        (TABLE + ",6\n,2.456\n", "rows 7-8 (a summary"),
        (TABLE + "Mean,6\nSTDEV.S,2.46\nCV%,41\nLower 95% CI,2.9\n", "rows 7-10 (a summary"),
        (lines("{i},{x}", "no,mass\n") + "#6,99\n", "row 7 (a comment"),
        (lines("{i},{x}", "no,mass\n") + "Yhteensä,30\n", "row 7 (a summary"),
        (
            TABLE.replace("R,", "North total,10.75\nR,") + "South total,19.25\nGrand total,30\n",
            "rows 4, 8-9 (a summary",
        ),
        (TABLE.replace("mass\n", "mass\nTotal,30\n"), "row 2 (a summary"),
        (TABLE + "\nsite,depth\nP,5\nQ,6\n", "rows 8-10 (another table"),
        (TABLE + "site,depth\nP,5\nQ,6\n", "rows 7-9 (another table"),
        ("site,depth\nP,5\nQ,6\nR,8\n\nTable 2\n" + TABLE, "rows 1-4 (another table"),
        (TABLE + "\nbudget,9000\nstaff,4\n", "rows 8-9 (another table"),
        (TABLE.replace("R,", "# X,99\nR,"), "row 4 (a comment"),
    ],
    ids=repr,
)
def test_numbers_that_are_not_data_are_skipped_with_a_warning(content, skipped):
    with pytest.warns(StudyWarning, match=re.escape(skipped)):
        found = sample(content, column="mass")
    assert found.values.tolist() == MASS
    assert skipped in found.account


@pytest.mark.parametrize(
    ("template", "values"),
    [
        ("{i};{x}%", MASS),
        ("{i};{x} €", MASS),
        ("{i};-£{x}", [-x for x in MASS]),
        ("{i};(${x})", [-x for x in MASS]),
        ("{i};USD {x}", MASS),
        ("{i};${i},000", [1000, 2000, 3000, 4000, 5000]),
    ],
)
def test_signs_are_left_off_and_the_id_is_passed_over(template, values):
    found = sample(lines(template, "Patient ID;cost\n"))
    assert (found.values.tolist(), found.columns) == (values, "column cost")


def test_thousands_beside_hundreds_and_a_decimal_comma_before_a_sign():
    assert sample('cost\n950\n"1,200"\n"12,500"\n').values.tolist() == [950, 1200, 12500]
    assert sample("cost\n$950.25\n$1,200.50\n$12,500.00\n").values.tolist() == [950.25, 1200.5, 12500]
    assert sample("share\n3,5 %\n7,25 %\n4 %\n").values.tolist() == MASS[:3]


@pytest.mark.parametrize(
    ("content", "options", "message", "settled"),
    [
        (lines("{x}", "0\n"), {}, "may be the header or data", {"header": True}),
        (lines("{y},{x}", "0,1\n"), {"column": 2}, "may be the header or data", {"header": True}),
        (lines("c{i},{x}", "country,2031\n"), {}, "may be the header or data", {"header": True}),
        (lines("{i},{x},{y}", "id,mass\n"), {"column": "mass"}, "one name fewer", {"row_names": False}),
        (
            lines("{y},{x}", "mass\n") + "1,x,y\n",
            {"column": "mass", "delimiter": ","},
            "one name fewer|has 3 values",
            {"row_names": True, "rows": "2-6"},
        ),
        (TABLE + "Total,31\n", {}, "row 7 .* looks like a summary", {"rows": "2-6"}),
        (TABLE + "U,30\n", {}, "may be their total", {"rows": "2-6"}),
        (TABLE.replace("P,", "World,30\nP,"), {}, "may be their total", {"rows": "3-"}),
        (TABLE + "\nStd. dev.,2.9\n", {}, "may be a summary", {"rows": "2-6"}),
        (TABLE + ",30.0\n,2.9\n", {}, "may be a summary", {"rows": "2-6"}),
        (TABLE + "Class average,6.04\n", {}, "may be a summary", {"rows": "2-6"}),
        (TABLE.replace("R,", "Mean,5.41\nR,") + "Mean,6.45\n", {}, "may be a summary", {"rows": "2-3,5-7"}),
        (TABLE + "Total mass,31\n", {}, "may be a summary", {"rows": "2-6"}),
        (TABLE + "Total,30\nWobble,0.3\n", {}, "row 8 follows the last summary", {"rows": "2-6"}),
        (lines("{x}", "mass\n") + "6.0\n2.456\n", {}, "the mean and the standard deviation", {"rows": "2-6"}),
        (TABLE.replace("mass\n", "mass\n,2031\n"), {}, "second row of the header", {"rows": "3-"}),
        (TABLE + "\n" + TABLE, {"column": "mass"}, "several tables, in rows 2-6 and 9-13", {"rows": "9-"}),
        (TABLE + "\nsite,depth\nP,5\nQ,6\n", {}, "several tables", {"rows": "2-6"}),
        (TABLE + "\nU,800\nV,900\n", {}, "may be more data or another table", {"rows": "2-6"}),
        (lines("{x},{i} kg", "mass,dose\n"), {}, "dose has values such as '1 kg'", {"column": "mass"}),
        (
            "age mass\n31 3.5\n7.25\n45 7.25\n5 4\n6 9.5\n7 5.75\n",
            {"column": "mass"},
            "missing in row 3",
            {"drop_missing": True},
        ),
        (lines("{x} {y}", "body mass length\n"), {"column": "mass"}, "3 words over 2 columns", {"column": 1}),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:.*too few values:bootstudy.StudyWarning")
def test_what_is_ambiguous_is_refused_and_an_option_settles_it(content, options, message, settled):
    with pytest.raises(InputError, match=message):
        sample(content, **options)
    assert sample(content, **options | settled).values.tolist() == MASS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,name\n1,Ada\n2,Bo\n3,Cy\n", "id \\(an identifier\\)"),
        ("x\n10%\n0.2\n30%\n", "different signs are mixed"),
        ("x\n$10\n€20\n", "different signs are mixed"),
        (TABLE + "U,\n", "row 7 has no value"),
        (TABLE + "Max,9.5\n", "may be a summary of the rows above, or an observation"),
        *((TABLE.replace("3.5", cell), f"row 2 has '{cell}'") for cell in ("BDL", "inf", "#DIV/0!", "about 3.5")),
        (lines("S{i},{x}", "site,mass\nS0,absent\n"), "row 2 has 'absent'"),
        ("17.2 kg\n12.5\n14.1\n9.8\n", "row 1 has '17.2 kg'"),
        ("x;y\n12.250;a\n98.375;b\n100;c\n", "may be decimal or separate thousands"),
        ("a\t1.200\nb\t950\nc\t2.300\n", "may be decimal or separate thousands"),
        ("g,y\nA,1.1\nA,1.3\nA,1.2\n\nControl,5.1\nControl,5.3\n", "may be more data or another table"),
        (TABLE.replace("P,3.5", "P,NA"), "row 2 has 'NA'"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        sample(content)


def test_a_label_that_starts_with_a_hash_is_data_only_among_the_data():
    with pytest.warns(StudyWarning, match="label in row 3 starts with #"):
        assert sample(TABLE.replace("Q", "#Q7")).values.tolist() == MASS
    with pytest.warns(StudyWarning, match="row 1 .a comment"):
        assert sample(lines("s{i} {x}", "#seed 42\n")).values.tolist() == MASS


@pytest.mark.parametrize(
    "content", ["[1] 3.50 7.25 4.00\n[4] 9.50 5.75\n", lines("{i}a,{x}", "class,index\n"), lines("5mg,{x}", "dose,y\n")]
)
def test_the_one_column_of_values_is_found(content):
    assert sample(content).values.tolist() == MASS


def test_observations_that_resemble_summaries_are_never_dropped():
    """Categories such as `average`, blank comments and small whole numbers match a mean by chance all the time."""
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        n = rng.integers(6, 40)
        frame = pd.DataFrame({"state": rng.choice(["poor", "average", "N", "good"], n)})
        frame["rooms"], frame["y"] = rng.integers(1, 6, (2, n))
        frame["comment"] = ["fine"] * (n - 1) + [""]
        try:
            assert sample(frame.to_csv(index=False), column="y").values.tolist() == list(frame["y"])
        except InputError:  # a lone `average` is asked about
            refused += 1
            assert frame["state"].value_counts().reindex(["average", "N"]).min() <= 2
    assert refused < 40


def test_a_sheet_of_notes_is_passed_over():
    with pd.ExcelWriter(book := io.BytesIO(), engine="openpyxl") as writer:
        pd.DataFrame({"About": ["Weighed in", 2031, "version", 2]}).to_excel(writer, sheet_name="Notes", index=False)
        pd.DataFrame({"mass": MASS}).to_excel(writer, sheet_name="Field")
        pd.DataFrame({"who": ["Ada"]}).to_excel(writer, sheet_name="Staff", index=False)
    found = sample(book.getvalue())
    assert found.values.tolist() == MASS
    assert "column mass of d.csv, sheet Field" in found.account


def test_objects_in_memory():
    def estimate(data, statistic="mean", **options):
        table = bootstudy.apply(data, statistic, estimator="plain", **options)
        return table.attrs["n"], table["estimate"][0]

    x, y = np.array(MASS), np.arange(5.0)
    frame = pd.DataFrame(np.c_[x, y, -x])
    assert [estimate(frame, column=label) for label in (0, 1, 2)] == [(5, 6), (5, 2), (5, -6)]
    assert estimate(frame.to_numpy(), column=1) == estimate((x,)) == estimate((MASS,)) == (5, 6)
    assert estimate(frame[[0, 1]], "ratio", column=[1, 2]) == (5, pytest.approx(1 / 3))  # 2 is no label, so positions
    shuffled = pd.Series(y, index=[4, 3, 2, 1, 0])
    for pair in [(x, y), (MASS, list(y)), (pd.Series(x), shuffled)]:
        for statistic in (lambda x, y: np.mean(x * y), lambda rows: np.mean(rows.prod(axis=1))):
            assert estimate(pair, statistic) == (5, pytest.approx(np.mean(x * y)))
    with pytest.raises(InputError, match="differ in length: 5 and 4"):
        bootstudy.apply((x, y[1:]), "correlation")


def test_a_users_parameter_called_rows_stays_the_users():
    assert bootstudy.apply(MASS, interval=lambda x, rows: (0, rows), rows=9)["upper"][0] == 9


CELLS = st.sampled_from(
    ["1", "2.5", "0", "7", "12", "NA", "", "a", "mass", "Total", "#", "# x", '"', "5%", "kg", "1,5", " ", "1e308"]
)


@settings(max_examples=600)
@given(
    st.lists(st.lists(CELLS, max_size=4), max_size=9),
    st.sampled_from([",", ";", " ", "  ", "\t"]),
    st.sampled_from([(), "mass", 1]),
    st.sampled_from([None, None, True, False]),
)
def test_any_file_is_refused_or_has_each_row_accounted_for_once(rows, delimiter, column, header):
    text = "".join(delimiter.join(row) + "\n" for row in rows)
    try:
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            account = sample(text, column=column, header=header, drop_missing=True).account
    except InputError:
        return
    spans = [span.split("-") for spans in re.findall(r"rows? ([\d, -]*\d)", account) for span in spans.split(", ")]
    numbers = [line for span in spans for line in range(int(span[0]), int(span[-1]) + 1)]
    assert len(numbers) == len(set(numbers))
    if '"' not in text:
        filled = {line for line, row in enumerate(text.split("\n"), 1) if row.strip(" \t,;")}
        assert filled <= set(numbers), account
