"""A derivation as plain data. Each text is read back by the parser of model files, and must keep its value."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from math import nan

import sympy as sp

from ..errors import InputError
from ..model.expressions.printing import Text
from ..results.formulas import (
    EquilibriumFormulas,
    Factor,
    Formula,
    Polynomial,
    QuasiPolynomial,
    Reproduction,
    Solution,
    Threshold,
)
from ..results.parts import Equilibrium
from ..support.frozen import Frozen
from .algebra.evaluation import Point, is_real
from .algebra.factoring import Expr
from .algebra.shortening import size
from .algebra.writing import Writer, read_back
from .checking import same_state, state_of
from .delay import Quasi
from .derivation import Derivation
from .stability import Characteristic
from .thresholds import Critical

# A formula that would take more characters than this in the parameters alone has only its short form.
_LONGEST = 60_000
# The parser rounds large integers to floats, and a formula may lose half its digits to cancellation.
_READ_BACK = 1e-7
# So many symbols side by side fill a printed line.
_WIDEST = 29


class Misprint(Exception):
    """A text does not have the value of its formula."""


class Assembler:
    """`shared` are the names that are defined at another equilibrium."""

    def __init__(self, derivation: Derivation, shared: Collection[Expr]) -> None:
        self.derivation, self.evidence, self.candidate = derivation, derivation.evidence, derivation.evidence.candidate
        self.field = field = self.candidate.field
        self.values = {s.variables[0]: s.expressions[0] for s in self.candidate.steps if s.kind == "value"}
        self._defined = {
            *shared,
            *field.constants,
            *field.ranges,
            *(a for f in derivation.factors for a in f.coefficients),
            *(a for f in derivation.delayed for row in (*f.coefficients, f.frequency) for a in row),
        }
        self._short, self._long = Writer(field, self._name), Writer(field, self._written_out)
        self._labels: dict[Expr, str] = {}
        self._texts: dict[Expr, Text] = dict.fromkeys(self.candidate.zeros, Text("0"))
        self._parts: dict[Expr, Expr] = {}
        self._pending: list[Expr] = []
        self._read: set[str] = set()

    def _name(self, symbol: Expr) -> Text:
        if symbol in self.field.brackets:
            return self._short(self.field.meanings[symbol])
        if symbol not in self._labels:
            count = sum(s.name == "?" for s in self._labels)
            self._labels[symbol] = f"{self.field.stem('A', 'B', 'C')}{count + 1}" if symbol.name == "?" else symbol.name
            if symbol in self.field.meanings and symbol not in self._defined:
                self._pending.append(symbol)
        return Text(self._labels[symbol])

    def _written_out(self, symbol: Expr) -> Text:
        if symbol not in self._texts:
            meaning = self.values.get(symbol, self._meaning(symbol))
            self._texts[symbol] = Text(symbol.name) if meaning is None else self._long(meaning)
        return self._texts[symbol]

    def _meaning(self, symbol: Expr) -> Expr | None:
        meaning = self.field.meanings.get(symbol)
        return self.candidate.on_face(meaning) if symbol in self.field.definitions else meaning

    def _fitted(self, expression: Expr) -> Expr:
        """With names for the longest brackets of each term, until it fits a line."""
        terms = []
        for term in sp.Add.make_args(expression):
            while _width(term) > _WIDEST and (sums := [e for e in term.atoms(sp.Add) if size(e) > 4]):
                longest = max(sums, key=lambda e: (size(e), sp.default_sort_key(e)))
                if longest not in self._parts:
                    self._parts[longest] = self.field.name(longest)
                term = term.xreplace({longest: self._parts[longest]})
            terms.append(term)
        return sp.Add(*terms) if expression.is_Add else terms[0]

    def formula(self, expression: Expr, sign: int = 0, points: Sequence[Point] | None = None) -> Formula:
        expression = sp.S(expression)
        text = self._short(self._fitted(expression)).text
        explicit = None
        with suppress(InputError):
            explicit = long if len(long := self._long(expression).text) <= _LONGEST else None
        for written in filter(None, (text, explicit)):
            self._confirm(written, expression)
        if sign and any(s.exists and sign * s.point(expression).real < 0 for s in self.evidence.samples):
            sign = 0
        at = [sample.point for sample in self.evidence.present] if points is None else points
        return Formula(text, explicit, tuple(float(v.real) if is_real(v := p(expression)) else nan for p in at), sign)

    def _confirm(self, text: str, expression: Expr) -> None:
        if text in self._read:
            return
        self._read.add(text)
        symbols = {s.name: s for s in (*self.field.parameters, *self.field.ranges)}
        parsed = read_back(text, symbols | {label: s for s, label in self._labels.items()})
        point = self.evidence.samples[-1].point
        value = point(expression)
        if parsed is None or abs(point(parsed) - value) > _READ_BACK * (abs(value) or 1):
            raise Misprint(text)

    def _factor(self, found: Characteristic) -> Factor:
        signs = dict(found.conditions)
        if len(found.variables) == 1:
            # The name of a lone coefficient would stand for nothing shorter.
            (a,) = found.coefficients
            formula = self.formula(self.field.meanings[a], signs[a])
            return Factor(_names(found.variables), Frozen({a.name: formula}), (formula,))
        coefficients = {a.name: self.formula(self.field.meanings[a], signs.get(a, 0)) for a in found.coefficients}
        return Factor(_names(found.variables), Frozen(coefficients), tuple(self.formula(*c) for c in found.conditions))

    def _quasi_polynomial(self, found: Quasi) -> QuasiPolynomial:
        def terms(names: Sequence[Expr]) -> tuple[tuple[str, Formula], ...]:
            return tuple(
                (a.name, self.formula(self.field.meanings[a])) if a != 0 else ("0", self.formula(a)) for a in names
            )

        texts = (
            None if e is None else self._short(e).text
            for e in (self.field.delay, found.omega, found.cosine, found.sine)
        )
        delay, omega, cosine, sine = texts
        coefficients, frequency = tuple(map(terms, found.coefficients)), terms(found.frequency)
        return QuasiPolynomial(
            _names(found.variables), delay or "", coefficients, omega or "", frequency, cosine, sine, found.critical
        )

    def _threshold(self, found: Critical) -> Threshold:
        at = [sample.point for sample in self.evidence.present] or [self.field.present]
        solved = {p.name: self.formula(e, points=at) for p, e in found.solved.items()}
        condition = self.formula(found.condition)
        return Threshold(found.kind, _names(found.variables), condition, Frozen(solved), _names(found.reached))

    def _solutions(self, listed: Sequence[Equilibrium]) -> tuple[Solution, ...]:
        found = []
        for sample in self.evidence.present:
            state = state_of(self.field, sample.point)
            kind = next((e.type for e in listed if same_state(e.state, state)), "")
            found.append(Solution(Frozen(state), sample.exists, kind))
        return tuple(found)

    def assemble(self, name: str, listed: Sequence[Equilibrium]) -> EquilibriumFormulas:
        d, c, formula = self.derivation, self.candidate, self.formula
        polynomial, state = None, {}
        equations: list[Formula] = []
        free: tuple[str, ...] = ()
        for kind, variables, expressions in c.steps:
            if kind == "value":
                state[variables[0].name] = formula(expressions[0])
            elif kind == "root" and polynomial is None:
                polynomial = Polynomial(variables[0].name, tuple(map(formula, expressions)))
            elif kind == "root":
                equations.append(formula(sum(e * variables[0] ** k for k, e in enumerate(expressions[::-1]))))
            elif kind == "implicit":
                equations += map(formula, expressions)
            else:
                free = _names(variables)
        state |= {x.name: formula(0) for x in self.field.ranges if x in c.zeros}
        at = [sample.point for sample in self.evidence.present]
        # Where the state is not real, the conditions on the parameters say why.
        exists = tuple(formula(shown, points=at or [self.field.present]) for shown, _ in c.conditions)
        invasion = {x.name: formula(*rate) for x, rate in d.invasion.items()}
        reproduction = tuple(
            Reproduction(
                symbol.name,
                _names(found.variables),
                formula(found.number),
                *(tuple(tuple(map(formula, row)) for row in matrix) for matrix in (found.new, found.transitions)),
            )
            for symbol, found in d.reproduction.items()
        )
        factors, thresholds = tuple(map(self._factor, d.factors)), tuple(map(self._threshold, d.thresholds))
        delayed = tuple(map(self._quasi_polynomial, d.delayed))
        where = {}
        for symbol in self._pending:  # it grows on the way
            where[self._labels[symbol]] = formula(self._meaning(symbol))
        return EquilibriumFormulas(
            name,
            tuple(x.name for x in self.field.ranges if x not in c.zeros),
            Frozen(state),
            self._solutions(listed),
            polynomial,
            tuple(equations),
            free,
            exists,
            Frozen(invasion),
            reproduction,
            factors,
            thresholds,
            Frozen(dict(sorted(where.items(), key=lambda item: (item[0][0], len(item[0]), item[0])))),
            tuple(d.notes),
            delayed,
        )


def _width(term: Expr) -> float:
    """A fraction is as wide as the longer of its two parts."""
    if term.is_Add:
        return sum(map(_width, term.args))
    parts = [(part.is_Pow and part.exp.is_negative, part) for part in sp.Mul.make_args(term)]
    return max(
        sum(_width(p) if p.is_Add else size(p) for below, p in parts if bool(below) == side) for side in (True, False)
    )


def _names(symbols: Sequence[Expr]) -> tuple[str, ...]:
    return tuple(s.name for s in symbols)
