"""Estimates of standard error, bias and mean squared error."""
