"""The cache of compiled code is never stale, and a damaged one is rebuilt."""

import importlib.util
import inspect
import re
import sys
from pathlib import Path

import numba
import pytest
from helpers import write

import bootstudy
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


def modules_of_kernels():
    """The modules that compile functions, which are those that import the decorators."""
    package = Path(bootstudy.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if re.search(r"numerics\.jit import|numerics import .*\bjit\b", path.read_text(encoding="utf-8")):
            yield importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))


def files_of_callees(module):
    """The file of each function or module of this package that a kernel in the module could call, by its name there."""
    files = {}
    for name, value in vars(module).items():
        # Decorators run when the module is imported, and a kernel cannot call them.
        if value is jit or getattr(value, "__module__", None) == jit.__name__:
            continue
        definition = value if inspect.ismodule(value) else getattr(value, "__wrapped__", value)
        if inspect.isfunction(definition) or inspect.ismodule(definition):
            origin = inspect.getmodule(definition)
            if origin.__name__.startswith("bootstudy."):
                files[name] = Path(origin.__file__)
    return files


def test_every_function_that_a_module_of_kernels_imports_lies_in_a_digested_folder():
    """Otherwise an edit to that function would leave its old machine code in the caller's cache."""
    imported, undigested = set(), []
    for module in modules_of_kernels():
        for name, file in files_of_callees(module).items():
            if file != Path(module.__file__):
                imported.add(name)
            if file.parent not in jit.digested_folders(Path(module.__file__)):
                undigested.append(f"{module.__name__} imports {name} from {file}")
    assert not undigested
    assert {"mix", "draw", "sum_rows"} <= imported  # so the search does find callees
