"""Every structure x statistic x scheme x method, in large samples from regular distributions.

Each combination is refused, or warned of, or works: its coverage and size are near nominal, and it detects an effect of
five standard errors. A short run screens them all, and a longer one with other samples decides the doubtful ones.
"""

import re
import traceback
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from combinations import members, methods, options_of
from scipy import stats

import bootstudy
from bootstudy.expressions.formula import Formula
from bootstudy.methods.context import CellContext
from bootstudy.methods.outcomes import Outcomes
from bootstudy.methods.resampling import Fixed

LEVEL, RESAMPLES = 0.9, 199
# How far a coverage or a size may be from nominal at these n, beside its Monte Carlo error.
ALLOWANCE = 0.05
# Notes that stand under every table, and say that a method does not suit the data.
WARNING_NOTES = "as independent|misleads|is inconsistent|is too short|are too few"
# The replications of the short run, for a method whose cost for each is below so much.
SCREENING = [(150, 2e6), (30, 4e6), (6, 2e7)]
SMALLER = Fixed(size=Formula.parse("n^0.65"))

METHODS = methods(level=LEVEL, resamples=RESAMPLES, inner=19)

# A pattern for "structure statistic, kind method scheme: fault", and why such a combination has that fault.
EXCEPTIONS = {
    "interval simulation: coverage": "It takes quantiles of the true sampling distribution, which hold the true value.",
    "sherman_carlstein .*: power": "It is the interval of one resample of m units, and as long as that.",
    "naive .*: (coverage|power)": "By definition it is the standard error of a sample of size m.",
    "sakov .*: 1 - size": "Its roots keep sqrt(m/n) of the observed one, so it is conservative until m/n is tiny.",
    "(bagging|brag1) (subsample|split|block_subsample): coverage": "They keep the statistic's bias at size m.",
    " kurtosis, .*: (coverage|1 - size)": "It is still skewed and biased at these n, and far more so at m < n.",
    " (min|max|shorth), .*: (coverage|1 - size|power)": "No sample is regular for them: they have no normal limit.",
}


def columns(effect, noise):
    return {
        "x": {"name": "normal", "mean": 20},
        "mediator": {"name": "normal", "mean": "0.6x"},
        "e": noise,
        "y": f"20 + {effect}*(1 + 3(x - 20) + mediator - 12) + e",
    }


def table(definitions, **options):
    return {"name": "table", "columns": definitions, "keep": ["x", "mediator", "y"], **options}


def populations(structure, effect):
    """Those of which a statistic gets the first that it accepts. With an `effect` of 0, nothing differs or depends."""
    if structure == "groups":
        normal = [{"name": "normal", "mean": 10 + effect}, {"name": "normal", "mean": 10}]
        binary = [{"name": "bernoulli", "p": 0.3 + effect / 2}, {"name": "bernoulli", "p": 0.3}]
        return [{"name": "groups", "of": laws, "sizes": ["n", "1.5n"]} for laws in (normal, binary)]
    if structure == "clusters":
        shared = {"shock": {"name": "normal", "per": "cluster"}, "common": {"name": "normal", "per": "cluster"}}
        own = columns(effect, {"name": "normal", "mean": "shock"}) | {"x": {"name": "normal", "mean": "20 + common"}}
        return [table(shared | own, clusters=3)]
    if structure == "series":
        own = columns(effect, {"name": "arma", "ar": 0.3}) | {"x": {"name": "arma", "ar": 0.3, "shift": 20}}
        return [table(own)]
    return [table(columns(effect, "normal")), {"name": "uniform", "low": 10, "high": 11}]


SIZES = {"rows": 400, "groups": 200, "clusters": 150, "series": 600}


def statistic_for(structure, name, population):
    definition = members("statistic")[name]
    if structure == "groups":
        return definition | ({"model": "value ~ group"} if "model" in definition else {})
    if population["name"] != "table":
        return definition
    roles = {"column": "y"} if "x" not in options_of("statistic", name) else {"x": "x", "y": "y"}
    return definition | {role: column for role, column in roles.items() if role in options_of("statistic", name)}


