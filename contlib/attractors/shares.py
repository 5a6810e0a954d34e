"""Holding a share, such as the x in x (1 - x) g, as its logit u = log(x/(top - x)).

A logarithm keeps the digits of x near 0, but not those of top - x. Once rounding has put x on the top, it stays there
or passes it, and what follows is false. With x' = x r, the logit obeys u' = r/(1 - x/top).
"""

from dataclasses import replace

import numpy as np
import symengine as se

from ..model.expressions.equations import Equations
from ..model.expressions.forms import substituted
from ..model.model import Model
from ..support.arrays import Array

# Its own equation sees x stop this far short of the top, where r/(1 - x/top) is 0/0 and still has half its digits.
_SHORT = 1e-8
# A start that rounding has put on an end of the range is this far inside.
_INSIDE = 1e-15


class Logits:
    """The populations `shares` of a model, whose ranges end where their rates vanish."""

    def __init__(self, model: Model, shares: tuple[int, ...]) -> None:
        self.shares, self.tops = list(shares), np.array([model.variables[i].range[1] for i in shares])
        symbolic = model._symbolic.cached(("logits", shares, *self.tops), lambda: self._equations(model._symbolic))
        whole_line = {"initial": 1.0, "range": (-np.inf, np.inf)}
        variables = tuple(replace(v, **whole_line) if i in shares else v for i, v in enumerate(model.variables))  # type: ignore[arg-type]
        self.model = replace(model, variables=variables, _symbolic=symbolic)

    def _equations(self, plain: Equations) -> Equations:
        symbols, n, tops = [*plain.states, *plain.lagged], len(plain.states), dict(zip(self.shares, self.tops.tolist()))
        held = {u: tops[k % n] * (1 + se.tanh(u / 2)) / 2 for k, u in enumerate(symbols) if k % n in tops}
        rhs = [substituted(f, held) for f in plain.rhs]
        for i, top in tops.items():
            x = plain.states[i]
            rhs[i] = substituted(plain.rates[i] / (1 - x / top), held | {x: (1 - _SHORT) * held[x]})
        return Equations(rhs, len(plain.parameters), plain.delays, period=plain.period)

    def of(self, states: Array) -> Array:
        """Whole states (last axis) with the shares as logits."""
        u, x = states.copy(), np.clip(states[..., self.shares] / self.tops, 1e-300, 1 - _INSIDE)
        u[..., self.shares] = np.log(x) - np.log1p(-x)
        return u

    def logarithms(self, values: Array) -> Array:
        """With the logits turned into the logarithms of the shares."""
        logs = values.copy()
        logs[..., self.shares] = np.log(self.tops) - np.logaddexp(0.0, -values[..., self.shares])
        return logs

    def states(self, values: Array) -> Array:
        """The inverse of `of`."""
        x = self.logarithms(values)
        x[..., self.shares] = np.maximum(np.exp(x[..., self.shares]), 1e-300)
        return x
