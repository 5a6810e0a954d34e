"""`contlib convert`: any model as a TOML file."""

from __future__ import annotations

import argparse
import io
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from .common import add_model_arguments, model_from, print_json, tell


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="write a model as TOML, or its equations as LaTeX",
        description="Write a model as TOML, with the values and ranges that the flags give.",
    )
    add_model_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="a .toml or .tex file; without it, TOML is printed")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..support.files import check_output, write_text

    model = model_from(args)
    target = None if args.output is None else check_output(args.output, (".toml", ".tex"))
    toml = _comments("#", model.notes) + model.to_toml()
    latex = target and target.suffix.lower() == ".tex"
    text = write_text(_comments("%", model.notes) + model.to_latex() if latex else toml, target)
    if args.json:
        print_json({"toml": toml, "notes": list(model.notes)})
    elif target is None:
        _print_utf8(text)
    if target:
        tell(f"Wrote {args.output}")
    return 0


def _comments(mark: str, notes: Sequence[str]) -> str:
    # TOML allows no control character in a comment.
    plain = ("".join(c if c.isprintable() else " " for c in note) for note in notes)
    return "".join(f"{mark} {line}\n" for note in plain for line in textwrap.wrap(note, 118)) + "\n" * bool(notes)


def _print_utf8(text: str) -> None:
    # TOML is UTF-8, whatever the terminal's code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")
