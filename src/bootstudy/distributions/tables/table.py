"""A table, whose columns are drawn or computed one after another."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge, Le
from pydantic import Field, SkipValidation, model_validator

from bootstudy.components.options import Name, Several, Whole
from bootstudy.distributions.base import CLUSTER_SIZES, Distribution
from bootstudy.distributions.tables.by_row import ByRow
from bootstudy.distributions.tables.column import COUNTERS, Column, by_row, regression_function
from bootstudy.distributions.tables.linear_forms import Form, form_of
from bootstudy.distributions.univariate.textbook import Normal
from bootstudy.distributions.univariate.transformed import Rescaled
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS, Layout, Positions, Structure

Size = Annotated[Whole, Ge(1), Le(MAX_ROWS)]
Columns = Annotated[tuple[Column, ...], SkipValidation]


class Table(Distribution, names=("table",)):
    """Named columns, each a distribution or arithmetic, which may use the columns before it."""

    columns: Columns = Field(description="`name: definition` pairs, in order.")
    keep: Several[Name] = Field(default=(), description="The columns that methods see; by default all.")
    clusters: Several[Size] = Field(
        default=(), description="The rows in each of the n clusters: one size, or a list that is repeated."
    )
    seed: int = Field(default=0, exclude=True)  # of the study, for columns that are drawn once

    def model_post_init(self, context: Any) -> None:
        if context and any(column.per == "study" for column in self.columns):
            vars(self)["seed"] = context["seed"]

    @model_validator(mode="after")
    def _keeps_its_own(self) -> Self:
        whole = Layout.named([column.label for column in self.columns])
        kept = tuple(whole.names[whole.position(name)] for name in self.keep if name.lower() != "cluster")
        if len(set(kept)) < len(kept):
            raise ValueError("`keep` names a column twice")
        vars(self)["keep"] = kept or whole.names
        fixed = {*COUNTERS, "mean(", "sd("}
        for column in self.columns:
            if column.needs <= fixed and (column.formula or column.per == "study"):
                fixed.add(column.label)
            elif column.per == "study":
                raise ValueError(f"{column.label} is drawn less often than the columns in its parameters; see `per`")
        return self

    @model_validator(mode="after")
    def _clustered(self) -> Self:
        constant = {"cluster", "rows"}  # within a cluster
        for column in self.columns:
            if not self.clusters and (column.per == "cluster" or "cluster" in column.needs):
                raise ValueError(
                    f"the column {column.label} is by cluster; give the sizes of the clusters as `clusters`"
                )
            if column.per in ("cluster", "sample") and column.law and column.law.is_series:
                raise ValueError(f"{column.label} is a series, which runs along the rows; leave out `per`")
            if column.per == "cluster" and (varying := column.needs - constant):
                raise ValueError(
                    f"{column.label} is drawn once per cluster, so its parameters cannot use {min(varying).rstrip('(')}"
                )
            if column.per in ("cluster", "sample") or (column.formula and by_row(column.formula.tree) <= constant):
                constant.add(column.label)
        return self

    @property
    def structure(self) -> Structure:
        return "clusters" if self.clusters else "rows"

    @property
    def is_series(self) -> bool:
        """Clusters are independent, whatever runs within them, and a column that is drawn once is a fixed design."""
        return not self.clusters and any(one.law and one.per == "row" and one.law.is_series for one in self._needed)

    @property
    def _needed(self) -> list[Column]:
        """The kept columns and those that they use, from the last back."""
        names, found = set(self.keep), []
        for column in reversed(self.columns):
            if column.label in names:
                names |= column.needs
                found.append(column)
        return found

    def _sizes(self, n: int) -> Array:
        return np.resize(self.clusters or 1, n)

    def stream_identity(self) -> Any:
        own = {"name": self.name, "columns": [column.stream_identity() for column in self.columns]}
        return own | ({"clusters": self.clusters} if self.clusters else {})

    @property
    def _laws(self) -> list[Distribution]:
        return [column.law for column in self.columns if column.law]

    @property
    def one_at_a_time(self) -> bool:
        return any(law.one_at_a_time for law in self._laws)

    @property
    def is_black_box(self) -> bool:
        return not self.is_normal

    def layout(self, trial: Array) -> Layout:
        return Layout.named(self.keep).in_units("clusters", "cluster") if self.clusters else Layout.named(self.keep)

    def _each(self, rng: np.random.Generator, count: int, n: int) -> Iterator[tuple[Column, dict[str, Array]]]:
        """Each column, with the values of all up to it."""
        cluster = np.repeat(np.arange(1.0, n + 1), self._sizes(n))[None]
        rows = cluster.size
        found = {"row": np.arange(1.0, rows + 1)[None], "rows": np.full((1, 1), float(rows)), "cluster": cluster}
        found |= {CLUSTER_SIZES: self._sizes(n)} if self.clusters else {}
        for column in self.columns:
            found[column.label] = column.values(rng, count, rows, found, self.seed)
            yield column, found

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        *_, (_, found) = self._each(rng, count, n)
        kept = [found[name] for name in self.keep] + [found["cluster"] - 1] * bool(self.clusters)
        sample = np.empty((count, len(kept), found["row"].size))
        for j, values in enumerate(kept):
            sample[:, j] = values
        return sample if len(kept) > 1 else sample[:, 0]

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        if CLUSTER_SIZES in columns and self.is_series:
            raise ValueError("a series in clusters must be a column of the table that has them, not of an inner one")
        return self.draw(rng, count, n)

    def check(self, n: int) -> None:
        """Refuses a table whose trial shows an impossible parameter, or arithmetic without a value."""
        total = int(self._sizes(n).sum())
        if self.clusters and total > MAX_ROWS:
            raise ValueError(f"{n:,} clusters have {total:,} rows, and the limit is {MAX_ROWS:,}")
        for column in self.columns:
            if column.law:
                column.law.check(n if column.per == "cluster" else total)
        if self.runs_user_code:
            return
        rows = min(n, max(1, 100_000 * n // total))
        with np.errstate(all="ignore"):
            for column, found in self._each(np.random.default_rng(0), math.ceil(1000 / rows), rows):
                if np.isnan(found[column.label]).any():
                    problem = next(filter(None, (part.impossible(found) for part in column.varying)), None)
                    raise ValueError(f"the column {column.label}: {problem or 'it has no value in some rows'}")

    @property
    def obstacle_to_truth(self) -> str | None:
        for column in self._needed:
            used = sorted(column.needs & {*COUNTERS, "mean(", "sd("}) + ["n"] * column.uses_n
            if column.per not in ("row", "cluster"):
                return f"the column {column.label} is drawn once per {column.per}"
            if used:
                return f"the column {column.label} uses `{used[0].rstrip('(')}`"
            if column.law and (inner := column.law.obstacle_to_truth):
                return inner
        return None

    def of_columns(self, positions: Positions) -> Distribution:
        part = self.with_options(keep=tuple(self.keep[j] for j in positions if j < len(self.keep)))
        if len(self.keep) in positions:
            return part
        if self.clusters:  # a row on its own
            columns = tuple(one.with_options(per="row") if one.per == "cluster" else one for one in self.columns)
            part = part.with_options(columns=columns, clusters=())
        try:
            (form, *others), laws = part._linear()
        except NotKnown:
            return part
        if others or part.obstacle_to_truth:
            return part
        if len(laws) == 1:
            ((name, law),) = laws.items()
            is_itself = (form.constant, form.multiples[name]) == (0, 1)
            return law if is_itself else Rescaled(of=law, shift=form.constant, times=form.multiples[name])
        return Normal(mean=part.expectation(), sd=math.sqrt(part.moment(2))) if part.is_normal else part

    def regression(self, response: str, given: Collection[str], link: str) -> Polynomial:
        return regression_function(self.columns, response, given, link)

    def _linear(self) -> tuple[list[Form], dict[str, Distribution]]:
        """The kept columns in terms of independent variables, and the laws of those that they use."""
        forms: dict[str, Form | None] = {}
        laws: dict[str, Distribution] = {}
        for column in self.columns:
            law, location = column.law, Form() if column.per in ("row", "cluster") else None
            if isinstance(law, ByRow) and location and [key for key, _ in law.parameters] == [law.of.location_option]:
                ((key, formula),) = law.parameters
                law, location = law.of.with_options(**{key: 0.0}), form_of(formula.tree, forms)
            if column.formula:
                forms[column.label] = form_of(column.formula.tree, forms)
            elif law and location and not any(isinstance(part, ByRow) for part in law.parts()):
                forms[column.label], laws[column.label] = location + Form(0, {column.label: 1}), law
        kept = [form for name in self.keep if (form := forms.get(name))]
        if len(kept) < len(self.keep):
            raise NotKnown
        return kept, {name: law for name, law in laws.items() if any(name in form.multiples for form in kept)}

    @property
    def is_normal(self) -> bool:
        try:
            forms, laws = self._linear()
        except NotKnown:
            return False
        return all(form.multiples for form in forms) and all(law.is_normal for law in laws.values())

    def joint_moments(self) -> tuple[Array, Array]:
        forms, laws = self._linear()
        means = {name: law.expectation() for name, law in laws.items()}
        variances = {name: law.moment(2) for name, law in laws.items()}

        def covariance(a: Form, b: Form) -> float:
            return sum(a.multiples[k] * b.multiples[k] * variances[k] for k in a.multiples if k in b.multiples)

        centres = [sum((x * means[name] for name, x in form.multiples.items()), form.constant) for form in forms]
        return np.array(centres), np.array([[covariance(a, b) for a in forms] for b in forms], dtype=float)

    def expectation(self) -> float:
        return float(self.joint_moments()[0][0])

    def moment(self, order: int) -> float:
        """Cumulants add up."""
        (form,), laws = self._linear()
        cumulants = (law.moment(order) - (3 * law.moment(2) ** 2 if order == 4 else 0) for law in laws.values())
        summed = sum(form.multiples[name] ** order * cumulant for name, cumulant in zip(laws, cumulants, strict=True))
        return float(summed + (3 * self.moment(2) ** 2 if order == 4 else 0))

    def autocorrelation(self, lag: int) -> float:
        """Autocovariances add up."""
        (form,), laws = self._linear()
        shares = (form.multiples[name] ** 2 * law.moment(2) * law.autocorrelation(lag) for name, law in laws.items())
        return sum(shares) / self.moment(2)

    def tail_index(self) -> float:
        return min((law.tail_index() for law in self._linear()[1].values()), default=math.inf)

    def error_tail_index(self) -> float:
        (first, *_, last), laws = self._linear()
        return min((laws[name].tail_index() for name in last.multiples.keys() - first.multiples), default=math.inf)
