"""A large file of estimates is read by whole columns, and gives what the careful reader gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError
from bootstudy.data_files import labelled, large
from bootstudy.data_files.options import DataOptions

ROWS = 60
FORMS = {
    "plain": {"index": False},
    "pandas": {},
    "write.csv": {"na_rep": "NA", "quoting": 2},
    "write.csv2": {"na_rep": "NA", "sep": ";", "decimal": ",", "index": False},
    "write.table": {"na_rep": "NA", "sep": " ", "quoting": 2, "index_label": False},
    "Stata": {"na_rep": ".", "sep": "\t", "index": False},
    "Windows": {"lineterminator": "\r\n", "encoding": "utf-8-sig", "index": False},
}


def estimates(rows=ROWS):
    rng, row = np.random.default_rng(1), np.arange(rows)
    frame = pd.DataFrame(
        {"rep": row // 4 + 1, "method": np.array(["Cox", "mean"])[row % 2], "n": 20 + 30 * (row // 2 % 2)}
    )
    frame["est"], frame["se"] = rng.normal(size=rows), rng.uniform(0.1, 0.2, rows)
    frame.loc[[3, 45], "est"], frame.loc[50, "se"], frame.loc[51, "se"] = np.nan, np.inf, 1e-300
    return frame.set_axis(row + 1)


def read(source, *, quickly):
    """What is read or why it is refused, and whether the careful reader was needed."""
    notes = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large, "LARGE", 0 if quickly else 10**9)
        patch.setattr(large, "_HEAD", 20)
        try:
            table = labelled.read_labelled(
                source, DataOptions(), ["est", "se"], ["n", "method", "rep"], ["n"], notes.append
            )
        except (InputError, Warning) as error:
            return str(error), bool(notes)
    columns = {name: repr(values.tolist()) for name, values in (table.numbers | table.labels).items()}
    return (columns, table.lines.tolist(), table.account), bool(notes)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_programs_write_it_is_read_by_columns(form):
    frame = estimates()
    frame.to_csv("e.csv", **FORMS[form])
    (columns, *rest), was_careful = read("e.csv", quickly=True)
    assert not was_careful
    assert (columns, *rest) == read("e.csv", quickly=False)[0]
    assert columns["est"] == repr(frame["est"].tolist())
    assert columns == read(frame, quickly=True)[0][0]


ODD = [
    "",
    "NA",
    "#N/A",
    ".a",
    "-Inf",
    "1,5",
    "1.10",
    "020",
    "1e5",
    " 3 ",
    "5%",
    "TRUE",
    "Total",
    "est",
    "# x",
    "?",
    '"7"',
]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.sampled_from(["plain", "write.csv2", "Stata"]), st.integers(1, ROWS), st.integers(0, 4), st.sampled_from(ODD))
def test_an_odd_cell_anywhere_gives_what_the_careful_reader_gives(form, row, column, cell):
    delimiter = FORMS[form].get("sep", ",")
    lines = [line.split(delimiter) for line in estimates().to_csv(**FORMS[form]).splitlines()]
    lines[row][column] = cell
    Path("e.csv").write_text("\n".join(map(delimiter.join, lines)))
    assert read("e.csv", quickly=True)[0] == read("e.csv", quickly=False)[0]


def test_progress_is_shown_and_the_bias_is_that_of_the_rows():
    frame = estimates(50_000)
    frame.to_csv("e.csv", index=False)
    roles = ["--estimate", "est", "--truth", "0", "--method", "method", "--by", "n", "--replication", "rep"]
    assert "e.csv: read 50,000 rows" in cli("summarise", "e.csv", *roles).stderr
    bias = pd.read_parquet("results/e/summary.parquet").query("measure == 'bias'")["value"]
    np.testing.assert_allclose(bias, frame.groupby(["n", "method"])["est"].mean())


@pytest.mark.parametrize(("delimiter", "thousand", "half"), [("\t", "1.000", "0,5"), (",", '"1,000"', "0.5")])
def test_another_column_shows_that_a_mark_separates_thousands(delimiter, thousand, half):
    rows = [["rep", "method", "n", "est", "se"], *([str(i + 1), "m", thousand, thousand, half] for i in range(ROWS))]
    Path("e.csv").write_text("\n".join(map(delimiter.join, rows)))
    (columns, *_), was_careful = read("e.csv", quickly=True)
    assert not was_careful
    assert columns["n"] == columns["est"] == repr([1000.0] * ROWS)


def test_methods_that_are_written_alike_keep_all_their_rows():
    frame = pd.DataFrame({"method": [0.3, 0.1 + 0.2] * 6, "est": np.arange(12.0)})
    assert len(bootstudy.summarise(frame, estimate="est", method="method", truth=0).replicates()) == 12


def test_a_cell_with_several_values_is_refused():
    with pytest.raises(InputError, match="row 2 has a list in column 'est'"):
        bootstudy.summarise(pd.DataFrame({"est": [1.0, [2.0], 3.0]}), estimate="est", truth=0)
