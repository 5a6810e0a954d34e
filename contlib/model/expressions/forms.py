"""Expressions that differ only in the symbols that they hold, as those of the cells of a line do.

Each form is differentiated and compiled once, so a model of ten thousand cells costs little more than one of ten.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import symengine as se

from ...support.arrays import Array

Expr = Any
# Fewer expressions than the first are compiled as they are, and so are up to the second if most are unlike.
_FEW, _MANY = 40, 400
# A form with fewer uses than this is not worth a function of its own. So many such expressions share one.
_RARE, _TOGETHER = 4, 39
# Compiling takes a time that goes as the square of a sum's length, and cannot be interrupted. So a sum of more terms
# than the first is compiled in pieces of the second.
_LONG, _PIECE = 200, 100


class Form(NamedTuple):
    """`expressions` of `symbols`. Each use has a row of `inputs`, which index the arguments, and one of `outputs`."""

    expressions: list[Expr]
    symbols: list[Expr]
    inputs: Array
    outputs: Array


def forms_of(expressions: Sequence[Expr], arguments: Sequence[Expr], unknowns: Collection[Expr] = ()) -> list[Form]:
    """Empty if that gains nothing. In all the uses of a form, the same inputs are among the `unknowns`."""
    if min(len(expressions), len(arguments)) < _FEW:
        return []
    places, uses = {symbol: k for k, symbol in enumerate(arguments)}, defaultdict(list)
    blanks: list[Expr] = []
    held = [sorted(map(places.__getitem__, e.free_symbols)) for e in expressions]
    for i, (expression, inputs) in enumerate(zip(expressions, held)):
        blanks += [se.Symbol(f"blank{k}") for k in range(len(blanks), len(inputs))]
        symbols = [arguments[k] for k in inputs]
        form = expression.xreplace(dict(zip(symbols, blanks))) if symbols else expression
        uses[form, tuple(symbol in unknowns for symbol in symbols)].append(i)
    common = {key: rows for key, rows in uses.items() if len(rows) >= _RARE and key[1]}
    rare = sorted(i for key, rows in uses.items() if key not in common for i in rows)
    if len(expressions) / 2 < len(rare) <= _MANY:
        return []
    found = [
        Form([form], blanks[: len(kinds)], np.array([held[i] for i in rows]), np.array(rows)[:, None])
        for (form, kinds), rows in common.items()
    ]
    for rows in (rare[k : k + _TOGETHER] for k in range(0, len(rare), _TOGETHER)):
        # Compiled code needs at least one argument.
        inputs = sorted({0, *(k for i in rows for k in held[i])})
        found.append(
            Form([expressions[i] for i in rows], [arguments[k] for k in inputs], np.array([inputs]), np.array([rows]))
        )
    return found


def sums_in(expressions: Sequence[Expr]) -> dict[Expr, int]:
    """Each sum, at any depth, with the count of its terms."""
    return {part: len(part.args) for e in expressions for part in se.S(e).atoms(se.Add)}


def stages_of(expressions: Sequence[Expr], arguments: Sequence[Expr], sums: Mapping[Expr, int]) -> list[Form]:
    """The pieces of the long sums, each with a negative output, and then the rest. Empty if no sum is long."""
    # An inner sum holds fewer sums than one round it, and so comes first.
    long = sorted((part for part, terms in sums.items() if terms > _LONG), key=lambda part: len(part.atoms(se.Add)))
    if not long:
        return []
    places, found, done = {symbol: k for k, symbol in enumerate(arguments)}, list[Form](), dict[Expr, Expr]()
    # The rest may be cut in its turn, and then has pieces among its arguments.
    first = max((int(s.name[5:]) + 1 for s in arguments if s.name.startswith("piece")), default=0)

    def stage(parts: Sequence[Expr], outputs: Sequence[int]) -> None:
        parts = [se.S(part).xreplace(done) for part in parts]
        # Compiled code needs at least one argument.
        symbols = sorted({arguments[0]}.union(*(part.free_symbols for part in parts)), key=places.__getitem__)
        found.append(Form(parts, symbols, np.array([[places[s] for s in symbols]]), np.array([outputs])))

    for whole in long:
        terms, pieces = whole.args, []
        for k in range(0, len(terms), _PIECE):
            pieces.append(se.Symbol(f"piece{first + len(found)}"))
            places[pieces[-1]] = -1 - len(found)
            stage([se.Add(*terms[k : k + _PIECE])], [places[pieces[-1]]])
        done[whole] = se.Add(*pieces)
    stage(expressions, range(len(expressions)))
    return found


def substituted(expression: Expr, change: dict[Expr, Expr]) -> Expr:
    """`xreplace` of symbols, in a time that does not grow with their number."""
    return expression.xreplace({symbol: change[symbol] for symbol in expression.free_symbols if symbol in change})
