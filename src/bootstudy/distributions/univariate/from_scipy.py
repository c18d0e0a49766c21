"""The bridge to `scipy.stats`: true values of the textbook distributions, and SciPy's own by name."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy.special import ndtr

from bootstudy.components.options import Real
from bootstudy.distributions.base import SLIVER, Distribution
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array
from bootstudy.statistics.rates import growth
from bootstudy.user_code.patience import TooSlow, within

MOST_TERMS = 1_000_000


class Law(Distribution):
    """A distribution whose true values SciPy knows. `scipy.stats` is slow to import, so only they need it."""

    @abstractmethod
    def scipy(self) -> tuple[str, dict[str, float]]:
        """Its name and parameters in `scipy.stats`."""

    @property
    def frozen(self) -> Any:
        name, parameters = self.scipy()
        return _freeze(name, tuple(parameters.items()))

    @property
    def discrete(self) -> bool:
        return hasattr(self.frozen.dist, "pmf")

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        name, parameters = self.scipy()
        return np.asarray(_family(name).rvs(**parameters, size=(count, n), random_state=rng))

    @classmethod
    def varies_by_row(cls, option: str) -> bool:
        return True

    def is_possible(self) -> Array | bool:
        """Where arrays of parameters, each within its own bounds, suit one another."""
        return True

    def expectation(self) -> float:
        return self._summary("m") if self._has_moment(1) else math.inf

    def moment(self, order: int) -> float:
        if not self._has_moment(order):
            return math.inf
        variance = self._summary("v")
        if order == 2 or variance == 0:
            return variance
        standardized = self._summary("s") if order == 3 else self._summary("k") + 3
        return float(standardized * variance ** (order / 2))

    def cdf(self, x: float) -> float:
        return float(self.frozen.cdf(x))

    def quantile(self, p: float) -> float:
        if p in (0, 1):
            return float(self.frozen.support()[int(p)])
        if self.discrete and self.sums_its_terms and self.cdf(self.quantile(0) + MOST_TERMS) < p:
            raise ValueError(f"the {p:g} quantile of {self.name} lies beyond {MOST_TERMS:,}, too far for SciPy to sum")
        return float(np.mean(self.frozen.ppf([p - SLIVER, p + SLIVER] if self.discrete else p)))

    def at_normal_scores(self, z: Array) -> Array:
        values, low = np.empty(z.shape), z < 0  # each tail from its own end, to keep its digits
        values[low], values[~low] = self.frozen.ppf(ndtr(z[low])), self.frozen.isf(ndtr(-z[~low]))
        return values

    def is_regular_at(self, p: float) -> bool:
        spread = self.quantile(p + min(p, 1 - p) / 2) - self.quantile(p - min(p, 1 - p) / 2)
        with np.errstate(all="ignore"):
            heights = self.frozen.pdf(self.quantile(p) + 1e-4 * spread * np.arange(-1, 2)) * spread / min(p, 1 - p)
        return bool(0.1 < heights.min() < 10 and heights.max() < 1.01 * heights.min())

    @property
    def sums_its_terms(self) -> bool:
        """Whether SciPy finds the distribution function by adding up every probability from the lower end."""
        return "_cdf" not in vars(type(self.frozen.dist)) and math.isfinite(self.quantile(0))

    def _has_moment(self, order: int) -> bool:
        return order < self.tail_index()

    def _summary(self, letter: str) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                return float(self.frozen.stats(letter))
            except Warning:  # an integral that does not converge gives a finite but meaningless number
                return math.nan


# The tail indices of the discrete laws with a power tail, whose far quantiles SciPy cannot reach.
_DISCRETE_TAILS: dict[str, Callable[[dict[str, float]], float]] = {
    "zipf": lambda parameters: parameters["a"] - 1,
    "yulesimon": lambda parameters: parameters["alpha"],
    "betanbinom": lambda parameters: parameters["a"],
}


class FromScipy(Law):
    """Any distribution of `scipy.stats`, with SciPy's parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    location_option = "loc"

    law: str

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        law = name.lower().removeprefix("scipy.").removeprefix("stats.")
        return {"law": law} if law in scipy_names() else None

    @staticmethod
    def parameters_of(law: str) -> tuple[list[str], list[str]]:
        """The required and the optional parameters."""
        from scipy import stats

        family = getattr(stats, law)
        shapes = [shape.strip() for shape in (family.shapes or "").split(",") if shape]
        return shapes, ["loc"] if hasattr(family, "pmf") else ["loc", "scale"]

    @classmethod
    def option_names(cls, implied: dict[str, Any]) -> list[str]:
        required, optional = cls.parameters_of(implied["law"])
        return required + optional

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if missing := [key for key in self.parameters_of(self.law)[0] if key not in self.__pydantic_extra__]:
            raise ValueError(f"{self.law} needs {' and '.join(missing)}")
        try:
            with np.errstate(all="ignore"):
                usable = not np.isnan(self.frozen.support()).any()
        except (ValueError, TypeError, IndexError):
            usable = False
        if not usable:
            raise ValueError(f"scipy.stats.{self.law} does not accept these parameters")
        if not self.discrete and not self._samples_follow_it():  # a discrete law's median may take gigabytes
            raise ValueError(f"the samples of scipy.stats.{self.law} do not follow its own distribution function")
        return self

    def _samples_follow_it(self) -> bool:
        with suppress(TooSlow):
            return within(0.5, self._half_lie_below_the_median)
        return True  # so slow a sampler inverts the distribution function, and cannot but follow it

    def _half_lie_below_the_median(self) -> bool:
        median = self.frozen.median()
        return bool(abs(np.mean(self.draw(np.random.default_rng(0), 1, 400) <= median) - self.cdf(median)) <= 0.15)

    @property
    def name(self) -> str:
        return f"scipy.{self.law}"

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return {"name": self.name, **self.__pydantic_extra__}

    def scipy(self) -> tuple[str, dict[str, float]]:
        return self.law, {
            key: int(x) if np.ndim(x) == 0 and x % 1 == 0 else x for key, x in self.__pydantic_extra__.items()
        }

    def is_possible(self) -> Array:
        return np.asarray(~np.isnan(_family(self.law).support(**self.scipy()[1])[0]))

    def end_index(self, upper: bool) -> float:
        if self.discrete:
            raise NotKnown
        end = self.quantile(float(upper))
        return 1 / growth(lambda h: self.quantile(1 - h if upper else h) - end, 10.0 ** -np.arange(4, 10))

    def tail_index(self) -> float:
        if known := _DISCRETE_TAILS.get(self.law):
            return known(self.__pydantic_extra__)
        if math.isfinite(index := _power_tail(self.frozen)) or math.isfinite(self._summary("k")):
            return index
        raise NotKnown

    def _has_moment(self, order: int) -> bool:
        """For some families SciPy evaluates its formula for a moment even where the moment does not exist."""
        return order < _power_tail(self.frozen)


