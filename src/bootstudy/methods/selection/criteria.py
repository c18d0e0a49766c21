"""Choosing among candidate models (Thunarf 2009)."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema
from scipy import special

from bootstudy.components.options import to_whole
from bootstudy.errors import unknown
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Selection
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.distances import distance_from_uniform
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.models.base import CandidateModel, Fit
from bootstudy.resampling.models.candidates import DEFAULT_MODELS, Candidates, akaike_weights

# How many classes the chi-square statistic has, for n observations at level 0.05 (Thunarf 2009, Table 2.2).
CLASS_RULES: dict[str, Callable[[int], int]] = {
    "mann_wald": lambda n: round(4 * (2 * (n - 1) ** 2 / special.ndtri(0.95) ** 2) ** 0.2),
    "moore": lambda n: round(2 * n**0.4),
    "greenwood_nikulin": lambda n: math.floor(min(1 / 0.05, math.log(n))),
}


def _to_classes(value: Any) -> int | str:
    """The option `classes`: a whole number, or the name of a rule."""
    if not str(value)[:1].isalpha():
        return to_whole(value)
    rule = str(value).lower()
    if rule not in CLASS_RULES:
        raise ValueError(unknown("rule", rule, CLASS_RULES))
    return rule


class Criterion(Selection):
    """A selection in which the model with the least score wins. Ties are broken at random."""

    outputs: ClassVar[Declared] = {"weight": "per_model", "fit_statistic": "per_model", "fit_p_value": "per_model"}
    models: Candidates = DEFAULT_MODELS

    @property
    def candidate_models(self) -> tuple[CandidateModel, ...]:
        return self.models

    @abstractmethod
    def score(self, x: Array, model: CandidateModel, fit: Fit) -> tuple[Array, Array | None]:
        """The (R,) scores of one model's fits to the (R, n) samples, and their p-values if the criterion has any."""

    def cost(self, context: CellContext) -> float:
        return 300.0 * context.n * len(self.models)

    def apply(self, batch: Batch) -> Columns:
        fits = [model.fit_batch(batch) for model in self.models]
        scored = [self.score(batch.sample, model, fit) for model, fit in zip(self.models, fits, strict=True)]
        scores = np.stack([score for score, _ in scored], axis=-1)
        is_least = scores == scores.min(axis=-1, keepdims=True)
        lots = batch.streams.derive("ties").uniform(len(fits))
        columns = {
            "selected": np.where(is_least, lots, -1).argmax(axis=-1),
            "fit_statistic": scores,
            "weight": akaike_weights(np.stack([fit.aic for fit in fits], axis=-1)),
        }
        p_values = [p_value for _, p_value in scored if p_value is not None]
        if p_values:
            columns["fit_p_value"] = np.stack(p_values, axis=-1)
        return columns


class Kolmogorov(Criterion, names=("ks", "kolmogorov")):
    """The least Kolmogorov distance. Its p-value takes no account of the fitting, and is too large."""

    def score(self, x: Array, model: CandidateModel, fit: Fit) -> tuple[Array, Array]:
        distance = distance_from_uniform(model.cdf(x, fit.parameters[..., None]), 1)
        return distance, special.kolmogorov(math.sqrt(x.shape[-1]) * distance)


class ChiSquare(Criterion, names=("chi2", "chi_square")):
    """The least chi-square statistic, over classes that are equally likely under the fitted model."""

    classes: Annotated[int | str, PlainValidator(_to_classes), WithJsonSchema({"type": ["integer", "string"]})] = Field(
        default="moore", description="A number, or moore, mann_wald or greenwood_nikulin."
    )

    def settle(self, context: CellContext) -> Self:
        classes = self.classes if isinstance(self.classes, int) else CLASS_RULES[self.classes](context.n)
        if not 2 <= classes <= context.n:
            raise ValueError(f"`classes` is {classes}, but must be between 2 and n")
        if not isinstance(self.classes, int):
            context.assume(f"At n = {context.n} the rule {self.classes} gives chi2 {classes} classes.")
        return self.with_options(classes=classes)

    def score(self, x: Array, model: CandidateModel, fit: Fit) -> tuple[Array, Array]:
        count, n = x.shape
        k = int(self.classes)
        classes = np.minimum((model.cdf(x, fit.parameters[..., None]) * k).astype(int), k - 1)
        bins = classes + k * np.arange(count)[:, None]  # each sample gets k of its own, so that one count serves all
        observed = np.bincount(bins.ravel(), minlength=count * k).reshape(count, k)
        statistic = total(observed**2) * k / n - n  # from a whole number, so that ties are exact
        df = k - 1 - len(fit.parameters)
        if df <= 0:
            return statistic, np.full(count, np.nan)
        return statistic, special.chdtrc(df, statistic)


class Aic(Criterion, names=("aic",)):
    """The least value of Akaike's information criterion."""

    def score(self, x: Array, model: CandidateModel, fit: Fit) -> tuple[Array, None]:
        return fit.aic, None


class Bic(Criterion, names=("bic",)):
    """The least value of the Bayesian information criterion."""

    def score(self, x: Array, model: CandidateModel, fit: Fit) -> tuple[Array, None]:
        return len(fit.parameters) * math.log(x.shape[-1]) - 2 * fit.log_likelihood, None
