"""Statistics of samples in groups or clusters."""

from typing import Any

import numpy as np
from pydantic import Field

from bootstudy.engine.indices import Indices
from bootstudy.engine.shared_indices import Sharing
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, Structure, numbered, values_of
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.association.bivariate import Slope
from bootstudy.statistics.base import Expansion, OfColumns, Statistic
from bootstudy.statistics.means import MomentStatistic, sum_of_others
from bootstudy.statistics.rates import Rate, RateWarning


def bound_statistic(statistic: Statistic, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
    """The statistic as it is used on such samples, and the columns that it reads."""
    if layout.structure in statistic.takes:
        return statistic.bind(layout, trial)
    if layout.structure == "clusters" and "rows" in statistic.takes:
        return pooled(statistic, layout, trial)
    if layout.structure == "groups":
        raise ValueError(
            f"{statistic.name} is of one sample, and this has {layout.describe()}; compare two groups with "
            f"{{name: difference, of: {statistic.name}}}"
        )
    raise ValueError(f"{statistic.name} compares two groups, and this has {layout.describe()}")


def pooled(statistic: Statistic, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
    """A statistic of rows, bound to samples in clusters."""
    if statistic.reads_order:
        raise ValueError(f"{statistic.name} is of one series, and this has {layout.describe()}")
    inner, reads = statistic.bind(layout.plain, values_of(trial))
    return Pooled(of=inner, width=len(reads)), reads + layout.numbering


def structure_of(statistic: Statistic) -> Structure:
    """That of the samples to which it is bound."""
    return statistic.structure if isinstance(statistic, StructuredStatistic) else "rows"


class StructuredStatistic(OfColumns):
    """Its samples may end with the column that numbers their groups or clusters."""

    columns = None
    roles = ()
    is_released = False

    structure: Structure = Field(default="rows", exclude=True)

    def units(self, x: Array) -> Units:
        return Units.of(x, self.structure)

    def refitted(self, values: Array, x: Array, indices: Indices) -> Array:
        """Compute the missing replicates from their resamples. Sums lose the digits of those that lack an outlier."""
        for row in np.flatnonzero(np.isnan(values).any(axis=-1)):
            for _, part, resamples in indices[row : row + 1].gather(x[row : row + 1]):
                if (missing := np.isnan(values[row, part])).any():
                    values[row, part][missing] = self.compute(resamples[missing])
        return values

    def degrees_of_freedom(self, n: int, rows: int) -> tuple[float, str]:
        return n - 1, "n - 1"


def means_of_clusters(terms: list[Array], indices: UnitIndices) -> tuple[Array, Array]:
    """The (terms, R, B) means over the rows of each resample of clusters, and how many rows that are."""
    assert indices.units is not None
    sizes = np.broadcast_to(indices.units.sizes.astype(float), (len(indices.keys), indices.n))
    *sums, rows = indices.strata[0].means([*map(indices.units.sums, terms), sizes])
    return np.array(sums) / rows, np.rint(rows * indices.sizes[:, None])


def expansion_in_clusters(by_row: Expansion, units: Units) -> Expansion:
    """A mean over rows is the ratio of two means over clusters."""
    sums = units.sums(np.concatenate([by_row.towards, np.ones(by_row.towards[:1].shape)]))
    means = sums.mean(axis=-1, keepdims=True)
    return Expansion(means, sums - means, lambda moved: by_row.value(by_row.means + moved[:-1] / moved[-1]))


class Pooled(StructuredStatistic):
    """A statistic of all the rows of a sample in clusters."""

    of: Statistic
    width: int
    structure: Structure = "clusters"

    @property
    def name(self) -> str:
        return self.of.name

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return self.of.definition(defaults=defaults)

    @property
    def smooth(self) -> bool:  # type: ignore[override]
        return self.of.smooth

    @property
    def cost(self) -> float:  # type: ignore[override]
        return self.of.cost if isinstance(self.of, MomentStatistic) else 15 + self.of.cost

    @property
    def min_size(self) -> int:
        return self.of.min_size

    def warning(self, layout: Layout, reads: Positions) -> str | None:
        return self.of.warning(layout.plain, reads[:-1])

    def describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        return self.of.describe_columns(layout.plain, reads[:-1])

    def check(self, sample: Array) -> None:
        self.of.check(values_of(sample))

    def compute(self, x: Array) -> Array:
        return self.of.compute(values_of(x))

    def plug_in(self, x: Array) -> Array:
        return self.of.plug_in(values_of(x))

    def root_centre(self, x: Array, estimate: Array) -> Array:
        return self.of.root_centre(values_of(x), estimate)

    def resampled(self, x: Array, indices: Indices) -> Array:
        if not isinstance(self.of, MomentStatistic):
            return super().resampled(x, indices)
        assert isinstance(indices, UnitIndices)
        terms, centre = self.of.centred_terms(values_of(x))
        means, rows = means_of_clusters(terms, indices)
        return self.of.from_means(means, centre, rows)

    @property
    def takes_weights(self) -> bool:
        return self.of.takes_weights

    def weighted(self, x: Array, weights: Array) -> Array:
        return self.of.weighted(values_of(x), weights)

    @property
    def sharing(self) -> Sharing:
        return "rows" if isinstance(self.of, MomentStatistic) else None

    def on_rows(self, x: Array, indices: Indices) -> Array:
        return self.of.resampled(np.ascontiguousarray(values_of(x)), indices)

    @property
    def neutral(self) -> float | None:  # type: ignore[override]
        return self.of.neutral

    def jackknife(self, x: Array) -> Array:
        if not isinstance(self.of, MomentStatistic):
            return super().jackknife(x)
        (terms, centre), units = self.of.centred_terms(values_of(x)), self.units(x)
        rows = units.rows - units.sizes
        return self.of.from_means([sum_of_others(sums, sums) / rows for sums in map(units.sums, terms)], centre, rows)

    def _of_rows(self, population: Population) -> Population:
        return population.of_columns(tuple(range(self.width)))

    def truth(self, population: Population) -> float:
        return self.of.truth(self._of_rows(population))

    def rate(self, population: Population) -> Rate:
        return self.of.rate(self._of_rows(population))

    def usual_rate(self) -> Rate:
        return self.of.usual_rate()

    def tail_index(self, population: Population, n: int) -> float:
        """The rows of a cluster may be huge together, so each cluster counts as one value."""
        return self.of.tail_index(self._of_rows(population), n)

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return self.of.rate_warning(values_of(sample[None])[0])

    @property
    def default_se(self) -> str | None:
        """A formula for independent rows would be wrong here."""
        return "classical" if isinstance(self.of, Slope) else "cr2" if self.is_linear else None

    @property
    def is_linear(self) -> bool:
        return self.of.is_linear

    @property
    def coefficients(self) -> int:
        return self.of.coefficients

    def regression(self, x: Array) -> Regression:
        return self.of.regression(values_of(x))

    def with_response(self, x: Array, y: Array) -> Array:
        values = self.of.with_response(values_of(x[None])[0], y).reshape(len(y), -1, x.shape[-1])
        return numbered(values, self.units(x[None]).sizes)

    @property
    def is_of_means(self) -> bool:
        return self.of.is_of_means

    def expansion(self, x: Array) -> Expansion:
        return expansion_in_clusters(self.of.expansion(values_of(x)), self.units(x))
