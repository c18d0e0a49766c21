"""The commands on one's own files: data, and estimates that another program simulated."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bootstudy.cli.terminal import Form, Format, complain, width
from bootstudy.errors import InputError

Names = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable.")]
_RESHAPE = (
    "reshape the file to a row for each replication and method, as R's pivot_longer and pandas' melt do, and name "
    "the column of the methods with --method"
)


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _once(option: str, values: list[str] | None, advice: str) -> str | None:
    """The value of an option that names a column. A second one would put the first out of use, and is refused."""
    if values and len(set(values)) > 1:
        raise InputError(f"{option} is given more than once, as {' and '.join(values)}; {advice}")
    return values[0] if values else None


def _last(option: str, values: list[str] | None, default: str | None = None) -> str | None:
    """The value of an option that looks as if it could be repeated, and cannot."""
    if values and len(set(values)) > 1:
        complain(f"warning: {option} is given more than once, and only the last is used: {values[-1]}")
    return values[-1] if values else default


Header = Annotated[bool | None, typer.Option("--header/--no-header", help="Whether the table has names.")]
Decimal = Annotated[str | None, _text("MARK", "The decimal mark, if the file leaves a doubt.")]
Delimiter = Annotated[str | None, _text("MARK", "One character, or tab or space.")]
Encoding = Annotated[str | None, _text("NAME", "Such as cp1250.")]
Sheet = Annotated[list[str] | None, _text("NAME", "The sheet of a workbook.")]
Rows = Annotated[list[str] | None, _text("ROWS", "The rows that are data, such as 2-7, if the file leaves a doubt.")]
RowNames = Annotated[
    bool | None, typer.Option("--row-names/--no-row-names", help="Whether the first column has no heading.")
]


def apply(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, TSV, whitespace, Parquet or xlsx file.")],
    column: Annotated[list[str] | None, _text("NAME", "A name, or a position from 1. Twice for x and y.")] = None,
    statistic: Annotated[
        list[str] | None, _text("NAME", "Such as median or my.py:f. [default: mean, or difference]")
    ] = None,
    group: Annotated[list[str] | None, _text("COLUMN", "The column that names each row's group.")] = None,
    groups: Annotated[list[str] | None, _text("NAME", "The groups to compare, in order. Repeatable.")] = None,
    cluster: Annotated[list[str] | None, _text("COLUMN", "The column that names each row's cluster.")] = None,
    paired: Annotated[bool | None, typer.Option("--paired/--no-paired", help="Columns are pairs, or groups.")] = None,
    model: Annotated[list[str] | None, _text("MODEL", "A regression, such as 'y ~ x + z'.")] = None,
    term: Annotated[list[str] | None, _text("NAME", "The coefficient of the model.")] = None,
    family: Annotated[list[str] | None, _text("NAME", "linear, logistic or poisson. [default: linear]")] = None,
    interval: Names = None,
    standard_error: Names = None,
    estimator: Names = None,
    test: Names = None,
    selection: Names = None,
    analysis: Names = None,
    sampling_distribution: Names = None,
    m: Annotated[list[str] | None, typer.Option("--m", metavar="M", help="A size, arithmetic in n, or a rule.")] = None,
    level: Annotated[list[str] | None, _text("P", "The confidence level. [default: 0.95]")] = None,
    side: Annotated[list[str] | None, _text("SIDE", "both, upper or lower; for a test both, right or left.")] = None,
    resamples: Annotated[list[str] | None, _text("B", "[default: 1000]")] = None,
    scheme: Annotated[list[str] | None, _text("NAME", "How to resample. [default: iid]")] = None,
    block: Annotated[list[str] | None, _text("L", "For a series: a block length, or politis_white.")] = None,
    tau: Annotated[list[str] | None, _text("RATE", "The rate of convergence, such as n^0.5, or estimate.")] = None,
    null_value: Annotated[list[str] | None, _text("X", "The value that a test or an interval tests.")] = None,
    alpha: Annotated[list[str] | None, _text("P", "The size of a test, instead of --level.")] = None,
    se: Annotated[list[str] | None, _text("NAME", "The standard error of z, t, studentized or a test.")] = None,
    df: Annotated[list[str] | None, _text("DF", "For t: arithmetic in n and rows, or satterthwaite.")] = None,
    seed: Annotated[str | None, _text("S", "[default: a new one, which is printed]")] = None,
    drop_missing: Annotated[bool, typer.Option("--drop-missing", help="Leave out rows that lack a number.")] = False,
    header: Header = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    rows: Rows = None,
    row_names: RowNames = None,
    plot: Annotated[Path | None, _text("FILE", "Draw the bootstrap histogram to this .svg, .pdf or .png.")] = None,
    form: Form = Format.text,
) -> None:
    """Run methods on your own data; by default a percentile interval, or with --se a t interval.

    Repeat an option of the methods to try several values.
    Give a name its options as in a spec: --interval "{name: studentized, se: nested}".
    """
    from bootstudy.report.terminal.analysis import render_analysis
    from bootstudy.running.own_data.apply import analyse
    from bootstudy.spec.reading.yaml_file import read_option

    if plot and plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--plot takes a file ending in .svg, .pdf or .png, not {plot}")
    methods = {"interval": interval, "standard_error": standard_error, "estimator": estimator, "test": test}
    methods |= {"selection": selection, "m": m, "scheme": scheme, "level": level, "side": side}
    methods |= {
        "resamples": resamples,
        "tau": tau,
        "null_value": null_value,
        "alpha": alpha,
        "se": se,
        "df": df,
        "analysis": analysis,
        "sampling_distribution": sampling_distribution,
        "block": block,
    }
    options: dict[str, Any] = {key: [*map(read_option, texts)] for key, texts in methods.items() if texts}
    options |= {"column": column or None, "drop_missing": drop_missing, "header": header, "decimal": decimal}
    options |= {"delimiter": delimiter, "encoding": encoding, "row_names": row_names}
    options |= {"sheet": _last("--sheet", sheet), "rows": _last("--rows", rows), "family": _last("--family", family)}
    options |= {"groups": groups or None, "paired": paired, "term": term or None}
    options["group"] = _once("--group", group, "give one column, and choose among its values with --groups")
    options["cluster"] = _once("--cluster", cluster, "clusters cannot be crossed, so give one column")
    options["model"] = _once("--model", model, "fit one model at a time")
    done = analyse(data, [*map(read_option, statistic)] if statistic else None, seed, options)
    table = done.table
    print(render_analysis(done, form.value, width()), end="", flush=True)
    for line in (done.sample.account, *done.assumed, str(done)):
        complain(line)
    if "failure" in table:
        for row in table.dropna(subset="failure").itertuples():
            complain(f"error: {row.method} failed: {row.failure}")
        raise typer.Exit(1)
    if plot:
        from bootstudy.report.figures.canvas import save
        from bootstudy.report.figures.own_data import bootstrap_histogram

        save(bootstrap_histogram(done), plot)


def summarise(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a row per replication and method.")],
    estimate: Annotated[list[str] | None, _text("COLUMN", "The estimates.")] = None,
    se: Annotated[list[str] | None, _text("COLUMN", "Their standard errors.")] = None,
    truth: Annotated[list[str] | None, _text("X", "The true value: a number, or a column.")] = None,
    method: Annotated[list[str] | None, _text("COLUMN", "Which method gave the row.")] = None,
    by: Annotated[list[str] | None, _text("COLUMN", "A factor of the design, or n. Repeatable.")] = None,
    lower: Annotated[list[str] | None, _text("COLUMN", "The lower limits. [default: Wald's]")] = None,
    upper: Annotated[list[str] | None, _text("COLUMN", "The upper limits.")] = None,
    p_value: Annotated[list[str] | None, _text("COLUMN", "The p-values. [default: Wald's]")] = None,
    df: Annotated[list[str] | None, _text("COLUMN", "Degrees of freedom. [default: the normal law]")] = None,
    replication: Annotated[
        list[str] | None, _text("COLUMN", "What pairs the rows of methods. [default: their order]")
    ] = None,
    level: Annotated[list[str] | None, _text("P", "The confidence level. [default: 0.95]")] = None,
    null_value: Annotated[list[str] | None, _text("X", "The value tested. [default: 0]")] = None,
    out: Annotated[Path | None, _text("DIR", "Where to write. [default: results/<stem>]")] = None,
    header: Header = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    rows: Rows = None,
    row_names: RowNames = None,
) -> None:
    """Summarise estimates that another program simulated.

    It writes a results folder, which show, report and difference then serve.
    """
    from bootstudy.report.findings.gathering import describe_findings
    from bootstudy.report.tables.building import build_tables
    from bootstudy.report.tables.formats import render, tables_markdown
    from bootstudy.running.own_data.imported import import_results

    outcomes = {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "p_value": p_value, "df": df}
    options: dict[str, Any] = {
        key: _once(f"--{key.replace('_', '-')}", columns, _RESHAPE) for key, columns in outcomes.items()
    }
    options["truth"] = _once("--truth", truth, "give one number or one column")
    options["method"] = _once("--method", method, "give one column, and name the others with --by")
    options["replication"] = _once("--replication", replication, "give one column")
    options |= {"level": _last("--level", level, "0.95"), "null_value": _last("--null-value", null_value, "0")}
    options |= {"sheet": _last("--sheet", sheet), "rows": _last("--rows", rows), "by": by or None}
    options |= {"header": header, "decimal": decimal, "delimiter": delimiter, "encoding": encoding}
    options["row_names"] = row_names
    stored = import_results(file, options, out or Path("results", file.stem), tables_markdown, quiet=False)
    print(render(build_tables(stored), "text", width()) + describe_findings(stored, width()), flush=True)
    complain(f"results are in {stored.folder}")
