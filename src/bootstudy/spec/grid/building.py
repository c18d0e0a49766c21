"""From planned cells to cells that can be computed, each with its true value and its bound methods."""

import itertools
import math
import warnings
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstudy.components.component import Revision, fingerprint
from bootstudy.components.text import listed
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import (
    depends_on_n,
    ignores_its_seed,
    large_sample,
    many_samples,
    repeats_itself,
    trial_sample,
)
from bootstudy.distributions.truth import Truth, true_value
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import Location, NotKnown, OptionError, SpecError, about
from bootstudy.methods.analyses.user import terms_with_one_truth
from bootstudy.methods.base import Method
from bootstudy.methods.context import CellContext
from bootstudy.methods.tests.groups import mixed_hypotheses
from bootstudy.numerics.arrays import Array
from bootstudy.results.storage.manifest import CellRecord, describe_cell
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.samples.units import Units
from bootstudy.spec.cell import Cell, Timeouts
from bootstudy.spec.grammar.entries import errors_at
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.plan import Planned
from bootstudy.spec.grid.records import MethodRecords, factor_values
from bootstudy.statistics.base import Estimand, Statistic
from bootstudy.statistics.comparisons.two_groups import Difference
from bootstudy.statistics.structured import bound_statistic
from bootstudy.user_code.calling import user_code_scope
from bootstudy.user_code.guarding import limited_to

_NOT_REUSED = "so it runs in this process alone, and its stored work is not reused"
_NO_TRUTH = (
    "There is no true value, and so no bias or coverage; to give one write `statistic: {label: NAME, truth: X}`."
)
_SHARED = (
    "Under `fast`, groups of {} replications share their resamples, and Monte Carlo SEs are taken over the groups."
)


