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
from bootstudy.statistics.rates import growth_exponent
from bootstudy.user_code.patience import TooSlow, run_within

# The most probabilities that SciPy is left to add up for one value of a distribution function.
MAX_TERMS = 1_000_000

# The name of a family in `scipy.stats`, and its parameters.
ScipyDefinition = tuple[str, dict[str, float]]


class KnownToScipy(Distribution):
    """A distribution whose true values SciPy knows. `scipy.stats` is slow to import, so only they need it."""

    @abstractmethod
    def in_scipy(self) -> ScipyDefinition:
        """The name and the parameters that the distribution has in `scipy.stats`."""

    @property
    def frozen(self) -> Any:
        """SciPy's object for the distribution with these parameters."""
        name, parameters = self.in_scipy()
        return _freeze(name, tuple(parameters.items()))

    @property
    def discrete(self) -> bool:
        return _is_discrete(self.frozen.dist)

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        name, parameters = self.in_scipy()
        return np.asarray(_family(name).rvs(**parameters, size=(count, n), random_state=rng))

    @classmethod
    def varies_by_row(cls, option: str) -> bool:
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
        return float(_ask_scipy(self.frozen.cdf, x))

    def quantile(self, p: float) -> float:
        if p in (0, 1):
            return float(_ask_scipy(self.frozen.support)[int(p)])
        if not self.discrete:
            return float(_ask_scipy(self.frozen.ppf, p)) + 0.0  # never -0.0
        if self._sums_its_terms and self.cdf(self.quantile(0) + MAX_TERMS) < p:
            raise ValueError(f"the {p:g} quantile of {self.name} lies beyond {MAX_TERMS:,}, too far for SciPy to sum")
        return float(np.mean(_ask_scipy(self.frozen.ppf, [p - SLIVER, p + SLIVER])))

    def at_normal_scores(self, z: Array) -> Array:
        # Each tail is found from its own end, to keep its digits.
        is_lower = z < 0
        values = np.empty(z.shape)
        values[is_lower] = _ask_scipy(self.frozen.ppf, ndtr(z[is_lower]))
        values[~is_lower] = _ask_scipy(self.frozen.isf, ndtr(-z[~is_lower]))
        return values

    def is_regular_at(self, p: float) -> bool:
        # The density at the quantile and just beside it, as a multiple of its average over a window of probability.
        window = min(p, 1 - p)
        spread = self.quantile(p + window / 2) - self.quantile(p - window / 2)
        with np.errstate(all="ignore"):
            points = self.quantile(p) + 1e-4 * spread * np.arange(-1, 2)
            heights = _ask_scipy(self.frozen.pdf, points) * spread / window
        return bool(0.1 < heights.min() < 10 and heights.max() < 1.01 * heights.min())

    @property
    def _sums_its_terms(self) -> bool:
        """Whether SciPy finds the distribution function by adding up every probability from the lower end."""
        return "_cdf" not in vars(type(self.frozen.dist)) and math.isfinite(self.quantile(0))

    def _has_moment(self, order: int) -> bool:
        """Whether the moment of this order is finite."""
        return order < self.tail_index()

    def _summary(self, letter: str) -> float:
        """SciPy's mean, variance, skewness or excess kurtosis, by its first letter. NaN if SciPy warns."""
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                return float(_ask_scipy(self.frozen.stats, letter))
            except Warning:  # an integral that does not converge gives a finite but meaningless number
                return math.nan


# The tail indices of the discrete distributions with a power tail, whose far quantiles SciPy cannot reach.
_DISCRETE_TAILS: dict[str, Callable[[dict[str, float]], float]] = {
    "zipf": lambda parameters: parameters["a"] - 1,
    "yulesimon": lambda parameters: parameters["alpha"],
    "betanbinom": lambda parameters: parameters["a"],
}


