"""The equilibria at fixed parameters, with what papers print about each."""

from itertools import combinations

import numpy as np

from ..continuation.counting import rightmost_first
from ..delay.roots import right_of
from ..equilibria.search import LISTED_POPULATIONS, Search
from ..equilibria.steady import NOISE
from ..errors import Caveat
from ..model.model import Model
from ..problems import make_system
from ..results.diagram import EquilibriaData
from ..results.parts import Equilibrium
from ..support.arrays import Array
from ..system.invasion import ABRUPT, Invasion
from ..system.system import TRACE, System
from .exploration import computing
from .line.settling import settled_equilibria

# Two equilibria this close, in scaled units, are one.
_SAME = 1e-6


def list_equilibria(model: Model) -> EquilibriaData:
    found, caveats = [], []
    with computing():
        search = Search(make_system(model, {}))
        states = search.at(np.zeros(0), 240)
        for x in settled_equilibria(search, np.zeros(0)):
            if not any(np.abs((x - other) / search.system.scale(x)).max() < _SAME for other in states):
                states.append(x)
        for x in sorted(states, key=lambda x: (np.count_nonzero(x), *(x == 0), *x)):
            try:
                found.append(_describe(search.system, x))
            except (FloatingPointError, np.linalg.LinAlgError) as error:
                state = ", ".join(f"{name} = {value:.6g}" for name, value in zip(model.variable_names, x))
                caveats.append(Caveat(f"The equilibrium at {state} is left out: {error}.", kind="not_started"))
    if search.degenerate:
        caveats.append(
            Caveat(
                "Some equilibria are not isolated, and are left out. Look for a conserved quantity.",
                kind="not_isolated",
            )
        )
    if not search.exhaustive:
        text = f"With more than {LISTED_POPULATIONS} populations, only communities that resist invasion are sought."
        caveats.append(Caveat(text, kind="partial_search"))
    return EquilibriaData(model, tuple(found), tuple(caveats))


def _describe(system: System, x: Array) -> Equilibrium:
    names, face, none = system.model.variable_names, np.where(system.equations.factored, np.sign(x), 1), np.zeros(0)
    across = Invasion(system, system.face(x))
    # The members of a ray have its rate, and no Jacobian.
    face[list(across.ray)] = 0
    face[[i for members in across.rooted for i in members]] = 0
    rare = np.where(system.vanishing & (face != 0) & (x == 0), TRACE * system.typical, x)
    linear, rates = system.linearise(rare, none, np.flatnonzero(face))
    for invader, rate in zip(across.invaders.tolist(), across.rates(x, none, rates)[0].tolist()):
        if invader not in across.orders:
            rates[
                list(across.ray or across.group) if invader in across.group else system.members(invader, across.face)
            ] = rate
    invasion, absent = rates[face == 0], np.array(system.face(x)) == 0
    if np.isnan(invasion).any():
        raise FloatingPointError("a rate is 0/0 there")
    rates[rates == ABRUPT] = invasion[invasion == ABRUPT] = -np.inf
    roots = rightmost_first(np.concatenate([system.spectrum(linear) if face.any() else [], invasion]))
    noise = 100 * NOISE * np.abs(roots).max(initial=0.0, where=np.isfinite(roots))
    # A large model lists only its rightmost eigenvalues.
    line = right_of(linear) if face.any() and len(linear.delays) else -np.inf if len(roots) == system.n else 0.0
    polynomial, singular = None, bool(across.group) or not np.isfinite(roots).all()
    if system.n <= 4 and line == -np.inf and not singular:
        polynomial = tuple(
            ((-1) ** k * sum(map(np.prod, combinations(roots, k)))).real for k in range(1, len(roots) + 1)
        )
    return Equilibrium(
        dict(zip(names, x.tolist())),
        tuple(name for name, value in zip(names, x) if value),
        roots,
        int((roots.real > noise).sum()),
        "singular" if singular else _type(roots, noise, line > -np.inf),
        dict(zip(np.array(names)[absent].tolist(), rates[absent].tolist())),
        polynomial and tuple(map(float, polynomial)),
        polynomial and _routh_hurwitz(system.model, *map(float, polynomial)),  # type: ignore[arg-type]
        None if line == -np.inf else line,
    )


def _type(roots: Array, noise: float, delayed: bool) -> str:
    """A focus is one whose roots nearest the axis, on either side, are complex."""
    if np.abs(roots.real).min() <= noise:
        return "non-hyperbolic"
    right, left = roots[roots.real > 0], roots[roots.real < 0]
    spirals = any(root.imag for root in (*right[-1:], *left[:1]))
    if len(right) and (len(left) or delayed):
        return "saddle-focus" if spirals else "saddle"
    return f"{'unstable' if len(right) else 'stable'} {'focus' if spirals else 'node'}"


def _routh_hurwitz(model: Model, *a: float) -> dict[str, float]:
    conditions = {"a1": a[0], f"a{len(a)}": a[-1]}
    if len(a) == 3:
        conditions["a1*a2 - a3"] = a[0] * a[1] - a[2]
    if len(a) == 4:
        conditions = {"a1": a[0], "a3": a[2], "a4": a[3]}
        conditions["a1*a2*a3 - a3^2 - a1^2*a4"] = a[0] * a[1] * a[2] - a[2] ** 2 - a[0] ** 2 * a[3]
    taken = {*model._known_names, *model.definitions}
    letter = next(c * k for k in range(1, 9) for c in "abcdq" if taken.isdisjoint(f"{c * k}{j}" for j in range(1, 5)))
    return {text.replace("a", letter): value for text, value in conditions.items()}
