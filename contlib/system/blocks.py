"""Invariant blocks: variables that vanish together, though none of them alone has the form x' = x g.

A set B is invariant when f_i = 0 for every i in B wherever x_B = 0. Exposed and infectious classes, or juveniles and
adults, are such sets. The Jacobian at x_B = 0 is then block triangular, and the leading eigenvalue of its B block is
the rate at which B invades.

Reference: van den Driessche and Watmough (2002), Mathematical Biosciences 180, 29-48.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations
from ..model.expressions.forms import forms_of
from ..support.arrays import Array

Block = tuple[int, ...]


# Block variables are tried at this share of their sizes, which keeps a conserved remainder positive.
_RARE = 1e-3
_ALMOST_ZERO = 1e-120
_APART = 7


def invariant_blocks(equations: Equations, nonnegative: Collection[int]) -> list[Block]:
    """The smallest invariant sets of the `nonnegative` variables, none of which is a population.

    A block may be one variable, whose growth is delayed or has a kink, so that it cannot be divided out.
    """
    candidates = frozenset(i for i in nonnegative if not equations.factored[i])
    return equations.cached(("blocks", candidates), lambda: _blocks(equations, candidates))


def _blocks(equations: Equations, candidates: frozenset[int]) -> list[Block]:
    feeding, users = Feeding(equations), defaultdict(list)
    for i in candidates:
        for j in equations.inputs[i]:
            users[j].append(i)

    def fed(members: set[int], gone: set[int], suspects: list[int], needed: Collection[int] = ()) -> set[int] | None:
        """Add to `gone` those that are fed from outside, until none is. None if that takes one that is `needed`."""
        while suspects:
            if (i := suspects.pop()) in members and i not in gone:
                if feeding(i, [j in members and j not in gone for j in equations.inputs[i]]):
                    if i in needed:
                        return None
                    gone.add(i)
                    suspects += users[i]
        return gone if len(gone) < len(members) else None

    def largest(among: set[int]) -> set[int]:
        return set() if (outside := fed(among, set(), sorted(among))) is None else among - outside

    found: list[Block] = []
    rest = set(candidates)
    divisors = sorted(_divisors(equations) & candidates)
    while True:
        members, needed = largest(rest), set[int]()
        # A vector's infection, I/N, does not vanish if N does too. So a host that divides is left out if it can be.
        for host in (i for i in divisors if i in rest and feeding.breeds(i, rest)):
            members = largest(rest - {host}) or members
        if not members:
            break
        # Where two sets overlap, as all mosquitoes and all that are infected do, that of the infection is wanted.
        order = sorted(members, key=lambda i: (equations.sparse or not feeding.breeds(i, members), i))
        for i in (i for i in order if i in members):
            # Without one that is needed nothing is left, so neither is there without any that it goes with.
            if gone := fed(members, {i}, list(users[i]), needed):
                members -= gone
            else:
                needed.add(i)
        found.append(tuple(sorted(members)))
        rest -= members
    return sorted(found)


def _divisors(equations: Equations) -> set[int]:
    """The variables in a denominator that vanishes with them."""
    index, found = {x: i for i, x in enumerate(equations.states)}, set[int]()
    for base, power in (part.args for f in equations.rhs if not equations.sparse for part in f.atoms(se.Pow)):
        inside = index.keys() & base.free_symbols
        if inside and power == -1 and base.xreplace(dict.fromkeys(inside, 0)) == 0:
            found.update(index[x] for x in inside)
    return found


def per_capita(rate: Expr, x: Expr, block: set[Expr]) -> Expr:
    """rate/x, term by term: in logarithms each is the exponential of a difference, which does not underflow."""
    if rate.is_Add:
        return se.Add(*(per_capita(term, x, block) for term in rate.args))
    if rate.is_Mul and block.isdisjoint(rate.args):
        for factor in (factor for factor in rate.args if factor.is_Add and factor.free_symbols & block):
            return rate / factor * per_capita(factor, x, block)
    return rate / x


class Feeding:
    """Whether a rate is other than zero while some of its inputs are. Those of one form share their answers."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.known = equations, dict[Hashable, bool]()
        size = len(equations.arguments)
        # Generic positive numbers, at which a sum vanishes only if each of its terms does.
        self.generic = np.random.default_rng(0).uniform(0.3, 0.9, (3, size))
        # A term such as max(net, 0) A shows only on one side of its kink.
        self.spread = 10 ** np.random.default_rng(0).uniform(-2, 1, (256 if equations.kinked else 3, size))
        forms = forms_of(equations.rhs, equations.arguments, set(equations.states)) if equations.sparse else []
        self.first = {i: int(f.outputs[0, 0]) for f in forms if len(f.expressions) == 1 for (i,) in f.outputs.tolist()}

    def breeds(self, i: int, members: Collection[int]) -> bool:
        """Whether, for some values of the parameters, it grows while the other members are absent."""
        n, size = len(self.equations.states), len(self.equations.arguments)
        rows = 10 ** np.random.default_rng(0).uniform(-3, 1, (256, size))
        for first in range(0, n * (1 + len(self.equations.delays)), n):
            rows[:, [first + j for j in members if j != i]] = 0.0
        return bool((self.equations.rate_function.rows(rows)[:, i] > 0).any())

    def __call__(self, i: int, zero: list[bool]) -> bool:
        if (key := (self.first.get(i, i), *zero)) not in self.known:
            equations, near, wide = self.equations, self.generic.copy(), self.spread.copy()
            inputs, n = np.array(equations.inputs[i], dtype=int)[zero], len(equations.states)
            columns = (inputs + n * np.arange(1 + len(equations.delays))[:, None]).ravel()
            # Not quite 0, where a share such as S I / (S + I) is 0/0.
            near[:, columns] *= _ALMOST_ZERO
            wide[:, columns] = 0.0
            near, wide = (np.abs(equations.rate_function.rows(rows)[:, i]) for rows in (near, wide))
            self.known[key] = bool((wide > 0).any() or not (near < _ALMOST_ZERO**0.25).all())
        return self.known[key]


