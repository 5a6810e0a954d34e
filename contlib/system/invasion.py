"""The rate at which each absent species would grow, if it were rare, at an equilibrium on a face.

    a population, x' = x g      g at x = 0
    the same, with g = 0 there  the first term of g that does not vanish, as under quadratic mortality
    an invariant block          the leading root of its part of the linearisation
    a group whose g is 0/0      as with ratio-dependent predation, g depends on the ratios within the group. Among the
                                ratios that the group tends to, the rate is that of the one at which it declines fastest
    such a group with a block   the rate along the ray that it takes; see rays.py
    a loss as a root, -sqrt(x) y  ABRUPT if x reaches 0 in finite time from beside the state; see roots.py

So a negative rate means that the equilibrium resists invasion, or in the last case that it does from an open set of
starts, and a zero is a threshold.

References: van den Driessche and Watmough (2002); Kuang and Beretta (1998), J. Math. Biol. 36, 389-406.
"""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from ..support.arrays import Array
from .blocks import Block
from .linearisation import Linearisation
from .rays import attracting_ray
from .roots import rooted_sets
from .system import TRACE, Face, System

# Shares of its typical size at which a population's first term is read: where no later term shows, or else where a
# difference of nearly equal numbers still does.
_FIRST_TERM = (1e-20, 1e-6)
# Logarithms of the ratios that are scanned. At the ends one species no longer feels the other.
_RATIOS = np.linspace(-36.0, 36.0, 73)
# Every order of a singular group is tried, and there are too many orders of more species than this.
_LARGEST_GROUP = 4
# The change at which the ratios within a block have converged.
_SETTLED = 1e-13
# Ratios at which one member of a group is rare beside another, and at which the other does not feel it.
_RARE, _UNFELT = 1e-4, 1e-20
#: Stands for a rate of minus infinity.
ABRUPT = -1e30
# Equally many decades apart. Over these shares a rate that goes as a negative power does not level off.
_DEPTHS = np.array([1e-100, 1e-190, 1e-280])


