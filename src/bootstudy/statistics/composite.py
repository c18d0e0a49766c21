"""The base of the statistics that wrap others: differences, effect sizes, and statistics over clusters."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Weighted
from bootstudy.statistics.rates import Rate, RateWarning
from bootstudy.statistics.traits import Traits


class PieceValues(NamedTuple):
    """One piece of the samples, such as a group, as a composite statistic sees it."""

    values: Sequence[Array]
    """The value of each operand on the piece."""
    size: Number
    """The rows of the piece, their total weight, or their share of a population."""


class Composite(Statistic):
    """Cuts each sample into pieces, takes its `operands` of every piece, and combines their values.

    The difference of two groups' medians has two pieces and one operand. Cohen's d has two operands, the mean and the
    variance. The traits, the plug-in value, the weighted form and the theory all follow from those of the operands.
    A subclass adds only quicker paths and further capabilities, so one that it lacks is refused and never wrong.

    Name it last among the bases, so that the others can add to its traits.
    """

    @property
    @abstractmethod
    def operands(self) -> Sequence[Statistic]:
        """The statistics that are taken of each piece. The one with the strictest conditions comes last."""

    @abstractmethod
    def split(self, x: Array) -> Sequence[Array]:
        """The pieces of a stack of samples, each a stack that the operands can take."""

    @abstractmethod
    def split_weights(self, x: Array, weights: Array) -> Sequence[tuple[Array, Number]]:
        """The part of the (R, k, rows) weights that belongs to each piece, with its total if `combine` reads sizes."""

    @abstractmethod
    def split_population(self, population: Population) -> Sequence[tuple[Population, float]]:
        """The population of each piece, with its share of the rows."""

    @abstractmethod
    def combine(self, pieces: Sequence[PieceValues]) -> Array:
        """The statistic, from the operands' values on each piece."""

    def combine_parameters(self, pieces: Sequence[PieceValues]) -> Array:
        """The parameter, from the operands' parameters. It lacks any correction that `combine` makes for the size."""
        return self.combine(pieces)

    def summarise(self, x: Array, take: Callable[[Statistic, Array], Array]) -> list[PieceValues]:
        """The summary of each piece, in which an operand's value is `take(operand, piece)`."""
        operands = self.operands
        return [PieceValues([take(operand, piece) for operand in operands], piece.shape[-1]) for piece in self.split(x)]

    @property
    def traits(self) -> Traits:
        """The operands' traits taken together.

        A trait that is not named here is that of the last operand, so that a new one reaches every wrapper.
        """
        of_operands = [operand.traits for operand in self.operands]
        last = of_operands[-1]
        share_alike = all(traits.sharing == last.sharing for traits in of_operands)
        return last._replace(
            min_size=max(traits.min_size for traits in of_operands),
            smooth=all(traits.smooth for traits in of_operands),
            reads_order=any(traits.reads_order for traits in of_operands),
            irregular=any(traits.irregular for traits in of_operands),
            cost=sum(traits.cost for traits in of_operands),
            sharing=last.sharing if share_alike else None,
            # These hold for an operand alone, and say nothing of what is made from it.
            structure="rows",
            fitted=1,
            default_se=None,
            permutable=True,
            moment=None,
            quantile=None,
            end=None,
            difference_of=None,
            compiled=False,
        )

    def check(self, x: Array) -> None:
        """Try each operand on the first piece."""
        for operand in self.operands:
            operand.check(self.split(x)[0])

    def compute(self, x: Array) -> Array:
        return self.combine(self.summarise(x, lambda operand, piece: operand.compute(piece)))

    def plug_in(self, x: Array) -> Array:
        return self.combine_parameters(self.summarise(x, lambda operand, piece: operand.plug_in(piece)))

    @property
    def weighted(self) -> Weighted | None:
        weighted_operands = [operand.weighted for operand in self.operands if operand.weighted is not None]
        if len(weighted_operands) < len(self.operands):
            return None

        def compute(x: Array, weights: Array) -> Array:
            summaries = []
            for piece, (piece_weights, size) in zip(self.split(x), self.split_weights(x, weights), strict=True):
                values = [weighted(piece, piece_weights) for weighted in weighted_operands]
                summaries.append(PieceValues(values, size))
            return self.combine(summaries)

        return compute

    def truth(self, population: Population) -> float:
        summaries = []
        for piece, share in self.split_population(population):
            values = [np.asarray(operand.truth(piece), dtype=float) for operand in self.operands]
            summaries.append(PieceValues(values, share))
        with np.errstate(all="ignore"):  # a parameter may be infinite or undefined
            return float(self.combine_parameters(summaries))

    def rate(self, population: Population) -> Rate:
        """The rate that all the operands have in all the pieces. It is verified only if each of those is."""
        rates = [operand.rate(piece) for piece, _ in self.split_population(population) for operand in self.operands]
        if len({rate.tau for rate in rates}) > 1:
            raise NotKnown
        unverified = [rate for rate in rates if not rate.verified]
        return (unverified or rates)[-1]

    def usual_rate(self) -> Rate:
        return self.operands[-1].usual_rate()

    def rate_warning(self, sample: Array) -> RateWarning | None:
        for (piece,) in self.split(sample[None]):
            if np.ptp(piece) == 0:  # a constant piece adds no error
                continue
            if warning := self.operands[-1].rate_warning(piece):
                return warning
        return None

    def tail_index(self, population: Population, n: int) -> float:
        """The least of the operands' indices. That is right for a sum or a difference of independent pieces."""
        pieces = self.split_population(population)
        return min(operand.tail_index(piece, n) for piece, _ in pieces for operand in self.operands)
