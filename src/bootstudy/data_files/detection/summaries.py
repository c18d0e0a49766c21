"""Rows that sum up other rows. A label suggests it, and the arithmetic decides."""

import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.account import CHOOSE_ROWS
from bootstudy.data_files.cells import is_number, is_word, rough_number
from bootstudy.data_files.rows import Row, Shape
from bootstudy.errors import InputError

Array = NDArray[Any]
# From the values of a column, the numbers that a row with some label may hold.
Summary = Callable[[Array], Iterable[float]]

_TOTAL = r"(grand |sub-? ?)?totals?|sum|summe|gesamt|insgesamt|somme|suma|totaal|totale"
_MEAN = r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde?"
# But for the first three, a label may as well be a name, a state or a group.
_SUMMARIES: dict[str, Summary] = {
    _TOTAL: lambda x: [x.sum(), len(x)],
    _MEAN: lambda x: [x.mean()],
    r"median": lambda x: [np.median(x)],
    r"all|overall": lambda x: [x.sum(), x.mean()],
    r"s\.? ?d|st(an)?d(ard)?\.?[ _]?(d?ev(iation)?)?(\.[sp])?": lambda x: [x.std(ddof=1), x.std()],
    r"var(iance)?(\.[sp])?": lambda x: [x.var(ddof=1), x.var()],
    r"s\.?e\.?m?|st(an)?d(ard)?\.?[ _]?err(or)?": lambda x: [x.std(ddof=1) / math.sqrt(len(x))],
    r"min(imum)?": lambda x: [x.min()],
    r"max(imum)?": lambda x: [x.max()],
    r"n|count": lambda x: [len(x)],
    r"range|iqr|cv ?%?|mode|q[13]|[27]5%|50%|skew(ness)?|kurtosis|((lower|upper) )?(9\d% )?c[il]": lambda x: [],
}
# The patterns of whole labels, such as `Total:` or `SD (kg)`.
_LABELS = {re.compile(rf"(?:{words})[.:= ]*(\(.*\))?", re.IGNORECASE): summary for words, summary in _SUMMARIES.items()}
# As in `Control total` and `Mean weight`, but also in `Mean Girls`.
_WITHIN = {re.compile(rf"(.* )?(?:{words})\b.*", re.IGNORECASE): _SUMMARIES[words] for words in (_TOTAL, _MEAN)}
_ANY = re.compile("|".join(f"(?:{pattern.pattern})" for pattern in _LABELS | _WITHIN), re.IGNORECASE)
_IS_TOTAL, _IS_MEAN, _IS_MEDIAN = list(_LABELS)[:3]
_HAS_TOTAL = next(iter(_WITHIN))
_QUARTILES = ("25%", "50%", "75%")
# A match counts as proof if rounding alone would give one less often than this.
_CHANCE = 0.02


def summary_label(row: Row, shape: Shape) -> str | None:
    """The cell that suggests a summary, if a row has one. Words to the right of a labelled row's numbers do not."""
    if row.width > 1 and row.cells[0] in _QUARTILES:
        return str(row.cells[0])
    words = [(j, cell) for j, cell in enumerate(row.cells) if isinstance(cell, str) and cell[:1].isalpha()]
    on_the_left = [(j, cell) for j, cell in words if j < max(shape.numeric, default=0)]
    for _, word in on_the_left or words:
        if _ANY.fullmatch(word):
            return word
    return None


def may_label_a_summary(text: str) -> bool:
    return text in _QUARTILES or bool(_ANY.fullmatch(text))


def split_summaries(rows: list[Row], shape: Shape, *, categories: bool = False) -> tuple[list[Row], list[Row]]:
    """The observations, and the summaries. A row that may be either is refused.

    With `categories`, a label that recurs is never taken for a summary.
    """
    labels = _suggestive_labels(rows, shape)
    if categories:
        counts = Counter(labels.values())
        labels = {i: label for i, label in labels.items() if counts[label] == 1}
    values = np.array([[rough_number(row.at(j)) for j in shape.numeric] for row in rows], dtype=float)
    numbers = _Numbers(rows, values.reshape(len(rows), len(shape.numeric)), shape)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an overflow, or the spread of one value
        summaries = _Search(numbers, labels).run()
        data = np.setdiff1d(np.arange(len(rows)), list(summaries))
        _refuse_unlabelled_ends(numbers, data)
    if summaries:
        below_last = data[data > max(summaries)]
        if len(below_last) and len(data) - len(below_last) > 1:
            _refuse(rows[below_last[0]], "follows the last summary, and may be another")
    return [rows[i] for i in data], [rows[i] for i in sorted(summaries)]


