"""The survey of attractors over one or two parameters.

A site is a value of the parameters with a census. Sites start on an even grid. Then, for as long as the work lasts:

1. Each attractor is carried to the neighbouring sites that have nothing like it.
2. Where neighbours still differ, irregular motion is run for longer, since it may be a transient.
3. The gaps between neighbours that differ are halved, the longest first. So are those within chaos or on a torus, down
   to a coarser spacing, to meet windows.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise, product
from math import dist, inf

import numpy as np

from ...attractors.census import Census
from ...attractors.fate import ATTRACTORS, REGULAR, Fate, Key, Start
from ...attractors.flow import Flow
from ...attractors.motion import PROBE, STUDY, Budget
from ...attractors.starts import spread_starts
from ...results.parts import Observed
from ...support.arrays import Array
from ...support.frozen import Frozen
from ..record.builder import EDGE, DiagramBuilder
from ..record.records import Passage


@dataclass(frozen=True)
class Settings:
    """Lengths are shares of the parameters' ranges. Work is as `Fate.work` counts it."""

    #: The even sites along each axis, and the random starts at each.
    sites: int = 24
    starts: int = 2
    #: How near the sites on the two sides of an edge are brought, and those within irregular motion.
    resolution: float = 1.5e-3
    windows: float = 7.5e-3
    work: float = 6e6
    #: The steps that chaos must last beside another attractor.
    lasting: float = 2**18
    #: Attractors at neighbouring sites are one if their extremes and periods agree to this share.
    likeness: float = 0.2

    @property
    def coarse(self) -> float:
        """An edge that is known no better than this is warned of."""
        return 0.5 / self.sites


