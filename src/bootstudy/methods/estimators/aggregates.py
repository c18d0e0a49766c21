"""Estimators that aggregate the replicates of the statistic (Santana 2009, chapter 5)."""

from abc import abstractmethod

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from bootstudy.components.options import Share
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.estimators.averaged import roots_of_another_estimator
from bootstudy.methods.kinds import Estimator
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import Resampling
from bootstudy.numerics.arrays import Array, average, total
from bootstudy.resampling.batch import Batch


class Aggregate(Resampling, Estimator):
    """An estimator that reduces each sample's replicates to one number. A constant sample gives its own statistic."""

    @property
    def follows_replicates(self) -> bool:
        return not self.rescales

    def needs_finite_variance(self, n: int) -> bool:
        return False

    @abstractmethod
    def aggregate(self, boot: Replicates) -> Array:
        """The (R,) estimates from the replicates."""

    def apply(self, batch: Batch) -> Columns:
        boot = self.bootstrap(batch)
        counts = boot.counts()
        return {
            "estimate": self.aggregate(boot),
            "plain": batch.estimate,
            **counts,
            **self.fitted_rate(batch),
        }


def _median(boot: Replicates) -> Array:
    """The (R,) medians of the replicates, which the BRAGGing estimators share."""
    return boot.batch.cached((boot.draw.key, "median"), lambda: boot.ranked.quantile(0.5, "linear"))


class Bagging(Aggregate, names=("bagging", "bag")):
    """The mean of the replicates."""

    rescales = False

    def aggregate(self, boot: Replicates) -> Array:
        return boot.mean


class Brag1(Aggregate, names=("brag1",)):
    """The median of the replicates: bootstrap robust aggregating, or BRAGGing."""

    rescales = False

    def aggregate(self, boot: Replicates) -> Array:
        return _median(boot)


class Brag2(Aggregate, names=("brag2",)):
    """The statistic plus the median root: brag1, rescaled from m to n."""

    def warning(self, context: CellContext) -> str | None:
        return roots_of_another_estimator(self.name, self.scheme) or super().warning(context)

    def direction(self, boot: Replicates) -> Array | int:
        """1 to add the median root to the statistic, and -1 to subtract it: for all samples, or (R,)."""
        return 1

    def aggregate(self, boot: Replicates) -> Array:
        return np.asarray(boot.estimate + self.direction(boot) * boot.scale * (_median(boot) - boot.centre))


class Brag3(Brag2, names=("brag3",)):
    """The statistic minus the median root."""

    def direction(self, boot: Replicates) -> int:
        return -1


class Brag4(Brag2, names=("brag4",)):
    """brag2 where a test finds the replicates skewed, and otherwise brag3."""

    alpha: Share = Field(default=0.05, description="The size of the test of symmetry.")

    def direction(self, boot: Replicates) -> Array:
        is_skewed = np.abs(skewness_statistic(boot.values)) > ndtri(1 - self.alpha / 2)
        return np.where(is_skewed, 1, -1)


def skewness_statistic(values: Array) -> Array:
    """The studentized third moment of each row: standard normal under symmetry, and NaN if undefined."""
    d = values - average(values)[:, None]
    square = d * d
    cube = square * d
    c2, c3, c4, c6 = average(square), average(cube), average(square * square), average(cube * cube)
    return np.asarray(np.sqrt(total(~np.isnan(values))) * c3 / np.sqrt(c6 - 6 * c2 * c4 + 9 * c2**3))
