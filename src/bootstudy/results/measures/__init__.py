"""The measures, which summarise the outcomes of a series, each with its Monte Carlo standard error."""

from functools import cache
from importlib import import_module

from bootstudy.methods.measure import Measure, Measured

for _name in ("intervals", "standard_errors", "estimates", "decisions", "diagnostics"):
    import_module(f"{__name__}.{_name}")  # which registers its measures
import_module("bootstudy.methods.tests.p_error")


def all_measures() -> list[type[Measure]]:
    return sorted(Measure.registry.values(), key=lambda cls: (cls.place, cls.__module__))


def measures_of(method: Measured) -> dict[str, Measure]:
    return {measure.name: measure for cls in all_measures() for measure in cls.for_method(method)}


@cache
def measure_named(name: str) -> Measure:
    """`KeyError` if there is none."""
    if (found := Measure.lookup(name)) is None:
        raise KeyError(name)
    return found[0](**found[1])
