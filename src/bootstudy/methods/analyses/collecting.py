"""From what an analysis has returned for each sample of a batch to its columns and its failures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bootstudy.methods.analyses.completing import completed, faults
from bootstudy.methods.analyses.reading import Numbers, OtherTerms
from bootstudy.methods.columns import OTHERS, TERM_NOT_RETURNED, TRUTH, Columns, SampleOutcomes, refuse_many_others
from bootstudy.methods.kinds import Analysis


@dataclass(frozen=True)
class Failed:
    """A call, or the reading of its result, raised an exception."""

    reason: str


# What one sample gave for one term.
Row = Numbers | OtherTerms | Failed


def collected(
    rows: Sequence[Row], analysis: Analysis, warnings: dict[int, list[str]], truth_column: str
) -> SampleOutcomes:
    """The outcomes of the analysis, which gave these rows and warnings. Any `truth` in them goes to `truth_column`."""
    failure = np.full(len(rows), None, dtype=object)
    raised = np.zeros(len(rows), bool)
    other_terms: dict[str, None] = {}
    # The function may return other keys for other samples. Those with the same keys are completed together.
    by_names: dict[tuple[str, ...], tuple[list[int], list[Sequence[float]]]] = defaultdict(lambda: ([], []))
    for place, row in enumerate(rows):
        if isinstance(row, Failed):
            failure[place], raised[place] = row.reason, True
        elif isinstance(row, OtherTerms):
            failure[place] = TERM_NOT_RETURNED
            other_terms.update(dict.fromkeys(row.terms))
        else:
            places, values = by_names[row[0]]
            places.append(place)
            values.append(row[1])
    refuse_many_others(analysis.name, set().union(*by_names))

    columns: Columns = defaultdict(lambda: np.full(len(rows), np.nan))
    for names, (places, values) in by_names.items():
        returned = dict(zip(names, np.array(values, float).T, strict=True))
        if f"{OTHERS}.{TRUTH}" in returned:
            returned = {truth_column if name == f"{OTHERS}.{TRUTH}" else name: x for name, x in returned.items()}
        elif truth_column == TRUTH:
            returned[TRUTH] = np.full(len(places), np.nan)
        is_sound = np.ones(len(places), bool)
        for is_wrong, reason in faults(returned):
            if is_wrong.any():
                failure[np.array(places)[is_wrong & is_sound]] = reason
                is_sound &= ~is_wrong
        if not is_sound.any():
            continue
        sound_places = np.array(places)[is_sound]
        with np.errstate(all="ignore"):
            for name, column in completed({name: x[is_sound] for name, x in returned.items()}, analysis).items():
                columns[name][sound_places] = column
    return SampleOutcomes(dict(columns), failure, raised, warnings, tuple(other_terms))
