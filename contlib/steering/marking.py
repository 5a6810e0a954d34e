"""The marks and extrema that a user asks for: points on every branch, and in a plane curves of their own."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ..explore.record.builder import DiagramBuilder
from ..explore.record.records import PointRecord
from ..explore.shifting import shifted
from ..model.model import Model
from ..results.diagram import DiagramData
from ..support.arrays import Array
from ..system.system import OnFace
from .locating import Locator
from .quantities import Quantity
from .quotes import add_quotes

if TYPE_CHECKING:
    from ..explore.plane.curves import CurveExplorer
    from ..explore.plane.plane import Plane


class Marking:
    def __init__(
        self, model: Model, varied: Collection[str], marks: Sequence[tuple[str, float]], extrema: Sequence[str]
    ) -> None:
        self.model, self.varied, self.marks, self.extrema = model, varied, tuple(marks), tuple(extrema)
        #: The loop itself solves for these.
        self.of_parameters = tuple((name, value) for name, value in marks if name in varied)
        self.values = defaultdict[str, list[float]](list, {name: [] for name in extrema})
        for name, value in marks:
            if name not in varied:
                self.values[name].append(value)

    @cached_property
    def offsets(self) -> Array:
        return shifted(self.model, self.varied)[1]

    def quantity(self, name: str) -> Quantity:
        return Quantity(self.model, name, self.offsets)

    def on_branches(self, builder: DiagramBuilder, extrema: bool = True) -> list[PointRecord[OnFace]]:
        found = []
        for name, values in self.values.items():
            quantity, wanted = self.quantity(name), extrema and name in self.extrema
            for branch in builder.branches if wanted or values else ():
                if quantity.applies(branch.problem) and branch.kind != "homoclinic":
                    found += Locator(builder, branch, quantity).locate(wanted, values)
        return found

    def __call__(self, builder: DiagramBuilder, plane: "Plane | None" = None) -> None:
        """Say so if something that was asked for is nowhere."""
        for line in plane.slices if plane and self.values else ():
            count = len(line.builder.findings)
            for point in self.on_branches(line.builder, extrema=line.varied == 0):
                self.follow(line.curves, point, line.place(point.p[0]), line.varied)
            builder.findings += [
                replace(f, p=line.place(f.p[0])) for f in line.builder.findings[count:] if f.p is not None
            ]
        self.on_branches(builder)
        add_quotes(builder)
        known = [point.facts | {"kind": point.kind} for point in builder.points()]
        known += [branch.facts | {"kind": branch.kind} for branch in builder.branches]  # type: ignore[misc]
        seen = {(f.get("quantity"), None if f["kind"] == "extremum" else f.get("value")) for f in known}  # type: ignore[typeddict-item]
        for name, values in self.values.items():
            for value in [*values, *[None] * (name in self.extrema)]:
                if (name, value) not in seen:
                    what = f"No extremum of {name} lies" if value is None else f"No point with {name} = {value:g} lies"
                    builder.warn("not_found", f"{what} inside the branches that were followed", None)

    def follow(self, curves: "CurveExplorer", point: PointRecord[OnFace], p: Array, varied: int) -> None:
        """The curve through a point of a line."""
        from ..explore.plane.agenda import Task
        from .levels import level_start

        builder, quantity = curves.builder, self.quantity(point.facts["quantity"])
        level, periodic = point.facts["value"] if point.kind == "marked" else None, not point.solution.problem.at_rest
        name = f"The curve of extrema of {quantity.name}" if level is None else f"The curve {quantity.name} = {level:g}"
        if "unstable" not in point.facts:
            builder.note(name, p, "explained", "it lies on a curve of bifurcations there")
        elif periodic and (quantity.looks_back or (level is None and curves.system.equations.delays)):
            reason = "on cycles with delays it is not followed"
            builder.warn("not_followed", name, p, reason, "A diagram in one parameter locates its points.")
        else:
            start = partial(level_start, curves.system, point.solution, p, varied, quantity, level)
            known = {*builder.branches}
            with builder.attempt(name, p):
                curves.follow(Task(start, p, name, point.kind, int(periodic)), start())
            for curve in {*builder.branches} - known:
                curve.facts = (
                    {"quantity": quantity.name} if level is None else {"quantity": quantity.name, "value": level}
                )

    def recorded(self, diagram: DiagramData) -> DiagramData:
        settings = {**diagram.settings, "marks": self.marks} | ({"extrema": self.extrema} if self.extrema else {})
        return replace(diagram, settings=settings)