@dataclass(frozen=True)
class _Pair:
    """A statistic as it is used on a distribution."""

    label: str
    statistic: Statistic
    population: Distribution  # of the columns that it reads
    layout: Layout
    reads: Positions
    trial: Array
    truth: Truth | None  # unless it is stated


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
        self.seed, self.sizes_at, self.methods, self.dry_run = seed, sizes_at, methods, dry_run
        self.timeout, self.statistic_is_given, self.fast = timeout, statistic_is_given, fast
        self.records: list[CellRecord] = []
        self.cells: list[Cell] = []
        self.bound: dict[str, list[Method]] = {label: [] for label in methods.first}
        self.cautions: dict[str, None] = {}
        self.kept_here: dict[str, None] = {}  # why workers cannot be used
        self._settled: dict[int, Distribution] = {}  # by the identity of its variant
        self._truths: dict[str, Truth] = {}

    def add(self, planned: list[Planned]) -> None:
        sources = defaultdict(list)
        for cell in planned:
            sources[id(cell.distribution.variant)].append(cell)
        for key, own in sources.items():
            source = own[0].distribution
            with (
                user_code_scope(source.variant.component.runs_user_code),
                errors_at(source.variant, source.label.text * bool(source.label.shows)),
            ):
                self._settled[key] = source.variant.component.settled(min(cell.n for cell in own))
                self._try_sampler(source.label.text, self._settled[key], [cell.n for cell in own])
        for _, run in itertools.groupby(planned, _pair_of):
            own = list(run)
            with user_code_scope(
                any(entry.variant.component.runs_user_code for entry in (own[0].statistic, own[0].distribution))
            ):
                self._add_pair(own)
        self._warn_of_shared_truths(planned)
        for function in (function for cell in self.cells for function in cell.user_functions()):
            if function.packed is None:
                self.kept_here[f"not all that {function.name} uses can be seen and copied, {_NOT_REUSED}"] = None

    def _warn_of_shared_truths(self, planned: list[Planned]) -> None:
        """A list of terms gives a statistic for each, and a `truth` beside it is then that of them all."""
        terms = defaultdict(set)
        for cell in planned:
            variant = cell.statistic.variant
            if cell.truth is not None and "term" in variant.typed and "term" not in variant.set_by:
                terms[variant.extras["truth"].at].add(variant.typed["term"])
        for several in terms.values():
            if len(several) > 1:
                problem = f"the terms {listed(sorted(several))} are all compared with one `truth`"
                self.cautions[f"{problem}; give each a statistic of its own"] = None

    def _try_sampler(self, label: str, distribution: Distribution, sizes: list[int]) -> None:
        distribution.check(max(sizes))
        if not distribution.runs_user_code:
            return
        n, mend = min(*sizes, 100), "it should draw from the `rng` that it is given, and set no seed"
        if repeats_itself(distribution, n):
            raise ValueError(f"the sampler gives the same sample for every seed; {mend}")
        if ignores_its_seed(distribution, n):
            problem = f"the sampler of {label} does not draw from `rng` alone and cannot be reproduced"
            self.kept_here[f"{problem}, {_NOT_REUSED}"] = None
        for part in distribution.random_parts():
            if part.runs_user_code and np.ptp(trial_sample(part, n, n)) > 0 and repeats_itself(part, n):
                self.cautions[f"in {label}, {part.name} gives the same values for every seed; {mend}"] = None

    def _add_pair(self, cells: list[Planned]) -> None:
        source, n = cells[0].distribution.label.text, min(cell.n for cell in cells)
        try:
            pair = self._pair(cells[0], *self._statistic(cells[0]), n, max(cell.n for cell in cells))
        except SpecError:  # that is only the default, and these methods can do without
            if self.statistic_is_given or any(one.needs_truth or one.needs_statistic for one in _methods(cells[0])):
                raise
            pair = self._pair(cells[0], Estimand(), "", n, n)
        units = Units.of(pair.trial, pair.layout.structure, n) if pair.layout.numbering else Units.of_rows(n)
        if not units.hold(fewest := pair.statistic.min_size):
            needed = f"more than {units.describe()}" if pair.layout.numbering else f"n of {fewest} or more"
            raise SpecError(
                self.sizes_at, f"{describe_cell(pair.label, source, n)}: {pair.statistic.name} needs {needed}"
            )
        self.cautions |= dict.fromkeys(pair.statistic.cautions(pair.layout, pair.reads))
        if pair.truth and pair.truth.remark:
            self.cautions[f"{source}: {pair.truth.remark}"] = None
        if pair.truth and pair.truth.error is not None and depends_on_n(pair.population, n):
            self.cautions[
                f"{source}: samples of {n} follow another law than the very large ones from which the "
                f"true value of {pair.statistic.name} is simulated; give it as `truth`, which may be arithmetic in n"
            ] = None
        settings = [self._add_cell(cell, pair) for cell in cells]
        blind = next((context for context in settings if context.rate and context.is_black_box), None)
        if (
            blind
            and not pair.layout.numbering
            and (doubt := blind.rate_warning(large_sample(pair.population, blind.n)))
        ):
            self.cautions[f"{source}: {doubt}"] = None

    def _statistic(self, cell: Planned) -> tuple[Statistic, str]:
        """With its label. Groups are by default compared by their means, and tests of equality need no label."""
        if self.statistic_is_given or cell.distribution.variant.component.structure != "groups":
            return cell.statistic.variant.component, cell.statistic.label.text
        return Difference(), "difference" * any(map(_uses_truth, _methods(cell)))

    def _pair(self, cell: Planned, statistic: Statistic, label: str, n: int, largest: int) -> _Pair:
        named, source = cell.statistic.variant, cell.distribution.variant
        distribution = self._settled[id(source)]
        where = ", ".join(filter(None, (label, cell.distribution.label.text)))
        with errors_at(source, where):
            is_plain = distribution.structure == "rows"  # otherwise the trial shows the sizes of the units
            is_compiled = any(getattr(part, "may_compile", False) for part in statistic.parts())
            rows = largest if is_compiled else min(n, 100)  # a whole number may overflow at the largest n only
            trial = trial_sample(distribution, *((rows, min(n, 4)) if is_plain else (n, n)))
            layout = distribution.layout(trial)
        with errors_at(named if named.given or statistic.runs_user_code else source, where):
            _refuse_factors_named_as_columns(named, statistic, layout)
            with about("model"):
                has_categories = bool(statistic.categories(list(layout.names)))
            seen = many_samples(distribution, rows if is_plain else n, trial.shape[-1]) if has_categories else trial
            with limited_to(self._longest_timeout(cell)):
                statistic, reads = bound_statistic(statistic, layout, seen)
        with errors_at(named, where), limited_to(self._longest_timeout(cell)):
            statistic.check(take_columns(trial, reads))
        is_whole = reads == layout.everything and (layout.by_position or not is_plain)
        population, truth = distribution if is_whole else distribution.of_columns(reads), None
        layout = replace(layout, is_series=population.is_series or statistic.reads_order)
        is_spared = population.obstacle_to_truth and not any(map(_uses_truth, _methods(cell)))
        if label and cell.truth is None and statistic.computable and not is_spared:
            with errors_at(source, where):
                key = fingerprint(statistic.definition(), population.definition(), reads)
                truth = self._truths.get(key) or true_value(statistic, population, dry_run=self.dry_run)
                self._truths[key] = truth
        return _Pair(label, statistic, population, layout, reads, trial, truth)

    def _add_cell(self, cell: Planned, pair: _Pair) -> CellContext:
        statistic, source, n = pair.statistic, cell.distribution, cell.n
        distribution = self._settled[id(source.variant)]
        truth = pair.truth if cell.truth is None else Truth(cell.truth)
        context = CellContext(statistic, n, pair.population, source.names, truth.value if truth else None)
        context.truth_error = (truth and truth.error) or 0.0
        context.layout, context.reads, context.trial = pair.layout, pair.reads, pair.trial[0]
        context.fixed_columns = _fixed_columns(take_columns(pair.trial, pair.reads))
        context.has_factors, context.patience = bool(cell.factors), 1.0 if self.dry_run else math.inf
        for sentence in distribution.description():
            context.assume(sentence, prominent=True)
        if account := statistic.describe_columns(pair.layout, pair.reads):
            context.assume(account, prominent=not statistic.runs_user_code)
        if pair.layout.numbering:
            context.assume(f"At n = {n}, a sample has {context.units.describe()}{' in a trial' * distribution.varies}.")
        if not (truth or statistic.computable) and any(map(_uses_truth, _methods(cell))):
            context.assume(_NO_TRUTH)
        bound = self._bound(cell, context, describe_cell(pair.label, source.label.text, n))
        if self.fast:
            bound = {label: method.sharing(statistic) for label, method in bound.items()}
        if shared_by := {label: size for label, one in bound.items() if self.fast and (size := one.shared_by) > 1}:
            context.assume(_SHARED.format(max(shared_by.values())), prominent=True)
        revisions = statistic.revisions() | distribution.revisions()
        # Names may choose other columns in a file with the same numbers.
        moved = [] if pair.reads == pair.layout.everything else [pair.reads]
        key = _key(revisions, STREAM_VERSION, self.seed, statistic.definition(), distribution.definition(), n, *moved)
        keys = {label: _key(one.revisions(), key, one.family_name, one.definition()) for label, one in bound.items()}
        is_known, named = statistic.computable and not self.dry_run, cell.statistic.label
        self.records.append(
            CellRecord(
                statistic=pair.label,
                distribution=source.label.text,
                n=n,
                factors=factor_values(cell.factors, cell.scope),
                parameters={f"statistic.{path}": value for path, value in cell.statistic.fanned.items()}
                | {f"distribution.{path}": value for path, value in source.fanned.items()},
                stems=(named.stem if pair.label == named.text else pair.label, source.label.stem),
                truth=context.truth,
                truth_error=truth.error if truth else None,
                tail_index=_tail_index(statistic, pair.population, n) if is_known else None,
                # A resample may hold next to nothing but the sample's extremes.
                resampled_tail_index=_tail_index(statistic, pair.population, statistic.min_size) if is_known else None,
                assumed=context.assumed,
                definition={
                    "statistic": statistic.definition(defaults=True),
                    "distribution": distribution.definition(defaults=True),
                },
                revisions=revisions,
                key=key,
                series=[keys.get(label) for label in self.methods.first],
                options=self.methods.other_options(cell),
                shared_by=shared_by,
                neutral=statistic.neutral,
                nulls={} if pair.population.obstacle_to_truth and not truth else _nulls(bound, context),
            )
        )
        methods = {keys[label]: method for label, method in bound.items()}
        parts = statistic, distribution, n, methods, pair.population, pair.layout, pair.reads, context.units
        self.cells.append(Cell(self.seed, *parts, self._timeouts(keys)))
        return context

    def _timeout_of(self, label: str) -> float:
        return self.methods.first[label].timeout or math.inf

    def _longest_timeout(self, cell: Planned) -> float:
        """For the trials of a statistic: no method of the cell would wait longer for it."""
        return max(map(self._timeout_of, cell.methods))

    def _timeouts(self, keys: dict[str, str]) -> Timeouts:
        """`keys` are those of a cell's series, by label. Two labels of one series share their outcomes."""
        first_label: dict[str, str] = {}
        for label, key in keys.items():
            twin = first_label.setdefault(key, label)
            if self._timeout_of(label) != self._timeout_of(twin):
                problem = f"{twin} and {label} differ only in `timeout`, so they would share their results; remove one"
                raise SpecError(self.methods.variants[label].at, problem)
        limits = {key: self._timeout_of(label) for label, key in keys.items()}
        return Timeouts(self.timeout, {key: limit for key, limit in limits.items() if limit != self.timeout})

    def _bound(self, cell: Planned, context: CellContext, where: str) -> dict[str, Method]:
        bound = {}
        for label, entry in cell.methods.items():
            with errors_at(entry.variant, f"{label} in the cell ({where})"), limited_to(self._timeout_of(label)):
                bound[label] = method = entry.variant.component.bind(context)
            self.bound[label].append(method)
            if caution := method.warning(context):
                self.cautions[caution] = None
        context.warn(mixed_hypotheses(_methods(cell), context))
        context.warn(terms_with_one_truth(_methods(cell), context))
        self.cautions |= context.cautions
        return bound


