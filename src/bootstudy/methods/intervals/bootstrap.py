"""Confidence intervals read from one level of bootstrap replicates."""

from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from bootstudy.components.options import Choice, Flag, Real, Resamples
from bootstudy.engine.arrays import EPSILON, Array, average, spread, total
from bootstudy.engine.quantiles import Ranked, fewest_resamples
from bootstudy.errors import OptionError
from bootstudy.methods.base import Columns, Estimator, Interval, Setting
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import Resampling
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes import Dependent, Iid
from bootstudy.statistics.base import JackknifeError, Statistic
from bootstudy.statistics.order import Extreme


class BootstrapInterval(Resampling, Interval):
    """A subclass gives `bound`, the upper confidence bound at level p. Its limits are two such bounds."""

    centre: Estimator | None = Field(default=None, description="The estimator it is built around.")

    def bound(self, boot: Replicates, p: float) -> Array:
        raise NotImplementedError

    def bind(self, setting: Setting) -> Self:
        bound = super().bind(setting)
        if self.reads_quantiles:
            count = self.scheme.count(self.resamples, bound.fixed_size(setting.n), setting.n)
            if count < (fewest := fewest_resamples(self.quantile_rule, min(self.tail, 1 - self.tail))):
                mend = "raise `resamples` (B)" if count == self.resamples else "lower m"
                raise OptionError(
                    "resamples", f"{count} resamples are too few for level {self.level:g}, which needs {fewest}; {mend}"
                )
        centre = self.centre or self.scheme.natural_centre()
        return bound.with_options(centre=centre and centre.bind(setting))

    @property
    def reads_quantiles(self) -> bool:
        return True

    def root_probabilities(self) -> list[float]:
        return [1 - p for p in self.bounds.values()]

    def centres(self, batch: Batch) -> tuple[Array, Array]:
        if self.centre is None:
            return super().centres(batch)
        estimate = self.centre.estimate(batch)
        return estimate, estimate

    def counts(self, boot: Replicates) -> Columns:
        return boot.counts()

    def apply(self, batch: Batch) -> Columns:
        self.scheme.accept(batch)
        estimate = self.centres(batch)[0]
        if batch.constant.all():  # every resample is the sample, so there is nothing to choose or correct
            m = batch.each(self.fixed_size(batch.n) or self.scheme.largest(batch.n))
            return {"estimate": estimate, "m": m, **self.limits(batch, dict.fromkeys(self.bounds, estimate))}
        boot = self.bootstrap(batch)
        counts = self.counts(boot)
        limits = self.limits(batch, {name: self.bound(boot, p) for name, p in self.bounds.items()})
        return {"estimate": estimate, **limits, **counts, **self.fitted_rate(batch)}


class PercentileType(BootstrapInterval):
    """Intervals whose limits follow the replicates rather than mirror them."""

    def root_probabilities(self) -> list[float]:
        return list(self.bounds.values())

    def caution(self, setting: Setting) -> str | None:
        statistic, population = setting.statistic, setting.population
        if not isinstance(statistic, Extreme) or self.side == ("lower" if statistic.upper else "upper"):
            return super().caution(setting)
        if (population and population.discrete) or not self.scheme.reuses_observations:
            return super().caution(setting)
        return (
            f"{self.name} for {statistic.name} can never cover: no resample reaches beyond the sample. "
            "Use basic with m < n"
        )


class Percentile(PercentileType, names=("percentile", "backwards")):
    """Quantiles of the replicates, shrunk towards the estimate if m < n (Santana 2009, section 2.4.5)."""

    suits_dependent = True

    def bound(self, boot: Replicates, p: float) -> Array:
        return boot.percentile(p)


class Basic(BootstrapInterval, names=("basic", "hybrid")):
    """Reflect the bootstrap roots about the estimate (Santana 2009, section 2.4.5)."""

    def bound(self, boot: Replicates, p: float) -> Array:
        return np.asarray(boot.estimate - boot.root_quantile(1 - p))


class Normal(BootstrapInterval, names=("normal",)):
    """The estimate plus or minus a normal quantile times the bootstrap standard error."""

    bias_correction: Flag = Field(default=False, description="Subtract the bootstrap bias, as R's boot does.")

    @property
    def reads_quantiles(self) -> bool:
        return False

    def bound(self, boot: Replicates, p: float) -> Array:
        bias = boot.mean - boot.centre if self.bias_correction else 0
        return np.asarray(boot.estimate + boot.scale * (ndtri(p) * boot.sd - bias))


class BiasCorrected(PercentileType, names=("bc",)):
    """The percentile interval, corrected for the median bias of the replicates (Efron 1981)."""

    full_size_only = True
    ties: Choice[Literal["half", "strict"]] = Field(
        default="half", description="Replicates equal to the estimate count half, or not at all."
    )

    def acceleration(self, batch: Batch) -> Array | float:
        return 0.0

    def bound(self, boot: Replicates, p: float) -> Array:
        batch = boot.batch
        z0 = batch.once(
            (boot.draw.key, self.centre, self.ties),
            lambda: ndtri(boot.ranked.share_below(boot.centre, 0.5 if self.ties == "half" else 0)),
        )
        batch.require(np.isfinite(z0), "all replicates lie on one side of the estimate")
        stretch = 1 - self.acceleration(batch) * (z0 + ndtri(p))
        batch.require(stretch > 0, "the acceleration is too large for this level")
        return boot.percentile(ndtr(z0 + (z0 + ndtri(p)) / stretch))


