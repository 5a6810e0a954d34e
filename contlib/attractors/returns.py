"""Returns to a Poincaré section, and whether they repeat. Under periodic forcing the section is stroboscopic."""

from dataclasses import dataclass

import numpy as np

from ..integrate.dense_output import DenseOutput
from ..integrate.integrator import Integrator
from ..support.arrays import Array

#: A population is suspected of dying out once its peaks have fallen by this much in log |x|, a factor of 1e4.
FALL = 9.2
#: Returns may be out by this many times the tolerance of one step.
_NOISE = 100
#: A population may span hundreds of decades, and its peaks must still repeat closely. So its amplitude is capped.
_WIDEST = 5.0
#: A cycle of more returns than this must repeat three times, not twice. Chaos can linger beside a long one.
_SHORT = 8
#: The least share of its amplitude by which the returns of irregular motion differ.
_SCATTER = 3e-3
#: The most forcing periods that are looked at. Only forcing that has no effect lets a window span more.
_MOST_STROBES = 20_000


@dataclass(frozen=True, eq=False)
class Returns:
    """The times `t` and coordinates `y` at which the slowest oscillation rises through the middle of its range.

    Under periodic forcing the times are the whole multiples of its period.
    """

    t: Array
    #: Shape (returns, ages, n): at each return, and with delays at a few times before it.
    y: Array
    #: What a change in each coordinate is measured against, and the part of a change that may be integration error.
    amplitude: Array
    noise: Array
    #: The populations that seem to be dying out. They and the absent ones have an infinite amplitude.
    fading: Array

    def __len__(self) -> int:
        return len(self.t)