def _refuse_factors_named_as_columns(named: Variant, statistic: Statistic, layout: Layout) -> None:
    for option in (*statistic.roles, "column", "term"):
        factor = named.set_by.get(option)
        if factor and layout.find(factor) is not None:
            raise OptionError(option, f"{factor} may be the factor or the column of that name; rename the factor")


def _nulls(bound: dict[str, Method], context: CellContext) -> dict[str, bool]:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return {label: holds for label, one in bound.items() if (holds := one.null_holds(context)) is not None}


def _fixed_columns(trial: Array) -> Positions:
    """The columns that are the same in all the samples of a trial."""
    if len(trial) < 2:
        return ()
    by_column = trial.reshape(len(trial), -1, trial.shape[-1])
    return tuple(np.flatnonzero((by_column == by_column[0]).all(axis=(0, 2))).tolist())


def _methods(cell: Planned) -> list[Method]:
    return [entry.variant.component for entry in cell.methods.values()]


def _uses_truth(method: Method) -> bool:
    return method.needs_truth or method.family_name == "analysis"


def _pair_of(cell: Planned) -> Any:
    """A distribution whose parameters use n is another one at each n, and so is one with groups or clusters."""
    is_plain = cell.distribution.variant.component.structure == "rows"
    return cell.n * (not is_plain), [
        (entry.label.text, id(entry.variant)) for entry in (cell.statistic, cell.distribution)
    ]


def _tail_index(statistic: Statistic, distribution: Distribution, n: int) -> float | None:
    """None where the statistic has all its moments, or where that is not known."""
    with suppress(NotKnown), warnings.catch_warnings(action="ignore"):
        return float(index) if math.isfinite(index := statistic.tail_index(distribution, n)) else None
    return None


def _key(revisions: dict[str, Revision], *parts: Any) -> str:
    """A component that was never corrected adds nothing, and so keeps the fingerprints of the first release."""
    return fingerprint(*parts, *sorted((name, revision.number) for name, revision in revisions.items()))
