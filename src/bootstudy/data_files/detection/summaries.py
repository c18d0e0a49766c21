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
_LABELS = {re.compile(rf"(?:{words})[.:= ]*(\(.*\))?", re.IGNORECASE): how for words, how in _SUMMARIES.items()}
# As in `Control total` and `Mean weight`, but also in `Mean Girls`.
_WITHIN = {re.compile(rf"(.* )?(?:{words})\b.*", re.IGNORECASE): _SUMMARIES[words] for words in (_TOTAL, _MEAN)}
_ANY = re.compile("|".join(f"(?:{pattern.pattern})" for pattern in _LABELS | _WITHIN), re.IGNORECASE)
_IS_TOTAL, _IS_MEAN, _IS_MEDIAN = list(_LABELS)[:3]
_HAS_TOTAL = next(iter(_WITHIN))
# A match counts as proof if rounding alone would give one less often than this.
_CHANCE = 0.02


def summary_label(row: Row, shape: Shape) -> str | None:
    """Words to the right of a labelled row's numbers belong to something else."""
    if row.width > 1 and row.cells[0] in ("25%", "50%", "75%"):
        return str(row.cells[0])
    words = [(j, cell) for j, cell in enumerate(row.cells) if isinstance(cell, str) and cell[:1].isalpha()]
    left = [(j, cell) for j, cell in words if j < max(shape.numeric, default=0)]
    return next((cell for _, cell in left or words if _ANY.fullmatch(cell)), None)


def may_label_a_summary(text: str) -> bool:
    return text in ("25%", "50%", "75%") or bool(_ANY.fullmatch(text))


@dataclass
class _Numbers:
    rows: list[Row]
    values: Array  # (rows, numeric columns)
    shape: Shape

    def chance(self, i: int, others: Array, summary: Summary) -> float:
        """Roughly how often a row would match this summary of the others as well as row i does; 1 if it does not."""
        chances = self._chances(i, others, summary)
        product = math.prod(chance for chance in chances if chance is not None)
        return product if None not in chances else 10 * product if product < _CHANCE else 1

    def matches(self, i: int, others: Array, summary: Summary) -> bool:
        """In one of its numbers. Under a sure label the others may be ratios or differences."""
        return any(chance is not None for chance in self._chances(i, others, summary))

    def _chances(self, i: int, others: Array, summary: Summary) -> list[float | None]:
        """For each column that can tell, and None where the row does not match."""
        chances: list[float | None] = []
        for j, value, column in zip(self.shape.numeric, self.values[i], self.values[others].T, strict=True):
            x, unit = column[np.isfinite(column)], _last_place(self.rows[i].at(j), value)
            if not math.isfinite(value) or not (len(x) == 1 or (len(x) and x.min() < x.max())):
                continue
            if not any(abs(value - one) <= 0.51 * unit + 1e-9 * abs(value) for one in summary(x)):
                chances.append(None)
            elif value in x or len(x) == 1:
                chances.append(0.5)
            else:
                far = max(x.min() - value, value - x.max(), 0) / np.ptp(x)
                chances.append(min(0.5, 3 * unit / np.ptp(x) / (1 + 10 * far) ** 2))
        return chances


def _last_place(cell: Any, value: float) -> float:
    """The unit to which a number is rounded. A workbook holds all its digits."""
    if not isinstance(cell, str):
        return 1e-9 if value % 1 else 1
    decimals = re.search(r"[.,](\d+)\D*$", cell)
    is_thousands = decimals and len(decimals[1]) == 3 and abs(value) >= 1000 and not value % 1
    return 10.0 ** -len(decimals[1]) if decimals and not is_thousands else 1


def split_summaries(rows: list[Row], shape: Shape, *, categories: bool = False) -> tuple[list[Row], list[Row]]:
    """The observations, and the summaries. A row that may be either is refused."""
    labels = {i: label for i, row in enumerate(rows) if (label := summary_label(row, shape))} | _unlabelled(rows, shape)
    if categories:
        times = Counter(labels.values())
        labels = {i: label for i, label in labels.items() if times[label] == 1}
    values = np.array([[rough_number(row.at(j)) for j in shape.numeric] for row in rows], dtype=float)
    numbers = _Numbers(rows, values.reshape(len(rows), len(shape.numeric)), shape)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an overflow, or the spread of one value
        found = _Search(numbers, labels).summaries()
        data = np.setdiff1d(np.arange(len(rows)), list(found))
        _doubt_the_ends(numbers, data)
    if found and 1 < np.searchsorted(data, max(found)) < len(data):
        _refuse(rows[data[data > max(found)][0]], "follows the last summary, and may be another")
    return [rows[i] for i in data], [rows[i] for i in sorted(found)]


