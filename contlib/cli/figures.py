"""The flags that shape a figure. Each is the option of the same name of the `plot` methods."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

from ..errors import InputError
from ..output.look import DiagramLook, Look
from .common import _once, _parse_range

LOOK_FLAGS = ("size", "title", "notes", "legend", "grey")
DIAGRAM_FLAGS = ("variables", "log", "linear", "zoom", "branches", "points", "colour")


def names(text: str) -> list[str]:
    return re.findall(r"[^,\s]+", text)


def _size(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def add_look_arguments(add: Callable[..., Any]) -> None:
    either = {"action": argparse.BooleanOptionalAction}
    add("--size", type=_size, help="single or double, for a journal's column, or inches; no title or notes")
    add("--title", metavar="TEXT", help="the title of the figure; '' for none")
    add("--notes", help="the notes beneath the figure; --no-notes also leaves out warnings", **either)
    add("--no-legend", dest="legend", action="store_false", default=None, help="leave the legend out")
    add("--grey", action="store_true", help="for print without colour")


def add_diagram_arguments(add: Callable[..., Any]) -> None:
    many = {"action": "append", "default": []}
    add("--variables", type=names, metavar="NAMES", help="the panels, as in x,y,period, or the two axes of a view")
    add("--log", type=names, nargs="?", const=True, default=False, metavar="NAMES", help="logarithmic axes")
    add("--linear", action="store_true", help="a linear axis even for a parameter whose range spans decades")
    add("--zoom", metavar="NAME=LO:HI", help="the limits of an axis; repeatable", **many)
    add("--branches", type=names, metavar="LIST", help="the ids or kinds of those to draw, as in 0,3 or cycle")
    add("--points", type=names, metavar="LIST", help="the labels or kinds of those to draw, as in H,PD1 or fold")
    add("--colour", metavar="KIND=COLOUR", help="as in cycle=red or II=#ffe9c0; repeatable", **many)
    add_look_arguments(add)


def look_from(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in LOOK_FLAGS}
    Look(**options)
    return options


def diagram_look_from(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in (*LOOK_FLAGS, "variables", "log", "linear", "points", "details")}
    options["zoom"] = _once("--zoom", [_parse_range("--zoom", text) for text in args.zoom])
    options["branches"] = args.branches and [int(word) if word.isdecimal() else word for word in args.branches]
    for text in args.colour:
        if "=" not in text:
            raise InputError(f"--colour {text}: expected KIND=COLOUR, as in cycle=red")
    options["colours"] = _once("--colour", [text.rpartition("=")[::2] for text in args.colour])
    DiagramLook(**options)
    return options


def check_shaping(args: argparse.Namespace, drawn: bool, flags: Sequence[str] = LOOK_FLAGS) -> None:
    """A flag that would have no effect is refused."""
    look_from(args)
    for name in () if drawn else flags:
        value = getattr(args, name)
        if value or (value is not None and name in ("title", "notes", "legend")):
            flag = f"--{'no-' * (value is False)}{name}"
            raise InputError(f"{flag} shapes a figure: add --plot with a .png, .svg or .pdf file")
