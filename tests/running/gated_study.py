"""A study whose sampler can be held at a gate, so that a signal or a death always comes midway."""

import os

# The sampler stops at the gate once some blocks are stored, so that a signal always comes midway.
SAMPLER = """
import glob, os, time

def draw(rng, n):
    folder = os.environ.get("GATED")
    while folder and n == 12 and os.path.exists(f"{folder}/gate") and len(glob.glob(f"{folder}/out/replicates/*")) > 2:
        open(f"{folder}/waiting-{os.getpid()}", "w").close()
        time.sleep(0.02)
    return rng.exponential(size=n)
"""


SPEC = """
replications: 400
n: [10, 12]
statistic: {name: mean, truth: 1}
distributions: {d: "my.py:draw"}
methods: [{interval: [t, z]}]
"""
RUN = ("run", "study.yaml", "--out", "out")
TOTAL = 1600


def gated(tmp_path):
    (tmp_path / "gate").touch()
    return os.environ | {"GATED": str(tmp_path)}
