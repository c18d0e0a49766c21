"""The five kinds of method, and how a method's failures are counted instead of raised."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Choice, Level
from bootstudy.engine.arrays import Array, Number
from bootstudy.engine.population import Population
from bootstudy.resampling.batch import Batch, Undefined
from bootstudy.statistics.base import Statistic

# What a method found, by name: an array with one entry, or one row, per sample.
Columns = dict[str, Array]


@dataclass(frozen=True)
class Setting:
    """Where a method is to be used. One's own data have no population, label or truth."""

    statistic: Statistic
    n: int
    population: Population | None = None
    label: str = ""
    truth: float | None = None


class Method(Component):
    """Turns each sample of a batch into an outcome."""

    def bind(self, setting: Setting) -> Self:
        """This method with its defaults settled for the setting. `ValueError` if it cannot work there."""
        return self

    def caution(self, setting: Setting) -> str | None:
        """Why the method, though possible, is a bad idea in the setting."""
        return None

    def cost(self, setting: Setting) -> float:
        """The rough work per sample, counted in indices drawn and summed."""
        return 30.0 * setting.n

    def apply(self, batch: Batch) -> Columns:
        raise NotImplementedError


class Estimator(Method, family="estimator"):
    """Estimates the parameter that the statistic estimates."""

    def estimate(self, batch: Batch) -> Array:
        return self.apply(batch)["estimate"]

    def jackknife(self, batch: Batch) -> Array:
        """(R, n) estimates, each leaving one observation out."""
        return batch.leave_one_out(self.estimate)


class Interval(Method, family="interval"):
    """A confidence interval, or a one-sided bound."""

    # Whether an infinite limit is a true answer rather than a fault.
    may_be_unbounded: ClassVar[bool] = False
    level: Level = Field(default=0.95, description="The confidence level.")
    side: Choice[Literal["both", "upper", "lower"]] = Field(default="both", description="Which limits to give.")

    @property
    def tail(self) -> float:
        return (1 - self.level) / 2 if self.side == "both" else 1 - self.level

    @property
    def bounds(self) -> dict[str, float]:
        """Each limit, and the level at which it is an upper confidence bound."""
        both = {"lower": self.tail, "upper": 1 - self.tail}
        return both if self.side == "both" else {self.side: both[self.side]}

    def caution(self, setting: Setting) -> str | None:
        if self.level < 0.25:
            return f"`level` is the confidence level, and {self.level:g} is very low; was {1 - self.level:g} meant?"
        return None

    def limits(self, batch: Batch, found: dict[str, Number]) -> Columns:
        """The limits found, checked, with the open end of a one-sided interval."""
        for limit in found.values():
            batch.require(~np.isnan(limit) if self.may_be_unbounded else np.isfinite(limit), "a limit is undefined")
        limits = {"lower": -np.inf, "upper": np.inf} | found
        batch.require(np.less_equal(limits["lower"], limits["upper"]), "the lower limit is above the upper")
        return {name: np.full(len(batch), limit, dtype=float) for name, limit in limits.items()}


class StandardError(Method, family="standard_error"):
    """Estimates the standard error of the statistic, and mostly its bias too."""


class Test(Method, family="test"):
    """Tests a value of the parameter."""


class Selection(Method, family="selection"):
    """Chooses among candidate models."""


KINDS: dict[str, type[Method]] = {kind.family: kind for kind in (Interval, StandardError, Estimator, Test, Selection)}


class Outcomes:
    """The columns of one method over a run of samples, NaN where it failed, and the reasons for that."""

    def __init__(self, count: int) -> None:
        self.columns: Columns = {}
        self.failure: Array = np.full(count, None, dtype=object)

    def put(self, rows: Array, columns: Columns) -> None:
        for name, values in columns.items():
            if name not in self.columns:
                self.columns[name] = np.full((len(self.failure), *values.shape[1:]), np.nan)
            self.columns[name][rows] = values

    def evaluate(self, method: Method, batch: Batch, rows: Array) -> None:
        """Fill `rows` from the batch. A sample on which the method fails costs only its own row.

        Each sample has its own streams, so running again on part of a batch changes no other outcome.
        """
        part = batch.constant
        if part.all() or not part.any():
            try:
                with np.errstate(all="ignore"):
                    self.put(rows, method.apply(batch) | {"constant": part})
                return
            except MemoryError:
                raise  # the fault of the machine, not of the sample: it must not be stored as an outcome
            except (Exception, SystemExit) as error:
                if isinstance(error, Undefined) and error.batch is batch:
                    self.failure[rows[error.rows]] = reason(error)
                    self._on_part(method, batch, rows, ~error.rows)
                    return
                if len(batch) == 1:
                    self.failure[rows] = reason(error)
                    return
                part = np.arange(len(batch)) < len(batch) // 2
        self._on_part(method, batch, rows, part)
        self._on_part(method, batch, rows, ~part)

    def _on_part(self, method: Method, batch: Batch, rows: Array, part: Array) -> None:
        if part.any():
            self.evaluate(method, batch.select(part), rows[part])


def reason(error: BaseException) -> str:
    text = str(error) if isinstance(error, Undefined) else f"{type(error).__name__}: {error}"
    return " ".join(text.encode(errors="replace").decode().split())[:200]
