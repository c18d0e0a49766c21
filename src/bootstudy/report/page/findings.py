"""What a study found, in a few sentences and two tables per kind of method."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bootstudy.report.figures.selection import grouped, method_labels
from bootstudy.report.nominal import MOST_FAILURES, length_measure, nominal, standing
from bootstudy.report.numbers import FAILED, HEAVY, with_error
from bootstudy.results.manifest import Series, describe_cell
from bootstudy.results.stored import Stored

Grid = list[list[str]]


@dataclass(frozen=True)
class Finding:
    title: str
    sentences: list[str]
    by_method: Grid
    by_cell: Grid


def findings(stored: Stored) -> list[Finding]:
    series = [one for one in stored.manifest.series() if (row := stored.status(one)) and row.replications]
    writers: dict[str, Callable[[Stored, list[Series]], list[Finding]]] = {
        "interval": _intervals,
        "estimator": _estimators,
        "standard_error": partial(
            _least, title="Standard errors", measure="relative_error", what="the least error (%)"
        ),
        "sampling_distribution": partial(
            _least, title="Sampling distributions", measure="kolmogorov_distance", what="the least distance"
        ),
        "selection": _selections,
        "analysis": _analyses,
    }
    kinds = grouped(series, lambda one: one.method.kind)
    found = [finding for kind, own in kinds.items() if kind in writers for finding in writers[kind](stored, own)]
    return found + _tests(stored, series)


def _cells(series: list[Series]) -> dict[str, list[Series]]:
    return grouped(series, lambda one: describe_cell(*one.labels[:3]))


def _names(labels: list[str]) -> str:
    return "; ".join(labels[:6]) + (f"; and {len(labels) - 6} more" if len(labels) > 6 else "") or "none"


def _leaders(counts: Counter[str]) -> str:
    return _names([label for label, count in counts.items() if count == max(counts.values())])


def _shown(stored: Stored, series: Series, measure: str) -> str:
    row = stored.numbers[series.labels][measure]
    return with_error(row.value, row.mcse) + FAILED * bool(row.failures) + HEAVY * row.infinite_variance


def _holding(stored: Stored, series: list[Series], measure: str, what: str) -> tuple[list[str], Grid]:
    tallies = {label: Counter[str]() for label in method_labels(series)}
    for one in series:
        tallies[one.method.label][standing(stored, one, measure)] += 1
    held = Counter({label: tally["holds"] for label, tally in tallies.items()})
    if always := [label for label, tally in tallies.items() if tally["holds"] == tally.total()]:
        lead = f"Within Monte Carlo error of {what} throughout: {_names(always)}."
    elif most := max(held.values()):
        lead = f"No method holds {what} in all its cells. The best hold it in {most}: {_leaders(held)}."
    else:
        lead = f"No method holds {what} within Monte Carlo error in any cell."
    worst = max(series, key=lambda one: abs(stored.numbers[one.labels][measure].value - (nominal(one, measure) or 0)))
    sentences = [lead, f"The furthest from it is {worst}, at {_shown(stored, worst, measure)}."]
    columns = {"holds": "holds in", "below": "too low", "above": "too high"}
    if failing := [label for label, tally in tallies.items() if tally["fails"]]:
        sentences.append(f"Not judged where over {MOST_FAILURES:.0%} of replications failed: {_names(failing)}.")
        columns["fails"] = "fails in"
    rows = [[label, *(str(tally[key]) for key in columns)] for label, tally in tallies.items()]
    return sentences, [["method", *columns.values()], *rows]


def _intervals(stored: Stored, series: list[Series]) -> list[Finding]:
    def kind(one: Series) -> str:
        sides = "two-sided intervals" if one.method.side == "both" else f"{one.method.side} bounds"
        return f"{100 * (nominal(one, 'coverage') or 0):.10g}% {sides}"

    levels = grouped(_having(stored, series, "coverage"), kind)
    return [_one_level(stored, title, own) for title, own in levels.items()]


def _having(stored: Stored, series: list[Series], measure: str) -> list[Series]:
    return [one for one in series if measure in stored.numbers[one.labels]]


def _estimators(stored: Stored, series: list[Series]) -> list[Finding]:
    able = _having(stored, series, "mse")
    return _least(stored, able, "Estimators", "mse", "the least mean squared error") if able else []


def _analyses(stored: Stored, series: list[Series]) -> list[Finding]:
    return _estimators(stored, series) + _intervals(stored, series)


def _one_level(stored: Stored, title: str, series: list[Series]) -> Finding:
    sentences, by_method = _holding(stored, series, "coverage", "the nominal level")
    length, wins = length_measure(series[0]), Counter[str]()
    word, sign = "shortest" if length == "mean_length" else "tightest", -1 if length == "mean_lower" else 1
    by_cell = [["cell", "methods that hold the level", f"{word} of them", length]]
    for cell, own in _cells(series).items():
        sizes = {
            one.method.label: sign * stored.numbers[one.labels][length].value
            for one in own
            if standing(stored, one, "coverage") == "holds"
        }
        best = [
            one
            for one in own
            if one.method.label in sizes and math.isclose(sizes[one.method.label], min(sizes.values()), rel_tol=1e-12)
        ]
        wins.update(method_labels(best))
        by_cell.append(
            [cell, _names(list(sizes)), _names(method_labels(best)), _shown(stored, best[0], length) if best else ""]
        )
    if wins:
        sentences.insert(
            1, f"Most often the {word} of those that hold it ({max(wins.values())} cell(s)): {_leaders(wins)}."
        )
    by_method = [[*by_method[0], f"{word} in"], *([*row, str(wins[row[0]])] for row in by_method[1:])]
    return Finding(title, sentences, by_method, by_cell)


def _tests(stored: Stored, series: list[Series]) -> list[Finding]:
    found, series = [], _having(stored, series, "rejection_rate")
    if sizes := [one for one in series if nominal(one, "rejection_rate") is not None]:
        by_cell = [
            [cell, _names([one.method.label for one in own if standing(stored, one, "rejection_rate") == "holds"])]
            for cell, own in _cells(sizes).items()
        ]
        sentences, by_method = _holding(stored, sizes, "rejection_rate", "the nominal size")
        found.append(
            Finding("Size of the tests", sentences, by_method, [["cell", "methods that hold the size"], *by_cell])
        )
    # Power is compared where the null is known to be false, among the methods that are nowhere clearly too liberal.
    liberal = {one.stems["method"] for one in sizes if _is_liberal(stored, one)}
    false = (one for one in series if "null_value" in one.method.options and one.cell.truth is not None)
    powers = [one for one in false if nominal(one, "rejection_rate") is None and one.stems["method"] not in liberal]
    if powers:
        found.extend(_least(stored, powers, "Power of the tests", "rejection_rate", "the greatest power", lambda x: -x))
        found[-1].sentences.extend(
            [f"Left out for rejecting a true null too often: {_names(sorted(liberal))}."] * bool(liberal)
        )
    return found


def _is_liberal(stored: Stored, series: Series) -> bool:
    """By Bradley's (1978) bound of one and a half times the size, and beyond Monte Carlo error."""
    rate = stored.numbers[series.labels]["rejection_rate"].value
    return (
        rate > 1.5 * (nominal(series, "rejection_rate") or 0) and standing(stored, series, "rejection_rate") == "above"
    )


