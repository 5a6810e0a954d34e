"""What a periodically forced solution adds to its outcome: stroboscopic samples, and the exponent of a cycle.

Time is not a variable here, so a cycle has no exponent of 0 along itself. Its largest is log |mu| / period, for its
largest Floquet multiplier mu.

Parker and Chua, Practical Numerical Algorithms for Chaotic Systems (1989), sections 2.1 and 3.4.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..attractors.chart import Chart
from ..attractors.returns import Returns
from ..integrate.integrator import Integrator
from ..integrate.stiff import switch_if_stiff
from ..integrate.tangent import Tangent, mean_rate
from ..support.arrays import Array
from ..support.frozen import Frozen

#: The exponent is averaged over so many batches of about so many forcing periods. Two more first turn the perturbation.
_BATCHES, _PERIODS, _TURNING = 8, 8, 2
_STRETCH = 2048


def forced_fields(
    integrator: Integrator,
    chart: Chart,
    returns: Returns | None,
    period: float | None,
    alive: Collection[str],
    kept: int,
) -> dict[str, Any]:
    """Fields of an Outcome. With a `period`, the integrator is run further."""
    names, forcing = chart.logits.model.variable_names, integrator.forcing_period
    if not (returns and forcing):
        return {"samples": Frozen({name: np.zeros(0) for name in names})}
    count = round(period / forcing) if period else min(kept, max(len(returns) // 3, 1))
    gone, signs = np.array([name not in alive for name in names]), integrator.signs[: len(names)]
    x = np.where(gone, 0.0, chart.leave(integrator.states(returns.y[-count:, 0])))
    # A survivor that is too rare for a double must not be taken for absent.
    last = np.where((np.abs(signs) == 1) & ~gone & (x[-1] == 0), signs * np.finfo(float).tiny, x[-1])
    fields = {"samples": Frozen(dict(zip(names, x.T.copy()))), "state": Frozen(dict(zip(names, last.tolist())))}
    if not period:
        return fields
    declines = (returns.y[-1, 0] - returns.y[-1 - count, 0])[returns.fading] / period
    known = [(float(rate), 0.0) for rate in declines]
    known += _exponent(integrator, returns.fading, period * -(-_PERIODS // count))
    exponent, error = max(known, default=(None, None))
    return fields | {"period": count * forcing, "peaks": count, "exponent": exponent, "exponent_error": error}


def _exponent(integrator: Integrator, dying: Array, batch: float) -> list[tuple[float, float]]:
    """That of the variables that remain, with its standard error, if there are any."""
    if not (integrator.present & ~dying).any():
        return []
    tangent, growth = Tangent(integrator, dying), []
    t = integrator.t + batch * np.arange(_TURNING, _TURNING + _BATCHES + 1)
    for until in t:
        while integrator.t < until and not integrator.failure:
            switch_if_stiff(integrator, tangent.run(_STRETCH, until))
        growth.append(tangent.growth)
    rate, error = mean_rate(t, np.array(growth))
    return [] if integrator.failure else [(float(rate), float(error))]
