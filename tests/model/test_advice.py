"""Text that cannot be read gets advice that fits it."""

import pytest

from contlib import InputError, load, make_model

FILE = '[variables]\nx = 1\n[parameters]\ns = 1\n[equations]\nx = "-x"\n'


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("sin x", "write sin(x)"),
        ("sin^2(x)", "sin(...)^2"),
        ("sin^2 x", "sin(...)^2"),
        ("x mod 2", "mod(a, b)"),
        ("1 000*x", "no spaces"),
        ("2 sin(x)", "write 2*sin"),
        ("power(x, 2)", "x^n"),
        ("sinc(x)", "'sinc'; choose from"),
        ("log1p(x)", "'log1p'; choose from"),
        ("sigmoid(x)", "'sigmoid'; choose from"),
        ("Exp(x)", "did you mean 'exp'"),
        ("sqtr(x)", "did you mean 'sqrt'"),
        ("heavyside(x)", "did you mean 'heaviside'"),
    ],
)
def test_hints(formula, advice):
    with pytest.raises(InputError) as caught:
        make_model({"x": formula})
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *((f"x' = -x + s{term}; s = 1", "noise") for term in ("*dW", " dW", "*dW/dt", "*xi(t)", "*ξ(t)", "*noise")),
        *((f"x' = -x + {term}", "noise") for term in ("randn()", "normal(0, 1)", "np.random.normal(0, 1)")),
        ("dx = -x*dt + s*dW; s = 1", "noise"),
        (FILE.replace('x = "-x"', 'dx = "-x*dt + s*dW"'), "noise"),
        (FILE + '[noise]\nx = "s"', "noise"),
        *((f"{left} = -x", "fractional") for left in ("D^0.8 x", "D^alpha x", "d^a x/dt^a", "caputo(x, 0.8)")),
        (FILE.replace('x = "', 'D^0.8 x = "'), "fractional"),
        (FILE.replace('x = "', '"D^{0.8} x" = "'), "fractional"),
        (FILE.replace("x = 1", "x = { initial = 1, order = 0.8 }"), "fractional"),
        ("order = 0.8\n" + FILE, "fractional"),
        ("x' = filippov(x, 1, -1)", "sliding"),
        ("sliding = true\n" + FILE, "sliding"),
    ],
    ids=lambda text: text[-24:],
)
def test_out_of_scope(text, kind):
    with pytest.raises(InputError, match=f"{kind}.* out of scope"):
        make_model(text)


@pytest.mark.parametrize(("line", "kind"), [("D^0.8 x=-x", "fractional"), ("x'=-x+ran(1)", "noise")])
def test_out_of_scope_in_an_ode_file(tmp_path, line, kind):
    (tmp_path / "m.ode").write_text(line)
    with pytest.raises(InputError, match=f"line 1: .*{kind}.* out of scope"):
        load(tmp_path / "m.ode")


def test_those_words_stay_free_as_names():
    assert make_model("x' = noise*order - sliding*x; noise = 1; order = 2; sliding = 3").variable_names == ("x",)
    for text in ("x' = noise*y; noise = 1", "d^2x/dt^2 = -x", "x' = 2 noise; noise = 1"):
        with pytest.raises(InputError) as caught:
            make_model(text)
        assert "scope" not in str(caught.value)
