"""How many replications each series should have."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bootstudy.methods.measure import Formula, Measure
from bootstudy.results.loading import PART, SavedReplications, load
from bootstudy.results.measures import measures_in
from bootstudy.results.measuring import added, measure_run, tally
from bootstudy.results.storage.manifest import MethodInCell, Stopping
from bootstudy.results.storage.store import Labels, Store
from bootstudy.results.tally import NOTHING, Result, Tally


def checkpoints(rule: Stopping, maximum: int) -> Iterator[int]:
    """The counts at which a rule is checked: its minimum, about a tenth more each time in hundreds, and the maximum."""
    count = rule.min
    while count < maximum:
        yield count
        count = math.ceil(count * 11 / 1000) * 100
    yield maximum


@dataclass
class _Progress:
    """How far a series has come under its stopping rule."""

    count: int = 0  # earlier checkpoints are known to fall short
    settled: bool = False
    read: int = 0  # the replications that the tally covers: whole groups
    tally: Tally | None = None


class Counts:
    """Under a stopping rule a series runs to the first checkpoint that its outcomes do not rule out.

    That depends on the outcomes alone, never on the workers. As the store grows, only the new ones are read.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self._progress: dict[Labels, _Progress] = defaultdict(_Progress)

    def wanted(self, series: MethodInCell) -> int:
        """The number of replications that the series should have, as far as its saved outcomes can tell."""
        rule = series.method.stopping
        maximum = series.method.replications
        if rule is None:
            return maximum
        progress = self._progress[series.labels]
        gaps = self.store.missing(series.cell.key, series.key, maximum)
        saved = gaps[0][0] if gaps else maximum
        measure = measures_in(series, [rule.measure]).get(rule.measure)
        if measure and measure.needs_truth and series.cell.term is not None and not series.cell.has_truth:
            measure = None  # an estimand without a true value never gets it
        for count in checkpoints(rule, maximum):
            if progress.settled:
                break
            if count < progress.count:
                continue
            progress.count = count
            if count > saved:
                break
            if count == maximum or measure is None:
                progress.settled = True
            else:
                progress.settled = self._is_precise(series, measure, progress, rule.target_mcse)
        return progress.count

    def _is_precise(self, series: MethodInCell, measure: Measure, progress: _Progress, target: float) -> bool:
        value, mcse, used = self._result_so_far(series, measure, progress)
        if not used:
            return True  # more of the same would not help
        if not measure.is_proportion:
            return mcse <= target
        # Two successes and two failures more, so that no early run gives an SE of 0.
        share = (value * used + 2) / (used + 4)
        binomial_se = math.sqrt(share * (1 - share) / used)
        if series.shared_by > 1:  # replications that share resamples are dependent
            return max(binomial_se, mcse) <= target
        return binomial_se <= target

    def _result_so_far(self, series: MethodInCell, measure: Measure, progress: _Progress) -> Result:
        """The measure of the replications up to the present checkpoint."""
        if (formula := measure.incremental_formula()) is not None:
            return self._extend_tally(series, measure, formula, progress)
        run = SavedReplications(self.store, series, progress.count)
        if not run.first.successes.has_columns(measure.needs):
            return NOTHING
        return measure_run(run, {measure.name: measure}).result(measure.name)

    def _extend_tally(self, series: MethodInCell, measure: Measure, formula: Formula, progress: _Progress) -> Result:
        """Add the new whole groups to the tally. A last, incomplete group enters the result but is not kept."""

        def tally_up_to(stop: int) -> Tally | None:
            successes = load(self.store, series, progress.read, stop).successes
            if not successes.has_columns(measure.needs):
                return progress.tally
            later = tally(formula, measure.among(successes), series.shared_by, like=progress.tally)
            return added(progress.tally, later)

        in_whole_groups = progress.count - progress.count % series.shared_by
        while progress.read < in_whole_groups:
            stop = min(progress.read + PART, in_whole_groups)
            progress.tally = tally_up_to(stop)
            progress.read = stop
        sums = tally_up_to(progress.count) if progress.read < progress.count else progress.tally
        return sums.result if sums else NOTHING
