"""The candidate models that parametric schemes fit and select among."""
