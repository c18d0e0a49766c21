"""Rows that sum up other rows. A label suggests it, and the arithmetic decides."""

import math
import re
from collections import defaultdict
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
# A match counts as proof if rounding alone would give one less often than this.
_CHANCE = 0.02


def summary_label(row: Row) -> str | None:
    """Words to the right of a labelled row's numbers, or beyond a gap, belong to something else."""
    if row.width > 1 and row.cells[0] in ("25%", "50%", "75%"):
        return str(row.cells[0])
    named = numbered = False
    for cell in row.cells:
        if isinstance(cell, str) and cell[:1].isalpha():
            if _ANY.fullmatch(cell) and not (named and numbered):
                return cell
            named = named or not numbered
        elif numbered and cell == "":
            break
        else:
            numbered = numbered or cell != ""
    return None


@dataclass
class _Numbers:
    rows: list[Row]
    values: Array  # (rows, numeric columns)
    shape: Shape

    def chance(self, i: int, others: Array, summary: Summary) -> float:
        """Roughly how often a row would equal this summary of the others in all its numbers, if row i does; else 1."""
        chances = self._chances(i, others, summary)
        return math.prod(chances) if None not in chances else 1  # type: ignore[arg-type]

    def matches(self, i: int, others: Array, summary: Summary) -> bool:
        """In one of its numbers. Under a sure label the others may be ratios or differences."""
        return any(chance is not None for chance in self._chances(i, others, summary))

    def _chances(self, i: int, others: Array, summary: Summary) -> list[float | None]:
        chances: list[float | None] = []
        for j, value, column in zip(self.shape.numeric, self.values[i], self.values[others].T, strict=True):
            if math.isfinite(value) and len(x := column[np.isfinite(column)]) > 1 and x.min() < x.max():
                shown = self.rows[i].at(j)
                exact = not isinstance(shown, str) and value % 1
                unit = 10.0 ** -(9 if exact else len(f"{value:.10g}".partition(".")[2]))
                equal = any(abs(value - one) <= 0.51 * unit + 1e-9 * abs(value) for one in summary(x))
                far = max(x.min() - value, value - x.max(), 0) / np.ptp(x)
                chance = 0.5 if value in x else min(0.5, 3 * unit / np.ptp(x) / (1 + 10 * far) ** 2)
                chances.append(chance if equal else None)
        return chances


def split_summaries(rows: list[Row], shape: Shape) -> tuple[list[Row], list[Row]]:
    """The observations, and the summaries. A row that may be either is refused."""
    labels = {i: label for i, row in enumerate(rows) if (label := summary_label(row))} | _unlabelled(rows, shape)
    values = np.array([[rough_number(row.at(j)) for j in shape.numeric] for row in rows], dtype=float)
    numbers = _Numbers(rows, values.reshape(len(rows), len(shape.numeric)), shape)
    with np.errstate(all="ignore"):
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
    if last_is_odd and not summary_label(rows[-1]):
        blank[len(rows) - 1] = ""
    few = 2 * len(blank) < len(rows) and shape.width > 1
    return {i: "" for i in blank if few and not summary_label(rows[i])}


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
        self.last = int(self.plain[-1]) if len(self.plain) else -1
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

    def _is_near_sum(self, i: int) -> bool:
        sums = (np.nansum(self.numbers.values[scope], axis=0) for scope in self._scopes(i) if len(scope) > 1)
        return any((np.abs(self.numbers.values[i] - one) < 0.1 * np.abs(one)).any() for one in sums)

    def _judge_sure(self, label: str, own: list[int]) -> None:
        equal = [any(self.numbers.matches(i, scope, _summary_of(label)) for scope in self._scopes(i)) for i in own]
        if all(equal):
            # Among categories, or in the midst of the data, `average` needs more than a match.
            words = [cell for i in self.plain[:1000] if is_word(cell := self.numbers.rows[i].cells[0])]
            plausible = _IS_TOTAL.fullmatch(label) or (own[0] > self.last and len(set(words)) == len(words))
            (self.found if plausible or self._chance(own[0], label) < _CHANCE else self.doubtful).update(own)
        elif len(own) == 1 or any(equal) or all(map(self._is_near_sum, own)):
            row = self.numbers.rows[own[equal.index(False)]]
            _refuse(row, "looks like a summary, though its numbers do not say so")

    def _judge_unsure(self, label: str, own: list[int]) -> None:
        """A label that recurs is a category, unless every one of its rows adds up."""
        chances = list(takewhile(lambda chance: chance < 1, (self._chance(i, label) for i in own)))
        at_end, may_be_group = own[-1] > self.last, not label or any(one.fullmatch(label) for one in _WITHIN)
        if len(chances) == len(own) and (at_end or may_be_group):
            proven = math.prod(chances) < (_CHANCE if label else _CHANCE / 10)
            (self.found if proven else self.doubtful).update(own)
        elif at_end and self._is_suspect(label, own):
            self.doubtful.add(own[-1])

    def _is_suspect(self, label: str, own: list[int]) -> bool:
        """For rows at the end that do not all add up. A short label such as Max or SD is often a name."""
        if not label:
            return self._chance(next(i for i in own if i > self.last), label) < _CHANCE
        if any(pattern.fullmatch(label) for pattern in _LABELS):
            return len(own) == 1 and len(label) > 4
        return bool(re.search(rf"\b({_TOTAL})\b", label)) and self._is_near_sum(own[-1])

    def _add_neighbours(self, by_label: dict[str, list[int]]) -> None:
        """Such labels beside summaries mark summaries too. So do several doubtful ones at the end."""
        if len(ending := [own[0] for own in by_label.values() if own[0] in self.doubtful and own[0] > self.last]) > 1:
            self.found.update(ending)
        for label, own in by_label.items():
            if label and all(i - 1 in self.found for i in own) and (own[0] > self.last or len(own) > 1):
                self.found.update(own)
        for i in sorted(self.doubtful, reverse=True):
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


def _refuse(row: Row, problem: str) -> NoReturn:
    label = summary_label(row)
    raise InputError(f"row {row.line}{f' ({label!r})' * bool(label)} {problem}; {CHOOSE_ROWS}")
