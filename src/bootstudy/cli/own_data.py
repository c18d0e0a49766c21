"""The commands on one's own files: data, and estimates that another program simulated."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bootstudy.cli.terminal import Form, Format, print_message, width
from bootstudy.errors import InputError

# Every value of an option that may be repeated. Some may not be, and take a list only so that a repeat is noticed.
Texts = list[str] | None


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _once(option: str, values: Texts, advice: str) -> str | None:
    """The value of an option that names a column. A second one would put the first out of use, and is refused."""
    if values and len(set(values)) > 1:
        raise InputError(f"{option} is given more than once, as {' and '.join(values)}; {advice}")
    return values[0] if values else None


def _last(option: str, values: Texts, default: str | None = None) -> str | None:
    """The value of an option that looks as if it could be repeated, and cannot."""
    if values and len(set(values)) > 1:
        print_message(f"warning: {option} is given more than once, and only the last is used: {values[-1]}")
    return values[-1] if values else default


def _columns_by_outcome(**names: Texts) -> dict[str, Texts]:
    """The columns of each outcome. A column that is merely named again does not make a file wide."""
    is_wide = any(len(set(columns or ())) > 1 for columns in names.values())
    return {option: (columns if is_wide else columns[:1]) if columns else None for option, columns in names.items()}


_ONE_TRUTH = "give one number or one column, or with --term a TERM=X for each term"
Level = Annotated[Texts, _option("P", "The confidence level. [default: 0.95]")]
# The options for reading a file, which both commands have.
Header = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether the first row holds the column names.")
]
Decimal = Annotated[str | None, _option("MARK", "The decimal mark: a point or a comma.")]
Delimiter = Annotated[str | None, _option("MARK", "What separates the columns: one character, tab or space.")]
Encoding = Annotated[str | None, _option("NAME", "The file's encoding, such as cp1250.")]
Sheet = Annotated[Texts, _option("NAME", "The sheet of a workbook, or the object in a file of R.")]
Rows = Annotated[Texts, _option("ROWS", "The rows of the file that hold the data, such as 2-7.")]
RowNames = Annotated[
    bool | None, typer.Option("--row-names/--no-row-names", help="Whether the first column has no heading.")
]


def _file_options(
    header: Header,
    decimal: Decimal,
    delimiter: Delimiter,
    encoding: Encoding,
    sheet: Sheet,
    rows: Rows,
    row_names: RowNames,
) -> dict[str, Any]:
    """The options for reading a file, under their names in `DataOptions`."""
    return {
        "sheet": _last("--sheet", sheet),
        "rows": _last("--rows", rows),
        "header": header,
        "decimal": decimal,
        "delimiter": delimiter,
        "encoding": encoding,
        "row_names": row_names,
    }


def apply(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table in text, xlsx or Parquet, or of R, Stata or SPSS.")
    ],
    column: Annotated[Texts, _option("NAME", "A column's name, or its position from 1. Give two for x and y.")] = None,
    statistic: Annotated[
        Texts, _option("NAME", "Such as median or my.py:f. [default: mean; for groups, difference]")
    ] = None,
    group: Annotated[Texts, _option("COLUMN", "The column that names each row's group.")] = None,
    groups: Annotated[Texts, _option("NAME", "The groups to compare, in order. Repeatable.")] = None,
    cluster: Annotated[Texts, _option("COLUMN", "The column that names each row's cluster.")] = None,
    paired: Annotated[
        bool | None, typer.Option("--paired/--no-paired", help="Whether two columns are paired, or separate groups.")
    ] = None,
    model: Annotated[Texts, _option("MODEL", "A regression, such as 'y ~ x + z'.")] = None,
    term: Annotated[Texts, _option("NAME", "Which coefficient of the model to estimate.")] = None,
    family: Annotated[Texts, _option("NAME", "linear, logistic or poisson. [default: linear]")] = None,
    interval: Annotated[Texts, _option("NAME", "A confidence interval, such as bca.")] = None,
    standard_error: Annotated[Texts, _option("NAME", "A standard error to report, such as bootstrap.")] = None,
    estimator: Annotated[Texts, _option("NAME", "An estimator, such as bagging.")] = None,
    test: Annotated[Texts, _option("NAME", "A test, such as permutation.")] = None,
    selection: Annotated[Texts, _option("NAME", "A criterion that selects a model, such as aic.")] = None,
    analysis: Annotated[Texts, _option("NAME", "Your own analysis, such as my.py:fit.")] = None,
    sampling_distribution: Annotated[
        Texts, _option("NAME", "Estimate the sampling distribution: root or studentized.")
    ] = None,
    m: Annotated[
        Texts, typer.Option("--m", metavar="M", help="The resample size: a number, an expression in n, or a rule.")
    ] = None,
    level: Level = None,
    side: Annotated[Texts, _option("SIDE", "both, upper or lower; for a test both, right or left.")] = None,
    resamples: Annotated[Texts, _option("B", "The number of resamples. [default: 1000]")] = None,
    scheme: Annotated[Texts, _option("NAME", "How to resample. [default: iid]")] = None,
    block: Annotated[Texts, _option("L", "For a time series: the block length, or politis_white.")] = None,
    tau: Annotated[Texts, _option("RATE", "The rate of convergence, such as n^0.5, or estimate.")] = None,
    null_value: Annotated[Texts, _option("X", "The value under the null hypothesis.")] = None,
    alpha: Annotated[Texts, _option("P", "The size of a test, instead of --level.")] = None,
    se: Annotated[Texts, _option("NAME", "The standard error that an interval or a test uses.")] = None,
    df: Annotated[
        Texts, _option("DF", "The degrees of freedom of t: an expression in n and rows, or satterthwaite.")
    ] = None,
    seed: Annotated[str | None, _option("S", "The seed. [default: a new one, which is printed]")] = None,
    drop_missing: Annotated[bool, typer.Option("--drop-missing", help="Leave out rows that lack a number.")] = False,
    header: Header = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    rows: Rows = None,
    row_names: RowNames = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the bootstrap histogram to this .svg, .pdf or .png.")] = None,
    form: Form = Format.text,
) -> None:
    """Run intervals, tests and other methods on your own data.

    The default method is the percentile interval, or with --se the t interval.
    Repeat --interval, --m or another option of the methods to try several values.
    To pass options, write --interval "{name: studentized, se: nested}".
    """
    from bootstudy.report.terminal.analysis import render_analysis
    from bootstudy.running.own_data.apply import analyse
    from bootstudy.spec.reading.yaml_file import read_option

    if plot and plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--plot takes a file ending in .svg, .pdf or .png, not {plot}")
    method_options = {
        "interval": interval,
        "standard_error": standard_error,
        "estimator": estimator,
        "test": test,
        "selection": selection,
        "m": m,
        "scheme": scheme,
        "level": level,
        "side": side,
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
    options: dict[str, Any] = {
        **{key: [read_option(text) for text in texts] for key, texts in method_options.items() if texts},
        "column": column or None,
        "drop_missing": drop_missing,
        **_file_options(header, decimal, delimiter, encoding, sheet, rows, row_names),
        "family": _last("--family", family),
        "groups": groups or None,
        "paired": paired,
        "term": term or None,
        "group": _once("--group", group, "give one column, and choose among its values with --groups"),
        "cluster": _once("--cluster", cluster, "clusters cannot be crossed, so give one column"),
        "model": _once("--model", model, "fit one model at a time"),
    }
    statistics = [read_option(text) for text in statistic] if statistic else None
    applied = analyse(data, statistics, seed, options)
    table = applied.table
    print(render_analysis(applied, form.value, width()), end="", flush=True)
    for line in (applied.sample.account, *applied.assumed, str(applied)):
        print_message(line)
    if "failure" in table:
        for row in table.dropna(subset="failure").itertuples():
            print_message(f"error: {row.method} failed: {row.failure}")
        raise typer.Exit(1)
    if plot:
        from bootstudy.report.figures.canvas import save
        from bootstudy.report.figures.own_data import bootstrap_histogram

        save(bootstrap_histogram(applied), plot)


def summarise(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file with a row for each replication.")],
    estimate: Annotated[
        Texts, _option("COLUMN", "The estimates. Repeat it for a file with a column for each method.")
    ] = None,
    se: Annotated[Texts, _option("COLUMN", "Their standard errors: one for each --estimate.")] = None,
    truth: Annotated[Texts, _option("X", "The true value: a number, a column, or TERM=X for each term.")] = None,
    method: Annotated[Texts, _option("COLUMN", "Which method gave the row.")] = None,
    by: Annotated[Texts, _option("COLUMN", "A factor of the design, or n. Repeatable.")] = None,
    lower: Annotated[Texts, _option("COLUMN", "The lower limits. [default: Wald's]")] = None,
    upper: Annotated[Texts, _option("COLUMN", "The upper limits.")] = None,
    p_value: Annotated[Texts, _option("COLUMN", "The p-values. [default: Wald's]")] = None,
    df: Annotated[Texts, _option("COLUMN", "The degrees of freedom. [default: normal quantiles]")] = None,
    replication: Annotated[
        Texts, _option("COLUMN", "The number of the replication. [default: the order of the rows]")
    ] = None,
    term: Annotated[Texts, _option("COLUMN", "Which estimand the row is for.")] = None,
    other: Annotated[Texts, _option("COLUMN", "A further number, whose mean is shown. Repeatable.")] = None,
    measure: Annotated[Texts, _option("NAME=EXPRESSION", "A measure of your own. Repeatable.")] = None,
    level: Level = None,
    null_value: Annotated[Texts, _option("X", "The value tested. [default: 0]")] = None,
    out: Annotated[Path | None, _option("DIR", "The results folder. [default: results/NAME, for NAME.csv]")] = None,
    header: Header = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    rows: Rows = None,
    row_names: RowNames = None,
) -> None:
    """Summarise estimates that another program simulated.

    It writes a results folder, which you can pass to show, report and difference.
    """
    from bootstudy.report.findings.gathering import describe_findings
    from bootstudy.report.tables.building import build_tables
    from bootstudy.report.tables.formats import render, tables_markdown
    from bootstudy.running.own_data.imported import import_results

    options: dict[str, Any] = {
        **_columns_by_outcome(estimate=estimate, se=se, lower=lower, upper=upper, p_value=p_value, df=df),
        "truth": list(dict.fromkeys(truth)) if truth and term else _once("--truth", truth, _ONE_TRUTH),
        "method": _once("--method", method, "give one column, and name the others with --by"),
        "replication": _once("--replication", replication, "give one column"),
        "level": _last("--level", level, "0.95"),
        "null_value": _last("--null-value", null_value),
        # The manifest stores the options in this order, in which `by` follows `sheet` and `rows`.
        "sheet": None,
        "rows": None,
        "by": by or None,
        "term": _once("--term", term, "give one column"),
        "other": other or None,
        "measures": measure or None,
    }
    options |= _file_options(header, decimal, delimiter, encoding, sheet, rows, row_names)
    stored = import_results(file, options, out or Path("results", file.stem), tables_markdown, quiet=False)
    print(render(build_tables(stored), "text", width()) + describe_findings(stored, width()), flush=True)
    print_message(f"results are in {stored.folder}")
