"""Autocovariances, and the autoregressions that they determine."""

import math

import numpy as np

from bootstudy.numerics.arrays import Array, total

# A series has forgotten its start when what is left of that has shrunk to this.
FORGOTTEN = 1e-9


def autocovariances(x: Array, lags: int) -> Array:
    """(R, lags + 1), about the mean of each whole series and with divisor n."""
    d, n = x - x.mean(axis=-1, keepdims=True), x.shape[-1]
    if n < 5000:
        return np.stack([total(d[:, k:] * d[:, : n - k]) / n for k in range(lags + 1)], axis=-1)
    size = 1 << (n + lags).bit_length()
    return np.array([np.fft.irfft(np.abs(np.fft.rfft(row, size)) ** 2)[: lags + 1] / n for row in d])


def yule_walker(covariances: Array) -> tuple[Array, Array]:
    """The fits of every order up to the last lag, by Durbin's (1960) recursion.

    The (R, orders, lags) coefficients end in zeros, and the (R, orders) variances are those of the innovations.
    """
    count, orders = covariances.shape
    fits, variances = np.zeros((count, orders, orders - 1)), covariances.copy()
    for p in range(1, orders):
        before = fits[:, p - 1, : p - 1]
        partial = (covariances[:, p] - total(before * covariances[:, p - 1 : 0 : -1])) / variances[:, p - 1]
        fits[:, p, : p - 1], fits[:, p, p - 1] = before - partial[:, None] * before[:, ::-1], partial
        variances[:, p] = variances[:, p - 1] * (1 - partial**2)
    return fits, variances


def persistence(ar: Array) -> float:
    """The factor by which an autoregression forgets at each step. It is stationary if that is below 1."""
    return float(np.abs(np.roots([1, *-ar])).max(initial=0))


def burn_in(ar: Array) -> int:
    """The steps after which a stationary autoregression has forgotten its start."""
    rate = persistence(ar)
    return len(ar) + (math.ceil(math.log(FORGOTTEN) / math.log(rate)) if rate else 0)
