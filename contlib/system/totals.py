"""Variables that can vanish only once others have.

a total       it can grow by itself, but its parts feed or drain it: the N of N' = r N - a I, or the S of
              S' = b (S + I) - ... It counts as a block if its parts feed it, or if the equations divide by it or
              take its parts from it
a host        a population or a total without which part of a block vanishes, as the infected of one of two species do
a follower    it cannot grow by itself, and vanishes with what feeds it, as the recovered do with the infected
"""

from collections.abc import Collection, Sequence

import numpy as np

from ..model.expressions.equations import Equations
from ..support.arrays import Array
from .blocks import Block, Feeding, remainders


def nesting_of(equations: Equations, nonnegative: Sequence[int], blocks: Sequence[Block]) -> "Nesting":
    sets = (*((i,) for i in np.flatnonzero(equations.factored).tolist()), *blocks)
    return equations.cached(("nesting", *nonnegative, sets), lambda: Nesting(equations, nonnegative, sets))


class Nesting:
    """For the `nonnegative` variables that are in none of the `sets`, which are the populations and the blocks."""

    def __init__(self, equations: Equations, nonnegative: Collection[int], sets: Sequence[Block]) -> None:
        self.equations, vanishing = equations, {i for members in sets for i in members}
        self.others = [i for i in nonnegative if i not in vanishing and vanishing and not equations.sparse]
        self.feeding = Feeding(equations) if self.others or (vanishing and not equations.sparse) else None
        #: The totals, each of one variable or of several stages; and for each of their variables, its parts.
        self.blocks: list[Block] = []
        self.totals: dict[int, Block] = {}
        #: For each total, the variables that the equations take from it.
        self.taken: dict[int, list[int]] = {}
        empty = vanishing | self.followers(vanishing)
        rest = self._invariant(set(self.others) - empty, empty)
        for total in sorted({self._least(i, rest, empty) for i in rest}, key=lambda total: (len(total), total)):
            if rest.issuperset(total):
                rest -= set(total)
                self._examine(total, sets, empty)
        #: For each variable of a host, the members of blocks that vanish with it while the rest of them need not.
        self.carried: dict[int, Block] = {}
        for block in (block for block in sets if len(block) > 1 and not equations.sparse):
            for host in (*(members for members in sets if len(members) == 1), *self.blocks):
                self._divide(block, host)

    def _divide(self, block: Block, host: Block) -> None:
        if not any(set(host).intersection(self.equations.inputs[i]) for i in block):
            return
        gone = set(host).union(*(self._invariant(set(block) - {i}, set(host)) for i in block))
        while more := [i for i in block if i not in gone and self._vanishes(i, gone) and not self._breeds(i)]:
            gone.update(more)
        if (carried := gone - set(host)) and len(carried) < len(block):
            for i in host:
                self.carried[i] = tuple(sorted({*carried, *self.carried.get(i, ())}))
                if i in self.totals:
                    self.totals[i] = tuple(j for j in self.totals[i] if j in carried or j not in block)

    def _examine(self, total: Block, sets: Sequence[Block], empty: set[int]) -> None:
        gone, parts = empty | set(total), {i for members in sets for i in members}
        undefined = self._undefined(gone | self.followers(gone)) - self._undefined(empty)

        def is_taken(members: Collection[int]) -> bool:
            return any(not remainders(self.equations, members).get(i, set()).isdisjoint(members) for i in total)

        # Infected predators feed the healthy only while there is prey, but it is they that are the part.
        for members in sorted(sets, key=lambda members: not undefined.isdisjoint(members) or is_taken(members)):
            fewer = parts - set(members)
            if len(self._invariant(set(total), fewer | self.followers(fewer))) == len(total):
                parts = fewer
        if parts and (undefined or is_taken(parts) or self._is_fed(total, parts | self.followers(parts))):
            self.blocks.append(total)
            for i in total:
                self.totals[i] = tuple(sorted(parts))
                self.taken[i] = sorted(remainders(self.equations, parts).get(i, ()))

    def _is_fed(self, total: Block, parts: set[int]) -> bool:
        """Whether rare parts keep it above 0, however far it falls."""
        n, rows = (
            len(self.equations.states),
            np.random.default_rng(0).uniform(0.3, 0.9, (8, len(self.equations.arguments))),
        )
        rows[:, [first + i for first in range(0, n * (1 + len(self.equations.delays)), n) for i in parts]] *= 1e-6
        return bool((self._zeroed(rows, total)[:, total] >= 0).all())

    def _vanishes(self, i: int, zero: Collection[int]) -> bool:
        assert self.feeding
        return not self.feeding(i, [j == i or j in zero for j in self.equations.inputs[i]])

    def _invariant(self, among: set[int], empty: set[int]) -> set[int]:
        """The most of these that can vanish together, where the `empty` have."""
        while fed := {i for i in among if not self._vanishes(i, among | empty)}:
            among = among - fed
        return among

    def _least(self, i: int, among: set[int], empty: set[int]) -> Block:
        """The fewest with which variable i can."""
        for j in sorted(among - {i}):
            among = fewer if i in (fewer := self._invariant(among - {j}, empty)) else among
        return tuple(sorted(among))

    def _zeroed(self, rows: Array, zero: Collection[int]) -> Array:
        """The rates at these rows of arguments, with these variables at 0 now and in the past."""
        n, rows = len(self.equations.states), rows.copy()
        rows[:, [first + i for first in range(0, n * (1 + len(self.equations.delays)), n) for i in zero]] = 0.0
        return self.equations.rate_function.rows(rows)

    def _undefined(self, zero: Collection[int]) -> set[int]:
        """The variables whose rates are, where these are 0."""
        row = np.random.default_rng(0).uniform(0.3, 0.9, (1, len(self.equations.arguments)))
        return set(np.flatnonzero(~np.isfinite(self._zeroed(row, zero))).tolist())

    def _breeds(self, i: int) -> bool:
        """Whether it adds to its own rate, for some states and parameters."""
        rows = 10 ** np.random.default_rng(0).uniform(-3, 1, (256, len(self.equations.arguments)))
        without = self._zeroed(rows, (i,))[:, i]
        return bool((self._zeroed(rows, ())[:, i] > np.where(without > 0, (1 + 1e-9) * without, 0.0)).any())

    def followers(self, absent: Collection[int]) -> set[int]:
        """Those that vanish with these variables."""
        zero = set(absent)
        while more := [i for i in self.others if i not in zero and self._vanishes(i, zero) and not self._breeds(i)]:
            zero.update(more)
        return zero - set(absent)
