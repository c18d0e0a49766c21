"""How near a coverage or a size comes to its nominal value."""

from dataclasses import dataclass
from typing import NamedTuple

from bootstudy.components.text import listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.contest import Columns, Contest
from bootstudy.report.findings.effects import factors_that_matter
from bootstudy.report.findings.uncertainty import format_drawn, is_clearly_positive
from bootstudy.report.inference.dimensions import Dimensions
from bootstudy.report.inference.nominal import bradley_band, is_accurate, is_near, nominal
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults


class _CellCounts(NamedTuple):
    """In how many cells a method is accurate, and in how many it was tried."""

    accurate: int
    tried: int


@dataclass(frozen=True)
class Accuracy:
    """The sentences and the columns on a coverage or a size.

    The ranking is over the cells that the methods share. A method's verdict is over all its own cells.
    """

    contest: Contest
    measure: str
    target: float
    quantity: str  # the measure in words
    cell_noun: str  # what a cell is called

    @classmethod
    def of(cls, stored: SavedResults, series: list[MethodInCell], measure: str, dimensions: Dimensions) -> "Accuracy":
        """The accuracy of series that have one nominal value."""
        target = nominal(series[0], measure) or 0
        contest = Contest.of_distance(stored, series, measure, target, dimensions)
        if measure == "coverage":
            return cls(contest, measure, target, quantity="coverage", cell_noun="cell")
        return cls(contest, measure, target, quantity="size", cell_noun="null cell")

    @property
    def _has_one_cell(self) -> bool:
        return self.contest.n_tried_cells == 1

    def _is_accurate(self, series: MethodInCell) -> bool:
        return is_accurate(self.contest.stored, series, self.measure)

    def _cell_counts(self) -> dict[str, _CellCounts]:
        """The counts of each method, the best first."""
        contest = self.contest
        counts = {}
        for method in dict.fromkeys([*contest.ranks, *contest.tried]):
            accurate = sum(self._is_accurate(member) for member in contest.judged[method].values())
            counts[method] = _CellCounts(accurate, tried=len(contest.tried[method]))
        return counts

    def ranking(self) -> list[str]:
        """Sentences on which methods came nearest the nominal value, and which fell furthest from it."""
        contest, quantity = self.contest, self.quantity
        if len(contest.methods) < 2:
            return wording.ranges(contest, quantity) + contest.caveats(quantity)
        start = f"The {quantity} was nearest the nominal {self.target:.10g} for"
        sentences = wording.leaders(contest, start, self._describe_score) + self._safest_method() + self._poorest_case()
        replications = [contest.row(member).replications for member in contest.judged_series]
        if max(replications) > 2 * min(replications):
            sentences.append("Fewer replications give a larger error by chance alone, and the ties allow for that.")
        return sentences + contest.caveats(quantity)

    def _describe_score(self, method: str) -> str:
        contest = self.contest
        if self._has_one_cell:
            return f"at {contest.describe_value(contest.series(method)[0])}"
        mean, worst = format_drawn(contest.means[method]), format_drawn(contest.worst(method))
        return f"with a mean absolute error of {mean} and a worst of {worst}"

    def _safest_method(self) -> list[str]:
        """A sentence on the method whose worst error is least, if that is clearly less than the leader's."""
        contest = self.contest
        leader = contest.tiers[0][0]
        # A method that is not judged in the leader's hardest cell would win by its absence.
        leaders_cells = contest.judged[leader].keys()
        rivals = [method for method in contest.methods if contest.judged[method].keys() >= leaders_cells]
        worst = {method: contest.worst(method) for method in rivals}
        safest = min(rivals, key=lambda method: worst[method][0])
        if not is_clearly_positive(worst[leader] - worst[safest] - 4 * contest.handicap(leader, safest)):
            return []
        return [f"The worst error was least for {safest}, at {format_drawn(worst[safest])}."]

    def _poorest_case(self) -> list[str]:
        """A sentence on the value that is furthest from nominal, if it is inaccurate and has not been given already."""
        contest = self.contest
        furthest = max(contest.judged_series, key=lambda member: abs(contest.row(member).value - self.target))
        if self._is_accurate(furthest) or (self._has_one_cell and len(contest.tiers) <= 2):
            return []
        case = contest.dimensions.method(furthest)
        if not self._has_one_cell:
            case += f", for {contest.describe_cell(furthest)}"
        return [f"The poorest {self.quantity} of all was that of {case}: {contest.describe_value(furthest)}."]

    def verdicts(self) -> list[str]:
        """Sentences on which methods are accurate by Bradley's criterion, and on how close the calls are."""
        series = self.contest.judged_series
        if not series:
            return []
        low, high = bradley_band(series[0], self.measure) or (0, 1)
        band = f"Bradley's (1978) liberal band of {low:g} to {high:g}"
        sentences = [f"We call a method accurate where its {self.quantity} is in {band}.", self._accurate_methods()]

        n_close = sum(is_near(row, low) or is_near(row, high) for row in map(self.contest.row, series))
        if n_close:
            if len(series) == 1:
                start = "The"
            elif n_close == len(series):
                start = "In every case the"
            else:
                start = f"In {n_close:,} of the {len(series):,} cases the"
            sentences.append(f"{start} {self.quantity} is within Monte Carlo error of an edge of that band.")
        return sentences

    def _accurate_methods(self) -> str:
        """The sentence on which methods were accurate in every cell, or else in the largest share of their cells."""
        counts = self._cell_counts()
        top = max(counts.values(), key=lambda count: count.accurate / count.tried)
        best = [method for method, count in counts.items() if count.accurate * top.tried == top.accurate * count.tried]
        others = [method for method in counts if method not in best]
        verb = "were" if len(best) > 1 else "was"
        everywhere = "" if self._has_one_cell else f" in every {self.cell_noun}"
        anywhere = "" if self._has_one_cell else f" in any {self.cell_noun}"

        if len(counts) == 1:
            start = "This one was" if self.contest.dimensions.has_one_method else f"We found that {best[0]} was"
            if not top.accurate:
                return f"{start} not accurate{anywhere}."
            if top.accurate < top.tried:
                return f"{start} accurate in {top.accurate:,} of the {top.tried:,} {self.cell_noun}s."
            return f"{start} accurate{everywhere}."

        if not top.accurate:
            return f"No method was accurate{anywhere}."
        if top.accurate < top.tried:
            subject = f"{listed(best)} {verb}" if others else "each was"
            return f"No method was accurate{everywhere}; {subject} so in {top.accurate:,} of {top.tried:,}."
        if not others:
            return f"Every method was accurate{everywhere}."
        if len(others) < len(best):
            return f"Every method but {listed(others)} was accurate{everywhere}."
        return f"Only {listed(best)} {verb} accurate{everywhere}."

    def factors(self) -> list[str]:
        """Sentences on the factors that the error depends on."""
        return factors_that_matter(self.contest, f"error in {self.quantity}")

    def columns(self) -> Columns:
        """The columns of the ranking: the value itself if there is one cell, and else the mean and the worst error."""
        contest = self.contest
        counts = self._cell_counts()
        if self._has_one_cell:
            values = {
                contest.dimensions.method(member): contest.describe_value(member) for member in contest.judged_series
            }
            verdicts = {method: "yes" if count.accurate else "no" for method, count in counts.items()}
            return {self.quantity: values, "accurate": verdicts}
        judged = [method for method, by_cell in contest.judged.items() if by_cell]
        return {
            "mean error": {method: format_drawn(mean) for method, mean in contest.means.items()},
            "worst error": {method: format_drawn(contest.worst(method)) for method in judged},
            "accurate in": {method: f"{count.accurate:,} of {count.tried:,}" for method, count in counts.items()},
        }
