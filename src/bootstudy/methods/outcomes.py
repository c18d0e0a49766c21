"""Applying a method to a batch, so that its failures are counted instead of raised."""

import pickle
from collections import defaultdict

import numpy as np

from bootstudy.errors import MachineFault
from bootstudy.methods.base import Method
from bootstudy.methods.columns import Columns, SampleOutcomes, TooManyKeys, refuse_many_others
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch, Undefined
from bootstudy.user_code.calling import one_line


class Outcomes:
    """The columns of one method over a run of samples, NaN where it failed, and the reasons for that."""

    def __init__(self, count: int) -> None:
        self.columns: Columns = {}
        self.failure: Array = np.full(count, None, dtype=object)
        self.raised: Array = np.zeros(count, bool)  # whether the failure was an exception
        self.warnings: dict[int, set[str]] = defaultdict(set)  # of users' code, by row

    def put(self, rows: Array, columns: Columns) -> None:
        """Fill these rows of the columns. A column that is new is NaN in the other rows."""
        for name, values in columns.items():
            if name not in self.columns:
                self.columns[name] = np.full((len(self.failure), *values.shape[1:]), np.nan)
            self.columns[name][rows] = values

    def take_over(self, part: "Outcomes", offset: int) -> None:
        """Fill the rows from `offset` on with those of a shorter run."""
        rows = offset + np.arange(len(part.failure))
        self.put(rows, part.columns)
        self.failure[rows] = part.failure
        self.raised[rows] = part.raised
        for row, texts in part.warnings.items():
            self.warnings[offset + row] |= texts

    def record(self, outcomes: SampleOutcomes, batch: Batch, rows: Array) -> None:
        """Fill `rows` with what a method has given for the samples of this batch."""
        succeeded = np.equal(outcomes.failure, None)  # type: ignore[call-overload]
        self.put(rows, outcomes.columns | {"constant": np.where(succeeded, batch.constant, np.nan)})
        self.failure[rows] = outcomes.failure
        self.raised[rows] = outcomes.raised
        for row, texts in outcomes.warnings.items():
            self.warnings[int(rows[row])].update(texts)

    def evaluate(self, method: Method, batch: Batch, rows: Array) -> None:
        """Fill `rows` from the batch. A sample on which the method fails costs only its own row.

        Each sample has its own streams, so running again on part of a batch changes no other outcome.
        """
        constant = batch.constant
        if constant.any() and not constant.all():  # a method gets constant samples apart from the others
            self._on_both_parts(method, batch, rows, constant)
            return
        try:
            with np.errstate(all="ignore"):
                columns = method.outcome(batch)
        except TooManyKeys:
            raise
        except (Exception, SystemExit) as error:
            refuse_machine_fault(error)
            if isinstance(error, Undefined) and error.batch is batch:
                self.failure[rows[error.rows]] = reason(error)
                self._on_part(method, batch, rows, ~error.rows)
                return
            if len(batch) == 1:
                self.failure[rows] = reason(error)
                self.raised[rows] = not isinstance(error, Undefined)
                return
        else:
            self._check_columns(method, columns, len(batch))
            self.put(rows, columns | {"constant": constant})
            return
        # The error does not say which samples it came from, so they are found by halving.
        first_half = np.arange(len(batch)) < len(batch) // 2
        self._on_both_parts(method, batch, rows, first_half)

    def _check_columns(self, method: Method, columns: Columns, count: int) -> None:
        """Raise `TypeError` for a fault in the method's own code, which is no failure of a sample."""
        declared = method.columns()
        for name, values in columns.items():
            column = name.partition(".")[0]
            if column not in declared:
                raise TypeError(f"{method.name} gives the column {column}, but does not declare it")
            if declared[column] != "per_model" and values.shape != (count,):
                raise TypeError(f"the column {name} of {method.name} must have one value for each sample")
        missing = [name for name in method.essential_outputs if name not in columns]
        if missing:
            raise TypeError(f"{method.name} must give the column {missing[0]}, as every {method.family_name} does")
        refuse_many_others(method.name, columns.keys() | self.columns.keys())

    def _on_both_parts(self, method: Method, batch: Batch, rows: Array, part: Array) -> None:
        self._on_part(method, batch, rows, part)
        self._on_part(method, batch, rows, ~part)

    def _on_part(self, method: Method, batch: Batch, rows: Array, part: Array) -> None:
        if part.any():
            self.evaluate(method, batch.select(part), rows[part])


def reason(error: BaseException) -> str:
    """The one line under which a failure is counted and shown."""
    return one_line(str(error) if isinstance(error, Undefined) else f"{type(error).__name__}: {error}")


def refuse_machine_fault(error: BaseException) -> None:
    """Stop if the error, or what it was raised from, would not come on a sound machine: it is no outcome."""
    if isinstance(error, MemoryError | MachineFault):
        raise error
    gave_up = isinstance(error, TimeoutError) and error.errno is None  # raised by a function itself, not by the system
    # On Windows, ctypes turns a crash in the library that it calls into an OSError.
    crashed = isinstance(error, OSError) and error.errno is None and str(error).startswith("exception: ")
    if isinstance(error, ImportError | OSError | EOFError | pickle.UnpicklingError) and not (gave_up or crashed):
        raise MachineFault(f"a module or a file that the study needs cannot be read ({reason(error)})") from error
    if error.__cause__:
        refuse_machine_fault(error.__cause__)
