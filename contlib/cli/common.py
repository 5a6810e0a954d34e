"""What the commands share: the model and its flags, ranges, progress and printing."""

from __future__ import annotations

import argparse
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO

from ..errors import InputError, Notice

if TYPE_CHECKING:
    from ..model.model import Model


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document instead of tables")


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """MODEL, the flags that change it, and --json."""
    parser.add_argument("model", metavar="MODEL", help="a model file (TOML, .ode or SBML) or a bundled name")
    group = parser.add_argument_group("changing the model")
    many: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument("--set", metavar="NAME=VALUE", help="a parameter or an initial state; repeatable", **many)
    group.add_argument("--scenario", metavar="NAME", help="a named set of values from the model; --set overrides it")
    group.add_argument(
        "--range", metavar="NAME=LO:HI", help="where to seek a variable's equilibria; repeatable", **many
    )
    group.add_argument("--nonnegative", action="store_true", help="no variable is below zero")
    group.add_argument("--as-xppaut", action="store_true", help="take XPPAUT's reading of a misleading .ode line")
    add_json_argument(parser)


def model_from(args: argparse.Namespace) -> Model:
    values = _once("--set", [parse_assignment("--set", text) for text in args.set])
    ranges = _once("--range", [_parse_range("--range", text, infinite=True) for text in args.range])
    from ..model.readers.loading import load

    model = load(args.model, as_xppaut=args.as_xppaut)
    if args.scenario is not None:
        model = model.with_scenario(args.scenario)
    if values:
        model = model.with_parameters(**values)
    if ranges:
        model = model.with_ranges(**ranges)
    if args.nonnegative:
        model = model.nonnegative()
    for note in getattr(model, "notes", ()):
        tell(f"note: {note}")
    return model


def _number(flag: str, whole: str, text: str, infinite: bool = False) -> float:
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        hint = f"; write decimals with a point, and repeat {flag} for each name" if "," in text else ""
        raise InputError(f"{flag} {whole}: '{text}' is not a number{hint}") from None
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"{flag} {whole}: '{text}' is not a finite number")
    return value


def parse_assignment(flag: str, text: str) -> tuple[str, float]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{flag} {text}: expected NAME=VALUE, as in k=0.5")
    return name, _number(flag, text, value)


def _parse_range(flag: str, text: str, infinite: bool = False) -> tuple[str, tuple[float, float]]:
    name, _, span = (part.strip() for part in text.partition("="))
    bounds = span.split(":")
    if not name or len(bounds) != 2 or not all(bounds):
        raise InputError(f"{flag} {text}: expected NAME=LO:HI, as in {name or 'k'}=0:3")
    low, high = (_number(flag, text, bound, infinite) for bound in bounds)
    if low >= high:
        raise InputError(f"{flag} {text}: the range is {'empty' if low == high else 'reversed'}; LO must be below HI")
    return name, (low, high)


def _once(flag: str, pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{flag} names '{name}' twice")
    return dict(pairs)


def parse_vary(texts: Sequence[str]) -> dict[str, tuple[float, float] | None]:
    """From the values of --vary to ranges. None stands for the model's own range."""
    if len(texts) > 2:
        raise InputError(f"--vary is given {len(texts)} times; at most two parameters can vary at once")
    return _once("--vary", [_parse_range("--vary", t) if "=" in t or ":" in t else (t.strip(), None) for t in texts])


def _printable(text: str) -> str:
    # Text from a model file must not be able to drive the terminal.
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def tell(text: str) -> None:
    """One message on stderr. If that cannot be written, the result is still worth having."""
    try:
        print(_printable(text), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Give up a stream that cannot be written. Python flushes it once more as it exits, and would complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A callback that keeps one status line on a terminal. A Notice is always shown."""
    live = sys.stderr.isatty()
    shown = 0

    def status(line: str) -> None:
        nonlocal shown
        if live and (line or shown):
            line = _printable(line)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{' ' * shown}\r{line}", end="", file=sys.stderr, flush=True)
            shown = len(line)

    def report(line: str) -> None:
        if isinstance(line, Notice):
            status("")
            tell(line)
        else:
            status(line)

    try:
        yield report
    finally:
        status("")


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))
