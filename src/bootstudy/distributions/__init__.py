"""Internal: the populations that a study samples, and their true values."""
