"""The columns of a table, and how each is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bootstudy.components.component import Component
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.multivariate import normal_root
from bootstudy.distributions.tables.counters import sample_of_row
from bootstudy.distributions.tables.linear_forms import LinearForm, form_of
from bootstudy.distributions.univariate.textbook import Normal
from bootstudy.engine.streams import key_of
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial
from bootstudy.expressions.rowwise import SAMPLE_LENGTHS, RowFormula
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout

# The values of `per` that name no column.
LEVELS = ("row", "cluster", "sample", "study")

# Columns as linear forms by name, and the distribution of each independent variable that is new in them.
Forms = tuple[dict[str, LinearForm], dict[str, Distribution]]


class Column(Component):
    """An expression or a distribution.

    `per` says how often a distribution is drawn: for each row, cluster or sample, once for the study, or once for each
    value of an earlier column.
    """

    label: str
    formula: RowFormula | None = None
    law: Distribution | None = None
    per: str = "row"
    uses_n: bool = False
    vector: str = ""  # the bare name that stands for it and its siblings, if there is one
    words: tuple[tuple[str, ...], ...] = ()  # for each of its `names_given`, if any of them holds text

    def definition(self, *, defaults: bool = False) -> Any:
        return self._labelled(self._source.definition(defaults=defaults))

    def stream_identity(self) -> Any:
        """The JSON values that the column adds to the key of its table's random streams."""
        if self.law is None:
            return self.definition()
        return self._labelled(self.law.stream_identity())

    @property
    def _source(self) -> RowFormula | Distribution:
        source = self.formula or self.law
        assert source is not None
        return source

    def _labelled(self, source: Any) -> dict[str, Any]:
        definition = {"name": self.label, "is": source}
        if self.per != "row":
            definition["per"] = self.per
        return definition

    @property
    def names_given(self) -> tuple[str, ...]:
        """The names of the columns that it adds to its table."""
        return (self.label,)

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The words of each of those columns that holds text."""
        return {name: words for name, words in zip(self.names_given, self.words, strict=False) if words}

    @property
    def parameter_names(self) -> set[str]:
        """The names in its expression, or in the parameters of its distribution."""
        if self.law is not None:
            return {name for formula in self.law.row_formulas for name in formula.names}
        assert self.formula is not None
        return self.formula.names

    @property
    def needs(self) -> set[str]:
        """The names in its parameters, and the column that `per` names."""
        return self.parameter_names if self.per in LEVELS else self.parameter_names | {self.per}

    # Drawing it.

    def values(
        self, rng: np.random.Generator, count: int, n: int, earlier: Mapping[str, Array], seed: int
    ) -> dict[str, Array]:
        """Compute or draw `count` samples of n rows. Each of the columns that it gives broadcasts to (count, n).

        `seed` is that of the study, and serves a column that is drawn only once.
        """
        if self.formula is not None:
            return {self.label: self.formula(earlier, n)}
        if self.per == "row":
            return self._draw(rng, count, n, earlier)
        if self.per == "study":
            design_rng = np.random.default_rng(key_of("design", seed, self.stream_identity()))
            return self._draw(design_rng, 1, n, earlier)
        if self.per == "sample" and SAMPLE_LENGTHS not in earlier:
            return self._draw(rng, count, 1, earlier)

        shared_by = np.zeros((1, 1)) if self.per == "sample" else earlier[self.per]
        if len(shared_by) == 1 and SAMPLE_LENGTHS not in earlier:  # it is the same in every sample
            _, first_rows, codes = np.unique(np.broadcast_to(shared_by[0], n), return_index=True, return_inverse=True)
            return self._draw_shared(rng, count, first_rows, codes, earlier)
        return self._draw_shared_end_to_end(rng, count, n, shared_by, earlier)

    def _draw_shared_end_to_end(
        self, rng: np.random.Generator, count: int, n: int, shared_by: Array, earlier: Mapping[str, Array]
    ) -> dict[str, Array]:
        """Draw once for each value of `shared_by` in each sample, where the samples have values of their own."""

        def end_to_end(values: Array) -> Array:
            return np.broadcast_to(values, (count, n)).reshape(1, -1)

        first_rows, codes = _distinct_pairs(sample_of_row(earlier, count, n), end_to_end(shared_by)[0])
        flat = {name: end_to_end(earlier[name]) for name in (*self.parameter_names, "row")}
        drawn = self._draw_shared(rng, 1, first_rows, codes, flat)
        return {name: values.reshape(count, n) for name, values in drawn.items()}

    def _draw_shared(
        self, rng: np.random.Generator, count: int, first_rows: Array, codes: Array, earlier: Mapping[str, Array]
    ) -> dict[str, Array]:
        """Draw once for each set of rows. `codes` has the set of each row, and `first_rows` one row of each set."""
        of_sets = {"row": earlier["row"][:, first_rows]}
        for name in self.parameter_names:
            values = earlier[name]
            is_single = values.shape[-1] == 1
            of_sets[name] = values if is_single else values[:, first_rows]
            if not is_single and not np.array_equal(of_sets[name][:, codes], values, equal_nan=True):
                raise ValueError(f"{self.label} is drawn once per {self.per}, so its parameters cannot use {name}")
        drawn = self._draw(rng, count, len(first_rows), of_sets)
        return {name: values[:, codes] for name, values in drawn.items()}

    def _draw(self, rng: np.random.Generator, count: int, n: int, earlier: Mapping[str, Array]) -> dict[str, Array]:
        assert self.law is not None
        values = self.law.draw_given(rng, count, n, earlier).astype(float, copy=False)
        by_column = values.swapaxes(0, 1) if values.ndim > 2 else values[None]
        if len(by_column) != len(self.names_given):
            raise ValueError(
                f"{self.law.name} gave {self.label} {len(by_column)} columns, and {len(self.names_given)} in a trial"
            )
        return dict(zip(self.names_given, by_column, strict=True))

    def describe_missing(self, columns: Mapping[str, Array]) -> str:
        """The reason why the column is NaN in some rows, where the table has these `columns`."""
        if self.law is not None:
            for part in self.law.with_inner():
                if problem := part.describe_impossible(columns):
                    return problem
        return "it has no value in some rows"

    # What is known of it exactly.

    def mean_of(self, name: str) -> Polynomial:
        """The mean of one of the columns that it draws, as a polynomial in the earlier ones, or `NotKnown`."""
        assert self.law is not None
        return self.law.mean_given({})

    def linear_forms(self, earlier: Mapping[str, LinearForm]) -> Forms:
        """Its columns as linear forms, given those of the earlier columns that have one. Empty if they are none."""
        if self.formula is not None:
            form = form_of(self.formula.tree, earlier)
            return ({} if form is None else {self.label: form}), {}
        assert self.law is not None
        variable, formula = self.law.split_location()
        location = LinearForm() if formula is None else form_of(formula.tree, earlier)
        if location is None or variable.row_formulas or self.per not in ("row", "cluster"):
            return {}, {}
        if variable.constant is not None:
            return {self.label: location + LinearForm(variable.constant)}, {}
        return {self.label: location + LinearForm(0, {self.label: 1})}, {self.label: variable}


class JointColumns(Column):
    """The columns z1, z2, ... that a distribution of several columns gives under the name z."""

    width: int

    @property
    def names_given(self) -> tuple[str, ...]:
        return numbered_names(self.label, self.width)

    def mean_of(self, name: str) -> Polynomial:
        assert self.law is not None
        mean = float(self.law.joint_moments()[0][self.names_given.index(name)])
        if not np.isfinite(mean):
            raise NotKnown
        return {(): mean}

    def linear_forms(self, earlier: Mapping[str, LinearForm]) -> Forms:
        """Jointly normal columns are sums of independent standard normal variables, one for each column."""
        assert self.law is not None
        if not self.law.is_normal or self.law.is_series or self.per not in ("row", "cluster"):
            return {}, {}
        means, covariance = self.law.joint_moments()
        try:
            root = normal_root(covariance)
        except np.linalg.LinAlgError:  # one column is a combination of the others
            return {}, {}
        forms = {}
        for name, mean, multiples in zip(self.names_given, means.tolist(), root.tolist(), strict=True):
            pairs = zip(self.names_given, multiples, strict=True)
            forms[name] = LinearForm(mean, {variable: multiple for variable, multiple in pairs if multiple})
        return forms, dict.fromkeys(self.names_given, Normal())


def layout_of(columns: Sequence[Column]) -> Layout:
    """The layout of all these columns, with the words of those that hold text, and with their bare names."""
    vectors: dict[str, tuple[str, ...]] = {}
    for column in columns:
        if column.vector:
            vectors[column.vector] = vectors.get(column.vector, ()) + column.names_given
    return replace(
        Layout.named([name for column in columns for name in column.names_given]),
        levels=tuple(level for column in columns for level in column.levels.items()),
        ordered_words=tuple(name for column in columns for name in column.levels),
        vectors=tuple(vectors.items()),
    )


def numbered_names(name: str, count: int) -> tuple[str, ...]:
    """The columns that a bare name stands for.

    >>> numbered_names("z", 3)
    ('z1', 'z2', 'z3')
    """
    return tuple(f"{name}{number}" for number in range(1, count + 1))


def _distinct_pairs(samples: Array, values: Array) -> tuple[Array, Array]:
    """One row of each distinct pair of a sample and a value, and for each row the number of its pair."""
    order = np.lexsort((values, samples))
    is_new = np.ones(len(order), bool)
    is_new[1:] = (np.diff(samples[order]) != 0) | (values[order][1:] != values[order][:-1])
    codes = np.empty(len(order), np.int64)
    codes[order] = np.cumsum(is_new) - 1
    return order[is_new], codes
