"""A cached kernel is used only while all that went into it is unchanged."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest
from numba import types

import contlib
from contlib.support.kernels import is_cached

SOURCES = {
    "__init__": "",
    "constants": "import numpy as np\nFACTOR = 2.0\nTABLE = np.array([10.0, 20.0])\nUNUSED = 7\n",
    "inner": """
from contlib.support.kernels import inner_kernel
from .constants import FACTOR

@inner_kernel
def scaled(x):
    return FACTOR * x
""",
    "outer": """
from contlib.support.kernels import kernel
from . import constants
from .inner import scaled

@kernel
def total(x):
    return scaled(x) + constants.TABLE[1]
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "trial").mkdir()
    for name, text in SOURCES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert run() == (26, "compiled")
    return folder


def fresh():
    """The kernel as a new process would import it."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "trial"]:
        del sys.modules[name]
    return importlib.import_module("trial.outer").total


def run():
    kernel = fresh()
    return kernel(3.0), "loaded" if kernel.stats.cache_hits else "compiled"


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("inner", "FACTOR * x", "FACTOR + x", (25, "compiled")),
        ("constants", "2.0", "3.0", (29, "compiled")),
        ("constants", "20.0", "30.0", (36, "compiled")),
        ("constants", "UNUSED = 7", "UNUSED = 8", (26, "loaded")),
        ("outer", "@kernel", "# A remark.\n@kernel", (26, "loaded")),
    ],
)
def test_an_edit_compiles_a_kernel_again_only_if_it_bears_on_it(package, name, old, new, expected):
    (package / f"{name}.py").write_text(SOURCES[name].replace(old, new))
    assert run() == expected


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_file_is_rebuilt(package, damage):
    (path,) = Path(fresh().stats.cache_path).glob("*.nb?")
    assert is_cached(fresh(), (types.float64,))
    path.write_bytes(damage(path.read_bytes()))
    assert not is_cached(fresh(), (types.float64,))
    assert [run(), run()] == [(26, "compiled"), (26, "loaded")]


def test_contlibs_own_kernels_are_loaded_by_the_next_process():
    script = """
import contlib
lines = []
contlib.diagram(contlib.load("harvested_food_web"), {"k": (1, 2)}, progress=lines.append, jobs=1)
print(sum("Compiling" in line for line in lines))
"""
    contlib.diagram(contlib.load("harvested_food_web"), {"k": (1, 2)}, jobs=1)
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0\n"
