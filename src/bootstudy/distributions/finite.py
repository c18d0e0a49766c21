"""A finite population: one's own data, sampled as if it were the truth."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr, SkipValidation, WithJsonSchema

from bootstudy.components.options import Flag
from bootstudy.data_files.columns import ColumnRequest
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.sample import to_sample
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.groups import Sized
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, Positions, Structure, take_columns, values_of
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic


class Data(Sized, SampleOptions, Distribution, names=("data",)):
    """The rows of a file or the values listed, each equally likely; or its clusters, or the rows of each group."""

    file: str | None = Field(default=None, description="A data file, relative to the spec.")
    values: Annotated[SkipValidation[list[Any] | None], WithJsonSchema({"type": "array"})] = Field(
        default=None, description="The values themselves, instead of a file."
    )
    replace: Flag = Field(default=True, description="Sample with replacement.")

    _data: Array = PrivateAttr()
    _account: str = PrivateAttr()
    _layout: Layout = PrivateAttr()
    _units: Units = PrivateAttr()
    _digest: str = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        if (self.file is None) == (self.values is None):
            raise ValueError("give either `file` or `values`")
        source = self.values if self.file is None else Path(self.file)
        request = ColumnRequest(everything=bool(self.label), by_count_first=not self.label, text=True)
        sample = to_sample(source, self, request, context["folder"])
        self._account = sample.account
        self._hold(sample.values, sample.layout(by_position=True))
        if self._layout.groups:
            self.settle_sizes(len(self._layout.groups), context)
        elif self.sizes:
            raise ValueError("`sizes` are those of groups; name their column as `group`")

    def _hold(self, data: Array, layout: Layout) -> None:
        """Keep the data, and what every draw would otherwise work out again from all the rows."""
        self._data = data
        self._layout = layout
        self._units = Units.of(data[None], layout.structure)
        self._digest = hashlib.blake2b(data.astype("<f8").tobytes(), digest_size=8).hexdigest()

    @property
    def structure(self) -> Structure:
        return self._layout.structure

    @property
    def unit_sizes_vary(self) -> bool:
        return self.structure == "clusters" and bool(np.ptp(self._units.sizes))

    @property
    def draws_one_at_a_time(self) -> bool:
        return self.unit_sizes_vary

    @property
    def draws_rows_jointly(self) -> bool:
        return not self.replace

    def by_group(self) -> Sequence[tuple[Distribution, float]]:
        groups = self._units.split(values_of(self._data[None])[0])
        return self.with_shares([self._with_data(group, self._layout.without_units) for group in groups])

    def _with_data(self, data: Array, layout: Layout) -> "Data":
        """A population that is sampled in the same way, from these other data."""
        part = self.model_copy(update={} if layout.groups else {"shares": ()})
        part._hold(data, layout)
        return part

    def description(self) -> list[str]:
        return [self._account]

    def layout(self, trial: Array) -> Layout:
        return self._layout

    def of_columns(self, positions: Positions) -> Distribution:
        return self._with_data(take_columns(self._data[None], positions)[0], self._layout.select(positions))

    def __getstate__(self) -> dict[Any, Any]:
        state = super().__getstate__()  # workers need the data once, not the list it came from as well
        return state | {"__dict__": state["__dict__"] | {"values": None}}

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        # The numbers and labels count, not the file that holds them.
        definition = self.stream_identity()
        if self._layout.levels:
            definition["labels"] = self._layout.levels
        return definition

    def stream_identity(self) -> dict[str, Any]:
        identity = {"name": self.name, "data": self._digest, "size": list(self._data.shape), "replace": self.replace}
        if self.structure != "rows":
            identity |= {"structure": self.structure, "shares": self.shares}
        return identity

    @property
    def discrete(self) -> bool:
        return True

    def _stratum_sizes(self, n: int) -> list[tuple[int, int]]:
        """The number of units in each stratum, with the number that a sample takes from it."""
        return list(zip(self._units.strata, self.sizes_at(n) or [n], strict=True))

    def check(self, n: int) -> None:
        for available, wanted in self._stratum_sizes(n):
            if wanted > available and not self.replace:
                stratum = "a group" if self.shares else "the population"
                units = "clusters" if self.cluster else "rows"
                raise ValueError(f"{stratum} has {available} {units}; lower n or set `replace: true`")
        if self.structure == "clusters" and n * self._units.sizes.mean() > MAX_ROWS:
            raise ValueError(f"{n:,} of these clusters have more than the limit of {MAX_ROWS:,} rows")

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        picks = []
        for available, wanted in self._stratum_sizes(n):
            if self.replace:
                picks.append(rng.integers(available, size=(count, wanted)))
            else:
                picks.append(np.array([rng.choice(available, wanted, replace=False) for _ in range(count)]))
        return np.concatenate([samples for _, samples in self._units.take(self._data, picks)])

    def exact_value(self, statistic: Statistic) -> float:
        with suppress(NotKnown):
            return statistic.truth(self)
        # Many copies of the population, so that a divisor of n - 1 or an interpolation does not show. Without
        # replacement it should: the largest sample is the population itself, and must hit the true value.
        is_census = not (self.replace or self.shares) and statistic.runs_user_code
        copies = 1 if is_census else max(1, 1_000_000 // self._data.shape[-1])
        picks = [np.tile(np.arange(size), times)[None] for size, times in self._copies_of_strata(copies)]
        _, sample = next(self._units.take(self._data, picks))
        return float(statistic.compute(sample)[0])

    def _copies_of_strata(self, copies: int) -> list[tuple[int, int]]:
        """Each stratum's size, and how often it is repeated in a sample as large as so many copies of the population.

        `NotKnown` if whole copies cannot give the groups their shares.
        """
        sizes = np.array(self._units.strata)
        if not self.shares:
            return [(int(sizes[0]), copies)]
        shares = np.array([share for _, share in self.by_group()])
        times = np.maximum(1, np.rint(shares * copies * sizes.sum() / sizes)).astype(int)
        if not np.allclose(times * sizes / np.sum(times * sizes), shares, rtol=1e-3, atol=0):
            raise NotKnown
        return list(zip(sizes.tolist(), times.tolist(), strict=True))

    def variance_factor(self, ddof: int) -> float:
        size: int = self._data.shape[-1]
        return 1.0 if self.replace else size / (size - ddof)

    def expectation(self) -> float:
        return float(self._data.mean())

    def moment(self, order: int) -> float:
        return float(np.mean((self._data - self._data.mean()) ** order))

    def cdf(self, x: float) -> float:
        return float(np.mean(self._data <= x))

    def quantile(self, p: float) -> float:
        return float(np.quantile(self._data, p, method="averaged_inverted_cdf"))

    def joint_moments(self) -> tuple[Array, Array]:
        return self._data.mean(axis=-1), np.cov(self._data, ddof=0)
