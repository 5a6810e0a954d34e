"""From a mapping shaped like a model file to a Model. Every reader ends here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from ...errors import InputError, unknown
from ...support.frozen import Frozen
from ..conservation.reduction import remove_laws
from ..expressions import limits
from ..expressions.advice import check_scope
from ..expressions.extras import EventText, Extras
from ..expressions.text import NAME, normalise, number_text, shorten
from ..expressions.translation import Translator
from ..formulas import Formula, computed, in_order
from ..model import Model, Parameter, Variable
from ..values import as_name, as_number, as_range
from .indices import written_out

Document = Mapping[str, Any]

SECTIONS = ("variables", "parameters", "definitions", "equations", "outputs", "scenarios")
_KEYS = (*SECTIONS, "events", "title", "source", "period", "indices")
DERIVATIVE = re.compile(rf"({NAME})\s*'(?:\s*\(t\))?|d({NAME})(?:\(t\))?\s*/\s*dt")


@contextmanager
def bounded_depth() -> Iterator[None]:
    """Functions, brackets and definitions can each be within their limit, and still too deep together."""
    try:
        yield
    except RecursionError:
        raise InputError("the model is nested too deeply, past the limit of what can be read") from None


def from_document(document: Document, notes: Sequence[str] = ()) -> Model:
    if "indices" in document:
        return _indexed(document, notes, {})
    for key in document:
        if key not in _KEYS:
            what = "section" if isinstance(document[key], Mapping) else "top-level key"
            check_scope(key, f"unknown {what} '{shorten(key)}'")
            raise unknown(what, shorten(key), _KEYS)
    tables = {name: _table(document, name) for name in SECTIONS}
    _check_names(tables)
    texts = _take_formulas(tables)
    variables = tuple(_variable(name, entry) for name, entry in tables["variables"].items())
    parameters = tuple(_parameter(name, entry) for name, entry in tables["parameters"].items())
    equations = {v.name: _expression(f"equations.{v.name}", tables["equations"][v.name]) for v in variables}
    definitions = {name: _expression(f"definitions.{name}", text) for name, text in tables["definitions"].items()}
    extras = _extras(document, tables)
    translator = Translator(list(equations), list(tables["parameters"]))
    symbolic = translator.equations(equations, definitions, extras)
    formulas = in_order(
        {name: Formula(text, *translator.at_start(where, text)) for name, (where, text) in texts.items()}
    )
    model = Model(
        variables,
        parameters,
        Frozen(equations),
        symbolic,
        Frozen(definitions),
        title=_text(document.get("title", ""), "title"),
        source=_text(document.get("source", ""), "source"),
        notes=tuple(notes),
        _extras=extras,
        _formulas=formulas,
    )
    model = model._with_numbers(computed(formulas, formulas, model._numbers))
    totals = {
        name: as_name(entry["total"], f"variables.{name}.total")
        for name, entry in tables["variables"].items()
        if isinstance(entry, Mapping) and "total" in entry
    }
    chosen = {
        name: as_name(entry["eliminate"], f"variables.{name}.eliminate")
        for name, entry in tables["variables"].items()
        if isinstance(entry, Mapping) and "eliminate" in entry
    }
    model = remove_laws(model, totals, chosen)
    scenarios = {name: _scenario(model, name, entry) for name, entry in tables["scenarios"].items()}
    return replace(model, scenarios=Frozen(scenarios))


def _indexed(document: Document, notes: Sequence[str], sizes: Mapping[str, float]) -> Model:
    """The model of a document with indices, at other sizes if any are given."""
    plain, found = written_out({**document, "parameters": {**document["parameters"], **sizes}} if sizes else document)
    held = {name: (float(size), "it is a size, so it can be set but not varied") for name, size in found.items()}
    return replace(from_document(plain, notes), _held=Frozen(held), _resized=partial(_indexed, document, notes))


def _table(document: Document, section: str) -> dict[str, Any]:
    table = document.get(section, {})
    if not isinstance(table, Mapping):
        raise InputError(f"'{section}' must be a table: [{section}], then one 'name = ...' a line")
    if not table and section in ("variables", "equations"):
        raise InputError(f"the section [{section}] is missing or empty")
    if len(table) > (limit := limits.VARIABLES if section == "variables" else limits.NAMES):
        raise InputError(f"there are {len(table):,} {section}, more than the limit of {limit:,}")
    result = {}
    for key, entry in table.items():
        if section == "equations" and (match := DERIVATIVE.fullmatch(normalise(str(key)))):
            key = match[1] or match[2]
        if section != "scenarios" and re.fullmatch(rf"{NAME}\[.*\]'?", str(key)):
            raise InputError(f'{section}.{shorten(key)}: an index needs a section [indices], as with i = "1..9"')
        name = _text(key, section) if section == "scenarios" else as_name(key, section)
        if name in result:
            raise InputError(f"{section}: '{name}' is given twice")
        result[name] = entry
    return result


def _check_names(tables: Mapping[str, Mapping[str, Any]]) -> None:
    declared: dict[str, str] = {}
    for section in ("variables", "parameters", "definitions"):
        for name in tables[section]:
            if declared.setdefault(name, section) != section:
                raise InputError(f"'{name}' is declared in both [{declared[name]}] and [{section}]")
    missing = [name for name in tables["variables"] if name not in tables["equations"]]
    for name in tables["equations"]:
        if name not in declared:
            check_scope(tables["equations"][name], f"equations.{name}")
        if name not in declared and missing:
            raise InputError(f"equations.{name}: an equation for an {unknown('variable', name, missing)}")
        if declared.get(name) != "variables":
            advice = "declare it there, or move a subexpression to [definitions]"
            raise InputError(f"equations.{name}: an extra equation, as '{name}' is not in [variables]; {advice}")
    if missing:
        raise InputError(f"the equation for variable '{missing[0]}' is missing from [equations]")


def _take_formulas(tables: Mapping[str, dict[str, Any]]) -> dict[str, tuple[str, str]]:
    """The place and text of each value that names something in the model. In `tables` a zero takes its place."""
    declared = {"t", *tables["variables"], *tables["parameters"], *tables["definitions"]}
    found = {}
    for section, main in (("variables", "initial"), ("parameters", "value")):
        for name, entry in tables[section].items():
            text = entry.get(main) if isinstance(entry, Mapping) else entry
            if isinstance(text, str) and not declared.isdisjoint(re.findall(NAME, normalise(text))):
                try:
                    as_number(text, name)
                except InputError:
                    found[name] = (f"{section}.{name}", _expression(name, text))
                    tables[section][name] = {**entry, main: 0} if isinstance(entry, Mapping) else 0
    return found


def _extras(document: Document, tables: Mapping[str, Mapping[str, Any]]) -> Extras:
    events = document.get("events", [])
    if not isinstance(events, list | tuple) or not all(isinstance(event, Mapping) for event in events):
        raise InputError("write each event under its own [[events]], with the keys 'when' and 'set'")
    for name in tables["outputs"]:
        if name in tables["variables"] or name == "t":
            raise InputError(f"outputs.{name}: '{name}' is reported already; give the output another name")
    history = {
        name: _expression(f"variables.{name}.history", entry["history"])
        for name, entry in tables["variables"].items()
        if isinstance(entry, Mapping) and "history" in entry
    }
    return Extras(
        tuple(_event(f"event {k}", event, tables) for k, event in enumerate(events, 1)),
        Frozen({name: _expression(f"outputs.{name}", text) for name, text in tables["outputs"].items()}),
        Frozen(history),
        _expression("period", document["period"]) if "period" in document else "",
    )


def _event(where: str, entry: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]) -> EventText:
    fields: dict[str, Any] = {}
    for key, value in entry.items():
        if key not in EventText._fields:
            raise InputError(f"{where}: {unknown('key', shorten(key), EventText._fields)}")
        if isinstance(EventText._field_defaults.get(key), bool):
            if not isinstance(value, bool):
                raise InputError(f"{where}: '{key}' is true or false")
            fields[key] = value
        elif key == "label":
            fields[key] = _text(value, f"{where}, label")
        elif key != "set":
            fields[key] = _expression(f"{where}, {key}", value)
    if "when" not in fields or not isinstance(entry.get("set"), Mapping):
        raise InputError(f'{where} needs a condition and new values, as in when = "x > 1" and set = {{ x = "0" }}')
    assignments = {as_name(key, where): _expression(f"{where}, set.{key}", text) for key, text in entry["set"].items()}
    for name in assignments:
        if name in tables["parameters"]:
            raise InputError(f"{where}: '{name}' is a parameter; to change it, make it a variable with the equation 0")
        if name not in tables["variables"]:
            raise InputError(f"{where}: {unknown('variable', name, tables['variables'])}")
    return EventText(set=Frozen(assignments), **fields)


def _text(value: object, where: str) -> str:
    if not isinstance(value, str) or re.search("[\ud800-\udfff]", value):
        raise InputError(f"{where} must be text in quotes")
    return value


def _expression(where: str, text: object) -> str:
    if isinstance(text, str):
        return " ".join(normalise(text).split())
    if isinstance(text, int | float) and not isinstance(text, bool):
        return number_text(as_number(text, where))
    raise InputError(f'{where} must be an expression in quotes, such as "r*x*(1 - x)"')


def _fields(where: str, entry: Any, main: str, *others: str) -> tuple[float, tuple[float, float] | None, str]:
    """The number, range and label of `name = number` or `name = { main, range, label }`."""
    if not isinstance(entry, Mapping):
        if isinstance(entry, list | tuple):
            raise InputError(f"{where}: expected one number; with a range, write {{ {main} = ..., range = [...] }}")
        return as_number(entry, where), None, ""
    for key in entry:
        if key in ("value", "initial") and key != main:
            raise InputError(f"{where}: unknown key '{key}'; did you mean '{main}'?")
        if key not in (keys := (main, "range", "label", *others)):
            check_scope(key, f"{where}: unknown key '{shorten(key)}'")
            raise InputError(f"{where}: {unknown('key', shorten(key), keys)}")
    if main not in entry:
        raise InputError(f"{where}: '{main}' is missing")
    bounds = None if entry.get("range") is None else as_range(entry["range"], f"{where}.range")
    return as_number(entry[main], f"{where}.{main}"), bounds, _text(entry.get("label", ""), f"{where}.label")


def _variable(name: str, entry: Any) -> Variable:
    initial, bounds, label = _fields(f"variables.{name}", entry, "initial", "total", "eliminate", "history")
    return Variable(name, initial, bounds or (-inf, inf), label)


def _parameter(name: str, entry: Any) -> Parameter:
    return Parameter(name, *_fields(f"parameters.{name}", entry, "value"))


def _scenario(model: Model, name: str, entry: Any) -> Mapping[str, float]:
    try:
        if not isinstance(entry, Mapping):
            raise InputError("a scenario is a table of values, such as { k = 1, r = 2 }")
        return Frozen({model._resolve(shorten(key, 200)): as_number(value, str(key)) for key, value in entry.items()})
    except InputError as error:
        raise InputError(f"scenarios.{shorten(name)}: {error}") from None
