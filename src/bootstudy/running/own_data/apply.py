"""Apply methods to one's own data: a batch of one, through the same code as a study."""

import secrets
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from bootstudy.components import first_release
from bootstudy.components.options import to_list
from bootstudy.components.text import listed
from bootstudy.data_files.columns import ColumnRequest, Wide
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample
from bootstudy.data_files.structure import Grouping
from bootstudy.engine.streams import Streams, key_of
from bootstudy.errors import InputError, StudyWarning
from bootstudy.methods.base import KINDS, Method
from bootstudy.methods.context import CellContext
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.schemes.block_lengths import BlockLength
from bootstudy.resampling.schemes.weights import WeightScheme
from bootstudy.running.own_data.analysis import AppliedMethods
from bootstudy.samples.layout import Layout, take_columns
from bootstudy.samples.units import Units
from bootstudy.spec.grammar.entries import errors_at, kinds_apart, labelled, unused_option_warnings
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, build, refuse_unused, validate
from bootstudy.spec.reading.sections import Value
from bootstudy.statistics.base import Estimand, Statistic
from bootstudy.statistics.comparisons.two_groups import Difference
from bootstudy.statistics.one_sample.moments import Mean
from bootstudy.statistics.structured import bound_statistic
from bootstudy.user_code.calling import user_code_scope
from bootstudy.user_code.function import UserComponent

# Options for reading data that came after the first release. A user's function with such a parameter keeps it.
_LATER = tuple(key for key in SampleOptions.model_fields if key not in first_release.DATA_FILE_OPTIONS)
# Options that make the statistic a coefficient, on the same terms.
_OF_MODEL = ("model", "term", "family")


def analyse(data: Any, statistic: Any, seed: Any, options: dict[str, Any]) -> AppliedMethods:
    """`options` are those of one entry of a spec's `methods`, but may name several kinds, and those of the data."""
    items = Item(options, ()).keyed()
    reading = {key: items.pop(key) for key in SampleOptions.model_fields if key in items and key not in _LATER}
    grammar = Grammar(Path())
    methods = _methods(grammar, items)
    named = _statistic(grammar, statistic, items)
    reading |= {key: items[key] for key in _LATER if key in items and not items[key].taken}
    how = build(SampleOptions, Item({key: item.value for key, item in reading.items()}, ()))
    unbound = [variant.component for variant in methods.values()]
    is_default = statistic is None and named.component == Mean()
    chosen: Statistic = Difference() if is_default and how.paired else named.component
    if chosen == Mean() and not any(one.needs_truth or one.uses_statistic for one in unbound):
        chosen = Estimand()  # the mean is only the default, and these methods can do without
    parts = [part for method in unbound for part in method.parts()]
    if any(isinstance(part, WeightScheme) for part in parts):
        chosen = chosen.for_weights()
    in_time = any(getattr(part, "keeps_dependence", False) or isinstance(part, BlockLength) for part in parts)
    reads_order = in_time or any(getattr(part, "reads_order", False) for part in (chosen, *parts))
    wish = replace(
        _wish(chosen, unbound, how),
        choose=partial(_asking, chosen.wanted, named),
        as_categories=partial(_asking, chosen.categories, named),
        in_time_order=reads_order,
    )
    found = to_sample(data, how, replace(wish, wide=_wide(chosen, unbound, is_default=is_default)))
    source, layout = found.values, found.layout(by_position=not found.by_name)
    if is_default and chosen.computable and layout.groups:
        is_needed = len(layout.groups) == 2 or any(one.needs_statistic for one in unbound)
        chosen = Difference() if is_needed else Estimand()
    trial = _trial(source, layout)
    with user_code_scope(chosen.runs_user_code), errors_at(named, ""):
        chosen, reads = bound_statistic(chosen, layout, source[None])
    units = Units.of(source[None], layout.structure)
    if units.rows < 2 or not units.hold(chosen.min_size) or (units.clusters and units.n < 2):
        needed = f"at least {max(2, chosen.min_size)} observations, and there are {units.n}"
        raise InputError(f"{chosen.name} needs {f'more than {units.describe()}' if layout.numbering else needed}")
    with user_code_scope(chosen.runs_user_code), errors_at(named, ""):
        chosen.check(take_columns(trial, reads))
    layout = replace(layout, is_series=in_time or chosen.reads_order)
    context, bound = CellContext(chosen, units.n, layout=layout, reads=reads, trial=source), {}
    if sentence := chosen.describe_columns(layout, reads):
        context.assume(sentence)
    if reads_order:
        closed = ", with any that were dropped left out as if no time had passed" * how.drop_missing
        context.assume(f"The rows are taken as a series in the order in which they stand{closed}.")
    for label, variant in methods.items():
        with errors_at(variant, f"{label} at n = {units.n}" if not layout.numbering else label):
            bound[label] = variant.component.bind(context)
    cautions = [
        *(method.warning(context) for method in bound.values()),
        *context.cautions,
        _doubt(context, bound.values(), take_columns(source[None], reads)[0]),
        *chosen.cautions(layout, reads),
    ]
    cautions += unused_option_warnings(methods, {label: [method] for label, method in bound.items()})
    cautions += _idle_in_all(bound.values(), methods.values(), options)
    seed = _to_seed(seed)
    batch = Batch(source[None], chosen, Streams.of(key_of("own data", seed), np.arange(1)), None, layout, reads)
    if batch.constant[0]:
        cautions.append("all observations are equal, so no resample can show any uncertainty")
    for caution in dict.fromkeys(filter(None, cautions)):
        warnings.warn(caution, StudyWarning, stacklevel=3)
    return AppliedMethods(batch, bound, seed, list(context.assumed), found)


