"""Crossing the entries of a spec with its factors: which cells there are, under which labels, with which methods."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bootstudy.components.options import to_real
from bootstudy.components.text import counted
from bootstudy.distributions.base import Distribution
from bootstudy.errors import Location, SpecError, StudyWarning, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.entries import expand_method, kinds_apart, labelled, repeated_label
from bootstudy.spec.grammar.grammar import Grammar, fewest_variants
from bootstudy.spec.grammar.variants import Label, Variant, label_of_key
from bootstudy.spec.reading.items import Item, validate
from bootstudy.spec.reading.sections import MAX_CELLS, MAX_SERIES, Value
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.one_sample.moments import Mean


@dataclass(frozen=True)
class Entry:
    """A statistic, distribution or method at some values of the factors."""

    variant: Variant
    label: Label
    fanned: dict[str, Any] = field(default_factory=dict)  # the parameters that differ from its siblings'
    key: str = ""  # under which a distribution is defined
    scope: Scope = field(default_factory=Scope)  # of a method, whose label may show factors that its cell has not

    @property
    def names(self) -> tuple[str, ...]:
        """What a mapping by distribution may call it, the most exact first."""
        return (self.label.text, *([self.key, self.label.stem] if self.label.shows else []))


@dataclass
class Planned:
    statistic: Entry
    distribution: Entry
    n: int
    truth: float | None  # if it is stated
    scope: Scope
    methods: dict[str, Entry] = field(default_factory=dict)

    @property
    def factors(self) -> frozenset[str]:
        return self.distribution.label.shows | self.statistic.label.shows


class _Expansions:
    """Expands an entry once for each combination of the factors that it uses."""

    def __init__(self, grammar: Grammar, expand: Callable[[Grammar], list[Entry]]) -> None:
        self.grammar, self.expand = grammar, expand
        self.known: dict[frozenset[str], dict[Hashable, list[Entry]]] = {}

    def at(self, scope: Scope) -> list[Entry]:
        for names, known in self.known.items():
            if (entries := known.get(_values(names, scope))) is not None:
                return entries
        entries = self.expand(self.grammar.within(scope))
        names = frozenset[str]().union(*(entry.variant.uses | entry.label.shows for entry in entries))
        self.known.setdefault(names, {})[_values(names, scope)] = entries
        return entries


def _values(names: frozenset[str], scope: Scope) -> Hashable:
    return tuple(scope.n if name == "n" else scope.factors[name] for name in sorted(names))


def _count_by_factors_used(lists: Iterable[list[Entry]]) -> Counter[frozenset[str]]:
    """The combinations of one entry from each list, by the factors that they use. n counts as one that all use."""
    counts = Counter([frozenset(["n"])])
    for entries in lists:
        crossed = Counter[frozenset[str]]()
        for used, number in Counter(entry.variant.uses | entry.label.shows for entry in entries).items():
            for earlier, count in counts.items():
                crossed[earlier | used] += count * number
        counts = crossed
    return counts


class Plan:
    def __init__(
        self, grammar: Grammar, items: dict[str, Item], scopes: list[Scope], declared: dict[str, Item]
    ) -> None:
        self.items, self.used = items, set[str]()
        self._cells: dict[tuple[str, str, int], Planned] = {}
        self._places: dict[tuple[str, ...], tuple[Any, ...]] = {}  # what each label stands for
        self._series = 0
        self._method_entries = [_Expansions(grammar, partial(self._methods, one)) for one in items["methods"].each()]
        self._distribution_entries = [
            _Expansions(grammar, partial(_distributions, *pair)) for pair in self._keyed_distributions()
        ]
        self._statistic_entries = _Expansions(grammar, self._statistics)
        with _in_cell(scopes[0]):  # before data are read and distributions are tried
            first = self._methods_at(scopes[0])
            labelled("methods", [(one.label.showing(one.variant.uses, scopes[0]).text, one.variant) for one in first])
            count = self._fewest_pairs() * len({one.n for one in scopes})
            self._refuse_large(count, count * len(first))
        if declared:
            self._refuse_large(*self._fewest_with_factors(scopes))
        for scope in scopes:
            with _in_cell(scope):
                self._add(scope, *self._entries_at(scope))
        self._check(declared)

    @property
    def cells(self) -> list[Planned]:
        """By statistic and distribution as they stand in the spec, then by the factors, and then by n."""
        order = {key: place for place, key in enumerate(self._places)}

        def rank(cell: Planned) -> tuple[int, ...]:
            source = "distributions", cell.distribution.label.text
            named = "statistics", cell.distribution.label.text, cell.statistic.label.text
            return self._places[named][0], self._places[source][0], order[source], order[named]

        return sorted(self._cells.values(), key=rank)

    def _methods_at(self, scope: Scope) -> list[Entry]:
        pairs = [(entry.label, entry.variant) for part in self._method_entries for entry in part.at(scope)]
        return [Entry(variant, label) for (_, variant), label in zip(pairs, kinds_apart(pairs), strict=True)]

    def _entries_at(self, scope: Scope) -> tuple[list[Entry], list[Entry], list[Entry]]:
        """The statistics, the distributions and the methods."""
        methods = self._methods_at(scope)
        sources = [entry for part in self._distribution_entries for entry in part.at(scope)]
        labelled("distributions", [(entry.label.text, entry.variant) for entry in sources])
        chooses_only = all(entry.variant.component.family_name == "selection" for entry in methods)
        if chooses_only and "statistic" not in self.items:
            return [_NO_STATISTIC], sources, methods
        return self._statistic_entries.at(scope), sources, methods

    def _fewest_with_factors(self, scopes: list[Scope]) -> tuple[int, int]:
        """The cells and the series, without building them. Only a `truth` that uses a further factor adds more.

        Entries repeat for each combination of the factors that they use. Which those are can depend on a factor that
        holds names, but not on one of numbers, so one scope stands for all that have the same names.
        """
        by_names: dict[Hashable, list[Scope]] = defaultdict(list)
        for scope in scopes:
            by_names[tuple(None if value.formula else value for value in scope.factors.values())].append(scope)
        cells: dict[Hashable, int] = {}
        series: dict[Hashable, int] = {}
        for alike in by_names.values():
            with _in_cell(alike[0]):
                statistics, sources, methods = self._entries_at(alike[0])
            for counts, lists in ((cells, (statistics, sources)), (series, (statistics, sources, methods))):
                for names, count in _count_by_factors_used(lists).items():
                    counts.update(dict.fromkeys(((names, _values(names, scope)) for scope in alike), count))
        return sum(cells.values()), sum(series.values())

    def _add(self, scope: Scope, statistics: list[Entry], sources: list[Entry], methods: list[Entry]) -> None:
        assert scope.n is not None
        self.used.update(*(entry.variant.uses for entry in (*statistics, *sources, *methods)))
        for place, source in enumerate(sources):
            self._claim(("distributions", source.label.text), place, source, source.label.shows, scope)
            for turn, named in enumerate(statistics):
                truth = _stated_truth(named.variant, source, own := scope.fresh())
                self.used |= own.used
                label = named.label.showing((named.variant.uses | own.used) - source.label.shows, scope)
                self._claim(("statistics", source.label.text, label.text), turn, named, label.shows, scope)
                new = Planned(Entry(named.variant, label, named.fanned), source, scope.n, truth, scope)
                self._add_methods(self._cells.setdefault((label.text, source.label.text, scope.n), new), methods, scope)

    def _add_methods(self, cell: Planned, methods: list[Entry], scope: Scope) -> None:
        where = cell.statistic.label.text, cell.distribution.label.text
        for place, entry in enumerate(methods):
            label = entry.label.showing(entry.variant.uses - cell.factors, scope)
            self._claim(("methods", *where, label.text), place, entry, label.shows, scope)
            self._series += label.text not in cell.methods
            cell.methods.setdefault(label.text, Entry(entry.variant, label, scope=scope))
        self._refuse_large(len(self._cells), self._series)

    def _claim(self, key: tuple[str, ...], place: int, entry: Entry, factors: frozenset[str], scope: Scope) -> None:
        """Refuse a label that already stands for another entry, or for other values of the factors."""
        if self._places.setdefault(key, meaning := (place, _values(factors, scope))) != meaning:
            raise repeated_label(key[0], key[-1], entry.variant)

    def _check(self, declared: dict[str, Item]) -> None:
        for name in (name for name in declared if name not in self.used):
            raise SpecError(
                declared[name].at,
                f"nothing uses the factor {name}; name it in a distribution, a `truth` or a `null_value`, or remove it",
            )
        sources = {cell.distribution.label.text: cell.distribution for cell in self._cells.values()}
        names = [name for source in sources.values() for name in source.names]
        for item in {id(one): one for cell in self._cells.values() for one in _by_distribution(cell)}.values():
            for label, entry in item.keyed().items():
                if label not in names:
                    raise SpecError(entry.at, unknown("distribution label", label, names))
        idle = {(s.key or s.variant.name, name) for s in sources.values() for name in s.label.shows - s.variant.uses}
        for key, name in sorted(idle):
            warnings.warn(f"the label of {key} shows {name}, which that distribution does not use", StudyWarning, 2)

    def _keyed_distributions(self) -> list[tuple[str | None, Item]]:
        item = self.items["distributions"]
        if not _has_labels(item.value):
            return [(None, item)]
        if not item.value:
            raise SpecError(item.at, "name at least one distribution")
        given = {
            key: {"name": "data", "values": one} if hasattr(one, "shape") else one for key, one in item.value.items()
        }
        return [(str(key), Item(one or key, (*item.at, key))) for key, one in given.items()]

    def _statistics(self, grammar: Grammar) -> list[Entry]:
        item = self.items.get("statistic") or Item("mean", ("statistic",))
        variants = grammar.expand(Statistic, item, extras=("label", "truth"))
        return [Entry(one, one.label("statistic", grammar.scope, own), own) for one, own in _fanned(variants)]

    def _methods(self, entry: Item, grammar: Grammar) -> list[Entry]:
        inherited: dict[str, Item] = {
            key: Item(self.items[key].value, self.items[key].at, inherited=True)
            for key in ("level", "resamples")
            if key in self.items
        }
        return [Entry(one, one.label(kind, grammar.scope)) for kind, one in expand_method(grammar, entry, inherited)]

    def _fewest_pairs(self) -> int:
        given, statistic = self.items["distributions"].value, self.items.get("statistic")
        entries = list(given.values()) if _has_labels(given) else [given]
        return fewest_variants(Statistic, statistic and statistic.value) * fewest_variants(Distribution, entries)

    def _refuse_large(self, cells: int, series: int) -> None:
        if cells <= MAX_CELLS and series <= MAX_SERIES:
            return
        size = f"{counted(cells, 'cell')} of {counted(round(series / cells), 'method')}"
        if 1 < cells < series:
            size += f", {series:,} in all"
        limits = f"the limits are {MAX_CELLS:,} cells and {MAX_SERIES:,} methods over all cells"
        if factors := self.items.get("factors"):
            advice = "Give the factors fewer values, or split the study"
            raise SpecError(factors.at, f"the grid has at least {size}; {limits}. {advice}")
        raise SpecError(self.sizes_at, f"the grid has {size}; {limits}. Split the study")

    @property
    def sizes_at(self) -> Location:
        return (self.items.get("n") or self.items["factors"]).at


_NO_STATISTIC = Entry(Variant(Mean(), "", (), {}, {}, {}), Label("", ""))


def _distributions(key: str | None, item: Item, grammar: Grammar) -> list[Entry]:
    scope, entries = grammar.scope, []
    variants = grammar.expand(Distribution, item, extras=("label",) if key is None else ())
    settings = [{"name": variant.name} | variant.typed for variant in variants]
    for (variant, fanned), own in zip(_fanned(variants), settings, strict=True):
        varying = [k for k, text in own.items() if k not in variant.set_by and any(o.get(k) != text for o in settings)]
        if key is None:
            label = variant.label("distribution", scope, fanned)
        else:
            label = label_of_key(key, scope, {k: f"{k}={own[k]}" for k in varying}, fanned)
        entries.append(Entry(variant, label.showing(variant.uses, scope), fanned, key or ""))
    return entries


def _fanned(variants: list[Variant]) -> Iterator[tuple[Variant, dict[str, Any]]]:
    """Each variant, with its values of the options that a list fans out for its name."""
    seen: dict[Hashable, set[str]] = {}
    for variant in variants:
        for path, text in variant.typed.items():
            seen.setdefault((variant.at, variant.name, path), set()).add(text)
    for variant in variants:
        paths = [path for path in variant.typed if len(seen[variant.at, variant.name, path]) > 1]
        yield variant, {path: _number_or_text(variant.typed[path]) for path in paths}


def _number_or_text(text: str) -> float | str:
    try:
        return to_real(text)
    except ValueError:
        return text


def _stated_truth(statistic: Variant, source: Entry, scope: Scope) -> float | None:
    item = statistic.extras.get("truth")
    if item is not None and isinstance(item.value, Mapping):
        item = next(filter(None, map(item.keyed().get, source.names)), None)
    return validate(Value, {"truth": item.value}, {"truth": item}, item.at, {"scope": scope}).truth if item else None


def _by_distribution(cell: Planned) -> Iterator[Item]:
    """The options that are given as a mapping from the labels of distributions."""
    items = [
        cell.statistic.variant.extras.get("truth"),
        *(one.variant.given.get("tau") for one in cell.methods.values()),
    ]
    return (item for item in items if item and isinstance(item.value, Mapping))


@contextmanager
def _in_cell(scope: Scope) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        if not scope.factors or len(error.location) == 1:
            raise
        raise SpecError(error.location, f"{error.problem} (in the cell {scope.describe()})") from None


def _has_labels(distributions: Any) -> bool:
    """Whether they are `label: definition` pairs, and not one definition or a list."""
    if not isinstance(distributions, Mapping):
        return False
    name, is_grouped = distributions.get("name"), not distributions.keys().isdisjoint(("group", "cluster", "paired"))
    return not ((isinstance(name, str) and len(distributions) > 1) or (callable(name) and is_grouped))
