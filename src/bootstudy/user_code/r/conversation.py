"""A request to R and its replies. While R works on one, it may ask things of Python in turn."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from bootstudy.errors import MachineFault
from bootstudy.processes import board
from bootstudy.user_code.calling import one_line, record_warnings
from bootstudy.user_code.r.converting import to_python
from bootstudy.user_code.r.process import Process
from bootstudy.user_code.r.serialization import Vector, serialize

# The numbers in lme4's warnings on convergence. With them, each would be counted and shown by itself.
_NUMBERS_OF_LME4 = re.compile(r"(?<=max\|grad\| = )\S+|(?<=negative eigenvalue: ).*|(?<=negative eigenvalues: ).*")
# The functions that R may call, by name.
Services = Mapping[str, Callable[..., Any]]


class RError(Exception):
    """An error in R. `traceback` is R's own, the innermost call first."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


class Reply(NamedTuple):
    """How one call in R has ended."""

    value: Vector | None = None
    error: BaseException | None = None
    warnings: tuple[str, ...] = ()

    def result(self) -> Any:
        """What the call returned, or else its exception. Its warnings are counted."""
        record_warnings(self.warnings)
        if self.error is not None:
            raise self.error
        return to_python(self.value)


@contextmanager
def conversation(process: Process) -> Iterator[None]:
    """Inside, a request is sent and all its replies are read. R is killed if that is cut short, as by Ctrl-C."""
    try:
        yield
    except BaseException:
        process.kill()
        raise


def next_reply(process: Process, services: Services) -> Reply:
    """R's next reply. Raises `Ended` if R ends first."""
    kind, entries = process.receive()
    if kind != "value":  # the usual case is spared the stack
        with ExitStack() as loading:
            while kind not in ("value", "error"):
                if kind == "loading":
                    loading.enter_context(board.loading())
                elif kind == "loaded":
                    loading.close()
                else:
                    process.send(_answer(services, *map(to_python, entries)))
                kind, entries = process.receive()
    heard, *outcome = entries
    warnings = tuple(map(_as_warning, heard.values)) if heard else ()
    if kind == "value":
        return Reply(value=outcome[0], warnings=warnings)
    return Reply(error=_exception(*map(to_python, outcome)), warnings=warnings)


def _as_warning(text: str) -> str:
    return one_line(f"Warning in R: {_NUMBERS_OF_LME4.sub('...', text)}")


def _answer(services: Services, name: str, arguments: tuple[Any, ...]) -> bytes:
    """The message that answers R's call of a service. An exception becomes an error in R."""
    try:
        return serialize(["answer", services[name](*arguments)])
    except (MachineFault, MemoryError):
        raise
    except Exception as error:
        return serialize(["refusal", str(error)])


def _exception(cause: str, message: str, traceback: str) -> BaseException:
    """The exception for an error in R. One that the sample cannot have caused is of the class that stops a run."""
    if cause == "package":
        return ModuleNotFoundError(f'R has no package {message}; install it in R with install.packages("{message}")')
    if cause == "file":
        return OSError(message)
    if cause == "memory":
        return MemoryError(message)
    return RError(message, traceback)
