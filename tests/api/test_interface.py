"""The public interface is small and explicit."""

import gc
import inspect

from helpers import run

import bootstudy


def test_the_public_interface():
    """Released names and arguments may be added to, and never removed."""

    def arguments(function):
        return " ".join(inspect.signature(function).parameters)

    def members(cls):
        return " ".join(name for name in vars(cls) if not name.startswith("_"))

    assert bootstudy.__all__ == [
        "InputError",
        "Results",
        "RunError",
        "Study",
        "StudyWarning",
        "apply",
        "load",
        "read_results",
        "summarise",
    ]
    assert members(bootstudy.Study) == "cells run"
    assert members(bootstudy.Results) == "folder summary complete replicates tables compare difference report"
    assert arguments(bootstudy.Study.run) == "self out jobs replications seed fast tables fresh scheduler progress"
    assert arguments(bootstudy.apply) == "data statistic seed options"


def test_a_temporary_folder_goes_with_its_results_unless_a_report_is_written_there(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("bootstudy.report.page.html.MAX_FIGURES", 0)
    spec = {"n": 5, "replications": 5, "distributions": "normal", "methods": {"interval": "t"}}
    folder, report = run(**spec).folder, run(**spec).report()
    gc.collect()
    assert (folder.exists(), report.exists()) == (False, True)