class FromScipy(KnownToScipy):
    """Any distribution of `scipy.stats`, with SciPy's parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    location_option = "loc"
    spread_options = ("scale",)

    law: str

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        scipy_name = name.lower().removeprefix("scipy.").removeprefix("stats.")
        return {"law": scipy_name} if scipy_name in scipy_names() else None

    @classmethod
    def option_names(cls, implied: dict[str, Any]) -> list[str]:
        family = _family(implied["law"])
        optional = ["loc"] if _is_discrete(family) else ["loc", "scale"]
        return _shape_parameters(family) + optional

    @model_validator(mode="after")
    def _usable(self) -> Self:
        missing = [key for key in _shape_parameters(_family(self.law)) if key not in self.__pydantic_extra__]
        if missing:
            raise ValueError(f"{self.law} needs {' and '.join(missing)}")
        if not self._has_support():
            raise ValueError(f"scipy.stats.{self.law} does not accept these parameters")
        # A discrete distribution is not tried, since its median may take gigabytes.
        if not self.discrete and not self._samples_follow_it():
            raise ValueError(f"the samples of scipy.stats.{self.law} do not follow its own distribution function")
        return self

    def _has_support(self) -> bool:
        """Whether SciPy finds the ends of the support, as it does for any parameters that it accepts."""
        try:
            with np.errstate(all="ignore"):
                return not np.isnan(self.frozen.support()).any()
        except (ValueError, TypeError, IndexError):
            return False

    def _samples_follow_it(self) -> bool:
        with suppress(TooSlow):
            return run_within(0.5, self._half_lie_below_the_median)
        return True  # so slow a sampler inverts the distribution function, and cannot but follow it

    def _half_lie_below_the_median(self) -> bool:
        median = self.frozen.median()
        share_below = np.mean(self.draw(np.random.default_rng(0), 1, 400) <= median)
        return bool(abs(share_below - self.cdf(median)) <= 0.15)

    @property
    def name(self) -> str:
        return f"scipy.{self.law}"

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return {"name": self.name, **self.__pydantic_extra__}

    def in_scipy(self) -> ScipyDefinition:
        parameters = {}
        for key, value in self.__pydantic_extra__.items():
            is_whole = np.ndim(value) == 0 and value % 1 == 0
            parameters[key] = int(value) if is_whole else value
        return self.law, parameters

    def is_possible(self) -> Array:
        name, parameters = self.in_scipy()
        lower_end = _family(name).support(**parameters)[0]
        return np.asarray(~np.isnan(lower_end))

    def end_index(self, upper: bool) -> float:
        if self.discrete:
            raise NotKnown
        end = self.quantile(float(upper))

        def offset_from_end(probability: float) -> float:
            return self.quantile(1 - probability if upper else probability) - end

        return 1 / growth_exponent(offset_from_end, 10.0 ** -np.arange(4, 10))

    def tail_index(self) -> float:
        if self.law in _DISCRETE_TAILS:
            return _DISCRETE_TAILS[self.law](self.__pydantic_extra__)
        index = _power_tail(self.frozen)
        if math.isfinite(index) or math.isfinite(self._summary("k")):
            return index
        raise NotKnown

    def _has_moment(self, order: int) -> bool:
        # For some families SciPy evaluates its formula for a moment even where the moment does not exist.
        return order < _power_tail(self.frozen)


def _ask_scipy(method: Callable[..., Any], *arguments: Any) -> Any:
    """Call a method of a SciPy distribution. What SciPy has not implemented is `NotKnown`."""
    try:
        return method(*arguments)
    except NotImplementedError as error:
        raise NotKnown from error


@lru_cache(maxsize=256)
def _power_tail(frozen: Any) -> float:
    """The index of the heavier tail of a SciPy distribution. It is infinite unless a tail is found to be a power."""
    lower_end, upper_end = _ask_scipy(frozen.support)
    if _is_discrete(frozen.dist):
        return math.inf
    lower_index = _index_of_tail(frozen.ppf) if math.isinf(lower_end) else math.inf
    upper_index = _index_of_tail(frozen.isf) if math.isinf(upper_end) else math.inf
    return min(lower_index, upper_index)


def _index_of_tail(quantile: Callable[[list[float]], Array]) -> float:
    """The index of a tail whose far quantiles grow as a steady power of 1/p. For any other tail it is infinite."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), suppress(ValueError, RuntimeError):
        steps = np.abs(np.diff(quantile([1e-6, 1e-8, 1e-10, 1e-12])))
        near, far = math.log(100) / np.diff(np.log(steps))
        if 0 < far < 50 and abs(near / far - 1) < 0.02:
            return round(float(far), 2)
    return math.inf


def scipy_names() -> list[str]:
    """The names of the families of distributions in `scipy.stats`."""
    from scipy import stats

    return [name for name, value in vars(stats).items() if isinstance(value, stats.rv_continuous | stats.rv_discrete)]


def _family(name: str) -> Any:
    from scipy import stats

    return getattr(stats, name)


def _is_discrete(family: Any) -> bool:
    return hasattr(family, "pmf")


def _shape_parameters(family: Any) -> list[str]:
    """The parameters that one of SciPy's families requires."""
    return [shape.strip() for shape in (family.shapes or "").split(",") if shape]


@lru_cache(maxsize=256)
def _freeze(name: str, parameters: tuple[tuple[str, float], ...]) -> Any:
    return _family(name)(**dict(parameters))


def scipy_definition(distribution: Any) -> tuple[str, dict[str, Any]] | None:
    """The name and parameters of a SciPy distribution, frozen or not. None if it only looks like SciPy's own."""
    family = getattr(distribution, "dist", distribution)
    name = getattr(family, "name", "")
    if name not in scipy_names():
        return None
    original = _family(name)
    is_defined_in_scipy = type(distribution).__module__.partition(".")[0] == "scipy"
    if type(family) is not type(original) or not is_defined_in_scipy:
        return None
    if (family.a, family.b) != (original.a, original.b):
        return None
    has_replaced_sampler = callable(vars(distribution).get("rvs")) or callable(vars(family).get("rvs"))
    if has_replaced_sampler:
        return None
    positional = zip(FromScipy.option_names({"law": name}), getattr(distribution, "args", ()), strict=False)
    return name, dict(positional) | getattr(distribution, "kwds", {})
