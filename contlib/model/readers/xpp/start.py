"""The values with which XPPAUT starts a run, and the past that a delay reads."""

from contextlib import suppress

from ....errors import InputError, unknown, within
from ...expressions import printing
from ...expressions.printing import Text
from ...expressions.text import shorten
from .constants import Constants
from .formulas import ZERO, Formulas
from .names import replaced, words
from .parsing.statements import Reset
from .parsing.values import SIGNED, number
from .resets import assigned, flowing, targets

_EARLY = "a reset at the start"


class Start:
    """XPPAUT takes `init` and x(0)= in the order of the file, then the formulas for whole arrays, then the resets of
    sign 0 whose condition is 0.

    `given` has the numbers of the first step, and `values` the line and formula of whatever the others set.
    `later` are the resets that remain. Derived parameters see the given numbers of the variables in `from_arrays`.
    """

    def __init__(self, formulas: Formulas, time: float) -> None:
        self._formulas, self._file, self._names = formulas, formulas.file, formulas.names
        self._time = printing.number(time)
        self.given = self._numbers()
        self.numbers = Constants(self._names, formulas.definition, self.given | {"t": 0.0})
        self._check_formulas()
        self.values: dict[str, tuple[int, Text]] = {}
        self.later = [reset for reset in self._file.resets if reset.sign]
        exact = [reset for reset in self._file.resets if not reset.sign]
        arrays = {name: entry for key, entry in self._file.array_initial.items() if (name := self._variable(key))}
        # In the model a name stands for its final value, so one that will be set again is written as its number.
        changing = {*arrays, *targets(exact, self._names)} & self.given.keys()
        self._first = {name: printing.number(self.given[name]) for name in changing} | {"t": self._time}
        for name, entry in arrays.items():
            text = formulas.rewrite(entry.row, entry.text, self._first, "the initial value of an array")
            self.values[name] = entry.row, text
        for row, item in self._file.initial:
            if self._names.find(item.name) in arrays:
                message = "the initial formula of the whole array takes the place of this value, as in XPPAUT"
                self._file.notices.add(row, item.name, message)
        self.from_arrays = list(arrays)
        self._fire(exact)

    def _variable(self, written: str) -> str | None:
        name = self._names.find(written)
        return name if self._names.kind(name) == "variable" else None

    def _numbers(self) -> dict[str, float]:
        given = {name: self._names.quantities[name].value for name in self._names.of("variable", "parameter")}
        outputs = {entry.name.lower() for entry in self._file.outputs}
        for row, item in self._file.initial:
            with within(f"line {row}"):
                if item.hidden:
                    message = "XPPAUT drops this value, as only a comma or a space parts two values"
                    self._file.notices.misread(row, item.name, message)
                elif name := self._variable(item.name):
                    given[name] = number(row, item, self._file.notices)
                elif item.value is None:
                    self._file.notices.add(row, item.name, "passed over, as this word is no variable")
                elif item.name.lower() not in outputs:
                    raise unknown("variable", shorten(item.name), self._names.of("variable"))
        return given

    def _check_formulas(self) -> None:
        """A formula after (0)= gives the past of a delay. The initial value is only the number that it starts with."""
        last = {self._names.find(item.name): row for row, item in self._file.initial}
        for key, entry in self._file.histories.items():
            if (name := self._variable(key)) and last[name] == entry.row and not SIGNED.fullmatch(entry.text):
                value, given = None, self.given[name]
                with suppress(InputError):
                    value = self.numbers.value(self._formulas.rewrite(entry.row, entry.text).text)
                message = "XPPAUT takes only the number at the start of a formula after (0)=, or else 0"
                if value == given:
                    self._file.notices.add(entry.row, f"{name} starts at {given:g}", message)
                else:
                    subject = f"{name} starts at {given:g}, not {entry.text}"
                    self._file.notices.misread(entry.row, subject, f"{message}; give the number with init")

    def _scope(self) -> dict[str, Text]:
        return self._first | {name: text for name, (_, text) in self.values.items()}

    def _fire(self, resets: list[Reset]) -> None:
        """XPPAUT tests the conditions twice before it has computed the fixed quantities, and once after. A
        condition in t alone has left 0 by then, but a fixed quantity still holds its value from the start."""
        formulas, fired = self._formulas, set()
        for early in (_EARLY, _EARLY, ""):
            before = self._scope()
            for i, reset in enumerate(resets):
                condition = formulas.rewrite(reset.row, reset.condition, before).text
                fixed = {name: "0" for name in words(condition) if self._names.kind(name) == "fixed"}
                if (early or fixed) and self.numbers.value(replaced(condition, fixed) if early else condition) == 0:
                    fired.add(i)
                    now = self._scope()
                    changed = assigned(reset, formulas, now, before, early if not fixed else "")
                    self.values |= {name: (reset.row, text) for name, text in changed.items() if text != now.get(name)}
        if fired:
            self.from_arrays = []
        for i, reset in enumerate(resets):
            self._afterwards(reset, i in fired)

    def _afterwards(self, reset: Reset, fired: bool) -> None:
        """What a reset of sign 0 does after the start, where its condition must be exactly 0 at the end of a step."""
        formulas, subject = self._formulas, reset.condition.strip()
        moving = flowing(formulas.rewrite(reset.row, reset.condition).text, formulas)
        if not moving:
            # A counter stays at the value, and XPPAUT repeats the reset. Once is the same only if nothing flows.
            values = assigned(reset, formulas, {}, {})
            reached = {name for text in values.values() for name in formulas.constants.reach(text.text)}
            if flowing(" ".join([*values, *reached]), formulas) or not reached.isdisjoint(values):
                fault = "while this condition is 0, XPPAUT resets at each of its steps, so the result depends on them"
                raise InputError(f"line {reset.row}: {fault}")
            self.later.append(reset)
        elif fired:
            self._file.notices.add(reset.row, subject, "this reset is made at the start only, for the initial values")
        elif moving == ["t"]:
            self._file.notices.add(reset.row, subject, "this fires at 0; in XPPAUT only if a step lands exactly there")
            self.later.append(reset)
        else:
            message = "left out: with sign 0, XPPAUT fires only if a step lands exactly on 0"
            self._file.notices.add(reset.row, subject, message)

    def histories(self) -> dict[str, tuple[int, str]]:
        """The line and formula of the past of each delayed variable. It is 0 unless x(0)= gives it."""
        found = {}
        written = {self._names.find(key): entry for key, entry in self._file.histories.items()}
        numbers = {name: printing.number(self.given[name]) for name in self._names.of("variable")}
        for name, row in list(self._formulas.delayed.items()):
            if entry := written.get(name):
                text = self._formulas.rewrite(entry.row, entry.text, numbers, "the past of a delay")
                found[name] = entry.row, text.text
                continue
            found[name] = row, ZERO.text
            if self.given[name] or name in self.values:
                message = "before the start this is 0, as in XPPAUT, and not its initial value; x(0)= gives the past"
                self._file.notices.add(row, name, message)
        return found
