"""The equations that hold in the long run: either free of time, or periodic in it."""

import re
import tomllib
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import symengine as se

from ..errors import InputError
from .arguments import LEFT_OUT, Ranges, checked_ranges
from .conservation.reduction import law_note
from .expressions.arithmetic import number
from .expressions.compiled import Expr
from .expressions.equations import TIME
from .expressions.switches import subexpressions
from .expressions.text import NAME, number_text, shorten
from .formulas import followers
from .model import Model
from .periods import Forcing as Forcing
from .periods import forcing_of as forcing_of
from .readers.document import from_document
from .stimuli import LongRun, after_events

Draft = dict[str, Any]
_IDLE = "a term in time drops out of the equations."


def lasting(model: Model, varied: Collection[str] = ()) -> Model:
    """The model without idle forcing, and after its stimuli and timed events; `notes` says what went.

    Whatever is computed from a parameter in `varied` follows it inside the equations. A parameter that switches the
    forcing off becomes a definition, so that it cannot be set again. Raises InputError unless what is left is
    autonomous or periodic, or if a parameter in `varied` acts only in what went.
    """
    model = model._following(varied)
    equations = model._symbolic
    if equations.timed or equations.events or (equations.delays and equations.outputs):
        parts = (*equations.rhs, *equations.delays, *(e for event in equations.events for e in event.expressions))
        held, notes = set().union(*(e.free_symbols for e in parts)), model.notes
        acting = {name for name, s in zip(model.parameter_names, equations.parameters) if name in varied and s in held}
        for step in (
            _without_timed_outputs,
            _without_idle_forcing,
            _after_events,
            _after_stimuli,
            _without_idle_forcing,
            _without_timed_outputs,
        ):
            model = step(model, varied)._following(varied)
        forcing_of(model, varied)
        used = set().union(*(e.free_symbols for e in (*model._symbolic.rhs, *model._symbolic.delays)))
        for name, symbol in zip(model.parameter_names, model._symbolic.parameters):
            if name in acting and symbol not in used:
                fault = f"in the long run the equations do not use '{name}'; use simulate to see its effect"
                raise InputError(". ".join([fault, *(note for note in model.notes if note not in notes)]))
    return _with_empty_totals_noted(model, varied)


def to_continue(model: Model, ranges: Ranges, most: int = 2) -> tuple[Model, dict[str, tuple[float, float]]]:
    """The lasting model and the checked ranges of a diagram."""
    later = lasting(model, spans := checked_ranges(model, ranges, continued=False, most=most))
    return later, checked_ranges(later, spans, most=most)


def released(model: Model, names: Collection[str]) -> Model:
    """With those of these names as parameters again that `lasting` made definitions, to switch a forcing off."""
    notes = [note for note in model.notes if note.endswith(_IDLE)]
    if not (pinned := [name for name in names if any(f" {name} = " in note for note in notes)]):
        return model
    draft = _draft(model)
    draft["parameters"] |= {name: {"value": draft["definitions"].pop(name)} for name in pinned}
    return _built(draft, model._with_notes(note for note in model.notes if note not in notes), names)


def autonomous(model: Model, task: str) -> Model:
    """`lasting`, for a `task` that has no meaning under forcing."""
    if (model := lasting(model))._symbolic.timed:
        raise InputError(
            f"the model is periodically forced, so it has no {task}; use diagram or simulate, or set the amplitude to 0"
        )
    return model


def _with_empty_totals_noted(model: Model, varied: Collection[str]) -> Model:
    """A file that gives no initial values leaves a total at 0, and then nothing happens at any parameter value."""
    if not model._laws:
        return model
    numbers, moving, notes = model._numbers, _moving(model, varied), list(model.notes)
    for law in model._laws:
        note = (
            f"'{law.total}' is 0, because {_listed(law.weights)} all start at 0. "
            f"If that is not meant, give initial values or set '{law.total}'."
        )
        empty = all(weight > 0 and not numbers[name] for name, (weight, _) in law.weights.items())
        notes = [other for other in notes if other != note] + [note] * (empty and law.total not in moving)
    return model if tuple(notes) == model.notes else model._with_notes(notes)


