"""The studies that come with the package, and starting a new one from them."""

import re
from pathlib import Path
from typing import NamedTuple

from bootstudy.errors import InputError, unknown

STARTER = "examples/starter"


def _root() -> Path:
    """The folder of the studies: inside an installed package, or else at the top of the repository."""
    package = Path(__file__).parents[1]
    if (package / "studies").is_dir():
        return package / "studies"
    return package.parents[1] / "studies"


def shipped_studies() -> dict[str, Path]:
    """The spec file of each study, by a name such as `examples/starter`."""
    return {f"{file.parent.name}/{file.stem}": file for file in sorted(_root().rglob("*.yaml"))}


class Copy(NamedTuple):
    """A shipped spec and its copy."""

    original: Path
    spec: Path

    @property
    def original_results(self) -> list[Path]:
        """Where the original has its results, if it was run here: by `make`, with its folder, or by itself."""
        in_studies = self.original.relative_to(_root()).with_suffix("")
        in_its_folder = Path(self.original.parent.name, self.original.stem)
        return [Path("results", path) for path in dict.fromkeys([in_studies, in_its_folder, Path(self.original.stem)])]


def copy_study(name: str, target: Path) -> tuple[list[Copy], list[Path]]:
    """Copy one study to a spec file, or a source's studies to a folder, with the files that they name.

    Returns the copies of the specs, and all the files that were written.
    """
    specs = _specs_called(name)
    to_file = target.suffix.lower() in (".yaml", ".yml") or (name == STARTER and not target.is_dir())
    if to_file and len(specs) > 1:
        raise InputError(f"{name} has several specs; copy them to a folder, or choose one of {', '.join(specs)}")
    folder = target.parent if to_file else target
    copies = {key: Copy(spec, target if to_file else folder / spec.name) for key, spec in specs.items()}
    contents = {copy.spec: _as_own(key, copy.original.read_bytes()) for key, copy in copies.items()}
    for spec in specs.values():
        for file in _files_named_in(spec):
            beside = folder / file.name
            content = file.read_bytes()
            if not (beside.is_file() and beside.read_bytes() == content):
                contents[beside] = content
    try:
        for path in contents:
            if path.exists():
                alternative = "name" if path == target else "folder"
                raise InputError(f"{path} exists already, and is left as it is; choose another {alternative}")
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror})") from None
    return list(copies.values()), list(contents)


def _as_own(name: str, spec: bytes) -> bytes:
    """The text of a spec for a copy. A source's own description would be false of a study that extends it."""
    if name.startswith(("examples/", "with_r/")):
        return spec
    description = f'description: "A study that builds on {name}"  # say what yours is for'
    return re.sub(rb"(?m)^description: [^\r\n]*", description.encode(), spec, count=1)


def _specs_called(name: str) -> dict[str, Path]:
    """The studies that a name stands for. It may be a full name, or its part before or after the slash."""
    studies = shipped_studies()
    wanted = name.lower().removesuffix(".yaml")
    specs = {key: file for key, file in studies.items() if wanted in (key, *key.split("/"))}
    if not specs:
        sources = {key.split("/")[0] for key in studies}
        raise InputError(unknown("study", name, [*studies, *sources]))
    return specs


def _files_named_in(spec: Path) -> list[Path]:
    """The files beside a spec that it mentions, other than specs."""
    text = spec.read_bytes()
    return [file for file in spec.parent.glob("*.*") if file.suffix != ".yaml" and file.name.encode() in text]
