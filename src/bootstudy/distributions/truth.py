"""The true value of a statistic in a population."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.streams import key_of
from bootstudy.errors import NotKnown
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.guarding import Stopped, attempt
from bootstudy.user_code.patience import TooSlow, within

# After PATIENCE seconds the rest of the work is estimated, and beyond LONGEST it is refused.
PATIENCE, LONGEST = 2.0, 3600.0


@dataclass(frozen=True)
class Truth:
    """A true value, with its standard error if it was simulated."""

    value: float
    error: float | None = None
    remark: str = ""  # for the user


class _Endless(ValueError):
    pass


def true_value(statistic: Statistic, distribution: Distribution, *, dry_run: bool = False) -> Truth:
    """Exact or by quadrature where possible, and otherwise the average over some large seeded samples.

    If `dry_run`, one that is slow to compute is only roughly guessed, and has an infinite error.
    """
    if obstacle := distribution.obstacle_to_truth:
        raise ValueError(f"{obstacle}, so a large sample cannot give the true value; give the statistic a `truth`")
    try:
        with np.errstate(all="ignore"):
            truth = _exact_or_simulated(statistic, distribution, dry_run)
    except _Endless:
        raise
    except Stopped as stop:
        raise ValueError(
            f"on the large samples from which the true value is simulated, {stop}; give the statistic a `truth`"
        ) from stop
    except (ZeroDivisionError, OverflowError):
        truth = Truth(math.nan)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"computing the true value failed ({type(error).__name__}: {error}); "
            "mend that, or give the statistic a `truth`"
        ) from error
    if not math.isfinite(truth.value):
        unseen = ", or give it a `truth` if a large sample has categories that the model has not"
        raise ValueError(
            f"the true value of {statistic.name} is infinite or undefined for this distribution; "
            f"choose other parameters or another statistic{unseen if statistic.takes_text else ''}"
        )
    return truth


def _exact_or_simulated(statistic: Statistic, distribution: Distribution, dry_run: bool) -> Truth:
    try:
        return _exact(statistic, distribution, dry_run)
    except NotKnown:
        is_plain = distribution.structure == "rows"
        rows = 1 if is_plain else distribution.draw(np.random.default_rng(0), 1, 20).shape[-1] / 20  # for each of n
        try:
            return _in_time(statistic, distribution, max(min(1000, int(4e6 / rows)), int(200_000 / rows)), 20, dry_run)
        except MemoryError:  # a statistic of all pairs, say
            return _in_time(statistic, distribution, max(200, int(3000 / rows)), 100, dry_run)


def _exact(statistic: Statistic, distribution: Distribution, dry_run: bool) -> Truth:
    with suppress(TooSlow):
        return Truth(within(PATIENCE if dry_run else math.inf, partial(distribution.exact_value, statistic)))
    remark = f"the true value of {statistic.name} is slow to compute, at every run; give it as `truth` to spare that"
    return Truth(_guess(statistic, distribution, 10), math.inf, remark)


def _in_time(statistic: Statistic, distribution: Distribution, size: int, count: int, dry_run: bool) -> Truth:
    runs_user_code = statistic.runs_user_code or distribution.runs_user_code
    simulate = partial(_simulated, statistic, distribution, size, count)
    with suppress(TooSlow):
        return attempt(simulate, runs_user_code=runs_user_code, patience=PATIENCE)
    if (seconds := count * _seconds_at(statistic, distribution, size)) > LONGEST:
        raise _Endless(
            f"simulating the true value of {statistic.name} from samples of {size:,} would take over "
            "an hour; give the statistic a `truth`"
        )
    remark = (
        f"the true value of {statistic.name} takes about {seconds:.0f} s to simulate, at every run; give it as `truth`"
    )
    if dry_run:
        truth = Truth(_guess(statistic, distribution, 100), math.inf)
    else:
        truth = attempt(simulate, runs_user_code=runs_user_code)
    return replace(truth, remark=truth.remark or remark * (seconds > 30))


def _guess(statistic: Statistic, distribution: Distribution, size: int) -> float:
    return float(statistic.compute(distribution.draw(np.random.default_rng(0), 1, size).astype(float))[0])


def _seconds_of_guess(statistic: Statistic, distribution: Distribution, size: int) -> float:
    start = time.perf_counter()
    _guess(statistic, distribution, size)
    return time.perf_counter() - start


def _seconds_at(statistic: Statistic, distribution: Distribution, size: int) -> float:
    """The time for one sample of this size, extrapolated from ever larger ones until one takes long."""
    times: list[float] = []
    runs_user_code = statistic.runs_user_code or distribution.runs_user_code
    for shrunk in (4**power for power in range(5, -1, -1) if size >= 20 * 4**power):
        timed = partial(_seconds_of_guess, statistic, distribution, size // shrunk)
        try:
            times.append(attempt(timed, runs_user_code=runs_user_code, patience=PATIENCE))
        except TooSlow:  # so at least this, and it grows at least linearly
            return float(PATIENCE * shrunk ** max([1, *np.diff(np.log([*times[-2:], PATIENCE])) / math.log(4)]))
        if len(times) > 1 and times[-1] > 0.1:
            break
    return float(times[-1] * shrunk ** max(0, math.log(times[-1] / times[-2], 4)))


def _simulated(statistic: Statistic, distribution: Distribution, size: int, count: int) -> Truth:
    rng, small = np.random.default_rng(key_of("truth", distribution.stream_identity())), size // 100
    values, rough = [], []
    for _ in range(count):
        sample = distribution.draw(rng, 1, size).astype(float)
        values.append(statistic.compute(sample)[0])
        for i in range(10):
            is_plain = distribution.structure == "rows"
            part = sample[..., i * small : (i + 1) * small] if is_plain else distribution.draw(rng, 1, max(2, small))
            rough.append(statistic.compute(part)[0])
    scatter, rough_scatter = _scatter(values), _scatter(rough)
    # A hundred times the data should at least halve the scatter. If not, there is no value to converge to.
    if scatter > 0.5 * rough_scatter > 1e-12 * abs(values[0]):
        raise ValueError("the statistic does not settle as the sample grows, so its true value may be infinite")
    truth = Truth(float(np.mean(values)), error := float(np.std(values, ddof=1) / math.sqrt(count)))
    # If the bias shrinks as the scatter does, this much of it is left.
    left = abs(truth.value - np.mean(rough)) * scatter / np.float64(rough_scatter - scatter)
    if math.inf > left > max(6 * error, 0.05 * rough_scatter, 1e-9 * abs(truth.value)):
        remark = (
            f"the simulated true value of {statistic.name}, {truth.value:.4g}, still moves as the sample grows, "
            f"and may be off by {left:.1g}; give it as `truth`"
        )
        return replace(truth, remark=remark)
    return truth


def _scatter(values: list[float]) -> float:
    return float(np.median(np.abs(np.subtract.outer(values, values))))
