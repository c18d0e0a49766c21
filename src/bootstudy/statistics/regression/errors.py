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
        """The small-sample factor of the variance, for k coefficients. NaN without degrees of freedom."""
        residual_df = np.where(rows > k, rows - k, np.nan)
        if self.form == "classical":
            return 1 / residual_df
        cluster_df = np.where(np.asarray(clusters) > 1, clusters - 1, np.nan)
        match self.correction:
            case "none":
                return 1
            case "rows":
                return rows / residual_df
            case "clusters":
                return clusters / cluster_df
            case "stata":
                return clusters / cluster_df * (rows - 1) / residual_df
            case "jackknife":
                return cluster_df / clusters

    def weights(self, fit: Regression, clusters: Units | None) -> Array:
        """The (R, rows) weights of the residuals."""
        if self.form == "classical":
            return np.broadcast_to(1 / fit.scale[:, None], fit.influence.shape)
        if self.form == "hc4":
            return _adjusted_by_row(fit, power=np.minimum(4, fit.leverage * fit.rows / fit.rank[:, None]) / 2)
        if not self.power:
            return fit.influence
        if self.form == "rows":
            return _adjusted_by_row(fit, self.power)
        assert clusters is not None
        return _adjusted_by_cluster(fit, clusters, self.power)

    def by_unit(self, values: Array, clusters: Units | None) -> Array:
        """The (R, units) sums of (R, rows) values."""
        if clusters and self.form == "clusters":
            return clusters.sums(values)
        return values

    def error(self, fit: Regression, clusters: Units | None) -> Array:
        """The (R,) standard errors of the last coefficient."""
        if self.form == "classical" and fit.dispersion:
            return np.asarray(np.sqrt(fit.dispersion) / fit.scale)
        terms = self.weights(fit, clusters) * fit.residuals
        variance = total(self.by_unit(terms, clusters) ** 2)
        is_rounding_error = variance <= 1e-24 * total(terms * terms)  # of clusters whose scores cancel exactly
        variance = variance * ~is_rounding_error
        unit_count = clusters.n if clusters else fit.rows
        return np.asarray(np.sqrt(variance * self.factor(fit.rank, fit.rows, unit_count)))

    def satterthwaite(self, fit: Regression, clusters: Units | None) -> Array:
        """Bell and McCaffrey's (2002) degrees of freedom, under independent errors of one variance."""
        weights = self.weights(fit, clusters)
        # The units' terms have the covariance matrix diag(squares) - L L', where the columns of L are the loadings.
        # The degrees of freedom are the square of its trace, over the trace of its square.
        squares = self.by_unit(weights**2, clusters)
        loadings = [self.by_unit(weights * vector, clusters) for vector in fit.vectors]
        explained = sum(loading * loading for loading in loadings)
        overlap = sum(total(a * b) ** 2 for a in loadings for b in loadings)
        return np.asarray(total(squares - explained) ** 2 / (total(squares * (squares - 2 * explained)) + overlap))


def _adjusted_by_row(fit: Regression, power: Number) -> Array:
    """The (R, rows) influences, each over (1 - leverage)^power."""
    # A row that fits itself has no residual, which matters unless it has no influence either.
    if_self_fitted = np.where(np.abs(fit.basis[:, -1]) < 1e-8, np.inf, np.nan)
    divisor = np.where(fit.leverage < 1 - 1e-10, 1 - fit.leverage, if_self_fitted)
    return np.asarray(fit.influence / divisor**power)


def _adjusted_by_cluster(fit: Regression, clusters: Units, power: float) -> Array:
    """The (R, rows) influences, times (I - H)^-power for their cluster's block H of the hat matrix."""
    from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

    hats = np.stack([clusters.sums(term) for term in fit.squares()], axis=-1)
    columns = kernels.adjustments(hats.reshape(-1, hats.shape[-1]), fit.k, power).reshape(len(hats), -1, fit.k)
    weights = sum(fit.basis[:, j] * np.repeat(columns[..., j], clusters.sizes, axis=-1) for j in range(fit.k))
    return np.asarray(weights / fit.scale[:, None])


class ErrorOfCoefficient(StructuredStatistic):
    """The standard error that a sandwich gives for the coefficient `of`."""

    of: Statistic
    sandwich: Sandwich

    @property
    def traits(self) -> Traits:
        return super().traits._replace(min_size=self.of.traits.min_size + 1)

    def compute(self, x: Array) -> Array:
        return self.sandwich.error(fit_regression(self.of, x), self.units(x).clusters)

    def resampled(self, x: Array, indices: Indices) -> Array:
        """Resamples of clusters need only each cluster's cross products."""
        by_sums = self.structure == "clusters" and self.of.expansion and self.sandwich.form in ("classical", "clusters")
        if not by_sums:
            return super().resampled(x, indices)
        from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

        assert isinstance(indices, UnitIndices)
        (cluster_indices,) = indices.strata
        fit = fit_regression(self.of, x)
        units = self.units(x)
        sums = np.stack([*map(units.sums, fit.cross_products()), units.sums(fit.residuals**2)], axis=-1)
        is_classical = self.sandwich.form == "classical"
        power = float(self.sandwich.power)
        variances = np.empty((len(x), indices.count))
        for row in range(len(x)):
            for part in pieces(indices.count, units.n, multiple=4):
                picks = cluster_indices.drawn(row, part)
                factor = self.sandwich.factor(fit.rank[row], rows=total(units.sizes[picks]), clusters=picks.shape[1])
                variances[row, part] = kernels.cluster_variances(sums[row], picks, fit.k, is_classical, power) * factor
        return self.refitted(np.sqrt(variances) / fit.scale[:, None], x, indices)


class ErrorOverLags(StructuredStatistic):
    """Newey and West's (1987) standard error of the coefficient `of`, for rows in their order."""

    of: Statistic
    lag: int
    adjust: bool  # whether the variance has the factor rows / (rows - coefficients)

    def compute(self, x: Array) -> Array:
        fit = fit_regression(self.of, x)
        terms = fit.influence * fit.residuals
        lagged = ((1 - j / (self.lag + 1)) * total(terms[:, j:] * terms[:, :-j]) for j in range(1, self.lag + 1))
        factor = fit.rows / (fit.rows - fit.rank) if self.adjust else 1.0
        return np.asarray(np.sqrt((total(terms**2) + 2 * sum(lagged)) * factor))
