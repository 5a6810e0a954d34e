"""Measuring a piecewise polynomial, and fitting the mesh to it.

A mesh has shape (N + 1,) and runs from 0 to 1. The defect width |u' - F| of an interval goes as width^(DEGREE + 1), so
equal errors need a density of points proportional to that root of it.

Reference: Ascher, Mattheij and Russell, Numerical Solution of Boundary Value Problems, chapter 9.
"""

import numpy as np

from ..support.arrays import Array
from ..support.kernels import call, kernel, leaf_kernel
from .basis import DEGREE, MONOMIALS, NODE_SLOPES, NODE_WEIGHTS, NODES

FEWEST_INTERVALS = 6
MOST_INTERVALS = 1500
# In forcing periods: how far beside a mesh point the forcing is read.
BESIDE = 1e-11
# Where the flow contracts strongly a large defect is only a small error: half of one, at this rate times the width.
DAMPING = 20


@kernel
def measure_defects(
    function: tuple[int, int],
    slots: Array,
    arguments: Array,
    mesh: Array,
    values: Array,
    boundary_sign: Array,
    field: Array,
) -> tuple[Array, Array, Array]:
    """For each interval and variable, width |u' - F| at the worse end, where collocation leaves it largest.

    Also the velocity at each mesh point, and each interval's fastest rate times its width.
    """
    intervals, n, width = len(mesh) - 1, values.shape[1], field.shape[3]
    flow, defects, stiffness = np.zeros((intervals, n)), np.zeros((intervals, n)), np.zeros(intervals)
    out, arriving = np.zeros(len(slots)), np.zeros((intervals, n))
    for j in range(intervals):
        for i in range(n):
            arguments[i] = values[j * DEGREE, i]
        # The forcing may jump at a mesh point, so each side of it has a velocity of its own.
        for side in range(2 if arguments[-2] else 1):
            arguments[-1] = (mesh[j] * arguments[-2] + (1 - 2 * side) * BESIDE) % 1.0
            call(function[0], function[1], arguments, out)
            i = 0
            for k in range(len(slots)):
                if slots[k] == i * width:
                    arriving[j, i], flow[j, i] = out[k], flow[j, i] if side else out[k]
                    i += 1
        for c in range(DEGREE):
            # Unlike a norm of the Jacobian, this bound on its eigenvalues does not depend on units.
            square = 0.0
            for i in range(n):
                for k in range(n):
                    square += abs(field[j, c, i, 1 + k] * field[j, c, k, 1 + i])
            stiffness[j] = max(stiffness[j], np.sqrt(square) * (mesh[j + 1] - mesh[j]))
    for j in range(intervals):
        h, following = mesh[j + 1] - mesh[j], (j + 1) % intervals
        for i in range(n):
            sign = boundary_sign[i] if following == 0 else 1.0
            left = right = 0.0
            for node in range(1, DEGREE + 1):
                value = values[j * DEGREE + node, i] if node < DEGREE else sign * values[following * DEGREE, i]
                left += NODE_SLOPES[0, node] * (value - values[j * DEGREE, i])
                right += NODE_SLOPES[DEGREE, node] * (value - values[j * DEGREE, i])
            defects[j, i] = max(abs(left - h * flow[j, i]), abs(right - h * sign * arriving[following, i]))
            defects[j, i] /= 1 + stiffness[j] / DAMPING
    return defects, flow, stiffness


@kernel
def survey(mesh: Array, values: Array) -> tuple[Array, Array, Array]:
    """Quadrature weights of the nodes; the derivative there; and rows of minima, maxima and means."""
    size, n = values.shape
    weights, slopes, summary = np.zeros(size), np.zeros((size, n)), np.zeros((3, n))
    for j in range(len(mesh) - 1):
        h = mesh[j + 1] - mesh[j]
        for node in range(DEGREE + 1):
            weights[(j * DEGREE + node) % size] += h * NODE_WEIGHTS[node]
        for node in range(DEGREE):
            for i in range(n):
                total = NODE_SLOPES[node, DEGREE] * values[(j + 1) * DEGREE % size, i]
                for other in range(DEGREE):
                    total += NODE_SLOPES[node, other] * values[j * DEGREE + other, i]
                slopes[j * DEGREE + node, i] = total / h
    for i in range(n):
        summary[0, i] = summary[1, i] = values[0, i]
        for k in range(size):
            summary[2, i] += weights[k] * values[k, i]
            summary[0, i], summary[1, i] = min(summary[0, i], values[k, i]), max(summary[1, i], values[k, i])
            rise, fall = slopes[k, i], slopes[(k + 1) % size, i]
            if rise * fall < 0:
                extreme = _extreme(values, k, i)
                summary[0, i], summary[1, i] = min(summary[0, i], extreme), max(summary[1, i], extreme)
    return weights, slopes, summary


