import gc
import os
import signal

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# The tests fill the cores already, and idle BLAS threads spin. This reaches every process that starts from here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job starts with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers")
gc.disable()  # until the tests are collected: imports make many objects and little garbage

# These need next to no kernels.
FIRST = (
    "running/test_interruption",
    "running/workers/test_cluster",
    "cli/test_start_up",
    "distributions/",
    "data_files/",
)


def pytest_collection_modifyitems(items):
    """Two workers start at the top and in the middle. Let one compile, and the other find the kernels in the cache."""
    items.sort(key=lambda item: not item.nodeid.removeprefix("tests/").startswith(FIRST))


def pytest_collection_finish():
    """Spare the collector the libraries' millions of objects, as the command does."""
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """Only a power cut could tell. Commands in processes of their own still wait."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture
def in_process(monkeypatch):
    """Users' code runs in the test's own process, where it can be patched and watched."""
    monkeypatch.setenv("BOOTSTUDY_IN_PROCESS", "1")


@pytest.fixture
def rng():
    return np.random.default_rng(20040)


@pytest.fixture(autouse=True)
def _quick_fonts(request, monkeypatch):
    """Embedding a TrueType font takes most of the time that a PDF needs. The tests of figures do embed it."""
    from bootstudy.report.figures import canvas

    if request.path.name != "test_figures.py":
        monkeypatch.setitem(canvas._STYLE, "pdf.fonttype", 3)
