"""Compiled kernels on disk, each valid for exactly the code and the constants that went into it.

numba's own cache looks at the kernel's file alone, though a kernel holds copies of those that it calls and of every
constant that they read. It also trusts its files, and damaged machine code can do anything.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .._version import __version__


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba chooses the folder, and raises RuntimeError if there is none that can be written to."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), function, options)

    def holds(self, signature: tuple[Any, ...], context: Any) -> bool:
        return self._cache_file.load(self._index_key(signature, context.codegen())) is not None


class _Files:
    """One file for each signature and processor. It opens with a hash of the kernel's sources and of its own contents,
    so a stale file and a damaged one are both compiled again."""

    def __init__(self, folder: Path, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.folder, self.function, self.options = folder, function, repr(options)

    def _path(self, key: tuple[Any, ...]) -> Path:
        variant = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12]
        module = self.function.__module__.rpartition(".")[2]
        return self.folder / f"{module}.{self.function.__name__}.{sys.implementation.cache_tag}.{variant}.nbc"

    def _hash(self, contents: bytes) -> bytes:
        versions = __version__, numba.__version__, llvmlite.__version__
        sources = repr([versions, self.options, *_sources(self.function, set())])
        return hashlib.sha256(sources.encode() + contents).digest()

    def load(self, key: tuple[Any, ...]) -> Any:
        with suppress(OSError), self._path(key).open("rb") as file:
            if file.read(32) == self._hash(contents := file.read()):
                return pickle.loads(contents)
        return None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        contents = dumps(compiled)
        # On a full disk the run goes on, and the next one compiles again.
        with suppress(OSError):
            self._path(key).unlink(missing_ok=True)
            self._path(key).write_bytes(self._hash(contents) + contents)


def _sources(function: Any, seen: set[object]) -> Iterator[object]:
    """The code of a function, and of all in its own package that it reaches, with the constants that they read."""
    seen.add(function)
    package = function.__module__.partition(".")[0]
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)]
    names = [name for code in codes for name in code.co_names]
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [*(function.__defaults__ or ()), *(cell.cell_contents for cell in function.__closure__ or ())]
    for value in values:
        if isinstance(value, ModuleType):
            yield value.__name__
            if value.__name__.partition(".")[0] == package:
                values += [vars(value)[name] for name in names if name in vars(value)]
        elif isinstance(value, tuple):
            yield len(value)
            values += value
        elif isinstance(value, np.ndarray):
            yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(inner := inspect.unwrap(value), FunctionType):
            yield inner.__module__, inner.__name__, getattr(value, "targetoptions", None)
            if inner.__module__.partition(".")[0] == package and inner not in seen:
                yield from _sources(inner, seen)
        else:
            yield value
