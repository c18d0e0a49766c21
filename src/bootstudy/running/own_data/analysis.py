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
from bootstudy.methods.columns import T_DF
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.user_code.calling import captured_warnings, user_code_scope

_ALWAYS = ["method", "estimate", "lower", "upper", "m"]
_NOT_SHOWN = (T_DF, "constant", "plain", "extreme")


@dataclass(frozen=True)
class AppliedMethods:
    """Data and the methods bound to them."""

    batch: Batch
    methods: dict[str, Method]
    seed: int
    assumed: list[str]
    sample: Sample

    def __str__(self) -> str:
        statistic = self.batch.statistic
        subject = self.sample.columns
        if statistic.traits.computable:
            subject = f"{statistic.name} of {subject}"
        levels = [method.stated_level for method in self.methods.values()]
        distinct_levels = dict.fromkeys(f"level {level:g}" for level in levels if level is not None)
        return ", ".join([subject, self.batch.units.describe(), *distinct_levels, f"seed {self.seed}"])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per method. A column that no method fills is left out, but for the first five."""
        with captured_warnings() as heard, user_code_scope(self.runs_user_code):
            rows = [{"method": label, **self._row(method)} for label, method in self.methods.items()]
        problems = [f"your code warned: {text}" for text in heard]
        problems += [self._too_near(row["method"]) for row in rows if row.get("extreme_limit")]
        problems += self._many_dropped(rows)
        for problem in problems:
            warnings.warn(problem, StudyWarning, stacklevel=4)
        frame = pd.DataFrame(rows)
        frame = frame.reindex(columns=list(dict.fromkeys([*_ALWAYS, *frame.columns])))
        frame["m"] = frame["m"].astype("Int64")
        frame.attrs |= {"n": self.batch.n, "seed": self.seed, "read": self.sample.account, "assumed": self.assumed}
        return frame

    @property
    def runs_user_code(self) -> bool:
        return any(part.runs_user_code for part in (self.batch.statistic, *self.methods.values()))

    def _too_near(self, label: str) -> str:
        """The warning for a method whose limit is the most extreme replicate."""
        if any(scheme.traits.is_exhaustive for scheme in self.methods[label].parts_of_type(Scheme)):
            fix = "give the scheme `weights: webb`"
        else:
            fix = "raise `resamples` (for calibrated, `inner`)"
        return f"a limit of {label} is the most extreme replicate, so the interval is too short; {fix}"

    def _many_dropped(self, rows: list[dict[str, Any]]) -> list[str]:
        """A warning for the first method, if any, over a quarter of whose resamples have no value."""
        for row in rows:
            dropped = row.get("dropped_resamples", 0)
            method = self.methods[row["method"]]
            if method.bootstrapper and dropped > method.resample_count / 4:
                cause = self.batch.statistic.traits.undefined_if
                return [f"{row['method']} leaves out {dropped:,} resamples that have no value{cause}"]
        return []

    def _row(self, method: Method) -> dict[str, Any]:
        outcomes = Outcomes(1)
        try:
            outcomes.evaluate(method, self.batch, np.array([0]))
        except MachineFault as error:  # nothing is stored here, so the other methods may go on
            return {"failure": str(error)}
        if outcomes.failure[0]:
            return {"failure": outcomes.failure[0]}
        outcome = {name: values[0] for name, values in outcomes.columns.items()}
        row = _shown_columns(method, outcome)
        with np.errstate(all="ignore"):
            row |= {name: np.ravel(value)[0].item() for name, value in method.details(self.batch).items()}
        return row | _columns_of_models(method, outcome)


def _shown_columns(method: Method, outcome: dict[str, Any]) -> dict[str, Any]:
    """The numbers of an outcome, then an analysis's other numbers, then its flags, and then its troubles if any."""
    kinds = {name: kind for name, kind in method.columns().items() if name in outcome and name not in _NOT_SHOWN}
    row = {name: outcome[name] for name, kind in kinds.items() if kind == "real" or name in _ALWAYS}
    for name, value in outcome.items():
        _, dot, own_name = name.partition(".")
        if dot and own_name not in (*_ALWAYS, "failure"):
            row[own_name] = value
    row |= {name: bool(outcome[name]) for name, kind in kinds.items() if kind == "flag"}
    row |= {f"{name}_resamples": int(outcome[name]) for name in ("dropped", "zero_se") if outcome.get(name)}
    if outcome.get("extreme"):
        row["extreme_limit"] = True
    return row


def _columns_of_models(method: Method, outcome: dict[str, Any]) -> dict[str, Any]:
    """The name of the model that was selected, and a column for each candidate's weight and fit."""
    models = [model.name for model in method.candidate_models]
    row: dict[str, Any] = {}
    if "selected" in outcome:
        row["selected"] = models[int(outcome["selected"])]
    for name in ("weight", "fit_statistic", "fit_p_value"):
        for model, value in zip(models, outcome.get(name, ()), strict=False):
            row[f"{name}_{model}"] = value
    return row
