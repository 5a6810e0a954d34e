"""Where runs start."""

import numpy as np

from ..support.arrays import Array
from ..system.system import SLACK, System

# How far a start of a spatial model is from uniform, so that patterns can grow.
_ROUGHNESS = 0.05


def spread_starts(system: System, p: Array, count: int, random: np.random.Generator) -> list[Array]:
    """Populations start anywhere from rare to common, on the side of their initial values. Other variables start
    near their typical sizes, or now and then anywhere in their ranges."""
    (low, high), initial, found = system.bounds.T, system.model._initial, []
    side = np.where(high <= 0, -1.0, np.where((low >= 0) | (initial >= 0), 1.0, -1.0))
    for _ in range(20 * count):
        depth = random.choice([2.5, 5.0, 9.0])
        rare = side * system.typical * np.exp(random.uniform(-depth, 1.0, system.n)[system.alike])
        near = system.typical * random.uniform(np.where(low < 0, -2, 0), np.where(high > 0, 2, 0))[system.alike]
        anywhere = np.where(
            np.isfinite(high - low), low + (high - low) * random.uniform(size=system.n)[system.alike], 2 * near
        )
        x = np.where(system.vanishing, rare, anywhere if depth > 5 else near)
        if system.sparse:
            x *= 1 + _ROUGHNESS * random.uniform(-1, 1, system.n)
        x = np.where((x < low) | (x > high), np.clip(anywhere, low, high), x)
        if (system.derived_room(x, p) >= 0).all():
            found.append(_within_totals(system, x))
        if len(found) == count:
            break
    return found


def beside(system: System, x: Array, size: float, random: np.random.Generator) -> Array:
    """A state near x, in which whatever is absent is rare."""
    moved = x + size * np.where(system.vanishing, x, system.scale(x)) * random.uniform(-1, 1, system.n)
    moved = _reflected(system, x, moved)
    side = np.where(system.bounds[:, 1] > 0, 1.0, -1.0)
    return _within_totals(system, np.where(system.vanishing & (x == 0), side * size**2 * system.typical, moved))


def along_unstable_directions(system: System, x: Array, p: Array, size: float) -> list[Array]:
    """Both ways along the most unstable eigenvector within the face, or one way along a complex one."""
    present = np.flatnonzero(system.face(x))
    linear = system.linearise(x, p, present)[0]
    root = system.spectrum(linear)[0]
    direction = np.zeros(system.n)
    direction[present] = linear.null_vectors(root)[0].real
    direction *= size / np.abs(direction[present] / np.where(system.vanishing, x, system.scale(x))[present]).max()
    rare = np.where(system.vanishing & (x == 0), np.where(system.bounds[:, 1] > 0, size, -size) * system.typical, 0.0)
    moved = (x + rare + sign * direction for sign in ((1,) if root.imag else (1, -1)))
    return [_within_totals(system, _reflected(system, x, y)) for y in moved]


def _within_totals(system: System, x: Array) -> Array:
    """What is taken from a total is shrunk if it would leave nothing."""
    for total, taken in system.nesting.taken.items():
        if x[taken].sum() > x[total]:
            x[taken] *= x[total] / x[taken].sum() / 2
    return x


def _reflected(system: System, x: Array, moved: Array) -> Array:
    """A variable that has been moved out of its range is moved the other way."""
    low, high = (system.bounds + SLACK * np.outer(system.typical, (-1, 1))).T
    return np.where(((x >= low) & (moved < low)) | ((x <= high) & (moved > high)), 2 * x - moved, moved)