def may_end_in_a_summary(x: Array) -> bool:
    """Whether `_refuse_unlabelled_ends` could object to a column, however it is rounded."""
    if len(x) < 5:
        return True
    for end, rest in ((x[-1], x[:-1]), (x[0], x[1:])):
        if rest.min() > 0 and abs(end - rest.sum()) < 1 + 1e-6 * end:
            return True
    above = x[:-2]
    mean, sd = above.mean(), above.std()
    return bool(abs(x[-2] - mean) < 0.1 * sd and abs(x[-1] - sd) < 0.1 * sd and x[-1] not in above)


@dataclass
class _Numbers:
    """The numbers of a table, which say whether row i is a summary of the rows at the indices `others`."""

    rows: list[Row]
    values: Array  # (rows, numeric columns)
    shape: Shape

    def chance(self, i: int, others: Array, summary: Summary) -> float:
        """Roughly how often a row would match this summary of the others as well as row i does; 1 if it does not."""
        chances = self._chances(i, others, summary)
        product = math.prod(chance for chance in chances if chance is not None)
        if None not in chances:
            return product
        return 10 * product if product < _CHANCE else 1

    def matches(self, i: int, others: Array, summary: Summary) -> bool:
        """Whether row i matches in one of its numbers. Under a sure label the rest may be ratios or differences."""
        return any(chance is not None for chance in self._chances(i, others, summary))

    def _chances(self, i: int, others: Array, summary: Summary) -> list[float | None]:
        """The chance of so good a match for each column that can tell, and None where the row does not match."""
        chances: list[float | None] = []
        for j, value, column in zip(self.shape.numeric, self.values[i], self.values[others].T, strict=True):
            x = column[np.isfinite(column)]
            can_tell = len(x) == 1 or (len(x) > 1 and x.min() < x.max())
            if not (math.isfinite(value) and can_tell):
                continue
            unit = _last_place(self.rows[i].at(j), value)
            tolerance = 0.51 * unit + 1e-9 * abs(value)
            if not any(abs(value - expected) <= tolerance for expected in summary(x)):
                chances.append(None)
            elif value in x or len(x) == 1:
                chances.append(0.5)
            else:
                ranges_outside = max(x.min() - value, value - x.max(), 0) / np.ptp(x)
                chances.append(min(0.5, 3 * unit / np.ptp(x) / (1 + 10 * ranges_outside) ** 2))
        return chances


def _last_place(cell: Any, value: float) -> float:
    """The unit to which a number is rounded. A workbook holds all its digits."""
    if not isinstance(cell, str):
        return 1e-9 if value % 1 else 1
    match = re.search(r"[.,](\d+)\D*$", cell)
    if not match:
        return 1
    decimals = len(match[1])
    is_thousands = decimals == 3 and abs(value) >= 1000 and not value % 1
    return 1 if is_thousands else 10.0**-decimals


def _suggestive_labels(rows: list[Row], shape: Shape) -> dict[int, str]:
    """The label of each row that may be a summary, by its index. It is empty where its lack is what suggests one."""
    labels = {}
    for i, row in enumerate(rows):
        if label := summary_label(row, shape):
            labels[i] = label
    for i in _unlabelled(rows, shape):
        labels.setdefault(i, "")
    return labels


def _unlabelled(rows: list[Row], shape: Shape) -> list[int]:
    """The indices of the few rows that lack the label, or have a word for the number, with which all others start."""
    first_cells = [row.at(0) for row in rows]
    odd = [i for i, cell in enumerate(first_cells) if cell == ""]
    is_last_odd = len(rows) > 3 and is_word(first_cells[-1]) and all(map(is_number, first_cells[:-1][:1000]))
    if is_last_odd and not summary_label(rows[-1], shape):
        odd.append(len(rows) - 1)
    are_few = 2 * len(odd) < len(rows)
    return odd if are_few and shape.width > 1 else []


def _summary_of(label: str) -> Summary:
    if not label:
        return lambda x: [x.sum(), x.mean(), x.std(ddof=1)]
    return next(summary for pattern, summary in (_LABELS | _WITHIN).items() if pattern.fullmatch(label))


