"""Holding what a probe found against a diagram in one parameter, and repairing the diagram where they differ."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ...attractors.motion import CONFIRM, PROBE, STUDY, Budget, Motion
from ...continuation.system import FAILURES
from ...cycles.events import NEUTRAL
from ...equilibria.starts import equilibrium_at
from ...support.arrays import Array
from ...support.kinds import ending
from ...system.system import Face, OnFace
from ..line.cycles import CycleExplorer
from ..line.equilibria import EquilibriumExplorer
from ..probes import OBSERVED, Key, Sighting, observe, second_look
from ..record.builder import EDGE, DiagramBuilder
from ..record.records import BranchRecord, Passage
from ..starts import Past, beside

# A motion is on a listed attractor if its extremes and its period agree to this share, besides what interpolating
# between the samples of the branch may cost.
MATCH = 0.02
# A cycle that takes the integrator more samples than this is followed only if it holds a good part of the range.
_LONG = 2500
# Collocation seldom gets anywhere from a cycle on which the logarithm of a population spans more than this.
_DEEPEST = 2e4
# A run is on chaos that is known if it ranges as that does over this many oscillations.
_ROUNDS = 10
# Chaos is taken to last if it has lasted on either side, within this share of the range.
_BETWEEN = 0.07
# A run that has not settled may be on its way to an attractor that lies within this share of the scale.
_NEAR = 0.2
# Within this, the logarithm of a ratio of periods is that of a power of 2.
_DOUBLED = 0.08


class Judge:
    """`tally` counts the runs that are "agreeing", "undecided" and "disagreeing", the "searches" and the "repairs"."""

    def __init__(
        self,
        builder: DiagramBuilder,
        equilibria: EquilibriumExplorer | None,
        cycles: CycleExplorer | None,
        allowance: float,
    ) -> None:
        self.builder, self.system, self.equilibria, self.cycles = builder, builder.system, equilibria, cycles
        self.tally, self.random = Counter[str](), np.random.default_rng(0)
        self.recomputed = 0
        #: Why the last undecided run failed, if it did.
        self.failure = ""
        #: Of all runs so far, as `Sighting.work` counts it; and that after which only the most telling ones are made.
        self.work, self.allowance = 0.0, allowance
        #: The faces of the branches that led nowhere, once for each.
        self.scraps = Counter[Face]()
        #: The values at which a run ended outside the ranges of the variables.
        self.outside: set[float] = set()
        #: For each value, the chaos that has been seen there.
        self._chaos: dict[float, list[Sighting]] = {}
        #: For each sort of irregular motion, and each share of the range at which it was watched: whether chaos lasted.
        self._lasted: dict[Key, dict[float, bool]] = {}

    @property
    def thrifty(self) -> bool:
        return self.work > self.allowance

    @property
    def _second_opinion(self) -> Budget:
        return CONFIRM if self.work > self.allowance / 2 else STUDY

    def _observe(self, p: Array, start: Array, budget: Budget, past: Past | None) -> Sighting:
        sighting = observe(self.system, self.system.model_at(p), p, start, budget, self._capturing(p[0]), past)
        self.work += sighting.work
        return sighting

    def attractors(self, value: float) -> list[Passage]:
        return [passage for passage in self.builder.passages(value) if passage.attracts]

    def matches(self, passage: Passage, low: Array, high: Array, period: float | None = None) -> bool:
        samples, system = passage.branch.samples(), self.system
        least, most = passage.value(samples.low), passage.value(samples.high)
        size = (
            np.where(system.vanishing, np.maximum(-least, most), system.scale(most))
            if passage.branch.kind != "cycle"
            else most - least
        )
        slack = MATCH * np.maximum(size, MATCH * np.maximum(system.typical * (most == 0), np.abs(most)))
        slack += 0.15 * np.maximum(passage.change(samples.low), passage.change(samples.high))
        if period and abs(np.log(period) - passage.value(samples.log_period)) > MATCH / 2 + 0.15 * passage.change(
            samples.log_period
        ):
            return False
        return bool((np.maximum(np.abs(low - least), np.abs(high - most)) <= slack).all())

    def _capturing(self, value: float) -> Callable[[Motion], bool]:
        listed, chaos = self.attractors(value), self._chaos.get(value, [])

        def captured(motion: Motion) -> bool:
            if chaos and motion.detector.oscillations > _ROUNDS:
                if any(known.spans(*motion.extremes(share=2 / 3)) for known in chaos):
                    return True
            if (
                not listed
                or (returns := motion.detector.returns) is None
                and all(p.branch.kind == "cycle" for p in listed)
            ):
                return False
            low, high = motion.extremes()
            # A rare invader may be on its way up.
            starts = motion.detector.window.starts
            rising = starts[-len(starts) // 3 :].max(axis=0) > starts[: len(starts) // 3 + 1].max(axis=0)
            resting = [p for p in listed if p.branch.kind != "cycle" or (returns and len(returns) > 8)]
            return any(self.matches(p, low, high) and not rising[np.array(p.branch.face) == 0].any() for p in resting)

        return captured

    def probe(self, value: float, start: Array, past: Past | None = None, budget: Budget = PROBE) -> Sighting | None:
        """Run from a start, and repair the diagram if need be. Returns any attractor that is not followed."""
        p = np.array([value])
        try:
            sighting = self._observe(p, start, budget, past)
            if sighting.kind in ("chaotic", "quasi-periodic") and budget is PROBE and self.attractors(value):
                sighting = self._lasting(sighting)
            if sighting.kind == "quasi-periodic" and budget is not STUDY and self._near_chaos(value):
                # Chaos can linger by the remains of a torus for a hundred oscillations.
                sighting = self._observe(
                    p, beside(self.system, sighting.state, MATCH**3, self.random), STUDY, sighting.past
                )
            if sighting.kind == "chaotic":
                self._chaos.setdefault(value, []).append(sighting)
        except FAILURES as error:
            self.builder.note("A simulation", p, "explained", f"it fails: {error}")
            return None
        return self.judge(sighting)

    def _near_chaos(self, value: float) -> bool:
        shares = self.system.axes[0].fraction(np.array([value, *self._chaos]))
        return bool((np.abs(shares[1:] - shares[0]) < _BETWEEN).any())

    def _lasting(self, sighting: Sighting) -> Sighting:
        """What irregular motion beside another attractor ends on."""
        value = float(sighting.p[0])
        share, looks = float(self.system.axes[0].fraction(value)), self._lasted.setdefault(sighting.key, {})
        sides = (
            max((s for s in looks if s < share), default=-np.inf),
            min((s for s in looks if s > share), default=np.inf),
        )
        if all(abs(side - share) < _BETWEEN and looks[side] for side in sides):
            return sighting
        again = second_look(sighting, self.random, self._second_opinion, self._capturing(value))
        self.work += again.work
        looks[share] = (again.kind, again.alive) == ("chaotic", sighting.alive)
        return again

    def judge(self, sighting: Sighting) -> Sighting | None:
        builder, p, kind = self.builder, sighting.p, sighting.kind
        outcome = "agreeing"
        if kind in ("failed", "undecided"):
            outcome = "undecided"
            self.failure = sighting.failure
            builder.note("A simulation", p, "explained", sighting.failure or "it is too slow to tell")
            if kind == "undecided" and self.system.sparse:
                self._doubt_unsettled(sighting)
        elif kind == "sliding":
            outcome = "undecided"
            if not any(finding.kind == "sliding" for finding in builder.findings):
                reason = (
                    "it slides along a jump in the equations. Sliding motion, and rest on such a jump, are not computed"
                )
                builder.warn("sliding", "A simulation", p, reason, "Smooth the jump, as with tanh, to include them.")
        elif kind != "captured" and not sighting.in_range:
            negative = (sighting.low < 0)[self.system.bounds[:, 0] == 0].any()
            advice = (
                "A variable passes through 0, as under a fixed harvest." if negative else "Widen them to include it."
            )
            finding = builder.warn("outside", "A simulation", p, "it ends outside the ranges of the variables", advice)
            self.outside.add(float(p[0]))
            earlier = any(f.kind == "outside" and f.outcome == "warning" for f in builder.findings[:-1])
            finding.outcome = "remark" if earlier or self.attractors(p[0]) else "warning"
        elif kind == "steady":
            outcome = self._steady(sighting)
        elif kind == "periodic":
            outcome = self._periodic(sighting)
        elif kind in OBSERVED:
            outcome = "observed"
        self.tally["agreeing" if outcome == "observed" else outcome] += 1
        return sighting if outcome == "observed" else None

    def _doubt_unsettled(self, sighting: Sighting) -> None:
        """A large model has too few runs for another to find what this one is heading for."""

        def near_listed() -> str | None:
            middle, size = (sighting.low + sighting.high) / 2, _NEAR * self.system.scale(sighting.high)
            for passage in self.attractors(sighting.p[0]):
                low, high = (passage.value(part) for part in passage.branch.samples()[1:3])
                if ((middle > low - size) & (middle < high + size)).all():
                    return "it is near a listed attractor"
            return None

        if not near_listed():
            reason = "it has not settled, and is near nothing that is listed as stable"
            advice = "Look at a long simulation. On a ring it may be a pattern that is free to slide."
            self.builder.warn("unknown", "A simulation", sighting.p, reason, advice).excuse = near_listed

    def is_listed(self, sighting: Sighting) -> bool:
        kind = "cycle" if sighting.period else "equilibrium"
        alike = (p for p in self.attractors(sighting.p[0]) if p.branch.kind == kind and p.branch.face == sighting.face)
        return any(self.matches(passage, sighting.low, sighting.high, sighting.period) for passage in alike)

    def _steady(self, sighting: Sighting) -> str:
        builder, x, p = self.builder, sighting.state, sighting.p
        if self.is_listed(sighting):
            return "agreeing"
        try:
            found = equilibrium_at(self.system, x, p).diagnostics
        except FAILURES:
            found = None
        if not self.equilibria or (found and (found.unstable or not (found.roots.real < -found.noise).all())):
            builder.note("A simulation", p, "explained", "it rests on an equilibrium that does not attract")
            return "undecided"
        self.repair_equilibrium(x, p)
        if self.is_listed(sighting):
            return "agreeing"
        self._disagree(sighting, "an equilibrium")
        return "disagreeing"

    def repair_equilibrium(self, x: Array, p: Array) -> None:
        """For a stable one that is not listed: follow it, or compute again the branch that calls it unstable."""
        assert self.equilibria
        if not self.equilibria.seed(x, p):
            face = self.system.face(x)
            wrong = [
                q.branch
                for q in self.builder.passages(p[0])
                if q.branch.kind == "equilibrium" and q.branch.face == face and self.matches(q, x, x)
            ]
            if not (
                len(wrong) == 1 and self.withdraw(wrong[0], p, "a stable equilibrium lies on it where it is unstable")
            ):
                return
            self.equilibria.seed(x, p)
        self.tally["repairs"] += 1
        if self.cycles:
            self.cycles.explore()

    def withdraw(self, branch: BranchRecord[OnFace], p: Array, why: str) -> bool:
        """Take out a branch that is to be computed again. A second attempt that fares no better is not repeated."""
        if self.recomputed >= 2 or self.system.beside_degenerate_edge(p, EDGE):
            return False
        self.recomputed += 1
        self.builder.branches.remove(branch)
        for point in branch.points.values():
            point.visits[:] = [visit for visit in point.visits if visit[0] != branch.face]
        self.builder.note("A branch", p, "explained", f"it was computed again, as {why}")
        return True

    def _disagree(self, sighting: Sighting, what: str) -> None:
        state = ", ".join(
            f"{name} = {value:.4g}" for name, value in zip(self.system.model.variable_names[:8], sighting.state)
        )
        reason = f"it ends on {what} ({state}) that the diagram does not list as stable"
        finding = self.builder.warn(
            "disagreement", "A simulation", sighting.p, reason, "Try a narrow range round this value."
        )
        finding.excuse = lambda: "it was followed later" if self.is_listed(sighting) else None
        if (
            self.system.beside_degenerate_edge(sighting.p, EDGE)
            or sum(f.kind == "disagreement" for f in self.builder.findings) > 3
        ):
            finding.outcome = "remark"

    def _too_deep(self, sighting: Sighting) -> bool:
        """Whether it is a double, or a double's double, of a cycle that lies as deep as is followed."""
        assert self.cycles and sighting.period
        for passage in self.builder.passages(sighting.p[0]):
            branch = passage.branch
            if branch.kind == "cycle" and branch.face == sighting.face and branch.doublings >= self.cycles.doublings:
                doublings = (np.log(sighting.period) - passage.value(branch.samples().log_period)) / np.log(2)
                if doublings > 0.5 and abs(doublings - round(doublings)) < _DOUBLED and not passage.attracts:
                    return True
        return False

    def _periodic(self, sighting: Sighting) -> str:
        builder, cycles, p, what = self.builder, self.cycles, sighting.p, "A cycle that a simulation ends on"
        if self.is_listed(sighting):
            return "agreeing"
        assert sighting.turn
        unstable = (q for q in builder.passages(p[0]) if q.branch.kind == "cycle" and not q.attracts)
        if any(self.matches(q, sighting.low, sighting.high, sighting.period) for q in unstable):
            # A run that starts in an invariant subspace cannot leave it.
            if not self._attracts(sighting):
                builder.note(what, p, "explained", "it is a listed unstable cycle, which the run had not left yet")
                return "undecided"
        # Where nothing else is stable, or is known to be, a cycle is worth more work than a window within chaos is.
        alone = not any(passage.branch.kind == "cycle" for passage in builder.passages(p[0]))
        spent = cycles and cycles.seeded_work > cycles.allowance.seeded * (3 if alone else 1)
        if (
            not cycles
            or spent
            or np.ptp(sighting.turn[1][:, self.system.vanishing & (sighting.high != 0)], axis=0).max(initial=0)
            > _DEEPEST
            or self.system.touching(sighting.low, sighting.high)
            or self.scraps[sighting.face] >= 2
            or self._too_deep(sighting)
            or (len(sighting.turn[0]) > _LONG and cycles.seeded_work and not alone)
        ):
            builder.note(what, p, "explained", "it is too long or too deep to follow, and is listed as observed")
            return "observed"
        count = len(builder.branches)
        try:
            cycle = sighting.cycle(self.system)
            long = cycle.problem.periods > cycles.allowance.periods
            if (
                long or (cycle.problem.size(cycle) > cycles.allowance.unknowns and not alone)
            ) and not cycle.diagnostics.unstable:
                builder.note(what, p, "explained", "it is too long to follow, and is listed as observed")
                return "observed"
            if (growth := cycle.diagnostics.spectrum.real.max(initial=-np.inf)) > -NEUTRAL:
                builder.note(what, p, "explained", "it does not attract, so the run had not left it yet")
                return "observed" if growth > 1 and self._attracts(sighting) else "undecided"
            known = cycles.seed(cycle, what, primary=alone and not cycles.seeded_work and cycle.problem.periods < 2)
            cycles.drain()
            if known in builder.branches and not any(q.branch is known for q in self.attractors(p[0])):
                if known and self.withdraw(known, p, "a stable cycle lies on it where it is unstable"):
                    cycles.seed(cycle, what, known.primary)
                    count -= 1
            self.scraps[sighting.face] += any(map(_is_scrap, builder.branches[count:][:1]))
        except FAILURES as error:
            builder.note(what, p, "explained", f"it could not be followed ({error}), and is listed as observed")
            return "observed" if self._attracts(sighting) else "undecided"
        self.tally["repairs"] += len(builder.branches) > count
        stable = [passage.branch for passage in self.attractors(p[0])]
        return "agreeing" if self.is_listed(sighting) or builder.holder("cycle", cycle, stable) else "observed"

    def _attracts(self, sighting: Sighting) -> bool:
        """A slow spiral, or one of a family of neutral cycles, passes for a cycle too."""
        system, start = self.system, beside(self.system, sighting.state, MATCH / 2, self.random)
        again = self._observe(sighting.p, start, self._second_opinion, sighting.past)
        change = np.abs(again.high - sighting.high) / (sighting.high - sighting.low + MATCH * system.typical)
        return again.kind == "periodic" and bool(change.max() < MATCH / 20)


def _is_scrap(branch: BranchRecord[OnFace]) -> bool:
    """Whether it was lost both ways before it got anywhere, so that its neighbours will be too."""
    span = np.ptp(branch.problem.system.axes[0].fraction(branch.samples().p[:, 0]))
    return bool(span < EDGE) and all(ending(branch.stop(end).reason).advice for end in (0, -1))
