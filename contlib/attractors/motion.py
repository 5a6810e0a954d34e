"""The one classifier of motion: it follows a solution, within a budget, until its class is clear.

    steady           it rests at an equilibrium, with any populations that are dying out left out
    periodic         its returns to a section repeat
    chaotic          a perturbation that is carried along grows at a steady positive rate, the largest Lyapunov exponent
    quasi-periodic   it does not grow, and the returns fill a curve
    heteroclinic     populations keep coming back from ever deeper troughs
    unbounded        it blows up, or grows past any size that the model suggests

Reference: Parker and Chua, Practical Numerical Algorithms for Chaotic Systems, chapters 2 and 3.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from ..integrate.dense_output import DenseOutput, join
from ..integrate.integrator import Integrator, sizes_of
from ..integrate.stepping import DENSE, STRAIGHT
from ..integrate.stiff import switch_if_stiff
from ..integrate.tangent import Tangent, mean_rate
from ..model.model import Model
from ..support.arrays import Array
from .detector import RecurrenceDetector
from .extrapolation import extrapolate_returns
from .returns import FALL, fills_curve, find_returns, scatters

# Nearby solutions must separate by this many e-folds to be chaotic. Shear on a torus gives only log(turns).
_SEPARATION = 10.0
# A variable has escaped at this many times its first size; or at the second, if the integration has failed too.
_ESCAPED, _BLOWN_UP = 1e40, 1e5
# So many explicit steps cost less than finding out whether the equations are stiff.
_SOON_OVER = 3000
# In log |x| below its peak: where a population's trough begins, and how deep those of a heteroclinic cycle must get.
# On the way to a true cycle they may deepen ever faster for a few hundred.
_TROUGH, _DEEP = 6.0, 3000.0


@dataclass(frozen=True)
class Budget:
    #: The error of a step, and the share of its amplitude to which a cycle must repeat.
    tolerance: float
    accuracy: float
    #: The steps of the first window; and the oscillations in a window before the exponent is measured.
    first: int
    oscillations: float
    #: The steps in all, which a run that is getting somewhere may exceed a few times; and the memory of a window.
    steps: float
    megabytes: float = 64
    #: Whether the exponent is measured. If not, the run ends undecided when a window has held those oscillations.
    measures: bool = True


#: For a starting point; for a verdict; for a second opinion; and for one that has to be sure.
GLANCE = Budget(1e-8, 3e-4, 256, 12, 2**12)
PROBE = Budget(1e-7, 3e-4, 512, 24, 2**16)
CONFIRM = Budget(1e-7, 3e-4, 2048, 120, 2**16)
STUDY = Budget(1e-9, 3e-5, 4096, 400, 2**19)
#: To see whether chaos lasts.
WAIT = Budget(1e-7, 3e-4, 4096, 200, 2**16, measures=False)


class Motion:
    """`captured` may end the run early, when the last window plainly belongs to an attractor that is known.

    The variables `logits` stand for shares, whose complements have troughs too.
    """

    def __init__(
        self, model: Model, start: Array, budget: Budget, captured: Callable[["Motion"], bool] | None = None,
        history: DenseOutput | None = None, logits: Sequence[int] = (),
    ) -> None:  # fmt: skip
        self.budget, self.captured, self.logits, self.verdict = budget, captured, list(logits), ""
        self.integrator = Integrator(model, np.array(start, dtype=float), budget.tolerance, history, detail=STRAIGHT)
        self.detector = RecurrenceDetector(self.integrator, budget.accuracy, budget.first, budget.megabytes)
        #: The largest Lyapunov exponent and its standard error, if they were measured.
        self.exponent: tuple[float | None, float | None] = None, None
        self._sizes = np.maximum(sizes := sizes_of(model, np.asarray(start)), median(sizes.tolist()))
        #: For each population: the depths of its troughs so far, and the lowest point of the one that it is in.
        self._troughs: list[list[float]] = [[] for _ in start]
        self._lowest, self._leapt = np.full(len(start), np.inf), False

    @property
    def finished(self) -> bool:
        return bool(self.verdict) or self.detector.finished

    def run(self) -> str:
        """One of the classes above, or "captured", "undecided" or "failed"."""
        detector, budget = self.detector, self.budget
        while not self.finished and detector.oscillations < budget.oscillations and detector.work < budget.steps:
            self._look()
            if detector.work > 5000 and not detector.returns:
                self._hurry()
        for _ in range(4 * budget.measures):
            self._hurry()
            if self.finished or (self.exponent[0] is not None and detector.work > 2 * budget.steps):
                break
            self._measure()
        # Near a threshold the approach is slow, and only time tells.
        while budget.measures and not self.finished and detector.work + detector.steps < budget.steps:
            self._look()
            self._hurry()
        if self.integrator.failure:
            if self._leapt:
                # The leap may have overshot to where no solution goes.
                return "undecided"
            return "unbounded" if self._growth() > _BLOWN_UP else "failed"
        if detector.rest or detector.period:
            return "steady" if detector.rest else "periodic"
        return self.verdict or "undecided"

    def _growth(self) -> float:
        return float((np.abs(self.integrator.states(self.integrator.y)) / self._sizes).max())

    def _look(self) -> None:
        self.detector.look()
        self._judge()

    def _judge(self) -> None:
        integrator, window = self.integrator, self.detector.window
        if integrator.failure or self.detector.rest or self.detector.period:
            return
        if self._growth() > _ESCAPED:
            integrator.failure = f"the solution grows without bound, as it has until t = {integrator.t:.7g}"
        elif self._sinks_ever_deeper(window):
            self.verdict = "heteroclinic"
        elif self.captured and self.captured(self):
            self.verdict = "captured"
        elif self.detector.work > _SOON_OVER or integrator.model._symbolic.sparse:
            switch_if_stiff(integrator, window)

    def _sinks_ever_deeper(self, window: DenseOutput) -> bool:
        """On the way to a cycle the troughs deepen too, but by less each time."""
        for i in np.flatnonzero(self.integrator.logged).tolist() + self.logits:
            series, peak = window.starts[:, i], self.detector.peaks[i]
            series, peak = (-series, 0.0) if i in self.logits else (series, peak)
            depth = peak - series
            if not len(depth) or (depth.max() < _TROUGH and self._lowest[i] == np.inf):
                continue
            below = np.append(self._lowest[i] < np.inf, depth > _TROUGH)
            recoveries = np.flatnonzero(below[:-1] & ~below[1:])
            parts = np.minimum.reduceat(series, np.append(0, recoveries))
            parts[0] = min(parts[0], self._lowest[i])
            self._troughs[i] = [*self._troughs[i], *(peak - parts[:-1][-6:]).tolist()][-6:]
            self._lowest[i] = parts[-1] if below[-1] else np.inf
        for troughs in self._troughs:
            if len(troughs) == 6 and troughs[-1] > _DEEP and not self.detector.dying.any():
                gains = np.diff(troughs)
                if gains[0] > 0 and (gains[1:] > gains[:-1]).all() and self._others_recover(troughs):
                    return True
        return False

    def _others_recover(self, troughs: list[float]) -> bool:
        """Or only this one is left. A population that dies out in waves takes no other with it."""
        deep = [t for t in self._troughs if t is not troughs and len(t) > 3 and t[-1] > t[-2] > t[-3] > _TROUGH]
        return bool(deep) or int(self.integrator.logged.sum()) + len(self.logits) == 1

    def _hurry(self) -> None:
        """Leap and look, for as long as the motion is plainly closing in on something."""
        detector = self.detector
        while not self.finished and detector.work < 2 * self.budget.steps:
            # Beside its threshold of invasion a species drifts for a long time, and makes no returns of its own.
            returns = detector.returns or find_returns(self.integrator, detector.window, detector.peaks, drifting=True)
            if not (returns and extrapolate_returns(self.integrator, detector.window, returns)):
                return
            self._leapt = True
            self._look()

    def _measure(self) -> None:
        """Run the next window with a perturbation, in 17 batches. The first only turns it to its lasting direction."""
        detector, integrator, horizon = self.detector, self.integrator, self.detector.horizon
        tangent, parts = Tangent(integrator, without := detector.dying), []
        marks: list[tuple[float, float]] = []
        while len(marks) <= 16 and integrator.t < horizon and not integrator.failure:
            if len(marks) == 11:
                # Extrema are read from the last third, and its interpolants cost least now.
                tangent.both.detail = DENSE
            parts.append(tangent.run(detector.allowance // 17, horizon))
            marks.append((integrator.t, tangent.growth))
            if (back := without & (integrator.y > detector.peaks - FALL)).any():
                # It was written off too soon. As the others cannot feel it in this run, it must not become common.
                integrator.y[back] = detector.peaks[back] - FALL
                return self._look()
        t, growth = np.array(marks).reshape(-1, 2).T
        detector.examine(join(parts or [detector.window]))
        self._judge()
        if self.finished or len(t) <= 16:
            return
        self.exponent = exponent, error = tuple(map(float, mean_rate(t, growth)))  # type: ignore[assignment]
        total, returns = growth[-1] - growth[0], detector.returns
        # A population that fades too slowly to be written off leaves the outcome open.
        if returns and detector.oscillations >= 20 and (returns.fading == detector.dying).all():
            # Chaos that has given way to a cycle still shows in the total, but not in the last quarter.
            lasting = exponent > 3 * error and growth[-1] - growth[-5] > total / 10
            if total > _SEPARATION and lasting and scatters(returns):
                self.verdict = "chaotic"
            elif abs(total) < 4 and detector.oscillations >= 100 and fills_curve(returns):
                self.verdict = "quasi-periodic"

    def extremes(self, share: float = 1 / 3) -> tuple[Array, Array]:
        """The least and the greatest value of each variable at the steps of this last share of the last window."""
        starts = self.detector.window.starts
        recent = np.vstack([starts[int((1 - share) * len(starts)) :], self.integrator.y])
        ends = self.integrator.states(np.array([recent.min(axis=0), recent.max(axis=0)]))
        return ends.min(axis=0), ends.max(axis=0)

    def turn(self) -> tuple[Array, Array]:
        """One period of a cycle: times from 0, and rows of log |x| for each population and x for any other variable."""
        detector = self.detector
        assert detector.returns and detector.period
        end = detector.returns.t[-1]
        window = detector.window.since(end - detector.period)
        self.integrator.refine(window, np.arange(len(window)))
        t = window.subdivided(4, end - detector.period, end)
        return t - t[0], window.at(t)
