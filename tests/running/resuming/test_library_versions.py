"""The samples of two versions of NumPy never meet in one result."""

import json
import shutil
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from helpers import assert_same, cli, computed, summary, write

from bootstudy.results.storage import store
from bootstudy.results.storage.versions import versions
from bootstudy.spec import design
from bootstudy.spec.cell import Cell

SPEC = "n: [10, 12]\nreplications: 300\ndistributions: normal\nmethods: {interval: [t, z]}"
RUN = ("run", "study.yaml", "--jobs", 1, "--out")
TODAY = versions()["numpy"]


@pytest.fixture
def older_numpy(monkeypatch):
    """A context with another version, which may differ in one sample of the cell with n = 12."""
    write(Path("study.yaml"), SPEC)

    def with_one_other_sample(cell, index):
        (stack,) = cell.stacks(index)
        if cell.n == 12 and index == 150 // cell.chunk_size:
            stack.observed[150 % cell.chunk_size] += 0.01
        return [stack]

    def draws(cell, indices):
        return [partial(with_one_other_sample, cell, index) for index in indices]

    @contextmanager
    def context(*, draws_others):
        with monkeypatch.context() as patch:
            patch.setattr(design, "versions", lambda: versions() | {"numpy": "1.0"})
            if draws_others:
                patch.setattr(Cell, "draws", draws)
            yield

    return context


def recorded(folder):
    return json.loads(Path(folder, "manifest.json").read_text())["versions"]["numpy"]


def assert_as_fresh(folder, *flags):
    cli(*RUN, "fresh", *flags)
    assert_same(summary(folder), summary("fresh"))
    assert recorded(folder) == TODAY


def without_the_versions(folder):
    """As release 0.2 wrote its files."""
    for path in store.stored_files(Path(folder)):
        file, plain = pq.ParquetFile(path), Path("plain.parquet")
        schema = file.schema_arrow.with_metadata({"bootstudy": file.schema_arrow.metadata[b"bootstudy"]})
        with file, pq.ParquetWriter(plain, schema) as writer:
            for group in range(file.num_row_groups):
                writer.write_table(file.read_row_group(group))
        path.unlink()
        plain.rename(path.with_name(f"{path.name[:16]}-{store._digest(plain)}.parquet"))


@pytest.mark.parametrize("is_released", [False, True])
def test_a_cell_with_one_other_sample_is_recomputed_and_the_other_cell_is_kept(older_numpy, is_released):
    with older_numpy(draws_others=True):
        cli(*RUN, "out")
    if is_released:
        without_the_versions("out")
    done = cli(*RUN, "out", "--replications", 400)
    assert "drawn by numpy 1.0" in done.stderr
    assert "the samples of 1 cell differ" in done.stderr
    assert computed(done) == 2 * (100 + 400)
    assert_as_fresh("out", "--replications", 400)
    assert "drawn by" not in cli(*RUN, "out", "--replications", 500).stderr


def test_the_same_samples_are_kept(older_numpy):
    with older_numpy(draws_others=False):
        cli(*RUN, "out")
    assert computed(cli(*RUN, "out", "--replications", 400)) == 4 * 100
    assert_as_fresh("out", "--replications", 400)


def test_a_finished_study_keeps_its_numbers_and_its_version(older_numpy):
    with older_numpy(draws_others=True):
        cli(*RUN, "out")
    before = summary("out")
    done = cli(*RUN, "out")
    assert "drawn by numpy 1.0" in done.stderr
    assert computed(done) == 0
    assert recorded("out") == "1.0"
    assert_same(summary("out"), before)


@pytest.mark.parametrize("is_released", [False, True])
def test_results_that_were_set_aside_remember_their_version(older_numpy, is_released):
    with older_numpy(draws_others=True):
        cli(*RUN, "out")
    if is_released:
        without_the_versions("out")
    cli(*RUN, "out", "--seed", 5)
    assert "the samples of 1 cell differ" in cli(*RUN, "out").stderr
    assert_as_fresh("out")


def test_a_shard_refuses_to_add_to_other_samples_and_the_last_run_checks_copied_ones(older_numpy):
    with older_numpy(draws_others=True):
        cli(*RUN, "out", "--shard", "1/1")
    assert "Install the same versions" in cli(*RUN, "out", "--shard", "2/2", code=2).stderr
    cli(*RUN, "other", "--shard", "2/2")
    shutil.copytree("other", "out", dirs_exist_ok=True)
    assert "drawn by numpy 1.0" in cli(*RUN, "out").stderr
    assert_as_fresh("out")