def find_returns(integrator: Integrator, window: DenseOutput, peaks: Array, drifting: bool = False) -> Returns | None:
    """None unless every variable oscillates, rests or fades. `peaks`, the highest values so far, is updated.

    With `drifting` the section is that of the fastest oscillation, and the other variables may do anything.
    """
    series = np.ascontiguousarray(window.starts.T)
    third = max(len(window) // 3, 1)
    first, last = series[:, :third].max(axis=1), series[:, -third:].max(axis=1)
    np.maximum(peaks, first, out=peaks)
    logged = integrator.logged
    fading = logged & (last < first - 0.5) & (last < peaks - FALL)
    kept = integrator.present & ~fading
    low, high = series[:, third - 1 :].min(axis=1), series[:, third - 1 :].max(axis=1)
    noise = _NOISE * integrator.tolerance * np.where(logged, 1.0, np.maximum(-low, high) + integrator.floor)
    if period := integrator.forcing_period:
        return _strobes(integrator, window, period, low, high, fading)
    moving = np.flatnonzero(kept & (high - low > 100 * noise))
    if not len(moving):
        return None
    level = (low + high) / 2
    above = series[moving] > level[moving, None]
    rising = above[:, 1:] > above[:, :-1]
    chosen = rising.sum(axis=1).argmax() if drifting else rising.sum(axis=1).argmin()
    pieces = np.flatnonzero(rising[chosen])
    if len(pieces) < 3:
        return None
    integrator.refine(window, pieces)
    t = window.crossings(pieces, moving[chosen], level[moving[chosen]])
    if integrator.memory:
        t = t[t - integrator.memory >= window.times[0]]
    # Returns that have stopped coming belong to a transient.
    if len(t) < 3 or window.times[-1] - t[-1] > 2 * np.diff(t).max():
        return None
    amplitude = np.where(kept, np.where(logged, np.minimum(high - low, _WIDEST), high - low), np.inf)
    y = _with_past(integrator, window, t)
    # A slight error in the time of a fall is a large one in its depth.
    return Returns(t, y, amplitude, noise * np.where(logged, np.maximum(high - y[-1, 0], 1.0), 1.0), fading)


def _strobes(
    integrator: Integrator, window: DenseOutput, period: float, low: Array, high: Array, fading: Array
) -> Returns | None:
    last = np.floor(window.times[-1] / period)
    first = max(np.ceil((window.times[0] + integrator.memory) / period), last - _MOST_STROBES)
    if last - first < 2 or not len(window):
        return None
    t = np.arange(first, last + 1) * period
    integrator.refine(window, np.unique(window.index(t)))
    # A response may be weak or constant, so changes are measured against its size if that is more than its range.
    size = np.where(integrator.signs == 0, np.maximum(-low, high) + integrator.depth * integrator.floor, 1.0)
    amplitude = np.where(integrator.logged, np.clip(high - low, 1.0, _WIDEST), size)
    amplitude[fading | ~integrator.present] = np.inf
    return Returns(t, _with_past(integrator, window, t), amplitude, _NOISE * integrator.tolerance * size, fading)


def _with_past(integrator: Integrator, window: DenseOutput, t: Array) -> Array:
    """With delays the state is a function, and its present value may say no more than that it is on the section."""
    ages = integrator.memory * np.array([0.0, 0.17, 0.59, 1.0]) if integrator.memory else [0.0]
    return np.stack([window.at(t - age) for age in ages], axis=1)


def find_period(returns: Returns, accuracy: float) -> int | None:
    """After how many returns the motion repeats, to this share of its amplitude."""
    y = returns.y[::-1]
    allowed = accuracy * returns.amplitude + returns.noise
    distance = (np.abs(y - y[0]) / allowed).max(axis=(1, 2))
    half = (len(y) - 1) // 2
    for p in map(int, np.flatnonzero(distance[1 : half + 1] < 1) + 1):
        # Slow change shows only over a long baseline.
        reach = max(2 if p <= _SHORT else 3, half // p) * p
        drift = distance[p : reach + 1 : p].max()
        if reach >= len(y) or drift >= 1:
            continue
        # Where the motion creeps through a narrow channel, one return may repeat while the others do not.
        if (np.abs(y[p : 2 * p] - y[:p]) > 10 * allowed).any():
            continue
        # An approach that alternates round a cycle looks like a doubled one, until the gap is seen to close.
        gaps = [(np.abs(y[q : q + p] - y[:p]) / allowed).max() for q in range(1, p // 2 + 1) if p % q == 0]
        if min(gaps, default=np.inf) < 200 * drift or (p % 2 == 0 and _closing(y / allowed, p, reach)):
            return None
        recent, earlier = (y[0] - y[p])[0, returns.fading], (y[reach - p] - y[reach])[0, returns.fading]
        return p if (np.abs(recent - earlier) < -0.02 * recent).all() else None
    return None


def _closing(y: Array, p: int, reach: int) -> bool:
    """Whether the gap between the two loops of a doubled cycle shrinks, however slowly, with no sign of stopping."""
    stride = min(reach, len(y) - 1 - p // 2) // (2 * p) * p
    now, then, before = (np.linalg.norm(y[i] - y[i + p // 2]) for i in (0, stride, 2 * stride))
    return bool(then - now > 1e-5 * now and 0.8 * (before - then) < then - now < 1.25 * (before - then))


def scatters(returns: Returns) -> bool:
    """Whether the returns differ by more than the errors of a cycle could make them."""
    return bool((np.ptp(returns.y, axis=0) > _SCATTER * returns.amplitude + returns.noise).any())


def fills_curve(returns: Returns) -> bool:
    """Whether the returns wander over one fixed set, as on a torus, and do not close in on a few points."""
    if not (kept := np.isfinite(returns.amplitude)).any():
        return False
    y = returns.y[:, :, kept] / (returns.amplitude + 1e3 * returns.noise)[kept]
    third = len(y) // 3
    early, late = y[:third], y[-third:]
    spread = np.ptp(late, axis=0).max()
    moved = max(np.abs(early.max(0) - late.max(0)).max(), np.abs(early.min(0) - late.min(0)).max())
    if spread < 1e-3 or moved > 0.01 * spread:
        return False
    return all(np.ptp(y[::p], axis=0).max() > 0.1 * spread for p in range(1, min(len(y) // 8, 64) + 1))
