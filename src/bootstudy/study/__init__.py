"""Internal: the spec, its grid, the runner, the store and the measures."""
