"""The measures, which summarise the outcomes of a series, each with its Monte Carlo standard error."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from bootstudy.methods.columns import OTHERS
from bootstudy.methods.measure import Measure, MethodFacts
from bootstudy.results.measures.diagnostics import MEAN_TRUTH, MeanOfOther, MeanTruth
from bootstudy.results.measures.own.reading import own_measure
from bootstudy.results.storage.manifest import Manifest, MethodInCell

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
    """The built-in measures that a method has, by name.

    Only its outcomes show which other numbers an analysis gives, so their means are included only if they are `named`.
    """
    measures = {measure.name: measure for cls in all_measures() for measure in cls.for_method(method)}
    if OTHERS in method.columns:
        for name in named:
            options = MeanOfOther.claim(name)
            if options is not None and name not in measures:
                measures[name] = MeanOfOther(**options)
    return measures


def measures_in(series: MethodInCell, named: Iterable[str] = ()) -> dict[str, Measure]:
    """The measures that a method has in a cell: those of `measures_of`, and then the study's own that apply."""
    measures = measures_of(series.method, [name for name in named if name not in series.own_measures])
    return measures | _further_measures(series)


def _further_measures(series: MethodInCell) -> dict[str, Measure]:
    """The measures of a series that no registry knows."""
    measures: dict[str, Measure] = {}
    if series.cell.truth_by_sample:
        measures[MEAN_TRUTH] = MeanTruth()
    for name in series.own_measures:
        if (measure := own_measure(name, series)) is not None:
            measures[name] = measure
    return measures


def measure_in(series: MethodInCell, name: str) -> Measure:
    """One of the `measures_in` a series. Raises `KeyError` if it has no such measure."""
    return measures_in(series, [name])[name]


def further_measures_of(manifest: Manifest) -> dict[str, Measure]:
    """The study's own measures and `mean_truth`, each as some series has it. That serves to describe them."""
    measures: dict[str, Measure] = {}
    wanted = set(manifest.measures)
    if any(cell.truth_by_sample for cell in manifest.cells):
        wanted.add(MEAN_TRUTH)
    for series in manifest.series():
        if measures.keys() >= wanted:
            break
        measures = _further_measures(series) | measures
    return measures


@cache
def measure_named(name: str) -> Measure:
    """The built-in measure with this name. Raises `KeyError` if there is none."""
    entry = Measure.lookup(name)
    if entry is None:
        raise KeyError(name)
    cls, options = entry
    return cls(**options)
