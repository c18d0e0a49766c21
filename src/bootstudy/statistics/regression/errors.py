"""Standard errors of a coefficient, each the root of a weighted sum of squares of the residuals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.numerics.arrays import Array, Number, pieces, total
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic, fit_regression
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits

Factor = Literal["none", "rows", "clusters", "stata", "jackknife"]


@dataclass(frozen=True)
class Sandwich:
    """The variance is `factor * sum over units of (sum of weight * residual)^2`.

    The units are clusters or rows. A weight is the row's influence, adjusted by (I - H)^-power for its unit's block
    of the hat matrix.
    """

    form: Literal["classical", "rows", "clusters", "hc4"]
    power: float = 0.0
    correction: Factor = "none"

    def factor(self, k: Number, rows: Number, clusters: Number) -> Number:
        by_rows = np.where(rows > k, rows - k, np.nan)
        if self.form == "classical":
            return 1 / by_rows
        by_clusters = np.where(np.asarray(clusters) > 1, clusters - 1, np.nan)
        factors = {"rows": rows / by_rows, "clusters": clusters / by_clusters, "jackknife": by_clusters / clusters}
        return factors.get(
            self.correction, factors["clusters"] * (rows - 1) / by_rows if self.correction == "stata" else 1
        )

    def weights(self, fit: Regression, clusters: Units | None) -> Array:
        if self.form == "classical":
            return np.broadcast_to(1 / fit.scale[:, None], fit.influence.shape)
        if self.form == "hc4" or (self.power and self.form == "rows"):
            power = np.minimum(4, fit.leverage * fit.rows / fit.rank[:, None]) / 2 if self.form == "hc4" else self.power
            # A row that fits itself has no residual, which matters unless it has no influence either.
            alone = np.where(np.abs(fit.basis[:, -1]) < 1e-8, np.inf, np.nan)
            return np.asarray(fit.influence / np.where(fit.leverage < 1 - 1e-10, 1 - fit.leverage, alone) ** power)
        if not self.power:
            return fit.influence
        from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

        assert clusters is not None
        hats = np.stack([clusters.sums(term) for term in fit.squares()], axis=-1)
        columns = kernels.adjustments(hats.reshape(-1, hats.shape[-1]), fit.k, self.power).reshape(len(hats), -1, fit.k)
        weights = sum(fit.basis[:, j] * np.repeat(columns[..., j], clusters.sizes, axis=-1) for j in range(fit.k))
        return np.asarray(weights / fit.scale[:, None])

    def by_unit(self, values: Array, clusters: Units | None) -> Array:
        return clusters.sums(values) if clusters and self.form == "clusters" else values

    def error(self, fit: Regression, clusters: Units | None) -> Array:
        if self.form == "classical" and fit.dispersion:
            return np.asarray(np.sqrt(fit.dispersion) / fit.scale)
        terms = self.weights(fit, clusters) * fit.residuals
        variance = total(self.by_unit(terms, clusters) ** 2)
        variance = variance * ~(variance <= 1e-24 * total(terms * terms))  # clusters whose scores cancel exactly
        return np.asarray(np.sqrt(variance * self.factor(fit.rank, fit.rows, clusters.n if clusters else fit.rows)))

    def satterthwaite(self, fit: Regression, clusters: Units | None) -> Array:
        """Bell and McCaffrey's (2002) degrees of freedom, under independent errors of one variance."""
        weights = self.weights(fit, clusters)
        own, loads = self.by_unit(weights**2, clusters), [self.by_unit(weights * q, clusters) for q in fit.vectors]
        shared = sum(load * load for load in loads)
        overlap = sum(total(a * b) ** 2 for a in loads for b in loads)
        return np.asarray(total(own - shared) ** 2 / (total(own * (own - 2 * shared)) + overlap))


class ErrorOfCoefficient(StructuredStatistic):
    of: Statistic
    sandwich: Sandwich

    @property
    def traits(self) -> Traits:
        return super().traits._replace(min_size=self.of.traits.min_size + 1)

    def compute(self, x: Array) -> Array:
        return self.sandwich.error(fit_regression(self.of, x), self.units(x).clusters)

    def resampled(self, x: Array, indices: Indices) -> Array:
        """Resamples of clusters need only each cluster's cross products."""
        if not (self.structure == "clusters" and self.of.expansion and self.sandwich.form in ("classical", "clusters")):
            return super().resampled(x, indices)
        from bootstudy.statistics.regression import kernels

        assert isinstance(indices, UnitIndices)
        fit, units, (drawn,) = fit_regression(self.of, x), self.units(x), indices.strata
        sums = np.stack([*map(units.sums, fit.cross_products()), units.sums(fit.residuals**2)], axis=-1)
        form, out = (self.sandwich.form == "classical", float(self.sandwich.power)), np.empty((len(x), indices.count))
        for row in range(len(x)):
            for part in pieces(indices.count, units.n, multiple=4):
                picks = drawn.drawn(row, part)
                factor = self.sandwich.factor(fit.rank[row], total(units.sizes[picks]), picks.shape[1])
                out[row, part] = kernels.cluster_variances(sums[row], picks, fit.k, *form) * factor
        return self.refitted(np.sqrt(out) / fit.scale[:, None], x, indices)


class ErrorOverLags(StructuredStatistic):
    """Newey and West's (1987), for rows in their order."""

    of: Statistic
    lag: int
    adjust: bool

    def compute(self, x: Array) -> Array:
        fit = fit_regression(self.of, x)
        terms = fit.influence * fit.residuals
        lagged = ((1 - j / (self.lag + 1)) * total(terms[:, j:] * terms[:, :-j]) for j in range(1, self.lag + 1))
        factor = fit.rows / (fit.rows - fit.rank) if self.adjust else 1.0
        return np.asarray(np.sqrt((total(terms**2) + 2 * sum(lagged)) * factor))
