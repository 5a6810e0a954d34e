"""The tables of the equilibria at fixed parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import names
from ..digits import number, spectrum
from ..eliminated import restored_equilibria
from ..facts import negative_notes, pairs
from ..proofs import proved
from ..table import Table, warning_tables

if TYPE_CHECKING:
    from ...results.diagram import EquilibriaData
    from ...results.parts import Equilibrium


def equilibria_tables(equilibria: EquilibriaData) -> list[Table]:
    hints = negative_notes(equilibria.model, {f"E{i}": e.state for i, e in enumerate(equilibria)})
    equilibria = restored_equilibria(equilibria)
    model = equilibria.model
    values = {p.name: p.value for p in model.parameters[:30]}
    more = f" and {len(model.parameters) - 30} more" * (len(model.parameters) > 30)
    notes = [f"with {pairs(values, 10)}{more}"] * bool(values) + [*model.notes, *proved(equilibria.proof, ())]
    tables = [Table(names.one_line(model.title) or "Equilibria", notes=notes)]
    details = [
        [f"E{i}" * (j == 0), heading, text]
        for i, equilibrium in enumerate(equilibria)
        for j, (heading, text) in enumerate(_details(equilibrium))
    ]
    rows = [
        [f"E{i}", pairs({name: e.state[name] for name in e.alive}, 7) or "origin", e.type, str(e.unstable)]
        for i, e in enumerate(equilibria)
    ]
    if rows:
        absent = any(0 < len(e.alive) < len(e.state) for e in equilibria)
        notes = ["Variables that are not listed are zero."] * absent + hints
        tables.append(Table("Stability", ["", "quantity", "value"], details, rigid=(0, 1)))
        tables.append(Table("Equilibria", ["", "state", "type", "unstable"], rows, (0, 2, 3), notes))
    else:
        tables.append(Table("Equilibria", notes=["None found within the ranges of the variables."]))
    return tables + warning_tables(equilibria.warnings)


def coefficient_letter(equilibrium: Equilibrium) -> str:
    """The first of the conditions is on the first coefficient alone."""
    return next(iter(equilibrium.routh_hurwitz or ["a1"]))[:-1]


def _polynomial(coefficients: Sequence[float], letter: str) -> str:
    """As L^2 + a1 L + a2, followed by the coefficients."""
    n = len(coefficients)
    powers = [{0: "", 1: " L"}.get(n - i, f" L^{n - i}") for i in range(n + 1)]
    form = " + ".join(f"{letter}{i}{power}" if i else power.strip() for i, power in enumerate(powers))
    return f"{form}\n{pairs({f'{letter}{i + 1}': a for i, a in enumerate(coefficients)})}"


def _details(equilibrium: Equilibrium) -> list[tuple[str, str]]:
    rows = [("present", ", ".join(equilibrium.alive) or "none")]
    if equilibrium.right_of is None:
        rows.append(("eigenvalues", ", ".join(spectrum(equilibrium.eigenvalues, 12))))
    else:
        count = f"({len(equilibrium.eigenvalues)} with real part above {number(equilibrium.right_of, 3)})"
        rows.append(("rightmost roots", f"{', '.join(spectrum(equilibrium.eigenvalues, 6))}\n{count}".strip()))
    if equilibrium.outputs:
        rows.append(("outputs", pairs(equilibrium.outputs)))
    if equilibrium.invasion_rates:
        rows.append(("invasion rates", pairs(equilibrium.invasion_rates)))
    if equilibrium.polynomial:
        rows.append(("polynomial", _polynomial(equilibrium.polynomial, coefficient_letter(equilibrium))))
    if equilibrium.routh_hurwitz:
        conditions = equilibrium.routh_hurwitz.items()
        lines = (f"{text} > 0 {'holds' if value > 0 else 'fails'} ({number(value)})" for text, value in conditions)
        rows.append(("Routh-Hurwitz", "\n".join(lines)))
    return rows
