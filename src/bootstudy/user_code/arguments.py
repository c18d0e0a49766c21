"""How a sample is handed to a user's function: as one array, as columns or groups, by name, or as a data frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, values_of
from bootstudy.samples.units import Units
from bootstudy.user_code.function import UserComponent

# How a note tells the user of each form in which a function gets columns.
_FORMS_IN_WORDS = {"array": "as one array", "columns": "in that order", "names": "by name", "frame": "as a data frame"}


@dataclass(frozen=True)
class CallConvention:
    """The form in which one function gets samples of one layout."""

    form: Literal["nothing", "array", "columns", "names", "frame", "groups"]
    positions: Positions = ()  # of the columns that it gets, or of the groups
    names: tuple[str, ...] = ()  # of the parameters, or of a frame's columns
    warning: str | None = None  # for the user, if the columns may not be those that were meant
    levels: tuple[tuple[str, ...], ...] = ()  # by name or in a frame: the words of each column of text
    # By name: how many of the `positions` each parameter takes as a matrix, or 0 for a single column.
    widths: tuple[int, ...] = ()
    categorical: tuple[str, ...] = ()  # in a frame: the columns of text that keep the order of their words

    @classmethod
    def plan(cls, user: UserComponent, layout: Layout, reads: Positions) -> "CallConvention":
        """The convention that the function's parameters ask for, or `ValueError` if they suit no sample like this.

        `reads` are the statistic's columns, which a function gets unless it names others.
        """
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
                columns = ", ".join(layout.names[j] for j in reads)
                warning = f"{user.name}({', '.join(parameters)}) gets the columns {columns} by position, not by name"
                return replace(in_order, warning=warning)
            return in_order
        if parameters == ("data",) and not named and not layout.by_position:
            return cls._frame(layout)
        if len(named) == len(parameters):
            if len(reads) == len(parameters) == 1 and named != reads:
                raise ValueError(
                    f"`{parameters[0]}` in {user.name} may be the column of that name or the statistic's, "
                    f"{layout.names[reads[0]]}; rename the parameter, or take a parameter `data`"
                )
            return cls("names", named, parameters, levels=tuple(map(layout.levels_of, named)))
        if count_fits and names_agree and not layout.groups:
            return in_order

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
        return cls("names", tuple(positions), parameters, levels=tuple(map(layout.levels_of, positions)), widths=widths)

    @classmethod
    def _frame(cls, layout: Layout) -> "CallConvention":
        levels = tuple(layout.levels_of(j) for j in range(len(layout.names)))
        return cls("frame", layout.all_positions, layout.names, levels=levels, categorical=layout.ordered_words)

    @classmethod
    def _of_groups(cls, user: UserComponent, parameters: tuple[str, ...], layout: Layout) -> "CallConvention | None":
        """An array per group. None if the parameters name the column of the groups, or are not one for each group."""
        groups = Layout.named(layout.groups)
        has_star_args = any(
            parameter.kind is parameter.VAR_POSITIONAL for parameter in user.function.parameters.values()
        )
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
        return self.form != "frame" and not any(self.levels) and not self.widths

    def renumbered(self) -> "CallConvention":
        """This convention for samples that have just its columns, in its order."""
        return replace(self, positions=tuple(range(len(self.positions))))

    def arguments(self, sample: Array) -> tuple[list[Any], dict[str, Any]]:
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
                return [], {"data": self._as_frame(columns)}
        return list(columns), {}

    def _by_name(self, columns: Array) -> dict[str, Array]:
        """The columns under their names, with words in place of the codes of text."""
        in_words = (_in_words(column, words) for column, words in zip(columns, self.levels, strict=True))
        if not self.widths:
            return dict(zip(self.names, in_words, strict=True))
        values = np.array(list(in_words), dtype=object) if any(self.levels) else columns
        named = {}
        start = 0
        for name, width in zip(self.names, self.widths, strict=True):
            part = values[start : start + width].T if width else values[start]
            named[name] = np.array(part, dtype=object if self.levels[start] else float, order="C")
            start += max(width, 1)
        return named

    def _as_frame(self, columns: Array) -> Any:
        import pandas as pd

        from_blocks = _frame_from_blocks()
        if any(self.levels) or from_blocks is None:
            by_name: dict[str, Any] = self._by_name(columns)
            for name, column, words in zip(self.names, columns, self.levels, strict=True):
                if name in self.categorical:  # without the absent words, as in a model of R's
                    codes = np.nan_to_num(column, nan=-1).astype(int)
                    by_name[name] = pd.Categorical.from_codes(codes, pd.Index(words)).remove_unused_categories()
            return pd.DataFrame(by_name, copy=False)
        # This is the same frame, with a block for each column, made five times as fast.
        rows, labels, places = _axes(self.names, columns.shape[1])
        return from_blocks(list(zip(columns[:, None], places, strict=True)), rows.view(), labels.view())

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


def _in_words(column: Array, words: tuple[str, ...]) -> Array:
    """A column of text with its words in place of their codes, and None for a missing one. Numbers stay as they are."""
    if not words:
        return column
    codes = np.nan_to_num(column, nan=len(words)).astype(int)
    return np.asarray(np.array([*words, None], dtype=object)[codes])


@cache
def _frame_from_blocks() -> Any:
    """pandas' function that makes a frame without any checks, or None before its version 3."""
    try:
        from pandas.api.internals import create_dataframe_from_blocks
    except ImportError:
        return None
    return create_dataframe_from_blocks


@lru_cache(maxsize=64)
def _axes(names: tuple[str, ...], rows: int) -> tuple[Any, Any, list[Array]]:
    """The labels of a frame's rows and columns, and the place of each column."""
    import pandas as pd

    return pd.RangeIndex(rows), pd.Index(names), [np.array([place]) for place in range(len(names))]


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
            raise ValueError(f"the columns must be equally long, and their shapes are {shapes}")
        return np.stack(columns, axis=1), tuple(map(str, result))
    return np.array(result, dtype=float), tuple(map(str, getattr(result, "columns", ())))
