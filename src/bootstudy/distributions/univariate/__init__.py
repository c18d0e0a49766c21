"""Distributions of one value."""
