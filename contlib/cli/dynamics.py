"""`contlib simulate`, `lyapunov`, `sweep` and `screen`."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output.drawing.style import FIGURE_SUFFIXES, save_figure
from ..output.dynamics_choices import chosen, patterns, phase_axes
from ..output.table import Table, warning_tables
from ..support.files import as_input, check_output, write_text
from .common import add_model_arguments, model_from, parse_assignment, parse_vary, print_json, progress, tell
from .figures import LOOK_FLAGS, add_look_arguments, check_shaping, look_from, names
from .presenting import check_distinct, tell_warnings

if TYPE_CHECKING:
    from ..errors import Caveat

_MANY: dict[str, Any] = {"action": "append", "default": []}


def register(commands: Any) -> None:
    def command(name: str, summary: str, usage: str, run: Callable[[argparse.Namespace], int]) -> Any:
        parser = commands.add_parser(name, help=summary, usage=f"%(prog)s MODEL {usage} [options]")
        parser.description = f"Compute {summary}."
        parser.set_defaults(run=run)
        add_model_arguments(parser)
        return parser

    parser = command("simulate", "time series and phase portraits", "--time T", _simulate)
    add = _add_run_arguments(parser, "0")
    add("--start", metavar="X=1,Y=2", help="initial values for one run; repeatable", **_MANY)
    add("--samples", type=int, metavar="N", help="record N even times (default: follow the steps)")
    add = _add_output_arguments(parser, "the time series", "a row for each time")
    add("--phase", metavar="FILE", help="the phase portrait, in two or three variables")

    _add_run_arguments(command("lyapunov", "Lyapunov exponents", "--time T", _lyapunov), "T/4")

    parser = command("sweep", "an orbit diagram or a map of behaviour, by simulation", "--vary NAME[=LO:HI]", _sweep)
    add = _add_parallel_arguments(parser)
    add("--points", metavar="N", help="values of each parameter, or NxM (default: 200, or 40x40)")
    add("--start", metavar="X=1,Y=2", help="initial values for one run at each value; repeatable", **_MANY)
    add("--starts", type=int, metavar="N", help="the model's own start and N - 1 scattered ones")
    add("--hysteresis", action="store_true", help="go up and then down, each run starting where the last ended")
    add("--effort", type=float, default=1.0, metavar="E", help="scales the longest runs (default: 1)")
    add("--tolerance", type=float, default=1e-9, metavar="TOL", help="the relative error of a step (default: 1e-9)")
    add("--checkpoint", metavar="FILE", help="where finished runs are saved (default: a file in the user's cache)")
    add = _add_output_arguments(parser, "the orbit diagram or the maps", "a row for each outcome")
    add("--extrema-csv", metavar="FILE", help="a row for each maximum and minimum")
    add("--diagram", action="store_true", help="in the figure, draw the continuation diagram over the sweep")

    parser = command("screen", "the thresholds of many parameter sets", "SETS --vary NAME[=LO:HI]", _screen)
    parser.add_argument("sets", metavar="SETS", help="a CSV file: a column for each parameter, a row for each set")
    add = _add_parallel_arguments(parser)
    add("--no-cycles", action="store_true", help="follow equilibria only")
    add("--doublings", type=int, default=2, metavar="N", help="how many period doublings deep to go (default: 2)")
    add("--no-check", action="store_true", help="do not hold the diagrams against simulations")
    parser.add_argument_group("files").add_argument("--csv", metavar="FILE", help="a row for each threshold")


def _add_run_arguments(parser: argparse.ArgumentParser, transient: str) -> Any:
    add = parser.add_argument_group("what to compute").add_argument
    add("--time", type=float, required=True, metavar="T", help="how long to record, after the transient")
    add("--transient", type=float, metavar="T", help=f"how long to run first (default: {transient})")
    add("--tolerance", type=float, default=1e-9, metavar="TOL", help="the relative error of a step (default: 1e-9)")
    return add


def _add_parallel_arguments(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("what to compute").add_argument
    add("--vary", required=True, metavar="NAME[=LO:HI]", help="a parameter and its range; once or twice", **_MANY)
    add("--jobs", type=int, metavar="N", help="processes to use (default: all cores)")
    add("--cluster", metavar="ADDRESS", help="a dask scheduler to use instead")
    return add


def _add_output_arguments(parser: argparse.ArgumentParser, figure: str, rows: str) -> Any:
    add = parser.add_argument_group("figures and files").add_argument
    add("--plot", metavar="FILE", help=f"{figure} as .png, .svg or .pdf; repeatable", **_MANY)
    add("--variables", type=names, metavar="NAMES", help="those to draw, as in x,y")
    add("--log", action="store_true", help="draw the variables on logarithmic axes")
    add_look_arguments(add)
    add("--csv", metavar="FILE", help=rows)
    return add


def _check_outputs(args: argparse.Namespace, figures: Sequence[str | None], files: Sequence[str | None]) -> None:
    paths = [check_output(path, FIGURE_SUFFIXES) for path in figures if path is not None]
    if "plot" in args:
        check_shaping(
            args, bool(paths), [flag for flag in (*LOOK_FLAGS, "variables", "log", "diagram") if flag in args]
        )
    paths += [check_output(path) for path in files if path is not None]
    check_distinct(paths)


def _starts(texts: Sequence[str]) -> list[dict[str, float]]:
    starts = []
    for text in texts:
        # A comma parts two assignments only where a name follows, so that a decimal comma gets its own message.
        pairs = [parse_assignment("--start", part) for part in re.split(r",(?=[^,]*=)", text)]
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"--start {text}: a variable is named twice; repeat --start for each run")
        starts.append(dict(pairs))
    return starts


@contextmanager
def _printing(
    args: argparse.Namespace, warnings: Sequence[Caveat], document: Callable[[], Any], tables: Callable[[], list[Table]]
) -> Iterator[None]:
    """Print after the block has written the files, and even if it fails."""
    try:
        yield
    finally:
        tell_warnings(warnings, in_tables=not args.json)
        if args.json:
            print_json(document())
        else:
            from ..output.tables.terminal import print_tables

            print_tables([*tables(), *warning_tables(warnings)])


def _simulate(args: argparse.Namespace) -> int:
    starts, model = _starts(args.start), model_from(args)
    _check_outputs(args, [*args.plot, args.phase], [args.csv])
    known = [*(v.name for v in model._reported), *model._symbolic.outputs]
    if not patterns(known, args.variables):
        chosen(known, args.variables)
    elif args.plot and len(starts) > 1:
        raise InputError("an image shows one run; name single cells in --variables to draw several runs together")
    if args.phase is not None:
        phase_axes(known, args.variables, bool(model._symbolic.lags(model._values).any()))
    from ..api.simulation import simulate
    from ..model.arguments import with_start
    from ..output.export import simulation as records
    from ..output.export.records import as_csv

    options = {"transient": args.transient or 0.0, "samples": args.samples, "tolerance": args.tolerance}
    runs = []
    with progress() as report:
        for started in [with_start(model, start) for start in starts] or [model]:
            runs.append(simulate(started, args.time, progress=report, **options))
            if any(warning.kind == "interrupted" for warning in runs[-1].warnings):
                break
    warnings = records.run_warnings(runs)
    with _printing(args, warnings, lambda: records.simulation_document(runs), lambda: records.trajectory_tables(runs)):
        if args.csv is not None:
            write_text(as_csv(records.trajectory_records(runs)), args.csv)
        choices = {"variables": args.variables or (), "others": runs[1:], "log": args.log} | look_from(args)
        if args.plot:
            save_figure(runs[0].plot(**choices), *args.plot)
        if args.phase is not None:
            save_figure(runs[0].plot_phase(**choices), args.phase)
    return 0


def _lyapunov(args: argparse.Namespace) -> int:
    model = model_from(args)
    from ..api.exponents import lyapunov
    from ..output.export.simulation import exponents_tables

    with progress() as report:
        result = lyapunov(model, args.time, transient=args.transient, tolerance=args.tolerance, progress=report)
    with _printing(args, result.warnings, result.to_dict, lambda: exponents_tables(result)):
        return 0


def _points(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"[0-9]{1,30}([xX×][0-9]{1,30})?", text.strip()):
        raise InputError(f"--points {text}: expected a whole number, or two as in 60x40")
    counts = [int(part) for part in re.findall("[0-9]+", text)]
    return counts if len(counts) > 1 else counts[0]


def _cache_file(identities: Sequence[str]) -> Path | None:
    """Where a sweep is saved while it runs. Without a cache that can be written, it runs unsaved."""
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        (folder := Path(base) / "contlib").mkdir(parents=True, exist_ok=True)
        paths = [folder / f"sweep-{identity}.jsonl" for identity in identities]
        return check_output(next(filter(Path.exists, paths), paths[0]))
    except (OSError, RuntimeError, InputError):
        tell("note: the cache directory cannot be written, so this sweep cannot be resumed; --checkpoint names a file")
        return None


def _sweep(args: argparse.Namespace) -> int:
    ranges, points, starts = parse_vary(args.vary), _points(args.points), _starts(args.start)
    if starts and args.starts is not None:
        raise InputError("give --start or --starts, not both")
    if len(ranges) == 2 and (args.variables or args.log):
        raise InputError("a map has the two parameters as its axes, so it takes neither --variables nor --log")
    model = model_from(args)
    _check_outputs(args, args.plot, [args.csv, args.extrema_csv, args.checkpoint])
    chosen(model.variable_names, args.variables)
    from ..api import diagram as api
    from ..api.seam import presented
    from ..api.sweep import Sweep
    from ..batch.plan import Plan
    from ..batch.sweeping import carry_out
    from ..model.arguments import check_workers
    from ..output.export.sweep import sweep_tables

    runs = starts or (1 if args.starts is None else args.starts)
    plan = Plan(model, ranges, points, runs, args.hysteresis, args.effort, args.tolerance)
    check_workers(args.jobs, args.cluster)
    saved = _cache_file(plan.identities) if args.checkpoint is None else check_output(args.checkpoint)
    with progress() as report:
        sweep = presented(Sweep, carry_out(plan, args.jobs, args.cluster, saved, report))
    with _printing(args, sweep.warnings, sweep.to_dict, lambda: sweep_tables(sweep)):
        for path, table in ((args.csv, "outcomes"), (args.extrema_csv, "extrema")):
            if path is not None:
                sweep.to_csv(path, table)
        diagram = None
        if args.diagram and sweep.complete:
            with progress() as report:
                diagram = api.diagram(model, plan.ranges, progress=report)
            tell_warnings(diagram.warnings, in_tables=False)
        if args.plot:
            choices = {"variables": args.variables or None, "log": args.log} | look_from(args)
            save_figure(diagram.plot(sweep=sweep, **choices) if diagram else sweep.plot(**choices), *args.plot)
    if saved and sweep.complete and args.checkpoint is None:
        with suppress(OSError):
            saved.unlink()
    return int(all(outcome.kind == "failed" for found in sweep.outcomes for outcome in found))


def _screen(args: argparse.Namespace) -> int:
    ranges, model = parse_vary(args.vary), model_from(args)
    as_input(args.sets)
    _check_outputs(args, [], [args.csv])
    from ..api.screening import screen
    from ..output.export.screening import screening_tables

    options = {"cycles": not args.no_cycles, "doublings": args.doublings, "jobs": args.jobs, "cluster": args.cluster}
    with progress() as report:
        result = screen(model, ranges, args.sets, check=not args.no_check, progress=report, **options)
    with _printing(args, result.warnings, result.to_dict, lambda: screening_tables(result)):
        if args.csv is not None:
            result.to_csv(args.csv)
    return int(all(one.error for one in result.sets))
