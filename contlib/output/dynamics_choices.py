"""Which variables a figure of a simulation or sweep shows, checked without matplotlib and before the work."""

from collections.abc import Sequence

from ..errors import InputError, unknown
from ..model.model import Model
from ..support.arrays import Array
from .choices import cell_families

#: More panels than this, one above the other, are too flat to read.
_MOST = 8


def chosen(known: Sequence[str], variables: str | Sequence[str] | None, most: int = _MOST) -> list[str]:
    """Those asked for, or else the first few."""
    names = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables or known[:most]))
    for name in names:
        if name not in known:
            raise unknown("variable", str(name), known)
    return names


def patterns(known: Sequence[str], variables: str | Sequence[str] | None) -> dict[str, Array]:
    """The families on a line or grid that are drawn as images: those asked for by their shared name, or else all."""
    found, asked = cell_families(known), [variables] if isinstance(variables, str) else variables
    stems = asked or list(found)[:_MOST]
    return {stem: found[stem] for stem in stems} if found.keys() >= set(stems) else {}


def phase_axes(known: Sequence[str], variables: str | Sequence[str] | None, delayed: bool) -> list[str]:
    """A single variable of a delay model is drawn against its own past."""
    names = chosen(known, variables, 3)
    if len(names) not in (2, 3) and not (len(names) == 1 and delayed):
        raise InputError(f"a phase portrait needs two or three variables, not {len(names)}")
    return names


def space_axes(model: Model, variables: str | Sequence[str] | None) -> list[str]:
    """The variables in which a portrait draws the attractors of a larger model."""
    if variables and len(model.variables) < 3:
        raise InputError("the portrait of this model shows all its variables, so there are none to choose")
    names = chosen([v.name for v in model._all_variables], variables, 3)
    if variables and len(names) not in (2, 3):
        raise InputError(f"attractors are drawn in two or three variables, not {len(names)}")
    return names
