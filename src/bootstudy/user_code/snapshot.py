"""Objects that live in memory: what can be seen of them identifies them, and they reach workers by value."""

import dis
import hashlib
import importlib.util
import io
import random
import sys
import uuid
from functools import lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from bootstudy.user_code.loading import Files
from bootstudy.user_code.ownership import is_local

# With these a function can reach what its code does not name.
_UNSEEN = {"globals", "eval", "exec", "__import__"}
_LRU_CACHE_TYPE = type(lru_cache(len))


def _generators() -> tuple[Any, ...]:
    """The global generators, which SciPy's distributions hold. A copy would miss its seeding, and repeat itself."""
    return tuple(getattr(function, "__self__", None) for function in (np.random.random, random.random))


# The names of `_generator` and `_cached` stand in pickles, so renaming one would change digests.
def _generator(index: int) -> Any:
    return _generators()[index]


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles the global generators by reference, and functions without what they cached in earlier calls."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.random.RandomState | random.Random) and value in _generators():
            return _generator, (_generators().index(value),)
        if type(value) is _LRU_CACHE_TYPE and _is_own(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, np.vectorize):  # without the ufuncs that it keeps from earlier calls
            return object.__new__, (type(value),), vars(value) | {"_ufunc": {}}
        return super().reducer_override(value)


class _Digester(_Packer):
    """Pickles alike in every process: without addresses, paths, line numbers or the order of sets."""

    def __init__(self, value: Any) -> None:
        file = io.BytesIO()
        super().__init__(file)
        self.imported: dict[str, ModuleType] = {}  # the local modules that functions import when called
        self.seen: dict[int, int] = {}  # a number for each of the user's classes and modules, by its id
        self.dump(value)
        self.digest = hashlib.blake2b(file.getbuffer(), digest_size=8).hexdigest()

    def persistent_id(self, value: Any) -> Any:
        """Pickle's hook: what to write in place of a value, or None to write the value itself."""
        if isinstance(value, str):
            text = Path(value).name if value.endswith(".py") else value
            return text.encode(errors="surrogatepass")
        if isinstance(value, Files):
            return value.identity()
        if isinstance(value, set | frozenset):
            return sorted(_Digester(member).digest for member in value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, self._imports_of(value)
        if isinstance(value, type | ModuleType) and _is_own(value):
            if id(value) in self.seen:
                return self.seen[id(value)]
            self.seen[id(value)] = len(self.seen)
            return getattr(value, "__bases__", ()), _members(value)
        is_compiled = str(type(value).__module__).startswith("numba") and hasattr(value, "__wrapped__")
        return [value.__wrapped__] if is_compiled else None

    def _imports_of(self, code: CodeType) -> list[ModuleType]:
        """The local modules that the code imports when it runs. Raises a `TypeError` if that cannot be seen."""
        imports_by_name = "import_module" in code.co_names or {"sys", "modules"} <= set(code.co_names)
        modules: dict[str, ModuleType] = {}
        for instruction in dis.get_instructions(code):
            if imports_by_name or (instruction.opname == "LOAD_GLOBAL" and instruction.argval in _UNSEEN):
                raise TypeError(f"{code.co_name} looks names up while it runs")
            if instruction.opname != "IMPORT_NAME":
                continue
            top = instruction.argval.partition(".")[0]
            if top and is_local(sys.modules.get(top) or importlib.util.find_spec(top)):
                __import__(instruction.argval, fromlist=code.co_names)
                modules |= {name: sys.modules[name] for name in sorted(sys.modules) if name.partition(".")[0] == top}
        self.imported |= modules
        return list(modules.values())


def _members(owner: type | ModuleType) -> dict[str, Any]:
    """What a class or a module defines, without Python's bookkeeping. Methods such as `__call__` are kept."""
    return {
        name: value for name, value in vars(owner).items() if not name.startswith(("__", "_abc_")) or callable(value)
    }


def _is_own(value: Any) -> bool:
    """Whether a module, or the module that defines a class or a function, is the user's own."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return name == "__main__" or name not in sys.modules or is_local(sys.modules[name])


def snapshot(value: Any) -> tuple[str, bytes | None]:
    """A digest, and a pickle of the value with the modules that it imports.

    If not all of it can be seen, the digest is one that no saved results have, and there is no pickle.
    """
    registered_before = cloudpickle.list_registry_pickle_by_value()
    local_modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and is_local(module) and module.__name__ == name
    ]
    try:
        for module in local_modules:
            cloudpickle.register_pickle_by_value(module)
        digester = _Digester(value)
        file = io.BytesIO()
        _Packer(file).dump((value, digester.imported))
        return digester.digest, file.getvalue()
    except Exception:
        return uuid.uuid4().hex[:16], None
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - registered_before:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
