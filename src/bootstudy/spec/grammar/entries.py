"""From the entries of a spec to labelled components, with each refusal laid at its line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from bootstudy.components.options import to_flag
from bootstudy.components.text import text_of
from bootstudy.errors import Location, OptionError, SpecError
from bootstudy.methods.base import Method
from bootstudy.methods.kinds import KINDS
from bootstudy.spec.grammar.compatibility import ENTRY_KEYS
from bootstudy.spec.grammar.grammar import MAX_VARIANTS, Grammar
from bootstudy.spec.grammar.parts import typed_under
from bootstudy.spec.grammar.variants import Label, Variant
from bootstudy.spec.reading.items import Item, refuse_misspelling, refuse_unused, take
from bootstudy.statistics.base import Statistic


def expand_method(grammar: Grammar, entry: Item, inherited: dict[str, Item]) -> list[tuple[str, Variant]]:
    """The kind and the variants of one entry of `methods`."""
    if not isinstance(entry.value, Mapping):
        raise SpecError(entry.at, f"say what kind of method this is, as in `interval: {text_of(entry.value)}`")
    options = entry.by_key()
    kinds = take(options, list(KINDS))
    if not kinds:
        refuse_misspelling(options, KINDS)
    if len(kinds) != 1:
        advice = "start each with a dash"
        if len(kinds) > 1:
            advice += ", or if one is a parameter of your function, rename that"
        raise SpecError(entry.at, f"a method has exactly one of {', '.join(KINDS)}; {advice}")
    ((kind, name),) = kinds.items()
    options = {key: item for key, item in options.items() if item is not name}
    variants = grammar.expand(KINDS[kind], name, inherited | options, ENTRY_KEYS)
    refuse_unused(options)
    return [
        (kind, finished)
        for variant in variants
        for with_statistic in _for_each_statistic(grammar, variant)
        for finished in _for_each_choice_of_rows(grammar, with_statistic)
    ]


def _for_each_statistic(grammar: Grammar, method: Variant) -> list[Variant]:
    """The method with each statistic that its entry gives it, which its label then shows like an option."""
    item = method.extras.get("statistic")
    if item is None:
        return [method]
    if method.component.family_name == "analysis":
        raise SpecError(item.at, "an analysis computes its own estimates, and takes no `statistic`; leave it out")
    methods = []
    for statistic in grammar.expand(Statistic, item, extras=("label", "truth")):
        for key, extra in statistic.extras.items():
            advice = "the study's `statistic` or `estimands`" if key == "truth" else "the method"
            raise SpecError(extra.at, f"the statistic of a method has no `{key}`; give that to {advice}")
        set_by = {f"statistic.{path}".removesuffix(".name"): factor for path, factor in statistic.set_by.items()}
        methods.append(
            replace(
                method,
                statistic=statistic,
                typed=method.typed | typed_under("statistic", statistic),
                uses=method.uses | statistic.uses,
                set_by=method.set_by | set_by,
            )
        )
    return methods


def _for_each_choice_of_rows(grammar: Grammar, method: Variant) -> list[Variant]:
    """The method with each value that its entry gives to `complete_cases`."""
    if "complete_cases" not in method.extras:
        return [method]
    methods = []
    for item in method.extras["complete_cases"].elements():
        factor = grammar.scope.factor_called(item.value)
        try:
            flag = to_flag(grammar.scope.factors[factor].raw if factor else item.value)
        except ValueError as error:
            raise SpecError(item.at, str(error)) from None
        with_flag = replace(method, typed=method.typed | {"complete_cases": text_of(flag)})
        if factor:
            with_flag = replace(
                with_flag, uses=method.uses | {factor}, set_by=method.set_by | {"complete_cases": factor}
            )
        methods.append(with_flag)
    return methods


def by_unique_label(noun: str, pairs: list[tuple[str, Variant]]) -> dict[str, Variant]:
    """The variants by their labels, which must differ. `noun` says what they are, in the plural."""
    by_label: dict[str, Variant] = {}
    for label, variant in pairs:
        if label in by_label:
            raise repeated_label(noun, label, variant)
        by_label[label] = variant
        if len(by_label) > MAX_VARIANTS:
            raise SpecError(variant.at, f"a study is limited to {MAX_VARIANTS:,} {noun}; split it")
    return by_label


def labels_with_kinds(pairs: list[tuple[Label, Variant]]) -> list[Label]:
    """The labels of methods. Where two kinds have one default label, such as `t`, each says its kind after its name."""
    kinds_by_text = defaultdict(set)
    for label, variant in pairs:
        kinds_by_text[label.text].add(variant.component.family_name)
    labels = []
    for label, variant in pairs:
        is_ambiguous = len(kinds_by_text[label.text]) > 1 and "label" not in variant.extras
        labels.append(_with_kind(label, variant) if is_ambiguous else label)
    return labels


def _with_kind(label: Label, variant: Variant) -> Label:
    name_and_kind = f"{variant.name} {variant.component.family_name}"
    text = label.text.replace(variant.name, name_and_kind, 1)
    stem = label.stem.replace(variant.name, name_and_kind, 1)
    return Label(text, stem, label.shows)


def repeated_label(noun: str, label: str, variant: Variant) -> SpecError:
    """The error for a variant whose label another already has. `noun` says what they are, in the plural."""
    at = variant.extras["label"].at if "label" in variant.extras else variant.at
    return SpecError(at, f"two {noun} have the label {label!r}; remove one, or tell them apart with `label`")


@contextmanager
def errors_at(variant: Variant, context: str) -> Iterator[None]:
    """Turn a component's refusal into an error at its place in the spec. A `context` leads the message."""
    try:
        yield
    except SpecError:
        raise
    except ValueError as error:
        option = variant.option_items.get(error.option) if isinstance(error, OptionError) else None
        at = option.at if option else variant.at
        problem = f"{context}: {error}" if context else str(error)
        raise SpecError(at, problem) from error


def unused_option_warnings(methods: dict[str, Variant], bound: dict[str, list[Method]]) -> Iterator[str]:
    """Warnings of options that were set but change nothing. `bound` holds each method as it is in every cell.

    An option that one name of an entry uses for some of its values of m, say, is not unused. But if it fans out, the
    methods that ignore it would pose as a comparison.
    """
    # By the place of a name and the path of an option: each variant, with the reason if it never uses the option.
    takers: dict[tuple[Location, str], list[tuple[Variant, str | None]]] = defaultdict(list)
    for label, variant in methods.items():
        if not variant.typed or not bound[label]:
            continue
        unused_by_cell = [method.unused_options() for method in bound[label]]
        for path in variant.typed:
            is_never_used = all(path in unused for unused in unused_by_cell)
            reason = unused_by_cell[0][path] if is_never_used else None
            takers[variant.at, path].append((variant, reason))
    for (_, path), pairs in takers.items():
        variants = [variant for variant, _ in pairs]
        reasons = [reason for _, reason in pairs if reason]
        fans_out = len({variant.typed[path] for variant in variants}) > 1
        if len(reasons) == len(variants) or (reasons and fans_out):
            yield f"`{path}` has no effect on {variants[0].name}: {reasons[0]}. Leave it out"
