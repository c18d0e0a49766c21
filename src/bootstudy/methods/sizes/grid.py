"""What rules that search a grid of sizes have in common."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from bootstudy.components.options import Expression, Several
from bootstudy.expressions.formula import Formula
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import Resampling, SizeRule
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch


class GridRule(SizeRule):
    """A rule that searches a grid of sizes."""

    grid: Several[Expression] = Field(default=(), description="The sizes to try, as arithmetic in n.")
    # How many sizes it takes to have a choice.
    fewest: ClassVar[int] = 2

    @property
    def stated_grid(self) -> tuple[Formula, ...]:
        return self.grid

    @abstractmethod
    def default_grid(self, n: int) -> list[int]: ...

    def usual_grid(self, n: int, method: "Resampling") -> list[int]:
        return self.default_grid(n)

    def sizes(self, batch: Batch | CellContext, method: "Resampling") -> list[int]:
        """The grid in ascending order, without repeats or sizes that the method cannot use."""
        sizes = [size.floor(batch.n) for size in self.grid] or self.usual_grid(batch.n, method)
        low, high = (
            self.least(method.min_size(batch)),
            (method.scheme.max_size if self.grid else method.max_default_size)(batch.n),
        )
        sizes = sorted({m for m in sizes if low <= m <= high})
        if batch.units.structure != "groups":
            return sizes
        return [m for m in sizes if all(method.suits(batch, one) for one in self.drawn_for(m))]

    def drawn_for(self, m: int) -> list[int]:
        """The sizes at which it resamples to judge m."""
        return [m]

    def least(self, smallest: int) -> int:
        """The lower end of the grid, given the smallest size that the method can use."""
        return smallest

    def bind(self, method: "Resampling", context: CellContext) -> SizeRule:
        for size in self.grid:
            method.checked_size(size, context)
        if len(sizes := self.sizes(context, method)) < self.fewest:
            raise ValueError(f"m: {self.name} needs {self.fewest} or more sizes to try; raise n or widen its grid")
        if not self.grid:
            context.assume(
                f"At n = {context.n}, m: {self.name} tries {len(sizes)} sizes from {sizes[0]} to {sizes[-1]}."
            )
        return self

    def work(self, method: "Resampling", context: CellContext) -> float:
        return sum(m + 100.0 for m in self.sizes(context, method)) * method.resamples + super().work(method, context)


def best_size(sizes: list[int] | Array, losses: list[Array] | Array) -> Array:
    """Per sample, the size of least loss: one array of losses per size. Ties go to the first."""
    return np.asarray(np.asarray(sizes)[np.argmin(np.where(np.isnan(losses), np.inf, losses), axis=0)])
