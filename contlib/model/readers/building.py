"""Models from Python: a dict, a string of equations, SymPy expressions or a function."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..expressions import limits
from ..expressions.advice import check_scope
from ..expressions.text import NAME, normalise, plain_lines, shorten
from ..model import Model
from ..values import as_name, as_number
from .document import DERIVATIVE, SECTIONS, Document, bounded_depth, from_document
from .symbolic import is_symbolic, name_of, sides, to_text
from .toml import read_toml

_INITIAL = 1.0  # zero is an equilibrium of most population models, and a simulation would stay there


def make_model(
    equations: str | Mapping[Any, Any] | Sequence[Any] | Callable[..., Any],
    variables: Mapping[Any, Any] | Iterable[Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    *,
    title: str | None = None,
) -> Model:
    """Build a model from text, a dict, SymPy expressions or a function.

    Parameters
    ----------
    equations : str, mapping, sequence or callable
        One of:

        - the text of a model file, or a dict of the same shape;
        - lines such as ``x' = r*x*(1 - x)``, ``r = 2`` and ``x(0) = 0.1``;
        - a dict from each variable to its right-hand side, or a list of them in the order of `variables`, as text or
          SymPy expressions; or a list of SymPy equations ``Eq(x(t).diff(t), ...)``;
        - a function ``f(t, y, a, b, ...)`` as for `solve_ivp`, which is traced and never called again.
    variables : mapping or iterable of str, optional
        From names to initial values, or to dicts as in a model file; or only the names. An initial value that is not
        given is 1.
    parameters : mapping, optional
        From names to values, or to dicts as in a model file.
    title : str, optional
        What tables and figures call the model.

    Returns
    -------
    Model
        Text is parsed, and never executed.

    Raises
    ------
    InputError
        If the equations are wrong or name something that is not declared.

    Examples
    --------
    >>> contlib.make_model("x' = r*x*(1 - x); r = 2")
    <Model: x; 1 parameter>
    >>> contlib.make_model({"N": "r*N*(1 - N(t - tau))"}, {"N": 0.5}, {"r": 1, "tau": 2})
    <Model: N; 2 parameters; 1 delay>
    >>> contlib.make_model(lambda t, y, k: [y[1], -k * y[0]], ["x", "v"], {"k": 4})
    <Model: x, v; 1 parameter>
    """
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError('parameters must map names to values, as in {"r": 2.0}')
    states = _variables(variables)
    values = {as_name(name_of(key), "parameters"): value for key, value in (parameters or {}).items()}
    with bounded_depth():
        document = dict(_document(equations, states, values))
        for section, given in (("variables", states), ("parameters", values)):
            if given and isinstance(own := document.get(section, {}), Mapping):
                document[section] = _merged(own, given, "initial" if section == "variables" else "value")
        return from_document(document if title is None else document | {"title": title})


def _merged(own: Mapping[str, Any], given: Mapping[str, Any], main: str) -> dict[str, Any]:
    """A number given by the caller keeps the range and label that the text has for it."""
    merged = dict(own)
    for name, entry in given.items():
        old = own.get(name, _INITIAL if main == "initial" else {})
        new = {} if entry is None else entry if isinstance(entry, Mapping) else {main: entry}
        merged[name] = {**(old if isinstance(old, Mapping) else {main: old}), **new}
    return merged


def _variables(variables: Any) -> dict[str, Any]:
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    if variables is None or isinstance(variables, Mapping):
        return {as_name(name_of(key), "variables"): value for key, value in (variables or {}).items()}
    names = (
        list(variables)
        if isinstance(variables, Iterable) or is_symbolic(variables) and hasattr(variables, "shape")
        else [variables]
    )
    if not all(isinstance(name, str) or is_symbolic(name) for name in names):
        raise InputError('variables must be names, or map names to initial values, as in {"x": 0.5, "y": 1}')
    result = dict.fromkeys(as_name(name_of(name), "variables") for name in names)
    if len(result) < len(names):
        raise InputError("variables: a name is given twice")
    return result


def _document(source: Any, states: Mapping[str, Any], values: Mapping[str, Any]) -> Document:
    if isinstance(source, str):
        if len(source) > limits.FILE_BYTES:
            raise InputError(f"the text is longer than the limit of {limits.FILE_BYTES // 10**6} MB")
        text = plain_lines(source)
        return (
            read_toml(text) if re.search(r"^[ \t]*(\[|equations[ \t]*[.=])", text, re.MULTILINE) else _from_lines(text)
        )
    if isinstance(source, Mapping):
        if any(isinstance(source.get(section), Mapping) for section in SECTIONS):
            return {key: _as_text(key, table) if isinstance(table, Mapping) else table for key, table in source.items()}
        return _from_pairs(list(source.items()))
    if callable(source) and not is_symbolic(source):
        from .tracing import default_values, trace

        if not states:
            raise InputError('name the variables of the function, in the order of y, as in variables={"x": 0.5}')
        source = getattr(source, "py_func", source)  # numba keeps the function that it compiled
        defaults = default_values(source)
        texts = trace(source, list(states), list({**values, **defaults}))
        return {**_from_pairs(list(zip(states, texts))), "parameters": defaults}
    if is_symbolic(source):
        source = list(source) if hasattr(source, "shape") else [source]
    if not isinstance(source, Sequence) or isinstance(source, bytes):
        kinds = "text, a dict, SymPy expressions or a function"
        raise InputError(f"a model is made from {kinds}, not from {type(source).__name__}; for a file use load")
    if all(isinstance(item, str) and re.match(r"[^=<>!]*=(?!=)", item) for item in source):
        return _from_lines("\n".join(source))
    if all(pairs := [sides(item) for item in source]):
        return _from_pairs([pair for pair in pairs if pair])
    if len(source) != len(states):
        raise InputError(f"there are {len(source)} right-hand sides for {len(states)} names in variables=")
    return _from_pairs(list(zip(states, source)))


def _as_text(section: str, table: Mapping[Any, Any]) -> dict[str, Any]:
    formulas = section in ("equations", "definitions", "outputs")
    return {name_of(key): to_text(item) if formulas and is_symbolic(item) else item for key, item in table.items()}


def _from_pairs(pairs: Sequence[tuple[Any, Any]]) -> Document:
    equations = {}
    for key, value in pairs:
        match = DERIVATIVE.fullmatch(name := normalise(name_of(key)))
        if (name := match[1] or match[2] if match else name) in equations:
            raise InputError(f"there are two equations for '{name}'")
        equations[name] = value
    return {"variables": dict.fromkeys(equations, _INITIAL), "equations": _as_text("equations", equations)}


def _from_lines(text: str) -> Document:
    """x' = ... is an equation, x(0) = ... an initial value, a = number a parameter, and a = ... a definition."""
    tables: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for row, line in _statements(text):
        left, equals, right = (part.strip() for part in line.partition("="))
        value: Any = right
        if equals and (match := DERIVATIVE.fullmatch(left)):
            section, name = "equations", match[1] or match[2]
        elif equals and (match := re.fullmatch(rf"({NAME})\s*\(0\)", left)):
            section, name = "variables", match[1]
        elif equals and re.fullmatch(NAME, left):
            constant = not re.search(r"(?<![\w.])[^\W\d]", right)
            section, name = "parameters" if constant else "definitions", left
            value = as_number(right, f"line {row}: {name}") if constant else right
        else:
            check_scope(left, f"line {row} ({shorten(line)})")
            advice = "; for a file or a bundled model use load" if not equals and "\n" not in text.strip() else ""
            raise InputError(
                f"line {row} ({shorten(line)}): expected x' = ..., dx/dt = ..., x(0) = ... or a = ...{advice}"
            )
        if name in tables[section]:
            raise InputError(f"line {row}: '{left}' is given twice")
        tables[section][name] = value
    for name, text in tables["definitions"].items():
        if name[0] == "d" and re.search(r"\bdt\b", text) and not any("dt" in table for table in tables.values()):
            check_scope(text, name)
    if not tables["equations"]:
        raise InputError("there is no differential equation; write one as x' = ... or dx/dt = ...")
    if extra := [name for name in tables["variables"] if name not in tables["equations"]]:
        raise InputError(f"'{extra[0]}' has an initial value but no equation")
    tables["variables"] = dict.fromkeys(tables["equations"], _INITIAL) | tables["variables"]
    return tables


def _statements(text: str) -> list[tuple[int, str]]:
    """Lines, also split at semicolons. One with no '=' of its own goes on with the one before."""
    result: list[tuple[int, list[str]]] = []
    for row, line in enumerate(normalise(text).split("\n"), 1):
        for part in filter(None, map(str.strip, line.partition("#")[0].split(";"))):
            before = result[-1][1][-1] if result else ""
            goes_on = before and (part[0] in "+-*/^)" or before[-1] in "+-*/^(,=")
            if goes_on and not re.search("(?<![<>=!])=(?!=)", part):
                result[-1][1].append(part)
            else:
                result.append((row, [part]))
    return [(row, " ".join(parts)) for row, parts in result]