@leaf_kernel
def _extreme(values: Array, k: int, i: int) -> float:
    """The value of variable i where its derivative vanishes, between node k and the next, by Newton's method."""
    first = k - k % DEGREE
    low, high = NODES[k - first] - 0.5, NODES[k - first + 1] - 0.5
    t, value = (low + high) / 2, 0.0
    for _ in range(4):
        value = slope = bend = 0.0
        for power in range(DEGREE, -1, -1):
            coefficient = MONOMIALS[power, DEGREE] * values[(first + DEGREE) % len(values), i]
            for node in range(DEGREE):
                coefficient += MONOMIALS[power, node] * values[first + node, i]
            bend, slope, value = bend * t + 2 * slope, slope * t + value, value * t + coefficient
        if bend != 0.0:
            t = min(max(t - slope / bend, low), high)
    return value


@kernel
def fit(mesh: Array, errors: Array) -> Array:
    """The mesh on which every interval has an error of about 1, given the errors on this one."""
    intervals = len(errors)
    density, cumulative = np.zeros(intervals), np.zeros(intervals + 1)
    for j in range(intervals):
        # An estimate far from 1 is not to be trusted far.
        density[j] = min(max(errors[j] ** (1 / (DEGREE + 1)), 0.4), 4.0) / (mesh[j + 1] - mesh[j])
    for j in range(intervals):
        # An error can vanish by accident, and sharp features move between steps, so neighbours have a say.
        h = mesh[j + 1] - mesh[j]
        nearby = min(0.6 * max(density[j - 1], density[(j + 1) % intervals]), 1.5 * density[j])
        cumulative[j + 1] = cumulative[j] + h * max(density[j], nearby)
    count = min(max(int(cumulative[-1]) + 1, FEWEST_INTERVALS), MOST_INTERVALS)
    fitted, j = np.zeros(count + 1), 0
    for k in range(1, count):
        target = cumulative[-1] * k / count
        while cumulative[j + 1] < target:
            j += 1
        fitted[k] = mesh[j] + (mesh[j + 1] - mesh[j]) * (target - cumulative[j]) / (cumulative[j + 1] - cumulative[j])
    fitted[count] = 1.0
    return fitted


@kernel
def transfer(mesh: Array, fitted: Array, vector: Array, boundary_sign: Array, shift: float) -> Array:
    """A vector of (values, scalars) on another mesh, `shift` periods later."""
    n = len(boundary_sign)
    old, new = (len(mesh) - 1) * DEGREE * n, (len(fitted) - 1) * DEGREE * n
    out, j = np.zeros(new + len(vector) - old), 0
    for k in range(len(vector) - old):
        out[new + k] = vector[old + k]
    for k in range(new // n):
        left = fitted[k // DEGREE]
        t = left + (fitted[k // DEGREE + 1] - left) * NODES[k % DEGREE]
        t = t + shift - 1 if t + shift >= 1 else t + shift
        j = j if t >= mesh[j] else 0
        while j < len(mesh) - 2 and mesh[j + 1] <= t:
            j += 1
        t = (t - mesh[j]) / (mesh[j + 1] - mesh[j]) - 0.5
        for node in range(DEGREE + 1):
            weight, place = 0.0, (j * DEGREE + node) * n
            for power in range(DEGREE, -1, -1):
                weight = weight * t + MONOMIALS[power, node]
            for i in range(n):
                out[k * n + i] += weight * (vector[place + i] if place < old else boundary_sign[i] * vector[i])
    return out


@kernel
def inner_product(quadrature: Array, slopes: Array, scale: Array, phased: int) -> tuple[Array, Array]:
    """The weight of each entry of (values, scalars), and the weighted slopes of the first `phased` variables."""
    size, n = slopes.shape
    weights, phase = np.zeros(size * n + len(scale) - n), np.zeros(size * n + len(scale) - n)
    for i in range(len(scale)):
        if i >= n:
            weights[size * n + i - n] = 1 / scale[i] ** 2
        for k in range(size if i < n else 0):
            weights[k * n + i] = quadrature[k] / scale[i] ** 2
            phase[k * n + i] = weights[k * n + i] * slopes[k, i] * (i < phased)
    return weights, phase


def halved(mesh: Array) -> Array:
    """Every interval split in two."""
    return np.interp(np.arange(2 * len(mesh) - 1) / 2, np.arange(len(mesh)), mesh)


def staggered(mesh: Array) -> Array:
    """About twice as many intervals, with none of the inner points of the old ones."""
    return np.interp(np.linspace(0, len(mesh) - 1, 2 * len(mesh)), np.arange(len(mesh)), mesh)


def through(mesh: Array, knots: Array) -> Array:
    """The mesh stretched a little, so that it has a point at each of these, which rise from 0 to 1."""
    places = np.interp(knots, mesh, np.arange(len(mesh)))
    counts = np.maximum(np.rint(np.diff(places)), 1).astype(int)
    indices = np.concatenate([np.linspace(a, b, k, endpoint=False) for a, b, k in zip(places, places[1:], counts)])
    moved = np.append(np.interp(indices, np.arange(len(mesh)), mesh), 1.0)
    moved[np.append(0, counts.cumsum())] = knots
    return moved
