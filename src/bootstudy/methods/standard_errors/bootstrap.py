"""Estimates of standard error, bias and mean squared error (Santana 2009, sections 2.4 and 4.3)."""

from typing import Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Resamples
from bootstudy.engine.arrays import Array, average, spread
from bootstudy.methods.base import Columns, Setting, StandardError
from bootstudy.methods.intervals.bootstrap import nested_errors
from bootstudy.methods.resampling import Resampling, SizeRule
from bootstudy.methods.sizes.comparing import CheungLee, exact_quantile_variance
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.schemes import Iid
from bootstudy.statistics.order import Median, Quantile


def _columns(batch: Batch, error: Array, bias: Array) -> Columns:
    batch.require(np.isfinite(error), "the standard error is undefined")
    return {"estimate": batch.estimate, "standard_error": error, "bias": bias, "mse": error**2 + bias**2}


class Corrected(Resampling, StandardError, names=("corrected", "bootstrap")):
    """The standard deviation and bias of the replicates, rescaled from m to n."""

    def apply(self, batch: Batch) -> Columns:
        boot = self.bootstrap(batch)
        counts, scale = boot.counts(), boot.scale if self.rescales else 1
        own = self.scheme.natural_centre()
        plug_in = own.estimate(batch) if own else self.scheme.parameter(batch)
        plug_in = batch.statistic.plug_in(batch.sample) if plug_in is None else plug_in
        columns = _columns(batch, scale * boot.sd, scale * (boot.mean - plug_in))
        return columns | counts | self.fitted_rate(batch) | ({"estimate": plug_in} if own else {})


class Naive(Corrected, names=("naive",)):
    """The same without rescaling: right for a sample of size m, and so too large."""

    rescales = False


class Traditional(Corrected, names=("traditional",)):
    """The ordinary bootstrap, with m = n."""

    full_size_only = True


class Double(Traditional, names=("double",)):
    """The ordinary bootstrap, with the standard error of its standard error from a second level."""

    inner: Resamples = Field(default=200, description="Resamples per resample.")

    def bind(self, setting: Setting) -> Self:
        if not isinstance(self.scheme, Iid):
            raise ValueError("the double bootstrap works with the scheme iid only")
        return super().bind(setting)

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) * self.inner

    def apply(self, batch: Batch) -> Columns:
        errors = nested_errors(batch, self.draw(batch, batch.n), self.inner)
        return super().apply(batch) | {"se_of_se": spread(errors)}


class Jackknife(StandardError, names=("jackknife",)):
    """From the n estimates that each leave one observation out."""

    def bind(self, setting: Setting) -> Self:
        if setting.n <= setting.statistic.smallest:
            raise ValueError(f"the jackknife of {setting.statistic.name} needs n above {setting.statistic.smallest}")
        return self

    def caution(self, setting: Setting) -> str | None:
        if isinstance(setting.statistic, Quantile | Median):
            return "the jackknife standard error of a quantile is inconsistent; use the bootstrap"
        return None

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) + setting.n**2 * setting.statistic.cost * (setting.statistic.cost > 10)

    def apply(self, batch: Batch) -> Columns:
        values, n = batch.statistic.jackknife(batch.sample), batch.n
        batch.require(np.isfinite(values).all(axis=-1), "the statistic is undefined in the jackknife")
        bias = (n - 1) * average(values - batch.estimate[:, None])
        return _columns(batch, spread(values) * (n - 1) / np.sqrt(n), bias)


class ExactQuantile(Resampling, StandardError, names=("cheung_lee",)):
    """For a quantile: the exact m-out-of-n bootstrap, which needs no resamples (Cheung and Lee 2005)."""

    rescales = False
    m: SizeRule = Field(default=CheungLee(), description="A size, arithmetic in n, or a rule.")

    def bind(self, setting: Setting) -> Self:
        if not isinstance(setting.statistic, Quantile | Median) or not isinstance(self.scheme, Iid):
            raise ValueError("cheung_lee is for a quantile or the median, under the scheme iid")
        return super().bind(setting)

    def apply(self, batch: Batch) -> Columns:
        assert isinstance(batch.statistic, Quantile | Median)
        m, variance = batch.each(self.chosen_size(batch)), np.empty(len(batch))
        for size in np.unique(m):
            variance[m == size] = exact_quantile_variance(batch.sample[m == size], batch.statistic.p, size)
        return {"estimate": batch.estimate, "standard_error": np.sqrt(m / batch.n * variance), "m": m}
