"""Finding the first time at which a guard g leaves its mode m, along the dense output (see system.py, stepping.py).

Guards are sampled at five even times over an interval. Their differences bound what lies between the samples, and the
interval is shortened until each guard either keeps clear of its bounds or is monotone. So a guard cannot dip out of its
mode and back unseen. A crossing is then bisected down to neighbouring doubles, and the later one is taken.

Shampine and Thompson, Computers and Mathematics with Applications 39 (2000), 43-54.
"""

from math import e, inf

import numpy as np

from ...support.arrays import Array
from ...support.kernels import call, inlined_kernel, kernel
from ..exponential import exp
from ..stepping import DEGREE, FLOOR, read_past

#: The kinds of guard. Their modes are whether g > 0, whether g >= 0, and floor(g).
STRICT, WEAK, WHOLE = range(3)
SAMPLES = 5
#: A scan returns after this many intervals, so that it can be interrupted.
_BUDGET = 100_000
#: The shortest interval, as a share of the time: some tens of doubles.
_SHORTEST = 1e-14
#: Differences below this share of a guard's size, or that of its terms, are rounding. Over an interval this much
#: shorter than earlier ones, as where the guard touches its bound, its size over those counts.
_NOISE, _SHORT = 1e-14, 1e-5
#: Samples are smooth if their third difference is below this share of the lower ones. Near a bound it must be smaller.
_SMOOTH, _STRAIGHT = 0.1, 0.003
#: Rough samples may hide a narrow peak, so they pass only this many times their roughness from a bound.
_FAR = 1e5
#: The shortest interval grows by this factor each time that it resolves nothing: slowly, so as not to outrun a pole.
#: After so many times the guard is mere rounding, and it doubles.
_GIVING_UP, _TRIES = 1.01, 300
#: The slope of a guard is taken over this share of an interval.
_DIFFERENCE = 1e-6
#: More halvings than a double has bits are of use only beside time 0.
_HALVINGS = 70


@inlined_kernel
def _mode(kind: int, guard: float, old: float) -> float:
    if kind == WHOLE:
        return np.floor(guard) if abs(guard) < inf else old
    return 1.0 if guard > 0 or (guard == 0 and kind == WEAK) else 0.0


@inlined_kernel
def _coordinate(times: Array, pieces: Array, k: int, i: int, t: float) -> float:
    s, value = (t - times[k]) / (times[k + 1] - times[k]), 0.0
    for j in range(DEGREE + 1):
        value = value * s + pieces[k, DEGREE - j, i]
    return value


@kernel
def load(
    arguments: Array, signs: Array, lags: Array, origin: float, y: Array, times: Array, pieces: Array, count: int
) -> None:
    """Fill in the states, the lagged states and the time, just after times[count]."""
    for i in range(len(y)):
        sign = signs[i]
        arguments[i] = y[i] if sign == 0 else sign * exp(y[i]) if sign == sign else 0.0
    arguments[-1] = times[count]
    read_past(arguments, signs, lags, times, pieces, 0, count - 1, times[count], origin, 1.0)


@kernel
def settle(address: int, data: int, arguments: Array, kinds: Array, values: Array) -> None:
    """Set the modes from their guards, which may hold the modes of inner switches. `values` gets all the outputs."""
    first = len(arguments) - 1 - len(kinds)
    for _ in range(len(kinds) + 2):
        call(address, data, arguments, values)
        changed = False
        for g in range(len(kinds)):
            mode = _mode(kinds[g], values[g], arguments[first + g])
            changed = changed or mode != arguments[first + g]
            arguments[first + g] = mode
        if not changed:
            break