def _draft(model: Model) -> Draft:
    draft = tomllib.loads(model.to_toml())
    draft.pop("scenarios", None)
    for section, main in (("variables", "initial"), ("parameters", "value")):
        draft[section] = {name: e if isinstance(e, dict) else {main: e} for name, e in draft[section].items()}
    return {"definitions": {}, "outputs": {}} | draft


def _built(draft: Draft, model: Model, varied: Collection[str], *notes: str) -> Model:
    """The totals keep their names and meaning, unless a new law changes which sums are the natural ones."""
    before = {law.total: law.weights.keys() for law in model._laws}
    with suppress(InputError):
        built = from_document(draft, [*model.notes, *notes])
        if all(before.get(law.total, law.weights.keys()) == law.weights.keys() for law in built._laws):
            return built._with_notes(dict.fromkeys(built.notes))
    if moved := sorted(before.keys() & set(varied)):
        raise InputError(f"in the long run other sums are conserved than '{moved[0]}', so it cannot be varied")
    used = set(re.findall(NAME, " ".join([*draft["equations"].values(), *draft["definitions"].values()])))
    for law in model._laws:
        draft["variables"][law.balance].pop("total")
        draft["variables"][law.balance].pop("eliminate", None)
        if law.total not in used:
            del draft["parameters"][law.total]
    outdated = {law_note(law) for law in model._laws}
    built = from_document(draft, [*(note for note in model.notes if note not in outdated), *notes])
    return built._with_notes(dict.fromkeys(built.notes))


def _listed(names: Iterable[str]) -> str:
    return shorten(", ".join(names), 120)


def _moving(model: Model, varied: Collection[str]) -> set[str]:
    return {*varied, *followers(model._formulas, varied)}


def _without_timed_outputs(model: Model, varied: Collection[str]) -> Model:
    """Those with a time course or a delay that the equations lack, which have no value on an equilibrium or a cycle."""
    equations = model._symbolic
    used, n = set().union(*(f.free_symbols for f in equations.rhs)), len(equations.states)
    lags = [equations.lagged[k : k + n] for k in range(0, len(equations.lagged), n)]
    foreign = {TIME, *(symbol for lag in lags if used.isdisjoint(lag) for symbol in lag)}
    parts = subexpressions(f for f in equations.rhs if TIME in f.free_symbols) if equations.outputs else ()
    seasons = {
        part: se.Symbol("season")
        for part in parts
        if isinstance(part, se.sin | se.cos) or (isinstance(part, se.Piecewise) and part.atoms(se.floor))
    }
    gone = [name for name, e in equations.outputs.items() if not foreign.isdisjoint(e.xreplace(seasons).free_symbols)]
    if not gone:
        return model
    draft = _draft(model)
    draft["outputs"] = {name: text for name, text in draft["outputs"].items() if name not in gone}
    return _built(draft, model, varied, f"{LEFT_OUT} {_listed(map(repr, gone))}, which depend on time.")


def _without_idle_forcing(model: Model, varied: Collection[str]) -> Model:
    equations, moving = model._symbolic, _moving(model, varied)
    fixed = {s: p for s, p in zip(equations.parameters, model.parameters) if p.name not in moving}
    values = {s: number(p.value) for s, p in fixed.items()}
    idle: set[Expr] = set()

    def timed(part: Expr) -> bool:
        try:
            return TIME in part.xreplace(values).free_symbols
        except RuntimeError:
            return True

    for part in subexpressions(f for f in equations.rhs if TIME in f.free_symbols):
        inner = [arg for arg in part.args if TIME in arg.free_symbols]
        if not inner:
            continue
        if isinstance(part, se.Piecewise) and part.args[1].free_symbols <= fixed.keys():
            idle |= part.args[1].free_symbols
        elif isinstance(part, se.Piecewise) and part.args[0].xreplace(values) == part.args[2].xreplace(values):
            idle |= part.args[0].free_symbols | part.args[2].free_symbols
        elif part.is_Mul and (zeros := [a for a in part.args if a not in inner and a.xreplace(values).is_zero]):
            idle |= _cause(zeros[0], values)
        elif not timed(part) and all(map(timed, inner)):
            idle |= part.free_symbols
    names = {fixed[s].name for s in idle & fixed.keys()} - {law.total for law in model._laws}
    if not names:
        return model
    for name in reversed(list(model._formulas)):
        if name in names:
            names |= set(model._formulas[name].names.values()) & set(model.parameter_names)
    draft = _draft(model)
    pinned = {p.name: number_text(p.value) for p in model.parameters if p.name in names}
    draft["parameters"] = {name: entry for name, entry in draft["parameters"].items() if name not in names}
    draft["definitions"] |= pinned
    settings = _listed(f"{name} = {text}" for name, text in pinned.items())
    return _built(draft, model, varied, f"With {settings}, {_IDLE}")


