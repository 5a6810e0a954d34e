"""All that it takes to go on from the saved diagrams and checkpoints of release 0.1.

Those of 0.2 need nothing. A field that a saved diagram lacks takes its default.
"""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..cycles.orbit import Orbit
from ..support.arrays import Array


def first_checkpoint_salt() -> bytes:
    """What 0.1 hashed into the name of a sweep, in place of the number of the method: its own source."""
    return gzip.decompress(Path(__file__).with_name("first_release.gz").read_bytes())


def is_unshifted(orbit: Orbit | None) -> bool:
    """0.1 never counted a variable from an invariant value, so its orbits are followed in the model as written."""
    return orbit is not None and orbit._offsets is None


def with_logged_blocks(orbit: Orbit, vanishing: Array, floor: float) -> Orbit:
    """0.1 held the members of a block as they are. All the `vanishing` variables are now held as logarithms."""
    values, plain = orbit._values.copy(), (vanishing & (orbit._signs == 0))[~np.isnan(orbit._signs)]
    values[:, plain] = np.log(np.maximum(values[:, plain], floor))
    return replace(orbit, _values=values)
