"""Intervals that resample their resamples."""

from typing import Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Resamples
from bootstudy.methods.context import CellContext
from bootstudy.methods.intervals.bootstrap import BootstrapInterval, PercentileType
from bootstudy.methods.replicates import Replicates, nested_errors
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.quantiles import Ranked, fewest_resamples
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid


class DoubleBootstrap(BootstrapInterval):
    """An interval that takes each resample as a sample, which needs the ordinary bootstrap at m = n."""

    full_size_only = True

    def settle(self, context: CellContext) -> Self:
        if self.centre or not self.scheme.traits.is_ordinary:
            raise ValueError(f"{self.name} works with the scheme iid and without a `centre` only")
        return super().settle(context)


class Calibrated(DoubleBootstrap, PercentileType, names=("calibrated", "double_percentile")):
    """The percentile interval, at the levels that a second bootstrap finds to give the nominal ones."""

    inner: Resamples = Field(default=200, description="Resamples per resample.")

    def settle(self, context: CellContext) -> Self:
        fewest = fewest_resamples("b_plus_1", min(self.tail, 1 - self.tail))
        if self.inner < fewest:
            raise ValueError(f"level {self.level:g} needs `inner` to be at least {fewest}")
        return super().settle(context)

    def cost(self, context: CellContext) -> float:
        return super().cost(context) * self.inner

    def bound(self, boot: Replicates, p: float) -> Array:
        def level_needed(resamples: Batch, row: int) -> Array:
            """The least level at which a resample's own percentile bound covers the estimate."""
            inner = resamples.ranked(Draw(Iid(), resamples.n, self.inner))
            return inner.share_below(np.full(len(resamples), boot.centre[row]))

        needed = boot.batch.cached(
            (boot.draw.key, "levels", self.inner),
            lambda: boot.batch.nested(boot.draw, level_needed, self.inner),
        )
        return boot.percentile(Ranked(needed).quantile(p, boot.rule))


class Stabilized(DoubleBootstrap, names=("stabilized", "variance_stabilized")):
    """The bootstrap-t on a scale, found from the data, where the standard error is constant (Tibshirani 1988)."""

    pilot: Resamples = Field(default=100, ge=10, le=2000, description="Resamples that estimate the scale.")
    inner: Resamples = Field(default=25, description="Resamples per pilot resample.")

    def cost(self, context: CellContext) -> float:
        return super().cost(context) * (1 + self.pilot * self.inner / self.resamples) + 200 * self.pilot**2

    def bound(self, boot: Replicates, p: float) -> Array:
        batch = boot.batch
        pilot = Draw(Iid(), batch.n, self.pilot, "stabilize")
        pairs = zip(batch.replicates(pilot), nested_errors(batch, pilot, self.inner), strict=True)
        knots = batch.cached((pilot.key, "knots", self.inner), lambda: [_knots(*pair) for pair in pairs])
        batch.require(np.array([len(u) > 1 for u, _ in knots]), "too few pilot resamples have a standard error")
        quantiles = boot.quantile(1 - p)
        bounds = np.empty(len(batch))
        for row, (u, error) in enumerate(knots):
            bounds[row] = reflect(u, integrate_scale(u, error), boot.estimate[row], boot.centre[row], quantiles[row])
        return bounds


def integrate_scale(u: Array, error: Array) -> Array:
    """The stabilizing transformation at the knots `u`: the integral of 1/error, by trapezoids."""
    return np.concatenate([[0], np.cumsum(np.diff(u) * (1 / error[1:] + 1 / error[:-1]) / 2)])


def reflect(u: Array, g: Array, estimate: float, centre: float, quantile: float) -> float:
    """The basic bound on the stabilized scale, mapped back. The transformation has the values `g` at the knots `u`."""
    root = _line_through(u, g, quantile) - _line_through(u, g, centre)
    return _line_through(g, u, _line_through(u, g, estimate) - root)


def lowess(x: Array, y: Array, span: float = 2 / 3, passes: int = 3) -> Array:
    """Cleveland's (1979) robust local linear smooth at each of the distinct, ascending `x`."""
    offset = x - x[:, None]
    neighbours = max(2, int(span * len(x) + 1e-7))
    reach = np.sort(np.abs(offset), axis=-1)[:, neighbours - 1 : neighbours]
    nearness = np.clip(1 - (np.abs(offset) / reach) ** 3, 0, None) ** 3
    robustness = np.ones(len(x))
    for _ in range(passes + 1):
        weights = nearness * robustness
        weights /= np.where(weights.any(axis=-1), total(weights), 1)[:, None]
        middle = total(weights * offset)
        deviation = offset - middle[:, None]
        variance = total(weights * deviation**2)
        slope = total(weights * deviation * y) / np.where(variance > (1e-3 * np.ptp(x)) ** 2, variance, np.inf)
        fitted = np.where(weights.any(axis=-1), total(weights * y) - slope * middle, y)
        residual = np.abs(y - fitted)
        limit = 6 * np.median(residual)
        if limit <= max(1e-7 * residual.mean(), 1e-12):
            break
        robustness = np.clip(1 - (residual / limit) ** 2, 0, None) ** 2
    return fitted


def _knots(estimates: Array, errors: Array) -> tuple[Array, Array]:
    """The distinct pilot estimates, and the smoothed standard error at each."""
    usable = np.isfinite(estimates) & (errors > 0)
    order = np.argsort(estimates[usable], kind="stable")
    estimates = estimates[usable][order]
    log_errors = np.log(errors[usable][order])
    if not len(estimates) or estimates[0] == estimates[-1]:
        return estimates[:1], errors[:1]
    is_new = np.diff(estimates, prepend=-np.inf) > 1e-10 * np.ptp(estimates)
    group = np.cumsum(is_new) - 1
    u = estimates[is_new]
    return u, np.exp(lowess(u, np.bincount(group, log_errors) / np.bincount(group)))


def _line_through(x: Array, y: Array, at: float) -> float:
    """Linear interpolation that extends the outermost segments."""
    j = min(max(int(np.searchsorted(x, at)), 1), len(x) - 1)
    return float(y[j - 1] + (at - x[j - 1]) * (y[j] - y[j - 1]) / (x[j] - x[j - 1]))
