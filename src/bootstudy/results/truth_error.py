"""How much of each measure's Monte Carlo error comes from a true value that is itself simulated."""

import math
from collections.abc import Mapping
from dataclasses import replace

from bootstudy.methods.measure import Measure
from bootstudy.results.loading import SavedReplications
from bootstudy.results.measures import measure_named
from bootstudy.results.measuring import RunTotals, measure_run

# By name, the change in each measure when the true value is one standard error lower, and when it is one higher.
Moves = dict[str, tuple[float, float]]


def truth_effects(run: SavedReplications, measures: Mapping[str, Measure], totals: RunTotals) -> dict[str, float]:
    """How far each measure would move if the true value were one standard error higher. Empty if that is exact.

    Its size is the root mean square of the moves for one standard error up and one down. So it is not 0 for a measure
    that is flat at the true value, as the MSE of an unbiased estimator is.
    """
    cell = run.series.cell
    if cell.truth is None or not cell.truth_error or not totals.used:
        return {}
    moves = _moves_of_formulas(run, measures, totals, cell.truth, cell.truth_error)
    moves |= _moves_of_outcomes(run, measures, cell.truth_error)
    effects = {}
    for name, (down, up) in moves.items():
        if math.isfinite(down + up):
            effects[name] = math.copysign(math.hypot(down, up) / math.sqrt(2), up - down)
    return effects


def _moves_of_formulas(
    run: SavedReplications, measures: Mapping[str, Measure], totals: RunTotals, truth: float, truth_error: float
) -> Moves:
    """The moves of the measures with the true value in their formula, which are computed again."""
    affected = {name: measure for name, measure in measures.items() if measure.needs_truth}
    if not affected:
        return {}
    lowered = measure_run(_with_truth(run, truth - truth_error), affected)
    raised = measure_run(_with_truth(run, truth + truth_error), affected)
    moves = {}
    for name in affected:
        value = totals.result(name).value
        moves[name] = lowered.result(name).value - value, raised.result(name).value - value
    return moves


def _with_truth(run: SavedReplications, truth: float) -> SavedReplications:
    cell = run.series.cell.model_copy(update={"truth": truth, "truth_error": None})
    return replace(run, series=replace(run.series, cell=cell))


def _moves_of_outcomes(run: SavedReplications, measures: Mapping[str, Measure], truth_error: float) -> Moves:
    """The moves where the method itself was given the true value. The normal approximation to its estimates must do."""
    normal_moves = {}
    for name, measure in measures.items():
        if (move := measure.normal_move(run.series.method)) is not None:
            normal_moves[name] = move
    if not normal_moves or "estimate" not in run.first.successes.columns:
        return {}
    of_estimates = measure_run(run, {name: measure_named(name) for name in ("bias", "empirical_se")})
    sd = of_estimates.result("empirical_se").value
    if not sd > 0:
        return {}
    bias = of_estimates.result("bias").value / sd
    step = truth_error / sd
    return {name: (move(bias, -step), move(bias, step)) for name, move in normal_moves.items()}