@lru_cache(maxsize=256)
def _power_tail(law: Any) -> float:
    """The index of the heavier tail, if far quantiles grow as a steady power of 1/p. Otherwise infinity."""
    indices = [math.inf]
    for quantile, end in zip((law.ppf, law.isf), law.support(), strict=True):
        if math.isinf(end) and not hasattr(law.dist, "pmf"):
            with (
                warnings.catch_warnings(action="ignore"),
                np.errstate(all="ignore"),
                suppress(ValueError, RuntimeError),
            ):
                steps = np.abs(np.diff(quantile([1e-6, 1e-8, 1e-10, 1e-12])))
                near, far = math.log(100) / np.diff(np.log(steps))
                indices += [round(float(far), 2)] if 0 < far < 50 and abs(near / far - 1) < 0.02 else []
    return min(indices)


def scipy_names() -> list[str]:
    from scipy import stats

    return [name for name, law in vars(stats).items() if isinstance(law, stats.rv_continuous | stats.rv_discrete)]


def _family(name: str) -> Any:
    from scipy import stats

    return getattr(stats, name)


@lru_cache(maxsize=256)
def _freeze(name: str, parameters: tuple[tuple[str, float], ...]) -> Any:
    return _family(name)(**dict(parameters))


def scipy_definition(law: Any) -> tuple[str, dict[str, Any]] | None:
    """The name and parameters of a SciPy distribution, frozen or not. None if it only looks like SciPy's own."""
    from scipy import stats

    family = getattr(law, "dist", law)
    name = getattr(family, "name", "")
    own: Any = getattr(stats, name) if name in scipy_names() else None
    if type(family) is not type(own) or type(law).__module__.partition(".")[0] != "scipy":
        return None
    if (family.a, family.b) != (own.a, own.b) or any(callable(vars(one).get("rvs")) for one in (law, family)):
        return None
    positional = zip(FromScipy.option_names({"law": name}), getattr(law, "args", ()), strict=False)
    return name, dict(positional) | getattr(law, "kwds", {})
