"""A statistic as it is used on a distribution, with its true value. The cells of all sample sizes share that."""

from dataclasses import dataclass, replace

import numpy as np

from bootstudy.components.component import fingerprint
from bootstudy.components.text import listed
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import depends_on_n, many_samples, trial_sample
from bootstudy.distributions.truth import Truth, true_value
from bootstudy.errors import Location, OptionError, SpecError, errors_of_option
from bootstudy.methods.base import Method
from bootstudy.numerics.arrays import Array
from bootstudy.results.storage.manifest import describe_cell
from bootstudy.samples.layout import Layout
from bootstudy.samples.units import Units
from bootstudy.spec.binding import Place, Trials, bind_statistic
from bootstudy.spec.grammar.entries import errors_at
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.plan import PlannedCell
from bootstudy.statistics.base import BoundStatistic, Estimand, Statistic
from bootstudy.statistics.comparisons.difference import Difference
from bootstudy.statistics.regression.one_of_coefficients import as_estimand

# The most rows of a trial sample of independent rows.
TRIAL_ROWS = 100


@dataclass(frozen=True)
class Pair:
    """A statistic that is bound to the samples of a distribution."""

    label: str  # that of the statistic, or "" if no method estimates anything
    bound: BoundStatistic
    population: Distribution  # of the columns that the statistic reads
    layout: Layout
    trial: Array  # a few samples
    truth: Truth | None  # None if the spec states it, or if there is none

    def truth_warnings(self, distribution_label: str, n: int) -> list[str]:
        """What may be wrong with a true value that was not stated."""
        if self.truth is None:
            return []
        warnings = []
        if self.truth.remark:
            warnings.append(f"{distribution_label}: {self.truth.remark}")
        if self.truth.error is not None and depends_on_n(self.population, n):
            warnings.append(
                f"{distribution_label}: samples of {n} have another distribution than the very large ones from "
                f"which the true value of {self.bound.statistic.name} is simulated; give it as `truth`, which may be "
                "an expression in n"
            )
        return warnings


