"""From planned cells to cells that can be computed, each with its true value and its bound methods."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from bootstudy.components.component import Revision, fingerprint
from bootstudy.components.text import listed
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import ignores_its_seed, large_sample, repeats_itself, trial_sample
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import Location, NotKnown, SpecError
from bootstudy.methods.context import CellContext
from bootstudy.results.storage.manifest import CellRecord
from bootstudy.spec.cell import Cell, Timeouts
from bootstudy.spec.grammar.entries import errors_at
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.one_cell import CellBinder, Settings
from bootstudy.spec.grid.pairs import TRIAL_ROWS, Pair, PairBinder
from bootstudy.spec.grid.plan import PlannedCell
from bootstudy.spec.grid.records import MethodRecords, factor_values
from bootstudy.spec.grid.targets import BoundMethod
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.calling import user_code_scope

_NOT_REUSED = "so it runs in this process alone, and its saved results are not reused"
_SHARED = (
    "Under `fast`, batches of {} replications share their resamples, and Monte Carlo SEs are taken over the batches."
)


class Grid:
    """Collects the cells, and on the way what the user should know of them."""

    def __init__(
        self,
        seed: int,
        sizes_at: Location,
        methods: MethodRecords,
        dry_run: bool,
        timeout: float,
        *,
        statistic_is_given: bool,
        fast: bool,
    ) -> None:
        self.seed = seed
        self.methods = methods
        self.dry_run = dry_run
        self.timeout = timeout
        self._settings = Settings(statistic_is_given=statistic_is_given, is_fast=fast, is_dry_run=dry_run)
        self.records: list[CellRecord] = []
        self.cells: list[Cell] = []
        self.bound: dict[str, list[BoundMethod]] = {label: [] for label in methods.by_label}
        # By the label of a method, the terms that its model has where it lacks that of an estimand.
        self.terms_of_models: dict[str, dict[str, None]] = defaultdict(dict)
        self.warnings: dict[str, None] = {}
        self.kept_here: dict[str, None] = {}  # why workers cannot be used
        self._pairs = PairBinder(sizes_at, statistic_is_given=statistic_is_given, dry_run=dry_run)

    def add(self, planned: list[PlannedCell]) -> None:
        """Bind the planned cells, in their order."""
        distributions = self._settle_distributions(planned)
        for _, run in itertools.groupby(planned, _pair_of):
            cells = list(run)
            distribution = cells[0].distribution.variant
            own_statistics = [method.variant.statistic for cell in cells for method in cell.methods.values()]
            entries = [cells[0].statistic.variant, distribution, *filter(None, own_statistics)]
            with user_code_scope(any(entry.component.runs_user_code for entry in entries)):
                self._add_pair(cells, distributions[id(distribution)])
        self._warn_of_shared_truths(planned)
        for cell in self.cells:
            for function in cell.user_functions():
                if function.packed is None:
                    self.kept_here[f"not all that {function.name} uses can be seen and copied, {_NOT_REUSED}"] = None

    def _warn(self, *warnings: str) -> None:
        self.warnings.update(dict.fromkeys(warnings))

    def _settle_distributions(self, planned: list[PlannedCell]) -> dict[int, Distribution]:
        """Each distribution once it is settled and tried, by the identity of its variant."""
        cells_by_variant = defaultdict(list)
        for cell in planned:
            cells_by_variant[id(cell.distribution.variant)].append(cell)
        settled = {}
        for identity, cells in cells_by_variant.items():
            entry = cells[0].distribution
            sizes = [cell.n for cell in cells]
            where = entry.label.text if entry.label.shows else ""
            with user_code_scope(entry.variant.component.runs_user_code), errors_at(entry.variant, where):
                settled[identity] = entry.variant.component.settled(min(sizes))
                self._try_sampler(entry.label.text, settled[identity], sizes)
        return settled

    def _try_sampler(self, label: str, distribution: Distribution, sizes: list[int]) -> None:
        distribution.check(max(sizes))
        if not distribution.runs_user_code:
            return
        n = min(*sizes, TRIAL_ROWS)
        fix = "it should set no seed, and in Python draw from the `rng` that it is given"
        if repeats_itself(distribution, n):
            raise ValueError(f"the sampler gives the same sample for every seed; {fix}")
        if ignores_its_seed(distribution, n):
            problem = f"the sampler of {label} does not draw from `rng` alone and cannot be reproduced"
            self.kept_here[f"{problem}, {_NOT_REUSED}"] = None
        for part in distribution.random_parts():
            if part.runs_user_code and np.ptp(trial_sample(part, n, n)) > 0 and repeats_itself(part, n):
                self._warn(f"in {label}, {part.name} gives the same values for every seed; {fix}")

    def _warn_of_shared_truths(self, planned: list[PlannedCell]) -> None:
        """A list of terms gives a statistic for each, and a `truth` beside it is then that of them all."""
        terms_by_truth = defaultdict(set)
        for cell in planned:
            variant = cell.statistic.variant
            if cell.states_truth and "term" in variant.typed and "term" not in variant.set_by:
                terms_by_truth[variant.extras["truth"].at].add(variant.typed["term"])
        for terms in terms_by_truth.values():
            if len(terms) > 1:
                problem = f"the terms {listed(sorted(terms))} are all compared with one `truth`"
                self._warn(f"{problem}; give each a statistic of its own, or use `estimands`")

    def _add_pair(self, cells: list[PlannedCell], distribution: Distribution) -> None:
        """Add the cells that share a statistic and a distribution."""
        label = cells[0].distribution.label.text
        timeout = self._longest_timeout(cells[0])
        pair = self._pairs.bind(cells, distribution, timeout)
        self._warn(*pair.truth_warnings(label, min(cell.n for cell in cells)))

        # The cells in which each method has each of its own statistics, by the identity of that statistic's entry.
        with_own: dict[int, tuple[Variant, list[PlannedCell]]] = {}
        for cell in cells:
            for method in cell.methods.values():
                if entry := method.variant.statistic:
                    with_own.setdefault(id(entry), (entry, []))[1].append(cell)
        own_pairs = {
            identity: self._pairs.bind_own(its_cells, distribution, entry, pair, timeout)
            for identity, (entry, its_cells) in with_own.items()
        }

        unverified: dict[int, BoundMethod] = {}  # the first method to rely on the rate of each statistic
        for cell in cells:
            for bound in self._add_cell(CellBinder(cell, distribution, pair, own_pairs, self._settings)):
                if bound.context.notes.assumed_rate and bound.context.is_black_box and not pair.layout.numbering:
                    unverified.setdefault(id(bound.pair), bound)
        for bound in unverified.values():
            if warning := bound.context.rate_warning(large_sample(bound.pair.population, bound.context.n)):
                self._warn(f"{label}: {warning}")

    def _add_cell(self, binder: CellBinder) -> list[BoundMethod]:
        planned, distribution, pair, context = binder.planned, binder.distribution, binder.pair, binder.context
        methods = binder.bind_methods({label: self._timeout_of(label) for label in planned.methods})
        for label, bound in methods.items():
            self.bound[label].append(bound)
        for label, terms in binder.lacking_term.items():
            self.terms_of_models[label].update(dict.fromkeys(terms))
        shared_by = {label: bound.method.shared_by for label, bound in methods.items() if bound.method.shared_by > 1}
        if shared_by:
            context.assume(_SHARED.format(max(shared_by.values())), prominent=True)
        self._warn(*context.notes.warnings)

        cell_key = self._cell_key(context, distribution)
        keys = {label: _series_key(cell_key, bound) for label, bound in methods.items()}
        statistic = context.statistic
        statistic_label = planned.statistic.label
        tail_index, resampled_tail_index = self._tail_indices(pair, planned.n)
        of_truth = {"truth": binder.truth_by_sample} if binder.truth_by_sample else {}
        self.records.append(
            CellRecord(
                statistic=pair.label,
                distribution=planned.distribution.label.text,
                n=planned.n,
                factors=factor_values(planned.factors, planned.scope),
                parameters={f"statistic.{path}": value for path, value in planned.statistic.fanned.items()}
                | {f"distribution.{path}": value for path, value in planned.distribution.fanned.items()},
                stems=(
                    statistic_label.stem if pair.label == statistic_label.text else pair.label,
                    planned.distribution.label.stem,
                ),
                truth=context.truth,
                truth_error=binder.truth.error if binder.truth else None,
                truth_by_sample=binder.truth_by_sample,
                term=planned.term,
                tail_index=tail_index,
                resampled_tail_index=resampled_tail_index,
                own_tail_indices={
                    label: self._tail_indices(bound.pair, planned.n)
                    for label, bound in methods.items()
                    if bound.has_own_statistic
                },
                assumed=context.notes.assumed,
                assumed_for=context.notes.assumed_by,
                definition={
                    "statistic": statistic.definition(defaults=True) | of_truth,
                    "distribution": distribution.definition(defaults=True),
                },
                revisions=statistic.revisions() | distribution.revisions(),
                key=cell_key,
                series=[keys.get(label) for label in self.methods.by_label],
                not_given_by=list(binder.lacking_term),
                options=self.methods.other_options(planned),
                shared_by=shared_by,
                neutral=statistic.traits.neutral,
                nulls=_nulls(methods) if binder.truth is not None or not pair.population.obstacle_to_truth else {},
            )
        )
        self.cells.append(
            Cell(
                seed=self.seed,
                statistic=statistic,
                distribution=distribution,
                n=planned.n,
                methods={keys[label]: bound.method for label, bound in methods.items()},
                population=pair.population,
                layout=context.layout,
                reads=context.reads,
                units=context.units,
                timeouts=self._timeouts(keys),
                targets={keys[label]: bound.target for label, bound in methods.items()},
            )
        )
        return list(methods.values())

    def _tail_indices(self, pair: Pair, n: int) -> tuple[float | None, float | None]:
        """The tail index of a statistic, and that on a resample, which may hold next to nothing but the extremes."""
        statistic = pair.bound.statistic
        if not statistic.traits.computable or self.dry_run:
            return None, None
        sizes = n, statistic.traits.min_size
        of_samples, of_resamples = (_tail_index(statistic, pair.population, size) for size in sizes)
        return of_samples, of_resamples

    def _cell_key(self, context: CellContext, distribution: Distribution) -> str:
        statistic = context.statistic
        parts = [STREAM_VERSION, self.seed, statistic.definition(), distribution.definition(), context.n]
        if (
            context.reads != context.layout.all_positions
        ):  # names may choose other columns in a file with the same numbers
            parts.append(context.reads)
        return _key(statistic.revisions() | distribution.revisions(), *parts)

    def _timeout_of(self, label: str) -> float:
        return self.methods.by_label[label].timeout or math.inf

    def _longest_timeout(self, cell: PlannedCell) -> float:
        """The limit for the trials of a statistic: no method of the cell would wait longer for it."""
        return max(map(self._timeout_of, cell.methods), default=self.timeout)

    def _timeouts(self, keys: dict[str, str]) -> Timeouts:
        """The time limits of a cell whose methods have these keys. Two labels with one key share their outcomes."""
        first_label: dict[str, str] = {}
        for label, key in keys.items():
            twin = first_label.setdefault(key, label)
            if self._timeout_of(label) != self._timeout_of(twin):
                problem = f"{twin} and {label} differ only in `timeout`, so they would share their results; remove one"
                raise SpecError(self.methods.variants[label].at, problem)
        limits = {key: self._timeout_of(label) for label, key in keys.items()}
        return Timeouts(self.timeout, {key: limit for key, limit in limits.items() if limit != self.timeout})


def _nulls(methods: Mapping[str, BoundMethod]) -> dict[str, bool]:
    """Whether its null hypothesis is true, for each method of which that is known."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        verdicts = {label: bound.method.null_holds(bound.context) for label, bound in methods.items()}
    return {label: holds for label, holds in verdicts.items() if holds is not None}


def _series_key(cell_key: str, bound: BoundMethod) -> str:
    method = bound.method
    return _key(bound.revisions(), cell_key, method.family_name, method.definition(), *bound.further_determinants())


def _pair_of(cell: PlannedCell) -> Any:
    """What the cells of one pair have in common.

    A distribution whose parameters use n is another one at each n, and so is one with groups or clusters.
    """
    has_units = cell.distribution.variant.component.structure != "rows"
    entries = [(entry.label.text, id(entry.variant)) for entry in (cell.statistic, cell.distribution)]
    return entries, cell.n if has_units else None


def _tail_index(statistic: Statistic, distribution: Distribution, n: int) -> float | None:
    """The statistic's tail index. None where it has all its moments, or where that is not known."""
    try:
        with warnings.catch_warnings(action="ignore"):
            index = statistic.tail_index(distribution, n)
    except NotKnown:
        return None
    return float(index) if math.isfinite(index) else None


def _key(revisions: dict[str, Revision], *parts: Any) -> str:
    """A fingerprint. A component that was never corrected adds nothing, and so keeps that of the first release."""
    return fingerprint(*parts, *sorted((name, revision.number) for name, revision in revisions.items()))
