"""The survey of a diagram in one parameter.

Each census starts with traps round the diagram's stable solutions, solved for at its value. An equilibrium or a cycle
that they do not capture is continued. Besides the even sites there are some where theory says that something is: in
the middle of each regime, with starts on the far side of each saddle, and just beyond each attractor that is lost.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ...attractors.census import NUDGE
from ...attractors.fate import ATTRACTORS, REGULAR, Fate, Start
from ...attractors.motion import Budget
from ...attractors.starts import along_unstable_directions, beside
from ...continuation.system import FAILURES, Solution
from ...equilibria.starts import equilibrium_at
from ...equilibria.steady import SteadyDiagnostics, SteadyProblem
from ...results.parts import Regime
from ...support.arrays import Array
from ...system.roots import rooted_sets
from ...system.system import OnFace
from ..analysis.regimes import regimes
from ..orbits import fate_of
from ..record.builder import EDGE, SLIVER_WINDOW
from ..record.records import Passage
from .repair import Repairs
from .sites import Settings, Site, Survey

# A regime narrower than this share of the range gets few starts.
_NARROW = 1.5e-2


class LineSurvey(Survey):
    def __init__(self, repairs: Repairs, settings: Settings) -> None:
        super().__init__(repairs.builder, settings)
        self.repairs, self.axis, self.searches = repairs, self.system.axes[0], 0
        self._examined: list[float] = []
        self._left: set[Solution[OnFace]] = set()
        self._offered: set[Fate] = set()
        self._listed: dict[Site, object] = {}
        self._regimes: tuple[object, list[Regime], Array] = None, [], np.zeros(0)

    def regimes(self) -> tuple[list[Regime], Array]:
        """Those of the branches so far, and their edges as shares of the range."""
        if self._regimes[0] != self.builder.branches:
            found = regimes(self.builder)
            self._regimes = (
                [*self.builder.branches],
                found,
                self.axis.fraction(np.array([r.low for r in found] + [found[-1].high])),
            )
        return self._regimes[1:]

    def survey(self) -> None:
        self._examine_regimes()
        grid, count = self.grid(), self.settings.starts * (1 + 2 * self.system.equations.timed)
        # In an order that spreads, since a branch that one site leads to settles its neighbours.
        for k in np.argsort(np.arange(len(grid)) * 0.6180339887 % 1).tolist():
            self.perform([(grid[k], lambda site: self.visit(site, self._even_starts(site, count)))])
        for _ in range(3):
            self._examine_regimes()
            self.refine(self.settings.resolution)
        self._study_gaps()

    def search(self) -> None:
        """The fresh searches for equilibria alone."""
        for regime in self.regimes()[0]:
            self._search(np.array([0.4873 * regime.low + 0.5127 * regime.high]))

    def run(self, site: Site, start: Start, budget: Budget | None = None) -> Fate:
        self._list(site)
        fate = site.census.run(start, budget)
        self._follow(site)
        return fate.last

    def unlisted(self, site: Site) -> list[Fate]:
        self._list(site)
        return site.attractors()

    def _confirm(self, site: Site, tests: dict[Fate, float]) -> None:
        super()._confirm(site, tests)
        self._follow(site)

    def _list(self, site: Site) -> None:
        """Bring the site's stable solutions up to date with the diagram."""
        if self._listed.get(site) == self.builder.branches:
            return
        census, value, self._listed[site] = site.census, float(site.p[0]), [*self.builder.branches]
        stable = [passage for passage in self.builder.passages(value) if passage.attracts]
        for passage in [passage for passage in site.listed if passage not in stable]:
            if (fate := site.listed.pop(passage)) not in site.ends:
                census.found.pop(fate, None)
        for passage in (passage for passage in stable if passage not in site.listed):
            solved = passage.branch.path.solved_at(passage.i, value)
            fate = fate_of(solved or passage.solution, census.flow)
            if not solved and (run := census.flow.settle(census.near(fate), self.budget)).key == fate.key:
                fate = run
            site.listed[passage] = census.known(fate) or census.add(fate)

    def _follow(self, site: Site) -> None:
        """Continue each equilibrium or cycle that is new, or else make sure that it attracts."""
        census = site.census
        while fate := next((f for f in self.unlisted(site) if f.kind in REGULAR and f not in self._offered), None):
            self._offered.add(fate)
            if fate.kind == "equilibrium":
                self.repairs.equilibrium(fate.state, site.p)
                continue
            branch = self.repairs.cycle(fate, census.flow)
            if fate in self.unlisted(site) and branch:
                # Collocation has shown that it is this one, though the run had not come close enough to tell.
                fate.sequel = next(listed for passage, listed in site.listed.items() if passage.branch is branch)
                del census.found[fate]
            elif fate in site.attractors():
                census.confirm(fate)

    def between(self, a: Site, b: Site) -> tuple[float, ...] | None:
        """A threshold between them may be the edge, and nothing converges on it. So the site goes beside it."""
        (low,), (high,), step = min(a.share, b.share), max(a.share, b.share), self.settings.resolution
        cuts = self.regimes()[1]
        if not len(cuts := cuts[(cuts > low) & (cuts < high)]):
            return ((low + high) / 2,)
        places = [s for s in np.append(cuts - step, cuts + step).tolist() if low + step / 2 < s < high - step / 2]
        return (min(places, key=lambda s: abs(2 * s - low - high)),) if places else None

    def _examine_regimes(self) -> None:
        """Those that no earlier pass has. The widest come first, as their cycles are worth most."""
        found, cuts = self.regimes()
        for k in np.argsort(-np.diff(cuts), kind="stable").tolist():
            low, width = cuts[k], cuts[k + 1] - cuts[k]
            spent = self.work > self.settings.work * (1 if found[k].attractors else 1.5)
            if width < SLIVER_WINDOW or spent or any(1 / 8 < (s - low) / width < 7 / 8 for s in self._examined):
                continue
            self._examined.append(middle := low + 0.5127 * width)
            if not self.system.beside_degenerate_edge(self.axis.at(np.array([middle])), EDGE):
                self.perform([(self.site([middle]), partial(self._examine, wide=width > _NARROW))])
        for solution, side, born in list(self._lost()) if self.settings.resolution < 1 else ():
            if self.work < self.settings.work:
                self._look_beyond(solution, side, born)

    def _examine(self, site: Site, wide: bool) -> None:
        self._search(site.p)
        self._list(site)
        for passage, fate in list(site.listed.items()):
            # A singular state may attract some of the starts beside it and repel the others.
            singular = isinstance(problem := passage.branch.problem, SteadyProblem) and bool(problem.invasion.group)
            singular = singular or any(not problem.face[members[0]] for members in rooted_sets(self.system.equations))
            if not singular and passage.branch in self.builder.branches:
                self._verify(site, passage, fate)
        own = site.census.flow.stated(beside(self.system, self.system.model._initial, NUDGE, site.census.random))
        thorough = wide and self.settings.resolution < 1
        self.visit(site, [own, *self._starts(site, *((2 * self.settings.starts, 6) if thorough else (1, 2)))])

    def _search(self, p: Array) -> None:
        """Equilibria afresh: each must lie on a branch, which calls it stable if it is."""
        if not (explorer := self.repairs.equilibria) or explorer.proved:
            return
        self.searches += 1
        for x in explorer.search.at(p):
            there = [q for q in self.builder.passages(p[0]) if q.branch.kind == "equilibrium" and q.holds(x)]
            with self.builder.attempt("An equilibrium", p):
                if not there or (
                    all(q.unstable for q in there) and not equilibrium_at(self.system, x, p).diagnostics.unstable
                ):
                    self.repairs.equilibrium(x, p)

    def _verify(self, site: Site, passage: Passage, listed: Fate) -> None:
        """A listed attractor must hold a solution that starts next to it, with no trap to presume so."""
        census = site.census
        for size in (NUDGE / 10, NUDGE**4):
            fate = census.flow.settle(census.near(listed, size), self.budget)
            census.work += fate.work
            if fate.kind not in ATTRACTORS or fate.resembles(listed, NUDGE, self.system.scale(listed.high)):
                return census.runs.append(listed if fate.kind in ATTRACTORS else fate)
        if self.repairs.withdraw(passage.branch, site.p, "a simulation leaves it where it is stable"):
            if passage.branch.kind == "equilibrium":
                self.repairs.equilibrium(listed.state, site.p)
            elif self.repairs.cycles:
                self.repairs.cycles.explore()
        else:
            reason = "a simulation that starts on it leaves it, though it is listed as stable"
            advice = "Try a narrow range round this value."
            self.builder.warn("disagreement", "", site.p, reason, advice).branch = passage.branch
        self.run(site, census.near(fate))

    def _even_starts(self, site: Site, count: int) -> Iterator[Start]:
        yield from self._starts(site, count, 1)
        # Where spread starts escape, a basin is small, and a separatrix is the likeliest way into it.
        if {fate.kind for fate in site.census.found} == {"unbounded"}:
            yield from self._starts(site, 0, 6)

    def _starts(self, site: Site, spread: int, most: int) -> list[Start]:
        """Random ones, and at `most` so many that leave saddles and unstable cycles, those with most species first."""
        system, random, starts = self.system, site.census.random, list[Start]()
        # A population that was given no range can be negative, but what happens there is of no interest.
        side = np.where((system.model._initial < 0) | (system.bounds[:, 1] <= 0), -1, 1) * system.vanishing
        passages = [q for q in self.builder.passages(site.p[0]) if not q.attracts and min(side * q.branch.face) >= 0]
        passages.sort(key=lambda q: (q.branch.face.count(0), q.branch.doublings, random.uniform()))
        for passage in passages[: 2 * most]:
            with suppress(*FAILURES):
                if isinstance(found := passage.solution.diagnostics, SteadyDiagnostics) and found.unstable_roots:
                    x = passage.value(passage.branch.samples().low)
                    leaving = along_unstable_directions(system, x, site.p, 3 * NUDGE)
                    starts += [Start(beside(system, y, NUDGE**2, random)) for y in leaving]
                else:
                    solution = passage.branch.path.solved_at(passage.i, site.p[0]) or passage.solution
                    starts.append(site.census.near(fate_of(solution, site.census.flow), NUDGE))
        starts = [starts[i] for i in sorted(random.permutation(len(starts))[:most])]
        # In turns, so that both sorts are tried where only a few runs can be afforded.
        both = self.spread(site, spread), starts
        return [part[k] for k in range(max(spread, most)) for part in both if k < len(part)]

    def _lost(self) -> Iterator[tuple[Solution[OnFace], float, bool]]:
        """Each solution at which a branch ceases to attract and no other takes over; the side on which it does not; and
        whether theory says that a small attractor is born there."""
        for branch in self.builder.branches:
            solutions, samples = branch.path.solutions, branch.samples()
            stable, values = np.r_[False, samples.attracts, False], samples.p[:, 0]
            ends = np.flatnonzero(np.diff(stable)).reshape(-1, 2)
            for i in ends[np.ptp(self.axis.fraction(values[ends]), axis=1) > SLIVER_WINDOW / 10].ravel().tolist():
                point, inward = branch.points.get(solutions[i]), values[i + 1 :] if stable[i + 1] else values[:i][::-1]
                side = float(np.sign(values[i] - inward[:3][-1]))
                beyond = self.builder.passages(values[i] + side * SLIVER_WINDOW / 100 * self.axis.scale(values[i]))
                succeeded = point and any(q.attracts and point in q.branch.points.values() for q in beyond)
                if not (succeeded or solutions[i] in self._left):
                    self._left.add(solutions[i])
                    yield solutions[i], side, bool(point and point.facts.get("criticality") == "supercritical")

    def _look_beyond(self, solution: Solution[OnFace], side: float, born: bool) -> None:
        edge, cuts = float(self.axis.fraction(solution.parameter)), self.regimes()[1]
        room = min((gap for gap in (side * (cuts - edge)).tolist() if gap > SLIVER_WINDOW), default=0.0)
        step = min(self.settings.resolution, room / 3)
        while step > SLIVER_WINDOW / 4 and not self.system.beside_degenerate_edge(solution.parameters, 2 * EDGE):
            site = self.site([edge + side * step])
            start = site.census.near(fate_of(solution, site.census.flow), NUDGE if born else NUDGE / 10)
            self.perform([(site, partial(self.approach if born else self.run, start=start))])
            if not born or site.undecided or self.unlisted(site):
                return
            step /= 4

    def _study_gaps(self) -> None:
        """A longer run in each regime in which nothing is known to be stable."""
        found, cuts = self.regimes()
        for regime, low, high in zip(found, cuts, cuts[1:]):
            sites = sorted((site for site in self.sites if low < site.share[0] < high), key=lambda site: site.share)
            if sites and not regime.attractors and all(site.undecided == len(site.ends) for site in sites):
                site = sites[len(sites) // 2]
                if self.work < 2 * self.settings.work and (starts := self.spread(site, 1)):
                    self.perform([(site, partial(self.study, start=starts[0]))])
                if site.undecided == len(site.ends) and high - low > self.settings.resolution:
                    why = next((fate.failure for fate in site.ends if fate.failure), "")
                    reason = f"in a simulation {why}" if why else "simulations there do not settle"
                    self.builder.warn("unknown", "Nothing is known to be stable", site.p, reason, "Look at a long one.")
