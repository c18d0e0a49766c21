"""The registry takes only complete classes, under names that are free."""

import pytest
from helpers import make

from bootstudy.components.component import FAMILIES, Component
from bootstudy.methods.base import Interval
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.samples.layout import Layout
from bootstudy.statistics.association.bivariate import Correlation, OfPairs
from bootstudy.statistics.base import Statistic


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
