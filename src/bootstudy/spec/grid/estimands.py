"""A spec's `estimands`, the `truth` of an estimand or a statistic, and which estimands a method is asked for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bootstudy.components.options import describe
from bootstudy.components.text import listed, text_of
from bootstudy.errors import SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import ALL_FUNCTIONS, names_written
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, refuse_unused, take, validate
from bootstudy.spec.reading.sections import MAX_ESTIMANDS, SingleValues
from bootstudy.statistics.base import Estimand
from bootstudy.statistics.regression.terms import term_key

RETURNED = "returned"


class StatedTruth(NamedTuple):
    """The `truth` that a spec gives in one cell: a number, or an expression whose columns are not known yet."""

    value: float | None = None
    by_sample: Item | None = None

    @property
    def is_returned(self) -> bool:
        return self.by_sample is not None and self.by_sample.value.strip().lower() == RETURNED


def read_estimands(item: Item) -> list[Variant]:
    """An entry for each estimand. Its `extras` hold its `term`, and its `truth` if it has one."""
    entries = _entries(item)
    if not 1 <= len(entries) <= MAX_ESTIMANDS:
        raise SpecError(item.at, f"a study has from 1 to {MAX_ESTIMANDS} estimands, and this has {len(entries):,}")
    estimands = []
    for name, entry in entries.items():
        if not name.strip():
            raise SpecError(entry.at, "an estimand needs a name")
        extras = {"term": Item(name, entry.at)} | _options(entry)
        if isinstance(extras["term"].value, Mapping | list):
            raise SpecError(extras["term"].at, "an estimand has one term; give each term an estimand of its own")
        estimands.append(Variant(Estimand(), name, entry.at, typed={}, extras=extras, option_items={}))
    return estimands


def _entries(item: Item) -> dict[str, Item]:
    """What the spec says of each estimand, by name. A list gives names alone."""
    if isinstance(item.value, Mapping):
        item.by_key()  # which refuses a name that is given twice
        return {str(name): Item(value, (*item.at, str(name))) for name, value in item.value.items()}
    entries = {}
    for element in item.elements():
        if not isinstance(element.value, str):
            raise SpecError(element.at, f"write the estimands as `name: true value`, not as {describe(element.value)}")
        if element.value in entries:
            raise SpecError(element.at, f"the estimand {element.value} is listed twice; remove one")
        entries[element.value] = Item(None, element.at)
    return entries


def _options(entry: Item) -> dict[str, Item]:
    if not isinstance(entry.value, Mapping):
        return {} if _is_blank(entry) else {"truth": entry}
    options = entry.by_key()
    taken = take(options, ["truth", "term"])
    refuse_unused(options)
    return {key: option for key, option in taken.items() if not _is_blank(option)}


def _is_blank(item: Item) -> bool:
    return item.value is None or (isinstance(item.value, str) and not item.value.strip())


def term_of(estimand: Variant) -> str | None:
    """The term of one of the `estimands`. None for a `statistic`."""
    return text_of(estimand.extras["term"].value).strip() if "term" in estimand.extras else None


def stated_truth(statistic: Variant, distribution_names: Sequence[str], scope: Scope) -> StatedTruth:
    """The `truth` of a statistic or an estimand for a distribution. The scope notes the factors that it uses."""
    item = statistic.extras.get("truth")
    if item is not None and isinstance(item.value, Mapping):
        by_label = item.by_key()
        item = next((by_label[name] for name in distribution_names if name in by_label), None)
    if item is None:
        return StatedTruth()
    try:
        return StatedTruth(
            validate(SingleValues, {"truth": item.value}, {"truth": item}, item.at, {"scope": scope}).truth
        )
    except SpecError:
        written = names_written(item.value, ALL_FUNCTIONS) if isinstance(item.value, str) else []
        factors = {name: scope.factor_called(name) for name in written if name.lower() not in ("n", "pi")}
        if None not in factors.values():
            raise
    scope.used.update(factor for factor in factors.values() if factor)
    return StatedTruth(by_sample=item)


def estimands_for(method: Variant, estimands: Sequence[Variant]) -> list[str]:
    """The names of the estimands that a method is asked for: those that it names, or whose term it has, or all."""
    names = [estimand.name for estimand in estimands]
    if item := method.extras.get("estimand"):
        chosen = [text_of(element.value).strip() for element in item.elements()]
        for name in chosen:
            if name not in names:
                raise SpecError(item.at, unknown("estimand", name, names))
        return chosen
    terms = method.statistic.component.model_terms if method.statistic else None
    term = terms.chosen if terms else method.component.stated_term
    if term is None or len(estimands) == 1:
        return names
    with_term = [estimand.name for estimand in estimands if term_key(term_of(estimand) or "") == term_key(term)]
    if not with_term:
        raise SpecError(
            method.at,
            f"the term {term} is that of none of the estimands {listed(names)}; leave out `term`, or say which one it "
            "estimates with `estimand`",
        )
    return with_term
