"""The cells, the methods and the outcomes that another program's table of estimates holds."""

import hashlib
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
import pandas as pd

from bootstudy.components.component import fingerprint
from bootstudy.components.text import text_of
from bootstudy.data_files.labelled import read_labelled
from bootstudy.errors import InputError, StudyWarning, unknown
from bootstudy.methods.analyses.completing import assumption, completed, faults
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.kinds import Analysis
from bootstudy.methods.outcomes import Outcomes
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.results.storage.manifest import CellRecord, MethodRecord, describe_cell
from bootstudy.running.own_data.roles import AUXILIARY, LABELS, Roles
from bootstudy.spec.reading.sections import MAX_CELLS, MAX_ESTIMANDS, MAX_SERIES

K = TypeVar("K", bound=Hashable)

# The indices of the table's rows, by the label of their method.
RowsByMethod = dict[str, Array]


class _Place(NamedTuple):
    """What tells a cell from the others."""

    term: str | None
    values: tuple[float | str, ...]  # of `by`


class _ImportedAnalysis(Analysis):
    """The analysis that the other program ran. Its `level` and `null_value` give the intervals and tests it lacks."""

    def apply(self, batch: Batch) -> NoReturn:
        raise TypeError("imported estimates cannot be computed again")


class ImportedStudy:
    """The `cells`, `methods` and `outcomes` of a table. A wide one counts as its methods' rows, one below another."""

    def __init__(self, source: Any, roles: Roles, note: Callable[[str], None]) -> None:
        self.roles = roles
        self.analysis = _ImportedAnalysis(level=roles.level, null_value=roles.null_value)
        self._read(source, note)
        rows_by_cell = self._rows_by_cell()
        self._check_terms({place.term: None for place in rows_by_cell})
        self._rows_of_all_terms = _joined(
            (place.values, rows) for place, cell in rows_by_cell.items() for rows in cell.values()
        )
        # The sentences that every cell assumes, each with whether it is shown prominently.
        self.assumed = {self.account: "Skipped" in self.account, assumption(self.analysis): False}
        rows_by_term = _joined(
            ((method, place.term), rows) for place, cell in rows_by_cell.items() for method, rows in cell.items()
        )
        self._outcomes_given = {
            (method, term): self._outcomes_of(method, term, rows) for (method, term), rows in rows_by_term.items()
        }
        self._labels = list(dict.fromkeys(method for method, _ in rows_by_term))
        self.outcomes: dict[str, Outcomes] = {}  # by the key of a method in a cell; `_cell` fills it
        self.cells = [self._cell(place, rows) for place, rows in rows_by_cell.items()]
        self.methods = [self._method(label) for label in self._labels]

    def _read(self, source: Any, note: Callable[[str], None]) -> None:
        """Read the table, and lay the columns of a wide one below each other."""
        roles = self.roles
        shared = roles.other_numbers | ({TRUTH: roles.truth_column} if roles.truth_column else {})
        names = [*(name for names in roles.outcomes.values() for name in names), *shared.values()]
        table = read_labelled(source, roles, list(dict.fromkeys(names)), roles.label_columns, roles.by, note)
        note(f"read {len(table.lines):,} rows")
        width = len(roles.first_columns)

        def stacked(columns: list[Array]) -> Array:
            return np.concatenate(columns) if width > 1 else columns[0]

        self.numbers = {key: stacked([table.numbers[name] for name in names]) for key, names in roles.outcomes.items()}
        self.numbers |= {key: stacked([table.numbers[name]] * width) for key, name in shared.items()}
        self.labels = {name: stacked([values] * width) for name, values in table.labels.items()}
        self.lines = stacked([table.lines] * width)
        self.account = table.account
        self._lines_in_file = len(table.lines)

    # Sorting the rows.

    def _rows_by_cell(self) -> dict[_Place, RowsByMethod]:
        """The rows of each method in each cell."""
        method_of_row, methods = self._method_codes()
        term_of_row, terms = self._text_codes(self.roles.term)
        cell_of_row = self._cell_codes(term_of_row)
        cells = int(cell_of_row.max()) + 1
        if cells > MAX_CELLS or cells * len(methods) > MAX_SERIES:
            raise InputError(
                f"there are {cells:,} cells of {len(methods):,} methods; the limits are {MAX_CELLS:,} cells "
                f"and {MAX_SERIES:,} methods over all cells. Do `by` and `method` name columns of the design?"
            )
        pair_of_row = cell_of_row * len(methods) + method_of_row
        order = np.argsort(pair_of_row, kind="stable")
        rows_of_pairs = np.split(order, np.flatnonzero(np.diff(pair_of_row[order])) + 1)
        rows_by_cell: dict[_Place, RowsByMethod] = defaultdict(dict)
        for rows in sorted(rows_of_pairs, key=lambda rows: (cell_of_row[rows[0]], rows[0])):
            first = rows[0]
            term = terms[term_of_row[first]] if self.roles.term else None
            place = _Place(term, tuple(self.labels[name].item(first) for name in self.roles.by))
            rows_by_cell[place][methods[method_of_row[first]]] = rows
        return rows_by_cell

    def _text_codes(self, column: str | None) -> tuple[Array, list[str]]:
        """The code of each row's value in a column, and the text of each code. Without a column all are alike."""
        if not column:
            return np.zeros(len(self.lines), np.int64), [""]
        codes, values = pd.factorize(self.labels[column])
        text_of_value, texts = pd.factorize(np.array([*map(text_of, values.tolist())], dtype=object))
        return text_of_value[codes], texts.tolist()  # numbers that are written alike are one

    def _method_codes(self) -> tuple[Array, list[str]]:
        """The code of each row's method, and the methods' labels. One that has none is named after its first column."""
        codes, labels = self._text_codes(self.roles.method)
        columns = self.roles.first_columns
        if self.roles.method and len(columns) == 1:
            return codes, labels
        column_of_row = np.arange(len(codes)) // self._lines_in_file
        return codes * len(columns) + column_of_row, [f"{label} {name}".strip() for label in labels for name in columns]

    def _cell_codes(self, term_of_row: Array) -> Array:
        """The code of each row's cell. Numbers are in ascending order, and text as it first occurs."""
        cell_of_row = term_of_row
        for name in self.roles.by:
            labels = self.labels[name]
            codes, values = pd.factorize(labels, sort=labels.dtype != object)
            cell_of_row, _ = pd.factorize(cell_of_row * len(values) + codes, sort=True)
        return cell_of_row

    def _check_terms(self, found: dict[str | None, None]) -> None:
        terms = [term for term in found if term is not None]
        if len(terms) > MAX_ESTIMANDS:
            raise InputError(f"the column {self.roles.term} has {len(terms):,} terms, and the limit is {MAX_ESTIMANDS}")
        for term in self.roles.truth_by_term or ():
            if term not in terms:
                raise InputError(f"truth: {unknown('term', term, terms)}")
        if len(terms) > 1 and self.roles.stated_truth is not None:
            advice = f"give each its own, as in --truth {terms[0]}=0.5, or name a column"
            warnings.warn(f"all the terms are compared with one true value; {advice}", StudyWarning, stacklevel=2)

    def _outcomes_of(self, method: str, term: str | None, rows: Array) -> list[str]:
        """The outcomes that a method has for a term: those that it fills in any row, or all if it fills none."""
        outcomes = self.roles.outcomes
        filled = [key for key in outcomes if not np.isnan(self.numbers[key][rows]).all()]
        if not set(filled) - AUXILIARY:
            return list(outcomes)
        column = rows[0] // self._lines_in_file
        if lacking := [names[column] for key, names in outcomes.items() if key not in filled]:
            where = "in any row" if term is None else f"for {term}"
            self.assumed[f"{method} has no value of {' or '.join(lacking)} {where}, and is judged without."] = True
        return filled

    # The records.

    def _method(self, label: str) -> MethodRecord:
        truth_varies = any(cell.truth_by_sample for cell in self.cells)
        return MethodRecord(
            label=label,
            kind="analysis",
            replications=max(cell.replications.get(label, 0) for cell in self.cells),
            options={"analysis": label, "level": self.roles.level, "null_value": self.roles.null_value},
            tests_unasked=not self.roles.p_value and "null_value" not in self.roles.model_fields_set,
            definition={"name": "imported"},
            columns=self.analysis.columns() | ({TRUTH: "real"} if truth_varies else {}),
        )

    def _cell(self, place: _Place, rows: RowsByMethod) -> CellRecord:
        """The record of a cell. Its methods' outcomes are added to `outcomes`."""
        values = dict(zip(self.roles.by, place.values, strict=True))
        fixed = {name.lower(): value for name, value in values.items() if name.lower() in LABELS}
        factors = {name: value for name, value in values.items() if name.lower() not in LABELS}
        n = fixed.get("n", 0)
        if isinstance(n, str) or n % 1 or not 0 <= n < 2**63:
            raise InputError(f"n must be a whole number, and is {text_of(n)}; rename the column to keep it as a factor")
        estimates = self.roles.estimate
        usual_statistic = "estimate" if len(estimates) > 1 else "".join(estimates)
        statistic = place.term or text_of(fixed.get("statistic", usual_statistic))
        stem = text_of(fixed.get("distribution", ""))
        label = " ".join([stem, *(f"{name}={text_of(value)}" for name, value in factors.items())]).strip()
        key = fingerprint("imported", values, *([] if place.term is None else [place.term]))
        truth, truth_varies = self._truth(place, rows, describe_cell(statistic, label, int(n)))

        method_keys, counts = {}, {}
        for method, (replications, count) in self._replications(place, rows, label).items():
            columns = [*self._outcomes_given[method, place.term], *self.roles.other_numbers]
            outcomes = self._outcomes([*columns, TRUTH] if truth_varies else columns, rows[method], replications, count)
            content = b"".join(outcomes.columns[name].tobytes() for name in sorted(outcomes.columns))
            method_keys[method] = fingerprint(key, method, hashlib.blake2b(content).hexdigest())
            counts[method] = count
            self.outcomes[method_keys[method]] = outcomes
        not_given_by = [method for method in self._labels if (method, place.term) not in self._outcomes_given]
        absent = [method for method in self._labels if method not in rows and method not in not_given_by]
        return CellRecord(
            statistic=statistic,
            distribution=label,
            n=int(n),
            factors=factors,
            stems=(statistic, stem),
            truth=truth,
            truth_error=None,
            truth_by_sample=f"the column {self.roles.truth_column}" if truth_varies else None,
            term=place.term,
            assumed=self.assumed | {f"{method} has no rows in some cells.": True for method in absent},
            definition={"statistic": {}, "distribution": "simulated by another program"},
            key=key,
            series=[method_keys.get(method) for method in self._labels],
            not_given_by=not_given_by,
            replications=counts,
        )

    def _replications(self, place: _Place, rows_by_method: RowsByMethod, cell: str) -> dict[str, tuple[Array, int]]:
        """For each method of a cell, the replication of each of its rows, from 0, and how many there are."""
        if self.roles.replication is None:
            sizes = {method: len(rows) for method, rows in rows_by_method.items()}
            if len(set(sizes.values())) > 1:
                text = (
                    "some methods have fewer rows than others; name the `replication` column to count those as failures"
                )
                warnings.warn(text, StudyWarning, stacklevel=2)
            return {method: (np.arange(size), size) for method, size in sizes.items()}

        names = self.labels[self.roles.replication]
        _, distinct = pd.factorize(names[self._rows_of_all_terms[place.values]], sort=True)
        index = pd.Index(distinct)
        codes_by_method = {method: index.get_indexer(names[rows]) for method, rows in rows_by_method.items()}
        for method, rows in rows_by_method.items():
            if repeat := _first_repeat(codes_by_method[method]):
                first, second = rows[list(repeat)]
                where = f" at {cell}" if cell else ""
                raise InputError(
                    f"rows {self.lines[first]} and {self.lines[second]} are both replication "
                    f"{text_of(names.item(second))} of {method}{where}; is a `by`, `term` or `method` missing?"
                )
        return {method: (replications, len(distinct)) for method, replications in codes_by_method.items()}

    def _outcomes(self, columns: list[str], rows: Array, replications: Array, count: int) -> Outcomes:
        """The `count` outcomes of a method in a cell, whose `rows` hold these `replications`. The others failed."""
        numbers = {key: self.numbers[key][rows] for key in columns}
        outcomes = Outcomes(count)
        outcomes.failure[:] = "the replication has no row"
        is_sound = np.ones(len(rows), bool)
        for is_faulty, reason in faults(numbers):
            outcomes.failure[replications[is_faulty & is_sound]] = reason
            is_sound &= ~is_faulty
        outcomes.failure[replications[is_sound]] = None
        sound_numbers = {key: values[is_sound] for key, values in numbers.items()}
        with np.errstate(all="ignore"):
            outcomes.put(replications[is_sound], completed(sound_numbers, self.analysis))
        return outcomes

    def _truth(self, place: _Place, rows_by_method: RowsByMethod, cell: str) -> tuple[float | None, bool]:
        """The true value of a cell if it has one for all its rows, and whether it differs by row instead."""
        if self.roles.truth_by_term is not None:
            return self.roles.truth_by_term.get(place.term or ""), False
        if TRUTH not in self.numbers:
            return self.roles.stated_truth, False
        rows = np.concatenate(list(rows_by_method.values()))
        values = self.numbers[TRUTH][rows]
        values = values[np.isfinite(values)]
        if not len(values):
            if place.term is not None and np.isfinite(self.numbers[TRUTH]).any():
                return None, False
            raise InputError(f"row {self.lines[rows[0]]} has no true value, nor has any other of its cell")
        if np.isclose(values, values[0], rtol=1e-6, atol=0).all():
            return float(values[0]), False
        distinct = len(np.unique(values))
        if distinct <= 20 and 2 * distinct <= max(map(len, rows_by_method.values())):
            problem = f"the rows of one cell ({cell}) have {distinct} different true values, and are pooled"
            warnings.warn(f"{problem}; is a `by` or `term` missing?", StudyWarning, stacklevel=2)
        return None, True


def _joined(keyed_rows: Iterable[tuple[K, Array]]) -> dict[K, Array]:
    """All the rows under each key."""
    parts = defaultdict(list)
    for key, rows in keyed_rows:
        parts[key].append(rows)
    return {key: np.concatenate(rows) for key, rows in parts.items()}


def _first_repeat(codes: Array) -> tuple[int, int] | None:
    """The two positions of the first code to occur again, if any does."""
    is_repeat = pd.Series(codes).duplicated().to_numpy()
    if not is_repeat.any():
        return None
    second = int(is_repeat.argmax())
    return int(np.argmax(codes == codes[second])), second
