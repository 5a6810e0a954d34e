"""What is imported is declared, and a wheel holds what the package needs and nothing else."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
FOR_USERS = PROJECT["dependencies"] + [line for name, lines in EXTRAS.items() if name != "dev" for line in lines]
#: Where the name that is imported is not the one that is installed.
INSTALLED_AS = {"libsbml": "python-libsbml", "PIL": "pillow", "mpl_toolkits": "matplotlib"}
#: The programs that the benchmarks compare with, which nothing else needs.
PEERS = {"heyoka", "jax", "jaxcont", "pycont", "roadrunner"}


def imported(files):
    """The top-level names of the absolute imports, those inside functions included."""
    names = set()
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.partition(".")[0])
    return {INSTALLED_AS.get(name, name) for name in names - sys.stdlib_module_names}


def declared(lines):
    return {re.match(r"[\w-]+", line)[0] for line in lines}


def test_the_package_imports_only_what_it_declares():
    used = imported((ROOT / "contlib").rglob("*.py")) - {"contlib"}
    assert used - declared(FOR_USERS) == set()
    assert declared(PROJECT["dependencies"]) - used == set()


def test_tests_examples_and_benchmarks_import_only_what_is_declared():
    files = [file for folder in ("tests", "examples", "docs", "benchmarks") for file in (ROOT / folder).rglob("*.py")]
    helpers = {file.stem for file in files if not file.stem.startswith("test_")}
    assert imported(files) - helpers - PEERS - declared(FOR_USERS + EXTRAS["dev"]) == set()


def test_each_requirement_has_a_lower_bound_that_can_be_tested():
    bounded = [line for line in FOR_USERS if re.fullmatch(r"[\w-]+>=[\d.]+", line)]
    assert declared(FOR_USERS) - declared(bounded) == set()


def test_a_wheel_holds_the_source_and_the_models_and_nothing_stale(tmp_path):
    pytest.importorskip("hatchling")
    source = tmp_path / "source"
    for folder in ("contlib", "models"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    wanted = {file.relative_to(source).as_posix() for file in source.rglob("*") if file.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for stale in ("build/lib/contlib/removed.py", "contlib/__pycache__/kernel.nbi"):
        (source / stale).parent.mkdir(parents=True)
        (source / stale).touch()
    backend = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["build-system"]["build-backend"]
    subprocess.run([sys.executable, "-c", f"import {backend} as b; b.build_wheel('..')"], cwd=source, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {name if name.startswith("contlib/") else f"contlib/{name}" for name in wanted}
    assert {"contlib/models/harvested_food_web.toml", "contlib/results/first_release.gz"} <= held
