"""Proofs about all positive solutions at once: that they are bounded, and that one equilibrium attracts them.

Each rests on signs that hold over the whole non-negative cone and a whole interval of the parameter. They are for
smooth equations without delays.

    bounded      a weighted total W has W' <= M - m W for some M and some m > 0
    Volterra     V = sum of c_i (x_i - x*_i log x_i) falls along every solution but x*. Its derivative is a quadratic
                 form in c_i dg_i/dx_j, which is negative if self-limitation outweighs all interactions (Goh 1977), or
                 if the interactions are constant, come in opposite pairs and form no loop (Harrison 1979)
    comparison   at most one species survives, and it bounds the growth rates of the others below 0
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import inf

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr
from ..model.model import Model
from ..support.arrays import Array
from ..system.system import System
from .faces import Field, decimal
from .graph import ZERO, Graph
from .translation import Translation, Unsupported

# An interval of the parameter is narrowed by this share at each end, where a coupling may vanish.
_INSIDE = 1e-12
# Terms beyond this many are not multiplied out.
_MOST_TERMS = 300


class Cone:
    """`model` is the system's own, read with exact constants. The system has at most one free parameter."""

    def __init__(self, system: System, model: Model) -> None:
        self.system, self.model, self.graph = system, model, Graph()
        self.field = Field(system, model, self.graph, ())
        self.unknowns = [*self.field.states, *(parameter.node for parameter in self.field.parameters)]

    @staticmethod
    def applies(system: System) -> bool:
        equations, initial = system.equations, system.model._initial
        signed = (system.bounds[:, 0] == 0) | (equations.factored & (initial > 0))
        return bool(signed.all() and not (equations.delays or equations.kinked or system.model._derived))

    def over(self, nodes: Sequence[int], span: Array, top: float = inf) -> Array:
        """Their enclosures for all states from 0 to `top`, and the free parameter within the rows of `span`."""
        box = np.vstack([[(0.0, top)] * self.system.n, span + _INSIDE * np.diff(span) * (1, -1)])
        return self.graph.tape(self.unknowns, nodes).over(box[None])[0]

    @cached_property
    def _slopes(self) -> list[int]:
        return [self.graph.derivative(g, x) for g in self.field.rates for x in self.field.states]

    def attraction(self, present: Array, span: Array) -> Array | None:
        """For an equilibrium with these species that is stable all over `span`: None unless it attracts every positive
        start; or else Volterra's weights at the middle of the span, which are empty if comparison shows it."""
        n, graph = self.system.n, self.graph
        if not (self.field.factored.all() and np.isfinite(self.over(self._slopes, span, self.field.box.max())).all()):
            return None
        slopes = self.over(self._slopes, span).reshape(n, n, 2)
        middle = self.over(self._slopes, span.mean(axis=1, keepdims=True).repeat(2, axis=1), 0.0).mean(axis=1)
        states = sum(graph.masks[x] for x in self.field.states)
        constant = np.array([not graph.masks[node] & states for node in self._slopes]).reshape(n, n)
        weights = _on_tree(slopes, middle.reshape(n, n), constant, present)
        if weights is None and (weights := _dominant(slopes)) is None:
            return np.zeros(0) if present.sum() < 2 and _by_comparison(self._signs(present, span), present) else None
        return np.asarray(weights / weights[0])

    def _signs(self, present: Array, span: Array) -> Array:
        """Enclosures with the signs of the slopes. Multiplied out, the terms of a saturating response cancel. The
        survivor's slope by itself is taken where it is alone."""
        states, nodes = self.model._symbolic.states, []
        alone = {x: 0 for x, there in zip(states, present) if not there}
        for i, g in enumerate(g.xreplace(self._fixed) for g in self.model._symbolic.rates):
            for j, x in enumerate(states):
                top, bottom = se.diff(g.xreplace(alone) if i == j and present[i] else g, x).as_numer_denom()
                top = se.expand(top) if len(str(top)) < _MOST_TERMS else top
                nodes.append(self.graph.times(self._translation(top), self._translation(bottom)))
        return self.over(nodes, span).reshape(len(states), len(states), 2)

    def total(self) -> Array | None:
        """The weights of a total that bounds all non-negative solutions over the parameter's range, if one is found."""
        span, graph, states = self.system.ranges, self.graph, self.field.states
        edges = [graph.substitution({x: ZERO})(self.field.right_side(i)) for i, x in enumerate(states)]
        if (self.over(edges, span)[:, 0] < 0).any() or (terms := self._terms()) is None:
            return None
        symbols, translate = self.model._symbolic.states, self._translation
        shapes = dict(zip(terms, self.over([translate(shape) for shape in terms], span).tolist()))
        # Each variable needs a loss that is a power of it. One of a higher power also outweighs any linear gain.
        powers = [
            [s for s in terms if s == x or (s.is_Pow and s.args[0] == x and s.args[1].is_Number and s.args[1] > 1)]
            for x in symbols
        ]
        if not all(powers) or any(low < 0 for low, _ in shapes.values()):
            return None
        losses = [max(found, key=lambda s: float(s.args[1]) if s.is_Pow else 1.0) for found in powers]
        limited = [x for x, loss in zip(symbols, losses) if loss != x]
        harmless = {s for found, loss in zip(powers, losses) for s in found if s != loss}
        for shape in terms.keys() - {*losses}:
            per_capita = self.over([translate(shape / x) for x in (1, *limited)], span)
            harmless |= {shape} if (per_capita[:, 1] < inf).any() else set()
        rows = {shape: row for shape, row in terms.items() if shape not in harmless}
        weights = [Fraction(1)] * len(symbols)
        for _ in range(8 * len(symbols)):
            sums = {
                shape: se.expand(sum(c * _rational(w) for c, w in zip(row, weights))) for shape, row in rows.items()
            }
            highs = self.over([translate(total) for total in sums.values()], span)[:, 1]
            if (
                worst := next((s for s, high in zip(rows, highs) if high > 0 or (high == 0 and s in losses)), None)
            ) is None:
                return np.array([float(w / weights[0]) for w in weights])
            # Those that gain by this term count for less.
            gains = self.over([translate(c) for c in rows[worst]], span)[:, 1] > 0
            weights = [w / 2 if gain else w for w, gain in zip(weights, gains)]
        return None

    @cached_property
    def _translation(self) -> Translation:
        symbols = [*self.model._symbolic.states, *(self.model._symbolic.parameters[j] for j in self.system.free)]
        return Translation(self.graph, dict(zip(symbols, self.unknowns)), _undecided)

    @cached_property
    def _fixed(self) -> dict[Expr, Expr]:
        pairs = enumerate(zip(self.model._symbolic.parameters, self.system.model._values))
        return {s: _rational(decimal(value)) for j, (s, value) in pairs if j not in self.system.free}

    def _terms(self) -> dict[Expr, list[Expr]] | None:
        """For each function of the states in the equations, its coefficient in each of them."""
        equations, fixed = self.model._symbolic, self._fixed
        terms = defaultdict[Expr, list[Expr]](lambda: [se.Integer(0)] * len(equations.rhs))
        for i, f in enumerate(equations.rhs):
            if (
                len(str(f)) > 10 * _MOST_TERMS
                or len(parts := se.Add.make_args(se.expand(f.xreplace(fixed)))) > _MOST_TERMS
            ):
                return None
            for factors in map(se.Mul.make_args, parts):
                varying = [factor for factor in factors if not factor.free_symbols.isdisjoint(equations.states)]
                terms[se.Mul(*varying)][i] += se.Mul(*(factor for factor in factors if factor not in varying))
        return terms


