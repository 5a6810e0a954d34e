"""The search that a proof consists of, face by face.

Over one parameter, a piece of a branch ends only at a fold, on a bound or at an end of the range. Between the values at
which such points lie, a face therefore has a fixed number of equilibria, and solving at one value finds them all. Over
two parameters, the curves of those points are covered by boxes that each hold one arc.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ..model.model import Model
from ..support.arrays import Array
from ..system.system import System
from .counting import Stability
from .faces import FAR, Bound, FaceSystem, Unknown, faces_of
from .graph import UNDEFINED, ZERO
from .intervals import TINY
from .pruning import solve
from .translation import Unsupported

# More variables than this are not attempted.
_MOST_VARIABLES = 8
# The work of a whole proof and of any one of its searches, as boxes times the rows of their tapes. It takes about two
# seconds. Making a row costs as much as examining it in this many boxes.
_BUDGET, _EACH, _MAKING = 4e7, 2.5e7, 60
_SPENT, _SINGULAR = "its budget is spent", "the equations are singular there, as at a pitchfork or a 0/0"
# What one search may find and give up on, and the depth of its stack of boxes.
_MOST_FOUND, _MOST_UNSURE, _DEPTH = 20_000, 12, 1024


@dataclass(eq=False)
class Zero:
    """A solution that is proved to exist. `kind` is "equilibrium", that of a point, or that of a `Bound`."""

    kind: str
    #: Enclosures, as rows (low, high), of the state and of the free parameters.
    x: Array
    p: Array
    #: The variable that invades, or the kink.
    which: int = 0
    omega: float = 0.0
    #: Of an equilibrium, if that is proved too. A block that can invade counts once here, or more in a diagram.
    unstable: int | None = None
    invaded: bool = False
    #: Whether it may lie just outside the ranges.
    marginal: bool = False
    mode: tuple[float, ...] = ()

    @property
    def state(self) -> Array:
        return np.where((self.x[:, 0] <= 0) & (self.x[:, 1] >= 0), 0.0, self.x.mean(axis=1))


@dataclass
class Findings:
    #: With exact constants.
    model: Model
    zeros: list[Zero] = field(default_factory=list)
    #: Where nothing is claimed: rows (low, high) for the variables and then the parameters, or None; and why.
    open: list[tuple[Array | None, str]] = field(default_factory=list)
    #: The work so far, and the nodes of the graph that it includes.
    work: float = 0.0
    nodes: int = 0


def is_attempted(system: System) -> bool:
    return not system.equations.timed and system.n <= _MOST_VARIABLES


def search(system: System, model: Model) -> Findings:
    """`model` is the system's own, read with exact constants."""
    found, searches = Findings(model), list[_Search]()
    try:
        if not is_attempted(system):
            timed = system.equations.timed
            raise Unsupported(
                "the model is forced" if timed else f"the model has more than {_MOST_VARIABLES} variables"
            )
        for face in (face for face in faces_of(system, model) if face.defined):
            if found.work > _BUDGET:
                found.open.append((None, _SPENT))
                break
            searches.append(_Search(face, found))
            searches[-1].find_thresholds()
        # An invasion changes the stability on a smaller face than that of its own equations, so these come last.
        for one in searches if len(system.free) < 2 else ():
            one.find_equilibria()
    except Unsupported as reason:
        found.open.append((None, str(reason)))
    except RecursionError:
        found.open.append((None, "an equation is too long"))
    return found


def _hull(boxes: Array) -> Array:
    return np.column_stack([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)])


