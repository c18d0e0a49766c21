"""Internal: the registry of all that a spec can name, the types of options, and arithmetic."""
