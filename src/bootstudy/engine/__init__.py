"""Internal: random streams, and the indices of resamples."""
