"""A model: named variables and parameters, and the equations between them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isfinite

import numpy as np

from ..errors import InputError, unknown
from ..support.arrays import Array
from ..support.frozen import Frozen
from .expressions.arithmetic import number
from .expressions.compiled import Expr
from .expressions.equations import Equations
from .expressions.extras import Extras
from .expressions.text import normalise
from .families import carried, families
from .formulas import Formulas, computed, followers
from .parts import Law as Law
from .parts import Parameter as Parameter
from .parts import Variable as Variable
from .parts import solvable_order, with_eliminated
from .values import as_number, as_range


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Named variables and parameters, and the equations between them.

    `load` and `make_model` return one. It is immutable: the ``with_`` methods give changed copies.

    Attributes
    ----------
    variables : tuple of Variable
        Each has a `name`, an `initial` value, a `range` and a `label`.
    parameters : tuple of Parameter
        Each has a `name`, a `value`, a `range` and a `label`.
    variable_names : tuple of str
        In the order of `variables`.
    parameter_names : tuple of str
        In the order of `parameters`.
    parameter_values : mapping
        From each parameter's name to its value.
    equations : mapping
        From each variable to its right-hand side, as text in the syntax of model files.
    definitions : mapping
        The named subexpressions, likewise.
    scenarios : mapping
        The named sets of parameter values.
    title : str
        What the model is called.
    source : str
        Where it was published.
    notes : tuple of str
        What was done to the model while it was read, such as the removal of a conservation law.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
    >>> model.variable_names, model.parameter_values["r"], model.equations["x"]
    (('x',), 2.0, 'r*x*(1 - x)')
    """

    variables: tuple[Variable, ...]
    parameters: tuple[Parameter, ...]
    equations: Mapping[str, str]
    _symbolic: Equations
    definitions: Mapping[str, str] = field(default_factory=Frozen)
    scenarios: Mapping[str, Mapping[str, float]] = field(default_factory=Frozen)
    title: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    # Each variable that a conservation law removed, with its value in the state and parameter symbols.
    _derived: tuple[tuple[Variable, Expr], ...] = ()
    _laws: tuple[Law, ...] = ()
    _extras: Extras = Extras()
    _formulas: Formulas = field(default_factory=Frozen)
    # With laws, the equations of all the variables, in the order of the file and with the same parameters.
    _unreduced: Equations | None = None
    # If `_following` has put formulas into the equations: the varied parameters, and the model before that.
    _tied: tuple[tuple[str, ...], Model] | None = None
    # Definitions that are parameters in the file, but have shaped the equations: each value, and why it must stay.
    _held: Mapping[str, tuple[float, str]] = field(default_factory=Frozen)
    # For a model with indices: from values of its sizes, which are `_held`, to the model as its file then gives it.
    _resized: Callable[[Mapping[str, float]], Model] | None = None

    @cached_property
    def variable_names(self) -> tuple[str, ...]:
        return tuple(v.name for v in self.variables)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters)

    @property
    def parameter_values(self) -> Mapping[str, float]:
        return Frozen({p.name: p.value for p in self.parameters})

    @property
    def _values(self) -> Array:
        return np.array([p.value for p in self.parameters], dtype=float)

    @property
    def _initial(self) -> Array:
        return np.array([v.initial for v in self.variables], dtype=float)

    @property
    def _all_variables(self) -> tuple[Variable, ...]:
        return (*self.variables, *(v for v, _ in self._derived))

    @cached_property
    def _reported(self) -> tuple[Variable, ...]:
        """All the variables in the order of results, which does not depend on which of them are eliminated."""
        last = {law.balance: k for k, law in enumerate(self._laws)}
        return tuple(sorted(with_eliminated(self), key=lambda v: last.get(v.name, -1)))

    @cached_property
    def _laws_in_order(self) -> list[Law]:
        return solvable_order(self._laws)

    @property
    def _numbers(self) -> dict[str, float]:
        return {p.name: p.value for p in self.parameters} | {v.name: v.initial for v in self._all_variables}

    @property
    def _whole(self) -> Model:
        """The model in all its own variables, with no conservation law removed. It has the same parameters."""
        return self._restored if self._laws else self

    @cached_property
    def _restored(self) -> Model:
        variables = with_eliminated(self)
        removed = {law.eliminated: law.equation for law in self._laws}
        equations = Frozen({v.name: removed.get(v.name) or self.equations[v.name] for v in variables})
        definitions = Frozen({name: text for name, text in self.definitions.items() if name not in removed})
        assert self._unreduced
        return replace(
            self,
            variables=variables,
            equations=equations,
            definitions=definitions,
            _symbolic=self._unreduced,
            _unreduced=None,
            _derived=(),
            _laws=(),
            _tied=self._tied and (self._tied[0], self._tied[1]._whole),
        )

    @property
    def _known_names(self) -> dict[str, None]:
        return self._symbolic.cached(
            "names", lambda: dict.fromkeys([*self.parameter_names, *(v.name for v in self._all_variables)])
        )

    def _resolve(self, name: str) -> str:
        """The model's spelling of the name of a variable or parameter."""
        known = self._known_names
        if name in known or (name := normalise(name).strip()) in known:
            return name
        if name in self._held:
            raise InputError(f"'{name}' must stay {self._held[name][0]:g}: {self._held[name][1]}")
        if name in self.definitions:
            raise InputError(f"'{name}' is a definition; only a parameter or a variable can be set")
        raise unknown("parameter or variable", name, known)

    def _changed(self, variables: Mapping[str, Variable], parameters: Mapping[str, Parameter]) -> Model:
        return replace(
            self,
            variables=tuple(variables.get(v.name, v) for v in self.variables) if variables else self.variables,
            parameters=tuple(parameters.get(p.name, p) for p in self.parameters),
            _derived=tuple((variables.get(v.name, v), expression) for v, expression in self._derived),
        )

    def with_parameters(self, /, **values: float) -> Model:
        """A copy with other values of parameters, or other initial values of variables.

        A new initial value changes the total of each conservation law that holds the variable, unless that total
        is given too. A new total changes the initial value of one variable of its law, usually the last.
        Values that the model gives by a formula follow; setting one of them replaces its formula.
        In a model with indices, a size writes the equations out anew, and ``u`` sets every ``u[i]``.

        Parameters
        ----------
        **values : float
            By name.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
        >>> changed = model.with_parameters(r=3, x=0.5)
        >>> changed.parameter_values["r"], changed.variables[0].initial
        (3.0, 0.5)
        """
        values = {n: v for n, v in values.items() if n not in self._held or as_number(v, n) != self._held[n][0]}
        if self._resized and (
            sizes := {name: as_number(values.pop(name), name) for name in self._held if name in values}
        ):
            return self._with_sizes(sizes).with_parameters(**values)
        given = {member: as_number(value, name) for name, value in values.items() for member in self._members(name)}
        model, new = self, given
        if self._formulas:
            # A new total takes the place of the formula of the variable that makes up the difference.
            replaced = {*given, *(law.balance for law in self._laws if law.total in given)}
            formulas = Frozen({name: f for name, f in self._formulas.items() if name not in replaced})
            model = replace(self, _formulas=formulas)
            new = given | computed(formulas, followers(formulas, given), self._numbers | given)
        if self._laws:
            new = model._conserving(given, new)
        model = model._with_numbers(new)
        return model._tie(self._tied[0]) if self._tied else model

    def _members(self, name: str) -> Iterable[str]:
        """What a name stands for: itself, or in a model with indices a whole family, or the member u[3]."""
        if not self._resized:
            return [self._resolve(name)]
        name = re.sub(r"\s*[\[,]\s*", "_", name.strip().removesuffix("]"))
        return families(tuple(self._known_names)).get(name) or [self._resolve(name)]

    def _with_sizes(self, sizes: Mapping[str, float]) -> Model:
        """What has been changed since the file was read stays so, wherever the new model has the name."""
        assert self._resized
        own = {name: size for name, (size, _) in self._held.items()}
        original, new = self._resized(own), self._resized(own | dict(sizes))
        before, names = original._numbers, new._known_names
        values = {
            name: value for name, value in self._numbers.items() if name not in self._formulas and before[name] != value
        }
        ranges = {name: span for name, span in self._ranges.items() if span and original._ranges[name] != span}
        old = tuple(self._known_names)
        return new.with_parameters(**carried(values, old, names)).with_ranges(**carried(ranges, old, names))

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float] | None]:
        return {p.name: p.range for p in self.parameters} | {v.name: v.range for v in self._all_variables}

    def _following(self, varied: Collection[str]) -> Model:
        """The model to vary these parameters in: inside its equations, whatever is computed from them follows them."""
        if own := {name: self.parameter_values[name] for name in varied if name in self._formulas}:
            return self.with_parameters(**own)._following(varied)
        done = self._tied[0] if self._tied else ()
        return self if not self._formulas or tuple(varied) == done else self._tie(tuple(varied))

    def _tie(self, varied: tuple[str, ...]) -> Model:
        plain = self._tied[1] if self._tied else self
        symbols = dict(zip(self.parameter_names, plain._symbolic.parameters))
        meaning = {v.name: number(v.initial) for v in self._all_variables} | symbols
        ties = {}
        moving = followers(self._formulas, varied)
        for name, formula in self._formulas.items():
            if name in symbols and name not in moving:
                continue
            meaning[name] = formula.expression.xreplace({s: meaning[other] for s, other in formula.names.items()})
            if name in symbols:
                ties[symbols[name]] = meaning[name]
        if not ties and not self._tied:
            return self

        def tied(equations: Equations) -> Equations:
            return equations.cached(("tied", *ties.items()), lambda: equations.replaced(ties)) if ties else equations

        return replace(
            self,
            _symbolic=tied(plain._symbolic),
            _unreduced=plain._unreduced and tied(plain._unreduced),
            _derived=tuple((v, e.xreplace(ties)) for (v, _), (_, e) in zip(self._derived, plain._derived)),
            _tied=(varied, plain) if ties else None,
        )

    def _with_notes(self, notes: Iterable[str]) -> Model:
        return replace(self, notes=tuple(notes))

    def _with_numbers(self, new: Mapping[str, float]) -> Model:
        return self._changed(
            {v.name: replace(v, initial=new[v.name]) for v in self._all_variables if v.name in new},
            {p.name: replace(p, value=new[p.name]) for p in self.parameters if p.name in new},
        )

    def _conserving(self, given: dict[str, float], new: dict[str, float]) -> dict[str, float]:
        values, changes = self._numbers | new, dict(new)
        for law in self._laws:
            if law.total in self._formulas:
                continue
            rest = sum(law.weight(name, values) * values[name] for name in law.weights if name != law.balance)
            own = law.weight(law.balance, values)
            balance = rest + own * values[law.balance]
            if law.total not in given and given.keys() & law.weights.keys():
                changes[law.total] = balance
            elif abs(balance - values[law.total]) > 1e-14 * (abs(rest) + abs(values[law.total])):
                if law.balance in given:
                    raise InputError(f"the initial values add up to {law.total} = {balance:.15g}; set one or the other")
                changes[law.balance] = (values[law.total] - rest) / own
        if not all(map(isfinite, changes.values())):
            raise InputError("the total of a conservation law is not a finite number")
        return changes

    def with_scenario(self, name: str) -> Model:
        """A copy with the values of a scenario.

        Parameters
        ----------
        name : str
            One of `scenarios`.

        Examples
        --------
        >>> tables = {"variables": {"x": 1}, "parameters": {"r": 1}, "equations": {"x": "-r*x"}}
        >>> model = contlib.make_model(tables | {"scenarios": {"fast": {"r": 9}}})
        >>> model.with_scenario("fast").parameter_values["r"]
        9.0
        """
        if name not in self.scenarios:
            raise unknown("scenario", str(name), self.scenarios)
        return self.with_parameters(**self.scenarios[name])

    def with_ranges(self, /, **ranges: tuple[float, float]) -> Model:
        """A copy with other ranges: where a variable's equilibria are sought, or a parameter is varied by default.

        Parameters
        ----------
        **ranges : tuple of float
            ``(low, high)`` by name.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
        >>> list(contlib.find_equilibria(model.with_ranges(x=(0.5, 2))))
        [<stable node at x = 1>]
        """
        new = {member: as_range(bounds, name) for name, bounds in ranges.items() for member in self._members(name)}
        return self._changed(
            {v.name: replace(v, range=new[v.name]) for v in self._all_variables if v.name in new},
            {p.name: replace(p, range=new[p.name]) for p in self.parameters if p.name in new},
        )

    def nonnegative(self) -> Model:
        """A copy in which no variable's range reaches below zero.

        Examples
        --------
        >>> contlib.make_model("x' = x - x^3").nonnegative().variables[0].range
        (0.0, inf)
        """
        for v in self._all_variables:
            if v.range[1] <= 0:
                raise InputError(f"'{v.name}' cannot be non-negative: its range ends at {v.range[1]:g}")
        return self.with_ranges(**{v.name: (max(0.0, v.range[0]), v.range[1]) for v in self._all_variables})

    def to_toml(self) -> str:
        """The text of a model file, from which `make_model` and `load` give this model again.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
        >>> contlib.make_model(model.to_toml()).equations["x"]
        'r*x*(1 - x)'
        """
        from .writing import to_toml

        return to_toml(self)

    def to_latex(self) -> str:
        """The equations and definitions as an amsmath ``align*`` environment.

        Examples
        --------
        >>> "align*" in contlib.make_model("x' = -x").to_latex()
        True
        """
        from .typesetting import to_latex

        return to_latex(self)

    def _repr_latex_(self) -> str:
        return self.to_latex()

    def _repr_html_(self) -> str:
        from .typesetting import to_html

        return to_html(self)

    def __repr__(self) -> str:
        names = self.variable_names
        shown = ", ".join(names) if len(names) <= 6 else f"{len(names)} variables"
        counts = [(len(self.parameters), "parameter"), (len(self._symbolic.delays), "delay")]
        parts = [shown, *(f"{count} {what}{'s' * (count > 1)}" for count, what in counts if count)]
        return f"<Model{f' {self.title[:60]!r}' if self.title else ''}: {'; '.join(parts)}>"
