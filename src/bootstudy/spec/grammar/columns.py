"""The columns of a table, and the probabilities that their values are missing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bootstudy.components.options import to_whole
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.tables.column import LEVELS, Column, JointColumns, layout_of, numbered_names
from bootstudy.distributions.tables.counters import CLUSTER_COUNTERS, COUNTERS
from bootstudy.distributions.tables.missing import Missingness
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import ALL_FUNCTIONS, NAME, WORDS, declared_name, names_written, words_in
from bootstudy.samples.layout import MAX_COLUMNS, Layout
from bootstudy.spec.grammar.parts import Expand, Parts, crossed, refuse_too_many, told_apart, typed_under
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, take
from bootstudy.user_code.calling import user_code_scope

_LIMIT = f"a table has from 1 to {MAX_COLUMNS} columns"


def read_columns(item: Item, scope: Scope, expand: Expand) -> list[Parts]:
    """Every set of columns that the `columns` of a table stand for."""
    entries = item.by_key()
    if not 1 <= len(entries) <= MAX_COLUMNS:
        raise SpecError(item.at, _LIMIT)
    names = list(entries)
    tables = [Parts((), {}, frozenset())]
    for place, (name, entry) in enumerate(entries.items()):
        _check_name(name, entry.at, names[:place], scope)
        # What a column may use depends on those before it, if a list gives them several `count`s.
        choices_after: dict[Layout, list[Parts]] = {}
        longer_tables = []
        for table in tables:
            earlier = layout_of(table.parts)
            if earlier not in choices_after:
                column_scope = _scope_after(earlier, scope, declared=names)
                choices_after[earlier] = _choices_for_column(name, entry, column_scope, names[place:], expand)
                for choice in choices_after[earlier]:
                    _check_numbered_names(name, entry.at, choice.parts, [*names, *earlier.names], earlier.width, scope)
            refuse_too_many([tables, choices_after[earlier]], entry.at)
            longer_tables += crossed([[table], choices_after[earlier]])
        tables = longer_tables
    return tables


def _scope_after(earlier: Layout, scope: Scope, declared: Sequence[str]) -> Scope:
    """The scope of an expression that follows these columns. `declared` are the names of all the table's entries."""
    taken = {name.lower() for name in (*declared, *scope.factors)}
    counters = (*COUNTERS, *(name for name in CLUSTER_COUNTERS if name not in taken))
    vectors = dict(earlier.vectors)
    return scope.fresh(columns=(*counters, *earlier.names, *vectors), vectors=vectors, levels=dict(earlier.levels))


def _check_name(name: str, at: Location, earlier: list[str], scope: Scope) -> None:
    """Refuse a name that a column cannot have after the `earlier` columns."""
    if not NAME.fullmatch(name):
        raise SpecError(at, f"{name!r} cannot name a column; use letters, digits and _, and start with a letter")
    why_taken = dict.fromkeys(("n", "and", "or", *COUNTERS), "has a meaning of its own in a table")
    why_taken |= {factor.lower(): "is also a factor" for factor in scope.factors}
    why_taken |= {column.lower(): f"differs from the column {column} only in letter case" for column in earlier}
    if name.lower() in why_taken:
        raise SpecError(at, f"{name} {why_taken[name.lower()]}; rename the column")


def _check_numbered_names(
    name: str, at: Location, columns: Sequence[Column], others: list[str], earlier_width: int, scope: Scope
) -> None:
    """Refuse the columns of one entry if they are too many, or if one such as z1 has a name that is taken."""
    new_names = layout_of(columns).names
    if earlier_width + len(new_names) > MAX_COLUMNS:
        raise SpecError(at, _LIMIT)
    taken = {other.lower() for other in (*others, *scope.factors)}
    for numbered in new_names:
        if numbered != name and numbered.lower() in taken:
            raise SpecError(at, f"{name} gives a column {numbered}, and another column or a factor has that name too")


def _choices_for_column(name: str, entry: Item, scope: Scope, undefined: list[str], expand: Expand) -> list[Parts]:
    """Every column that one entry stands for. `undefined` names this column and those below it."""
    choices = []
    for item in entry.elements():
        item_scope = scope.fresh()
        if _is_expression(item.value, item_scope, undefined):
            choices.append(_computed_column(name, item, item_scope, undefined))
        else:
            choices += _drawn_columns(name, item, item_scope, undefined, expand)
    return told_apart(choices)


