"""What is said about each equilibrium, and in which order. Plain text and LaTeX each lay it out in their own way."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan, pi
from typing import NamedTuple

from ...model.expressions.syntax import parse
from ...model.expressions.text import NAME
from ...results.formulas import (
    AnalysisData,
    EquilibriumFormulas,
    Factor,
    Formula,
    QuasiPolynomial,
    Reproduction,
    Threshold,
)
from ..digits import number

Matrix = Sequence[Sequence[str]]


class Line(NamedTuple):
    """left relation right, both in the syntax of model files, and what that comes to at the present parameters."""

    left: str
    relation: str = ""
    right: str | Matrix = ""
    values: tuple[float, ...] = ()
    remark: str = ""


class Part(NamedTuple):
    """In `words`, a formula stands between backticks."""

    words: str
    lines: Sequence[Line] = ()


def listed(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def heading(e: EquilibriumFormulas, everything: int) -> str:
    if not e.alive:
        return "the origin"
    return f"{listed(e.alive)} {'present' if len(e.alive) == everything else 'only'}"


def assumptions(analysis: AnalysisData) -> str:
    names = analysis.model.parameter_names
    signed = [name for name in analysis.assumptions if name in names]
    parts = [f"`{text}` > 0" for text in analysis.assumptions if text not in names]
    if signed:
        which = "all parameters" if len(signed) == len(names) > 1 else listed(signed)
        parts.insert(0, f"{which} {'are' if len(signed) > 1 else 'is'} positive")
    return f"The formulas assume that {', and that '.join(filter(None, [*parts[:1], ', '.join(parts[1:])]))}." * bool(
        parts
    )


def _equals(name: str, f: Formula, remark: str = "") -> Line:
    plain = len(set(f.values)) <= 1 and f.text.lstrip("-").replace(".", "").isdigit()
    return Line(name, "=", f.text, () if plain else f.values, remark)


def _terms(text: str) -> tuple[list[str], list[str]]:
    """The gains and the losses in a sum."""
    depth, terms, start = 0, [], 0
    for i, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if not depth and text[i : i + 3] in (" + ", " - "):
            terms.append(text[start:i])
            start = i + 1
    terms.append(text[start:])
    if parse(text).kind != "sum":
        return [text], []
    return [t.removeprefix("+ ") for t in terms if t[0] != "-"], [t[1:].strip() for t in terms if t[0] == "-"]


def _sides(text: str) -> tuple[str, str]:
    gains, losses = _terms(text)
    return " + ".join(gains) or "0", " + ".join(losses) or "0"


def _negated(f: Formula) -> Formula:
    gains, losses = _terms(f.text)
    text = " - ".join([" + ".join(losses), *gains]) if losses else "-" + " - ".join(gains)
    return replace(f, text="0" if f.text == "0" else text, values=tuple(-v for v in f.values), sign=-f.sign)


def _alone(f: Formula) -> Line:
    return _equals(f.text, f, _proved(f))._replace(relation="", right="")


def _holds(f: Formula) -> Line:
    if parse(f.text).text == "==":
        left, right = f.text.split(" == ", 1)
        return Line(left, "=", right, remark="these formulas are for this case alone")
    left, right = _sides(f.text)
    verdicts = [f"{'holds' if v > 0 else 'fails'} by {number(abs(v))}" for v in f.values if not isnan(v)]
    remark = {1: "always holds", -1: "never holds", 0: "; ".join(verdicts)}[f.sign]
    return Line(right, "<", left, remark=remark) if left == "1" != right else Line(left, ">", right, remark=remark)


def _proved(f: Formula) -> str:
    return {1: "always positive", -1: "always negative", 0: ""}[f.sign]


def _power(name: str, k: int) -> str:
    return {0: "", 1: name}.get(k, f"{name}^{k}")


def _state(e: EquilibriumFormulas, stem: str) -> Iterator[Part]:
    given = {name: f for name, f in e.state.items() if name in e.alive}
    if not e.state and not (e.polynomial or e.equations or e.free):
        yield Part("State:", [Line(name, "=", number(value, 10)) for name, value in e.solutions[0].state.items()])
        return
    unsolved = [name for name in e.alive if name not in (*given, *e.free)]
    later = [name for name, f in given.items() if not set(re.findall(NAME, str(f))).isdisjoint(unsolved)]
    if first := [_equals(name, _once(f)) for name, f in given.items() if name not in later]:
        yield Part("State:", first)
    roots = [Line(name, values=tuple(s.state[name] for s in e.solutions)) for name in unsolved if e.solutions]
    if e.polynomial:
        x, degree = e.polynomial.variable, len(e.polynomial.coefficients) - 1
        terms = {degree - i: f for i, f in enumerate(e.polynomial.coefficients) if f.text != "0"}
        form = " + ".join("*".join(filter(None, [f"{stem}{k}", _power(x, k)])) for k in terms)
        lines = [Line(form, "=", "0"), *(_equals(f"{stem}{k}", _once(f), _proved(f)) for k, f in terms.items())]
        yield Part(f"`{x}` is a root of a polynomial of degree {degree}:", lines + roots * (not e.equations))
    if e.equations:
        lines = [Line(left, "=", right) for left, right in (_sides(f.text) for f in e.equations)]
        yield Part(f"No closed form was found for {listed(unsolved)}, which must solve:", lines + roots)
    if later:
        yield Part("Then:", [_equals(name, given[name]) for name in later])
    if e.free:
        yield Part(f"It is not isolated: {listed(e.free)} may have any value. The values are at the initial one.")


def _reproduction(r: Reproduction, letters: tuple[str, str]) -> Part:
    lines = [_equals(r.name, r.number)]
    words = f"Reproduction number of {listed(r.variables)} (invasion above 1)"
    if len(r.variables) > 1:
        words += f", the spectral radius of `{letters[0]}*{letters[1]}^(-1)`"
        for letter, matrix in zip(letters, (r.new, r.transitions)):
            lines.append(Line(letter, "=", [[f.text for f in row] for row in matrix]))
    return Part(f"{words}:", lines)


def _factor(factor: Factor, root: str, when: str) -> Iterator[Part]:
    n = len(factor.variables)
    if n == 1:
        (f,) = factor.conditions
        yield Part(f"Eigenvalue along `{factor.variables[0]}`{when}:", [_alone(_negated(f))])
        return
    terms = ["*".join(filter(None, [name, _power(root, n - k)])) for k, name in enumerate(factor.coefficients, 1)]
    polynomial = " + ".join([_power(root, n), *terms])
    lines = [_equals(name, f) for name, f in factor.coefficients.items()]
    yield Part(f"Characteristic polynomial of {listed(factor.variables)}{when}, `{polynomial}`:", lines)
    yield Part("Stable in these variables if (Routh-Hurwitz):", [_holds(f) for f in factor.conditions])


def _polynomial(names: Sequence[str], x: str, step: int = 1) -> str:
    """The highest power comes first."""
    terms = [(name, _power(x, step * k)) for k, name in enumerate(reversed(names)) if name != "0"][::-1]
    return " + ".join("*".join(filter(None, [name * (name != "1"), power])) for name, power in terms)


def _quasi_polynomial(q: QuasiPolynomial, root: str, count: str, e: EquilibriumFormulas) -> Iterator[Part]:
    tau = q.delay if parse(q.delay).kind != "sum" else f"({q.delay})"
    terms = [_polynomial(["1", *(name for name, _ in q.coefficients[0])], root)]
    for k, row in enumerate(q.coefficients[1:], 1):
        if factor := _polynomial([name for name, _ in row], root):
            terms.append(f"{f'({factor})' if '+' in factor else factor}*exp(-{f'{k}*' * (k > 1)}{root}*{tau})")
    lines = [_equals(name, f) for row in q.coefficients for name, f in row if name != "0"]
    yield Part(
        f"Characteristic equation of {listed(q.variables)} at any delay:", [Line(" + ".join(terms), "=", "0"), *lines]
    )
    if q.cosine and q.sine:
        lines = [Line(_polynomial(["1", *(name for name, _ in q.frequency)], q.omega, 2), "=", "0")]
        lines += [_equals(name, f) for name, f in q.frequency]
        lines += [Line(f"{name}({q.omega}*{tau})", "=", text) for name, text in (("cos", q.cosine), ("sin", q.sine))]
        yield Part(f"A pair of roots is imaginary, with the frequency `{q.omega}`, where:", lines)
    lines = [
        Line(
            q.delay,
            "=",
            f"{number(c.delay, 7)} + {number(2 * pi / c.omega, 7)}*{count}",
            remark=f"solution {c.solution + 1}; " * (len(e.solutions) > 1)
            + f"frequency {number(c.omega, 7)}; crosses to the {'right' if c.direction > 0 else 'left'}",
        )
        for c in q.critical or ()
    ]
    if lines:
        yield Part(f"Critical delays at the present values, for `{count}` = 0, 1, 2 and so on:", lines)
    elif q.critical is not None and any(s.exists for s in e.solutions):
        yield Part("At the present values no delay makes a root imaginary.")


def _threshold(t: Threshold, when: str) -> Part:
    left, right = _sides(t.condition.text)
    lines = [Line(left, "=", right)] * (not t.solved or t.kind == "hopf")
    for name, f in t.solved.items():
        lines.append(_equals(name, _once(f), "" if name in t.reached else "not reached from the present values"))
    words = {
        "transcritical": f"Transcritical point, for invasion by {listed(t.variables)}",
        "fold": f"Fold, where the two roots for {listed(t.variables)} meet",
        "hopf": f"Hopf point{when}, if the other conditions hold",
    }
    return Part(f"{words[t.kind]}:", lines)


def _status(e: EquilibriumFormulas) -> str:
    kinds = [s.type or ("not isolated" if e.free else "not in the numerical list") for s in e.solutions if s.exists]
    if not kinds:
        return "It does not exist at the present values."
    return f"At the present values{f' there are {len(kinds)}' * (len(kinds) > 1)}: {'; '.join(kinds)}."


def _unused(analysis: AnalysisData, e: EquilibriumFormulas, *choices: str, numbered: bool = False) -> str:
    model = analysis.model
    taken = {*model.parameter_names, *model.variable_names, *model.definitions, *e.where}
    taken |= {name for factor in e.factors for name in factor.coefficients}
    taken |= {name for q in e.quasi_polynomials for row in q.coefficients for name, _ in row}
    taken = {name.rstrip("0123456789_") for name in taken if name[-1].isdigit()} if numbered else taken
    return next(name for k in range(1, 200) for choice in choices if (name := choice * k) not in taken)


def parts(analysis: AnalysisData, e: EquilibriumFormulas) -> Iterator[Part]:
    when = " at zero delay" * bool(analysis.model._symbolic.delays)
    yield Part(_status(e))
    yield from _state(e, _unused(analysis, e, "c", "q", "w", numbered=True))
    if e.exists:
        yield Part("It exists if:", [_holds(f) for f in e.exists])
    elif e.closed and e.alive:
        yield Part("It always exists.")
    for name, f in e.invasion.items():
        yield Part(f"Invasion rate of `{name}`:", [_alone(f)])
    for r in e.reproduction:
        yield _reproduction(r, (_unused(analysis, e, "F", "T"), _unused(analysis, e, "V", "W")))
    for factor in e.factors:
        yield from _factor(factor, _unused(analysis, e, "lambda", "zeta", "chi"), when)
    for t in e.thresholds:
        yield _threshold(t, when)
    for q in e.quasi_polynomials:
        yield from _quasi_polynomial(
            q, _unused(analysis, e, "lambda", "zeta", "chi"), _unused(analysis, e, "j", "n"), e
        )
    if e.where:
        yield Part("Here:", [_equals(name, _once(f)) for name, f in e.where.items()])
    yield from map(Part, e.notes)


def _once(f: Formula) -> Formula:
    """With one value if it is the same at every root."""
    return replace(f, values=f.values[:1]) if len(set(f.values)) == 1 else f
