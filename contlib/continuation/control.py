"""The length of the next step, in arclength.

It is the least of three: what the corrector's iterations allow, what turns the tangent by `Problem.turn`, and what
reaches one and a half times as far as the straight line to the zero of any test function.

Reference: Allgower and Georg, Introduction to Numerical Continuation Methods, chapter 6.
"""

from collections.abc import Sequence
from math import acos

from .events import Monitor
from .problem import P
from .segment import Segment
from .system import Solution, StepFailed

FIRST_STEP = 0.01
SHORTEST_STEP = 1e-9
# A step that still hides something at this length is taken anyway, with a warning.
SHORTEST_RESOLVED = 1e-7
# A change of mesh moves a solution by up to this, however short the step.
REMESHING = 1e-6
# Steps shrink no further than this towards the zero of a test, so two zeros that are closer can be missed.
FINEST_DIP = 1e-5
# An easy step that is shorter than this follows a departure or a failure, and may grow at once.
_RECOVERING = 2e-3


def turning(a: Solution[P], b: Solution[P]) -> float:
    """The angle between two tangents."""
    return acos(max(-1.0, min(1.0, b.problem.inner(a.tangent, b.tangent))))


def check(a: Solution[P], b: Solution[P], correction: float, step: float) -> float:
    """Refuse a step that may have jumped to another branch. Returns the angle turned."""
    angle = turning(a, b)
    if angle > 2.5 * b.problem.turn or correction > 0.25 * step + REMESHING:
        raise StepFailed("the branch bends too sharply")
    return angle


def next_step(
    segment: Segment[P], step: float, angle: float, iterations: int, care: float, monitors: Sequence[Monitor]
) -> float:
    problem = segment.problem
    ease = (
        6.0 if iterations <= 2 and step < _RECOVERING else 2.5 if iterations <= 3 else 1.3 if iterations == 4 else 0.7
    )
    growth = min(ease, problem.turn / care / (angle + 1e-300))
    longest = min(step * max(growth, 0.4), problem.longest_step / care)
    # A test that dips through zero and back within a step shows no change of sign. Going at most half as far again
    # as the straight line to its zero lands inside such a dip, however narrow.
    ends = ([*end.diagnostics.tests.tolist(), *(m.function(end) for m in monitors)] for end in (segment.a, segment.b))
    for before, after in zip(*ends):
        if before * after > 0 and abs(after) < abs(before):
            longest = min(longest, max(1.5 * segment.length * after / (before - after), step / 6, FINEST_DIP))
    return float(longest)
