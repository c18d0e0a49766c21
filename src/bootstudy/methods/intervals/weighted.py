"""The percentile interval that reweights replicates by their model."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Choice
from bootstudy.methods.context import CellContext
from bootstudy.methods.intervals.bootstrap import PercentileType
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Array, total


class Weighted(PercentileType, names=("weighted", "weighted_percentile")):
    """Percentiles of replicates reweighted so that each model counts as in the sample (Buckland and others 1997)."""

    full_size_only = True
    order: Choice[Literal["sorted", "drawn"]] = Field(
        default="sorted",
        description="drawn sums the weights in the order of drawing, as Thunarf's tables do.",
    )

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        choice = self.scheme.model_choice
        averaged_over = bound.centre.candidate_models if bound.centre else ()
        if choice is None or not averaged_over:
            raise ValueError("weighted needs the scheme buckland, rms1, rms2 or known, and the centre averaged")
        if not {model.name for model in choice.candidates} <= {model.name for model in averaged_over}:
            raise ValueError("the centre of a weighted interval must average over all the models of its scheme")
        return bound

    def unused_options(self) -> dict[str, str]:
        return super().unused_options() | {"quantile_rule": "its ranks follow from the weights"}

    def bound(self, boot: Replicates, p: float) -> Array:
        cumulative = np.cumsum(self._weights(boot), axis=-1).round(8)
        threshold = ((boot.ranked.valid + 1) * p).round(8)[:, None]
        position = total(cumulative <= threshold) if p < 0.5 else 1 + total(cumulative < threshold)
        return boot.at_rank(position)

    def _weights(self, boot: Replicates) -> Array:
        """(R, B): w B / B_j for a replicate from model j, which has Akaike weight w and gave B_j replicates."""
        choice = self.scheme.model_choice
        assert choice is not None
        assert self.centre is not None
        names = [model.name for model in self.centre.candidate_models]
        akaike = self.centre.apply(boot.batch)["weight"]
        _, chosen = choice.selected(boot.batch, boot.draw)
        weights = np.zeros(boot.values.shape)
        for index, model in enumerate(choice.candidates):
            is_from_model = (chosen == index) & ~np.isnan(boot.values)
            weight = akaike[:, names.index(model.name)] * boot.ranked.valid / np.maximum(total(is_from_model), 1)
            weights += is_from_model * weight[:, None]
        if self.order == "drawn":
            return weights
        # A model that no resample chose has no replicate to carry its weight, so the others share it.
        weights *= (boot.ranked.valid / total(weights))[:, None]
        return np.take_along_axis(weights, np.argsort(boot.values, axis=-1, kind="stable"), axis=-1)
