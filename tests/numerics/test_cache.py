"""A damaged cache of compiled code is the machine's fault, and is mended."""

import importlib.util
import sys
from pathlib import Path

import numba
import pytest
from helpers import write

from bootstudy.errors import MachineFault
from bootstudy.numerics import jit

SOURCE = """
from bootstudy.numerics.jit import kernel

@kernel
def twice(x):
    return 2 * x
"""


def fresh_kernel(monkeypatch):
    spec = importlib.util.spec_from_file_location("scratch_kernel", Path("scratch_kernel.py").absolute())
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    return module.twice


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_truncated_cache_is_rebuilt(suffix, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    write(Path("scratch_kernel.py"), SOURCE)
    assert fresh_kernel(monkeypatch)(2) == 4
    (path,) = Path("__pycache__").glob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert fresh_kernel(monkeypatch)(3) == 6
    assert path.stat().st_size > 40


def test_a_kernel_that_cannot_run_is_a_fault_and_not_a_failure(monkeypatch):
    write(Path("scratch_kernel.py"), SOURCE)
    with pytest.raises(MachineFault, match="cannot compile or run twice"):
        fresh_kernel(monkeypatch)(object())


def test_each_kind_of_processor_has_files_of_its_own(monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "_processor", jit._processor.__wrapped__)
    write(Path("scratch_kernel.py"), SOURCE)
    assert fresh_kernel(monkeypatch)(2) == 4
    monkeypatch.setattr(numba.config, "CPU_NAME", "another")
    assert fresh_kernel(monkeypatch)(2) == 4
    assert len(list(Path("__pycache__").glob("*.nbi"))) == 2
