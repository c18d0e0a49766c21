"""Effect sizes of two groups."""

import math

import numpy as np
from pydantic import Field
from scipy import special

from bootstudy.components.options import Flag, NotNegative
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number
from bootstudy.samples.likeness import are_alike
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.comparisons.two_groups import Group, TwoGroupComposite, TwoGroupStatistic, pooled_variance
from bootstudy.statistics.means import ratio
from bootstudy.statistics.one_sample.moments import Mean, Variance


class CohensD(TwoGroupComposite, names=("cohens_d",)):
    """The difference of two groups' means, over their pooled standard deviation."""

    cost = 2

    @property
    def parts_of_group(self) -> list[Statistic]:
        return [Mean(), Variance()]

    def combined(self, first: Group, second: Group) -> Array:
        return ratio(first[0] - second[0], np.sqrt(pooled_variance(first, second)))

    def at_limit(self, first: Group, second: Group) -> Array:
        variance = (first[1] * first[2] + second[1] * second[2]) / (first[2] + second[2])
        return ratio(first[0] - second[0], np.sqrt(variance))


class HedgesG(CohensD, names=("hedges_g",)):
    """Cohen's d, times the exact factor that makes it unbiased for normal groups of equal spread (Hedges 1981)."""

    def combined(self, first: Group, second: Group) -> Array:
        half = (first[-1] + second[-1] - 2) / 2
        return np.asarray(super().combined(first, second) * special.poch(half - 0.5, 0.5) / np.sqrt(half))


class OddsRatio(TwoGroupComposite, names=("odds_ratio",)):
    """The odds of a 1 in the first group over those in the second. It is undefined if one of the four counts is 0."""

    undefined_if = ": a count is 0, which `added: 0.5` would mend"

    added: NotNegative = Field(default=0.0, description="What is added to each count, such as 0.5.")
    log: Flag = Field(default=False, description="Take its logarithm.")

    @property
    def neutral(self) -> float:  # type: ignore[override]
        return float(not self.log)

    @property
    def parts_of_group(self) -> list[Statistic]:
        return [Mean()]

    @property
    def pivot_warning(self) -> str | None:
        text = "an odds ratio over its standard error is far from normal, and depends on the order of the groups"
        return None if self.log else f"{text}; write {{name: odds_ratio, log: true}}"

    def from_neutral(self, values: Array) -> Array:
        return values if self.log else np.log(values)

    def check(self, sample: Array) -> None:
        if not np.isin(sample[0, 0], (0, 1)).all():
            raise ValueError("odds_ratio needs values that are 0 or 1")

    def counts(self, *groups: Group) -> list[Array]:
        ones = [(np.round(share * size, 6), np.round(size, 6)) for share, size in groups]  # whole, but under weights
        counts = [count + self.added for one, size in ones for count in (one, size - one)]
        return [np.where(count > 0, count, np.nan) for count in counts]

    def _of(self, a: Number, b: Number, c: Number, d: Number) -> Array:
        return np.asarray(np.log(a * d / (b * c)) if self.log else a * d / (b * c))

    def combined(self, first: Group, second: Group) -> Array:
        return self._of(*self.counts(first, second))

    def at_limit(self, first: Group, second: Group) -> Array:
        return self._of(first[0], 1 - first[0], second[0], 1 - second[0])

    @property
    def is_of_means(self) -> bool:
        return not self.added

    def plug_in(self, x: Array) -> Array:
        return self.compute(x)

    def standard_error(self) -> Statistic:
        return _Woolf(**dict(self))


class _Woolf(OddsRatio):
    """The standard error of the logarithm, carried to the ratio by the delta method."""

    def combined(self, first: Group, second: Group) -> Array:
        counts = self.counts(first, second)
        return np.asarray(np.sqrt(sum(1 / count for count in counts)) * (1 if self.log else self._of(*counts)))


class Auc(TwoGroupStatistic, names=("auc",)):
    """The share of pairs in which the first group's value is the larger, ties counting half: Mann and Whitney's U."""

    cost = 30
    neutral = 0.5

    def _placements(self, x: Array) -> Array:
        """For each value, how many of the other group lie below it, ties counting half."""
        from bootstudy.statistics.association import rank_kernels  # not at the top, since it loads Numba

        values = np.ascontiguousarray(x[:, 0], dtype=float)
        return rank_kernels.placements(values, np.argsort(values, axis=-1), int(np.sum(x[0, -1] == 0)))

    def compute(self, x: Array) -> Array:
        first = int(np.sum(x[0, -1] == 0))
        return ratio(self._placements(x)[:, :first].sum(axis=-1), np.asarray(first * (x.shape[-1] - first)))

    def jackknife(self, x: Array) -> Array:
        units = self.units(x)
        (m, n), (below_first, below_second) = units.sizes, units.split(self._placements(x))
        wins = below_first.sum(axis=-1, keepdims=True)
        return np.concatenate(
            [(wins - below_first) / ((m - 1) * n), (wins - m + below_second) / (m * (n - 1))], axis=-1
        )

    def truth(self, population: Population) -> float:
        from scipy.integrate import quad

        (first, _), (second, _) = population.by_group()
        if are_alike(first, second, population.tie_width):
            return 0.5
        if first.is_normal and second.is_normal:
            gap = first.expectation() - second.expectation()
            return float(special.ndtr(gap / math.sqrt(first.moment(2) + second.moment(2))))
        if first.discrete:
            return _share_above(first, second, population.tie_width)
        if second.discrete:
            return 1 - _share_above(second, first, population.tie_width)
        return float(quad(lambda p: second.cdf(first.quantile(p)), 0, 1, limit=200, full_output=1)[0])


def _share_above(discrete: Population, other: Population, tie_width: float) -> float:
    """Summed over the atoms of a discrete population, if it has not very many."""
    done = share = 0.0
    for _ in range(3000):
        x = discrete.quantile(done + 1e-10)
        mass = discrete.cdf(x) - done
        if mass < 2e-10 and done < 0.99:  # it is partly continuous
            break
        just_below = min(x - tie_width, math.nextafter(x, -math.inf))
        share += mass * (other.cdf(x + tie_width) + other.cdf(just_below)) / 2
        if (done := done + mass) > 1 - 1e-9:
            return share
    raise NotKnown
