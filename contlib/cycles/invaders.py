"""The kinks in the rates of absent species. The cycle does not feel them, but the mean of such a rate does."""

import numpy as np

from ..collocation import basis
from ..collocation.mesh import transfer
from ..collocation.scheme import Scheme, Trial
from ..model.expressions.compiled import Function
from ..model.expressions.switches import find_switches
from .coordinates import LOG_PERIOD, FaceCoordinates

# The shares of each interval at which the switching functions are read.
_WATCHED = np.arange(24) / 24
# Mesh points that are closer than this are one.
_SAME = 1e-12


def _switching(coordinates: FaceCoordinates) -> Function | None:
    arguments = coordinates.field.arguments
    rates = [coordinates.rates[i] for i in coordinates.invaders if i not in coordinates.blocks]
    rates += [entry for block in coordinates.blocks.values() for entry in block.entries]
    switches = find_switches(rates, set(arguments[: arguments.index(LOG_PERIOD)]))
    return Function(arguments, switches) if switches else None


def through_kinks(coordinates: FaceCoordinates, scheme: Scheme, trial: Trial) -> Trial:
    """The same orbit with a mesh point on each of them, found by the rule of false position."""
    equations = coordinates.system.equations
    if not (equations.kinked and len(coordinates.invaders)):
        return trial
    if not (switching := equations.cached(("invaders", coordinates.field), lambda: _switching(coordinates))):
        return trial
    t = np.append(basis.times(trial.mesh, _WATCHED), 1.0)
    h = switching.rows(scheme.arguments(trial, t))
    j, k = np.nonzero(h[:-1] * h[1:] < 0)
    if not len(j):
        return trial
    ends, values, each = np.array([t[j], t[j + 1]]), np.array([h[j, k], h[j + 1, k]]), np.arange(len(j))
    for _ in range(5):
        zeros = ends[0] + (ends[1] - ends[0]) * values[0] / (values[0] - values[1])
        value = switching.rows(scheme.arguments(trial, zeros))[each, k]
        side = (value * values[0] <= 0).astype(int)
        ends[side, each], values[side, each] = zeros, value
    mesh = np.union1d(trial.mesh, zeros[np.isfinite(zeros)])
    mesh = np.append(mesh[:-1][np.diff(mesh) > _SAME], 1.0)
    moved = transfer(trial.mesh, mesh, trial.values.ravel(), trial.boundary_sign, 0.0)
    return trial._replace(mesh=mesh, values=moved.reshape(-1, trial.values.shape[1]))
