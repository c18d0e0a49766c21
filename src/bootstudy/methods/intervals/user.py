"""Users' functions as m-rules, intervals and candidate models."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from bootstudy.engine.arrays import Array, Number
from bootstudy.methods.base import Columns
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.resampling import Resampling, SizeRule
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.textbook_models import Fit, Model
from bootstudy.user_code.function import UserComponent, global_generators


def _each_sample(batch: Batch, purpose: str) -> Iterator[tuple[int, Array, Generator]]:
    """Each row, with a copy of its sample and a generator that no other method draws from."""
    streams = batch.streams.derive(purpose)
    with global_generators() as seed:
        for row, sample in enumerate(batch.sample):
            seed(rng := streams.generator(row))
            yield row, sample.T.copy(), rng


class UserRule(UserComponent, SizeRule):
    """`f(x)` returns m. It may also ask for `rng`."""

    offers = ("rng", "n")
    suits_tests = True

    def choose(self, batch: Batch, method: Resampling) -> Array:
        wants_sample = self.function.required(besides=self.offers)
        samples = _each_sample(batch, "user's m")
        m = np.floor([float(self.function(*[x] * bool(wants_sample), rng=rng, n=batch.n)) for _, x, rng in samples])
        low, high = method.smallest(batch), method.scheme.largest(batch.n)
        batch.require((low <= m) & (m <= high), f"{self.name} chose an m outside {low} to {high}")
        return np.asarray(m)


class UserInterval(UserComponent, BootstrapInterval):
    """`f(x, level)` returns the two limits. It may also ask for `estimate`, `replicates`, `roots`, `m` and `rng`."""

    offers = ("level", "estimate", "replicates", "roots", "m", "rng")

    @property
    def reads_quantiles(self) -> bool:
        return False

    def apply(self, batch: Batch) -> Columns:
        estimate, wanted = self.centres(batch)[0], self.function.parameters
        offered: dict[str, Any] = {"estimate": estimate}
        counts: Columns = {}
        if {"replicates", "roots", "m"} & set(wanted):
            boot = self.bootstrap(batch)
            counts = boot.counts()
            offered |= {"replicates": _defined(boot.values), "roots": _defined(boot.roots), "m": counts["m"]}
        wants_sample = self.function.required(besides=self.offers)
        limits = np.empty((len(batch), 2))
        for row, x, rng in _each_sample(batch, "user's interval"):
            own = {name: values[row] for name, values in offered.items()}
            # A one-sided bound is one end of the two-sided interval with the same tail.
            lower, upper = self.function(*[x] * bool(wants_sample), level=round(1 - 2 * self.tail, 12), rng=rng, **own)
            limits[row] = lower, upper
        found: dict[str, Any] = {name: limits[:, int(name == "upper")] for name in self.bounds}
        return {"estimate": estimate, **self.limits(batch, found), **counts}


def _defined(values: Array) -> list[Array]:
    return [row[~np.isnan(row)] for row in values]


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
