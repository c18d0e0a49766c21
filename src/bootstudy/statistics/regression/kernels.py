"""The compiled small-matrix work of regressions. A symmetric matrix comes as its lower triangle, row by row."""

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel

# In an orthonormal basis, a pivot or an eigenvalue below this is 0.
SINGULAR = 1e-10


@inline
def _cholesky(packed: Array, lower: Array, floor: float) -> bool:
    """Whether the matrix is positive definite. If so, `lower` is its factor."""
    at = 0
    for i in range(len(lower)):
        for j in range(i + 1):
            value = packed[at + j]
            for h in range(j):
                value -= lower[i, h] * lower[j, h]
            if i == j and not value > floor + 1e-13 * packed[at + j]:
                return False
            lower[i, j] = np.sqrt(value) if i == j else value / lower[j, j]
        at += i + 1
    return True


@inline
def _forward(lower: Array, vector: Array) -> None:
    """Solve `lower @ solution = vector` in place."""
    for i in range(len(lower)):
        for h in range(i):
            vector[i] -= lower[i, h] * vector[h]
        vector[i] /= lower[i, i]


@inline
def _backward(lower: Array, vector: Array) -> None:
    """Solve `lower.T @ solution = vector` in place."""
    for i in range(len(lower) - 1, -1, -1):
        for h in range(i + 1, len(lower)):
            vector[i] -= lower[h, i] * vector[h]
        vector[i] /= lower[i, i]


