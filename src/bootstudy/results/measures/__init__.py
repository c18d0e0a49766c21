"""The measures, which summarise the outcomes of a series, each with its Monte Carlo standard error."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from bootstudy.methods.columns import OTHERS
from bootstudy.methods.measure import Measure, MethodFacts
from bootstudy.results.measures.diagnostics import MeanOfOther

# Importing a module registers its measures.
MODULES = [
    "bootstudy.results.measures.intervals",
    "bootstudy.results.measures.standard_errors",
    "bootstudy.results.measures.estimates",
    "bootstudy.results.measures.decisions",
    "bootstudy.results.measures.diagnostics",
    "bootstudy.methods.tests.p_error",
]

for _module in MODULES:
    import_module(_module)


def all_measures() -> list[type[Measure]]:
    """The classes of measures, in the order in which they are listed."""
    return sorted(Measure.registry.values(), key=lambda cls: (cls.place, cls.__module__))


def measures_of(method: MethodFacts, named: Iterable[str] = ()) -> dict[str, Measure]:
    """The measures that a method has, by name.

    Only its outcomes show which other numbers an analysis gives, so their means are included only if they are `named`.
    """
    measures = {measure.name: measure for cls in all_measures() for measure in cls.for_method(method)}
    if OTHERS in method.columns:
        for name in named:
            options = MeanOfOther.claim(name)
            if options is not None and name not in measures:
                measures[name] = MeanOfOther(**options)
    return measures


@cache
def measure_named(name: str) -> Measure:
    """The measure with this name. Raises `KeyError` if there is none."""
    entry = Measure.lookup(name)
    if entry is None:
        raise KeyError(name)
    cls, options = entry
    return cls(**options)
