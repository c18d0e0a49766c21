"""A study whose analysis hangs on one sample and crashes on another."""

from pathlib import Path

from helpers import assert_same, write

import bootstudy

HANGS, CRASHES = 17, 41
SPEC = """
replications: 60
n: 10
timeout: 0.5
distributions: normal
methods: [{interval: t}, {analysis: "my.py:fit"}]
"""
CODE = """
import faulthandler, os, time

def fit(x):
    while x.mean() == {hangs!r} and not os.path.exists("patient"):
        time.sleep(0.01)
    if x.mean() == {crashes!r}:
        faulthandler._sigsegv()
    return {{"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}}
"""


def lay_out():
    """Write the study, and return the outcomes of a run with a sound analysis."""
    write(Path("my.py"), CODE.format(hangs=None, crashes=None))
    study = bootstudy.load(write(Path("study.yaml"), SPEC))
    sound = study.run("sound", jobs=1, progress=False).replicates()
    means = sound.query("method == 'fit'")["estimate"].tolist()
    write(Path("my.py"), CODE.format(hangs=means[HANGS], crashes=means[CRASHES]))
    return sound


def assert_only_the_two_failures(folder, sound):
    rows = bootstudy.read_results(folder).replicates()
    failed = rows.dropna(subset="failure")
    assert failed[["method", "replication"]].to_numpy().tolist() == [["fit", HANGS], ["fit", CRASHES]]
    timeout, crash = failed["failure"]
    assert timeout == "Timeout: fit took longer than 0.5 s"
    assert crash.startswith("Crash: fit killed its process")
    numbers = ["replication", "estimate", "standard_error", "lower", "upper", "p_value"]
    assert_same(*(frame.drop(failed.index)[numbers] for frame in (rows, sound)))
