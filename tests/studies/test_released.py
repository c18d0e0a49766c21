"""Invariant 7 and the released interface: what commit bb47af8 gave and offered, every later release does."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cli

RELEASED = ROOT / "tests/fixtures/released"
KEYS = ["statistic", "distribution", "n", "method", "replication"]
# The components that the release had, by the first of their names.
NAMES = """
    normal exponential gamma weibull lognormal chi2 f t laplace uniform beta pareto poisson bernoulli stable
    bivariate_normal linear_model data mixture mean variance sd skewness kurtosis squared_mean u_statistic hodges
    correlation slope ratio quantile median iqr trimmed_mean min max shorth percentile basic bc bca adjusted
    studentized chung_lee z abc simulation calibrated stabilized weighted corrected naive traditional double
    jackknife cheung_lee plain bagging brag1 brag2 brag3 brag4 averaged bootstrap ks aic bic bs1 bs2 bs3 nb bc0 bc1
    bc2 unbc1 unbc2 chung_lee_double sakov_critical sakov_p size cvm swanepoel bgvz goetze_rackauskas bickel_sakov
    volatility samworth subsample dependent split residual parametric buckland rms1 rms2 known
"""


def numbers(column):
    """A column as floats, with a list per model spread out."""
    return np.concatenate([np.ravel(np.nan if value is None else value) for value in column]).astype(float)


@pytest.mark.parametrize("spec", sorted(RELEASED.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_spec_and_a_seed_keep_their_numbers_and_their_fingerprints(spec):
    then = pd.read_parquet(RELEASED / "outcomes.parquet").query("spec == @spec.stem").drop(columns="spec")
    now = runpy.run_path(RELEASED / "record.py")["outcomes_of"](spec, "out")
    assert now[KEYS].to_numpy().tolist() == then[KEYS].to_numpy().tolist()

    methods = json.loads(Path("out/manifest.json").read_text())["methods"]
    kept = ~now["method"].isin([method["label"] for method in methods if method.get("revisions")]).to_numpy()
    assert not (now["fingerprint"].to_numpy() == then["fingerprint"].to_numpy())[~kept].any()
    now, then = now[kept], then[kept].dropna(axis=1, how="all")
    assert now["failure"].isna().all()
    for name in then.columns.difference([*KEYS, "fingerprint", "selected"]):
        # Another processor may round an exponential differently.
        np.testing.assert_allclose(numbers(now[name]), numbers(then[name]), rtol=1e-9, atol=1e-12, err_msg=name)
    if "selected" in then:
        assert now["selected"].dropna().tolist() == then["selected"].dropna().tolist()

    # Users' code is fingerprinted by means that may change, since its stored work is checked before it is reused.
    own = then[KEYS[:2] + KEYS[3:4]].map(lambda label: label.startswith(("own", "legacy", "mid", "mean_", "reflected")))
    built_in = ~own.any(axis=1).to_numpy()
    assert now["fingerprint"][built_in].tolist() == then["fingerprint"][built_in].tolist()


def test_those_specs_name_every_released_component():
    text = "".join(path.read_text() for path in RELEASED.glob("*.yaml"))
    assert set(NAMES.split()) <= set(text.translate(str.maketrans("[]{},:", "      ")).split())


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
