"""The ranking of methods that meet in the same cells, each with a loss in each cell."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, combinations
from typing import Any, NamedTuple

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.numerics.arrays import Array
from bootstudy.report.findings.uncertainty import Drawn, Draws, is_clearly_positive
from bootstudy.report.inference.dimensions import Dimensions, grouped, level_in_prose
from bootstudy.report.inference.hypotheses import REJECTION_RATE, is_size
from bootstudy.report.inference.nominal import MAX_FAILURE_RATE, fails_too_often
from bootstudy.report.text.numbers import with_error
from bootstudy.results.storage.manifest import MethodInCell, describe_cell
from bootstudy.results.stored import SavedResults, SummaryRow

# The statistic, the distribution, n and, for a power, the null value that is tested.
CellKey = tuple[Any, ...]
# Turns the value of a measure into a number that is the better, the smaller it is.
Loss = Callable[[Drawn, MethodInCell], Drawn]
# Under each heading of a table, the text for each method that has one.
Columns = dict[str, dict[str, str]]
_MAX_CELL_SETS = 20  # whose intersections are tried as blocks


@dataclass(frozen=True)
class Finding:
    """What a study says about one set of comparable methods."""

    title: str
    paragraphs: list[str]
    table: list[list[str]] = field(default_factory=list)  # a header and a row per method; one method needs no table
    text_columns: int = 2  # how many of the table's first columns hold text
    ranked: list[str] = field(default_factory=list)  # the labels of the methods, the best first
    paired: bool = True

    @property
    def has_ties(self) -> bool:
        return bool(self.ranked) and any(row[0].endswith("=") for row in self.table)

    @property
    def has_unpaired_table(self) -> bool:
        """Whether its table compares the methods as if they had seen different samples."""
        return bool(self.table) and not self.paired


class Margin(NamedTuple):
    """The mean losses at each value of one factor."""

    factor: str
    values: list[Any]
    means: Array  # (methods, values, draws)
    n_cells: int  # how many cells are behind the means


@dataclass(frozen=True)
class Contest:
    """Methods ranked by their mean loss over `cells`, which all of `methods` have. Any other method is not ranked."""

    stored: SavedResults
    dimensions: Dimensions
    measure: Callable[[MethodInCell], str]
    loss: Loss
    draws: Draws
    all_series: list[MethodInCell]
    judged: dict[str, dict[CellKey, MethodInCell]]  # the series that have a loss, by method and then by cell
    cells: list[CellKey]
    methods: list[str]
    # Whether the loss is a distance from a target, which noise alone makes positive.
    is_distance: bool = False

    @classmethod
    def of(
        cls,
        stored: SavedResults,
        series: list[MethodInCell],
        measure: str | Callable[[MethodInCell], str],
        loss: Loss,
        dimensions: Dimensions,
    ) -> "Contest":
        """The contest in the largest block of methods and cells that has no gap. Two methods go before one."""

        def measure_of(member: MethodInCell) -> str:
            return measure if isinstance(measure, str) else measure(member)

        def block_size(block: Contest) -> tuple[bool, int]:
            return len(block.methods) > 1, len(block.cells) * len(block.methods)

        judged: dict[str, dict[CellKey, MethodInCell]] = {dimensions.method(member): {} for member in series}
        for member in series:
            if _has_a_loss(stored, member, measure_of(member), loss):
                cell = _cell(member, measure_of(member), dimensions)
                judged[dimensions.method(member)].setdefault(cell, member)

        numbers = [(member, measure_of(member)) for by_cell in judged.values() for member in by_cell.values()]
        unranked = cls(
            stored=stored,
            dimensions=dimensions,
            measure=measure_of,
            loss=loss,
            draws=Draws(stored, numbers),
            all_series=series,
            judged=judged,
            cells=[],
            methods=[],
        )
        blocks = (unranked.within(cells) for cells in _candidate_cell_sets(judged))
        return max(blocks, key=block_size, default=unranked)

    @classmethod
    def of_distance(
        cls, stored: SavedResults, series: list[MethodInCell], measure: str, target: float, dimensions: Dimensions
    ) -> "Contest":
        """The contest whose loss is the distance of the measure from a target."""
        contest = cls.of(stored, series, measure, lambda drawn, _: np.abs(drawn - target), dimensions)
        return replace(contest, is_distance=True)

    def within(self, cells: Iterable[CellKey], allowed: Callable[[MethodInCell], bool] = lambda _: True) -> "Contest":
        """The contest in these cells, between the methods that are judged and `allowed` in all of them."""
        cells = list(cells)
        methods = [
            method
            for method, by_cell in self.judged.items()
            if all(cell in by_cell and allowed(by_cell[cell]) for cell in cells)
        ]
        return replace(self, cells=cells, methods=methods)

    def among(self, allowed: Callable[[MethodInCell], bool], order: list[str]) -> "Contest | None":
        """The contest in the cells where the method that is allowed most often meets a rival that is allowed too.

        Ties go by the `order`. The result is None if that method meets no such rival.
        """
        methods = [method for method in dict.fromkeys([*order, *self.judged]) if method in self.judged]
        allowed_cells = {
            method: [cell for cell, member in self.judged[method].items() if allowed(member)] for method in methods
        }
        first, *rivals = sorted(methods, key=lambda method: -len(allowed_cells[method]))
        overlaps = (set(allowed_cells[first]).intersection(allowed_cells[rival]) for rival in rivals)
        shared = max(overlaps, key=len, default=set())
        if not shared:
            return None
        return self.within((cell for cell in allowed_cells[first] if cell in shared), allowed)

    @cached_property
    def tried(self) -> dict[str, list[CellKey]]:
        """All the cells of each method, with those where it cannot be judged."""
        return {
            method: list(dict.fromkeys(_cell(member, self.measure(member), self.dimensions) for member in series))
            for method, series in grouped(self.all_series, self.dimensions.method).items()
        }

    @property
    def n_tried_cells(self) -> int:
        """The number of cells in which any method was tried."""
        return len({cell for cells in self.tried.values() for cell in cells})

    @property
    def judged_series(self) -> list[MethodInCell]:
        """The series that have a loss, method by method."""
        return [member for by_cell in self.judged.values() for member in by_cell.values()]

    def series(self, method: str) -> list[MethodInCell]:
        """The series of a method in each of the contest's cells."""
        return [self.judged[method][cell] for cell in self.cells]

    def row(self, series: MethodInCell) -> SummaryRow:
        """The row of the summary that holds the measure of a series."""
        return self.stored.summary_rows[series.labels][self.measure(series)]

    def losses(self, method: str) -> Drawn:
        """The loss of a method in each of the contest's cells, as (cells, draws)."""
        return np.array([self.loss(self.draws[member], member) for member in self.series(method)])

    @cached_property
    def means(self) -> dict[str, Drawn]:
        """The mean loss of each ranked method."""
        return {method: self.losses(method).mean(axis=0) for method in self.methods}

    def worst(self, method: str) -> Drawn:
        """A method's largest loss in any cell where it is judged, so that the failure of another method hides none."""
        losses = [self.loss(self.draws[member], member) for member in self.judged[method].values()]
        return np.asarray(np.max(losses, axis=0))

    def handicap(self, method: str, rival: str) -> float:
        """The most that being noisier than the rival adds to a mean distance. E|Z| is sqrt(2/pi) for a normal Z."""
        if not self.is_distance:
            return 0.0
        errors, losses = self._errors_and_losses[method]
        rival_errors, _ = self._errors_and_losses[rival]
        extra_errors = np.where(losses < 3 * errors, np.maximum(errors - rival_errors, 0), 0)
        return math.sqrt(2 / math.pi) * float(np.mean(extra_errors))

    @cached_property
    def _errors_and_losses(self) -> dict[str, tuple[Array, Array]]:
        """The standard error and the loss of each method, in each cell."""
        return {
            method: (np.array([self.row(member).mcse for member in self.series(method)]), self.losses(method)[:, 0])
            for method in self.methods
        }

    @cached_property
    def tiers(self) -> list[list[str]]:
        """The best method with those that are not clearly worse, then the best of the rest, and so on."""
        tiers = []
        remaining = sorted(self.methods, key=lambda method: self.means[method][0])
        while remaining:
            tier = [method for method in remaining if not self._is_clearly_worse(method, remaining[0])]
            tiers.append(tier)
            remaining = [method for method in remaining if method not in tier]
        return tiers

    def _is_clearly_worse(self, method: str, rival: str) -> bool:
        return is_clearly_positive(self.means[method] - self.means[rival] - self.handicap(method, rival))

    @property
    def ranks(self) -> dict[str, str]:
        """The rank of each method as text, the best first. `1=` marks a tie."""
        ranks: dict[str, str] = {}
        for tier in self.tiers:
            tie_mark = "=" if len(tier) > 1 else ""
            ranks |= dict.fromkeys(tier, f"{len(ranks) + 1}{tie_mark}")
        return ranks

    @property
    def has_infinite_variance(self) -> bool:
        """Whether the measure has an infinite variance in some series that the ranking rests on."""
        return any(self.row(member).infinite_variance for method in self.methods for member in self.series(method))

    def margins(self) -> Iterator[Margin]:
        """The mean losses along each factor that varies and can be told apart from the others."""
        if not self.methods:
            return
        series = self.series(self.methods[0])
        losses_by_method = [self.losses(method) for method in self.methods]
        levels = [self.dimensions.levels(member) for member in series]
        for factor, values in self.dimensions.varying(series).items():
            rows = _unconfounded_rows(levels, factor, len(values))
            if len(rows) == len(values):
                means = [[losses[rows[value]].mean(axis=0) for value in values] for losses in losses_by_method]
                yield Margin(factor, values, np.array(means), n_cells=sum(map(len, rows.values())))

    def describe_value(self, series: MethodInCell) -> str:
        """The measure of a series, with its standard error."""
        row = self.row(series)
        return with_error(row.value, row.mcse)

    def describe_cell(self, series: MethodInCell) -> str:
        """The cell of a series in words, without what all cells share."""
        levels = self.dimensions.levels(series)
        words = [level_in_prose(name, levels[name]) for name in self._varying_factors if levels.get(name) is not None]
        return listed(words) or describe_cell("", series.cell.distribution, series.cell.n)

    @cached_property
    def _varying_factors(self) -> Collection[str]:
        """The factors that tell cells apart. The null value is one of them only for tests."""
        factors = self.dimensions.varying(self.all_series)
        if self.measure(self.all_series[0]) == REJECTION_RATE:
            return list(factors)
        return [name for name in factors if name != self.dimensions.tested]

    @cached_property
    def left_out(self) -> str:
        """The cells, in words, where some method can be judged and that no mean covers."""
        series_by_cell = {cell: member for by_cell in self.judged.values() for cell, member in by_cell.items()}
        cells = series_by_cell.keys() - set(self.cells)
        return listed(sorted(self.describe_cell(series_by_cell[cell]) for cell in cells), 3)

    def caveats(self, quantity: str) -> list[str]:
        """Sentences on what was left out of the ranking, and why. `quantity` is the measure in words."""
        sentences = []
        failing = [
            method
            for method, series in grouped(self.all_series, self.dimensions.method).items()
            if any(fails_too_often(self.stored, member) for member in series)
        ]
        if failing:
            sentences.append(
                f"A method is not judged where over {MAX_FAILURE_RATE:.0%} of its replications failed, which affects "
                f"{listed(failing)}."
            )

        working = [member for member in self.all_series if not fails_too_often(self.stored, member)]
        undefined = [
            member for member in working if not _has_a_loss(self.stored, member, self.measure(member), self.loss)
        ]
        names = listed(list(grouped(undefined, self.dimensions.method)))
        if names:
            sentences.append(
                f"Somewhere the {quantity} of {names} is 0, infinite or without a standard error, and not judged."
            )

        if len(self.methods) > 1:
            unranked = [method for method in self.judged if method not in self.methods]
            if unranked:
                sentences.append(
                    f"The ranking leaves out {listed(unranked)}, for lack of a {quantity} in some of its cells."
                )
            if self.left_out:
                shared = counted(len(self.cells), "cell").removeprefix("1 ")
                sentences.append(f"Means are over the {shared} that the methods share, without {self.left_out}.")

        if self.has_infinite_variance:
            sentences.append(
                f"In some cells the {quantity} has an infinite variance, so another seed may give another result."
            )
        return sentences

    def finding(self, title: str, paragraphs: list[list[str]], columns: Columns) -> Finding:
        """The finding that has these paragraphs, each a list of sentences, and the ranking with these columns."""
        labels = [member.method.label for method in self.ranks for member in self.judged[method].values()]
        return Finding(
            title,
            paragraphs=[" ".join(sentences) for sentences in paragraphs if sentences],
            table=self._table(columns),
            ranked=list(dict.fromkeys(labels)),
            paired=self.draws.paired,
        )

    def _table(self, columns: Columns) -> list[list[str]]:
        """A header, the ranked methods, and then the others that have some text. One method needs no table."""
        ranks = self.ranks
        if len(ranks) < 2:
            return []
        columns = {heading: texts for heading, texts in columns.items() if texts}
        with_text = {method for texts in columns.values() for method in texts}
        unranked = [method for method in self.tried if method not in ranks and method in with_text]
        table = [["rank", "method", *columns]]
        for method in [*ranks, *unranked]:
            table.append([ranks.get(method, "-"), method, *(texts.get(method, "-") for texts in columns.values())])
        return table


