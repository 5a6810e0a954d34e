"""Collocation of ordinary equations with kinks or jumps in the state, at the order of smooth ones. See crossings.py."""

from typing import NamedTuple, cast

import numpy as np
import symengine as se

from ..model.expressions.compiled import Derivatives, Function, differentiate
from ..model.expressions.equations import Equations
from ..support.arrays import Array
from ..system.kinks import Flags
from . import basis, condensation, crossings, floquet
from .mesh import DAMPING, measure_defects
from .scheme import Collocation, Trial

# A scaled saltation matrix that is this near the identity belongs to a kink, and not to a jump.
_CONTINUOUS = 1e-6


class _Pieces(NamedTuple):
    """What `crossings.cut` returns, with the orbit on the mesh of the pieces as a trial."""

    counts: Array
    trial: Trial
    measures: Array
    saltations: Array

    @property
    def are_cut(self) -> Array:
        """For each interval of that mesh."""
        return np.repeat(self.counts > 0, np.maximum(self.counts, 1))


class PiecewiseCollocation(Collocation):
    def __init__(self, field: Derivatives) -> None:
        super().__init__(field)
        flags = Flags(lambda k: se.Symbol(f"flag{k}"), set(field.arguments[: field.shape[0]]))
        rates = [flags.freeze(rate) for rate in field.expressions]
        self.switches = len(flags.switches)
        if self.switches:
            arguments = [*field.arguments[:-2], *map(flags.symbol, range(self.switches)), *field.arguments[-2:]]
            slopes = [differentiate(h, z) for h in flags.switches for z in (*field.unknowns, arguments[-1])]
            self.frozen = Derivatives(rates, arguments, field.unknowns)
            self.switching, self.gradients = Function(arguments, flags.switches), Function(arguments, slopes)
        self._steps = any(rate.atoms(se.floor) for rate in rates)

    def _cut(self, trial: Trial, maps: Array | None = None) -> _Pieces:
        n, count = trial.values.shape[1], len(trial.mesh) - 1
        if not self.switches:
            return _Pieces(np.zeros(count, dtype=int), trial, np.zeros((count, 2, n)), np.zeros((count, n, n)))
        function, slots = self.frozen.sparse
        arguments = np.concatenate(
            [trial.values[0], trial.constants[:-2], np.ones(self.switches), trial.constants[-2:]]
        )
        counts, mesh, values, measures, saltations = crossings.cut(
            (function.address, function.data), slots, (self.switching.address, self.switching.data),
            (self.gradients.address, self.gradients.data), self.switches, arguments, trial.mesh, trial.values,
            trial.boundary_sign, trial.scale, basis.VALUES,
            np.empty((count, basis.DEGREE * n, len(trial.scale) + 1)) if maps is None else maps,
        )  # fmt: skip
        return _Pieces(
            counts, trial._replace(mesh=mesh, values=values) if counts.any() else trial, measures, saltations
        )

    def resolved(self, trial: Trial) -> Trial:
        return self._cut(trial).trial

    def resolves_kinks(self, trial: Trial) -> bool:
        return not (self._steps or trial.forcing_periods or (self._cut(trial).counts < 0).any())

    def crosses(self, trial: Trial) -> bool:
        return bool(self._cut(trial).counts.any())

    def jumps(self, trial: Trial) -> bool:
        pieces = self._cut(trial)
        return bool((np.abs(pieces.saltations[pieces.are_cut] - np.eye(trial.values.shape[1])) > _CONTINUOUS).any())

    def maps(self, trial: Trial, field: Array) -> Array:
        self._cut(trial, maps := super().maps(trial, field))
        return maps

    def defects(self, trial: Trial, work: object) -> tuple[Array, object]:
        pieces = self._cut(trial)
        fine, cut = pieces.trial, pieces.are_cut
        field = self.linearise(fine)
        defects, flow, stiffness = measure_defects(*self._start(fine), fine.boundary_sign, field)
        defects[cut] = pieces.measures[cut, 0] / (1 + stiffness[cut, None] / DAMPING)
        flow[cut] = pieces.measures[cut, 1]
        sizes = np.maximum(pieces.counts, 1)
        return np.maximum.reduceat(defects, sizes.cumsum() - sizes), (pieces, field, flow, stiffness)

    def exponents(self, trial: Trial, work: object) -> tuple[Array, float]:
        pieces, field, flow, stiffness = cast(tuple[_Pieces, Array, Array, Array], work)
        fine, cut = pieces.trial, pieces.are_cut
        maps, flow = condensation.condensed(field, fine.mesh), flow / fine.scale[: flow.shape[1]]
        steps, velocity, starts = floquet.transition_maps(*self._start(fine), fine.scale, maps, flow, stiffness)
        first = np.flatnonzero(starts)[cut]
        steps[first] = steps[first] @ pieces.saltations[cut]
        return floquet.of_steps(steps, velocity, starts, forced=bool(trial.forcing_periods))


def collocation_of(field: Derivatives, equations: Equations) -> Collocation:
    """For a field that is made from these ordinary equations."""
    if equations.kinked:
        return equations.cached(("scheme", field), lambda: PiecewiseCollocation(field))
    return Collocation(field)
