"""Files that another program has open. Windows refuses to replace or remove those; elsewhere that is imitated."""

import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same, cli, summary, write

from bootstudy.results.storage import files

RUN = ("run", "study.yaml", "--jobs", 1, "--out", "out")


@pytest.fixture
def viewer(monkeypatch):
    write(Path("study.yaml"), "n: 10\nreplications: 50\ndistributions: normal\nmethods: {interval: t}")
    cli(*RUN)
    monkeypatch.setattr(files, "WAIT_SECONDS", 0.0)

    @contextmanager
    def holding(*paths, lets_write=True):
        def refusing(action):
            def refuse(*arguments, **options):
                if any(isinstance(one, Path) and one in paths for one in arguments):
                    raise PermissionError(13, "Sharing violation")
                return action(*arguments, **options)

            return refuse

        with ExitStack() as stack, monkeypatch.context() as patch:
            if sys.platform == "win32":
                for path in paths:
                    stack.enter_context(path.open("rb"))
            else:
                patch.setattr(Path, "replace", refusing(Path.replace))
                patch.setattr(Path, "unlink", refusing(Path.unlink))
            if not lets_write:
                patch.setattr(Path, "write_bytes", refusing(Path.write_bytes))
            yield

    return holding


def test_a_run_goes_on_while_every_file_is_open(viewer):
    with viewer(*(path for path in Path("out").rglob("*.*") if path.suffix != ".lock")):
        cli(*RUN, "--replications", 80)
    assert "80 replications" in Path("out/tables.md").read_text(encoding="utf-8")
    assert pd.read_parquet("out/replicates")["replication"].sort_values().tolist() == list(range(80))
    cli(*RUN[:-1], "fresh", "--replications", 80)
    assert_same(summary("out"), summary("fresh"))


def test_a_file_that_cannot_be_written_is_named_and_no_work_is_lost(viewer):
    with viewer(Path("out/tables.md"), lets_write=False):
        cli(*RUN)  # which would write the same
        assert f"another program has out{os.sep}tables.md open" in cli(*RUN, "--replications", 80, code=1).stderr
    assert "nothing new to compute" in cli(*RUN, "--replications", 80).stderr


def test_results_that_must_be_set_aside_are_not_left_twice(viewer):
    (file,) = Path("out/replicates").iterdir()
    with viewer(file):
        assert file.name in cli(*RUN, "--seed", 2, code=1).stderr
    assert list(Path("out").rglob("*-*.parquet")) == [file]


@pytest.mark.slow
def test_an_open_figure_holds_up_no_other(viewer):
    cli("report", "out")
    figures = sorted(Path("out/figures").glob("*.[ps]*"))
    held = next(path for path in figures if path.suffix == ".pdf")
    with viewer(held, lets_write=False):
        cli("report", "out")
        assert f"{held} is out of date" in cli(*RUN, "--replications", 80).stderr
        assert str(held) in cli("report", "out", code=1).stderr
    assert sorted(Path("out/figures").glob("*.[ps]*")) == figures
    assert Path("out/report.html").exists()
