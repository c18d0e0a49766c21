"""True values: the error of a simulated one, ties between groups, and groups that are alike."""

import math

import numpy as np
import pytest
from helpers import assert_near, cli, number, run, truth_of, write
from scipy import stats

import bootstudy
from bootstudy import StudyWarning
from bootstudy.distributions.truth import Truth

METHODS = [{"estimator": "plain"}, {"interval": "z", "sigma": 1}, {"test": "z", "sigma": 1, "side": "right"}]


def with_truth(monkeypatch, value, error, **spec):
    """A study of the normal mean, as if its true value had been simulated."""
    monkeypatch.setattr("bootstudy.spec.grid.pairs.true_value", lambda *_, **__: Truth(value, error))
    return run(**{"n": 25, "replications": 20_000, "distributions": "normal", "methods": METHODS} | spec)


def test_the_error_of_a_simulated_true_value_enters_each_measure_that_uses_it(monkeypatch):
    error, spread, z = 0.02, 0.2, stats.norm.ppf(0.975)
    exact = with_truth(monkeypatch, 0.0, None)
    with pytest.warns(StudyWarning, match="exceeds that of the replications for .*bias"):
        simulated = with_truth(monkeypatch, 0.0, error)
    assert "truth_effect" not in exact.summary
    effects = {  # by normal theory
        "bias": -error,
        "miss_left": stats.norm.pdf(z) * error / spread,
        "miss_right": -stats.norm.pdf(z) * error / spread,
        "rejection_rate": -stats.norm.pdf(stats.norm.ppf(0.95)) * error / spread,
        "empirical_se": 0,
        "mean_length": 0,
    }
    for measure, effect in effects.items():
        before, after = number(exact, measure), number(simulated, measure)
        counted = 4 * math.sqrt(abs(effect) / 40_000) if measure.startswith("miss") else 0.02 * abs(effect)
        assert after.truth_effect == pytest.approx(effect, abs=counted)
        assert (after.value, after.mcse) == pytest.approx((before.value, math.hypot(before.mcse, after.truth_effect)))
    bias = number(exact, "bias").value  # the MSE changes by error^2 -+ 2 bias error
    assert abs(number(simulated, "mse").truth_effect) == pytest.approx(math.hypot(error**2, 2 * bias * error))
    assert "That error exceeds the error of the replications for" in " ".join(simulated.tables().split())


def test_a_small_error_of_the_true_value_draws_no_warning(monkeypatch):
    assert "exceeds" not in with_truth(monkeypatch, 0.0, 1e-4, replications=200).tables()


@pytest.mark.filterwarnings("ignore:the error of the simulated true value")
def test_that_error_cancels_between_methods_and_delays_no_stopping(monkeypatch):
    spec = {"methods": {"estimator": ["plain", "bagging"]}, "resamples": 20}
    spec["replications"] = {"target_mcse": 0.01, "measure": "bias", "max": 5000}
    exact, simulated = (with_truth(monkeypatch, 0.0, error, **spec) for error in (None, 0.05))
    assert number(simulated, "bias", method="plain").replications == 500
    assert "short of the target" not in simulated.tables()
    ours, theirs = (results.difference("plain", "bagging", "bias")["mcse"][0] for results in (simulated, exact))
    assert ours == pytest.approx(theirs)


def test_a_null_value_within_that_error_gives_a_size(monkeypatch):
    results = with_truth(monkeypatch, 3e-4, 2e-4, replications=20, methods={"test": "t", "null_value": [0, 1]})
    assert results._stored.manifest.cells[0].nulls == {"t null_value=0": True}


