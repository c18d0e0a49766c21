"""Intervals that do not resample the data."""

from typing import Self

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from bootstudy.components.options import Resamples
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Interval
from bootstudy.methods.standard_errors import wald
from bootstudy.numerics.arrays import WORKING_SET, Array, pieces
from bootstudy.numerics.quantiles import Ranked
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.derivatives import Derivatives


class WaldInterval(wald.Wald, Interval):
    """The estimate plus a multiple of its standard error."""

    def apply(self, batch: Batch) -> Columns:
        estimate = batch.estimate
        error = self.error(batch)
        df = self.degrees_of_freedom(batch)
        limits = {name: estimate + wald.quantile(p, df) * error for name, p in self.bounds.items()}
        return {"estimate": estimate, **self.limits(batch, limits), **self.df_column(batch, df)}


class Z(wald.ByNormal, WaldInterval, names=("z",)):
    """The normal-theory interval."""


class StudentT(wald.ByStudentsT, WaldInterval, names=("t",)):
    """Student's interval."""


class Abc(Interval, names=("abc",)):
    """The BCa interval approximated by derivatives instead of resamples (DiCiccio and Efron 1992)."""

    @property
    def assumes_independence(self) -> bool:
        return True

    def needs_finite_variance(self, n: int) -> bool:
        return True

    def settle(self, context: CellContext) -> Self:
        if context.statistic.expansion is None:
            raise ValueError(f"abc needs a smooth function of means, which {context.statistic.name} is not; use bca")
        return self

    def apply(self, batch: Batch) -> Columns:
        estimate = batch.estimate
        limits = dict.fromkeys(self.bounds, estimate) if batch.constant.all() else self._bounds(batch)
        return {"estimate": estimate, **self.limits(batch, limits)}

    def _bounds(self, batch: Batch) -> Columns:
        derivatives = Derivatives.of(batch.statistic, batch.sample)
        batch.require(derivatives.sigma > 0, "the influence of every observation is zero or undefined")
        acceleration = derivatives.acceleration
        z0 = acceleration + (derivatives.bend - 2 * derivatives.bias) / (2 * derivatives.sigma)

        def bound(p: float) -> Array:
            w = z0 + ndtri(p)
            batch.require(acceleration * w < 1, "the acceleration is too large for this level")
            return derivatives.moved((w / (1 - acceleration * w) ** 2)[:, None])[:, 0]

        return {name: bound(p) for name, p in self.bounds.items()}


class Simulation(Interval, names=("simulation",)):
    """Quantiles of estimates from the true population: a teaching device (Cook and others 2001)."""

    samples: Resamples = Field(default=1000, description="Fresh samples per interval.")

    def settle(self, context: CellContext) -> Self:
        if context.population is None:
            raise ValueError("the simulation interval needs the true population, so it works in a study only")
        context.need_all_rows("the simulation interval")
        return self

    def cost(self, context: CellContext) -> float:
        return 40.0 * context.n * self.samples

    def apply(self, batch: Batch) -> Columns:
        population = batch.population
        assert population is not None
        streams = batch.streams.derive("simulation")
        estimates = np.empty((len(batch), self.samples))
        for row in range(len(batch)):
            rng = streams.generator(row)
            for part in pieces(self.samples, WORKING_SET if population.unit_sizes_vary else batch.rows):
                samples = population.draw(rng, part.stop - part.start, batch.n)
                estimates[row, part] = batch.statistic.compute(samples)
        ranked = Ranked(estimates)
        limits = {name: ranked.quantile(p, "linear") for name, p in self.bounds.items()}
        return {"estimate": batch.estimate, **self.limits(batch, limits)}
