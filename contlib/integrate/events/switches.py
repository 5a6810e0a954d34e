"""The switches of one integration: their modes, and when the next one changes (see system.py and scanning.py).

Guards in time alone are scanned ahead, so that a step lands on their crossing. The others are scanned behind the
steps, and the step that holds a crossing is cut there.
"""

from math import inf
from typing import Any

import numpy as np

from ...support.arrays import Array
from .scanning import SAMPLES, WEAK, WHOLE, scan, settle
from .system import System

#: Time alone is scanned this many steps ahead.
_AHEAD = 1000
#: After a crossing the guards may be quite different, so their intervals start again at this share of a step.
_FRESH = 1e-3
#: Steps that are taken between scans. Those past a crossing are wasted.
_FEWEST, _MOST = 4, 512
#: A guard chatters when it crosses so many times running, each within this share of the time or of a step.
_CHATTER, _INSTANT = 10, 1e-10
#: A remainder within this share of the time is 0 but for rounding.
_REMAINDER = 1e-15
_NO_SIGNS, _NO_PIECES = np.zeros(0), np.zeros((0, 0, 0))


class Switches:
    """The modes are held in `arguments`, which is the integrator's own array."""

    def __init__(self, system: System, arguments: Array) -> None:
        self.system, self.arguments, self.kinds = system, arguments, system.kinds
        count = len(self.kinds)
        self.modes = arguments[len(arguments) - 1 - count : -1]
        self.values, self.samples = np.zeros(2 * count + len(system.conditions)), np.zeros((SAMPLES + 1, count))
        self.watch = system.watch
        self.compiled = self.watch.address, self.watch.data, arguments
        self.watching = system.clocks < count
        #: No guard in time alone crosses before `stop`. If `due`, one does there.
        self.stop, self.due = -inf, False
        self.stride, self._taken, self._widths = _FEWEST, 0, [inf, inf]
        self._crossings: dict[int, tuple[float, int]] = {}

    def settle(self) -> list[float]:
        """Set the modes at `arguments`. Returns the events' conditions."""
        settle(*self.compiled, self.kinds, self.values)
        return self.values[2 * len(self.kinds) :].tolist()  # type: ignore[no-any-return]

    def forget(self) -> None:
        """The integrator has been moved."""
        self.stop, self.due, self._widths, self._crossings = -inf, False, [inf, inf], {}

    def passing(self) -> list[float]:
        """The conditions at the instant of a crossing, when its guards are exactly 0. Call it before `settle`."""
        count, whole, weak = len(self.kinds), self.kinds == WHOLE, self.kinds == WEAK
        guards = self.watch(self.arguments)[:count]
        with np.errstate(invalid="ignore"):
            crossed = self.modes != np.where(whole, np.floor(guards), (guards > 0) | (weak & (guards == 0)))
        before = self.modes.copy()
        self.settle()
        if (crossed & whole).any():
            near = np.abs(self.values[:count]) < _REMAINDER * abs(self.arguments[-1])
            crossed |= near & (self.values[:count] != 0) & (self.modes == before)
        self.modes[crossed & ~whole] = weak[crossed & ~whole]
        return self.watch(self.arguments)[2 * count :].tolist()  # type: ignore[no-any-return]

    def next_stop(self, t: float, h: float, until: float) -> float:
        if t >= self.stop:
            self.stop, self.due = inf, False
            if self.system.clocks:
                ahead = np.array([t, min(t + _AHEAD * h, until)])
                stretch = _NO_SIGNS, _NO_SIGNS, t, ahead, _NO_PIECES, 0, 1
                _, self.stop, guard, _ = self._scan(0, stretch, 0, self.system.clocks, min(h, until - t))
                self.due = guard >= 0
        return self.stop

    def first_crossing(self, stretch: tuple[Any, ...], h: float) -> tuple[int, float, int, float]:
        """(piece, time, guard, slope), as `scan` gives them for a `stretch` of its arguments from `signs` to `end`."""
        found = self._scan(1, stretch, self.system.clocks, len(self.kinds), h)
        self._taken += found[0] + 1 - stretch[-2]
        self.stride = min(max(self._taken, _FEWEST), _MOST)
        if found[2] >= 0:
            self._taken = 0
        return found

    def _scan(self, which: int, stretch: tuple[Any, ...], low: int, high: int, h: float) -> tuple[Any, ...]:
        width = self._widths[which] if self._widths[which] < inf else _FRESH * h
        arguments: tuple[Any, ...] = *self.compiled, *stretch, self.kinds, low, high, width, self.samples, self.values
        *found, width = scan(*arguments)
        self._widths[which] = width
        if found[2] >= 0:
            self._widths[1] = min(self._widths[1], _FRESH * h)
            self._widths[which] = min(width, _FRESH * h)
        return tuple(found)

    def chatters(self, guard: int, t: float, h: float) -> bool:
        """Note a crossing, and say whether the guard now crosses without end at one time."""
        last, count = self._crossings.get(guard, (-inf, 0))
        count = count + 1 if t - last < _INSTANT * max(abs(t), h) else 0
        self._crossings[guard] = t, count
        return count >= _CHATTER
