"""Refusing a table whose columns cannot be drawn as often, or as seldom, as their `per` says."""

from collections.abc import Sequence

from bootstudy.distributions.tables.column import LEVELS, Column
from bootstudy.distributions.tables.counters import CLUSTER_COUNTERS, COUNTERS
from bootstudy.expressions.syntax import REDUCTIONS, names_read_by_row

# How `names_in` shows that an expression has a reduction.
REDUCTION_MARKS = frozenset(f"{name}(" for name in REDUCTIONS)


def cluster_counters(columns: Sequence[Column]) -> set[str]:
    """The counters within clusters whose names no column has taken."""
    return set(CLUSTER_COUNTERS).difference(name for column in columns for name in column.names_given)


def check_fixed_columns(columns: Sequence[Column], *, sizes_vary: bool) -> None:
    """Refuse a column that is drawn once for the study, if its rows or its parameters differ by sample."""
    fixed = {*COUNTERS, *cluster_counters(columns), *REDUCTION_MARKS}
    for column in columns:
        if column.per == "study" and sizes_vary:
            raise ValueError(f"{column.label} cannot be drawn once per study, since the sizes of the clusters vary")
        if column.needs <= fixed and (column.formula or column.per == "study"):
            fixed.update(column.names_given)
        elif column.per == "study":
            raise ValueError(f"{column.label} is drawn less often than the columns in its parameters; see `per`")


def check_shared_columns(columns: Sequence[Column], *, has_clusters: bool, sizes_vary: bool) -> None:
    """Refuse a column that needs clusters where there are none, or that rows cannot share as `per` says."""
    need_clusters = {"cluster", *cluster_counters(columns)}
    constant = {"cluster", "rows", *(need_clusters & {"cluster_size"})}  # within a cluster
    for column in columns:
        if not has_clusters and (column.per == "cluster" or column.needs & need_clusters):
            raise ValueError(f"the column {column.label} is by cluster; give the sizes of the clusters as `clusters`")
        if column.per not in ("row", "study") and column.law and column.law.is_series:
            raise ValueError(f"{column.label} is a time series, which runs along the rows; leave out `per`")
        if column.per == "cluster" and not column.needs <= constant:
            varying = min(column.needs - constant).rstrip("(")
            raise ValueError(f"{column.label} is drawn once per cluster, so its parameters cannot use {varying}")
        is_drawn_for_sets = column.per not in LEVELS or (column.per == "sample" and sizes_vary)
        if is_drawn_for_sets and (reductions := column.needs & REDUCTION_MARKS):
            raise ValueError(
                f"{column.label} is drawn once per {column.per}, so its parameters cannot use "
                f"{min(reductions).rstrip('(')}; compute that in a column of its own"
            )
        is_shared = column.per in ("cluster", "sample", *constant)
        if is_shared or (column.formula and names_read_by_row(column.formula.tree) <= constant):
            constant.update(column.names_given)


def single_numbers(columns: Sequence[Column]) -> frozenset[str]:
    """The names that have one value in a whole sample."""
    names = {"rows"}
    for column in columns:
        is_shared = column.per in ("sample", *names)
        if is_shared or (column.formula and names_read_by_row(column.formula.tree) <= names):
            names.update(column.names_given)
    return frozenset(names)
