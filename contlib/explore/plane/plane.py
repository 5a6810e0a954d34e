"""A two-parameter diagram. One-parameter diagrams on lines across the box seed its curves and label its regions."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise, product
from typing import Any, cast

import numpy as np

from ...curves.starts import steady_start
from ...results.parts import Observed, Regions
from ...support.kinds import KINDS, ON_THRESHOLDS
from ...support.parallel import side_by_side
from ...system.system import OnFace
from ..line.equilibria import warn_of_no_equilibrium
from ..options import Options
from ..proving import start_of, unmet_arcs
from ..record.builder import EDGE, DiagramBuilder
from ..record.records import PointRecord
from ..survey.whole_line import WholeLine
from .agenda import Task
from .curves import CurveExplorer
from .regions import RegionMap
from .slices import Slice
from .survey import PlaneSurvey

# Three lines across, as shares of the box, and how far inside each edge another lies. At an edge where a parameter is 0
# the model often loses a term; where it is degenerate, cycles beside it are too stiff to be worth following.
FRACTIONS, INSIDE, INSIDE_DEGENERATE = (0.5137, 0.2613, 0.7591), 1.3e-3, 3.1e-2
# The most lines for each purpose: beside points, across Hopf curves, into regions, and through sites.
MOST_EXTRA_LINES, MOST_REPAIRS = 10, 5
# The most curves that are started from arcs that interval arithmetic has found.
MOST_ARCS = 30
# How far from a codimension-2 point, as a share of the box, a line looks for the curves that start there.
_BESIDE = 0.01
# The work of all lines, as `Slice.work` counts it, after which only repairs add more.
_WORK = 2_500_000
# The work for the curves of windows, if chaos filled the plane.
_WINDOWS = 6_000_000
Crossing = tuple[int, float]


class Plane:
    def __init__(self, builder: DiagramBuilder, options: Options) -> None:
        self.builder, self.system, self.options = builder, builder.system, options
        self.curves, self.slices = CurveExplorer(builder, options.cycles), list[Slice]()
        self.scouts: list[Slice] = []
        self.survey, self.checked = PlaneSurvey(builder, self._side_by_side), False
        #: The lines through sites that added curves; and, once the regions are made, the count of all runs.
        self.repairs, self.tally = 0, cast(Counter[str] | None, None)

    def _take(self, line: Slice, lines: list[Slice]) -> Slice:
        self.builder.report(f"Along {line.title}")
        lines.append(line)
        line.seed_curves()
        return line

    def _cross(self, varied: int, value: float) -> Slice:
        return self._take(Slice(self.curves, varied, value, self.options), self.slices)

    def _scout(self, crossings: list[Crossing]) -> None:
        """Lines that only seed curves, and so need neither doubled cycles nor a check."""
        options = replace(self.options, doublings=0, check=False)
        with self._side_by_side([partial(Slice, self.curves, *crossing, options) for crossing in crossings]) as lines:
            for line in lines:
                self._take(line, self.scouts)

    def _side_by_side(self, tasks: Sequence[Callable[[], Any]]) -> AbstractContextManager[Iterator[Any]]:
        shared = self.curves, self.builder, self.system, *self.system.equations.compiled()
        return side_by_side(tasks, self.options.jobs, shared)

    @property
    def _affordable(self) -> bool:
        return sum(line.work for line in (*self.slices, *self.scouts)) < _WORK

    def _first_crossings(self) -> Iterator[Crossing]:
        for k, varied in product(range(len(FRACTIONS) + 2), (0, 1)):
            axis = self.system.axes[1 - varied]
            low, high = (
                INSIDE_DEGENERATE if axis.degenerate and not end and not axis.floor else INSIDE
                for end in (axis.low, axis.high)
            )
            yield varied, float(axis.at((*FRACTIONS, low, 1 - high)[k]))

    def explore(self) -> None:
        """The first lines and the even sites depend on nothing, so they run beside the curves."""
        lines = [partial(Slice, self.curves, *crossing, self.options) for crossing in self._first_crossings()]
        survey = self.survey
        rows = survey.rows() if self.options.check and self.options.cycles else []
        with self._side_by_side([*lines, *rows]) as results:
            for line in islice(results, len(lines)):
                self._take(line, self.slices)
            survey.hold_against(self._complete())
            survey.take(survey.even, [census for row in results for census in row])
        if rows:
            self.checked = True
            survey.refine(np.inf)
            self._repair()
            for line in self.slices:
                for site in line.whole.survey.sites:
                    survey.adopt(line.place(site.p[0]), site)
        self._drain(3)
        self.curves.ends.join_all()
        if rows:
            survey.hold_against(self._map())
            survey.refine(survey.settings.windows)
            self._follow_windows()
            survey.look_where_expected()
            survey.refine(survey.settings.resolution)

    def _follow_windows(self) -> None:
        """The fold and doubling curves of a window bound it at far less cost than sites do."""
        survey, curves, periods, across = self.survey, self.curves, list[float](), 0
        curves.allowance[2] = limit = _WINDOWS * survey.irregular
        while curves.work[2] < limit:
            waiting = (pair for pair in survey.discrepancies(True) if pair[1].period)
            fresh = (
                pair for pair in waiting if all(abs((pair[1].period or 0) / other - 1) > 0.03 for other in periods)
            )
            if (first := next(fresh, None)) is None:
                break
            (site, fate), count = first, len(self.builder.branches)
            periods.append(fate.period or 1.0)
            # A line along the window meets neither of its sides. The next window is likely to lie as this one does.
            for varied in (across, 1 - across):
                line = Slice(curves, varied, site.p[1 - varied], self.options, through=(site.p[varied], fate))
                curves.work[2] += line.builder.work
                line.seed_curves()
                if line.builder.points():
                    across = varied
                    break
            self._drain(2)
            if len(self.builder.branches) > count:
                survey.hold_against(self._map())

    def add_line(self, value: float, seed: Callable[[WholeLine], None]) -> None:
        """Along the first parameter, with what `seed` adds to it, and the curves through its points."""
        line = next((line for line in self.slices if (line.varied, line.value) == (0, value)), None) or self._cross(
            0, value
        )
        seed(line.whole)
        line.seed_curves()
        self._label()
        self._drain(3)
        self.curves.ends.join_all()

    def _complete(self) -> RegionMap:
        """Add the lines that the curves ask for."""
        builder, cycles = self.builder, self.options.cycles
        if not any(line.builder.branches for line in self.slices):
            warn_of_no_equilibrium(builder)
        # A closed curve may lie between the lines.
        for zero in islice(unmet_arcs(builder, builder.proved), MOST_ARCS) if builder.proved else ():
            start = partial(steady_start, self.system, *start_of(zero))
            self.curves.waiting.append(Task(start, zero.p.mean(axis=1), "", zero.kind))
            self.curves.drain(most=0)
        for _ in range(MOST_EXTRA_LINES if cycles else 0):
            if not self._affordable or (crossing := self._unvisited_hopf_points()) is None:
                break
            self._cross(*crossing)
        self._share()
        unfinished = [point for point in builder.points() if KINDS[point.kind].starts and cycles]
        unfinished = [point for point in unfinished if point.kind not in ON_THRESHOLDS]
        for point in sorted(unfinished, key=lambda point: point.facts["unstable"])[:MOST_EXTRA_LINES]:
            self.curves.ends.join_all()
            self._scout(self._beside(point) if self._affordable else [])
        return self._label()

    def _drain(self, most: int) -> None:
        self.curves.drain(most, self._side_by_side if self.options.jobs > 1 else None)

    def _share(self) -> None:
        # A cycle that one line found may cross another that had no way to it.
        for _ in range(4 if self.options.cycles else 0):
            self._drain(2)
            if not any([line.borrow(self.slices) for line in self.slices]):
                break
        self._drain(2)

    def _map(self, final: bool = False) -> RegionMap:
        if not (final and self.checked):
            return RegionMap(self.system.axes, self.builder.branches, [line.line(final) for line in self.slices])
        with self._side_by_side([partial(line.line, final) for line in self.slices]) as lines:
            return RegionMap(self.system.axes, self.builder.branches, list(lines))

    def _label(self) -> RegionMap:
        """Send a line into each region that none crosses."""
        for extra in range(MOST_EXTRA_LINES + 1):
            self._share()
            self.curves.ends.join_all()
            regions = self._map()
            place = regions.unlabelled(windows=False)
            if (
                place is None
                or extra == MOST_EXTRA_LINES
                or not self._affordable
                or self.system.beside_degenerate_edge(place, 10 * EDGE)
            ):
                break
            self._cross(extra % 2, place[1 - extra % 2])
        return regions

    def _repair(self) -> None:
        """A line through each site that has what its region lacks, started from all that is there."""
        survey, tried, futile = self.survey, set[object](), Counter[object]()
        for repair in range(MOST_REPAIRS):
            waiting = [
                (site, fate) for site, fate in survey.discrepancies(False) if site not in tried and futile[fate.key] < 2
            ]
            if not waiting or (repair and not self._affordable):
                break
            (site, fate), count = waiting[0], len(self.builder.branches)
            line = self._cross(repair % 2, site.p[1 - repair % 2])
            there = line.whole.survey.site([site.share[line.varied]])
            for found in site.attractors():
                line.whole.survey.run(there, there.census.near(found))
            line.seed_curves()
            self._share()
            survey.hold_against(self._map())
            tried.add(site)
            futile[fate.key] += fate in survey.unlisted(site)
            self.repairs += len(self.builder.branches) > count

    def regions(self) -> Regions:
        builder, survey = self.builder, self.survey
        tallies = [line.whole.account() for line in self.slices]
        survey.hold_against(regions := self._map(final=True))
        if self.checked:
            self.tally = sum(tallies, survey.account() + Counter(repairs=self.repairs))
        builder.findings += [finding for line in (*self.slices, *self.scouts) for finding in line.findings()]
        for task in self.curves.waiting:
            builder.doubt("budget", task.name or "A curve", task.p, "it was not reached")
        unlabelled, unexplained = regions.unlabelled(), regions.unexplained()
        if unlabelled is not None and not self.system.beside_degenerate_edge(unlabelled, 10 * EDGE):
            builder.doubt("region", "The region", unlabelled, "no line crosses it, so it is only estimated")
        if unexplained is not None and not self.system.beside_degenerate_edge(unexplained, 10 * EDGE):
            advice = "A stable state may leave the variables' ranges there; a diagram across it shows the cause."
            builder.doubt(
                "region", "The border of two regions", unexplained, "it has no curve, so it is only estimated", advice
            )
        index, estimated, permanent = regions.filled()
        observed, classes = np.zeros_like(index), cast(tuple[tuple[Observed, ...], ...], ((),))
        if self.checked:
            index, observed, classes = survey.layers(index, estimated)
            estimated &= ~regions.estimated | regions.doubtful(index)
        species = {name for name, can in zip(self.system.model.variable_names, self.system.vanishing) if can}
        if species and self.checked:
            # What a line did not meet, a site may have.
            failing = [any(o.kind == "heteroclinic" or not species <= {*o.alive} for o in found) for found in classes]
            growing = [any(o.kind == "unbounded" for o in found) for found in classes]
            losing = [any(not species <= set(a.alive) for a in found) for found in regions.classes]
            permanent = np.where(np.array(growing)[observed] & (permanent == 1), -1, permanent)
            permanent = np.where(np.array(losing)[index] | np.array(failing)[observed], 0, permanent)
        shown = permanent.astype(np.int8) if species and self.checked else None
        return Regions(
            regions.centres[0], regions.centres[1], index, tuple(regions.classes), observed, classes, estimated, shown
        )

    def _unvisited_hopf_points(self) -> Crossing | None:
        """A line across a stretch of Hopf curve that none crosses yet. Between codimension-2 points the cycles born on
        it can meet a fate of their own."""
        for curve in (curve for curve in self.builder.branches if curve.kind == "hopf"):
            solutions, places = curve.path.solutions, curve.samples().p
            corners = [i for i, s in enumerate(solutions) if s in curve.path.critical or i in (0, len(solutions) - 1)]
            for stretch in (places[i : j + 1] for i, j in pairwise(corners) if j > i + 1):
                low, high = stretch.min(axis=0), stretch.max(axis=0)
                extent = np.array([np.ptp(axis.fraction(side)) for axis, side in zip(self.system.axes, stretch.T)])
                crossed = any(low[1 - line.varied] < line.value < high[1 - line.varied] for line in self.slices)
                middle = 0.513 * low + 0.487 * high
                if extent.max() > EDGE and not crossed and not self.system.beside_degenerate_edge(middle, 10 * EDGE):
                    return 1 - int(extent.argmax()), float(middle[extent.argmax()])
        return None

    def _beside(self, point: PointRecord[OnFace]) -> list[Crossing]:
        """Lines next to a codimension-2 point whose own curve has not been found, across a curve that it lies on."""
        curves = {curve.kind: curve for curve in self.builder.branches if point in curve.points.values()}
        if not curves or set(KINDS[point.kind].starts) <= curves.keys() or point.kind.startswith("generalized"):
            return []
        curve = curves.get("hopf") or next(iter(curves.values()))
        places = curve.samples().p
        at, found = int(np.abs(places - point.p).sum(axis=1).argmin()), []
        for side in (places[at:], places[at::-1]):
            offsets = np.abs(side - point.p) / self.system.widths
            if offsets.max() > 0:
                i = int((offsets.max(axis=1) >= min(_BESIDE, offsets.max() / 3)).argmax())
                fixed = int(offsets[i].argmax())
                share = min(_BESIDE, offsets.max() / 3) / offsets[i, fixed]
                found.append((1 - fixed, float(point.p[fixed] + share * (side[i, fixed] - point.p[fixed]))))
        return found