def _doubt(context: CellContext, methods: Collection[Method], sample: Array) -> str | None:
    """A warning, if the data speak against the rate that is assumed, or against the variance that a method needs."""
    if context.assumes_root_n:
        return context.rate_warning(sample)
    names = list(dict.fromkeys(method.name for method in methods if method.needs_finite_variance(context.n)))
    doubt = context.statistic.rate_warning(sample) if names else None
    if doubt is None or not doubt.remedy:
        return None
    assumed = f"a finite variance of {context.statistic.name} is assumed by {listed(names)}"
    return f"{assumed}, but {doubt.evidence}; {doubt.remedy}"


def _statistic(grammar: Grammar, statistic: Any, items: dict[str, Item]) -> Variant:
    own = {key: items[key] for key in _OF_MODEL if key in items and not (items[key].taken and key == "model")}
    default = "coefficient" if "model" in own else "mean"
    first, *others = grammar.expand(Statistic, Item(default if statistic is None else statistic, ("statistic",)), own)
    for key in (key for key, item in own.items() if not item.taken):
        raise InputError(f"`{key}` is an option of the statistic coefficient, which needs a `model` such as y ~ x")
    if others:
        raise InputError("give one statistic at a time, and of a model one term")
    return first


def _asking(choose: Callable[[list[str]], list[str]], named: Variant, names: list[str]) -> list[str]:
    """The columns that the statistic chooses. Its refusal is laid at its place."""
    with errors_at(named, ""):
        return choose(names)


def _trial(source: Array, layout: Layout) -> Array:
    """The sample and another like it, in which the first column is moved."""
    other = source[..., ::-1] + source[..., :1]
    if layout.width > 1 and not layout.by_position:
        other = np.vstack([source[:1] if layout.levels_of(0) else other[:1], source[1:]])
    return np.stack([source, other])


def _wish(statistic: Statistic, methods: list[Method], how: Grouping) -> ColumnRequest:
    """The columns that the statistic names, and those that users' functions name as their parameters."""
    users = [part for top in (statistic, *methods) for part in top.parts() if isinstance(part, UserComponent)]
    asked = [name for user in users for name in user.function.required(besides=user.offered)]
    stated = [name for role in statistic.roles for name in to_list(getattr(statistic, role)) if name]
    own = [getattr(statistic, role) or role for role in statistic.roles] if len(statistic.roles) > 1 else stated
    count = statistic.expected_columns if statistic.computable else len(set(asked))
    names = tuple(dict.fromkeys([*own, *(name for name in asked if len(asked) > 1 or not own)]))
    is_released = not stated and statistic.is_released and all(user.is_released for user in users)
    is_released &= not (statistic.runs_user_code and count)  # which then needed `column`
    if isinstance(statistic, Difference) and not how.group:
        count = 2
    elif how.group and how.group.lower() not in map(str.lower, asked) and not statistic.roles[1:]:
        count = None if asked else count  # the function takes an array per group
    text = bool(users) or statistic.takes_text
    return ColumnRequest(
        count,
        () if "data" in asked else names,
        "data" in asked or bool(stated),
        is_released,
        text=text,
        categories=statistic.takes_text,
    )


