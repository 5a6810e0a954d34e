"""TOML model files as people save and type them, the Model's methods, and the limits."""

import pickle
import re
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from math import inf
from pathlib import Path

import pytest
from toml_text import CLEAN

from contlib.cli.main import main
from contlib.errors import InputError
from contlib.model.expressions import limits
from contlib.model.readers.building import make_model
from contlib.model.readers.loading import bundled, load
from contlib.model.typesetting import latex_lines, mathml


def same(a, b):
    fields = ("variables", "parameters", "equations", "definitions", "scenarios", "title", "source")
    return all(getattr(a, name) == getattr(b, name) for name in fields) and a._symbolic.rhs == b._symbolic.rhs


def read(tmp_path, data):
    (path := tmp_path / "m.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return load(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding, ending):
    model = read(tmp_path, CLEAN.replace("\n", ending).encode(encoding))
    assert same(model, make_model(CLEAN))
    assert bool(model.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-", "−"),
        ("-", "–"),
        ("*", "×"),
        ("^2", "²"),
        (" = ", "\u00a0=\u00a0"),
        ("0.5", ".5"),
        ("y = 2\n", "y = 2.\n"),
        ("0.001", '"0.001"'),
        ("0.001", '"1/1000"'),
        ("0.001", "1×10⁻³"),
        ("0.001", "1·10⁻³"),
        ("0.001", '"0.0005·2"'),
        ("*", "·"),
        ("inf", "∞"),
        ('"eaten - y"', "“eaten - y”"),
        ('y = "eaten', "y' = \"eaten"),
        ('y = "eaten', 'dy/dt = "eaten'),
    ],
)
def test_typed_and_pasted(tmp_path, old, new):
    assert same(read(tmp_path, CLEAN.replace(old, new)), make_model(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1253"])
def test_greek_names(tmp_path, encoding):
    text = '# θηρευτής και θήραμα\n[variables]\nx = 1\n[parameters]\nβ = 2\nμ = 3\n[equations]\nx = "β - µ*x"\n'
    model = read(tmp_path, text.encode(encoding)).with_parameters(**{"\N{MICRO SIGN}": 4})
    assert [(p.name, p.value) for p in model.parameters] == [("β", 2), ("μ", 4)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.001", "0,001", r"line 9.*'0,001' has a comma; write decimals with a point, as 0\.001"),
        ("0.001", '"1,000"', "or 1000, if it separates thousands"),
        ("initial = 0.5", "initial = 0,5", "with a point"),
        ("[-1, 3]", "[0,5, 1,5]", "parameters.r.range.*with a point"),
        ("0.001", "0·001", "line 9.*'0·001' is ambiguous; write 0.001 for a decimal"),
        ("0.001", '"0·001"', "parameters.k: '0·001' is ambiguous"),
        ("[-1, 3]", "[0, 3·5]", "'3·5' is ambiguous"),
        ("eaten - y", "eaten - 1·5·y", "equations.y.*'1·5' is ambiguous"),
        ("eaten - y", "eaten - y*·5", "equations.y.*'·5' is ambiguous"),
        ("[-1, 3]", "[3, 1]", "reversed"),
        ("[-1, 3]", "[1, 1]", "empty"),
        ("0.001", "nan", "parameters.k: 'nan' is not a finite number"),
        ("0.001", "inf", "not a finite number"),
        ("0.001", "true", "not a finite number"),
        ("0.001", "9" * 400, "not a finite number"),
        ("0.001", "9" * 5000, "digits"),
        ("0.001", "8/3", 'in quotes, as "8/3"'),
        ("0.001", "1\nk = 2", "given twice"),
        ("0.001", "1\nx = 2", r"both \[variables\] and \[parameters\]"),
        ('"eaten - y"', "eaten - y", 'needs quotes: y = "eaten - y"'),
        ('"eaten - y"', '"eaten - y', "quotation mark"),
        ('"eaten - y"', '"eatn - y"', "equations.y, position 1 .*did you mean 'eaten'"),
        ('y = "eaten - y"', "", "equation for variable 'y' is missing"),
        ('y = "eaten - y"', 'y = "-y"\nz = "1"', "extra equation"),
        ('y = "eaten - y"', 'Y = "-y"', "did you mean 'y'"),
        ('"x*y/(k + x)"', '"other"\nother = "2*eaten"', "circular definition: eaten -> other -> eaten"),
        ("[equations]", "[equation]", "did you mean 'equations'"),
        ("label", "lable", "did you mean 'label'"),
        ("initial", "value", "did you mean 'initial'"),
        ("{ r = 2,", "{ rr = 2,", "scenarios.rich.*did you mean 'r'"),
        ("k = 0.001", '"k 2" = 1', "not a valid name"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_file(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, CLEAN.replace(old, new))
    assert "m.toml: " in str(caught.value)


def test_what_is_not_a_model_file(tmp_path):
    for data, message in [(b"", "empty"), (b"PK\x03\x04", "office"), (bytes(range(256)), "not a text file")]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, data)
    for name, message in [
        ("harvested_web", "did you mean 'harvested_food_web'"),
        (tmp_path, "directory"),
        (tmp_path / "m.tml", "did you mean .*m.toml"),
    ]:
        with pytest.raises(InputError, match=message):
            load(name)


def chain(step, count):
    return "x' = -d0\n" + "".join(f"d{i} = {step.format(f'd{i + 1}')}\n" for i in range(count)) + f"d{count} = x"


@pytest.mark.parametrize(
    "text",
    [
        chain("sin({0})*cos({0})", 60),
        chain("abs({0} - 1)", 60),
        chain("sin({0})", 5000),
        "x' = " + "(" * 10_000 + "x" + ")" * 10_000,
        "x' = " + "-" * 10_000 + "x",
        "x' = " + "x^" * 10_000 + "x",
        "x' = " + "+".join(f"x(t - {i + 1})" for i in range(limits.DELAYS + 1)),
        "\n".join(f"x{i}' = -x{i}" for i in range(limits.VARIABLES + 1)),
        "[variables]\nx = " + "[" * 10_000,
        "[variables]\n" + "a." * 100_000 + "a = 1",
    ],
    ids=range(10),
)
def test_limits(text):
    with pytest.raises(InputError, match="limit"):
        make_model(text)


@pytest.mark.parametrize(("mark", "most"), [("+", limits.TERMS), ("*", limits.FACTORS)])
def test_the_length_of_a_sum_or_product_is_limited(mark, most):
    with pytest.raises(InputError, match=f"limit of {most:,}"):
        make_model({"x": mark.join("x" * (most + 1))})


def test_file_size_limit(tmp_path):
    with pytest.raises(InputError, match="limit of 10 MB"):
        read(tmp_path, CLEAN + "#" * limits.FILE_BYTES)


def test_models_up_to_the_limits_are_read():
    nested = make_model("x' = " + "1 + x*(" * (limits.NESTING - 1) + "x" + ")" * (limits.NESTING - 1))
    assert "mrow" in mathml(nested) and not nested._symbolic.factored[0]
    n = range(100)
    equations = {f"x{i}": f"x{i}*(1 - " + " - ".join(f"a{i}_{j}*x{j}" for j in n) + ")" for i in n}
    web = make_model(equations, parameters={f"a{i}_{j}": 1 for i in n for j in n})
    assert repr(web) == "<Model: 100 variables; 10000 parameters>"


@pytest.mark.parametrize("name", bundled())
def test_bundled_models_survive_writing_and_pickling(name):
    model = load(name)
    model = model.with_parameters(**{model.parameter_names[0]: 0.1 + 0.2, model.variable_names[0]: 1e22 / 3})
    assert same(make_model(model.to_toml()), model)
    assert same(pickle.loads(pickle.dumps(model)), model)


def test_any_title_survives_writing_and_stays_text():
    title = '"<script>\\ \n\r\x7f\x00\u2028 − 🦊 $x$ [variables]'
    model = make_model(CLEAN, title=title)
    assert make_model(model.to_toml()).title == title
    assert "<script>" not in model._repr_html_()


def test_changes_make_copies():
    model = make_model(CLEAN)
    changed = model.with_scenario("rich").with_ranges(k=(0, 1), y=(-3, 4)).nonnegative()
    assert [(v.initial, v.range) for v in changed.variables] == [(0.5, (0, inf)), (0.25, (0, 4))]
    assert [(p.value, p.range) for p in changed.parameters] == [(2, (-1, 3)), (0.001, (0, 1))]
    assert changed._symbolic is model._symbolic and same(model, make_model(CLEAN))
    with pytest.raises(TypeError):
        model.equations["x"] = "0"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.with_parameters(K=1), "did you mean 'k'"),
        (lambda m: m.with_parameters(k=inf), "finite"),
        (lambda m: m.with_parameters(k=1j), "finite"),
        (lambda m: m.with_parameters(k=None), "finite"),
        (lambda m: m.with_parameters(eaten=1), "definition"),
        (lambda m: m.with_scenario("rch"), "did you mean 'rich'"),
        (lambda m: m.with_ranges(x=(1, 0)), "reversed"),
        (lambda m: m.with_ranges(x=3), "two numbers"),
        (lambda m: m.with_ranges(x=(-2, -1)).nonnegative(), "cannot be non-negative"),
    ],
)
def test_bad_change(change, message):
    with pytest.raises(InputError, match=message):
        change(make_model(CLEAN))


