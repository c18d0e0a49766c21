"""What a method is told of the cell in which it is used, and the notes that it leaves there (invariant 8)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from bootstudy.errors import NotKnown
from bootstudy.expressions.formula import Formula
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.schemes.context import Hypothesis
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.rates import ROOT_N, Rate
from bootstudy.user_code.patience import TooSlow, run_within

T = TypeVar("T")


@dataclass
class Notes:
    """What the user is to be told of one cell. All its methods add to the same notes."""

    assumed: dict[str, bool] = field(default_factory=dict)
    """The sentences that say what was settled for the user, each with whether it must stand under every table."""
    assumed_by: dict[str, list[str]] = field(default_factory=dict)
    """The labels of the methods that gave each prominent sentence. One about the whole cell has no entry."""
    method: str = ""
    """The label of the method that is being bound, if one is."""
    warnings: list[str] = field(default_factory=list)
    assumed_rate: Rate | None = None
    """The statistic's own rate of convergence, once a method has relied on it."""

    def assume(self, sentence: str, *, prominent: bool = False) -> None:
        self.assumed[sentence] = prominent
        if prominent and self.method and self.method not in self.assumed_by.get(sentence, ()):
            self.assumed_by.setdefault(sentence, []).append(self.method)

    def warn(self, sentence: str | None) -> None:
        if sentence and sentence not in self.warnings:
            self.warnings.append(sentence)

    @property
    def assumes_root_n(self) -> bool:
        return self.assumed_rate is not None and self.assumed_rate.tau == ROOT_N


class Aim(NamedTuple):
    """The estimand that a method is to give in a cell, in a study that has `estimands`."""

    term: str
    is_only: bool
    """Whether the method is asked for no other, so that its result need not name the term."""


