"""A user's function as a distribution."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import call
from typing import Any

import numpy as np
from pydantic import Field

from bootstudy.data_files.cells import is_word
from bootstudy.data_files.structure import Grouping, Words, arranged, chosen_groups, in_order, labels_of, renumbered
from bootstudy.distributions.base import Distribution
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, in_groups
from bootstudy.user_code.arguments import columns_of
from bootstudy.user_code.calling import global_generators
from bootstudy.user_code.function import UserComponent


class UserSampler(Grouping, UserComponent, Distribution):
    """`f(rng, n)` returns n values, n rows of several columns, or named columns in a mapping or a data frame.

    With `group` or `cluster` one of those columns holds labels. With `paired: false` it returns an array per group.
    """

    offers = ("rng", "n", "size")
    is_released = True

    # The words of each column of text, as trial samples showed them.
    levels: tuple[tuple[str, Words], ...] = Field(default=(), exclude=True)

    @property
    def one_at_a_time(self) -> bool:
        return True

    @property
    def varies(self) -> bool:
        return self.structure != "rows"

    def stream_identity(self) -> Any:
        return self.name  # so that editing the function does not also change the random numbers it is given

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        with global_generators() as seed:
            seed(rng)
            return np.stack([self._one(rng, n) for _ in range(count)])

    def _trials(self, n: int) -> Iterator[Any]:
        for number in range(20):
            with global_generators() as seed:
                seed(rng := np.random.default_rng(number))
                try:
                    result = self._call(rng, n)
                except (Exception, SystemExit):
                    continue
            yield result

    def settled(self, n: int) -> Distribution:
        """Groups are in the order in which they occur, or sorted if that differs from one sample to the next."""
        orders: dict[str, list[list[str]]] = defaultdict(list)
        for result in self._trials(n):
            for name, column in (_named(result) or {}).items():
                if self.group if self._is_label(name) else _is_text(column):
                    orders[name].append(labels_of(column)[1])
            if not orders:
                break
        levels = {name: in_order({word for one in own for word in one}) for name, own in orders.items()}
        for name in filter(self._is_label, orders):
            first, *others = orders[name]
            levels[name] = chosen_groups(first if others == [first] * len(others) else levels[name], self.groups)
        return self.with_options(levels=tuple(levels.items()))

    def _is_label(self, name: str) -> bool:
        return name.lower() == (self.label or "\0").lower()

    def layout(self, trial: Array) -> Layout:
        result = next(self._trials(int(trial[0, -1, -1]) + 1 if self.cluster else trial.shape[-1]), None)
        names = list(_named(result) or ())
        if self.label:
            own, label = [name for name in names if not self._is_label(name)], next(filter(self._is_label, names))
            return replace(Layout.named(own).in_units(self.structure, label), levels=self.levels)
        if self.paired is False:
            groups = names or [str(j + 1) for j in range(int(trial[0, -1, -1]) + 1)]
            return Layout(trial.shape[1] - 1).in_units("groups", "group", groups)
        if not names:
            return Layout.of(trial)
        by_position = not (isinstance(result, Mapping) or self.levels)
        return replace(Layout.named(names, by_position=by_position), levels=self.levels)

    def _call(self, rng: np.random.Generator, n: int) -> Any:
        if self.function.required(besides=self.offers):
            return self.function.use(call, rng, n, **self.function.options)
        return self.function(rng=rng, n=n, size=n)

    def _one(self, rng: np.random.Generator, n: int) -> Array:
        result = self._call(rng, n)
        if self.label:
            return self._in_units(_named(result) or {}, n)
        if self.paired is False:
            named = _named(result)
            groups = [np.array(one, dtype=float).T for one in (named.values() if named else result)]
            if isinstance(result, np.ndarray) or len(groups) < 2 or not all(one.ndim and one.size for one in groups):
                raise ValueError("with `paired: false` a sampler must return a tuple of two or more arrays of values")
            return np.asarray(in_groups([one[None] for one in groups])[0])
        if isinstance(result, tuple) and len({np.shape(part) for part in result}) > 1:
            raise ValueError(
                "the sampler returns arrays of different lengths; if these are groups, set `paired: false`"
            )
        sample, names = columns_of(self._coded(_named(result) or {}) if self.levels else result)
        if sample.ndim not in (1, 2) or len(sample) != n:
            mend = "; if these are groups, set `paired: false`" * isinstance(result, tuple)
            mend += "; if a column names groups or clusters, give it as `group` or `cluster`" * bool(names)
            raise ValueError(
                f"a sampler must return n values or n rows; for n = {n} the shape was {sample.shape}{mend}"
            )
        return sample.T if sample.size > n else sample.ravel()

    def _coded(self, columns: dict[str, Any]) -> dict[str, Any]:
        for name, words in self.levels:
            numbers, labels = labels_of(columns[name])
            columns[name] = renumbered(numbers, labels, words)
            if (columns[name] < 0).any() and not (self.groups and self._is_label(name) and (numbers >= 0).all()):
                raise ValueError(f"the column {name} has a label that is missing, or that no trial sample had")
        return columns

    def _in_units(self, columns: dict[str, Any], n: int) -> Array:
        label = next(filter(self._is_label, columns), None)
        if label is None or len(columns) < 2:
            raise ValueError(
                f"the sampler must return a mapping or a data frame with values and the column {self.label}"
            )
        columns = self._coded(columns)
        numbers = columns.pop(label) if self.group else labels_of(columns.pop(label))[0]
        values, used = columns_of(columns | {label: numbers})[0].T[:-1], numbers >= 0
        count, found = n if self.cluster else len(dict(self.levels)[label]), len(np.unique(numbers[used]))
        if found != count or (self.cluster and not used.all()):
            raise ValueError(
                f"the sampler must return rows of {'n = ' * bool(self.cluster)}{count} {self.structure}, not {found}"
            )
        if len(numbers) > MAX_ROWS:
            raise ValueError(f"a sample is limited to {MAX_ROWS:,} rows")
        return arranged(values[:, used], numbers[used])


def _named(result: Any) -> dict[str, Any] | None:
    is_named = isinstance(result, Mapping) or hasattr(result, "columns")
    return {str(name): column for name, column in result.items()} if is_named else None


def _is_text(column: Any) -> bool:
    values = np.asarray(column)
    return values.dtype.kind in "UO" and any(map(is_word, values.ravel()[:100].tolist()))


class OwnLaw:
    """A sampler from any object with SciPy's `rvs`, such as a subclass of one of its distributions."""

    def __init__(self, law: Any) -> None:
        self.law, self.__name__ = law, type(getattr(law, "dist", law)).__name__

    def __call__(self, rng: np.random.Generator, n: int) -> Any:
        return self.law.rvs(size=n, random_state=rng)
