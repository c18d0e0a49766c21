"""A new option or component needs no listing: whatever the tables of the releases lack is later."""

from pathlib import Path

import pytest

from bootstudy.components import first_release
from bootstudy.components.options import Positive
from bootstudy.distributions.base import Distribution
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.reading.items import Item


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """The classes that a test defines are registered for that test alone."""
    monkeypatch.setattr(Distribution, "registry", dict(Distribution.registry))


def with_scale(base: str, name: str) -> None:
    """Register the distribution `base` under `name`, with one more option."""

    base_class = Distribution.registry[base]
    Distribution.registry.pop(name, None)  # as if the class itself had been edited

    class WithScale(base_class, names=(name,)):
        scale: Positive = 1.0


def variants(**entry):
    return Grammar(Path()).expand(Distribution, Item(entry, ()))


def labels(**entry):
    return [variant.label("distribution").text for variant in variants(**entry)]


def test_a_new_option_of_an_old_name_yields_to_an_old_one():
    with_scale("uniform", "uniform")
    assert labels(name=["uniform", "laplace"], scale=3) == ["uniform", "laplace scale=3"]
    assert labels(name=["uniform", "normal"], scale=3) == ["uniform scale=3", "normal"]


@pytest.mark.parametrize("name", ["uniform", "g_and_h"])
def test_a_new_option_of_a_released_name_is_in_the_summary_only_where_it_is_set(name):
    with_scale(name, name)
    required = {"g": 0, "h": 0} if name == "g_and_h" else {}
    assert "scale" not in variants(name=name, **required)[0].options()
    assert variants(name=name, scale=3, **required)[0].options()["scale"] == 3


def test_a_new_component_inherits_no_rule_from_an_old_base():
    with_scale("gamma", "new")
    assert not first_release.had_name("distribution", "new")
    assert labels(name=["new", "weibull"], shape=2, scale=3)[0] == "new shape=2 scale=3"  # it does not yield
    assert labels(name=["gamma", "new"], shape=2, scale=3)[0] == "gamma shape=2 scale=3"  # nor does it reserve
    assert variants(name="new", shape=2)[0].options()["scale"] == 1


def test_the_table_answers_for_names_and_for_functions():
    assert first_release.had_name("statistic", "variance")
    assert first_release.had_name("statistic", "var")
    assert not first_release.had_name("statistic", "gini")
    assert first_release.had_functions("interval")
    assert not first_release.had_functions("test")