class Refused(Exception):
    pass


class Fault(Exception):
    pass


class Subject:
    """A statistic on a population, with its true value and its standard error."""

    def __init__(self, structure, name, effect):
        for population in populations(structure, effect):
            try:
                with warnings.catch_warnings(action="ignore", category=bootstudy.StudyWarning):
                    design = bootstudy.Study(
                        n=SIZES[structure],
                        distributions={"d": population},
                        statistic=statistic_for(structure, name, population),
                        methods={"estimator": "plain"},
                    )._design
                break
            except bootstudy.InputError as refusal:
                reason = refusal.problem.partition(": ")[2]
                if name not in reason and "may be infinite" not in reason:
                    raise
        else:
            raise Refused
        self.cell, self.truth, self._batches = design.cells[0], design.manifest.cells[0].truth, {}
        self.spread = float(np.std(self.batch(1000, seed=0).estimate))

    def batch(self, count, seed):
        """It is kept, so that methods share their replicates as they do in a study."""
        if (count, seed) not in self._batches:
            samples = self.cell.distribution.draw(np.random.default_rng(seed), count, self.cell.n)
            self._batches[count, seed] = self.cell.batch(samples, np.arange(count) + 10**6 * seed)
        return self._batches[count, seed]

    def bind(self, method):
        """The bound method, and whether the user is warned of it."""
        cell, trial = self.cell, self.batch(1, seed=0).source[0]
        context = CellContext(
            cell.statistic, cell.n, cell.population, truth=self.truth, layout=cell.layout, reads=cell.reads, trial=trial
        )
        try:
            bound = method.bind(context)
        except ValueError as refusal:
            if not raised_by_name(refusal):
                raise
            raise Refused from None
        is_noted = any(re.search(WARNING_NOTES, note) for note, prominent in context.notes.assumed.items() if prominent)
        return bound, bool(bound.warning(context) or context.notes.warnings or is_noted)

    def cost(self, method):
        return (
            self.bind(method)[0].cost(CellContext(self.cell.statistic, self.cell.n))
            * self.cell.units.rows
            / self.cell.n
        )

    def _evaluate(self, method, count, seed):
        batch, outcomes = self.batch(count, seed), Outcomes(count)
        # With a population some methods simulate a true distribution too, which takes a second and is not judged.
        batch.population = self.cell.population if method.name == "simulation" else None
        outcomes.evaluate(self.bind(method)[0], batch, np.arange(count))
        if outcomes.raised.any():
            raise Fault(f"raises {outcomes.failure[outcomes.raised][0]}")
        return outcomes, np.array([reason is not None for reason in outcomes.failure])

    def try_out(self, method):
        """It must give a result on some sample."""
        for count in (1, 30):
            outcomes, failed = self._evaluate(method, count, seed=1)
            if not failed.all():
                return
        raise Fault(f"always fails: {outcomes.failure[0]}")

    def outcomes(self, method, count, seed):
        """The columns of its successes. It may fail on a few samples."""
        outcomes, failed = self._evaluate(method, count, seed)
        if failed.sum() > 1 + count / 10:
            raise Fault(f"fails in {failed.sum()} of {count}: {outcomes.failure[failed][0]}")
        return {name: values[~failed] for name, values in outcomes.columns.items()}


def raised_by_name(error):
    """Whether it is a refusal of ours, and not a library's complaint."""
    frame = traceback.extract_tb((error.__cause__ or error).__traceback__)[-1]
    return frame.line.startswith("raise ") and Path(bootstudy.__file__).parent in Path(frame.filename).parents


