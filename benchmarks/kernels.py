"""The double bootstrap, Buckland's interval, and the time that each BRAGGing rule takes."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import bootstudy
from benchmarks.timing import check_agreement, header, race, row, times
from bootstudy.engine.streams import Streams
from bootstudy.methods.estimators.aggregates import Brag1
from bootstudy.methods.resampling import SizeRule
from bootstudy.methods.tests.pivot import Pivot, standardize
from bootstudy.methods.tests.rules import inner_counts
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.one_sample.moments import Mean

B, R, M = 1000, 200, 50


def our_counts(x: np.ndarray, power: int) -> np.ndarray:
    null = Batch(standardize(x[None]), Pivot(power=power, sign=1), Streams.of(1, np.arange(1)))
    return inner_counts(null, Draw(Iid(), M, B), R)[0]


def numpy_counts(x: np.ndarray, power: int) -> np.ndarray:
    """Vectorised over 20 outer resamples at a time, which keeps the arrays in cache."""

    def pivots(y: np.ndarray) -> np.ndarray:
        mean = y.mean(axis=-1)
        squares = np.square(y - mean[..., None])
        m2 = squares.mean(axis=-1)
        return mean / np.sqrt(m2) if power == 1 else (m2 - 1) / np.sqrt(np.square(squares).mean(axis=-1) - m2**2)

    rng = np.random.default_rng(1)
    outer, counts = stats.zscore(x)[rng.integers(len(x), size=(B, M))], []
    for part, standard in zip(np.split(outer, B // 20), np.split(stats.zscore(outer, axis=1), B // 20), strict=True):
        inner = standard.ravel().take(rng.integers(M, size=(20, R, M)) + M * np.arange(20)[:, None, None])
        counts.append((pivots(inner) >= pivots(part)[:, None]).sum(axis=1))
    return np.concatenate(counts)


def scipy_buckland(x: np.ndarray) -> np.ndarray:
    rng, replicates = np.random.default_rng(1), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for resample in rng.choice(x, (B, len(x))):
            fits = [(law, law.fit(resample, floc=0)) for law in (stats.weibull_min, stats.gamma, stats.lognorm)]
            law, parameters = max(fits, key=lambda fit: fit[0].logpdf(resample, *fit[1]).sum())
            replicates.append(law.ppf(0.1, *parameters))
    return np.quantile(replicates, [0.025, 0.975])


def special_kernels(_: Path) -> None:
    header("Double bootstrap and model fits", "Work", "Against", "Theirs (ms)", "Ours (ms)", "Ratio")
    x = np.random.default_rng(0).gamma(4, size=100)
    for power, name in ((1, "mean"), (2, "variance")):
        (ours, theirs), counts = race(partial(our_counts, x, power), partial(numpy_counts, x, power), rounds=15)
        check_agreement("the double bootstrap", *(np.c_[own, np.square(own)] for own in counts))
        work = f"double-bootstrap test of a {name}, m = {M}, R = {R}"
        row(work, "vectorised NumPy", f"{1e3 * theirs:.0f}", f"{1e3 * ours:.1f}", times(theirs / ours))

    def buckland(seed: int = 0) -> np.ndarray:
        return bootstudy.apply(x, {"name": "quantile", "p": 0.1}, scheme="buckland", quantile_rule="linear", seed=seed)[
            ["lower", "upper"]
        ].to_numpy()[0]

    (ours, theirs), (_, limits) = race(buckland, partial(scipy_buckland, x), rounds=3)
    repeats = np.array([buckland(seed) for seed in range(50)])
    if (np.abs(limits - repeats.mean(axis=0)) > 4 * repeats.std(axis=0)).any():
        raise SystemExit(f"Buckland's interval differs: {limits} against {repeats.mean(axis=0)}")
    row(
        "one Buckland interval",
        "a loop over `scipy.stats` fits",
        f"{1e3 * theirs:,.0f}",
        f"{1e3 * ours:.1f}",
        times(theirs / ours),
    )


def table_5_30(_: Path) -> None:
    rules = ("n", "bs1", "bs2", "bs3", "nb", "bc0", "bc1", "bc2", "unbc1", "unbc2")
    title = "Table 5.30 of Santana (2009): µs to choose m, and to compute brag1"
    header(title, "n", "Time for", "m = n", *(rule.upper() for rule in rules[1:]))
    for n in (20, 50, 100, 1000):
        choosing, computing = zip(*(_bragging_times(rule, n) for rule in rules), strict=True)
        row(str(n), "m", *choosing)
        row("", "brag1", *computing)


def _bragging_times(rule: str, n: int) -> tuple[str, str]:
    """The microseconds for each sample to choose m by this rule, and then to compute brag1."""
    count = 200
    method = Brag1() if rule == "n" else Brag1(m=SizeRule.registry[rule]())
    samples = np.random.default_rng(0).laplace(size=(count, n))
    fresh = partial(Batch, samples, Mean(), Streams.of(1, np.arange(count)))
    (choosing,), (m,) = race(lambda: method.chosen_size(fresh()), rounds=3)
    (computing,), _ = race(lambda: method.aggregate(method.bootstrap(fresh(), m)), rounds=3)
    return f"{1e6 * choosing / count:.0f}", f"{1e6 * computing / count:.0f}"
