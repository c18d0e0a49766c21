"""A coefficient as one of a study's estimands."""

from collections.abc import Hashable
from typing import TypeVar

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.regression.coefficient import REDUNDANT_COVARIATE, Coefficient, resampled_sums
from bootstudy.statistics.regression.remembering import MAX_KEPT, remembered
from bootstudy.statistics.regression.whole_fit import WholeFit

T = TypeVar("T")


def as_estimand(statistic: Statistic) -> Statistic:
    """The form of a statistic that shares its work with those of the other estimands, if it has such a form."""
    if type(statistic) is not Coefficient:
        return statistic
    return OneOfCoefficients(model=statistic.model, term=statistic.term, family=statistic.family)


class OneOfCoefficients(Coefficient):
    """A coefficient that is an estimand. It comes from a fit that serves the model's other terms too.

    A sample or a resample that lacks a category, and any model with fixed effects, is fitted for each term by itself.
    """

    @property
    def name(self) -> str:
        return "coefficient"

    def _describe_model(self, layout: Layout, reads: Positions) -> str | None:
        """The estimand says which term is studied, so only the rest of the note is left."""
        sentences = []
        if response_levels := layout.levels_of(reads[0]):
            sentences.append(f"The model is for the chance that {self._model.response.name} is {response_levels[1]}.")
        if self.has_redundant_covariate:
            sentences.append(REDUNDANT_COVARIATE)
        return " ".join(sentences) or None

    @property
    def _whole_model(self) -> Hashable:
        """What it has in common with its siblings."""
        return (
            self._in_order_of_model(list(self._model.regressors)),
            self._model.response,
            self._model.columns,
            self.family,
        )

    def _in_order_of_model(self, regressors: list[T]) -> tuple[T, ...]:
        *covariates, term = regressors
        return *covariates[: self.position], term, *covariates[self.position :]

    def _whole_fit(self, x: Array) -> WholeFit:
        regressors, y = self._model.design(x)
        return WholeFit(self._fit_to(list(self._in_order_of_model(regressors)), y))

    def _kept_fit(self, x: Array) -> WholeFit:
        return remembered("fit", self._whole_model, x, (), lambda: self._whole_fit(x.copy()))

    def fit(self, x: Array) -> Regression:
        if self.fixed_effects:
            return super().fit(x)
        whole = self._kept_fit(x)
        fit = whole.of_term(self.position)
        if whole.is_regular.all():
            return fit
        return fit.with_samples_of(super().fit(x[~whole.is_regular]), ~whole.is_regular)

    def compute(self, x: Array) -> Array:
        if self.fixed_effects:
            return super().compute(x)
        whole = self._kept_fit(x)
        estimates = whole.coefficients[:, self.position].copy()
        if not whole.is_regular.all():
            estimates[~whole.is_regular] = super().fit(x[~whole.is_regular]).estimate
        return estimates

    def resampled(self, x: Array, indices: Indices) -> Array:
        if self.fixed_effects:
            return super().resampled(x, indices)
        # More than can be kept for the next term is done in parts, of which only the last is.
        step = max(1, MAX_KEPT // (self.coefficients * indices.count))
        parts = [slice(start, start + step) for start in range(0, len(x), step)]
        replicates = np.concatenate([self._replicates(x[part], indices[part]) for part in parts])
        return self.refitted(replicates, x, indices)

    def _replicates(self, x: Array, indices: Indices) -> Array:
        """The (R, B) replicates, with NaN where a resample needs a fit for this term alone."""
        if not self._resamples_by_sums:
            of_all = remembered("refits", self._whole_model, x, (indices,), lambda: self._refits(x, indices))
            return np.array(of_all[self.position])
        shifts = remembered("shifts", self._whole_model, x, (indices,), lambda: self._shifts(x, indices))
        return self._kept_fit(x).moved(self.position, shifts)

    def _refits(self, x: Array, indices: Indices) -> Array:
        """The (k, R, B) coefficients of the resamples."""
        coefficients = np.empty((self.coefficients, len(x), indices.count))
        for row, part, resamples in indices.gather(x):
            coefficients[:, row, part] = self._whole_fit(resamples).coefficients.T
        return coefficients

    def _shifts(self, x: Array, indices: Indices) -> Array:
        """The (k, R, B) amounts by which the resamples move the coordinates of the fits."""
        from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

        fit = self._kept_fit(x).fit
        shifts = np.empty((fit.k, len(x), indices.count))
        for part in self._parts_for_sums(x, indices):
            sums = resampled_sums(fit[part], self.units(x), indices[part])
            floors = np.repeat(kernels.SINGULAR * indices.sizes[part] / indices.n, indices.count)
            solutions = kernels.all_coefficients(np.ascontiguousarray(sums).reshape(len(sums), -1), fit.k, floors)
            shifts[:, part] = solutions.reshape(fit.k, -1, indices.count)
        return shifts
