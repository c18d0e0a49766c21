"""Crossing the entries of a spec with its factors: which cells there are, under which labels, with which methods."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from bootstudy.components.text import counted
from bootstudy.distributions.base import Distribution
from bootstudy.errors import Location, SpecError, StudyWarning, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.counting import fewest_variants
from bootstudy.spec.grammar.entries import by_unique_label, expand_method, labels_with_kinds, repeated_label
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.grammar.variants import Label, Variant
from bootstudy.spec.grid.estimands import StatedTruth, estimands_for, read_estimands, stated_truth, term_of
from bootstudy.spec.grid.labelled import (
    LabelledVariant,
    distribution_entries,
    expand_distribution,
    has_labels,
    with_fanned_values,
)
from bootstudy.spec.reading.items import Item
from bootstudy.spec.reading.sections import MAX_CELLS, MAX_SERIES, STUDY_WIDE_OPTIONS
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.one_sample.moments import Mean


@dataclass
class PlannedCell:
    """A cell as the spec states it, before its statistic and its methods are bound to its distribution."""

    statistic: LabelledVariant
    distribution: LabelledVariant
    n: int
    truth: StatedTruth
    scope: Scope
    methods: dict[str, LabelledVariant] = field(default_factory=dict)
    # The labels of those of its methods that are asked for other estimands too.
    with_other_estimands: set[str] = field(default_factory=set)

    @property
    def term(self) -> str | None:
        """The term of its estimand, if the spec has `estimands`."""
        return term_of(self.statistic.variant)

    @property
    def states_truth(self) -> bool:
        return self.truth != StatedTruth()

    @property
    def factors(self) -> frozenset[str]:
        """The factors that tell this cell from others."""
        return self.distribution.label.shows | self.statistic.label.shows


class _Contents(NamedTuple):
    """What the entries of a spec stand for at one combination of the factors and n."""

    statistics: list[LabelledVariant]
    distributions: list[LabelledVariant]
    methods: list[LabelledVariant]


class _Meaning(NamedTuple):
    """What a label stands for."""

    position: int  # among the statistics, the distributions or the methods
    factor_values: Hashable


class _Expansions:
    """Expands an entry of a spec once for each combination of the factors that it uses."""

    def __init__(self, grammar: Grammar, expand: Callable[[Grammar], list[LabelledVariant]]) -> None:
        self._grammar = grammar
        self._expand = expand
        # By the names of the factors that were used, and then by their values.
        self._cache: dict[frozenset[str], dict[Hashable, list[LabelledVariant]]] = {}

    def at(self, scope: Scope) -> list[LabelledVariant]:
        """What the entry stands for at these values of the factors."""
        for names, by_values in self._cache.items():
            if (cached := by_values.get(_values(names, scope))) is not None:
                return cached
        expansion = self._expand(self._grammar.within(scope))
        names = frozenset[str]().union(*(member.depends_on for member in expansion))
        self._cache.setdefault(names, {})[_values(names, scope)] = expansion
        return expansion


class Plan:
    """The cells of a spec, with their methods. Making it refuses clashing labels and a grid that is too large.

    `items` are the top level of the spec. `scopes` and `declared` are what `read_factors` gives.
    `of_measures` are the factors that the spec's own measures use.
    """

    def __init__(
        self,
        grammar: Grammar,
        items: dict[str, Item],
        scopes: list[Scope],
        declared: dict[str, Item],
        of_measures: set[str],
    ) -> None:
        if "estimands" in items and "statistic" in items:
            advice = "a method may have a `statistic` of its own"
            raise SpecError(items["estimands"].at, f"give `estimands` or `statistic`, not both; {advice}")
        self._items = items
        self.estimands = read_estimands(items["estimands"]) if "estimands" in items else []
        self._used_factors = set[str]()
        # The factors that only measures use. Like those of a `truth`, they tell cells with the same samples apart.
        self._of_measures_alone = set[str]()
        self._cells: dict[tuple[str, str, int], PlannedCell] = {}  # by statistic, distribution and n
        self._series_count = 0
        # By what is labelled, such as "methods", then the labels within which a label must be unique, and the label.
        self._meanings: dict[tuple[str, ...], _Meaning] = {}
        self._method_entries = [
            _Expansions(grammar, partial(self._expand_method, entry)) for entry in items["methods"].elements()
        ]
        self._distribution_entries = [
            _Expansions(grammar, partial(expand_distribution, key, entry))
            for key, entry in distribution_entries(items["distributions"])
        ]
        self._statistic_entry = _Expansions(grammar, self._expand_statistic)

        self._check_before_expanding(scopes)
        if declared:
            self._refuse_large(*self._fewest_with_factors(scopes))
        self._add_all(scopes)
        if of_measures - self._used_factors:
            self._of_measures_alone = of_measures - self._used_factors
            self._add_all(scopes)
        self._refuse_unused_factors(declared)
        self._check_distribution_labels()

    @property
    def cells(self) -> list[PlannedCell]:
        """The cells by statistic and distribution as they stand in the spec, then by the factors, and then by n."""
        first_seen = {key: turn for turn, key in enumerate(self._meanings)}

        def rank(cell: PlannedCell) -> tuple[int, ...]:
            distribution = ("distributions", cell.distribution.label.text)
            statistic = ("statistics", cell.distribution.label.text, cell.statistic.label.text)
            return (
                self._meanings[statistic].position,
                self._meanings[distribution].position,
                first_seen[distribution],
                first_seen[statistic],
            )

        return sorted(self._cells.values(), key=rank)

    @property
    def sizes_at(self) -> Location:
        """Where the spec gives the sample sizes."""
        return (self._items.get("n") or self._items["factors"]).at

    # What the entries stand for

    def _expand_statistic(self, grammar: Grammar) -> list[LabelledVariant]:
        if self.estimands:
            return [LabelledVariant(estimand, Label(estimand.name, estimand.name)) for estimand in self.estimands]
        entry = self._items.get("statistic") or Item("mean", ("statistic",))
        variants = grammar.expand(Statistic, entry, extras=("label", "truth"))
        return [
            LabelledVariant(variant, variant.label("statistic", grammar.scope, fanned), fanned)
            for variant, fanned in with_fanned_values(variants)
        ]

    def _expand_method(self, entry: Item, grammar: Grammar) -> list[LabelledVariant]:
        inherited = {}
        for key in STUDY_WIDE_OPTIONS:
            if item := self._items.get(key):
                inherited[key] = Item(item.value, item.at, inherited=True)
        return [
            LabelledVariant(variant, variant.label(kind, grammar.scope))
            for kind, variant in expand_method(grammar, entry, inherited)
        ]

    def _methods_at(self, scope: Scope) -> list[LabelledVariant]:
        methods = [method for entry in self._method_entries for method in entry.at(scope)]
        labels = labels_with_kinds([(method.label, method.variant) for method in methods])
        return [LabelledVariant(method.variant, label) for method, label in zip(methods, labels, strict=True)]

    def _contents_at(self, scope: Scope) -> _Contents:
        methods = self._methods_at(scope)
        distributions = [distribution for entry in self._distribution_entries for distribution in entry.at(scope)]
        by_unique_label(
            "distributions", [(distribution.label.text, distribution.variant) for distribution in distributions]
        )
        only_selects = all(method.variant.component.family_name == "selection" for method in methods)
        if only_selects and "statistic" not in self._items and not self.estimands:
            return _Contents([_NO_STATISTIC], distributions, methods)
        return _Contents(self._statistic_entry.at(scope), distributions, methods)

    # The size of the grid

    def _check_before_expanding(self, scopes: list[Scope]) -> None:
        """Refuse clashing methods and a grid that is plainly too large, before data are read or distributions tried."""
        scope = scopes[0]
        with _in_cell(scope):
            methods = self._methods_at(scope)
            labels = [method.label.showing(method.variant.uses, scope).text for method in methods]
            by_unique_label("methods", [(label, method.variant) for label, method in zip(labels, methods, strict=True)])
            sizes = {other.n for other in scopes}
            cells = self._fewest_cells_per_n() * len(sizes)
            self._refuse_large(cells, cells * len(methods))

    def _fewest_cells_per_n(self) -> int:
        statistic = self._items["statistic"].value if "statistic" in self._items else None
        distributions = self._items["distributions"].value
        if has_labels(distributions):
            distributions = list(distributions.values())
        return (len(self.estimands) or fewest_variants(Statistic, statistic)) * fewest_variants(
            Distribution, distributions
        )

    def _fewest_with_factors(self, scopes: list[Scope]) -> tuple[int, int]:
        """The numbers of cells and of series, without building them. Only a `truth` with a further factor adds more.

        Entries repeat for each combination of the factors that they use. Which those are can depend on a factor that
        holds names, but not on one of numbers, so one scope stands for all that have the same names.
        """
        by_names: dict[Hashable, list[Scope]] = defaultdict(list)
        for scope in scopes:
            names = tuple(None if value.formula else value for value in scope.factors.values())
            by_names[names].append(scope)
        cells: dict[Hashable, int] = {}
        series: dict[Hashable, int] = {}
        for alike in by_names.values():
            with _in_cell(alike[0]):
                statistics, distributions, methods = self._contents_at(alike[0])
            cells |= _count_by_factor_values([statistics, distributions], alike)
            series |= _count_by_factor_values([statistics, distributions, methods], alike)
        return sum(cells.values()), sum(series.values())

    def _refuse_large(self, cells: int, series: int) -> None:
        if cells <= MAX_CELLS and series <= MAX_SERIES:
            return
        size = f"{counted(cells, 'cell')} of {counted(round(series / cells), 'method')}"
        if 1 < cells < series:
            size += f", {series:,} in all"
        limits = f"the limits are {MAX_CELLS:,} cells and {MAX_SERIES:,} method-cell pairs"
        if factors := self._items.get("factors"):
            advice = "Give the factors fewer values, or split the study"
            raise SpecError(factors.at, f"the grid has at least {size}; {limits}. {advice}")
        raise SpecError(self.sizes_at, f"the grid has {size}; {limits}. Split the study")

    # The cells

    def _add_all(self, scopes: list[Scope]) -> None:
        self._cells.clear()
        self._meanings.clear()
        self._series_count = 0
        for scope in scopes:
            with _in_cell(scope):
                self._add(scope, self._contents_at(scope))

    def _add(self, scope: Scope, contents: _Contents) -> None:
        """Add the cells and the methods of one combination of the factors and n, unless another has added them."""
        for member in (*contents.statistics, *contents.distributions, *contents.methods):
            self._used_factors |= member.variant.uses
        asked_for = [self._estimands_for(method.variant) for method in contents.methods]
        for position, distribution in enumerate(contents.distributions):
            self._claim_label("distributions", distribution, position, scope)
            for statistic_position, statistic in enumerate(contents.statistics):
                cell = self._cell(statistic, statistic_position, distribution, scope)
                self._add_methods(cell, contents.methods, asked_for, scope)

    def _cell(
        self, statistic: LabelledVariant, position: int, distribution: LabelledVariant, scope: Scope
    ) -> PlannedCell:
        """The cell of the statistic at this `position` and the distribution. It is added if it is new."""
        assert scope.n is not None
        truth_scope = scope.fresh()
        truth = stated_truth(statistic.variant, distribution.names, truth_scope)
        truth_scope.used.update(self._of_measures_alone)
        self._used_factors |= truth_scope.used
        factors_to_show = (statistic.variant.uses | truth_scope.used) - distribution.label.shows
        statistic = replace(statistic, label=statistic.label.showing(factors_to_show, scope))
        self._claim_label("statistics", statistic, position, scope, within=(distribution.label.text,))
        key = (statistic.label.text, distribution.label.text, scope.n)
        return self._cells.setdefault(key, PlannedCell(statistic, distribution, scope.n, truth, scope))

    def _estimands_for(self, method: Variant) -> list[str] | None:
        """The names of the estimands that a method is asked for. None if the spec has no `estimands`."""
        if self.estimands:
            return estimands_for(method, self.estimands)
        if "estimand" in method.extras:
            raise SpecError(method.extras["estimand"].at, "`estimand` chooses among `estimands`, and the spec has none")
        return None

    def _add_methods(
        self, cell: PlannedCell, methods: list[LabelledVariant], asked_for: list[list[str] | None], scope: Scope
    ) -> None:
        labels_of_cell = (cell.statistic.label.text, cell.distribution.label.text)
        for position, (method, estimands) in enumerate(zip(methods, asked_for, strict=True)):
            if estimands is not None and cell.statistic.variant.name not in estimands:
                continue
            label = method.label.showing(method.variant.uses - cell.factors, scope)
            in_cell = LabelledVariant(method.variant, label, scope=scope)
            self._claim_label("methods", in_cell, position, scope, within=labels_of_cell)
            if label.text not in cell.methods:
                cell.methods[label.text] = in_cell
                self._series_count += 1
                if estimands is not None and len(set(estimands)) > 1:
                    cell.with_other_estimands.add(label.text)
        self._refuse_large(len(self._cells), self._series_count)

    def _claim_label(
        self, noun: str, claimant: LabelledVariant, position: int, scope: Scope, within: tuple[str, ...] = ()
    ) -> None:
        """Refuse a label that already stands for another entry, or for other values of the factors."""
        label = claimant.label
        meaning = _Meaning(position, _values(label.shows, scope))
        if self._meanings.setdefault((noun, *within, label.text), meaning) != meaning:
            raise repeated_label(noun, label.text, claimant.variant)

    # Checks of the whole

    def _refuse_unused_factors(self, declared: dict[str, Item]) -> None:
        advice = "name it in a distribution, a `truth` or a `null_value`, or remove it"
        for name, item in declared.items():
            if name not in self._used_factors:
                raise SpecError(item.at, f"nothing uses the factor {name}; {advice}")

    def _check_distribution_labels(self) -> None:
        """Refuse an option for a distribution that is not there, and warn of a label that shows an unused factor."""
        distributions = {cell.distribution.label.text: cell.distribution for cell in self._cells.values()}
        names = [name for distribution in distributions.values() for name in distribution.names]
        options = {id(option): option for cell in self._cells.values() for option in _options_by_distribution(cell)}
        for option in options.values():
            for label, item in option.by_key().items():
                if label not in names:
                    raise SpecError(item.at, unknown("distribution label", label, names))
        shown_but_unused = set()
        for distribution in distributions.values():
            for factor in distribution.label.shows - distribution.variant.uses:
                shown_but_unused.add((distribution.key or distribution.variant.name, factor))
        for name, factor in sorted(shown_but_unused):
            message = f"the label of {name} shows {factor}, which that distribution does not use"
            warnings.warn(message, StudyWarning, stacklevel=2)


# For a study that only selects models. Its cells need some statistic, but no label shows it.
_NO_STATISTIC = LabelledVariant(Variant(Mean(), name="", at=(), typed={}, extras={}, option_items={}), Label("", ""))


def _values(names: frozenset[str], scope: Scope) -> Hashable:
    """The values that these factors, and n if it is among them, have in the scope."""
    return tuple(scope.n if name == "n" else scope.factors[name] for name in sorted(names))


def _count_by_factors_used(lists: Iterable[list[LabelledVariant]]) -> Counter[frozenset[str]]:
    """The number of ways to take one member of each list, by the factors that they use. All count as using n."""
    counts = Counter([frozenset(["n"])])
    for members in lists:
        crossed = Counter[frozenset[str]]()
        for factors, number in Counter(member.depends_on for member in members).items():
            for earlier_factors, earlier_number in counts.items():
                crossed[earlier_factors | factors] += earlier_number * number
        counts = crossed
    return counts


def _count_by_factor_values(lists: Iterable[list[LabelledVariant]], scopes: list[Scope]) -> dict[Hashable, int]:
    """The counts of `_count_by_factors_used`, once for each combination of values that those factors have."""
    counts: dict[Hashable, int] = {}
    for factors, count in _count_by_factors_used(lists).items():
        for scope in scopes:
            counts[factors, _values(factors, scope)] = count
    return counts


def _options_by_distribution(cell: PlannedCell) -> list[Item]:
    """The options in a cell that are given as a mapping from the labels of distributions."""
    items = [cell.statistic.variant.extras.get("truth")]
    items += [method.variant.option_items.get("tau") for method in cell.methods.values()]
    return [item for item in items if item and isinstance(item.value, Mapping)]


@contextmanager
def _in_cell(scope: Scope) -> Iterator[None]:
    """Add the values of the factors to an error, unless it is about a whole key of the top level."""
    try:
        yield
    except SpecError as error:
        if not scope.factors or len(error.location) == 1:
            raise
        raise SpecError(error.location, f"{error.problem} (in the cell {scope.describe()})") from None