class Invasion:
    """For one face. A block or a group goes by its first member in `invaders`."""

    def __init__(self, system: System, face: Face) -> None:
        self.system, self.face = system, face
        absent = np.flatnonzero(np.array(face) == 0)
        populations = [i for i in absent.tolist() if system.equations.factored[i]]
        random = np.random.default_rng(0)
        x = system.typical * np.array(face) * random.uniform(0.3, 0.9, system.n)
        p = system.ranges @ (0.43, 0.57)
        followers = system.nesting.followers(absent.tolist()) if system.singular else set()
        x[list(followers)] = 0.0
        rates = system.equations.rate_function(system.arguments(x, p, lifted=False))
        #: The group with its followers, unless it is one of populations alone.
        self.ray = self._ray({*absent.tolist(), *followers}, ~np.isfinite(rates))
        self.group = tuple(i for i in self.ray if i not in followers) or self._singular_group(
            populations, np.isnan(rates)
        )
        sets = system.absent_sets(face)
        self.blocks = [s for s in sets if (len(s) > 1 or s[0] not in populations) and s[0] not in self.group]
        #: For each population whose rate vanishes on the whole face: the share at which it is read, and the order.
        self.orders = {i: order for i in populations if rates[i] == 0 and (order := self._order(x, p, i))}
        firsts = {members[0] for members in sets} - set(self.group[1:]) | set(self.group[:1])
        self.invaders = np.array(sorted(firsts), dtype=np.int64)
        self.with_ratios = [block for block in self.blocks if len(block) > 1 and self._has_ratios(x, p, block)]
        self.rooted = [list(s) for s in rooted_sets(system.equations) if not any(face[i] for i in s)]
        self.plain = len(firsts) == len(absent) and not (self.blocks or self.group or self.orders or self.rooted)
        #: Whether a state on this face may attract some of the starts beside it and repel the others.
        self.singular = bool(self.group or self.rooted)

    def is_plain(self, invader: int) -> bool:
        """Whether its rate is just its g."""
        return not any(invader in special for special in (self.orders, self.group, *self.blocks, *self.rooted))

    def _singular_group(self, populations: list[int], undefined: Array) -> Block:
        equations = self.system.equations
        rates = self.system.steady.expressions
        used = set().union(*(rates[i].free_symbols for i in populations if undefined[i]))
        return tuple(i for i in populations if undefined[i] or equations.states[i] in used)

    def _ray(self, empty: set[int], undefined: Array) -> Block:
        """Totals come first."""
        system, equations = self.system, self.system.equations
        members, more = set[int](), {i for i in empty if undefined[i]}
        while more:
            members |= more
            more = {k for i in members for j in equations.inputs[i] for k in system.members(j)} & empty - members
        totals = members & system.nesting.totals.keys()
        mixed = (equations.factored & undefined)[list(members)].any() and not equations.factored[list(members)].all()
        return tuple(sorted(members, key=lambda i: (i not in totals, i))) if totals or mixed else ()

    def _at(self, x: Array, p: Array, i: int, share: float) -> float:
        x = x.copy()
        x[i] = share * self.system.typical[i]
        return float(self.system.equations.rate_function(self.system.arguments(x, p))[i])

    def _signs(self, i: int) -> list[int]:
        return [sign for sign, bound in zip((-1, 1), self.system.bounds[i]) if sign * bound > 0]

    def _order(self, x: Array, p: Array, i: int) -> tuple[float, float] | None:
        for share in _FIRST_TERM:
            near, far = (self._at(x, p, i, self._signs(i)[-1] * share * k) for k in (1, 2))
            if near * far > 0:
                return share, round(float(np.log2(far / near)), 2)
        return None

    def rates(self, x: Array, p: Array, per_capita: Array) -> tuple[Array, Array]:
        """The rate of each invader, and the eigenvalues across the face. `per_capita` is g of every variable at x."""
        if self.plain:
            return per_capita[self.invaders], per_capita[self.invaders]
        rates, spectrum = per_capita.copy(), {i: [per_capita[i]] for i in self.invaders.tolist()}
        for i, (share, order) in self.orders.items():
            rates[i] = max(self._at(x, p, i, sign * share) for sign in self._signs(i)) / share**order
        for block in self.blocks:
            spectrum[block[0]] = _block_roots(self._invading(x, p, block))
            rates[block[0]] = max(root.real for root in spectrum[block[0]])
        if self.group:
            rates[self.group[0]] = self._ray_rate(x, p) if self.ray else self._singular_rate(x, p)
            spectrum[self.group[0]] = [rates[self.group[0]]]
        for invader, rate in self._after_arrivals(x, p, rates).items():
            rates[invader], spectrum[invader] = rate, [rate]
        return rates[self.invaders], np.array([root for roots in spectrum.values() for root in roots])

    def arriving(self, x: Array, p: Array, known: Mapping[int, float]) -> list[int]:
        """The invaders whose rates are ABRUPT, where they would otherwise have the `known` ones."""
        rates = np.array([known.get(i, ABRUPT) for i in range(self.system.n)])
        return [i for i, rate in self._after_arrivals(x, p, rates).items() if rate == ABRUPT]

    def _after_arrivals(self, x: Array, p: Array, rates: Array) -> dict[int, float]:
        """The rates that change if variables under a root reach 0 while the other absent ones are merely rare.

        One arrival may spare another, as between two competitors, so each is tried as the first.
        """
        system, outcomes, roots = self.system, [], self._roots(p) if self.rooted else []
        for first in range(len(self.rooted)):
            rare, lost = np.where(system.vanishing & (x == 0), _RARE**2 * system.typical, x), list[int]()
            for members in self.rooted[first:] + self.rooted[:first]:
                if members in roots and self._arrives(rare, p, members):
                    rare[members], lost = 0.0, lost + members
            if lost:
                changed = {i: ABRUPT for i in self.invaders.tolist() if set(system.members(i, self.face)) <= set(lost)}
                if set(self.group) & set(lost):
                    rare = np.where(x == 0, TRACE * system.typical * system.vanishing, x)
                    rare[lost] = _DEPTHS[-1] * system.typical[lost]
                    left = [i for i in self.group if i not in lost]
                    changed[self.group[0]] = self._per_capita(rare, p)[left].max(initial=ABRUPT)
                outcomes.append(changed)
        return min(outcomes, key=lambda new: max(new.get(i, rates[i]) for i in self.invaders.tolist()), default={})

    def _roots(self, p: Array) -> list[list[int]]:
        values = self.system.model._values.copy()
        values[list(self.system.free)] = p
        return [list(members) for members in rooted_sets(self.system.equations, values)]

    def jumps(self, p: Array) -> bool:
        """Whether an exponent passes 1 here. Stability then changes at once, and no branch crosses."""
        step = _RARE**2 * 100 * self.system.parameter_scale(p)
        return bool(self.rooted) and self._roots(p - step) != self._roots(p + step)

    def _per_capita(self, x: Array, p: Array) -> Array:
        equations = self.system.equations
        rates = equations.rate_function(self.system.arguments(x, p, lifted=False))
        return np.asarray(rates / np.where(equations.factored | (x == 0), 1.0, x))

    def _arrives(self, x: Array, p: Array, members: list[int]) -> bool:
        rows = np.tile(x, (len(_DEPTHS), 1))
        rows[:, members] = np.outer(_DEPTHS, self.system.typical[members])
        rates = np.array([self._per_capita(row, p)[members] for row in rows])
        first, second = np.diff(rates, axis=0)
        return bool(((second < first / 2) & (second < -_SETTLED * np.abs(rates[0]))).all())

    def _rare(self, x: Array, p: Array, block: Block, shape: Array | float) -> Linearisation:
        rare = x.copy()
        rare[list(block)] = TRACE * self.system.typical[list(block)] * shape
        return self.system.linearise(rare, p, np.array(block), solved=False)[0]

    def _has_ratios(self, x: Array, p: Array, block: Block) -> bool:
        try:
            even, uneven = (self._rare(x, p, block, s).matrices for s in (1.0, 1.0 / (2 + np.arange(len(block)))))
        except FloatingPointError:
            return False
        return bool(np.abs(even - uneven).max() > _SETTLED**0.5 * np.abs(even).max())

    def _invading(self, x: Array, p: Array, block: Block) -> Linearisation:
        """A rate such as F/(H + F) makes the matrix depend on the ratios within the block, however rare it is. The
        rates are then homogeneous, f(v) = f'(v) v, so the block comes in at a v that is its own leading eigenvector."""
        linear, shape = self._rare(x, p, block, 1.0), np.ones(len(block))
        for _ in range(60 if block in self.with_ratios else 0):
            before, shape = shape, np.maximum(linear.leading_shape(), _SETTLED)
            if np.abs(shape - before).max() < _SETTLED:
                break
            linear = self._rare(x, p, block, shape)
        return linear

    def entered(self, x: Array, p: Array, invader: int, share: float) -> Array:
        """The state with an invader at this share of its size. A block comes in along its leading eigenvector."""
        system, x, members = self.system, x.copy(), self.system.members(invader, self.face)
        shape = self._invading(x, p, tuple(members)).leading_shape() if len(members) > 1 else np.ones(1)
        # The first member of the host's part of a block may be the one whose rarity ends the branch.
        least = shape[[k for k, i in enumerate(members) if not k or system.leaders[i] != system.leaders[invader]]].min()
        x[members] = share * self._signs(invader)[-1] * system.typical[members] * shape / least
        return x

    def rate(self, x: Array, p: Array, invader: int) -> float:
        per_capita = self.system.equations.rate_function(self.system.arguments(x, p))
        return float(self.rates(x, p, per_capita)[0][self.invaders.tolist().index(invader)])

    def _ray_rate(self, x: Array, p: Array) -> float:
        system, members, equations = self.system, list(self.ray), self.system.equations
        lags, arguments = np.append(0.0, system.lags(p)[:, 0]), system.arguments(x, p)
        places = system.n * np.arange(len(lags))[:, None] + members
        field, sizes = equations.derivatives(system.free, per_capita=False), system.typical[members]

        def linearise(ratios: Array, rate: float) -> Linearisation:
            arguments[places] = TRACE**0.5 * sizes * ratios * np.exp(-rate * lags)[:, None]
            return Linearisation(field.linearise(arguments)[members][:, 1 + places].swapaxes(0, 1), lags[1:], sizes)

        if np.abs((even := linearise(np.ones(len(members)), 0.0)).balanced(even.matrices)).max() > -ABRUPT:
            # Vectors that remain bite each of ever fewer hosts ever more often, so there are no rays.
            return np.nan
        totals, rates = list(system.nesting.totals.keys() & members), []
        hosts = np.isin(members, totals or np.flatnonzero(equations.factored))
        # A rare disease may lead to one ray, and a common one to another. No part is commoner than its total.
        for share in (_RARE, 0.5 / len(members) if totals else 1 / _UNFELT):
            start = np.where(hosts, 1.0, share) / sizes
            rate, leaving = attracting_ray(linearise, start / start.max(), system.spectrum)
            if leaving > 0 and totals:
                # The ratios oscillate. All declines nonetheless if the total does so without its parts too.
                alone = linearise(np.where(hosts, 1.0, _UNFELT), 0.0).matrices.sum(axis=0)[np.ix_(hosts, hosts)]
                leaving = min(leaving, np.linalg.eigvals(alone).real.max())
            rates.append(np.maximum(rate, leaving))
        return float(np.fmin(*rates))

    def _singular_rate(self, x: Array, p: Array) -> float:
        """With the group in order from commonest to rarest, the ratios tend that way if g falls along the order. Two
        neighbours may also keep a ratio, at which their g are equal."""
        if len(self.group) > _LARGEST_GROUP:
            return np.nan
        system, count, best = self.system, len(self.group), np.inf
        template = system.arguments(x, p)

        def growth(order: tuple[int, ...], gaps: Array) -> Array:
            logs = np.log(TRACE) / 2 - np.cumsum(np.pad(gaps, ((0, 0), (1, 0))), axis=1)
            arguments = np.tile(template, (len(gaps), 1))
            for copy in range(1 + len(system.equations.delays)):
                arguments[:, copy * system.n + np.array(order)] = system.typical[list(order)] * np.exp(logs)
            return system.equations.rate_function.rows(arguments)[:, order]

        for order in permutations(self.group):
            apart = np.full((1, count - 1), _RATIOS[-1])
            g = growth(order, apart)[0]
            best = min(best, np.append(g, np.diff(g)).max())
            for k in (k for k in range(count - 1) if order[k] < order[k + 1]):
                ratios, gaps = _RATIOS, np.tile(apart, (len(_RATIOS), 1))
                # Each pass narrows the bracket of a ratio that attracts, by the number of points in the scan.
                for _ in range(7):
                    gaps[:, k] = ratios
                    lead = -np.diff((rows := growth(order, gaps))[:, k : k + 2])[:, 0]
                    if not len(found := np.flatnonzero((lead[:-1] > 0) & (lead[1:] <= 0))):
                        break
                    j = found[rows[found, k].argmin()]
                    ratios, g = np.linspace(ratios[j], ratios[j + 1], len(ratios)), rows[j]
                else:
                    best = min(best, np.append(g, np.delete(np.diff(g), k)).max())
        return float(best)


def _block_roots(linear: Linearisation) -> list[complex]:
    """With delays only the leading root, which is real: no non-negative solution feels the others."""
    if not len(linear.delays):
        return linear.eigenvalues().tolist()  # type: ignore[no-any-return]
    matrices = linear.balanced(linear.matrices)
    if not matrices[1:][linear.delays > 0].any():
        return np.linalg.eigvals(matrices.sum(axis=0)).tolist()  # type: ignore[no-any-return]
    from scipy.optimize import brentq

    def excess(rate: float) -> float:
        return float(np.linalg.eigvals(np.tensordot(linear.factors(rate), matrices, 1)).real.max() - rate)

    # The excess falls at least as fast as the rate rises, which brackets its zero.
    start = excess(0.0)
    bound = max(start, -300 / linear.delays.max())
    return [brentq(excess, 0.0, bound, xtol=1e-300) if start * excess(bound) < 0 else bound]
