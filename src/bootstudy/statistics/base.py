"""The base of all statistics, with defaults that are slow but right for any of them."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from bootstudy.components import first_release
from bootstudy.components.component import Component
from bootstudy.components.options import Name
from bootstudy.engine.indices import Indices
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Chunk
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.capabilities import DegreesOfFreedom, Expand, RegressionModel, Shortcuts, Terms, Weighted
from bootstudy.statistics.inputs import Inputs, choose_columns, crossed_roles, describe_roles
from bootstudy.statistics.rates import Rate, RateWarning
from bootstudy.statistics.traits import Traits


class BoundStatistic(NamedTuple):
    """A statistic as it is used on samples of one layout."""

    statistic: "Statistic"
    reads: Positions
    """The columns that it is given, in order."""
    note: str | None = None
    """A sentence that says what was settled for the user, such as which column plays which role."""
    warnings: tuple[str, ...] = ()


class Statistic(Component, family="statistic"):
    """A function of a sample. A subclass needs `compute`; the rest make it faster or better informed.

    Throughout, `x` is a stack of R samples: (R, n) if the statistic reads one column, and otherwise (R, columns, n).
    """

    column: Name | None = Field(default=None, description="Which column, if the sample has several.")

    @abstractmethod
    def compute(self, x: Array) -> Array:
        """The (R,) values of the statistic. NaN where it is undefined."""

    @property
    def traits(self) -> Traits:
        """The plain facts about it. A subclass gives `super().traits._replace(...)`."""
        return Traits()

    @classmethod
    def check_definition(cls) -> None:
        super().check_definition()
        cls.refuse_traits_as_attributes(Traits._fields)

    # Settling it for a kind of sample.

    @property
    def inputs(self) -> Inputs:
        """The columns and structures that it takes. A subclass gives `super().inputs._replace(...)`."""
        return Inputs({"column": self.column}, by_position=first_release.reads_by_position(self.names))

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        """Choose its columns in samples like those of `trial`. `ValueError` if it cannot take them."""
        inputs = self.inputs
        reads = choose_columns(self.name, inputs, layout)
        note = describe_roles(self.name, inputs, layout, reads)
        return BoundStatistic(self, reads, note, crossed_roles(self.name, inputs, layout, reads))

    def check(self, x: Array) -> None:
        """Raise `ValueError` if these trial samples show the bound statistic to be unusable."""

    # Theory.

    def plug_in(self, x: Array) -> Array:
        """The (R,) parameters of the empirical distributions, against which the bootstrap measures bias."""
        return self.compute(x)

    def truth(self, population: Population) -> float:
        """The exact population value. `NotKnown` leaves it to be simulated from a large sample."""
        raise NotKnown

    def rate(self, population: Population) -> Rate:
        """The rate of convergence. `NotKnown` unless its conditions hold in this population."""
        raise NotKnown

    def usual_rate(self) -> Rate:
        """The rate in regular cases, for data of which nothing is known. `NotKnown` if there is none."""
        raise NotKnown

    def rate_warning(self, sample: Array) -> RateWarning | None:
        """The evidence in one large sample against the usual rate, if there is any."""
        return None

    def tail_index(self, population: Population, n: int) -> float:
        """The order from which the statistic of n values has no moments. Infinite if that is not known."""
        return math.inf

    @property
    def degrees_of_freedom(self) -> DegreesOfFreedom:
        """The degrees of freedom of a t interval for it, unless the standard error has its own."""
        return DegreesOfFreedom.units_less(self.traits.fitted)

    # Resampling. A subclass may give quicker ways to the same numbers.

    def on_chunks(self, chunks: Iterable[Chunk], shape: tuple[int, int]) -> Array:
        """The (R, B) values on resamples that come a chunk at a time. The chunks may be overwritten."""
        values = np.empty(shape)
        for row, part, resamples in chunks:
            values[row, part] = self.compute(resamples)
        return values

    def resampled(self, x: Array, indices: Indices) -> Array:
        """The (R, B) replicates on the resamples that the indices draw."""
        return self.on_chunks(indices.gather(x), (len(x), indices.count))

    def jackknife(self, x: Array) -> Array:
        """The (R, units) values that each leave one unit out, in no particular order within a stratum."""
        units = Units.of(x, self.traits.structure)
        return self.on_chunks(units.leave_one_out(x), (len(x), sum(units.strata)))

    @property
    def shortcuts(self) -> Shortcuts:
        """Its quick ways for the rarer kinds of resample."""
        return Shortcuts()

    # Capabilities. Methods and schemes that need one refuse a statistic that gives None.

    @property
    def standard_error(self) -> "Statistic | None":
        """The statistic that estimates this one's standard error by a formula."""
        return None

    @property
    def regression(self) -> RegressionModel | None:
        """The regression model of which this statistic is a coefficient."""
        return None

    @property
    def model_terms(self) -> "Terms[Statistic] | None":
        """The choice among the terms of its model. An estimand's `term` needs it."""
        return None

    @property
    def expansion(self) -> Expand | None:
        """The function that expands a smooth function of means in the weights of the units. ABC needs it."""
        return None

    @property
    def weighted(self) -> Weighted | None:
        """The function that computes it under weights of the rows. The Bayesian bootstrap needs it."""
        return None


class OfColumns(Statistic):
    """A statistic that has no option `column`, because it has an option for each of its columns or takes them all."""

    column: None = Field(default=None, exclude=True)


class Estimand(OfColumns):
    """What analyses estimate, where the spec gives just a label and a true value."""

    @property
    def name(self) -> str:
        return "estimand"

    @property
    def traits(self) -> Traits:
        return Traits(computable=False)

    @property
    def inputs(self) -> Inputs:
        return Inputs({}, width=None, structures=("rows", "groups", "clusters"), by_position=True)

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        return BoundStatistic(self, layout.all_positions)

    def compute(self, x: Array) -> Array:
        raise TypeError("an estimand has no formula; a method that computes the statistic must refuse it")


def root_centre(statistic: Statistic, x: Array, estimate: Array) -> Array:
    """The (R,) values from which the bootstrap roots of these samples are measured."""
    if statistic.traits.roots_from_plug_in:
        return statistic.plug_in(x)
    return estimate


def is_linear(statistic: Statistic) -> bool:
    """Whether the statistic is a least-squares coefficient, as a mean and a difference of means are too."""
    model = statistic.regression
    return model is not None and model.with_response is not None


def fit_regression(statistic: Statistic, x: Array) -> Regression:
    """The fits to a stack of samples, for a statistic that is known to be a coefficient."""
    model = statistic.regression
    assert model is not None
    return model.fit(x)


def with_response(statistic: Statistic, sample: Array, responses: Array) -> Array:
    """Copies of one sample with each of the (resamples, rows) responses, for a statistic that `is_linear`."""
    model = statistic.regression
    assert model is not None
    assert model.with_response is not None
    return model.with_response(sample, responses)
