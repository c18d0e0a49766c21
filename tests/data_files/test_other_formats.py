"""Files of R, Stata and SPSS, Feather and compressed files give what the same table gives as CSV."""

import bz2
import gzip
import lzma
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_same, truth_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError
from bootstudy.data_files.formats import compression
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample

# R has written these, by make.R in that folder.
FILES = ROOT / "tests/fixtures/data_files"
TABLES = ["runs.rds", "text.rds", "tibble.rds", "labelled.rds", "workspace.RData", "runs.dta", "runs.sav"]
CSV = "b,size,method\n0.25,10,naïve\nNA,10,adjusted\n-1.5,NA,naïve\n3,20,adjusted\n0.125,20,naïve\n2,20,adjusted\n"
drops_a_row = pytest.mark.filterwarnings("ignore:.*left out . rows? with a missing")


def summarised(file):
    return bootstudy.summarise(file, estimate="b", truth=0.5, method="method").summary


def values(file, **options):
    return to_sample(file, SampleOptions(**options)).values.tolist()


@pytest.mark.parametrize("name", TABLES)
def test_summarise_gives_what_the_csv_gives(name):
    assert_same(summarised(FILES / name), summarised(write(Path("runs.csv"), CSV)))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_and_feather_give_what_the_csv_gives(pack):
    expected = summarised(write(Path("runs.csv"), CSV))
    pd.read_csv("runs.csv").to_feather("runs.feather")
    assert_same(summarised("runs.feather"), expected)
    for name in ("runs.csv", "runs.feather"):
        Path("packed").write_bytes(pack(Path(name).read_bytes()))
        assert_same(summarised("packed"), expected)


def test_a_large_compressed_file_is_read_whole(rng):
    x = rng.normal(size=80_000)
    pd.DataFrame({"x": x}).to_csv("large.csv.gz", index=False, compression={"method": "gzip", "compresslevel": 1})
    assert values("large.csv.gz") == x.tolist()


@drops_a_row
@pytest.mark.parametrize("name", [*TABLES, "matrix.rds"])
def test_every_kind_of_missing_value_is_missing(name):
    with pytest.raises(InputError, match="row 2 has no value in column 'b'"):
        values(FILES / name, column="b")
    assert values(FILES / name, column=["b", "size"], drop_missing=True) == [[0.25, 3, 0.125, 2], [10, 20, 20, 20]]


@drops_a_row
@pytest.mark.parametrize("name", ["runs.dta", "runs.sav", "labelled.rds"])
def test_value_labels_name_groups_and_categories_and_are_otherwise_numbers(name):
    assert values(FILES / name, column="method") == [1, 2] * 3
    in_groups = to_sample(FILES / name, SampleOptions(column="b", group="method", drop_missing=True))
    assert in_groups.levels == (("method", ("naïve", "adjusted")),)
    statistic = {"name": "coefficient", "model": "b ~ C(method)", "term": "method[adjusted]"}
    fit = bootstudy.apply(FILES / name, statistic, estimator="plain", drop_missing=True)
    assert fit["estimate"].item() == pytest.approx(np.mean([3, 2]) - np.mean([0.25, -1.5, 0.125]))


def test_groups_are_in_the_order_of_a_factor_and_a_population_has_its_reference_level():
    frame = pd.DataFrame({"arm": pd.Categorical(["drug", "placebo"] * 2, ["placebo", "drug"]), "y": [5.0, 1, 7, 3]})
    frame.to_feather("trial.feather")
    assert to_sample("trial.feather", SampleOptions(group="arm")).levels == (("arm", ("placebo", "drug")),)
    population = {"name": "data", "file": "trial.feather", "column": ["arm", "y"]}
    assert truth_of(population, {"name": "coefficient", "model": "y ~ arm"})[0] == pytest.approx(4)


def test_a_file_of_stata_12_has_no_signature_in_words():
    assert values(FILES / "old.dta", column="bb", rows="3-") == [-1.5, 3, 0.125, 2]


def test_a_factor_of_single_precision_keeps_the_digits_that_were_typed():
    frame = pd.DataFrame({"b": [1.0, 2, 3, 5], "rho": np.float32([0.1, 0.1, 0.3, 0.3])})
    frame.to_stata("runs.dta", write_index=False)
    assert set(bootstudy.summarise("runs.dta", estimate="b", truth=0, by="rho").summary["rho"]) == {0.1, 0.3}


def test_sheet_chooses_among_the_objects_and_a_vector_is_a_population():
    with pytest.raises(InputError, match="set `sheet` to one of first, second"):
        values(FILES / "list.rds", column="b")
    assert values(FILES / "list.rds", column="b", sheet="second") == [3, 0.125, 2]
    population = {"name": "data", "file": str(FILES / "series.rds")}
    assert truth_of(population, "mean")[0] == np.mean([-1.5, 3, 0.125, 2])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fit.rds", {}, "an object of the class lm; in R, save a data frame"),
        ("unnamed.rds", {}, "do.call"),
        ("workspace.RData", {"sheet": "helper"}, "helper is no data frame"),
        ("workspace.RData", {"sheet": "run"}, "unknown object 'run'; did you mean 'runs'"),
        ("runs.rds", {"sheet": "runs"}, "holds only one"),
        ("runs.dta", {"sheet": "runs"}, "`sheet` is for xlsx workbooks and files of R"),
    ],
)
def test_what_is_no_table_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        values(FILES / name, **options)


def test_a_file_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(compression, "MAX_BYTES", 1000)
    Path("big.gz").write_bytes(gzip.compress(b"1\n" * 1000))
    with pytest.raises(InputError, match="may hold 1 GB"):
        values("big.gz")


def test_without_its_extra_spss_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="the extra `spss`"):
        values(FILES / "runs.sav")


@settings(max_examples=40)
@given(st.sampled_from(["runs.rds", "text.rds", "workspace.RData", "runs.dta", "runs.sav"]), st.floats(0.05, 0.9))
def test_a_file_that_was_cut_short_is_refused_or_read_whole(name, share):
    whole = (FILES / name).read_bytes()
    Path("cut").write_bytes(whole[: int(share * len(whole))])
    try:
        rows = len(values("cut", column="size", rows="4-"))
    except InputError:
        return
    assert rows == 3
