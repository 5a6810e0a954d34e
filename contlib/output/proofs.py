"""What a proof says, in one line of a heading."""

from ..results.proof import Proof, Unproved
from .digits import number


def proved(proof: Proof | None, varied: tuple[str, ...]) -> list[str]:
    """One line, or none where no proof was sought. `varied` names the free parameters."""
    if proof is None:
        return []
    if not proof.complete:
        first, more = proof.unproved[0], len(proof.unproved) - 1
        if not first.at:
            return [f"Not proved complete: {first.reason}."]
        others = f" and in {more} more place{'s' * (more > 1)}" * bool(more)
        return [f"Proved complete for equilibria, except {_where(first, varied)} ({first.reason}){others}."]
    claim = (
        "these are all the equilibria",
        "these are all the equilibria, and all their thresholds",
        "these are all the curves of thresholds of equilibria",
    )[len(varied)]
    if not proof.uncounted:
        return [f"Proved: {claim}."]
    which = ", ".join(f"{'branch ' if varied else 'E'}{k}" for k in proof.uncounted)
    return [f"Proved: {claim}; but not the stability of {which}."]


def _where(place: Unproved, varied: tuple[str, ...]) -> str:
    """By the parameters, or else by the state."""
    parts = []
    for name in varied or place.at:
        low, high = place.at[name]
        if high - low > max(1e-3 * max(-low, high), 1e-5):
            parts.append(f"{name} from {number(low, 4)} to {number(high, 4)}")
        else:
            parts.append(f"{name} = {0 if low <= 0 <= high else number((low + high) / 2, 4)}")
    return "at " + ", ".join(parts)
