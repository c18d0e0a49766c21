"""The commands, and what each kind of error does to the exit code."""

import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from bootstudy.cli import own_data, results, studies
from bootstudy.cli.terminal import print_message
from bootstudy.errors import InputError, MachineFault, RunError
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
    "summarise": own_data.summarise,
    "new": studies.new,
    "list": studies.catalogue,
    "schema": studies.schema,
}
for name, command in _COMMANDS.items():
    # Given outright, a summary is wrapped in the list of commands rather than cut off.
    app.command(name, short_help=(command.__doc__ or "").partition("\n\n")[0])(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bootstudy {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Monte Carlo studies of statistical methods, above all the bootstrap.

    Exit codes: 0 done, 1 failed or disagrees, 2 bad input, 130 interrupted.
    """


def execute(arguments: list[str], interrupted: Callable[[], bool] = lambda: False) -> int:
    """Run a command, and return its exit code. `interrupted` says whether a signal has come meanwhile."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print_message(f"warning: {message}")
            app(arguments, prog_name="bootstudy")
    except (InputError, RunError) as error:
        if not interrupted():  # else the error is most likely the interruption in disguise
            print_message(f"error: {_describe_error(error)}")
        return 2 if isinstance(error, InputError) else 1
    except SystemExit as exit:
        return int(exit.code or 0)
    return 0


def _describe_error(error: InputError | RunError) -> str:
    """The message of an error, with how to go on if a run could not finish."""
    if isinstance(error, MachineFault):
        return f"{error}. Finished blocks are kept, and the same command resumes once that is mended"
    if isinstance(error, RunError):
        return f"{error}. Finished blocks are kept, and the same command resumes"
    return str(error)
