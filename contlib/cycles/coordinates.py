"""The equations on one face, in the coordinates of cycles: u = log |x| for what can vanish, and time in periods.

    u' = T g(x)    for a population,        u' = T f(x)/x    in a block,        u' = T f(x)    otherwise.

A share that swings close to its top is held as a logit (system/levels.py), and an angle that goes round as a point on a
circle (system/angles.py). Which of them are is the `Form` of a cycle.

So a population may fall to 1e-300 and keep its digits. An absent population invades at the mean of T g over the cycle,
and an absent block at the leading Floquet exponent of its part of the linearisation.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import symengine as se

from ..collocation import basis
from ..collocation.scheme import BlockMatrix, Scheme, Trial
from ..continuation.system import StepFailed
from ..model.expressions.compiled import Derivatives, Expr, Function, differentiate
from ..model.expressions.equations import TIME
from ..model.expressions.forms import substituted
from ..support.arrays import Array
from ..system.angles import sine_symbols
from ..system.blocks import per_capita
from ..system.invasion import Invasion
from ..system.levels import ZERO, from_logit, logit_rate
from ..system.roots import rooted_sets
from ..system.system import TOUCHING, TRACE, Face, System
from .orbit import Orbit, from_logits, to_states
from .seasons import PERIODS, PHASE, seasons_of

LOG_PERIOD = se.Symbol("log_period")
# What stands for an absent population whose rate has no constant term, so that the first term decides.
_FIRST_TERM = 1e-20


# The pull on the radius of an angle's circle, in periods. The exponent that it adds is known to this accuracy.
_PULL, _RADIAL = 3.7, 0.05
# A share becomes a logit when its least distance from its top is below the first share of its greatest, and stays one
# up to the second. A greatest distance below the third share of the top may be rounding, on a cycle that lies there.
_SWINGS, _STEADY, _ON_TOP = 1e-2, 1e-1, 1e-4
# What stands for a distance from the top that has been rounded away.
_NEAREST = 1e-16
# Stands for the logarithm of a multiplier of 0.
_ABRUPT = -700.0


class Form(NamedTuple):
    #: The shares that are logits, and the indices of the system's angles that go round.
    logits: tuple[int, ...] = ()
    rotating: tuple[int, ...] = ()


PLAIN = Form()


def swinging(system: System, low: Array, high: Array, logits: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The shares that should be logits on a cycle with these extremes, where `logits` are so now."""
    gaps = {i: (1 - high[i] / top.value, 1 - low[i] / top.value) for i, top in system.shares.items() if high[i] > 0}
    return tuple(
        i
        for i, (near, far) in gaps.items()
        if (far <= _ON_TOP or near < _STEADY * far if i in logits else far > _ON_TOP and near < _SWINGS * far)
    )


def form_of(system: System, orbit: Orbit) -> Form:
    present, angles = np.flatnonzero(~np.isnan(orbit._signs)), system.angles
    logits = () if orbit._tops is None else present[np.flatnonzero(orbit._tops)].tolist()
    rotating = () if orbit._turns is None else np.flatnonzero(orbit._turns[angles.among(present).leads]).tolist()
    return Form(tuple(logits), tuple(rotating))


class _Compiled(NamedTuple):
    field: Derivatives
    #: Of every variable.
    rates: list[Expr]
    #: Of the absent populations, and for each absent block the entries of its matrices.
    invasion: Function | None
    blocks: dict[int, BlockMatrix]


