"""XPPAUT files. The values of formulas are those that xppaut itself prints for them."""

import json
import os
import re

import numpy as np
import pytest

from contlib import diagram, load_diagram, make_model, simulate
from contlib.cli.main import main
from contlib.errors import InputError
from contlib.model.expressions.compiled import Function
from contlib.model.readers.loading import load


@pytest.fixture
def read(tmp_path):
    def read(text, name="m.ode", **options):
        (tmp_path / name).write_text(text)
        return load(tmp_path / name, **options)

    return read


def field(model):
    symbolic = model._symbolic
    return Function(symbolic.arguments, symbolic.rhs)(np.r_[model._initial, model._values, [0.0] * symbolic.timed])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2^3^2", 64),
        ("2**3**2", 64),
        ("-2^2", -4),
        ("1+2<4", 2),
        ("2*3>4", 0),
        ("3>2^2", 1),
        ("2+1&1", 3),
        ("0|2+3", 4),
        ("2&3*4", 4),
        ("1-2|0", 1),
        ("6/(-2)*3", -9),
        ("if(a>1)then(2)else(3)+10", 12),
        ("heav(0)+sign(0)", 1),
        ("not(0)*3", 3),
        ("not(a)<3", 0),
        ("1+not(0)*3", 4),
        ("not(a)^0", 0),
        ("mod(-1,3)+flr(-1.5)", 0),
        ("mod(1,-3)", 1),
        ("mod(-4,-3)", -4),
        ("1 2+si n(0)", 12),
        ("0^a+(0/a)^a+(-2)^(a+1)", -8),
        ("sum(3,1)of(i')", 0),
        ("sum(-1.5,a)of(1)", 4),
        ("sum(1,2)of(sum(1,3)of(i')*i')", 36),
        ("LOG(10)", 2.3025851),
        ("sum(1,3)of(i'^2)+1", 15),
        ("Pi", 3.1415927),
    ],
)
def test_formula(read, formula, expected):
    assert field(read(f"par a=2\nx'=x+({formula})\n", as_xppaut=True))[0] == pytest.approx(expected, rel=1e-7)


def test_statements(read):
    model = read(
        """# a comment
        " a comment that is shown
        p Gain=2, b=-.5 c
        number big=1e2
        !twice=2*gain
        f(u,V)=u*g(v)
        g(u)=u+v
        dV/dT=F(w,B)*TWICE-\\
           fixed
        w'=-w/big+c
        fixed=v^2
        init v=3
        W(0)=4
        aux energy=v*w
        aux clock=t
        b v-v'
        set fast {gain=5,v=1,total=9}
        @ total=100,meth=cvode
        done
        anything at all
        """,
        name="no_suffix",
    )
    assert model.variable_names == ("V", "w") and model.parameter_names == ("Gain", "b", "c", "big")
    # In g, v is the variable and not f's argument.
    assert field(model) == pytest.approx([4 * (-0.5 + 3) * 4 - 9, -0.04])
    assert model.scenarios == {"fast": {"Gain": 5, "V": 1}}
    assert model._extras.outputs == {"energy": "V*w", "clock": "t"} and not model.notes


def test_arrays(read):
    model = read(
        """u0'=-u0
        u[1..3]'=u[j-1]-[j]*u[j]+sum(0,3)of(i'*shift(u0,i'))
        %[1..2]
        v[j]'=[j*2]-v[j]
        init v[j]=[j+4]
        %
        u[0..3](0)=[j]/2
        """
    )
    u = np.arange(4) / 2
    assert field(model) == pytest.approx([0, *(u[j - 1] - j * u[j] + 7 for j in (1, 2, 3)), 2 - 5, 4 - 6])


def test_delay(read):
    model = read("par tau=2\nlag(u)=delay(u,tau+1)\nx'=-lag(x)*delay(x,0)\n")
    assert model.equations["x"] == "-x(t - (tau + 1))*x(t - 0)"
    assert model._symbolic.lags(model._values)[:, 0] == [3]


