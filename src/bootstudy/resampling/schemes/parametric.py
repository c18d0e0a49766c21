"""Schemes that fit models (Thunarf 2009)."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bootstudy.numerics.arrays import Array, Chunk, pieces, total
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.models.base import CandidateModel, check_modelled
from bootstudy.resampling.models.candidates import DEFAULT_MODELS, Candidates, akaike_weights, values_and_aic
from bootstudy.resampling.models.textbook import Normal
from bootstudy.resampling.schemes.base import ModelChoice, ResampleScheme, Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.statistics.base import Statistic, is_linear
from bootstudy.user_code.calling import user_code_scope


def _simulate(
    model: CandidateModel, theta: Array, rng: np.random.Generator, count: int, size: int
) -> Iterator[tuple[slice, Array]]:
    """`count` samples of this size from one fitted model, as slices of them with their (samples, size) values."""
    for part in pieces(count, size):
        yield part, model.draw(rng, (part.stop - part.start, size), theta)


def _draw_models(weights: Array, uniform: Array) -> Array:
    """The position of the model that each uniform number picks, by the probabilities along the last axis."""
    return total(uniform[..., None] >= np.cumsum(weights, axis=-1)[..., :-1])


class Parametric(ResampleScheme, names=("parametric",)):
    """Simulate from a model fitted to the sample, and compute the statistic on that."""

    model: CandidateModel = Field(default=Normal(), description="The family to fit.")

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=40, reuses_observations=False)

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        if context.statistic_layout.width > 1:
            advice = "; for a linear model use residual or wild" if is_linear(context.statistic) else ""
            raise ValueError(
                f"the scheme parametric fits one column, and {context.statistic.name} reads "
                f"{context.statistic_layout.width}{advice}"
            )
        self._need_finite_end(context)
        return self

    def _need_finite_end(self, context: SchemeContext) -> None:
        """Refuse a statistic that estimates an end of the support, if the fitted model is unbounded there."""
        estimated_end = context.statistic.traits.end
        if not estimated_end or context.trial is None:
            return
        with user_code_scope(self.runs_user_code), np.errstate(all="ignore"):
            fit = self.model.fit_rows(context.trial[None])
            end = self.model.quantile(1.0 if estimated_end == "upper" else 0.0, fit.parameters)
        if np.isinf(end).all():
            problem = f"the scheme parametric fits {self.model.name}, which has no {context.statistic.name}"
            raise ValueError(f"{problem}; use iid with m < n")

    def accept(self, batch: Batch) -> None:
        self.model.fit_batch(batch)

    def parameter(self, batch: Batch) -> Array:
        return batch.cached(("parameter", self), lambda: self.model.value(batch.statistic, self.model.fit_batch(batch)))

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        fit = self.model.fit_batch(batch)
        streams = batch.streams.derive(draw.purpose, draw.size)
        for row, size in enumerate(batch.per_sample(draw.size)):
            for part, values in _simulate(self.model, fit.parameters[:, row], streams.generator(row), draw.count, size):
                yield row, part, values


class ModelScheme(Scheme):
    """A scheme whose replicates are the estimates of fitted models, and not the statistic of resamples."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=120, reuses_observations=False)

    @property
    def model_choice(self) -> ModelChoice:
        return self

    @property
    @abstractmethod
    def candidates(self) -> tuple[CandidateModel, ...]:
        """The models among which it chooses."""

    @abstractmethod
    def select(self, batch: Batch, draw: Draw) -> Array:
        """A (2, R, B) array: the replicates, and the position among the candidates of the model that gave each."""

    def selected(self, batch: Batch, draw: Draw) -> Array:
        """The result of `select`, which is computed once for a batch."""
        return batch.cached((draw.key, "selected"), lambda: self.select(batch, draw))

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return np.asarray(self.selected(batch, draw)[0])

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        check_modelled(context.statistic, f"the scheme {self.name}")
        if context.m != context.units.n:
            raise ValueError(f"the scheme {self.name} needs m = n, since model weights depend on the size")
        return self

    def accept(self, batch: Batch) -> None:
        for model in self.candidates:
            model.fit_batch(batch)


class Buckland(ModelScheme, names=("buckland",)):
    """Resample the data, fit every model, and keep the estimate of the best by AIC (Buckland and others 1997)."""

    models: Candidates = DEFAULT_MODELS

    @property
    def candidates(self) -> tuple[CandidateModel, ...]:
        return self.models

    def pick(self, batch: Batch, aic: Array) -> Array:
        """The (R, B) positions of the model that each resample keeps, from the (R, B, models) values of AIC."""
        return np.asarray(aic.argmin(axis=-1))

    def select(self, batch: Batch, draw: Draw) -> Array:
        iid_draw = Draw(Iid(), draw.size, draw.count, draw.purpose)

        def fit_all() -> Array:
            out = np.empty((2, len(batch), draw.count, len(self.models)))
            for row, part, values in Iid().resamples(batch, iid_draw):
                fits = [model.fit_rows(values) for model in self.models]
                out[:, row, part] = values_and_aic(batch.statistic, self.models, fits)
            return out

        values, aic = batch.cached((iid_draw.key, self.models), fit_all)
        chosen = self.pick(batch, aic)
        replicates = np.take_along_axis(values, chosen[..., None], axis=-1)[..., 0]
        some_fit_failed = np.isnan(aic).any(axis=-1)
        return np.array([np.where(some_fit_failed, np.nan, replicates), chosen])


class Rms1(Buckland, names=("rms1",)):
    """As buckland, but draw the model with each resample's Akaike weights."""

    def pick(self, batch: Batch, aic: Array) -> Array:
        return _draw_models(akaike_weights(aic), batch.streams.derive("draw models").uniform(aic.shape[1]))


class Simulating(ModelScheme):
    """Draws a model with the sample's Akaike weights, simulates from its fit, and refits that model alone."""

    def select(self, batch: Batch, draw: Draw) -> Array:
        fits = [model.fit_batch(batch) for model in self.candidates]
        weights = akaike_weights(np.stack([fit.aic for fit in fits], axis=-1))
        chosen = _draw_models(weights[:, None], batch.streams.derive("draw models").uniform(draw.count))
        streams = batch.streams.derive("simulate models")
        replicates = np.empty(chosen.shape)
        for row in range(len(batch)):
            rng = streams.generator(row)
            for index, (model, fit) in enumerate(zip(self.candidates, fits, strict=True)):
                places = np.flatnonzero(chosen[row] == index)
                for part, values in _simulate(model, fit.parameters[:, row], rng, len(places), batch.n):
                    replicates[row, places[part]] = model.value(batch.statistic, model.fit_rows(values))
        return np.array([replicates, chosen])


class Rms2(Simulating, names=("rms2",)):
    """Draw a model with the sample's Akaike weights, simulate from its fit, and refit that model alone."""

    models: Candidates = DEFAULT_MODELS

    @property
    def candidates(self) -> tuple[CandidateModel, ...]:
        return self.models


class Known(Simulating, names=("known",)):
    """The parametric bootstrap of one model's own estimate, as if no choice had been made."""

    model: CandidateModel = Field(description="The family taken to be true.")

    @property
    def candidates(self) -> tuple[CandidateModel, ...]:
        return (self.model,)