def _computed_column(name: str, item: Item, scope: Scope, undefined: list[str]) -> Parts:
    _refuse_undefined(item, [item.value], undefined)
    formula = column_formula(item, scope)  # this notes in the scope what it uses
    column = Column(label=name, formula=formula, uses_n="n" in scope.used)
    return Parts((column,), {name: text_of(item.value)}, frozenset(scope.used))


def _drawn_columns(name: str, item: Item, scope: Scope, undefined: list[str], expand: Expand) -> list[Parts]:
    """The columns of each distribution that the item stands for. `per` and `count` are options of the columns."""
    options = item.by_key() if isinstance(item.value, Mapping) else {}
    per = _read_per(take(options, ["per"]).get("per"), scope, undefined)
    options = {key: option for key, option in options.items() if not option.taken}
    _refuse_undefined(item, [option.value for key, option in options.items() if key.lower() != "name"], undefined)
    if options:
        item = Item({key: option.value for key, option in options.items()}, item.at)

    choices = []
    for variant in expand(item, scope, extras=("count",)):
        column = _column_of(name, variant, per, scope)
        choice = Parts((column,), typed_under(name, variant), variant.uses)
        if "count" in variant.extras:
            choices += [_repeated(choice, count, scope) for count in variant.extras["count"].elements()]
        else:
            choices.append(choice)
    return choices


def _read_per(item: Item | None, scope: Scope, undefined: list[str]) -> str:
    """How often a column is drawn: one of the `LEVELS`, or the name of an earlier column."""
    if item is None:
        return "row"
    if not isinstance(item.value, str):
        raise SpecError(item.at, f"`per` is one of {', '.join(LEVELS)}, or the name of one earlier column")
    text = item.value.strip()
    if text.lower() in LEVELS:
        return text.lower()
    columns = [name for name in scope.columns if name not in (*scope.vectors, *COUNTERS)]
    if column := declared_name(text, columns):
        return column
    _refuse_undefined(item, [text], undefined)
    raise SpecError(item.at, unknown("per", text, [*LEVELS, *columns]))


def _column_of(name: str, variant: Variant, per: str, scope: Scope) -> Column:
    """The column that a distribution gives, or its several columns."""
    law: Distribution = variant.component
    if law.structure != "rows":
        raise SpecError(variant.at, f"the column {name} is {law.name}, which has {law.structure}; a column has rows")
    layout = _layout_in_trial(law, scope)
    if layout.incomplete:
        raise SpecError(variant.at, f"the column {name} is a table with `missing`; move that to the outer table")
    # A release took the text in a file or from a sampler of one column as numbers.
    holds_words = layout.levels and (layout.width > 1 or law.obstacle_to_nesting)
    words = tuple(map(layout.levels_of, layout.all_positions)) if holds_words else ()
    column = Column(label=name, law=law, per=per, uses_n="n" in variant.uses, words=words)
    if layout.width == 1:
        return column
    return JointColumns(**dict(column) | {"vector": name, "width": layout.width})


def _layout_in_trial(law: Distribution, scope: Scope) -> Layout:
    """The columns of a small sample. If none can be drawn here, the trials of the table will say why."""
    if law.row_formulas:
        return Layout()
    n = min(scope.n or 20, 100) if law.runs_user_code else 2
    try:
        with user_code_scope(law.runs_user_code), np.errstate(all="ignore"):
            trial = law.draw(np.random.default_rng(0), 1, n)
            return Layout.of(trial) if law.runs_user_code else law.layout(trial)
    except (Exception, SystemExit):
        return Layout()


