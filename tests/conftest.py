import gc
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# The tests fill the cores already, and idle BLAS threads spin. This reaches every process that starts from here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers")


def pytest_collection_finish():
    """Spare the collector the libraries' millions of objects, as the command does."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rng():
    return np.random.default_rng(20040)
