"""Internal: the columns and units of a sample, and what may be asked of its population."""
