"""What the store reads, and the columns of its files."""

from pathlib import Path

import pandas as pd
from helpers import assert_same, number, run

import bootstudy
from bootstudy.results import stopping
from bootstudy.results.storage import store

SPEC = {"n": [5, 10], "distributions": "normal", "methods": [{"interval": "t"}]}


def test_fresh_hashes_none_of_the_files_that_it_removes(monkeypatch):
    run("out", **SPEC)
    hashed, digest = [], store._digest
    monkeypatch.setattr(store, "_digest", lambda path: hashed.append(path.suffix) or digest(path))
    bootstudy.Study(**SPEC).run("out", jobs=1, fresh=True, progress=False)
    assert hashed
    assert ".parquet" not in hashed


def test_a_stopping_rule_reads_each_replication_once(monkeypatch):
    read, load = [], stopping.load

    def counted(*arguments):
        loaded = load(*arguments)
        read.append(len(loaded.successes))
        return loaded

    monkeypatch.setattr(stopping, "load", counted)
    spec = SPEC | {"n": 5, "replications": {"target_mcse": 0.004}}
    results = run("out", **spec)
    assert len(read) > 10
    assert sum(read) == number(results, "coverage").replications
    monkeypatch.setattr(stopping, "PART", 64)
    assert_same(run(**spec).summary, results.summary)


def test_every_file_has_the_columns_of_every_method_and_no_others():
    run("out", **SPEC)
    assert list(pd.read_parquet("out/replicates"))[4:8] == ["replication", "estimate", "lower", "upper"]
    assert "p_value" not in pd.read_parquet("out/replicates")
    grown = SPEC | {"methods": [{"interval": "t"}, {"selection": "aic", "models": "normal"}]}
    bootstudy.Study(**grown, tables={"1": {"filter": {"n": 5}}}).run("out", tables="1", jobs=1, progress=False)
    assert ["selected" in pd.read_parquet(path) for path in Path("out/replicates").glob("*.parquet")] == [True] * 2
