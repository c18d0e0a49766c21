"""Internal: arrays, least squares, quantiles and other numerical routines that know nothing of studies."""
