"""`contlib diagram`."""

import argparse
from typing import Any

from ..errors import InputError
from .basins import add_basin_arguments, basins_for, check_basins
from .common import add_model_arguments, model_from, parse_assignment, parse_vary, progress
from .comparing import check_comparison, parse_compare, present_comparison, saved_paths
from .presenting import add_output_arguments, check_outputs, check_single, present


def register(commands: Any) -> None:
    summary = "the bifurcation diagram in one or two parameters"
    usage = "%(prog)s MODEL --vary NAME[=LO:HI] [--vary NAME[=LO:HI]] [options]"
    parser = commands.add_parser("diagram", help=summary, usage=usage, description=f"Compute {summary}.")
    add = parser.add_argument_group("what to compute").add_argument
    many = {"action": "append", "default": []}
    add(
        "--vary", required=True, metavar="NAME[=LO:HI]", help="a parameter and its range (default: the model's)", **many
    )
    add("--mark", metavar="NAME=VALUE", help="where a parameter, variable, output or period has this value", **many)
    add("--extremum", metavar="NAME", help="where a variable, output or period is greatest or least", **many)
    add(
        "--start-from",
        metavar="FILE",
        help="also follow the states or the orbit in a CSV file, or a saved diagram",
        **many,
    )
    add("--compare", metavar="NAME=A,B,...", help="a diagram at each of these values, in one figure and table", **many)
    add("--no-cycles", action="store_true", help="follow equilibria only")
    add("--doublings", type=int, default=2, metavar="N", help="how many period doublings deep to go (default: 2)")
    add("--no-check", action="store_true", help="do not hold the diagram against simulations")
    add("--jobs", type=int, metavar="N", help="processes for a plane or for basins (default: all cores)")
    add_basin_arguments(parser)
    add_model_arguments(parser)
    add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    ranges, marks = parse_vary(args.vary), [parse_assignment("--mark", text) for text in args.mark]
    options: dict[str, Any] = {
        "cycles": not args.no_cycles,
        "doublings": args.doublings,
        "marks": marks,
        "extrema": args.extremum,
        "starts": args.start_from,
        "check": not args.no_check,
        "jobs": args.jobs,
    }
    check_basins(args, ranges)
    if args.compare:
        return _compare(args, ranges, options)
    check_single(args)
    model = model_from(args)
    check_outputs(args, model, ranges)
    from ..api import diagram as api

    with progress() as report:
        diagram = api.diagram(model, ranges, progress=report, **options)
    return present(diagram, args, basins_for(diagram, args))


def _compare(args: argparse.Namespace, ranges: dict[str, Any], options: dict[str, Any]) -> int:
    if len(args.compare) > 1:
        raise InputError(
            "--compare takes one parameter; for more, save each diagram and give the files to `contlib show`"
        )
    name, values = parse_compare(args.compare[0])
    model = model_from(args)
    name = model._resolve(name)
    if name not in model.parameter_names:
        raise InputError(f"--compare needs a parameter, and '{name}' is a variable")
    for flag, taken in (("--vary", ranges), ("--set", dict(parse_assignment("--set", text) for text in args.set))):
        if name in taken:
            raise InputError(f"--compare and {flag} both name '{name}'")
    models = [model.with_parameters(**{name: value}) for value in values]
    saved = [] if args.save is None else saved_paths(args.save, name, values)
    check_comparison(args, models, ranges, saved)
    from ..api import diagram as api
    from ..model.arguments import checked_ranges

    for one in models:
        checked_ranges(one, ranges, continued=False)
    diagrams = []
    for i, one in enumerate(models):
        with progress() as report:
            diagrams.append(api.diagram(one, ranges, progress=report, **options))
        if saved:
            diagrams[-1].save(saved[i])
        reasons = [end.reason for branch in diagrams[-1].branches for end in branch.ends]
        if "interrupted" in (*reasons, *(warning.kind for warning in diagrams[-1].warnings)):
            break
    if len(diagrams) == 1:
        args.save = None
        return present(diagrams[0], args)
    return present_comparison(diagrams, args, [f"{name} = {value:.12g}" for value in values[: len(diagrams)]])
