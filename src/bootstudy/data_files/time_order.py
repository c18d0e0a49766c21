"""Whether the rows of a table stand in the order of time."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, is_number, is_word, rough_number

_DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"),
    *("%d/%m/%Y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y", "%d-%m-%Y", "%d-%m-%y"),
    *("%m/%d/%Y", "%m/%d/%y", "%m.%d.%Y", "%m.%d.%y", "%m-%d-%Y", "%m-%d-%y"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_HOURS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")
_FORMATS = (
    "ISO8601",
    *_DAYS,
    *(f"{day} {hour}" for day in _DAYS for hour in _HOURS),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y"),
    *("%b %Y", "%B %Y", "%Y %b", "%Y %B", "%b-%y", "%b-%Y", "%m/%Y", "%Y/%m", "%YM%m"),
)
# A quarter or a week of a year, as in 2020Q1, Q1 2020 or 2020-W05.
_PERIOD = re.compile(
    r"(?P<year>\d{4})[ -]?[QW](?P<part>\d\d?)|[QW](?P<first>\d\d?)[ /-]?(?P<then>\d{4})", re.IGNORECASE
)
_NAME_OF_TIME = re.compile(
    r"t|(.*[ _.])?(time|timestamp|period|date|year|yr|quarter|month|week|day|yyyymm(dd)?)", re.IGNORECASE
)
# The parts of a date that may each have a column, the largest first.
_CALENDAR = (("year", "yr"), ("quarter",), ("month",), ("week",), ("day",), ("hour",))


@dataclass(frozen=True)
class Times:
    """A column read as times, which are NaN where a cell has none."""

    name: str
    values: NDArray[np.float64]

    @cached_property
    def distinct(self) -> int:
        """How many different times there are."""
        return len(np.unique(self.values[~np.isnan(self.values)]))

    def directions(self, units: NDArray[np.int64]) -> set[int]:
        """A set with 1 if time ever moves forwards from one row of a unit to the next, and -1 if ever backwards."""
        known = ~np.isnan(self.values)
        order = np.argsort(units[known], kind="stable")
        is_within_unit = np.diff(units[known][order]) == 0
        steps = np.diff(self.values[known][order])[is_within_unit]
        return set(np.sign(steps).astype(int).tolist()) - {0}


def check_order(columns: Mapping[str, Sequence[Any]], units: NDArray[np.int64], account: Account) -> None:
    """Warn if these columns show that the rows of a unit are not one series in the order of time.

    The finest times decide, so a sorted year excuses no shuffled date. A date such as 3/4/2024 can be read in two ways,
    and is in order if either reading is.
    """
    finest = _finest_times(columns, units)
    if not finest:
        return
    name = finest[0].name
    directions = [times.directions(units) for times in finest]
    if series := _column_of_series(finest[0], columns, units):
        account.warn(
            f"{name!r} has the same times for each value of {series!r}, but the rows are taken as one time series; "
            "analyse one series at a time"
        )
    elif all(len(ways) > 1 for ways in directions):
        account.warn(
            f"{name!r} is not in order, but the rows are taken as a time series as they stand; sort them by time"
        )
    elif {-1} in directions and {1} not in directions:
        account.remarks.append(f"The times in {name} run backwards, which matters to a statistic that has a direction")


def index_as_column(index: Any) -> dict[str, Sequence[Any]]:
    """The index of a data frame as a column, unless there is none or it only numbers the rows."""
    if index is None or (index.name is None and index.dtype.kind in "iu"):
        return {}
    return {str(index.name or "index"): index.tolist()}


def _finest_times(columns: Mapping[str, Sequence[Any]], units: NDArray[np.int64]) -> list[Times]:
    """The readings of the columns as times that tell the most rows apart, or nearly as many."""
    readings = [Times(name, values) for name, column in columns.items() for values in _readings(name, column, units)]
    readings += _from_calendar(columns)
    most = max((times.distinct for times in readings), default=0)
    return [times for times in readings if times.distinct >= 0.8 * most]


def _column_of_series(times: Times, columns: Mapping[str, Sequence[Any]], units: NDArray[np.int64]) -> str | None:
    """The name of a column of words, such as a station, that tells apart the rows which share a time."""
    rows = len(units)
    moments = list(zip(times.values.tolist(), units.tolist(), strict=True))
    if len(set(moments)) > 0.6 * rows:
        return None
    for name, column in columns.items():
        is_a_label = is_word(column[0]) and np.isnan(_month_number(column[0])) and len(set(column)) <= times.distinct
        if is_a_label and len(set(zip(moments, column, strict=True))) == rows:
            return name
    return None


def _from_calendar(columns: Mapping[str, Sequence[Any]]) -> list[Times]:
    """The times that several columns give together, such as a year and a month."""
    by_name = {name.lower(): name for name in columns}
    parts = [by_name[name] for synonyms in _CALENDAR for name in synonyms if name in by_name]
    if len(parts) < 2:
        return []
    numbers = np.array([[_calendar_number(cell) for cell in columns[name]] for name in parts])
    if not np.isfinite(numbers).all():
        return []
    _, ranks = np.unique(numbers, axis=1, return_inverse=True)
    return [Times(parts[-1], ranks.reshape(-1).astype(float))]


def _calendar_number(cell: Any) -> float:
    return _month_number(cell) if is_word(cell) else rough_number(cell)


def _month_number(word: str) -> float:
    """The month, from 0, that a word names. NaN if it names none."""
    abbreviation = word[:3].lower()
    return _MONTHS.index(abbreviation) if abbreviation in _MONTHS else np.nan


def _readings(name: str, column: Sequence[Any], units: NDArray[np.int64]) -> list[NDArray[np.float64]]:
    """Each way to read the column as times. One cell in ten may be spoilt."""
    present = [cell for cell in column[:1000] if not is_missing(cell)]
    if not present:
        return []
    if sum(map(is_number, present)) > len(present) / 2:
        return _as_numbers(name, column, units)
    first_few = [str(cell) for cell in present[:20]]
    if sum(bool(_PERIOD.fullmatch(text)) for text in first_few) > len(first_few) / 2:
        return [np.array([_period_number(str(cell)) for cell in column])]
    if any(re.search(r"\d", text) for text in first_few):
        return _as_dates(column, first_few)
    return []


def _as_dates(column: Sequence[Any], first_few: list[str]) -> list[NDArray[np.float64]]:
    """The seconds since the earliest date, under each format that reads the most cells."""
    import pandas as pd

    if all(isinstance(cell, datetime.datetime) for cell in column):
        dates = pd.to_datetime(column, utc=True)
        return [(dates - dates.min()).total_seconds().to_numpy()]
    texts = pd.Series([None if is_missing(cell) else str(cell) for cell in column])
    readings = []
    for date_format in _FORMATS:
        if pd.to_datetime(first_few, format=date_format, errors="coerce", utc=True).isna().mean() > 0.5:
            continue
        dates = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True)
        if dates.count() < 0.9 * texts.count():
            continue
        readings.append(dates)
        if "%y" in date_format:  # 55 is read as 2055, and may be 1955
            readings.append(dates.where(dates.dt.year < 2030, dates - pd.DateOffset(years=100)))
    most = max((dates.count() for dates in readings), default=0)
    return [(dates - dates.min()).dt.total_seconds().to_numpy() for dates in readings if dates.count() == most]


def _period_number(text: str) -> float:
    """A number that sorts a quarter or a week of a year, such as 202001 for 2020Q1. NaN for any other text."""
    match = _PERIOD.fullmatch(text)
    if not match:
        return np.nan
    return 100.0 * int(match["year"] or match["then"]) + int(match["part"] or match["first"])


def _as_numbers(name: str, column: Sequence[Any], units: NDArray[np.int64]) -> list[NDArray[np.float64]]:
    """The one reading of a column of numbers as times, or none.

    Numbers count the time if they are named so, are whole or evenly spaced, and tell the rows apart or are years.
    """
    if not _NAME_OF_TIME.fullmatch(name):
        return []
    times = np.array([rough_number(cell) for cell in column])
    gaps = np.diff(np.unique(times))
    if not np.isfinite(times).all() or not len(gaps):
        return []
    is_a_count = (times % 1 == 0).all() or (len(gaps) > 3 and np.ptp(gaps) < 0.05 * gaps.min())
    are_distinct = np.unique([times, units], axis=1).shape[1] == len(times)
    return [times] if is_a_count and (are_distinct or name.lower() in _CALENDAR[0]) else []
