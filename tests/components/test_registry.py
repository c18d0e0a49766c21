"""The registry takes only complete classes, under names that are free."""

import inspect
from typing import ClassVar

import numpy as np
import pytest
from helpers import batch_of, make
from scipy import stats

from bootstudy.components.component import FAMILIES, Component
from bootstudy.engine.streams import Streams
from bootstudy.errors import NotKnown
from bootstudy.methods import kinds
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Interval
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.samples.layout import Layout
from bootstudy.spelling import intended
from bootstudy.statistics.association.bivariate import Correlation, OfPairs
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.one_sample.order import OrderStatistic


@pytest.fixture(autouse=True)
def _unchanged_registries():
    before = {name: dict(family.registry) for name, family in FAMILIES.items()}
    yield
    assert {name: family.registry for name, family in FAMILIES.items()} == before


def test_a_taken_name_is_refused_and_no_other_name_of_the_class_is_registered():
    with pytest.raises(TypeError, match=r"the statistic name median is taken by .*order.Median; give Mine another"):

        class Mine(Statistic, names=("mine", "median")):
            def compute(self, x):
                return x[:, 0]


def test_a_taken_family_is_refused():
    with pytest.raises(TypeError, match="there is a family scheme already"):

        class Mine(Component, family="scheme"):
            pass


def test_a_name_that_no_spec_could_give_is_refused():
    with pytest.raises(TypeError, match="no spec could name My-Mean"):

        class Mine(Statistic, names=("My-Mean",)):
            def compute(self, x):
                return x[:, 0]


@pytest.mark.parametrize(
    ("base", "method"), [(Statistic, "compute"), (ResampleScheme, "resamples"), (Interval, "apply")]
)
def test_a_misspelt_method_is_refused_when_the_class_is_defined(base, method):
    with pytest.raises(TypeError, match=f"cannot be the {base.family_name} mine, since it lacks {method}"):

        class Mine(base, names=("mine",)):
            def computes(self, x):
                return x[:, 0]


def test_one_name_without_a_comma_is_refused():
    with pytest.raises(TypeError, match=r"write names=\('mine',\)"):

        class Mine(Statistic, names=("mine")):
            def compute(self, x):
                return x[:, 0]


def test_a_property_that_is_overridden_by_a_method_is_refused():
    with pytest.raises(TypeError, match="Mine.traits overrides a property"):

        class Mine(Correlation, names=("mine",)):
            def traits(self):
                return super().traits._replace(min_size=5)


def test_a_trait_that_is_set_as_an_attribute_is_refused():
    with pytest.raises(TypeError, match="min_size is a trait"):

        class Mine(Correlation, names=("mine",)):
            min_size: ClassVar[int] = 30

    with pytest.raises(TypeError, match="takes_units is a trait"):

        class MyScheme(type(make("scheme", "iid")), names=("mine",)):
            takes_units: bool = False


def near_misses(cls):
    """The methods of a class that override nothing, each with the inherited name that it may be a misspelling of."""
    inherited = {name for base in cls.__mro__[1:] for name in vars(base) if not name.startswith("_")}
    new = [name for name, member in vars(cls).items() if name not in inherited and not name.startswith("_")]
    methods = [name for name in new if inspect.isfunction(vars(cls)[name]) or isinstance(vars(cls)[name], property)]
    return {name: meant for name in methods if (meant := intended(name, sorted(inherited)))}


def test_no_component_has_a_misspelt_hook():
    """Such a hook would never be called, and the default would give plausible numbers."""

    class Misspelt(Correlation):
        def truht(self, population):
            return 0.0

    assert near_misses(Misspelt) == {"truht": "truth"}
    registered = {cls for family in FAMILIES.values() for cls in family.registry.values()}
    slips = {cls.__name__: near_misses(cls) for cls in registered if near_misses(cls)}
    assert not slips, "correct these names, or if a method is meant to be new, give it a name that is less alike"


def test_a_statistic_that_gives_one_number_for_a_stack_is_at_fault():
    class OfAll(Statistic):
        def compute(self, x):
            return x.mean()

    batch = Batch(np.arange(12.0).reshape(3, 4), OfAll(), Streams.of(1, np.arange(3)))
    with pytest.raises(TypeError, match="one value for each sample"):
        _ = batch.estimate


def test_order_weights_that_do_not_add_up_are_refused():
    class Stretched(OrderStatistic):
        cuts: ClassVar = (1.0,)

        def weights(self, size):
            return np.append(np.zeros(size - 1), (size + 1) / size)

    with pytest.raises(ValueError, match="add up to 1.25"):
        Stretched().check(np.ones((2, 4)))


def test_order_weights_that_never_jump_give_no_rate():
    class Smooth(OrderStatistic):
        cuts: ClassVar = ()

        def weights(self, size):
            return np.linspace(-1, 1, size) / size

    with pytest.raises(NotKnown):
        Smooth().rate(make("distribution", "normal"))
    with pytest.raises(NotKnown):
        Smooth().usual_rate()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"p_value": np.ones(2)}, "must give the column rejected, as every test does"),
        ({"p_value": np.ones((2, 2)), "rejected": np.ones(2)}, "p_value of Mine must have one value for each sample"),
    ],
)
def test_a_method_whose_columns_are_wrong_is_at_fault(columns, message):
    class Mine(kinds.Test):
        def apply(self, batch):
            return columns

    with pytest.raises(TypeError, match=message):
        Outcomes(2).evaluate(Mine(), batch_of([[1, 2, 3], [4, 5, 7]]), np.arange(2))


def test_a_formula_for_the_standard_error_is_enough_for_t():
    class Rough(Statistic):
        def compute(self, x):
            return x.mean(axis=-1)

        @property
        def standard_error(self):
            return make("statistic", "mean").standard_error

    interval = make("interval", "t").bind(CellContext(Rough(), 3))
    limits = interval.apply(Batch(np.array([[1.0, 2.0, 6.0]]), Rough(), Streams.of(1, np.arange(1))))
    expected = stats.ttest_1samp([1, 2, 6], 0).confidence_interval()
    assert (limits["lower"][0], limits["upper"][0]) == pytest.approx(expected)


def test_a_new_statistic_takes_columns_by_name_where_a_released_one_takes_them_by_position():
    class Mine(OfPairs):
        def compute(self, x):
            return x[:, 0, 0]

    layout = Layout.named(["y", "x"], by_position=True)
    assert Mine().bind(layout, None).reads == (1, 0)
    assert Correlation().bind(layout, None).reads == (0, 1)


def test_a_subclass_of_the_mean_or_the_variance_does_not_pass_for_it():
    class Doubled(type(make("statistic", "mean"))):
        def from_means(self, means, centre, size):
            return 2 * super().from_means(means, centre, size)

    assert Doubled().traits.moment is None
    assert make("statistic", "sd").traits.moment is None


@pytest.mark.parametrize("base", [Statistic, Scheme])
def test_the_bases_stay_small(base):
    """A new fact belongs in the traits, and a new ability in a capability."""
    inherited = set(dir(Component)) | {"family_name", "registry", "claimants", "user_class"}
    members = [name for name in vars(base) if name not in inherited and not name.startswith("_")]
    assert 15 <= len(members) <= 22, members
