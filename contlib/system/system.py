"""A model with some parameters set free, as the numerics see it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ..continuation.events import Limit, Stop
from ..continuation.problem import Problem
from ..continuation.system import Diagnostics, Solution
from ..model.expressions.compiled import Derivatives, Function
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..support.arrays import Array
from ..support.kernels import kernel
from ..support.sparse import scaled, selected, shifted
from .angles import Angles, angles_of
from .axes import Axis
from .blocks import Block, invariant_blocks, stays_nonnegative
from .kinks import Kinks, Mode
from .levels import Level, levels_of
from .linearisation import Linearisation, Spectrum
from .roots import rooted_sets
from .sparse_linearisation import SparseLinearisation
from .totals import Nesting, nesting_of

# The sign of each population, and 1 for every other variable; but 0 for an absent population or block.
Face = tuple[int, ...]
# Bounds are included: a branch that lies on one may be outside it by rounding.
SLACK = 1e-9
#: Nearer than this share to the top of its range, a population has too few digits left of its distance from it.
TOUCHING = 1e-7
# A variable this many times its typical size is taken to grow without bound.
REACH = 1e7
# The share of its typical size that stands for an absent variable where 0 would give 0/0. Its cube is still a double.
TRACE = 1e-80
# A branch on which a block is present ends, and starts, with the block's first member at this share of its size.
RAREST = 1e-8
# In a plane, a curve that is this near an edge at 0, as a share of the range, has reached it.
CROWDED = 1e-5
# Otherwise only rounding separates a branch from a bound that it has reached.
_ON_BOUND = 1e-12

# However many variables a sparse model has, they count as this many.
_COUNTED = 4

T = TypeVar("T")
# A removed variable is a difference, so below this share of the largest size it is taken for zero.
_REMOVED = 1e-7


@dataclass(frozen=True, eq=False)
class System:
    model: Model
    #: Indices of the free parameters, and their ranges.
    free: tuple[int, ...]
    axes: tuple[Axis, ...]
    spectrum: Spectrum
    #: The typical size of each variable.
    typical: Array
    #: For a model with kinks, the mode in which its equations are frozen. With none they are as they were written.
    mode: Mode = ()

    @cached_property
    def equations(self) -> Equations:
        return self.kinks.frozen if self.mode else self.model._symbolic

    @cached_property
    def kinks(self) -> Kinks:
        return self.model._symbolic.cached("kinks", lambda: Kinks(self.model._symbolic))

    def smooth_at(self, x: Array, p: Array) -> System:
        """In the mode that holds at x. On a kink at a variable's bound, that is the mode inside the range."""
        if not (self.model._symbolic.kinked and self.kinks.count):
            return self
        inside = np.clip(x, self.bounds[:, 0] + SLACK * self.typical, self.bounds[:, 1] - SLACK * self.typical)
        arguments = self.arguments(inside, p)
        return self.in_mode(self.kinks.mode(arguments[: len(arguments) - len(self.mode)]))

    def in_mode(self, mode: Mode) -> System:
        system = self.cached(mode, lambda: replace(self, mode=mode))
        system.__dict__.update(blocks=self.blocks, nesting=self.nesting, _lift=self._lift)
        return system

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        store: dict[Hashable, T] = self.__dict__.setdefault("_store", {})
        if key not in store:
            store[key] = build()
        return store[key]

    @cached_property
    def ranges(self) -> Array:
        """Rows (low, high) for the free parameters."""
        return np.array([(axis.low, axis.high) for axis in self.axes]).reshape(-1, 2)

    def model_at(self, p: Array) -> Model:
        return self.model.with_parameters(**dict(zip(self.names, p.tolist())))

    @cached_property
    def blocks(self) -> list[Block]:
        """With each total as a block of its own."""
        return sorted([*self._invariant_blocks, *self.nesting.blocks])

    @cached_property
    def nesting(self) -> Nesting:
        return nesting_of(self.model._symbolic, np.flatnonzero(self.bounds[:, 0] == 0).tolist(), self._invariant_blocks)

    def lost_with_totals(self, face: Face) -> set[int]:
        """The parts of the totals that are absent."""
        return {i for total, parts in self.nesting.totals.items() if not face[total] for i in parts}

    @cached_property
    def _invariant_blocks(self) -> list[Block]:
        """Those that keep to the non-negative cone, all over the ranges of the parameters."""
        equations, values = self.model._symbolic, np.tile(self.model._values, (3, 1))
        values[:, list(self.free)] = np.array([(0.99, 0.01), (0.5, 0.5), (0.01, 0.99)]) @ self.ranges.T
        # A variable under a root cannot be negative, whatever its range.
        rooted = {
            i for members in rooted_sets(equations, self.model._values) for i in members if self.model._initial[i] >= 0
        }
        found = invariant_blocks(equations, rooted.union(np.flatnonzero(self.bounds[:, 0] == 0).tolist()))
        return [b for b in found if all(stays_nonnegative(equations, b, self.typical, row) for row in values)]

    @cached_property
    def vanishing(self) -> Array:
        """For each variable, whether it can be absent: it is a population, or belongs to a block."""
        return self.equations.factored | np.isin(np.arange(self.n), [i for block in self.blocks for i in block])  # type: ignore[no-any-return]

    @cached_property
    def shares(self) -> dict[int, Level]:
        """The populations that cannot pass some top, as x cannot pass 1 in x (1 - x) g, with those tops."""
        found = {}
        for i in np.flatnonzero(self.model._symbolic.factored).tolist():
            start, end = max(self.model._initial[i], 0.0), self.bounds[i, 1]
            if tops := [level for level in levels_of(self.model, i, self.free) if start < level.value <= end]:
                found[i] = tops[-1] if tops[-1].value == end else tops[0]
        return found

    @cached_property
    def angles(self) -> Angles:
        return angles_of(self.model, self.free)

    @cached_property
    def pace(self) -> float:
        """A rate at which the variables typically act on each other. It is a power of 2, which like systems share."""
        states = self.typical * np.random.default_rng(0).uniform(0.1, 3, (8, self.n))
        linear = self._rates.linearise_rows(np.array([self.arguments(x, self.ranges @ (0.43, 0.57)) for x in states]))
        jacobians = np.abs(linear[..., 1 : 1 + self.n * self._layout[2]].reshape(8, self.n, -1, self.n)).sum(axis=2)
        jacobians *= np.where(self.equations.factored, states, 1.0)[..., None]
        squares = np.nan_to_num((jacobians * jacobians.swapaxes(1, 2)).sum(axis=(1, 2)))
        return float(2.0 ** np.round(np.log2(np.median(squares) or 1.0) / 2))

    def touching(self, low: Array, high: Array) -> list[int]:
        """The shares that a motion with these extremes brings so near their tops that rounding decides their return."""
        near = {i: (1 - TOUCHING) * top.value for i, top in self.shares.items()}
        return [i for i, top in near.items() if high[i] > top and low[i] < (1 - TOUCHING**0.5) * top]

    @cached_property
    def can_be_empty(self) -> Array:
        """For each variable, whether it can be absent, or follows others that can."""
        followers = self.nesting.followers(np.flatnonzero(self.vanishing).tolist())
        return self.vanishing | np.isin(np.arange(self.n), list(followers))

    def members(self, i: int, face: Face = ()) -> list[int]:
        """The variables that vanish together with variable i; or on a `face` that lacks it, that invade with it."""
        sets = self.absent_sets(face) if face and self.nesting.carried else ()
        return next((list(members) for members in sets if i in members), self._members.get(i) or [i])

    def absent_sets(self, face: Face) -> list[Block]:
        """The populations and blocks that a face lacks. A block comes without the members whose hosts are absent, and
        a host with its members of a block that is there."""
        there, lost, found = np.array(face) != 0, self.lost_with_hosts(face), []
        for members in (self.members(i) for i in np.unique(self.leaders[~there]).tolist()):
            if not there[members].any():
                carried = (i for i in self.nesting.carried.get(members[0], ()) if there[self.members(i)].any())
                found.append(tuple(sorted({*(set(members) - lost or members), *carried})))
        return sorted(found)

    def lost_with_hosts(self, face: Face | Array) -> set[int]:
        return {i for host, carried in self.nesting.carried.items() if not face[host] for i in carried}

    def closed(self, face: Array) -> Array:
        """Signs, or flags of presence, without the members of blocks whose hosts are absent."""
        face = face.copy()
        face[list(self.lost_with_hosts(face))] = 0
        return face

    @cached_property
    def _members(self) -> dict[int, list[int]]:
        return {i: members for members in map(list, self.blocks) for i in members}

    @cached_property
    def leaders(self) -> Array:
        """For each variable, the first of those that vanish together with it."""
        return np.array([self.members(i)[0] for i in range(self.n)])

    @cached_property
    def alike(self) -> Array:
        """For each variable, the one whose random draw it shares in a start. A spatial model needs smooth ones."""
        first: dict[str, int] = {}
        stems = (name.rstrip("0123456789_") if self.sparse else name for name in self.model.variable_names)
        return np.array([first.setdefault(stem, i) for i, stem in enumerate(stems)])

    def with_invader(self, face: Face, invader: int, sign: int) -> Face:
        larger = np.array(face)
        larger[self.members(invader, face)] = sign
        return tuple(self.closed(larger).tolist())

    @cached_property
    def sparse(self) -> bool:
        """Curves in two parameters have only dense defining systems."""
        return self.equations.sparse and len(self.free) < 2

    @property
    def singular(self) -> bool:
        """Whether the equations are undefined on some face, as ratio-dependent ones are."""
        return self._lift is not None

    @cached_property
    def _lift(self) -> Array | None:
        """What stands for each absent variable, in a model that is undefined on some face."""
        arguments = np.random.default_rng(0).uniform(0.3, 0.9, len(self.equations.arguments))
        arguments[: self.n * self._layout[2]] *= np.tile(~self.can_be_empty, self._layout[2])
        defined = np.isfinite(self._rates.values(arguments)).all()
        return None if defined else TRACE * self.typical * self.can_be_empty * np.where(self.bounds[:, 1] > 0, 1, -1)

    @cached_property
    def n(self) -> int:
        return len(self.model.variables)

    @cached_property
    def names(self) -> list[str]:
        return [self.model.parameters[j].name for j in self.free]

    @cached_property
    def widths(self) -> list[float]:
        """Of the ranges of the free parameters."""
        return [high - low for low, high in self.ranges.tolist()]

    @cached_property
    def bounds(self) -> Array:
        """Rows (low, high) for the variables."""
        return np.array([v.range for v in self.model.variables], dtype=float)

    @cached_property
    def steady(self) -> Derivatives:
        return self.equations.steady(self.free)

    @cached_property
    def _rates(self) -> Derivatives:
        return self.equations.derivatives(self.free, per_capita=True)

    @cached_property
    def _layout(self) -> tuple[Array, Array, int]:
        copies = 1 + len(self.equations.delays)
        template = np.concatenate(
            [np.zeros(self.n * copies), self.model._values, self.mode, [0.0] * self.equations.timed]
        )
        return template, self.n * copies + np.array(self.free, dtype=np.int64), copies

    def arguments(self, x: Array, p: Array, lifted: bool = True) -> Array:
        """For compiled functions, at the constant state x and the free parameters p."""
        if lifted and self._lift is not None:
            x = np.where(x == 0, self._lift, x)
        template, places, copies = self._layout
        arguments = template.copy()
        arguments[: self.n * copies].reshape(copies, self.n)[:] = x
        arguments[places] = p
        return arguments

    def lags(self, p: Array) -> Array:
        """[delays | their derivatives by the free parameters]."""
        template, places, copies = self._layout
        arguments = template.copy()
        arguments[places] = p
        return self.equations.lags(arguments[self.n * copies :][: len(self.equations.parameters)], self.free)

    @cached_property
    def _scale_limits(self) -> tuple[Array, Array]:
        return 0.3 * self.typical, self.bounds[:, 1] - self.bounds[:, 0]

    def scale(self, x: Array) -> Array:
        """What counts as a large change of each variable near x."""
        floor, widths = self._scale_limits
        return np.minimum(np.maximum(np.abs(x), floor), widths)

    def parameter_scale(self, p: Array) -> Array:
        """The width of each range, or less near zero in a range that spans decades."""
        return np.array([axis.scale(value) for axis, value in zip(self.axes, p.tolist())])

    def beside_degenerate_edge(self, p: Array, within: float) -> bool:
        return any(axis.beside_degenerate_end(value, within) for axis, value in zip(self.axes, p.tolist()))

    def face(self, x: Array) -> Face:
        signs = np.where(self.equations.factored, np.sign(x), 1).astype(int)
        for block in map(list, self.blocks):
            signs[block] = x[block].any()
        return tuple((self.closed(signs) if self.blocks else signs).tolist())

    @cached_property
    def parameter_limits(self) -> list[Limit]:
        limits = []
        for j, (name, width, bounds) in enumerate(zip(self.names, self.widths, self.ranges.tolist())):
            for bound, sense in zip(bounds, (1.0, -1.0)):
                # Where a rate vanishes, curves crowd into the edge and their tests drown in rounding.
                crowded, size = bound == 0 and len(self.free) == 2, self.axes[j].scale(bound)
                margin = CROWDED * min(3 * size, width) if crowded else _ON_BOUND * min(width, abs(bound) or size)
                limits.append(
                    Limit(j - len(self.free), bound, sense, Stop("parameter_range", name), True, True, margin)
                )
        return limits

    def state_limits(self, face: Face) -> list[Limit]:
        """For a vector that begins with the variables that are present."""
        limits = []
        for index, i in enumerate(np.flatnonzero(face).tolist()):
            population = self.equations.factored[i]
            if population:
                limits.append(Limit(index, 0.0, face[i], Stop("extinction", variables=(i,)), singular=True))
            elif self.vanishing[i] and i == next(j for j in self.members(i) if face[j]):
                # At zero the equations are solved by the smaller face too, so the branch stops just short of it.
                stop = Stop("extinction", variables=(i,))
                limits.append(Limit(index, RAREST * self.typical[i], 1.0, stop, hard=True, singular=True))
            for bound, sense in zip(self.bounds[i].tolist(), (1.0, -1.0)):
                if not np.isfinite(bound):
                    limits.append(
                        Limit(index, -sense * REACH * self.typical[i], sense, Stop("unbounded", variables=(i,)))
                    )
                elif not self.vanishing[i] or bound * face[i] > 0:
                    slack = SLACK * min(self.typical[i], abs(bound) or np.inf)
                    limits.append(Limit(index, bound - sense * slack, sense, Stop("variable_range", variables=(i,))))
        return limits

    def in_range(self, x: Array, p: Array, reach: float = REACH) -> bool:
        slack = SLACK * np.minimum(self.typical[:, None], np.where(self.bounds == 0, np.inf, np.abs(self.bounds)))
        inside = (x >= self.bounds[:, 0] - slack[:, 0]) & (x <= self.bounds[:, 1] + slack[:, 1])
        return bool(inside.all() and (np.abs(x) < reach * self.typical).all() and (self.derived_room(x, p) >= 0).all())

    def removed(self, x: Array, p: Array) -> Array:
        """The value of each variable that a conservation law removed."""
        derived = self.model._derived
        if not derived:
            return np.zeros(0)
        function = self.equations.cached("derived", lambda: Function(self.equations.arguments, [e for _, e in derived]))
        return np.array(function(self.arguments(x, p)))

    def derived_room(self, x: Array, p: Array) -> Array:
        """How far each of those is inside its range. Negative is outside."""
        values, bounds = self.removed(x, p), np.array([v.range for v, _ in self.model._derived]).reshape(-1, 2)
        return np.minimum(values - bounds[:, 0], bounds[:, 1] - values) + SLACK * self.typical.max()

    def alive(self, there: Array, x: Array, p: Array) -> tuple[str, ...]:
        """The names of the variables that are `there`, with any removed one that is not zero in the state x."""
        names = {name for name, present in zip(self.model.variable_names, there) if present}
        values = zip(self.model._derived, np.abs(self.removed(x, p)) > _REMOVED * self.typical.max())
        names |= {variable.name for (variable, _), present in values if present}
        return tuple(variable.name for variable in self.model._reported if variable.name in names)

    def linearise(self, x: Array, p: Array, among: Array, solved: bool = True) -> tuple[Linearisation, Array]:
        """About an equilibrium, for the variables with indices `among`; and the rates of all variables.

        The row of an absent population holds only its invasion rate, so leaving it out loses no other eigenvalue.
        When x is `solved`, the rates of the others are taken as exactly zero.
        """
        if self.sparse:
            return self._linearise_sparse(x, p, among, solved)
        full = self._rates.linearise(self.arguments(x, p))
        matrices, finite = _restrict(full, x, among, self.equations.factored, self._layout[2], solved)
        if not finite:
            raise FloatingPointError("the equations have no derivative here")
        return Linearisation(matrices, self.lags(p)[:, 0], self.scale(x)[among]), full[:, 0]

    def _linearise_sparse(self, x: Array, p: Array, among: Array, solved: bool) -> tuple[Linearisation, Array]:
        (rates, matrix), factored = self._rates.matrix(self.arguments(x, p)), self.equations.factored
        matrix = scaled(selected(matrix, among, among), np.where(factored, x, 1.0)[among], np.ones(len(among)))
        matrix = shifted(matrix, np.where(factored & ((x == 0) | (not solved)), rates, 0.0)[among])
        if not np.isfinite(matrix.data).all():
            raise FloatingPointError("the equations have no derivative here")
        return SparseLinearisation.of(matrix, self.scale(x)[among]), rates


