"""Reading XPPAUT's .ode files. What XPPAUT runs means here what it means there, or is refused if it says otherwise."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....errors import InputError, within
from ....support.frozen import Frozen
from ...expressions import limits
from ...expressions.text import NAME, number_text, shorten
from ...expressions.translation import Translator, evaluate_constant
from ...model import Model
from ..document import from_document
from .definitions import Definitions
from .formulas import Formulas
from .names import Names, replaced, valid_name, words
from .parsing.arrays import expanded
from .parsing.lines import Folder, read_lines
from .parsing.notices import Notices
from .parsing.old_style import is_old_style, modernised
from .parsing.statements import Statements
from .parsing.values import Item, is_spaced, items, leading_number, number
from .resets import events, targets
from .start import Start


def read_xpp(text: str, folder: Path, notes: Sequence[str] = (), *, as_xppaut: bool = False) -> Model:
    """`folder` is where the tables and included files lie."""
    notices = Notices(as_xppaut)
    try:
        model = _read(text, Folder(folder), notes, notices)
    except InputError:
        # A misread line may be the cause.
        notices.refuse_misreadings()
        raise
    notices.refuse_misreadings()
    return model


def _read(text: str, beside: Folder, notes: Sequence[str], notices: Notices) -> Model:
    lines = list(read_lines(text, beside, notices))
    file = Statements(expanded(modernised(lines) if is_old_style(lines) else lines, notices), notices)
    if not (rows := [quantity.row for quantity in file.quantities.values() if quantity.kind == "variable"]):
        raise InputError(" ".join(["there is no differential equation (x'=... or dx/dt=...).", *notices.sentences()]))
    if len(rows) > limits.VARIABLES:
        raise InputError(f"line {rows[limits.VARIABLES]}: the variables pass the limit of {limits.VARIABLES:,}")
    # This is a free name in XPPAUT, but the model may need it as a function.
    reserved = ["floor"] * bool(file.tables or re.search("flr", text, re.IGNORECASE))
    return _Translation(file, Names(file, reserved), beside).model(notes)


class _Translation:
    def __init__(self, file: Statements, names: Names, folder: Folder) -> None:
        self.file, self.names, self.notices = file, names, file.notices
        t0 = file.options.get("t0")
        time = number(t0.row, Item("t0", t0.text, False), file.notices) if t0 else 0.0
        self.formulas = Formulas(file, names, folder, targets(file.resets, names), time)
        self.start = Start(self.formulas, time)
        self.events = events(self.start.later, self.formulas)
        # A parameter that a reset changes is a variable of the model.
        changed = {name for event in self.events for name in event.values}
        self.variables = [*names.of("variable"), *(name for name in names.of("parameter") if name in changed)]
        self.parameters = [name for name in names.of("parameter") if name not in changed]
        self.definitions = Definitions(self.formulas, Translator(self.variables, self.parameters))
        self.left_out: list[str] = []
        self.used: set[str] = set()
        if time:
            self.notices.add(file.options["t0"].row, f"t0={time:g}", "times here are counted from this start")

    def model(self, notes: Sequence[str]) -> Model:
        document: dict[str, Any] = {
            "equations": {name: self._equation(name) for name in self.variables},
            "events": self._events(),
            "outputs": self._outputs(),
            "variables": {name: {"initial": self._first(name)} for name in self.variables},
        }
        for name, (row, text) in self.start.histories().items():
            document["variables"][name]["history"] = self._checked(row, name, text)
        parameters = {name: self._first(name) for name in self.parameters} | self._frozen()
        definitions = self._definitions()
        # A parameter whose value shaped the equations becomes a definition, so that nothing can change it.
        held = {name: (self.start.given[name], reason) for name, reason in self.formulas.constants.held.items()}
        parameters = {name: value for name, value in parameters.items() if name not in held and self._counts(name)}
        document["parameters"] = parameters
        document["definitions"] = {name: number_text(value) for name, (value, _) in held.items()} | definitions
        document["scenarios"] = self._scenarios({*parameters, *self.variables}, held)
        self._other_notices(held)
        listed = shorten(", ".join(self.left_out), 120)
        last = [f"Left out, as no equation needs them and they are random or cannot be read: {listed}."] * bool(listed)
        return replace(from_document(document, [*notes, *self.notices.sentences(), *last]), _held=Frozen(held))

    def _checked(self, row: int, where: str, text: str) -> str:
        text = self.definitions.checked(row, where, text)
        self.used.update(words(text))
        return text

    def _counts(self, name: str) -> bool:
        return name in self.used or not self.names.quantities[name].incidental

    def _equation(self, name: str) -> str:
        quantity = self.names.quantities[name]
        if quantity.kind == "parameter":
            return "0"
        return self._checked(quantity.row, f"{name}'", self.formulas.definition(name))

    def _first(self, name: str) -> float | str:
        if name not in self.start.values:
            return self.start.given[name]
        row, text = self.start.values[name]
        return self._value(self._checked(row, f"{name}(0)", text.text))

    def _value(self, text: str) -> float | str:
        """A formula that follows the names in it, or else its number."""
        return text if any(word in self.names.quantities for word in words(text)) else evaluate_constant(text)

    def _events(self) -> list[dict[str, Any]]:
        found = []
        for event in self.events:
            values = {name: self._checked(event.row, name, text.text) for name, text in event.values.items()}
            when = self._checked(event.row, "global", event.when)
            found.append({"when": when, "set": values, "label": f"line {event.row}"})
        return found

    def _outputs(self) -> dict[str, str]:
        """An output such as a mean interval is 0/0 until something has happened, and XPPAUT makes that 0."""
        outputs: dict[str, str] = {}
        self.formulas.dividing = self.start.numbers
        for entry in self.file.outputs:
            try:
                text = self._checked(entry.row, entry.name, self.formulas.rewrite(entry.row, entry.text).text)
            except InputError:
                if self.formulas.exhausted:
                    raise
                self.left_out.append(f"{entry.name} (line {entry.row})")
                continue
            if outputs.get(entry.name) != text and not (text in self.variables and text.lower() == entry.name.lower()):
                outputs[valid_name(entry.name, {"t", *self.variables, *outputs})] = text
        self.formulas.dividing = None
        return outputs

    def _frozen(self) -> dict[str, float | str]:
        """They are computed before the formulas for arrays are, and again whenever a reset changes a parameter."""
        early = {name: f"({self.start.given[name]!r})" for name in self.start.from_arrays}
        for name in self.definitions.frozen:
            if len(self.variables) > len(list(self.names.of("variable"))):
                fault = f"!{name} holds a variable, so XPPAUT computes it anew whenever a reset changes a parameter"
                raise InputError(f"line {self.names.quantities[name].row}: {fault}; make it a variable that they set")
        return {name: self._value(replaced(self.definitions.texts[name], early)) for name in self.definitions.frozen}

    def _definitions(self) -> dict[str, str]:
        texts, quantities = self.definitions.texts, self.names.quantities
        self.used.update(word for text in texts.values() for word in words(text))
        for name in self.names.of("fixed", "derived"):
            if quantities[name].incidental and name not in self.used:
                self.notices.add(quantities[name].row, quantities[name].name, "passed over, as this is no plain name")
            elif name in self.definitions.faults:
                self.left_out.append(f"{name} (line {quantities[name].row})")
        kept = (name for name in quantities if name in texts and self._counts(name))
        return {name: texts[name] for name in kept if name not in self.definitions.frozen}

    def _scenarios(self, settable: set[str], held: dict[str, tuple[float, str]]) -> dict[str, dict[str, float]]:
        scenarios = {}
        for entry in self.file.sets:
            with within(f"line {entry.row}"):
                # The other entries of a set are options, as after @.
                named = [
                    (name, item)
                    for item in items(entry.text, is_spaced(entry.text))
                    if (name := self.names.find(item.name))
                ]
                values = {name: number(entry.row, item, self.notices) for name, item in named}
            if changed := [name for name in values if name in held and values[name] != held[name][0]]:
                message = f"this set is left out: it changes {changed[0]}, and {held[changed[0]][1]}"
                self.notices.add(entry.row, entry.name, message)
            else:
                scenarios[entry.name] = {name: value for name, value in values.items() if name in settable}
        return scenarios

    def _other_notices(self, held: dict[str, tuple[float, str]]) -> None:
        options = self.file.options
        for name, (value, reason) in held.items():
            self.notices.add(self.names.quantities[name].row, f"{name}={value:g}", f"this cannot be changed: {reason}")
        for name, quantity in self.names.quantities.items():
            if name != quantity.name and self._counts(name):
                self.notices.add(quantity.row, f"{quantity.name} is {name}", "renamed to fit the rule for names")
            if quantity.kind == "parameter" and quantity.incidental and name in self.used:
                if not re.fullmatch(NAME, quantity.name) or quantity.value:
                    message = "a formula uses this, and to XPPAUT it is a parameter that the line declares"
                    self.notices.add(quantity.row, f"{quantity.name}={quantity.value:g}", message)
        if "fold" in options:
            self.notices.add(options["fold"].row, f"fold={options['fold'].text}", "no variable is wrapped round")
        if not ("delay" in options and leading_number(options["delay"].text) > 0):
            for name, row in self.formulas.delayed.items():
                self.notices.add(row, name, "the delay is kept, although XPPAUT ignores it without @ delay=")