def _cell(series: MethodInCell, measure: str, dimensions: Dimensions) -> CellKey:
    """The cell in which a series competes. Powers are compared only against the same null hypothesis."""
    is_power = measure == REJECTION_RATE and not is_size(series)
    null_value = dimensions.levels(series).get(dimensions.tested) if is_power else None
    return (*series.labels[:3], null_value)


def _candidate_cell_sets(judged: dict[str, dict[CellKey, MethodInCell]]) -> list[tuple[CellKey, ...]]:
    """The sets of cells that may make the largest block: those of single methods, and intersections of them."""
    distinct = dict.fromkeys(tuple(by_cell) for by_cell in judged.values() if by_cell)
    largest = sorted(distinct, key=len, reverse=True)[:_MAX_CELL_SETS]
    running = accumulate(largest, _intersection)
    pairwise = (_intersection(first, second) for first, second in combinations(largest, 2))
    return [cells for cells in dict.fromkeys([*largest, *running, *pairwise]) if cells]


def _intersection(first: tuple[CellKey, ...], second: tuple[CellKey, ...]) -> tuple[CellKey, ...]:
    """The cells that are in both, in the order of the first."""
    in_second = set(second)
    return tuple(cell for cell in first if cell in in_second)


def _unconfounded_rows(levels: list[dict[str, Any]], factor: str, n_values: int) -> dict[Any, list[int]]:
    """The positions in `levels` of the cells at each value of a factor.

    A cell counts only if all values of the factor occur with its other factors, so that none is confounded.
    """
    strata = grouped(range(len(levels)), lambda row: repr(levels[row] | {factor: None}))
    rows = [row for stratum in strata.values() if len(stratum) == n_values for row in stratum]
    return grouped(rows, lambda row: levels[row].get(factor))


def _has_a_loss(stored: SavedResults, series: MethodInCell, measure: str, loss: Loss) -> bool:
    """Whether a series can be judged: it seldom fails, and its loss and its standard error are finite."""
    row = stored.summary_rows[series.labels].get(measure)
    if row is None or fails_too_often(stored, series) or not math.isfinite(row.mcse):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(loss(np.array([row.value]), series)[0]))


def logarithm(drawn: Drawn, _: MethodInCell | None = None) -> Drawn:
    """The logarithm as a loss, to first order in the error, so that a noisy positive number has one in every draw."""
    return np.asarray(np.log(drawn[0]) + (drawn - drawn[0]) / drawn[0])


def negative(drawn: Drawn, _: MethodInCell) -> Drawn:
    """The loss of a measure that is the better, the larger it is."""
    return -drawn
