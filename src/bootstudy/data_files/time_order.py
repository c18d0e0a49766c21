"""Whether the rows of a table stand in the order of time."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.cells import is_missing, rough_number

_DAYS = ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y")
_WITH_MONTH_NAMES = ("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y")
_MONTHS = ("%b %Y", "%B %Y", "%b-%y", "%b-%Y", "%m/%Y", "%Y/%m", "%YM%m")
_FORMATS = (
    "ISO8601",
    *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S")),
    *_WITH_MONTH_NAMES,
    *_MONTHS,
)
_QUARTER = re.compile(r"(\d{4})[ -]?Q([1-4])", re.IGNORECASE)
_NAME_OF_TIME = re.compile(r"t|time|timestamp|period|date|year|quarter|month|week|day", re.IGNORECASE)


def is_in_time_order(name: str, column: Sequence[Any], units: NDArray[np.int64]) -> bool | None:
    """Whether time runs one way within each unit of rows, forwards or backwards. None if the column is not time.

    A date such as 3/4/2024 can be read in two ways, and is in order if either reading is.
    """
    order = np.argsort(units, kind="stable")
    is_same_unit = np.diff(units[order]) == 0
    verdicts = []
    for times in _readings(name, column, units):
        steps = np.diff(times[order])[is_same_unit]
        verdicts.append(not ((steps > 0).any() and (steps < 0).any()))
    return any(verdicts) if verdicts else None


def _readings(name: str, column: Sequence[Any], units: NDArray[np.int64]) -> Iterator[NDArray[np.float64]]:
    """Each way to read the whole column as times. A missing one is NaN."""
    import pandas as pd

    present = [cell for cell in column[:1000] if not is_missing(cell)]
    if not present:
        return
    if not np.isnan(rough_number(present[0])):
        yield from _as_numbers(name, column, units)
        return
    texts = pd.Series([None if is_missing(cell) else _QUARTER.sub(r"\1-0\2", str(cell)) for cell in column])
    for form in _FORMATS:
        for some in (texts.dropna()[:20], texts):  # the first few rule out most formats
            times = pd.to_datetime(some, format=form, errors="coerce", utc=True)
            if times.isna().sum() > some.isna().sum():
                break
        else:
            yield (times - times.min()).dt.total_seconds().to_numpy()


def _as_numbers(name: str, column: Sequence[Any], units: NDArray[np.int64]) -> Iterator[NDArray[np.float64]]:
    """Numbers count the time if they are whole and named so. But for years, they must also tell the rows apart."""
    if not _NAME_OF_TIME.fullmatch(name):
        return
    times = np.array([rough_number(cell) for cell in column])
    are_distinct = np.unique([times, units], axis=1).shape[1] == len(times)
    if (times % 1 == 0).all() and (are_distinct or name.lower() == "year"):
        yield times
