"""Resampling a series through an autoregression fitted to it."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bootstudy.components.options import Expression
from bootstudy.engine.indices import Indices
from bootstudy.errors import OptionError
from bootstudy.numerics.arrays import Array, Chunk, Number
from bootstudy.numerics.autoregression import autocovariances, burn_in, yule_walker
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.populations import offsets_from
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.traits import SchemeTraits

MAX_ORDER = 100
# The long resample has so many times n values, and so adds a hundredth to the variance of a root.
LONGER = 100


class Sieve(ResampleScheme, names=("sieve",)):
    """Fit an autoregression by Yule and Walker's equations, and run it on resampled residuals (Bühlmann 1997)."""

    order: Expression | None = Field(default=None, description="Arithmetic in n; by default the best by AIC.")

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(cost=15, keeps_dependence=True, reuses_observations=False, chooses=("ar_order",))

    def bind(self, context: SchemeContext) -> Scheme:
        super().bind(context)
        if context.reads.width > 1 or context.reads.levels_of(0):
            raise ValueError(f"the scheme sieve fits one column, and {context.statistic.name} reads more; use blocks")
        n, most = context.units.n, min(context.units.n // 2, MAX_ORDER)
        if self.order is None:
            context.assume(
                f"At n = {n}, the scheme sieve takes the order from 0 to {self._highest(n)} with the least AIC."
            )
        elif not 0 <= self._highest(n) <= most:
            raise OptionError("order", f"the order is {self._highest(n)}, and must be from 0 to {most}")
        if not context.statistic.traits.is_mean:
            context.assume(
                f"Under the scheme sieve, roots are measured from {context.statistic.name} of the fitted series."
            )
        return self

    def _highest(self, n: int) -> int:
        return min(math.floor(10 * math.log10(n)), n // 2) if self.order is None else self.order.floor(n)

    def fit(self, batch: Batch) -> tuple[Array, Array]:
        """Each sample's order, and its coefficients, which end in zeros."""

        def compute() -> tuple[Array, Array]:
            fits, variances = yule_walker(autocovariances(batch.sample, self._highest(batch.n)))
            orders = aic(variances, batch.n).argmin(axis=-1) if self.order is None else batch.each(len(fits[0]) - 1)
            return orders, np.nan_to_num(fits[np.arange(len(batch)), orders])  # a constant series has none

        return batch.cached((self, "fit"), compute)

    def choices(self, batch: Batch) -> dict[str, Array]:
        return {"ar_order": self.fit(batch)[0]}

    def offset(self, batch: Batch, size: Array | int) -> Number:
        """The fitted series has the sample's mean, but not its other values. Those come from one long resample."""

        def compute() -> Array:
            draw = Draw(self, min(LONGER * batch.n, max(4_000_000, 4 * batch.n)), 1, "fitted series")
            return offsets_from((one for *_, one in self.resamples(batch, draw)), batch, self)

        return 0.0 if batch.statistic.traits.is_mean else batch.cached((self, "offset"), compute)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        from bootstudy.numerics import recursions  # not at the top, since it loads Numba

        streams, sizes = batch.streams.derive(f"{draw.purpose} by sieve", draw.size), batch.each(draw.size)
        for row, (x, order, fitted) in enumerate(zip(batch.sample, *self.fit(batch), strict=True)):
            ar = fitted[:order].copy()
            residuals, lead = np.convolve(x - x.mean(), [1, *-ar], "valid"), burn_in(ar)
            steps = sizes[row : row + 1] + lead
            indices = Indices(len(residuals), streams.keys[row : row + 1], steps, steps, draw.count)
            for _, part, values in indices.gather((residuals - residuals.mean())[None]):
                values = np.ascontiguousarray(values)
                recursions.arma(ar, np.zeros(order), np.zeros((len(values), order + 1)), values)
                yield row, part, x.mean() + values[:, lead:]


def aic(variances: Array, n: int) -> Array:
    """From the variances of the innovations at the orders 0, 1, ..."""
    return np.asarray(n * np.log(variances) + 2 * np.arange(variances.shape[-1]))
