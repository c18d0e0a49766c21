"""The rows of a table's samples: how many there are, and the counters that say where each lies."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from bootstudy.distributions.base import CLUSTER_SIZES, Distribution
from bootstudy.errors import NotKnown
from bootstudy.expressions.rowwise import SAMPLE_LENGTHS
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_ROWS

# What a table's expressions may use beside its columns. No column or factor may have one of these names.
COUNTERS = ("row", "rows", "cluster")
# The counters that came later, and so yield to a column or a factor of their name.
CLUSTER_COUNTERS = ("cluster_row", "cluster_size")


def of_single_rows(n: int) -> dict[str, Array]:
    """The counters of samples of n rows without clusters. Each broadcasts to (samples, rows)."""
    row = np.arange(1.0, n + 1)[None]
    return {"row": row, "rows": np.full((1, 1), float(n)), "cluster": row}


def of_equal_samples(sizes: Array) -> dict[str, Array]:
    """The counters of samples that all have clusters of these (n,) sizes. Each broadcasts to (samples, rows)."""
    cluster = np.repeat(np.arange(1.0, len(sizes) + 1), sizes)
    return of_single_rows(len(cluster)) | _within_clusters(sizes) | {"cluster": cluster[None]}


def of_unequal_samples(sizes: Array) -> dict[str, Array]:
    """The counters of samples whose clusters have these (samples, n) sizes.

    The samples lie end to end in one row, so that each column is still drawn for all of them at once.
    """
    count, n = sizes.shape
    lengths = sizes.sum(axis=1)
    cluster = np.repeat(np.tile(np.arange(1.0, n + 1), count), sizes.ravel())
    return _within_clusters(sizes.ravel()) | {
        "row": _places_within(lengths),
        "rows": np.repeat(lengths.astype(float), lengths)[None],
        "cluster": cluster[None],
        SAMPLE_LENGTHS: lengths,
    }


def _within_clusters(sizes: Array) -> dict[str, Array]:
    size_of_row = np.repeat(sizes.astype(float), sizes)[None]
    return {"cluster_row": _places_within(sizes), "cluster_size": size_of_row, CLUSTER_SIZES: sizes}


def _places_within(lengths: Array) -> Array:
    """The (1, rows) place of each row, from 1, in consecutive runs of these lengths."""
    starts = np.cumsum(lengths) - lengths
    return np.asarray(np.arange(1.0, lengths.sum() + 1) - np.repeat(starts, lengths))[None]


def sample_of_row(columns: Mapping[str, Array], count: int, rows: int) -> Array:
    """The number of the sample that each value belongs to, for (count, rows) values in one flat array."""
    lengths = columns.get(SAMPLE_LENGTHS, np.full(count, rows))
    return np.repeat(np.arange(len(lengths)), lengths)


def stretches(lengths: Array) -> Iterator[slice]:
    """The rows of each of the samples that lie end to end."""
    return (slice(start, stop) for start, stop in pairwise([0, *np.cumsum(lengths).tolist()]))


def drawn_sizes(distribution: Distribution, rng: np.random.Generator, count: int, n: int) -> Array:
    """The (count, n) sizes of clusters. A size of 0 is drawn again, so that every sample has n clusters."""
    sizes = _checked_draw(distribution, rng, count, n)
    for _ in range(200):
        is_empty = sizes == 0
        if not is_empty.any():
            break
        sizes[is_empty] = _checked_draw(distribution, rng, count, n)[is_empty]
    else:
        raise ValueError(f"the sizes of the clusters are nearly always 0; give {distribution.name} a `shift`")
    rows = sizes.sum(axis=1).max()
    if rows > MAX_ROWS:
        raise ValueError(f"{n:,} clusters have {rows:,.0f} rows, and the limit is {MAX_ROWS:,}")
    return sizes.astype(np.int64)


def _checked_draw(distribution: Distribution, rng: np.random.Generator, count: int, n: int) -> Array:
    sizes = np.array(distribution.draw(rng, count, n), dtype=float)
    if sizes.ndim > 2:
        raise ValueError(f"the sizes of clusters need a distribution of one column, and {distribution.name} has more")
    is_valid = np.isfinite(sizes) & (sizes >= 0) & (sizes == np.floor(sizes))
    if not is_valid.all():
        raise ValueError(
            f"the size of a cluster is a whole number, and {distribution.name} drew {sizes[~is_valid][0]:.4g}; use a "
            "distribution such as poisson, negative_binomial or categorical"
        )
    return sizes


def may_be_empty(distribution: Distribution) -> bool:
    """Whether a distribution of sizes gives 0 often enough to matter, as far as that is known."""
    try:
        return distribution.cdf(0) > 1e-6
    except NotKnown:
        return True
