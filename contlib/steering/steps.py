"""The steps of a finished branch, taken up again so that more can be located within them."""

from dataclasses import replace

import numpy as np

from ..collocation.mesh import transfer
from ..continuation.corrector import correct, reverse
from ..continuation.segment import Segment
from ..continuation.system import FAILURES, Solution, StepFailed
from ..cycles.periodic import PeriodicProblem
from ..explore.record.records import BranchRecord
from ..support.arrays import Array
from ..system.system import OnFace

# The shares of a step that are tried in turn, where nothing can be solved for at its end.
_SHARES = (1.0, 1 - 1e-4, 0.99, 0.9)
# What a change of mesh moves a solution by.
_REMESHED = 1e-5


def chord(a: Solution[OnFace], b: Solution[OnFace]) -> Array:
    """From a to b, on the mesh of a."""
    here, there = a.problem, b.problem
    if isinstance(here, PeriodicProblem) and isinstance(there, PeriodicProblem):
        return transfer(there.mesh, here.mesh, np.array(b.u), here.boundary_sign, 0.0) - a.u  # type: ignore[no-any-return]
    return b.u - a.u


def reopened(branch: BranchRecord[OnFace], i: int) -> Segment[OnFace]:
    """The step from sample i to the next, in one problem. It stops just short of a point at which branches cross."""
    path = branch.path
    backward = path.solutions[i] in path.critical
    base, other = path.solutions[i : i + 2][:: -1 if backward else 1]
    problem = base.problem
    if isinstance(problem, PeriodicProblem):
        problem = problem.placed(problem.mesh, base.u)
    whole, tangent = chord(base, other), base.tangent / problem.norm(base.tangent)
    tangent = tangent * np.sign(problem.inner(tangent, whole))
    length, row, tolerance = problem.inner(tangent, whole), problem.weights * tangent, 10 * problem.precision
    start = correct(problem, base.u, row, tolerance)[0]
    kind = branch.points[other].kind if other in branch.points else ""
    singular = kind.endswith("branch_point") or (
        not problem.at_rest and kind and other in (path.solutions[0], path.solutions[-1])
    )
    for share in _SHARES[bool(singular) : None if other in path.critical else 1]:
        guess = base.u + share * length * tangent + share**2 * (whole - length * tangent)
        try:
            end = correct(problem, guess, row, tolerance)[0]
        except FAILURES:
            continue
        if problem.norm(end.u - guess) < 0.2 * length + _REMESHED and problem.inner(tangent, end.tangent) > 0.5:
            return Segment(reverse(end), reverse(start)) if backward else Segment(start, end)
    raise StepFailed("the branch cannot be solved for between its samples")


def within(branch: BranchRecord[OnFace], i: int, solution: Solution[OnFace]) -> Solution[OnFace]:
    """A copy that is fit to be a sample in step i. Beside a bifurcation its own stability may be noise."""
    path = branch.path
    if path.critical.isdisjoint(path.solutions[i : i + 2]):
        return solution.copy()
    diagnostics = replace(solution.diagnostics, unstable=path.unstable()[i])
    return Solution(solution.problem, solution.u, solution.tangent, diagnostics)
