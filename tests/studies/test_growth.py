"""Work that must not grow faster than the job. The times are in the benchmarks; here the work is counted."""

import numpy as np
import pytest
from helpers import run
from scipy import stats

import bootstudy
from bootstudy import InputError
from bootstudy.samples.units import Units
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.grid import plan
from bootstudy.statistics.comparisons.one_way import OneWay


def names_its_choice(x):
    return {"estimate": x.mean(), "chose_" + "_".join(map(str, np.flatnonzero(np.abs(x[:12]) > 0.7))): 1}


@pytest.mark.parametrize("replications", [200, 40_000], ids=["over several blocks", "within a block"])
def test_over_100_different_keys_stop_the_run(replications):
    with pytest.raises(InputError, match="names_its_choice.* has given over 100 different keys, such as chose_"):
        run(n=20, replications=replications, distributions="normal", methods={"analysis": names_its_choice})


def test_the_keys_of_saved_replications_count_too():
    spec = {"n": 20, "distributions": "normal", "methods": {"analysis": names_its_choice}}
    assert run("out", replications=70, **spec).summary["measure"].str.startswith("mean_chose").sum() > 60
    with pytest.raises(InputError, match="over 100 different keys"):
        run("out", replications=140, **spec)


def test_a_grid_that_factors_make_too_large_is_refused_before_it_is_built(monkeypatch):
    built, named = [], Grammar._named
    monkeypatch.setattr(Grammar, "_named", lambda *arguments: built.append(1) or named(*arguments))
    methods = {"test": "t", "null_value": "a + b/100", "level": [(70 + i) / 100 for i in range(11)]}
    with pytest.raises(
        InputError, match="^factors: the grid has at least 1 cell of 110,000 methods.* Give the factors"
    ):
        bootstudy.Study(n=20, factors={"a": [*range(100)], "b": [*range(100)]}, distributions="normal", methods=methods)
    assert len(built) < 10


@pytest.mark.parametrize(
    "spec",
    [
        {"factors": {"a": [1, 2, 3], "b": [1, 2]}, "distributions": {"name": "normal", "mean": "a", "sd": "b"}},
        {"factors": [{"a": [1, 2], "b": 1}, {"a": 2, "b": [1, 5]}], "distributions": {"name": "normal", "sd": "b"}},
        {"factors": {"d": [{"name": "gamma", "shape": "b"}, "normal"], "a": [1, 2], "b": [3, 4]}, "distributions": "d"},
        {"factors": {"d": ["normal", {"name": "gamma", "shape": "b"}], "a": [1, 2], "b": [3, 4]}, "distributions": "d"},
    ],
)
def test_the_count_beforehand_is_that_of_the_grid(spec, monkeypatch):
    spec = spec | {
        "n": [5, 6],
        "statistic": ["mean"],
        "methods": [{"test": "t", "null_value": "a"}, {"interval": ["t", "z"]}],
    }
    count = len(list(bootstudy.Study(**spec)._design.manifest.series()))
    monkeypatch.setattr(plan, "MAX_SERIES", count)
    bootstudy.Study(**spec)
    monkeypatch.setattr(plan, "MAX_SERIES", count - 1)
    monkeypatch.delattr(plan.Plan, "_add")
    with pytest.raises(InputError, match=f"{count} in all"):
        bootstudy.Study(**spec)


def test_f_of_many_groups_is_scipys_without_a_step_for_each_group(rng, monkeypatch):
    sizes = rng.integers(1, 9, 1000)
    values = rng.normal(size=(3, sizes.sum()))
    samples = np.stack(np.broadcast_arrays(values, np.repeat(np.arange(1000), sizes)), axis=1)
    monkeypatch.delattr(Units, "split")
    expected = stats.f_oneway(*np.split(values, np.cumsum(sizes)[:-1], axis=-1), axis=-1).statistic
    np.testing.assert_allclose(OneWay(kind="anova").compute(samples), expected)
