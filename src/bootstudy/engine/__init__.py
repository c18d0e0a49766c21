"""Internal: random streams, indices and the compiled kernels.

Array shapes use R for replications, B for resamples, n for observations and c for columns. A batch of
samples is (R, n), or (R, c, n) with several columns: observations are always the last axis.
"""
