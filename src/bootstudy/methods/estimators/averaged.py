"""The estimate averaged over candidate models (Thunarf 2009)."""

from typing import ClassVar, Self

import numpy as np

from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Estimator
from bootstudy.numerics.arrays import Array, total
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.models.base import CandidateModel, check_modelled
from bootstudy.resampling.models.candidates import DEFAULT_MODELS, Candidates, akaike_weights, values_and_aic
from bootstudy.resampling.schemes.base import Scheme


class Averaged(Estimator, names=("averaged", "model_averaged")):
    """The candidate models' estimates of a quantile or the mean, averaged with Akaike weights."""

    outputs: ClassVar[Declared] = {"weight": "per_model"}
    models: Candidates = DEFAULT_MODELS

    @property
    def candidate_models(self) -> tuple[CandidateModel, ...]:
        return self.models

    def settle(self, context: CellContext) -> Self:
        context.need_rows("a fitted model")
        check_modelled(context.statistic, "a fitted model")
        return self

    def cost(self, context: CellContext) -> float:
        return 100.0 * context.n * len(self.models)

    def apply(self, batch: Batch) -> Columns:
        fits = [model.fit_batch(batch) for model in self.models]
        values, aic = batch.cached(self, lambda: values_and_aic(batch.statistic, self.models, fits))
        weights = akaike_weights(aic)
        return {"estimate": total(weights * values), "plain": batch.estimate, "weight": weights}

    def jackknife(self, batch: Batch) -> Array:
        out = np.empty(batch.sample.shape)
        for row, part, shortened in batch.units.leave_one_out(batch.sample):
            fits = [model.fit_rows(shortened) for model in self.models]
            values, aic = values_and_aic(batch.statistic, self.models, fits)
            out[row, part] = total(akaike_weights(aic) * values)
        return out


def natural_centre(scheme: Scheme) -> Averaged | None:
    """The estimator whose replicates a scheme gives, where that is not the statistic."""
    choice = scheme.model_choice
    return None if choice is None else Averaged(models=choice.candidates)


def roots_of_another_estimator(method_name: str, scheme: Scheme) -> str | None:
    """A warning for a method that measures a scheme's replicates from the plain statistic, if they are a model's."""
    if natural_centre(scheme) is None:
        return None
    return (
        f"{method_name} takes the replicates for the statistic's, but those of the scheme {scheme.name} are a model's"
    )
