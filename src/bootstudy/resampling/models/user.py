"""A user's class as a candidate model."""

from typing import Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.models.base import CandidateModel, Fit
from bootstudy.user_code.function import UserComponent


class UserModel(UserComponent, CandidateModel):
    """A class with two static methods: `fit(x)` returns the free parameters, and `law(*parameters)` the frozen
    `scipy.stats` distribution that has them. `law` is given arrays, as SciPy allows.
    """

    positive_data = False

    @property
    def is_released(self) -> bool:
        """A model is never handed columns, so it does not bring the first release's way of choosing them."""
        return False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not all(callable(getattr(self.function.function, name, None)) for name in ("fit", "law")):
            raise ValueError("a model is a class in Python with the static methods fit(x) and law(*parameters)")
        return self

    def unused_options(self) -> dict[str, str]:
        return dict.fromkeys(self.function.options, "a model's class is never instantiated")

    def estimate(self, x: Array) -> Fit:
        fits = [self.function.use(_fit, row.copy()) for row in x]
        theta = np.array(fits, dtype=float).reshape(len(x), -1).T
        return Fit(theta, self._ask_distribution(theta[..., None], "logpdf", x).sum(axis=-1))

    def cdf(self, x: Array, theta: Array) -> Array:
        return self._ask_distribution(theta, "cdf", x)

    def quantile(self, p: Number, theta: Array) -> Array:
        return self._ask_distribution(theta, "ppf", p)

    def expectation(self, theta: Array) -> Array:
        return self._ask_distribution(theta, "mean")

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return self._ask_distribution(theta, "rvs", size=shape, random_state=rng)

    def _ask_distribution(self, theta: Array, method: str, *arguments: Any, **keywords: Any) -> Array:
        """The result of one method of the SciPy distribution that the user's `law` gives for `theta`."""
        return np.asarray(self.function.use(_call_distribution, theta, method, *arguments, **keywords))


def _fit(family: Any, sample: Array) -> Any:
    return family.fit(sample)


def _call_distribution(family: Any, theta: Array, method: str, *arguments: Any, **keywords: Any) -> Any:
    return getattr(family.law(*theta), method)(*arguments, **keywords)
