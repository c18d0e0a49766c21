"""How a sample is handed to a user's function: as one array, as columns or groups, by name, or as a data frame."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, values_of
from bootstudy.samples.units import Units
from bootstudy.user_code.function import UserComponent
from bootstudy.user_code.language import Column, Language, Python, in_words
from bootstudy.user_code.source import Arguments

# How a note tells the user of each form in which a function gets columns.
_FORMS_IN_WORDS = {"array": "as one array", "columns": "in that order", "names": "by name", "frame": "as a data frame"}


@dataclass(frozen=True)
class CallConvention:
    """The form in which one function gets samples of one layout."""

    form: Literal["nothing", "array", "columns", "names", "frame", "groups"]
    positions: Positions = ()  # of the columns that it gets, or of the groups
    names: tuple[str, ...] = ()  # of the parameters, or of a frame's columns
    warning: str | None = None  # for the user, if the columns may not be those that were meant
    columns: tuple[Column, ...] = ()  # by name or in a frame: what each of the `positions` holds
    # By name: how many of the `positions` each parameter takes as a matrix, or 0 for a single column.
    widths: tuple[int, ...] = ()
    frame_parameter: str = "data"
    language: Language = Python()  # noqa: RUF009 (it is frozen)

    @classmethod
    def plan(cls, user: UserComponent, layout: Layout, reads: Positions) -> "CallConvention":
        """The convention that the function's parameters ask for, or `ValueError` if they suit no sample like this.

        `reads` are the statistic's columns, which a function gets unless it names others.
        """
        return replace(cls._plan(user, layout, reads), language=user.function.language)

    @classmethod
    def _plan(cls, user: UserComponent, layout: Layout, reads: Positions) -> "CallConvention":
        parameters = tuple(user.function.required(besides=user.offered))
        as_released = user.is_released and layout.by_position
        if not as_released:
            _refuse_columns_named_like_offers(user, layout)
        if layout.groups:
            per_group = cls._of_groups(user, parameters, layout)
            if per_group is not None:
                return per_group
        if not parameters:
            return cls("nothing")
        reads = tuple(j for j in reads if j not in layout.numbering)
        return cls._of_columns(user, parameters, layout, reads, as_released=as_released)

    @classmethod
    def _of_columns(
        cls, user: UserComponent, parameters: tuple[str, ...], layout: Layout, reads: Positions, *, as_released: bool
    ) -> "CallConvention":
        """Columns in order, by name or as a frame. With `as_released`, order goes before names, as it once did."""
        if any(map(layout.members, parameters)):
            return cls._with_matrices(user, parameters, layout)
        namesakes = [layout.find(name) for name in parameters]
        named = tuple(j for j in namesakes if j is not None)
        in_order = cls("array" if len(parameters) == 1 else "columns", reads, parameters)
        count_fits = len(parameters) in (1, len(reads))
        names_agree = all(j in (None, read) for j, read in zip(namesakes, reads, strict=False))

        if as_released and count_fits:
            if named and (not names_agree or len(parameters) < len(reads)):
                names = ", ".join(layout.names[j] for j in reads)
                warning = f"{user.name}({', '.join(parameters)}) gets the columns {names} by position, not by name"
                return replace(in_order, warning=warning)
            return in_order
        language = user.function.language
        if len(parameters) == 1 and not named and language.wants_frame(parameters[0], layout, reads):
            return cls._frame(layout, parameters[0])
        if len(named) == len(parameters):
            if len(reads) == len(parameters) == 1 and named != reads:
                raise ValueError(
                    f"`{parameters[0]}` in {user.name} may be the column of that name or the statistic's, "
                    f"{layout.names[reads[0]]}; rename the parameter, or take a parameter `data`"
                )
            return cls("names", named, parameters, columns=_columns_at(named, layout))
        if count_fits and names_agree and not layout.groups:
            columns = _columns_at(reads, layout) if layout.names else ()
            if language.is_released or all(map(language.takes_as_numbers, columns)):
                return in_order
            return cls("names", reads, parameters, columns=columns)  # so that text does not arrive as its codes

        advice = "give its other parameters as options"
        if layout.names:
            advice = f"name its parameters after the columns, and {advice}"
        if layout.groups:
            advice = f"take one parameter per group, or {advice}"
        raise ValueError(f"{user.name} takes {', '.join(parameters)} but the sample has {layout.describe()}; {advice}")

    @classmethod
    def _with_matrices(cls, user: UserComponent, parameters: tuple[str, ...], layout: Layout) -> "CallConvention":
        """Columns by name, where a bare name such as z gets z1, z2, ... as a matrix with a row for each observation."""
        positions: list[int] = []
        for name in parameters:
            if not layout.members(name) and layout.find(name) is None:
                raise ValueError(f"{user.name} takes {name}, but the sample has {layout.describe()}")
            positions += map(layout.position, layout.members(name) or [name])
        widths = tuple(len(layout.members(name)) for name in parameters)
        return cls("names", tuple(positions), parameters, columns=_columns_at(positions, layout), widths=widths)

    @classmethod
    def _frame(cls, layout: Layout, parameter: str = "data") -> "CallConvention":
        columns = _columns_at(layout.all_positions, layout)
        return cls("frame", layout.all_positions, layout.names, columns=columns, frame_parameter=parameter)

    @classmethod
    def _of_groups(cls, user: UserComponent, parameters: tuple[str, ...], layout: Layout) -> "CallConvention | None":
        """An array per group. None if the parameters name the column of the groups, or are not one for each group."""
        groups = Layout.named(layout.groups)
        has_star_args = any(parameter.kind == "any positional" for parameter in user.function.parameters.values())
        takes_every_group = len(parameters) == groups.width or (has_star_args and not parameters)
        names_group_column = layout.names[-1].lower() in map(str.lower, parameters)
        if names_group_column or not takes_every_group:
            return None
        namesakes = [groups.find(name) for name in parameters]
        if parameters and None not in namesakes:
            return cls("groups", tuple(map(groups.position, parameters)))
        if any(j not in (None, place) for place, j in enumerate(namesakes)):
            raise ValueError(
                f"{user.name} takes {', '.join(parameters)}, and the groups are {', '.join(groups.names)}; "
                "name all or none"
            )
        return cls("groups", groups.all_positions)

    def tried(self, layout: Layout, call: Callable[["CallConvention"], Any]) -> "CallConvention":
        """This convention, or a frame if a parameter `data` fails on an array of named columns and works on a frame."""

        def works(convention: CallConvention) -> bool:
            try:
                with np.errstate(all="ignore"):
                    call(convention)
            except (Exception, SystemExit):
                return False
            return True

        may_want_frame = self.form == "array" and self.names == ("data",) and bool(layout.names)
        if not may_want_frame or works(self):
            return self
        frame = self._frame(layout)
        return frame if works(frame) else self

    @property
    def gives_plain_columns(self) -> bool:
        """Whether no argument is a data frame, a column of text or a matrix of the columns under a bare name."""
        return self.form != "frame" and not self.widths and all(map(self.language.takes_as_numbers, self.columns))

    def renumbered(self) -> "CallConvention":
        """This convention for samples that have just its columns, in its order."""
        return replace(self, positions=tuple(range(len(self.positions))))

    def arguments(self, sample: Array) -> Arguments:
        """The positional and the named arguments for one (n,) or (c, n) sample. They are copies."""
        if self.form == "groups":
            groups = Units.of(sample[None], "groups").split(values_of(sample[None])[0])
            return [groups[j].T.copy() for j in self.positions], {}
        if self.form == "array" and sample.ndim == 1:
            return [sample.copy()], {}
        table = sample if sample.ndim > 1 else sample[None]
        columns = table[list(self.positions)]
        match self.form:
            case "array":
                return [columns[0] if len(columns) == 1 else columns.T.copy()], {}
            case "names":
                return [], self._by_name(columns)
            case "frame":
                return [], {self.frame_parameter: self.language.frame(self.names, columns, self.columns)}
        return list(columns), {}

    def _by_name(self, table: Array) -> dict[str, Any]:
        """The columns of a (c, rows) table under the names of the parameters."""
        named = {}
        start = 0
        for name, width in zip(self.names, self.widths or [0] * len(self.names), strict=True):
            if width:
                part = slice(start, start + width)
                columns = zip(table[part], self.columns[part], strict=True)
                named[name] = np.stack([in_words(numbers, column.words) for numbers, column in columns], axis=1)
            else:
                named[name] = self.language.column(table[start], self.columns[start])
            start += max(width, 1)
        return named

    def describe(self, function: str, layout: Layout) -> str | None:
        """A sentence that tells the user what the function gets. None where the sample leaves no choice."""
        if layout.width == 1 or self.form == "nothing":
            return None
        if self.form == "groups":
            return f"{function} gets the groups {', '.join(layout.groups[j] for j in self.positions)} in that order."
        noun = "columns" if len(self.positions) > 1 else "column"
        columns = ", ".join(layout.names[j] if layout.names else str(j + 1) for j in self.positions)
        return f"{function} gets the {noun} {columns} {_FORMS_IN_WORDS[self.form]}."

    def definition(self, *, defaults: bool = False) -> list[Any]:
        """What stands for the convention in the definition of a component."""
        return [self.form, *self.positions, *self.names]


def _columns_at(positions: Iterable[int], layout: Layout) -> tuple[Column, ...]:
    return tuple(Column.at(position, layout) for position in positions)


def _refuse_columns_named_like_offers(user: UserComponent, layout: Layout) -> None:
    """Refuse a parameter such as `n`, if it could mean both a column and what the function is offered."""
    offers_taken = sorted(user.function.parameters.keys() & set(user.offers))
    ambiguous = [name for name in offers_taken if layout.find(name) is not None]
    if ambiguous:
        raise ValueError(
            f"the parameter `{ambiguous[0]}` of {user.name} may be the column or bootstudy's own argument of that "
            "name; rename the column, or take a parameter `data`"
        )


def columns_of(result: Any) -> tuple[Array, tuple[str, ...]]:
    """What a user's function gave as a sample, with a row per observation, and the names of its columns."""
    if isinstance(result, Mapping):
        columns = [np.asarray(column, dtype=float) for column in result.values()]
        if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
            shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(result, columns, strict=True))
            advice = "; give each column of a matrix a name of its own" if max(map(np.ndim, columns)) > 1 else ""
            raise ValueError(f"the columns must be equally long, and their shapes are {shapes}{advice}")
        return np.stack(columns, axis=1), tuple(map(str, result))
    return np.array(result, dtype=float), tuple(map(str, getattr(result, "columns", ())))
