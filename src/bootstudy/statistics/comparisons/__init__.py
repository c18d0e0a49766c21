"""Statistics that compare groups or paired columns."""
