"""Internal: random streams, statistics, resampling schemes and the compiled kernels.

Array shapes use R for replications, B for resamples, n for observations and c for columns. A batch of
samples is (R, n), or (R, c, n) with several columns: observations are always the last axis.
"""

from bootstudy.engine import bivariate, moments, order, schemes, user_statistic

__all__ = ["bivariate", "moments", "order", "schemes", "user_statistic"]  # importing registers their classes
