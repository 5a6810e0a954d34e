"""The equilibria at fixed parameters, with what papers print about each."""

from collections.abc import Iterable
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
from ..results.parts import Attractor, Equilibrium, Regime
from ..support.arrays import Array
from ..system.invasion import ABRUPT, Invasion
from ..system.system import TRACE, System
from .exploration import computing
from .line.settling import settled_equilibria
from .proving import globally, prove, report

# Two equilibria this close, in scaled units, are one; and likewise for two that are proved to exist.
_SAME, _ROUNDING = 1e-6, 1e-13


def list_equilibria(model: Model) -> EquilibriaData:
    found, caveats, counts, uncounted = [], [], {}, []
    with computing():
        search, states = Search(system := make_system(model, {})), list[Array]()

        def add(more: Iterable[Array]) -> int:
            before = len(states)
            for x in more:
                if not any(np.abs((x - other) / system.scale(x)).max() < _SAME for other in states):
                    states.append(x)
            return len(states) - before

        proved = prove(system, model, shifts=False)
        for zero in proved.zeros:
            # Two that are proved apart are two, however close. On a kink one is found from both sides.
            if not any(
                np.all((zero.x[:, 0] <= x + _ROUNDING * abs(x)) & (x - _ROUNDING * abs(x) <= zero.x[:, 1]))
                for x in states
            ):
                states.append(zero.state)
                counts[states[-1].tobytes()] = zero.unstable
        if proved.open:
            add([*search.at(np.zeros(0), 120), *settled_equilibria(search, np.zeros(0))])
            if add(search.at(np.zeros(0), 120)) and search.exhaustive:
                text = "A second search found more equilibria than the first, so some may still be missing."
                caveats.append(Caveat(f"{text} Try narrower ranges of the variables.", kind="partial_search"))
        for x in sorted(states, key=lambda x: (np.count_nonzero(x), *(x == 0), *x)):
            try:
                found.append(_describe(system, x))
                if counts.get(x.tobytes()) is None or found[-1].type == "singular":
                    uncounted.append(len(found) - 1)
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
    left_out = [(None, "an equilibrium is left out")] * (len(found) < len(states))
    stable = tuple(Attractor(k, "equilibrium", e.alive) for k, e in enumerate(found) if not e.unstable)
    with computing():
        proof = globally(system, proved, report(system, proved, left_out, uncounted), [Regime(0.0, 0.0, stable)])[0]
    return EquilibriaData(model, tuple(found), tuple(caveats), proof)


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
