"""Independent groups, each from a distribution of its own."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, Field, SkipValidation, ValidationInfo, model_validator

from bootstudy.components.component import Component
from bootstudy.components.options import Arithmetic, Several
from bootstudy.data_files.structure import MAX_GROUPS
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.univariate.transformed import Rescaled
from bootstudy.errors import some_of
from bootstudy.expressions.scope import scope_in
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, Positions, Structure, in_groups


class Group(Component):
    label: str  # empty if one distribution stands for all the groups
    law: Distribution

    def definition(self, *, defaults: bool = False) -> Any:
        return {"name": self.label, "is": self.law.definition(defaults=defaults)}


class Sized(BaseModel):
    """The sizes of groups, which are settled in each cell. Any other n scales them all."""

    sizes: Several[Arithmetic] = Field(default=(), description="Arithmetic in n for each group; by default n.")
    shares: tuple[str, ...] = Field(default=(), exclude=True)  # of n, as fractions

    def settle_sizes(self, count: int, context: Any) -> None:
        scope = scope_in(context)
        scope.used.add("n")
        n = scope.n or 1
        if len(self.sizes) not in (0, 1, count):
            raise ValueError(f"there are {len(self.sizes)} `sizes` for {count} groups; give one each")
        sizes = ([size.floor(n) for size in self.sizes] or [n]) * (count if len(self.sizes) < 2 else 1)
        if min(sizes) < 1 or sum(sizes) > MAX_ROWS:
            raise ValueError(
                f"at n = {n} the sizes are {some_of([*map(str, sizes)], 20)}; each must be at least 1, and all "
                f"together at most {MAX_ROWS:,}"
            )
        vars(self)["shares"], vars(self)["sizes"] = tuple(str(Fraction(size, n)) for size in sizes), ()

    def sizes_at(self, n: int) -> list[int]:
        return [max(1, round(Fraction(share) * n)) for share in self.shares]

    def with_shares(self, groups: Sequence[Distribution]) -> list[tuple[Distribution, float]]:
        shares = [*map(Fraction, self.shares)]
        total = sum(shares)
        return [(group, float(share / total)) for group, share in zip(groups, shares, strict=True)]


def _has_atoms(law: Distribution) -> bool:
    """Whether some of its values are known to recur, and can be seen in samples of one."""
    if law.runs_user_code or law.obstacle_to_truth:
        return False
    return any(part.discrete for part in law.parts() if isinstance(part, Distribution))


class Groups(Sized, Distribution, names=("groups",)):
    """Independent groups, each with its own distribution and size."""

    of: Annotated[tuple[Group, ...], SkipValidation] = Field(
        description="A list of distributions, `name: distribution` pairs, or one for all the `sizes`."
    )

    @model_validator(mode="after")
    def _sized(self, info: ValidationInfo) -> Self:
        if not self.of[0].label:
            vars(self)["of"] = tuple(self.of[0].with_options(label=str(j + 1)) for j in range(max(2, len(self.sizes))))
        if not 2 <= len(self.of) <= MAX_GROUPS:
            raise ValueError(f"there must be from 2 to {MAX_GROUPS:,} groups")
        for law in (law for law in self._laws if law.structure != "rows"):
            raise ValueError(f"a group has independent rows, and this {law.name} has {law.structure}")
        self.settle_sizes(len(self.of), info.context)
        return self

    @property
    def _laws(self) -> list[Distribution]:
        return [group.law for group in self.of]

    @property
    def structure(self) -> Structure:
        return "groups"

    @property
    def one_at_a_time(self) -> bool:
        return any(law.one_at_a_time for law in self._laws)

    @property
    def obstacle_to_truth(self) -> str | None:
        return next(filter(None, (law.obstacle_to_truth for law in self._laws)), None)

    def stream_identity(self) -> Any:
        return {"name": self.name, "of": [law.stream_identity() for law in self._laws], "shares": self.shares}

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        sizes = ["n" if share == "1" else f"{share}*n" for share in self.shares]
        return {"name": self.name, "of": [group.definition(defaults=defaults) for group in self.of], "sizes": sizes}

    def random_parts(self) -> list[Distribution]:
        return self._laws

    def check(self, n: int) -> None:
        for law, size in zip(self._laws, self.sizes_at(n), strict=True):
            law.check(size)

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        drawn = [law.draw(rng, count, size) for law, size in zip(self._laws, self.sizes_at(n), strict=True)]
        if len({one.shape[1:-1] for one in drawn}) > 1:
            raise ValueError("the groups must have the same columns")
        for value, tied_with in self._rounded_apart.items():
            drawn = [np.where(group == value, tied_with, group) for group in drawn]
        return in_groups(drawn)

    @cached_property
    def _atoms(self) -> Array:
        """The values that recur in the groups, in ascending order, if two or more groups have such values."""
        laws = [law for law in self._laws if _has_atoms(law)]
        if len(laws) < 2:
            return np.empty(0)
        atoms = []
        for law in laws:
            with np.errstate(all="ignore"):
                values, counts = np.unique(law.draw(np.random.default_rng(0), 5000, 1), return_counts=True)
            atoms.append(values[(counts > 1) & np.isfinite(values)])
        return np.unique(np.concatenate(atoms))

    @property
    def tie_width(self) -> float:
        if not len(self._atoms):
            return 0.0
        shifts = [part.magnitude for part in self.parts() if isinstance(part, Rescaled)]
        return float(1e-12 * (np.abs(self._atoms).max() + max(shifts, default=0)))

    @cached_property
    def _rounded_apart(self) -> dict[float, float]:
        """Each value that only rounding parts from another, as it does 0.2 + 0.1 from 0.3, with that other."""
        if not len(self._atoms):
            return {}
        replacements: dict[float, float] = {}
        for ties in np.split(self._atoms, np.flatnonzero(np.diff(self._atoms) > self.tie_width) + 1):
            plainest, *others = sorted(ties.tolist(), key=lambda value: len(repr(value)))
            replacements |= dict.fromkeys(others, plainest)
        return replacements

    def corrected_here(self) -> str:
        return "values of two groups that differed by rounding alone are now tied" if self._rounded_apart else ""

    def layout(self, trial: Array) -> Layout:
        values = trial[:, :-1] if trial.shape[1] > 2 else trial[:, 0]
        first, *others = (law.layout(values) for law in self._laws)
        if trial.shape[1] > 2 and any(other.names != first.names for other in others):
            raise ValueError("the groups must have the same columns, in the same order")
        return first.in_units("groups", "group", [group.label for group in self.of])

    def of_columns(self, positions: Positions) -> Distribution:
        """The last of the positions is that of the groups, which is also how many columns each has."""
        *own, width = positions
        if width == 1:
            return self
        return self.with_options(of=tuple(one.with_options(law=one.law.of_columns(tuple(own))) for one in self.of))

    def by_group(self) -> Sequence[tuple[Distribution, float]]:
        return self.with_shares(self._laws)

    def tail_index(self) -> float:
        return min(law.tail_index() for law in self._laws)
