"""Binding a statistic and its methods to one kind of sample. The cells of a study and `apply` both go this way.

The steps are `bind_statistic`, `open_context` and `binding` for each method.
Each refusal is laid at its place in the spec.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bootstudy.distributions.truth import Truth
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext, Notes
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.samples.population import Population
from bootstudy.spec.grammar.entries import errors_at
from bootstudy.spec.grammar.variants import Variant
from bootstudy.statistics.base import BoundStatistic, Statistic
from bootstudy.statistics.clusters import bind_to_structure
from bootstudy.user_code.guarding import limited_to


class Place(NamedTuple):
    """An entry of the spec that is being bound."""

    variant: Variant
    where: str = ""
    """The words with which its refusals begin."""
    timeout: float = math.inf
    """The most seconds that a trial of a user's function may take."""


@dataclass(frozen=True)
class Trials:
    """Stacks of samples like those to come, on which components are tried before any work."""

    layout: Layout
    for_binding: Array
    """Enough samples to show every category of a model."""
    for_checking: Array
    """Samples that differ from each other, to show a function that mixes up those of a stack."""


@dataclass(frozen=True)
class Simulated:
    """What a study knows of a cell, and nobody knows of real data."""

    population: Population
    """The distribution of the statistic's columns."""
    labels: tuple[str, ...]
    """What a mapping by distribution may call it."""
    truth: Truth | None
    truth_varies: bool
    returns_truth: bool
    has_factors: bool
    patience: float
    """The seconds that verifying a rate of convergence may take."""


def bind_statistic(
    statistic: Statistic,
    trials: Trials,
    place: Place,
    refuse_too_small: Callable[[Statistic], None],
    *,
    place_of_check: Place | None = None,
) -> BoundStatistic:
    """The statistic with its columns chosen, once it has passed its trial.

    `refuse_too_small` raises, in the caller's own words, if the samples have too few rows for the bound statistic.
    A failed trial is laid at `place_of_check`, if that differs from the place of a statistic that does not fit.
    """
    with errors_at(place.variant, place.where), limited_to(place.timeout):
        bound = bind_to_structure(statistic, trials.layout, trials.for_binding)
    refuse_too_small(bound.statistic)
    place = place_of_check or place
    with errors_at(place.variant, place.where), limited_to(place.timeout):
        bound.statistic.check(take_columns(trials.for_checking, bound.reads))
    return bound


def open_context(
    bound: BoundStatistic,
    layout: Layout,
    samples: Array,
    n: int,
    notes: Notes,
    *,
    is_series: bool,
    simulated: Simulated | None = None,
) -> CellContext:
    """The context of a cell whose samples are like these. What the statistic has to say is added to the `notes`."""
    statistic = bound.statistic
    if bound.note:
        notes.assume(bound.note, prominent=simulated is not None and not statistic.runs_user_code)
    for warning in bound.warnings:
        notes.warn(warning)
    context = CellContext(
        statistic,
        n,
        layout=replace(layout, is_series=is_series or statistic.traits.reads_order),
        reads=bound.reads,
        trial=samples[0],
        fixed_columns=_fixed_columns(samples, bound.reads),
        notes=notes,
    )
    if simulated is None:
        return context
    truth = simulated.truth
    return replace(
        context,
        population=simulated.population,
        labels=simulated.labels,
        truth=truth.value if truth else None,
        truth_error=truth.error if truth and truth.error else 0.0,
        truth_varies=simulated.truth_varies,
        returns_truth=simulated.returns_truth,
        has_factors=simulated.has_factors,
        patience=simulated.patience,
    )


def bind_methods(places: Mapping[str, Place], context: CellContext) -> dict[str, Method]:
    """The methods by their labels, with their defaults settled. Their warnings join the context's notes."""
    methods: dict[str, Method] = {}
    for label, place in places.items():
        with binding(label, place, context.notes):
            methods[label] = place.variant.component.bind(context)
            context.warn(methods[label].warning(context))
    return methods


@contextmanager
def binding(label: str, place: Place, notes: Notes) -> Iterator[None]:
    """Inside, the method with this label is bound. The notes ascribe their sentences to it."""
    notes.method = label
    with errors_at(place.variant, place.where), limited_to(place.timeout):
        yield
    notes.method = ""


def _fixed_columns(samples: Array, reads: Positions) -> Positions:
    """Which of the columns that are read are the same in all the samples. One sample cannot show any."""
    if len(samples) < 2:
        return ()
    by_column = take_columns(samples, reads).reshape(len(samples), -1, samples.shape[-1])
    return tuple(np.flatnonzero((by_column == by_column[0]).all(axis=(0, 2))).tolist())
