"""Intervals and tests: first their accuracy, then the length or the power of the accurate ones."""

from dataclasses import replace

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.accuracy import Accuracy, Columns
from bootstudy.report.findings.contest import Contest, Finding, logarithm
from bootstudy.report.findings.uncertainty import Drawn, shown
from bootstudy.report.inference.dimensions import Dimensions, grouped
from bootstudy.report.inference.hypotheses import RATE, Hypotheses, direction, is_size
from bootstudy.report.inference.nominal import is_accurate, length_measure
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored


def of_intervals(stored: Stored, series: list[MethodInCell], subject: str) -> Finding:
    """The series have one level and one side."""
    method, dimensions = series[0].method, Dimensions(series)
    noun, level = "interval" if method.side == "both" else f"{method.side} bound", f"{100 * method.level:.10g}%"
    accuracy = Accuracy.of(stored, series, "coverage", dimensions)
    contest, verdicts, columns = accuracy.contest, accuracy.verdicts(), accuracy.columns()

    def reach(drawn: Drawn, one: MethodInCell) -> Drawn:
        """A bound is the tighter, the nearer it lies to the true value."""
        beyond = drawn - (one.cell.truth or 0)
        return logarithm({"both": drawn, "upper": beyond, "lower": -beyond}[method.side])

    if len(contest.entries) > 1 and (accurate := [one for one in series if is_accurate(stored, one, "coverage")]):
        lengths = Contest.of(stored, series, length_measure(series[0]), reach, by=dimensions)
        if fair := lengths.among(lambda one: is_accurate(stored, one, "coverage"), list(contest.ranks)):
            verdicts += _lengths(fair, contest, method.side == "both")
            heading = "extra length (%)" if method.side == "both" else "extra distance (%)"
            columns[heading] = {name: shown(wording.excess(fair, name)) for name in fair.methods}
        if endless := grouped((one for one in accurate if np.isinf(lengths.row(one).value)), dimensions.method):
            verdicts.append(
                f"Some intervals of {listed(list(endless))} were infinite, so their length is not compared."
            )
    opening = wording.opening(contest, noun, f"{subject} at the {level} level".strip())
    paragraphs = [[opening, *accuracy.ranking()], verdicts, accuracy.factors()]
    return contest.finding(f"{level} {noun}s {subject}".strip(), paragraphs, columns)


def of_tests(stored: Stored, series: list[MethodInCell], subject: str) -> Finding | None:
    """The series have one size and one direction. None if nothing is known of their null hypotheses."""
    method, known = series[0].method, Hypotheses(stored, series)
    noun = "test" if method.side == "both" else f"{direction(series[0])}-sided test"
    rest = f"{subject} at the {100 - 100 * method.level:.10g}% level".strip()
    accuracy = Accuracy.of(stored, known.sizes, RATE, known.dimensions) if known.sizes else None
    sizes = accuracy.contest if accuracy else None
    powers = Contest.of(stored, known.powers, RATE, wording.gain, by=known.dimensions) if known.powers else None
    if (first := sizes or powers) is None:
        return None
    paragraphs, columns = [[wording.opening(replace(first, everything=series), noun, rest)]], Columns()
    if accuracy:
        verdicts, columns = accuracy.verdicts(), accuracy.columns()
        by_method = grouped(series, known.dimensions.method)
        if unknown := listed([name for name, own in by_method.items() if not any(map(is_size, own))]):
            verdicts.append(f"We give no size for {unknown}, whose null hypothesis is not known to hold in any cell.")
        paragraphs = [paragraphs[0] + accuracy.ranking(), verdicts + accuracy.factors()]
    if powers:
        paragraphs.append(_powers(powers, known, sizes) + powers.caveats("power"))
        means = {"mean power" if len(powers.cells) > 1 else "power": {m: shown(-x) for m, x in powers.means.items()}}
        if sizes and "size" not in columns:
            means = {"mean size": {name: shown(_mean(sizes, sizes.series(name))) for name in sizes.methods}} | means
        elif sizes:  # it stands beside the power
            means = {"size": columns.pop("size")} | means
        columns |= means
    return first.finding(f"{noun.capitalize()}s {rest}", paragraphs, columns)


def _mean(contest: Contest, series: list[MethodInCell]) -> Drawn:
    return np.asarray(np.mean([contest.draws[one] for one in series], axis=0))


