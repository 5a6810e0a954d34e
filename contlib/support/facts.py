"""What is found out about a special point. Each key is the field of that name of a `Point`."""

from collections.abc import Mapping
from typing import TypedDict

from .arrays import Array


class Facts(TypedDict, total=False):
    type: str | None
    multiplicity: int
    enclosure: Mapping[str, tuple[float, float]]
    unstable: int
    state: Mapping[str, float]
    eigenvalues: Array
    invader: str
    side: str | None
    criticality: str | None
    omega: float
    l1: float
    re_c1: float
    crossing_speed: float
    normal_form: Mapping[str, float]
    period: float
    min: Mapping[str, float]
    max: Mapping[str, float]
    multipliers: Array
    quantity: str
    value: float
    jacobian: Array
    null_vectors: Array
    sotomayor: Mapping[str, float]
    hassard: Mapping[str, float]
