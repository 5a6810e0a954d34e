"""The document of `contlib analyse --json`. Its formulas are the explicit ones."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...results.formulas import AnalysisData, EquilibriumFormulas, Formula
from ..export.document import _model, jsonable


def _tree(e: EquilibriumFormulas, leaf: str) -> dict[str, Any]:
    """The formulas of an equilibrium, each as the field `leaf` of its Formula."""

    def one(formula: Formula) -> Any:
        return getattr(formula, leaf)

    def each(formulas: Iterable[Formula]) -> list[Any]:
        return [one(formula) for formula in formulas]

    def named(formulas: Mapping[str, Formula]) -> dict[str, Any]:
        return {name: one(formula) for name, formula in formulas.items()}

    tree: dict[str, Any] = {"state": named(e.state)} if e.closed else {"polynomial": None, "others": named(e.state)}
    if e.polynomial:
        tree["polynomial"] = {"variable": e.polynomial.variable, "coefficients": each(e.polynomial.coefficients)}
    if e.equations:
        tree["equations"] = each(e.equations)
    return tree | {
        "exists": each(e.exists),
        "invasion": named(e.invasion),
        "reproduction": [
            {
                "name": r.name,
                "variables": r.variables,
                "number": one(r.number),
                "F": [each(row) for row in r.new],
                "V": [each(row) for row in r.transitions],
            }
            for r in e.reproduction
        ],
        "routh_hurwitz": [
            {"variables": f.variables, "coefficients": each(f.coefficients.values()), "conditions": each(f.conditions)}
            for f in e.factors
        ],
        "thresholds": [
            {
                "kind": t.kind,
                "variables": t.variables,
                "condition": one(t.condition),
                "solved": named(t.solved),
                "reached": t.reached,
            }
            for t in e.thresholds
        ],
        "quasi_polynomials": [
            {
                "variables": q.variables,
                "delay": q.delay,
                "names": [[name for name, _ in row] for row in q.coefficients],
                "coefficients": [each(f for _, f in row) for row in q.coefficients],
                "frequency": each(f for _, f in q.frequency),
                "cosine": q.cosine,
                "sine": q.sine,
                "critical": q.critical,
            }
            for q in e.quasi_polynomials
        ],
        "where": named(e.where),
    }


def analysis_document(analysis: AnalysisData) -> dict[str, Any]:
    equilibria = [
        {
            "name": e.name,
            "alive": e.alive,
            **_tree(e, "explicit"),
            "free": e.free,
            "solutions": e.solutions,
            "short": _tree(e, "text"),
            "values": _tree(e, "values"),
            "notes": e.notes,
        }
        for e in analysis
    ]
    rest = {"equilibria": equilibria, "assumptions": analysis.assumptions, "notes": analysis.notes}
    return {"model": _model(analysis.model), **jsonable(rest), "warnings": jsonable(analysis.warnings)}