def _has_summary_word(label: str) -> bool:
    return any(pattern.fullmatch(label) for pattern in _WITHIN)


class _Search:
    """Sorts the rows that have suggestive labels into `summaries`, the `doubtful`, and data.

    Rows are known by their indices. Those that have one label are judged together, in ascending order.
    """

    def __init__(self, numbers: _Numbers, labels: dict[int, str]) -> None:
        self.numbers = numbers
        self.labels = labels
        self.summaries: set[int] = set()
        self.doubtful: set[int] = set()
        # The rows without such a label, the first and last of them, and their unbroken runs.
        self.plain = np.setdiff1d(np.arange(len(numbers.rows)), list(labels))
        self.first_plain = int(self.plain[0]) if len(self.plain) else -1
        self.last_plain = int(self.plain[-1]) if len(self.plain) else -1
        self.runs = [run for run in np.split(self.plain, np.flatnonzero(np.diff(self.plain) > 1) + 1) if len(run)]
        self.run_ends = np.array([run[-1] for run in self.runs])

    def run(self) -> set[int]:
        """The rows that are summaries. If any stays doubtful, the table is refused."""
        by_label: dict[str, list[int]] = defaultdict(list)
        for i, label in sorted(self.labels.items()):
            by_label[label.casefold()].append(i)
        for label, rows in by_label.items():
            is_lone_average = len(rows) == 1 and (_IS_MEAN.fullmatch(label) or _IS_MEDIAN.fullmatch(label))
            if is_lone_average or _IS_TOTAL.fullmatch(label):
                self._judge_sure(label, rows)
            else:
                self._judge_unsure(label, rows)
        self._add_neighbours(by_label)
        if undecided := self.doubtful - self.summaries:
            _refuse(self.numbers.rows[min(undecided)], "may be a summary of the rows above, or an observation")
        return self.summaries

    def _mark(self, rows: list[int], *, is_proven: bool) -> None:
        if is_proven:
            self.summaries.update(rows)
        else:
            self.doubtful.update(rows)

    def _scopes(self, i: int) -> list[Array]:
        """What row i may sum up: the rows just above, or all, with or without those whose labels are in doubt."""
        runs_above = int(np.searchsorted(self.run_ends, i))
        are_labels_few = len(self.labels) < 200
        scopes = [self.runs[runs_above - 1]] if runs_above else []
        if are_labels_few or runs_above in (0, len(self.runs)):
            scopes.append(self.plain)
        if are_labels_few:
            labelled_above = [k for k in self.labels if k < min(i, self.last_plain)]
            scopes.append(np.union1d(self.plain, labelled_above).astype(int))
        return scopes

    def _chance(self, i: int, label: str) -> float:
        return min((self.numbers.chance(i, scope, _summary_of(label)) for scope in self._scopes(i)), default=1)

    def _matches(self, i: int, label: str) -> bool:
        return any(self.numbers.matches(i, scope, _summary_of(label)) for scope in self._scopes(i))

    def _is_near(self, i: int, label: str, *, alone: bool = False) -> bool:
        """Whether row i is near a total or a mean, as one is that was computed before values were rounded or corrected.

        One number is enough if the row is `alone` in having its label.
        """
        values = self.numbers.values[i]
        for scope in self._scopes(i):
            if len(scope) < 2:
                continue
            x = self.numbers.values[scope]
            if _HAS_TOTAL.fullmatch(label):
                exact = np.nansum(x, axis=0)
                tolerance = 0.1 * np.abs(exact)
            else:
                exact = np.nanmean(x, axis=0)
                tolerance = 0.1 * np.nanstd(x, axis=0)
            can_tell = np.isfinite(values) & (tolerance > 0)
            is_near = (np.abs(values - exact) < tolerance)[can_tell]
            if is_near.any() and (is_near.all() or alone):
                return True
        return False

    def _judge_sure(self, label: str, rows: list[int]) -> None:
        """Judge the rows of a label such as `Total`, which is refused if the numbers do not bear it out."""
        matches = [self._matches(i, label) for i in rows]
        if all(matches):
            # Among categories, or in the midst of the data, `average` needs more than a match.
            is_plausible = _IS_TOTAL.fullmatch(label) or (rows[0] > self.last_plain and not self._has_categories())
            self._mark(rows, is_proven=bool(is_plausible) or self._chance(rows[0], label) < _CHANCE)
        elif len(rows) == 1 or any(matches) or all(self._is_near(i, label) for i in rows):
            mismatch = self.numbers.rows[rows[matches.index(False)]]
            _refuse(mismatch, "looks like a summary, though its numbers do not say so")

    def _has_categories(self) -> bool:
        """Whether two plain rows start with the same word."""
        first_cells = (self.numbers.rows[i].cells[0] for i in self.plain[:1000])
        words = [cell for cell in first_cells if is_word(cell)]
        return len(set(words)) < len(words)

    def _judge_unsure(self, label: str, rows: list[int]) -> None:
        """Judge the rows of a label that may be a name. One that recurs is a category, unless all its rows add up."""
        chances = list(takewhile(lambda chance: chance < 1, (self._chance(i, label) for i in rows)))
        all_add_up = len(chances) == len(rows)
        is_at_end = rows[-1] > self.last_plain
        is_at_start = rows[-1] < self.first_plain
        has_summary_word = _has_summary_word(label)
        if all_add_up and (is_at_end or is_at_start or has_summary_word or not label):
            if is_at_end and has_summary_word:
                threshold = _CHANCE * 5
            elif label:
                threshold = _CHANCE
            else:
                threshold = _CHANCE * 0.1
            self._mark(rows, is_proven=math.prod(chances) < threshold)
        elif is_at_end and self._is_suspect(label, rows):
            self.doubtful.add(rows[-1])

    def _is_suspect(self, label: str, rows: list[int]) -> bool:
        """Whether rows at the end that do not all add up may still be summaries."""
        if not label:
            first_at_end = next(i for i in rows if i > self.last_plain)
            return self._chance(first_at_end, label) < _CHANCE
        if len(rows) == 1 and any(pattern.fullmatch(label) for pattern in _LABELS):
            return len(label) > 4  # a short label such as Max or SD is often a name
        return _has_summary_word(label) and all(self._is_near(i, label, alone=len(rows) == 1) for i in rows)

    def _add_neighbours(self, by_label: dict[str, list[int]]) -> None:
        """Count suggestive labels beside summaries as summaries too, and so several doubtful ones at the end."""
        first_of_each = [rows[0] for rows in by_label.values()]
        doubtful_at_end = [i for i in first_of_each if i in self.doubtful and i > self.last_plain]
        if len(doubtful_at_end) > 1:
            self.summaries.update(doubtful_at_end)
        for label, rows in by_label.items():
            stands_apart = rows[0] > self.last_plain or rows[-1] < self.first_plain or len(rows) > 1
            if label and stands_apart and all(i - 1 in self.summaries for i in rows):
                self.summaries.update(rows)
            elif self.summaries and _HAS_TOTAL.fullmatch(label) and len(rows) == 1:  # such as that of a group of one
                self._mark(rows, is_proven=rows[0] in self.doubtful)
        above_the_data = {i for i, label in self.labels.items() if label and i < self.first_plain}
        for i in sorted(self.doubtful | above_the_data, reverse=True):
            if i + 1 in self.summaries:
                self.summaries.add(i)


