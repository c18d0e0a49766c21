"""A user's file of R, with those that it sources: identified by their code, and sent to workers as that.

Each script has an R process of its own, since the packages that one attaches and the options that it sets would change
the results of another.
"""

import atexit
import hashlib
import os
import socket
import uuid
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.errors import MachineFault
from bootstudy.processes import board
from bootstudy.user_code.calling import captured_warnings
from bootstudy.user_code.r.conversation import RError, conversation, next_reply
from bootstudy.user_code.r.process import Ended, Process
from bootstudy.user_code.r.serialization import serialize
from bootstudy.user_code.source import Parameter


class Contents(NamedTuple):
    """What running a script has shown."""

    texts: dict[str, str]  # of its files, by their paths from the spec's folder
    digest: str  # of their code, without comments and layout
    data: dict[str, str]  # a digest of each other file that it read, by its path from that folder
    functions: dict[str, dict[str, Parameter]]
    versions: dict[str, str]  # of R and of the loaded packages
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Script:
    """The file `entry`, which runs in the `folder` of its spec. The scripts of one spec have the same `study`."""

    folder: Path
    entry: str
    study: str
    contents: Contents | None = None  # once it has been `inspected`
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def inspected(self) -> "Script | str":
        """This script with its contents, or else what went wrong in running it."""
        try:
            return replace(self, contents=_session_of(self).contents)
        except (RError, ImportError, OSError, MachineFault) as error:
            return str(error)

    def session(self) -> "Session":
        """R with this script loaded. `MachineFault` if that fails, since it once worked."""
        try:
            return _session_of(self)
        except (RError, ImportError, OSError) as error:
            raise MachineFault(f"on {socket.gethostname()}, loading {self.entry} failed: {error}") from None


class Session:
    """An R process in which a script has been run."""

    def __init__(self, script: Script) -> None:
        self.script = script
        # A machine of a cluster may lack the folder, and need none of its files.
        self._folder = script.folder if script.folder.is_dir() else Path.cwd()
        self._texts = dict(script.contents.texts) if script.contents else {}
        self.services = {"source": self._text_of}
        with board.loading():
            self.process = Process(self._folder)
            with conversation(self.process):
                self.contents = self._load()
                if script.contents:
                    _refuse_differences(script.contents, self.contents)

    def _load(self) -> Contents:
        try:
            self.process.send(serialize(["load", self.script.entry]))
            reply = next_reply(self.process, self.services)
        except Ended as ended:
            raise RError(f"it ended R ({ended})") from None
        with captured_warnings() as warnings:
            try:
                code, data_files, functions, versions = reply.result()
            except RError:
                self.process.close()
                raise
        return Contents(
            texts=dict(self._texts),
            digest=_digest(repr(sorted(code)).encode()),
            data={self._from_folder(path): _digest(Path(path).read_bytes()) for path in data_files},
            functions={name: dict(map(_parameter, parameters)) for name, parameters in functions},
            versions=dict(sorted(versions)),
            warnings=tuple(warnings),
        )

    def _from_folder(self, path: str) -> str:
        """A path as seen from the spec's folder, so that moving both changes nothing."""
        try:
            return Path(os.path.relpath(path, self._folder)).as_posix()
        except ValueError:  # on another drive
            return path

    def _text_of(self, path: str, moved_to: str) -> list[str]:
        """The path and the text of a file that R sources. Each is read once, so that what runs is what was identified.

        `moved_to` is R's working directory if it has changed that. A file that is not there may lie beside the entry.
        """
        if moved_to:
            moved_to = self._from_folder(moved_to)
        places = [Path(moved_to, path), Path(self.script.entry).parent / path]
        keys = [Path(os.path.normpath(place)).as_posix() for place in places]
        key = next((key for key in keys if key in self._texts or (self._folder / key).is_file()), keys[0])
        if key not in self._texts:
            self._texts[key] = decode(read_bytes(self._folder / key))
        return [key, self._texts[key]]


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def _parameter(formal: tuple[str, bool, Any]) -> tuple[str, Parameter]:
    name, has_default, default = formal
    if name == "...":
        return name, Parameter("any positional")
    return name, Parameter("optional", default) if has_default else Parameter("required")


def _refuse_differences(at_first: Contents, now: Contents) -> None:
    """Stop if a data file or a version is not what the study was identified by."""
    for name, digest in now.data.items():
        if at_first.data.get(name, digest) != digest:
            raise OSError(f"{name} is not as it was when the run began")
    for name, version in now.versions.items():
        if at_first.versions.get(name, version) != version:
            raise OSError(f"{name} has the version {version}, but the run began with {at_first.versions[name]}")


# The sessions of this process, by the token of their script. They all belong to one study.
_SESSIONS: dict[str, Session] = {}


def _session_of(script: Script) -> Session:
    session = _SESSIONS.get(script.token)
    if session is None or not session.process.is_open:
        if any(other.script.study != script.study for other in _SESSIONS.values()):
            close_sessions()
        session = _SESSIONS[script.token] = Session(script)
    return session


def close_sessions() -> None:
    """End R. The next function that is called runs its script again."""
    while _SESSIONS:
        _, session = _SESSIONS.popitem()
        session.process.close()


atexit.register(close_sessions)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SESSIONS.clear)  # two parents cannot share an R process
