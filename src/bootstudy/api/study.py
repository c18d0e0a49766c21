"""The Python interface. Import these names from `bootstudy`."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bootstudy.components.options import to_list
from bootstudy.errors import StudyWarning
from bootstudy.report import comparison, formats, paired
from bootstudy.report.tables import build_tables
from bootstudy.results.stored import Stored
from bootstudy.running.apply import analyse
from bootstudy.running.progress import run_study, total_failures
from bootstudy.running.runner import RunOptions
from bootstudy.spec.design import make_design
from bootstudy.spec.yaml_file import read_yaml

PathLike = str | os.PathLike[str]


class Study:
    """A valid study. The keywords are the keys of a spec, and a Python function may stand for a name.

    >>> study = Study(n=20, distributions="exponential", methods={"interval": ["t", "bca"]}, replications=200)
    >>> summary = study.run(jobs=1, progress=False).summary
    >>> summary.query("measure == 'coverage'")["method"].tolist()
    ['t', 'bca']
    """

    def __init__(self, **spec: Any) -> None:
        self._spec, self._design = spec, make_design(spec)

    def __repr__(self) -> str:
        manifest = self._design.manifest
        return f"<Study {manifest.name}: {len(manifest.cells)} cell(s) of {len(manifest.methods)} method(s)>"

    @property
    def cells(self) -> pd.DataFrame:
        """The grid, with each cell's true value and, if that was simulated, its standard error."""
        columns = {"statistic", "distribution", "n", "truth", "truth_error"}
        return pd.DataFrame([cell.model_dump(include=columns) for cell in self._design.manifest.cells])

    def run(
        self,
        out: PathLike | None = None,
        *,
        jobs: int | None = None,
        replications: int | None = None,
        seed: int | None = None,
        tables: str | Sequence[str] = (),
        fresh: bool = False,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> "Results":
        """Run, resume or extend the study, as `bootstudy run` does.

        Without `out`, a loaded study writes to `results/<stem>`, and a built one to a temporary folder
        that lasts as long as its `Results`.
        """
        overrides = {key: value for key, value in (("replications", replications), ("seed", seed)) if value is not None}
        design = make_design(self._spec, self._design.file, overrides) if overrides else self._design
        temporary = out is None and design.file is None
        folder = Path(tempfile.mkdtemp(prefix="bootstudy-") if temporary else out or f"results/{design.manifest.name}")
        try:
            options = RunOptions(jobs, _ids(tables), fresh, None, scheduler)
            stored = run_study(design, folder.absolute(), options, quiet=not progress)
        except BaseException:
            if temporary:
                shutil.rmtree(folder, ignore_errors=True)
            raise
        assert stored is not None
        if temporary:
            weakref.finalize(stored, shutil.rmtree, folder, ignore_errors=True)
        for line in total_failures(stored):
            warnings.warn(line, StudyWarning, stacklevel=2)
        return Results(stored)


class Results:
    """The results of a study. Get them from `Study.run` or `read_results`."""

    def __init__(self, _stored: Stored, /) -> None:
        self._stored = _stored

    def __repr__(self) -> str:
        return self.tables()

    def _repr_html_(self) -> str:
        from bootstudy.report.html import tables_html

        return tables_html(build_tables(self._stored))

    @property
    def folder(self) -> Path:
        return self._stored.folder

    @property
    def summary(self) -> pd.DataFrame:
        """One row per number, with its Monte Carlo standard error: the content of summary.parquet."""
        return self._stored.summary.copy()

    @property
    def complete(self) -> bool:
        """Whether every method of every cell has all its replications."""
        return self._stored.complete

    def replicates(self, **where: Any) -> pd.DataFrame:
        """One row per replication. Keywords such as `n=50` or `method=["t", "bca"]` select."""
        return self._stored.replicates(self._stored.select(**where))

    def tables(self, ids: str | Sequence[str] = (), *, format: str = "text") -> str:
        """The tables as `text`, `markdown`, `latex` or `csv`."""
        return formats.render(build_tables(self._stored, _ids(ids)), format)

    def compare(self, tables: str | Sequence[str] = ()) -> pd.DataFrame:
        """One row per published cell, with our `value`, its `z`, and whether it is `counted` and `agrees`."""
        return comparison.compare(self._stored, _ids(tables))

    def difference(self, first: str, second: str, measure: str | None = None) -> pd.DataFrame:
        """Per cell, one method's measure minus another's, with the standard error that pairing gives.

        The measure defaults to coverage, or its like for other kinds of method.
        """
        return paired.difference(self._stored, first, second, measure)

    def report(self) -> Path:
        """Write report.html and the figures into the results folder, and return the report's path."""
        from bootstudy.report.html import write_report

        return write_report(self._stored)


def load(path: PathLike) -> Study:
    """Read and validate a spec file."""
    study, file = Study.__new__(Study), Path(path).absolute()
    study._spec = read_yaml(file)
    study._design = make_design(study._spec, file)
    return study


def read_results(folder: PathLike) -> Results:
    """Open a results folder, finished or not. No code of the study is run."""
    return Results(Stored.open(Path(folder).absolute()))


def apply(data: Any, statistic: Any = "mean", *, seed: Any = None, **options: Any) -> pd.DataFrame:
    """Run methods on one's own data, and return a row per method.

    `data` is a list, an array (a row per observation), a pandas object or the path of a file. `options` name
    the methods (`interval`, `standard_error`, `estimator`, `test`, `selection`) and their options as a spec
    would, and say how to read the data (`column`, `drop_missing`, ...). `seed` is a whole number or a NumPy
    `Generator`; the seed used is in the result's `attrs`. A method that fails gives its reason under `failure`.

    >>> apply([1, 2, 3, 4, 5, 7, 9, 12, 20, 37], interval=["t", "abc"])[["method", "lower", "upper"]].round(2)
      method  lower  upper
    0      t   2.10  17.90
    1    abc   5.39  19.97
    """
    table = analyse(data, statistic, seed, options).table()
    for row in table.dropna(subset="failure").itertuples() if "failure" in table else ():
        warnings.warn(f"{row.method} failed: {row.failure}", StudyWarning, stacklevel=2)
    return table


def _ids(tables: Any) -> tuple[str, ...]:
    return tuple(map(str, to_list(tables)))
