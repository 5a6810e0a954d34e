"""The flags that `diagram` and `show` share: what to print and which files to write."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output.drawing.style import FIGURE_SUFFIXES, save_figure
from ..output.look import DiagramLook
from ..support.files import check_output
from .common import print_json, tell
from .figures import DIAGRAM_FLAGS, add_diagram_arguments, check_shaping, diagram_look_from, look_from

if TYPE_CHECKING:
    from ..api.basins import Basins
    from ..api.results import Diagram
    from ..errors import Caveat
    from ..model.model import Model

_EXPORTS: dict[str, tuple[str, Callable[[Diagram, str], object]]] = {
    "--save": ("everything, for `contlib show` and contlib.load_diagram", lambda d, path: d.save(path)),
    "--csv": ("the branches, a row for each sample", lambda d, path: d.to_csv(path)),
    "--points-csv": ("the special points", lambda d, path: d.to_csv(path, table="points")),
    "--latex": ("the tables of points and regimes", lambda d, path: d.to_latex(path)),
    "--graphml": ("the branch graph", lambda d, path: d.to_graphml(path)),
}


#: Each is a flag, such as --plot-graph, and a method of the same name.
VIEWS = {
    "plot_portraits": "the diagram with a portrait for each numbered region or regime",
    "plot_cycles": "the cycles in three dimensions",
    "plot_graph": "the branch graph",
    "plot_profiles": "what is stable along a line of cells",
}


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to print").add_argument
    add("--details", action="store_true", help="every regime, point, branch and warning, in tables and figures")
    add("--verbose", action="store_true", help="also the record: what became of every start and failed step")
    add(
        "--label", action="append", default=[], metavar="TEXT", help="what to call a diagram in a comparison; once each"
    )
    add("--sensitivity", action="store_true", help="how each threshold moves with the other parameters")
    add = parser.add_argument_group("figures").add_argument
    add(
        "--plot",
        action="append",
        default=[],
        metavar="FILE",
        help="the diagram as .png, .svg, .pdf or .html; repeatable",
    )
    for name, summary in VIEWS.items():
        add(f"--{name.replace('_', '-')}", metavar="FILE", help=summary)
    add_diagram_arguments(add)
    group = parser.add_argument_group("files")
    for flag, (summary, _) in _EXPORTS.items():
        group.add_argument(flag, metavar="FILE", help=summary)


def _exports(args: argparse.Namespace) -> dict[str, str]:
    paths = {flag: getattr(args, flag[2:].replace("-", "_")) for flag in _EXPORTS}
    return {flag: path for flag, path in paths.items() if path is not None}


def is_page(path: str) -> bool:
    return Path(path).suffix.lower() == ".html"


def check_distinct(outputs: Sequence[Path]) -> None:
    places = [path.resolve() for path in outputs]
    for path in outputs:
        if places.count(path.resolve()) > 1:
            raise InputError(f"cannot write '{path}': that would overwrite another output of this command")


def output_paths(args: argparse.Namespace) -> list[Path]:
    paths = [check_output(path, (*FIGURE_SUFFIXES, ".html")) for path in args.plot]
    paths += [check_output(path) for path in _exports(args).values()]
    figures = (path for name in VIEWS if (path := getattr(args, name)) is not None)
    return paths + [check_output(path, FIGURE_SUFFIXES) for path in figures]


def check_single(args: argparse.Namespace) -> None:
    if args.label:
        raise InputError("--label names the diagrams of a comparison, and there is only one diagram")


def check_outputs(
    args: argparse.Namespace,
    model: Model,
    ranges: Mapping[str, Any],
    logarithmic: Iterable[str] = (),
    labels: Collection[str] = (),
) -> None:
    """Refuse now whatever would be refused after the work."""
    from ..output import choices, facts

    check_distinct(output_paths(args))
    if any(map(is_page, args.plot)):
        from ..output.report.page import check_plotly

        check_plotly()
    still, look = not all(map(is_page, args.plot)), DiagramLook(**diagram_look_from(args))
    in_two = args.plot_portraits is not None or args.plot_cycles is not None
    check_shaping(args, still or any(getattr(args, name) is not None for name in VIEWS))
    check_shaping(args, still or in_two, DIAGRAM_FLAGS)
    if args.plot_portraits is not None:
        choices.portrait_axes(model, args.variables)
    else:
        choices.chosen_variables(model, ranges, args.variables)
    if args.plot_cycles is not None:
        choices.cycle_axes(model, ranges, args.variables)
    logged = choices.log_axes(model, ranges, args.log)
    look.check(choices.axis_names(model, ranges), logged, labels)
    if args.plot_profiles is not None:
        choices.profile_lines(model, ranges)
    own = {p.name: p.range for p in model.parameters}
    for name in logged - {*logarithmic, *look.zoom}:
        choices.check_log_range(name, ranges.get(name) or own.get(name))
    if args.sensitivity:
        facts.check_sensitivity(len(ranges))


def tell_warnings(warnings: Iterable[Caveat], in_tables: bool) -> None:
    """On stderr, unless the tables are about to put them on the same screen."""
    if not (in_tables and sys.stdout.isatty() and sys.stderr.isatty()):
        for warning in warnings:
            tell(f"warning: {warning.message}")


def present(diagram: Diagram, args: argparse.Namespace, basins: Basins | None = None) -> int:
    # Files come first, since a closed pipe ends the command; and a file that fails must not cost the printed result.
    try:
        for flag, path in _exports(args).items():
            _EXPORTS[flag][1](diagram, path)
        for path in filter(is_page, args.plot):
            diagram.to_html(path)
        options = diagram_look_from(args)
        if figures := [path for path in args.plot if not is_page(path)]:
            # In a plane, --variables is for the portraits alone.
            panels: dict[str, Any] = {"variables": None} if len(diagram.ranges) == 2 else {}
            save_figure((basins or diagram).plot(**options | panels), *figures)
        for name in VIEWS:
            if (path := getattr(args, name)) is not None:
                own = options if name in ("plot_portraits", "plot_cycles") else look_from(args)
                save_figure(getattr(diagram, name)(**own), path)
    finally:
        tell_warnings(diagram.warnings + (basins.warnings if basins else ()), in_tables=not args.json)
        if args.json:
            print_json(diagram.to_dict(sensitivity=args.sensitivity) | ({"basins": basins.to_dict()} if basins else {}))
        else:
            from ..output.tables import diagram as diagram_tables
            from ..output.tables import terminal
            from ..output.tables.portrait import basins_tables

            tables = diagram_tables.diagram_tables(diagram, args.sensitivity, args.details, args.verbose)
            terminal.print_tables([*tables, *(basins_tables(basins) if basins else ())])
    return 0
