"""Internal: the registry of all that a spec can name, and the types of options."""
