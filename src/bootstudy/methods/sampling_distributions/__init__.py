"""Estimates of a whole sampling distribution."""
