"""No command overwrites what it reads, passes off a part as the whole, or ends in a traceback when it is stopped."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from contlib.cli import diagram, dynamics, portrait
from contlib.cli.main import main
from contlib.errors import Notice

FILES = {
    "m.ode": "#include rates.inc\nx' = a*x - x^2\ninit x=1\ndone\n",
    "rates.inc": "table w drive.tab\npar a=1\naux z=w(x)\n",
    "drive.tab": "3\n0\n2\n0\n1\n4\n",
    "m.toml": '[variables]\nx = 1\n[parameters]\na = 1\nb = 1\n[equations]\nx = "a*x - b*x^2"\n',
    "sets.csv": "b\n1\n2\n3\n",
}
COMMANDS = {
    "equilibria": "",
    "diagram": "--vary a=0.5:2",
    "simulate": "--time 1",
    "sweep": "--vary a=0.5:2 --points 16 --jobs 1",
    "screen": "sets.csv --vary a=0.5:2 --jobs 1",
    "portrait": "--jobs 1 --starts 64 --grid 20",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    for name, text in FILES.items():
        Path(name).write_text(text)
    # A test that runs in the background starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.mark.parametrize(
    "line",
    [f"{command} m.ode {flags} --csv {name}" for command, flags in COMMANDS.items() for name in list(FILES)[:3]]
    + [f"screen m.ode {COMMANDS['screen']} --csv sets.csv", "sweep m.ode --vary a=1:2 --checkpoint drive.tab"]
    + ["convert m.toml -o m.toml", "diagram m.ode --vary a=1:2 --save cache/../drive.tab"],
)
def test_no_output_replaces_an_input(line, capsys):
    Path("cache").mkdir()
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and "would overwrite the input" in err
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_an_input_is_known_under_another_name(capsys):
    assert main("diagram m.toml --vary a=1:2 --no-check --save saved".split()) == 0
    os.link("saved", "alias")
    assert main("show saved --csv alias".split()) == 2 and "would overwrite the input" in capsys.readouterr().err


@pytest.fixture
def ctrl_c(monkeypatch):
    """Sent when a command first reports progress."""
    sent = []

    def report(line):
        if not (sent or isinstance(line, Notice)):
            sent.append(line)
            signal.raise_signal(signal.SIGINT)

    for module in (diagram, dynamics, portrait):
        monkeypatch.setattr(module, "progress", lambda: nullcontext(report))


@pytest.mark.parametrize("command", ["diagram", "simulate", "sweep", "screen", "portrait"])
def test_an_unfinished_result_replaces_no_file(command, ctrl_c, capsys):
    flag, suffix = ("--plot", "svg") if command == "portrait" else ("--csv", "csv")
    (old := Path(f"a.{suffix}")).write_text("complete")
    assert main(f"{command} m.toml {COMMANDS[command]} {flag} {old}".split()) == 130
    assert old.read_text() == "complete" and (new := Path(f"a.partial.{suffix}")).read_text()
    assert f"'{old}' is left as it was; the unfinished result is in '{new}'" in capsys.readouterr().err


@pytest.mark.parametrize(("command", "status"), [("diagram", 0), ("sweep", 130)])
def test_an_unfinished_result_takes_a_name_that_is_free(command, status, ctrl_c):
    assert main(f"{command} m.toml {COMMANDS[command]} --csv a.csv".split()) == status
    assert [path.name for path in Path().glob("a.*")] == ["a.csv"]


@pytest.mark.parametrize("module", ["argparse", "numpy", "symengine", "numba"])
def test_ctrl_c_during_an_import(module):
    script = f"""
import signal, sys
sys.addaudithook(lambda event, about: event == "import" and about[0] == "{module}" and signal.raise_signal(2))
from contlib.cli.main import command
sys.exit(command())
"""
    done = subprocess.run([sys.executable, "-c", script, "equilibria", "m.toml"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


def test_ctrl_c_within_a_callback_from_c_is_not_lost():
    script = """
import ctypes, signal, sys, time
from contlib.cli import main, models

def run(args):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(2))()
    for _ in range(2000):
        time.sleep(0.01)
    print("not stopped")

models.run = run
sys.exit(main.command())
"""
    done = subprocess.run([sys.executable, "-c", script, "models"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")


@full_disk
@pytest.mark.parametrize("line", ["--help", "models", "convert m.toml", "equilibria m.toml --json"])
def test_a_full_disk_on_stdout_gets_one_message(line):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "contlib", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "contlib: error: cannot write the output: No space left on device\n")


@full_disk
def test_a_full_disk_on_stderr_does_not_cost_the_result():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "contlib", *"convert m.toml -o b.toml --json".split()]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=full, text=True)
    assert done.returncode == 0 and '"toml"' in done.stdout
