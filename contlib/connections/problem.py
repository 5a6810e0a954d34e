"""An orbit from one saddle to another, or back to the same, cut off after a time T and collocated:

    x' = T f(x, p) on [0, 1],        f(s0, p) = f(s1, p) = 0,
    L0 (x(0) - s0) = 0,              L1 (x(1) - s1) = 0,          integral of (x - reference) . reference' = 0,

where the rows of L0 span the stable left eigenvectors of s0 and those of L1 the unstable ones of s1, n in all.

    u = (x at the N DEGREE + 1 nodes, the saddles, the free parameters)

In one parameter that is a square system; in two it has a curve of solutions. The periodic solver takes it, with one
more interval on which x runs straight back to its start. The cut leaves an error of about the square of the distance
from the saddle, so `adapt` lengthens and shortens the tails. A population is held as its logarithm unless it is absent
at a saddle.

Reference: Beyn (1990), IMA J. Numer. Anal. 10, 379-405.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import symengine as se
from scipy.linalg import expm, schur

from ..collocation import basis, condensation
from ..collocation import mesh as meshes
from ..collocation.interpolation import interpolate
from ..collocation.piecewise import collocation_of
from ..collocation.scheme import Trial
from ..continuation.corrector import correct
from ..continuation.counting import rightmost_first
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment
from ..continuation.system import Diagnostics, Solution, StepFailed
from ..cycles.coordinates import LOG_PERIOD
from ..cycles.orbit import Orbit, to_states
from ..cycles.periodic import TOLERANCE
from ..cycles.seasons import PERIODS, PHASE
from ..model.expressions.compiled import Derivatives
from ..support.arrays import Array
from ..system.system import Face, FaceProblem, Sampled, System
from .saddles import Spectrum, discriminants, saddle_quantity

# The error that cutting off a tail may leave, relative to the size of the orbit.
_TRUNCATION = 1e-12
# A loop this small beside its variables has shrunk to a Bogdanov-Takens point.
_SMALLEST = 2e-3
# A variable counts as at least this share of its typical size, even if the orbit leaves it at rest.
_LEAST_SIZE = 1e-4
# A tail ends at least this near its saddle, in units of the orbit.
_NEAR = 1e-2
# A population at a saddle has died out when the logarithm of its share of its typical size is below this.
_VANISHING = -18.0
# An interval whose error is this many times the tolerance makes a step unsound.
_ROUGH = 1e3


@dataclass(slots=True)
class ConnectionDiagnostics(Diagnostics):
    errors: Array
    saddles: list[Spectrum]


class Connection(FaceProblem[ConnectionDiagnostics]):
    kind = "homoclinic"
    longest_step, turn, precision = 0.15, 0.2, 1e-10
    mesh: Array
    duration: float
    #: Of the variables and the parameters.
    scale: Array
    #: The row of the phase condition, and the vector at which it holds.
    phase: Array
    reference: Array

    def __init__(self, system: System, face: Face, logged: Array, unstable: Sequence[int]) -> None:
        """`unstable` counts the unstable directions of each saddle. A homoclinic orbit has one saddle."""
        self.system, self.face, self.unstable = system, face, tuple(unstable)
        self.present, self.logged = np.flatnonzero(face), logged
        self.n, self.parameter_count, self.limits = len(self.present), len(system.free), system.parameter_limits
        self.scalars = self.n * len(unstable) + self.parameter_count
        self.signs = np.full(system.n, np.nan)
        self.signs[self.present] = logged * np.array(face)[self.present]
        key = "connection", face, system.free, tuple(logged.tolist())
        self.scheme = collocation_of(system.equations.cached(key, self._compile), system.equations)
        self.tolerance, self.truncation = TOLERANCE / 10, _TRUNCATION

    def _compile(self) -> Derivatives:
        equations, present = self.system.equations, self.present.tolist()
        change = {x: se.Integer(0) for i, x in enumerate(equations.states) if i not in present}
        change |= {equations.states[i]: self.face[i] * se.exp(equations.states[i]) for i in self.present[self.logged]}
        rates = [(equations.rates if log else equations.regular_rhs)[i] for i, log in zip(present, self.logged)]
        states, free = [equations.states[i] for i in present], [equations.parameters[j] for j in self.system.free]
        arguments = [*states, LOG_PERIOD, *equations.parameters, PERIODS, PHASE]
        return Derivatives([se.exp(LOG_PERIOD) * f.xreplace(change) for f in rates], arguments, [*states, *free])

    def values(self, u: Array) -> Array:
        return u[: -self.scalars].reshape(-1, self.n)

    def saddles(self, u: Array) -> Array:
        """As rows. The first is where the orbit starts, and the last where it ends."""
        return u[-self.scalars : -self.parameter_count].reshape(-1, self.n)

    def states(self, values: Array) -> Array:
        return to_states(values, self.signs)

    def _closed(self, u: Array) -> Array:
        """The values, with the straight way back."""
        values = self.values(u)
        return np.vstack([values[:-1], values[-1] + basis.NODES[:-1, None] * (values[0] - values[-1])])

    def placed(self, mesh: Array, duration: float, u: Array) -> Self:
        problem, n = self.copy(), self.n
        problem.mesh, problem.duration = mesh, duration
        typical = np.where(self.logged, 1.0, self.system.typical[self.present])
        sizes = np.maximum(np.ptp(self.values(u), axis=0), _LEAST_SIZE * typical)
        problem.scale = np.append(sizes, self.system.parameter_scale(self.parameters(u)) / 6)
        # The tails are long and hold nothing, so every interval counts alike.
        slopes = meshes.survey(np.append(mesh, 2.0), self._closed(u))[1][: -basis.DEGREE + 1]
        slopes[-1] = 0.0
        problem.weights = np.concatenate(
            [
                np.tile(sizes**-2 / len(slopes), len(slopes)),
                np.tile(np.maximum(sizes, typical / 3) ** -2, len(self.unstable)),
            ]
            + [problem.scale[n:] ** -2]
        )
        problem.phase = np.append(slopes / sizes**2, np.zeros(self.scalars))
        problem.reference = u
        return problem

    def _constants(self, p: Array, duration: float) -> Array:
        constants = np.concatenate([[np.log(duration)], self.system.model._values, np.zeros(2)])
        constants[1 + np.array(self.system.free)] = p
        return constants

    def _trial(self, u: Array) -> Trial:
        constants = self._constants(self.parameters(u), self.duration)
        return Trial(np.append(self.mesh, 2.0), self._closed(u), constants, np.ones(self.n), self.scale)

    def at_saddle(self, saddle: Array, p: Array) -> Array:
        """[f | df/dx | df/dp]."""
        return self.scheme.field.linearise(np.concatenate([saddle, self._constants(p, 1.0)]))

    def _projection(self, linear: Array, unstable: int, wanted: bool) -> Array:
        """Rows that span the `wanted` (unstable or not) left eigenvectors. They go by count, not by sign, so that a
        saddle can be followed into a saddle-node."""
        sizes = self.scale[: self.n]
        matrix = (linear[:, 1 : 1 + self.n] * sizes / sizes[:, None]).T
        if not np.isfinite(matrix).all():
            raise StepFailed("the equations have no derivative at the saddle")
        real = np.concatenate([[np.inf], -np.sort(-np.linalg.eigvals(matrix).real), [-np.inf]])
        line = np.clip((real[unstable] + real[unstable + 1]) / 2, -1e300, 1e300)
        _, vectors, count = schur(matrix, sort=lambda re, im: (re > line) == wanted)
        if count != (unstable if wanted else self.n - unstable):
            raise StepFailed("the saddle's stable and unstable eigenvalues meet")
        return vectors[:, :count].T / sizes  # type: ignore[no-any-return]

    def _conditions(self, u: Array) -> tuple[Array, Array]:
        """The dense rows, and what their products with a Newton step must be."""
        n, saddles, p = self.n, self.saddles(u), self.parameters(u)
        rows, gaps = [self.phase[None]], [[self.phase @ (self.reference - u)]]
        linear = [self.at_saddle(saddle, p) for saddle in saddles]
        for k, matrix in enumerate(linear):
            rows.append(block := np.zeros((n, len(u))))
            first = len(u) - self.scalars + k * n
            block[:, first : first + n], block[:, -len(p) :] = matrix[:, 1 : 1 + n], matrix[:, 1 + n :]
            gaps.append(list(-matrix[:, 0]))
        for end in (0, -1):
            left = self._projection(linear[end], self.unstable[end], wanted=bool(end))
            rows.append(block := np.zeros((len(left), len(u))))
            for row, vector in zip(block, left):
                self.values(row)[end], self.saddles(row)[end] = vector, -vector
            gaps.append(list(-block @ u))
        return np.vstack(rows), np.concatenate(gaps)

    def solve(self, u: Array, row: Array | None, gap: float = 0.0) -> tuple[Array, Array, Array]:
        """The Newton step, the tangent and the linearisation. In one parameter there is no row, and no tangent."""
        n, trial, (rows, gaps) = self.n, self._trial(u), self._conditions(u)
        if row is not None:
            rows, gaps = np.vstack([rows, row]), np.append(gaps, gap)
        linear, size = self.scheme.linearise(trial), len(u) - self.scalars
        # The scalars are the step of the way back, the saddles and the parameters.
        own = self.scheme.maps(trial, linear)[:-1]
        maps = np.zeros((len(linear), own.shape[1], 2 * n + self.scalars + 1))
        maps[:-1, :, :n], maps[:-1, :, -1 - self.parameter_count :] = np.split(own, [n], axis=-1)
        maps[-1, :, : 2 * n] = np.kron(np.vander(basis.NODES[1:], 2, increasing=True), np.eye(n))
        rows = np.insert(rows, [size] * (basis.DEGREE * n), 0.0, axis=1)
        scale = np.append(np.tile(self.scale[:n], 2 + len(self.unstable)), self.scale[n:])
        out = condensation.join(maps, trial.boundary_sign, rows, gaps, scale)
        step, tangent = np.hstack([out[:, :size], out[:, -self.scalars :]])
        return step, tangent, linear

    def newton(self, u: Array, row: Array, gap: float) -> tuple[Array, Array, object]:
        return self.solve(u, row, gap)

    def spectra(self, u: Array) -> list[Spectrum]:
        matrices = (self.at_saddle(saddle, self.parameters(u))[:, 1 : 1 + self.n] for saddle in self.saddles(u))
        return [(rightmost_first(np.linalg.eigvals(matrix)), k) for matrix, k in zip(matrices, self.unstable)]

    def inspect(self, u: Array, tangent: Array, work: object) -> ConnectionDiagnostics:
        trial = self._trial(u)
        defects = self.scheme.defects(trial, (work, None))[0][:-1]
        errors, saddles = (defects / self.scale[: self.n]).max(axis=1) / self.tolerance, self.spectra(u)
        if not errors.max() < np.inf:
            raise StepFailed("the equations have no value on the orbit")
        # Each is positive while its saddle is one.
        tests = [
            sign * roots[j].real if 0 <= j < self.n else 1.0
            for roots, k in saddles
            for j, sign in ((k - 1, 1), (k, -1))
        ]
        if len(saddles) == 1:
            tests += [saddle_quantity(saddles), *discriminants(*saddles[0])]
        elif all(0 < k < self.n for k in self.unstable):
            tests.append(saddle_quantity(saddles))
        return ConnectionDiagnostics(np.array(tests), saddles[0][0], 0, errors, saddles)

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        before, after = segment.a.diagnostics, segment.b.diagnostics
        if after.errors.max() > _ROUGH * max(1.0, before.errors.max()):
            raise StepFailed("the mesh does not resolve the orbit")
        kinds = ["saddle_node_loop"] * 2 * len(self.unstable) + ["neutral_saddle_loop", "belyakov", "belyakov"]
        events = []
        for k in np.flatnonzero(before.tests * after.tests < 0).tolist():
            event = segment.root(kinds[k], lambda s, k=k: float(s.diagnostics.tests[k]))  # type: ignore[misc]
            if k < 2 * len(self.unstable):
                event.kind = event.kind if self._is_fold(event.solution.u, k // 2) else ""
                event.stop = Stop(event.kind or "saddle_lost")
            # The discriminant also jumps, where a real eigenvalue and a complex pair change places.
            if abs(event.solution.diagnostics.tests[k]) < abs(before.tests[k] - after.tests[k]) / 1000:
                events.append(event)
        return events

    def _is_fold(self, u: Array, k: int) -> bool:
        """Whether the zero eigenvalue of this saddle is one of a fold, and not of an invasion or a Hopf point."""
        linear = self.at_saddle(self.saddles(u)[k], self.parameters(u))[:, 1:] * self.scale / self.scale[: self.n, None]
        least = [np.linalg.svd(matrix, compute_uv=False)[-1] for matrix in (linear[:, : self.n], linear)]
        return bool(least[0] < least[1] / 1000)

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        u, typical = solutions[-1].u, self.system.typical[self.present]
        size = (np.ptp(self.values(u), axis=0) / np.where(self.logged, 1.0, typical)).max()
        if size < _SMALLEST * (10 if stuck else 1):
            return Stop("shrunk")
        if (self.saddles(u) - np.log(typical) < _VANISHING)[:, self.logged].any():
            return Stop("saddle_lost")
        for name, axis, value in zip(self.system.names, self.system.axes, self.parameters(u)):
            if axis.beside_degenerate_end(value, _SMALLEST * (10 if stuck else 1)):
                return Stop("parameter_range", name)
        return (
            Stop("no_convergence", "the orbit needs too many mesh intervals")
            if len(self.mesh) > meshes.MOST_INTERVALS / 2
            else None
        )

    def extensions(self, u: Array) -> list[float]:
        """The time to add before the orbit and after it, or to take off, for the truncation to be as it should."""
        values, sizes, found = self.values(u), self.scale[: self.n], []
        times, spectra = self.duration * np.append(basis.times(self.mesh), 1.0), self.spectra(u)
        for end in (0, -1):
            distances = np.abs((values - self.saddles(u)[end]) / sizes).max(axis=1)[:: 1 + 2 * end] + 1e-300
            tail = abs(times[:: 1 + 2 * end][(distances > 0.1).argmax()] - times[end])
            roots, k = spectra[end]
            rates = [abs(roots[j].real) if 0 <= j < self.n else np.inf for j in (k - 1, k)]
            own, across = rates[:: 1 + 2 * end]
            across = own if across == np.inf else across
            # The error made at the cut dies away across the tail.
            excess = 2 * np.log(distances[0]) - across * tail - np.log(self.truncation)
            wanted = max(excess / (2 * own + across), np.log(distances[0] / _NEAR) / max(own, across))
            found.append(float(np.clip(wanted, -tail / 4, self.duration / 3)))
        return found

    def resampled(
        self, u: Array, vectors: Sequence[Array], mesh: Array, extensions: Sequence[float]
    ) -> tuple[Array, float, list[Array]]:
        """A new mesh and duration, and these vectors on them. New tails follow the linearised equations."""
        first, last = -extensions[0], self.duration + extensions[1]
        inner = self.duration * mesh
        inner = inner[(inner > first + (inner[1] - inner[0]) / 3) & (inner < last - (inner[-1] - inner[-2]) / 3)]
        edges = [np.linspace(a, b, 2 + int(min(abs(b - a) / width, 30)))[1:] for a, b, width in (
            (inner[0], first, inner[1] - inner[0]), (inner[-1], last, inner[-1] - inner[-2]))]  # fmt: skip
        knots = np.concatenate([edges[0][::-1], inner, edges[1]])
        t = np.append(basis.times(knots), last)
        inside = np.clip(t, 0.0, self.duration)
        moved = []
        for vector in vectors:
            values = interpolate(np.append(self.mesh, 2.0) / 2, self._closed(vector), inside / self.duration / 2)
            for end, beyond in ((0, t < inside), (-1, t > inside)):
                if beyond.any():
                    matrix = self.at_saddle(self.saddles(u)[end], self.parameters(u))[:, 1 : 1 + self.n]
                    offset = self.values(vector)[end] - self.saddles(vector)[end]
                    values[beyond] = self.saddles(vector)[end] + self._decayed(
                        matrix, offset, (t - inside)[beyond], end
                    )
            moved.append(np.append(values, vector[-self.scalars :]))
        return (knots - first) / (last - first), last - first, moved

    def _decayed(self, matrix: Array, offset: Array, times: Array, end: int) -> Array:
        """exp(matrix t) offset within the subspace that the tail lies in, as rounding would grow outside it."""
        linear = np.column_stack([np.zeros(self.n), matrix])
        sizes, left = self.scale[: self.n], self._projection(linear, self.unstable[end], wanted=bool(end))
        space = np.linalg.svd(left * sizes)[2][len(left) :].T if len(left) else np.eye(self.n)
        reduced = space.T @ (matrix * sizes / sizes[:, None]) @ space
        return expm(times[:, None, None] * reduced) @ (space.T @ (offset / sizes)) @ space.T * sizes  # type: ignore[no-any-return]

    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        u, errors = solution.u, solution.diagnostics.errors
        extensions = self.extensions(u)
        if errors.max() > 1 or np.median(errors) < 1 / _ROUGH or max(map(abs, extensions)) > self.duration / 12:
            mesh, duration, (moved, tangent) = self.resampled(
                u, (u, solution.tangent), meshes.fit(self.mesh, 5 * errors), extensions
            )
            problem = self.placed(mesh, duration, moved)
            with suppress(StepFailed):
                return correct(problem, moved, problem.weights * tangent)[0]
        problem = self.placed(self.mesh, self.duration, u)
        size = problem.norm(solution.tangent)
        curvature = None if solution.curvature is None else solution.curvature / size**2
        return Solution(problem, u, solution.tangent / size, solution.diagnostics, curvature)

    def distance(self, a: Solution[Self], b: Solution[Self]) -> float:
        shapes = [np.ptp(s.problem.states(s.problem.values(s.u)), axis=0) / self.system.typical for s in (a, b)]
        return float(
            max(
                np.abs((a.parameters - b.parameters) / self.scale[self.n :]).max(),
                np.abs(np.subtract(*shapes)).max() / 1e4,
            )
        )

    def local_parameter(self, solution: Solution[Self]) -> int:
        return int(np.abs(self.parameters(solution.tangent) / self.scale[self.n :]).argmax()) - self.parameter_count

    def sampled(self, solutions: Sequence[Solution[Self]]) -> Sampled:
        states, count = [s.problem.states(s.problem.values(s.u)) for s in solutions], len(solutions)
        low, high = np.array([x.min(axis=0) for x in states]), np.array([x.max(axis=0) for x in states])
        return Sampled(low, high, np.zeros(count), np.zeros(count, dtype=bool), np.ones(count, dtype=bool))

    def orbit(self, u: Array) -> Orbit:
        """As a cycle whose period is the time that is kept. A heteroclinic orbit jumps back in its last moment."""
        trial = self.scheme.resolved(self._trial(u))
        count = int((trial.mesh < self.mesh[-1]).sum())
        values = np.vstack([trial.values[: count * basis.DEGREE], self._closed(u)[-basis.DEGREE :]])
        mesh = np.append(trial.mesh[: count + 1] * (1 - self.precision), 1.0)
        return Orbit(self.duration, self.system.model.variable_names, mesh, values, self.signs)
