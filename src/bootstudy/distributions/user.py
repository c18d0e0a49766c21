"""A user's function as a distribution."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any

import numpy as np
from pydantic import Field

from bootstudy.data_files.cells import is_word
from bootstudy.data_files.structure import Grouping, Words, arranged, chosen_groups, in_order, labels_of, renumbered
from bootstudy.distributions.base import Distribution, Stack
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, in_groups
from bootstudy.user_code.arguments import columns_of
from bootstudy.user_code.calling import global_generators
from bootstudy.user_code.function import UserComponent
from bootstudy.user_code.r.values import Factor
from bootstudy.user_code.results import describe_result
from bootstudy.user_code.source import Arguments, Replications, key_from


class UserSampler(Grouping, UserComponent, Distribution):
    """`f(rng, n)` returns n values, n rows of several columns, or named columns in a mapping or a data frame.

    With `group` or `cluster` one of those columns holds labels. With `paired: false` it returns an array per group.
    """

    offers = ("rng", "n", "size")

    # The words of each column of text, as trial samples showed them.
    levels: tuple[tuple[str, Words], ...] = Field(default=(), exclude=True)

    @property
    def draws_one_at_a_time(self) -> bool:
        return True

    @property
    def unit_sizes_vary(self) -> bool:
        return self.structure != "rows"

    def stream_identity(self) -> Any:
        return self.name  # so that editing the function does not also change the random numbers it is given

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        with self._seeded(rng):
            return np.stack([self._sample_in(self._call(rng, n), n) for _ in range(count)])

    def draws_in_turn(
        self, generators: Mapping[int, np.random.Generator], count: int, n: int
    ) -> Iterator[Callable[[], list[Stack]]]:
        """The calls are made as those of an analysis are, unless global generators must be seeded between them."""
        if self.function.language.uses_global_generators:
            yield from super().draws_in_turn(generators, count, n)
            return
        assert count == 1
        rngs = list(generators.values())

        def stacks_in(result: Any) -> list[Stack]:
            samples = self._sample_in(result, n)[None]
            return [Stack(np.arange(1), samples, samples)]

        calls = Replications(lambda row: self._arguments(rngs[row], n), list(map(key_from, rngs)), list(generators))
        with self.function.replicated(calls, stacks_in) as stacks_at:
            for row in range(len(rngs)):
                yield partial(stacks_at, row)

    @contextmanager
    def _seeded(self, rng: np.random.Generator) -> Iterator[None]:
        """Inside, a function in Python may ignore `rng` and draw from the global generators."""
        if not self.function.language.uses_global_generators:
            yield
            return
        with global_generators() as seed:
            seed(rng)
            yield

    def _trial_results(self, n: int) -> Iterator[Any]:
        """What the function returns in those of twenty seeded calls that succeed."""
        for number in range(20):
            rng = np.random.default_rng(number)
            with self._seeded(rng):
                try:
                    result = self._call(rng, n)
                except (Exception, SystemExit):
                    continue
            yield result

    def settled(self, n: int) -> Distribution:
        """The sampler with the `levels` of its columns of text."""
        levels = {}
        for name, columns in self._text_in_trials(n).items():
            words = _words_of(columns, as_they_occur=self._is_label(name))
            levels[name] = chosen_groups(words, self.groups) if self._is_label(name) else words
        return self.with_options(levels=tuple(levels.items()))

    def _text_in_trials(self, n: int) -> dict[str, list[Any]]:
        """Each column of text or of groups by its name, as each trial sample has it."""
        columns: dict[str, list[Any]] = defaultdict(list)
        for result in self._trial_results(n):
            for name, column in _named_columns(result).items():
                if self._holds_words(name, column):
                    columns[name].append(column)
            if not columns:
                break
        return columns

    def _holds_words(self, name: str, column: Any) -> bool:
        """Whether a column has levels. The labels of groups always count as words, and those of clusters never."""
        if self._is_label(name):
            return bool(self.group)
        return isinstance(column, Factor) or _is_text(column)

    def _is_label(self, name: str) -> bool:
        """Whether this is the column that names the groups or the clusters."""
        if not self.label:
            return False
        return name.lower() == self.label.lower()

    def layout(self, trial: Array) -> Layout:
        n = _count_units(trial) if self.cluster else trial.shape[-1]
        result = next(self._trial_results(n), None)
        columns = _named_columns(result)
        names = list(columns)
        if self.label:
            label = next(name for name in names if self._is_label(name))
            of_values = Layout.named([name for name in names if not self._is_label(name)])
            return self._with_kinds_of(columns, of_values.in_units(self.structure, label))
        if self.paired is False:
            groups = names or [str(j + 1) for j in range(_count_units(trial))]
            return Layout(trial.shape[1] - 1).in_units("groups", "group", groups)
        if not names:
            return Layout.of(trial)
        by_position = not (isinstance(result, Mapping) or self.levels)
        return self._with_kinds_of(columns, Layout.named(names, by_position=by_position))

    def _with_kinds_of(self, columns: dict[str, Any], layout: Layout) -> Layout:
        """The layout, with what the numbers stand for in each of these columns of a trial sample."""
        factors = {name: column for name, column in columns.items() if _is_factor(column)}
        return replace(
            layout,
            levels=self.levels,
            ordered_words=tuple(name for name in factors if name in dict(self.levels)),
            ordinal=tuple(name for name, factor in factors.items() if factor.is_ordinal),
            logical=tuple(name for name, column in columns.items() if np.asarray(column).dtype.kind == "b"),
        )

    def _call(self, rng: np.random.Generator, n: int) -> Any:
        positional, named = self._arguments(rng, n)
        return self.function.use(call, *positional, **named)

    def _arguments(self, rng: np.random.Generator, n: int) -> Arguments:
        """If the function names its parameters otherwise, it gets the generator and n by position."""
        if self.function.required(besides=self.offers):
            return (rng, n), dict(self.function.options)
        return (), self.function.keywords({"rng": rng, "n": n, "size": n})

    def _sample_in(self, result: Any, n: int) -> Array:
        """The sample that the function has returned: (rows,) or (c, rows)."""
        if self.label:
            return self._from_labelled_rows(_named_columns(result), n)
        if self.paired is False:
            return _from_separate_groups(result)
        return self._from_rows(result, n)

    def _from_rows(self, result: Any, n: int) -> Array:
        """The (n,) or (c, n) sample in a result that has no groups or clusters."""
        if not isinstance(result, Sized | float | int) or isinstance(result, str):
            raise ValueError(f"a sampler must return n values or n rows, not {describe_result(result)}")
        if isinstance(result, tuple) and len({np.shape(part) for part in result}) > 1:
            raise ValueError(
                "the sampler returns arrays of different lengths; if these are groups, set `paired: false`"
            )
        sample, names = columns_of(self._coded(_named_columns(result)) if self.levels else result)
        if sample.ndim not in (1, 2) or len(sample) != n:
            message = f"a sampler must return n values or n rows; for n = {n} the shape was {sample.shape}"
            if isinstance(result, tuple):
                message += "; if these are groups, set `paired: false`"
            if names:
                message += "; if a column names groups or clusters, give it as `group` or `cluster`"
            raise ValueError(message)
        return sample.T if sample.size > n else sample.ravel()

    def _from_labelled_rows(self, columns: dict[str, Any], n: int) -> Array:
        """The (c, rows) sample in these columns, of which one names each row's group or cluster."""
        label = next((name for name in columns if self._is_label(name)), None)
        if label is None or len(columns) < 2:
            raise ValueError(
                f"the sampler must return a mapping or a data frame with values and the column {self.label}"
            )
        columns = self._coded(columns)
        numbers = columns.pop(label)  # those of groups are coded already
        if not self.group:
            numbers = labels_of(numbers)[0]
        values = columns_of(columns | {label: numbers})[0].T[:-1]
        is_used = numbers >= 0
        count = len(np.unique(numbers[is_used]))
        if self.cluster:
            if count != n or not is_used.all():
                raise ValueError(f"the sampler must return rows of n = {n} clusters, not {count}")
        else:
            expected = len(dict(self.levels)[label])
            if count != expected:
                raise ValueError(f"the sampler must return rows of {expected} groups, not {count}")
        if len(numbers) > MAX_ROWS:
            raise ValueError(f"a sample is limited to {MAX_ROWS:,} rows")
        return arranged(values[:, is_used], numbers[is_used])

    def _coded(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Replace each word in the columns by its place among the `levels`, and a group that is not chosen by -1."""
        for name, words in self.levels:
            numbers, labels = labels_of(columns[name])
            columns[name] = renumbered(numbers, labels, words)
            if (columns[name] < 0).any():
                only_leaves_out_groups = self.groups and self._is_label(name) and (numbers >= 0).all()
                if not only_leaves_out_groups:
                    raise ValueError(f"the column {name} has a label that is missing, or that no trial sample had")
        return columns


def _words_of(columns: list[Any], *, as_they_occur: bool) -> Words:
    """The words of one column of text in several trial samples, in the order that they are to have.

    A factor of R's keeps the order of its levels. Other words are sorted, unless they are wanted `as_they_occur` and
    do so in one order in all samples.
    """
    orders = [labels_of(column)[1] for column in columns]
    if all(map(_is_factor, columns)):
        declared = [labels_of(column.levels)[1] for column in columns]
        longest = max(declared, key=len)
        if all([word for word in longest if word in order] == order for order in declared):
            present = {word for order in orders for word in order}
            return tuple(word for word in longest if word in present or not as_they_occur)
    elif as_they_occur and all(order == orders[0] for order in orders):
        return tuple(orders[0])
    return in_order({word for order in orders for word in order})


def _from_separate_groups(result: Any) -> Array:
    """The (c, rows) sample in a result that has an array for each group."""
    named = _named_columns(result)
    arrays = named.values() if named else result
    groups = [np.array(array, dtype=float).T for array in arrays]
    all_have_values = all(group.ndim and group.size for group in groups)
    if isinstance(result, np.ndarray) or len(groups) < 2 or not all_have_values:
        raise ValueError("with `paired: false` a sampler must return a tuple of two or more arrays of values")
    return np.asarray(in_groups([group[None] for group in groups])[0])


def _count_units(samples: Array) -> int:
    """The number of groups or clusters in the first of these samples."""
    return int(samples[0, -1, -1]) + 1


def _named_columns(result: Any) -> dict[str, Any]:
    """The columns of a mapping or a data frame. Any other result has none."""
    if isinstance(result, Mapping) or hasattr(result, "columns"):
        return {str(name): column for name, column in result.items()}
    return {}


def _is_factor(column: Any) -> bool:
    return isinstance(column, Factor) and column.declares_order


def _is_text(column: Any) -> bool:
    values = np.asarray(column)
    return values.dtype.kind in "UO" and any(map(is_word, values.ravel()[:100].tolist()))


class OwnLaw:
    """A sampler from any object with SciPy's `rvs`, such as a subclass of one of its distributions.

    It is pickled into the digest of the sampler, so neither it nor its attribute may be renamed.
    """

    def __init__(self, law: Any) -> None:
        self.law, self.__name__ = law, type(getattr(law, "dist", law)).__name__

    def __call__(self, rng: np.random.Generator, n: int) -> Any:
        return self.law.rvs(size=n, random_state=rng)
