"""With one delay: the characteristic quasi-polynomial of each diagonal block, and the delays at which a pair crosses.

    det(L - A - B z) = P(L) + Q(L) z + ...,        z = exp(-L tau)

If that is linear in z, a root L = i omega has |P| = |Q|, which is a polynomial in omega^2, and z = -P/Q. The numbers
come by another way, which holds for any power of z: A + B z and A + B/z then have opposite eigenvalues, so their
Kronecker sum is singular, and that is a quadratic eigenvalue problem for z.

References: Cooke and van den Driessche (1986), Funkcial. Ekvac. 29, 77-90; Chen, Gu and Nett (1995), Systems Control
Lett. 26, 107-117.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.linalg import eigvals, matrix_balance
from scipy.sparse.csgraph import connected_components

from ..results.formulas import CriticalDelay
from ..support.arrays import Array
from ..system.linearisation import Linearisation
from .algebra.factoring import Expr
from .algebra.shortening import size
from .candidates import Candidate
from .checking import Evidence, Linear
from .stability import Matrix, polynomial_of, shortest

# The z at which the formulas are compared with the numerics.
_GENERIC = sp.Rational(37, 100)
# Relative: within this a number is on the unit circle or on the axis, and two frequencies are one.
_CRITICAL = 1e-6


class Quasi(NamedTuple):
    variables: tuple[Expr, ...]
    #: For each power of z, the coefficients of L^(n-1) to L^0. Each is 0, or a symbol with its meaning in the field.
    coefficients: tuple[tuple[Expr, ...], ...]
    #: If it is linear in z: the symbol omega, and the coefficients of |P|^2 - |Q|^2 after omega^(2 n).
    omega: Expr
    frequency: tuple[Expr, ...]
    #: Likewise, of omega tau.
    cosine: Expr | None
    sine: Expr | None
    critical: tuple[CriticalDelay, ...] | None


def delayed_blocks(c: Candidate) -> Iterator[tuple[list[Expr], Matrix, Matrix]]:
    """The variables, A and B of each irreducible block that feels the delay."""
    field = c.field
    kept = [i for i, x in enumerate(field.states) if not (x in c.zeros and x in field.populations)]
    sizes = [x if x in field.populations else 1 for x in field.states]
    now, then = ([[c.on_face(sizes[i] * slopes[i][j]) for j in kept] for i in kept] for slopes in field.slopes)
    now, then = ([[e if e != 0 and c.probe(e) != 0 else sp.S.Zero for e in row] for row in m] for m in (now, then))
    links = np.array([[a != 0 or b != 0 for a, b in zip(*rows)] for rows in zip(now, then)])
    labels = connected_components(links, connection="strong")[1] if kept else []
    for group in (np.flatnonzero(labels == label).tolist() for label in dict.fromkeys(labels)):
        a, b = ([[m[i][j] for j in group] for i in group] for m in (now, then))
        if any(e != 0 for row in b for e in row):
            yield [field.states[kept[i]] for i in group], a, b


def quasi_polynomial(
    evidence: Evidence, variables: Sequence[Expr], now: Matrix, then: Matrix, first: int
) -> Quasi | None:
    """None if the numerics disagree. Its names are numbered from `first`."""
    c, field, z = evidence.candidate, evidence.candidate.field, sp.Dummy()
    places, joint = [field.states.index(x) for x in variables], "_" * (len(field.states) > 9)

    def named(matrix: Matrix, letter: str) -> list[list[Expr]]:
        short = [[c.best(e) for e in row] for row in matrix]
        return [
            [
                e if size(e) <= 3 or len(row) == 1 else field.name(e, f"{letter}{joint}{i + 1}{joint}{j + 1}")
                for j, e in zip(places, row)
            ]
            for i, row in zip(places, short)
        ]

    a, b = named(now, field.stem("M", "U")), named(then, field.stem("N", "W"))
    whole = [
        sp.expand(e, deep=False) if len(a) == 1 else sp.S(e)
        for e in polynomial_of([[p + q * z for p, q in zip(*rows)] for rows in zip(a, b)])
    ]
    powers = [[e.diff(z, k).xreplace({z: 0}) / sp.factorial(k) for e in whole] for k in range(len(a) + 1)]
    powers = [[e if _is_nonzero(c, e) else sp.S.Zero for e in row] for row in powers]
    while len(powers) > 2 and not any(e != 0 for e in powers[-1]):
        powers.pop()
    names = [
        [
            e if e == 0 else field.name(shortest(c, e), f"{field.stem(letter, letter * 2)}{k}")
            for k, e in enumerate(row, first)
        ]
        for letter, row in zip("pqstuvw", powers)
    ]

    def numerical(k: int, linear: Linear) -> float:
        a, b = _matrices(places, linear)
        if not np.isfinite([a, b]).all():
            return np.nan
        return float(polynomial_of([[Fraction(e) for e in row] for row in (a + float(_GENERIC) * b).tolist()])[k])

    for k, column in enumerate(zip(*names)):
        if (value := sum(e * _GENERIC**j for j, e in enumerate(column))) != 0 and not evidence.agrees(
            value, partial(numerical, k)
        ):
            return None
    taken = {*field.model._known_names, *field.model.definitions}
    omega = sp.Dummy(next(name for k in range(9) if (name := "omega" + "_0" * k) not in taken))
    frequency, cosine, sine = _imaginary_root(c, names, omega, first) if len(names) == 2 else ((), None, None)
    critical = None if field.delay_is_coefficient else _critical_delays(evidence, places, frequency)
    if critical is None and not field.delay_is_coefficient:
        return None
    return Quasi(tuple(variables), tuple(map(tuple, names)), omega, frequency, cosine, sine, critical)


def _is_nonzero(c: Candidate, expression: Expr) -> bool:
    """Terms that cancel leave rounding error at the probe."""
    terms = sp.Add.make_args(sp.expand_mul(expression, deep=False))
    return bool(expression != 0 and abs(c.probe(expression)) > _CRITICAL**4 * sum(abs(c.probe(term)) for term in terms))


def _imaginary_root(c: Candidate, names: Matrix, omega: Expr, first: int) -> tuple[tuple[Expr, ...], Expr, Expr]:
    def parts(coefficients: Sequence[Expr]) -> list[Expr]:
        terms = [(-1) ** (k // 2) * e * omega**k for k, e in enumerate(reversed(coefficients))]
        return [sp.Add(*terms[0::2]), sp.Add(*terms[1::2])]

    (p, p_imaginary), (q, q_imaginary), n = parts([1, *names[0]]), parts(names[1]), len(names[0])
    gap, stem = sp.expand(p**2 + p_imaginary**2 - (square := q**2 + q_imaginary**2)), c.field.stem("h", "g")
    frequency = tuple(c.field.name(gap.coeff(omega, 2 * (n - 1 - k)), f"{stem}{k + first}") for k in range(n))
    cosine, sine = -(p * q + p_imaginary * q_imaginary), p_imaginary * q - p * q_imaginary
    cosine, sine = (
        sp.collect(above, omega) / below
        for above, below in (sp.fraction(sp.cancel(e / square)) for e in (cosine, sine))
    )
    return frequency, cosine, sine


def _matrices(places: list[int], linear: Linear) -> tuple[Array, Array]:
    block = np.ix_(places, places)
    return linear.jacobian[block] - linear.lagged[block], linear.lagged[block]


def _critical_delays(
    evidence: Evidence, places: list[int], frequency: Sequence[Expr]
) -> tuple[CriticalDelay, ...] | None:
    """At the present values. None if their frequencies are not those that the polynomial gives."""
    found = []
    for i, sample in enumerate(evidence.present):
        own = sorted(_crossings(*_matrices(places, sample.linear[0]))) if sample.exists else []
        if frequency and sample.exists:
            squares = np.roots([1.0, *(float(sample.point(h).real) for h in frequency)])
            expected = np.sqrt(
                np.sort(squares.real[(squares.imag == 0) & (squares.real > _CRITICAL**2 * abs(squares).max())])
            )
            if len(expected) != len(own) or not np.allclose(expected, [omega for omega, *_ in own], _CRITICAL, 0):
                return None
        found += [CriticalDelay(i, *crossing) for crossing in own]
    return tuple(sorted(found, key=lambda critical: (critical.solution, critical.delay)))


def _crossings(a: Array, b: Array) -> Iterator[tuple[float, float, int]]:
    """Each frequency, its least delay, and the sign with which its roots move as the delay grows."""
    scale = matrix_balance(np.abs(a) + np.abs(b), permute=False, separate=True)[1][0]
    rate = np.abs(whole := np.array([a, b]) * scale / scale[:, None]).max() or 1.0
    (a, b), one, big = whole / rate, np.eye(len(a)), np.eye(a.size)
    left = np.block([[0 * big, big], [-np.kron(one, b), -np.kron(a, one) - np.kron(one, a)]])
    seen: list[tuple[float, complex]] = []
    for z in eigvals(left, np.block([[big, 0 * big], [0 * big, np.kron(b, one)]])):
        for root in np.linalg.eigvals(a + b * z / abs(z)) if abs(abs(z) - 1) < _CRITICAL else ():
            known = any(abs(root.imag / omega - 1) + abs(z - other) < _CRITICAL for omega, other in seen)
            if root.imag > _CRITICAL and abs(root.real) < _CRITICAL * root.imag and not known:
                seen.append((root.imag, z))
                delay = -np.angle(z) % (2 * np.pi) / root.imag
                q, p = Linearisation(np.array([a, b]), np.array([delay]), np.ones(len(a))).null_vectors(root)
                yield float(root.imag * rate), float(delay / rate), int(np.sign((-root * z * p @ b @ q).real))
