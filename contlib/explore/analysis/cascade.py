"""The onset of chaos, estimated from three successive period doublings."""

from collections.abc import Sequence

from ...results.parts import Branch, ChaosOnset, Point

FEIGENBAUM = 4.669201609


def chaos_onsets(branches: Sequence[Branch], points: Sequence[Point]) -> tuple[ChaosOnset, ...]:
    following = dict(pair for branch in branches if branch.doublings for pair in _stable_stretches(branch, points))
    onsets = []
    for first, second in following.items():
        # Only the last three of a longer chain are used.
        if second in following and following[second] not in following:
            chain = (first, second, following[second])
            ((name, a),), (b,), (c,) = points[first].at.items(), *(points[i].at.values() for i in chain[1:])
            if c != b and (ratio := (b - a) / (c - b)) > 1.5:
                # The ratio of the gaps tends to Feigenbaum's. How far it still is from it shows the error.
                estimate, measured = c + (c - b) / (FEIGENBAUM - 1), c + (c - b) / (ratio - 1)
                onsets.append(ChaosOnset({name: estimate}, max(abs(estimate - measured), abs(c - b) / 100), chain))
    return tuple(onsets)


def _stable_stretches(branch: Branch, points: Sequence[Point]) -> list[tuple[int, int]]:
    """(the doubling at which this branch is born, the one at which it first loses stability), from either end."""
    stops = [(i, points[j]) for i, j in sorted(branch.points.items()) if points[j].kind not in ("marked", "extremum")]
    pairs = []
    for order, end in ((stops, 0), (stops[::-1], len(branch) - 1)):
        if len(order) > 1 and order[0][0] == end and order[0][1].kind == order[1][1].kind == "period_doubling":
            i, j = sorted((order[0][0], order[1][0]))
            if order[1][1].branch == branch.id and not branch.unstable[i:j].any():
                pairs.append((order[0][1].id, order[1][1].id))
    return pairs
