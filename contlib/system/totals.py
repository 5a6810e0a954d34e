"""Variables that can vanish only once others have.

a total       it can grow by itself, but its parts feed or drain it: the N of N' = r N - a I, or the S of
              S' = b (S + I) - ... It counts as a block if the equations divide by it or take its parts from it
a follower    it cannot grow by itself, and vanishes with what feeds it, as the recovered do with the infected
"""

from collections.abc import Collection, Sequence

import numpy as np

from ..model.expressions.equations import Equations
from .blocks import Block, Feeding, remainders


class Nesting:
    """For the `nonnegative` variables that are in none of the `sets`, which are the populations and the blocks."""

    def __init__(self, equations: Equations, nonnegative: Collection[int], sets: Sequence[Block]) -> None:
        self.equations, vanishing = equations, {i for members in sets for i in members}
        self.others = [i for i in nonnegative if i not in vanishing and vanishing and not equations.sparse]
        self.feeding = Feeding(equations) if self.others else None
        #: Each with its parts.
        self.totals: dict[int, Block] = {}
        #: For each total, the variables that the equations take from it.
        self.taken: dict[int, list[int]] = {}
        empty = vanishing | self.followers(vanishing)
        for i in (i for i in self.others if i not in empty and self._vanishes(i, empty)):
            parts = set(vanishing)
            for members in sorted(sets, key=lambda members: bool(self._taken(i, members))):
                if self._vanishes(i, (fewer := parts - set(members)) | self.followers(fewer)):
                    parts = fewer
            divides = self._undefined(empty | {i} | self.followers(empty | {i})) > self._undefined(empty)
            if parts and (divides or self._taken(i, parts)):
                self.totals[i], self.taken[i] = tuple(sorted(parts)), sorted(remainders(equations, parts).get(i, ()))

    def _taken(self, total: int, members: Collection[int]) -> set[int]:
        return remainders(self.equations, members).get(total, set()) & set(members)

    def _vanishes(self, i: int, zero: Collection[int]) -> bool:
        assert self.feeding
        return not self.feeding(i, [j == i or j in zero for j in self.equations.inputs[i]])

    def _undefined(self, zero: Collection[int]) -> int:
        """How many rates are, where these variables are 0."""
        equations, n = self.equations, len(self.equations.states)
        arguments = np.random.default_rng(0).uniform(0.3, 0.9, len(equations.arguments))
        arguments[: n * (1 + len(equations.delays))].reshape(-1, n)[:, list(zero)] = 0.0
        return int((~np.isfinite(equations.rate_function(arguments))).sum())

    def followers(self, absent: Collection[int]) -> set[int]:
        """Those that vanish with these variables."""
        zero = set(absent)
        while self.feeding and (
            more := [
                i for i in self.others if i not in zero and self._vanishes(i, zero) and not self.feeding.breeds(i, zero)
            ]
        ):
            zero.update(more)
        return zero - set(absent)
