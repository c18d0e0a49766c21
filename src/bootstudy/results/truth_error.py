"""How much of each measure's Monte Carlo error comes from a true value that is itself simulated."""

import math
from collections.abc import Mapping
from dataclasses import replace

from bootstudy.methods.measure import Measure
from bootstudy.results.loading import Run
from bootstudy.results.measures import measure_named
from bootstudy.results.measuring import Measured, measured


def truth_effects(run: Run, measures: Mapping[str, Measure], whole: Measured) -> dict[str, float]:
    """How far each measure would move if the true value were one standard error higher. Empty if that is exact.

    Its size is the root mean square of the moves for one standard error up and one down. So it is not 0 for a measure
    that is flat at the true value, as the MSE of an unbiased estimator is.
    """
    cell = run.series.cell
    if cell.truth is None or not cell.truth_error or not whole.used:
        return {}
    moves = _moves_of_formulas(run, measures, whole, cell.truth, cell.truth_error)
    moves |= _moves_of_outcomes(run, measures, cell.truth_error)
    effects = {}
    for name, (down, up) in moves.items():
        if math.isfinite(down + up):
            effects[name] = math.copysign(math.hypot(down, up) / math.sqrt(2), up - down)
    return effects


def _moves_of_formulas(
    run: Run, measures: Mapping[str, Measure], whole: Measured, truth: float, truth_error: float
) -> dict[str, tuple[float, float]]:
    """A measure with the true value in its formula is computed again."""
    cell, using = run.series.cell, {name: measure for name, measure in measures.items() if measure.needs_truth}
    if not using:
        return {}
    moved = []
    for step in (-truth_error, truth_error):
        other = cell.model_copy(update={"truth": truth + step, "truth_error": None})
        moved.append(measured(replace(run, series=replace(run.series, cell=other)), using))
    values = {name: [tallies.result(name).value for tallies in (whole, *moved)] for name in using}
    return {name: (lower - value, higher - value) for name, (value, lower, higher) in values.items()}


def _moves_of_outcomes(run: Run, measures: Mapping[str, Measure], truth_error: float) -> dict[str, tuple[float, float]]:
    """Where the method itself was given the true value, the normal approximation to its estimates must do."""
    method = run.series.method
    using = {name: measure for name, measure in measures.items() if measure.has_truth_in_outcomes(method)}
    if not using or "estimate" not in run.first.successes.columns:
        return {}
    of_estimates = measured(run, {name: measure_named(name) for name in ("bias", "empirical_se")})
    bias, spread = of_estimates.result("bias").value, of_estimates.result("empirical_se").value
    if not spread > 0:
        return {}
    step = truth_error / spread
    return {
        name: (measure.normal_move(method, bias / spread, -step), measure.normal_move(method, bias / spread, step))
        for name, measure in using.items()
    }