def remainders(equations: Equations, members: Collection[int]) -> dict[int, set[int]]:
    """For each sum such as N - E - I in the rates of these variables: its whole, with what is taken from that."""
    return equations.cached(("remainders", frozenset(members)), lambda: _remainders(equations, members))


def _remainders(equations: Equations, members: Collection[int]) -> dict[int, set[int]]:
    index, found = {x: i for i, x in enumerate(equations.states)}, defaultdict(set)
    for terms in (total.args for i in members if not equations.sparse for total in equations.rhs[i].atoms(se.Add)):
        added, taken = ([index[sign * term] for term in terms if sign * term in index] for sign in (1, -1))
        if len(added) == 1 and added[0] not in members and taken:
            found[added[0]].update(taken)
    return dict(found)


def stays_nonnegative(equations: Equations, block: Block, sizes: Array, values: Array) -> bool:
    """Whether no member falls while it is 0, at these parameter values. The leading eigenvalue is then real."""
    n, random, members = len(sizes), np.random.default_rng(0), np.array(block)
    copies, shares = 1 + len(equations.delays), np.where(np.isin(np.arange(n), members), _RARE, 0.1)
    wholes = remainders(equations, block)
    # In a long block, members that lie far apart are tried together.
    for tried in [members[k::_APART] for k in range(min(len(block), _APART))] * 12:
        x = sizes * 10 ** random.uniform(-3, 0, n) * shares
        states = np.tile(x, copies) * 10 ** random.uniform(-1, 0, n * copies)
        states[tried] = 0.0
        for whole, taken in wholes.items():
            states[whole] += states[list(taken)].sum()
        arguments = np.concatenate([states, values, random.uniform(0, 1e3, int(equations.timed))])
        if (equations.rate_function(arguments)[tried] < 0).any():
            return False
    return True
