"""Copy the finished, full-size runs of the shipped studies from results/ to results/record/.

A study that has not been run again keeps its recorded numbers, and takes its tables and names from the present spec.
"""

import shutil
import sys
from pathlib import Path

from bootstudy.errors import InputError
from bootstudy.report.tables.formats import tables_markdown
from bootstudy.results import folder
from bootstudy.results.stored import SavedResults
from bootstudy.spec.design import Design, load_designs

ROOT = Path(__file__).parents[1]


def why_not(design: Design, results: Path) -> str | None:
    if not (results / folder.SUMMARY).is_file():
        return "no finished run"
    stored = SavedResults.open(results)
    if stored.manifest.contents() != design.manifest.contents():
        return "the run is not of the spec as it stands, at its seed and size"
    return None if stored.complete else "the run is incomplete"


def record(design: Design, results: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    manifest = design.manifest_for(target).model_copy(update={"versions": folder.read_manifest(results).versions})
    if results != target:
        shutil.copyfile(results / folder.SUMMARY, target / folder.SUMMARY)
    (target / folder.MANIFEST).write_text(manifest.to_json(), encoding="utf-8")
    (target / folder.TABLES).write_text(tables_markdown(SavedResults.open(target)), encoding="utf-8")


def main() -> None:
    for spec in sorted(ROOT.glob("studies/**/*.yaml")):
        name = spec.relative_to(ROOT / "studies").with_suffix("")
        try:
            (design,) = load_designs(spec)
        except InputError as error:  # as where a study needs R, and there is none
            print(f"skipped {name}: {error}", file=sys.stderr)
            continue
        new_run, recorded = ROOT / "results" / name, ROOT / "results/record" / name
        problem = why_not(design, new_run)
        if problem is None:
            record(design, new_run, recorded)
            print(f"recorded {name}")
        elif why_not(design, recorded) is None:
            record(design, recorded, recorded)
            print(f"kept the numbers of {name}: {problem}")
        else:
            print(f"skipped {name}: {problem}", file=sys.stderr)


if __name__ == "__main__":
    main()
