"""Internal: the stored format, the measures and the summary. It loads neither Numba nor `scipy.stats`."""
