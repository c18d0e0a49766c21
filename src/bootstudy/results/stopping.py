"""How many replications each series should have."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bootstudy.methods.measure import Measure, OfWholeRun
from bootstudy.results.loading import PART, Run, load
from bootstudy.results.measures import measures_of
from bootstudy.results.measuring import added, measured, tally
from bootstudy.results.storage.manifest import MethodInCell, Stopping
from bootstudy.results.storage.store import Labels, Store
from bootstudy.results.tally import NOTHING, Result, Tally


def checkpoints(rule: Stopping, most: int) -> Iterator[int]:
    """The minimum, then about a tenth more each time in whole hundreds, and at last the maximum."""
    count = rule.min
    while count < most:
        yield count
        count = math.ceil(count * 11 / 1000) * 100
    yield most


@dataclass
class _Progress:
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
        rule, most = series.method.stopping, series.method.replications
        if rule is None:
            return most
        progress = self._progress[series.labels]
        gaps = self.store.missing(series.cell.key, series.key, most)
        stored, measure = gaps[0][0] if gaps else most, measures_of(series.method, [rule.measure]).get(rule.measure)
        for count in checkpoints(rule, most):
            if count >= progress.count and not progress.settled:
                progress.count = count
                if count > stored:
                    break
                progress.settled = (
                    count == most or not measure or self._is_precise(series, measure, progress, rule.target_mcse)
                )
        return progress.count

    def _is_precise(self, series: MethodInCell, measure: Measure, progress: _Progress, target: float) -> bool:
        value, mcse, used = self._so_far(series, measure, progress)
        if not used:
            return True  # more of the same would not help
        if measure.is_proportion:  # two successes and two failures more, so that no early run gives an SE of 0
            share = (value * used + 2) / (used + 4)
            return max(math.sqrt(share * (1 - share) / used), mcse * (series.shared_by > 1)) <= target
        return mcse <= target

    def _so_far(self, series: MethodInCell, measure: Measure, progress: _Progress) -> Result:
        if isinstance(measure, OfWholeRun):
            run = Run(self.store, series, progress.count)
            has_columns = run.first.successes.columns.keys() >= set(measure.needs)
            return measured(run, {"": measure}).result("") if has_columns else NOTHING

        def with_more(stop: int) -> Tally | None:
            own = load(self.store, series, progress.read, stop).successes
            if not own.columns.keys() >= set(measure.needs):
                return progress.tally
            return added(progress.tally, tally(measure.estimate, measure.among(own), series.shared_by, progress.tally))

        while progress.read < (stop := min(progress.read + PART, progress.count - progress.count % series.shared_by)):
            progress.tally, progress.read = with_more(stop), stop
        found = with_more(progress.count) if progress.read < progress.count else progress.tally
        return found.result if found else NOTHING
