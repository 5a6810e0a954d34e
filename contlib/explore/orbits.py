"""From what a simulation ends on to a solution that can be continued, and back."""

import numpy as np

from ..attractors.chart import extent
from ..attractors.fate import Fate, Start, Trace, rows
from ..attractors.flow import Flow
from ..continuation.system import Solution, StepFailed
from ..cycles import starts
from ..cycles.coordinates import Form, swinging
from ..cycles.periodic import PeriodicProblem
from ..cycles.problem import Cycle
from ..equilibria.steady import SteadyProblem
from ..integrate.dense_output import to_states
from ..problems import cycle_problem
from ..support.arrays import Array
from ..system.system import OnFace

# The points of a trace between two nodes of a mesh.
_PARTS = 4


def cycle_of(fate: Fate, flow: Flow) -> Cycle:
    """The cycle that a run ended on, solved for. The flow's system has one free parameter."""
    # It takes a fifth of a second to import, and most diagrams have no such cycle.
    from scipy.interpolate import PchipInterpolator

    system, trace, period = flow.system, fate.trace, fate.period
    assert trace and period
    form = Form(swinging(system, fate.low, fate.high), tuple(system.angles.rotating(trace.x, closed=True).tolist()))
    blank, phases = cycle_problem(system, system.face(fate.state), form), (trace.t - trace.t[0]) / np.ptp(trace.t)
    values = np.where(system.vanishing, trace.y[:, : system.n], trace.x)[:, blank.coordinates.present]
    values = blank.coordinates.from_logarithms(values)
    distinct = np.append(True, np.diff(phases) > 0)
    orbit = PchipInterpolator(phases[distinct], values[distinct])

    def solved(intervals: float) -> Cycle:
        # The integrator's steps show where the mesh must be fine.
        places = np.linspace(0, len(phases) - 1, int(np.clip(intervals, 12, 500)) + 1)
        return starts.from_orbit(blank, np.interp(places, np.arange(len(phases)), phases), orbit, period, flow.p)

    try:
        return solved(trace.steps / 2)
    except StepFailed:
        return solved(4 * trace.steps / 3)


def fate_of(solution: Solution[OnFace], flow: Flow) -> Fate:
    """An equilibrium or a cycle as a run would find it."""
    problem = solution.problem
    if not isinstance(problem, PeriodicProblem):
        assert isinstance(problem, SteadyProblem)
        return flow.resting(problem.split(solution.u)[0])
    orbit = problem.orbit(solution.u)
    nodes, signs = orbit.t, orbit._signs

    def at(t: Array) -> Array:
        y = np.zeros((len(t), len(signs)))
        y[:, ~np.isnan(signs)] = orbit._logarithms(t / orbit.period)
        return y

    t = np.interp(np.arange(_PARTS * (len(nodes) - 1) + 1) / _PARTS, np.arange(len(nodes)), nodes)
    trace = Trace(t, rows(at, t, flow.memory, flow.period), signs)
    x, logged = trace.x, np.abs(signs) == 1
    # A forced run must start at phase 0. Any other starts where no population is too rare for a double, and no share
    # too near its top.
    room = [
        np.log(np.maximum(1 - x[:, i] / flow.system.shares[i].value, 1e-300)) for i in problem.coordinates.form.logits
    ]
    depths = np.column_stack([trace.y[:, : len(signs)][:, logged], *room])
    first = 0 if flow.period else int(depths.min(axis=1, initial=0.0).argmax())
    state = np.where(logged & (x[first] == 0), signs * 1e-300, x[first])
    start = Start(state, (lambda ages: to_states(at(t[first] + ages), signs)) if flow.memory else None)
    low, high, _ = extent(flow.system, trace.y[:, : len(signs)], signs, True)
    return Fate("cycle", start, low, high, flow.alive(state, low, high), trace, orbit.period)
