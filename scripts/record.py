"""Copy the finished, full-size runs of the shipped studies from results/ to results/record/."""

import shutil
import sys
from pathlib import Path

from bootstudy.results import folder
from bootstudy.results.stored import SavedResults
from bootstudy.spec.design import load_designs

ROOT = Path(__file__).parents[1]


def why_not(spec: Path, results: Path) -> str | None:
    if not (results / folder.SUMMARY).is_file():
        return "no finished run"
    stored = SavedResults.open(results)
    if stored.manifest.contents() != load_designs(spec)[0].manifest.contents():
        return "the run is not of the spec as it stands, at its seed and size"
    return None if stored.complete else "the run is incomplete"


def record(spec: Path, results: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    manifest = load_designs(spec)[0].manifest_for(target)
    manifest = manifest.model_copy(update={"versions": folder.read_manifest(results).versions})
    (target / folder.MANIFEST).write_text(manifest.to_json(), encoding="utf-8")
    for name in (folder.SUMMARY, folder.TABLES):
        shutil.copyfile(results / name, target / name)


def main() -> None:
    for spec in sorted(ROOT.glob("studies/**/*.yaml")):
        name = spec.relative_to(ROOT / "studies").with_suffix("")
        if problem := why_not(spec, ROOT / "results" / name):
            print(f"skipped {name}: {problem}", file=sys.stderr)
        else:
            record(spec, ROOT / "results" / name, ROOT / "results/record" / name)
            print(f"recorded {name}")


if __name__ == "__main__":
    main()