def _refuse_unlabelled_ends(numbers: _Numbers, data: Array) -> None:
    """Refuse a first or last row of the `data` that nothing but the arithmetic shows to be a summary."""
    if len(data) < 5:
        return
    for i, others in ((data[-1], data[:-1]), (data[0], data[1:])):
        if numbers.matches(i, others, _large_sum):
            _refuse(numbers.rows[i], "is the sum of the other rows, and may be their total")
    chance_of_mean = numbers.chance(data[-2], data[:-2], lambda x: [x.mean()])
    chance_of_sd = numbers.chance(data[-1], data[:-2], lambda x: [x.std(ddof=1)])
    if max(chance_of_mean, chance_of_sd) < 1 and chance_of_mean * chance_of_sd < _CHANCE**2:
        _refuse(numbers.rows[data[-2]], "and the next are the mean and the standard deviation of the rows above")


def _large_sum(x: Array) -> list[float]:
    """The sum of positive values, unless it is small. Small counts often add up by chance."""
    return [x.sum()] if x.min() > 0 and x.sum() > 20 else []


def _refuse(row: Row, problem: str) -> NoReturn:
    labels = [cell for cell in row.cells if isinstance(cell, str) and _ANY.fullmatch(cell)]
    subject = f"row {row.line} ({labels[0]!r})" if labels else f"row {row.line}"
    raise InputError(f"{subject} {problem}; {CHOOSE_ROWS}")
