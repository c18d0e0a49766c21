"""Refusing, before any work, an estimand that no method gives and a measure that no method has."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from bootstudy.errors import Location, SpecError, StudyWarning, comma_list, unknown
from bootstudy.expressions.syntax import REDUCTIONS
from bootstudy.methods.analyses.reading import NO_TERMS
from bootstudy.methods.columns import OTHERS, T_DF, TRUTH
from bootstudy.methods.measure import Measure
from bootstudy.results.measures.own.reading import names_in_measure, own_measure, stored_column
from bootstudy.results.storage.manifest import Manifest, MethodInCell
from bootstudy.spec.cell import Cell
from bootstudy.spec.grid.estimands import RETURNED
from bootstudy.spec.grid.previews import Preview, Previews, previews_of
from bootstudy.spec.outputs.measures import reduced_constants
from bootstudy.spelling import intended


@dataclass(frozen=True)
class Places:
    """Where the spec has each estimand, each measure and each method, by name or label."""

    estimands: Mapping[str, Location]
    measures: Mapping[str, Location]
    methods: Mapping[str, Location]


class Expectations:
    """What a study expects of its methods. Of an analysis, only trials can show whether it is met."""

    def __init__(self, manifest: Manifest, places: Places, terms_of_models: Mapping[str, Iterable[str]]) -> None:
        """`terms_of_models` has, by the label of a method, the terms of a model in which it found no estimand's."""
        self._manifest = manifest
        self._places = places
        self._terms_of_models = terms_of_models
        self._series = list(manifest.series())
        self._by_estimand: dict[str, list[MethodInCell]] = {name: [] for name in places.estimands}
        self._by_method: dict[str, list[MethodInCell]] = defaultdict(list)
        self._by_measure = {name: self._series_with_measure(name) for name in manifest.measures}
        # The factors, or n, that some measure reduces. No analysis may return a number of such a name.
        self._reduced_constants = {
            constant: name
            for name, text in manifest.measures.items()
            for constant in reduced_constants(text, manifest.factors)
        }
        for series in self._series:
            if series.cell.term is not None:
                self._by_estimand[series.stems["statistic"]].append(series)
            has_more_to_return = series.cell.term is not None or series.cell.truth_by_sample == RETURNED
            if series.method.kind == "analysis" and has_more_to_return:
                self._by_method[series.method.label].append(series)

    def check(self, cells: list[Cell]) -> None:
        """Try the analyses of these joined cells as far as that is needed, and refuse what is not met."""
        previews = previews_of(cells, self._still_open)
        for label, series in self._by_method.items():
            self._check_analysis(label, [previews[member.key] for member in series])
        for name, series in self._by_estimand.items():
            if not _any_gives(series, previews):
                self._refuse_estimand(name, series, previews)
        self._check_constants(previews)
        for name, needs in self._by_measure.items():
            if not _any_has(needs, previews):
                self._refuse_measure(name, [series for series, _ in needs], previews)
        for label, terms in self._terms_of_models.items():
            if not any(series.method.label == label for series in self._series):
                _warn_of_idle_method(label, terms)

    def _still_open(self, previews: Previews) -> set[str]:
        """The keys of the series on which more trials could settle something."""
        waiting = []
        for series in (*self._by_estimand.values(), *self._by_method.values()):
            if not _any_gives(series, previews):
                waiting += series
        for needs in self._by_measure.values():
            if not _any_has(needs, previews):
                waiting += [series for series, _ in needs]
        if self._reduced_constants:
            analyses = [series for series in self._series if series.key in previews]
            answered = {series.method.label for series in analyses if previews[series.key].has_answered}
            waiting += [series for series in analyses if series.method.label not in answered]
        return {series.key for series in waiting}

    # Estimands.

    def _check_analysis(self, label: str, previews: list[Preview]) -> None:
        """Refuse an analysis whose results all have the wrong form, and warn of one that gives no estimand."""
        if any(preview.successes for preview in previews):
            return
        failures = {reason for preview in previews for reason in preview.failures}
        at = self._places.methods[label]
        if any(reason.endswith(NO_TERMS) for reason in failures):
            advice = "return a row for each term, or say which one it estimates with `estimand`"
            raise SpecError(at, f"{label}: {NO_TERMS}; {advice}")
        if f"`{TRUTH}` is missing" in failures:
            raise SpecError(at, f"the true value is `returned`, but {label} returned no `truth` in its trials")
        if terms := [term for preview in previews for term in preview.other_terms]:
            _warn_of_idle_method(label, terms)

    def _refuse_estimand(self, name: str, series: list[MethodInCell], previews: Previews) -> None:
        """Refuse an estimand that no method was seen to give, unless the trials were too few to tell."""
        tried = [previews[member.key] for member in series]
        terms = [term for preview in tried for term in preview.other_terms]
        cells = [cell for cell in self._manifest.cells if cell.stems and cell.stems[0] == name]
        for label in dict.fromkeys(label for cell in cells for label in cell.not_given_by):
            terms += self._terms_of_models[label]
        terms = list(dict.fromkeys(terms))
        if not terms and series:
            return  # every call failed, which `check` and the run report in their own ways
        if not terms:
            raise SpecError(self._places.estimands[name], f"no method is asked for {name}; name it in an `estimand`")

        term = str(cells[0].term)
        problem = f"no method gives the term {term}; the terms that were returned are {comma_list(terms, 40)}"
        if suggestion := intended(term, terms):
            problem += f". Did you mean {suggestion!r}?"
        else:
            problem += ". Rename the estimand, or give it one of them as its `term`"
        if not all(preview.has_answered for preview in tried):
            warnings.warn(f"as far as there was time to try, {problem}", StudyWarning, stacklevel=2)
            return
        raise SpecError(self._places.estimands[name], problem)

    # Measures.

    def _series_with_measure(self, name: str) -> list[tuple[MethodInCell, Measure]]:
        """The series that may have one of the study's own measures, each with that measure."""
        with_measure: list[tuple[MethodInCell, Measure]] = []
        for series in self._series:
            try:
                measure = own_measure(name, series)
            except ValueError as error:
                problem = _misread_name(self._manifest.measures[name], self._manifest.factors) or str(error)
                raise SpecError(self._places.measures[name], problem) from None
            rule = series.method.stopping
            if measure is not None and (series.cell.has_truth or not measure.needs_truth):
                with_measure.append((series, measure))
            elif measure is None and rule and rule.measure == name:
                raise SpecError(
                    self._places.measures[name], f"{series} lacks what {name} uses, so it cannot stop by it"
                )
        return with_measure

    def _check_constants(self, previews: Previews) -> None:
        """Refuse a measure in which a name could be a factor, or n, and also a number that an analysis returns."""
        returned = {column for preview in previews.values() for column in preview.columns}
        for constant, name in self._reduced_constants.items():
            if f"{OTHERS}.{constant}" in returned:
                raise SpecError(
                    self._places.measures[name],
                    f"{constant} may be the study's own, or the number that an analysis returns under that name; "
                    "return that number under another name",
                )

    def _refuse_measure(self, name: str, series: list[MethodInCell], previews: Previews) -> None:
        """Refuse a measure that no method was seen to have, unless the trials were too few to tell."""
        answered = {member.method.label for member in series if previews[member.key].has_answered}
        if answered != {member.method.label for member in series}:
            return
        text = self._manifest.measures[name]
        at = self._places.measures[name]
        known = self._known_columns(previews)
        factors, names = names_in_measure(text, self._manifest.factors)
        for written in names:
            stored = {stored_column(written, member.method) for member in self._series}
            if stored.isdisjoint(known):
                choices = ["df" if column == T_DF else column.removeprefix(f"{OTHERS}.") for column in known]
                problem = unknown("column", written, [*choices, TRUTH, "n", *self._manifest.factors])
                raise SpecError(at, _misread_name(text, self._manifest.factors) or f"in {text!r}: {problem}")
        if TRUTH in text.lower() and not any(cell.has_truth for cell in self._manifest.cells):
            raise SpecError(at, f"{text!r} needs a true value, and the study has none")
        raise SpecError(at, f"no method has all that {text!r} uses, which is {comma_list([*names, *factors], 20)}")

    def _known_columns(self, previews: Previews) -> list[str]:
        """The columns that some method declares, or that some analysis was seen to give."""
        columns = []
        for series in self._series:
            if series.key in previews:
                columns += sorted(previews[series.key].columns)
            else:
                columns += [name for name, kind in series.method.columns.items() if kind != "per_model"]
        return list(dict.fromkeys(columns))


