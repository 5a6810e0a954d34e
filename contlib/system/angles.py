"""Angles: a turn w leaves the equations as they are, f(x + w) = f(x), so that a rotation is a cycle.

Each turn (n,) moves one variable that no other turn moves, its lead, and may move more: two pendula that a spring
joins can only turn together. A rotation repeats exactly in coordinates on a circle for each of the m turns,

    cos(phi) in place of the lead,      sin(phi) after the n variables,      x - w phi/(2 pi) for the others,

where phi is the lead in radians. The radius is drawn to 1, which adds a known exponent and changes no other.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import tau

import numpy as np
import symengine as se

from ..model.expressions.arithmetic import evaluate
from ..model.expressions.compiled import Expr, differentiate
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..support.arrays import Array

_WAVES = se.sin, se.cos, se.tan
# A turn is at most this many times the longest wave, as with sin(x/2) + sin(x/3).
_MULTIPLES = 6
# Relative sizes below this are rounding.
_ROUNDING = 1e-9
# In turns. A symmetric swing may lie just half a turn from a centre, and rounding must not choose its copy.
_ASKEW = 0.0137


@dataclass(frozen=True, eq=False)
class Angles:
    leads: Array
    #: Shape (m, n). That of the lead is positive.
    turns: Array
    #: Rows of the least and the greatest value of each lead.
    ranges: Array

    def __len__(self) -> int:
        return len(self.leads)

    @property
    def key(self) -> tuple[float, ...]:
        return tuple(self.turns.ravel().tolist())

    @property
    def lengths(self) -> Array:
        return np.asarray(self.turns[np.arange(len(self)), self.leads])

    def only(self, chosen: Sequence[int] | Array) -> Angles:
        return Angles(self.leads[list(chosen)], self.turns[list(chosen)], self.ranges[list(chosen)])

    def among(self, present: Array) -> Angles:
        """For vectors that hold only these variables."""
        return Angles(present.searchsorted(self.leads), self.turns[:, present], self.ranges)

    def centres(self, near: Array | None = None) -> Array:
        """In turns: the middle of one turn within each lead's range, as near to a state as may be, or else to 0."""
        low, high = (self.ranges / self.lengths[:, None]).T + [[0.5], [-0.5]]
        wanted = 0.0 if near is None else near[self.leads] / self.lengths
        with np.errstate(invalid="ignore"):
            return np.asarray(np.where(low < high, np.clip(wanted, low, high), (low + high) / 2))

    def onto_circles(self, x: Array) -> Array:
        """From states (last axis) to the n + m coordinates."""
        share = x[..., self.leads] / self.lengths
        values = np.concatenate([x - share @ self.turns, np.sin(tau * share)], axis=-1)
        values[..., self.leads] = np.cos(tau * share)
        return values

    def off_circles(self, values: Array, near: Array | None = None) -> Array:
        """The inverse, with each lead in its range, and as `near` to a state as may be."""
        x, n = values[..., : self.turns.shape[1]].copy(), self.turns.shape[1]
        share = np.arctan2(values[..., n : n + len(self)], x[..., self.leads]) / tau
        x[..., self.leads] = 0.0
        found = share + np.round(self.centres(near) - share)
        if near is not None:
            # A range of one turn holds a state on its ends twice.
            nearest = share + np.round(near[self.leads] / self.lengths - share)
            low, high = (self.ranges / self.lengths[:, None]).T
            found = np.where((low - _ROUNDING < nearest) & (nearest < high + _ROUNDING), nearest, found)
        return np.asarray(x + found @ self.turns)

    def unwound(self, x: Array) -> Array:
        """Rows along a solution, without their jumps by whole turns."""
        jumps = np.round(np.diff(x[:, self.leads], axis=0, prepend=x[:1, self.leads]) / self.lengths)
        return np.asarray(x - jumps.cumsum(axis=0) @ self.turns)

    def nearest(self, x: Array, to: Array) -> Array:
        """The copy of x, by whole turns, that is nearest to each row of `to`."""
        return np.asarray(x + np.round((to - x)[..., self.leads] / self.lengths) @ self.turns)

    def rotating(self, x: Array, closed: bool) -> Array:
        """The indices of the angles that go round along these rows. The last row of a `closed` orbit is its first."""
        shares = self.unwound(x)[:, self.leads] / self.lengths
        return np.flatnonzero(np.abs(shares[-1] - shares[0]) > 0.5 if closed else np.ptp(shares, axis=0) > 1)

    def centred(self, x: Array) -> Array:
        """Rows along a solution on which these angles only swing: in one piece, and as near their centres as may be."""
        x = self.unwound(x)
        middle = (x[:, self.leads].min(axis=0) + x[:, self.leads].max(axis=0)) / 2 / self.lengths
        return np.asarray(x + np.round(self.centres() + _ASKEW - middle) @ self.turns)

    def extremes(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Of the variables over one turn of every angle, from those of the coordinates (last axis)."""
        kept = ~np.isin(np.arange(n := self.turns.shape[1]), self.leads)
        middle, reach = self.centres() @ self.turns, np.abs(self.turns).sum(axis=0) / 2
        return np.where(kept, low[..., :n], 0.0) + middle - reach, np.where(kept, high[..., :n], 0.0) + middle + reach

    def substitution(self, symbols: Sequence[Expr], sines: Sequence[Expr]) -> dict[Expr, Expr]:
        """Each variable that a turn moves, in the coordinates. These take over the variables' symbols."""
        shares = [se.atan2(sine, symbols[lead]) / tau for lead, sine in zip(self.leads.tolist(), sines)]
        return {
            x: se.Add(*(share * w for share, w in zip(shares, column) if w)) + (0 if i in self.leads else x)
            for i, (x, column) in enumerate(zip(symbols, self.turns.T.tolist()))
            if any(column)
        }

    def rates(self, rates: Sequence[Expr], symbols: Sequence[Expr], sines: Sequence[Expr], pull: float) -> list[Expr]:
        """Of the n + m coordinates, from those of the variables. An error in a radius decays at the rate 2 `pull`."""
        speeds = [rates[lead] / length for lead, length in zip(self.leads.tolist(), self.lengths.tolist())]
        found = [
            rate - se.Add(*(speed * w for speed, w in zip(speeds, column) if w)) if any(column) else rate
            for rate, column in zip(rates, self.turns.T.tolist())
        ]
        for lead, sine, speed in zip(self.leads.tolist(), sines, speeds):
            inward = pull * (1 - symbols[lead] ** 2 - sine**2)
            found[lead] = inward * symbols[lead] - tau * speed * sine
            found.append(inward * sine + tau * speed * symbols[lead])
        return found


def sine_symbols(m: int, delays: int) -> list[list[Expr]]:
    """Now, and at each delay."""
    return [[se.Symbol(f"sine{k}_lag{delay}") for k in range(m)] for delay in range(1 + delays)]


def angles_of(model: Model, varied: Collection[int] = ()) -> Angles:
    """Those whose turns hold at every value of the `varied` parameters."""
    equations, n = model._symbolic, len(model.variables)
    waves = equations.cached("waves", lambda: _waves(equations))
    found = _turns(equations, waves, model._values, varied) if waves else {}
    ranges = np.array([model.variables[lead].range for lead in found], dtype=float).reshape(-1, 2)
    return Angles(np.array(list(found), dtype=np.int64), np.array(list(found.values())).reshape(-1, n), ranges)


def _waves(equations: Equations) -> list[Expr]:
    """The sines, cosines and tangents whose arguments are linear in the variables."""
    if equations.events or equations.sparse:
        return []
    states, constants = {*equations.states, *equations.lagged}, set(equations.parameters)
    found = sorted({wave for f in equations.rhs for wave in f.atoms(*_WAVES) if wave.free_symbols & states}, key=str)
    return [
        wave
        for wave in found
        if all(differentiate(wave.args[0], x).free_symbols <= constants for x in wave.free_symbols & states)
    ]


def _turns(equations: Equations, waves: list[Expr], values: Array, varied: Collection[int]) -> dict[int, Array]:
    """By their leads. A turn lies in the null space of what is left of the Jacobian when the waves are held."""
    n, symbols, random = len(equations.states), [*equations.states, *equations.lagged], np.random.default_rng(0)
    held = {wave: se.Symbol(f"wave{k}") for k, wave in enumerate(waves)}
    points = []
    for _ in range(4):
        point = {s: random.uniform(0.3, 0.9) for s in (*equations.arguments, *held.values())}
        points.append(point | {s: v for j, (s, v) in enumerate(zip(equations.parameters, values)) if j not in varied})

    def slopes(expressions: Sequence[Expr]) -> Array:
        """A row for each expression, point and lag."""
        rows = [[differentiate(e, x) for x in symbols] for e in expressions]
        return np.array([[evaluate(slope, point) for slope in row] for row in rows for point in points]).reshape(-1, n)

    rest, inside = slopes([f.xreplace(held) for f in equations.rhs]), slopes([wave.args[0] for wave in waves])
    found = {}
    for lead, direction in _null_directions(np.vstack([np.nan_to_num(rest), np.eye(n)[equations.factored]])).items():
        frequencies = inside @ direction
        frequencies = np.abs(frequencies[np.abs(frequencies) > _ROUNDING * np.abs(inside).max()])
        for multiple in range(1, _MULTIPLES + 1) if len(frequencies) else ():
            counts = multiple * frequencies / frequencies.min()
            if np.abs(counts - counts.round()).max() < _ROUNDING:
                found[lead] = direction * tau * multiple / frequencies.min()
                break
    return found


def _null_directions(matrix: Array) -> dict[int, Array]:
    """A basis of the null space, by the first variable that each vector moves: by 1, while the others do not."""
    sizes = np.abs(matrix).max(axis=1, keepdims=True)
    _, values, vectors = np.linalg.svd(np.vstack([matrix / np.where(sizes > 0, sizes, 1.0), 0 * matrix.T @ matrix]))
    rows, leads = vectors[values < _ROUNDING], list[int]()
    for i in range(matrix.shape[1]):
        if (k := len(leads)) < len(rows) and np.abs(rows[k:, i]).max() > _ROUNDING**0.5:
            best = k + int(np.abs(rows[k:, i]).argmax())
            rows[[k, best]] = rows[[best, k]]
            pivot = rows[k] / rows[k, i]
            rows = rows - np.outer(rows[:, i], pivot)
            rows[k] = pivot
            leads.append(i)
    # Whole ratios are by far the commonest, and must be exact.
    return dict(zip(leads, np.where(np.abs(rows - rows.round()) < _ROUNDING, rows.round(), rows)))