def dilution(n: int) -> float:
    """The weight of each of n variables in a sparse model, so that a step does not shrink as cells are added."""
    return min(1.0, _COUNTED / max(n, 1))


@kernel
def _restrict(full: Array, x: Array, among: Array, factored: Array, copies: int, solved: bool) -> tuple[Array, bool]:
    """From [rates | their Jacobian] to the Jacobians of the right-hand sides, one for each delay."""
    matrices, finite = np.zeros((copies, len(among), len(among))), True
    for row, i in enumerate(among):
        for k in range(copies):
            for column, j in enumerate(among):
                matrices[k, row, column] = full[i, 1 + k * len(x) + j] * (x[i] if factored[i] else 1.0)
                finite = finite and abs(matrices[k, row, column]) < np.inf
        if factored[i] and (x[i] == 0 or not solved):
            matrices[0, row, row] += full[i, 0]
    return matrices, finite


D = TypeVar("D", bound=Diagnostics, covariant=True)


class Sampled(NamedTuple):
    """Solutions as arrays, with a row for each."""

    #: The least and the greatest value of each variable, and the logarithm of the period, which is 0 at rest.
    low: Array
    high: Array
    log_period: Array
    #: Whether every perturbation decays, and whether the solution reaches into the variables' ranges.
    decays: Array
    inside: Array


class FaceProblem(Problem[D]):
    """A problem on one face of a system."""

    system: System
    face: Face
    #: On a curve of invasions, the species that invades.
    invader: int | None = None
    #: Whether its solutions are equilibria.
    at_rest = False
    #: With forcing, how many of its periods a cycle takes.
    periods = 0

    @abstractmethod
    def sampled(self, solutions: Sequence[Solution[Self]]) -> Sampled:
        """For the solutions of a branch, each of which has a problem of its own."""

    def approximation(self, u: Array) -> str | None:
        """In words, if these solutions only stand in for those of their kind."""
        return None


OnFace = FaceProblem[Diagnostics]
