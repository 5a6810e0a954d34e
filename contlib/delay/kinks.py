"""The field of a delay equation at the Gauss points, where it has a kink between them.

Collocation is Galerkin's method with Gauss quadrature, which a kink within an interval spoils: the multipliers jump
whenever it passes a Gauss point. With D the difference of the two sides, l_c the Lagrange polynomials of the Gauss
points and w_c their weights, exact quadrature replaces D at point c, where it is switched on, by

    sum over d of D_d (integral of l_c l_d over the part where it is switched on) / w_c.

The Jacobian takes D_c for each D_d, so the multipliers are continuous, and right to the square of the width.
"""

from typing import NamedTuple

import numpy as np
import symengine as se

from ..collocation.basis import DEGREE, GAUSS, GAUSS_WEIGHTS
from ..model.expressions.compiled import Derivatives
from ..support.arrays import Array
from ..system.kinks import Flags

# Column c holds the coefficients of l_c, in powers of t - 1/2.
_LAGRANGE = np.linalg.inv(np.vander(GAUSS - 0.5, increasing=True))
# The shares of an interval between which a switching function is watched for a change of sign.
_WATCHED = np.linspace(0, 1, 17)
# The two sides jump if they differ at the crossing by this share of what they do within the interval.
_JUMP = 0.1


class Crossings(NamedTuple):
    """The first axis runs over the crossings, and the second, in `points`, `step` and `motion`, over Gauss points."""

    #: The rows of its interval, and the share of that at which it lies.
    points: Array
    place: Array
    #: D with its Jacobian; D at the crossing; and the derivative of `place` by the unknowns.
    step: Array
    jump: Array
    motion: Array


def _lagrange(t: Array) -> Array:
    return ((t - 0.5)[..., None] ** np.arange(DEGREE)) @ _LAGRANGE  # type: ignore[no-any-return]


class KinkedField:
    def __init__(self, field: Derivatives, states: int) -> None:
        """A kink counts if it moves with the first `states` arguments of the field."""
        flags = Flags(lambda k: se.Symbol(f"flag{k}"), set(field.arguments[:states]))
        rates = [flags.freeze(rate) for rate in field.expressions]
        arguments = [*field.arguments, *map(flags.symbol, range(len(flags.switches)))]
        self.field, self.count = field, len(flags.switches)
        self.frozen, self.switching = (Derivatives(e, arguments, field.unknowns) for e in (rates, flags.switches))

    def crossings(self, arguments: Array) -> Crossings | None:
        """For rows of arguments that are the Gauss points of every interval in order."""
        if not self.count:
            return None
        rows = np.hstack([arguments, np.ones((len(arguments), self.count))])
        for _ in range(self.count + 1):
            switches = self.switching.linearise_rows(rows)
            if ((flags := np.where(switches[..., 0] < 0, -1.0, 1.0)) == rows[:, -self.count :]).all():
                break
            rows[:, -self.count :] = flags
        h = switches[..., 0].reshape(-1, DEGREE, self.count)
        watched = _lagrange(_WATCHED) @ h
        j, m, k = np.nonzero(np.diff(watched < 0, axis=1))
        if not len(j):
            return None
        points, place = j[:, None] * DEGREE + np.arange(DEGREE), _WATCHED[m]
        slope = (watched[j, m + 1, k] - watched[j, m, k]) / _WATCHED[1]
        for _ in range(4):
            place = np.clip(place - (_lagrange(place) * h[j, :, k]).sum(axis=1) / slope, _WATCHED[m], _WATCHED[m + 1])
        sides = np.array([rows[points]] * 2)
        for side, sense in zip(sides, (-1, 1)):
            side[np.arange(len(j)), :, k - self.count] = sense * np.sign(slope)[:, None]
        both = self.frozen.linearise_rows(sides.reshape(-1, rows.shape[1]))
        before, after = both.reshape(2, *points.shape, *self.frozen.shape)
        # A root has no value past its kink.
        step = np.nan_to_num(after - before, nan=0.0, posinf=0.0, neginf=0.0)
        jump = np.einsum("xc,xci->xi", _lagrange(place), step[..., 0])
        return Crossings(points, place, step, jump, -switches[points, k[:, None], 1:] / slope[:, None, None])

    def linearise_rows(self, arguments: Array) -> Array:
        """As that of the field, for such rows."""
        linear = self.field.linearise_rows(arguments)
        if found := self.crossings(arguments):
            points, place, step, jump, motion = found
            beyond = _lagrange(place[:, None] + (1 - place[:, None]) * GAUSS)
            overlap = np.einsum("x,q,xqc,xqd->xcd", 1 - place, GAUSS_WEIGHTS, beyond, beyond) / GAUSS_WEIGHTS[:, None]
            overlap -= (place[:, None] < GAUSS)[..., None] * np.eye(DEGREE)
            change = step * overlap.sum(axis=2)[..., None, None]
            change[..., 0] = overlap @ step[..., 0]
            change[..., 1:] -= np.einsum("xc,xi,xcu->xciu", _lagrange(place) / GAUSS_WEIGHTS, jump, motion)
            np.add.at(linear, points, change)
        return linear

    def jumps(self, arguments: Array) -> bool:
        found = self.crossings(arguments)
        return found is not None and bool((np.abs(found.jump) > _JUMP * np.abs(found.step[..., 0]).max(axis=1)).any())
