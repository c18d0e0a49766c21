"""Methods that meet in the same cells, each with a loss in each."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.numerics.arrays import Array
from bootstudy.report.findings.uncertainty import Drawn, Draws, is_clearly_positive
from bootstudy.report.inference.dimensions import Dimensions, grouped, level_in_prose
from bootstudy.report.inference.hypotheses import RATE, is_size
from bootstudy.report.inference.nominal import MOST_FAILURES, mostly_fails
from bootstudy.report.text.numbers import with_error
from bootstudy.results.storage.manifest import MethodInCell, describe_cell
from bootstudy.results.stored import Stored, SummaryRow

Cell = tuple[Any, ...]
Loss = Callable[[Drawn, MethodInCell], Drawn]
_MOST_SETS = 20  # of cells, whose intersections are tried as blocks


@dataclass(frozen=True)
class Finding:
    title: str
    paragraphs: list[str]
    # A header and a row per method, with this many columns of text. One method needs no table.
    table: list[list[str]] = field(default_factory=list)
    labels: int = 2
    ranked: list[str] = field(default_factory=list)  # the labels of the methods, the best first
    paired: bool = True


@dataclass(frozen=True)
class Contest:
    """Means are taken over `cells`, which all of `methods` have. Any other method is left out of the ranking."""

    stored: Stored
    dimensions: Dimensions
    measure: Callable[[MethodInCell], str]
    loss: Loss
    draws: Draws
    everything: list[MethodInCell]
    entries: dict[str, dict[Cell, MethodInCell]]  # those that can be judged, by method
    cells: list[Cell]
    methods: list[str]
    # Whether the loss is a distance from a target, which noise alone makes positive.
    is_distance: bool = False

    @classmethod
    def of(
        cls,
        stored: Stored,
        series: list[MethodInCell],
        measure: str | Callable[[MethodInCell], str],
        loss: Loss,
        *,
        by: Dimensions,
    ) -> "Contest":
        """It takes the largest block of methods and cells that has no gap, and rather two methods than one."""
        named = (lambda _: measure) if isinstance(measure, str) else measure
        entries: dict[str, dict[Cell, MethodInCell]] = {by.method(one): {} for one in series}
        for one in series:
            if _has_a_loss(stored, one, named(one), loss):
                entries[by.method(one)].setdefault(_cell(one, named(one), by), one)
        draws = Draws(stored, [(one, named(one)) for own in entries.values() for one in own.values()])
        whole = cls(stored, by, named, loss, draws, series, entries, [], [])
        own = sorted({tuple(cells): None for cells in entries.values() if cells}, key=len, reverse=True)[:_MOST_SETS]
        shared = [*accumulate(own, _both), *(_both(*pair) for pair in combinations(own, 2))]
        blocks = (whole.within(cells) for cells in dict.fromkeys([*own, *shared]) if cells)
        return max(blocks, key=lambda one: (len(one.methods) > 1, len(one.cells) * len(one.methods)), default=whole)

    @classmethod
    def of_distance(
        cls, stored: Stored, series: list[MethodInCell], measure: str, target: float, by: Dimensions
    ) -> "Contest":
        return replace(
            cls.of(stored, series, measure, lambda drawn, _: np.abs(drawn - target), by=by), is_distance=True
        )

    @cached_property
    def tried(self) -> dict[str, list[Cell]]:
        """By method, all its cells, with those where it cannot be judged."""
        by_method = grouped(self.everything, self.dimensions.method).items()
        return {m: list({_cell(one, self.measure(one), self.dimensions): None for one in own}) for m, own in by_method}

    def within(self, cells: Iterable[Cell], allowed: Callable[[MethodInCell], bool] = lambda _: True) -> "Contest":
        """Between the methods that are `allowed` in all these cells."""
        cells = list(cells)
        methods = [name for name, own in self.entries.items() if all(c in own and allowed(own[c]) for c in cells)]
        return replace(self, cells=cells, methods=methods)

    def among(self, allowed: Callable[[MethodInCell], bool], order: list[str]) -> "Contest | None":
        """Where the method that is allowed most often meets a rival that is too. Ties go by the `order`."""
        names = [name for name in dict.fromkeys([*order, *self.entries]) if name in self.entries]
        cells = {name: [cell for cell, one in self.entries[name].items() if allowed(one)] for name in names}
        first, *others = sorted(names, key=lambda name: -len(cells[name]))
        shared = max((set(cells[first]).intersection(cells[name]) for name in others), key=len, default=set())
        return self.within((cell for cell in cells[first] if cell in shared), allowed) if shared else None

    def series(self, method: str) -> list[MethodInCell]:
        return [self.entries[method][cell] for cell in self.cells]

    def losses(self, method: str) -> Drawn:
        """A row for each cell."""
        return np.array([self.loss(self.draws[one], one) for one in self.series(method)])

    @cached_property
    def means(self) -> dict[str, Drawn]:
        return {method: self.losses(method).mean(axis=0) for method in self.methods}

    def handicap(self, method: str, rival: str) -> float:
        """The most that being noisier than the rival adds to a mean distance. E|Z| is sqrt(2/pi) for a normal Z."""
        if not self.is_distance:
            return 0.0
        (ours, losses), (theirs, _) = self._noise[method], self._noise[rival]
        return math.sqrt(2 / math.pi) * float(np.mean(np.where(losses < 3 * ours, np.maximum(ours - theirs, 0), 0)))

    @cached_property
    def _noise(self) -> dict[str, tuple[Array, Array]]:
        """By method, the standard error and the loss in each cell."""
        errors = {name: np.array([self.row(one).mcse for one in self.series(name)]) for name in self.methods}
        return {name: (own, self.losses(name)[:, 0]) for name, own in errors.items()}

    def worst(self, method: str) -> Drawn:
        """In any cell where it can be judged, so that the failure of another method hides none."""
        return np.asarray(np.max([self.loss(self.draws[one], one) for one in self.entries[method].values()], axis=0))

    @cached_property
    def tiers(self) -> list[list[str]]:
        """The best method with those that are not clearly worse, then the best of the rest, and so on."""
        left, found = sorted(self.methods, key=lambda method: self.means[method][0]), []
        while left:
            gaps = {name: self.means[name] - self.means[left[0]] - self.handicap(name, left[0]) for name in left}
            found.append([name for name in left if not is_clearly_positive(gaps[name])])
            left = [name for name in left if name not in found[-1]]
        return found

    @property
    def ranks(self) -> dict[str, str]:
        """`1=` marks a tie."""
        found: dict[str, str] = {}
        for tier in self.tiers:
            found |= dict.fromkeys(tier, f"{len(found) + 1}{'=' * (len(tier) > 1)}")
        return found

    def margins(self) -> Iterator[tuple[str, list[Any], Array, int]]:
        """Each factor, its values, the mean losses as (methods, values, draws), and the number of cells behind those.

        A cell counts only if all values of the factor occur with its other factors, so that none is confounded.
        """
        if not self.methods:
            return
        series, losses = self.series(self.methods[0]), [*map(self.losses, self.methods)]
        levels = [*map(self.dimensions.levels, series)]
        for name, values in self.dimensions.varying(series).items():
            strata = grouped(range(len(levels)), [repr(own | {name: None}) for own in levels].__getitem__)
            rows = [row for own in strata.values() if len(own) == len(values) for row in own]
            by_value = grouped(rows, [own.get(name) for own in levels].__getitem__)
            if len(by_value) == len(values):
                means = np.array([[own[by_value[value]].mean(axis=0) for value in values] for own in losses])
                yield name, values, means, len(rows)

    def row(self, series: MethodInCell) -> SummaryRow:
        return self.stored.numbers[series.labels][self.measure(series)]

    def shown(self, series: MethodInCell) -> str:
        return with_error(self.row(series).value, self.row(series).mcse)

    def where(self, series: MethodInCell) -> str:
        """The cell in words, without what all cells share."""
        levels = self.dimensions.levels(series)
        words = [level_in_prose(name, levels[name]) for name in self._varying if levels.get(name) is not None]
        return listed(words) or describe_cell("", *series.labels[1:3])

    @cached_property
    def _varying(self) -> Collection[str]:
        is_test = self.measure(self.everything[0]) == RATE
        return [name for name in self.dimensions.varying(self.everything) if is_test or name != self.dimensions.tested]

    @cached_property
    def left_out(self) -> str:
        """In words, the cells where some method can be judged and that no mean covers."""
        judged = {cell: one for own in self.entries.values() for cell, one in own.items()}
        return listed(sorted(self.where(judged[cell]) for cell in judged.keys() - set(self.cells)), 3)

    def caveats(self, what: str) -> list[str]:
        """What was left out of the ranking, and why."""
        found, by_method = [], grouped(self.everything, self.dimensions.method)
        failing = [name for name, own in by_method.items() if any(mostly_fails(self.stored, one) for one in own)]
        if failing:
            found.append(
                f"A method is not judged where over {MOST_FAILURES:.0%} of its replications failed, which affects "
                f"{listed(failing)}."
            )
        working = (one for one in self.everything if not mostly_fails(self.stored, one))
        odd = [one for one in working if not _has_a_loss(self.stored, one, self.measure(one), self.loss)]
        if names := listed(list(grouped(odd, self.dimensions.method))):
            found.append(f"Somewhere the {what} of {names} is 0, infinite or without a standard error, and not judged.")
        if len(self.methods) > 1 and (others := [name for name in self.entries if name not in self.methods]):
            found.append(f"The ranking leaves out {listed(others)}, for lack of a {what} in some of its cells.")
        if len(self.methods) > 1 and self.left_out:
            shared = counted(len(self.cells), "cell").removeprefix("1 ")
            found.append(f"Means are over the {shared} that the methods share, without {self.left_out}.")
        if any(self.row(one).infinite_variance for name in self.methods for one in self.series(name)):
            found.append(f"In some cells the {what} has an infinite variance, so another seed may give another result.")
        return found

    def finding(self, title: str, paragraphs: list[list[str]], columns: dict[str, dict[str, str]]) -> Finding:
        """`columns` gives, under each heading, the text for each method that has one."""
        columns, ranks = {heading: own for heading, own in columns.items() if own}, self.ranks
        names = [
            *ranks,
            *(name for name in self.tried if name not in ranks and any(name in own for own in columns.values())),
        ]
        rows = [[ranks.get(name, "-"), name, *(own.get(name, "-") for own in columns.values())] for name in names]
        order = list({one.method.label: None for name in ranks for one in self.entries[name].values()})
        table = [["rank", "method", *columns], *rows] * (len(ranks) > 1)
        texts = [" ".join(sentences) for sentences in paragraphs if sentences]
        return Finding(title, texts, table, ranked=order, paired=self.draws.paired)


def _cell(series: MethodInCell, measure: str, dimensions: Dimensions) -> Cell:
    """Powers are compared only against the same null hypothesis."""
    is_apart = measure == RATE and not is_size(series)
    return (*series.labels[:3], dimensions.levels(series).get(dimensions.tested) if is_apart else None)


def _both(first: tuple[Cell, ...], second: tuple[Cell, ...]) -> tuple[Cell, ...]:
    return tuple(filter(set(second).__contains__, first))


def _has_a_loss(stored: Stored, series: MethodInCell, measure: str, loss: Loss) -> bool:
    row = stored.numbers[series.labels].get(measure)
    if row is None or mostly_fails(stored, series) or not math.isfinite(row.mcse):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(loss(np.array([row.value]), series)[0]))


def logarithm(drawn: Drawn, _: MethodInCell | None = None) -> Drawn:
    """To first order in the error, so that a noisy positive number has one in every draw."""
    return np.asarray(np.log(drawn[0]) + (drawn - drawn[0]) / drawn[0])
