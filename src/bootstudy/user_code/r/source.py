"""A function in R as a source."""

import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from bootstudy.data_files.formats.text import read_bytes
from bootstudy.errors import StudyWarning, unknown
from bootstudy.processes import board
from bootstudy.user_code.guarding import attempt
from bootstudy.user_code.r.conversation import Reply
from bootstudy.user_code.r.function import Call, RFunction, seed_from
from bootstudy.user_code.r.language import R
from bootstudy.user_code.r.script import Script
from bootstudy.user_code.r.serialization import serialize
from bootstudy.user_code.snapshot import snapshot
from bootstudy.user_code.source import Arguments, Replications, Source, Use

T = TypeVar("T")

# More calls in one message would save little, and those after a failure have to be sent again.
_CALLS_AT_ONCE = 64


def load_script(folder: Path, file: Path, study: str) -> Script:
    """The script in a file, which is run to learn its functions. `ValueError` if that fails.

    Where users' code is guarded it is run in a worker, which keeps that R process for its calls.
    """
    read_bytes(folder / file, 0)  # so that a missing file is named before R is looked for
    script = attempt(Script(folder.resolve(), file.as_posix(), study).inspected, runs_user_code=True)
    if isinstance(script, str):
        raise ValueError(f"loading {file} failed: {script}")
    assert script.contents is not None
    for text in script.contents.warnings:
        warnings.warn(f"loading {file} gave {text}", StudyWarning, stacklevel=2)
    return script


class RSource(Source):
    """The function `name` of a script that has been inspected."""

    language = R()

    def __init__(self, script: Script, name: str) -> None:
        assert script.contents is not None
        self._script = script
        self._contents = script.contents
        if name not in self._contents.functions:
            raise ValueError(f"{script.entry}: {unknown('function', name, self._contents.functions)}")
        self.name = name
        # A parameter `rng` gets nothing, since R's own generator is seeded.
        self.parameters = {key: value for key, value in self._contents.functions[name].items() if key != "rng"}
        required = tuple(key for key, parameter in self.parameters.items() if parameter.kind == "required")
        self._function = RFunction(script, name, required)

    @property
    def keyword_names(self) -> frozenset[str]:
        return super().keyword_names | {"rng"}  # for the seed

    @property
    def versions(self) -> dict[str, str]:
        return self._contents.versions

    def option(self, name: str, value: Any) -> Any:
        """A list of numbers, of texts or of flags is a vector, and a list of equally long vectors is a matrix."""
        converted = _as_vectors(value)
        try:
            serialize(converted)
        except (TypeError, OverflowError) as error:
            raise ValueError(f"the option `{name}`: {error}") from None
        return converted

    def snapshot(self, options: dict[str, Any]) -> tuple[str, bytes | None]:
        code = self._contents.digest, sorted(self._contents.data.items())
        digest, _ = snapshot((code, self.name, serialize(dict(sorted(options.items())))))
        return digest, pickle.dumps((self._script, self.name, options))

    @classmethod
    def from_copy(cls, packed: bytes) -> tuple[Self, Mapping[str, Any]]:
        script, name, options = pickle.loads(packed)
        return cls(script, name), options

    def function(self) -> RFunction:
        return self._function

    def call_in_turn(self, use: Use, samples: Iterable[Arguments], keywords: dict[str, Any]) -> list[Any]:
        results: list[Any] = []
        remaining = (self._function.call_with((positional, keywords | named)) for positional, named in samples)
        waiting: list[Call] = []
        while waiting := [*waiting, *islice(remaining, _CALLS_AT_ONCE - len(waiting))]:
            replies = _replies(use, waiting)
            results += [reply.result() for reply in replies]
            del waiting[: len(replies)]
        return results

    @contextmanager
    def replicated(
        self, use: Use, replications: Replications, read: Callable[[Any], T]
    ) -> Iterator[Callable[[int], T]]:
        replies: dict[int, Reply] = {}  # by row, of the calls that were made ahead

        def call_at(row: int) -> Call:
            call = self._function.call_with(replications.arguments(row))
            return call._replace(seed=seed_from(replications.keys[row]), replication=replications.numbers[row])

        def result_at(row: int) -> T:
            if row not in replies:
                rows = range(row, min(row + _CALLS_AT_ONCE, len(replications.keys)))
                replies.update(zip(rows, _replies(use, [call_at(ahead) for ahead in rows]), strict=False))
            return read(replies.pop(row).result())

        yield result_at


def _replies(use: Use, calls: list[Call]) -> list[Reply]:
    is_part_of_a_call = bool(board.current.function)
    try:
        return list(use(RFunction.until_failure, calls, is_part_of_a_call=is_part_of_a_call))
    finally:
        board.current.narrow_to(-1)


def _as_vectors(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_vectors(entry) for key, entry in value.items()}
    if not isinstance(value, list | tuple):
        return value
    entries = [_as_vectors(entry) for entry in value]
    is_uniform = all(map(_kind_of, entries)) and len({(np.shape(entry), _kind_of(entry)) for entry in entries}) == 1
    return np.array(entries) if is_uniform else entries


def _kind_of(value: Any) -> str:
    """The type of vector that R would hold a value in. Empty if it would need a list."""
    if isinstance(value, dict | list):
        return ""
    kind = np.asarray(value).dtype.kind
    return {"b": "logical", "i": "numeric", "u": "numeric", "f": "numeric", "U": "character"}.get(kind, "")
