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
from bootstudy.user_code.source import Arguments, Replications

# Blocks of one length that may overlap, disjoint ones of one length, and ones of random length.
Blocks = Literal["overlapping", "disjoint", "geometric"]
# So many small autocorrelations in a row show that the dependence has ended: Politis and White's K.
QUIET_RUN = 5


class BlockLength(Component, family="block"):
    """Chooses the block length for each sample. Only the mean of geometric lengths need not be whole."""

    # Whether a rule chooses the length from the data.
    is_chosen: ClassVar[bool] = True

    def bind(self, n: int, blocks: Blocks) -> "BlockLength":
        """The length or rule as it is used on series of n rows. `ValueError` if it cannot work there."""
        return self

    @abstractmethod
    def choose(self, batch: Batch, blocks: Blocks) -> Array:
        """The (R,) lengths for this kind of blocks. Callers use `lengths`, which caches them."""

    def lengths(self, batch: Batch, blocks: Blocks) -> Array:
        """The (R,) lengths as they were chosen, which need not be whole."""
        return batch.cached((self, blocks), lambda: self.choose(batch, blocks))

    def whole(self, batch: Batch, blocks: Blocks) -> Array:
        """The (R,) lengths, rounded to the nearest whole number of rows, and at least 1."""
        return np.maximum(np.floor(self.lengths(batch, blocks) + 0.5), 1).astype(np.int64)


class Blocking(NamedTuple):
    """How a series is cut into blocks."""

    length: BlockLength
    blocks: Blocks

    def whole_lengths(self, batch: Batch) -> Array:
        """The (R,) lengths, rounded to whole rows."""
        return self.length.whole(batch, self.blocks)


class FixedLength(BlockLength):
    """A number, or an expression in n."""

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
            stated = f"block = {self.size.text}"
            if self.size.uses_n:
                stated += f" is {length:.6g}"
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
        """The (R,) best lengths, and 1 for a constant series.

        A coefficient is a mean of its scores, so their series counts. Otherwise the longest length of any column does.
        """
        if batch.sample.ndim > 2 and batch.statistic.regression:
            columns = [batch.regression.influence * batch.regression.residuals]
        else:
            columns = list(batch.sample.reshape(len(batch), -1, batch.rows).swapaxes(0, 1))
        factor = 1.5 if blocks == "overlapping" else 1  # disjoint blocks vary as geometric ones do (Nordman 2009)
        longest = np.fmax.reduce([self.optimum(np.ascontiguousarray(x), factor) for x in columns])
        if blocks != "geometric":
            longest = np.ceil(longest)
        return np.asarray(np.nan_to_num(longest, nan=1))

    def optimum(self, x: Array, factor: float) -> Array:
        """The (R,) lengths (factor n (G/g)^2)^(1/3) for (R, n) series, within their limit. NaN for a constant one."""
        n = x.shape[-1]
        max_lag = math.ceil(math.sqrt(n)) + QUIET_RUN
        covariances, last_lags = self._covariances(x, max_lag)
        lags = np.arange(1, max_lag + 1)
        flat_top = np.clip(2 * (1 - lags / last_lags[:, None]), 0, 1)
        weighted = flat_top * covariances[:, 1:]
        slope = 2 * total(lags * weighted)  # G
        spectrum = covariances[:, 0] + 2 * total(weighted)  # g
        length = (factor * n * (slope / spectrum) ** 2) ** (1 / 3)
        max_length = math.ceil(min(3 * math.sqrt(n), n / 3))
        return np.asarray(np.minimum(length, max_length))

    def _covariances(self, x: Array, max_lag: int) -> tuple[Array, Array]:
        """The (R, max_lag + 1) autocovariances, up to a factor, and the (R,) lags at which their weights reach 0."""
        n = x.shape[-1]
        if self.variant != "authors":
            covariances = autocovariances(x, max_lag)
            correlations = ratio(covariances, covariances[:, :1])
            return covariances, np.minimum(2 * self._end_of_dependence(correlations, n), max_lag)

        products, squares = _lagged_sums(x, max_lag)
        correlations = ratio(products, np.sqrt(squares * squares[:, :1]))
        last_lags = np.minimum(2 * self._end_of_dependence(correlations, n), max_lag)
        covariances = np.zeros((len(x), max_lag + 1))
        for last_lag in np.unique(last_lags).tolist():
            alike = last_lags == last_lag
            covariances[alike, : last_lag + 1] = _lagged_sums(x[alike], last_lag)[0]
        return covariances, last_lags

    def _end_of_dependence(self, correlations: Array, n: int) -> Array:
        """The (R,) first lags of the first run of small correlations, or else the last lags with a large one.

        The variant footnote takes the lag before the run, which must then start at lag 2 or later.
        """
        is_large = np.abs(correlations[:, 1:]) >= 2 * math.sqrt(math.log10(n) / n)
        searched = is_large[:, 1:] if self.variant == "footnote" else is_large
        starts_run = ~np.lib.stride_tricks.sliding_window_view(searched, QUIET_RUN, axis=-1).any(axis=-1)
        last_large = is_large.shape[1] - is_large[:, ::-1].argmax(axis=-1)
        return np.asarray(np.where(starts_run.any(axis=-1), 1 + starts_run.argmax(axis=-1), last_large))


def _lagged_sums(x: Array, max_lag: int) -> tuple[Array, Array]:
    """The (R, max_lag + 1) sums of products at each lag, and the sums of squares of the lagged values.

    They are over the rows that all lags have, and about the mean of each lag's own values.
    """

    def centred(lag: int) -> Array:
        values = x[:, max_lag - lag : x.shape[-1] - lag]
        return np.asarray(values - values.mean(axis=-1, keepdims=True))

    present = centred(0)
    squares = [total(present * present)]
    products = [squares[0]]
    for lag in range(1, max_lag + 1):
        lagged = centred(lag)
        products.append(total(present * lagged))
        squares.append(total(lagged * lagged))
    return np.array(products).T, np.array(squares).T


class UserLength(UserComponent, BlockLength):
    """`f(x)` returns the length, and may ask for `n` and `rng`."""

    offers = ("n", "rng")

    def choose(self, batch: Batch, blocks: Blocks) -> Array:
        layout = batch.layout.select(batch.reads)
        convention = CallConvention.plan(self, layout, layout.all_positions)
        keywords = self.function.keywords({"n": batch.n})

        def arguments(row: int) -> Arguments:
            positional, named = convention.arguments(batch.sample[row])
            return positional, keywords | named

        keys = batch.streams.derive("user's block length").keys.tolist()
        with self.function.replicated(Replications(arguments, keys, [-1] * len(batch)), float) as call:
            lengths = np.array([call(row) for row in range(len(batch))])
        if blocks != "geometric":
            lengths = np.floor(lengths.round(9))
        batch.require((lengths >= 1) & (lengths <= batch.n / 2), "the block length is not from 1 to n/2")
        return lengths
