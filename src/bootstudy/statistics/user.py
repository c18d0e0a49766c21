"""A user's function as a statistic."""

from typing import Any

import numpy as np

from bootstudy.engine.arrays import Array
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.function import UserComponent


class UserStatistic(UserComponent, Statistic):
    """`f(x)` or `f(x, axis)`. Several columns arrive as `f(x, y)`, or as one (n, c) array in `f(x)`."""

    columns = None
    cost = 60
    offers = ("axis",)

    def compute(self, x: Array) -> Array:
        return self._on_resamples(x.copy())  # the function may sort or overwrite what it is given

    def _on_resamples(self, x: Array) -> Array:
        if "axis" in self.function.parameters and (x.ndim == 2 or self._takes_columns):
            return _numbers(self.function(*self._arguments(x), axis=-1), len(x))
        return self._one_by_one(x)

    def on_chunks(self, chunks: Any, shape: tuple[int, int]) -> Array:
        out = np.empty(shape)
        for row, part, values in chunks:  # these are scratch already, so the copy is spared
            out[row, part] = self._on_resamples(values)
        return out

    @property
    def expected_columns(self) -> int | None:
        return len(self.function.required(besides=self.offers)) if self._takes_columns else None

    def check(self, sample: Array) -> None:
        wanted = self.function.required(besides=self.offers)
        columns = sample.shape[1] if sample.ndim > 2 else 1
        if len(wanted) > 1 and len(wanted) != columns:
            raise ValueError(
                f"{self.name} takes {', '.join(wanted)} but the sample has {columns} column(s); "
                "give its other parameters as options"
            )
        try:
            together, again, apart = (
                self.compute(sample),
                self.compute(sample),
                self._one_by_one(sample.copy()),
            )
        except (Exception, SystemExit):
            return  # the run counts failures and gives their reasons
        if not np.array_equal(together, again, equal_nan=True):
            raise ValueError(f"{self.name} gives two values for one sample; a statistic must not be random")
        if not np.allclose(together, apart, rtol=1e-6, atol=1e-9 * np.abs(sample).max(), equal_nan=True):
            raise ValueError(
                f"{self.name} gives other values for a stack of samples than for each alone; "
                "pass `axis` to every reduction in it, or drop the parameter"
            )

    @property
    def _takes_columns(self) -> bool:
        return len(self.function.required(besides=self.offers)) > 1

    def _arguments(self, x: Array) -> list[Array]:
        if x.ndim == 2:
            return [x]
        return list(x.swapaxes(0, 1)) if self._takes_columns else [x.swapaxes(1, 2)]

    def _one_by_one(self, x: Array) -> Array:
        return _numbers([self.function(*one, axis=0) for one in zip(*self._arguments(x), strict=True)], len(x))


def _numbers(result: Any, count: int) -> Array:
    values = np.asarray(result)
    if values.size != count or values.dtype.kind not in "biuf":
        raise TypeError("a statistic must return one real number per sample")
    return values.reshape(count).astype(float)
