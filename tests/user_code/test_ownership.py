"""Which files are a user's own depends on who reads them and where Python installs, not on a folder's name."""

import importlib.machinery
import os
import statistics
import sys
from pathlib import Path

import pytest
from helpers import cli, computed, only_on_posix, write

from bootstudy.user_code import ownership

SPEC = "n: 5\nMC: 4\nstatistic: {name: 'my.py:stat', truth: 0}\ndistributions: normal\nmethods: {estimator: plain}"
# No replication that is recomputed shows an edit to this.
RARE = "def centre(x): return x.mean() if x.max() < 99 else {}"


def run_in(folder):
    return cli("run", folder / "study.yaml", "--jobs", 1, "--out", "out")


@pytest.mark.parametrize("name", ["work-packages", "site-packages/work", "AppData/work", ".hidden"])
def test_an_edit_is_noticed_in_a_folder_of_any_name(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    folder = tmp_path / name
    write(folder / "study.yaml", SPEC)
    code = "import pathlib, tools\nDATA = pathlib.Path(__file__).with_name('data.txt').read_text()\nstat = tools.centre"
    write(folder / "my.py", code)
    for result, data, expected in [(1, "a", 4), (1, "a", 0), (2, "a", 4), (2, "b", 4)]:
        write(folder / "tools.py", RARE.format(result))
        write(folder / "data.txt", data)
        assert computed(run_in(folder)) == expected


def test_what_a_library_reads_when_it_is_imported_is_not_the_users_data(tmp_path, monkeypatch):
    settings = tmp_path / "AppData/Roaming/settings.ini"
    write(
        tmp_path / "env/site-packages/has_settings.py", f"import pathlib\npathlib.Path({str(settings)!r}).read_text()"
    )
    monkeypatch.syspath_prepend(tmp_path / "env/site-packages")
    write(tmp_path / "study.yaml", SPEC)
    write(tmp_path / "my.py", "import has_settings\ndef stat(x): return x.mean()")
    for text, expected in [("first", 4), ("second", 0)]:
        write(settings, text)
        assert computed(run_in(tmp_path)) == expected
        del sys.modules["has_settings"]


@only_on_posix
def test_the_standard_library_is_installed_through_a_link_too(tmp_path):
    """Homebrew's Python names its own folder by a link."""
    (tmp_path / "opt").symlink_to(Path(os.__file__).parent)
    write(tmp_path / "own/statistics.py", "")
    finder = importlib.machinery.PathFinder
    assert not ownership.is_local(statistics)
    assert not ownership.is_local(finder.find_spec("statistics", [str(tmp_path / "opt")]))
    assert ownership.is_local(finder.find_spec("statistics", [str(tmp_path / "own")]))


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier versions evaluate annotations at once")
def test_an_annotation_may_name_what_only_a_type_checker_imports(tmp_path):
    write(tmp_path / "study.yaml", SPEC)
    write(tmp_path / "my.py", "def stat(x: NDArray) -> float: return x.mean()")
    assert computed(run_in(tmp_path)) == 4
