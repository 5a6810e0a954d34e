"""Right-hand sides that are defined in pieces, as by min, max, abs and heav.

Each comparison a < b in them has a switching function h = b - a. In `frozen` the comparison is replaced by a flag,
which is one more parameter, so that in each mode (a sign for every flag) the equations are smooth, and go on smoothly
past their own border. A branch is followed in one mode until some h changes sign.

Reference: di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical Systems, chapter 5.
"""

from collections.abc import Callable

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr, Function
from ..model.expressions.equations import Equations, parameter_symbol
from ..support.arrays import Array

Mode = tuple[float, ...]


class Flags:
    """Puts the flag `symbol(k)` in the place of each comparison, or of each that holds one of the symbols `moving`."""

    def __init__(self, symbol: Callable[[int], Expr], moving: set[Expr] | None = None) -> None:
        self.symbol, self._moving = symbol, moving
        #: The h of each flag so far.
        self.switches: list[Expr] = []
        self._done: dict[Expr, Expr] = {}

    def freeze(self, expression: Expr) -> Expr:
        if expression not in self._done:
            found = expression.atoms(se.StrictLessThan, se.LessThan)
            found = [c for c in found if self._moving is None or c.free_symbols & self._moving]
            # Inner comparisons go first, so that an h depends only on the flags before its own.
            comparisons = sorted(found, key=lambda c: (len(str(c)), str(c)))
            self._done[expression] = expression.xreplace({c: self._flag(c) for c in comparisons})
        return self._done[expression]

    def _flag(self, comparison: Expr) -> Expr:
        h = self.freeze(comparison.args[1] - comparison.args[0])
        for k, known in enumerate(self.switches):
            for sign in (1, -1):
                if se.expand(known - sign * h) == 0:
                    return se.Lt(0, sign * self.symbol(k))
        self.switches.append(h)
        return se.Lt(0, self.symbol(len(self.switches) - 1))


class Kinks:
    def __init__(self, equations: Equations) -> None:
        first = len(equations.parameters)
        flags = Flags(lambda k: parameter_symbol(first + k))
        rhs = [flags.freeze(f) for f in equations.rhs]
        self.switches, self.count = flags.switches, len(flags.switches)
        self.frozen = Equations(rhs, first + self.count, equations.delays)
        #: Each h, in the arguments of `frozen`.
        self.switching = Function(self.frozen.arguments, self.switches or [se.Integer(1)])

    def mode(self, arguments: Array) -> Mode:
        """That which holds at these arguments of the original equations."""
        flags = np.ones(self.count)
        for _ in range(self.count):
            before, flags = flags, np.where(self.switching(np.append(arguments, flags)) < 0, -1.0, 1.0)
            if (before == flags).all():
                break
        return tuple(flags.tolist())