def rates(method, subject, without_effect, count, seed):
    """By name: events, and the range in which their rate must lie."""
    nominal, detected = (LEVEL - ALLOWANCE, LEVEL + ALLOWANCE), (0.8, 1)
    truth, far = subject.truth, subject.truth - 5 * subject.spread
    given, kind = subject.outcomes(method, count, seed), method.family_name
    if kind == "selection":
        return {}
    if kind == "test":
        if subject.bind(method)[0].null_value is None:  # it tests for no difference, and the subject has a large one
            size, power = without_effect().outcomes(method, count, seed), given
        else:
            size, power = given, subject.outcomes(method.with_options(null_value=far), count, seed)
        return {"1 - size": (size["rejected"] == 0, nominal), "power": (power["rejected"] == 1, detected)}
    estimate, z = given["estimate"], stats.norm.ppf((1 + LEVEL) / 2)
    if kind == "interval":
        lower, upper = given["lower"], given["upper"]
    elif kind == "standard_error":
        lower, upper = estimate - z * given["standard_error"], estimate + z * given["standard_error"]
    elif kind == "sampling_distribution":
        scale = subject.spread if method.name == "studentized" else 1
        lower, upper = estimate - scale * given["q95"], estimate - scale * given["q05"]
    else:  # an estimator may be more precise than the statistic
        lower, upper, nominal = estimate - z * subject.spread, estimate + z * subject.spread, (nominal[0], 1)
    return {"coverage": ((lower <= truth) & (truth <= upper), nominal), "power": (lower > far, detected)}


def misses(label, found, chance):
    """In words, the rates whose distance from their range has less than this chance, unless they are excepted."""
    lines = []
    for name, (events, (low, high)) in found.items():
        hits, count = events.sum(), len(events)
        if min(stats.binom.cdf(hits, count, low), stats.binom.sf(hits - 1, count, high)) < chance:
            lines.append(f"{label}: {name} is {hits / count:.3f} in {count} replications")
    return [line for line in lines if not any(re.search(pattern, line) for pattern in EXCEPTIONS)]


def faults_of(label, method, subject, without_effect):
    """None if it is refused."""
    try:
        is_warned = subject.bind(method)[1]
    except Refused:
        needs_smaller_m = hasattr(method, "m") and method.m != SMALLER
        return faults_of(label, method.with_options(m=SMALLER), subject, without_effect) if needs_smaller_m else None
    try:
        if is_warned:
            subject.try_out(method)
            return []
        cost = subject.cost(method)
        count = next((count for count, most in SCREENING if cost < most), 2)
        if not misses(label, rates(method, subject, without_effect, count, seed=1), chance=0.2):
            return []
        count = next((count for count in (1500, 600, 150, 30) if count * cost < 3e9), 12)
        return misses(label, rates(method, subject, without_effect, count, seed=2), chance=1e-4)
    except Fault as fault:
        return [f"{label}: {fault}"]


def sweep(structure, name):
    """The faults of each combination that is not refused, by its method."""
    try:
        subject = Subject(structure, name, effect=0.6)
    except Refused:
        return {}
    without_effect = cache(lambda: Subject(structure, name, effect=0))
    faults = {}
    for label, method in METHODS.items():
        if (lines := faults_of(f"{structure} {name}, {label}", method, subject, without_effect)) is not None:
            faults[label] = lines
    return faults


@pytest.mark.slow
@pytest.mark.parametrize("name", members("statistic"))
def test_each_combination_is_refused_or_warned_of_or_works(name):
    by_structure = [sweep(structure, name) for structure in SIZES]
    assert sum(map(len, by_structure)) > 100  # few of a statistic's combinations can be refused unnoticed
    assert [line for faults in by_structure for lines in faults.values() for line in lines] == []


@pytest.mark.slow
def test_the_sweep_finds_a_scheme_that_is_too_narrow_without_a_warning(monkeypatch):
    subject, method = Subject("rows", "correlation", effect=0.6), METHODS["interval basic residual"]
    assert faults_of("", method, subject, None) == []
    monkeypatch.setattr(CellContext, "warn", lambda context, sentence: None)
    (fault,) = faults_of("", method, subject, None)
    assert "coverage is" in fault