@inline
def _unpack(packed: Array, matrix: Array) -> None:
    """Fill a symmetric matrix from its lower triangle."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = packed[i * (i + 1) // 2 + j]


@inline
def _adjust(hat: Array, power: float, vectors: Array, out: Array) -> None:
    """Put the last column of (I - hat)^-power into `out`, by Jacobi's rotations, which use up `hat`.

    A direction that lies wholly in the cluster is left out, as its fixed effect is. But if the last coefficient
    depends on such a direction, no other cluster tells of it, and the result is NaN.
    """
    k = len(hat)
    for i in range(k):
        for j in range(k):
            vectors[i, j] = i == j
    for _ in range(30):
        turned = False
        for p in range(k):
            for q in range(p):
                if abs(hat[p, q]) > 1e-15:
                    turned, theta = True, (hat[q, q] - hat[p, p]) / (2 * hat[p, q])
                    t = (1.0 if theta >= 0 else -1.0) / (abs(theta) + np.sqrt(theta * theta + 1))
                    c = 1 / np.sqrt(t * t + 1)
                    for i in range(k):
                        hat[i, p], hat[i, q] = c * (hat[i, p] - t * hat[i, q]), c * (t * hat[i, p] + hat[i, q])
                    for i in range(k):
                        hat[p, i], hat[q, i] = c * (hat[p, i] - t * hat[q, i]), c * (t * hat[p, i] + hat[q, i])
                        a, b = vectors[p, i], vectors[q, i]
                        vectors[p, i], vectors[q, i] = c * (a - t * b), c * (t * a + b)
        if not turned:
            break
    out[:] = 0
    for j in range(k):
        eigenvalue, last_entry = 1 - hat[j, j], vectors[j, k - 1]
        if eigenvalue > SINGULAR:
            weight = last_entry / (eigenvalue if power == 1 else np.sqrt(eigenvalue))
        else:
            weight = 0.0 if abs(last_entry) < 1e-5 else np.nan
        for i in range(k):
            out[i] += weight * vectors[j, i]


@inline
def _side_by_side(sums: Array, k: int, floors: Array, start: int, width: int, work: Array) -> None:
    """Put into `work` the Cholesky factors of so many fits, with the reciprocals of their diagonals, and their scores.

    A basis vector of zeros is passed over, unless it is the last. A fit that is singular gets NaN.
    """
    for i in range(k + 1):  # the scores are one more row of the matrix
        for j in range(min(i + 1, k)):
            entry, original = work[i * (i + 1) // 2 + j], sums[i * (i + 1) // 2 + j, start:]
            for b in range(width):
                entry[b] = original[b]
            for h in range(j):
                left, right = work[i * (i + 1) // 2 + h], work[j * (j + 1) // 2 + h]
                for b in range(width):
                    entry[b] -= left[b] * right[b]
            pivot, floor = work[j * (j + 3) // 2], floors[start:]
            if i == j:
                for b in range(width):
                    if entry[b] > floor[b]:
                        entry[b] = 1 / np.sqrt(entry[b])
                    else:
                        entry[b] = 0.0 if original[b] == 0 and j < k - 1 else np.nan
            else:
                for b in range(width):
                    entry[b] *= pivot[b]


@kernel
def last_coefficients(sums: Array, k: int, floors: Array) -> Array:
    """The last coefficient of each fit, from the (terms, fits) cross products. NaN where a fit is singular."""
    count, size = sums.shape[1], k * (k + 1) // 2
    out, work = np.empty(count), np.empty((size + k, 256))
    for start in range(0, count, 256):
        width = min(256, count - start)
        _side_by_side(sums, k, floors, start, width, work)
        for b in range(width):
            out[start + b] = work[size + k - 1, b] * work[size - 1, b]
    return out


@kernel
def all_coefficients(sums: Array, k: int, floors: Array) -> Array:
    """The (k, fits) coefficients from the (terms, fits) cross products. NaN where a fit is singular."""
    count, size = sums.shape[1], k * (k + 1) // 2
    out, work = np.empty((k, count)), np.empty((size + k, 256))
    for start in range(0, count, 256):
        width = min(256, count - start)
        _side_by_side(sums, k, floors, start, width, work)
        for i in range(k - 1, -1, -1):
            solution, pivot = work[size + i], work[i * (i + 3) // 2]
            for h in range(i + 1, k):
                entry, later = work[h * (h + 1) // 2 + i], work[size + h]
                for b in range(width):
                    solution[b] -= entry[b] * later[b]
            for b in range(width):
                solution[b] *= pivot[b] if pivot[b] else np.nan
                out[i, start + b] = solution[b]
    return out


@kernel
def adjustments(hats: Array, k: int, power: float) -> Array:
    """For each of the (clusters, terms) blocks of the hat matrix, the last column of (I - block)^-power."""
    out, hat, vectors = np.empty((len(hats), k)), np.empty((k, k)), np.empty((k, k))
    for g in range(len(hats)):
        _unpack(hats[g], hat)
        _adjust(hat, power, vectors, out[g])
    return out


@kernel
def cluster_variances(sums: Array, picks: Array, k: int, classical: bool, power: float) -> Array:
    """The variance of the last coefficient in each resample of clusters, without its factor.

    `sums` is (clusters, terms): the cross products, and then the squared residuals. `power` is that of I - H.
    """
    size, out = k * (k + 1) // 2, np.full(len(picks), np.nan)
    summed, times_drawn, score, adjusted = np.empty(sums.shape[1]), np.empty(len(sums)), np.empty(k), np.zeros(k)
    lower, hat, vectors = np.empty((k, k)), np.empty((k, k)), np.empty((k, k))
    for b in range(len(picks)):
        summed[:], times_drawn[:] = 0, 0
        for g in picks[b]:
            times_drawn[g] += 1
            for t in range(len(summed)):
                summed[t] += sums[g, t]
        if not _cholesky(summed, lower, SINGULAR * picks.shape[1] / len(sums)):
            continue
        shift, squares = summed[size : size + k], summed[-1]
        _forward(lower, shift)
        for i in range(k):
            squares -= shift[i] ** 2
        _backward(lower, shift)
        variance = max(squares, 0.0) if classical else 0.0
        for g in range(len(sums)):
            if classical or not times_drawn[g]:
                continue
            _unpack(sums[g], hat)
            for i in range(k):
                score[i] = sums[g, size + i]
                for j in range(k):
                    score[i] -= hat[i, j] * shift[j]
            _forward(lower, score)
            term = score[k - 1]
            if power:
                for i in range(k):  # to the basis that is orthonormal in the resample
                    _forward(lower, hat[i])
                for i in range(k):
                    for j in range(i):
                        hat[i, j], hat[j, i] = hat[j, i], hat[i, j]
                for i in range(k):
                    _forward(lower, hat[i])
                _adjust(hat, power, vectors, adjusted)
                term = 0.0
                for i in range(k):
                    term += adjusted[i] * score[i]
            variance += times_drawn[g] * term * term
        out[b] = (0 if variance <= 1e-24 * summed[-1] else variance) / lower[k - 1, k - 1] ** 2
    return out


@inline
def _mean_and_weight(eta: float, logistic: bool) -> tuple[float, float, float]:
    """The mean and the variance at a linear predictor, and the cumulant function, whose derivatives they are."""
    if not logistic:
        mean = np.exp(eta)
        return mean, mean, mean
    small = np.exp(-abs(eta))
    return (1.0 if eta > 0 else small) / (1 + small), small / (1 + small) ** 2, max(eta, 0.0) + np.log1p(small)


@kernel
def maximum_likelihood(basis: Array, y: Array, start: Array, logistic: bool, runaway: Array) -> Array:
    """The (R, rows) linear predictors, by Newton's method from those in `start`.

    Where the data are separated the steps never shrink, and the information vanishes. The result is then NaN,
    and `runaway` marks the rows whose predictor still grows although they are fitted all but exactly.
    """
    count, k, rows = basis.shape
    out, sums, lower = np.full((count, rows), np.nan), np.empty(k * (k + 3) // 2), np.empty((k, k))
    for r in range(count):
        q, eta, move, best, floor = basis[r], start[r].copy(), np.zeros(rows), -np.inf, 0.0
        for iteration in range(100):
            sums[:], likelihood, weights = 0, 0.0, 0.0
            for i in range(rows):
                mean, weight, cumulant = _mean_and_weight(eta[i], logistic)
                likelihood, weights, at = likelihood + y[r, i] * eta[i] - cumulant, weights + weight, 0
                for a in range(k):
                    for c in range(a + 1):
                        sums[at + c] += weight * q[a, i] * q[c, i]
                    at += a + 1
                    sums[len(sums) - k + a] += (y[r, i] - mean) * q[a, i]
            if iteration and not likelihood >= best - 1e-9 * abs(best):  # the step went too far
                move /= 2
                eta -= move
                continue
            best, floor, step = likelihood, floor if iteration else SINGULAR * weights / rows, sums[len(sums) - k :]
            for a in range(k):
                if not q[a].any():  # its score is 0, and so will its step be
                    sums[a * (a + 3) // 2] = 1 + 2 * floor
            if not _cholesky(sums, lower, floor):
                break
            _forward(lower, step)
            _backward(lower, step)
            move[:] = 0
            for a in range(k):
                for i in range(rows):
                    move[i] += step[a] * q[a, i]
            eta += move
            if np.abs(move).max() < 1e-7:
                out[r] = eta
                break
        if np.isnan(out[r, 0]):
            negligible = 1e-6 * max(1.0, y[r].mean())
            for i in range(rows):
                residual = y[r, i] - _mean_and_weight(eta[i], logistic)[0]
                runaway[r, i] = abs(move[i]) > 1e-3 and abs(residual) < negligible
    return out
