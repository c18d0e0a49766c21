"""Where a method is used, and what is assumed there on the user's behalf (invariant 8)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

from bootstudy.errors import NotKnown
from bootstudy.expressions.formula import Formula
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.schemes.rows import Hypothesis
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.rates import ROOT_N, Rate
from bootstudy.user_code.patience import TooSlow, within

T = TypeVar("T")


@dataclass
class CellContext:
    """Where a method is to be used. One's own data have no population, label or truth."""

    statistic: Statistic
    n: int
    population: Population | None = None
    labels: tuple[str, ...] = ()  # what a mapping by distribution may call the population
    truth: float | None = None
    truth_error: float = 0.0  # if that is simulated
    has_factors: bool = False
    layout: Layout = field(default_factory=Layout)
    reads: Positions = (0,)  # the columns of the statistic
    trial: Array | None = None  # one sample, with all its columns
    fixed_columns: Positions = ()  # those among the statistic's that are known to be the same in every sample
    hypothesis: Hypothesis = field(default_factory=Hypothesis)  # of the method that is being bound
    # What was settled for the user while methods were bound, and whether it must stand under every table.
    assumed: dict[str, bool] = field(default_factory=dict)
    cautions: dict[str, None] = field(default_factory=dict)  # about those defaults
    rate: Rate | None = None  # the statistic's own, once a method has asked for it
    patience: float = math.inf  # seconds to verify a rate, finite only where no number depends on it

    @cached_property
    def units(self) -> Units:
        """Those of the trial. A user's sampler may give other samples other sizes."""
        if self.trial is None or not self.layout.numbering:
            return Units.of_rows(self.n)
        return Units.of(self.trial[None], self.layout.structure, self.n)

    @property
    def rows(self) -> int:
        return self.units.rows

    @property
    def sample(self) -> Array | None:
        """The statistic's columns of the trial."""
        return None if self.trial is None else take_columns(self.trial[None], self.reads)[0]

    def need_rows(self, name: str) -> None:
        if self.layout.numbering:
            raise ValueError(f"{name} is for independent rows, and this has {self.layout.describe()}")

    def need(self, name: str, rows: int, *, without: int = 0) -> None:
        """Refuse a sample that lacks so many rows in a stratum, when it is `without` some units."""
        if not self.units.hold(rows, without):
            if not self.layout.numbering:
                raise ValueError(f"{name} needs n of at least {rows + without}")
            raise ValueError(f"{name} needs more than {self.units.describe()}")

    def assume(self, sentence: str, *, prominent: bool = False) -> None:
        self.assumed[sentence] = prominent

    def warn(self, sentence: str | None) -> None:
        if sentence:
            self.cautions[sentence] = None

    def point_out(self, problem: str) -> None:
        """A known weakness of a method. A study measures it and so gets a note, but one's own data cannot show it."""
        if self.population is None:
            self.warn(problem)
        else:
            self.assume(f"{problem[0].upper()}{problem[1:]}.", prominent=True)

    def exact_value(self) -> float:
        """The true value, also in a cell that has no use for it otherwise. `NotKnown` if it is not known."""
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

    def own(self, by_distribution: Mapping[str, T]) -> T | None:
        return next((by_distribution[label] for label in self.labels if label in by_distribution), None)

    def of_resamples(self) -> "CellContext":
        """Resamples have only the columns of the statistic. What is assumed for them is noted here too."""
        layout = self.layout.select(self.reads)
        return replace(self, layout=layout, reads=layout.everything, trial=self.sample, hypothesis=Hypothesis())

    @property
    def is_black_box(self) -> bool:
        """Whether nothing is known of the population."""
        return self.population is None or self.population.is_black_box

    def default_tau(self) -> Formula:
        """`NotKnown` if no rate is known."""
        if self.rate is None:
            self.rate = (known := self._known_rate()) or self.statistic.usual_rate()
            blind = known is None or self.is_black_box
            verified = self.rate.verified and not blind
            caveat = " That is not verified for these data; if it fails, set `tau`." * blind
            self.assume(
                f"tau = {self.rate} is assumed for {self.statistic.name}. That holds if {self.rate.condition}.{caveat}",
                prominent=not verified or self.rate.tau != ROOT_N,
            )
        return self.rate.tau

    @property
    def assumes_root_n(self) -> bool:
        return self.rate is not None and self.rate.tau == ROOT_N

    def rate_warning(self, sample: Array) -> str | None:
        """A warning, if a large sample speaks against a rate that could not be verified."""
        if not self.assumes_root_n or not (doubt := self.statistic.rate_warning(sample)):
            return None
        advice = f"set `tau` if you know the rate, or {doubt.remedy}" if doubt.remedy else "set `tau`"
        return f"tau = {self.rate} is assumed for {self.statistic.name}, but {doubt.evidence}; {advice}"

    def _known_rate(self) -> Rate | None:
        if self.population is None:
            return None
        try:
            return within(self.patience, partial(self.statistic.rate, self.population))
        except TooSlow:
            return None
        except NotKnown:
            if self.is_black_box:
                return None
            raise
