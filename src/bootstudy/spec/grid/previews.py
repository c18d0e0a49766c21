"""Trying a study's analyses before any work, since only their results show which terms and numbers they give."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bootstudy.errors import InputError, MachineFault
from bootstudy.methods.columns import TERM_NOT_RETURNED, SampleOutcomes
from bootstudy.spec.cell import Cell
from bootstudy.user_code.calling import user_code_scope
from bootstudy.user_code.guarding import Stopped, attempt, limited_to
from bootstudy.user_code.patience import TooSlow

# The samples on which each analysis is tried in each cell, round by round, for as long as something is still unseen.
_ROUNDS = (range(1), range(1, 8), range(8, 40), range(40, 200))
_SECONDS_FOR_FIRST_ROUND = 10.0
_SECONDS_FOR_LATER_ROUNDS = 3.0


@dataclass
class Preview:
    """What one series has given in its trials."""

    successes: int = 0
    columns: set[str] = field(default_factory=set)  # those that some success has filled
    failures: list[str] = field(default_factory=list)
    other_terms: dict[str, None] = field(default_factory=dict)  # returned where its own was not

    @property
    def has_answered(self) -> bool:
        """Whether some call has returned a result that could be read, with its term or without."""
        return self.successes > 0 or TERM_NOT_RETURNED in self.failures

    def add(self, outcomes: SampleOutcomes) -> None:
        failures = [reason for reason in outcomes.failure if reason]
        self.failures += failures
        self.successes += len(outcomes.failure) - len(failures)
        self.columns.update(name for name, values in outcomes.columns.items() if not np.isnan(values).all())
        self.other_terms.update(dict.fromkeys(outcomes.terms))


# By the key of each series of an analysis.
Previews = dict[str, Preview]


def previews_of(cells: list[Cell], still_open: Callable[[Previews], set[str]]) -> Previews:
    """Try the analyses of these cells until the time is up, or no series is `still_open`."""
    calls = [cell.only(keys) for cell in cells for keys in cell.shared_calls()]
    previews = {key: Preview() for call in calls for key in call.methods}
    deadline = time.monotonic() + _SECONDS_FOR_FIRST_ROUND
    for samples in _ROUNDS:
        open_keys = still_open(previews)
        for call in calls:
            seconds_left = deadline - time.monotonic()
            if open_keys.isdisjoint(call.methods) or seconds_left <= 0:
                continue
            for key, outcomes in _tried(call, samples, seconds_left):
                previews[key].add(outcomes)
            open_keys = still_open(previews)
        if samples is _ROUNDS[0]:
            deadline = time.monotonic() + _SECONDS_FOR_LATER_ROUNDS
    return previews


def _tried(call: Cell, samples: range, seconds: float) -> list[tuple[str, SampleOutcomes]]:
    """The outcomes on these samples. There are none if the trial is too slow, or meets what a run must report."""
    limit = max(map(call.timeouts.of, [None, *call.methods]))
    try:
        with limited_to(limit), user_code_scope():
            return attempt(partial(_outcomes, call, samples, seconds / 2), runs_user_code=True, patience=seconds)
    except (TooSlow, Stopped, MachineFault, InputError):
        return []


def _outcomes(call: Cell, samples: range, seconds: float) -> list[tuple[str, SampleOutcomes]]:
    deadline = time.monotonic() + seconds
    outcomes: list[tuple[str, SampleOutcomes]] = []
    for replication in samples:
        outcomes += _outcomes_on_sample(replace(call, trial_chunk=1), replication)
        if time.monotonic() > deadline:
            break
    return outcomes


def _outcomes_on_sample(call: Cell, replication: int) -> Iterator[tuple[str, SampleOutcomes]]:
    try:
        (stack,) = call.stacks(replication)
    except (Exception, SystemExit):
        return
    keys, methods = zip(*call.methods.items(), strict=True)
    if np.isfinite(stack.complete).all():
        for _, batch in call.batches(keys[0], stack.observed, np.array([replication])):
            if not isinstance(batch, str):
                yield from zip(keys, methods[0].apply_together(batch, methods), strict=True)
