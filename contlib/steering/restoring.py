"""A point of a finished diagram, which may have been saved and loaded, as exploration knows it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..collocation import basis
from ..continuation.events import Crossing, Event
from ..cycles.coordinates import FaceCoordinates
from ..cycles.orbit import Orbit
from ..cycles.problem import CycleProblem
from ..cycles.saddles import NEAR, visited_saddles
from ..cycles.seasons import FEWEST_INTERVALS, seasons_of
from ..equilibria.problem import EquilibriumProblem
from ..equilibria.starts import equilibrium_at
from ..errors import InputError
from ..explore.record.builder import DiagramBuilder
from ..explore.record.cycle_points import orbit_point
from ..explore.record.equilibrium_points import equilibrium_point
from ..explore.record.records import PointRecord
from ..model.families import first_member
from ..problems import orbit_solution
from ..results.parts import Point
from ..results.releases import with_logged_blocks
from ..support.arrays import Array
from ..system.system import TRACE, System
from .starts import Start

# An eigenvalue below this share of the largest is zero.
_ZERO = 1e-6
# What a bifurcation of equilibria becomes under a weak forcing.
_AS_CYCLE = {"hopf": "torus", "fold": "cycle_fold", "branch_point": "cycle_branch_point"}


def curve_kind(point: Point) -> str:
    """A point that is marked on a curve of equilibria is of that curve's kind, which its eigenvalues show."""
    if point.kind != "marked" or len(point.at) == 1 or point.orbit or point.eigenvalues is None:
        return point.kind
    sizes, form = np.sort(np.abs(point.eigenvalues)), point.normal_form or {}
    zero = sizes[0] < _ZERO * (sizes[-1] if len(sizes) > 1 else 1.0)
    if len(point.at) == 3:
        if point.omega:
            return "double_hopf" if "omega2" in form else "zero_hopf" if zero else "generalized_hopf"
        return "bogdanov_takens" if "a" in form or (len(sizes) > 1 and sizes[1] < _ZERO**0.5 * sizes[-1]) else "cusp"
    return "hopf" if point.omega else "branch_point" if point.type else "fold" if zero else point.kind


def as_response(system: System, point: Point, p: Array) -> Point | Start:
    """An equilibrium as a constant response, with the multipliers exp(root T)."""
    seasons, x = seasons_of(system), as_vector(point.state, point)
    assert seasons
    period, kind = float(np.exp(seasons.log_period(p)[0])), _AS_CYCLE.get(curve_kind(point), point.kind)
    if len(p) == 1:
        return Start("", p, np.zeros(1), x[None])
    angle = abs(float(np.angle(np.exp(1j * (point.omega or 0.0) * period))))
    if kind == "torus" and np.sin(angle) < _ZERO:
        raise InputError("the Hopf frequency is in strong resonance with the forcing, so no torus curve leaves it")
    coordinates = FaceCoordinates(system, system.face(x))
    mesh = seasons.fitted(np.linspace(0, 1, 1 + max(FEWEST_INTERVALS, round((point.omega or 0.0) * period))), 1)
    mesh = np.interp(mesh, seasons.knots(1), seasons.knots(1, p))
    values = np.tile(coordinates.from_states(x)[: len(coordinates.present)], (len(basis.times(mesh)), 1))
    orbit = Orbit(period, point.model.variable_names, mesh, values, coordinates.signs)
    return replace(point, kind=kind, orbit=orbit, state=None, normal_form={"angle": angle})


def on_equilibrium(builder: DiagramBuilder, point: Point, p: Array) -> PointRecord[EquilibriumProblem]:
    solution, crossing = equilibrium_at(builder.system, as_vector(point.state, point), p), _crossing(point)
    pairs = solution.diagnostics.roots[solution.diagnostics.roots.imag > 0]
    crossing.frequencies = pairs[np.argsort(np.abs(pairs.real))[: point.multiplicity]].imag.tolist()
    if point.type == "at a kink":
        crossing.switch = int(np.abs(solution.problem.switching(solution.u)).argmin())
    kind = "marked" if point.kind == "extremum" else point.kind
    record = equilibrium_point(Event(kind, solution, np.array([max(point.error.values())]), crossing))
    record.kind = point.kind
    return record


def on_cycle(builder: DiagramBuilder, point: Point, p: Array) -> PointRecord[CycleProblem]:
    assert point.orbit
    if len(point.at) > 1 and point.state:
        raise InputError("a point on a homoclinic curve cannot be followed; its curve is in its diagram")
    orbit = with_logged_blocks(replace(point.orbit, _offsets=None), builder.system.vanishing, TRACE)
    error = np.array([max(point.error.values())])
    cycle = orbit_solution(builder.system, orbit, p[0], upright=point.kind in ("cycle_fold", "homoclinic"))
    record = orbit_point(Event(point.kind, cycle, error, _crossing(point)), cycle, error, 0)
    record.facts |= {"unstable": point.unstable or 0, "multiplicity": point.multiplicity}
    record.facts |= {"criticality": point.criticality, "side": point.side, "type": point.type}
    record.facts |= {"normal_form": point.normal_form} if point.normal_form else {}
    record.facts |= {"invader": point.invader} if point.invader else {}
    record.saddles = visited_saddles(cycle, NEAR) if point.kind == "homoclinic" else []
    return record


def _crossing(point: Point) -> Crossing:
    names = point.model.variable_names
    invaders = (
        [first_member(names, name.split(" + ")[0]) for name in point.invader.split(", ")] if point.invader else []
    )
    return Crossing(point.multiplicity, invaders, angle=(point.normal_form or {}).get("angle", 0.0))


def as_vector(values: Mapping[str, float] | None, point: Point) -> Array:
    return np.array([(values or {})[name] for name in point.model.variable_names])
