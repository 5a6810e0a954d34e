"""The proved count of an equilibrium's unstable directions, with or without delays.

If the characteristic function chi of n variables has no root on the imaginary axis and z to the right of it, then the
argument of chi(i w) turns by (n - 2 z) pi/2 as w goes from 0 to infinity. The axis is cut into pieces on each of which
chi stays in one half plane, so that the turn between their ends is known.

Reference: Mikhailov's criterion; Stepan, Retarded Dynamical Systems (1989), chapter 2.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..support.arrays import Array
from .faces import FaceSystem
from .graph import Tape

# The pieces of the axis at first, into how many a doubtful one is cut, and how often.
_PIECES, _CUTS, _ROUNDS = 48, 8, 20


class Stability:
    def __init__(self, face: FaceSystem) -> None:
        self.face = face

    @cached_property
    def _parts(self) -> list[tuple[Tape, int, bool]]:
        """The Jacobian is block triangular: first what is present, and then each species that is absent."""
        return [self._part(among, among is self.face.present) for among in (self.face.present, *self.face.absent)]

    def _part(self, among: Sequence[int], present: bool) -> tuple[Tape, int, bool]:
        """The even and odd parts and the entries of the matrices; their order; and whether any is delayed."""
        face, graph, matrices = self.face, self.face.graph, self.face.jacobians(among)
        if not (present and any(any(row) for matrix in matrices[1:] for row in matrix)):
            # The leading root of an invader has the sign that it would have with no delay.
            matrices = [[[graph.plus(*entries) for entries in zip(*rows)] for rows in zip(*matrices)]]
        w, entries = graph.unknown(), [entry for matrix in matrices for row in matrix for entry in row]
        unknowns = [*(u.node for u in (*face.unknowns, *face.field.parameters)), w]
        parts = face.characteristic(matrices, w) if among else ()
        return graph.tape(unknowns, [*parts, *entries]), len(among), len(matrices) > 1

    def count(self, box: Array) -> tuple[int | None, bool]:
        """At the equilibrium in this box, with each invader counted once; and whether one of those is a block."""
        counts = [_roots_to_the_right(*part, box) for part in self._parts]
        known = [count for count in counts if count is not None]
        if len(known) < len(counts):
            return None, False
        blocks = any(count and len(members) > 1 for count, members in zip(known[1:], self.face.absent))
        return known[0] + sum(map(bool, known[1:])), blocks


def _roots_to_the_right(tape: Tape, n: int, delayed: bool, box: Array) -> int | None:
    def over(low: Array, high: Array) -> Array:
        boxes = np.empty((len(low), len(box) + 1, 2))
        boxes[:, :-1], boxes[:, -1, 0], boxes[:, -1, 1] = box, low, high
        return tape.over(boxes)

    if not n:
        return 0
    first = over(np.zeros(1), np.zeros(1))[0]
    if first[0, 0] <= 0 <= first[0, 1] or not np.isfinite(norm := np.abs(first[2:]).max(axis=1).sum()):
        return None
    if n == 1 and not delayed:
        return int(first[0, 1] < 0)
    # Beyond this, each of the n factors of chi lies within 1/(4 n) radians of i w.
    ends = np.append(0.0, 4.1 * n * norm * np.geomspace(1e-8, 1, _PIECES)) ** (1 if delayed else 2)
    for _ in range(_ROUNDS):
        values = over(ends[:-1], ends[1:])[:, :2]
        doubtful: Array = np.all((values[:, :, 0] <= 0) & (values[:, :, 1] >= 0), axis=1)
        # At w = 0 the odd part says nothing, since it is multiplied by w.
        doubtful[0] = values[0, 0, 0] <= 0 <= values[0, 0, 1]
        if not doubtful.any():
            even, odd = over(ends, ends)[:, :2].mean(axis=2).T
            angles = np.unwrap(np.arctan2(odd * ends ** (1 if delayed else 0.5), even))
            return round(n / 2 - (angles[-1] - angles[0]) / np.pi)
        if doubtful.sum() > 100 * _PIECES:
            break
        ends = np.union1d(ends, np.linspace(ends[:-1][doubtful], ends[1:][doubtful], _CUTS + 1))
    return None
