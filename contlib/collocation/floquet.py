"""Floquet exponents (logarithms of the multipliers), which may span hundreds of decades.

The direction of the flow is projected out at every mesh point, so the trivial multiplier is never confused with one
that crosses 1. The rest come from orthogonal iteration over the factors of the monodromy matrix, which is never formed.

Reference: Lust (2001), Int. J. Bifurcation and Chaos 11, 2389-2410.
"""

import cmath
import math

import numpy as np

from ..support.arrays import Array
from ..support.kernels import inner_kernel, kernel, leaf_kernel
from ..support.vectors import LANES
from .basis import DEGREE, GAUSS, MONOMIALS
from .condensation import condense, sample

# Over an interval, collocation gives exp(z) to 1e-5 for |z| up to this. Stiffer intervals are split.
STIFFEST = 4.0
# More pieces would only make a negligible multiplier smaller still.
MOST_PIECES = 80
# One minus the cosine of the angle within which a carried velocity is taken for the true one.
_PARALLEL = 1e-8
# Orthogonal iteration has separated two groups of multipliers when only rounding couples them.
_DECOUPLED = 1e-13


def exponents(factors: Array) -> Array:
    """Logarithms of the eigenvalues of factors[-1] ... factors[0], largest real part first."""
    blocks, logs, starts = periodic_blocks(factors)
    found = []
    edges = [i for i, start in enumerate([*starts.tolist(), 1]) if start]
    for i, j in zip(edges, edges[1:]):
        found += [cmath.log(value or 1e-300) + float(logs[i]) for value in _eigenvalues(blocks[i:j, i:j])]
    return np.array(sorted(found, key=lambda z: (-z.real, -z.imag)), dtype=complex)


def of_steps(steps: Array, velocity: Array, starts: Array, forced: bool) -> tuple[Array, float]:
    """The exponents, and apart from them the trivial one, from what `transition_maps` gives."""
    factors, trivial = (steps, 0.0) if forced else transverse_factors(steps, velocity, starts)
    return exponents(factors), trivial


def _eigenvalues(block: Array) -> list[complex]:
    """Most blocks are so small that calling LAPACK costs more than the rest of a step's linear algebra."""
    if len(block) != 2:
        return block[0].tolist() if len(block) == 1 else np.linalg.eigvals(block).tolist()  # type: ignore[no-any-return]
    (a, b), (c, d) = block.tolist()
    middle, square = (a + d) / 2, (a - d) ** 2 / 4 + b * c
    if not square > 0:
        return [complex(middle, sign * abs(square) ** 0.5) for sign in (1, -1)]
    larger = middle + math.copysign(square**0.5, middle)
    return [larger, (a * d - b * c) / larger]


@leaf_kernel
def basis_at(t: float, weights: Array, slopes: Array) -> None:
    for node in range(DEGREE + 1):
        value = slope = 0.0
        for k in range(DEGREE, -1, -1):
            slope = slope * (t - 0.5) + value
            value = value * (t - 0.5) + MONOMIALS[k, node]
        weights[node], slopes[node] = value, slope


