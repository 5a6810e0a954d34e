"""SBML, against right-hand sides worked out by the rules of its specification."""

import math

import libsbml
import numpy as np
import pytest
from sbml_documents import add_reaction, add_species, decay, setting

import contlib
from contlib.errors import InputError
from contlib.model.expressions.compiled import Function
from contlib.model.readers.loading import load


@pytest.fixture
def read(tmp_path):
    def read(document, encoding="utf-8"):
        text = document if isinstance(document, str) else libsbml.writeSBMLToString(document)
        (tmp_path / "m.xml").write_bytes(text.encode(encoding))
        return load(tmp_path / "m.xml")

    return read


def field(model):
    symbolic = model._symbolic
    values = Function(symbolic.arguments, symbolic.rhs)(np.r_[model._initial, model._values])
    return dict(zip(model.variable_names, values))


@pytest.mark.parametrize(("level", "version"), [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_reactions_compartments_functions_and_rules(read, level, version):
    document, model = decay(level, version)
    setting(model.createCompartment(), Id="nucleus", Size=0.25, Constant=True)
    setting(model.createFunctionDefinition(), "lambda(s, k, s/(k + s))", Id="saturating")
    add_species(model, "B", "nucleus", InitialAmount=1.0)
    add_species(model, "C", InitialConcentration=5.0, HasOnlySubstanceUnits=True)
    add_species(model, "food", InitialConcentration=7.0, BoundaryCondition=True)
    setting(model.createParameter(), Id="load", Constant=False)
    setting(model.createParameter(), Id="z", Value=0.1, Constant=False)
    setting(model.createAssignmentRule(), "B + C", Variable="load")
    setting(model.createRateRule(), "load - z", Variable="z")
    law = add_reaction(model, "make", {"A": 2, "food": 1}, {"B": 1}, "k*food*saturating(A, 1)")
    setting(law.createLocalParameter() if level == 3 else law.createParameter(), Id="k", Value=4.0)
    add_reaction(model, "export", {"B": 1}, {"C": 3}, "B*z")
    add_reaction(model, "clear", {"C": 1}, {}, "C")
    found = read(document, "utf-16")
    assert [v.initial for v in found.variables] == [3, 4, 10, 0.1] and found.variables[0].label == "substrate"
    assert set(found.parameter_names) == {"food", "cell", "nucleus", "k", "make_k"}
    make, export = 4 * 7 * 0.75, 0.4
    expected = {"A": -1.5 - 2 * make / 2, "B": (make - export) / 0.25, "C": 3 * export - 10, "z": 13.9}
    assert field(found) == pytest.approx(expected)


def test_level_one(read):
    document, _ = decay(2, 1)
    assert document.setLevelAndVersion(1, 2, False)
    assert field(read(document)) == pytest.approx({"A": -1.5})


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("root(3, A) + sqrt(A) + root(4, A)", 3 ** (1 / 3) + 3**0.5 + 3**0.25),
        ("root(3, -8) + root(5, -A)", -2 - 3**0.2),
        ("log(2, A) + log10(A) + ln(A)", math.log2(3) + math.log10(3) + math.log(3)),
        ("piecewise(1, A < 1, A, 2 < A && A < 4, 9)", 3),
        ("piecewise(1, A < 1, A, A >= 1)", 3),
        ("-(A - 1)^2/(k*A) - (k - A)", -4 / 1.5 + 2.5),
        ("(-k)^2*A - -A*k/-2", 0.75 - 0.75),
        ("exponentiale*pi*A*1.1e-3", math.e * math.pi * 3.3e-3),
        ("floor(A/2) + ceil(-A/2) + factorial(A) + factorial(4*A)", 6 + math.factorial(12)),
        ("rem(-7, A) + 10*quotient(-7, A)", -21),
        ("xor(A > 1, A > 2, k < 1) + implies(A > 1, k > 1) + arcsec(A)", 1 + math.acos(1 / 3)),
        (f"piecewise({', '.join(f'{i}, A < {i / 50}' for i in range(400))}, -1)", 151),
        ("max(A, k) + abs(-A)", 6),
        (" + ".join(["A"] * 1500), 4500),
    ],
    ids=lambda text: str(text)[:20],
)
def test_mathematics(read, formula, expected):
    document, _ = decay(3, 2, formula)
    assert field(read(document))["A"] == pytest.approx(-expected / 2)


def test_transport_conserves_the_amount(read):
    document, model = decay(rate="k*(A - B)")
    setting(model.createCompartment(), Id="out", Size=5.0, Constant=True)
    add_species(model, "B", "out", InitialConcentration=1.0)
    setting(model.getReaction(0).createProduct(), Species="B", Stoichiometry=1, Constant=True)
    total = read(document).parameters[-1]
    assert (total.label, total.value) == ("cell*A + out*B", 11)


def test_growth_dilutes(read):
    document, model = decay()
    model.getCompartment(0).setConstant(False)
    setting(model.createRateRule(), "0.1*cell", Variable="cell")
    assert field(read(document)) == pytest.approx({"A": -1.5 - 0.3, "cell": 0.2})


def test_initial_assignments_and_conversion_factors(read):
    document, model = decay(rate="cell*twice*A/start")
    for name, formula in {"twice": "2*k", "start": "A", "A": "8*k"}.items():
        if name != "A":
            setting(model.createParameter(), Id=name, Constant=True)
        setting(model.createInitialAssignment(), formula, Symbol=name)
    setting(model.createParameter(), Id="exp", Value=10.0, Constant=True)
    model.setConversionFactor("exp")
    found = read(document)
    assert found.variables[0].initial == 4 and "'exp_'" in found.notes[0]
    assert field(found.with_parameters(k=3)) == pytest.approx({"A": -60})