class PairBinder:
    """Makes the pairs of a study, and finds each true value once."""

    def __init__(self, sizes_at: Location, *, statistic_is_given: bool, dry_run: bool) -> None:
        self.sizes_at = sizes_at
        self.statistic_is_given = statistic_is_given
        self.dry_run = dry_run
        self._truths: dict[str, Truth] = {}
        # The statistics of one cell's methods are all tried on the same samples.
        self._last_trial_key: tuple[int, int, int] | None = None
        self._last_trial = Layout(), np.empty(0)

    def bind(self, cells: list[PlannedCell], distribution: Distribution, timeout: float) -> Pair:
        """The pair of cells that differ only in n and in their methods. `timeout` limits the statistic's trials."""
        cell = cells[0]
        statistic, label = self._statistic(cell)
        try:
            pair = self._bind(cells, distribution, cell.statistic.variant, statistic, label, timeout)
            return replace(pair, truth=self._truth_of(pair, cell))
        except SpecError as error:
            entries = [entry.variant for entry in cell.methods.values()]
            is_computed = any(entry.component.needs_statistic and not entry.statistic for entry in entries)
            if self.statistic_is_given or is_computed:
                raise
            if any(entry.component.needs_truth for entry in entries):
                if not any(entry.statistic for entry in entries):
                    raise
                advice = "say what the methods estimate with `statistic` or `estimands`, beside `methods`"
                raise SpecError(error.location, f"{error.problem}. That is the default estimand; {advice}") from None
        # The statistic was only the default, and these methods can do without.
        return self._bind(cells, distribution, cell.statistic.variant, Estimand(), "", timeout)

    def bind_own(
        self, cells: list[PlannedCell], distribution: Distribution, entry: Variant, of_cells: Pair, timeout: float
    ) -> Pair | list[str]:
        """The pair of a method's own statistic in these cells, or the terms of its model if it lacks the estimand's."""
        cell = cells[0]
        statistic: Statistic = entry.component
        model = of_cells.bound.statistic.regression
        term = cell.term or (model.term if model else None)
        terms = statistic.model_terms
        if term is not None and terms is not None and terms.chosen is None:
            layout, _, for_binding = self._trials(cells, distribution, entry, statistic, entry.name)
            with errors_at(entry, cell.distribution.label.text):
                others = terms.instead_of(term, layout, for_binding)
            if others is not None and cell.term is None:
                advice = f"choose with `term` from {listed(others, 20)}"
                raise SpecError(entry.at, f"the model has no term {term}, which is the study's; {advice}")
            if others is not None:
                return others
            statistic = terms.for_term(term)
        if cell.term is not None:
            statistic = as_estimand(statistic)
        return self._bind(cells, distribution, entry, statistic, entry.name, timeout)

    def _statistic(self, cell: PlannedCell) -> tuple[Statistic, str]:
        """The statistic and its label. By default groups are compared by their means."""
        if self.statistic_is_given or cell.distribution.variant.component.structure != "groups":
            return cell.statistic.variant.component, cell.statistic.label.text
        return Difference(), "difference" if uses_truth(cell) else ""

    def _trials(
        self, cells: list[PlannedCell], distribution: Distribution, entry: Variant, statistic: Statistic, label: str
    ) -> tuple[Layout, Array, Array]:
        """The layout of the samples, a few of them, and as many as the statistic needs to see its categories."""
        cell = cells[0]
        sizes = [other.n for other in cells]
        where = _where(label, cell)
        trial_size = _trial_size(statistic, distribution, sizes)
        # Only a trial of the real size shows the sizes of groups or clusters.
        fewest_rows = min(*sizes, 4) if distribution.structure == "rows" else min(sizes)
        key = id(cell.distribution.variant), trial_size, fewest_rows
        if key != self._last_trial_key:
            with errors_at(cell.distribution.variant, where):
                trial = trial_sample(distribution, trial_size, fewest_rows)
                self._last_trial = distribution.layout(trial), trial
            self._last_trial_key = key
        layout, trial = self._last_trial

        with errors_at(_at_fault(entry, statistic, cell), where):
            _refuse_factors_named_as_columns(entry, statistic, layout)
            with errors_of_option("model"):
                has_categories = bool(statistic.inputs.pick_categories(list(layout.names)))
            for_binding = many_samples(distribution, trial_size, trial.shape[-1]) if has_categories else trial
        return layout, trial, for_binding

    def _bind(
        self,
        cells: list[PlannedCell],
        distribution: Distribution,
        entry: Variant,
        statistic: Statistic,
        label: str,
        timeout: float,
    ) -> Pair:
        """The pair of the statistic that an entry stands for, without its true value."""
        cell = cells[0]
        n = min(other.n for other in cells)
        where = _where(label, cell)
        layout, trial, for_binding = self._trials(cells, distribution, entry, statistic, label)

        def refuse_too_small(bound: Statistic) -> None:
            units = Units.of(trial, layout.structure, n) if layout.numbering else Units.of_rows(n)
            min_size = bound.traits.min_size
            if not units.has_rows(min_size):
                needed = f"more than {units.describe()}" if layout.numbering else f"n of {min_size} or more"
                cell_name = describe_cell(label, cell.distribution.label.text, n)
                raise SpecError(self.sizes_at, f"{cell_name}: {bound.name} needs {needed}")

        bound = bind_statistic(
            statistic,
            Trials(layout, for_binding, for_checking=trial),
            Place(_at_fault(entry, statistic, cell), where, timeout),
            refuse_too_small,
            place_of_check=Place(entry, where, timeout),
        )
        reads_all = bound.reads == layout.all_positions and (layout.by_position or distribution.structure != "rows")
        population = distribution if reads_all else distribution.of_columns(bound.reads)
        return Pair(label, bound, population, layout, trial, truth=None)

    def _truth_of(self, pair: Pair, cell: PlannedCell) -> Truth | None:
        """The true value of the cell's statistic, unless the spec states it or nothing needs it."""
        is_spared = pair.population.obstacle_to_truth and not uses_truth(cell)
        if not pair.label or cell.states_truth or not pair.bound.statistic.traits.computable or is_spared:
            return None
        with errors_at(cell.distribution.variant, _where(pair.label, cell)):
            return self._true_value(pair.bound, pair.population)

    def _true_value(self, bound: BoundStatistic, population: Distribution) -> Truth:
        key = fingerprint(bound.statistic.definition(), population.definition(), bound.reads)
        if key not in self._truths:
            self._truths[key] = true_value(bound.statistic, population, dry_run=self.dry_run)
        return self._truths[key]


def stated_methods(cell: PlannedCell) -> list[Method]:
    """The methods of a cell as the spec states them, before they are bound."""
    return [entry.variant.component for entry in cell.methods.values()]


def uses_truth(cell: PlannedCell) -> bool:
    """Whether some method of the cell is compared with a true value, if there is one."""
    return any(method.needs_truth or method.family_name == "analysis" for method in stated_methods(cell))


def _where(label: str, cell: PlannedCell) -> str:
    """The words with which a refusal of a statistic begins."""
    return ", ".join(text for text in (label, cell.distribution.label.text) if text)


def _at_fault(entry: Variant, statistic: Statistic, cell: PlannedCell) -> Variant:
    """The entry to blame if a statistic does not suit a distribution. One that the spec hardly names cannot be."""
    is_of_method = entry is not cell.statistic.variant
    return entry if is_of_method or entry.option_items or statistic.runs_user_code else cell.distribution.variant


def _trial_size(statistic: Statistic, distribution: Distribution, sizes: list[int]) -> int:
    if distribution.structure != "rows":
        return min(sizes)
    if statistic.inputs.needs_largest_trial:
        return max(sizes)
    return min(*sizes, TRIAL_ROWS)


def _refuse_factors_named_as_columns(entry: Variant, statistic: Statistic, layout: Layout) -> None:
    for option in (*statistic.inputs.roles, "column", "term"):
        factor = entry.set_by.get(option)
        if factor and layout.find(factor) is not None:
            raise OptionError(option, f"{factor} may be the factor or the column of that name; rename the factor")
