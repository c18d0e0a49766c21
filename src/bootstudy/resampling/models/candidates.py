"""Several candidate models, and their Akaike weights."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from bootstudy.components.options import Several
from bootstudy.numerics.arrays import Array, total
from bootstudy.resampling.models.base import CandidateModel, Fit
from bootstudy.resampling.models.textbook import Gamma, Lognormal, Weibull
from bootstudy.statistics.base import Statistic


def _distinct(models: tuple[CandidateModel, ...]) -> tuple[CandidateModel, ...]:
    if not models or len({model.name for model in models}) < len(models):
        raise ValueError("list one or more models, each once")
    return models


Candidates = Annotated[Several[CandidateModel], AfterValidator(_distinct), Field(description="The candidate models.")]
DEFAULT_MODELS = (Weibull(), Gamma(), Lognormal())


def akaike_weights(aic: Array) -> Array:
    """The Akaike weights of the models, whose values of AIC lie along the last axis. They sum to 1."""
    relative = np.exp((aic.min(axis=-1, keepdims=True) - aic) / 2)
    return np.asarray(relative / total(relative)[..., None])


def values_and_aic(statistic: Statistic, models: tuple[CandidateModel, ...], fits: list[Fit]) -> Array:
    """A (2, samples, models) array: each fitted model's value of the statistic, and its AIC."""
    pairs = [[model.value(statistic, fit), fit.aic] for model, fit in zip(models, fits, strict=True)]
    return np.stack(pairs, axis=-1)
