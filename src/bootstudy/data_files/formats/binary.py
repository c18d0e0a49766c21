"""Files that hold a table with named and typed columns: those of Arrow, Stata, SPSS and R."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from bootstudy.data_files.formats.r_objects import read_r_file
from bootstudy.data_files.rows import Sheet, from_frame, in_words, with_factors
from bootstudy.errors import InputError


class Format(NamedTuple):
    """A format, and how its files start. `read` takes the bytes, and the name of a table if it `holds_several`."""

    name: str
    start: bytes  # a regular expression
    read: Callable[..., Sheet]
    holds_several: bool = False

    def sheet(self, raw: bytes, table: str | None) -> Sheet:
        try:
            with warnings.catch_warnings(action="ignore"):  # those of the libraries are about their own workings
                return self.read(raw, table) if self.holds_several else self.read(raw)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library lets the errors of its parser through
            cause = str(error) or type(error).__name__
            raise InputError(f"the {self.name} file is damaged, or of a kind that cannot be read ({cause})") from None


def _parquet(raw: bytes) -> Sheet:
    import pyarrow.parquet as pq

    return from_frame(pq.ParquetFile(io.BytesIO(raw)).read().to_pandas())


def _feather(raw: bytes) -> Sheet:
    from pyarrow import feather

    return with_factors(feather.read_table(io.BytesIO(raw)).to_pandas())


def _stata(raw: bytes) -> Sheet:
    import pandas as pd

    frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    try:
        labelled = pd.read_stata(io.BytesIO(raw))
    except ValueError:  # two values have one label, so only the values tell them apart
        return with_factors(frame)
    words = {}
    for name in labelled.select_dtypes("category"):
        pairs = pd.DataFrame({"value": frame[name], "label": labelled[name]}).dropna().drop_duplicates()
        labels = {value: label for value, label in pairs.itertuples(index=False) if isinstance(label, str)}
        words[name] = in_words(frame[name], labels)
    return with_factors(frame, words)


def _spss(raw: bytes) -> Sheet:
    try:
        import pyreadstat
    except ImportError:
        raise InputError("a file of SPSS needs pyreadstat; install bootstudy with the extra `spss`") from None
    frame: Any
    frame, description = pyreadstat.read_sav(io.BytesIO(raw))
    words = {name: in_words(frame[name], labels) for name, labels in description.variable_value_labels.items()}
    return with_factors(frame, words)


_FORMATS = (
    Format("Parquet", rb"PAR1", _parquet),
    Format("Feather", rb"ARROW1\0|FEA1\0", _feather),
    Format("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0", _stata),
    Format("SPSS", rb"\$FL[23]", _spss),
    # The last is R's text form. Its versions are needed to tell it from a column called A.
    Format("R", rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n(131840|197888)\n", read_r_file, True),
)


def binary_format(raw: bytes) -> Format | None:
    """The format of a file that starts with these bytes, if it is one of these."""
    return next((format_ for format_ in _FORMATS if re.match(format_.start, raw)), None)
