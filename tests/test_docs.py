"""The manual stays true: its code runs, its commands parse, and what it quotes is printed."""

import argparse
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import pytest

import contlib
import contlib.cli
from contlib.cli.common import model_from, parse_vary
from contlib.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(page, *languages):
    """The first line number and the text of each fenced block in these languages."""
    text = page.read_text("utf-8")
    return [(text.count("\n", 0, m.start(2)) + 1, m[2]) for m in FENCE.finditer(text) if m[1] in languages]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def save_model_files(page, folder):
    """A TOML block that opens with "# NAME.toml" is one that the reader is told to save."""
    for _, text in blocks(page, "toml"):
        if named := re.match(r"# (\w+\.toml)\n", text):
            (folder / named[1]).write_text(text, "utf-8")


def command_lines(page):
    """The words after `contlib` in each line of a shell block, up to any pipe or redirection."""
    for _, text in blocks(page, "", "sh", "bash", "shell", "console"):
        for line in re.findall(r"^(?:\$ )?contlib( .*)", text.replace("\\\n", " "), re.MULTILINE):
            yield shlex.split(re.split(r" [|>&]", line)[0], comments=True)


@pytest.fixture(scope="module")
def commands():
    subparsers = argparse.ArgumentParser().add_subparsers()
    for found in pkgutil.iter_modules(contlib.cli.__path__):
        if register := getattr(importlib.import_module(f"contlib.cli.{found.name}"), "register", None):
            register(subparsers)
    for command in subparsers.choices.values():
        command.allow_abbrev = False
    return subparsers.choices


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_blocks_run_in_order(page, tmp_path, monkeypatch, capsys):
    script = ""
    for line, text in blocks(page, "python"):
        # Blank lines keep a traceback's line numbers those of the page.
        script += "\n" * (line - 1 - script.count("\n")) + text
    (tmp_path / "page.py").write_text(script, "utf-8")
    save_model_files(page, tmp_path)
    monkeypatch.chdir(tmp_path)
    runpy.run_path("page.py", run_name="__main__")
    printed = capsys.readouterr().out.splitlines()
    if page.name in ("index.md", "tutorial.md", "python.md"):
        # On these pages a comment on a print that is not a phrase about the output is the output itself.
        for quoted in re.findall(r"^print\(.*\)  # (?!how |the )(.*)", script, re.MULTILINE):
            assert quoted in printed


@pytest.mark.parametrize("page", [page for page in PAGES if any(command_lines(page))], ids=name_of)
def test_command_lines_parse(page, commands):
    bundled = {path.stem for path in (ROOT / "models").glob("*.toml")}
    for name, *words in command_lines(page):
        if name in ("--help", "--version") or "--help" in words:
            continue
        assert name in commands
        args = commands[name].parse_args(words)
        varied = parse_vary(args.vary) if getattr(args, "vary", None) else {}
        model = getattr(args, "model", "MODEL")
        if model != "MODEL" and not Path(model).suffix:
            assert model in bundled
            assert set(varied) <= set(model_from(args).parameter_names)


def test_commands_and_flags_in_running_text_exist(commands):
    seen = 0
    for page in PAGES:
        for name, rest in re.findall(r"`contlib ([a-z]+)([^`]*)`", FENCE.sub("", page.read_text("utf-8"))):
            assert name in commands, name_of(page)
            flags = re.findall(r"--[a-z-]+", commands[name].format_help())
            assert set(re.findall(r"--[a-z-]+", rest)) <= set(flags), (name_of(page), name, rest)
            seen += 1
    assert seen


def test_tutorial_commands_print_what_it_quotes(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "tutorial.md"
    save_model_files(page, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    assert {main(words) for words in command_lines(page)} == {0}
    printed = capsys.readouterr().out
    assert "Warnings" not in printed
    for _, quoted in blocks(page, "text"):
        assert " ".join(quoted.split()) in " ".join(printed.split())


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_outside_the_manual_lead_to_files(name):
    links = re.findall(r"\]\((?!\w+:|#)([^)#]+)", (ROOT / name).read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_each_table_of_contents_lists_every_page():
    pages = {page.name for page in (ROOT / "docs").glob("*.md")} - {"index.md"} | {"papers/index.md"}
    for contents in ("README.md", "docs/index.md", "mkdocs.yml"):
        text = (ROOT / contents).read_text("utf-8")
        assert {page for page in pages if not re.search(rf"[ (/]{page}", text)} == set(), contents


def test_citation_has_the_version_of_the_package():
    version = contlib.__version__
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
