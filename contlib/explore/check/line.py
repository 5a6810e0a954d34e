"""The check of a diagram in one parameter: where it is probed, and what was observed on each interval.

Each regime is probed in its middle from every kind of start, and just inside an edge at which something stable is
lost. A lighter probe is made at values spread over the range. Whatever is observed is then carried to the neighbouring
values, and the gaps in which it appears or vanishes are halved.
"""

from dataclasses import dataclass

import numpy as np

from ...attractors.motion import CONFIRM, PROBE, STUDY
from ...continuation.system import FAILURES, Solution
from ...cycles.periodic import PeriodicDiagnostics, PeriodicProblem
from ...equilibria.starts import equilibrium_at
from ...equilibria.steady import SteadyDiagnostics, SteadyProblem
from ...results.parts import Regime
from ...support.arrays import Array
from ...system.system import OnFace
from ..analysis.regimes import regimes
from ..probes import Key, Sighting, observe
from ..record.builder import EDGE
from ..record.doubts import doubts
from ..record.records import Passage
from ..starts import Past, along_unstable_directions, beside, on_orbit, spread_starts
from .sightings import NEARBY, Sightings, covers, neighbours
from .verdicts import MATCH, Judge

Start = tuple[Array, Past | None]
# As shares of the range: a regime that is narrower than the first is not probed, as nothing converges in it in time;
# and an edge is probed this far inside.
_NARROWEST, _INSIDE = 2e-4, 1.5e-3
# How far a start is from the solution that it is beside, relative to its size.
_NUDGE = 1e-2
# The work of a run that is not soon over.
_DEAR = 5e4


@dataclass(frozen=True)
class Thoroughness:
    #: The values that are spread over the range, and the random starts at each.
    values: int = 24
    starts: int = 2
    #: The share of the range to which the edges of what is observed are narrowed, and the most runs for that.
    resolution: float = 1.5e-3
    halvings: int = 60
    #: Whether what is observed is carried from value to value, and the edges of regimes are probed.
    edges: bool = True
    #: As `Sighting.work` counts it. Beyond this, each value that is still to come gets fewer runs.
    work: float = 2.5e6
    #: The work after which no further regime is examined.
    most: float = np.inf


#: For a large sparse model, in which every run is dear.
SPARSE = Thoroughness(values=4, starts=1, halvings=0, edges=False)


