"""Which columns of one's own data a statistic and its methods ask for."""

from collections.abc import Sequence
from typing import get_args

from bootstudy.data_files.columns import ColumnRequest, Wide
from bootstudy.data_files.structure import Grouping
from bootstudy.methods.base import Method
from bootstudy.spec.grammar.entries import errors_at
from bootstudy.spec.grammar.variants import Variant
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.inputs import Inputs, PickColumns
from bootstudy.user_code.function import UserComponent


def request_columns(
    statistic: Statistic,
    entry: Variant,
    methods: Sequence[Method],
    grouping: Grouping,
    *,
    is_default: bool,
    in_time_order: bool,
) -> ColumnRequest:
    """The columns that the statistic names, and those that users' functions name as their parameters.

    `entry` is the place of the statistic's refusals, and `is_default` says that the user named no statistic.
    """
    inputs = statistic.inputs
    users = [user for component in (statistic, *methods) for user in component.parts_of_type(UserComponent)]
    parameters = [name for user in users for name in user.function.required(besides=user.offered)]
    stated = inputs.stated_columns()
    count = (inputs.width or inputs.width_in_file) if statistic.traits.computable else len(set(parameters))

    by_count_first = not stated and inputs.by_position and all(user.is_released for user in users)
    if statistic.runs_user_code and count:  # for a function of several columns, the first release needed `column`
        by_count_first = False

    if statistic.traits.difference_of and not grouping.group:
        count = 2
    elif grouping.group and parameters and len(inputs.roles) < 2:
        takes_group_column = grouping.group.lower() in (name.lower() for name in parameters)
        if not takes_group_column:
            count = None  # the function takes an array for each group

    wide = inputs.wide
    if (is_default and not grouping.paired) or not statistic.traits.computable:
        wide = max((method.wide for method in methods), key=get_args(Wide).index)

    takes_frame = "data" in parameters
    return ColumnRequest(
        count=count,
        names=() if takes_frame else _names(inputs, parameters),
        everything=takes_frame or bool(stated),
        by_count_first=by_count_first,
        choose=_with_errors_at(entry, inputs.pick),
        as_categories=_with_errors_at(entry, inputs.pick_categories),
        in_time_order=in_time_order,
        text=bool(users) or inputs.takes_text,
        categories=inputs.takes_text or any(not user.function.language.is_released for user in users),
        wide=wide,
    )


def _names(inputs: Inputs, parameters: list[str]) -> tuple[str, ...]:
    """The names to look for: the statistic's columns, and the functions' parameters unless that is just the sample."""
    if len(inputs.roles) > 1:
        names = [stated if isinstance(stated, str) else role for role, stated in inputs.roles.items()]
    else:
        names = inputs.stated_columns()
    if len(parameters) > 1 or not names:
        names += parameters
    return tuple(dict.fromkeys(names))


def _with_errors_at(entry: Variant, pick: PickColumns) -> PickColumns:
    def pick_or_refuse(names: list[str]) -> list[str]:
        with errors_at(entry, ""):
            return pick(names)

    return pick_or_refuse
