"""Rows that sum up the rows above them. A label suggests it, and the arithmetic decides."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import groupby

from bootstudy.data_files.account import CHOOSE_ROWS
from bootstudy.data_files.cells import is_number, is_word, rough_number
from bootstudy.data_files.rows import Row, Shape
from bootstudy.errors import InputError

Summary = Callable[[list[float]], Iterable[float]]

# Labels that seldom name an observation.
_SURE: dict[str, Summary] = {
    r"(grand |sub-? ?)?totals?|sum|summe|gesamt|insgesamt|somme|suma|totaal|totale": lambda x: [math.fsum(x), len(x)],
    r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde?": lambda x: [statistics.fmean(x)],
}
# Labels that may also be a name, a state or a group.
_UNSURE: dict[str, Summary] = {
    r"all|overall": lambda x: [math.fsum(x), statistics.fmean(x)],
    r"median|50%": lambda x: [statistics.median(x)],
    r"s\.? ?d|st(an)?d(ard)?\.?[ _]?(dev(iation)?)?": lambda x: [statistics.stdev(x), statistics.pstdev(x)],
    r"var(iance)?": lambda x: [statistics.variance(x), statistics.pvariance(x)],
    r"s\.?e\.?m?|st(an)?d(ard)?\.?[ _]?err(or)?": lambda x: [statistics.stdev(x) / math.sqrt(len(x))],
    r"min(imum)?": lambda x: [min(x)],
    r"max(imum)?": lambda x: [max(x)],
    r"n|count": lambda x: [len(x)],
    r"range|iqr|cv|mode|q[13]|[27]5%|skew(ness)?|kurtosis|(95% )?ci": lambda x: [],
}
_LABELS = {
    re.compile(rf"(?:{words})[.:= ]*(\(.*\))?", re.IGNORECASE): summary for words, summary in (_SURE | _UNSURE).items()
}
# As in `Control total` and `Mean weight`.
_WITHIN = {re.compile(rf"(.* )?(?:{words})\b.*", re.IGNORECASE): summary for words, summary in _SURE.items()}
_ANY = re.compile("|".join(f"(?:{pattern.pattern})" for pattern in _LABELS | _WITHIN), re.IGNORECASE)


def summary_label(row: Row) -> str | None:
    words = (cell for cell in row.cells if isinstance(cell, str) and cell[:1].isalpha())
    if row.width > 1 and row.cells[0] in ("25%", "50%", "75%"):
        return str(row.cells[0])
    return next((cell for cell in words if _ANY.fullmatch(cell)), None)


def _is_sure(label: str) -> bool:
    return any(pattern.fullmatch(label) for pattern in list(_LABELS)[: len(_SURE)])


def _equals(row: Row, others: list[Row], shape: Shape, summary: Summary) -> bool:
    """Whether one of the row's numbers is this summary of the other rows', to the digits that it shows."""
    for j in shape.numeric:
        values = [x for other in others if math.isfinite(x := rough_number(other.at(j)))]
        if len(set(values)) > 1 and math.isfinite(value := rough_number(row.at(j))):
            decimals = len(f"{value:.10g}".partition(".")[2]) if isinstance(row.at(j), str) else 9
            if any(abs(value - exact) <= 0.51 * 10.0**-decimals + 1e-9 * abs(value) for exact in summary(values)):
                return True
    return False


def _sums_up(row: Row, others: list[Row], shape: Shape) -> bool:
    label = summary_label(row) or ""
    summaries = (summary for pattern, summary in (_LABELS | _WITHIN).items() if pattern.fullmatch(label))
    return any(_equals(row, others, shape, summary) for summary in summaries)


def split_summaries(rows: list[Row], shape: Shape) -> tuple[list[Row], list[Row]]:
    """The observations, and the summaries. A row that may be either is refused."""
    labels = {row.line: label for row in rows if (label := summary_label(row))}
    counts, data, summaries, group = Counter(labels.values()), list[Row](), list[Row](), 0
    for labelled, run in ((key, list(run)) for key, run in groupby(rows, lambda row: row.line in labels)):
        at_end = run[-1] is rows[-1]
        while labelled and run and len(run) < 20 and len(labels) < max(20, len(rows) / 2):
            # In the midst of the data only a sure label counts: a state SD may well match by chance.
            telling = [
                row
                for row in run
                if (at_end and counts[labels[row.line]] == 1) or any(p.fullmatch(labels[row.line]) for p in _WITHIN)
            ]
            if any(_sums_up(row, others, shape) for row in telling for others in (data[group:], data)):
                summaries, run, group = summaries + run, [], len(data)
            else:
                data.append(run.pop(0))
        data += run
    for row in [
        row for row in data if row.line in labels and _is_sure(labels[row.line]) and counts[labels[row.line]] == 1
    ]:
        data.remove(row)
        if not _sums_up(row, data, shape):
            _refuse(row, f"({labels[row.line]!r}) looks like a summary, though its numbers do not say so")
        summaries.append(row)
    if len(data) > 3 and _unlabelled_total(data[-1], data[:-1], shape):
        summaries.append(data.pop())
    return data, summaries


def _unlabelled_total(last: Row, above: list[Row], shape: Shape) -> bool:
    """Whether the last row is the sum or the mean of the others, and lacks a label or a number that they all have."""

    def differs(j: int) -> bool:
        cell, others = last.at(j), [row.at(j) for row in above[:1000]]
        return (cell == "" and "" not in others) or (is_word(cell) and all(map(is_number, others)))

    if any(map(differs, range(shape.width))) and not any(last.at(j) == "" for j in shape.numeric[1:]):
        return _equals(last, above, shape, lambda x: [math.fsum(x), statistics.fmean(x)])
    # Small counts often add up by chance.
    if len(above) > 3 and _equals(last, above, shape, lambda x: [math.fsum(x)] * (min(x) > 0 and math.fsum(x) > 20)):
        _refuse(last, "is the sum of the rows above, and may be their total")
    return False


def _refuse(row: Row, problem: str) -> None:
    raise InputError(f"row {row.line} {problem}; {CHOOSE_ROWS}")