class Bca(BiasCorrected, names=("bca",)):
    """The bias-corrected and accelerated interval, with a jackknife acceleration (Efron 1987)."""

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) * (1 + setting.n / self.resamples * (setting.statistic.cost > 10))

    def acceleration(self, batch: Batch) -> Array:
        def compute() -> Array:
            values = self.centre.jackknife(batch) if self.centre else batch.statistic.jackknife(batch.sample)
            batch.require(np.isfinite(values).all(axis=-1), "the statistic is undefined in the jackknife")
            width = np.ptp(values, axis=-1)
            batch.require(width > 4 * EPSILON * np.abs(values[:, 0]), "the jackknife values are all equal")
            d = (values[:, :1] - values) / width[:, None]
            d -= average(d)[:, None]
            return np.asarray(total(d * d * d) / (6 * total(d * d) ** 1.5))

        return batch.once(("acceleration", self.centre), compute)


class Adjusted(PercentileType, names=("adjusted", "adjusted_percentile")):
    """The percentile interval, widened for the dependent bootstrap's smaller spread (Smith and Taylor 2001)."""

    full_size_only = True
    suits_dependent = True
    theta: Real = Field(default=1.0, ge=0, le=1, description="From 0, no adjustment, to 1, the whole.")

    def bind(self, setting: Setting) -> Self:
        if not isinstance(self.scheme, Dependent | Iid):
            raise ValueError("the adjusted percentile interval is for the schemes dependent and iid")
        return super().bind(setting)

    def bound(self, boot: Replicates, p: float) -> Array:
        shrinkage = self.scheme.shrinkage(boot.draw.size, boot.batch.n)
        return boot.percentile(ndtr(ndtri(p) * (self.theta / shrinkage + 1 - self.theta)))


class Studentized(BootstrapInterval, names=("studentized", "bootstrap_t")):
    """The bootstrap-t: each root is divided by the standard error of its own resample."""

    rescales = False
    suits_dependent = True
    may_be_unbounded = True
    se: Choice[Literal["formula", "jackknife", "nested"]] | None = Field(
        default=None,
        description="The standard error; by default the first of these that suits the statistic.",
    )
    inner: Resamples = Field(default=25, description="Resamples per resample; used with se: nested only.")

    def bind(self, setting: Setting) -> Self:
        statistic = setting.statistic
        se = self.se or ("formula" if statistic.standard_error() else "jackknife" if statistic.smooth else "nested")
        if se == "formula" and not statistic.standard_error():
            raise ValueError(f"{statistic.name} has no formula for its standard error; use `se: nested`")
        if self.centre or self.scheme.natural_centre():
            raise ValueError("studentized has a standard error for the statistic only, not for another centre")
        return super(Studentized, self.with_options(se=se)).bind(setting)

    def smallest(self, where: Batch | Setting) -> int:
        formula = where.statistic.standard_error() if self.se == "formula" else None
        return formula.smallest if formula else where.statistic.smallest + 1

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) * {"nested": 2 * self.inner, "jackknife": 60}.get(str(self.se), 2)

    def counts(self, boot: Replicates) -> Columns:
        dropped = total(np.isnan(self._pivots(boot)))
        return boot.counts() | {"dropped": dropped, "zero_se": total(self._resample_errors(boot) == 0)}

    def _pivots(self, boot: Replicates) -> Array:
        """Over a standard error of 0 a root gives an infinite pivot, and no root gives 0.

        Dropping those instead would cut off one tail, and so shorten the interval just where it should be long.
        """

        def compute() -> Array:
            shrinkage = self.scheme.shrinkage(boot.batch.each(boot.draw.size)[:, None], boot.batch.n)
            roots, centre = boot.values - boot.centre[:, None], np.abs(boot.centre[:, None])
            return np.where(np.abs(roots) <= 4 * EPSILON * centre, 0, roots / (shrinkage * self._resample_errors(boot)))

        return boot.batch.once((boot.draw.key, "pivots", self.se, self.inner), compute)

    def bound(self, boot: Replicates, p: float) -> Array:
        batch = boot.batch
        pivots = Ranked(self._pivots(boot))
        if self.se == "nested":
            error = spread(batch.replicates(Draw(Iid(), batch.n, self.resamples)))
        else:
            error = self._error_statistic(batch).compute(batch.sample)
        return np.asarray(boot.estimate - pivots.quantile(1 - p, boot.rule) * error)

    def _error_statistic(self, batch: Batch) -> Statistic:
        formula = batch.statistic.standard_error() if self.se == "formula" else None
        return formula or JackknifeError(of=batch.statistic)

    def _resample_errors(self, boot: Replicates) -> Array:
        if self.se == "nested":
            return nested_errors(boot.batch, boot.draw, self.inner)
        return boot.batch.replicates(boot.draw, self._error_statistic(boot.batch))


def nested_errors(batch: Batch, draw: Draw, inner: int) -> Array:
    """(R, B) standard errors, each from `inner` resamples of one resample."""

    def error(resamples: Batch, _: int) -> Array:
        values = resamples.replicates(Draw(Iid(), resamples.n, inner))
        sd = spread(values)
        return np.where(sd > 4 * EPSILON * np.abs(average(values)), sd, 0)

    return batch.once((draw.key, "nested errors", inner), lambda: batch.nested(draw, error, inner))
