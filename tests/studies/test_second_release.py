"""Invariant 7 and the released interface: what commit 5eecc2e gave and offered, every later release does.

The specs leave out what CHANGELOG.md lists as corrected or refused since then. So nothing is skipped here because
of its `revision`, and a new revision fails these tests.
"""

import json
import runpy
import sys
from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import LATER_MEASURES, ROOT, cli

RELEASED = ROOT / "tests/fixtures/released_5eecc2e"
SPECS = sorted(RELEASED.glob("specs/*.yaml"))
SERIES_KEYS = ["statistic", "distribution", "n", "method"]
# `make test` runs these specs, and `make slow` the others.
QUICK = {
    "clusters_mean",
    "clusters_of_order",
    "column_distributions",
    "distributions",
    "fast_rows",
    "groups_difference",
    "groups_of_order",
    "pairs_of_means",
    "pairs_slope",
    "rows_mean",
    "rows_rules",
    "series_mean",
    "table_coefficient",
}
# Corrected in 0.3.0: the Monte Carlo SE of these measures now includes the error of a simulated true value.
SPECS_WITH_SIMULATED_TRUTH = {"simulated_truth", "own_simulated_truth"}
MEASURES_WITH_CORRECTED_MCSE = ["bias", "relative_bias", "mse"]
# The fingerprint of a user's function may depend on the version of Python, and this one made the record.
RECORDING_PYTHON = (3, 11)


def spec_parameters():
    for spec in SPECS:
        marks = [] if spec.stem in QUICK else [pytest.mark.slow]
        yield pytest.param(spec, id=spec.stem, marks=marks)


@cache
def recorded_table(name):
    return pd.read_parquet(RELEASED / f"recorded/{name}.parquet")


def recorded_for(spec, name):
    table = recorded_table(name)
    return table[table["spec"] == spec.stem].drop(columns="spec")


def is_close(now, then):
    # Another processor may round an exponential differently.
    return np.isclose(now, then, rtol=1e-9, atol=1e-12, equal_nan=True)


def is_same_value(now, then):
    """For text, or for a list with a number for each model."""
    if isinstance(now, np.ndarray) and isinstance(then, np.ndarray):
        return now.shape == then.shape and is_close(now, then).all()
    if isinstance(now, np.ndarray) or isinstance(then, np.ndarray):
        return False
    if pd.isna(now) or pd.isna(then):
        return pd.isna(now) and pd.isna(then)
    return now == then


def assert_same_table(now, then, keys):
    """The tables have the same rows, and every recorded column has the same values in them."""
    assert now[keys].to_numpy().tolist() == then[keys].to_numpy().tolist()
    differences = []
    for name in then.columns.difference(keys):
        if name not in now:
            assert then[name].isna().all(), f"the column {name} is gone"
            continue
        if pd.api.types.is_numeric_dtype(then[name]):
            is_same = is_close(now[name].astype(float).to_numpy(), then[name].astype(float).to_numpy())
        else:
            is_same = np.array([is_same_value(*pair) for pair in zip(now[name], then[name], strict=True)])
        for row in np.flatnonzero(~is_same):
            labels = ", ".join(map(str, then[keys].iloc[row]))
            differences.append(f"{labels}: {name} was {then[name].iloc[row]}, and is {now[name].iloc[row]}")
    if differences:
        pytest.fail("\n".join([f"{len(differences)} values differ from the second release's:", *differences[:30]]))


@pytest.mark.parametrize("spec", list(spec_parameters()))
def test_a_spec_and_a_seed_keep_their_numbers_and_their_fingerprints(spec):
    now = runpy.run_path(RELEASED / "record.py")["tables_of"](spec, "out")

    assert_same_table(now["outcomes"], recorded_for(spec, "outcomes"), [*SERIES_KEYS, "replication"])

    series = recorded_for(spec, "series")
    if "own.py" in spec.read_text() and sys.version_info[:2] != RECORDING_PYTHON:
        series = series.drop(columns="fingerprint")
    assert_same_table(now["series"], series, SERIES_KEYS)

    summary = recorded_for(spec, "summary")
    is_added = now["summary"]["measure"].isin(LATER_MEASURES)
    now["summary"] = now["summary"][~is_added].copy()
    if spec.stem in SPECS_WITH_SIMULATED_TRUTH:
        for table in (now["summary"], summary):
            table.loc[table["measure"].isin(MEASURES_WITH_CORRECTED_MCSE), "mcse"] = np.nan
    assert_same_table(now["summary"], summary, [*SERIES_KEYS, "measure"])


def test_every_recorded_spec_is_still_there():
    stems = {spec.stem for spec in SPECS}
    assert set(recorded_table("series")["spec"]) == stems
    assert stems >= QUICK


def names_in(value):
    """The names of the components in a spec's value, which is a name, a mapping with a `name`, or a list of those."""
    if isinstance(value, list):
        return {name for item in value for name in names_in(item)}
    if isinstance(value, dict):
        return names_in(value.get("name"))
    return {value}


def collect_names(value, names_by_key):
    """Add the names that stand under each key of a spec, at any depth."""
    if isinstance(value, list):
        for item in value:
            collect_names(item, names_by_key)
    elif isinstance(value, dict):
        for key, item in value.items():
            names_by_key[key] |= names_in(item)
            collect_names(item, names_by_key)


def test_those_specs_use_every_component_of_the_release():
    used = defaultdict(set)
    for path in SPECS:
        spec = yaml.safe_load(path.read_text())
        collect_names(spec, used)
        used["distribution"] |= names_in(list(spec["distributions"].values()))
    used["measure"] = set(recorded_table("summary")["measure"])
    # Two measures stand for many names.
    assert {"mean_k", "selected_gamma"} <= used["measure"]
    used["measure"] |= {"mean_<k>", "selected_<model>"}

    registered = json.loads((RELEASED / "recorded/names.json").read_text())
    unused = [f"{family} {name}" for family, names in registered.items() for name in names if name not in used[family]]
    assert unused == []


@pytest.mark.filterwarnings("ignore::bootstudy.StudyWarning")
@pytest.mark.slow
def test_a_program_written_for_the_release_runs():
    from distributed import LocalCluster

    def command(arguments):
        done = cli(*arguments, code=None)
        return done.returncode, done.stdout

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **local) as cluster:
        runpy.run_path(str(RELEASED / "program.py"))["main"](command, cluster.scheduler_address)
