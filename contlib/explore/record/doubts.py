"""Which of the doubts about a branch are warnings, and which are only remarks on it.

A warning means that something a user cares about may be wrong: a threshold of an equilibrium or of a primary cycle, or
what is stable. The survey looks for anything stable that lies beyond a doubt of another sort.
"""

from collections.abc import Iterator

import numpy as np

from ...continuation.path import distance_to_polyline
from ...continuation.system import Solution
from ...cycles.events import SWAMPING
from ...cycles.periodic import PeriodicDiagnostics
from ...support.kinds import KINDS, ending
from ...system.system import OnFace
from .builder import EDGE, DiagramBuilder, Finding
from .records import BranchRecord

# The share of the range within which a change of stability, or the last stretch of a branch, is a sliver.
SLIVER = 1e-5
# A trivial multiplier whose logarithm is below this cannot hide a change of stability.
_TRIVIAL = 1e-2
_NARROW = "A point may be missing. Try a narrow range round this value."


def doubts(builder: DiagramBuilder, branch: BranchRecord[OnFace]) -> Iterator[Finding]:
    system, path, samples = builder.system, branch.path, branch.samples()
    steady, line = branch.problem.at_rest, len(system.free) == 1

    def finding(i: int, kind: str, reason: str, advice: str, serious: bool) -> Finding:
        at_edge = system.beside_degenerate_edge(samples.p[i], EDGE if line and steady else 10 * EDGE)
        outcome = "remark" if at_edge else "warning" if serious else "remark" if steady else "doubt"
        return Finding("", samples.p[i], outcome, reason, branch, kind, advice)

    for end in (0, -1):
        if (text := ending((stop := branch.stop(end)).reason)).advice:
            stable = not samples.unstable[end]
            unknown = stable and not builder.covers(samples.p[end])
            beyond = ". It is stable there, so what is stable beyond is not known" * unknown
            primary = branch.primary and not branch.doublings
            # The unstable part of a branch that only a simulation led to matters as little as any other.
            rooted = line and (stop.reason != "budget" or path.origin in branch.points)
            lost = primary and (stable or rooted) and not (_stalled(branch, end) or _on_loop(builder, branch, end))
            names = ", ".join(system.model.variable_names[i] for i in stop.variables)
            reason = text.message.format(detail=stop.detail or names)
            yield finding(end, stop.reason, f"{'it ' * (not names)}{reason}{beyond}", text.advice, steady or lost)
    index = {solution: i for i, solution in enumerate(path.solutions)}
    for solution, reason in path.doubts:
        i = index.get(solution, 0)
        advice = "A degenerate point may be missing. Try a slightly different value of another parameter."
        stable = not samples.unstable[max(i - 2, 0) : i + 1].all()
        yield finding(i, "unresolved", reason, advice, stable and (steady or (branch.primary and line)))
    if inexact := [i for i, solution in enumerate(path.solutions) if _unsure(solution)]:
        reason = f"the trivial multiplier is far from 1 on {len(inexact)} cycles, whose stability is unsure"
        yield finding(inexact[0], "unsure_stability", reason, "", False)
    if not line or branch.upright:
        return
    neutral = (samples.unstable == 0) & ~samples.attracts
    inside = np.asarray(((samples.high >= system.bounds[:, 0]) & (samples.low <= system.bounds[:, 1])).all(axis=1))
    if (neutral & inside[1:]).sum() > len(neutral) / 2 and np.ptp(samples.p[1:][neutral]) > SLIVER * system.widths[0]:
        reason = "it is on the boundary of stability all along, so it is not counted as an attractor"
        yield Finding("", None, "warning", reason, branch, "neutral", "Simulate to see whether it is one.")
    doubted = {index.get(solution, 0) + k for solution, _ in path.doubts for k in (-1, 0)}
    for i, cause in unexplained_changes(branch):
        before, after = samples.unstable[i - 1 : i + 1]
        wide = np.ptp(samples.p[i - 1 : i + 2]) > SLIVER * system.parameter_scale(samples.p[i])[0]
        serious = (not before * after and (steady or branch.primary)) or (steady and wide)
        if i not in doubted:
            reason = f"the count of unstable directions goes from {before} to {after}, {cause}"
            yield finding(i, "unexplained_change", reason, _NARROW, bool(serious))


def _stalled(branch: BranchRecord[OnFace], end: int) -> bool:
    """Whether it had all but stopped moving in the parameters, as it does on a canard or beside a loop."""
    p = branch.samples().p[:: -1 if end else 1][: max(len(branch.path.solutions) // 5, 10)]
    return bool((np.ptp(p, axis=0) < 100 * SLIVER * np.array(branch.problem.system.widths)).all()) and len(p) >= 10


def _on_loop(builder: DiagramBuilder, curve: BranchRecord[OnFace], end: int) -> bool:
    """Whether a curve in a plane has come too near a homoclinic one to be told from it."""
    p = curve.samples().p[end]
    loops = (other for other in builder.branches if other.kind == "homoclinic" and other is not curve)
    gaps = (distance_to_polyline((loop.samples().p - p) / builder.system.parameter_scale(p)) for loop in loops)
    return any(gap < 2 * EDGE for gap in gaps)


def _unsure(solution: Solution[OnFace]) -> bool:
    """Whether the error that the trivial multiplier shows could carry another across the unit circle."""
    found = solution.diagnostics
    if not isinstance(found, PeriodicDiagnostics) or abs(found.trivial) < _TRIVIAL:
        return False
    growth = found.exponents.real
    return bool(growth.max(initial=0.0) <= SWAMPING and np.abs(growth).min(initial=np.inf) < 10 * abs(found.trivial))


def unexplained_changes(branch: BranchRecord[OnFace]) -> Iterator[tuple[int, str]]:
    """The audit: stability changes only at a reported point, and by what its kind implies."""
    counts, points = branch.samples().unstable.tolist(), [branch.points.get(s) for s in branch.path.solutions]
    for i, (before, after) in enumerate(zip(counts, counts[1:]), start=1):
        point, allowed = points[i], range(1)
        if point and (point.crossing.switch is not None or point.facts.get("type") == "degenerate"):
            continue
        if point and KINDS[point.kind].on:
            crossing = KINDS[point.kind].critical * point.facts.get("multiplicity", 1)
            # On the side branches of a pitchfork, or of a multiple point, an eigenvalue may touch the axis and
            # turn back.
            touches = point.kind.endswith("branch_point") and (
                point.facts.get("type") != "transcritical" or crossing > 1
            )
            # A huge multiplier that changes sign makes a fold and a doubling at one place.
            paired = any(
                other and {point.kind, other.kind} == {"cycle_fold", "period_doubling"}
                and (np.abs(point.p - other.p) <= point.error + other.error).all()
                for other in points[max(i - 2, 0) : i + 3]
            )  # fmt: skip
            allowed = range(0 if touches or paired else crossing, crossing + 1)
        if abs(after - before) not in allowed:
            yield (
                i,
                f"which a {KINDS[point.kind].label} point does not explain" if point else "with no point to explain it",
            )
