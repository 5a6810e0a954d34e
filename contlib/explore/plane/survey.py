"""The survey of a plane. Its regions list only sorts of attractor, so a census is held against them by count.

An equilibrium or a cycle beyond that count asks for a line through its site. Whatever is still unlisted in the end is
observed, in the cells that are nearest to that site and on its side of every curve.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...attractors.census import NUDGE, Census
from ...attractors.fate import IRREGULAR, REGULAR, Fate
from ...attractors.flow import Flow
from ...continuation.system import Solution
from ...results.parts import Attractor, Observed
from ...support.arrays import Array
from ...support.parallel import SideBySide
from ...system.axes import Axis
from ...system.system import OnFace
from ..grid import PIECES, smooth_places
from ..orbits import fate_of
from ..record.builder import DiagramBuilder
from ..survey.sites import Job, Settings, Site, Survey, summed
from .regions import UNKNOWN, Class, RegionMap, class_of

_SETTINGS = Settings(sites=15, starts=2, resolution=8e-3, windows=5.5e-2, work=1.2e7, lasting=2**14)
# As shares of the box: the spacing of the sites along a torus curve, and their distance from it.
_ALONG, _BESIDE = 5e-2, 1.5e-3


class Place(NamedTuple):
    """Of a site: the part of the plane, or 0 on a curve; the classes of the cells round it; whether they are sure."""

    part: int
    classes: list[Class]
    sure: bool


class PlaneSurvey(Survey):
    regions: RegionMap

    def __init__(self, builder: DiagramBuilder, side_by_side: SideBySide) -> None:
        super().__init__(builder, _SETTINGS)
        self.side_by_side = side_by_side
        #: For a site beside a torus curve: places along that curve, on its side, for which it speaks.
        self.strips: dict[Site, Array] = {}
        self._classes: dict[Site, Place] = {}
        self._unlisted: dict[Site, tuple[list[Fate], list[Fate]]] = {}

    def hold_against(self, regions: RegionMap) -> None:
        self.regions, self._classes, self._unlisted = regions, {}, {}

    def perform(self, jobs: Sequence[Job]) -> None:
        self.builder.report(f"Checking the plane at {len(self.sites)} places")
        before = sum(site.census.work for site, _ in jobs)
        with self.side_by_side([partial(_done, [job]) for job in jobs]) as results:
            self.take([site for site, _ in jobs], [census for part in results for census in part])
        self.work -= before

    def take(self, sites: Sequence[Site], censuses: Sequence[Census]) -> None:
        """Another process gives back copies."""
        for site, census in zip(sites, censuses):
            site.census, self.work = census, self.work + census.work

    def rows(self) -> list[partial[list[Census]]]:
        """A task for each row of the even sites. These need no regions."""
        jobs, count = [(site, self._from_afar) for site in self.grid()], self.settings.sites
        return [partial(_done, jobs[k : k + count]) for k in range(0, len(jobs), count)]

    def _from_afar(self, site: Site) -> None:
        self.visit(site, self.spread(site, self.settings.starts))

    def _share(self, p: Array) -> Array:
        return np.array(list(map(Axis.fraction, self.system.axes, p)))

    def _place(self, site: Site) -> Place:
        if site not in self._classes:
            regions = self.regions
            j, i = regions.cell(self.strips[site][0] if site in self.strips else site.p)
            reach = site not in self.strips
            numbers = np.unique(regions.index[max(j - reach, 0) : j + reach + 1, max(i - reach, 0) : i + reach + 1])
            near = [regions.classes[k] for k in numbers.tolist() if k != UNKNOWN] or [()]
            sure = bool(numbers.max() != UNKNOWN and not regions.estimated[j, i])
            self._classes[site] = Place(int(regions.parts[j, i]), near, sure)
        return self._classes[site]

    def unlisted(self, site: Site) -> list[Fate]:
        if self._unlisted.get(site, [None])[0] != [*site.census.found]:
            left = (_compared(site, site.attractors(), found)[1] for found in self._place(site).classes)
            self._unlisted[site] = [*site.census.found], min(left, key=len)
        return self._unlisted[site][1]

    def differ(self, a: Site, b: Site) -> bool:
        """Where no curves enclose a region, the sites find the edges of what is listed too."""
        if self._place(a).sure and self._place(b).sure:
            return super().differ(a, b)
        return sorted(fate.key for fate in a.attractors()) != sorted(fate.key for fate in b.attractors())

    def sharp(self, a: Site, b: Site) -> bool:
        """A curve between them is likely to be the edge."""
        return super().sharp(a, b) and self._place(a).part == self._place(b).part != 0

    def is_stray(self, site: Site) -> bool:
        return False

    def _carry(self, site: Site, fates: Sequence[Fate]) -> None:
        for fate in fates:
            # A run from another attractor does not start on this cycle, so it has been drawn to it.
            if (end := self.run(site, site.census.near(fate))).kind == "cycle":
                end.lasted = np.inf

    def adopt(self, p: Array, other: Site) -> None:
        """A site of a line, if it tells something that the regions do not."""
        share = self._share(p)
        if other.attractors() and min(np.abs(site.share - share).max() for site in self.even) > _BESIDE:
            site = self.site(share)
            site.census.found, site.census.flow = dict(other.census.found), Flow(self.system, p)

    def look_where_expected(self) -> None:
        """In each region that has no site yet, and beside each torus curve on which a stable cycle is lost."""
        visited = [self.regions.cell(site.p) for site in self.sites]
        jobs: list[Job] = [(self.site(self._share(p)), self._from_afar) for p in self.regions.unvisited(visited)]
        tori = np.array([s.share for s in self.sites if any(f.kind == "torus" for f in s.census.found)]).reshape(-1, 2)
        for share, strip, solution in self._beside_torus_curves():
            if not (np.abs(tori - share).max(axis=1) < 1.5 / self.settings.sites).any():
                self.strips[site := self.site(share)] = strip
                start = site.census.near(fate_of(solution, site.census.flow), NUDGE)
                jobs.append((site, partial(self.approach, start=start)))
        self.perform(jobs)

    def _beside_torus_curves(self) -> Iterator[tuple[Array, Array, Solution[OnFace]]]:
        """A site's place, the places that it speaks for with its own first, and the cycle on the curve there."""
        regions, axes = self.regions, self.system.axes
        for curve in (curve for curve in self.builder.branches if curve.kind == "torus"):
            shares = self._share(smooth_places(curve).T).T
            tangents = np.gradient(shares, axis=0)
            lengths = np.linalg.norm(tangents, axis=1, keepdims=True) + 1e-300
            normals, stretches = tangents[:, ::-1] * (1, -1) / lengths, (lengths.cumsum() // _ALONG)[::PIECES]
            for stretch in np.unique(stretches):
                steps = np.flatnonzero((stretches[:-1] == stretch) & (curve.samples().unstable == 0))
                if not len(steps):
                    continue
                rows = np.r_[PIECES * steps[len(steps) // 2], PIECES * steps[0] : PIECES * steps[-1] + PIECES]
                sides = {}
                for side in (1, -1):
                    # The first place stands clear of the curve's own cells.
                    offsets = side * _BESIDE * normals[rows] * np.where(np.arange(len(rows)), 1, 3)[:, None]
                    places = np.array(list(map(Axis.at, axes, (shares[rows] + offsets).clip(0, 1).T))).T
                    if (number := regions.index[regions.cell(places[0])]) != UNKNOWN:
                        sides[sum(a.kind == "cycle" for a in regions.classes[number])] = side, places
                if len(sides) == 2:
                    side, places = sides[min(sides)]
                    share = (shares + side * _BESIDE * normals)[rows[0]].clip(0, 1)
                    yield share, places, curve.path.solutions[rows[0] // PIECES]

    def discrepancies(self, windows: bool) -> list[tuple[Site, Fate]]:
        """The equilibria and cycles that the regions lack, the simplest first: those within chaos, or else the rest."""
        irregular = {(self._place(s).part, f.alive) for s in self.sites for f in s.census.found if f.kind in IRREGULAR}
        found = [
            (fate.trace.steps, site, fate)
            for site in self.sites
            for fate in self.unlisted(site)
            if fate.kind in REGULAR and fate.trace and self._place(site).part
            if windows == (fate.kind == "cycle" and (self._place(site).part, fate.alive) in irregular)
        ]
        return [(site, fate) for _, site, fate in sorted(found, key=lambda row: row[0])]

    @property
    def irregular(self) -> float:
        """The share of the plane that has chaos or a torus."""
        return sum(any(fate.kind in IRREGULAR for fate in site.census.found) for site in self.even) / len(self.even)

    def layers(self, index: Array, estimated: Array) -> tuple[Array, Array, tuple[tuple[Observed, ...], ...]]:
        """For each cell its class, and what was observed there, as an index into the classes that come last."""
        regions, sites = self.regions, [site for site in self.sites if site.census.found or not site.undecided]
        if not sites:
            return index, np.zeros_like(index), ((),)
        nearest = self._nearest(sites, index)
        codes, inverse = np.unique((nearest * len(regions.classes) + index) * 2 + estimated, return_inverse=True)
        count, numbers, groups = len(regions.classes), [], dict[object, list[tuple[Site, list[Fate]]]]({(): []})
        for code in codes.tolist():
            site, found, unsure = sites[code // 2 // count], regions.classes[code // 2 % count], code % 2
            seen, extra = _compared(site, site.attractors(), found)
            if not unsure:
                extra = [fate for fate in self.unlisted(site) if fate.key in [other.key for other in extra]]
            # Where no curves enclose a class, it holds only those of its cycles that were shown nearby.
            kept = [a for a in found if not unsure or a.kind == "equilibrium"] + [
                a for a in seen if unsure and a.kind == "cycle"
            ]
            kept += [Attractor(None, *fate.key) for fate in extra if fate.kind == "equilibrium"]
            extra = [fate for fate in extra if fate.kind != "equilibrium"]
            groups.setdefault(key := tuple(sorted(fate.key for fate in extra)), []).append((site, extra))
            numbers.append((regions.number(class_of(kept)), list(groups).index(key)))
        listed, observed = np.array(numbers)[inverse.ravel()].T.reshape(2, *index.shape)
        return listed, observed, tuple(summed(list(dict(group).items())) for group in groups.values())

    def _nearest(self, sites: list[Site], index: Array) -> Array:
        """For each cell, the nearest of these sites within its part of the plane, or else of those in its class."""
        regions = self.regions
        places = [self.strips.get(site, site.p[None]) for site in sites]
        owners = np.repeat(np.arange(len(sites)), list(map(len, places)))
        shares = self._share(np.vstack(places).T).T
        homes = tuple(np.array([regions.cell(rows[0]) for rows in places])[owners].T)
        cells = np.stack(np.meshgrid(*map(Axis.fraction, self.system.axes, regions.centres)), axis=-1)
        parts = regions.parts[regions.nearest(regions.walls)]
        nearest, inside = np.full(index.shape, -1), ~regions.walls[homes]
        for labels in (parts, index, np.zeros_like(index)):
            for label in np.unique(labels[homes][inside]).tolist():
                own, chosen = inside & (labels[homes] == label), (labels == label) & (nearest < 0)
                nearest[chosen] = owners[own][KDTree(shares[own]).query(cells[chosen])[1]]
        return nearest


def _done(jobs: Sequence[Job]) -> list[Census]:
    for site, job in jobs:
        job(site)
    return [site.census for site, _ in jobs]


def _compared(site: Site, fates: list[Fate], found: Class) -> tuple[list[Attractor], list[Fate]]:
    """The members of a class that these attractors account for, and the attractors that are left over."""
    left, seen, extra, forcing = list(found), [], [], site.census.flow.period
    # The shorter of two cycles is the likelier to have been followed.
    for fate in sorted(fates, key=lambda fate: fate.period or 0.0):
        sort = fate.key, round(fate.period / forcing) if fate.period and forcing else None
        if match := next((a for a in left if ((a.kind, a.alive), a.forcing_periods) == sort), None):
            left.remove(match)
            seen.append(match)
        else:
            extra.append(fate)
    return seen, extra
