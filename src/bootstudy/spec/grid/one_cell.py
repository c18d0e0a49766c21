"""Binding one planned cell: its true value, its context, and each of its methods."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.sample_truth import SampleTruth
from bootstudy.distributions.truth import Truth
from bootstudy.errors import SpecError
from bootstudy.methods.analyses.user import terms_with_one_truth
from bootstudy.methods.context import Aim, CellContext, Notes
from bootstudy.methods.tests.groups import mixed_hypotheses
from bootstudy.results.storage.manifest import describe_cell
from bootstudy.spec.binding import Place, Simulated, binding, open_context
from bootstudy.spec.grid.estimands import RETURNED
from bootstudy.spec.grid.pairs import Pair, uses_truth
from bootstudy.spec.grid.plan import PlannedCell
from bootstudy.spec.grid.targets import BoundMethod, bind_to_target

_NO_TRUTH = "There is no true value, and so no bias or coverage; to give one write `{}`."


class Settings(NamedTuple):
    """What holds for all the cells of a study."""

    statistic_is_given: bool
    is_fast: bool
    is_dry_run: bool


class CellBinder:
    """Opens the `context` of a cell, and then binds its methods.

    `own_pairs` has what `PairBinder.bind_own` gave for the methods' own statistics, by the identity of their entries.
    """

    def __init__(
        self,
        planned: PlannedCell,
        distribution: Distribution,
        pair: Pair,
        own_pairs: Mapping[int, Pair | list[str]],
        settings: Settings,
    ) -> None:
        self.planned = planned
        self.distribution = distribution
        self.pair = pair
        self._own_pairs = own_pairs
        self._settings = settings
        self.truth = pair.truth if planned.truth.value is None else Truth(planned.truth.value)
        self._sample_truth = self._read_sample_truth()
        self.context = self._open_cell()
        # By label, the terms of the methods whose models lack that of the estimand.
        self.lacking_term: dict[str, list[str]] = {}

    @property
    def truth_by_sample(self) -> str | None:
        """Where the true value of each sample comes from, if it differs by sample."""
        if self.planned.truth.is_returned:
            return RETURNED
        return self._sample_truth.formula.text if self._sample_truth else None

    def _read_sample_truth(self) -> SampleTruth | None:
        item = self.planned.truth.by_sample
        if item is None or self.planned.truth.is_returned:
            return None
        try:
            return SampleTruth.parse(item.value, self.distribution, self.pair.layout, self.planned.scope)
        except ValueError as error:
            raise SpecError(item.at, f"for {self.planned.distribution.label.text}: {error}") from None

    def _open_cell(self) -> CellContext:
        """The context of the cell, with the notes on its distribution and its statistic."""
        planned = self.planned
        notes = Notes()
        for sentence in self.distribution.description():
            notes.assume(sentence, prominent=True)
        context = self._context_of(self.pair, notes)
        if self.pair.layout.numbering:
            in_trial = " in a trial" if self.distribution.unit_sizes_vary else ""
            notes.assume(f"At n = {planned.n}, a sample has {context.units.describe()}{in_trial}.")
        has_truth = self.truth is not None or context.truth_varies
        if not has_truth and not context.statistic.traits.computable and uses_truth(planned):
            example = "statistic: {label: NAME, truth: X}" if planned.term is None else "estimands: {NAME: X}"
            notes.assume(_NO_TRUTH.format(example))
        return context

    def _context_of(self, pair: Pair, notes: Notes) -> CellContext:
        planned = self.planned
        simulated = Simulated(
            population=pair.population,
            labels=planned.distribution.names,
            truth=self.truth,
            truth_varies=planned.truth.by_sample is not None,
            returns_truth=planned.truth.is_returned,
            has_factors=bool(planned.factors),
            patience=1.0 if self._settings.is_dry_run else math.inf,
        )
        is_series = pair.population.is_series
        return open_context(
            pair.bound, pair.layout, pair.trial, planned.n, notes, is_series=is_series, simulated=simulated
        )

    def bind_methods(self, timeouts: Mapping[str, float]) -> dict[str, BoundMethod]:
        """The methods by their labels, but for those `lacking_term`. `timeouts` limit the trials of each."""
        planned = self.planned
        cell_name = describe_cell(self.pair.label, planned.distribution.label.text, planned.n)
        methods = {}
        for label, entry in planned.methods.items():
            own_statistic = entry.variant.statistic
            pair = self._own_pairs[id(own_statistic)] if own_statistic else self.pair
            if isinstance(pair, list):
                self.lacking_term[label] = pair
                continue
            # Another statistic has another rate, but its sentences go to the same place.
            notes = replace(self.context.notes, assumed_rate=None) if own_statistic else self.context.notes
            with binding(label, Place(entry.variant, f"{label} in the cell ({cell_name})", timeouts[label]), notes):
                context = self._context_of(pair, notes) if own_statistic else self.context
                if planned.term is not None:
                    context = replace(context, aim=Aim(planned.term, is_only=label not in planned.with_other_estimands))
                bound = bind_to_target(entry.variant, context, pair, self._sample_truth, is_fast=self._settings.is_fast)
                context.warn(bound.method.warning(bound.context))
                self._note_what_it_is_compared_with(label, bound)
            methods[label] = bound

        of_cells_statistic = [
            entry.variant.component for entry in planned.methods.values() if not entry.variant.statistic
        ]
        self.context.warn(mixed_hypotheses(of_cells_statistic, self.context))
        self.context.warn(terms_with_one_truth(of_cells_statistic, self.context))
        return methods

    def _note_what_it_is_compared_with(self, label: str, bound: BoundMethod) -> None:
        """Say so where a method knows nothing of the estimand, and may well estimate something else."""
        context = bound.context
        follows_term = bound.method.stated_term or context.statistic.model_terms
        if context.aim and not context.aim.is_only and not follows_term:
            note = f"{label} gives the same result for each estimand; `estimand` would choose one."
            context.assume(note, prominent=True)
        has_default_truth = not self._settings.statistic_is_given and self.truth is not None
        if has_default_truth and context.statistic.definition() != self.context.statistic.definition():
            context.assume(f"{label} is compared with the true value of the {self.pair.label}.", prominent=True)
