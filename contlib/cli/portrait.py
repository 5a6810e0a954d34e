"""`contlib portrait`."""

import argparse
from typing import Any

from ..errors import InputError
from ..output.drawing.style import FIGURE_SUFFIXES, save_figure
from ..support.files import check_output
from .common import _once, add_model_arguments, model_from, parse_assignment, print_json, progress
from .figures import LOOK_FLAGS, add_look_arguments, check_shaping, look_from, names
from .presenting import check_distinct, tell_warnings


def register(commands: Any) -> None:
    summary = "the attractors and their basins, at fixed parameters"
    usage, many = "%(prog)s MODEL [options]", {"action": "append", "default": []}
    parser = commands.add_parser("portrait", help=summary, usage=usage, description=f"Compute {summary}.")
    add_model_arguments(parser)
    add = parser.add_argument_group("what to compute").add_argument
    add("--starts", type=int, default=4096, metavar="N", help="how many starts the shares are of (default: 4096)")
    add("--slice", type=names, default=(), metavar="X,Y", help="the axes of the map of basins (default: the first two)")
    add("--hold", metavar="NAME=VALUE", help="another variable on the slice (default: its initial value)", **many)
    add("--grid", type=int, metavar="N", help="cells along each axis of the slice (default: 50 to 200)")
    add("--effort", type=float, default=1.0, metavar="E", help="scales the longest runs (default: 1)")
    add("--jobs", type=int, metavar="N", help="processes to use (default: all cores)")
    add = parser.add_argument_group("figures and files").add_argument
    add("--plot", metavar="FILE", help="the portrait as .png, .svg or .pdf; repeatable", **many)
    add("--variables", type=names, default=(), metavar="NAMES", help="the two or three to draw the attractors in")
    add_look_arguments(add)
    add("--csv", metavar="FILE", help="a row for each start of the slice")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    hold, model = _once("--hold", [parse_assignment("--hold", text) for text in args.hold]), model_from(args)
    paths = [check_output(path, FIGURE_SUFFIXES) for path in args.plot]
    check_distinct(paths + ([] if args.csv is None else [check_output(args.csv)]))
    check_shaping(args, bool(args.plot), (*LOOK_FLAGS, "variables"))
    if args.csv is not None and args.grid == 0:
        raise InputError("--csv writes the slice, and --grid 0 leaves it out")
    from ..api.portrait import portrait
    from ..output.dynamics_choices import space_axes
    from ..output.tables.portrait import portrait_tables

    space_axes(model, args.variables)
    # The slice is most of the work, and the table does not show it.
    grid = args.grid if args.plot or args.csv or args.slice or hold else args.grid or 0
    options = {"starts": args.starts, "axes": args.slice, "hold": hold, "effort": args.effort, "jobs": args.jobs}
    with progress() as report:
        result = portrait(model, grid=grid, progress=report, **options)
    # Files come first, since a closed pipe ends the command; and a file that fails must not cost the printed result.
    try:
        if args.csv is not None and result.slice:
            result.to_csv(args.csv, "slice")
        if args.plot:
            save_figure(result.plot(variables=args.variables, **look_from(args)), *args.plot)
    finally:
        tell_warnings(result.warnings, in_tables=not args.json)
        if args.json:
            print_json(result.to_dict())
        else:
            from ..output.tables.terminal import print_tables

            print_tables(portrait_tables(result))
    return 0
