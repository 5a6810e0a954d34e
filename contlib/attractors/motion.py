"""The one classifier of motion: it follows a solution, within a budget, until its class is clear.

    equilibrium      it rests, with any populations that are dying out left out
    cycle            its returns to a section repeat
    chaos            a perturbation that is carried along grows at a steady positive rate, the largest Lyapunov exponent
    torus            it does not grow, and the returns fill a curve
    heteroclinic     populations keep coming back from ever deeper troughs
    unbounded        it blows up, or grows past any size that the model suggests

Reference: Parker and Chua, Practical Numerical Algorithms for Chaotic Systems, chapters 2 and 3.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..integrate.dense_output import DenseOutput, join
from ..integrate.integrator import Integrator
from ..integrate.stepping import DENSE, TINY
from ..integrate.stiff import switch_if_stiff
from ..integrate.tangent import Tangent, mean_rate
from ..support.arrays import Array
from .detector import RecurrenceDetector
from .extrapolation import extrapolate_returns
from .returns import FALL, fills_curve, find_returns, scatters

# Nearby solutions must separate by this many e-folds to be chaotic. Shear on a torus gives only log(turns).
_SEPARATION = 10.0
# A variable has escaped at so many times its size: if it has blown up, or is still doubling when the run ends; if it is
# still doubling; and in any case.
_ESCAPED, _FAR, _GONE = 1e5, 1e12, 1e40
_BLOWN_UP, _LAST_STEPS = 30.0, 100
# A run is far out at this many times its size, and a population has sunk where its logarithm is below minus the second.
_AWAY, _SUNK = 1e4, 1e5
# The oscillations that a window must hold before irregular motion can capture it.
_ROUNDS = 12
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
    #: For so many steps a run is only offered to the traps, which costs less than examining it.
    chase: float = 0
    #: The most points in the trace of an irregular attractor.
    traced: int = 2**12


#: For a starting point; for a verdict; and for a second opinion.
GLANCE = Budget(1e-8, 3e-4, 256, 12, 2**12)
PROBE = Budget(1e-7, 3e-4, 512, 24, 2**16)
STUDY = Budget(1e-8, 1e-4, 4096, 200, 2**18)


def thorough(tolerance: float, effort: float) -> Budget:
    """For a class that is shown by itself, with its extrema. It takes `effort` times a million steps or so at most."""
    return Budget(tolerance, 1e-5, 512, 100 * effort, 2**19 * effort, 64 * min(effort, 4), traced=2**15)


class Motion:
    """Follows an integrator. `sizes` are those of its variables, and `logits` are the ones that stand for shares.

    `captured` may end the run early. It is given each window, and whether to ask the regular attractors or the others.
    """

    def __init__(
        self, integrator: Integrator, budget: Budget, sizes: Array,
        captured: Callable[[DenseOutput, bool], bool] | None = None, logits: Sequence[int] = (),
    ) -> None:  # fmt: skip
        self.integrator, self.budget, self.captured, self.logits = integrator, budget, captured, list(logits)
        self.detector = RecurrenceDetector(integrator, budget.accuracy, budget.first, budget.megabytes)
        #: The largest Lyapunov exponent and its standard error, if they were measured.
        self.exponent: tuple[float | None, float | None] = None, None
        self.verdict, self._sizes = "", sizes
        #: The first coordinates at which it was far out, past any saddle that let it go.
        self.away: Array | None = None
        #: For each window, the largest variable in units of its size.
        self._growths: list[float] = []
        #: For each population: the depths of its troughs so far, and the lowest point of the one that it is in.
        self._troughs: list[list[float]] = [[] for _ in sizes]
        self._lowest, self._leapt = np.full(len(sizes), np.inf), False

    @property
    def finished(self) -> bool:
        return bool(self.verdict) or self.detector.finished

    def run(self) -> str:
        """One of the classes above, or "captured", "undecided" or "failed"."""
        detector, budget = self.detector, self.budget
        while not self.finished and detector.oscillations < budget.oscillations and detector.work < budget.steps:
            self._look()
            if detector.work > max(5000, budget.chase) and not detector.returns:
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
        if not self.finished and self._doubling() and self._growths[-1] > _ESCAPED:
            self._escape()
        if self.integrator.failure:
            if self._leapt or self.verdict:
                # A leap may have overshot to where no solution goes.
                return self.verdict or "undecided"
            # A steep blow-up stalls the steps long before it is large, but it has doubled within the last of them.
            growth = self._growth(self.integrator.y[None])
            earlier = detector.window.starts[-_LAST_STEPS:][:1] if detector.work else np.zeros(0)
            if not (growth > _ESCAPED or (len(earlier) and growth > max(_BLOWN_UP, 2 * self._growth(earlier)))):
                return "failed"
            self.away = self.integrator.y if self.away is None and growth < _ESCAPED else self.away
            return "unbounded"
        if detector.rest or detector.period:
            return "equilibrium" if detector.rest else "cycle"
        return self.verdict or "undecided"

    def _growth(self, y: Array) -> float:
        return float((np.abs(self.integrator.states(np.array([y.min(axis=0), y.max(axis=0)]))) / self._sizes).max())

    def _doubling(self) -> bool:
        return len(self._growths) > 3 and all(later > 2 * earlier for earlier, later in pairwise(self._growths[-4:]))

    def _escape(self) -> None:
        self.verdict = "unbounded"
        self.integrator.failure = f"the solution grows without bound, as it has until t = {self.integrator.t:.7g}"

    def _look(self) -> None:
        window = self.detector.advance()
        chasing = self.captured is not None and self.detector.work < self.budget.chase
        if (
            self.captured
            and len(window)
            and (self.captured(window, True) or (chasing and self.captured(window, False)))
        ):
            self.verdict = "captured"
        elif not chasing:
            self.detector.examine(window)
            self._judge()
        elif self.detector.work > _SOON_OVER / 4:
            switch_if_stiff(self.integrator, window)

    def _judge(self) -> None:
        integrator, detector, window, growths = self.integrator, self.detector, self.detector.window, self._growths
        if detector.rest or detector.period or not len(window):
            return
        growths.append(self._growth(window.starts))
        if growths[-1] > _AWAY and self.away is None:
            self.away = window.starts[(np.abs(integrator.states(window.starts)) > _AWAY * self._sizes).any(axis=1)][0]
        if integrator.failure:
            return
        # A logarithm that sinks without end outgrows the digits for an absolute error, and the steps would stall.
        integrator.depth[integrator.logged] = np.maximum(-integrator.y[integrator.logged] / _SUNK, 1.0)
        if growths[-1] > (_FAR if self._doubling() else _GONE):
            self._escape()
        elif self._sinks_ever_deeper(window):
            self.verdict = "heteroclinic"
        # A cycle may lie within the tube of chaos, so a run has time to repeat itself first.
        elif self.captured and detector.oscillations > _ROUNDS and self.captured(window, False):
            self.verdict = "captured"
        elif detector.work > _SOON_OVER or integrator.model._symbolic.sparse:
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
        """Whether another population has deepening troughs too, or there is no other. One alone may be dying out."""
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
        detector.count(window := join(parts or [detector.window]))
        detector.examine(window)
        self._judge()
        if self.finished or len(t) <= 16:
            return
        self.exponent = exponent, error = tuple(map(float, mean_rate(t, growth)))  # type: ignore[assignment]
        total, returns = growth[-1] - growth[0], detector.returns
        # A population that fades too slowly to be written off leaves the outcome open.
        if returns and detector.oscillations >= 20 and (returns.fading == detector.dying).all():
            # Chaos that has given way to a cycle still shows in the total, but not in the last quarter.
            lasting = exponent > 3 * error and growth[-1] - growth[-5] > total / 10
            # Neighbours on an outward spiral separate too, but only as fast as the spiral grows.
            stretching = total - np.log((self._growths[-1] + TINY) / (self._growth(parts[0].starts) + TINY))
            if min(total, stretching) > _SEPARATION and lasting and scatters(returns):
                self.verdict = "chaos"
            elif abs(total) < 4 and detector.oscillations >= 100 and fills_curve(returns):
                self.verdict = "torus"
