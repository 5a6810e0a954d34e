"""Which findings a user is warned of. It is decided once, when the diagram is finished.

A doubt is about something that matters only if it attracts. It is a remark where simulations nearby have settled, since
they would have met it, and otherwise a warning.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from .builder import DiagramBuilder, Finding
from .doubts import doubts

# The same warning at more places than this tells nothing more. These kinds tell of the model, so once is enough.
_REPEATS, _ONCE = 3, ("outside", "sliding", "neutral", "unknown")


def findings(builder: DiagramBuilder) -> Iterator[Finding]:
    """The whole record, with what has been explained since, and with the doubts about each branch."""
    for finding in builder.findings:
        excuse = finding.excuse and finding.excuse()
        yield replace(finding, outcome="explained", reason=f"{finding.reason}; but {excuse}") if excuse else finding
    for branch in builder.branches:
        yield from doubts(builder, branch)


def graded(builder: DiagramBuilder) -> Iterator[Finding]:
    said = Counter[object]()
    for finding in findings(builder):
        outcome = finding.outcome
        if outcome == "doubt":
            outcome = "remark" if builder.covers(finding.p) else "warning"
        if outcome == "warning" and finding.what:
            once = finding.kind in _ONCE
            said[key := finding.kind if once else (finding.what, finding.reason)] += 1
            outcome = "remark" if said[key] > (1 if once else _REPEATS) else outcome
        yield replace(finding, outcome=outcome)
