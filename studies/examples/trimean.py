"""The statistic of own_statistic.yaml."""

import numpy as np
from numpy.typing import NDArray


def trimean(x: NDArray[np.float64], axis: int = -1) -> NDArray[np.float64]:
    """Tukey's trimean. Taking `axis` lets one call do many resamples, which is much faster."""
    lower, middle, upper = np.quantile(x, [0.25, 0.5, 0.75], axis=axis)
    return (lower + 2 * middle + upper) / 4
