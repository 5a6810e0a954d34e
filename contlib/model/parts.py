"""The named parts of a model, and the view of them that is enough to write it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from math import inf
from typing import Protocol

from ..errors import InputError
from .expressions.compiled import Expr
from .expressions.extras import Extras
from .formulas import Formulas


@dataclass(frozen=True)
class Variable:
    name: str
    initial: float
    range: tuple[float, float] = (-inf, inf)
    label: str = ""


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    range: tuple[float, float] | None = None
    label: str = ""


@dataclass(frozen=True)
class Law:
    """total = sum of weight * variable, by which `eliminated` was removed.

    `balance` is in no other law. Its initial value makes up the difference when the total is set.
    """

    eliminated: str
    balance: str
    total: str
    # For each variable a number, and the power of each parameter that multiplies it.
    weights: Mapping[str, tuple[float, Mapping[str, int]]]
    equation: str  # the eliminated variable's own, and its place among the variables, for writing the model out
    position: int

    def weight(self, name: str, values: Mapping[str, float]) -> float:
        weight, powers = self.weights[name]
        for parameter, exponent in powers.items():
            if not values[parameter]:
                raise InputError(f"'{parameter}' weighs '{name}' in a conservation law and cannot be 0")
            weight *= values[parameter] ** exponent
        return weight


def solvable_order(laws: Sequence[Law]) -> list[Law]:
    """Each law after those that give its other members. Raises graphlib.CycleError if there is no such order."""
    by_name = {law.eliminated: law for law in laws}
    needs = {
        name: [other for other in law.weights if other in by_name and other != name] for name, law in by_name.items()
    }
    return [by_name[name] for name in TopologicalSorter(needs).static_order()]


class Description(Protocol):
    """A model as its writers see it."""

    @property
    def variables(self) -> tuple[Variable, ...]: ...
    @property
    def parameters(self) -> tuple[Parameter, ...]: ...
    @property
    def equations(self) -> Mapping[str, str]: ...
    @property
    def definitions(self) -> Mapping[str, str]: ...
    @property
    def scenarios(self) -> Mapping[str, Mapping[str, float]]: ...
    @property
    def title(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def _derived(self) -> tuple[tuple[Variable, Expr], ...]: ...
    @property
    def _laws(self) -> tuple[Law, ...]: ...
    @property
    def _extras(self) -> Extras: ...
    @property
    def _formulas(self) -> Formulas: ...


def with_eliminated(model: Description) -> tuple[Variable, ...]:
    """All the variables, in the order of the file."""
    variables = list(model.variables)
    for law, (variable, _) in sorted(zip(model._laws, model._derived), key=lambda pair: pair[0].position):
        variables.insert(law.position, variable)
    return tuple(variables)
