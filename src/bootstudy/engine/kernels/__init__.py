"""The compiled loops that draw resamples and reduce them."""
