"""Intervals that do not resample the data."""

import math
from typing import Self

import numpy as np
from pydantic import Field
from scipy.special import ndtri, stdtrit

from bootstudy.components.options import Positive, Resamples
from bootstudy.engine.arrays import EPSILON, Array, Number, average, pieces, total
from bootstudy.engine.quantiles import Ranked
from bootstudy.methods.base import Interval
from bootstudy.methods.columns import Columns
from bootstudy.methods.setting import Setting
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import JackknifeError
from bootstudy.statistics.means import MomentStatistic
from bootstudy.statistics.moments import Mean


class Wald(Interval):
    """The estimate plus a multiple of its standard error: by formula, or else by the jackknife."""

    def multiplier(self, batch: Batch, p: float) -> float:
        raise NotImplementedError

    def error(self, batch: Batch) -> Number:
        return (batch.statistic.standard_error() or JackknifeError(of=batch.statistic)).compute(batch.sample)

    def bind(self, setting: Setting) -> Self:
        statistic = setting.statistic
        if not (statistic.smooth or statistic.runs_user_code):
            raise ValueError(f"{self.name} needs a formula for the standard error of {statistic.name}; use normal")
        if setting.n < (needed := max(statistic.smallest, statistic.fitted) + 1):
            raise ValueError(f"{self.name} for {statistic.name} needs n of at least {needed}")
        if not statistic.standard_error():
            smooth = " That is right only if it is smooth, which a quantile or an extreme is not." * (
                not statistic.smooth
            )
            setting.assume(
                f"{self.name} takes the standard error of {statistic.name} from the jackknife.{smooth}",
                prominent=not statistic.smooth,
            )
        return self

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) + setting.n**2 * setting.statistic.cost * setting.statistic.runs_user_code

    def apply(self, batch: Batch) -> Columns:
        estimate, error = batch.estimate, self.error(batch)
        found: dict[str, Number] = {
            name: estimate + self.multiplier(batch, p) * error for name, p in self.bounds.items()
        }
        return {"estimate": estimate, **self.limits(batch, found)}


class Z(Wald, names=("z",)):
    """The normal-theory interval."""

    sigma: Positive | None = Field(default=None, description="The population's standard deviation, if known.")

    def bind(self, setting: Setting) -> Self:
        if self.sigma and type(setting.statistic) is not Mean:
            raise ValueError(f"a known sigma serves the mean only, not {setting.statistic.name}")
        return super().bind(setting)

    def multiplier(self, batch: Batch, p: float) -> float:
        return float(ndtri(p))

    def error(self, batch: Batch) -> Number:
        return self.sigma / math.sqrt(batch.n) if self.sigma else super().error(batch)


class StudentT(Wald, names=("t",)):
    """Student's interval, with n - 1 degrees of freedom, or n - 2 for a slope."""

    def bind(self, setting: Setting) -> Self:
        setting.assume(f"t for {setting.statistic.name} has n - {setting.statistic.fitted} degrees of freedom.")
        return super().bind(setting)

    def multiplier(self, batch: Batch, p: float) -> float:
        return float(stdtrit(batch.n - batch.statistic.fitted, p))


class Abc(Interval, names=("abc",)):
    """The BCa interval approximated by derivatives instead of resamples (DiCiccio and Efron 1992)."""

    def bind(self, setting: Setting) -> Self:
        if not (isinstance(setting.statistic, MomentStatistic) and setting.statistic.smooth):
            raise ValueError(f"abc needs a smooth function of means, which {setting.statistic.name} is not; use bca")
        return self

    def apply(self, batch: Batch) -> Columns:
        estimate = batch.estimate
        found = dict.fromkeys(self.bounds, estimate) if batch.constant.all() else self._bounds(batch)
        return {"estimate": estimate, **self.limits(batch, dict(found))}

    def _bounds(self, batch: Batch) -> Columns:
        statistic, n = batch.statistic, batch.n
        assert isinstance(statistic, MomentStatistic)
        terms, centre = statistic.centred_terms(batch.sample)
        means = np.mean(terms, axis=-1, keepdims=True)
        # Moving weight towards observation i moves the means of the terms towards that observation's terms.
        towards = np.array(terms) - means

        def moved(direction: Array, distance: Number) -> Array:
            return statistic.from_means(means + distance * direction, centre, math.inf)

        def derivatives(direction: Array, step: float) -> tuple[Array, Array]:
            up, here, down = moved(direction, step), moved(direction, 0), moved(direction, -step)
            bend = (up - here) + (down - here)
            return (up - down) / (2 * step), np.where(np.abs(bend) > 4 * EPSILON * np.abs(here), bend, 0) / step**2

        influence, curvature = derivatives(towards, min(2e-4, 0.05 / n))
        sigma = np.sqrt(total(influence**2)) / n
        batch.require(sigma > 0, "the influence of every observation is zero or undefined")
        acceleration = total(influence**3) / (6 * (n * sigma) ** 3)
        direction = (average(towards * influence) / (n * sigma))[..., None]
        bend = derivatives(direction, 1e-3)[1][:, 0]
        z0 = acceleration + (bend - total(curvature) / n**2) / (2 * sigma)

        def bound(p: float) -> Array:
            w = z0 + ndtri(p)
            batch.require(acceleration * w < 1, "the acceleration is too large for this level")
            return moved(direction, (w / (1 - acceleration * w) ** 2)[:, None])[:, 0]

        return {name: bound(p) for name, p in self.bounds.items()}


class Simulation(Interval, names=("simulation",)):
    """Quantiles of estimates from the true population: a teaching device (Cook and others 2001)."""

    samples: Resamples = Field(default=1000, description="Fresh samples per interval.")

    def bind(self, setting: Setting) -> Self:
        if setting.population is None:
            raise ValueError("the simulation interval needs the true population, so it works in a study only")
        return self

    def cost(self, setting: Setting) -> float:
        return 40.0 * setting.n * self.samples

    def apply(self, batch: Batch) -> Columns:
        assert batch.population is not None
        streams, values = batch.streams.derive("simulation"), np.empty((len(batch), self.samples))
        for row in range(len(batch)):
            rng = streams.generator(row)
            for part in pieces(self.samples, batch.n):
                values[row, part] = batch.statistic.compute(batch.population.draw(rng, part.stop - part.start, batch.n))
        ranked = Ranked(values)
        found: dict[str, Number] = {name: ranked.quantile(p, "linear") for name, p in self.bounds.items()}
        return {"estimate": batch.estimate, **self.limits(batch, found)}
