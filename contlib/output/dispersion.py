"""The growth rate of a small wave on a uniform equilibrium of a line or grid of cells.

With J_d the derivatives of a middle cell's rates by the variables of the cell d places on, a wave exp(i q n) grows with
the eigenvalues of J(q) = sum over d of J_d exp(i q d). See Murray, Mathematical Biology II, section 2.3.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..portraits.plane import field
from ..support.arrays import Array
from .choices import cell_families

if TYPE_CHECKING:
    from ..model.model import Model
    from ..results.parts import Equilibrium


@dataclass(frozen=True, eq=False)
class Dispersion:
    #: Half waves across the first index, and the leading eigenvalue at each.
    waves: Array
    rates: Array
    #: The places in those of the waves that fit the ends.
    fitting: Array


def check_cells(model: Model) -> Array:
    """Shape (families, cells along the first index, other cells): the place of each variable."""
    found, names = cell_families(model.variable_names), {name: i for i, name in enumerate(model.variable_names)}
    shapes = {cells.shape for cells in found.values()}
    if len(shapes) != 1 or sum(cells.size for cells in found.values()) != len(names) or model._symbolic.delays:
        raise InputError("a dispersion relation needs every variable on one line or grid of cells, and no delays")
    return np.array([np.vectorize(names.get)(cells).reshape(len(cells), -1) for cells in found.values()])


def dispersion(model: Model, equilibrium: Equilibrium) -> Dispersion | None:
    """None unless the equilibrium is uniform, and the cells alike."""
    places, x = check_cells(model), np.array([equilibrium.state[name] for name in model.variable_names])
    sizes = np.abs(x[places]).max(axis=(1, 2))
    if (np.ptp(x[places], axis=(1, 2)) > 1e-7 * sizes).any():
        return None
    (count, length, others), steps = places.shape, 1e-6 * np.where(sizes > 0, sizes, sizes.max() or 1.0)

    def response(wave: Array) -> Array:
        """Shape (families, families, cells): how the rates answer when each family is moved by this wave."""
        moves = np.zeros((count, len(x)))
        for i in range(count):
            moves[i, places[i]] = steps[i] * wave[:, None]
        change = (field(model, x + moves) - field(model, x - moves)) / (2 * steps[:, None])
        return change[:, places[:, :, others // 2]].swapaxes(0, 1)

    cells, middle = np.arange(length), length // 2
    coupling = response(1.0 * (cells == middle))
    near = slice(middle - 1, middle + 2)
    if not np.allclose(
        response(1.0 * (cells == middle - 1))[..., middle - 2 : middle + 1], coupling[..., near], 1e-5, 1e-7
    ):
        return None
    waves = np.union1d(np.arange(length), np.geomspace(0.02, length - 1, 400))
    matrices = np.einsum("ijd,qd->qij", coupling, np.exp(1j * np.outer(np.pi * waves / length, middle - cells)))
    values = np.linalg.eigvals(matrices)
    fitting = []
    for i in np.flatnonzero(waves % 1 == 0):
        wave = np.cos(np.pi * waves[i] * (cells + 0.5) / length)
        # A wave fits if the ends answer to it as the middle does: each does with closed ends.
        expected = (matrices[i][..., None] * np.exp(1j * np.pi * waves[i] * (cells + 0.5) / length)).real
        fitting += [i] * np.allclose(response(wave), expected, 0, 1e-5 * np.abs(coupling).max())
    return Dispersion(waves, values[np.arange(len(waves)), values.real.argmax(axis=1)], np.array(fitting, dtype=int))
