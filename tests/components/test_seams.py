"""A new statistic, scheme, method or measure is one class, and a corrected one recomputes only its own work."""

import importlib
import re
from pathlib import Path
from typing import ClassVar

import pandas as pd
import pytest
import yaml
from helpers import ROOT, assert_near, assert_same, cli, computed, make, number, run, summary, write

from bootstudy.components.component import FAMILIES
from bootstudy.methods.columns import Declared
from bootstudy.results.measures import measure_named


@pytest.fixture
def documented(monkeypatch):
    """The classes that docs/architecture.md shows, registered for one test."""
    before = {family: dict(family.registry) for family in FAMILIES.values()}
    for code in re.findall(r"^```py\n(.*?)^```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL | re.MULTILINE):
        module = importlib.import_module(re.match(r"# (\S+)\.py", code)[1].replace("/", "."))
        exec(code, vars(module) | {"ClassVar": ClassVar, "Declared": Declared})
    yield
    for family, registry in before.items():
        family.registry.clear()
        family.registry.update(registry)
    measure_named.cache_clear()


def test_the_documented_classes_combine_and_their_new_column_is_stored_and_measured(documented):
    methods = [{"interval": "symmetric", "scheme": ["iid", "mirrored"]}, {"interval": "bca"}]
    results = run(
        "out", n=200, replications=400, B=199, statistic="mean_square", distributions="normal", methods=methods
    )
    assert_near(number(results, "coverage", method="symmetric scheme=iid"), 0.95)
    stored = pd.read_parquet("out/replicates").query("method == 'symmetric scheme=mirrored'")
    assert stored["reach"].to_numpy() == pytest.approx((stored["upper"] - stored["lower"]) / 2)
    assert number(results, "mean_reach", method="symmetric scheme=mirrored").value == pytest.approx(
        stored["reach"].mean()
    )
    assert "bca" not in set(results.summary.query("measure == 'mean_reach'")["method"])
    assert "half" in cli("list", "mean_reach").stdout


def test_a_column_that_is_not_declared_is_an_error_and_not_a_failure(documented, monkeypatch):
    monkeypatch.setattr(FAMILIES["interval"].registry["symmetric"], "outputs", {})
    with pytest.raises(TypeError, match="does not declare"):
        run(n=10, replications=5, distributions="normal", methods={"interval": "symmetric"})


SPEC = {
    "replications": 10,
    "B": 99,
    "n": 20,
    "statistic": ["mean", "sd"],
    "distributions": ["normal", {"name": "mixture", "weights": [0.5, 0.5], "components": ["laplace", "uniform"]}],
    "methods": [{"interval": "t"}, {"interval": "basic", "m": ["n", "bgvz"]}],
}


@pytest.mark.parametrize(
    ("family", "name", "shown", "series"),
    [
        ("interval", "basic", "interval basic", 8),
        ("m", "bgvz", "m bgvz", 4),
        ("scheme", "iid", "scheme iid", 8),  # a default, which the spec does not name
        ("statistic", "variance", "statistic sd", 6),  # a base class
        ("distribution", "laplace", "distribution laplace", 6),  # part of another
    ],
)
def test_a_raised_revision_recomputes_what_used_the_component_and_says_why(family, name, shown, series, monkeypatch):
    command = ["run", write(Path("s.yaml"), yaml.safe_dump(SPEC)), "--jobs", 1]
    cli(*command)
    before = summary("results/s")
    monkeypatch.setattr(FAMILIES[family].registry[name], "revision", 1)
    monkeypatch.setattr(FAMILIES[family].registry[name], "correction", "a sign was wrong")
    done = cli(*command)
    assert f"the {shown} is now at revision 1: a sign was wrong; recomputing {series} series" in done.stderr
    assert computed(done) == 10 * series
    assert_same(summary("results/s"), before)  # the random numbers do not follow the revision
    assert computed(cli(*command)) == 0


def test_a_component_says_whether_it_runs_users_code():
    mixture = {"name": "mixture", "weights": [0.5, 0.5]}
    assert make("distribution", mixture | {"components": ["normal", lambda rng, n: rng.random(n)]}).runs_user_code
    assert not make("distribution", mixture | {"components": ["normal", "laplace"]}).runs_user_code
    assert make("interval", {"name": "basic", "m": lambda x: 5}).runs_user_code
