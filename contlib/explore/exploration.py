"""Exploring a diagram, and finishing it whatever stops that."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace

import numpy as np

from ..continuation.system import FAILURES
from ..errors import InputError, is_interrupt
from ..model.arguments import Progress, Spans
from ..model.model import Model
from ..problems import make_system
from ..results.diagram import DiagramData
from ..results.parts import Check
from ..support.arrays import Array
from ..support.blas import one_blas_thread
from ..support.frozen import Frozen
from ..support.kernels import announcing_compilation
from .analysis.cascade import chaos_onsets
from .analysis.regimes import regimes
from .compiling import compile_kernels
from .line.equilibria import warn_of_no_equilibrium
from .options import Options
from .proving import globally, prove, verdict_on_line, verdict_on_plane, waypoints
from .record.assembly import assemble
from .record.builder import DiagramBuilder, OutOfBudget
from .shifting import Shift, shifted
from .survey.whole_line import WholeLine

Addition = Callable[..., None]


def new_builder(
    model: Model, ranges: Spans, options: Options, progress: Progress | None = None, typical: Array | None = None
) -> DiagramBuilder:
    marks = [(list(ranges).index(name) - len(ranges), value) for name, value in options.marks]
    return DiagramBuilder(make_system(model, ranges, typical), marks, progress)


@contextmanager
def exploring(builder: DiagramBuilder) -> Iterator[None]:
    """Turn Ctrl-C, a spent budget and a failure outside any branch into warnings."""
    try:
        yield
    except InputError:
        raise
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        builder.warn("interrupted", "Interrupted", None, "the diagram holds only what was finished")
    except FAILURES as error:
        reason = "the diagram holds only what was finished by then"
        builder.warn(
            "failed",
            f"The equations are singular somewhere ({error})",
            None,
            reason,
            "Try ranges that stop short of zero.",
        )
    except OutOfBudget as spent:
        builder.warn(
            "budget",
            f"The budget of {spent} is spent",
            None,
            "branches are missing",
            "Try a narrower range or fewer doublings.",
        )


@contextmanager
def computing(progress: Progress | None = None) -> Iterator[None]:
    """Trial steps overflow and divide by zero, and every result is checked instead."""
    with np.errstate(all="ignore"), announcing_compilation(progress), one_blas_thread():
        yield


def explore(
    model: Model, ranges: Spans, options: Options, progress: Progress | None = None,
    seed: Addition | None = None, mark: Addition | None = None,
) -> DiagramData:  # fmt: skip
    """`seed` may add branches to the line or the plane. `mark` is given the builder, and any plane, at the end."""
    with computing(progress):
        compile_kernels(options)
        inner, offsets = shifted(model, ranges)
        builder = new_builder(inner, ranges, options, progress)
        diagram = (_line if len(ranges) == 1 else _plane)(builder, model, options, seed, mark)
        return diagram if inner is model else Shift(model, offsets).diagram(diagram)


def _line(
    builder: DiagramBuilder, model: Model, options: Options, seed: Addition | None, mark: Addition | None
) -> DiagramData:
    line, found, tally, proof = WholeLine(builder, options), None, None, None
    with exploring(builder):
        builder.proved = proved = prove(builder.system, model)
        builder.waypoints = waypoints(proved, builder.system)
        line.explore()
        if seed:
            seed(line)
        line.verify()
        proof = verdict_on_line(builder, proved)
        tally = line.account() if line.checked else None
        proof, found = globally(builder.system, proved, proof, line.regimes())
        if mark:
            mark(builder)
    if not builder.branches:
        warn_of_no_equilibrium(builder)
    diagram = finish(builder, options, tally, line.survey.reached)
    return replace(diagram, regimes=tuple(found or regimes(builder)), proof=proof)


def _plane(
    builder: DiagramBuilder, model: Model, options: Options, seed: Addition | None, mark: Addition | None
) -> DiagramData:
    from .plane.plane import Plane

    plane, proof = Plane(builder, options), None
    with exploring(builder):
        builder.proved = proved = prove(builder.system, model)
        plane.explore()
        if seed:
            seed(plane)
        proof = verdict_on_plane(builder, proved)
    # Whatever stopped the curves, the lines that were finished give regions.
    regions = plane.regions()
    if mark:
        with exploring(builder):
            mark(builder, plane)
    return replace(finish(builder, options, plane.tally, plane.survey.reached), regions=regions, proof=proof)


def finish(
    builder: DiagramBuilder, options: Options, tally: Counter[str] | None = None, resolution: float | None = None
) -> DiagramData:
    """Without regimes or regions: one branch says nothing of what else is stable."""
    system, (branches, points, warnings, record) = builder.system, assemble(builder)
    return DiagramData(
        system.model,
        {name: (axis.low, axis.high) for name, axis in zip(system.names, system.axes)},
        {"cycles": options.cycles, "doublings": options.doublings, "marks": options.marks, "check": options.check},
        branches,
        points,
        chaos_onsets=chaos_onsets(branches, points) if len(system.free) == 1 else (),
        warnings=warnings,
        check=None
        if tally is None
        else Check(**{f.name: tally[f.name] for f in fields(Check)[:-1]}, resolution=resolution),
        record=record,
        logarithmic=Frozen({name: axis.floor for name, axis in zip(system.names, system.axes) if axis.logarithmic}),
    )
