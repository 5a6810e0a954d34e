"""Expressions compiled to machine code, and their exact derivatives."""

import ctypes
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product
from math import factorial, isnan
from typing import Any

import numpy as np
import symengine as se

from ...support.arrays import Array
from ...support.once import built_once
from ...support.sparse import Sparse
from .forms import Form, forms_of, stages_of, substituted, sums_in

Expr = Any  # symengine ships no type information
# A limit is taken this far away, relative to an argument and from 0; and is one if its sides agree to this share.
_ULPS, _TINY, _AGREED = 1e-15, 1e-60, 1e-9


class Function:
    """A C function `(out, in, data)`. Kernels call it by `address` and `data`, which die with this object.

    So whatever holds them holds this too, and whatever caches this never replaces it.
    """

    def __init__(self, arguments: Sequence[Expr], expressions: Sequence[Expr], level: int | None = None) -> None:
        self.size = len(expressions)
        forms = forms_of(expressions, arguments)
        if not forms:
            sums = sums_in(expressions)
            if level is None:
                # Optimising a long function costs more time than it ever saves.
                level = 2 if self.size < 60 and len(arguments) < 60 and sum(sums.values()) < 2000 else 0
            forms = stages_of(expressions, arguments, sums)
        self._parts: list[Part] = [(Function(f.symbols, f.expressions, level), f.inputs, f.outputs) for f in forms]
        if not self._parts:
            self._code = se.Lambdify(list(arguments), list(expressions), backend="llvm", cse=True, opt_level=level)
        self._link()

    @classmethod
    def gathered(cls, parts: list["Part"]) -> "Function":
        function = object.__new__(cls)
        function.__setstate__({"size": sum(outputs.size for *_, outputs in parts), "_parts": parts})
        return function

    def _link(self) -> None:
        if self._parts:
            from ...support.gathering import GATHERER, table_of

            self._table = table_of([(f.address, f.data, inputs, outputs) for f, inputs, outputs in self._parts])
            self.address: int = GATHERER.address
            self.data: int = self._table.ctypes.data
        else:
            pointer, data = self._code.as_ctypes()
            self.address, self.data = ctypes.cast(pointer, ctypes.c_void_p).value or 0, data.value

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def __call__(self, arguments: Array) -> Array:
        if self._parts:
            return self.rows(arguments[None])[0]  # type: ignore[no-any-return]
        out = np.empty(self.size)
        self._code.unsafe_real(arguments, out)
        return out

    def rows(self, arguments: Array) -> Array:
        """Evaluate at every row of a matrix."""
        from ...support.kernels import call_rows

        out = np.empty((len(arguments), self.size))
        call_rows(self.address, self.data, np.ascontiguousarray(arguments), out)
        return out


#: A function with the indices of its inputs and of its outputs within a larger one, a row for each use.
Part = tuple[Function, Array, Array]


def differentiate(expression: Expr, symbol: Expr) -> Expr:
    """The derivative between jumps. symengine leaves that of floor unevaluated, so each floor is held constant."""
    if not (floors := expression.atoms(se.floor)):
        return expression.diff(symbol)
    held = {floor: se.Symbol(f"held{i}") for i, floor in enumerate(floors)}
    return expression.xreplace(held).diff(symbol).xreplace({name: floor for floor, name in held.items()})


def _gradient(expression: Expr, unknowns: set[Expr], known: dict[Expr, dict[Expr, Expr]]) -> dict[Expr, Expr]:
    """By each unknown that it holds. `known` keeps those of shared parts: one rate stands in many equations."""
    if expression in known:
        return known[expression]
    if expression.is_Add or expression.is_Mul:
        args, terms = expression.args, defaultdict(list)
        for i, arg in enumerate(args):
            if slopes := _gradient(arg, unknowns, known):
                others = se.Mul(*args[:i], *args[i + 1 :]) if expression.is_Mul else 1
                for symbol, slope in slopes.items():
                    terms[symbol].append(others * slope)
        known[expression] = {symbol: se.Add(*parts) for symbol, parts in terms.items()}
    else:
        known[expression] = {symbol: differentiate(expression, symbol) for symbol in expression.free_symbols & unknowns}
    return known[expression]


def directional(expression: Expr, directions: dict[Expr, Expr]) -> Expr:
    """The derivative along `directions`, a map from each symbol to its rate of change."""
    return se.Add(*[differentiate(expression, s) * directions[s] for s in expression.free_symbols if s in directions])


