"""Dates among the cells of a table."""

import datetime
import re
from typing import Any

import numpy as np

from bootstudy.data_files.cells import is_missing, rough_number

_DATE_IN_DIGITS = re.compile(r"(\d{4}([-/.]\d\d?){1,2}|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ T]\d\d?:\d\d.*)?")


def is_date_in_digits(cell: Any) -> bool:
    """Whether a cell is a date of a workbook or a data frame, or text such as 2024-03-01 or 1/3/2024."""
    if isinstance(cell, str):
        return _DATE_IN_DIGITS.fullmatch(cell) is not None and np.isnan(rough_number(cell))
    return isinstance(cell, datetime.date)


def holds_dates(column: Any) -> bool:
    """Whether the first thousand cells of a column are all dates, but for missing values."""
    if not isinstance(column, list):
        return False
    present = [cell for cell in column[:1000] if not is_missing(cell)]
    return bool(present) and all(map(is_date_in_digits, present))


def without_midnight(cell: Any) -> Any:
    """A day as it is typed, 2024-03-01, where a workbook or a data frame adds the time 00:00:00."""
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.datetime) else cell
