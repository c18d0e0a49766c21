"""Internal: from a YAML file to a checked grid of cells."""