@dataclass(eq=False)
class Site:
    share: tuple[float, ...]
    census: Census
    #: The diagram's stable solutions here, where it has them as branches.
    listed: dict[Passage, Fate] = field(default_factory=dict)
    #: For each sort of attractor that has been carried here: how many, and from how far.
    received: dict[Key, tuple[int, float]] = field(default_factory=dict)

    @property
    def p(self) -> Array:
        return self.census.flow.p

    @property
    def ends(self) -> list[Fate]:
        return [fate.last for fate in self.census.runs]

    @property
    def undecided(self) -> int:
        return sum(fate.kind not in (*ATTRACTORS, "neutral") for fate in self.ends)

    @property
    def escaped(self) -> bool:
        """Whether chaos was seen here that did not last."""
        return any(fate.kind == "chaos" and fate.last.kind != "chaos" for fate in self.census.runs)

    def attractors(self) -> list[Fate]:
        """Those within the variables' ranges that simulation alone has found."""
        flow, listed = self.census.flow, self.listed.values()
        return [fate for fate in self.census.found if fate not in listed and flow.in_range(fate)]

    def observed(self, fate: Fate) -> Observed:
        system, p = self.census.flow.system, self.p
        names = [*system.model.variable_names, *(variable.name for variable, _ in system.model._derived)]
        states = fate.trace.x[:: len(fate.trace.t) // 512 + 1] if fate.trace and system.model._derived else [fate.state]
        removed = np.array([system.removed(x, p) for x in states])
        ends = np.append(fate.low, removed.min(axis=0)), np.append(fate.high, removed.max(axis=0))
        low, high = (Frozen((v.name, float(end[names.index(v.name)])) for v in system.model._reported) for end in ends)
        return Observed(
            fate.kind, fate.alive, low, high, Frozen(zip(system.names, p.tolist())), fate.exponent, fate.period
        )


Edge = tuple[float, Site, Site]
Job = tuple[Site, Callable[[Site], object]]


class Survey:
    def __init__(self, builder: DiagramBuilder, settings: Settings) -> None:
        self.builder, self.system, self.settings = builder, builder.system, settings
        self.sites: list[Site] = []
        self.even: list[Site] = []
        self.budget, self.work = PROBE, 0.0
        if self.system.equations.delays:
            self.budget = replace(PROBE, steps=PROBE.steps / 2)
        elif self.system.sparse:
            self.budget = replace(PROBE, steps=PROBE.steps / 4, first=256, tolerance=10 * PROBE.tolerance)
        #: The longest gap between sites that differ, if the work ran out before it was halved.
        self.reached: float | None = None

    def unlisted(self, site: Site) -> list[Fate]:
        """The attractors at a site that the diagram lacks."""
        return site.attractors()

    def differ(self, a: Site, b: Site) -> bool:
        """Whether an edge is sought between them."""
        return sorted(fate.key for fate in self.unlisted(a)) != sorted(fate.key for fate in self.unlisted(b))

    def between(self, a: Site, b: Site) -> tuple[float, ...] | None:
        """The place of a site that narrows this gap, if one would."""
        return tuple((x + y) / 2 for x, y in zip(a.share, b.share))

    def perform(self, jobs: Sequence[Job]) -> None:
        """Each job changes its own site and no other."""
        for site, job in jobs:
            self.builder.report(f"Checking at {self.builder.where(site.p)}")
            before = site.census.work
            job(site)
            self.work += site.census.work - before

    def run(self, site: Site, start: Start, budget: Budget | None = None) -> Fate:
        return site.census.run(start, budget)

    def study(self, site: Site, start: Start) -> None:
        """A longer run, in place of those that were undecided."""
        site.census.runs[:] = [fate for fate in site.census.runs if fate.kind != "undecided"]
        self.run(site, start, replace(STUDY, steps=4 * self.budget.steps))

    def approach(self, site: Site, start: Start) -> None:
        """For an attractor that theory says is there. So near its birth it is slow to be reached."""
        if (fate := self.run(site, start)).kind == "undecided":
            self.study(site, fate.start)

    def site(self, share: Iterable[float]) -> Site:
        share = tuple(map(float, share))
        p = np.array([float(axis.at(s)) for axis, s in zip(self.system.axes, share)])
        self.sites.append(site := Site(share, Census(Flow(self.system, p), self.budget, len(self.sites))))
        return site

    def grid(self) -> list[Site]:
        """Clear of round numbers, at which models tend to be degenerate, and of a degenerate edge."""
        lines = []
        for axis in self.system.axes:
            low, high = (10 * EDGE * (axis.degenerate and end == 0) for end in (axis.low, axis.high))
            lines.append(np.linspace(low + 0.0031, 0.9957 - high, self.settings.sites))
        self.even = [self.site(share) for share in product(*lines)]
        return self.even

    def spread(self, site: Site, count: int) -> list[Start]:
        return [Start(x) for x in spread_starts(self.system, site.p, count, site.census.random)]

    def visit(self, site: Site, starts: Iterable[Start]) -> None:
        """Run these starts. Where runs are dear, as in chaos, more of them tell little, and the rest are left."""
        limit = (
            site.census.work + max(self.settings.work - 2 * self.work, 0) / self.settings.sites ** len(site.share) / 4
        )
        for start in starts:
            self.run(site, start)
            if site.census.work > limit:
                return

    def _carry(self, site: Site, fates: Sequence[Fate]) -> None:
        for fate in fates:
            self.run(site, site.census.near(fate))

    def _confirm(self, site: Site, tests: dict[Fate, float]) -> None:
        for fate, steps in tests.items():
            if fate in site.census.found:
                site.census.confirm(fate, steps)

    def _confirming(self, differing: list[Edge]) -> list[Job]:
        tests, settings = defaultdict[Site, dict[Fate, float]](dict), self.settings
        for site in self.sites:
            for fate in self.unlisted(site):
                others = [other for other in site.census.found if other is not fate]
                # Chaos beside an attractor of the same species is often the way to that.
                rival = any(other.alive == fate.alive for other in others) or (
                    others and site in self.even[:: len(self.even) - 1]
                )
                if fate.kind == "cycle" or (fate.kind == "chaos" and rival):
                    tests[site][fate] = _BRIEF
        for length, *pair in differing:
            for here, there in (pair, pair[::-1]):
                if length < 2 * settings.resolution or there.escaped or settings.resolution == 1:
                    own, other = (Counter(fate.key for fate in site.census.found) for site in (here, there))
                    # Where nothing new takes the place of chaos, it is lost by escape to what was there all along.
                    kinds = ("torus", "chaos") if other and other < own else ("torus",)
                    lost = (f for f in self.unlisted(here) if f.kind in kinds and own[f.key] > other[f.key])
                    tests[here] |= dict.fromkeys(lost, settings.lasting)
        due = {site: {f: steps for f, steps in found.items() if f.lasted < steps} for site, found in tests.items()}
        jobs: list[Job] = [(site, partial(self._confirm, tests=found)) for site, found in due.items() if found]
        return jobs[: len(self.even)]

    def edges(self) -> list[Edge]:
        """The pairs of neighbours with their distances, the nearest first."""
        pairs: Iterable[Sequence[int]] = pairwise(sorted(range(len(self.sites)), key=lambda i: self.sites[i].share))
        if len(self.system.axes) > 1:
            from scipy.spatial import Delaunay, KDTree

            shares = np.array([site.share for site in self.sites])
            sides = np.unique(np.sort(Delaunay(shares).simplices)[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), axis=0)
            # The ends of a side that passes close by a third site are no neighbours.
            room = KDTree(shares).query(shares[sides].mean(axis=1))[0]
            pairs = sides[room > 0.4 * np.linalg.norm(np.diff(shares[sides], axis=1)[:, 0], axis=1)].tolist()
        sites = ((self.sites[i], self.sites[j]) for i, j in pairs)
        return sorted(((dist(a.share, b.share), a, b) for a, b in sites), key=lambda edge: edge[0])

    def refine(self, resolution: float) -> None:
        settings, count = self.settings, 0
        while True:
            if count != len(self.sites):
                count, edges = len(self.sites), self.edges()
            differing = [edge for edge in edges if self.differ(*edge[1:])]
            if self.work < _RESERVE * settings.work:
                if jobs := self._confirming([]) or self._carrying(edges) or self._confirming(differing):
                    self.perform(jobs)
                    continue
            gaps = sorted(self._gaps(edges, set(differing), resolution), key=lambda gap: -gap[0])
            if self.work > settings.work:
                gaps = [gap for gap in gaps if self.differ(*gap[2:]) and self.sharp(*gap[2:])]
            self.reached = max((gap[1] for gap in gaps), default=None)
            if self.work > settings.work:
                gaps = [gap for gap in gaps if gap[1] > settings.coarse and self.work < _RESERVE * settings.work]
            if not gaps:
                # An attractor that was never carried to its neighbours may be there too.
                if self.work >= _RESERVE * settings.work and self._carrying(edges):
                    self.reached = max(self.reached or 0.0, 1 / settings.sites)
                return
            self.perform(self._halving(gaps))

    def _carrying(self, edges: list[Edge]) -> list[Job]:
        held, loads = {site: _by_key(site.attractors()) for site in self.sites}, dict[Site, list[Fate]]()
        for length, *pair in edges:
            for here, there in (pair, pair[::-1]):
                for key, fates in held[here].items():
                    count, reach = there.received.get(key, (0, inf))
                    # An attractor that is lost over a long way may be kept over a short one.
                    if (len(fates) > count or length < reach / 3) and (there in loads or len(loads) < len(self.even)):
                        there.received[key] = max(len(fates), count), length
                        if missing := self._missing(fates, there):
                            loads.setdefault(there, []).extend(missing)
        return [(site, partial(self._carry, fates=fates)) for site, fates in loads.items()]

    def _missing(self, fates: list[Fate], site: Site) -> list[Fate]:
        """Those of one sort that have no like at the site."""
        own, likeness = [fate for fate in site.census.found if fate.key == fates[0].key], self.settings.likeness
        if len(own) < len(fates):
            return fates
        return [fate for fate in fates if not any(fate.resembles(o, likeness, self.system.typical / 3) for o in own)]

    def _gaps(
        self, edges: list[Edge], differing: set[Edge], resolution: float
    ) -> Iterator[tuple[float, float, Site, Site]]:
        """Those that are too long: by what factor, their length, and their ends."""
        for length, a, b in (edge for edge in edges if edge[0] > resolution):
            if (length, a, b) in differing:
                spacing = resolution if self.sharp(a, b) else self.settings.windows
            else:
                spacing = self.settings.windows if any(f.kind in ("chaos", "torus") for f in a.census.found) else inf
            if length > spacing and self.between(a, b):
                yield length / spacing, length, a, b

    def sharp(self, a: Site, b: Site) -> bool:
        """Whether halving can locate the edge between two sites that differ. Runs that do not settle blur it."""
        return all(site.census.found and all(f.kind in ATTRACTORS for f in site.ends[-1:]) for site in (a, b))

    def _halving(self, gaps: list[tuple[float, float, Site, Site]]) -> list[Job]:
        jobs: list[Job] = []
        for excess, length, a, b in gaps:
            if excess < gaps[0][0] / 2 or len(jobs) >= len(self.even) // 2:
                break
            share = self.between(a, b)
            # The diagonals and sides of a small triangle would all be halved at nearly one place.
            if share and all(dist(share, site.share) > length / 3 for site, _ in jobs):
                sources = _by_key(b.attractors()) | _by_key(a.attractors())
                jobs.append((site := self.site(share), partial(self._fill, sources=sources)))
                site.received = {key: (len(fates), length / 2) for key, fates in sources.items()}
        return jobs

    def _fill(self, site: Site, sources: dict[Key, list[Fate]]) -> None:
        """Regular motion goes first: its trap is the surer, and it is the cheaper to recognise."""
        for key in sorted(sources, key=lambda key: key[0] not in REGULAR):
            self._carry(site, self._missing(sources[key], site))
        if not site.census.runs:
            self.visit(site, self.spread(site, 1))

    def account(self) -> Counter[str]:
        """Count the runs, and warn of those that ended on nothing that the diagram shows."""
        builder, tally, examples = self.builder, Counter[str](), dict[str, tuple[Site, Fate]]()
        for site in self.sites:
            strays = [fate for fate in self.unlisted(site) if fate.kind == "equilibrium" and self.is_stray(site)]
            for fate in site.ends:
                kind = fate.kind
                if kind in ATTRACTORS:
                    kind = "disagreement" if fate in strays else "" if site.census.flow.in_range(fate) else "outside"
                tally["agreeing" if not kind else "disagreeing" if kind in _DISAGREEING else "undecided"] += 1
                if kind in _WARNINGS and not self.system.beside_degenerate_edge(site.p, EDGE):
                    examples.setdefault(kind, (site, fate))
            if site.census.runs and 2 * site.undecided <= len(site.census.runs):
                builder.surveyed.append(site.share)
        for kind, (site, fate) in examples.items():
            state = ", ".join(f"{n} = {x:.4g}" for n, x in zip(self.system.model.variable_names[:8], fate.state))
            builder.warn(kind, "A simulation", site.p, _WARNINGS[kind][0].format(state), _WARNINGS[kind][1])
        if len(slow := [s for s in self.even if 2 * s.undecided > len(s.census.runs)]) > _UNDECIDED * len(self.even):
            site = slow[len(slow) // 2]
            why = next((fate.failure for fate in site.ends if fate.failure), "they do not settle in time")
            reason = f"most are undecided on {len(slow) / len(self.even):.0%} of the range, and here {why}"
            builder.warn("unknown", "Simulations", site.p, reason, "An attractor may be missing. Look at a long one.")
        if self.reached and self.reached > self.settings.coarse:
            reason = f"the edges of what they observe are known only to {self.reached:.1%} of the range"
            builder.warn("budget", "The work for simulations is spent", None, reason, "Try a narrower range.")
        return tally

    def is_stray(self, site: Site) -> bool:
        """Whether an equilibrium that the diagram lacks at this site stays out of the result."""
        return True


# So many times the work may go to what is known to be unfinished: attractors to carry or confirm, and coarse edges.
_RESERVE = 2.5
# The steps for which chaos is watched where it is not at an edge.
_BRIEF = 2**14
# The share of the even sites at which most runs may be undecided without a warning.
_UNDECIDED = 0.2
_DISAGREEING = ("disagreement", "outside")
# For each kind of warning: its reason, which may show the state, and its advice.
_WARNINGS = {
    "disagreement": (
        "it ends on an equilibrium ({}) that the diagram does not list as stable",
        "Try a narrow range round this value.",
    ),
    "outside": (
        "it ends outside the ranges of the variables, by way of {}",
        "Widen them to include it. A population turns negative if its losses do not vanish with it.",
    ),
    "neutral": (
        "it stays on one of a continuum of solutions ({}), none of which attracts",
        "Look for a conserved quantity.",
    ),
    "sliding": (
        "it slides along a jump in the equations. Sliding motion, and rest on such a jump, are not computed",
        "Smooth the jump, as with tanh, to include them.",
    ),
}


def _by_key(fates: Iterable[Fate]) -> dict[Key, list[Fate]]:
    groups: dict[Key, list[Fate]] = {}
    for fate in fates:
        groups.setdefault(fate.key, []).append(fate)
    return groups


def summed(sites: Sequence[tuple[Site, list[Fate]]]) -> tuple[Observed, ...]:
    """One record for each attractor of these sites, which all have the same sorts. Like ones go by their places."""
    ordered = (sorted(fates, key=lambda fate: fate.key) for _, fates in sites)
    families = [[fate] for fate in next(ordered, [])]
    for fates in ordered:
        for family in families:
            alike = [fate for fate in fates if fate.key == family[0].key]
            family.append(min(alike, key=partial(_apart, family[-1])) if len(alike) > 1 else alike[0])
            fates.remove(family[-1])
    return tuple(_merged([site.observed(fate) for (site, _), fate in zip(sites, family)]) for family in families)


def _apart(a: Fate, b: Fate) -> float:
    return float(((np.abs(a.low - b.low) + np.abs(a.high - b.high)) / (np.abs(a.high) + a.high - a.low + 1e-300)).max())


def _merged(samples: Sequence[Observed]) -> Observed:
    """The extremes of all, with the exponent and the period of the middle one."""
    middle, names = samples[len(samples) // 2], samples[0].min
    low = Frozen({name: min(sample.min[name] for sample in samples) for name in names})
    high = Frozen({name: max(sample.max[name] for sample in samples) for name in names})
    return replace(middle, min=low, max=high, samples=tuple(samples))
