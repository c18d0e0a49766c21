"""The command on one's own data."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bootstudy.cli.terminal import Form, Format, complain, width
from bootstudy.errors import InputError

Names = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable.")]


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def apply(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, TSV, whitespace, Parquet or xlsx file.")],
    column: Annotated[list[str] | None, _text("NAME", "A name, or a position from 1. Twice for x and y.")] = None,
    statistic: Annotated[list[str] | None, _text("NAME", "Such as median or my.py:f. [default: mean]")] = None,
    interval: Names = None,
    standard_error: Names = None,
    estimator: Names = None,
    test: Names = None,
    selection: Names = None,
    m: Annotated[list[str] | None, typer.Option("--m", metavar="M", help="A size, arithmetic in n, or a rule.")] = None,
    level: Annotated[list[str] | None, _text("P", "The confidence level. [default: 0.95]")] = None,
    side: Annotated[list[str] | None, _text("SIDE", "both, upper or lower; for a test both, right or left.")] = None,
    resamples: Annotated[list[str] | None, _text("B", "[default: 1000]")] = None,
    scheme: Annotated[list[str] | None, _text("NAME", "How to resample. [default: iid]")] = None,
    tau: Annotated[list[str] | None, _text("RATE", "The rate of convergence, such as n^0.5, or estimate.")] = None,
    null_value: Annotated[list[str] | None, _text("X", "The value that a test tests.")] = None,
    seed: Annotated[str | None, _text("S", "[default: a new one, which is printed]")] = None,
    drop_missing: Annotated[bool, typer.Option("--drop-missing", help="Leave out rows that lack a number.")] = False,
    header: Annotated[bool | None, typer.Option("--header/--no-header", help="Whether the table has names.")] = None,
    decimal: Annotated[str | None, _text("MARK", "The decimal mark, if the file leaves a doubt.")] = None,
    delimiter: Annotated[str | None, _text("MARK", "One character, or tab or space.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Such as cp1250.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None,
    rows: Annotated[
        str | None, _text("ROWS", "The rows that are data, such as 2-7, if the file leaves a doubt.")
    ] = None,
    row_names: Annotated[
        bool | None, typer.Option("--row-names/--no-row-names", help="Whether the first column has no heading.")
    ] = None,
    plot: Annotated[Path | None, _text("FILE", "Draw the bootstrap histogram to this .svg, .pdf or .png.")] = None,
    form: Form = Format.text,
) -> None:
    """Run methods on your own data; by default a percentile interval.

    Repeat an option of the methods to try several values.
    Give a name its options as in a spec: --interval "{name: studentized, se: nested}".
    """
    from bootstudy.report.analysis import render_analysis
    from bootstudy.running.apply import analyse
    from bootstudy.spec.yaml_file import read_option

    if plot and plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--plot takes a file ending in .svg, .pdf or .png, not {plot}")
    methods = {"interval": interval, "standard_error": standard_error, "estimator": estimator, "test": test}
    methods |= {"selection": selection, "m": m, "scheme": scheme, "level": level, "side": side}
    methods |= {"resamples": resamples, "tau": tau, "null_value": null_value}
    options: dict[str, Any] = {key: [*map(read_option, texts)] for key, texts in methods.items() if texts}
    options |= {"column": column or None, "drop_missing": drop_missing, "header": header, "decimal": decimal}
    options |= {"delimiter": delimiter, "encoding": encoding, "sheet": sheet, "rows": rows, "row_names": row_names}
    analysis = analyse(data, [*map(read_option, statistic or ["mean"])], seed, options)
    table = analysis.table
    print(render_analysis(analysis, form.value, width()), end="", flush=True)
    for line in (analysis.sample.account, *analysis.assumed, str(analysis)):
        complain(line)
    if "failure" in table:
        for row in table.dropna(subset="failure").itertuples():
            complain(f"error: {row.method} failed: {row.failure}")
        raise typer.Exit(1)
    if plot:
        from bootstudy.report.figures.canvas import save
        from bootstudy.report.figures.own_data import bootstrap_histogram

        save(bootstrap_histogram(analysis), plot)
