"""The options of a figure, checked without matplotlib so that a command can refuse them before its work."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

from ..errors import InputError, unknown
from ..model.values import as_number
from ..support.kinds import KINDS
from . import names

if TYPE_CHECKING:
    from ..results.diagram import DiagramData
    from ..results.parts import Branch

#: In inches: 85 mm and 178 mm.
COLUMNS = {"single": 3.35, "double": 7.0}
_NARROWEST, _WIDEST = 2.0, 40.0


class LookOptions(TypedDict, total=False):
    size: str | float | None
    title: str | bool | None
    notes: bool | None
    legend: bool | None
    grey: bool


class DiagramOptions(LookOptions, total=False):
    variables: str | Sequence[str] | None
    log: bool | str | Sequence[str]
    linear: bool
    zoom: Mapping[str, tuple[float, float]]
    details: bool
    branches: int | str | Sequence[int | str] | None
    points: str | Sequence[str] | None
    colours: Mapping[str, Any]


@dataclass(frozen=True)
class Look:
    """What every figure takes. None leaves the choice to the figure."""

    size: str | float | None = None
    title: str | bool | None = None
    notes: bool | None = None
    legend: bool | None = None
    grey: bool = False

    def __post_init__(self) -> None:
        if not _NARROWEST <= self.width <= _WIDEST:
            raise InputError(f"size is a width in inches, from {_NARROWEST:g} to {_WIDEST:g}, not {self.width:g}")
        if not isinstance(self.title, str | bool | None):
            raise InputError(f"title must be text, True or False, not {type(self.title).__name__}")

    @property
    def width(self) -> float:
        if not isinstance(self.size, str | None):
            return as_number(self.size, "size")
        if self.size not in (None, *COLUMNS):
            raise unknown("size", str(self.size), COLUMNS)
        return COLUMNS[self.size or "double"]


@dataclass(frozen=True)
class DiagramLook(Look):
    variables: str | Sequence[str] | None = None
    log: bool | str | Sequence[str] = False
    linear: bool = False
    zoom: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    details: bool = False
    branches: int | str | Sequence[int | str] | None = None
    points: str | Sequence[str] | None = None
    colours: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.colours, Mapping):
            raise InputError("colours maps kinds to colours, as in {'cycle': 'red'}")
        if not isinstance(self.zoom, Mapping):
            raise InputError("zoom maps axes to their limits, as in {'k': (0, 0.5)}")
        object.__setattr__(self, "zoom", {name: _limits(name, span) for name, span in self.zoom.items()})

    def check(self, axes: Collection[str], logged: Collection[str], colourable: Collection[str] = ()) -> None:
        """All that can be told without the branches. `colourable` holds names beside the kinds and numerals."""
        for name, (low, _) in self.zoom.items():
            if name not in axes:
                raise unknown("axis", str(name), axes)
            if name in logged and low <= 0:
                raise InputError(f"the zoom of {name} starts at {low:g}, and a logarithmic axis needs it above zero")
        for kind, colour in self.colours.items():
            from matplotlib.colors import is_color_like

            known = [*_BRANCH_KINDS, *names.OBSERVED_KINDS, *colourable]
            if kind not in known and (not kind or str(kind).strip("IVX")):
                raise unknown("kind", str(kind), known)
            if not is_color_like(colour):
                raise InputError(f"{colour!r} is not a colour; give a name such as red, or a code such as #0072B2")
        for word in _each(self.branches):
            if not isinstance(word, int) and word not in _BRANCH_KINDS:
                raise unknown("kind of branch", str(word), _BRANCH_KINDS)

    def colour(self, *kinds: str | None) -> str | None:
        """The user's, for the first of these that has one."""
        for kind in kinds:
            if kind is not None and kind in self.colours:
                from matplotlib.colors import to_hex

                return to_hex(self.colours[kind])
        return None

    def check_parts(self, *diagrams: DiagramData) -> None:
        count = max(len(diagram.branches) for diagram in diagrams)
        for id in _each(self.branches):
            if isinstance(id, int) and not 0 <= id < count:
                raise InputError(f"there is no branch {id}; the {count} branches are numbered from 0")
        labels = [label for diagram in diagrams for label in names.labels(diagram).values()]
        known = [*labels, *KINDS, *(kind.code for kind in KINDS.values())]
        for word in _each(self.points):
            if word not in known:
                raise unknown("point", str(word), known)

    def shows(self, branch: Branch) -> bool:
        return self.branches is None or bool({branch.id, branch.kind, branch.type} & set(_each(self.branches)))

    def chosen_points(self, diagram: DiagramData) -> set[int]:
        """Those that were asked for by label, code or kind; or else all on the branches that are shown."""
        if self.points is None:
            on = {id for branch in diagram.branches if self.shows(branch) for id in branch.points.values()}
            return {point.id for point in diagram.points() if self.branches is None or point.id in on}
        labels, wanted = names.labels(diagram), set(_each(self.points))
        return {p.id for p in diagram.points() if wanted & {labels[p.id], names.code(p), p.kind, p.name}}


_BRANCH_KINDS = ("equilibrium", "cycle", "transcritical", "pitchfork", *(k.name for k in KINDS.values() if k.colour))


def _each(chosen: Any) -> list[Any]:
    if chosen is None:
        return []
    return list(chosen) if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]


def _limits(name: str, span: Any) -> tuple[float, float]:
    ends = [as_number(end, f"the zoom of {name}") for end in _each(span)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"the zoom of {name} must be (low, high) with low < high, not {span!r}")
    return ends[0], ends[1]
