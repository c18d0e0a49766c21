"""The length of the blocks in which a series is resampled."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Choice, Expression, may_be_expression
from bootstudy.expressions.formula import Formula
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.autoregression import autocovariances
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.means import ratio
from bootstudy.user_code.arguments import CallConvention
from bootstudy.user_code.function import UserComponent

# Blocks of one length that may overlap, disjoint ones of one length, and ones of random length.
Blocks = Literal["overlapping", "disjoint", "geometric"]
QUIET_RUN = 5


class BlockLength(Component, family="block"):
    """Chooses the block length for each sample. Only the mean of geometric lengths need not be whole."""

    is_chosen: ClassVar[bool] = True

    def bind(self, n: int, blocks: Blocks) -> "BlockLength":
        return self

    @abstractmethod
    def choose(self, batch: Batch, blocks: Blocks) -> Array: ...

    def of(self, batch: Batch, blocks: Blocks) -> Array:
        return batch.cached((self, blocks), lambda: self.choose(batch, blocks))

    def whole(self, batch: Batch, blocks: Blocks) -> Array:
        return np.maximum(np.floor(self.of(batch, blocks) + 0.5), 1).astype(np.int64)


class Blocking(NamedTuple):
    """How a series is cut into blocks."""

    length: BlockLength
    blocks: Blocks

    def whole_lengths(self, batch: Batch) -> Array:
        """The (R,) lengths, rounded to whole rows."""
        return self.length.whole(batch, self.blocks)


class FixedLength(BlockLength):
    """A number, or arithmetic in n."""

    is_chosen = False
    size: Expression

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        return {"size": name} if may_be_expression(name) else None

    @property
    def name(self) -> str:
        return self.size.text

    def definition(self, *, defaults: bool = False) -> Any:
        return super().definition()["size"]

    def bind(self, n: int, blocks: Blocks) -> BlockLength:
        length = self.size(n) if blocks == "geometric" else self.size.floor(n)
        if not 1 <= length <= n / 2:
            stated = f"block = {self.size.text}" + f" is {length:.6g}" * self.size.uses_n
            raise ValueError(f"{stated}, and must be from 1 to {n // 2}, so that the series has two blocks")
        return FixedLength(size=Formula.parse(f"{length:.15g}"))

    def choose(self, batch: Batch, blocks: Blocks) -> Array:
        return np.full(len(batch), self.size(batch.n))


class PolitisWhite(BlockLength, names=("politis_white",)):
    """The length that is best for the variance of a mean (Politis and White 2004; Patton, Politis and White 2009)."""

    variant: Choice[Literal["full_sample", "authors", "footnote"]] = Field(
        default="full_sample", description="How the autocovariances and their last lag are estimated."
    )

    def bind(self, n: int, blocks: Blocks) -> BlockLength:
        if n < 16:
            raise ValueError("politis_white needs n of at least 16; give the `block`")
        return self

    def choose(self, batch: Batch, blocks: Blocks) -> Array:
        """A coefficient is a mean of its scores. Of several columns otherwise, the longest length counts."""
        if batch.sample.ndim > 2 and batch.statistic.regression:
            columns = [batch.regression.influence * batch.regression.residuals]
        else:
            columns = list(batch.sample.reshape(len(batch), -1, batch.rows).swapaxes(0, 1))
        factor = 1.5 if blocks == "overlapping" else 1  # disjoint blocks vary as geometric ones do (Nordman 2009)
        longest = np.fmax.reduce([self.optimum(np.ascontiguousarray(x), factor) for x in columns])
        return np.asarray(np.nan_to_num(longest if blocks == "geometric" else np.ceil(longest), nan=1))

    def optimum(self, x: Array, factor: float) -> Array:
        """(factor n (G/g)^2)^(1/3), within its limit. NaN for a constant series."""
        n = x.shape[-1]
        most = math.ceil(math.sqrt(n)) + QUIET_RUN
        if self.variant == "authors":
            last = np.minimum(2 * self._end(_lagged(x, most, correlations=True), n), most)
            covariances = np.zeros((len(x), most + 1))
            for own in np.unique(last).tolist():
                covariances[last == own, : own + 1] = _lagged(x[last == own], own, correlations=False)
        else:
            covariances = autocovariances(x, most)
            last = np.minimum(2 * self._end(ratio(covariances, covariances[:, :1]), n), most)
        lags = np.arange(1, most + 1)
        weighted = np.clip(2 * (1 - lags / last[:, None]), 0, 1) * covariances[:, 1:]
        slope, spectrum = 2 * total(lags * weighted), covariances[:, 0] + 2 * total(weighted)
        length = (factor * n * (slope / spectrum) ** 2) ** (1 / 3)
        return np.asarray(np.minimum(length, math.ceil(min(3 * math.sqrt(n), n / 3))))

    def _end(self, correlations: Array, n: int) -> Array:
        """The first lag of the first run of small correlations, or else the last lag with a large one."""
        skipped = self.variant == "footnote"
        loud = np.abs(correlations[:, 1:]) >= 2 * math.sqrt(math.log10(n) / n)
        quiet = ~np.lib.stride_tricks.sliding_window_view(loud[:, int(skipped) :], QUIET_RUN, axis=-1).any(axis=-1)
        last_loud = loud.shape[1] - loud[:, ::-1].argmax(axis=-1)
        return np.asarray(np.where(quiet.any(axis=-1), 1 + quiet.argmax(axis=-1), last_loud))


def _lagged(x: Array, lags: int, *, correlations: bool) -> Array:
    """The sums of products at each lag, over the rows that all lags have, and about each part's own mean."""
    parts = (x[:, lags - k : x.shape[-1] - k] for k in range(lags + 1))
    centred = (part - part.mean(axis=-1, keepdims=True) for part in parts)
    now = next(centred)
    sums = np.array([[total(now * now)] * 2, *([total(now * d), total(d * d)] for d in centred)])
    return np.asarray((ratio(sums[:, 0], np.sqrt(sums[:, 1] * sums[0, 1])) if correlations else sums[:, 0]).T)


class UserLength(UserComponent, BlockLength):
    """`f(x)` returns the length, and may ask for `n`."""

    offers = ("n",)

    def choose(self, batch: Batch, blocks: Blocks) -> Array:
        layout = batch.layout.select(batch.reads)
        handover = CallConvention.plan(self, layout, layout.all_positions)
        lengths = np.array(
            [float(self.function.call_on_sample(handover.arguments(x), n=batch.n)) for x in batch.sample]
        )
        lengths = lengths if blocks == "geometric" else np.floor(lengths.round(9))
        batch.require((lengths >= 1) & (lengths <= batch.n / 2), "the block length is not from 1 to n/2")
        return lengths
