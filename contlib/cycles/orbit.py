"""One periodic orbit, as users get it."""

from dataclasses import dataclass

import numpy as np

from ..collocation import basis
from ..support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A cycle over one period. The last row of `t` and `state` repeats the first, up to whole turns of any angles.

    Attributes
    ----------
    period : float
        In the model's time.
    t : ndarray
        Times from 0 to the period, closer together where the cycle is fast.
    state : dict
        From each variable to its values at those times.

    Examples
    --------
    >>> model = contlib.make_model("x' = (a - x^2 - y^2)*x - y; y' = (a - x^2 - y^2)*y + x; a = 0")
    >>> diagram = contlib.diagram(model, {"a": (-1, 1)}, marks=[("a", 0.25)])
    >>> (orbit,) = (point.orbit for point in diagram.points("marked") if point.orbit)
    >>> print(orbit, orbit.state["x"].max().round(2))
    <Orbit of period 6.28319> 0.5
    """

    period: float
    # The piecewise polynomial. `_values` has a column for each variable that is not absent. `_signs` is 0 for a plain
    # variable, 1 or -1 for a population stored as log |x|, and nan for an absent one.
    _variables: tuple[str, ...]
    _mesh: Array
    _values: Array
    _signs: Array
    # Added to each variable, for one that is stored as the logarithm of its distance from an invariant value.
    _offsets: Array | None = None
    # For each column: the top of a share that is stored as its logit, or else 0; and what whole turns add to an angle
    # over a period. That is added in proportion to the time.
    _tops: Array | None = None
    _turns: Array | None = None

    @property
    def t(self) -> Array:
        return self.period * np.append(basis.times(self._mesh), 1.0)

    @property
    def state(self) -> dict[str, Array]:
        return self.at(self.t)

    def at(self, t: Array) -> dict[str, Array]:
        """The state at any times.

        Parameters
        ----------
        t : float or array_like
            Times, which may lie outside the first period.

        Examples
        --------
        >>> model = contlib.make_model("x' = (a - x^2 - y^2)*x - y; y' = (a - x^2 - y^2)*y + x; a = 0")
        >>> diagram = contlib.diagram(model, {"a": (-1, 1)}, marks=[("a", 0.25)])
        >>> (orbit,) = (point.orbit for point in diagram.points("marked") if point.orbit)
        >>> state = orbit.at([1, 100])
        >>> (state["x"] ** 2 + state["y"] ** 2).round(5).tolist()  # a circle of radius sqrt(a)
        [0.25, 0.25]
        """
        states = to_states(self._logarithms(np.atleast_1d(np.asarray(t, dtype=float)) / self.period), self._signs)
        return dict(zip(self._variables, (states if self._offsets is None else states + self._offsets).T))

    def _stored(self, phases: Array) -> Array:
        # Imported here, so that a saved diagram opens without the compiler.
        from ..collocation.interpolation import interpolate

        values = interpolate(self._mesh, self._values, phases)
        if self._turns is not None:
            values[:, : len(self._turns)] += np.outer(phases, self._turns)
        return values

    def _logarithms(self, phases: Array) -> Array:
        return from_logits(self._stored(phases), self._tops)

    def __repr__(self) -> str:
        return f"<Orbit of period {self.period:.6g}>"


def from_logits(values: Array, tops: Array | None) -> Array:
    """With the logarithm of a share in place of its logit, in each column (last axis) that has a top."""
    if tops is not None:
        values, columns = values.copy(), np.flatnonzero(tops)
        values[..., columns] = np.log(tops[columns]) - np.logaddexp(0.0, -values[..., columns])
    return values


def to_states(values: Array, signs: Array) -> Array:
    """From stored coordinates (last axis) to the user's variables."""
    states = np.zeros((*values.shape[:-1], len(signs)))
    states[..., ~np.isnan(signs)] = values
    logged = np.abs(signs) == 1
    states[..., logged] = signs[logged] * np.exp(states[..., logged])
    return states