@kernel
def scan(
    address: int, data: int, arguments: Array, signs: Array, lags: Array, origin: float, times: Array, pieces: Array,
    begin: int, end: int, kinds: Array, low: int, high: int, width: float, samples: Array, values: Array,
) -> tuple[int, float, int, float, float]:  # fmt: skip
    """Watch the guards from `low` up to `high` over the pieces from `begin` up to `end`. With no `signs`, time alone.

    Returns (piece, time, guard, the guard's slope, the next `width` of an interval). The guard is -1 if none crosses
    up to that time. The last row of `samples` (SAMPLES + 1, guards) is work space.
    """
    first, t, intervals, least = len(arguments) - 1 - len(kinds), times[begin], 0, 0.0
    widest, tries = 0.0, 0
    for g in range(low, high):
        samples[SAMPLES, g] = 0.0
    for k in range(begin, end):
        while t < times[k + 1]:
            if intervals > _BUDGET and t > times[k]:
                return k, t, -1, 0.0, width
            intervals += 1
            shortest = max(least, _SHORTEST * max(abs(t), min(width, 1.0) * _SHORTEST))
            span = max(width, shortest)
            stop = min(t + span, times[k + 1])
            # The rounds are the samples, then the halvings, and last a point for the slope.
            inside, outside, crossed, past, halvings, j = t, inf, -1, 0.0, 0, 0
            while True:
                if j < SAMPLES:
                    now = stop if j == SAMPLES - 1 else t + (stop - t) * j / (SAMPLES - 1)
                else:
                    now = inside + (outside - inside) / 2
                    halvings = halvings + 1 if inside < now < outside else _HALVINGS
                    if halvings == _HALVINGS:
                        now = outside - max(_DIFFERENCE * (times[k + 1] - times[k]), shortest)
                for i in range(len(signs)):
                    value, sign = _coordinate(times, pieces, k, i, now), signs[i]
                    arguments[i] = value if sign == 0 else sign * exp(value) if sign == sign else 0.0
                arguments[-1] = now
                if len(signs) and len(lags):
                    read_past(arguments, signs, lags, times, pieces, 0, k, now, origin, 1.0)
                call(address, data, arguments, values)
                if halvings == _HALVINGS:
                    return k, outside, crossed, (past - values[crossed]) / (outside - now), width
                for g in range(low, high):
                    if j < SAMPLES:
                        samples[j, g] = values[g]
                    if t < now < outside and _mode(kinds[g], values[g], arguments[first + g]) != arguments[first + g]:
                        outside, crossed, past = now, g, values[g]
                if now < outside:
                    inside = now
                j += 1
                if j != SAMPLES:
                    continue
                doubtful = False
                for g in range(low, high):
                    recalled = samples[SAMPLES, g] if stop - t < _SHORT * widest else 0.0
                    terms = values[len(kinds) + g] if values[len(kinds) + g] < inf else 0.0
                    doubtful = _is_doubtful(samples, g, kinds[g], arguments[first + g], recalled, terms) or doubtful
                if doubtful and stop - t > 2 * shortest:
                    width = (stop - t) / e
                    break
                if crossed < 0:
                    # What no interval resolves is rounding, or a jump. An irrational growth avoids aliasing.
                    if doubtful:
                        least, tries = shortest * (_GIVING_UP if tries < _TRIES else 2.0), tries + 1
                    width, widest, t = max(width, e * (stop - t)), max(widest, stop - t), stop
                    break
    return end - 1, t, -1, 0.0, width


@inlined_kernel
def _is_doubtful(samples: Array, g: int, kind: int, mode: float, size: float, terms: float) -> bool:
    """Whether the guard might leave its mode between the samples in a way that they do not show."""
    room, bend, third, fastest, slowest = inf, 0.0, 0.0, 0.0, inf
    for j in range(SAMPLES):
        value = samples[j, g]
        if not abs(value) < inf:
            return False
        room = min(room, min(value - mode, mode + 1 - value) if kind == WHOLE else value if mode else -value)
        size = max(size, abs(value))
        if j > 0:
            change = abs(value - samples[j - 1, g])
            fastest, slowest = max(fastest, change), min(slowest, change)
        if j > 1:
            bend = max(bend, abs(value - 2 * samples[j - 1, g] + samples[j - 2, g]))
        if j > 2:
            third = max(third, abs(value - samples[j - 3, g] - 3 * (samples[j - 1, g] - samples[j - 2, g])))
    # A parabola strays from its chords by an eighth of its second difference, and the third shows what rides on it.
    clear = third < _SMOOTH * (fastest + bend) and room > bend / 2 + 3 * third
    monotone = slowest > bend and third < _STRAIGHT * slowest
    if bend <= _NOISE * max(size, terms) or room > _FAR * bend or clear or monotone:
        if room >= 0:
            samples[SAMPLES, g] = max(size, samples[SAMPLES, g])
        return False
    return True


@kernel
def cut(y: Array, floor: Array, times: Array, pieces: Array, begin: int, k: int, t: float) -> None:
    """End the solution at time t in piece k. `floor`, as it was at piece `begin`, is brought up to there."""
    share = (t - times[k]) / (times[k + 1] - times[k])
    for i in range(len(y)):
        y[i], power = _coordinate(times, pieces, k, i, t), 1.0
        floor[i] = max(floor[i], FLOOR * abs(y[i]))
        for j in range(DEGREE + 1):
            pieces[k, j, i] *= power
            power *= share
        for earlier in range(begin, k + 1):
            floor[i] = max(floor[i], FLOOR * abs(pieces[earlier, 0, i]))
    times[k + 1] = t
