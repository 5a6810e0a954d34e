"""Finding equilibria from nothing: Newton's method with deflation, from seeded starts on every face."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..support.arrays import Array
from ..system.roots import rooted_sets
from ..system.system import RAREST, REACH, System
from .deflation import find_roots
from .sparse_search import sparse_roots

# With more populations than this their faces are not listed, but reached by invasion and extinction.
LISTED_POPULATIONS = 8

# Shares of a variable's typical size. Below the first, a population has not been told from an absent one; below the
# second, any variable is rounding error.
ABSENT, _ZERO = 1e-10, 1e-14
# A start with the parameter free that ends this near an end of the range has been drawn to a degenerate model there.
_INSIDE = 1e-5


class Search:
    """Deterministic: the same system always gives the same equilibria in the same order."""

    def __init__(self, system: System, reach: float = REACH) -> None:
        """Equilibria count up to `reach` times the typical sizes."""
        self.reach = reach
        self.system, self.random = system, np.random.default_rng(0)
        self.optional = system.vanishing & (system.bounds[:, 0] <= 0) & (system.bounds[:, 1] >= 0)
        #: Each variable is present or absent with this one, the first of its block.
        self.leader = system.leaders
        self.choices = self.optional & (self.leader == np.arange(system.n))
        self.exhaustive = int(self.choices.sum()) <= LISTED_POPULATIONS
        #: Whether a solution with a singular Jacobian turned up, as on a line of equilibria.
        self.degenerate = False
        self._known: dict[bytes, list[Array]] = {}

    def faces(self) -> Iterator[Array]:
        """Which variables are present, the fullest faces first."""
        masks = product(*[(True, False) if optional else (True,) for optional in self.choices])
        closed = (self.system.closed(np.array(mask)[self.leader]) for mask in sorted(masks, key=sum, reverse=True))
        faces = {face.tobytes(): face for face in closed}.values()
        return (face for face in faces if not any(face[i] for i in self.system.lost_with_totals(tuple(face))))

    def at(self, p: Array, effort: int = 24) -> list[Array]:
        """The equilibria in range at these values of the free parameters."""
        if not self.exhaustive:
            return self._assemble(p)
        count = effort // 8 if self.system.sparse else effort if self.choices.sum() <= 4 else effort // 3
        return [
            x for mask in self.faces() for x in self.on_face(mask, p, count) if self.system.in_range(x, p, self.reach)
        ]

    def on_face(self, mask: Array, p: Array, count: int, near: Array | None = None) -> list[Array]:
        """Solutions on one face, in range or not. Those found before, at other parameters, serve as starts too."""
        known = self._known.setdefault(mask.tobytes(), [])
        starts = [self.system.model._initial[None], *known[-2:], self._starts(count) if near is None else near]
        if len(known) > 1 and 0 < len(known[-1]) * len(known[-2]) < 10:
            # One that goes as a power of the parameter, and was met at the last two values, lies about here.
            ratios = np.divide(
                known[-1][:, None], known[-2], where=known[-2] != 0, out=np.ones((len(known[-1]), *known[-2].shape))
            )
            starts.append((known[-1][:, None] * ratios).reshape(-1, self.system.n))
        states = self._solve(mask, np.concatenate(starts)[:, mask], p)
        known.append(states)
        return [x for x in states if self._fills(mask, x)]

    def _fills(self, mask: Array, x: Array) -> bool:
        """Whether every population of the face is there. Newton's method stops just short of a multiple root at 0."""
        system, totals = self.system, [i for i in self.system.nesting.totals if mask[i]]
        # It closes in on a singular origin more slowly still.
        if system.singular and (np.abs(x) < 10 * RAREST * system.typical)[totals].any():
            return False
        return bool((np.abs(x) > ABSENT * system.typical)[mask & system.vanishing].all())

    def everything(self) -> Array:
        """Every solution met on a face so far, in range or not, as rows."""
        states = np.vstack([np.zeros((0, self.system.n)), *(rows for known in self._known.values() for rows in known)])
        return states[(np.abs(states) < self.reach * self.system.typical).all(axis=1)]

    def across(self, count: int = 40) -> list[tuple[Array, Array]]:
        """Equilibria with the parameter free too. This finds isolas that lie between the sampled values."""
        found: list[tuple[Array, Array]] = []
        low, high = self.system.ranges[0]
        if self.system.sparse:
            return []
        for mask in self.faces() if self.exhaustive and self.choices.sum() <= 4 else [np.ones(self.system.n, bool)]:
            values = self.system.axes[0].at(self.random.uniform(0, 1, (count, 1)))
            for row in self._solve(mask, np.hstack([self._starts(count)[:, mask], values]), values[0]):
                x, p = np.split(row, [self.system.n])
                inside = min(p[0] - low, high - p[0]) > _INSIDE * self.system.parameter_scale(p)[0]
                if inside and self._fills(mask, x) and self.system.in_range(x, p):
                    found.append((x, p))
        return found

    def _starts(self, count: int) -> Array:
        """A third are uniform in the ranges; the others spread over decades, some over very many."""
        system, shape = self.system, (count, self.system.n)
        low, high = system.bounds.T
        decades = np.where(np.arange(count) % 6 == 5, 8.0, np.where(np.arange(count) % 3 == 1, 1.0, 3.0))[:, None]
        common, own = self.random.uniform(-1, 1, (count, 1)), self.random.uniform(-1, 1, shape)[:, system.alike]
        exponents = (decades if not system.sparse else 1.0) * (0.6 * common + 0.5 * own)
        signs = np.where(low >= 0, 1, np.where(high <= 0, -1, self.random.choice([-1, 1, 1], shape)[:, system.alike]))
        spread = signs * system.typical * 10.0**exponents
        left, right = np.where(np.isfinite(low), low, np.minimum(high, 0) - 10 * system.typical), high
        right = np.where(np.isfinite(right), right, np.maximum(low, 0) + 10 * system.typical)
        uniform = left + (right - left) * self.random.uniform(0, 1, shape)[:, system.alike]
        return np.where((np.arange(count) % 3 == 0)[:, None] | (spread < low) | (spread > high), uniform, spread)

    def _solve(self, mask: Array, starts: Array, p: Array) -> Array:
        """Whole states, as rows. If the starts have a column for the parameter, so do they."""
        system, present = self.system, np.flatnonzero(mask)
        extra = starts.shape[1] - len(present)
        if not len(present):
            return np.zeros((0 if extra else 1, system.n + extra))
        roots = sparse_roots(system, present, starts, p) if system.sparse else self._dense_roots(present, starts, p)
        states = np.zeros((len(roots), system.n + extra))
        states[:, np.append(mask, [True] * extra).astype(bool)] = roots
        states[:, : system.n][np.abs(states[:, : system.n]) < _ZERO * system.typical] = 0.0
        return states

    def _dense_roots(self, present: Array, starts: Array, p: Array) -> Array:
        system, extra = self.system, starts.shape[1] - len(present)
        arguments = system.arguments(np.zeros(system.n), p)
        places, floor = present, 0.1 * system.typical[present]
        if extra:
            places = np.append(present, system.n * (1 + len(system.equations.delays)) + system.free[0])
            floor = np.append(floor, system.ranges[0, 1] - system.ranges[0, 0])
        (function, slots), roots = system.steady.sparse, np.zeros((len(starts), len(places)))
        count, singular = find_roots(
            (function.address, function.data), slots, system.steady.shape[1], arguments, places, present,
            np.ascontiguousarray(starts), floor, roots,
        )  # fmt: skip
        # Under a root, starts also fall onto the face without that variable, where its slope is infinite.
        rooted = any(members[0] in present for members in rooted_sets(system.equations, system.model._values))
        self.degenerate |= singular > len(starts) / 2 and not (extra or rooted)
        return roots[:count]

    def _assemble(self, p: Array) -> list[Array]:
        """Communities that no absent species can invade, by adding invaders and removing those that die out."""
        system, found, seen = self.system, [], set()
        optional = self.optional & system.equations.factored
        for attempt in range(max(3, min(8, 300 // system.n))):
            mask = ~optional | (self.random.uniform(size=system.n) < (1.0, 0.0, 0.5)[min(attempt, 2)])
            order, x = self.random.permutation(system.n), system.typical
            for change in range(4 * system.n):
                if mask.tobytes() in seen:
                    break
                seen.add(mask.tobytes())
                warm = np.where(x > 0, x, 0.01 * system.typical)[None]
                states = list(self._solve(mask, warm[:, mask], p)) or list(
                    self._solve(mask, self._starts(2)[:, mask], p)
                )
                if not states:
                    # Some species cannot live on this face at all. One of them goes.
                    rates = system.steady.values(system.arguments(system.typical * mask, p))
                    if not (mask & optional).any():
                        break
                    mask[np.where(mask & optional, rates, np.inf).argmin()] = False
                    continue
                x = min(states, key=lambda x: int((optional & (x < 0)).sum()))
                rates = system.steady.values(system.arguments(x, p))
                wrong = optional & np.where(mask, x < 0, rates > 0)
                if not wrong.any():
                    found += [x] * system.in_range(x, p, self.reach)
                    break
                # Changing every wrong species at once is quick but can cycle. Murty's rule, the first in a fixed order,
                # is slow but does not.
                mask[wrong if change < 6 and attempt % 2 == 0 else order[wrong[order].argmax()]] ^= True
        return found
