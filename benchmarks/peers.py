"""The same study with other tools: each takes (R, n) samples and returns their (R, 2) limits."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import stats

B = 1000


def scipy_loop(samples: np.ndarray, statistic: Callable = np.mean, method: str = "percentile") -> np.ndarray:
    rng = np.random.default_rng(1)
    results = (stats.bootstrap((x,), statistic, n_resamples=B, method=method, rng=rng) for x in samples)
    return np.array([result.confidence_interval for result in results])


def scipy_batched(samples: np.ndarray) -> np.ndarray:
    """SciPy's fastest form. It gives all samples of a call the same indices, so they are not independent."""
    rng, parts = np.random.default_rng(1), np.array_split(samples, len(samples) // 25)
    results = (stats.bootstrap((x,), np.mean, axis=-1, n_resamples=B, method="percentile", rng=rng) for x in parts)
    return np.concatenate([np.transpose(result.confidence_interval) for result in results])


def numpy_bgvz(samples: np.ndarray) -> np.ndarray:
    """The upper 95% backwards bound at the m of Bickel, Goetze and van Zwet, by running sums."""
    rng, n = np.random.default_rng(1), samples.shape[1]
    sizes, grid, limits = np.arange(1, n + 1), np.arange(2, n + 1, 2), []
    for x in samples:
        sums = x[rng.integers(n, size=(B, n))].cumsum(axis=1).T.copy()
        sums.partition(949, axis=1)
        roots = np.sqrt(sizes) * (sums[:, 949] / sizes - x.mean())
        m = grid[np.argmin(np.abs(roots[grid - 1] - roots[grid // 2 - 1]))]
        limits.append((-np.inf, x.mean() + roots[m - 1] / np.sqrt(n)))
    return np.array(limits)


def arch_loop(samples: np.ndarray) -> np.ndarray:
    from arch.bootstrap import IIDBootstrap

    rng = np.random.default_rng(1)
    return np.array([IIDBootstrap(x, seed=rng).conf_int(np.mean, B, method="percentile")[:, 0] for x in samples])


def resample_loop(samples: np.ndarray) -> np.ndarray:
    from resample.bootstrap import confidence_interval

    rng = np.random.default_rng(1)
    return np.array(
        [confidence_interval(np.mean, x, ci_method="percentile", size=B, random_state=rng) for x in samples]
    )


def foostrap_loop(samples: np.ndarray) -> np.ndarray:
    from foostrap import foostrap

    rng = np.random.default_rng(1)
    options = {"boot_samples": B, "ci_method": "percentile", "random_state": rng, "parallel": False}
    return np.array([foostrap(x, **options).ci for x in samples])


def r_boot(samples: np.ndarray) -> np.ndarray:
    return in_r(samples, f"boot(x, function(x, j) mean(x[j]), {B})")


def in_r(samples: np.ndarray, bootstrap: str) -> np.ndarray:
    """The percentile limits of this call on each sample `x`. With no samples it measures R's start-up alone."""
    script = f"""
        library(boot); set.seed(1)
        samples <- matrix(readBin("samples", "double", {samples.size}), {samples.shape[1]})
        limits <- function(i) {{ x <- samples[, i]; boot.ci({bootstrap}, type = "perc")$percent[4:5] }}
        writeBin(as.double(unlist(lapply(seq_len(ncol(samples)), limits))), "limits")
    """
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(Path(folder, "samples"))
        Path(folder, "study.R").write_text(script)
        subprocess.run(["Rscript", "study.R"], cwd=folder, check=True, capture_output=True)
        return np.fromfile(Path(folder, "limits")).reshape(-1, 2)
