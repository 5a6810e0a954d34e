"""The equations on one face, in the coordinates of cycles: u = log |x| for what can vanish, and time in periods.

    u' = T g(x)    for a population,        u' = T f(x)/x    in a block,        u' = T f(x)    otherwise.

So a population may fall to 1e-300 and keep its digits. An absent population invades at the mean of T g over the cycle,
and an absent block at the leading Floquet exponent of its part of the linearisation.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import symengine as se

from ..collocation import basis
from ..collocation.scheme import BlockMatrix, Scheme, Trial
from ..model.expressions.compiled import Derivatives, Expr, Function, differentiate
from ..model.expressions.equations import TIME
from ..model.expressions.forms import substituted
from ..support.arrays import Array
from ..system.blocks import per_capita
from ..system.system import TOUCHING, TRACE, Face, System
from .orbit import to_states
from .seasons import PERIODS, PHASE, seasons_of

LOG_PERIOD = se.Symbol("log_period")
# What stands for an absent population whose rate has no constant term, so that the first term decides.
_FIRST_TERM = 1e-20


class _Compiled(NamedTuple):
    field: Derivatives
    #: Of every variable.
    rates: list[Expr]
    #: Of the absent populations, and for each absent block the entries of its matrices.
    invasion: Function | None
    blocks: dict[int, BlockMatrix]


class FaceCoordinates:
    """Compiled functions take the coordinates, their lagged values, log T, all parameters, PERIODS and PHASE."""

    def __init__(self, system: System, face: Face) -> None:
        self.system, self.face, self.seasons = system, face, seasons_of(system)
        self.present, self.absent = np.flatnonzero(face), np.flatnonzero(np.array(face) == 0)
        #: The absent populations, and the first member of each absent block. A part cannot come without its total.
        leaders = set(system.leaders[self.absent].tolist()) - system.lost_with_totals(face)
        self.invaders = np.array(sorted(leaders), dtype=np.int64)
        #: With forcing, extinction is a response too. It has one idle coordinate, which rests at 0.
        self.idle = not len(self.present)
        self.n = len(self.present) + self.idle
        self.logged = np.append(system.vanishing[self.present], [False] * self.idle).astype(bool)
        #: As in Orbit.
        self.signs = np.where(np.array(face) == 0, np.nan, system.vanishing * np.array(face, dtype=float))
        key = "cycles", face, system.free, tuple(system.blocks), self.seasons and tuple(self.seasons.phases)
        self.field, self.rates, self._invasion, self.blocks = system.equations.cached(key, self._compile)
        widths = system.bounds[:, 1] - system.bounds[:, 0]
        sizes = (v[self.present].tolist() or [1.0] for v in (system.typical, widths))
        self._tops = [(k, np.log(system.shares[i].value)) for k, i in enumerate(self.present) if i in system.shares]
        #: For each coordinate: whether it is a logarithm, and its variable's typical size and width of range.
        self.traits = list(zip(self.logged.tolist(), *sizes))

    def _compile(self) -> _Compiled:
        system = self.system
        equations, n = system.equations, system.n
        symbols = [*equations.states, *equations.lagged]
        coordinates = [symbol for k, symbol in enumerate(symbols) if self.face[k % n] or (self.idle and k % n == 0)]
        change = {s: self.face[k % n] * se.exp(s) for k, s in enumerate(symbols) if system.vanishing[k % n]}
        rare = {s: se.Float(TRACE) for k, s in enumerate(symbols) if not self.face[k % n]}
        change |= rare if system.singular else {}
        speed = se.exp(LOG_PERIOD)
        if self.seasons:
            change[TIME], slope = self.seasons.time()
            speed *= slope
        rates = []
        together = defaultdict(set)
        for k, symbol in enumerate(symbols):
            together[system.leaders[k % n]].add(symbol)
        for i, (x, rate) in enumerate(zip(equations.states, equations.rates)):
            if self.face[i] and system.vanishing[i] and not equations.factored[i]:
                rate = per_capita(rate, x, together[system.leaders[i]])
            if (on_face := substituted(rate, change)) == 0 and not self.face[i]:
                on_face = substituted(rate.xreplace({x: se.Float(_FIRST_TERM)}), change) / _FIRST_TERM
            rates.append(speed * on_face)
        arguments = [*coordinates, LOG_PERIOD, *equations.parameters, PERIODS, PHASE]
        unknowns = [*coordinates, LOG_PERIOD, *(equations.parameters[j] for j in system.free)]
        populations = [rates[i] for i in self.invaders if equations.factored[i]]
        blocks, change = {}, change | rare
        for block in (block for block in system.blocks if block[0] in self.invaders):
            size, local = len(block), {j: k for k, j in enumerate(block)}
            entries = {
                (lag * size + local[i]) * size + local[j]: speed
                * substituted(differentiate(equations.rates[i], symbols[lag * n + j]), change)
                for lag in range(len(symbols) // n)
                for i in block
                for j in {i, *equations.inputs[i]}
                if j in local
            }
            listed, shape = list(entries.values()), (len(symbols) // n, size, size)
            blocks[block[0]] = BlockMatrix(Function(arguments, listed), listed, np.array(list(entries)), shape)
        field = Derivatives([rates[i] for i in self.present] or [-coordinates[0]], arguments, unknowns)
        return _Compiled(field, rates, Function(arguments, populations) if populations else None, blocks)

    def growth(self, scheme: Scheme, trial: Trial) -> Array:
        """The rate of each invader at each Gauss point, as rows. A block has no such thing, and gets 0."""
        rates = np.zeros((len(trial.values), len(self.invaders)))
        if self._invasion:
            rates[:, self.system.equations.factored[self.invaders]] = self._invasion.rows(scheme.arguments(trial))
        return rates

    def invasion(self, scheme: Scheme, trial: Trial) -> Array:
        """The logarithm of the multiplier of each invader."""
        if not len(self.invaders):
            return np.zeros(0)
        exponents = basis.gauss_weights(trial.mesh) @ self.growth(scheme, trial)
        for first, matrix in self.blocks.items():
            exponents[self.invaders == first] = scheme.leading_exponent(trial, matrix)
        return exponents  # type: ignore[no-any-return]

    def from_states(self, x: Array) -> Array:
        """Of whole states (last axis)."""
        if self.idle:
            return np.zeros((*x.shape[:-1], 1))
        values = x[..., self.present].astype(float)
        values[..., self.logged] = np.log(np.abs(values[..., self.logged]))
        return values

    def states(self, values: Array) -> Array:
        return to_states(values[..., : len(self.present)], self.signs)

    def scales(self, summary: Array) -> tuple[list[float], list[float]]:
        """For an orbit with these minima, maxima and means: a large change of each coordinate, and the unit of its
        error. An error in a logarithm is relative already, and matters even when the logarithm ranges widely."""
        sizes, units = [], []
        for (logged, typical, width), low, high, mean in zip(self.traits, *summary.tolist()):
            plain = max(high - low, 0.3 * min(max(abs(mean), 0.3 * typical), width))
            sizes.append(max((high - low) / 2, 1.0) if logged else plain)
            units.append(max((high - low) / 20, 1.0) if logged else plain / 2)
        for k, top in self._tops:
            # Beside the top of its range, a share is known by its distance from that.
            units[k] *= min(max(top - summary[1, k], TOUCHING), 1.0) ** 0.5
        return sizes, units