def _least(
    stored: Stored, series: list[Series], title: str, measure: str, what: str, loss: Callable[[float], float] = abs
) -> list[Finding]:
    def value(one: Series) -> float:
        number = loss(stored.numbers[one.labels][measure].value)
        return math.inf if math.isnan(number) or standing(stored, one, measure) == "fails" else number

    by_cell, wins = [["cell", f"has {what}", measure]], Counter[str]()
    for cell, own in _cells(series).items():
        best = [one for one in own if value(one) == min(map(value, own))]
        wins.update(method_labels(best))
        by_cell.append([cell, _names(method_labels(best)), _shown(stored, best[0], measure)])
    sentences = [
        f"Most often with {what}, in {max(wins.values())} of {len(by_cell) - 1} cell(s): {_leaders(wins)}.",
        "A lead may be within Monte Carlo error; bootstudy difference gives the paired standard error.",
    ]
    by_method = [["method", "cells led"], *([label, str(count)] for label, count in wins.most_common())]
    return [Finding(title, sentences, by_method, by_cell)]


def _selections(stored: Stored, series: list[Series]) -> list[Finding]:
    rows = [["cell", "method", "selects most often", "share"]]
    for one in series:
        model = max(one.method.models, key=lambda name: stored.numbers[one.labels][f"selected_{name}"].value)
        rows.append([describe_cell(*one.labels[:3]), one.method.label, model, _shown(stored, one, f"selected_{model}")])
    return [Finding("Model selection", ["The model that each method selects most often:"], rows, [])]
