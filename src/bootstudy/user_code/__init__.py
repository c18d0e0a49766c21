"""Internal: loading, calling and identifying users' code."""
