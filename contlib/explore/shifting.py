"""A variable whose equation has a factor x - a, as Wright's has 1 + x, is a population that is counted from a.

The diagram is computed in x - a, which may then become as small as any population, and is shifted back.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import symengine as se

from ..cycles.orbit import Orbit
from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..results.diagram import DiagramData
from ..results.parts import Attractor, Branch, Observed, Point
from ..results.proof import Box
from ..support.arrays import Array
from ..support.frozen import Frozen
from ..system.levels import Level, cofactor, levels_of

# A shifted variable is zero if it is within this share of its shift.
_ZERO = 1e-8
V = TypeVar("V", float, Array)


def shifted(model: Model, varied: Collection[str]) -> tuple[Model, Array]:
    """The model in its new variables, and what to add to each to get the old one."""
    equations, offsets = model._symbolic, np.zeros(len(model.variables))
    fixed = {s: p.value for s, p in zip(equations.parameters, model.parameters) if p.name not in varied}
    states, change, cofactors = {*equations.states, *equations.lagged}, dict[Expr, Expr](), {}
    for i, (x, f) in enumerate(zip(equations.states, equations.rhs)):
        if floor := _floor_of_share(model, i, varied):
            offsets[i], cofactors[i] = floor.value, cofactor(equations, i, (floor,))
            change |= {s: s + floor.formula for s in (x, *equations.lagged[i :: len(offsets)])}
            continue
        for k, factor in enumerate(f.args if f.is_Mul and not (equations.factored[i] or model._laws) else ()):
            rest = se.Mul(*f.args[:k], *f.args[k + 1 :])
            if (
                factor.is_Add
                and factor.free_symbols - fixed.keys() == {x}
                and x not in (slope := factor.diff(x)).free_symbols
            ):
                root = -factor.xreplace({x: 0}) / slope
                low, high = model.variables[i].range
                value = _number(root, fixed)
                if (
                    rest.free_symbols & states
                    and value
                    and low <= value <= high
                    and model.variables[i].initial != value
                ):
                    offsets[i], cofactors[i] = value, slope * rest
                    change |= {s: s + root for s in (x, *equations.lagged[i :: len(offsets)])}
                    break
    if not cofactors:
        return model, offsets
    rhs = [
        x * cofactors[i].xreplace(change) if i in cofactors else f.xreplace(change)
        for i, (x, f) in enumerate(zip(equations.states, equations.rhs))
    ]
    variables = tuple(
        replace(v, initial=v.initial - a, range=(v.range[0] - a, v.range[1] - a))
        for v, a in zip(model.variables, offsets.tolist())
    )
    symbolic = Equations(rhs, len(model.parameters), equations.delays, period=equations.period)
    return replace(model, variables=variables, _symbolic=symbolic), offsets


def _floor_of_share(model: Model, i: int, varied: Collection[str]) -> Level | None:
    """The lower of two levels that a variable swings between, as x does between -1 and 1 in (1 - x^2) g."""
    equations, (low, high), start = model._symbolic, model.variables[i].range, model.variables[i].initial
    if (
        equations.factored[i]
        or model._laws
        or not (set(equations.inputs[i]) - {i} or equations.delays or equations.timed)
    ):
        return None
    levels = levels_of(model, i, [model.parameter_names.index(name) for name in varied])
    below = [level for level in levels if low <= level.value < start]
    return below[-1] if below and any(start < level.value <= high for level in levels) else None


def _number(expression: Expr, values: Mapping[Expr, float]) -> float:
    try:
        return float(expression.xreplace(dict(values)))
    except (RuntimeError, TypeError):
        return 0.0


class Shift:
    """Adds `offsets` to the states of results, and gives them `model`."""

    def __init__(self, model: Model, offsets: Array) -> None:
        self.model, self.offsets = model, offsets
        self.by_name = {name: a for name, a in zip(model.variable_names, offsets.tolist()) if a}

    def values(self, state: Mapping[str, V] | None) -> Mapping[str, V] | None:
        return state and Frozen({name: value + self.by_name.get(name, 0.0) for name, value in state.items()})

    def box(self, box: Box) -> Box:
        return Frozen(
            (name, (low + self.by_name.get(name, 0), high + self.by_name.get(name, 0)))
            for name, (low, high) in box.items()
        )

    def alive(self, alive: Collection[str], *states: Mapping[str, V] | None) -> tuple[str, ...]:
        """With no states to tell by, a shifted variable counts as there."""
        known = [state for state in states if state]

        def there(name: str) -> bool:
            return not known or any(np.abs(state[name]).max() > _ZERO * abs(self.by_name[name]) for state in known)

        return tuple(
            name for name in self.model.variable_names if (there(name) if name in self.by_name else name in alive)
        )

    def orbit(self, orbit: Orbit) -> Orbit:
        return replace(orbit, _offsets=self.offsets + (0 if orbit._offsets is None else orbit._offsets))

    def point(self, point: Point) -> Point:
        return replace(
            point,
            model=self.model.with_parameters(**point.at),
            state=self.values(point.state),
            min=self.values(point.min),
            max=self.values(point.max),
            orbit=point.orbit and self.orbit(point.orbit),
        )

    def branch(self, branch: Branch) -> Branch:
        state, low, high = self.values(branch.state), self.values(branch.min), self.values(branch.max)
        orbits = branch.orbits and tuple(map(self.orbit, branch.orbits))
        return replace(
            branch, state=state, min=low, max=high, orbits=orbits, alive=self.alive(branch.alive, state, low, high)
        )

    def observed(self, seen: Observed) -> Observed:
        low, high, samples = (
            self.values(seen.min) or {},
            self.values(seen.max) or {},
            tuple(map(self.observed, seen.samples)),
        )
        return replace(seen, min=low, max=high, alive=self.alive(seen.alive, low, high), samples=samples)

    def diagram(self, diagram: DiagramData) -> DiagramData:
        branches, regions = tuple(map(self.branch, diagram.branches)), diagram.regions

        def attractors(found: tuple[Attractor, ...]) -> tuple[Attractor, ...]:
            return tuple(
                replace(a, alive=self.alive(a.alive) if a.branch is None else branches[a.branch].alive) for a in found
            )

        regimes = tuple(
            replace(r, attractors=attractors(r.attractors), observed=tuple(map(self.observed, r.observed)))
            for r in diagram.regimes
        )
        if regions:
            seen = tuple(tuple(map(self.observed, found)) for found in regions.observed_classes)
            regions = replace(regions, classes=tuple(map(attractors, regions.classes)), observed_classes=seen)
        points, proof = tuple(map(self.point, diagram.points())), diagram.proof
        if proof:
            unproved = tuple(replace(part, at=self.box(part.at)) for part in proof.unproved)
            proof = replace(proof, box=self.box(proof.box), unproved=unproved)
        parts = {"branches": branches, "_points": points, "regimes": regimes, "regions": regions, "proof": proof}
        return replace(diagram, model=self.model, **parts)  # type: ignore[arg-type]