def test_the_findings_claim_no_bias_that_is_the_error_of_the_true_value(tmp_path):
    spec = """
        n: 2500
        replications: 8000
        distributions: {name: table, columns: {u: uniform, y: log(1 + u)}, keep: [y]}
        methods: {estimator: plain}
    """
    done = cli("run", write(tmp_path / "s.yaml", spec), "--jobs", 1)
    assert "No bias was beyond Monte Carlo error" in " ".join(done.stdout.split())
    assert "warning: the error of the simulated true value exceeds" in done.stderr
    results = bootstudy.read_results("results/s")
    spread = math.sqrt(1 - 2 * math.log(2) ** 2)  # of log(1 + u); the true value rests on 4,000,000 of them
    assert number(results, "bias").mcse == pytest.approx(spread * math.sqrt(1 / 4e6 + 1 / 2e7), rel=0.5)
    assert_near(number(results, "bias"), 0)


@pytest.mark.parametrize(
    ("first", "second", "truth"),
    [
        ({"values": [0.1, 0.4, 0.7], "shift": 0.2}, [0.3, 0.6, 0.9], 1 / 2),
        ({"values": [1, 2, 3], "times": 0.1}, [0.1, 0.3, 0.5], 1 / 3),
        ({"values": [1000.1, 1000.2, 1000.3], "shift": -1000}, [0.1, 0.2, 0.2], 11 / 18),
        ({"values": [1e-13, 3e-13, 3e-13], "shift": 0}, [1e-13, 2e-13, 3e-13], 11 / 18),
    ],
)
def test_rounding_breaks_no_tie_between_groups(first, second, truth):
    laws = [{"name": "data", **first}, {"name": "data", "values": second}]
    groups = {"name": "groups", "of": laws}
    assert truth_of(groups, "auc") == (pytest.approx(truth), None)
    assert_near(number(run(n=50, distributions=groups, statistic="auc", methods={"estimator": "plain"}), "bias"), 0)


def test_the_true_auc_of_a_file_counts_the_ties_that_its_samples_have():
    data = {"name": "data", "group": "g", "values": {"g": list("aabb"), "y": [0.1 + 0.2, 0.5, 0.3, 0.5]}}
    assert truth_of(data, "auc")[0] == pytest.approx(2.5 / 4)


def own_sampler(rng, n):
    return rng.gumbel(size=n)


@pytest.mark.parametrize(
    ("first", "second", "are_alike"),
    [
        ({"name": "lognormal", "shift": 0}, "lognormal", True),
        ({"name": "poisson", "mean": 2, "times": 1}, {"name": "poisson", "mean": 2}, True),
        ({"name": own_sampler, "shift": 0}, own_sampler, True),
        ({"name": "gumbel_r", "loc": 0}, "gumbel_r", True),
        ({"name": "exponential", "times": 2}, {"name": "gamma", "shape": 1, "scale": 2}, True),
        ({"name": "lognormal", "shift": 1e-6}, "lognormal", False),
        ({"name": "bernoulli", "p": 0.3}, {"name": "bernoulli", "p": 0.301}, False),
        ({"name": "categorical", "p": [0.5, 0.05, 0.45]}, {"name": "categorical", "p": [0.5, 0.28, 0.22]}, False),
        ({"name": "categorical", "p": [0.3, 0.7], "shift": -1}, {"name": "bernoulli", "p": 0.7}, True),
    ],
)
def test_groups_are_alike_however_they_are_written(first, second, are_alike):
    groups = {"name": "groups", "of": [first, second]}
    (cell,) = bootstudy.Study(n=9, distributions=groups, methods={"test": "scipy.kruskal"})._design.manifest.cells
    assert cell.nulls == {"scipy.kruskal": are_alike}


def test_paired_roots_are_measured_from_the_plug_in_value(rng):
    x, y = rng.normal(size=(2, 15))
    statistic = {"name": "difference", "of": "u_statistic"}
    table = bootstudy.apply((x, y), statistic, paired=True, interval=["basic", "percentile"], seed=1)
    centre = x.mean() ** 2 - y.mean() ** 2
    expected = table["estimate"][0] - (table["upper"][1] - centre)
    assert np.isclose(table["lower"][0], expected)
