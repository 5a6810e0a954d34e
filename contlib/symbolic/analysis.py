"""The formulas of a whole model, face by face. An equilibrium that only the numerics find is listed by its numbers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import Caveat
from ..model.expressions.printing import Text
from ..results.diagram import EquilibriaData
from ..results.formulas import AnalysisData, EquilibriumFormulas, Formula, Solution
from ..results.parts import Equilibrium
from ..support.frozen import Frozen
from .algebra.factoring import Expr, TooLong, undefined
from .algebra.limit import Budget
from .algebra.solving import Step, solve
from .algebra.translation import Field
from .algebra.writing import Writer
from .assembly import Assembler, Misprint
from .candidates import Candidate, bare, candidates, unsolved
from .checking import Evidence, same_state
from .derivation import Derivation
from .faces import LISTED_UNITS, Face, Piece, equations_on, face_of, faces, pieces, units

# The share of a face's time that solving may take. The rest still gives the stability in terms of the coordinates.
_SOLVING_SHARE = 0.6
# Converting the equations is allowed at least this long, whatever the limit for a face.
_READING_SECONDS = 15
_TOO_LONG = "the formulas grow too long to read"


def analyse_model(listed: EquilibriaData, seconds: float, progress: Callable[[str], None] | None) -> AnalysisData:
    """`listed` are the numerical equilibria, and `seconds` the processor time for each face."""
    # Compiling must not count against the time of a face, nor be interrupted.
    equations = listed.model._symbolic
    _ = equations.steady(()).sparse, equations.rate_function
    _ = len(equations.delays) == 1 and equations.derivatives((), per_capita=True).sparse
    fields: list[Field] = []
    if not Budget(max(seconds, _READING_SECONDS)).finishes(lambda: fields.append(Field(listed.model))):
        warning = Caveat("The model is too large for algebra, so only numbers are given.", kind="formulas")
        found = tuple(replace(_by_numbers(e), name=f"E{i}") for i, e in enumerate(listed))
        return AnalysisData(listed.model, found, (), (), (*listed.warnings, warning))
    return _Analysis(listed, seconds, fields[0]).run(progress)


def _global_notes(listed: EquilibriaData) -> Iterator[str]:
    def weighted(weights: Mapping[str, float]) -> str:
        return ", ".join(f"{weight:.6g} for {name}" for name, weight in weights.items())

    if (proof := listed.proof) and proof.total:
        yield f"Here all non-negative solutions are bounded, by a total with the weights {weighted(proof.total)}."
    if proof and proof.attracting is not None:
        how = f"Volterra's function with the weights {weighted(proof.volterra)}" if proof.volterra else "comparison"
        yield f"At these values the stable equilibrium attracts every positive start, by {how}."


def _by_numbers(e: Equilibrium) -> EquilibriumFormulas:
    note = "Only its numbers are given; the notes and warnings say why."
    return EquilibriumFormulas("", e.alive, Frozen(), (Solution(e.state, True, e.type),), notes=(note,))


class _Analysis:
    def __init__(self, listed: EquilibriaData, seconds: float, field: Field) -> None:
        self.listed, self.seconds, self.field = listed, seconds, field
        self.usable: list[tuple[set[Expr], Expr, Expr]] = []
        self.numbers: list[Expr] = []
        self.found: list[EquilibriumFormulas] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def run(self, progress: Callable[[str], None] | None) -> AnalysisData:
        field = self.field
        every = faces(field, [e.state for e in self.listed])
        for i, face in enumerate(every, 1):
            if progress is not None:
                progress(f"face {i} of {len(every)}: {self._place(face)}")
            budget = Budget(self.seconds)
            self._add_face(face, budget)
            if self._missed(face):
                self._add_special_case(face, budget)
            if missed := self._missed(face):
                self.found += map(_by_numbers, missed)
                text = f"No formula gives {len(missed)} of the equilibria {self._place(face)} at the present values."
                self.warnings.append(text)
        self.found += [_by_numbers(e) for e in self.listed if face_of(field, e.state) not in every]
        if len(units(field)) > LISTED_UNITS:
            text = f"With more than {LISTED_UNITS} populations, only faces that hold an equilibrium now are treated"
            self.warnings.append(f"{text}, and at most {2**LISTED_UNITS} of those.")
        stem = field.stem("E", "P", "Q")
        named = tuple(replace(e, name=f"{stem}{i}") for i, e in enumerate(self.found))
        notes = (*_scope(field), *dict.fromkeys(self.notes), *_global_notes(self.listed))
        warnings = [Caveat(text, kind="formulas") for text in dict.fromkeys(self.warnings)]
        return AnalysisData(field.model, named, _assumptions(field), notes, (*self.listed.warnings, *warnings))

    def _place(self, face: Face) -> str:
        present = [x.name for x in self.field.states if x not in face]
        return f"with {', '.join(present)}{' only' * bool(face)}" if present else "at the origin"

    def _add_face(self, face: Face, budget: Budget) -> None:
        field, place = self.field, self._place(face)
        equations = equations_on(field, face)
        if any(undefined(field.at_zero(g, face)) for g in field.rates):
            self.notes.append(f"The equations have no finite value {place}, so no formulas are given there.")
            return
        known = [np.array(list(e.state.values())) for e in self.listed if face_of(field, e.state) == face]
        found: list[Derivation] = []

        def examine(possible: list[Candidate]) -> None:
            found[:] = [Derivation(Evidence(c, known)) for c in possible]

        reason = self._attempt(budget, lambda: examine(self._candidates(face, equations)), _SOLVING_SHARE)
        if not reason and not all(d.evidence.sound for d in found):
            reason = "the numerics did not confirm the closed form"
        if reason:
            unknowns = tuple(x for x in field.states if x not in face)
            start = bare(field, face, Piece(equations, {}, ()), self._numbers_on(face))
            found.clear()
            if unknowns:
                self._attempt(budget, lambda: examine(_implicit(start, unknowns, equations)))
            for d in found:
                d.notes.append(f"The equations are not solved: {reason}.")
            # Length is in the nature of the model, and with the equations in hand nothing is missing.
            if reason != _TOO_LONG or not any(d.evidence.samples for d in found):
                self.warnings.append(f"The equilibria {place} are not solved for: {reason}.")
        kept = [d for d in found if d.evidence.sound and d.evidence.samples]
        if len(kept) < len(found):
            self.notes.append(f"A possible equilibrium {place} is left out: it was seen at no parameter values tried.")
        self._derive(kept, budget, place)
        for d in kept:
            self._publish(d, place)

    def _numbers_on(self, face: Face) -> dict[Expr, Expr]:
        """The reproduction numbers of the invasions that lead to this face."""
        return {power: value for present, power, value in self.usable if face.isdisjoint(present)}

    def _attempt(self, budget: Budget, work: Callable[[], object], share: float = 1.0) -> str:
        """Why the work was not finished, if it was not."""
        try:
            if budget.finishes(work, share):
                return ""
        except TooLong:
            return _TOO_LONG
        except ZeroDivisionError:
            return "a formula divides by zero"
        return f"the algebra passed the limit of {self.seconds:g} s of processor time for a face"

    def _candidates(self, face: Face, equations: tuple[Expr, ...]) -> list[Candidate]:
        field = self.field
        found: list[Candidate] = []
        unknowns = [x for x in field.states if x not in face]
        present = [unit for unit in units(field) if face.isdisjoint(unit)]
        alive = [x for x in unknowns if x in field.populations or (x,) in present]
        for piece in pieces(equations):
            for steps in solve(field, piece.equations, unknowns, alive):
                found += candidates(bare(field, face, piece, self._numbers_on(face)), steps)
        found = [c for c in found if not any(c.zeros.issuperset(unit) for unit in present)]
        return sorted(found, key=lambda c: -len(c.zeros))

    def _missed(self, face: Face) -> list[Equilibrium]:
        """The numerical equilibria on this face that no formula gives."""
        given = [solution.state for e in self.found for solution in e.solutions if solution.exists]
        continua = [set(e.alive) for e in self.found if e.free]
        return [
            e
            for e in self.listed
            if face_of(self.field, e.state) == face
            and not any(same_state(e.state, state) for state in given)
            and not any(alive.issuperset(e.alive) for alive in continua)
        ]

    def _add_special_case(self, face: Face, budget: Budget) -> None:
        """A parameter that is zero can give equilibria that the general formulas lack."""
        zero = [p.name for p in self.field.model.parameters if p.value == 0]
        fields: list[Field] = []
        if not zero or self._attempt(budget, lambda: fields.append(Field(self.field.model, zero))):
            return
        special = _Analysis(self.listed, self.seconds, fields[0])
        special.numbers, special.warnings = self.numbers, self.warnings
        special._add_face(face, budget)
        for e in special.found:
            if any(s.exists and same_state(m.state, s.state) for s in e.solutions for m in self._missed(face)):
                only = [Formula(f"{name} == 0", f"{name} == 0", (1.0,) * len(e.solutions)) for name in zero]
                self.found.append(replace(e, exists=(*only, *e.exists)))

    def _derive(self, found: list[Derivation], budget: Budget, place: str) -> None:
        stages: dict[str, Callable[[Derivation], None]] = {
            "invasion rates": lambda d: d.add_invasion(self.numbers),
            "Routh-Hurwitz conditions": Derivation.add_stability,
            "thresholds": Derivation.add_thresholds,
            "critical delays": Derivation.add_delay,
        }
        for d in found:
            if not d.evidence.ever_exists:
                d.notes.append("It exists at none of the parameter values tried, so its stability is left out.")
        for k, (what, stage) in enumerate(stages.items()):
            for d in found:
                if (d.evidence.ever_exists or not k) and (reason := self._attempt(budget, partial(stage, d))):
                    d.notes.append(f"The {what} may be incomplete: {reason}.")
                    self.warnings.append(f"The {what} {place} may be incomplete: {reason}.")

    def _publish(self, d: Derivation, place: str) -> None:
        for what in d.unconfirmed:
            d.notes.append(f"The numerics did not confirm {what}, which is left out.")
            self.warnings.append(f"The numerics did not confirm {what} {place}.")
        try:
            self.found.append(Assembler(d, self.numbers).assemble("", self.listed))
        except Misprint:
            self.warnings.append(f"The formulas {place} could not be written out.")
        else:
            self.usable += d.usable


def _implicit(start: Candidate, unknowns: tuple[Expr, ...], equations: tuple[Expr, ...]) -> list[Candidate]:
    return list(candidates(unsolved(start, Step("implicit", unknowns, equations)), []))


def _assumptions(field: Field) -> tuple[str, ...]:
    write: Writer = Writer(field, lambda s: write(field.meanings[s]) if s in field.meanings else Text(s.name))
    signed = [p for p in field.parameters if p in field.positive]
    return tuple(write(e).text for e in (*signed, *(1 - p for p in signed if p in field.fractions), *field.exponents))


def _scope(field: Field) -> list[str]:
    notes = []
    if field.model._symbolic.delays:
        notes.append(
            "The equilibria, invasion rates and transcritical points hold for any delay. The Routh-Hurwitz and Hopf "
            "conditions hold only at zero delay, where each x(t - tau) is x(t); the type of an equilibrium is for the "
            "present delay."
        )
        if len(field.model._symbolic.delays) > 1:
            notes.append("Critical delays are given only for one delay; give both the same name, or use diagram.")
        elif field.delay_is_coefficient:
            notes.append("The coefficients depend on the delay, so the critical delays have no formula; use diagram.")
    if signless := [x.name for x in field.populations if x not in field.nonnegative]:
        notes.append(
            f"The range of {', '.join(signless)} reaches below zero, so negative values count as existing. "
            "Give a range such as [0, inf], or use --nonnegative, for the conditions of a positive equilibrium."
        )
    return notes
