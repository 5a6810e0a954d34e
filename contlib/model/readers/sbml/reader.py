"""Reading SBML, levels 1 to 3, through libsbml."""

from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from typing import Any

from ....errors import InputError, within
from ...expressions.printing import Text, as_text, binary
from ...expressions.syntax import parse
from ...expressions.text import shorten
from ...expressions.translation import evaluate_all
from ..document import Document
from .opening import open_document
from .quantities import Quantities, names_in

_NUMBERS = {"pi", "inf", "infinity"}  # a value that names only these would be read as a number


def read_sbml(text: str, folder: Path | None = None) -> tuple[Document, list[str]]:
    """The model as a document, and notes on what was changed. `folder` holds the files of submodels."""
    document = open_document(text, folder)
    reader = _Reader(Quantities(document.getModel()))
    return reader.document(), reader.notes


class _Reader:
    """It gathers what the equations, events and outputs need, and no more."""

    def __init__(self, quantities: Quantities) -> None:
        self.q = q = quantities
        renamed = sorted((old, new) for old, new in q.names.items() if old != new)
        self.notes = [f"'{old}' has another meaning in equations, so it is now '{new}'." for old, new in renamed]
        if q.amounts:
            self.notes.append(
                f"Where a compartment changes size, the variable is the amount: {_listed(q.amounts.values())}. "
                "The concentration is an output."
            )
        self.variables: dict[str, dict[str, Any]] = {}
        self.parameters: dict[str, dict[str, Any]] = {}
        self.definitions: dict[str, str] = {}
        self.equations: dict[str, str] = {}
        self.owners: dict[str, str] = {}
        for identifier in q.elements:
            if (change := q.change(identifier)) or identifier in q.reset:
                name = q.amounts.get(identifier) or q.names[identifier]
                self.equations[name], self.owners[name] = change.text if change else "0", identifier

    def document(self) -> Document:
        q = self.q
        events = [event for k, e in enumerate(q.events, 1) if (event := self._event(k, e))["set"]]
        priorities = [event["priority"] for event in events if "priority" in event]
        if len(set(priorities)) < len(priorities):
            self.notes.append("Events of equal priority that are due together draw lots, the same in every run.")
        texts = [text for e in events for text in (*e.values(), *e["set"].values()) if isinstance(text, str)]
        self._gather([*self.equations, *self.equations.values(), *texts])
        outputs = self._outputs()
        if not self.equations:
            if not q.assigned:
                raise InputError(
                    "nothing changes in this model: it has no reaction, rule or event that acts on anything"
                )
            self.variables[clock := q.fresh("clock")], self.equations[clock] = {"initial": 0}, "1"
            self.notes.append(f"The model has no differential equation, so it is given one: {clock}' = 1.")
        stated = [p.getId() for p in q.model.getListOfParameters() if p.isSetValue() and isfinite(p.getValue())]
        self._gather(q.names[name] for name in stated if name not in q.assigned and name not in q.starts)
        self._add_histories()
        if q.unset:
            self.notes.append(f"The file gives no initial value for {_listed(q.unset)}; it is taken as 0.")
        order = {name: i for i, name in enumerate([*q.names.values(), *q.amounts.values(), *q.helpers])}
        local = {name: value for name, value in q.local_values.items() if isfinite(value)}
        return {
            "title": q.model.getName(),
            "variables": {name: self.variables[name] for name in self.equations},
            "parameters": {name: self.parameters[name] for name in sorted(self.parameters, key=order.__getitem__)}
            | local,
            "definitions": {name: self.definitions[name] for name in sorted(self.definitions, key=order.__getitem__)},
            "equations": self.equations,
            "outputs": outputs,
            "events": events,
        }

    def _gather(self, texts: Iterable[str]) -> None:
        """Declare whatever these formulas name, and so on. If that fails, nothing is declared."""
        tables: list[dict[str, Any]] = [self.variables, self.parameters, self.definitions]
        sizes = list(map(len, tables))
        waiting = [name for text in texts for name in names_in(text)]
        try:
            for name in waiting:
                if not any(name in table for table in tables):
                    waiting += names_in(self._declare(name))
        except InputError:
            for table, size in zip(tables, sizes):
                while len(table) > size:
                    table.popitem()
            raise

    def _declare(self, name: str) -> str:
        """Returns the formula that it was given."""
        q = self.q
        identifier = q.identifiers.get(name, "")
        if name in q.helpers:
            text = q.helpers[name]
        elif identifier in q.amounts:
            text = binary("/", Text(q.amounts[identifier]), q.volume(identifier)).text
        elif identifier in q.assigned or identifier in q.reactions:
            text = q.rule(identifier).text
        elif identifier := identifier or next((i for i, amount in q.amounts.items() if amount == name), ""):
            text = q.start(identifier).text
            # A constant that is computed from other constants is a definition, and so follows them.
            computed = identifier in q.starts and self._names(text) and not q.varies(text)
            if name in self.equations or not computed:
                return self._declare_value(name, identifier, text)
        elif not isfinite(q.local_values.get(name, 0.0)):
            raise InputError(f"'{name}', a parameter of a reaction, has no finite value")
        else:
            return ""
        self.definitions[name] = text
        return text

    def _names(self, text: str) -> set[str]:
        return {name for name in names_in(text) if name in self.q.identifiers or name in self.q.helpers or name == "t"}

    def _declare_value(self, name: str, identifier: str, text: str) -> str:
        value: str | float = text
        if not (names := self._names(text)):
            value = evaluate_all({name: text})[name]
        elif names <= _NUMBERS:
            value = text = self.q.helper("value", Text(text))
        label = self.q.elements[identifier].getName()
        table, key = (self.variables, "initial") if name in self.equations else (self.parameters, "value")
        table[name] = {key: value, "label": label if label != identifier else ""}
        return text

    def _outputs(self) -> dict[str, str]:
        """Each species that is no variable and has a rule, and each other quantity whose rule changes in time."""
        q, outputs, faults = self.q, {}, {}
        for identifier in q.elements:
            if identifier in q.assigned or identifier in q.amounts:
                name = q.names[identifier]
                try:
                    if identifier in q.species or q.varies(name) or not self.equations:
                        self._gather([name])
                        outputs[name] = name
                except InputError as error:
                    faults[name] = error
        if faults:
            self.notes.append(f"Left out, as no equation needs it: {_listed(faults)} ({next(iter(faults.values()))}).")
        return outputs

    def _add_histories(self) -> None:
        """An initial assignment holds before time 0 too."""
        if any("(t - " in text for text in (*self.equations.values(), *self.definitions.values())):
            for entry in self.variables.values():
                if isinstance(text := entry["initial"], str) and self.q.is_timed(Text(text)):
                    entry["history"] = text

    def _event(self, number: int, event: Any) -> dict[str, Any]:
        q, trigger = self.q, event.getTrigger()
        with within(f"event '{event.getId()}'" if event.isSetId() else f"event {number}"):
            entry: dict[str, Any] = {"when": q.formulas.rewrite(trigger.getMath()).text}
            for key, part in (("delay", event.getDelay()), ("priority", event.getPriority())):
                if part is not None and part.isSetMath():
                    entry[key] = q.formulas.rewrite(part.getMath()).text
            if q.model.getLevel() > 2:
                entry |= {"at_start": not trigger.getInitialValue(), "persistent": trigger.getPersistent()}
            entry["values_at_trigger"] = event.getUseValuesFromTriggerTime()
            listed = [a for a in event.getListOfEventAssignments() if a.isSetMath()]
            new = {a.getVariable(): q.formulas.rewrite(a.getMath()) for a in listed}
            entry["set"] = self._assignments(new, early="delay" in entry and entry["values_at_trigger"])
        return entry

    def _assignments(self, new: dict[str, Text], early: bool) -> dict[str, str]:
        """Amounts stay when a size changes. With `early`, the values are read some time before they are assigned."""
        q, result, sized = self.q, {}, []
        for identifier, value in new.items():
            if identifier in q.amounts:
                sized.append(identifier)
                result[q.amounts[identifier]] = binary("*", value, q.volume(identifier)).text
            else:
                result[q.names[identifier]] = value.text
        for identifier in q.rates:
            if q.is_concentration(identifier):
                before = q.written_out(q.volume(identifier))
                after = as_text(parse(before.text), {q.names[other]: value for other, value in new.items()})
                if after != as_text(parse(before.text)):
                    sized.append(identifier)
                    value = new.get(identifier) or q.resolve(identifier)
                    result[q.names[identifier]] = binary("/", binary("*", value, before), after).text
        if sized and early:
            raise InputError(
                f"it is delayed and changes '{sized[0]}' in a compartment of changing size, which is not supported"
            )
        return result


def _listed(names: Iterable[str]) -> str:
    return shorten(", ".join(names), 120)