def _where_accurate(fair: Contest, whole: Contest, cell: str) -> str:
    if len(fair.cells) == len({cell for own in whole.tried.values() for cell in own}):
        return "Among the accurate methods"
    who = f"all {len(fair.methods)} methods" if 2 < len(fair.methods) == len(whole.tried) else listed(fair.methods)
    return f"In the {counted(len(fair.cells), cell).removeprefix('1 ')} where {who} were accurate"


def _lengths(fair: Contest, whole: Contest, is_two_sided: bool) -> list[str]:
    best, worse = ("shortest intervals", "longer") if is_two_sided else ("tightest bounds", "further from the truth")
    (first, *tied), *rest = fair.tiers
    found = [
        f"{_where_accurate(fair, whole, 'cell')}, {first} gave the {best}"
        + f", tied with {listed(tied)}" * bool(tied)
        + "."
    ]
    if others := sorted((name for tier in rest for name in tier), key=lambda name: fair.means[name][0]):
        least, most = (wording.percent(wording.excess(fair, name)) for name in (others[0], others[-1]))
        text = f"Those of {others[0]} were {least} {worse}"
        if len(others) > 1:
            text = f"The others were from {least} {worse}, for {others[0]}, to {most}, for {others[-1]}"
        found.append(text + ", in geometric mean over the cells" * (len(fair.cells) > 1) + ".")
    doubt = "In some cells the length has an infinite variance, so another seed may give another order."
    return found + [doubt] * any(fair.row(one).infinite_variance for name in fair.methods for one in fair.series(name))


def _powers(powers: Contest, known: Hypotheses, sizes: Contest | None) -> list[str]:
    def holds_its_size(power: MethodInCell) -> bool:
        nulls = known.nulls_of(power)
        return bool(nulls) and all(is_accurate(powers.stored, null, RATE) for null in nulls)

    def told(fair: Contest, name: str) -> str:
        nulls = list({null.labels: null for one in fair.series(name) for null in known.nulls_of(one)}.values())
        text = f"at {shown(-fair.means[name])}" + " on average" * (len(fair.cells) > 1)
        return f"{text} with a size of {shown(_mean(sizes, nulls))}" if sizes and nulls else text

    is_matched, base, among = any(map(known.nulls_of, known.powers)), powers, "the methods"
    if len(powers.methods) < 2:
        found = wording.spans(powers, "power")
    elif not (is_matched and sizes):
        found = wording.leaders(powers, "The power was greatest for", lambda name: told(powers, name))
    elif fair := powers.among(holds_its_size, list(sizes.ranks)):
        lead = f"{_where_accurate(fair, powers, 'non-null cell')}, the power was greatest for"
        found = wording.leaders(fair, lead, lambda name: told(fair, name))
        if len(fair.cells) == len(powers.cells):
            base, among = fair, "these methods"
        else:
            among = "all the methods and cells"
            found += _without_a_size(powers, fair, known)
    else:
        found, among = (
            ["In no non-null cell are two tests known to hold their size, so the powers are not ranked."],
            "all of them",
        )
    unknown = "No cell with a true null matches these, so a high power may come from too large a size."
    found += [unknown] * (not is_matched) + _own_hypotheses(powers)
    return found + wording.factors_that_matter(base, "power", wording.negated, among)


def _without_a_size(powers: Contest, fair: Contest, known: Hypotheses) -> list[str]:
    """The cells that a ranking of powers leaves out although no test was found inaccurate there."""
    unmatched = []
    for cell in powers.cells:
        tests = [powers.entries[name][cell] for name in fair.methods if cell in powers.entries[name]]
        if cell not in fair.cells and not all(map(known.nulls_of, tests)):
            unmatched.append(powers.where(tests[0]))
    if not unmatched:
        return []
    return [f"That leaves out {listed(unmatched, 4)}, where no null cell gives the size."]


def _own_hypotheses(powers: Contest) -> list[str]:
    """A test of SciPy may be of spreads or of whole distributions, whatever the study's statistic is."""
    methods = {name: powers.series(name)[0].method for name in powers.methods}
    own = [name for name, one in methods.items() if "function_name" in one.definition and not one.tests_truth]
    if not own or len({one.definition["name"] for one in methods.values()}) < 2:
        return []
    whose = "have null hypotheses of their own" if len(own) > 1 else "has a null hypothesis of its own"
    return [f"Since {listed(own)} {whose}, these powers may answer different questions."]
