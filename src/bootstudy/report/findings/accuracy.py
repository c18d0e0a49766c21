"""How near a coverage or a size comes to its nominal value."""

from dataclasses import dataclass

from bootstudy.components.text import listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.contest import Contest
from bootstudy.report.findings.uncertainty import is_clearly_positive, shown
from bootstudy.report.inference.dimensions import Dimensions
from bootstudy.report.inference.nominal import bradley_band, is_accurate, is_near, nominal
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

Columns = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Accuracy:
    """The ranking is over the cells that the methods share. Each method's verdicts are over all its own."""

    contest: Contest
    measure: str
    what: str
    target: float
    cell: str  # what a cell is called

    @classmethod
    def of(cls, stored: Stored, series: list[MethodInCell], measure: str, by: Dimensions) -> "Accuracy":
        target, words = (
            nominal(series[0], measure) or 0,
            ("coverage", "cell") if measure == "coverage" else ("size", "null cell"),
        )
        return cls(Contest.of_distance(stored, series, measure, target, by), measure, words[0], target, words[1])

    @property
    def _judged(self) -> list[MethodInCell]:
        return [one for own in self.contest.entries.values() for one in own.values()]

    @property
    def _is_single(self) -> bool:
        return len({cell for own in self.contest.tried.values() for cell in own}) == 1

    def _holds(self, series: MethodInCell) -> bool:
        return is_accurate(self.contest.stored, series, self.measure)

    def _held(self) -> dict[str, tuple[int, int]]:
        """By method, the best first: in how many cells it is accurate, and how many it has."""
        contest = self.contest
        names = dict.fromkeys([*contest.ranks, *contest.tried])
        return {m: (sum(map(self._holds, contest.entries[m].values())), len(contest.tried[m])) for m in names}

    def ranking(self) -> list[str]:
        contest, what = self.contest, self.what
        if len(contest.methods) < 2:
            return wording.spans(contest, what) + contest.caveats(what)
        worst, first = {name: contest.worst(name) for name in contest.methods}, contest.tiers[0][0]

        def told(name: str) -> str:
            if self._is_single:
                return f"at {contest.shown(contest.series(name)[0])}"
            return f"with a mean absolute error of {shown(contest.means[name])} and a worst of {shown(worst[name])}"

        found = wording.leaders(contest, f"The {what} was nearest the nominal {self.target:.10g} for", told)
        # A method that is not judged in the leader's hardest cell would win by its absence.
        rivals = [name for name in worst if contest.entries[name].keys() >= contest.entries[first].keys()]
        safest = min(rivals, key=lambda name: worst[name][0])
        if is_clearly_positive(worst[first] - worst[safest] - 4 * contest.handicap(first, safest)):
            found.append(f"The worst error was least for {safest}, at {shown(worst[safest])}.")
        furthest = max(self._judged, key=lambda one: abs(contest.row(one).value - self.target))
        if not self._holds(furthest) and (not self._is_single or len(contest.tiers) > 2):
            name, where = (
                contest.dimensions.method(furthest),
                f", for {contest.where(furthest)}" * (not self._is_single),
            )
            found.append(f"The poorest {what} of all was that of {name}{where}: {contest.shown(furthest)}.")
        counts = [contest.row(one).replications for one in self._judged]
        noisy = "Fewer replications give a larger error by chance alone, and the ties allow for that."
        return found + [noisy] * (max(counts) > 2 * min(counts)) + contest.caveats(what)

    def verdicts(self) -> list[str]:
        if not (judged := self._judged):
            return []
        low, high = bradley_band(judged[0], self.measure) or (0, 1)
        band = f"Bradley's (1978) liberal band of {low:g} to {high:g}"
        rule = f"We call a method accurate where its {self.what} is in {band}."
        close = sum(is_near(row, low) or is_near(row, high) for row in map(self.contest.row, judged))
        which = f"In {close:,} of the {len(judged):,} cases the" if close < len(judged) else "In every case the"
        doubt = (
            f"{which if len(judged) > 1 else 'The'} {self.what} is within Monte Carlo error of an edge of that band."
        )
        return [rule, self._who_is_accurate(), *[doubt] * bool(close)]

    def _who_is_accurate(self) -> str:
        held = self._held()
        most, count = max(held.values(), key=lambda pair: pair[0] / pair[1])
        best = [name for name, (own, of) in held.items() if own * count == most * of]
        others, verb = [name for name in held if name not in best], "were" if len(best) > 1 else "was"
        always, never = (f" in {word} {self.cell}" * (not self._is_single) for word in ("every", "any"))
        if len(held) == 1:
            how = f" in {most:,} of the {count:,} {self.cell}s" if 0 < most < count else always if most else never
            who = "This one was" if self.contest.dimensions.has_one_method else f"We found that {best[0]} was"
            return f"{who} {'' if most else 'not '}accurate{how}."
        if not most:
            return f"No method was accurate{never}."
        if most < count:
            who = f"{listed(best)} {verb}" if others else "each was"
            return f"No method was accurate{always}; {who} so in {most:,} of {count:,}."
        if len(others) < len(best):
            return f"Every method{f' but {listed(others)}' * bool(others)} was accurate{always}."
        return f"Only {listed(best)} {verb} accurate{always}."

    def factors(self) -> list[str]:
        return wording.factors_that_matter(self.contest, f"error in {self.what}")

    def columns(self) -> Columns:
        contest, held = self.contest, self._held()
        if self._is_single:
            values = {name: contest.shown(one) for name, own in contest.entries.items() for one in own.values()}
            return {self.what: values, "accurate": {name: "yes" if own else "no" for name, (own, _) in held.items()}}
        return {
            "mean error": {name: shown(mean) for name, mean in contest.means.items()},
            "worst error": {name: shown(contest.worst(name)) for name, own in contest.entries.items() if own},
            "accurate in": {name: f"{own:,} of {count:,}" for name, (own, count) in held.items()},
        }
