"""Apply methods to one's own data: a batch of one, through the same code as a study."""

import secrets
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.data_files.sample import DataOptions, to_sample
from bootstudy.engine.streams import Streams, key_of
from bootstudy.errors import InputError, StudyWarning
from bootstudy.methods.base import KINDS, Method, Setting
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch
from bootstudy.spec.entries import blaming, labelled
from bootstudy.spec.grammar import Grammar, Item, build, refuse_unused, validate
from bootstudy.spec.sections import Value
from bootstudy.statistics.base import Statistic

_ALWAYS = ["method", "estimate", "lower", "upper", "m"]
_NOT_SHOWN = ("constant", "plain")


@dataclass(frozen=True)
class Analysis:
    """Data and the methods bound to them."""

    batch: Batch
    methods: dict[str, Method]
    seed: int
    source: str

    def __str__(self) -> str:
        levels = {f"level {method.level:g}": None for method in self.methods.values() if hasattr(method, "level")}
        return ", ".join(
            [f"{self.batch.statistic.name} of {self.source}", f"n = {self.batch.n}", *levels, f"seed {self.seed}"]
        )

    def table(self) -> pd.DataFrame:
        """A row per method. A column that no method fills is left out, but for the first five."""
        frame = pd.DataFrame([{"method": label, **self._row(method)} for label, method in self.methods.items()])
        frame = frame.reindex(columns=list(dict.fromkeys([*_ALWAYS, *frame.columns])))
        frame["m"] = frame["m"].astype("Int64")
        frame.attrs |= {"n": self.batch.n, "seed": self.seed}
        return frame

    def _row(self, method: Method) -> dict[str, Any]:
        outcomes = Outcomes(1)
        outcomes.evaluate(method, self.batch, np.array([0]))
        if outcomes.failure[0]:
            return {"failure": outcomes.failure[0]}
        found = {name: values[0] for name, values in outcomes.columns.items()}
        declared = {name: kind for name, kind in method.columns().items() if name in found and name not in _NOT_SHOWN}
        row = {name: found[name] for name, kind in declared.items() if kind == "real" or name in _ALWAYS}
        row |= {name: bool(found[name]) for name, kind in declared.items() if kind == "flag"}
        row |= {f"{name}_resamples": int(found[name]) for name in ("dropped", "zero_se") if found.get(name)}
        averaged = getattr(method, "centre", None)
        if hasattr(averaged, "models"):
            found["weight"] = averaged.apply(self.batch)["weight"][0]  # type: ignore[union-attr]
        models = [model.name for model in getattr(averaged or method, "models", ())]
        if "selected" in found:
            row["selected"] = models[int(found["selected"])]
        for name in ("weight", "fit_statistic", "fit_p_value"):
            row |= {f"{name}_{model}": value for model, value in zip(models, found.get(name, ()), strict=False)}
        return row


def analyse(data: Any, statistic: Any, seed: Any, options: dict[str, Any]) -> Analysis:
    """`options` are those of one entry of a spec's `methods`, but may name several kinds, and those of the data."""
    options = {key: value for key, value in options.items() if value is not None}
    reading = build(
        DataOptions, Item({key: options.pop(key) for key in DataOptions.model_fields if key in options}, ())
    )
    grammar = Grammar(Path())
    variants = grammar.expand(Statistic, Item(statistic, ("statistic",)))
    if len(variants) > 1:
        raise InputError("give one statistic at a time")
    chosen: Statistic = variants[0].component
    methods = _methods(grammar, options)
    found = to_sample(data, reading, chosen.columns)
    sample = found.values
    columns, n = (len(sample) if sample.ndim > 1 else 1), sample.shape[-1]
    if chosen.columns not in (None, columns):
        raise InputError(f"{chosen.name} takes {chosen.columns} column(s), and {columns} were given")
    if n < max(2, chosen.smallest):
        raise InputError(f"{chosen.name} needs at least {max(2, chosen.smallest)} observations, and there are {n}")
    with blaming(variants[0], ""):
        chosen.check(np.stack([sample, sample[..., ::-1] + sample[..., :1]]))
    setting, bound = Setting(chosen, n), {}
    for label, variant in methods.items():
        with blaming(variant, f"{label} at n = {n}"):
            bound[label] = variant.component.bind(setting)
        if caution := bound[label].caution(setting):
            warnings.warn(caution, StudyWarning, stacklevel=3)
    seed = _to_seed(seed)
    batch = Batch(sample[None], chosen, Streams.of(key_of("own data", seed), np.arange(1)))
    if batch.constant[0]:
        warnings.warn("all observations are equal, so no resample can show any uncertainty", StudyWarning, stacklevel=3)
    return Analysis(batch, bound, seed, found.source)


def _methods(grammar: Grammar, options: dict[str, Any]) -> dict[str, Any]:
    kinds = {kind: options.pop(kind) for kind in KINDS if kind in options} or {"interval": "percentile"}
    inherited = {
        key: Item(options.pop(key), (key,), inherited=True) for key in ("level", "resamples") if key in options
    }
    shared = Item(options, ()).keyed()
    pairs = [
        (variant.label(kind), variant)
        for kind, names in kinds.items()
        for variant in grammar.expand(KINDS[kind], Item(names, (kind,)), inherited | shared, ("label",))
    ]
    for item in shared.values():
        item.offered.update([*KINDS, *DataOptions.model_fields])
    refuse_unused(shared)
    return labelled("methods", pairs)


def _to_seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(seed).integers(2**63))
    return validate(Value, {"seed": seed}, {}, ("seed",)).seed
