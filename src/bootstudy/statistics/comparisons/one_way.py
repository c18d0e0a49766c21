"""F ratios for the hypothesis that several groups have one mean."""

from typing import Literal

import numpy as np

from bootstudy.numerics.arrays import Array, Number
from bootstudy.samples.layout import Structure
from bootstudy.samples.units import Units
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits


class OneWay(StructuredStatistic):
    """The F ratio of Fisher, of Welch (1951), or of Brown and Forsythe (1974). With g groups its first df is g - 1."""

    kind: Literal["anova", "welch_anova", "brown_forsythe_anova"]
    structure: Structure = "groups"

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=20)

    @property
    def name(self) -> str:
        return "F"

    def compute(self, x: Array) -> Array:
        return self.ratio_and_df(x)[0]

    def ratio_and_df(self, x: Array) -> tuple[Array, Number]:
        """The (R,) ratios, and their second degrees of freedom."""
        units = self.units(x)
        n = units.sizes
        g = len(n)
        means, variances = _means_and_variances(x[:, 0] - x[:, 0, :1], units)

        def between(weights: Array) -> Array:
            """The weighted sum of squares of the groups' means about their weighted mean."""
            centre = np.sum(weights * means, axis=-1, keepdims=True) / np.sum(weights, axis=-1, keepdims=True)
            return np.asarray(np.sum(weights * (means - centre) ** 2, axis=-1))

        if self.kind == "anova":
            within = np.sum(np.where(n > 1, (n - 1) * variances, 0), axis=-1) / (units.rows - g)
            return between(n) / (g - 1) / within, units.rows - g
        if self.kind == "welch_anova":
            weights = n / variances
            h = np.sum((1 - weights / weights.sum(axis=-1, keepdims=True)) ** 2 / (n - 1), axis=-1)
            correction = 1 + 2 * (g - 2) * h / (g * g - 1)
            return between(weights) / (g - 1) / correction, (g * g - 1) / (3 * h)
        parts = (1 - n / units.rows) * variances
        shares = parts / parts.sum(axis=-1, keepdims=True)
        return between(n) / parts.sum(axis=-1), 1 / np.sum(shares**2 / (n - 1), axis=-1)


def _means_and_variances(values: Array, units: Units) -> tuple[Array, Array]:
    """The (samples, groups) means and variances, all groups at once. A constant group has a variance of exactly 0."""
    firsts = values[:, units.starts]
    shifted = values - np.repeat(firsts, units.sizes, axis=-1)
    shifts = units.sums(shifted) / units.sizes
    squares = units.sums((shifted - np.repeat(shifts, units.sizes, axis=-1)) ** 2)
    return firsts + shifts, squares / np.where(units.sizes > 1, units.sizes - 1, np.nan)
