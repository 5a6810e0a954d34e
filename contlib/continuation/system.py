"""A defining system F(u) = 0, with m unknowns and m - 1 equations, and its solutions.

The solutions form a curve. All that Newton's method needs of F is one bordered solve,

    | F'(u) | [ step  tangent ] = | -F(u)  0 |        u, row, step, tangent: shape (m,)
    |  row  |                     |  gap   1 |

so each system keeps its own structure and solver. The free parameters are the last entries of u.

Reference: Kuznetsov, Elements of Applied Bifurcation Theory, section 10.2.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Self, TypeVar, cast

import numpy as np

from ..support.arrays import Array
from .linear import inner


class StepFailed(Exception):
    """The corrector found no solution, or not the right one. The loop tries a shorter step."""


class Unresolved(StepFailed):
    """The step is sound, but more happened in it than its events explain."""


#: What a computation raises where the equations are singular or undefined. None of these may cost a user more than the
#: branch on which it happens. Any other error is a fault of ours.
FAILURES = (StepFailed, ArithmeticError, np.linalg.LinAlgError)


@dataclass(slots=True)
class Diagnostics:
    """What a system measures at a solution."""

    #: Functions whose zeros matter. The loop shortens its step when one of them heads for zero.
    tests: Array
    spectrum: Array
    unstable: int


D = TypeVar("D", bound=Diagnostics, covariant=True)


class DefiningSystem(ABC, Generic[D]):
    #: The inner product is sum(weights * a * b). A step of 1 changes the solution by about its own size.
    weights: Array
    parameter_count: int
    #: Events are located to this arclength: a few digits short of rounding in a well-conditioned system.
    precision = 1e-11

    @abstractmethod
    def newton(self, u: Array, row: Array, gap: float) -> tuple[Array, Array, object]:
        """The step, the tangent, and any work that `inspect` can use again. Failure shows as inf or nan."""

    @abstractmethod
    def inspect(self, u: Array, tangent: Array, work: object) -> D: ...

    def parameters(self, u: Array) -> Array:
        """A view of the free parameters in u, or of their parts of a tangent."""
        return u[-self.parameter_count :]

    def copy(self) -> Self:
        """What `copy.copy` does, at a tenth of its cost."""
        problem = object.__new__(type(self))
        problem.__dict__.update(self.__dict__)
        return problem

    def norm(self, vector: Array) -> float:
        return inner(self.weights, vector, vector) ** 0.5  # type: ignore[no-any-return]

    def inner(self, a: Array, b: Array) -> float:
        return inner(self.weights, a, b)


S = TypeVar("S", bound=DefiningSystem[Diagnostics], covariant=True)
#: The index in u of the parameter, where only one is free.
PARAMETER = -1


class Solution(Generic[S]):
    """A solution with its unit tangent. `curvature` is the second derivative by arclength, where known."""

    __slots__ = ("problem", "u", "tangent", "_diagnostics", "curvature")

    def __init__(
        self, problem: S, u: Array, tangent: Array, diagnostics: Diagnostics, curvature: Array | None = None
    ) -> None:
        self.problem, self.u, self.tangent = problem, u, tangent
        self._diagnostics, self.curvature = diagnostics, curvature

    @property
    def diagnostics(self: Solution[DefiningSystem[D]]) -> D:
        """Of the type that this solution's own system gives."""
        return cast(D, self._diagnostics)

    @property
    def parameters(self) -> Array:
        return self.u[-self.problem.parameter_count :]

    @property
    def parameter(self) -> float:
        """Where only one is free."""
        return float(self.u[PARAMETER])

    def copy(self) -> Solution[S]:
        """An equal solution, which as a key is another."""
        return Solution(self.problem, self.u, self.tangent, self._diagnostics, self.curvature)