def _wide(statistic: Statistic, methods: list[Method], *, is_default: bool) -> Wide:
    if isinstance(statistic, Difference):
        return "either" if not (statistic.x or statistic.y) else "never"
    if is_default or not statistic.computable:
        return max((method.wide for method in methods), key=get_args(Wide).index)
    return "groups" if statistic.takes == ("groups",) else "tuple" if statistic.runs_user_code else "never"


def _methods(grammar: Grammar, items: dict[str, Item]) -> dict[str, Variant]:
    kinds = {kind: items.pop(kind) for kind in KINDS if kind in items} or {
        "interval": Item("t" if "se" in items else "percentile", ("interval",))
    }
    inherited = {key: replace(items.pop(key), inherited=True) for key in ("level", "resamples") if key in items}
    for kind, names in kinds.items():
        grammar.reserve(KINDS[kind], names, items)
    _for_a_series(items, kinds)
    pairs = [
        (variant.label(kind), variant)
        for kind, names in kinds.items()
        for variant in grammar.expand(KINDS[kind], names, inherited | items, ("label",))
    ]
    for item in items.values():
        item.offered.update([*KINDS, *SampleOptions.model_fields, *_OF_MODEL])
    refuse_unused({key: item for key, item in items.items() if key not in (*_LATER, *_OF_MODEL)})
    return labelled("methods", [(label.text, one) for label, (_, one) in zip(kinds_apart(pairs), pairs, strict=True)])


def _for_a_series(items: dict[str, Item], kinds: dict[str, Item]) -> None:
    """`block` goes to the scheme, by default circular_block, or to a jackknife. For z and t, both go to their `se`."""
    names = [name for item in kinds.values() for name in to_list(item.value)]
    is_wald, errors = all(name in ("z", "t") for name in names), to_list(items["se"].value) if "se" in items else []
    if (block := items.get("block")) and not block.reserved:
        if "scheme" not in items and is_wald and errors == ["jackknife"]:
            items["se"] = Item({"name": "jackknife", "block": items.pop("block").value}, items["se"].at)
        elif is_wald and errors != ["bootstrap"]:
            raise InputError("z and t take a `block` with `se` jackknife or bootstrap; newey_west has a `lag` instead")
        elif "scheme" in items or names != ["jackknife"]:
            scheme, block.taken = items.get("scheme", Item("circular_block", block.at)), True
            items["scheme"] = Item({"name": scheme.value, "block": block.value}, scheme.at)
    if is_wald and errors == ["bootstrap"] and "scheme" in items:
        items["se"] = Item({"name": "bootstrap", "scheme": items.pop("scheme").value}, items["se"].at)


def _idle_in_all(methods: Collection[Method], variants: Collection[Variant], options: dict[str, Any]) -> Iterator[str]:
    """Warnings for the options that a spec would give to a whole study, or by distribution."""
    for key in sorted(Item(options, ()).keyed().keys() & {"level", "resamples"}):
        if all(key not in type(one).model_fields or key in one.unused_options() for one in methods):
            yield f"`{key}` has no effect on these methods. Leave it out"
        elif not any(key in variant.given and variant.given[key].inherited for variant in variants):
            yield f"`{key}` has no effect, since each method that takes it is given another value too. Leave one out"
    if isinstance(options.get("tau"), Mapping):
        yield "`tau` by distribution has no effect on one's own data. Give a single rate"


def _to_seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(seed).integers(2**63))
    return validate(Value, {"seed": seed}, {}, ("seed",)).seed
