"""Compiling, on all cores, the kernels that nearly every diagram needs. Any other waits for its first call."""

from functools import partial
from typing import Any

from numba import types

from ..attractors import traps
from ..collocation import condensation, floquet, mesh
from ..continuation import linear
from ..equilibria import deflation
from ..integrate import dense_output
from ..integrate.methods import explicit
from ..proof import pruning
from ..support.kernels import is_cached
from ..support.parallel import side_by_side
from .options import Options

# In a signature: a whole number, a real one, a compiled function, indices with one axis and with two, and real arrays
# with so many axes.
_TYPES = {"i": types.int64, "r": types.float64, "f": types.UniTuple(types.int64, 2), "x": types.int64[::1]}
_TYPES["X"] = types.int64[:, ::1]
_TYPES |= {str(axes): types.Array(types.float64, axes, "C") for axes in range(1, 5)}
Kernels = list[tuple[Any, str]]
_EQUILIBRIA: Kernels = [
    (pruning.solve, "X2xx21343i"),
    (deflation.find_roots, "fxi1xx212"),
    (pruning.enclose, "X2x33"),
    (linear.solve_bordered, "21r1"),
]
_CYCLES: Kernels = [
    (condensation.join, "31211"),
    (condensation.condensed, "41"),
    (floquet.periodic_blocks, "3"),
    (floquet.transverse_factors, "321"),
    (condensation.linearise, "fx112112"),
    (floquet.transition_maps, "fx1121321"),
    (mesh.measure_defects, "fx11214"),
    (mesh.survey, "12"),
    (mesh.fit, "11"),
    (mesh.transfer, "1111r"),
    (mesh.inner_product, "121i"),
]
_CHECK: Kernels = [
    (explicit.advance, "ii1111r1r113iirrrri22"),
    (explicit.retake, "ii1111113xi22"),
    (dense_output.find_crossings, "13xir1"),
    (traps._judge, "121211rrri"),
]


def signatures(options: Options) -> list[tuple[Any, tuple[Any, ...]]]:
    """The slowest come first, so that the cores finish together."""
    cycles, check = _CYCLES * options.cycles, _CHECK * (options.cycles and options.check)
    kernels = [*_EQUILIBRIA[:2], *check[:1], *cycles, *_EQUILIBRIA[2:], *check[1:]]
    return [(kernel, tuple(_TYPES[letter] for letter in letters)) for kernel, letters in kernels]


def compile_kernels(options: Options) -> None:
    """The copies leave theirs in the cache on disk."""
    wanted = signatures(options)
    if options.jobs > 1 and wanted[0][0].stats.cache_path and not is_cached(*wanted[0]):
        with side_by_side([partial(_compile, *pair) for pair in wanted], options.jobs) as results:
            list(results)


def _compile(kernel: Any, signature: tuple[Any, ...]) -> None:
    kernel.compile(signature)