def test_delay(read):
    model = read(decay(rate="delay(A^2, k)")[0])
    symbolic = model._symbolic
    assert symbolic.lags(model._values)[:, 0] == [0.5]
    assert Function(symbolic.arguments, symbolic.rhs)(np.r_[3.0, 4.0, model._values])[0] == -8


def add_event(model, trigger, **assignments):
    event = setting(model.createEvent(), UseValuesFromTriggerTime=True)
    setting(event.createTrigger(), trigger, Persistent=True, InitialValue=True)
    for name, formula in assignments.items():
        setting(event.createEventAssignment(), formula, Variable=name)
    return event


def add_parameter(model, name, value=None, rule=None, start=None):
    setting(model.createParameter(), Id=name, Constant=False, **({} if value is None else {"Value": value}))
    if rule:
        setting(model.createAssignmentRule(), rule, Variable=name)
    if start:
        setting(model.createInitialAssignment(), start, Symbol=name)


def final(model, time):
    return {name: values[-1] for name, values in contlib.simulate(model, time).state.items()}


def test_initial_assignments_follow_what_is_set(read):
    document, model = decay(rate="cell*rate*A")
    add_parameter(model, "dose", 4.0)
    add_parameter(model, "rate", start="k*A")
    setting(model.createInitialAssignment(), "dose/2", Symbol="A")
    assert final(read(document).with_parameters(dose=6), 1) == pytest.approx({"A": 3 * math.exp(-1.5)})


def test_events_change_species_and_parameters(read):
    document, model = decay()
    add_event(model, "A < 1", A="3", k="2*k")
    setting(add_event(model, "time > 1", k="A").createDelay(), "2")
    # A is reset at 2 ln 3. At t = 3, k takes the value that A had at t = 1.
    expected = 3 * math.exp(-(3 - 2 * math.log(3)) - 0.1 * 3 * math.exp(-0.5))
    assert final(read(document), 3.1)["A"] == pytest.approx(expected)


def test_the_amount_stays_when_a_compartment_changes(read):
    document, model = decay()
    add_species(model, "B", InitialConcentration=1.0, BoundaryCondition=True)
    setting(model.createAssignmentRule(), "2 + time", Variable="cell")
    found = final(read(document), 2)
    assert (found["A"], found["B"], found["cell"]) == pytest.approx((6 * math.exp(-1) / 4, 0.5, 4))
    document, model = decay()
    add_species(model, "B", InitialConcentration=1.0)
    setting(model.createRateRule(), "1", Variable="B")
    add_event(model, "time > 1", cell="8")
    found = final(read(document), 2)
    assert (found["A"], found["B"]) == pytest.approx((6 * math.exp(-1) / 8, 2 / 4 + 1))


def test_rules_are_reported_and_look_back_before_the_start(read):
    document, model = decay(3, 2)
    add_parameter(model, "c", start="time + 1")
    for name, rule in {"speed": "rateOf(A)", "early": "delay(c + speed, 2)", "idle": "time*unknown(A)"}.items():
        add_parameter(model, name, rule=rule)
    found = read(document)
    assert final(found, 0.5) == pytest.approx(
        {"A": 3 * math.exp(-0.25), "speed": -1.5 * math.exp(-0.25), "early": -0.5}
    )
    assert "idle" in found.notes[0]


def test_a_diagram_takes_the_equations_after_a_stimulus(read):
    document, model = decay()
    add_reaction(model, "supply", {}, {"A": 1}, "cell*piecewise(9, time < 5, 1)")
    line = contlib.diagram(read(document), {"k": (0.1, 1)}, marks={"k": 0.25}, check=False, cycles=False)
    assert line.points()[0].state["A"] == pytest.approx(4) and "stimulus in supply" in line.model.notes[0]


def with_submodel(source):
    document, _ = decay()
    document.enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True)
    document.setPackageRequired("comp", True)
    setting(document.getPlugin("comp").createExternalModelDefinition(), Id="part", Source=source)
    setting(document.getModel().getPlugin("comp").createSubmodel(), Id="one", ModelRef="part")
    return document


def test_submodels_are_joined(read, tmp_path):
    part, model = decay(rate="cell*A")
    model.setId("inner")
    (tmp_path / "part.xml").write_text(libsbml.writeSBMLToString(part))
    assert field(read(with_submodel("part.xml"))) == pytest.approx({"A": -1.5, "one__A": -3})
    with pytest.raises(InputError, match="only files in the folder"):
        read(with_submodel("../part.xml"))
    with pytest.raises(InputError, match="cannot be joined"):
        read(with_submodel("m.xml"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: setting(m.createAlgebraicRule(), "A - k"), "algebraic rules"),
        (lambda m: m.getReaction(0).setFast(True), "fast reactions"),
        (lambda m: m.getReaction(0).unsetKineticLaw(), "no kinetic law"),
        (lambda m: m.getParameter(0).unsetValue(), "'k' has no value"),
        (lambda m: setting(m.getReaction(0).getKineticLaw(), "delay(A, A)"), "state-dependent"),
        (lambda m: setting(m.getReaction(0).getKineticLaw(), "kk*A"), "did you mean 'k'"),
        (lambda m: setting(m.createAssignmentRule(), "1 + A", Variable="cell"), "circular"),
    ],
)
def test_refused(read, change, message):
    document, model = decay()
    change(model)
    with pytest.raises(InputError, match=message):
        read(document)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sbml><model>", "not valid XML"),
        ("<html/>", "not SBML"),
        ('<!DOCTYPE sbml [<!ENTITY a "aa">]><sbml>&a;</sbml>', "entity"),
        ("<sbml>" + "<a>" * 10_000, "limit"),
    ],
    ids=range(4),
)
def test_bad_xml(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
