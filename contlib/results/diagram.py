"""A whole diagram, and the equilibria at fixed parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..errors import Caveat, InputError, unknown
from ..model.model import Model
from ..support.frozen import Frozen
from ..support.kinds import KINDS
from .graph import build_graph
from .labels import labelled
from .parts import Branch, ChaosOnset, Check, Entry, Equilibrium, Point, Regime, Regions
from .proof import Proof

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class DiagramData:
    """Branches and special points over one or two parameters. The id of each is its place in its tuple."""

    model: Model
    ranges: Mapping[str, tuple[float, float]]
    #: The options that it was computed with: "cycles", "doublings", "marks" and "check".
    settings: Mapping[str, object]
    branches: tuple[Branch, ...]
    _points: tuple[Point, ...]
    regimes: tuple[Regime, ...] = ()
    regions: Regions | None = None
    chaos_onsets: tuple[ChaosOnset, ...] = ()
    warnings: tuple[Caveat, ...] = ()
    #: None if the diagram was not checked.
    check: Check | None = None
    record: tuple[Entry, ...] = ()
    #: The parameters whose ranges span decades, and which figures therefore draw logarithmically. Each has the value
    #: below which its axis is linear, which is 0 unless the range starts at 0.
    logarithmic: Mapping[str, float] = field(default_factory=Frozen)
    #: None if it is one branch that was followed, or was saved by a version without proofs.
    proof: Proof | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "_points", labelled(self._points, self.branches, list(self.ranges)))

    def points(self, kind: str | None = None) -> list[Point]:
        """The special points.

        Parameters
        ----------
        kind : str, optional
            Keep one kind, such as "hopf". "transcritical" and "pitchfork" select among branch points.
            A label, such as "H2", keeps that one point.

        Returns
        -------
        list of Point
            In the order of their ids.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> diagram.points("fold"), diagram.points("hopf")
        ([<fold at h = 0.25>], [])
        """
        if kind is not None and kind not in KINDS and kind not in (labels := [p.label for p in self._points]):
            raise unknown("kind of point or label", str(kind), [*labels, *KINDS])
        return [point for point in self._points if kind in (None, point.kind, point.name, point.label)]

    @cached_property
    def graph(self) -> networkx.MultiGraph:
        """Special points (by id) and branch ends, joined by the pieces of branch between them. It is frozen.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> sorted(edge["stable"] for *_, edge in diagram.graph.edges(0, data=True))
        [False, True]
        """
        return build_graph(self.branches, self._points)

    def regime_at(self, value: float) -> Regime:
        """The regime that holds a value of the parameter.

        Parameters
        ----------
        value : float
            Within the range of a whole diagram in one parameter.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> [a.kind for a in diagram.regime_at(0.1).attractors]
        ['equilibrium']
        """
        for regime in self.regimes:
            if regime.low <= value <= regime.high:
                return regime
        if not self.regimes:
            raise InputError("only a whole one-parameter diagram has regimes; a plane has `regions`")
        raise InputError(
            f"{value:g} is outside the diagram's range, {self.regimes[0].low:g} to {self.regimes[-1].high:g}"
        )

    def __repr__(self) -> str:
        counts = f"{len(self.branches)} branches, {len(self._points)} points, {len(self.warnings)} warnings"
        return f"<Diagram in {' and '.join(self.ranges)}: {counts}>"


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriaData(Sequence[Equilibrium]):
    """The equilibria in range at a model's parameter values."""

    model: Model
    _found: tuple[Equilibrium, ...]
    warnings: tuple[Caveat, ...] = ()
    proof: Proof | None = None

    def __getitem__(self, index: Any) -> Any:
        return self._found[index]

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        stable = (e.type.startswith("stable") or (e.type == "singular" and not e.unstable) for e in self._found)
        return f"<{len(self)} equilibria, {sum(stable)} stable>"


def projected(diagram: DiagramData) -> DiagramData:
    """For figures: a curve in three parameters as its shadow on the plane of the first two."""
    if len(diagram.ranges) < 3:
        return diagram

    def first_two(values: Mapping[str, Any]) -> Mapping[str, Any]:
        return Frozen({name: values[name] for name in list(diagram.ranges)[:2]})

    branches = tuple(replace(branch, at=first_two(branch.at)) for branch in diagram.branches)
    points = tuple(replace(point, at=first_two(point.at)) for point in diagram.points())
    return replace(diagram, ranges=first_two(diagram.ranges), branches=branches, _points=points)
