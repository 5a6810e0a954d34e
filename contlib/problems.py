"""Choosing the spectrum and the discretisation for a model."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from .collocation.piecewise import collocation_of
from .collocation.scheme import Scheme
from .cycles.averaging import averaged
from .cycles.coordinates import PLAIN, FaceCoordinates, Form, form_of
from .cycles.orbit import Orbit
from .cycles.problem import Cycle, CycleProblem
from .cycles.seasons import seasons_of
from .cycles.starts import at_orbit
from .delay.roots import characteristic_roots
from .equilibria.measuring import first_guess_of_sizes, with_measured_axes, with_measured_sizes
from .model.expressions.compiled import Derivatives, Expr
from .model.model import Model
from .support.arrays import Array
from .system.axes import Axis
from .system.linearisation import eigenvalues
from .system.system import Face, System

# Of the size that a range or an initial value suggests.
_NO_MEAN = 1e-9


def make_system(
    model: Model, ranges: Mapping[str, tuple[float, float]], typical: Array | None = None, axes: tuple[Axis, ...] = ()
) -> System:
    free = tuple(model.parameter_names.index(name) for name in ranges)
    axes = axes or tuple(Axis(float(low), float(high)) for low, high in ranges.values())
    spectrum = characteristic_roots if model._symbolic.delays else eigenvalues
    if typical is not None:
        return System(model, free, axes, spectrum, typical)
    samples = [np.array([axis.at(fraction) for axis in axes]) for fraction in (0.1317, 0.5173, 0.8731)]
    guess = System(model, free, axes, spectrum, first_guess_of_sizes(model))
    if seasons := seasons_of(guess):
        mean = make_system(averaged(seasons), ranges)
        # A variable that swings about zero has a mean of rounding error, which is no guide to its size.
        swinging = ~guess.vanishing & (mean.typical < _NO_MEAN * guess.typical)
        return System(model, free, mean.axes, spectrum, np.where(swinging, guess.typical, mean.typical))
    return with_measured_axes(with_measured_sizes(guess, samples[: 3 if free else 1]))


def scheme_for(field: Derivatives, delays: Sequence[Expr], system: System) -> Scheme:
    if system.sparse:
        from .collocation.sparse import SparseCollocation

        return system.equations.cached(("scheme", field), lambda: SparseCollocation(field))
    if not delays:
        return collocation_of(field, system.equations)
    from .delay.collocation import DelayCollocation

    return system.equations.cached(("scheme", field), lambda: DelayCollocation(field, delays, system.equations.kinked))


def cycle_problem(system: System, face: Face, form: Form = PLAIN) -> CycleProblem:
    """A problem that has no mesh yet."""
    coordinates = FaceCoordinates(system, face, form)
    problem = CycleProblem(coordinates, scheme_for(coordinates.field, system.equations.delays, system))
    problem.reformed = partial(cycle_problem, system, face)
    return problem


def orbit_solution(system: System, orbit: Orbit, p: float, upright: bool) -> Cycle:
    """A known orbit as a start in a one-parameter system. `upright` is as in `starts.at_orbit`."""
    face = tuple(np.where(np.isnan(orbit._signs), 0, np.where(orbit._signs < 0, -1, 1)).tolist())
    return at_orbit(cycle_problem(system, face, form_of(system, orbit)), orbit, np.array([p]), upright)
