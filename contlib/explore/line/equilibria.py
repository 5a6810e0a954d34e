"""Every branch of equilibria: from seeds, and by switching at each branch point."""

from collections import deque

import numpy as np

from ...continuation.corrector import solve_at
from ...continuation.events import Crossing, Event, Stop
from ...continuation.path import Path, distance_to_polyline
from ...continuation.segment import rounding
from ...continuation.system import PARAMETER, StepFailed
from ...equilibria.corners import on_jump
from ...equilibria.isolation import on_continuum
from ...equilibria.problem import Equilibrium, EquilibriumProblem
from ...equilibria.search import ABSENT, LISTED_POPULATIONS, Search
from ...equilibria.starts import equilibrium_at, equilibrium_problem
from ...model.families import abridged
from ...support.arrays import Array
from ...system.axes import Axis
from ...system.system import RAREST, SLACK, Face, OnFace
from ..record.builder import DiagramBuilder
from ..record.equilibrium_points import equilibrium_point
from ..record.records import BranchRecord, PointRecord
from .arrivals import pass_through
from .settling import settled_equilibria

Point = PointRecord[EquilibriumProblem]
# The first step from an invasion, where the system on the larger face is regular, and from any other branch point.
FROM_INVASION, FROM_CROSSING = 1e-6, 2e-4
# Scaled distances. Within the first, a seed lies on a chord of a branch and two invasions are one. Other branch points
# are known less well, and the state at one to the root of that.
_SAME, _SAME_CROSSING = 1e-7, 1e-4
# A branch that spans less than this share of the parameter's scale lies at one value.
_UPRIGHT = 1e-10
# How far beside a multiple branch point, as a share of the parameter's scale, its branches are sought.
_BESIDE = 1.1e-3
# The work after which a large model's unstable branches no longer lead to others: some 600 steps.
_UNSTABLE_PATTERNS = 2500


def sample_values(axis: Axis, count: int) -> list[float]:
    """Spread over a range, and closer to its ends; never round numbers, at which models tend to be degenerate."""
    count *= 1 + axis.logarithmic
    return axis.at(np.array([*((np.arange(count) + 0.4142) / count), 0.00137, 1 - 0.00137])).tolist()  # type: ignore[no-any-return]


def warn_of_no_equilibrium(builder: DiagramBuilder) -> None:
    advice = "Widen the ranges of the variables, or give initial values near one."
    builder.warn("no_equilibrium", "No equilibrium was found", None, advice=advice)


