"""The commands, and what each kind of error does to the exit code."""

import warnings
from collections.abc import Callable
from typing import Annotated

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


def execute(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            app(arguments, prog_name="bootstudy")
    except InputError as error:
        complain(f"error: {error}")
        return 2
    except RunError as error:
        complain(f"error: {error}. Finished blocks are kept, and the same command resumes")
        return 1
    except SystemExit as exit:
        return int(exit.code or 0)
    return 0
