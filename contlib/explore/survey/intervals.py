"""The intervals of one parameter on which what was observed at the sites is taken to hold."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from ...attractors.fate import Fate
from ...results.parts import Regime
from .line import LineSurvey
from .sites import Site, summed

# As shares of the range: how far a site speaks for a sliver beside it, and for a stretch on which runs do not settle.
_SLIVER, _UNSETTLED = 1.5e-2, 5e-2
Seen = tuple[Site, list[Fate]]


def observed_regimes(survey: LineSurvey) -> list[Regime]:
    """The regimes with what was observed, cut where that changes."""
    sites = sorted(survey.sites, key=lambda site: site.share)
    seen = [(site, [fate for fate in survey.unlisted(site) if fate.kind != "equilibrium"]) for site in sites]
    # A run that did not settle is no sign that nothing is there.
    decided = [site.share[0] for site, fates in seen if fates or not site.undecided]
    seen = [(s, f) for s, f in seen if s.share[0] in decided or all(abs(s.share[0] - d) > _UNSETTLED for d in decided)]
    (found, cuts), pieces = survey.regimes(), list[Regime]()
    for regime, low, high in zip(found, cuts, cuts[1:]):
        within = [pair for pair in seen if low < pair[0].share[0] < high]
        if within:
            pieces += _pieces(regime, within, sites)
        else:
            pieces.append(replace(regime, observed=summed(_beside(regime, low, high, seen))))
    return pieces


def _beside(regime: Regime, low: float, high: float, seen: list[Seen]) -> list[Seen]:
    """For a regime with no site: what is on both sides of it or just beside it, for species that it lacks."""
    sides = [pair for pair in seen if pair[0].share[0] <= low][-1:] + [p for p in seen if p[0].share[0] >= high][:1]
    sides.sort(key=lambda pair: abs(2 * pair[0].share[0] - low - high))
    listed = {attractor.alive for attractor in regime.attractors}
    for site, fates in sides:
        near = max(site.share[0], high) - min(site.share[0], low) < _SLIVER
        # Where a cycle has the same species, it has most likely taken the other's place.
        if kept := [
            fate
            for fate in fates
            if (fate.alive not in listed or fate.kind == "unbounded") and (near or _on_both(fate, sides))
        ]:
            return [(site, kept)]
    return []


def _on_both(fate: Fate, sides: list[Seen]) -> bool:
    return len(sides) == 2 and all(any(fate.key == other.key for other in fates) for _, fates in sides)


def _pieces(regime: Regime, within: list[Seen], sites: list[Site]) -> Iterator[Regime]:
    groups = [list(group) for _, group in groupby(within, lambda pair: sorted(fate.key for fate in pair[1]))]
    low, (blur, last_blur) = regime.low, regime.uncertainty
    for group, following in zip(groups, [*groups[1:], None]):
        high, after = regime.high, last_blur
        if following:
            left, right = group[-1], following[0]
            ends = float(left[0].p[0]), float(right[0].p[0])
            # Most of the gap goes to the side that holds more, so that little is left out for want of a site.
            lead = (_holds(left) > _holds(right)) - (_holds(left) < _holds(right))
            high = ends[0] + (0.5 + 0.4 * lead) * (ends[1] - ends[0])
            after = ends[1] - ends[0] + _transient_width(sites, left[0], right[0])
        yield replace(regime, low=low, high=high, observed=summed(group), uncertainty=(blur, after))
        low, blur = high, after


def _holds(seen: Seen) -> tuple[int, bool]:
    """Chaos has windows, so it holds more than a cycle does."""
    return len(seen[1]), any(fate.kind == "chaos" for fate in seen[1])


def _transient_width(sites: list[Site], left: Site, right: Site) -> float:
    """How much further than the sites show a boundary crisis may lie.

    Beyond it the lifetime of chaos goes as the distance to the power -g (Grebogi, Ott and Yorke 1986). Over the stretch
    on which chaos passed a short run and failed a long one, the lifetime grows some 30 times. So for g up to about 5
    the crisis lies no further on than that stretch is wide.
    """
    widths = [0.0]
    for inner, outward in ((left, sites[sites.index(left) + 1 :]), (right, sites[: sites.index(right)][::-1])):
        if any(fate.kind == "chaos" for fate in inner.attractors()):
            # A lifetime is random, so the stretch may have a site or two at which none was seen.
            for k, site in enumerate(outward):
                if not any(other.escaped for other in outward[k : k + 3]):
                    break
                widths.append(abs(float(site.p[0] - inner.p[0])))
    return max(widths)
