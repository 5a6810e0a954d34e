"""`contlib equilibria`."""

import argparse
from typing import Any

from ..output.drawing.style import FIGURE_SUFFIXES, save_figure
from ..support.files import check_output
from .common import add_model_arguments, model_from, print_json
from .figures import add_look_arguments, check_shaping, look_from
from .presenting import check_distinct, tell_warnings


def register(commands: Any) -> None:
    summary = "the equilibria in range, their stability, and whether they are proved to be all"
    usage = "%(prog)s MODEL [options]"
    parser = commands.add_parser("equilibria", help=summary, usage=usage, description=f"Find {summary}.")
    add_model_arguments(parser)
    add = parser.add_argument_group("figures and files").add_argument
    add("--plot", metavar="FILE", help="the eigenvalues or characteristic roots as .png, .svg or .pdf")
    add("--plot-dispersion", metavar="FILE", help="how fast waves grow on a uniform equilibrium of a line or grid")
    add_look_arguments(add)
    add("--csv", metavar="FILE", help="a row for each equilibrium")
    add("--latex", metavar="FILE", help="a table of the states, eigenvalues and Routh-Hurwitz values")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    model, figures = model_from(args), [path for path in (args.plot, args.plot_dispersion) if path is not None]
    outputs = [check_output(path, FIGURE_SUFFIXES) for path in figures]
    check_distinct(outputs + [check_output(path) for path in (args.csv, args.latex) if path is not None])
    check_shaping(args, bool(figures))
    from ..api.diagram import find_equilibria

    if args.plot_dispersion is not None:
        from ..output.dispersion import check_cells

        check_cells(model)
    equilibria = find_equilibria(model)
    try:
        if args.csv is not None:
            equilibria.to_csv(args.csv)
        if args.latex is not None:
            equilibria.to_latex(args.latex)
        if args.plot is not None:
            save_figure(equilibria.plot(**look_from(args)), args.plot)
        if args.plot_dispersion is not None:
            save_figure(equilibria.plot_dispersion(**look_from(args)), args.plot_dispersion)
    finally:
        tell_warnings(equilibria.warnings, in_tables=not args.json)
        if args.json:
            print_json(equilibria.to_dict())
        else:
            from ..output.tables import equilibria as equilibria_tables
            from ..output.tables import terminal

            terminal.print_tables(equilibria_tables.equilibria_tables(equilibria))
    return 0
