"""Following an equilibrium or a cycle that a simulation ended on, and that a diagram in one parameter lacks."""

from collections import Counter

import numpy as np

from ...attractors.fate import Fate
from ...attractors.flow import Flow
from ...continuation.system import FAILURES
from ...cycles.periodic import NEUTRAL
from ...equilibria.starts import equilibrium_at
from ...support.arrays import Array
from ...support.kinds import ending
from ...system.system import Face, OnFace
from ..line.cycles import CycleExplorer
from ..line.equilibria import EquilibriumExplorer
from ..orbits import cycle_of
from ..record.builder import EDGE, DiagramBuilder
from ..record.records import BranchRecord

# A cycle that takes the integrator more steps than this is followed only where no other is known.
_LONG = 600
# Collocation seldom gets anywhere from a cycle on which the logarithm of a population spans more than this.
_DEEPEST = 2e4
# Within this, the logarithm of a ratio of periods is that of a power of 2.
_DOUBLED = 0.08
_WHAT = "A cycle that a simulation ends on"


class Repairs:
    def __init__(
        self, builder: DiagramBuilder, equilibria: EquilibriumExplorer | None, cycles: CycleExplorer | None
    ) -> None:
        self.builder, self.system, self.equilibria, self.cycles = builder, builder.system, equilibria, cycles
        self.count = self.withdrawn = 0
        #: The faces of the branches that led nowhere, once for each.
        self.scraps = Counter[Face]()

    def equilibrium(self, x: Array, p: Array) -> None:
        """Follow it, or compute again the branch that calls it unstable though it is stable."""
        assert self.equilibria
        if not self.equilibria.seed(x, p):
            with self.builder.attempt("An equilibrium", p):
                solution = equilibrium_at(self.system, x, p)
                branch = self.builder.holder("equilibrium", solution)
                if branch and not solution.diagnostics.unstable and all(q.unstable for q in branch.passages(p[0])):
                    if self.withdraw(branch, p, "a stable equilibrium lies on it where it is unstable"):
                        self.equilibria.seed(x, p)
        else:
            self.count += 1
        if self.cycles:
            self.cycles.explore()

    def withdraw(self, branch: BranchRecord[OnFace], p: Array, why: str) -> bool:
        """Take out a branch that is to be computed again. A second attempt that fares no better is not repeated."""
        if self.withdrawn >= 2 or self.system.beside_degenerate_edge(p, EDGE):
            return False
        self.withdrawn, self.count = self.withdrawn + 1, self.count + 1
        self.builder.branches.remove(branch)
        for point in branch.points.values():
            point.visits[:] = [visit for visit in point.visits if visit[0] != branch.face]
            if point.kind == "hopf" and branch.kind == "cycle":
                point.crossing.frequencies = [point.facts["omega"]]
        self.builder.note("A branch", p, "explained", f"it was computed again, as {why}")
        return True

    def cycle(self, fate: Fate, flow: Flow, window: bool = False) -> BranchRecord[OnFace] | None:
        """Follow it if that is worth the work. Returns the stable branch that it lies on, if there is one now."""
        builder, cycles, p, face = self.builder, self.cycles, flow.p, self.system.face(fate.state)
        assert cycles and fate.trace
        # Where no other is known, a cycle is worth more work than a window within chaos is.
        alone = not window and not any(passage.branch.kind == "cycle" for passage in builder.passages(p[0]))
        depth = np.ptp(fate.trace.y[:, : self.system.n][:, np.abs(fate.trace.signs) == 1], axis=0).max(initial=0)
        if (
            cycles.seeded_work > cycles.allowance.seeded * (3 if alone else 1)
            or depth > _DEEPEST
            or self.scraps[face] >= 2
            or self._too_deep(fate, face, p[0])
            or (fate.trace.steps > _LONG and cycles.seeded_work and not alone)
        ):
            builder.note(_WHAT, p, "explained", "it is too long or too deep to follow")
            return None
        count = len(builder.branches)
        try:
            cycle = cycle_of(fate, flow)
            if cycle.diagnostics.spectrum.real.max(initial=-np.inf) > -NEUTRAL:
                builder.note(_WHAT, p, "explained", "its multipliers do not show that it attracts")
                return None
            fate.lasted, large = np.inf, cycle.problem.size(cycle) > cycles.allowance.unknowns
            if cycle.problem.periods > cycles.allowance.periods or (large and not alone):
                builder.note(_WHAT, p, "explained", "it is too long to follow")
                return None
            known = cycles.seed(cycle, _WHAT, primary=alone and not cycles.seeded_work and cycle.problem.periods < 2)
            cycles.drain()
            if known and known in builder.branches and all(passage.unstable for passage in known.passages(p[0])):
                if self.withdraw(known, p, "a stable cycle lies on it where it is unstable"):
                    cycles.seed(cycle, _WHAT, known.primary)
        except FAILURES as error:
            builder.note(_WHAT, p, "explained", f"it could not be followed ({error})")
            return None
        self.scraps[face] += any(map(_is_scrap, builder.branches[count:][:1]))
        self.count += len(builder.branches) > count
        return builder.holder("cycle", cycle, [q.branch for q in builder.passages(p[0]) if q.attracts])

    def _too_deep(self, fate: Fate, face: Face, value: float) -> bool:
        """Whether it is a double, or a double's double, of a cycle that lies as deep as is followed."""
        assert self.cycles and fate.period
        for passage in self.builder.passages(value):
            branch = passage.branch
            if branch.kind == "cycle" and branch.face == face and branch.doublings >= self.cycles.doublings:
                doublings = (np.log(fate.period) - passage.value(branch.samples().log_period)) / np.log(2)
                if doublings > 0.5 and abs(doublings - round(doublings)) < _DOUBLED and not passage.attracts:
                    return True
        return False


def _is_scrap(branch: BranchRecord[OnFace]) -> bool:
    """Whether it was lost both ways before it got anywhere, so that its neighbours will be too."""
    span = np.ptp(branch.problem.system.axes[0].fraction(branch.samples().p[:, 0]))
    return bool(span < EDGE) and all(ending(branch.stop(end).reason).advice for end in (0, -1))
