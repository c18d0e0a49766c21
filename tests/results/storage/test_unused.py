"""Results that the spec no longer asks for lie outside the data set."""

import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from helpers import cli, computed, write

import bootstudy

RUN = ("run", "study.yaml", "--jobs", 1, "--out", "out")


@pytest.fixture(autouse=True)
def _two_seeds(_in_a_scratch_folder):
    write(Path("study.yaml"), "n: 10\nreplications: 50\ndistributions: normal\nmethods: {interval: t}")
    cli(*RUN, "--seed", 1)
    cli(*RUN, "--seed", 2)


def rows_that_duckdb_reads():
    with duckdb.connect() as connection:
        return connection.sql("select count(*) from read_parquet('out/replicates/**/*.parquet')").fetchall()[0][0]


def test_every_reader_sees_each_replication_once():
    assert rows_that_duckdb_reads() == len(pd.read_parquet("out/replicates")) == 50
    assert computed(cli(*RUN, "--seed", 1)) == 0


@pytest.mark.parametrize("seed", [1, 2])
def test_a_folder_of_an_earlier_release_opens_and_the_next_run_moves_them_out(seed):
    shutil.move("out/unused", "out/replicates/_unused")
    assert rows_that_duckdb_reads() == 100
    assert len(bootstudy.read_results("out").replicates()) == 50
    assert computed(cli(*RUN, "--seed", seed)) == 0
    assert rows_that_duckdb_reads() == 50
    assert computed(cli(*RUN, "--seed", 3 - seed)) == 0