class LineCheck:
    def __init__(self, judge: Judge, thoroughness: Thoroughness) -> None:
        self.judge, self.builder, self.system, self.thoroughness = judge, judge.builder, judge.system, thoroughness
        self.axis, self.random = judge.system.axes[0], judge.random
        self.seen = Sightings(self.builder)
        #: What has been carried to each value.
        self.carried: set[tuple[float, Key]] = set()
        self.examined: list[float] = []

    def run(self) -> None:
        count, forced = self.thoroughness.values, self.system.equations.timed
        self._regimes()
        # In an order that spreads, since a branch that one value leads to settles its neighbours.
        for k in np.argsort(np.arange(count) * 0.6180339887 % 1).tolist():
            value = float(self.axis.at((k + 0.4813) / count))
            starts = spread_starts(
                self.system, np.array([value]), self.thoroughness.starts * (1 + 2 * forced), self.random
            )
            self._visit(value, [(x, None) for x in starts] + self._from_unstable(value, 1))
        if self.thoroughness.edges:
            self._seek_windows()
        for _ in range(3):
            self._regimes()
            if self.thoroughness.edges:
                self._narrow()

    def _seek_windows(self) -> None:
        """Within chaos, at twice as many values again."""
        step = 1 / self.thoroughness.values / 3
        for value, seen in list(self.seen.items()):
            for sighting in [s for s in seen.values() if s.kind == "chaotic" and not self.judge.attractors(value)][:1]:
                for share in float(self.axis.fraction(value)) + np.array([-step, step]):
                    gaps = np.abs(self.axis.fraction(np.array(list(self.seen))) - share)
                    if 0 < share < 1 and gaps.min() > 0.7 * step and self.judge.work < 2 * self.judge.allowance:
                        self._carry(sighting, float(self.axis.at(share)))

    def search(self) -> None:
        """The fresh searches alone."""
        for regime in regimes(self.builder):
            self._search(np.array([0.4873 * regime.low + 0.5127 * regime.high]))

    def _visit(self, value: float, starts: list[Start]) -> None:
        self.builder.report(f"Checking at {self.builder.where(np.array([value]))}")
        seen, undecided = self.seen.setdefault(value, {}), self.judge.tally["undecided"]
        work = self.judge.work
        for k, (start, past) in enumerate(starts):
            if sighting := self.judge.probe(value, start, past):
                seen.setdefault(sighting.key, sighting)
            # Runs that are chaotic or slow are dear, and more of them tell little.
            slow = self.judge.tally["undecided"] - undecided
            if (k >= 3 and slow >= 3) or (self.judge.thrifty and (slow or self.judge.work - work > _DEAR)):
                break
        if self.judge.tally["undecided"] > undecided:
            self.seen.unsure.add(value)

    def _regimes(self) -> None:
        """Those that no earlier pass has examined. The widest come first, as their cycles are worth most."""
        for regime in sorted(regimes(self.builder), key=self._width, reverse=True):
            low, high = self.axis.fraction(np.array([regime.low, regime.high])).tolist()
            if high - low < (5 * _INSIDE if self.judge.thrifty else _NARROWEST) or any(
                low + (high - low) / 8 < f < high - (high - low) / 8 for f in self.examined
            ):
                continue
            if self.judge.work > self.thoroughness.most:
                return
            self.examined.append(middle := low + 0.5127 * (high - low))
            if not self.system.beside_degenerate_edge(self.axis.at(np.array([middle])), EDGE):
                self._examine(float(self.axis.at(middle)), thorough=high - low > NEARBY and self.thoroughness.edges)
            for edge, inward in ((low, 1), (high, -1)):
                step = inward * min(_INSIDE, (high - low) / 4)
                if (0 < edge < 1 or not regime.attractors) and self.thoroughness.edges:
                    self._beyond_edge(
                        float(self.axis.at(edge - step / 100)), float(self.axis.at(edge + step)), not regime.attractors
                    )

    def _examine(self, value: float, thorough: bool) -> None:
        p = np.array([value])
        self._search(p)
        for passage in self.judge.attractors(value):
            # A singular state may attract some of the starts beside it and repel the others.
            singular = isinstance(problem := passage.branch.problem, SteadyProblem) and problem.invasion.group
            if not singular and passage.branch in self.builder.branches:
                self._verify(passage, p)
        spread = spread_starts(self.system, p, 2 * self.thoroughness.starts if thorough else 1, self.random)
        own = beside(self.system, self.system.model._initial, _NUDGE, self.random)
        self._visit(value, [(x, None) for x in (own, *spread)] + self._from_unstable(value, 6 if thorough else 2))

    def _search(self, p: Array) -> None:
        """Equilibria afresh: each must lie on a branch, and the stable ones must be those that are listed."""
        judge, explorer = self.judge, self.judge.equilibria
        if not explorer:
            return
        judge.tally["searches"] += 1
        stable = []
        for x in explorer.search.at(p):
            there = [
                q
                for q in self.builder.passages(p[0])
                if q.branch.kind == "equilibrium" and q.branch.face == self.system.face(x)
            ]
            there = [passage for passage in there if judge.matches(passage, x, x)]
            with self.builder.attempt("An equilibrium", p):
                found = equilibrium_at(self.system, x, p).diagnostics
                stable += [x] * (not found.unstable)
                if not there or (not found.unstable and all(q.branch.samples().unstable[q.i] for q in there)):
                    judge.repair_equilibrium(x, p)
        for passage in judge.attractors(p[0]):
            if passage.branch.kind == "equilibrium" and not any(judge.matches(passage, x, x) for x in stable):
                self._verify(passage, p)

    def _state(self, passage: Passage, value: float, size: float) -> Start:
        solution = passage.branch.path.solved_at(passage.i, value) or passage.solution
        if not isinstance(solution.problem, PeriodicProblem):
            return beside(self.system, passage.value(passage.branch.samples().low), size, self.random), None
        orbit = solution.problem.orbit(solution.u)
        x = on_orbit(orbit)(np.zeros(1))[0]
        return beside(self.system, x, size, self.random), on_orbit(orbit) if self.system.equations.delays else None

    def _verify(self, passage: Passage, p: Array) -> None:
        """A listed attractor must hold a solution that starts next to it."""
        judge, system = self.judge, self.system
        for size in (_NUDGE / 10, _NUDGE**4):
            start, past = self._state(passage, p[0], size)
            sighting = observe(system, system.model_at(p), p, start, PROBE, past=past)
            decided = sighting.kind not in ("undecided", "failed", "sliding")
            if not decided or judge.matches(passage, sighting.low, sighting.high):
                judge.tally["agreeing" if decided else "undecided"] += 1
                return
        solution = passage.branch.path.solved_at(passage.i, p[0])
        if solution and not solution.diagnostics.unstable and _is_at(solution, sighting):
            judge.tally["agreeing"] += 1
        elif judge.withdraw(passage.branch, p, "a simulation leaves it where it is stable"):
            judge.tally["repairs"] += 1
            self._again(passage, sighting)
        else:
            judge.tally["disagreeing"] += 1
            reason = "a simulation that starts on it leaves it, though it is listed as stable"
            self.builder.warn(
                "disagreement", "", p, reason, "Try a narrow range round this value."
            ).branch = passage.branch

    def _again(self, passage: Passage, sighting: Sighting) -> None:
        """Whatever led to a withdrawn branch is tried once more."""
        judge = self.judge
        if judge.equilibria and passage.branch.kind == "equilibrium":
            for x in judge.equilibria.search.at(sighting.p):
                judge.equilibria.seed(x, sighting.p)
        for point in passage.branch.points.values():
            if point.kind == "hopf":
                point.crossing.frequencies = [point.facts["omega"]]
        if judge.cycles:
            judge.cycles.explore()
        judge.judge(sighting)

    def _from_unstable(self, value: float, most: int) -> list[Start]:
        """Along the unstable directions of saddles and from beside unstable cycles: the least unstable, and fullest."""
        starts: list[Start] = []
        # A population that was given no range can be negative, but what happens there is of no interest.
        side = (
            np.where((self.system.model._initial < 0) | (self.system.bounds[:, 1] <= 0), -1, 1) * self.system.vanishing
        )
        passages = [q for q in self.builder.passages(value) if not q.attracts and min(side * q.branch.face) >= 0]
        passages.sort(key=lambda q: (q.branch.face.count(0), q.branch.doublings, self.random.uniform()))
        for passage in passages[: 2 * most]:
            try:
                x, p = passage.value(passage.branch.samples().low), np.array([value])
                found = passage.solution.diagnostics
                if isinstance(found, SteadyDiagnostics) and found.unstable_roots:
                    starts += [(start, None) for start in along_unstable_directions(self.system, x, p, 3 * _NUDGE)]
                else:
                    starts.append(self._state(passage, value, _NUDGE))
            except FAILURES:
                continue
        if len(starts) > most:
            starts = [starts[i] for i in sorted(self.random.permutation(len(starts))[:most])]
        return starts

    def _beyond_edge(self, outside: float, inside: float, empty: bool) -> None:
        """What takes over from an attractor that is lost at an edge, unless that is a listed one that is born there."""
        here, starts = self.judge.attractors(inside), []
        for passage in (before := self.judge.attractors(outside)):
            samples = passage.branch.samples()
            low, high = passage.value(samples.low), passage.value(samples.high)
            near = (
                np.abs(q.value(q.branch.samples().high) - high) < 0.3 * self.system.scale(high - low + np.abs(high))
                for q in here
                if q.branch is passage.branch or all(q.branch is not other.branch for other in before)
            )
            if not any(close.all() for close in near):
                starts.append(self._state(passage, outside, _NUDGE / 10))
        if empty and not starts:
            starts = [(x, None) for x in spread_starts(self.system, np.array([inside]), 1, self.random)]
        if starts and not self.system.beside_degenerate_edge(np.array([inside]), EDGE):
            self._visit(inside, starts)

    def _carry(self, sighting: Sighting, value: float) -> None:
        self.carried.add((value, sighting.key))
        self._visit(value, [(beside(self.system, sighting.state, _NUDGE**3, self.random), sighting.past)])

    def _narrow(self) -> None:
        """Carry what is observed to the next values, and halve the gaps in which it ends, the widest first."""
        halvings = self.thoroughness.halvings
        while True:
            self._forget_followed()
            gaps = [
                (a, b, sighting)
                for a, b in neighbours(sorted(self.seen))
                for key, sighting in self.seen[a].items()
                if not covers(self.seen[b], key)
            ]
            if fresh := [(b, sighting) for _, b, sighting in gaps if (b, sighting.key) not in self.carried]:
                for b, sighting in fresh:
                    self._carry(sighting, b)
                continue
            shares = [(self.axis.fraction(np.array([a, b])), sighting) for a, b, sighting in gaps]
            wide = [gap for gap in shares if np.ptp(gap[0]) > self.thoroughness.resolution]
            wide = sorted(wide, key=lambda gap: -np.ptp(gap[0]))[:halvings]
            if not wide or self.judge.work > 3 * self.judge.allowance:
                return
            halvings -= len(wide)
            for ends, sighting in wide:
                if ((value := float(self.axis.at(ends.mean()))), sighting.key) not in self.carried:
                    self._carry(sighting, value)

    def _forget_followed(self) -> None:
        self.seen.forget(lambda sighting: bool(sighting.period) and self.judge.is_listed(sighting))

    def split(self, found: list[Regime]) -> list[Regime]:
        """The regimes with what was observed, cut where that changes."""
        self._forget_followed()
        return [piece for regime in found for piece in self.seen.pieces(regime, self.judge.outside)]

    def fill_gaps(self) -> None:
        """Further runs, in each regime that may lack an attractor and in which nothing has been seen."""
        self._forget_followed()
        found = regimes(self.builder)
        for regime, other in neighbours(found):
            # A regime that was passed over loses a cycle here.
            lost = {a.alive for a in other.attractors if a.kind == "cycle"} - {a.alive for a in regime.attractors}
            passed = regime.attractors and self._width(regime) > _NARROWEST and not self.seen.within(regime)
            if passed and lost - self.seen.species_near(regime):
                self._beyond_edge((other.low + other.high) / 2, (regime.low + regime.high) / 2, False)
        for regime in sorted(regimes(self.builder), key=self._width, reverse=True):
            if self._width(regime) > _NARROWEST and self.judge.work < 3 * self.judge.allowance:
                if window := self.seen.window_speaking_for(regime):
                    self._carry(window, (regime.low + regime.high) / 2)
        for regime in regimes(self.builder):
            known = bool(regime.attractors) or any(self.seen.within(regime).values())
            # Between the slivers on which a winding branch is stable, the chaos is that which was seen beside them.
            known = known or (self.judge.thrifty and bool(self.seen.nearby(regime)))
            p = self.axis.at(np.array([0.45, 0.55]) @ self.axis.fraction(np.array([[regime.low], [regime.high]])))
            if not (known or self._width(regime) < _NARROWEST or self.system.beside_degenerate_edge(p, EDGE)):
                self._study(p, wide=self._width(regime) > _INSIDE)
            elif not regime.attractors:
                for values in self.seen.blanks(regime):
                    self._study(np.array([values[len(values) // 2]]), wide=True)

    def _width(self, regime: Regime) -> float:
        """As a share of the range."""
        return float(np.ptp(self.axis.fraction(np.array([regime.low, regime.high]))))

    def _study(self, p: Array, wide: bool) -> None:
        for start in spread_starts(self.system, p, 1 if self.judge.thrifty else 2, self.random):
            if sighting := self.judge.probe(p[0], start, budget=CONFIRM if self.judge.thrifty else STUDY):
                self.seen[p[0]] = {sighting.key: sighting}
            if sighting or self.judge.attractors(p[0]):
                return
        # A branch that is neutral, or has failed, has a warning that names the cause.
        found = (f for branch in self.builder.branches for f in doubts(self.builder, branch))
        said = any(f.outcome == "warning" and f.kind in ("neutral", "no_convergence") for f in found)
        if wide and not (said or any(finding.kind in ("sliding", "outside") for finding in self.builder.findings)):
            reason = (
                f"in a simulation {self.judge.failure}" if self.judge.failure else "simulations there do not settle"
            )
            self.builder.warn("unknown", "Nothing is known to be stable", p, reason, "Look at a long simulation.")


def _is_at(solution: Solution[OnFace], sighting: Sighting) -> bool:
    """For a place between whose samples a branch bends too much to be interpolated."""
    problem, found = solution.problem, solution.diagnostics
    if isinstance(problem, PeriodicProblem) and isinstance(found, PeriodicDiagnostics):
        low, high = problem.extremes(found.summary)
    else:
        assert isinstance(problem, SteadyProblem)
        low = high = problem.split(solution.u)[0]
    gap = np.maximum(np.abs(sighting.low - low), np.abs(sighting.high - high))
    return bool((gap < MATCH * np.maximum(high - low, problem.system.scale(high))).all())
