"""A user's class as a candidate model."""

from typing import Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from bootstudy.engine.arrays import Array, Number
from bootstudy.resampling.models import Fit, Model
from bootstudy.user_code.function import UserComponent


class UserModel(UserComponent, Model):
    """A class with two static methods: `fit(x)` returns the free parameters, and `law(*parameters)` the frozen
    `scipy.stats` distribution that has them. `law` is given arrays, as SciPy allows.
    """

    positive_data = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not all(callable(getattr(self.function.function, name, None)) for name in ("fit", "law")):
            raise ValueError("a model is a class with the static methods fit(x) and law(*parameters)")
        return self

    def idle_options(self) -> dict[str, str]:
        return dict.fromkeys(self.function.options, "a model's class is never instantiated")

    def estimate(self, x: Array) -> Fit:
        family: Any = self.function.function
        theta = np.array([family.fit(row.copy()) for row in x], dtype=float).reshape(len(x), -1).T
        return Fit(theta, self._law(theta[..., None]).logpdf(x).sum(axis=-1))

    def cdf(self, x: Array, theta: Array) -> Array:
        return np.asarray(self._law(theta).cdf(x))

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.asarray(self._law(theta).ppf(p))

    def expectation(self, theta: Array) -> Array:
        return np.asarray(self._law(theta).mean())

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return np.asarray(self._law(theta).rvs(size=shape, random_state=rng))

    def _law(self, theta: Array) -> Any:
        family: Any = self.function.function
        return family.law(*theta)
