"""The examples in the docs run, their links lead somewhere, and their generated parts are current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, cli, number, write

import bootstudy
from bootstudy.report.bibliography import works
from bootstudy.spec import catalogue

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# What the R code of the recipe wrote, in R 4.2.
FROM_R = ROOT / "tests/fixtures/from_r/estimates.csv"
RECIPES = re.findall(r"generated: file examples/(\w+)\.yaml", (ROOT / "docs/recipes.md").read_text(encoding="utf-8"))
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
def test_examples_run_in_order(page, monkeypatch, capsys):
    """A block that starts with `# name.ext` is that file. Other YAML must load; other Python and sh must run."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    shutil.copy(FROM_R, ".")
    text = re.sub(r"<!-- generated: file .*?<!-- end -->", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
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


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_is_short_and_runs_from_a_copy(name):
    cli("new", "mine.yaml", "--from", name)
    assert len(Path("mine.yaml").read_text().splitlines()) < 30
    assert f"`{name}`" in (ROOT / "README.md").read_text(encoding="utf-8")
    done = cli("run", "mine.yaml", "--replications", 20, "--jobs", 1)
    assert "20 replications" in " ".join(done.stdout.split())
    assert "warning" not in done.stderr


def test_the_results_from_r_have_the_coverage_that_r_finds():
    options = {"estimate": "b", "se": "se", "df": "df", "truth": 0.5, "method": "model", "by": "n"}
    results = bootstudy.summarise(FROM_R, **options)
    found = [number(results, "coverage", n=n, method=model).value for n in (20, 80) for model in ("ols", "weighted")]
    assert found == [0.875, 0.935, 0.905, 0.970]


def test_the_headline_is_that_of_the_record():
    counts = runpy.run_path(ROOT / "scripts/refresh_docs.py")["left_out"]()
    counted, agreeing, left_out, *_ = re.findall(r"\d[\d,]*\d", counts)
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert re.search(f"Of {counted} published cells, {agreeing} agree.*Another {left_out} printed cells", readme)


def test_every_method_has_a_work_and_every_citation_is_in_the_bibliography():
    cited_for = {part for work in works() for part in work.cited_for}
    parts = {f"{kind} {entry.names[0]}" for kind in catalogue.ORDER[2:-1] for entry in catalogue.entries(kind)}
    uncited = parts - cited_for - {"estimator plain"}
    assert not uncited, f"put {uncited} in the `for` of a work in src/bootstudy/report/bibliography.toml"
    variations = {"m below_n", "test studentized_permutation", "scheme webb", "standard_error block_jackknife"}
    variations |= {"scheme wild_sieve", "interval symmetric_t"}
    assert cited_for - parts == {"test scipy", *variations}
    known = {
        (re.split("[ -]", author.partition(",")[0])[-1], work.year[:4]) for work in works() for author in work.authors
    }
    for page in (page for page in PAGES if page.stem != "bibliography"):
        text = re.sub(r" and others|'s", "", " ".join(page.read_text(encoding="utf-8").split()))
        found = re.findall(r"\b([A-Z][^\W\d_]+) \(?((?:19|20)\d\d)[),;]", text)
        assert set(found) <= known, page.name
