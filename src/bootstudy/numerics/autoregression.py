"""Autocovariances, and the autoregressions that they determine."""

import math

import numpy as np

from bootstudy.numerics.arrays import Array, total

# A series has forgotten its start when what is left of that has shrunk to this.
FORGOTTEN = 1e-9


def autocovariances(x: Array, lags: int) -> Array:
    """The (R, lags + 1) autocovariances of (R, n) series, about the mean of each whole series and with divisor n."""
    n = x.shape[-1]
    centred = x - x.mean(axis=-1, keepdims=True)
    if n < 5000:
        return np.stack([total(centred[:, k:] * centred[:, : n - k]) / n for k in range(lags + 1)], axis=-1)
    padded_length = 1 << (n + lags).bit_length()  # so that no lag wraps round
    periodograms = (np.abs(np.fft.rfft(series, padded_length)) ** 2 for series in centred)
    return np.array([np.fft.irfft(periodogram)[: lags + 1] / n for periodogram in periodograms])


def yule_walker(covariances: Array) -> tuple[Array, Array]:
    """The fits of every order up to the last lag, by Durbin's (1960) recursion.

    The (R, orders, lags) coefficients end in zeros, and the (R, orders) variances are those of the innovations.
    """
    count, orders = covariances.shape
    fits = np.zeros((count, orders, orders - 1))
    variances = covariances.copy()
    for p in range(1, orders):
        previous = fits[:, p - 1, : p - 1]
        partial = (covariances[:, p] - total(previous * covariances[:, p - 1 : 0 : -1])) / variances[:, p - 1]
        fits[:, p, : p - 1] = previous - partial[:, None] * previous[:, ::-1]
        fits[:, p, p - 1] = partial
        variances[:, p] = variances[:, p - 1] * (1 - partial**2)
    return fits, variances


def persistence(ar: Array) -> float:
    """The factor by which an autoregression forgets at each step. It is stationary if that is below 1."""
    return float(np.abs(np.roots([1, *-ar])).max(initial=0))


def burn_in(ar: Array) -> int:
    """The steps after which a stationary autoregression has forgotten its start."""
    rate = persistence(ar)
    if rate == 0:
        return len(ar)
    return len(ar) + math.ceil(math.log(FORGOTTEN) / math.log(rate))
