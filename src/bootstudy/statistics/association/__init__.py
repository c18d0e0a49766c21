"""Statistics of the relation between columns."""