@kernel
def transition_maps(
    function: tuple[int, int], slots: Array, arguments: Array, mesh: Array, values: Array, scale: Array, maps: Array,
    flow: Array, stiffness: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The factors of the monodromy matrix; the velocity where each one starts; and 1 for those that start an interval
    that was left whole, 2 for those that start one that was split.

    `flow` holds the scaled velocity at the mesh points, and `stiffness` the fastest rate times the width.
    """
    intervals, n = len(mesh) - 1, values.shape[1]
    total = 0
    for j in range(intervals):
        total += min(1 + int(stiffness[j] / STIFFEST), MOST_PIECES)
    steps, velocity, starts = np.zeros((total, n, n)), np.zeros((total, n)), np.zeros(total)
    field, out, slopes = np.zeros((DEGREE, n, 1 + len(scale))), np.zeros(len(slots)), np.zeros(DEGREE + 1)
    basis, block = np.zeros((DEGREE, DEGREE + 1)), np.zeros((DEGREE * n, DEGREE * n + (n // LANES + 1) * LANES))
    count = 0
    for j in range(intervals):
        pieces = min(1 + int(stiffness[j] / STIFFEST), MOST_PIECES)
        starts[count] = min(pieces, 2)
        for piece in range(pieces):
            if pieces > 1:
                for c in range(DEGREE):
                    basis_at((piece + GAUSS[c]) / pieces, basis[c], slopes)
                sample(function, slots, arguments, values, j * DEGREE, basis, scale, mesh, out, field)
                condense(field, (mesh[j + 1] - mesh[j]) / pieces, block, np.int64(0))
                basis_at(piece / pieces, basis[0], slopes)
            for i in range(n):
                for k in range(n):
                    last = DEGREE * n - n + i
                    steps[count, i, k] = block[last, DEGREE * n + k] if pieces > 1 else maps[j, last, k]
                for node in range(1, DEGREE + 1 if piece else 0):
                    rise = values[(j * DEGREE + node) % len(values), i] - values[j * DEGREE, i]
                    velocity[count, i] += slopes[node] * rise / scale[i]
                if piece == 0:
                    velocity[count, i] = flow[j, i]
            count += 1
    return steps, velocity, starts


@inner_kernel
def _carry(steps: Array, first: int, last: int, source: Array, directions: Array, every: bool) -> None:
    """Carry a velocity through steps[first:last], and let it replace the directions that it agrees with."""
    n = len(source)
    v, w = np.zeros(n), np.zeros(n)
    for i in range(n):
        v[i] = source[i]
    for s in range(first, last):
        target, along, size, length = directions[(s + 1) % len(steps)], 0.0, 0.0, 0.0
        for i in range(n):
            w[i] = 0.0
            for k in range(n):
                w[i] += steps[s, i, k] * v[k]
            along, size, length = along + w[i] * target[i], size + w[i] ** 2, length + target[i] ** 2
        agrees = along > (1 - _PARALLEL) * np.sqrt(size * length)
        for i in range(n):
            v[i] = w[i] / np.sqrt(size)
            if agrees and (every or s == last - 1):
                target[i] = v[i]


@kernel
def transverse_factors(steps: Array, velocity: Array, starts: Array) -> tuple[Array, float]:
    """The maps between planes normal to the flow, and the logarithm of the trivial multiplier."""
    total, n = velocity.shape
    directions, factors = np.zeros((total, n)), np.zeros((total, n - 1, n - 1))
    for s in range(total):
        for i in range(n):
            directions[s, i] = velocity[s, i]
    # In a stiff interval the velocity magnifies the error of the orbit. Carrying it across damps that out: first to
    # each mesh point from the one before, then from there to the pieces in between.
    for inner in range(2):
        for first in range(total):
            last = first + 1
            while starts[first] == 2 and last < total and not starts[last]:
                last += 1
            if starts[first] == 2:
                _carry(steps, first, last - inner, (directions if inner else velocity)[first], directions, inner == 1)
    for s in range(total):
        _mirror(directions[s])
    trivial = 0.0
    for s in range(total):
        step, before, after = steps[s], directions[s], directions[(s + 1) % total]
        for i in range(n):
            dot = 0.0
            for k in range(n):
                dot += step[i, k] * before[k]
            for k in range(n):
                step[i, k] -= dot * before[k]
        for k in range(n):
            dot = 0.0
            for i in range(n):
                dot += after[i] * step[i, k]
            for i in range(n):
                step[i, k] -= dot * after[i]
                if i and k:
                    factors[s, i - 1, k - 1] = step[i, k]
        trivial += np.log(abs(step[0, 0]))
    return factors, trivial


@leaf_kernel
def _mirror(v: Array) -> None:
    """Turn v into w, such that the reflection I - w w^T takes v to the first axis."""
    size = 0.0
    for x in v:
        size += x * x
    size = np.sqrt(size)
    factor = 1 / np.sqrt(size * (size + abs(v[0])))
    v[0] += size if v[0] >= 0 else -size
    for i in range(len(v)):
        v[i] *= factor


@kernel
def periodic_blocks(factors: Array) -> tuple[Array, Array, Array]:
    """Diagonal blocks similar to those of the product, the logarithm of the size taken out of each row's block, and
    1 where a block starts. Multipliers of like size stay in one block, where multiplying out loses nothing."""
    count, d = len(factors), factors.shape[1]
    q, first, moved = np.zeros((d, d)), np.zeros((d, d)), np.zeros((d, d))
    triangles, logs, starts = np.zeros((count, d, d)), np.zeros(d), np.zeros(d)
    for i in range(d):
        for j in range(d):
            # Any fixed start that lies in no invariant subspace will do.
            q[i, j] = np.sin(1.0 + 3.7 * i + 1.3 * j * (i + 2)) + (2.0 * d if i == j else 0.0)
    for _ in range(1 if d == 1 else 3 if d == 2 else 5):
        for i in range(d):
            for j in range(d):
                first[i, j] = q[i, j] = 1.0 if d == 1 else q[i, j]
        for s in range(count):
            for i in range(d):
                for j in range(d):
                    moved[i, j] = triangles[s, i, j] = 0.0
                    for k in range(d):
                        moved[i, j] += factors[s, i, k] * q[k, j]
            _orthonormalise(moved, q, triangles[s])
    for i in range(d):
        for j in range(d):
            moved[i, j] = 0.0
            for k in range(d):
                moved[i, j] += first[k, i] * q[k, j]
    begin = 0
    for end in range(1, d + 1):
        coupling = 0.0
        for i in range(end, d):
            for j in range(end):
                coupling = max(coupling, abs(moved[i, j]))
        if coupling > _DECOUPLED:
            continue
        starts[begin] = 1.0
        for s in range(count - 1, -1, -1):
            largest = 1e-300
            for i in range(begin, end):
                for j in range(end - 1, begin - 1, -1):
                    entry = 0.0
                    for k in range(begin, j + 1):
                        entry += moved[i, k] * triangles[s, k, j]
                    moved[i, j], largest = entry, max(largest, abs(entry))
            for i in range(begin, end):
                for j in range(begin, end):
                    moved[i, j] /= largest
            logs[begin] += np.log(largest)
        begin = end
    return moved, logs, starts


@leaf_kernel
def _orthonormalise(a: Array, q: Array, r: Array) -> None:
    """a = q r by Gram-Schmidt, done twice for orthogonality. r comes in as zero."""
    d = len(a)
    for j in range(d):
        for _ in range(2):
            for k in range(j):
                dot = 0.0
                for i in range(d):
                    dot += q[i, k] * a[i, j]
                r[k, j] += dot
                for i in range(d):
                    a[i, j] -= dot * q[i, k]
        for i in range(d):
            r[j, j] += a[i, j] ** 2
        r[j, j] = np.sqrt(r[j, j])
        for i in range(d):
            q[i, j] = a[i, j] / r[j, j]
