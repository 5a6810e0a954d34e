"""The result of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import Caveat, InputError
from ..model.model import Model
from ..model.values import as_number
from ..support.arrays import Array
from .outcome import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class SweepData:
    """What solutions settle to over a grid of one or two parameters. The first parameter changes fastest."""

    model: Model
    ranges: Mapping[str, tuple[float, float]]
    #: The values of each parameter.
    values: Mapping[str, Array]
    #: The distinct outcomes at each grid point, in the order of the runs. None are there if it was never reached.
    outcomes: tuple[tuple[Outcome, ...], ...]
    #: False after an interruption or the loss of a worker.
    complete: bool
    warnings: tuple[Caveat, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of `classes` and `exponents`: in a plane, [j, i] is at value i of the first parameter and j of the second."""
        return tuple(len(values) for values in self.values.values())[::-1]

    @property
    def classes(self) -> Array:
        """The names of the outcomes at each grid point, such as "steady" or "steady + period 2"."""
        return np.array([" + ".join(o.name for o in found) for found in self.outcomes]).reshape(self.shape)

    @property
    def exponents(self) -> Array:
        """The largest exponent of any outcome at each grid point, or nan."""
        known = ([o.exponent for o in found if o.exponent is not None] for found in self.outcomes)
        return np.array([max(values, default=np.nan) for values in known]).reshape(self.shape)

    def at(self, /, **values: float) -> tuple[Outcome, ...]:
        """The outcomes at the nearest grid point.

        Parameters
        ----------
        **values : float
            A value of each varied parameter.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
        >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
        >>> sweep.at(K=4)
        (<period 1: x, y>,)
        """
        if values.keys() != self.values.keys():
            raise InputError(f"give a value of {' and '.join(self.values)}, and nothing else")
        nearest = [np.abs(grid - as_number(values[name], name)).argmin() for name, grid in self.values.items()]
        return self.outcomes[int(np.ravel_multi_index(nearest[::-1], self.shape))]

    def __repr__(self) -> str:
        size = " by ".join(map(str, self.shape[::-1]))
        return f"<Sweep in {' and '.join(self.values)}: {size} values, {len(self.warnings)} warnings>"