def _cause(zero: Expr, values: dict[Expr, Expr]) -> set[Expr]:
    """The parameters that make a factor zero."""
    alone = {s for s in zero.free_symbols & values.keys() if values[s].is_zero}
    return alone if zero.xreplace({s: values[s] for s in alone}).is_zero else zero.free_symbols


def _fix(draft: Draft, model: Model, names: Collection[str], varied: Collection[str]) -> None:
    """Put numbers in the place of formulas whose meaning is about to change."""
    for name in names:
        if name in _moving(model, varied):
            raise InputError(f"'{name}' is computed both from a varied parameter and from what holds only at time 0")
        section, main = ("parameters", "value") if name in model.parameter_names else ("variables", "initial")
        draft[section][name][main] = model._numbers[name]


def _using(model: Model, definitions: Collection[str]) -> list[str]:
    """The values whose formulas name one of these definitions."""
    return [name for name, f in model._formulas.items() if not set(re.findall(NAME, f.text)).isdisjoint(definitions)]


def _after_events(model: Model, varied: Collection[str]) -> Model:
    equations, assigned = model._symbolic, model._extras.assigned
    if not equations.events:
        return model
    later = LongRun(model)
    for k in range(len(equations.events)):
        later.check_over(k)
    draft = _draft(model)
    del draft["events"]
    _fix(draft, model, [n for n, f in model._formulas.items() if not assigned.isdisjoint(f.names.values())], varied)
    starts = {name: str(draft["variables"][name]["initial"]) for name in assigned}
    moving = {s for s, name in zip(equations.parameters, model.parameter_names) if name in _moving(model, varied)}
    final = after_events(model, starts, moving)
    constant = [name for name, f in zip(model.variable_names, equations.rhs) if name in assigned and f.is_zero]
    for name, text in final.items():
        if text is not None:
            draft["variables"][name]["initial"] = text
    built = _built(
        draft, model, varied, "The events are over after a finite time. These equations are those that hold after them."
    )
    if constant and (fixed := [name for name in constant if name in built.parameter_names]):
        # Only now can a law be seen whose weights are among these constants.
        built = _built(_draft(built), built, varied)
        if any(p in fixed for law in built._laws for _, powers in law.weights.values() for p in powers):
            raise InputError(f"events change {_listed(fixed)}, and with that a conserved total; use simulate")
    conserved = {*built.parameter_names, *constant, *(name for law in built._laws for name in law.weights)}
    if lost := sorted(name for name, text in final.items() if text is None and name in conserved):
        raise InputError(
            f"the events leave a lasting mark on {_listed(lost)}, whose size only simulation can tell; "
            "simulate past them, and start a model without them from there"
        )
    return built


def _after_stimuli(model: Model, varied: Collection[str]) -> Model:
    if not model._symbolic.timed:
        return model
    later, draft = LongRun(model), _draft(model)
    changed = {name: new for name, text in draft["equations"].items() if (new := later.text(text)) != text}
    if not changed and not later.changed:
        return model
    _fix(draft, model, _using(model, later.timed), varied)
    draft["equations"] |= changed
    draft["definitions"] |= later.changed
    where = _listed([*later.changed, *(f"{name}'" for name in changed)])
    note = f"The stimulus in {where} is over after a finite time. These equations are those that hold after it."
    built = _built(draft, model, varied, note)
    if len(built.variables) < len(model.variables):
        kept = _listed(name for name in model.variable_names if name not in built.variable_names)
        raise InputError(
            f"after the stimulus in {where}, {kept} is constant or part of a conserved total, whose size only "
            "simulation can tell; simulate past the stimulus, and start a model without it from there"
        )
    return built
