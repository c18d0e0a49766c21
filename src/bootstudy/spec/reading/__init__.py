"""From a YAML file to values that remember their lines."""
