"""`contlib equilibria`."""

import argparse
from typing import Any

from ..output.drawing.style import FIGURE_SUFFIXES, save_figure
from ..support.files import check_output
from .common import add_model_arguments, model_from, print_json
from .presenting import check_distinct, tell_warnings


def register(commands: Any) -> None:
    summary = "every equilibrium in range, with its stability"
    usage = "%(prog)s MODEL [options]"
    parser = commands.add_parser("equilibria", help=summary, usage=usage, description=f"Find {summary}.")
    add_model_arguments(parser)
    parser.add_argument("--plot", metavar="FILE", help="the eigenvalues or characteristic roots as .png, .svg or .pdf")
    parser.add_argument("--csv", metavar="FILE", help="a row for each equilibrium")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    model, outputs = model_from(args), ((args.plot, FIGURE_SUFFIXES), (args.csv, ()))
    check_distinct([check_output(path, suffixes) for path, suffixes in outputs if path is not None])
    from ..api.diagram import find_equilibria

    equilibria = find_equilibria(model)
    try:
        if args.csv is not None:
            equilibria.to_csv(args.csv)
        if args.plot is not None:
            save_figure(equilibria.plot(), args.plot)
    finally:
        tell_warnings(equilibria.warnings, in_tables=not args.json)
        if args.json:
            print_json(equilibria.to_dict())
        else:
            from ..output.tables import equilibria as equilibria_tables
            from ..output.tables import terminal

            terminal.print_tables(equilibria_tables.equilibria_tables(equilibria))
    return 0
