"""Rules that choose the resample size m."""
