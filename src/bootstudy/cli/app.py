"""The `bootstudy` command. Its commands only read options and call the layers below, imported when needed."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bootstudy.cli import own_data, results, studies
from bootstudy.cli.terminal import complain
from bootstudy.errors import InputError, RunError
from bootstudy.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": studies.run,
    "check": studies.check,
    "show": results.show,
    "compare": results.compare,
    "report": results.report,
    "difference": results.difference,
    "replay": results.replay,
    "apply": own_data.apply,
    "new": studies.new,
    "list": studies.catalogue,
    "schema": studies.schema,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bootstudy {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Monte Carlo studies of bootstrap methods.

    Exit codes: 0 done, 1 failed or disagrees, 2 bad input, 130 interrupted.
    """


class _Interrupted(BaseException):
    """Not KeyboardInterrupt, which the libraries in between each handle in a way of their own."""


def _interrupt(*_: Any) -> None:
    raise _Interrupted


def main() -> None:
    if (
        sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions
    ):  # such a locale cannot even name a file that has an accent
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    try:
        app(prog_name="bootstudy")
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(2)
    except RunError as error:
        complain(f"error: {error}. Finished blocks are kept, and the same command resumes")
        sys.exit(1)
    except _Interrupted:
        complain("interrupted; finished blocks are kept, and the same command resumes")
        sys.exit(130)