@pytest.mark.parametrize(
    ("lines", "rates", "message"),
    [
        ("par a=1/2\nx'=a", [1], "line 1 (a is 1, not 1/2)"),
        ("par a=1 / 2,b=3\nx'=a+b", [4], "a is 1, not 1 / 2"),
        ("par a=10 000\nx'=a", [10], "a is 10, not 10 000"),
        ("par a=2·5\nx'=a", [2], "a is 2, not 2·5"),
        ("par a= 7,b=3\nx'=a+b", [3], "a space follows"),
        ("x'=x\ninit x=2*pi", [2], "x is 2, not 2*pi"),
        ("x'=1\nset s {x=1/2}", [1], "line 2 (x is 1, not 1/2)"),
        ("x'=t\n@ t0=1/2", [1], "t0 is 1, not 1/2"),
        ("x'=x\nx(0)=1/2", [1], "x starts at 1, not 1/2"),
        ("par a=3\nx'=x\nx(0)=a", [0], "x starts at 0, not a"),
        ("x'=x-delay(x,1)*0\nx(0)=cos(t)", [0], "x starts at 0, not cos(t)"),
        ("x'=x\nx(0) = -4", [0], "no space between"),
        ("x'=x\nx(0)=4 # prey", [0], "no comment after"),
        ("x'=x\nx (0)=4", [0], "the space before"),
        ("x'=x\npar x(0)=4", [0], "a list of parameters"),
        ("x'=x\ninit\tx=4", [0], "a tab follows"),
        ("x'=x\ny'=y\ninit x=1;y=2", [1, 0], "line 3 (y)"),
        ("x'=x\n# rate \\alpha\ninit x=4", [0], "line 3 (init x=4)"),
        ("x'=x\npar a=1 # \\alpha\ninit x=4", [0], "line 3 (init x=4)"),
        ("x'=1\\ +2\n+4", [5], "line 1 (+2)"),
        ("x'=x\nData follow\ninit x=4", [0], "for 'done'"),
        ("x'=1-x\n  -x^2", [1], "line 2 (-x^2)"),
        ("x'=1-x\n  + 2*a\npar a=1", [1], "line 2 (+ 2*a)"),
        ("x'=1-x\n  - exp(x)", [1], "line 2 (- exp(x))"),
        ("x'=if(x-1<0)then(1)else(2)", [2], "x-(1<0), not (x-1)<0"),
        ("x'=(2*x>=-1&x<3)", [1], "2*(x>=-1), not (2*x)>=-1"),
        ("f(u)=u<1+(2*u)\nx'=f(3)", [6], "line 1 ((u<1)+(2*u), not u<(1+(2*u)))"),
        ("x'=(-x<1)", [-1], "-(x<1), not -x<1"),
        ("x'=(1<x<2)", [1], "(1<x)<2"),
        ("par v=7\nf(u, v)=u-v\nx'=f(3,1)", [-4], "v in f"),
        ("c=3\n!b=c\nx'=b-x", [0], "in a derived parameter XPPAUT takes 0"),
        ("c=5\nx'=x\nglobal 0 t {x=c+1}", [1], "in a reset at the start"),
        ("u[1..2]'=u[j]\nu[2..1](0)=7", [0, 0], "rising range"),
        ("u[1..2]'=u[j]\nv[1..2]'=v[j]\ninit u[1..2]=3,v[1..2]=4", [3, 0, 4, 4], "one range only"),
        ("par n=2\nu[1..n]'=[j]-u[j]", [1, 0], "reads [1..0]"),
        ("x'=1\nglobal 1 x>.4 {x=0}", [1], "never fires"),
        ("table f % 3 0 2*pi t\nx'=f(1)", [1], "a table's bounds"),
        ("table f comma.tab\nx'=f(1)", [2], "comma.tab has '2,5'"),
        ("table f short.tab\nx'=f(2)", [2], "2 of its 3 values"),
        ("x'=x\n#include inner.txt\ninit x=4", [4], "line 2 (inner.txt): line 1 (Data follow)"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_misread_line_is_refused_unless_xppauts_reading_is_asked_for(read, tmp_path, lines, rates, message):
    for name, text in {
        "comma.tab": "2\n0\n1\n0\n2,5",
        "short.tab": "3\n0\n2\n1\n2",
        "inner.txt": "Data follow\na=1",
    }.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{re.escape(message)}.*--as-xppaut"):
        read(lines + "\n")
    model = read(lines + "\n", as_xppaut=True)
    assert field(model._whole) == pytest.approx(rates)
    assert message.lower() in " ".join(model.notes).lower()


def test_every_misread_line_is_named_at_once_and_before_the_faults_that_it_causes(read):
    with pytest.raises(InputError, match="line 1 .*line 3 ") as caught:
        read("par a=1/2\nx'=b\nDefinitions follow\nb=1\n")
    assert "unknown" not in str(caught.value)


def test_notes_reach_the_json_a_saved_diagram_and_a_converted_file(read, tmp_path, capsys):
    (note,) = read("par a=1/2,b=1\nx'=a-b*x\n", as_xppaut=True).notes
    source, saved, converted = (str(tmp_path / name) for name in ("m.ode", "m.contlib", "m.toml"))
    for command in (["equilibria"], ["simulate", "--time", "1"], ["diagram", "--vary", "b=1:2", "--save", saved]):
        assert main([*command, source, "--as-xppaut", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["model"]["notes"] == [note]
    assert load_diagram(saved).model.notes == (note,)
    assert main(["convert", source, "--as-xppaut", "-o", converted]) == 0
    comments = re.findall("^# (.*)", (tmp_path / "m.toml").read_text(), re.MULTILINE)
    assert " ".join(comments) == note and load(converted).parameter_values == {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("lines", "rates", "notice"),
    [
        ("par a=2 # b=5\nx'=a+b", [7], "b=5"),
        ("x'=x\nx(0)=sin(t)", [0], "x starts at 0"),
        ("x'=x\n# off \\\ninit x=4", [0], "Line 3 (init x=4)"),
        ("Model of pools\nx'=1\n-----\n* Currents\n- x is prey", [1], "Line 1 (Model of pools), line 3"),
        ("x'=(not(x)<1)", [0], "not takes in"),
        ("@ t0=3\nx'=t", [3], "t0=3"),
        ("@ t0=3\n!b=t+1\nx'=b", [1], "with t = 0"),
        ("par 5ht=4,k-1=7\nx'=5ht*k-1", [28], "5ht is _5ht"),
        ("u[-1..1]'=u[j]+[j]", [-1, 0, 1], "u-1 is u_1"),
        ("u[1..2]'=u[j]\nu[1..2](0)=7\ninit u1=3", [7, 7], "Line 3 (u1)"),
        ("u[1..1]'=b-u1\nu[1..1](0)=3\n!b=u1", [-3], "computed once"),
        ("x'=x\nglobal 0 t {x=x+1}", [2], "at the start only"),
        ("c=5\nd=t\nx'=x\nglobal 0 d {x=c+1}", [6], "at the start only"),
        ("par a=0\nx'=a\nglobal 0 t {a=3}", [3], "at the start only"),
        ("x'=1\naux r=ran(1)", [1], "r (line 2)"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_surprise_is_computed_as_in_xppaut_with_a_notice(read, lines, rates, notice):
    model = read(lines + "\n")
    assert field(model._whole) == pytest.approx(rates)
    assert notice in " ".join(model.notes)


@pytest.mark.parametrize(
    ("lines", "rates"),
    [
        ("u[3..1]'=[j]-u[j]", [3, 2, 1]),
        ("x'=2*(x<1)+(x^2>-1&(x-1)<=(2*x))+if(x==0|x>1)then(1)else(0)", [4]),
        ("par a=1.5., b=2 /ms\nx'=a*b", [3]),
        ("int[1..2]'=[j]-int[j]", [1, 2]),
        ("% a comment [12]\n%[1..2]\nu[j]'=[j]-u[j]\n% the end\nv'=3-v", [1, 2, 3]),
        ("u[0..2]'=u[j]\ninit u0=1\nu[1..2](0)=u[j-1]+1", [1, 2, 1]),
        ("par abcdefghijkl=4\nx'=abcdefghij", [4]),
        ("par a=1\nnum b=2\n!c=3\nx'=shift(a,1)+shift(a,2)+shift(x,1)\nd=10", [15]),
        ("par a = 2, b= 3 # as newer files have it\nx'=a*b", [6]),
        ("x'=x # XPPAUT rejects this\nx(0) = -4 # prey", [-4]),
        ("x'=x\ny'=y\nx(0) =-4\ny(0) = 3", [-4, 3]),
        ("x'(t)=1-x\ny'(x, y) = 2-y", [1, 2]),
        ("2\nv x=8,y=3\nfixed m\np a=2\nuser f 1 arg1*a\nodex f(x)\nodey m\nodem y+1\nd", [16, 4]),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_forms_that_need_no_notice(read, lines, rates):
    model = read(lines + "\n")
    assert field(model._whole) == pytest.approx(rates)
    assert not any(note.startswith("Line") for note in model.notes)


def test_a_derived_parameter_follows_the_initial_value_but_not_the_variable(read):
    model = read("init y=2\n!y0=y\ny'=-y\nx'=y/y0\n").with_parameters(y=5)
    assert model.parameter_values["y0"] == 5
    assert simulate(model, 1).state["x"][-1] == pytest.approx(1 - np.exp(-1))


@pytest.mark.parametrize(("start", "final"), [("init x=1", 1), ("x(0)=1", 0), ("x(0)=2+t\ninit x=1", -0.5)])
def test_only_x0_gives_a_history(read, start, final):
    model = read(f"x'=-delay(x,1)\n{start}\n@ delay=2\n")
    assert simulate(model, 1).state["x"][-1] == pytest.approx(final, abs=1e-8)


@pytest.mark.parametrize(
    ("resets", "y", "z"),
    [
        ("global 1 x-.4 {y=1;z=y}", 1, 1),
        ("global 1 {x-.4} {z=y+2;y=1}", 1, 2),
        ("global 1 x-.4 {a=1;y=a}", 0, 0.6),
        ("c=2*y\nglobal 1 x-.4 {y=1;z=c}", 1, 0),
        ("global 1 x-.4 {x=0}\nglobal 1 x-.4 {y=y+1}", 2, 0),
        ("global 1 x-.4 {y=1}\nglobal 1 y-.5 {z=5}", 1, 5),
        ("global 1 x-.4 {y=y+1}\nglobal 0 y-1 {a=1}", 1, 0.6),
        ("global 1 t {y=1}\nglobal -1 x-.4 {z=1}", 0, 0),
        ("global 1 (x-.4)*heav(t-.6) {y=1}\nglobal 1 (x-.7)*heav(t-.6) {z=t}", 0, 0.7),
        ("global 1 (x-.8)*heav(.6-t) {y=1;z=1}", 0, 0),
    ],
)
def test_resets(read, resets, y, z):
    state = simulate(read(f"par a=0\nx'=1\ny'=0\nz'=a\naux k=y\n{resets}\n"), 1).state
    assert (state["k"][-1], state["z"][-1]) == pytest.approx((y, z), abs=1e-8)


def test_an_output_that_starts_as_0_over_0_is_0(read):
    assert simulate(read("x'=1\naux mean=2*x/t\n"), 1, samples=3).state["mean"] == pytest.approx([0, 2, 2])


def test_a_diagram_names_the_line_of_a_reset(read):
    model = make_model(read("par i=2\nv'=i-v\nglobal 1 v-1 {v=0}\n").to_toml())
    with pytest.raises(InputError, match="line 3"):
        diagram(model, {"i": (0, 3)})


@pytest.mark.parametrize("noise", ["s*g*w", "g*sqrt(2*s)*n", "normal(0,s)", "ran(s)", "if(s>0)then(w)else(0)"])
def test_noise_is_dropped_only_while_its_amplitude_is_zero(read, noise):
    text = f"wiener w\nn=2*w\nx'=1-x+{noise}\nset loud {{s=1}}\n"
    model = read(f"par s=0,g=3\n{text}").with_parameters(s=0, g=4)
    assert field(model) == [1] and not model.scenarios
    with pytest.raises(InputError, match="'s' must stay 0.*noise"):
        model.with_parameters(s=0.3)
    with pytest.raises(InputError, match="line 4: noise"):
        read(f"par s=0.3,g=3\n{text}")


@pytest.mark.parametrize(
    ("table", "file", "values"),
    [
        ("% 3 0 2 t^2+a*t+1", "", [-3, 0, 1.8, 2.2, 5, 7, 17]),
        ("f.tab", "3\n0\n2\n1\n3\n7\n", [-3, 0, 1.8, 2.2, 5, 7, 17]),
        ("f.tab", "i3\n0\n2\n1\n3\n7\n", [-3, 1, 1, 1, 3, 7, 17]),
        ("f.tab", "s5\n0\n2\n1\n3\n7\n2\n4\n", [-7, -1, 2.6, 3.992, 2, 4, 14]),
        ("f.tab", "5\r\n0\r\n2\r\n1\r\n1\r\n1\r\n2\r\n3\r\n", [1, 1, 1, 1, 2, 3, 8]),
    ],
)
def test_tables(read, tmp_path, table, file, values):
    (tmp_path / "f.tab").write_text(file)
    points = [-2, -0.5, 0.4, 0.6, 1.5, 2, 4.5]
    lines = [f"x{i}'=f(x{i})\ninit x{i}={x}\ny{i}'=f({x})-y{i}" for i, x in enumerate(points)]
    model = read("\n".join([f"par a=1\ntable f {table}", *lines]))
    assert field(model._whole) == pytest.approx(np.repeat(values, 2))


def test_a_model_reads_only_regular_files_beside_it(read, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "out.tab").write_text("2\n0\n1\n0\n1\n")
    (tmp_path / "in/link.tab").symlink_to(tmp_path / "out.tab")
    os.mkfifo(tmp_path / "in/pipe.tab")
    with (tmp_path / "in/big.tab").open("wb") as file:
        file.truncate(10**7 + 1)
    faults = {"../out.tab": "own folder", tmp_path / "out.tab": "own folder", "link.tab": "own folder"}
    for name, fault in (faults | {"pipe.tab": "not a regular file", "big.tab": "limit"}).items():
        for lines in (f"table f {name}\nx'=f(x)", f"#include {name}\nx'=1"):
            with pytest.raises(InputError, match=fault):
                read(lines, "in/m.ode")
    (tmp_path / "in/values.txt").write_text("par a=3\ndone\n")
    assert field(read("#include values.txt\nx'=a", "in/m.ode")) == [3]


@pytest.mark.parametrize(
    ("special", "values"),
    [
        ("conv(even,4,2,w,u0)", [663, 5442, 4821, 3660]),
        ("conv(0,4,1,w,u0)", [32, 321, 3210, 2100]),
        ("conv(periodic,4,1,w,u0)", [1032, 321, 3210, 2103]),
        ("sparse(4,2,w,c,u0)", [2001, 340, 6005, 780]),
        ("mmult(3,4,w,u0)", [321, 654, 987, 1320]),
        ("fmmult(1,4,w,u0,u0,f)", [2, 22, 303, 4004]),  # by the manual's formula
    ],
)
def test_networks(read, special, values):
    tables = "table w % 16 0 15 t+1\ntable c % 8 0 7 mod(t*3,4)\nf(a,b)=a*a+b"
    model = read(f"u[0..3]'=k([j])\nu[0..3](0)=10^[j]\n{tables}\nspecial k={special}\n")
    assert field(model._whole) == pytest.approx(values)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wiener n\ny'=n", r"line 3: noise \(wiener n, line 2"),
        ("markov z 2\n{0} {1}\n{1} {0}", "markov"),
        ("volt u=1", "volterra"),
        ("y'=int{exp(-t)#x}", "volterra"),
        ("table w % 1 0 1 t\ny'=w(y)", "line 2.*a table needs"),
        ("global 1 x-1 {q=0}", "line 2: unknown variable"),
        ("y'=s\ns=s+1", "line 3: circular"),
        ("aux e=x\ny'=e", "line 3: 'e' is an aux"),
        ("n'=0\nglobal 0 n-1 {x=1}", "line 3.*each of its steps"),
        ("y(t+1)=y", "difference"),
        ("@ dt=1,meth=discrete", "difference"),
        ("0=x-y", "algebraic"),
        ("y'=ran(1)", "noise"),
        ("y'=2*not(y)", "line 2.*brackets"),
        ("y'=delay(y,x)", "line 2.*state-dependent"),
        ("y' -y", "line 2.*no '='"),
        ("par a=0,5", "with a point"),
        ("par X=1", "declared twice"),
        ("init y=1", "unknown variable"),
        ("y'=2y", r"write 2\*y"),
        ("y[1..2]'=[j/2]", "an index is"),
        ("f(u)=f(u)\ny'=f(y)", "circular"),
        ("y'=shift(x,5)", "outside"),
        ("y[1..99999999]'=1", "limit"),
        ("y'=sum(0,1e9)of(y)", "limit"),
        ("".join(f"f{i}(u)=f{i + 1}(u*u)\n" for i in range(40)) + "f40(u)=u\ny'=f0(y)", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refused(read, line, message):
    with pytest.raises(InputError, match=message):
        read(f"x'=-x\n{line}\n")