def _repeated(choice: Parts, count: Item, scope: Scope) -> Parts:
    """So many independent copies of a column z, called z1, z2 and so on."""
    (column,) = choice.parts
    if len(column.names_given) > 1:
        raise SpecError(count.at, f"`count` repeats one column, and {column.law.name} has several; leave it out")
    count_scope = scope.fresh()
    try:
        number = to_whole(count.value, count_scope)
    except ValueError as error:
        raise SpecError(count.at, str(error)) from None
    if not 1 <= number <= MAX_COLUMNS:
        raise SpecError(count.at, f"`count` must be from 1 to {MAX_COLUMNS}, and is {number:,}")
    changes = {"vector": column.label, "uses_n": column.uses_n or "n" in count_scope.used}
    copies = tuple(column.with_options(label=name, **changes) for name in numbered_names(column.label, number))
    typed = choice.typed | {f"{column.label}.count": text_of(count.value)}
    return Parts(copies, typed, choice.uses | count_scope.used)


def read_missing(item: Item, columns: Sequence[Column], scope: Scope) -> list[Parts]:
    """Every set of probabilities that the `missing` of a table with these columns stands for."""
    layout = layout_of(columns)
    scope = _scope_after(layout, scope, declared=layout.names)
    choices = []
    named: set[str] = set()
    for name, entry in item.by_key().items():
        try:
            members = layout.members(name) or (layout.names[layout.position(name)],)
        except ValueError as error:
            raise SpecError(entry.at, str(error)) from None
        if named.intersection(members):
            raise SpecError(entry.at, f"`missing` names {min(named.intersection(members))} twice; remove one")
        named.update(members)
        choices.append(told_apart([_missingness(name, members, element, scope) for element in entry.elements()]))
        refuse_too_many(choices, entry.at)
    return crossed(choices)


def _missingness(name: str, columns: Sequence[str], item: Item, scope: Scope) -> Parts:
    if isinstance(item.value, bool) or not isinstance(item.value, str | int | float):
        raise SpecError(item.at, f"give the probability that {name} is missing, as in 0.2 or logistic(x - 2)")
    scope = scope.fresh()
    probability = column_formula(item, scope)
    rules = tuple(Missingness(column=column, probability=probability) for column in columns)
    return Parts(rules, {f"missing.{name}": text_of(item.value)}, frozenset(scope.used))


def _is_expression(value: Any, scope: Scope, undefined: list[str]) -> bool:
    """Whether the definition of a column is an expression, and not a distribution.

    A bare word is a column or a factor if there is one, and otherwise a distribution.
    """
    if not isinstance(value, str):
        return isinstance(value, int | float)
    if factor := scope.factor_called(value):
        return scope.factors[factor].formula is not None
    text = value.strip()
    lower = text.lower()
    if NAME.fullmatch(text):
        is_undefined_column = lower in map(str.lower, undefined) and not Distribution.lookup(text)
        return scope.has_column_in(text) or lower in WORDS or is_undefined_column
    names_function = ":" in text
    names_distribution = lower.startswith("scipy.") or lower.replace("-", "_") in Distribution.registry
    return bool(text) and not names_function and not names_distribution


def _refuse_undefined(item: Item, values: list[Any], undefined: list[str]) -> None:
    """Refuse values of the item that use one of the `undefined` columns."""
    texts = [value for value in values if isinstance(value, str)]
    words = {name.lower() for text in texts for name in names_written(text, ALL_FUNCTIONS)}
    words -= {*WORDS, *Distribution.registry}
    for name in undefined:
        if name.lower() in words:
            raise SpecError(item.at, f"{name} is used before it is defined; a column may use those above it")


def column_formula(item: Item, scope: Scope) -> RowFormula:
    """The item as an expression in the columns and factors of the scope."""
    text = item.value if isinstance(item.value, str) else repr(float(item.value))
    try:
        return scope.row_formula(text)
    except ValueError as error:
        problem = str(error)
    if distributions := _distributions_named(text, scope):
        advice = f"a distribution is a column of its own, as in `e: {{name: {distributions[0]}, ...}}`"
        problem = f"{problem.partition('; ')[0]}; {advice}"
    raise SpecError(item.at, problem)


def _distributions_named(text: str, scope: Scope) -> list[str]:
    """The words of an expression that name a distribution and nothing else, sorted. Single letters do not count."""
    variables = {name.lower() for name in (*scope.columns, *scope.factors)}
    return sorted(word for word in words_in(text) - variables if word in Distribution.registry and len(word) > 1)
