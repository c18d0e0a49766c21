"""Applying a method to a batch, so that its failures are counted instead of raised."""

import numpy as np

from bootstudy.engine.arrays import Array
from bootstudy.methods.base import Method
from bootstudy.methods.columns import Columns
from bootstudy.resampling.batch import Batch, Undefined


class Outcomes:
    """The columns of one method over a run of samples, NaN where it failed, and the reasons for that."""

    def __init__(self, count: int) -> None:
        self.columns: Columns = {}
        self.failure: Array = np.full(count, None, dtype=object)

    def put(self, rows: Array, columns: Columns) -> None:
        for name, values in columns.items():
            if name not in self.columns:
                self.columns[name] = np.full((len(self.failure), *values.shape[1:]), np.nan)
            self.columns[name][rows] = values

    def evaluate(self, method: Method, batch: Batch, rows: Array) -> None:
        """Fill `rows` from the batch. A sample on which the method fails costs only its own row.

        Each sample has its own streams, so running again on part of a batch changes no other outcome.
        """
        part = batch.constant
        if part.all() or not part.any():
            try:
                with np.errstate(all="ignore"):
                    columns = method.apply(batch)
            except MemoryError:
                raise  # the fault of the machine, not of the sample: it must not be stored as an outcome
            except (Exception, SystemExit) as error:
                if isinstance(error, Undefined) and error.batch is batch:
                    self.failure[rows[error.rows]] = reason(error)
                    self._on_part(method, batch, rows, ~error.rows)
                    return
                if len(batch) == 1:
                    self.failure[rows] = reason(error)
                    return
                part = np.arange(len(batch)) < len(batch) // 2
            else:
                if undeclared := columns.keys() - method.columns().keys():
                    raise TypeError(f"{method.name} gives the column {min(undeclared)}, but does not declare it")
                self.put(rows, columns | {"constant": part})
                return
        self._on_part(method, batch, rows, part)
        self._on_part(method, batch, rows, ~part)

    def _on_part(self, method: Method, batch: Batch, rows: Array, part: Array) -> None:
        if part.any():
            self.evaluate(method, batch.select(part), rows[part])


def reason(error: BaseException) -> str:
    text = str(error) if isinstance(error, Undefined) else f"{type(error).__name__}: {error}"
    return " ".join(text.encode(errors="replace").decode().split())[:200]
