"""Crossing statistics, distributions and sample sizes into cells, each with its true value and its bound methods."""

import itertools
import math
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from bootstudy.components.component import Revision, fingerprint
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import depends_on_n, ignores_its_seed, large_sample, repeats_itself, trial_sample
from bootstudy.distributions.truth import Truth, true_value
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import SpecError
from bootstudy.methods.base import Method
from bootstudy.methods.setting import Setting
from bootstudy.results.manifest import CellRecord, describe_cell
from bootstudy.spec.cell import Cell
from bootstudy.spec.entries import blaming
from bootstudy.spec.grammar import Variant
from bootstudy.spec.items import Item
from bootstudy.spec.records import stated_truth
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.calling import calling


class Grid:
    """Collects the cells, and on the way what the user should know of them."""

    def __init__(self, seed: int, sizes: Item, n: tuple[int, ...], methods: dict[str, Variant], hurried: bool) -> None:
        self.seed, self.sizes, self.n, self.methods, self.hurried = seed, sizes, n, methods, hurried
        self.records: list[CellRecord] = []
        self.cells: list[Cell] = []
        self.bound: dict[str, list[Method]] = {label: [] for label in methods}
        self.cautions: dict[str, None] = {}
        self.kept_here: dict[str, None] = {}  # why workers cannot be used

    def add(self, statistics: dict[str, Variant], distributions: dict[str, Variant]) -> None:
        for label, variant in distributions.items():
            with calling(variant.component.runs_user_code), blaming(variant, ""):
                self._try_sampler(label, variant.component)
        for named, source in itertools.product(statistics.items(), distributions.items()):
            with calling(named[1].component.runs_user_code or source[1].component.runs_user_code):
                self._add_pair(named, source, list(distributions))
        for function in (function for cell in self.cells for function in cell.user_functions()):
            if function.packed is None:
                self.kept_here[f"not all that {function.name} uses can be seen and copied"] = None

    def _try_sampler(self, label: str, distribution: Distribution) -> None:
        distribution.check(max(self.n))
        if not distribution.runs_user_code:
            return
        n, mend = min(*self.n, 100), "it should draw from the `rng` that it is given, and set no seed"
        if repeats_itself(distribution, n):
            raise ValueError(f"the sampler gives the same sample for every seed; {mend}")
        if ignores_its_seed(distribution, n):
            self.kept_here[f"the sampler of {label} does not draw from `rng` alone and cannot be reproduced"] = None
        for part in distribution.random_parts():
            if part.runs_user_code and np.ptp(trial_sample(part, n, n)) > 0 and repeats_itself(part, n):
                self.cautions[f"in {label}, {part.name} gives the same values for every seed; {mend}"] = None

    def _add_pair(self, named: tuple[str, Variant], source: tuple[str, Variant], labels: list[str]) -> None:
        statistic, distribution = named[1].component, source[1].component
        pair = ", ".join(label for label in (named[0], source[0]) if label)
        with blaming(source[1], pair):
            sample = trial_sample(distribution, min(*self.n, 100), min(*self.n, 4))
            columns = sample.shape[1] if sample.ndim > 2 else 1
            if statistic.columns not in (None, columns):
                raise ValueError(f"{statistic.name} takes {statistic.columns} column(s), and this has {columns}")
        with blaming(named[1], pair):
            statistic.check(sample)
        truth = None
        if named[0]:
            with blaming(source[1], pair):
                stated = stated_truth(named[1], source[0], labels)
                truth = stated or true_value(statistic, distribution, hurried=self.hurried)
            if truth.remark:
                self.cautions[f"{source[0]}: {truth.remark}"] = None
        for n in self.n:
            if n < statistic.smallest:
                where = describe_cell(named[0], source[0], n)
                raise SpecError(self.sizes.at, f"{where}: {statistic.name} needs n of {statistic.smallest} or more")
        if truth and truth.error is not None and not stated and depends_on_n(distribution, min(self.n)):
            self.cautions[
                f"{source[0]}: samples of {min(self.n)} follow another law than the very large ones from which the "
                f"true value of {statistic.name} is simulated; give it as `truth`, in a study for each n"
            ] = None
        value, patience = truth.value if truth else None, 1.0 if self.hurried else math.inf
        settings = [Setting(statistic, n, distribution, source[0], value, patience=patience) for n in self.n]
        for setting in settings:
            self._add_cell(named[0], setting, distribution, truth)
        blind = next((setting for setting in settings if setting.rate and setting.is_opaque), None)
        if blind and (doubt := blind.doubt(large_sample(distribution, blind.n))):
            self.cautions[f"{source[0]}: {doubt}"] = None

    def _add_cell(self, label: str, setting: Setting, distribution: Distribution, truth: Truth | None) -> None:
        statistic, n, bound = setting.statistic, setting.n, []
        for sentence in distribution.description():
            setting.assume(sentence, prominent=True)
        for name, variant in self.methods.items():
            with blaming(variant, f"{name} in the cell ({describe_cell(label, setting.label, n)})"):
                bound.append(method := variant.component.bind(setting))
            self.bound[name].append(method)
            if caution := method.caution(setting):
                self.cautions[caution] = None
        revisions = statistic.revisions() | distribution.revisions()
        key = _key(revisions, STREAM_VERSION, self.seed, statistic.definition(), distribution.definition(), n)
        record = CellRecord(
            statistic=label,
            distribution=setting.label,
            n=n,
            truth=setting.truth,
            truth_error=truth.error if truth else None,
            tail_index=None if self.hurried else _tail_index(statistic, distribution, n),
            # A resample may hold next to nothing but the sample's extremes.
            resampled_tail_index=None if self.hurried else _tail_index(statistic, distribution, statistic.smallest),
            assumed=setting.assumed,
            definition={
                "statistic": statistic.definition(defaults=True),
                "distribution": distribution.definition(defaults=True),
            },
            revisions=revisions,
            key=key,
            series=[_key(method.revisions(), key, method.family, method.definition()) for method in bound],
        )
        self.records.append(record)
        self.cells.append(Cell(self.seed, statistic, distribution, n, dict(zip(record.series, bound, strict=True))))


def _tail_index(statistic: Statistic, distribution: Distribution, n: int) -> float | None:
    """None where the statistic has all its moments, or where that is not known."""
    with suppress(NotImplementedError), warnings.catch_warnings(action="ignore"):
        return float(index) if math.isfinite(index := statistic.tail_index(distribution, n)) else None
    return None


def _key(revisions: dict[str, Revision], *parts: Any) -> str:
    """A component that was never corrected adds nothing, and so keeps the fingerprints of the first release."""
    return fingerprint(*parts, *sorted((name, revision.number) for name, revision in revisions.items()))
