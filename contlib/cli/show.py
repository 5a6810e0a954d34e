"""`contlib show`."""

import argparse
from typing import Any

from .common import add_json_argument
from .comparing import check_comparison, present_comparison
from .presenting import add_output_arguments, check_outputs, check_single, present


def register(commands: Any) -> None:
    summary = "the tables and figures of a saved diagram, or a comparison of several"
    description = f"Give {summary}, without computing the diagram again."
    parser = commands.add_parser("show", help=summary, usage="%(prog)s FILE... [options]", description=description)
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file written by `contlib diagram --save`")
    add_json_argument(parser)
    add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..api.diagram import load_diagram

    diagrams = [load_diagram(file) for file in args.files]
    first = diagrams[0]
    if len(diagrams) == 1:
        check_single(args)
        check_outputs(args, first.model, first.ranges, first.logarithmic)
        return present(first, args)
    check_comparison(args, [one.model for one in diagrams], first.ranges, logarithmic=first.logarithmic)
    return present_comparison(diagrams, args, args.files)
