"""Calling a compiled model from numba kernels.

A model reaches a kernel as two integers, so kernels are the same for every model and are cached on disk.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import njit, types
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.sigutils import normalize_signature
from numba.extending import intrinsic

from ..errors import Notice
from .arrays import Array
from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
config: Any = numba.config  # Its settings are made at import, so mypy does not see them.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
#: Whom this thread has yet to tell that it compiles, by the id of the process: a forked copy leaves the terminal alone.
_to_tell: ContextVar[dict[int, Callable[[str], None] | None]] = ContextVar("to_tell")


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    # Where neither the package's folder nor the user's cache can be written to, every run compiles.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function, _OPTIONS)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use. Division by zero gives inf or nan, which callers treat as a failed step."""
    return cast(F, _cached(njit(**_OPTIONS)(function), function))


def c_function(function: Callable[..., Any], signature: str) -> Any:
    """Compiled at once, to be called by its address."""
    compiled = _cached(CFunc(function, normalize_signature(signature), {}, {}), function)
    compiled.compile()
    return compiled


def inner_kernel(function: F) -> F:
    """For a kernel that only kernels call. Leaving out its Python wrapper shortens the first run."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(F, njit(**options)(function))


def leaf_kernel(function: F) -> F:
    """For an inner kernel that makes no arrays, and so need not count references to those it gets."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    return cast(F, njit(**options)(function))


def inlined_kernel(function: F) -> F:
    """For a leaf kernel in a hot loop."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(F, njit(**options)(function))


def strict_kernel(function: F) -> F:
    """For a leaf kernel whose every operation must be rounded as it is written."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "fastmath": False}
    return cast(F, njit(**options)(function))


def strict_entry(function: F) -> F:
    """For a kernel that Python calls, and that rounds likewise."""
    options: dict[str, Any] = _OPTIONS | {"fastmath": False}
    return cast(F, _cached(njit(**options)(function), function))


@intrinsic
def _call(context: Any, address: Any, data: Any, arguments: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        doubles, opaque = ir.DoubleType().as_pointer(), ir.IntType(8).as_pointer()
        function = builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), [doubles, doubles, opaque]).as_pointer())
        source, target = (context.make_array(signature.args[i])(context, builder, values[i]).data for i in (2, 3))
        builder.call(function, [target, source, builder.inttoptr(values[1], opaque)])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, arguments, out), generate


# call(address, data, arguments, out), inside kernels only. Both arrays are contiguous float64.
call: Callable[[int, int, Array, Array], None] = cast(Any, _call)


@kernel
def call_rows(address: int, data: int, arguments: Array, out: Array) -> None:
    for i in range(arguments.shape[0]):
        call(address, data, arguments[i], out[i])


class _Compilation(event.Listener):  # type: ignore[misc]
    """numba compiles under a global lock, so its settings can be changed for just that long."""

    def __init__(self) -> None:
        self.settings: list[tuple[Any, Any]] = []

    def on_start(self, event: Any) -> None:
        self.settings.append((config.OPT, config.LOOP_VECTORIZE))
        if str(event.data["dispatcher"].py_func.__module__).startswith("contlib."):
            # The loops are too short to gain from vectorising, which takes a fifth of the time to compile.
            config.OPT, config.LOOP_VECTORIZE = type(config.OPT)(min(config.OPT, 2)), False
            if report := _to_tell.get({}).pop(os.getpid(), None):
                report(Notice("Compiling the numerical kernels. This happens once after installing."))

    def on_end(self, event: Any) -> None:
        config.OPT, config.LOOP_VECTORIZE = self.settings.pop()


# Listeners hear every thread. One that came and went with a call could hear a compilation end but not start.
with global_compiler_lock:
    event.register("numba:compile", _Compilation())


def is_cached(function: Any, signature: tuple[Any, ...]) -> bool:
    """Whether a kernel can be used without compiling it."""
    return signature in function.signatures or function._cache.holds(signature, function.targetctx)


@contextmanager
def announcing_compilation(report: Callable[[str], None] | None) -> Iterator[None]:
    """Within this context, say so when a kernel is not in the cache on disk."""
    token = _to_tell.set({os.getpid(): report} if report else _to_tell.get({}))
    try:
        yield
    finally:
        _to_tell.reset(token)
