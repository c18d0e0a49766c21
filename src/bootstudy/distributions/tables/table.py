"""A table, whose columns are drawn or computed one after another."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge, Le
from pydantic import Field, SkipValidation, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from bootstudy.components.options import Name, Several, Whole
from bootstudy.distributions.base import CLUSTER_SIZES, Distribution, Marginal, Stack, WholeTable, moment_minus_cumulant
from bootstudy.distributions.tables import checks, counters
from bootstudy.distributions.tables.column import LEVELS, Column, layout_of
from bootstudy.distributions.tables.equations import regression_function
from bootstudy.distributions.tables.linear_forms import LinearForm
from bootstudy.distributions.tables.missing import Missingness
from bootstudy.distributions.univariate.textbook import Normal
from bootstudy.distributions.univariate.transformed import Rescaled
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial
from bootstudy.expressions.rowwise import SAMPLE_LENGTHS
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, Positions, Structure


def _sizes_or_distribution(value: Any, as_sizes: ValidatorFunctionWrapHandler) -> Any:
    return value if isinstance(value, Distribution) else as_sizes(value)


Size = Annotated[Whole, Ge(1), Le(MAX_ROWS)]
ClusterSizes = Annotated[Several[Size], WrapValidator(_sizes_or_distribution)]
Columns = Annotated[tuple[Column, ...], SkipValidation]

# The names whose values depend on the size of the sample: the counters, and the functions of a whole column.
_OF_THE_SAMPLE = frozenset({*counters.COUNTERS, *checks.REDUCTION_MARKS})


class Table(Distribution, names=("table",)):
    """Named columns. Each is a distribution or an expression, and may use the columns before it."""

    may_name_distribution = ("clusters",)

    columns: Columns = Field(description="`name: definition` pairs, in order.")
    keep: Several[Name] = Field(default=(), description="The columns that methods see; by default all.")
    clusters: ClusterSizes = Field(
        default=(),
        description="The rows in each of the n clusters: one size, a list that is repeated, or a distribution.",
    )
    missing: Annotated[tuple[Missingness, ...], SkipValidation] = Field(
        default=(), description="`column: probability` pairs: the chance that a value is missing."
    )
    seed: int = Field(default=0, exclude=True)  # of the study, for columns that are drawn once

    def model_post_init(self, context: Any) -> None:
        if context and any(column.per == "study" for column in self.columns):
            vars(self)["seed"] = context["seed"]

    @model_validator(mode="after")
    def _proper(self) -> Self:
        self._settle_keep()
        checks.check_fixed_columns(self.columns, sizes_vary=self.unit_sizes_vary)
        checks.check_shared_columns(self.columns, has_clusters=bool(self.clusters), sizes_vary=self.unit_sizes_vary)
        for rule in self.missing:
            if rule.column not in self.keep:
                raise ValueError(f"`missing` names {rule.column}, which `keep` hides from the methods")
            if not self.clusters and rule.probability.names & {"cluster", *checks.cluster_counters(self.columns)}:
                raise ValueError(f"{rule.column} is missing by cluster; give the sizes of the clusters as `clusters`")
        return self

    def _settle_keep(self) -> None:
        """Make `keep` the names of the kept columns, as the table spells them."""
        layout = layout_of(self.columns)
        kept: list[str] = []
        for name in self.keep:
            if name.lower() != "cluster":
                kept += layout.members(name) or [layout.names[layout.position(name)]]
        if len(set(kept)) < len(kept):
            raise ValueError("`keep` names a column twice")
        vars(self)["keep"] = tuple(kept) or layout.names

    def check_parts(self) -> None:
        """A column may hold words, so only the distribution of the sizes is left to check."""
        sizes = self._distribution_of_sizes
        if sizes and sizes.obstacle_to_nesting:
            raise ValueError(f"{sizes.obstacle_to_nesting}, so it cannot give the sizes of clusters")

    @property
    def obstacle_to_nesting(self) -> str | None:
        if self.missing:
            return "this table has `missing` values"
        if layout_of(self.columns).levels:
            return "this table has a column of words"
        return None

    @property
    def _distribution_of_sizes(self) -> Distribution | None:
        """The distribution that `clusters` names, if it names one."""
        sizes: Any = self.clusters
        return sizes if isinstance(sizes, Distribution) else None

    @property
    def structure(self) -> Structure:
        return "clusters" if self.clusters else "rows"

    @property
    def unit_sizes_vary(self) -> bool:
        return self._distribution_of_sizes is not None

    @property
    def is_series(self) -> bool:
        # Clusters are independent, whatever runs within them, and a column that is drawn once is a fixed design.
        if self.clusters:
            return False
        return any(column.law.is_series for column in self._needed_columns if column.law and column.per == "row")

    @property
    def _needed_columns(self) -> list[Column]:
        """The kept columns and those that they use, from the last back."""
        names = set(self.keep)
        needed = []
        for column in reversed(self.columns):
            if names.intersection(column.names_given):
                names |= column.needs
                needed.append(column)
        return needed

    def stream_identity(self) -> Any:
        """It leaves out `keep` and `missing`, so that neither changes the complete data."""
        identity: dict[str, Any] = {"name": self.name, "columns": [column.stream_identity() for column in self.columns]}
        if sizes := self._distribution_of_sizes:
            identity["clusters"] = sizes.stream_identity()
        elif self.clusters:
            identity["clusters"] = self.clusters
        return identity

    @property
    def draws_one_at_a_time(self) -> bool:
        distributions = [self._distribution_of_sizes, *(column.law for column in self.columns)]
        if any(distribution.draws_one_at_a_time for distribution in distributions if distribution):
            return True
        may_lie_end_to_end = self.unit_sizes_vary or any(column.per not in LEVELS for column in self.columns)
        return may_lie_end_to_end and any(part.draws_rows_jointly for part in self._inner)

    @property
    def draws_rows_jointly(self) -> bool:
        return self.obstacle_to_truth is not None

    @property
    def is_black_box(self) -> bool:
        return not self.is_normal

    def description(self) -> list[str]:
        sentences = super().description()
        sizes = self._distribution_of_sizes
        if sizes and counters.may_be_empty(sizes):
            sentences.append("A cluster that is drawn with the size 0 gets a new size, so every sample has n clusters.")
        return sentences

    def layout(self, trial: Array) -> Layout:
        of_all = layout_of(self.columns)
        layout = of_all.select(tuple(map(of_all.names.index, self.keep)))
        layout = replace(layout, incomplete=tuple(rule.column for rule in self.missing))
        return layout.in_units("clusters", "cluster") if self.clusters else layout

    @property
    def whole_table(self) -> WholeTable:
        layout = layout_of(self.columns)
        names = [*layout.names, "row", "rows"]
        if self.clusters:
            names += ["cluster", *sorted(checks.cluster_counters(self.columns))]
        return WholeTable(replace(layout, width=len(names), names=tuple(names)), checks.single_numbers(self.columns))

    # Drawing it.

    def _counters(self, rng: np.random.Generator, n: int) -> dict[str, Array]:
        """The values that the first column may use, in samples of size n that all have the same clusters."""
        if sizes := self._distribution_of_sizes:
            return counters.of_equal_samples(counters.drawn_sizes(sizes, rng, 1, n)[0])
        if self.clusters:
            return counters.of_equal_samples(np.resize(self.clusters, n))
        return counters.of_single_rows(n)

    def _with_columns(self, rng: np.random.Generator, count: int, values: dict[str, Array]) -> dict[str, Array]:
        """These counters, and then every column. Each broadcasts to (count, rows)."""
        rows = values["row"].size
        for column in self.columns:
            values |= column.values(rng, count, rows, values, self.seed)
        return values

    def _kept(self, count: int, values: Mapping[str, Array]) -> Array:
        """The (count, [c,] rows) samples that methods see of these columns."""
        kept = [values[name] for name in self.keep]
        if self.clusters:
            kept.append(values["cluster"] - 1)
        sample = np.empty((count, len(kept), values["row"].size))
        for j, column_values in enumerate(kept):
            sample[:, j] = column_values
        return sample if len(kept) > 1 else sample[:, 0]

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return self._kept(count, self._with_columns(rng, count, self._counters(rng, n)))

    def draw_stacks(self, rng: np.random.Generator, count: int, n: int) -> list[Stack]:
        sizes = self._distribution_of_sizes
        if sizes is None:
            return [self._stack(rng, count, self._counters(rng, n))]
        end_to_end = self._stack(rng, 1, counters.of_unequal_samples(counters.drawn_sizes(sizes, rng, count, n)))
        stretches = counters.stretches(end_to_end.whole_table[SAMPLE_LENGTHS])
        names = self.whole_table.layout.names
        return [_one_sample(end_to_end, names, place, rows) for place, rows in enumerate(stretches)]

    def _stack(self, rng: np.random.Generator, count: int, values: dict[str, Array]) -> Stack:
        values = self._with_columns(rng, count, values)
        complete = observed = self._kept(count, values)
        if self.missing:
            observed = self._kept(
                count, values | {rule.column: rule.observed(rng, count, values) for rule in self.missing}
            )
        return Stack(np.arange(count), complete, observed, values)

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        if CLUSTER_SIZES in columns and self.is_series:
            raise ValueError(
                "a time series in clusters must be a column of the table that has them, not of an inner one"
            )
        return self.draw(rng, count, n)

    def check(self, n: int) -> None:
        rows = self._usual_rows(n)
        if self.clusters and rows > MAX_ROWS:
            raise ValueError(f"{n:,} clusters have {rows:,} rows, and the limit is {MAX_ROWS:,}")
        for column in self.columns:
            if column.law:
                column.law.check(n if column.per == "cluster" else rows)
        if not self.runs_user_code:
            n_for_100_000_rows = max(1, 100_000 * n // rows)
            self._check_trial(min(n, n_for_100_000_rows))

    def _usual_rows(self, n: int) -> int:
        """The rows in a sample of size n. If the sizes of the clusters are drawn, that is about their mean number."""
        sizes = self._distribution_of_sizes
        if sizes is None:
            return int(np.resize(self.clusters or 1, n).sum())
        sizes.check(n)
        tried = min(n, 1000)
        count = 1 if sizes.runs_user_code else math.ceil(1000 / tried)
        return round(n * float(counters.drawn_sizes(sizes, np.random.default_rng(0), count, tried).mean()))

    def _check_trial(self, n: int) -> None:
        """Refuse a table whose trial samples of size n show an impossible parameter, or an expression with no value."""
        rng = np.random.default_rng(0)
        count = math.ceil(1000 / n)
        values = self._counters(rng, n)
        rows = values["row"].size
        with np.errstate(all="ignore"):
            for column in self.columns:
                values |= column.values(rng, count, rows, values, self.seed)
                if any(np.isnan(values[name]).any() for name in column.names_given):
                    raise ValueError(f"the column {column.label}: {column.describe_missing(values)}")
        for rule in self.missing:
            rule.probabilities(values)

    # What is known of it exactly.

    @property
    def obstacle_to_truth(self) -> str | None:
        for column in self._needed_columns:
            if column.per not in ("row", "cluster"):
                return f"the column {column.label} is drawn once per {column.per}"
            if names := column.needs & _OF_THE_SAMPLE:
                return f"the column {column.label} uses `{min(names).rstrip('(')}`"
            if column.uses_n:
                return f"the column {column.label} uses `n`"
            obstacle = column.law.obstacle_to_truth if column.law else None
            if obstacle:
                return obstacle
        return None

    def of_columns(self, positions: Positions) -> Distribution:
        cluster_position = len(self.keep)
        table = self.with_options(keep=tuple(self.keep[j] for j in positions if j < cluster_position), missing=())
        if cluster_position in positions:
            return table
        if self.clusters:
            if any(column.needs & checks.cluster_counters(self.columns) for column in self.columns):
                return Marginal(of=table, positions=tuple(range(len(positions))))  # a row cannot be drawn by itself
            table = table._without_clusters()
        return table._simplified()

    def _without_clusters(self) -> "Table":
        """The distribution of a row on its own."""
        columns = [column.with_options(per="row") if column.per == "cluster" else column for column in self.columns]
        return self.with_options(columns=tuple(columns), clusters=())

    def _simplified(self) -> Distribution:
        """A named distribution that equals the table's one kept column, if there is one, and otherwise the table."""
        try:
            (form, *others), variables = self._linear_forms()
        except NotKnown:
            return self
        if others or self.obstacle_to_truth:
            return self
        if len(variables) == 1:
            ((name, variable),) = variables.items()
            if form.constant == 0 and form.multiples[name] == 1:
                return variable
            return Rescaled(of=variable, shift=form.constant, times=form.multiples[name])
        if self.is_normal:
            return Normal(mean=self.expectation(), sd=math.sqrt(self.moment(2)))
        return self

    def regression(self, response: str, given: Collection[str], link: str) -> Polynomial:
        return regression_function(self.columns, response, given, link)

    def _linear_forms(self) -> tuple[list[LinearForm], dict[str, Distribution]]:
        """The kept columns as linear forms in independent variables, and the distribution of each variable in them.

        `NotKnown` if a kept column is no such form.
        """
        forms: dict[str, LinearForm] = {}
        variables: dict[str, Distribution] = {}
        for column in self.columns:
            new_forms, new_variables = column.linear_forms(forms)
            forms |= new_forms
            variables |= new_variables
        if not forms.keys() >= set(self.keep):
            raise NotKnown
        kept = [forms[name] for name in self.keep]
        used = {name for form in kept for name in form.multiples}
        return kept, {name: variable for name, variable in variables.items() if name in used}

    @property
    def is_normal(self) -> bool:
        try:
            forms, variables = self._linear_forms()
        except NotKnown:
            return False
        return all(form.multiples for form in forms) and all(variable.is_normal for variable in variables.values())

    def joint_moments(self) -> tuple[Array, Array]:
        forms, variables = self._linear_forms()
        means = {name: variable.expectation() for name, variable in variables.items()}
        variances = {name: variable.moment(2) for name, variable in variables.items()}
        covariance = [[a.covariance(b, variances) for a in forms] for b in forms]
        return np.array([form.mean(means) for form in forms]), np.array(covariance, dtype=float)

    def expectation(self) -> float:
        return float(self.joint_moments()[0][0])

    def moment(self, order: int) -> float:
        (form,), variables = self._linear_forms()
        cumulants = []  # those of independent terms add up
        for name, variable in variables.items():
            cumulant = variable.moment(order) - moment_minus_cumulant(variable, order)
            cumulants.append(form.multiples[name] ** order * cumulant)
        return float(sum(cumulants) + moment_minus_cumulant(self, order))

    def autocorrelation(self, lag: int) -> float:
        (form,), variables = self._linear_forms()
        autocovariances = []  # those of independent terms add up
        for name, variable in variables.items():
            autocovariances.append(form.multiples[name] ** 2 * variable.moment(2) * variable.autocorrelation(lag))
        return sum(autocovariances) / self.moment(2)

    def tail_index(self) -> float:
        _, variables = self._linear_forms()
        return min((variable.tail_index() for variable in variables.values()), default=math.inf)

    def error_tail_index(self) -> float:
        (first, *_, last), variables = self._linear_forms()
        errors = last.multiples.keys() - first.multiples
        return min((variables[name].tail_index() for name in errors), default=math.inf)


def _one_sample(end_to_end: Stack, names: Iterable[str], place: int, rows: slice) -> Stack:
    """The sample that has these rows of those that lie end to end, with the named columns of the whole table."""
    columns = {}
    for name in names:
        values = end_to_end.whole_table[name]
        columns[name] = values if values.size == 1 else values[:, rows]
    return Stack(np.array([place]), end_to_end.complete[..., rows], end_to_end.observed[..., rows], columns)
