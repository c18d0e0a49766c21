"""Internal: computing a grid in blocks on workers, and applying methods to one's own data."""