def test_typesetting():
    model = make_model("N' = -(alpha1 - N)^2*2/(1 + K_max*N(t - tau)) - (N - 1e-3); alpha1 = 1; K_max = 2; tau = 1")
    [line] = (re.sub(r"\\left|\\right|\\,| ", "", line) for line in latex_lines(model))
    fraction = r"\frac{(\alpha_{1}-N)^{2}\cdot2}{1+K_{\mathrm{max}}N(t-\tau)}"
    assert line == r"\frac{dN}{dt}=-" + fraction + r"-(N-1\times10^{-3})"
    assert "".join(ElementTree.fromstring(mathml(model)).itertext()) == "dNdt=−(α1−N)2·21+KmaxN(t−τ)−(N−1×10-3)"


def test_convert(tmp_path, capsys):
    (source := tmp_path / "m.ode").write_text("par r=2\nx'=r*x*(1-x)\n")
    target = tmp_path / "m.toml"
    assert main(["convert", str(source), "--set", "r=3", "--range", "x=-1:5", "--nonnegative", "-o", str(target)]) == 0
    model = load(target)
    assert model.variables[0].range == (0, 5) and model.parameters[0].value == 3
    assert main(["convert", str(target)]) == 0
    assert capsys.readouterr().out == target.read_text()
    assert main(["convert", str(target), "-o", str(target)]) == 2
    assert main(["convert", str(target), "-o", str(tmp_path / "m.tex")]) == 0
    assert (tmp_path / "m.tex").read_text() == model.to_latex()


def test_bundled_models_load_in_a_clone_with_nothing_installed():
    # An install's finder of `contlib.models` is a hook in sys.meta_path, which a plain clone does not have.
    script = (
        "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f).lower()]\n"
        "import contlib; print(contlib.load('harvested_food_web').variable_names)"
    )
    out = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[3], text=True)
    assert out.strip() == str(load("harvested_food_web").variable_names)
