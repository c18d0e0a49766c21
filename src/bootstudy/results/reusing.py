"""Starting a study's folder with the results that another study has saved."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from bootstudy.errors import InputError
from bootstudy.results import folder
from bootstudy.results.storage.files import publish, scratch_file, write_atomically
from bootstudy.results.storage.store import stored_files


def holds_study(results: Path, name: str) -> bool:
    """Whether this folder has saved replications of a study of this name."""
    try:
        return folder.read_manifest(results).name == name and bool(stored_files(results))
    except InputError:
        return False


def copy_replications(source: Path, target: Path, name: str) -> None:
    """Copy the saved replications and their manifest into a new folder, for the study of this name.

    A run there treats them as its own earlier results: it keeps those that its spec would give again, and sets the
    others aside.
    """
    for path in stored_files(source):
        copy = target / path.relative_to(source)
        # A run in the source may merge its files meanwhile. What is then missing is computed again.
        with scratch_file(copy.parent, "other") as scratch, suppress(FileNotFoundError):
            shutil.copyfile(path, scratch)
            publish(scratch, copy)
    manifest = json.loads((source / folder.MANIFEST).read_bytes())  # as it is, whatever its format
    write_atomically(target / folder.MANIFEST, json.dumps(manifest | {"name": name, "spec_file": None}))
