"""Independent groups, each from a distribution of its own."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, Field, SkipValidation, ValidationInfo, model_validator

from bootstudy.components.component import Component
from bootstudy.components.options import Arithmetic, Several
from bootstudy.components.scope import scope_in
from bootstudy.data_files.structure import MAX_GROUPS
from bootstudy.distributions.base import Distribution
from bootstudy.engine.arrays import Array
from bootstudy.engine.sample import MAX_ROWS, Layout, Positions, Structure, in_groups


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
                f"at n = {n} the sizes are {', '.join(map(str, sizes[:20]))}; each must be at least 1, and all "
                f"together at most {MAX_ROWS:,}"
            )
        vars(self)["shares"], vars(self)["sizes"] = tuple(str(Fraction(size, n)) for size in sizes), ()

    def sizes_at(self, n: int) -> list[int]:
        return [max(1, round(Fraction(share) * n)) for share in self.shares]

    def with_shares(self, groups: Sequence[Distribution]) -> list[tuple[Distribution, float]]:
        shares = [*map(Fraction, self.shares)]
        return [(group, float(share / sum(shares))) for group, share in zip(groups, shares, strict=True)]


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
        return in_groups(drawn)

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
