"""The check of a plane: simulations on a grid, then between neighbours that differ.

A probe that ends on something which its region lacks asks for a line through it. When the lines are spent, it is
listed as observed, or votes for its cell. What is observed at the corners of a triangle of probes holds within it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ...continuation.system import FAILURES
from ...results.parts import Attractor, Observed
from ...support.arrays import Array
from ...support.parallel import SideBySide
from ...system.axes import Axis
from ...system.system import System
from ..probes import OBSERVED, Key, Sighting, merged, observe, second_look
from ..record.builder import EDGE, DiagramBuilder
from ..starts import Past, beside, spread_starts
from .regions import UNKNOWN, Class, RegionMap, class_of

_IRREGULAR = ("chaotic", "quasi-periodic")
# Probes along each side of the box; how many more may go between those; and how close, as a share of the box.
_SIDE, _MOST_ADDED, _CLOSEST = 15, 500, 0.012
# Small regions that no line crosses get a probe each, up to this many.
_MOST_WINDOWS = 30
# How far a carried state is moved, relative to its size, so that what has died out can come back.
_NUDGE = 1e-4
# The work of a run that is not soon over; and of all the runs that refine the grid, as `Sighting.work` counts it.
_DEAR, _REFINING = 1.2e4, 2.5e6


@dataclass(eq=False)
class Site:
    #: As shares of the box, and as parameters.
    share: Array
    p: Array
    #: What the runs ended on, by kind and species.
    seen: dict[Key, Sighting] = field(default_factory=dict)
    carried: set[Key] = field(default_factory=set)


Probed = list[tuple[Site, list["Run"]]]


def _key(sighting: Sighting) -> Key:
    return ("equilibrium", sighting.alive) if sighting.kind == "steady" else sighting.key


def _holds(found: Class, key: Key) -> bool:
    return any((attractor.kind, attractor.alive) == key for attractor in found)


class Run(NamedTuple):
    """One simulation: what it ended on, or else why it failed."""

    sighting: Sighting | None
    work: float = 0.0
    failure: str = ""


def _run(system: System, p: Array, start: Array, past: Past | None = None) -> Run:
    try:
        sighting = observe(system, system.model_at(p), p, start, past=past)
    except FAILURES as error:
        return Run(None, failure=str(error))
    return Run(sighting, sighting.work)


def _second_look(run: Run, random: np.random.Generator) -> Run:
    if not run.sighting or run.sighting.kind not in _IRREGULAR:
        return run
    try:
        again = second_look(run.sighting, random)
    except FAILURES as error:
        return Run(None, run.work, str(error))
    return Run(again, run.work + again.work)


class PlaneCheck:
    """Each task has random numbers of its own, so that it does not matter which process runs it."""

    def __init__(self, builder: DiagramBuilder, tally: Counter[str], side_by_side: SideBySide) -> None:
        self.builder, self.system, self.tally, self.side_by_side = builder, builder.system, tally, side_by_side
        self.sites: list[Site] = []
        self.work = 0.0

    def _site(self, share: Array) -> Site:
        return Site(share, np.array([float(axis.at(s)) for axis, s in zip(self.system.axes, share)]))

    def _take(self, site: Site, run: Run) -> None:
        self.work += run.work
        if not (sighting := run.sighting):
            return self.builder.note("A simulation", site.p, "explained", f"it fails: {run.failure}")
        decided = sighting.kind in OBSERVED or sighting.resting
        self.tally["agreeing" if decided else "undecided"] += 1
        if decided and sighting.in_range:
            site.seen.setdefault(_key(sighting), sighting)
        return None

    def rows(self) -> list[Callable[[], Probed]]:
        """A task for each row of the grid."""
        edges = [
            0.004 + 10 * EDGE * np.array([axis.degenerate and end == 0 for end in (axis.low, axis.high)])
            for axis in self.system.axes
        ]
        xs, ys = (np.linspace(low, 1 - high, _SIDE) for low, high in edges)
        return [partial(self._from_afar, [np.array([x, y]) for x in xs], 2, j) for j, y in enumerate(ys)]

    def _from_afar(self, shares: list[Array], starts: int, seed: int) -> Probed:
        random, found = np.random.default_rng(seed), Probed()
        for site in map(self._site, shares):
            found.append((site, runs := list[Run]()))
            for start in spread_starts(self.system, site.p, starts, random):
                # What is dear to find, as chaos is, seldom has another beside it.
                if sum(run.work for run in runs) < _DEAR:
                    runs.append(_run(self.system, site.p, start))
        return found

    def survey(self, rows: Iterator[Probed], regions: RegionMap) -> None:
        """Take in the results of `rows`, with a probe in each small region that no line crosses."""
        probed = Probed()
        for j, row in enumerate(rows):
            self.builder.report(f"Checking the plane ({100 * j // _SIDE}%)")
            probed += row
        places = regions.windows()[:_MOST_WINDOWS]
        probed += self._from_afar([np.array(list(map(Axis.fraction, self.system.axes, p))) for p in places], 1, _SIDE)
        doubted: list[tuple[Site, Callable[[], Run]]] = []
        for site, runs in probed:
            self.sites.append(site)
            for run in runs:
                if run.sighting and run.sighting.kind in _IRREGULAR and self._class(regions, site):
                    doubted.append((site, partial(_second_look, run, np.random.default_rng(len(doubted)))))
                else:
                    self._take(site, run)
        with self.side_by_side([task for _, task in doubted]) as results:
            for (site, _), run in zip(doubted, results):
                self._take(site, run)

    def adopt(self, p: Array, sightings: Iterable[Sighting]) -> None:
        """What a line's own check has observed at this place."""
        share = np.array(list(map(Axis.fraction, self.system.axes, p)))
        seen = {_key(s): replace(s, system=self.system, p=p) for s in sightings}
        if min(np.abs(site.share - share).max() for site in self.sites) > _CLOSEST / 2:
            self.sites.append(Site(share, p, seen))

    def _carry(self, pairs: list[tuple[Site, Sighting]], regions: RegionMap, limit: float) -> list[Site]:
        """Start at each site from what was seen elsewhere, until the work passes `limit`. Returns the sites reached."""

        def carried(site: Site, sighting: Sighting, seed: int) -> Run:
            random = np.random.default_rng(seed)
            run = _run(self.system, site.p, beside(self.system, sighting.state, _NUDGE, random), past=sighting.past)
            return _second_look(run, random) if self._class(regions, site) else run

        reached = []
        with self.side_by_side([partial(carried, *pair, k) for k, pair in enumerate(pairs)]) as results:
            for site, _ in pairs:
                if self.work > limit:
                    break
                self._take(site, next(results))
                reached.append(site)
        return reached

    def _class(self, regions: RegionMap, site: Site) -> Class:
        number = regions.index[regions.cell(site.p)]
        return () if number == UNKNOWN else regions.classes[number]

    def _unlisted(self, regions: RegionMap, site: Site) -> dict[Key, Sighting]:
        """What was seen at a site, and is in the class of no cell next to it."""
        j, i = regions.cell(site.p)
        near = [
            regions.classes[k]
            for k in np.unique(regions.index[max(j - 1, 0) : j + 2, max(i - 1, 0) : i + 2])
            if k != UNKNOWN
        ]
        missing = {key: s for key, s in site.seen.items() if not any(_holds(found, key) for found in near)}
        return {key: s for key, s in missing.items() if key[0] != "cycle" or ("chaos", key[1]) not in missing}

    def discrepancies(self, regions: RegionMap) -> list[Sighting]:
        """Equilibria and cycles that the regions lack, the shortest first. A cycle in a region with nothing stable is
        more likely a window within chaos, and comes last; with chaos next to it, it is left as observed."""
        chaos = np.array([site.share for site in self.sites if any(kind == "chaos" for kind, _ in site.seen)])

        def in_chaos(site: Site) -> bool:
            return bool(len(chaos)) and np.abs(chaos - site.share).max(axis=1).min() < 1.5 / _SIDE

        found = [
            (
                sighting.kind != "steady",
                not self._class(regions, site),
                len(sighting.turn[0]) if sighting.turn else 0,
                sighting,
            )
            for site in self.sites
            for key, sighting in self._unlisted(regions, site).items()
            if key[0] == "equilibrium" or (key[0] == "cycle" and (self._class(regions, site) or not in_chaos(site)))
        ]
        return [sighting for *_, sighting in sorted(found, key=lambda row: row[:3])]

    def refine(self, regions: RegionMap) -> None:
        """Carry what the regions lack to the neighbouring sites, and put new ones between those that differ."""
        left, limit = _MOST_ADDED, self.work + _REFINING
        for _ in range(30):
            self.builder.report("Checking the borders of what was observed")
            triangles = Delaunay(np.array([site.share for site in self.sites])).simplices
            pairs = sorted({(int(a), int(b)) for t in triangles for a in t for b in t if a != b})
            unlisted, carrying = [self._unlisted(regions, site) for site in self.sites], []
            between: dict[tuple[int, int], tuple[float, Sighting]] = {}
            for a, b in pairs:
                here, there = self.sites[a], self.sites[b]
                for key, sighting in unlisted[a].items():
                    if key in there.seen or (key[0] == "cycle" and ("chaos", key[1]) in there.seen):
                        continue
                    if key not in there.carried and left > -_MOST_ADDED and self.work < 1.5 * limit:
                        there.carried.add(key)
                        carrying.append((there, sighting))
                        left -= 1
                    elif (length := np.linalg.norm(here.share - there.share)) > 2 * _CLOSEST:
                        # The edge of chaos is worth more than that of a long cycle beside it.
                        worth = float(length) * (1 if sighting.period else 2)
                        if worth > between.get(pair := (min(a, b), max(a, b)), (0.0,))[0]:
                            between[pair] = worth, sighting
            if carrying:
                self._carry(carrying, regions, 1.5 * limit)
                continue
            for (a, b), (_, sighting) in sorted(between.items(), key=lambda item: -item[1][0])[: max(left, 0)]:
                site = self._site((self.sites[a].share + self.sites[b].share) / 2)
                site.carried.add(_key(sighting))
                carrying.append((site, sighting))
            if not carrying or self.work > limit:
                return
            self.sites += self._carry(carrying, regions, limit)
            left -= len(carrying)

    def vote(self, regions: RegionMap) -> None:
        """Where a curve is missing, each probe chooses among the classes that the lines found in that part."""
        for site in self.sites:
            cell, seen = regions.cell(site.p), [key for key in site.seen if key[0] in ("equilibrium", "cycle")]
            own = self._class(regions, site)
            rests = [Attractor(None, *key) for key in self._unlisted(regions, site) if key[0] == "equilibrium"]
            if (
                regions.walls[cell]
                or not site.seen
                or not (rests or regions.estimated[cell] or regions.index[cell] == UNKNOWN)
            ):
                continue
            if regions.index[cell] == UNKNOWN:
                own = class_of([Attractor(None, *key) for key in seen])
            voted = np.unique(regions.votes[regions.parts == regions.parts[cell]])
            candidates = [own, *(regions.classes[k] for k in voted if k != UNKNOWN)]

            def misfit(found: Class, seen: list[Key] = seen) -> tuple[int, int]:
                extra = sum((a.kind, a.alive) not in seen for a in found)
                return sum(not _holds(found, key) for key in seen), extra * (len(found) == extra)

            best = min(candidates, key=misfit)
            regions.votes[cell] = regions.number(class_of([*best, *(a for a in rests if a not in best)]))
        regions.spread()

    def observed(self, regions: RegionMap, index: Array) -> tuple[Array, tuple[tuple[Observed, ...], ...]]:
        """The index of each cell into the classes of what was observed."""
        unlisted = [
            {k: s for k, s in self._unlisted(regions, site).items() if k[0] != "equilibrium"} for site in self.sites
        ]
        keys = sorted({key for found in unlisted for key in found})
        if not keys:
            return np.zeros(index.shape, dtype=int), ((),)
        shares = np.array([site.share for site in self.sites])
        cells = np.stack(
            np.meshgrid(*(axis.fraction(c) for axis, c in zip(self.system.axes, regions.centres))), axis=-1
        )
        cells, mesh = np.clip(cells, shares.min(axis=0) + _NUDGE, shares.max(axis=0) - _NUDGE), Delaunay(shares)
        corners = mesh.simplices[mesh.find_simplex(cells)]
        homes, masks = np.array([index[regions.cell(site.p)] for site in self.sites]), {}
        empty = np.array([not found for found in regions.classes])[index]
        for key in keys:
            has, lacking = (
                np.array([key in found for found in unlisted]),
                ~np.array([_holds(c, key) for c in regions.classes])[index],
            )
            # What was seen where nothing else is stable does not spill over the curve that bounds that region.
            masks[key] = (
                has[corners] & ((homes[corners] == index[..., None]) | empty[..., None] | regions.estimated[..., None])
            ).any(axis=-1) & lacking
        bare = empty & ~np.any(list(masks.values()), axis=0)
        if (
            len(sources := [i for i, found in enumerate(unlisted) if found and not regions.classes[homes[i]]])
            and bare.any()
        ):
            nearest = np.array(sources)[KDTree(shares[sources]).query(cells[bare])[1]]
            for key in keys:
                masks[key][bare] = np.array([key in found for found in unlisted])[nearest]
        for kind, alive in keys:
            if kind == "cycle" and ("chaos", alive) in masks:
                masks[kind, alive] &= ~masks["chaos", alive]
        summed = {
            key: merged([f[key].observed(self.builder.place(f[key].p)) for f in unlisted if key in f]) for key in keys
        }
        codes, numbers = np.unique(
            sum(masks[key].astype(np.int64) << k for k, key in enumerate(keys[:60])), return_inverse=True
        )
        classes = tuple(
            tuple(summed[key] for k, key in enumerate(keys[:60]) if code >> k & 1) for code in codes.tolist()
        )
        return numbers.reshape(index.shape), classes
