"""The textbook distributions of counts and categories."""

import math
import re
from typing import Annotated, Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from bootstudy.components.options import NotNegative, Positive, Several, Share, Whole, to_list, to_real
from bootstudy.components.text import text_of
from bootstudy.distributions.base import SLIVER, Distribution
from bootstudy.distributions.univariate.from_scipy import KnownToScipy, ScipyDefinition
from bootstudy.expressions.scope import Scope, scope_in
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout


class Poisson(KnownToScipy, names=("poisson",)):
    """The Poisson distribution."""

    mean: Positive = Field(le=1e15)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.poisson(self.mean, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "poisson", {"mu": self.mean}


class Bernoulli(KnownToScipy, names=("bernoulli",)):
    """1 with probability p, and otherwise 0."""

    mean_option = "p"

    p: Share

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return np.asarray(rng.random((count, n)) < self.p, dtype=float)

    def in_scipy(self) -> ScipyDefinition:
        return "bernoulli", {"p": self.p}


class Binomial(KnownToScipy, names=("binomial",)):
    """The successes in `size` trials, each with probability p."""

    size: Whole = Field(ge=1, le=10**15)
    p: Share

    def is_possible(self) -> Array:
        return np.asarray(self.size % 1 == 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.binomial(np.asarray(self.size, np.int64), self.p, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "binom", {"n": self.size, "p": self.p}


class NegativeBinomial(KnownToScipy, names=("negative_binomial",)):
    """The failures before success number `size`, as in R. Its variance is mean + mean^2/size."""

    size: Positive
    p: Share | None = Field(default=None, description="The probability of a success.")
    mean: Positive | None = Field(default=None, le=1e15, description="Instead of `p`.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.p is None) == (self.mean is None):
            raise ValueError("give either `mean` or `p`")
        return self

    @property
    def _success_probability(self) -> float:
        if self.mean is not None:
            return self.size / (self.size + self.mean)
        assert self.p is not None
        return self.p

    def is_possible(self) -> Array:
        return np.asarray(self._success_probability > 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.negative_binomial(self.size, self._success_probability, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "nbinom", {"n": self.size, "p": self._success_probability}


def _numbers_or_words(value: Any, info: ValidationInfo) -> tuple[float, ...] | tuple[str, ...]:
    """The values of a categorical distribution. They are words if one of them is neither a number nor a factor."""
    scope = scope_in(info.context)
    entries = to_list(value)
    words = [entry for entry in entries if _is_word(entry, scope)]
    if not words:
        return tuple(to_real(entry, scope) for entry in entries)
    texts = tuple(text_of(entry).strip() for entry in entries)
    for text in texts:
        if re.fullmatch(r"[-+]?[\d.]*", text):
            raise ValueError(f"the values mix the word {words[0]!r} with {text!r}; give all numbers, or all words")
    if len(set(texts)) < len(texts):
        raise ValueError("a word is listed twice; remove one")
    return texts


def _is_word(entry: Any, scope: Scope) -> bool:
    """Whether an entry is text that is no number, and lacks the signs of an expression."""
    if not isinstance(entry, str) or not entry.strip() or re.search(r"[(*/^]| [-+] ", entry):
        return False
    try:
        to_real(entry, scope.fresh())
    except ValueError:
        return True
    return False


class Categorical(Distribution, names=("categorical",)):
    """One of some numbers or words, with these probabilities."""

    p: Several[NotNegative] = Field(default=(), description="One per value; by default all are equal.")
    values: Annotated[tuple[Any, ...], PlainValidator(_numbers_or_words)] = Field(
        default=(), description="Numbers or words. By default 1, 2, and so on."
    )

    @model_validator(mode="after")
    def _proper(self) -> Self:
        lengths_differ = self.p and self.values and len(self.p) != len(self.values)
        if not (self.p or self.values) or lengths_differ:
            raise ValueError("give `p`, or `values`, or as many of the one as of the other")
        if self.p and not math.isclose(sum(self.p), 1, abs_tol=1e-9):
            raise ValueError(f"the probabilities sum to {sum(self.p):.10g}, not 1; fractions such as 1/3 work")
        return self

    @property
    def words(self) -> tuple[str, ...]:
        """The words that 0, 1, ... stand for. There are none if the values are numbers."""
        return tuple(value for value in self.values if isinstance(value, str))

    @property
    def obstacle_to_nesting(self) -> str | None:
        return "this categorical distribution draws words" if self.words else None

    def layout(self, trial: Array) -> Layout:
        if self.words:
            return Layout(names=("x",), by_position=False, levels=(("x", self.words),))
        return super().layout(trial)

    def _atoms(self) -> tuple[Array, Array]:
        """The possible values in ascending order, and their probabilities. A word counts as its place, from 0."""
        numbers = range(len(self.words)) if self.words else self.values
        values = np.array(numbers or range(1, len(self.p) + 1), dtype=float)
        weights = np.array(self.p or [1] * len(values), dtype=float)
        is_possible = weights > 0
        order = np.argsort(values[is_possible], kind="stable")
        return values[is_possible][order], weights[is_possible][order] / weights.sum()

    @property
    def discrete(self) -> bool:
        return True

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        values, probabilities = self._atoms()
        places = np.searchsorted(np.cumsum(probabilities[:-1]), rng.random((count, n)), side="right")
        return np.asarray(values[places])

    def expectation(self) -> float:
        values, probabilities = self._atoms()
        return math.fsum(values * probabilities)

    def moment(self, order: int) -> float:
        values, probabilities = self._atoms()
        return math.fsum(probabilities * (values - self.expectation()) ** order)

    def cdf(self, x: float) -> float:
        values, probabilities = self._atoms()
        return float(probabilities[values <= x].sum())

    def quantile(self, p: float) -> float:
        values, probabilities = self._atoms()
        places = np.searchsorted(np.cumsum(probabilities[:-1]), [p - SLIVER, p + SLIVER])
        return float(values[places].mean())
