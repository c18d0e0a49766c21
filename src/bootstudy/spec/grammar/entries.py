"""From the entries of a spec to labelled components, with each refusal laid at its line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from bootstudy.components.text import text_of
from bootstudy.errors import Location, OptionError, SpecError, unknown
from bootstudy.methods.base import KINDS, Method
from bootstudy.spec.grammar.compatibility import ENTRY_KEYS
from bootstudy.spec.grammar.grammar import MAX_VARIANTS, Grammar
from bootstudy.spec.grammar.variants import Label, Variant
from bootstudy.spec.reading.items import Item, refuse_unused, take


def expand_method(grammar: Grammar, entry: Item, inherited: dict[str, Item]) -> list[tuple[str, Variant]]:
    """The kind and the variants of one entry of `methods`."""
    if not isinstance(entry.value, Mapping):
        raise SpecError(entry.at, f"say what kind of method this is, as in `interval: {text_of(entry.value)}`")
    options = entry.keyed()
    kinds = take(options, list(KINDS))
    if len(kinds) != 1:
        for key, item in options.items():
            if not kinds and "did you mean" in (problem := unknown("key", key, KINDS)):
                raise SpecError(item.at, problem)
        raise SpecError(entry.at, f"a method has exactly one of {', '.join(KINDS)}; start each with a dash")
    ((kind, name),) = kinds.items()
    options = {key: item for key, item in options.items() if item is not name}
    variants = grammar.expand(KINDS[kind], name, inherited | options, ENTRY_KEYS)
    refuse_unused(options)
    return [(kind, variant) for variant in variants]


def labelled(what: str, pairs: list[tuple[str, Variant]]) -> dict[str, Variant]:
    found: dict[str, Variant] = {}
    for label, variant in pairs:
        if label in found:
            raise repeated_label(what, label, variant)
        found[label] = variant
        if len(found) > MAX_VARIANTS:
            raise SpecError(variant.at, f"a study is limited to {MAX_VARIANTS:,} {what}; split it")
    return found


def kinds_apart(pairs: list[tuple[Label, Variant]]) -> list[Label]:
    """Where methods of two kinds have one default label, such as `t`, each says its kind after its name."""
    kinds = defaultdict(set)
    for label, variant in pairs:
        kinds[label.text].add(variant.component.family_name)

    def told(label: Label, variant: Variant) -> Label:
        if len(kinds[label.text]) == 1 or "label" in variant.extras:
            return label
        longer = f"{variant.name} {variant.component.family_name}"
        return Label(
            label.text.replace(variant.name, longer, 1), label.stem.replace(variant.name, longer, 1), label.shows
        )

    return [told(*pair) for pair in pairs]


def repeated_label(what: str, label: str, variant: Variant) -> SpecError:
    at = variant.extras["label"].at if "label" in variant.extras else variant.at
    return SpecError(at, f"two {what} have the label {label!r}; remove one, or tell them apart with `label`")


@contextmanager
def errors_at(variant: Variant, context: str) -> Iterator[None]:
    """Turn a component's refusal into an error at its place in the spec."""
    try:
        yield
    except SpecError:
        raise
    except ValueError as error:
        option = variant.given.get(error.option) if isinstance(error, OptionError) else None
        raise SpecError(
            option.at if option else variant.at, f"{context}: {error}" if context else str(error)
        ) from error


def unused_option_warnings(methods: dict[str, Variant], bound: dict[str, list[Method]]) -> Iterator[str]:
    """For options that were set but change nothing. `bound` holds each method as it is in every cell.

    An option that one name of an entry uses for some of its values of m, say, is not idle. But if it fans out, the
    methods that ignore it would pose as a comparison.
    """
    entries: dict[tuple[Location, str], list[tuple[Variant, str | None]]] = defaultdict(list)
    for label, variant in methods.items():
        everywhere = [method.unused_options() for method in bound[label]] if variant.typed else []
        for path in variant.typed:
            reason = everywhere[0][path] if all(path in idle for idle in everywhere) else None
            entries[variant.at, path].append((variant, reason))
    for (_, path), uses in entries.items():
        reasons = [reason for _, reason in uses if reason]
        if len(reasons) == len(uses) or (reasons and len({variant.typed[path] for variant, _ in uses}) > 1):
            yield f"`{path}` has no effect on {uses[0][0].name}: {reasons[0]}. Leave it out"