class _Search:
    def __init__(self, face: FaceSystem, found: Findings) -> None:
        self.face, self.graph, self.found, self.parameters = face, face.graph, found, face.field.parameters
        self.nodes = [u.node for u in (*face.unknowns, *self.parameters)]
        self.bounds = [bound for bound in face.bounds if bound.kind not in ("branch_point", "edge")]
        self.places = self.graph.tape(self.nodes, [*face.x, *(bound.node for bound in self.bounds)])
        self.stability, self.squared = Stability(face), True
        #: The intervals of one parameter in which the number or the stability of the equilibria may change.
        self.cuts: list[list[float]] = []

    def find_thresholds(self) -> None:
        face, parameters = self.face, self.parameters
        for bound, tests, extra in self._systems() if parameters and face.equations else ():
            if len(parameters) == 1 or bound.kind not in ("range", "edge"):
                self.cuts += [box[-1].tolist() for box in self._solve(bound, tests, extra, parameters)]
        self.found.work += _MAKING * (len(self.graph.nodes) - self.found.nodes)
        self.found.nodes = len(self.graph.nodes)

    def find_equilibria(self) -> None:
        """At one value in each stretch."""
        sort, absent = Bound(ZERO, "equilibrium", 0), [i for members in self.face.absent for i in members]
        if not self.parameters:
            self._solve(sort, [], [], [])
            return
        invasions = (z for z in self.found.zeros if z.kind == "branch_point" and z.which in absent)
        ends = sorted(self.cuts + [zero.p[0].tolist() for zero in invasions if not zero.state[absent].any()])
        reached = np.maximum.accumulate([(p := self.parameters[0]).low, *(high for _, high in ends)]).tolist()
        stretches = sorted(zip(reached, [*(low for low, _ in ends), p.high]), key=lambda ends: ends[0] - ends[1])
        for low, high in stretches:
            # Rounding alone separates an end of the range from a point that lies on it.
            if min(high, p.high) - low > 1e-13 * (p.high - p.low):
                middle = 0.4871 * low + 0.5129 * min(high, p.high)
                self._solve(sort, [], [], [p._replace(low=middle, high=middle)])

    def _systems(self) -> Iterator[tuple[Bound, list[int], list[Unknown]]]:
        """For each sort of point: the equations beyond those of an equilibrium, and any further unknown."""
        face, graph = self.face, self.graph
        yield from ((bound, [bound.node], []) for bound in face.bounds if graph.masks[bound.node])
        if (test := face.fold_test()) != ZERO or len(face.unknowns) > 1 or len(self.parameters) > 1:
            yield Bound(ZERO, "fold", 0), [test], []
        else:
            # The one equation lacks its variable, so each of its zeros is a whole line of equilibria.
            x = face.unknowns[0]
            inside = min(max(x.size, x.low), x.high)
            yield Bound(ZERO, "line", 0), [graph.minus(x.node, graph.between(inside, inside))], []
        if len(face.present) > 1 or face.field.delays:
            w, matrices = graph.unknown(), face.jacobians(face.present)
            matrices = matrices if any(any(row) for matrix in matrices[1:] for row in matrix) else matrices[:1]
            self.squared = len(matrices) == 1
            if len(face.present) > 1 or not self.squared:
                frequency = Unknown(w, 0.0, FAR**4 if self.squared else FAR**2, 1e-2 if self.squared else 0.1)
                yield Bound(ZERO, "hopf", 0), list(face.characteristic(matrices, w)), [frequency]

    def _solve(self, sort: Bound, tests: list[int], extra: list[Unknown], parameters: Sequence[Unknown]) -> list[Array]:
        """Record all the zeros of one system. Returns their boxes, and those that stay open."""
        face, found, unknowns = self.face, self.found, [*self.face.unknowns, *extra, *parameters]
        equations, bounds = [*face.equations, *tests], [bound.node for bound in self.bounds if bound.node != UNDEFINED]
        stack = np.zeros((_DEPTH, len(unknowns), 2))
        stack[0] = np.reshape([(u.low, u.high) for u in unknowns], (-1, 2))
        zeros, unsure, counts = stack[:1, None].repeat(2, axis=1), stack[:0], (1, 0, 0, 0)
        if equations:
            tape = self.graph.tape([u.node for u in unknowns], equations + bounds, face.equations + bounds)
            limits = np.array([(-TINY, TINY)] * len(equations) + [(-TINY, inf)] * len(bounds))
            marks = np.array([tape.first, tape.cheap, len(equations), len(unknowns) if tests else len(equations)])
            zeros, unsure = np.empty((_MOST_FOUND, 2, len(unknowns), 2)), np.empty((_MOST_UNSURE, len(unknowns), 2))
            rows, sizes = len(tape.code) - tape.first + 4 * len(unknowns) ** 2, np.array([u.size for u in unknowns])
            budget = int(max(min(_EACH, _BUDGET - found.work) / rows, 50))
            counts = solve(tape.code, tape.values, marks, tape.roots, limits, sizes, stack, zeros, unsure, budget)
            found.work += rows * counts[3]
        zeros, unsure, left = zeros[: counts[0]], unsure[: counts[1]], stack[: counts[2]]
        kept = [k for k in range(len(unknowns)) if not len(face.unknowns) <= k < len(unknowns) - len(parameters)]
        if len(left):
            crowded = counts[0] == _MOST_FOUND or counts[1] == _MOST_UNSURE
            unsure = _hull(np.vstack([unsure, left]))[None]
            reason = "the solutions are not isolated" if crowded else _SPENT
        else:
            reason = _SINGULAR
        found.open += [(place, reason) for place in self._placed(unsure[:, kept])[0]]
        if len(parameters) < 2:
            # A zero on the side of two boxes is found from both.
            again = (zeros[:, None, 0, :, 0] >= zeros[None, :, 1, :, 0]) & (
                zeros[:, None, 0, :, 1] <= zeros[None, :, 1, :, 1]
            )
            zeros = zeros[~np.tril(again.all(axis=2), -1).any(axis=1)]
        places, slack = self._placed(zeros[:, 0, kept])
        whole, n = np.reshape([(u.low, u.high) for u in self.parameters], (-1, 2)), len(face.x)
        # A branch that turns where its species is absent makes a pitchfork, or a fold too close to it to tell.
        ends = places[:, [bound.which for bound in face.bounds if bound.kind == "branch_point" and sort.kind == "fold"]]
        if (turning := ((ends[..., 0] <= 0) & (ends[..., 1] >= 0)).any(axis=1)).any():
            found.open.append((_hull(places[turning]), _SINGULAR))
        for box, place, least in zip(zeros[~turning, 0], places[~turning], slack[~turning]):
            zero = Zero(sort.kind, place[:n], place[n:], sort.which, mode=face.field.mode)
            zero.marginal = bool(
                least <= 0 or (zero.p[:, 0] <= whole[:, 0]).any() or (zero.p[:, 1] >= whole[:, 1]).any()
            )
            if extra:
                zero.omega = max(float(box[len(face.unknowns)].mean()), 0.0) ** (0.5 if self.squared else 1)
                # With no frequency it is a double zero, at which there is a fold or a branch point too.
                zero.marginal |= bool(box[len(face.unknowns), 0] <= TINY**0.5)
            if sort.kind == "equilibrium":
                zero.unstable, zero.invaded = self.stability.count(box)
            found.zeros.append(zero)
        return [*zeros[:, 0], *unsure]

    def _placed(self, boxes: Array) -> tuple[Array, Array]:
        """From boxes of the unknowns and the parameters to those of the state and the parameters; and for each, the
        least that any bound may be."""
        if not len(boxes):
            return np.zeros((0, len(self.face.x) + len(self.parameters), 2)), np.zeros(0)
        values, n = self.places.over(boxes), len(self.face.x)
        return np.hstack([values[:, :n], boxes[:, len(self.face.unknowns) :]]), values[:, n:, 0].min(
            axis=1, initial=inf
        )
