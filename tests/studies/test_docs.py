"""The examples in the docs run, their links lead somewhere, and their generated parts are current."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from helpers import ROOT, cli, write

import bootstudy

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
def test_examples_run_in_order(page, monkeypatch, capsys):
    """A block that starts with `# name.ext` is that file. Other YAML must load; other Python and sh must run."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for language, code in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    ):
        if file := re.match(r"# (\w+\.\w+)(, continued)?\n", code):
            with Path(file[1]).open("a" if file[2] else "w", encoding="utf-8") as stream:
                stream.write(code)
        elif language == "yaml":
            assert len(bootstudy.load(write(Path("example.yaml"), code)).cells) > 0
        elif language == "python":
            exec(code, {"__name__": "example"})
            assert "warning" not in capsys.readouterr().err.lower()
        elif language == "sh":
            for line in code.splitlines():
                program, *arguments = shlex.split(line.partition(" > ")[0])
                assert program == "bootstudy"
                assert "warning" not in cli(*arguments).stderr.lower()


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_generated_parts_are_current():
    refreshed = runpy.run_path(ROOT / "scripts/refresh_docs.py")["refreshed"]
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert refreshed(text) == text, f"run `make record` to refresh {page.name}"