def _unlabelled(rows: list[Row], shape: Shape) -> dict[int, str]:
    """The few rows that lack the label, or have a word for the number, with which all others start."""
    firsts = [row.at(0) for row in rows]
    blank = {i: "" for i, cell in enumerate(firsts) if cell == ""}
    last_is_odd = len(rows) > 3 and is_word(firsts[-1]) and all(map(is_number, firsts[:-1][:1000]))
    if last_is_odd and not summary_label(rows[-1], shape):
        blank[len(rows) - 1] = ""
    few = 2 * len(blank) < len(rows) and shape.width > 1
    return {i: "" for i in blank if few and not summary_label(rows[i], shape)}


def _summary_of(label: str) -> Summary:
    if not label:
        return lambda x: [x.sum(), x.mean(), x.std(ddof=1)]
    return next(how for pattern, how in (_LABELS | _WITHIN).items() if pattern.fullmatch(label))


class _Search:
    """Sorts the rows that have suggestive labels into those `found` to be summaries, the `doubtful`, and data."""

    def __init__(self, numbers: _Numbers, labels: dict[int, str]) -> None:
        self.numbers, self.labels = numbers, labels
        self.found, self.doubtful = set[int](), set[int]()
        self.plain = np.setdiff1d(np.arange(len(numbers.rows)), list(labels))
        self.first, self.last = (int(self.plain[0]), int(self.plain[-1])) if len(self.plain) else (-1, -1)
        self.groups = [run for run in np.split(self.plain, np.flatnonzero(np.diff(self.plain) > 1) + 1) if len(run)]
        self.ends = np.array([group[-1] for group in self.groups])

    def summaries(self) -> set[int]:
        by_label: dict[str, list[int]] = defaultdict(list)
        for i, label in sorted(self.labels.items()):
            by_label[label.casefold()].append(i)
        for label, own in by_label.items():
            is_average = len(own) == 1 and (_IS_MEAN.fullmatch(label) or _IS_MEDIAN.fullmatch(label))
            (self._judge_sure if is_average or _IS_TOTAL.fullmatch(label) else self._judge_unsure)(label, own)
        self._add_neighbours(by_label)
        if left := self.doubtful - self.found:
            _refuse(self.numbers.rows[min(left)], "may be a summary of the rows above, or an observation")
        return self.found

    def _scopes(self, i: int) -> list[Array]:
        """What row i may sum up: the rows just above, or all, with or without those whose labels are in doubt."""
        at, few = int(np.searchsorted(self.ends, i)), len(self.labels) < 200
        scopes = self.groups[max(at - 1, 0) : at] + [self.plain] * (few or at in (0, len(self.ends)))
        if few:
            scopes.append(np.union1d(self.plain, [k for k in self.labels if k < min(i, self.last)]).astype(int))
        return scopes

    def _chance(self, i: int, label: str) -> float:
        return min((self.numbers.chance(i, scope, _summary_of(label)) for scope in self._scopes(i)), default=1)

    def _is_near(self, i: int, label: str, *, alone: bool = False) -> bool:
        """As a total or a mean is that was computed before the values were rounded or corrected.

        One number is enough if the row is `alone` in having its label.
        """
        for x in (self.numbers.values[scope] for scope in self._scopes(i) if len(scope) > 1):
            exact = np.nansum(x, axis=0) if _HAS_TOTAL.fullmatch(label) else np.nanmean(x, axis=0)
            reach = 0.1 * np.abs(exact) if _HAS_TOTAL.fullmatch(label) else 0.1 * np.nanstd(x, axis=0)
            near = (np.abs(self.numbers.values[i] - exact) < reach)[np.isfinite(self.numbers.values[i]) & (reach > 0)]
            if near.any() and (near.all() or alone):
                return True
        return False

    def _judge_sure(self, label: str, own: list[int]) -> None:
        equal = [any(self.numbers.matches(i, scope, _summary_of(label)) for scope in self._scopes(i)) for i in own]
        if all(equal):
            # Among categories, or in the midst of the data, `average` needs more than a match.
            words = [cell for i in self.plain[:1000] if is_word(cell := self.numbers.rows[i].cells[0])]
            plausible = _IS_TOTAL.fullmatch(label) or (own[0] > self.last and len(set(words)) == len(words))
            (self.found if plausible or self._chance(own[0], label) < _CHANCE else self.doubtful).update(own)
        elif len(own) == 1 or any(equal) or all(self._is_near(i, label) for i in own):
            row = self.numbers.rows[own[equal.index(False)]]
            _refuse(row, "looks like a summary, though its numbers do not say so")

    def _judge_unsure(self, label: str, own: list[int]) -> None:
        """A label that recurs is a category, unless every one of its rows adds up."""
        chances = list(takewhile(lambda chance: chance < 1, (self._chance(i, label) for i in own)))
        at_end, is_within = own[-1] > self.last, any(one.fullmatch(label) for one in _WITHIN)
        if len(chances) == len(own) and (at_end or own[-1] < self.first or is_within or not label):
            proven = math.prod(chances) < _CHANCE * (5 if at_end and is_within else 1 if label else 0.1)
            (self.found if proven else self.doubtful).update(own)
        elif at_end and self._is_suspect(label, own):
            self.doubtful.add(own[-1])

    def _is_suspect(self, label: str, own: list[int]) -> bool:
        """For rows at the end that do not all add up. A short label such as Max or SD is often a name."""
        if not label:
            return self._chance(next(i for i in own if i > self.last), label) < _CHANCE
        if len(own) == 1 and any(pattern.fullmatch(label) for pattern in _LABELS):
            return len(label) > 4
        is_within = any(pattern.fullmatch(label) for pattern in _WITHIN)
        return is_within and all(self._is_near(i, label, alone=len(own) == 1) for i in own)

    def _add_neighbours(self, by_label: dict[str, list[int]]) -> None:
        """Such labels beside summaries mark summaries too. So do several doubtful ones at the end."""
        if len(ending := [own[0] for own in by_label.values() if own[0] in self.doubtful and own[0] > self.last]) > 1:
            self.found.update(ending)
        for label, own in by_label.items():
            apart = own[0] > self.last or own[-1] < self.first or len(own) > 1
            if label and apart and all(i - 1 in self.found for i in own):
                self.found.update(own)
            elif self.found and _HAS_TOTAL.fullmatch(label) and len(own) == 1:  # such as that of a group of one
                (self.found if own[0] in self.doubtful else self.doubtful).update(own)
        for i in sorted(self.doubtful | {i for i, label in self.labels.items() if label and i < self.first})[::-1]:
            if i + 1 in self.found:
                self.found.add(i)