def _undecided(condition: Expr) -> bool:
    raise Unsupported("a rate law has been taken apart into its pieces")


def _rational(value: Fraction) -> Expr:
    return se.Rational(value.numerator, value.denominator)


def _dominant(slopes: Array) -> Array | None:
    """The worst case is the matrix of -|self-limitation| and |interactions|. It must be the negative of an M-matrix."""
    worst = np.abs(slopes).max(axis=2)
    np.fill_diagonal(worst, slopes[:, :, 1].diagonal())
    if not (np.isfinite(worst).all() and worst.diagonal().max() < 0 and np.linalg.det(worst)):
        return None
    right, left = (np.linalg.solve(-matrix, np.ones(len(worst))) for matrix in (worst, worst.T))
    if not ((right > 0).all() and np.isfinite(right).all()):
        return None
    exact = [sum(Fraction(a) * Fraction(v) for a, v in zip(row, right.tolist())) for row in worst.tolist()]
    return left / right if max(exact) < 0 else None


def _on_tree(slopes: Array, middle: Array, constant: Array, present: Array) -> Array | None:
    """The weights cancel each pair of interactions. LaSalle's principle then spreads from the self-limited species."""
    n, low, high = len(slopes), slopes[:, :, 0], slopes[:, :, 1]
    linked = ((low != 0) | (high != 0)) & ~np.eye(n, dtype=bool)
    opposite = (low > 0) & (high.T < 0)
    if high.diagonal().max() > 0 or not (constant & (opposite | opposite.T))[linked].all():
        return None
    weights, reached, trees = np.ones(n), list[int](), 0
    for root in (i for i in range(n) if i not in reached):
        trees, queue = trees + 1, [root]
        for i in queue:
            reached.append(i)
            for j in (j for j in np.flatnonzero(linked[i]).tolist() if j not in queue):
                weights[j] = -weights[i] * middle[i, j] / middle[j, i]
                queue.append(j)
    settled = ~present | (high.diagonal() < 0)
    for _ in range(n):
        for i in np.flatnonzero(settled & present).tolist():
            settled |= linked[i] if (linked[i] & ~settled).sum() == 1 else False
    return weights if linked.sum() == 2 * (n - trees) and settled.all() else None


def _by_comparison(slopes: Array, present: Array) -> bool:
    """The survivor ends below its equilibrium, since the others only harm it. Each of those then dies out in turn, if
    it gains only from the survivor and from those that have died already."""
    low, high, left = slopes[:, :, 0], slopes[:, :, 1], ~present
    if (high[present] > 0).any() or (low[np.ix_(left, present)] < 0).any():
        return False
    for _ in range(len(left)):
        left = left & (high[:, left] > 0).any(axis=1)
    # With no slope above 0, a stable equilibrium is the survivor's only one.
    return not left.any()