def _misread_name(text: str, factors: Collection[str]) -> str | None:
    """What is wrong with a refused measure, if it takes a built-in measure for a column, or a name for a function."""
    for name in names_in_measure(text, factors)[1]:
        if name in Measure.registry:
            advice = "write it out in the columns, as mean(estimate - truth) is the bias"
            return f"in {text!r}: {name} is a measure, and no column; {advice}"
        if re.search(rf"\b{re.escape(name)}\(", text, re.IGNORECASE):
            return f"in {text!r}: there is no function {name}; the reductions are {', '.join(REDUCTIONS)}"
    return None


def _any_gives(series: Iterable[MethodInCell], previews: Previews) -> bool:
    """Whether one of the series needs no trial, or has succeeded in one."""
    return any(member.key not in previews or previews[member.key].successes for member in series)


def _any_has(needs: Iterable[tuple[MethodInCell, Measure]], previews: Previews) -> bool:
    """Whether one of the series needs no trial, or has given in one the columns that its measure needs."""
    return any(
        series.key not in previews or previews[series.key].columns >= set(measure.needs) for series, measure in needs
    )


def _warn_of_idle_method(label: str, terms: Iterable[str]) -> None:
    listing = comma_list(list(dict.fromkeys(terms)), 40)
    warnings.warn(f"{label} gives none of the estimands; its terms are {listing}", StudyWarning, stacklevel=3)
