"""The ranking of methods that all meet in the same cells, each with a loss in each cell."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from bootstudy.components.text import listed
from bootstudy.report.findings.uncertainty import Drawn, Draws, Number, error_of, is_clearly_positive
from bootstudy.report.inference.dimensions import Dimensions, grouped
from bootstudy.report.inference.hypotheses import REJECTION_RATE, is_size
from bootstudy.report.inference.nominal import MAX_FAILURE_RATE, fails_too_often
from bootstudy.report.inference.reliability import has_meaningless_error
from bootstudy.report.text.names import names_of
from bootstudy.report.text.numbers import with_error
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults, SummaryRow

# Turns the value of a measure into a number that is the better, the smaller it is.
Loss = Callable[[Drawn, MethodInCell], Drawn]
# Under each heading of a table, the text for each method that has one.
Columns = dict[str, dict[str, str]]


def dimensions_of(stored: SavedResults, numbers: list[Number]) -> Dimensions:
    """The dimensions of the series that these numbers belong to."""
    return Dimensions([series for series, _ in numbers], names_of(stored))


class Case(NamedTuple):
    """Where methods meet."""

    cell: tuple[str, str, int]
    null_value: Any  # for a power, the value that is tested
    side: str  # for a miss rate, its measure


@dataclass(frozen=True)
class Finding:
    """What a study says about one set of comparable methods."""

    title: str
    sentences: list[str]
    table: list[list[str]] = field(default_factory=list)  # a header and a row per method, if they are ranked
    ranked: list[str] = field(default_factory=list)  # the labels of the methods, the best first
    paired: bool = True
    estimand: str | None = None  # as the title names it

    @property
    def text(self) -> str:
        return " ".join(self.sentences)

    @property
    def has_ties(self) -> bool:
        return any(row[0].endswith("=") for row in self.table)


@dataclass(frozen=True)
class Contest:
    """Methods ranked by their mean loss over the same cases. Ask `obstacle` first, since there may be no ranking."""

    stored: SavedResults
    dimensions: Dimensions
    numbers: list[Number]
    loss: Loss
    # Whether the loss is a distance from a target, which noise alone makes positive.
    is_distance: bool = False

    @classmethod
    def of_distance(
        cls, stored: SavedResults, dimensions: Dimensions, numbers: list[Number], target: float
    ) -> "Contest":
        """The contest whose loss is the distance of the measure from a target."""
        return cls(stored, dimensions, numbers, lambda drawn, _: np.abs(drawn - target), is_distance=True)

    def among(self, methods: Iterable[str]) -> "Contest":
        """The contest between some of the methods."""
        return replace(self, numbers=[number for method in methods for number in self.by_method[method]])

    @cached_property
    def by_method(self) -> dict[str, list[Number]]:
        """The numbers of each method, in the order of the cases."""
        order = {case: index for index, case in enumerate(dict.fromkeys(map(self._case, self.numbers)))}
        ordered = grouped(self.numbers, lambda number: self.dimensions.method(number[0]))
        return {method: sorted(of_method, key=lambda n: order[self._case(n)]) for method, of_method in ordered.items()}

    @property
    def methods(self) -> list[str]:
        return list(self.by_method)

    def _case(self, number: Number) -> Case:
        series, measure = number
        is_power = measure == REJECTION_RATE and not is_size(series)
        null_value = self.dimensions.levels(series).get(self.dimensions.tested) if is_power else None
        side = measure if measure.startswith("miss_") else ""
        return Case(series.labels[:3], null_value, side)

    @property
    def cell_count(self) -> int:
        return len({(case.cell, case.null_value) for case in map(self._case, self.numbers)})

    def row(self, number: Number) -> SummaryRow:
        series, measure = number
        return self.stored.summary_rows[series.labels][measure]

    # Whether there is a ranking.

    def obstacle(self) -> str:
        """Why no simple rule can rank these methods, as a clause. It is empty if one can."""
        failing = self._methods_where(lambda number: fails_too_often(self.stored, number[0]))
        if failing:
            return f"over {MAX_FAILURE_RATE:.0%} of the replications of {failing} failed in some cell"
        cases = [[self._case(number) for number in of_method] for of_method in self.by_method.values()]
        if any(of_method != cases[0] or len(set(of_method)) < len(of_method) for of_method in cases):
            return "the methods were not all tried in the same cells"
        unstable = self._methods_where(self.is_unstable)
        if unstable:
            return f"a few replications may dominate the results of {unstable}"
        undefined = self._methods_where(lambda number: not self._has_a_loss(number))
        if undefined:
            return f"some results of {undefined} are 0, infinite or without a standard error"
        return ""

    def _methods_where(self, condition: Callable[[Number], bool]) -> str:
        return listed([method for method, of_method in self.by_method.items() if any(map(condition, of_method))], 3)

    def is_unstable(self, number: Number) -> bool:
        series, measure = number
        return has_meaningless_error(self.stored.summary_rows[series.labels], measure)

    def _has_a_loss(self, number: Number) -> bool:
        row = self.row(number)
        with np.errstate(all="ignore"):
            return math.isfinite(row.mcse) and bool(np.isfinite(self.loss(np.array([row.value]), number[0])[0]))

    @property
    def is_ranked(self) -> bool:
        return len(self.methods) > 1 and not self.obstacle()

    # The ranking.

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.stored, self.numbers)

    def losses(self, method: str) -> Drawn:
        """The loss of a method in each case, as (cases, draws)."""
        return np.array([self.loss(self.draws[number], number[0]) for number in self.by_method[method]])

    @cached_property
    def means(self) -> dict[str, Drawn]:
        """The mean loss of each method."""
        return {method: self.losses(method).mean(axis=0) for method in self.methods}

    def worst(self, method: str) -> Drawn:
        return np.asarray(self.losses(method).max(axis=0))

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

    @property
    def leader(self) -> str:
        return self.tiers[0][0]

    def _is_clearly_worse(self, method: str, rival: str) -> bool:
        return is_clearly_positive(self.means[method] - self.means[rival] - self._handicaps(method, rival).mean())

    def _handicaps(self, method: str, rival: str) -> Drawn:
        """For each case, the most that being noisier than the rival adds to a distance. E|Z| is sqrt(2/pi)."""
        of_method, of_rival = (
            np.array([self.row(number).mcse for number in self.by_method[name]]) for name in (method, rival)
        )
        if not self.is_distance:
            return np.zeros(len(of_method))
        is_near_target = self.losses(method)[:, 0] < 3 * of_method
        return np.asarray(math.sqrt(2 / math.pi) * np.where(is_near_target, np.maximum(of_method - of_rival, 0), 0))

    def cases_lost_by_leader(self) -> list[Number]:
        """For each case in which the leader is clearly beaten, the number of the best method there."""
        rivals = [method for method in self.methods if method != self.leader]
        of_leader = self.losses(self.leader)
        critical = NormalDist().inv_cdf(1 - 0.025 / (len(rivals) * len(of_leader)))
        best: dict[int, tuple[float, Number]] = {}
        for rival in rivals:
            gains = of_leader - self.losses(rival) - self._handicaps(self.leader, rival)[:, None]
            for index, (gain, number) in enumerate(zip(gains, self.by_method[rival], strict=True)):
                is_clear = gain[0] > critical * error_of(gain) + 1e-12
                if is_clear and (index not in best or gain[0] > best[index][0]):
                    best[index] = gain[0], number
        return [number for _, number in sorted(best.values(), key=lambda pair: -pair[0])]

    @property
    def ranks(self) -> dict[str, str]:
        """The rank of each method as text, the best first. `1=` marks a tie."""
        ranks: dict[str, str] = {}
        for tier in self.tiers:
            tie_mark = "=" if len(tier) > 1 else ""
            ranks |= dict.fromkeys(tier, f"{len(ranks) + 1}{tie_mark}")
        return ranks

    # In words.

    def describe_value(self, number: Number) -> str:
        """A number with its standard error."""
        row = self.row(number)
        return with_error(row.value, row.mcse)

    def describe_cell(self, number: Number) -> str:
        """The cell of a number, without what all cells share, as in `normal, n = 20`. A lone cell gives nothing."""
        series, measure = number
        names, levels = self.dimensions.names, self.dimensions.levels(series)
        varying = list(self.dimensions.varying([member for member, _ in self.numbers]))
        if measure != REJECTION_RATE:
            varying = [name for name in varying if name != self.dimensions.tested]
        return names.levels((name, levels[name]) for name in varying if levels.get(name) is not None)

    def finding(self, title: str, sentences: list[str], columns: Callable[[], Columns]) -> Finding:
        """The finding with these sentences and, if the methods are ranked, a table of their ranks and the columns."""
        if not self.is_ranked:
            return Finding(title, sentences)
        texts = columns()
        table = [["Rank", "Method", *texts]]
        for method, rank in self.ranks.items():
            table.append([rank, method, *(column.get(method, "-") for column in texts.values())])
        labels = [series.method.label for method in self.ranks for series, _ in self.by_method[method]]
        return Finding(title, sentences, table, list(dict.fromkeys(labels)), self.draws.paired)


def logarithm(drawn: Drawn, _: MethodInCell | None = None) -> Drawn:
    """The logarithm as a loss, to first order in the error, so that a noisy positive number has one in every draw."""
    return np.asarray(np.log(drawn[0]) + (drawn - drawn[0]) / drawn[0])


def negative(drawn: Drawn, _: MethodInCell) -> Drawn:
    """The loss of a measure that is the better, the larger it is."""
    return -drawn
