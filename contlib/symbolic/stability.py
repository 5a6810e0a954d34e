"""The characteristic polynomial of each diagonal block of the Jacobian, and its Routh-Hurwitz conditions.

In L^n + a1 L^(n-1) + ... + an, ak is (-1)^k times the sum of the principal minors of order k. All roots have negative
real parts if and only if an, every second coefficient, and the Hurwitz determinants D(n-1), D(n-3), ... are positive.
D(n-1) vanishes where two roots add up to zero, as they do at a Hopf point.

Reference: Gantmacher (1959), The Theory of Matrices, chapter XV (the criterion of Lienard and Chipart).
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from ..support.arrays import Array
from .algebra.factoring import Expr, TooLong
from .algebra.shortening import LINE, size
from .candidates import Candidate
from .checking import Evidence, Linear

Matrix = Sequence[Sequence[Expr]]
# The conditions of a larger block take pages, and say nothing to a reader.
LARGEST_BLOCK = 6


class Characteristic(NamedTuple):
    variables: tuple[Expr, ...]
    #: Symbols, with their meanings in the field.
    coefficients: tuple[Expr, ...]
    #: Each with its proved sign.
    conditions: tuple[tuple[Expr, int], ...]
    #: D(n-1), unless a Hopf point is ruled out.
    hopf: Expr | None


def derivative(c: Candidate, x: Expr, by: Expr) -> Expr:
    """Of x' by a variable, using that a population is either absent or has rate zero. The zeros are not put in."""
    rate = c.field.rates[c.field.states.index(x)]
    if x not in c.field.populations:
        return rate.diff(by)
    if x in c.zeros:
        return rate if x == by else sp.S.Zero
    return x * rate.diff(by)


def diagonal_blocks(c: Candidate, variables: Sequence[Expr]) -> list[tuple[list[Expr], Matrix]]:
    """The irreducible ones, which hold all eigenvalues."""
    entries = [[c.on_face(derivative(c, x, y)) for y in variables] for x in variables]
    links = np.array([[e != 0 and c.probe(e) != 0 for e in row] for row in entries]).reshape(len(entries), len(entries))
    labels = connected_components(links, connection="strong")[1] if len(entries) else []
    groups = [np.flatnonzero(labels == label).tolist() for label in dict.fromkeys(labels)]
    return [([variables[i] for i in g], [[entries[i][j] * int(links[i, j]) for j in g] for i in g]) for g in groups]


def polynomial_of(matrix: Matrix) -> list[Expr]:
    """a1 to an, for entries of any exact type."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Expr:
        if not rows:
            return 1
        return sum(
            (-1) ** k * matrix[rows[0]][j] * minor(rows[1:], columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
            if matrix[rows[0]][j] != 0
        )

    n = len(matrix)
    return [(-1) ** k * sum(minor(s, s) for s in combinations(range(n), k)) for k in range(1, n + 1)]


def hurwitz_determinant(a: Sequence[Expr], order: int) -> Expr:
    padded = {0: 1, **dict(enumerate(a, 1))}
    matrix = [[padded.get(2 * j - i + 1, 0) for j in range(order)] for i in range(order)]
    return (-1) ** order * polynomial_of(matrix)[-1]


def routh_hurwitz(a: Sequence[Expr]) -> list[Expr]:
    n = len(a)
    return [*a[: n - 1 : 2], a[-1], *(hurwitz_determinant(a, k) for k in range(2 + (n + 1) % 2, n, 2))]


def block_of(c: Candidate, variables: Sequence[Expr], linear: Linear) -> Array:
    places = [c.field.states.index(x) for x in variables]
    return linear.jacobian[np.ix_(places, places)]


def characteristic(evidence: Evidence, variables: Sequence[Expr], matrix: Matrix, stem: str) -> Characteristic | None:
    """None if the numerics disagree."""
    c, field = evidence.candidate, evidence.candidate.field
    letter, joint = field.stem("J", "M", "G"), "_" * (len(field.states) > 9)

    def entry(x: Expr, y: Expr, e: Expr) -> Expr:
        short = c.best(e)
        label = f"{letter}{joint}{field.states.index(x) + 1}{joint}{field.states.index(y) + 1}"
        return (
            short
            if size(short) <= (3 if len(variables) == 2 else 1.5) or len(variables) == 1
            else field.name(short, label)
        )

    named = [[entry(x, y, e) for y, e in zip(variables, row)] for x, row in zip(variables, matrix)]
    in_entries = [sp.S(e) for e in polynomial_of(named)]
    names = [field.name(shortest(c, e), f"{stem}{k}") for k, e in enumerate(in_entries, 1)]
    conditions = [sp.expand(e) for e in routh_hurwitz(names)]
    signs = [_sign(c, e, dict(zip(names, in_entries))) for e in conditions]

    cached: dict[int, list[Fraction]] = {}

    def numerical(linear: Linear, k: int) -> float:
        block = block_of(c, variables, linear)
        if not np.isfinite(block).all():
            return np.nan
        if id(linear) not in cached:
            a = polynomial_of([[Fraction(e) for e in row] for row in block.tolist()])
            cached[id(linear)] = [*a, *routh_hurwitz(a)]
        return float(cached[id(linear)][k])

    for k, e in enumerate([*names, *conditions]):
        if not evidence.agrees(e, lambda linear, k=k: numerical(linear, k)):  # type: ignore[misc]
            return None
    hopf = None
    if len(variables) > 1:
        last = 0 if len(variables) == 2 else -1
        # Beyond two variables, a Hopf point next to a negative coefficient is one of a saddle, and matters less.
        if not signs[last] and min(signs) >= 0 and c.probe(conditions[last]) != 0:
            hopf = conditions[last]
    return Characteristic(tuple(variables), tuple(names), tuple(zip(conditions, signs)), hopf)


def shortest(c: Candidate, expression: Expr) -> Expr:
    """Names of entries cost their definitions, so a short form without them wins."""
    spelled = c.field.spelled_out(expression)
    most = 2 * LINE if len(expression.free_symbols) == 1 else max(size(expression), LINE / 2)
    if size(spelled) < 2 * LINE:
        with suppress(TooLong):
            if size(direct := c.best(spelled)) <= most:
                return direct
    # Writing out a large determinant takes long, and seldom gives anything short.
    return c.shorten(expression) if size(spelled) < 5 * LINE else c.shorten.tidy(expression)


def _sign(c: Candidate, condition: Expr, in_entries: dict[Expr, Expr]) -> int:
    return c.signs(condition.xreplace(in_entries)) or c.sign(condition)