class FaceCoordinates:
    """Compiled functions take the coordinates, their lagged values, log T, all parameters, PERIODS and PHASE."""

    def __init__(self, system: System, face: Face, form: Form = PLAIN) -> None:
        self.system, self.face, self.seasons = system, face, seasons_of(system)
        self.present, self.absent = np.flatnonzero(face), np.flatnonzero(np.array(face) == 0)
        #: The absent populations, and the first member of each absent block. A part cannot come without its total.
        self._absent_sets, lost = system.absent_sets(face), system.lost_with_totals(face)
        leaders = {members[0] for members in self._absent_sets if not lost.issuperset(members)}
        self.invaders = np.array(sorted(leaders), dtype=np.int64)
        self._rooted = any(not face[members[0]] for members in rooted_sets(system.equations))
        #: With forcing, extinction is a response too. It has one idle coordinate, which rests at 0.
        self.idle = not len(self.present)
        self.form = form = form._replace(logits=tuple(i for i in form.logits if face[i]))
        self.angles = system.angles.only(form.rotating).among(self.present)
        #: As in Orbit.
        self.tops = np.array([system.shares[i].value if i in form.logits else 0.0 for i in self.present.tolist()])
        extra = self.idle + len(self.angles)
        self.n = len(self.present) + extra
        self.logged = np.append(system.vanishing[self.present], [False] * extra).astype(bool)
        #: As in Orbit.
        self.signs = np.where(np.array(face) == 0, np.nan, system.vanishing * np.array(face, dtype=float))
        key = (
            "cycles",
            face,
            form,
            self.angles.key,
            self.tops.tobytes(),
            system.free,
            tuple(system.blocks),
            self.seasons and tuple(self.seasons.phases),
        )
        self.field, self.rates, self._invasion, self.blocks = system.equations.cached(key, self._compile)
        widths = system.bounds[:, 1] - system.bounds[:, 0]
        sizes = [[*v[self.present].tolist(), *[1.0] * extra] for v in (system.typical, widths)]
        for k in (*self.angles.leads.tolist(), *np.flatnonzero(self.tops).tolist()):
            sizes[0][k] = sizes[1][k] = 1.0
        #: The column of each share, with the logarithm of its top.
        self.shares = [
            (k, np.log(system.shares[i].value)) for k, i in enumerate(self.present.tolist()) if i in system.shares
        ]
        #: For each coordinate: whether it is a logarithm, and its variable's typical size and width of range.
        self.traits = list(zip(self.logged.tolist(), *sizes))

    def within(self, system: System) -> "FaceCoordinates":
        """The same with other free parameters."""
        if not set(self.form.logits) <= system.shares.keys() or (
            self.angles and system.angles.key != self.system.angles.key
        ):
            raise StepFailed("a parameter moves the top of a share or the turn of an angle")
        return FaceCoordinates(system, self.face, self.form)

    def _compile(self) -> _Compiled:
        system = self.system
        equations, n = system.equations, system.n
        symbols = [*equations.states, *equations.lagged]
        angles, sines = system.angles.only(self.form.rotating), sine_symbols(len(self.angles), len(equations.delays))
        change = {s: self.face[k % n] * se.exp(s) for k, s in enumerate(symbols) if system.vanishing[k % n]}
        change |= {
            s: from_logit(s, ZERO, system.shares[k % n]) for k, s in enumerate(symbols) if k % n in self.form.logits
        }
        coordinates = []
        for first, added in zip(range(0, len(symbols), n), sines):
            coordinates += [symbols[first + i] for i in self.present.tolist() or [0]] + added
            change |= angles.substitution(symbols[first : first + n], added)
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
            if i in self.form.logits:
                rate = logit_rate(equations, i, ZERO, system.shares[i])
            elif self.face[i] and system.vanishing[i] and not equations.factored[i]:
                rate = per_capita(rate, x, together[system.leaders[i]])
            if (on_face := substituted(rate, change)) == 0 and not self.face[i]:
                on_face = substituted(rate.xreplace({x: se.Float(_FIRST_TERM)}), change) / _FIRST_TERM
            rates.append(speed * on_face)
        arguments = [*coordinates, LOG_PERIOD, *equations.parameters, PERIODS, PHASE]
        unknowns = [*coordinates, LOG_PERIOD, *(equations.parameters[j] for j in system.free)]
        populations = [rates[i] for i in self.invaders if equations.factored[i]]
        blocks, change = {}, change | rare
        for block in (s for s in self._absent_sets if s[0] in self.invaders and not equations.factored[list(s)].all()):
            size, local = len(block), {j: k for k, j in enumerate(block)}
            entries = {
                (lag * size + local[i]) * size + local[j]: speed
                * substituted(differentiate(equations.regular_rhs[i], symbols[lag * n + j]), change)
                for lag in range(len(symbols) // n)
                for i in block
                for j in {i, *equations.inputs[i]}
                if j in local
            }
            listed, shape = list(entries.values()), (len(symbols) // n, size, size)
            blocks[block[0]] = BlockMatrix(Function(arguments, listed), listed, np.array(list(entries)), shape)
        moving = self.angles.rates([rates[i] for i in self.present], coordinates, sines[0], _PULL)
        field = Derivatives(moving or [-coordinates[0]], arguments, unknowns)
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
        if self._rooted:
            # One that can reach 0 in finite time from beside a point of the cycle stays there.
            system, x = self.system, self.states(trial.values[0, : self.n])
            p = trial.constants[-2 - len(system.model._values) :][list(system.free)]
            across = system.cached(("invasion", self.face), lambda: Invasion(system, self.face))
            exponents[np.isin(self.invaders, across.arriving(x, p, dict(zip(self.invaders, exponents))))] = _ABRUPT
        return exponents  # type: ignore[no-any-return]

    def from_states(self, x: Array) -> Array:
        """Of whole states (last axis)."""
        if self.idle:
            return np.zeros((*x.shape[:-1], 1))
        values = x[..., self.present].astype(float)
        values[..., self.logged] = np.log(np.abs(values[..., self.logged]))
        return values

    def states(self, values: Array) -> Array:
        values = self.angles.off_circles(values) if self.angles else values[..., : len(self.present)]
        return to_states(from_logits(values, self.tops if self.form.logits else None), self.signs)

    def extremes(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Of the variables (last axis), from those of the coordinates. An angle that goes round spans one turn."""
        ends = (to_states(from_logits(end, self.tops), self.signs) for end in self.angles.extremes(low, high))
        low, high = ends
        return np.minimum(low, high), np.maximum(low, high)

    def mean_state(self, summary: Array) -> Array:
        """That of the coordinates' means. An angle that goes round has none, and is at the middle of its turn."""
        return np.asarray(np.mean(self.extremes(summary[2], summary[2]), axis=0))

    def phase_lags(self, values: Array, quadrature: Array) -> Array:
        """The means of exp(i (a - b)) for each two angles that go round, as real numbers. Locked rotations may differ
        in nothing else."""
        first = len(self.present)
        points = values[:, self.angles.leads] + 1j * values[:, first : first + len(self.angles)]
        return np.asarray(((points.T * quadrature) @ points.conj())[np.triu_indices(len(self.angles), 1)].view(float))

    def velocity(self, values: Array, slopes: Array) -> Array:
        """Of the variables that are present, from the slopes of the coordinates."""
        x, count = self.states(values)[:, self.present], len(self.present)
        room = 1 - x / np.where(self.tops > 0, self.tops, np.inf)
        velocity, leads = slopes[:, :count] * np.where(self.logged[:count], x * room, 1.0), self.angles.leads
        sines = slice(count, count + len(leads))
        spins = values[:, leads] * slopes[:, sines] - values[:, sines] * slopes[:, leads]
        velocity[:, leads] = 0.0
        return np.asarray(velocity + spins @ self.angles.turns / (2 * np.pi))

    def from_logarithms(self, values: Array) -> Array:
        """From rows that hold the logarithm of what can vanish, and each other variable that is present."""
        values, columns = values.copy(), np.flatnonzero(self.tops)
        logs = np.minimum(
            values[:, columns] - np.log(self.tops[columns]), np.where(self.tops[columns] == 1, -TRACE, -_NEAREST)
        )
        values[:, columns] = logs - np.log(-np.expm1(logs))
        return self.angles.onto_circles(values)

    def orbit(self, period: float, mesh: Array, values: Array) -> Orbit:
        turns = None
        if self.angles:
            closed = self.angles.unwound(self.angles.off_circles(np.vstack([values, values[:1]])))
            turns = np.round((closed[-1] - closed[0])[self.angles.leads] / self.angles.lengths) @ self.angles.turns
            values = closed[:-1] - np.outer(basis.times(mesh), turns)
        values, tops = np.ascontiguousarray(values[:, : len(self.present)]), self.tops if self.form.logits else None
        return Orbit(period, self.system.model.variable_names, mesh, values, self.signs, None, tops, turns)

    def of_orbit(self, orbit: Orbit, phases: Array) -> Array:
        """At these phases of an orbit of the same form, on this face or a larger one."""
        return self.angles.onto_circles(orbit._stored(phases)[:, np.array(self.face)[~np.isnan(orbit._signs)] != 0])

    def own_exponents(self, exponents: Array) -> Array:
        """Without those that only the coordinates add."""
        gaps = np.abs(exponents + 2 * _PULL)
        radial = [k for k in np.argsort(gaps)[: len(self.angles)] if gaps[k] < _RADIAL]
        return np.delete(exponents, radial) if radial else exponents[self.idle :]

    def comparable(self, summary: Array, scale: Array) -> Array:
        """A summary in units of a large change, whether its shares are logits or not."""
        found = summary / scale
        for k, top in self.shares:
            found[:, k] = np.arcsinh(from_logits(summary, self.tops)[:, k] - top) * (1, 1, 0)
        return found

    def scales(self, summary: Array) -> tuple[list[float], list[float]]:
        """For an orbit with these minima, maxima and means: a large change of each coordinate, and the unit of its
        error. An error in a logarithm is relative already, and matters even when the logarithm ranges widely."""
        sizes, units = [], []
        for (logged, typical, width), low, high, mean in zip(self.traits, *summary.tolist()):
            plain = max(high - low, 0.3 * min(max(abs(mean), 0.3 * typical), width))
            sizes.append(max((high - low) / 2, 1.0) if logged else plain)
            units.append(max((high - low) / 20, 1.0) if logged else plain / 2)
        for k, top in (share for share in self.shares if not self.tops[share[0]]):
            # Beside the top of its range, a share is known by its distance from that.
            units[k] *= min(max(top - summary[1, k], TOUCHING), 1.0) ** 0.5
        return sizes, units
