"""A model in SymPy's terms, converted from the parsed expressions node by node. No text is ever evaluated."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from ...errors import InputError
from ...model.expressions.compiled import differentiate
from ...model.expressions.equations import Equations
from ...model.expressions.extras import Extras
from ...model.expressions.translation import Translator
from ...model.model import Model
from ...system.blocks import invariant_blocks
from .evaluation import Point, exactly, is_real, mp
from .factoring import Expr, undefined

_CLASSES = {"Add": sp.Add, "Mul": sp.Mul, "Pow": sp.Pow, "And": sp.And, "Or": sp.Or, "Not": sp.Not}
_CLASSES |= {"StrictLessThan": sp.Lt, "LessThan": sp.Le, "Equality": sp.Eq, "Unequality": sp.Ne}
_CONSTANTS = {"Exp1": sp.E, "Pi": sp.pi, "BooleanTrue": sp.true, "BooleanFalse": sp.false}
# How many other sets of parameter values are drawn, and by how many powers of e the last ones stray.
_DRAWS, _WIDEST = 120, 3.0
# A susceptible class is among this many first variables, in any model that is small enough for formulas.
_LEFT_OUT = 12


def _number(value: float) -> Expr:
    """The simple fraction, or multiple of pi, that a float was rounded from; or else its decimal."""
    for unit, size in ((sp.S.One, 1.0), (sp.pi, math.pi)):
        simple = Fraction(value / size).limit_denominator(1000)
        if abs(simple * size - value) <= 2 * math.ulp(value):
            return sp.Rational(simple.numerator, simple.denominator) * unit
    decimal = Fraction(repr(value))
    return sp.Rational(decimal.numerator, decimal.denominator)


def converted(expression: Expr, known: dict[Expr, Expr]) -> Expr:
    """From symengine to SymPy. `known` holds the symbols, and gathers what has been converted."""
    if expression not in known:
        known[expression] = _converted(expression, known)
    return known[expression]


def _converted(expression: Expr, symbols: dict[Expr, Expr]) -> Expr:
    kind = type(expression).__name__
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if expression.is_Number:
        return (
            sp.Rational(int(expression.p), int(expression.q)) if expression.is_Rational else _number(float(expression))
        )
    args = [converted(arg, symbols) for arg in expression.args]
    if kind == "Piecewise":
        return sp.Piecewise(*zip(args[::2], args[1::2]))
    if kind == "Pow" and args[0].is_Mul and not args[1].is_Number and not args[0].could_extract_minus_sign():
        # In (x/K)^n, the power of x must stand alone to be solved for.
        return sp.Mul(*[base ** (k * args[1]) for base, k in (part.as_base_exp() for part in args[0].args)])
    if (build := _CLASSES.get(kind) or getattr(sp.functions, kind, None)) is None:
        raise InputError(f"formulas cannot be derived for a model that uses {kind.lower()}")
    return build(*args)


def _is_series(e: Expr) -> bool:
    """Whether this is the (exp(u) - 1)/u that the numerics replace by its series near u = 0."""
    if not isinstance(e, sp.Piecewise):
        return False
    (series, near), (quotient, _) = e.args[0], e.args[-1]
    return bool(near.is_Relational and len(sp.Add.make_args(series)) > 8 and quotient.has(sp.exp))


class Field:
    """x' = x rates(x) for a population and x' = rates(x) for any other variable, with every lag removed.

    A symbol that is neither variable nor parameter has an entry in `meanings`. Among those are the `constants`, which
    are the model's definitions in parameters alone, and the `brackets`: sums such as (1 - m), which stay whole.
    """

    def __init__(self, model: Model, zero: Iterable[str] = ()) -> None:
        """The parameters in `zero` are put to zero throughout."""
        self.model, self.pinned = model, {sp.Symbol(name): sp.S.Zero for name in zero}
        self.states = [sp.Symbol(name) for name in model.variable_names]
        self.parameters = [sp.Symbol(name) for name in model.parameter_names]
        self.populations = [x for x, is_one in zip(self.states, model._symbolic.factored) if is_one]
        self.ranges = {sp.Symbol(v.name): v.range for v in model._all_variables}
        self.nonnegative = {x for x, (low, _) in self.ranges.items() if low >= 0}
        self.meanings: dict[Expr, Expr] = {}
        #: Exponents that were taken to be positive, as they are now, to give a value to a power of zero.
        self.exponents: list[Expr] = []
        self.present = Point({p: exactly(v) for p, v in zip(self.parameters, model._values)}, self.meanings)
        #: The present parameters with an arbitrary state: what is zero here is zero because a parameter is.
        self.now = self.present.extended({x: mp.sqrt(2 + i) / mp.pi for i, x in enumerate(self.states)})
        self._translate()
        self.positive = {
            p for p, own in zip(self.parameters, model.parameters) if self._is_positive(own.value, own.range)
        }
        self.fractions = self._fractions()
        self.brackets = self._keep_brackets()
        self.meanings |= self.definitions | self.eliminated

    def _parsed(self, constants: list[str]) -> tuple[Equations, dict[Expr, Expr], dict[str, Expr]]:
        """With `constants` left as names: the equations, our symbol for each of theirs, and the other definitions."""
        model = self.model
        definitions = {name: text for name, text in model.definitions.items() if name not in constants}
        translator = Translator(model.variable_names, [*model.parameter_names, *constants], reduced=True)
        equations = translator.equations(model.equations, definitions, Extras())
        own = [*self.states * (1 + len(equations.delays)), *self.parameters, *map(sp.Symbol, constants)]
        symbols = dict(zip(equations.arguments, (self.pinned.get(s, s) for s in own)))
        return equations, symbols, {name: translator.names[name].expression for name in definitions}

    def _read(self, constants: list[str]) -> tuple[list[Expr], dict[Expr, Expr]]:
        """The rates and the other definitions, with `constants` left as names."""
        model, (equations, symbols, named) = self.model, self._parsed(constants)
        usable = {
            sp.Symbol(name): converted(e, symbols)
            for name, e in named.items()
            if e.free_symbols <= set(equations.arguments)
        }
        if equations.timed or (equations.factored != model._symbolic.factored).any():
            return [], usable
        return [converted(g, symbols) for g in equations.rates], usable

    @cached_property
    def slopes(self) -> list[list[list[Expr]]]:
        """With one delay: the derivatives of the rates by the present states, and by the lagged ones."""
        equations, symbols, _ = self._parsed([s.name for s in self.constants])
        brackets = {self.meanings[symbol]: symbol for symbol in self.brackets}
        return [
            [[converted(differentiate(g, x), symbols).xreplace(brackets) for x in states] for g in equations.rates]
            for states in (equations.states, equations.lagged)
        ]

    @property
    def delay(self) -> Expr:
        """The first, in the parameters."""
        equations = self.model._symbolic
        return converted(equations.delays[0], dict(zip(equations.parameters, self.parameters)))

    @property
    def delay_is_coefficient(self) -> bool:
        """As in a survival factor exp(-d tau). The critical delays then solve an equation that has no closed form."""
        equations = self.model._symbolic
        return any(not f.free_symbols.isdisjoint(equations.delays[0].free_symbols) for f in equations.rhs)

    def _translate(self) -> None:
        rates, named = self._read([])
        constant = {s: e for s, e in named.items() if e.free_symbols.isdisjoint(self.states) and s not in self.ranges}
        constant = {s: e for s, e in constant.items() if e != 0}
        kept, others = self._read([s.name for s in constant]) if constant else (rates, named)
        # A constant that is zero can make a variable a population, or switch off a forcing; then it must be
        # written out.
        self.constants = list(constant) if kept else []
        self.rates, named = (kept, others) if kept else (rates, named)
        self.meanings |= constant
        self.eliminated = {s: named[s] for s in self.ranges if s not in self.states}
        self.definitions = {s: e for s, e in named.items() if s not in self.eliminated and e.has(*self.states)}

    def _is_positive(self, value: float, bounds: tuple[float, float] | None) -> bool:
        if bounds is not None:
            return bounds[0] >= 0 and value >= 0
        return value > 0 or (value == 0 and bool(self.nonnegative))

    def _sums(self) -> list[Expr]:
        """The sums of parameters that stand in brackets."""
        inner = {e for g in self.rates for part in g.atoms(sp.Mul, sp.Pow) for e in part.args if e.is_Add}
        return sorted((e for e in inner if e.free_symbols <= set(self.parameters)), key=sp.default_sort_key)

    def _fractions(self) -> set[Expr]:
        """The parameters p below 1 that turn up as a factor (1 - p)."""
        sums = [*self._sums(), *(e for meaning in self.meanings.values() for e in meaning.atoms(sp.Add))]
        return {
            p
            for p, own in zip(self.parameters, self.model.parameters)
            if p in self.positive and 1 - p in sums and own.value < 1 and (own.range or (0, 1))[1] <= 1
        }

    def _keep_brackets(self) -> list[Expr]:
        """A sum can be one symbol with no loss if it holds a parameter that is nowhere else."""
        found = []
        for total in self._sums():
            symbol = sp.Dummy("bracket")
            rates = [g.xreplace({total: symbol}) for g in self.rates]
            elsewhere = sp.Tuple(*rates, *self.meanings.values(), *self.eliminated.values()).free_symbols
            if symbol in elsewhere and total.free_symbols - elsewhere:
                self.rates, self.meanings[symbol] = rates, total
                self.definitions = {s: e.xreplace({total: symbol}) for s, e in self.definitions.items()}
                found.append(symbol)
        return found

    def name(self, meaning: Expr, label: str = "") -> Expr:
        """A new symbol for an expression. One with no label is numbered when it is written out."""
        symbol = sp.Dummy(label or "?")
        self.meanings[symbol] = meaning
        return symbol

    def stem(self, *choices: str) -> str:
        """The first letter that begins none of the model's own numbered names."""
        taken = [*self.model.parameter_names, *self.model.definitions, *(x.name for x in self.ranges)]
        stems = {name.rstrip("0123456789_") for name in taken if name[-1].isdigit()}
        return next(stem for k in range(1, 200) for c in choices if (stem := c * k) not in stems)

    def spelled_out(self, expression: Expr, only: Expr | None = None) -> Expr:
        """With meanings for names: for those that depend on `only`, or else for all but constants and brackets."""
        inner = {s: self.meanings[s] for s in expression.free_symbols if s in self.meanings}
        if only is None:
            chosen = {s: self.spelled_out(e) for s, e in inner.items() if s not in (*self.constants, *self.brackets)}
        else:
            chosen = {s: full for s, e in inner.items() if (full := self.spelled_out(e, only)).has(only)}
        return expression.xreplace(chosen)

    def at_zero(self, expression: Expr, absent: Iterable[Expr]) -> Expr:
        """With these variables zero. The result is nan where that makes 0/0."""
        zeros = dict.fromkeys(absent, sp.S.Zero)
        if any(e.base in zeros and not e.exp.is_Number for e in expression.atoms(sp.Pow)):
            expression = sp.powsimp(expression, deep=True, combine="exp")
            powers = [e for e in expression.atoms(sp.Pow) if e.base in zeros and not e.exp.is_Number]
            expression = expression.xreplace({e: self._power_of_zero(e.exp) for e in powers})
        try:
            expression = expression.xreplace(zeros).replace(_is_series, lambda e: e.args[-1][0])
        except TypeError:  # 0/0 in a comparison
            return sp.nan
        return sp.nan if undefined(expression) else expression

    def _power_of_zero(self, exponent: Expr) -> Expr:
        if not (is_real(value := self.present(exponent)) and value > 0):
            return sp.nan
        if exponent not in (*self.exponents, *self.positive):
            self.exponents.append(exponent)
        return sp.S.Zero

    def folded(self, expression: Expr, absent: Iterable[Expr]) -> Expr:
        """With the model's own names for the sums that it defines, such as N for S + I + R."""
        sums = {self.at_zero(e, absent): s for s, e in (self.definitions | self.eliminated).items() if e.is_Add}
        return expression.xreplace({e: s for e, s in sums.items() if e.is_Add})

    @cached_property
    def blocks(self) -> list[tuple[Expr, ...]]:
        """The sets of variables that can vanish together, other than the populations."""
        signed = [i for i, x in enumerate(self.states) if x in self.nonnegative or self._stays_positive]
        # With standard incidence the rates are 0/0 where all variables vanish, so each is also left out in turn.
        choices = [signed, *([j for j in signed if j != i] for i in signed[:_LEFT_OUT])]
        found = {block for among in choices for block in invariant_blocks(self.model._symbolic, among)}
        blocks: list[tuple[int, ...]] = []
        for block in sorted(found, key=lambda block: (len(block), block)):
            if all(set(block).isdisjoint(other) for other in blocks):
                blocks.append(block)
        return [tuple(self.states[i] for i in block) for block in blocks]

    @cached_property
    def _stays_positive(self) -> bool:
        """Whether the flow seems to keep all variables positive, in a model whose ranges do not say so."""
        equations, n = self.model._symbolic, len(self.states)
        copies = 1 + len(equations.delays)
        states = np.exp(np.random.default_rng(0).uniform(-8, 8, (40, n)))
        others = np.flatnonzero(~equations.factored)
        for i in others:
            for x in np.where(np.arange(n) == i, 0.0, states):
                if equations.rate_function(np.concatenate([*[x] * copies, self.model._values]))[i] < 0:
                    return False
        return bool((self.model._initial >= 0).all())

    @cached_property
    def draws(self) -> list[Point]:
        """Other parameter values with the assumed signs, ever further from the present ones. Only pinned ones are 0."""
        random = np.random.default_rng(0)
        points = []
        for spread in np.linspace(0.1, _WIDEST, _DRAWS):
            values = {}
            for p, now in zip(self.parameters, self.model._values):
                factor = math.exp(spread * random.uniform(-1, 1))
                value = (now or 0.1) * factor
                if p in self.fractions:
                    value /= value + 1 - (now or 0.1)
                elif p not in self.positive and spread > 1:
                    value *= random.choice([-1, 1])
                values[p] = exactly(0 if p in self.pinned else value)
            points.append(Point(values, self.meanings))
        return points
