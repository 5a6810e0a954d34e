"""The largest Lyapunov exponent, from one small perturbation carried along the flow, with or without delays.

The perturbation v (n,) of the coordinates solves v' = J_0 v(t) + sum of J_k v(t - lag_k), as n more variables. Where
the rates jump by df at a time that v moves by dt, v jumps by -df dt. It is brought back to unit size now and then.

Farmer, Physica D 4 (1982), 366-393; Müller, Chaos, Solitons and Fractals 5 (1995), 1671-1681.
"""

from copy import copy
from math import inf, log

import numpy as np

from ..support.arrays import Array
from .dense_output import DenseOutput, join
from .integrator import Integrator, Jump
from .stepping import FLOOR

#: An exponent needs few digits, so the perturbation is held to this many times the tolerance.
_LOOSER = 1e3
#: The error control follows the perturbation up, but only a few e-folds down. It is renormalised twice as often when
#: its logarithm has left the first of these intervals, and half as often when it has stayed within the second.
_FAR, _NEAR = (-5, 60), (-2, 20)
#: Why an event ends the measurement.
NO_EVENTS = "and Lyapunov exponents are not computed across events; if they come to an end, give a longer transient"


def irregular(n: int) -> Array:
    """Numbers from 0.5 to 1 with no pattern that the symmetry of a model could share."""
    return 1 - (np.arange(1, n + 1) * 0.6180339887498949 % 1) / 2


def mean_rate(t: Array, total: Array) -> tuple[Array, Array]:
    """The mean slope of each column of `total`, and its standard error from the batches between the rows."""
    rate, batches = (total[-1] - total[0]) / (t[-1] - t[0]), len(t) - 1
    excess = np.diff(total, axis=0) - np.multiply.outer(np.diff(t), rate)
    return rate, np.sqrt((excess**2).sum(axis=0) * batches / max(batches - 1, 1)) / (t[-1] - t[0])


class Tangent:
    """Drives `integrator` together with a perturbation, which has grown by exp(`growth`) so far.

    Populations in `without` count as absent: in log |x| a dying one would add an exponent of 0 that is not there.
    """

    def __init__(self, integrator: Integrator, without: Array) -> None:
        if integrator.agenda:
            integrator.agenda.refusal = NO_EVENTS
        self.integrator, self.growth, self._stride = integrator, 0.0, 32
        self._attach(without)

    def _attach(self, without: Array) -> None:
        integrator, self.both = self.integrator, copy(self.integrator)
        both, past, signs = self.both, integrator.past, np.where(without, np.nan, integrator.signs)
        self.weights = np.where(np.isnan(signs), 0.0, 1 / integrator.extent)
        perturbation = np.zeros_like(past.coefficients)
        perturbation[:, 0] = irregular(integrator.n) * integrator.extent
        both.take_up(integrator.system.variational)
        both.on_jump = self._jump
        both.signs = np.concatenate([signs, 0 * signs])
        both.y = np.concatenate([integrator.y, perturbation[0, 0]])
        self.floor = FLOOR * integrator.extent
        both.floor = np.concatenate([integrator.floor, self.floor])
        own = np.where(np.isnan(signs), integrator.absent_depth, integrator.depth)
        both.depth = np.concatenate([own, np.full(integrator.n, _LOOSER / FLOOR)])
        both.restart(DenseOutput(past.times, np.concatenate([past.coefficients, perturbation], axis=2)))

    def run(self, steps: int, until: float = inf) -> DenseOutput:
        """As Integrator.run."""
        integrator, both, n = self.integrator, self.both, self.integrator.n
        if not integrator.implicit:
            both.implicit = None
        elif not both.implicit:
            both.use_implicit()
        np.maximum(both.floor[:n], integrator.floor, out=both.floor[:n])
        np.maximum(both.depth[:n], integrator.depth, out=both.depth[:n])
        parts: list[DenseOutput] = []
        left = steps
        while not parts or (left and both.t < until and not both.failure):
            part = both.run(min(self._stride, left), until)
            parts.append(DenseOutput(part.times, part.coefficients[:, :, :n]))
            left -= len(part)
            if len(part):
                self._renormalise(len(part))
        if integrator.implicit and both.implicit:
            integrator.implicit.steps += both.implicit.steps
            integrator.implicit.saved += both.implicit.saved
            both.implicit.steps, both.implicit.saved = 0, 0.0
        else:
            integrator.implicit = None
        past = both.past
        integrator.restart(DenseOutput(past.times, past.coefficients[:, :, :n]))
        integrator.y[:], integrator.floor[:], integrator.h, integrator.failure = (
            both.y[:n],
            both.floor[:n],
            both.h,
            both.failure,
        )
        if both.failure and integrator.die_out():
            self._attach(np.isnan(both.signs[:n]) | integrator.extinct)
        return join(parts)

    def _jump(self, jump: Jump) -> None:
        both, n = self.both, self.integrator.n
        lagged = [both.past.at(np.array([jump.t - lag]))[0, n:] if lag else both.y[n:] for lag in both.lags]
        both.y[n:] -= jump.change * (jump.timing * [both.y[n:], *lagged]).sum()

    def _renormalise(self, steps: int) -> None:
        both, n = self.both, self.integrator.n
        # With delays the state is the whole recent past.
        recent = np.vstack([both.past.starts[1:, n:], both.y[n:]]) if both.memory else both.y[n:]
        size = float(np.abs(recent * self.weights).max()) or 1.0
        both.y[n:] /= size
        both.past.coefficients[:, :, n:] /= size
        both.floor[n:] = self.floor
        self.growth += log(size)
        if not _FAR[0] < log(size) < _FAR[1]:
            self._stride = max(steps // 2, 4)
        elif _NEAR[0] < log(size) < _NEAR[1] and steps == self._stride:
            self._stride *= 2
