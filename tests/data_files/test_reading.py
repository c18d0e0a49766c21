"""Data files as people save them."""

import io

import pandas as pd
import pytest
from helpers import cli, write
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample

VALUES = [1.5, -2.25, 1200.5, 4.0]
FRAME = pd.DataFrame({"name": list("abcd"), "Größe": VALUES})
CLEAN = "name,Größe\na,1.5\nb,-2.25\nc,1200.5\nd,4\n"


def read(tmp_path, content, **options):
    (path := tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return to_sample(path, SampleOptions(**options)).values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("-", "\N{MINUS SIGN}"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Measurements of 2024\nexported, by hand\n\n" + CLEAN,
        "# a comment\n" + CLEAN + ",\n",
        "Größe\n1,5\n-2,25\n1200,5\n4\n",
        "Table 1\n\nGröße\n1.5\n-2.25\n1.2005E3\n+4\n",
    ],
    ids=repr,
)
def test_forms_of_one_table(content, tmp_path):
    assert read(tmp_path, content) == read(tmp_path, content, column="größe") == VALUES


def test_tables_without_a_header(tmp_path):
    assert read(tmp_path, "1.5\n-2.25\n\n1200.5\n4") == VALUES
    assert read(tmp_path, CLEAN.partition("\n")[2]) == VALUES
    assert read(tmp_path, " 1  1.5\n 2 -2.25\n 3 1200.5\n 4 4\n", column=2) == VALUES
    assert read(tmp_path, "2024\n1.5\n-2.25\n1200.5\n4", header=True) == VALUES


def test_less_usual_tables(tmp_path):
    assert read(tmp_path, "country,2020,2021\na,1,2\nb,3,4\n", column="2021") == [2, 4]
    assert read(tmp_path, "id,ok\n1,TRUE\n2,FALSE\n", column="ok") == [1, 0]
    assert read(tmp_path, "1.5, -2.25, 1200.5, 4") == VALUES
    with pytest.warns(StudyWarning, match="garbled"):
        assert read(tmp_path, CLEAN.replace("Größe", "Размер").encode("cp1251")) == VALUES
    assert (
        read(tmp_path, CLEAN.replace("Größe", "Размер").encode("cp1251"), encoding="cp1251", column="размер") == VALUES
    )


def test_parquet_and_workbooks(tmp_path):
    assert read(tmp_path, FRAME.to_parquet()) == VALUES
    with pd.ExcelWriter(book := io.BytesIO(), engine="openpyxl") as writer:
        FRAME.to_excel(writer, sheet_name="first", index=False, startrow=2, startcol=1)
        writer.sheets["first"]["A1"] = "A title"
        FRAME[:2].to_excel(writer, sheet_name="second", index=False)
    assert read(tmp_path, book.getvalue(), sheet="first", column="Größe") == VALUES
    with pytest.raises(InputError, match="set `sheet` to one of first, second"):
        read(tmp_path, book.getvalue())


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        ("1,5\n2,5\n3,25\n", "two columns or one number", {"decimal": ","}, [1.5, 2.5, 3.25]),
        ("1,5\n2,5\n3,25\n", "two columns or one number", {"delimiter": ",", "column": 2}, [5, 5, 25]),
        ('x\n"1,234"\n"2,500"\n', "may be decimal or separate thousands", {"decimal": "."}, [1234, 2500]),
        ("a;x\np;1.234\nq;2.500\n", "may be decimal or separate thousands", {"decimal": ","}, [1234, 2500]),
        ("x,y\n1,2\n3,4\n", "found: x, y", {"column": "y"}, [2, 4]),
        ("x,x\n1,2\n3,4\n", "found: x, x", {"column": 1}, [1, 3]),
    ],
)
def test_what_is_ambiguous_is_asked_about(content, message, options, values, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
    assert read(tmp_path, content, **options) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\ufeff,,\n\n", "the file is empty"),
        ("x\n", "no plain numbers"),
        ("a;x\np;1.5\nq;2,5\n", "points and commas are mixed"),
        ("a,x\np,1\nq,2,5\nr,3\n", "row 3 has 3 values"),
        ("a,x\np,1\nq,2\nTotal,4\n", "row 4 .* looks like a summary"),
        ('x\n1\n""\n3\n', "row 3 has 'NA'"),
        ("NA\n1\n2\n", "row 1 has 'NA'"),
        ("x\n<5\n7\n8\n", "row 2 has '<5'"),
        ("x\n1\ninf\n3\n", "row 3 has 'inf'"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ],
)
def test_nothing_is_misread_in_silence(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("content", ["x\noops\n7\n8\n", "a,x\np,oops\nq,7\nr,8\n"])
def test_a_word_under_the_header_is_not_silently_taken_for_the_header(content, tmp_path):
    with pytest.warns(StudyWarning, match="row 2 .* was read as the header"):
        assert read(tmp_path, content) == [7, 8]
    with pytest.raises(InputError, match="row 2 has 'oops'"):
        read(tmp_path, content, column="x")


def test_missing_values_are_named_and_dropped_only_on_request(tmp_path):
    write(tmp_path / "d.csv", "id,days\n1,3\n2,\n3,n/a\n4,8\n5,4\n")
    error = cli("apply", "d.csv", "--column", "days", code=2).stderr
    assert "row 3 has no value in column 'days'; row 4 has 'n/a'" in error
    done = cli("apply", "d.csv", "--column", "days", "--drop-missing", "--interval", "t", "--format", "csv")
    assert "left out 2 rows" in done.stderr
    row = pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    assert [row.lower, row.upper] == pytest.approx(stats.ttest_1samp([3, 8, 4], 0).confidence_interval())


@pytest.mark.parametrize("name", ["true", "TRUE", "False"])
def test_a_column_called_true_or_false_is_found_by_its_name(name):
    frame = pd.DataFrame({"b": [4.0, 7.0, 1.0], name: [1.5, 2.5, 5.0]})
    frame.to_csv("data.csv", index=False)
    for source in (frame, "data.csv"):
        assert bootstudy.apply(source, column=name, interval="t")["estimate"].item() == 3.0
    with pytest.raises(bootstudy.InputError, match=f"unknown column '{name}'"):
        bootstudy.apply(frame[["b"]], column=name, interval="t")
