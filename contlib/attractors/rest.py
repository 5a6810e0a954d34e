"""Whether a stretch of a solution has come to rest, and where."""

from dataclasses import dataclass

import numpy as np

from ..delay.roots import characteristic_roots
from ..integrate.dense_output import DenseOutput
from ..integrate.integrator import Integrator
from ..support.arrays import Array
from ..support.sparse import selected
from ..system.linearisation import Linearisation
from ..system.sparse_linearisation import SparseLinearisation

#: Within this relative distance of a stable equilibrium, a shrinking motion is taken to end there.
NEAR = 1e-3
# In log |x|: a power of time falls by less than this in half a window.
_POWER_LAW = 50.0


@dataclass(frozen=True, eq=False)
class Rest:
    """`y` is in the integrator's coordinates, with -inf for the dying. `rates` holds the invasion rates of those."""

    y: Array
    dying: Array
    rates: Array
    #: Among the variables that remain. With delays the rightmost roots, or None if too many lie near the axis.
    eigenvalues: Array | None


def find_rest(integrator: Integrator, window: DenseOutput) -> Rest | None:
    """The equilibrium that the window ends at, leaving out populations that fall at a steady rate.

    Under forcing there is none: a constant response counts as one with the forcing's period.
    """
    if integrator.system.forced or integrator.agenda:
        return None
    half = len(window) // 2
    span = window.times[-1] - window.times[half]
    fall = integrator.y - window.starts[half]
    dying = integrator.logged & (fall < -10 * NEAR)
    kept, scale = integrator.present & ~dying, integrator.scale
    if span <= integrator.memory or (np.abs(fall) > 10 * NEAR * scale)[kept].any():
        return None
    distances = (np.abs(window.starts - integrator.y) / scale)[:, kept].max(axis=1, initial=0.0)
    early, late = distances[: half + 1].max(), distances[half:].max()
    still = late < 1e3 * integrator.tolerance
    if late > 10 * NEAR or not (still or late < early):
        return None
    solved = _newton(integrator, np.where(dying, -np.inf, integrator.y), kept)
    if singular := solved is None:
        # The equations may be singular in the limit, as ratio-dependent ones are at the origin.
        solved = _newton(integrator, np.where(dying, integrator.y - 20, integrator.y), kept)
    if solved is None:
        return None
    y, rates, linear = solved
    # A population that falls at another rate than it would at the equilibrium is still driven by something else.
    # Exactly at its threshold, though, it falls as a power of time and its rate tends to 0.
    rare = np.abs(integrator.states(integrator.y)) < 1e-6 * np.abs(integrator.model._initial)
    rounding = 1e-13 * np.abs(linear.matrices).max(initial=0.0)
    near_zero = (rates > np.minimum(1e-3 * fall / span, -rounding)) & (rates < 1e4 * rounding)
    marginal = rare & (fall > -_POWER_LAW) & near_zero
    # The bites on each of ever fewer hosts grow without bound. Their rates then have no limit, and the fall must tell.
    lost = np.abs(integrator.states(integrator.y)) < 1e-9 * np.abs(integrator.model._initial)
    unbounded = lost[dying].all() and (np.abs(rates) > -1e6 * fall / span)[dying].any() and singular
    rates = np.where(dying & unbounded, fall / span, rates)
    if not (marginal | (np.abs(fall / span - rates) < -0.1 * rates))[dying].all():
        return None
    y[dying], rates = -np.inf, np.where(integrator.extinct, -np.inf, rates)
    try:
        eigenvalues = _spectrum(integrator, linear)
        eigenvalues = np.delete(eigenvalues, np.argsort(np.abs(eigenvalues))[: integrator.conserved(kept)])
    except np.linalg.LinAlgError:
        return Rest(y, dying, rates, None) if still else None
    growth = eigenvalues.real.max(initial=-np.inf)
    # An unstable equilibrium counts only when the solution has had ample time to leave it.
    if growth < -rounding or (still and (growth <= rounding or growth * span > 50)):
        return Rest(y, dying, rates, eigenvalues)
    return None


def _spectrum(integrator: Integrator, linear: Linearisation) -> Array:
    if isinstance(linear, SparseLinearisation):
        return linear.eigenvalues()
    if integrator.memory and len(linear.scale):
        return characteristic_roots(linear)
    return np.linalg.eigvals(linear.matrices.sum(axis=0))


def _with_laws(integrator: Integrator, y: Array, kept: Array, jacobian: Array, residual: Array) -> tuple[Array, Array]:
    """More rows for Newton's method, of the size of the others, which hold the conserved totals where they are."""
    x = integrator.states(y)
    rows = (integrator.laws * np.where(integrator.signs == 0, integrator.scale, x))[:, kept]
    excess = integrator.laws @ (x - integrator.states(integrator.y))
    sizes = np.abs(rows).max(axis=1, initial=0.0)
    weights = np.abs(jacobian).max(initial=0.0) / np.where(sizes > 0, sizes, np.inf)
    return np.vstack([jacobian, weights[:, None] * rows]), np.append(residual, weights * excess)


def _newton(integrator: Integrator, y: Array, kept: Array) -> tuple[Array, Array, Linearisation] | None:
    """(equilibrium, rates, scaled Jacobians) within NEAR of y. Least squares allows for conserved quantities."""
    if integrator.model._symbolic.sparse and kept.any() and not len(integrator.laws):
        return _sparse_newton(integrator, y, kept)
    scale, origin = integrator.scale[kept], y[kept]
    for _ in range(4):
        rates, blocks = integrator.linearise(y)
        blocks = blocks[:, kept][:, :, kept] * (scale / scale[:, None])
        jacobian, residual = blocks.sum(axis=0), rates[kept] / scale
        if (
            not (np.isfinite(jacobian).all() and np.isfinite(residual).all())
            or np.isnan(rates[integrator.present]).any()
        ):
            return None
        if len(integrator.laws):
            jacobian, residual = _with_laws(integrator, y, kept, jacobian, residual)
        if not residual.any():
            break
        # Each equation is judged at its own speed, or a slow one that is far from rest would pass beside a fast one.
        speeds = np.abs(jacobian).max(axis=1)
        speeds = np.where(speeds > 0, speeds, speeds.max() or 1.0)
        jacobian, residual = jacobian / speeds[:, None], residual / speeds
        step = np.linalg.lstsq(jacobian, residual, rcond=1e-14)[0]
        y[kept] -= scale * step
        unexplained = np.abs(jacobian @ step - residual).max() > 1e-12 * np.abs(jacobian).max()
        if unexplained or (np.abs(y[kept] - origin) > NEAR * scale).any():
            return None
        if np.abs(step).max() < 1e-12:
            break
    return y, rates, Linearisation(blocks, integrator.lags, np.ones(len(scale)))


def _sparse_newton(integrator: Integrator, y: Array, kept: Array) -> tuple[Array, Array, Linearisation] | None:
    scale, origin, among = integrator.scale[kept], y[kept], np.flatnonzero(kept)
    for _ in range(3):
        rates, matrix = integrator.linearise_sparse(y)
        linear = SparseLinearisation.of(selected(matrix, among, among), scale)
        y[kept] += linear.solve(0.0, rates[kept])
        if not (np.abs(y[kept] - origin) <= NEAR * scale).all():
            return None
    return y, rates, linear