def _doubt_the_ends(numbers: _Numbers, data: Array) -> None:
    """For summaries that nothing but the arithmetic shows. Small counts often add up by chance."""
    if len(data) < 5:
        return
    for i, others in ((data[-1], data[:-1]), (data[0], data[1:])):
        if numbers.matches(i, others, lambda x: [x.sum()] * int(x.min() > 0 and x.sum() > 20)):
            _refuse(numbers.rows[i], "is the sum of the other rows, and may be their total")
    mean = numbers.chance(data[-2], data[:-2], lambda x: [x.mean()])
    spread = numbers.chance(data[-1], data[:-2], lambda x: [x.std(ddof=1)])
    if max(mean, spread) < 1 and mean * spread < _CHANCE**2:
        _refuse(numbers.rows[data[-2]], "and the next are the mean and the standard deviation of the rows above")


def may_end_in_a_summary(x: Array) -> bool:
    """Whether `_doubt_the_ends` could object to a column, however it is rounded."""
    if len(x) < 5 or any(rest.min() > 0 and abs(end - rest.sum()) < 1 + 1e-6 * end for end, rest in _ends(x)):
        return True
    return bool(abs(x[-2] - x[:-2].mean()) < 0.1 * (sd := x[:-2].std()) > abs(x[-1] - sd) and x[-1] not in x[:-2])


def _ends(x: Array) -> list[tuple[float, Array]]:
    return [(x[-1], x[:-1]), (x[0], x[1:])]


def _refuse(row: Row, problem: str) -> NoReturn:
    label = next((cell for cell in row.cells if isinstance(cell, str) and _ANY.fullmatch(cell)), None)
    raise InputError(f"row {row.line}{f' ({label!r})' * bool(label)} {problem}; {CHOOSE_ROWS}")
