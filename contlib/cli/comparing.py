"""What `diagram --compare` and `show A B` print and write."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output.drawing.style import save_figure
from ..support.files import check_output
from .common import parse_assignment, print_json
from .figures import diagram_look_from
from .presenting import VIEWS, check_distinct, check_outputs, is_page, output_paths, tell_warnings

if TYPE_CHECKING:
    from ..api.results import Diagram
    from ..model.model import Model


def parse_compare(text: str) -> tuple[str, list[float]]:
    name, _, listed = (part.strip() for part in text.partition("="))
    words = listed.split(",")
    if not name or len(words) < 2 or not all(word.strip() for word in words):
        raise InputError(f"--compare {text}: expected a parameter and two or more values, as in k=0,0.25,0.5")
    values = [parse_assignment("--compare", f"{name}={word}")[1] for word in words]
    if len(set(values)) < len(values):
        raise InputError(f"--compare {text}: a value is given twice")
    return name, values


def saved_paths(path: str, name: str, values: Iterable[float]) -> list[Path]:
    """A file for each diagram: web.contlib becomes web_k=0.5.contlib."""
    target = check_output(path)
    return [check_output(target.with_stem(f"{target.stem}_{name}={repr(v).removesuffix('.0')}")) for v in values]


def check_comparison(
    args: argparse.Namespace,
    models: Sequence[Model],
    ranges: Mapping[str, Any],
    saved: Sequence[Path] = (),
    logarithmic: Iterable[str] = (),
) -> None:
    """Refuse now whatever would be refused after the work."""
    from ..output.choices import shared_variables

    single = {"--sensitivity": args.sensitivity, "--graphml": args.graphml}
    single |= {f"--{name.replace('_', '-')}": getattr(args, name) for name in VIEWS}
    single |= {"an .html report": any(map(is_page, args.plot)), "--save": args.save and not saved}
    for what, given in single.items():
        if given:
            raise InputError(f"{what} is for one diagram, not a comparison; show that diagram's saved file alone")
    if args.label and (len(args.label) != len(models) or len(set(args.label)) < len(models) or not all(args.label)):
        raise InputError(f"give --label once for each of the {len(models)} diagrams, each time with another text")
    check_outputs(args, models[0], ranges, logarithmic, diagram_look_from(args)["colours"])
    check_distinct([*output_paths(args), *saved])
    if args.plot:
        shared_variables(models, ranges, args.variables)


def present_comparison(diagrams: Sequence[Diagram], args: argparse.Namespace, sources: Sequence[str] = ()) -> int:
    from ..api.comparison import Comparison
    from ..api.seam import presented
    from ..results.comparison import compared

    # After Ctrl-C there are fewer diagrams than labels.
    comparison = presented(Comparison, compared(diagrams, args.label[: len(diagrams)] or None, sources))
    try:
        for path, table in ((args.csv, "branches"), (args.points_csv, "points")):
            if path is not None:
                comparison.to_csv(path, table=table)
        if args.latex is not None:
            comparison.to_latex(args.latex)
        if args.plot:
            save_figure(comparison.plot(**diagram_look_from(args)), *args.plot)
    finally:
        tell_warnings(comparison.warnings, in_tables=not args.json)
        if args.json:
            print_json(comparison.to_dict())
        else:
            from ..output.tables.comparison import comparison_tables
            from ..output.tables.terminal import print_tables

            print_tables(comparison_tables(comparison, args.details, args.verbose))
    return 0
