"""One's own data with the methods that are bound to them, and the table of what those give."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.data_files.structure import Sample
from bootstudy.errors import MachineFault, StudyWarning
from bootstudy.methods.base import Method
from bootstudy.methods.outcomes import Outcomes
from bootstudy.methods.resampling import Resampling
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.calling import captured_warnings, user_code_scope

_ALWAYS = ["method", "estimate", "lower", "upper", "m"]
_NOT_SHOWN = ("constant", "plain", "extreme")


@dataclass(frozen=True)
class AppliedMethods:
    """Data and the methods bound to them."""

    batch: Batch
    methods: dict[str, Method]
    seed: int
    assumed: list[str]
    sample: Sample

    def __str__(self) -> str:
        levels = {f"level {method.level:g}": None for method in self.methods.values() if hasattr(method, "level")}
        return ", ".join(
            [
                f"{self.batch.statistic.name} of " * self.batch.statistic.computable + self.sample.columns,
                self.batch.units.describe(),
                *levels,
                f"seed {self.seed}",
            ]
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per method. A column that no method fills is left out, but for the first five."""
        with captured_warnings() as heard, user_code_scope(self.runs_user_code):
            rows = [{"method": label, **self._row(method)} for label, method in self.methods.items()]
        extreme = [row["method"] for row in rows if row.get("extreme_limit")]
        for text in [
            *(f"your code warned: {text}" for text in heard),
            *map(self._too_near, extreme),
            *self._many_dropped(rows),
        ]:
            warnings.warn(text, StudyWarning, stacklevel=4)
        frame = pd.DataFrame(rows)
        frame = frame.reindex(columns=list(dict.fromkeys([*_ALWAYS, *frame.columns])))
        frame["m"] = frame["m"].astype("Int64")
        frame.attrs |= {"n": self.batch.n, "seed": self.seed, "read": self.sample.account, "assumed": self.assumed}
        return frame

    @property
    def runs_user_code(self) -> bool:
        return any(part.runs_user_code for part in (self.batch.statistic, *self.methods.values()))

    def _too_near(self, label: str) -> str:
        is_exhaustive = isinstance(method := self.methods[label], Resampling) and method.scheme.is_exhaustive
        mend = "give the scheme `weights: webb`" if is_exhaustive else "raise `resamples` (for calibrated, `inner`)"
        return f"a limit of {label} is the most extreme replicate, and so too near; {mend}"

    def _many_dropped(self, rows: list[dict[str, Any]]) -> list[str]:
        """A warning, if over a quarter of some method's resamples have no value."""
        for row in rows:
            dropped, method = row.get("dropped_resamples", 0), self.methods[row["method"]]
            if isinstance(method, Resampling) and dropped > method.resamples / 4:
                lost = f"{row['method']} leaves out {dropped:,} resamples that have no value"
                return [f"{lost}{self.batch.statistic.undefined_if}"]
        return []

    def _row(self, method: Method) -> dict[str, Any]:
        outcomes = Outcomes(1)
        try:
            outcomes.evaluate(method, self.batch, np.array([0]))
        except MachineFault as error:  # nothing is stored here, so the other methods may go on
            return {"failure": str(error)}
        if outcomes.failure[0]:
            return {"failure": outcomes.failure[0]}
        found = {name: values[0] for name, values in outcomes.columns.items()}
        declared = {name: kind for name, kind in method.columns().items() if name in found and name not in _NOT_SHOWN}
        row = {name: found[name] for name, kind in declared.items() if kind == "real" or name in _ALWAYS}
        row |= {
            name.partition(".")[2]: value
            for name, value in found.items()
            if "." in name and name.partition(".")[2] not in (*_ALWAYS, "failure")
        }
        row |= {name: bool(found[name]) for name, kind in declared.items() if kind == "flag"}
        row |= {f"{name}_resamples": int(found[name]) for name in ("dropped", "zero_se") if found.get(name)}
        with np.errstate(all="ignore"):
            row |= {name: np.ravel(value)[0].item() for name, value in method.details(self.batch).items()}
        row |= {"extreme_limit": True} if found.get("extreme") else {}
        averaged = getattr(method, "centre", None)
        if hasattr(averaged, "models"):
            found["weight"] = averaged.apply(self.batch)["weight"][0]  # type: ignore[union-attr]
        models = [model.name for model in getattr(averaged or method, "models", ())]
        if "selected" in found:
            row["selected"] = models[int(found["selected"])]
        for name in ("weight", "fit_statistic", "fit_p_value"):
            row |= {f"{name}_{model}": value for model, value in zip(models, found.get(name, ()), strict=False)}
        return row
