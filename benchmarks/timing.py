"""Timing things side by side, and checking that they give the same answer."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

T = TypeVar("T")

ROUNDS = 9


def race(*runners: Callable[[], T], rounds: int = ROUNDS) -> tuple[list[float], list[T]]:
    """Each runner's median time and its answer. They take turns, so that a busy spell slows them alike.

    The best time would favour the quicker runner, which is likelier to fit into a quiet spell.
    """
    times, answers = np.empty((rounds, len(runners))), []
    for turn in times:
        answers = []
        for index, runner in enumerate(runners):
            start = time.perf_counter()
            answers.append(runner())
            turn[index] = time.perf_counter() - start
    return np.median(times, axis=0).tolist(), answers


def check_agreement(what: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    """Stop unless each column has the same mean on both sides, within four combined standard errors."""
    error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / len(theirs))
    if not (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error).all():
        raise SystemExit(f"{what}: the answers differ, {ours.mean(axis=0)} against {theirs.mean(axis=0)}")


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.1f}x" if ratio >= 2 else f"{ratio:.2f}x"
