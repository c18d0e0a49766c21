"""The statistic itself, as an estimator."""

from bootstudy.methods.columns import Columns
from bootstudy.methods.kinds import Estimator
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch


class Plain(Estimator, names=("plain", "statistic")):
    """The statistic itself."""

    def apply(self, batch: Batch) -> Columns:
        return {"estimate": batch.estimate, "plain": batch.estimate}

    def jackknife(self, batch: Batch) -> Array:
        return batch.statistic.jackknife(batch.sample)
