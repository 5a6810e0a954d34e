"""Everything that is derived for one equilibrium, in stages, so that a time limit keeps what is done."""

from dataclasses import dataclass, field

import sympy as sp

from .algebra.factoring import Expr, undefined
from .checking import Evidence
from .delay import Quasi, delayed_blocks, quasi_polynomial
from .faces import units
from .reproduction import NextGeneration, next_generation
from .stability import LARGEST_BLOCK, Characteristic, characteristic, derivative, diagonal_blocks
from .thresholds import Critical, threshold


@dataclass
class Derivation:
    """Only what the numerics have confirmed is stored."""

    evidence: Evidence
    invasion: dict[Expr, tuple[Expr, int]] = field(default_factory=dict)
    reproduction: dict[Expr, NextGeneration] = field(default_factory=dict)
    factors: list[Characteristic] = field(default_factory=list)
    delayed: list[Quasi] = field(default_factory=list)
    thresholds: list[Critical] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Each reproduction number in the parameters alone: who is present after the invasion, R0^order, and its value.
    usable: list[tuple[set[Expr], Expr, Expr]] = field(default_factory=list)
    #: What the numerics did not confirm.
    unconfirmed: list[str] = field(default_factory=list)

    def add_invasion(self, names: list[Expr]) -> None:
        """`names` gathers the symbols of the model's reproduction numbers."""
        c, model = self.evidence.candidate, self.evidence.candidate.field
        # Where every variable is a population, papers give invasion rates alone.
        compartments = len(model.populations) < len(model.ranges)
        for unit in (unit for unit in units(model) if c.zeros.issuperset(unit)):
            if len(unit) == 1 and (unit[0] in model.populations or not model.model._symbolic.delays):
                self._add_rate(unit[0])
                if not compartments or self.invasion.get(unit[0], (0, 1))[1]:
                    continue
            if (found := next_generation(self.evidence, unit)) is not None:
                name = model.name(found.number, f"{model.stem('R', 'Q')}{len(names)}")
                self.reproduction[name] = found
                names.append(name)
                full = c.shorten.in_parameters(found.power)
                if full is not None and full.free_symbols.isdisjoint(model.ranges):
                    self.usable.append(({*model.states} - c.zeros | {*unit}, name**found.order, full))

    def _add_rate(self, x: Expr) -> None:
        c = self.evidence.candidate
        rate, i = c.on_face(derivative(c, x, x)), c.field.states.index(x)
        if undefined(rate):
            self.notes.append(f"The invasion rate of {x} has no value here, since the equations divide by zero.")
        elif self.evidence.agrees(short := c.best(rate), lambda linear: linear.jacobian[i, i]):
            self.invasion[x] = short, c.sign(short)
        else:
            self.unconfirmed.append(f"the invasion rate of {x}")

    def add_stability(self) -> None:
        c = self.evidence.candidate
        settled = {*self.invasion, *(x for found in self.reproduction.values() for x in found.variables)}
        rest = [x for x in c.field.states if x not in settled and not (x in c.zeros and x in c.field.populations)]
        letters = "abcdefgh"
        for variables, matrix in diagonal_blocks(c, rest):
            listed = ", ".join(x.name for x in variables)
            if undefined(sp.Matrix(matrix)):
                self.notes.append(f"The equations have no derivative by {listed} here.")
            elif len(variables) > LARGEST_BLOCK:
                self.notes.append(f"Routh-Hurwitz conditions are given for at most {LARGEST_BLOCK} coupled variables.")
            elif found := characteristic(self.evidence, variables, matrix, stem := c.field.stem(*letters)):
                self.factors.append(found)
                letters = (letters.replace(stem[0], "") or "u") if len(variables) > 1 else letters
            else:
                self.unconfirmed.append(f"the characteristic polynomial of {listed}")

    def add_delay(self) -> None:
        c, first = self.evidence.candidate, 1
        for variables, now, then in delayed_blocks(c) if len(c.field.model._symbolic.delays) == 1 else ():
            if len(variables) > LARGEST_BLOCK or undefined(sp.Matrix([*now, *then])):
                continue
            if found := quasi_polynomial(self.evidence, variables, now, then, first):
                self.delayed.append(found)
                first += len(variables)
            else:
                self.unconfirmed.append(f"the quasi-polynomial of {', '.join(x.name for x in variables)}")

    def add_thresholds(self) -> None:
        evidence, c = self.evidence, self.evidence.candidate
        numbers = {found.variables: name for name, found in self.reproduction.items()}
        for x, (rate, sign) in self.invasion.items():
            if not sign and rate != 0 and (x,) not in numbers:
                self.thresholds.append(threshold(evidence, "transcritical", [x], rate, rate))
        for name, found in self.reproduction.items():
            self.thresholds.append(threshold(evidence, "transcritical", found.variables, found.excess, name - 1))
        for x, discriminant in c.discriminants:
            if (fold := threshold(evidence, "fold", [x], discriminant, discriminant)).solved:
                self.thresholds.append(fold)
        for factor in self.factors:
            if factor.hopf is not None:
                self.thresholds.append(threshold(evidence, "hopf", factor.variables, factor.hopf, factor.hopf))
