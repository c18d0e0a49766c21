"""How a sample is handed to a user's function: as one array, as columns or groups, by name, or as a data frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, values_of
from bootstudy.samples.units import Units
from bootstudy.user_code.function import UserComponent


@dataclass(frozen=True)
class CallConvention:
    form: Literal["nothing", "array", "columns", "names", "frame", "groups"]
    positions: Positions = ()
    names: tuple[str, ...] = ()  # of the parameters, or of a frame's columns
    doubt: str | None = None  # a warning
    levels: tuple[tuple[str, ...], ...] = ()  # by name or in a frame: the words of each column of text

    @classmethod
    def plan(cls, user: UserComponent, layout: Layout, reads: Positions) -> "CallConvention":
        """`reads` are the statistic's columns, which a function gets unless it names others."""
        wanted = tuple(user.function.required(besides=user.offered))
        as_released = user.is_released and layout.by_position
        for name in () if as_released else sorted(user.function.parameters.keys() & {*user.offers}):
            if layout.find(name) is not None:
                raise ValueError(
                    f"the parameter `{name}` of {user.name} may be the column or what bootstudy offers under that "
                    "name; rename the column, or take a parameter `data`"
                )
        if layout.groups and (own := cls._of_groups(user, wanted, layout)):
            return own
        if not wanted:
            return cls("nothing")
        reads = tuple(j for j in reads if j not in layout.numbering)
        found = [layout.find(name) for name in wanted]
        named = tuple(j for j in found if j is not None)
        in_order = cls("array" if len(wanted) == 1 else "columns", reads, wanted)
        fits = len(wanted) in (1, len(reads))
        agrees = all(j in (None, read) for j, read in zip(found, reads, strict=False))
        if as_released and fits:
            if named and (not agrees or len(wanted) < len(reads)):
                given = ", ".join(layout.names[j] for j in reads)
                text = f"{user.name}({', '.join(wanted)}) gets the columns {given} by position, not by name"
                return replace(in_order, doubt=text)
            return in_order
        if wanted == ("data",) and not named and not layout.by_position:
            return cls._frame(layout)
        if len(named) == len(wanted):
            if len(reads) == len(wanted) == 1 and named != reads:
                raise ValueError(
                    f"`{wanted[0]}` in {user.name} may be the column of that name or the statistic's, "
                    f"{layout.names[reads[0]]}; rename the parameter, or take a parameter `data`"
                )
            return cls("names", named, wanted, levels=tuple(map(layout.levels_of, named)))
        if layout.groups or not (fits and agrees):
            raise ValueError(
                f"{user.name} takes {', '.join(wanted)} but the sample has {layout.describe()}; "
                + "take one parameter per group, or " * bool(layout.groups)
                + "name its parameters after the columns, and " * bool(layout.names)
                + "give its other parameters as options"
            )
        return in_order

    @classmethod
    def _frame(cls, layout: Layout) -> "CallConvention":
        return cls(
            "frame", layout.all_positions, layout.names, levels=tuple(map(layout.levels_of, range(len(layout.names))))
        )

    @classmethod
    def _of_groups(cls, user: UserComponent, wanted: tuple[str, ...], layout: Layout) -> "CallConvention | None":
        """An array per group, unless the parameters name the column of the groups. `positions` are then groups."""
        groups, own = Layout.named(layout.groups), user.function.parameters.values()
        takes_all = not wanted and any(parameter.kind is parameter.VAR_POSITIONAL for parameter in own)
        if layout.names[-1].lower() in map(str.lower, wanted) or not (takes_all or len(wanted) == groups.width):
            return None
        found = [groups.find(name) for name in wanted]
        if wanted and None not in found:
            return cls("groups", tuple(map(groups.position, wanted)))
        if any(j not in (None, place) for place, j in enumerate(found)):
            raise ValueError(
                f"{user.name} takes {', '.join(wanted)}, and the groups are {', '.join(groups.names)}; name all or none"
            )
        return cls("groups", groups.all_positions)

    def tried(self, layout: Layout, call: Callable[["CallConvention"], Any]) -> "CallConvention":
        """A frame instead of an array of named columns, for a parameter `data` that can use nothing else."""

        def works(handover: CallConvention) -> bool:
            try:
                with np.errstate(all="ignore"):
                    call(handover)
            except (Exception, SystemExit):
                return False
            return True

        frame = self._frame(layout)
        in_doubt = (self.form, self.names) == ("array", ("data",)) and layout.names
        return frame if in_doubt and not works(self) and works(frame) else self

    def alone(self) -> "CallConvention":
        """For samples that have just its columns."""
        return replace(self, positions=tuple(range(len(self.positions))))

    def arguments(self, sample: Array) -> tuple[list[Any], dict[str, Any]]:
        """Copies of the columns of one sample, which is (n,) or (c, n)."""
        if self.form == "groups":
            groups = Units.of(sample[None], "groups").split(values_of(sample[None])[0])
            return [groups[j].T.copy() for j in self.positions], {}
        columns = (sample if sample.ndim > 1 else sample[None])[list(self.positions)]
        match self.form:
            case "array":
                return [columns[0] if len(columns) == 1 else columns.T.copy()], {}
            case "names":
                return [], self._by_name(columns)
            case "frame":
                import pandas as pd

                return [], {"data": pd.DataFrame(self._by_name(columns), copy=False)}
        return list(columns), {}

    def _by_name(self, columns: Array) -> dict[str, Array]:
        return {
            name: np.array(words, dtype=object)[column.astype(int)] if words else column
            for name, column, words in zip(self.names, columns, self.levels, strict=True)
        }

    def describe(self, function: str, layout: Layout) -> str | None:
        """None where the sample leaves no choice."""
        if layout.width == 1 or self.form == "nothing":
            return None
        if self.form == "groups":
            return f"{function} gets the groups {', '.join(layout.groups[j] for j in self.positions)} in that order."
        columns = ", ".join(layout.names[j] if layout.names else str(j + 1) for j in self.positions)
        how = {"array": "as one array", "columns": "in that order", "names": "by name", "frame": "as a data frame"}
        return f"{function} gets the column{'s' * (len(self.positions) > 1)} {columns} {how[self.form]}."

    def definition(self, *, defaults: bool = False) -> list[Any]:
        return [self.form, *self.positions, *self.names]


def columns_of(result: Any) -> tuple[Array, tuple[str, ...]]:
    """What a user's function gave as a sample, with a row per observation, and the names of its columns."""
    if isinstance(result, Mapping):
        columns = [np.asarray(column, dtype=float) for column in result.values()]
        if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
            shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(result, columns, strict=True))
            raise ValueError(f"the columns must be equally long, and their shapes are {shapes}")
        return np.stack(columns, axis=1), tuple(map(str, result))
    return np.array(result, dtype=float), tuple(map(str, getattr(result, "columns", ())))
