"""What the author of a file should be told about the way it was read."""

from .....errors import InputError
from ....expressions.text import shorten

_LISTED = 6


class Notices:
    """Lines that call for the same notice share one sentence, and a line that an array repeats is named once."""

    def __init__(self, as_xppaut: bool = False) -> None:
        self._as_xppaut = as_xppaut
        self._found: dict[str, dict[int, str]] = {}
        self._misread: dict[str, dict[int, str]] = {}

    def add(self, row: int, subject: str, message: str) -> None:
        self._found.setdefault(message, {}).setdefault(row, subject)

    def misread(self, row: int, subject: str, message: str) -> None:
        """XPPAUT reads the line as something other than what it plainly says. The message gives both readings."""
        self._misread.setdefault(message, {}).setdefault(row, subject)

    def include(self, row: int, name: str, inner: "Notices") -> None:
        for own, theirs in ((self.add, inner._found), (self.misread, inner._misread)):
            for sentence in _sentences(theirs):
                own(row, name, sentence)

    def sentences(self) -> list[str]:
        taken = {f"{message}. XPPAUT's reading is taken": places for message, places in self._misread.items()}
        return [f"L{sentence[1:]}." for sentence in _sentences(self._found | taken)]

    def refuse_misreadings(self) -> None:
        if self._misread and not self._as_xppaut:
            advice = "Mend the file, or take XPPAUT's reading with --as-xppaut (in Python, as_xppaut=True)"
            listed = ". Also ".join(_sentences(self._misread)[:_LISTED])
            raise InputError(f"{listed}. {advice}") from None


def _sentences(found: dict[str, dict[int, str]]) -> list[str]:
    result = []
    for message, subjects in sorted(found.items(), key=lambda item: min(item[1])):
        places = [f"line {row} ({shorten(subjects[row], 80)})" for row in sorted(subjects)[:_LISTED]]
        more = f" and {len(subjects) - _LISTED} more" * (len(subjects) > _LISTED)
        result.append(f"{', '.join(places)}{more}: {message}")
    return result
