"""Chung and Lee's (2001) choice of m for a one-sided percentile bound."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from bootstudy.components.options import Expression, Resamples, Several, Share
from bootstudy.expressions.formula import Formula
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling, SizeRule
from bootstudy.numerics.arrays import Array, average, regression_line
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.derivatives import Derivatives

# Below this m a mean of resampled values is too far from its Edgeworth expansion.
MIN_SIZE = 5


def _share_for_mean(level: float) -> float:
    """The best m/n for an upper bound of this level for a mean, which is the same for all data."""
    square = ndtri(level) ** 2
    return float(((square - 1) / (2 * square + 1)) ** 2)


def _cancelling(p: Array, q: Array) -> tuple[Array, Array]:
    """The m/n and the delta that make `delta p sqrt(n/m) + q` vanish. Both are 1 where p q is 0 or undefined."""
    is_flat = ~(np.abs(p * q) > 1e-15)
    return np.where(is_flat, 1, (p / q) ** 2), np.where(is_flat, 1, -np.sign(p * q))


class ChungLeeRule(SizeRule):
    """A rule that finds the m, and the direction delta, at which the coverage error's leading term vanishes."""

    @abstractmethod
    def size_and_direction(self, batch: Batch, level: float) -> tuple[Array, Array]:
        """The (R,) m/n and delta for an upper bound of this level. delta is 1 for percentile and -1 for basic."""

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        if method.confidence_bounds is None:
            raise ValueError(f"m: {self.name} is for confidence bounds")
        if not context.statistic.traits.smooth or not method.scheme.traits.is_ordinary:
            raise ValueError(f"m: {self.name} needs a smooth statistic and the scheme iid")
        return self

    def warning(self, method: Resampling, context: CellContext) -> str | None:
        """A warning where the expansion fails at the m that the rule aims at.

        The best m/n for a mean is known, so the warning serves the double bootstrap too.
        """
        assert method.confidence_bounds is not None
        level, bounds = method.confidence_bounds
        for part in context.statistic.parts_of_type(Statistic):
            of_means = part.shortcuts.of_means
            if of_means is not None and of_means.powers > 2:
                return (
                    f"{self.name} often chooses an m at which {part.name} is far from its expansion, and then covers "
                    "far too seldom. Use bca or studentized"
                )
        share = _share_for_mean(max(bounds.values()))
        if not context.statistic.traits.is_mean or context.n * share >= MIN_SIZE:
            return None
        needed = f"n = {math.ceil(MIN_SIZE / share):,}" if share > 1e-7 else "no n"
        return (
            f"at n = {context.n} and level {level:g}, {self.name} aims at m = {max(1, int(context.n * share))}, "
            f"which is too small for its expansion; it reaches m = {MIN_SIZE} from {needed}. Use bca or studentized"
        )

    def choose(self, batch: Batch, method: Resampling) -> Array:
        assert method.confidence_bounds is not None
        share, _ = self.size_and_direction(batch, max(method.confidence_bounds.bounds.values()))
        return np.asarray(np.floor(batch.n * share))


class EdgeworthRule(ChungLeeRule, names=("chung_lee",)):
    """m = n (p1/q1)^2, from the first Edgeworth polynomials. For the mean that is n ((z^2 - 1)/(2z^2 + 1))^2."""

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        context.need_rows(f"m: {self.name}")
        if context.statistic.expansion is None:
            raise ValueError("the closed form of chung_lee is for smooth functions of means; use `m: chung_lee_double`")
        return super().bind(method, context)

    def size_and_direction(self, batch: Batch, level: float) -> tuple[Array, Array]:
        z = ndtri(level)
        if batch.statistic.traits.is_mean:  # the skewness cancels
            direction = 1 if z**2 >= 1 else -1
            return np.full(len(batch), _share_for_mean(level)), batch.per_sample(direction)
        p, q = edgeworth_terms(batch, z)
        return _cancelling(p, q)


def edgeworth_terms(batch: Batch, z: float) -> tuple[Array, Array]:
    """p1(z) and q1(z) over root n: those of the standardized and of the studentized estimate (Hall 1992, chapter 2)."""
    derivatives = batch.cached("derivatives", lambda: Derivatives.of(batch.statistic, batch.sample))
    bias = (derivatives.bias + batch.estimate - batch.statistic.plug_in(batch.sample)) / derivatives.sigma
    bend = derivatives.bend / derivatives.sigma
    p = -bias - (derivatives.acceleration + bend / 2) * (z * z - 1)
    return p, p + (3 * derivatives.acceleration + bend) * z * z


class PilotBootstrapRule(ChungLeeRule, names=("chung_lee_double",)):
    """Estimates the coverage error by a double bootstrap at a pilot size. The result is noisy."""

    pilot: Expression = Field(default=Formula.parse("n/2"), description="The size of the outer resamples.")
    ratios: Several[Share] = Field(default=(0.2, 0.4, 0.8), description="Inner sizes, as shares of the pilot.")
    outer: Resamples = Field(default=500, description="Outer resamples.")
    inner: Resamples = Field(default=200, description="Resamples per outer resample and ratio.")

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        method.checked_size(self.pilot, context)
        sizes = self._inner_sizes(context.n)
        if len(sizes) < 2 or sizes[0] < context.units.least_size(context.statistic.traits.min_size):
            raise ValueError(f"`ratios` give the inner sizes {sizes}; two that the statistic allows are needed")
        return super().bind(method, context)

    def work(self, method: Resampling, context: CellContext) -> float:
        return 1.0 * self.outer * self.inner * sum(size + 15 for size in self._inner_sizes(context.n))

    def size_and_direction(self, batch: Batch, level: float) -> tuple[Array, Array]:
        pilot = self.pilot.floor(batch.n)
        sizes = self._inner_sizes(batch.n)
        outer = Draw(Iid(), pilot, self.outer, CHOOSING)
        truth = batch.estimate  # of the population that the outer resamples come from

        def coverage(size: int) -> Array:
            def covers(resamples: Batch, row: int) -> Array:
                estimates = resamples.statistic.compute(resamples.sample)
                upper = resamples.ranked(Draw(Iid(), size, self.inner)).quantile(level, "floor_b")
                bound = estimates + np.sqrt(size / pilot) * (upper - estimates)
                return np.asarray(truth[row] <= bound)

            return batch.cached((self, level, size), lambda: average(batch.nested(outer, covers, self.inner)))

        errors = np.stack([level - coverage(size) for size in sizes], axis=-1)
        intercept, slope = regression_line(np.sqrt(pilot / np.array(sizes)), errors)
        return _cancelling(slope, intercept)

    def _inner_sizes(self, n: int) -> list[int]:
        return sorted({round(ratio * self.pilot.floor(n)) for ratio in self.ratios})
