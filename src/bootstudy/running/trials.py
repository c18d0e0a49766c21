"""A trial: a few replications of a cell, computed to learn how its methods behave and never saved."""

import time
from dataclasses import replace
from typing import NamedTuple

from bootstudy.methods.outcomes import Outcomes
from bootstudy.methods.simulated_distribution import rough_distributions
from bootstudy.running.blocks import Block
from bootstudy.spec.cell import Cell


class Trial(NamedTuple):
    outcomes: dict[str, Outcomes]  # by the key of their series
    seconds: float


def run_trial(cell: Cell, count: int, start: int = 0) -> Trial:
    """Compute `count` replications cheaply: no whole chunk is drawn, and simulated distributions are rough."""
    began = time.perf_counter()
    with rough_distributions():
        outcomes = Block(replace(cell, trial_chunk=count), start, start + count).compute()
    return Trial(outcomes, time.perf_counter() - began)
