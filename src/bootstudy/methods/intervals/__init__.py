"""Confidence intervals and one-sided bounds."""
