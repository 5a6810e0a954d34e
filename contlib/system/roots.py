"""Variables that can reach 0 in finite time, because a loss goes as a root of them: x' = x g - sqrt(x) y.

Their per-capita rate has no lower bound, and solutions are not unique backwards. One that arrives at 0 stays there.

Reference: Braza (2012), Nonlinear Analysis: Real World Applications 13, 1837-1843.
"""

from collections import defaultdict

import numpy as np
import symengine as se

from ..model.expressions.arithmetic import evaluate
from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations
from ..support.arrays import Array
from .blocks import Block, Feeding


def rooted_sets(equations: Equations, values: Array | None = None) -> list[Block]:
    """The invariant sets of variables that vanish with the base of a root: x for sqrt(a x), or S and I for sqrt(S + I).

    A power whose exponent holds a parameter counts as a root, unless these `values` of the parameters say otherwise.
    """
    numbers = None if values is None else dict(zip(equations.parameters, values.tolist()))
    found = equations.cached("rooted", lambda: _rooted(equations))
    return [
        members for members, powers in found.items() if numbers is None or any(_is_root(r, numbers) for r in powers)
    ]


def _is_root(exponent: Expr, numbers: dict[Expr, float]) -> bool:
    return (value := evaluate(exponent, numbers)) < 1 and value % 1 > 0


def _rooted(equations: Equations) -> dict[Block, list[Expr]]:
    index, found = {x: i for i, x in enumerate(equations.states)}, defaultdict(list)
    parameters, generic = set(equations.parameters), dict.fromkeys(equations.arguments, 0.6180339887)
    powers = {power for f in equations.rhs for power in f.atoms(se.Pow) if not power.args[1].is_Integer}
    for base, exponent in (power.args for power in sorted(powers, key=str)):
        inside = sorted(index.keys() & base.free_symbols, key=index.__getitem__)
        if not (inside and exponent.free_symbols <= parameters and (exponent.free_symbols or _is_root(exponent, {}))):
            continue
        sets = [[x] for x in inside if evaluate(base, generic | {x: 0.0}) == 0]
        linear = not base.atoms(se.Piecewise, se.floor) and not any(
            index.keys() & base.diff(x).free_symbols for x in inside
        )
        if not sets and linear and evaluate(base, generic | dict.fromkeys(inside, 0.0)) == 0:
            sets = [inside]
        for members in sets:
            found[tuple(index[x] for x in members)].append(exponent)
    feeding = Feeding(equations) if found else None

    def is_fed(i: int, members: Block) -> bool:
        return bool(
            feeding and not equations.factored[i] and feeding(i, np.isin(equations.inputs[i], members).tolist())
        )

    return {members: powers for members, powers in found.items() if not any(is_fed(i, members) for i in members)}
