"""The tables and figures that a spec names."""
