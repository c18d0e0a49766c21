"""The base of the statistics that know groups or clusters."""

import numpy as np
from pydantic import Field

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Structure
from bootstudy.samples.units import Units
from bootstudy.statistics.base import OfColumns
from bootstudy.statistics.inputs import Inputs
from bootstudy.statistics.traits import Traits


class StructuredStatistic(OfColumns):
    """A statistic whose samples may end with the column that numbers their groups or clusters."""

    structure: Structure = Field(default="rows", exclude=True)

    @property
    def traits(self) -> Traits:
        return super().traits._replace(structure=self.structure)

    @property
    def inputs(self) -> Inputs:
        return Inputs({}, width=None)

    def units(self, x: Array) -> Units:
        """The groups or clusters that these samples have."""
        return Units.of(x, self.structure)

    def refitted(self, replicates: Array, x: Array, indices: Indices) -> Array:
        """The (R, B) replicates, with each NaN computed again from its resample.

        A replicate that comes from sums can lose all its digits if its resample lacks an outlier of the sample.
        """
        for row in np.flatnonzero(np.isnan(replicates).any(axis=-1)):
            for _, part, resamples in indices[row : row + 1].gather(x[row : row + 1]):
                missing = np.isnan(replicates[row, part])
                if missing.any():
                    replicates[row, part][missing] = self.compute(resamples[missing])
        return replicates