class Derivatives:
    """n expressions of `arguments`, differentiated by the k symbols in `unknowns`. Each order compiles on first use."""

    def __init__(self, expressions: Sequence[Expr], arguments: Sequence[Expr], unknowns: Sequence[Expr]) -> None:
        self.expressions = list(expressions)
        self.arguments, self.unknowns = list(arguments), list(unknowns)
        self.shape = (len(expressions), 1 + len(unknowns))
        self._symbolic: dict[int, list[Expr]] = {}
        self._compiled: dict[int, Function] = {}

    @built_once
    def _forms(self) -> list[tuple[Form, "Derivatives", Array]]:
        """Each with its own derivatives, and for each use the indices of their unknowns among those here."""
        columns = {symbol: j for j, symbol in enumerate(self.unknowns)}
        found, places = [], np.array([columns.get(symbol, -1) for symbol in self.arguments])
        for form in forms_of(self.expressions, self.arguments, columns):
            varies = places[form.inputs[0]] >= 0
            own = Derivatives(form.expressions, form.symbols, [s for s, v in zip(form.symbols, varies) if v])
            found.append((form, own, places[form.inputs[:, varies]]))
        return found

    @built_once
    def sparse(self) -> tuple[Function, Array]:
        """The non-zero entries of [value | Jacobian], and their places in that (n, 1 + k) matrix, flattened."""
        if self._forms:
            return self._sparse_by_forms()
        entries, slots = [], []
        unknowns, columns = set(self.unknowns), {symbol: j for j, symbol in enumerate(self.unknowns, start=1)}
        known: dict[Expr, dict[Expr, Expr]] = {}
        for i, expression in enumerate(self.expressions):
            present = _gradient(expression, unknowns, known)
            row = {0: expression} | {columns[symbol]: slope for symbol, slope in present.items()}
            entries += [row[j] for j in sorted(row)]
            slots += [i * self.shape[1] + j for j in sorted(row)]
        return Function(self.arguments, entries), np.array(slots, dtype=np.int64)

    def _sparse_by_forms(self) -> tuple[Function, Array]:
        places = []
        for form, own, unknowns in self._forms:
            i, j = np.divmod(own.sparse[1], own.shape[1])
            places.append(form.outputs[:, i] * self.shape[1] + np.pad(unknowns + 1, ((0, 0), (1, 0)))[:, j])
        slots = np.sort(np.concatenate([part.ravel() for part in places]))
        parts = [
            (own.sparse[0], form.inputs, slots.searchsorted(at)) for (form, own, _), at in zip(self._forms, places)
        ]
        return Function.gathered(parts), slots

    @built_once
    def _pattern(self) -> tuple[Array, Array]:
        return np.divmod(self.sparse[1], self.shape[1])

    def values(self, arguments: Array) -> Array:
        return self.sparse[0](arguments)[self._pattern[1] == 0]  # type: ignore[no-any-return]

    def matrix(self, arguments: Array) -> tuple[Array, Sparse]:
        """The values, and the Jacobian as a sparse matrix."""
        entries, (i, j), (n, width) = self.sparse[0](arguments), self._pattern, self.shape
        return entries[j == 0], Sparse(entries[j > 0], i[j > 0], j[j > 0] - 1, (n, width - 1))

    def last_columns(self, arguments: Array, count: int) -> Array:
        """Of the Jacobian."""
        out, (i, j) = np.zeros((self.shape[0], count)), self._pattern
        last = j >= self.shape[1] - count
        out[i[last], j[last] - self.shape[1]] = self.sparse[0](arguments)[last]
        return out

    def linearise(self, arguments: Array) -> Array:
        """[value | Jacobian], of shape (n, 1 + k)."""
        function, slots = self.sparse
        out = np.zeros(self.shape[0] * self.shape[1])
        out[slots] = entries = function(arguments)
        if isnan(entries.dot(entries)):
            out[slots] = self._limits(arguments, entries)
        return out.reshape(self.shape)

    def _limits(self, arguments: Array, entries: Array) -> Array:
        """A derivative may read 0/0 where it exists, as that of x sqrt(x^2 + y^2) does at the origin. It is then the
        limit from every side on which the expressions have a value, if those limits agree."""
        values = self._pattern[1] == 0
        if not np.isfinite(entries[values]).all():
            return entries
        spread = 2 + np.cos(np.outer(np.arange(1, 5), np.arange(1, 1 + len(arguments))))
        spread[2] *= -1
        spread[3, ::2] *= -1
        beside = self.sparse[0].rows(arguments + spread * np.maximum(_ULPS * np.abs(arguments), _TINY))
        beside = beside[np.isfinite(beside[:, values]).all(axis=1)]
        if len(beside) < 2 or not np.isfinite(beside).all():
            return entries
        unknown = np.isnan(entries)
        agreed = np.ptp(beside[:, unknown], axis=0).max() <= _AGREED * np.abs(beside).max()
        return np.where(unknown, beside[0], entries) if agreed else entries

    def linearise_rows(self, arguments: Array) -> Array:
        """`linearise` at every row of a matrix: shape (rows, n, 1 + k)."""
        function, slots = self.sparse
        out = np.zeros((len(arguments), self.shape[0] * self.shape[1]))
        out[:, slots] = function.rows(arguments)
        return out.reshape(-1, *self.shape)

    def _along(self, order: int) -> Function:
        if order not in self._compiled and self._forms:
            first, last, parts = len(self.arguments), len(self.arguments) + len(self.unknowns), []
            for form, own, unknowns in self._forms:
                inputs = np.hstack([form.inputs, first + unknowns, np.full((len(unknowns), 1), last)])
                parts.append((own._along(order), inputs, form.outputs))
            self._compiled.setdefault(order, Function.gathered(parts))
        if order not in self._compiled:
            direction = {symbol: se.Symbol(f"direction{i}") for i, symbol in enumerate(self.unknowns)}
            # One derivative by the distance along a line stays small where a sum of k partial derivatives does not.
            distance = se.Symbol("distance")
            if not self._symbolic:
                line = {symbol: symbol + distance * rate for symbol, rate in direction.items()}
                self._symbolic[0] = [substituted(e, line) for e in self.expressions]
            for k in range(len(self._symbolic), order + 1):
                self._symbolic[k] = [differentiate(e, distance) for e in self._symbolic[k - 1]]
            arguments = [*self.arguments, *direction.values(), distance]
            self._compiled.setdefault(order, Function(arguments, self._symbolic[order], 0))
        return self._compiled[order]

    def multilinear(self, arguments: Array, scale: Array, *vectors: Array) -> Array:
        """The derivative of order len(vectors) applied to real or complex vectors of length k.

        Leading axes of `arguments` and `vectors` broadcast. Only derivatives along one real direction are compiled,
        so the cost does not grow as a power of k; polarisation gives the rest. It adds vectors, so each is first
        brought to unit size in `scale`, the typical size of each unknown.
        """
        order = len(vectors)
        if all(vector is vectors[0] for vector in vectors) and not np.iscomplexobj(vectors[0]):
            return self._directional(order, arguments, vectors[0])
        stack = np.stack(np.broadcast_arrays(*vectors))
        sizes = np.abs(stack / scale).max(axis=-1, keepdims=True)
        sizes[sizes == 0] = 1.0
        stack = stack / sizes
        mixing, weights = _polarisation(order, np.iscomplexobj(stack))
        parts = np.concatenate([stack.real, stack.imag]) if np.iscomplexobj(stack) else stack
        directions = (mixing @ parts.reshape(len(parts), -1)).reshape(-1, *stack.shape[1:])
        values = self._directional(order, arguments, directions)
        return (weights @ values.reshape(len(mixing), -1)).reshape(values.shape[1:]) * sizes.prod(axis=0)

    def _directional(self, order: int, arguments: Array, directions: Array) -> Array:
        rows = np.zeros((*directions.shape[:-1], len(self.arguments) + len(self.unknowns) + 1))
        rows[..., : len(self.arguments)], rows[..., len(self.arguments) : -1] = arguments, directions
        return self._along(order).rows(rows.reshape(-1, rows.shape[-1])).reshape(*directions.shape[:-1], -1)


@cache
def _polarisation(order: int, is_complex: bool) -> tuple[Array, Array]:
    """Directions, as combinations of the vectors' real and imaginary parts, and the weight of each."""
    mixing, weights = [], []
    for imaginary in product(range(1 + is_complex), repeat=order):
        for signs in product((1, -1), repeat=order - 1):
            row = np.zeros(order * (1 + is_complex))
            row[np.arange(order) + order * np.array(imaginary)] = (1, *signs)
            mixing.append(row)
            weights.append((1j ** sum(imaginary) if is_complex else 1.0) * np.prod(signs))
    return np.array(mixing), np.array(weights) / (2 ** (order - 1) * factorial(order))
