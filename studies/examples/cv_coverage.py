"""Cross-validation of least squares."""

import numpy as np

TRUE_SLOPES = np.array([1] * 4 + [0] * 16)  # as in cv_coverage.yaml


def naive(x, y, folds):
    """The mean squared error over the folds, with the standard error that treats all the losses as independent."""
    fold = np.arange(len(y)) % folds
    losses = np.empty(len(y))
    for held_out in (fold == number for number in range(folds)):
        slopes = np.linalg.lstsq(x[~held_out], y[~held_out])[0]
        losses[held_out] = (y[held_out] - x[held_out] @ slopes) ** 2

    # The regressors and the noise are standard normal, which gives the error of the whole sample's fit on new data.
    fitted_slopes = np.linalg.lstsq(x, y)[0]
    true_error = 1 + np.sum((fitted_slopes - TRUE_SLOPES) ** 2)
    return {"estimate": losses.mean(), "se": losses.std(ddof=1) / np.sqrt(len(y)), "truth": true_error}
