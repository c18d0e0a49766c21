"""A user's function as a distribution."""

from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.arrays import Array
from bootstudy.user_code.calling import global_generators
from bootstudy.user_code.function import UserComponent


class UserSampler(UserComponent, Distribution):
    """`f(rng, n)` returns n values, or n rows of several columns."""

    offers = ("rng", "n", "size")

    @property
    def one_at_a_time(self) -> bool:
        return True

    def stream_identity(self) -> Any:
        return self.name  # so that editing the function does not also change the random numbers it is given

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        with global_generators() as seed:
            seed(rng)
            return np.stack([self._one(rng, n) for _ in range(count)])

    def _one(self, rng: np.random.Generator, n: int) -> Array:
        if self.function.required(besides=self.offers):
            result = self.function.function(rng, n, **self.function.options)
        else:
            result = self.function(rng=rng, n=n, size=n)
        sample = np.array(result, dtype=float)
        if sample.ndim not in (1, 2) or len(sample) != n:
            raise ValueError(f"a sampler must return n values or n rows; for n = {n} the shape was {sample.shape}")
        return sample.T if sample.size > n else sample.ravel()


class OwnLaw:
    """A sampler from any object with SciPy's `rvs`, such as a subclass of one of its distributions."""

    def __init__(self, law: Any) -> None:
        self.law, self.__name__ = law, type(getattr(law, "dist", law)).__name__

    def __call__(self, rng: np.random.Generator, n: int) -> Any:
        return self.law.rvs(size=n, random_state=rng)