class EquilibriumExplorer:
    def __init__(self, builder: DiagramBuilder, samples: int = 12) -> None:
        self.builder, self.system, self.search, self.samples = builder, builder.system, Search(builder.system), samples
        self.branch_points: list[Point] = []
        self.waiting: deque[Point] = deque()

    def explore(self) -> None:
        builder, proved = self.builder, self.builder.proved
        zeros = [zero for zero in (proved.zeros if proved else ()) if zero.kind in ("equilibrium", "line")]
        seeds = [(zero.state, zero.p.mean(axis=1)) for zero in zeros] + ([] if self.proved else self._sampled())
        # Small faces go first, so that larger ones are reached by invasion.
        for x, p in sorted(seeds, key=lambda seed: sum(map(abs, self.system.face(seed[0])))):
            self.seed(x, p)
        for point in self.branch_points:
            if point.crossing.multiplicity > 1 and not point.crossing.invaders:
                for branch in builder.equilibria:
                    pass_through(branch, point)
        if self.search.degenerate:
            advice = "Look for a conserved quantity, or for two species with the same equation."
            builder.warn(
                "not_isolated",
                "Some equilibria are not isolated",
                None,
                "they form lines or surfaces, which are left out",
                advice,
            )
        if self.system.sparse and self.search.exhaustive:
            reason = "they are sought from uniform states and by simulation, and by switching wherever that can matter"
            builder.note("A large model may have more equilibria", None, "remark", reason)
        if not self.search.exhaustive:
            what = f"With more than {LISTED_POPULATIONS} populations not every combination of species is tried"
            reason = "the branches are those of communities that resist invasion somewhere, and their neighbours"
            builder.warn("partial_search", what, None, reason)

    @property
    def proved(self) -> bool:
        """Whether interval arithmetic has found every branch, so that there is nothing left to sample."""
        return bool(self.builder.proved and not self.builder.proved.open)

    def _sampled(self) -> list[tuple[Array, Array]]:
        (axis,) = self.system.axes
        values = sample_values(axis, self.samples if self.search.exhaustive and not self.system.sparse else 3)
        own = self.system.model._values[self.system.free[0]] + 1.3 * _SAME * axis.width
        places = [np.array([value]) for value in [*values, *[own] * bool(axis.low < own < axis.high)]]
        seeds = [(x, p) for p in places for x in self.search.at(p)] + self.search.across()
        return seeds + [(x, p) for p in places[:: max(1, len(places) // 4)] for x in settled_equilibria(self.search, p)]

    def seed(self, x: Array, p: Array) -> bool:
        """Follow the branch through an equilibrium. Returns whether that was new."""
        builder, count = self.builder, len(self.builder.branches)
        names = self.system.model.variable_names
        alive = ", ".join(abridged(names, [name for name, value in zip(names, x) if value]))
        what = f"An equilibrium {f'of {alive}' if alive else 'at the origin'}"
        with builder.attempt(what, p):
            if (known := self._on_chord(x, p)) is None:
                solution = equilibrium_at(self.system, x, p)
                if on_jump(solution):
                    return self._leave_out_jump(what, p)
                known = builder.holder("equilibrium", solution)
            if known:
                builder.note(what, p, "explained", "it lies on a known branch", known)
            else:
                self.add(builder.run(solution, both_ways=True), what)
        while self.waiting:
            self.switch(self.waiting.popleft())
        return len(builder.branches) > count

    def _leave_out_jump(self, what: str, p: Array) -> bool:
        if not any(finding.what == what and finding.kind == "not_started" for finding in self.builder.findings):
            reason = "it lies on a jump of the equations, where it has no eigenvalues, and is left out"
            self.builder.doubt("not_started", what, p, reason, "Round the jump off, as with tanh, to follow it.")
        return False

    def _on_chord(self, x: Array, p: Array) -> BranchRecord[OnFace] | None:
        """A shortcut for the many seeds on straight branches."""
        face = self.system.face(x)
        for branch in self.builder.equilibria:
            if branch.face == face:
                u = np.append(x[branch.problem.present], p)
                scale = np.append(self.system.scale(x)[branch.problem.present], self.system.parameter_scale(p))
                if distance_to_polyline((branch.path.vectors() - u) / scale) < _SAME:
                    return branch
        return None

    def add(self, path: Path[EquilibriumProblem], what: str, origin: Point | None = None) -> None:
        """Record a branch with its points. `origin` is the known one that it starts from."""
        if len(path.solutions) < 2:
            if path.last.reason == "no_convergence":
                raise StepFailed(path.last.detail)
            self.builder.note(what, path.solutions[0].parameters, "explained", "it leaves the range at once")
            return
        values = path.vectors()[:, PARAMETER]
        upright = np.ptp(values) < _UPRIGHT * self.system.parameter_scale(values[:1])[0]
        if not upright and all(on_continuum(path.solutions[k * len(values) // 4]) for k in (1, 2, 3)):
            # Within a surface of equilibria any path is a branch, so its thresholds would be arbitrary.
            self.search.degenerate = True
            self.builder.note(what, path.solutions[0].parameters, "explained", "it is not isolated")
            return
        if self.builder.repeats("equilibrium", path, what):
            return
        patterned = self.system.sparse and origin is not None and not origin.crossing.invaders
        branch = BranchRecord("equilibrium", path, primary=not patterned)
        if origin and path.origin:
            branch.points[path.origin] = origin
            if path.first.reason == "start":
                gone = np.flatnonzero(np.array(branch.face) != origin.solution.problem.face)
                path.first = Stop("extinction", variables=tuple(gone.tolist()))
        events = dict(path.events)
        if upright:
            # Along a line of equilibria, the turns of the branch and the sign of its zero root are rounding error.
            events = {solution: event for solution, event in events.items() if event.kind != "fold"}
            branch.upright = True
        for end in (0, -1):
            if branch.stop(end).reason == "extinction" and self._dies_on_edge(path.solutions[end], branch.stop(end)):
                setattr(path, "last" if end else "first", Stop("parameter_range", self.system.names[0]))
            if branch.stop(end).reason == "extinction" and path.solutions[end] not in branch.points:
                with self.builder.attempt("The point at which a species dies out", path.solutions[end].parameters):
                    events[path.solutions[end]] = self._extinction(path.solutions[end], branch.stop(end))
        for solution, event in events.items():
            if event.kind and solution not in branch.points:
                branch.points[solution] = (
                    self._branch_point(event) if event.kind == "branch_point" else equilibrium_point(event)
                )
        for other, point in branch.points.items():
            point.visits.append((branch.face, other.tangent))
        self.builder.add(branch, what)
        self.builder.report(f"{len(self.builder.branches)} branches of equilibria")

    def _dies_on_edge(self, solution: Equilibrium, stop: Stop) -> bool:
        """Whether it vanishes only because the parameter does, as all does with a carrying capacity, or as one patch of
        a block does with no dispersal."""
        x, p = solution.problem.split(solution.u)
        if self.system.beside_degenerate_edge(p, SLACK**0.5 / 10):
            return True
        left = (np.abs(x) / self.system.typical)[self.system.members(stop.variables[0])].max()
        return bool(
            left > SLACK**0.5 and abs(p[0]) < SLACK**0.5 * self.system.widths[0] and self.system.axes[0].ends_at_zero
        )

    def _extinction(self, solution: Equilibrium, stop: Stop) -> Event[EquilibriumProblem]:
        """The same point, seen as an invasion of the smaller face."""
        system, problem = self.system, solution.problem
        x, p = problem.split(solution.u)
        (first,), error = stop.variables, 10 * rounding(solution)
        if not system.equations.factored[first]:
            # A block stops a little short, and the rest of the way is straight.
            index = problem.present.tolist().index(first)
            shift = -solution.tangent * solution.u[index] / solution.tangent[index]
            x, p = problem.split(solution.u + shift)
            error += np.abs(problem.parameters(shift)) / 10
        rare = np.abs(x) < (ABSENT if system.equations.factored[first] else 1000 * RAREST) * system.scale(x)
        x[system.vanishing & ~np.isin(system.leaders, system.leaders[~rare])] = 0.0
        # Part of a block may vanish with its host, and leave the rest.
        x[system.members(first) if system.face(x)[first] else list(system.lost_with_hosts(system.face(x)))] = 0.0
        smaller = equilibrium_at(system, x, p)
        invasion = smaller.problem.invasion
        dead = np.setdiff1d(problem.present, smaller.problem.present).tolist()
        invaders = list(
            dict.fromkeys(
                invasion.group[0] if i in invasion.group else system.members(i, smaller.problem.face)[0] for i in dead
            )
        )
        # One with no linear term dies out with the others, and makes no threshold of its own.
        invaders = [i for i in invaders if i not in invasion.orders] or invaders
        return Event("branch_point", smaller, error, Crossing(invaders=invaders))

    def _branch_point(self, event: Event[EquilibriumProblem]) -> Point:
        """The known point at this place, or a new one."""
        problem, invaders = event.solution.problem, event.crossing.invaders
        x, p = problem.split(event.solution.u)
        for point in self.branch_points:
            known = point.crossing.invaders
            if abs(point.p[0] - p[0]) < _SAME * self.system.parameter_scale(p)[0] + 10 * (event.error + point.error)[0]:
                other = point.solution.problem.split(point.solution.u)[0]
                related = not invaders or not known or set(invaders) & set(known)
                plain = invaders and problem.invasion.plain
                if related and np.abs((x - other) / self.system.scale(x)).max() < (_SAME if plain else _SAME_CROSSING):
                    if len(invaders) > len(known):
                        point.facts, point.crossing = equilibrium_point(event).facts, event.crossing
                        self.waiting.append(point)
                    return point
        point = equilibrium_point(event)
        self.branch_points.append(point)
        self.waiting.append(point)
        return point

    def switch(self, point: Point) -> None:
        """Follow the branches through a branch point that have not been followed yet."""
        solution, invaders = point.solution, point.crossing.invaders
        problem, face, (x, p) = solution.problem, solution.problem.face, solution.problem.split(solution.u)
        if (
            not self.search.exhaustive
            and (solution.diagnostics.invasion[~np.isin(problem.invaders, invaders)] > 0).any()
        ):
            self.builder.note("The branch that crosses", p, "explained", "a third species can invade there")
            return
        if self.system.sparse and point.facts["unstable"]:
            spent = not invaders and self.builder.work > _UNSTABLE_PATTERNS
            if spent or not self.builder.is_primary(point):
                reason = "it is unstable there, and a large model has too many such to follow"
                self.builder.doubt("budget", "The branch that crosses", p, reason)
                return
        if invaders and all(face != seen for seen, _ in point.visits):
            self._leave(point, face, None)
        for i in (i for i in invaders if i not in problem.invasion.group and not problem.invasion.jumps(p)):
            for sign in (1, -1):
                larger = self.system.with_invader(face, i, sign)
                room = self.system.bounds[i, (sign + 1) // 2] * sign > 0
                if room and all(larger != seen for seen, _ in point.visits):
                    self._leave(point, larger, i)
        for tangent in [] if invaders else point.tangents:
            if not self._visited(point, tangent):
                along = np.zeros(self.system.n + 1)
                along[[*problem.present, -1]] = tangent
                self._leave(point, face, None, along)
        if point.crossing.multiplicity > 1 or not point.tangents:
            count = len(self.builder.branches)
            self._search_round(x, p)
            if self.system.sparse and len(self.builder.branches) == count and not point.facts["unstable"]:
                reason = "several eigenvalues cross together, as on a ring, and its patterns are not followed"
                self.builder.warn("multiple", "The branch point", p, reason, "Try half the ring, with closed ends.")

    def _visited(self, point: Point, tangent: Array) -> bool:
        problem = point.solution.problem

        def nearest(seen: Array) -> Array:
            return max(point.tangents, key=lambda t: abs((problem.weights * t) @ seen) / problem.norm(t))

        return any(face == problem.face and nearest(seen) is tangent for face, seen in point.visits)

    def _leave(self, point: Point, face: Face, invader: int | None, along: Array | None = None) -> None:
        """On a face, with an invader, or `along` a tangent in all variables and the parameter."""
        x, p = point.solution.problem.split(point.solution.u)
        what, departure = "The branch that crosses", FROM_INVASION if along is None else FROM_CROSSING

        def reached() -> str | None:
            return "it was reached from elsewhere" if any(face == seen for seen, _ in point.visits[1:]) else None

        with self.builder.attempt(what, p, excuse=reached):
            start = (
                equilibrium_at(self.system, x, p, face, along) if invader is None else self._entry(point, face, invader)
            )
            self.add(self.builder.run(start, invader is None, departure), what, point)

    def _entry(self, point: Point, face: Face, invader: int) -> Equilibrium:
        """The start of the branch on which an invader is present, heading to larger numbers."""
        x, p = point.solution.problem.split(point.solution.u)
        index = np.flatnonzero(face).tolist().index(invader)
        if (
            self.system.equations.factored[invader]
            and len(self.system.members(invader, point.solution.problem.face)) == 1
        ):
            start = equilibrium_at(self.system, x, p, face)
            start.tangent *= np.copysign(1.0, face[invader] * start.tangent[index])
            return start
        x = point.solution.problem.invasion.entered(x, p, invader, 2 * RAREST)
        problem = equilibrium_problem(self.system, face, u := np.append(x[np.flatnonzero(face)], p))
        for _ in range(2):
            # The parameter is decided only once the other members are in proportion.
            u = u + problem.newton(u, np.eye(1, len(u), index)[0], 0.0)[0]
        return solve_at(problem, u, index, x[invader])

    def _search_round(self, x: Array, p: Array) -> None:
        """Where several eigenvalues vanish, the branching equation gives no tangents. Look on both sides."""
        (axis,), scale, unit = self.system.axes, self.system.scale(x), self.system.parameter_scale(p)
        mask, spreads = (
            np.array(self.system.face(x)) != 0,
            np.repeat([0.003, 0.03, 0.1], 2 if self.system.sparse else 30)[:, None],
        )
        for q in (p - _BESIDE * unit, p + _BESIDE * unit):
            near = x + scale * self.search.random.normal(size=(len(spreads), len(x))) * spreads
            for state in self.search.on_face(mask, q, 0, near) if axis.low < q[0] < axis.high else ():
                if self.system.in_range(state, q):
                    self.seed(state, q)
