"""The results of other libraries, and numbers that an analysis gives only sometimes."""

from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import applied, cli, number, run, summary, write
from scipy import stats

import bootstudy
from bootstudy.methods.analyses import reading
from bootstudy.methods.analyses.reading import Reader
from bootstudy.methods.analyses.terms import Question


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("term", "position"), [("x1", 1), (None, 1), ("intercept", 0), ("ma.L1", 2), ("sigma2", 3)])
def test_a_term_of_a_time_series_fit_is_the_parameter_of_that_name(term, position, rng):
    x = rng.normal(size=50)
    fit = sm.tsa.SARIMAX(3 - x + rng.normal(size=50), exog=x, order=(0, 0, 1), trend="c").fit(disp=0)
    ((names, values),) = Reader(Question(0.9), terms=(term,) if term else ()).read(fit, rows=50)
    numbers = dict(zip(names, values, strict=True))
    expected = fit.params[position], fit.bse[position], fit.conf_int(0.1)[position, 0]
    assert (numbers["estimate"], numbers["standard_error"], numbers["lower"]) == pytest.approx(expected)


def test_names_that_do_not_line_up_with_the_parameters_are_refused():
    fit = SimpleNamespace(params=np.ones(3), bse=np.ones(3), model=SimpleNamespace(exog_names=["x1"]))
    with pytest.raises(TypeError, match="do not line up with its 3 parameters"):
        Reader(Question(0.95), terms=("x1",)).read(fit, rows=10)


@pytest.mark.parametrize("y", [[1.0, 3, 2, 2, 3, 1], [2.0, 4, 6, 8, 10, 12], [1.0, 3, 2, 5, 3, 4]])
def test_a_line_has_its_degrees_of_freedom_whatever_its_correlation(y):
    row = applied((np.arange(6.0), y), analysis=lambda x, y: stats.linregress(x, y))
    line = stats.linregress(np.arange(6.0), y)
    assert (row.df, row.estimate, row.p_value) == pytest.approx((4, line.slope, line.pvalue))
    assert row.upper == pytest.approx(line.slope + stats.t.ppf(0.975, 4) * line.stderr)


def line_through(x, y):
    return stats.linregress(x, y)


def test_saved_failures_that_now_succeed_are_computed_again(monkeypatch, in_process):
    table = {"name": "table", "columns": {"x": "row > n/2", "y": {"name": "poisson", "mean": 200}}}
    spec = {"n": 8, "replications": 400, "distributions": table, "methods": {"analysis": line_through}}
    with monkeypatch.context() as earlier:
        earlier.setattr(reading, "_df_of_line", lambda result, rows: rows - 2 if result.slope else np.nan)
        assert 0 < number(run("out", **spec), "rejection_rate").failures < 12
    monkeypatch.setattr("bootstudy.running.resuming.recheck.MOST", 1)
    assert number(run("out", **spec), "rejection_rate").failures == 0


def sometimes(tmp_path, returned):
    write(tmp_path / "own.py", f"def analysis(x):\n    return {returned}\n")
    spec = "n: 5\nreplications: 80\ndistributions: uniform\nmethods: {analysis: 'own.py:analysis'}"
    return cli("run", write(tmp_path / "s.yaml", spec), "--jobs", 1)


def test_a_number_that_is_given_only_sometimes_is_no_failure(tmp_path):
    done = sometimes(tmp_path, "{'estimate': x[0]} | ({'large': x[0]} if x[0] > 0.8 else {})")
    count = (bootstudy.read_results("results/s").replicates()["estimate"] > 0.8).sum()
    assert f"mean of large rests on {count} of 80 replications" in " ".join(done.stdout.split())
    assert (
        "fail" not in done.stdout + done.stderr + cli("show", "results/s", "--format", "csv").stdout.partition("\n")[2]
    )
    assert summary("results/s").set_index("measure")["replications"][["bias", "mean_large"]].tolist() == [80, count]


def test_a_study_whose_every_number_is_given_only_sometimes_keeps_its_count(tmp_path):
    assert "Based on 80 replications" in sometimes(tmp_path, "{'low' if x[0] < 0.5 else 'high': x[0]}").stdout
    assert len(bootstudy.read_results("results/s").replicates()) == 80


def test_replay_shows_the_replication_that_lacks_a_result(tmp_path):
    done = sometimes(tmp_path, "{'estimate': x[0]} | ({'se': 1} if x[0] < 0.9 else {})")
    assert "some replications failed" in done.stderr
    assert "`standard_error` is missing, although other replications give it" in cli("replay", "results/s").stdout
