"""What was observed at each probed value of one parameter, and the intervals on which it is taken to hold."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TypeVar

import numpy as np

from ...results.parts import Regime
from ..probes import Key, Sighting, merged
from ..record.builder import DiagramBuilder

T = TypeVar("T")
Seen = dict[Key, Sighting]
#: As shares of the range: how far a sighting speaks for a sliver beside it, and how wide a stretch of runs that do not
#: settle must be for nothing to be claimed of it.
NEARBY, _BLANK = 1.5e-2, 0.1


def neighbours(items: Iterable[T]) -> Iterator[tuple[T, T]]:
    """Each item with the next, and with the one before."""
    return (pair for left, right in pairwise(items) for pair in ((left, right), (right, left)))


def covers(seen: Seen, key: Key) -> bool:
    """Chaos has windows without end, so a long cycle is no news within it."""
    return key in seen or _is_window(seen, key)


def _is_window(seen: Seen, key: Key) -> bool:
    return key[0] == "cycle" and ("chaos", key[1]) in seen


class Sightings(dict[float, Seen]):
    def __init__(self, builder: DiagramBuilder) -> None:
        self.builder, self.axis = builder, builder.system.axes[0]
        #: The values at which a run did not settle, which is no sign that nothing is there.
        self.unsure: set[float] = set()

    def forget(self, followed: Callable[[Sighting], bool]) -> None:
        for seen in self.values():
            for key in [key for key, sighting in seen.items() if followed(sighting)]:
                del seen[key]

    def within(self, regime: Regime) -> dict[float, Seen]:
        return {value: self[value] for value in sorted(self) if regime.low <= value <= regime.high}

    def nearby(self, regime: Regime) -> dict[float, Seen]:
        """For a sliver between two probes: the nearest sightings of sets of species for which it lists nothing."""
        listed = {a.alive for a in regime.attractors}
        for value in sorted(self, key=lambda value: abs(value - regime.low)):
            if not self._is_near(value, regime):
                break
            if seen := {key: sighting for key, sighting in self[value].items() if key[1] not in listed}:
                return {value: seen}
        return {}

    def species_near(self, regime: Regime) -> set[tuple[str, ...]]:
        return {alive for seen in self.nearby(regime).values() for _, alive in seen}

    def window_speaking_for(self, regime: Regime) -> Sighting | None:
        """A cycle beside chaos that would be claimed for the whole regime, though it was seen only at an edge."""
        within, quarter = self.within(regime), (regime.high - regime.low) / 4
        if any(regime.low + quarter < value < regime.high - quarter for value in within):
            return None
        claimed = {key: s for seen in (within or self.nearby(regime)).values() for key, s in seen.items()}
        around = {key: s for value in self if self._is_near(value, regime) for key, s in self[value].items()}
        return next((s for key, s in claimed.items() if _is_window(around, key) and not _is_window(claimed, key)), None)

    def _is_near(self, value: float, regime: Regime) -> bool:
        return bool(np.ptp(self.axis.fraction(np.array([value, regime.low, regime.high]))) < NEARBY)

    def blanks(self, regime: Regime) -> list[list[float]]:
        """The values of each wide stretch on which no run settled."""
        runs = groupby(self.within(regime), lambda value: value in self.unsure and not self[value])
        found = [list(values) for blank, values in runs if blank]
        return [values for values in found if np.ptp(self.axis.fraction(np.array(values))) > _BLANK]

    def pieces(self, regime: Regime, outside: Collection[float]) -> Iterator[Regime]:
        """The regime with what was observed, cut where that changes. Runs at the values `outside` left the ranges."""
        empty = {*outside, *(value for values in self.blanks(regime) for value in values)}
        within = {v: seen for v, seen in self.within(regime).items() if seen or regime.attractors or v in empty}
        if all(v in self.unsure and not seen for v, seen in within.items()):
            within = self.nearby(regime) or within
        runs = groupby(within, lambda v: frozenset(key for key in within[v] if not _is_window(within[v], key)))
        groups = [(keys, list(values)) for keys, values in runs]
        low, (blur, last_blur) = regime.low, regime.uncertainty
        for (keys, values), following in zip(groups, [*groups[1:], None]):
            high, after = regime.high, last_blur
            if following:
                # The gap goes to the side that holds more, so that nothing is left out for want of a probe.
                more, gap = _weight(keys) - _weight(following[0]), (values[-1], following[1][0])
                high, after = gap[more > 0] if more else sum(gap) / 2, gap[1] - gap[0]
            samples = ([within[v][key] for v in values] for key in sorted(keys))
            observed = tuple(merged([s.observed(self.builder.place(s.p)) for s in group]) for group in samples)
            if high > low:
                yield replace(regime, low=low, high=high, observed=observed, uncertainty=(blur, after))
                low, blur = high, after
        if low < regime.high:
            yield replace(regime, low=low, uncertainty=(blur, last_blur))


def _weight(keys: frozenset[Key]) -> int:
    return sum(2 if kind == "cycle" else 3 for kind, _ in keys)