@dataclass(frozen=True)
class CellContext:
    """The facts of a cell, which no method can change. One's own data are a cell without a population or a truth."""

    statistic: Statistic
    n: int
    population: Population | None = None
    labels: tuple[str, ...] = ()  # what a mapping by distribution may call the population
    truth: float | None = None
    truth_error: float = 0.0  # its standard error, if it is simulated
    truth_varies: bool = False  # whether it differs by sample, so that `truth` is None
    returns_truth: bool = False  # whether the method itself is to return it
    aim: Aim | None = None
    drops_rows: bool = False  # whether the method gets the complete cases only
    has_factors: bool = False
    layout: Layout = field(default_factory=Layout)
    reads: Positions = (0,)  # the columns of the statistic
    trial: Array | None = None  # one sample, with all its columns
    fixed_columns: Positions = ()  # those among the statistic's that are known to be the same in every sample
    patience: float = math.inf  # seconds to verify a rate, finite only where no number depends on it
    hypothesis: Hypothesis = field(default_factory=Hypothesis)  # each method gets a copy with its own
    notes: Notes = field(default_factory=Notes)  # which all copies share

    @cached_property
    def units(self) -> Units:
        """The units of the trial. A user's sampler may give other samples other sizes."""
        if self.trial is None or not self.layout.numbering:
            return Units.of_rows(self.n)
        return Units.of(self.trial[None], self.layout.structure, self.n)

    @property
    def rows(self) -> int:
        return self.units.rows

    @property
    def sample(self) -> Array | None:
        """The statistic's columns of the trial."""
        if self.trial is None:
            return None
        sample: Array = take_columns(self.trial[None], self.reads)[0]
        return sample

    @property
    def is_black_box(self) -> bool:
        """Whether nothing is known of the population."""
        return self.population is None or self.population.is_black_box

    def testing(self, hypothesis: Hypothesis) -> "CellContext":
        """A copy of the context for a method with this null hypothesis."""
        if hypothesis == self.hypothesis:
            return self
        return replace(self, hypothesis=hypothesis)

    def of_resamples(self) -> "CellContext":
        """A copy of the context for a method on resamples, which have only the columns of the statistic."""
        layout = self.layout.select(self.reads)
        return replace(self, layout=layout, reads=layout.all_positions, trial=self.sample, hypothesis=Hypothesis())

    def need_rows(self, name: str) -> None:
        """Refuse groups and clusters, on behalf of the method with this name."""
        if self.layout.numbering:
            raise ValueError(f"{name} is for independent rows, but the sample has {self.layout.describe()}")

    @property
    def lacks_values(self) -> bool:
        """Whether the statistic gets fewer values than a sample from the population has."""
        return self.drops_rows or bool(self.layout.incomplete_among(self.reads))

    def need_all_rows(self, name: str) -> None:
        """Refuse missing values, on behalf of a method that takes its sample to be one from the population."""
        if self.lacks_values:
            raise ValueError(f"{name} draws complete samples from the population, so it cannot study missing values")

    def need_size(self, name: str, rows: int, *, without: int = 0) -> None:
        """Refuse a sample that lacks so many rows in a stratum, when it is `without` some units."""
        if self.units.has_rows(rows, without):
            return
        if self.layout.numbering:
            raise ValueError(f"{name} needs more than {self.units.describe()}")
        raise ValueError(f"{name} needs n of at least {rows + without}")

    def assume(self, sentence: str, *, prominent: bool = False) -> None:
        """Record a default that was settled for the user. A prominent one stands under every table."""
        self.notes.assume(sentence, prominent=prominent)

    def warn(self, sentence: str | None) -> None:
        """Record a warning, if there is one."""
        self.notes.warn(sentence)

    def point_out(self, problem: str) -> None:
        """Record a known weakness of a method. A study measures it and so gets a note; one's own data get a warning."""
        if self.population is None:
            self.warn(problem)
        else:
            self.assume(f"{problem[0].upper()}{problem[1:]}.", prominent=True)

    def exact_value(self) -> float:
        """The true value, also in a cell that has no use for it otherwise. `NotKnown` if there is no exact one."""
        if self.truth is not None:
            return self.truth
        if self.population is None:
            raise NotKnown
        return self.statistic.truth(self.population)

    def may_be_true(self, value: float | None) -> bool:
        """Whether the true value is simulated, and is within its own error of this one."""
        if value is None or self.truth is None or not self.truth_error:
            return False
        return abs(self.truth - value) <= 4 * self.truth_error

    def for_this_distribution(self, by_distribution: Mapping[str, T]) -> T | None:
        """The entry of a mapping by distribution that applies here, if any does."""
        for label in self.labels:
            if label in by_distribution:
                return by_distribution[label]
        return None

    def default_tau(self) -> Formula:
        """The statistic's own rate of convergence, which is noted as assumed. `NotKnown` if it has none here."""
        if self.notes.assumed_rate is not None:
            return self.notes.assumed_rate.tau
        rate_in_population = self._rate_in_population()
        rate = rate_in_population or self.statistic.usual_rate()
        is_guess = rate_in_population is None or self.is_black_box
        sentence = f"tau = {rate} is assumed for {self.statistic.name}. That holds if {rate.condition}."
        if is_guess:
            sentence += " That is not verified for these data; if it fails, set `tau`."
        self.assume(sentence, prominent=is_guess or not rate.verified or rate.tau != ROOT_N)
        self.notes.assumed_rate = rate
        return rate.tau

    def _rate_in_population(self) -> Rate | None:
        """None if too little is known of the population. `NotKnown` if it is known, and gives the statistic no rate."""
        if self.population is None:
            return None
        try:
            return run_within(self.patience, partial(self.statistic.rate, self.population))
        except TooSlow:
            return None
        except NotKnown:
            if self.is_black_box:
                return None
            raise

    def rate_warning(self, sample: Array) -> str | None:
        """A warning, if a method relies on the rate root n and a large sample speaks against that."""
        if not self.notes.assumes_root_n:
            return None
        warning = self.statistic.rate_warning(sample)
        if warning is None:
            return None
        advice = f"set `tau` if you know the rate, or {warning.remedy}" if warning.remedy else "set `tau`"
        return f"tau = {self.notes.assumed_rate} is assumed for {self.statistic.name}, but {warning.evidence}; {advice}"
