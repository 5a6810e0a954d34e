"""The public calls. The numerical modules load on first use, so that importing contlib stays quick."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ..errors import InputError
from ..explore.options import Options
from ..model.arguments import Marks, Ranges, as_count, check_delays, check_model, checked_extrema, checked_marks
from ..model.forcing import autonomous, released, to_continue
from ..model.model import Model
from ..results.diagram import DiagramData
from ..results.eliminated import complete_diagram, complete_equilibria
from ..results.parts import Equilibrium, Point
from ..support.files import FilePath
from ..support.parallel import cores
from .results import Diagram, Equilibria
from .seam import presented

if TYPE_CHECKING:
    from ..results.trajectory import TrajectoryData

# A plane starts with ten lines, so more processes than this would mostly wait.
_MOST_JOBS = 8


def diagram(
    model: Model,
    ranges: Ranges,
    *,
    cycles: bool = True,
    doublings: int = 2,
    marks: Marks = (),
    extrema: str | Iterable[str] = (),
    starts: object = (),
    check: bool = True,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Diagram:
    """Compute the whole bifurcation diagram in one or two parameters.

    It needs no starting solution or step size. Ctrl-C returns what is done, with a warning.

    Parameters
    ----------
    model : Model
        The equations, with the values of the parameters that are not varied.
    ranges : mapping
        From one or two parameters to ``(low, high)``, or to None for the range in the model.
    cycles : bool
        False follows equilibria only.
    doublings : int
        How many period doublings deep new branches are followed: 2 follows the 2T and 4T cycles.
    marks : sequence of (str, float)
        Values at which every branch is solved exactly, giving points of kind "marked". A name is that of a varied
        parameter, a variable, an output or "period". On a cycle, a variable or an output stands for its mean.
    extrema : str or sequence of str
        Variables, outputs or "period" whose maxima and minima along every branch become points of kind "extremum".
        In a plane these and the marks also give curves, and an extremum is one along the first parameter.
    starts : sequence
        Solutions to follow besides those that the search finds, stable or not: a `Point`, `Equilibrium`, `Orbit` or
        `Trajectory`; a guess such as ``{"x": 1, "k": 2}``; a `Diagram`, all of whose branches are carried into the new
        ranges; or the path of a saved diagram or a CSV file. One that has no parameter values is taken at the model's.
    check : bool
        Hold the diagram against simulations. What they find and the diagram lacks is followed, or else listed as
        observed or warned of. False is quicker, and may miss an attractor in silence.
    jobs : int, optional
        How many processes work on a plane, on Linux; by default one for each core, up to 8. The result is the same.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Diagram
        The branches, the special points, what is stable where, and any warnings.

    Raises
    ------
    InputError
        If the model, a range or an option is wrong.
    ComputationError
        If nothing could be computed.

    Examples
    --------
    The paradox of enrichment: the predator invades at K = 1, and cycles begin at K = 3.

    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> diagram = contlib.diagram(model, {"K": (0.5, 4)})
    >>> diagram.points("transcritical"), diagram.points("hopf")
    ([<transcritical at K = 1>], [<Hopf at K = 3>])
    >>> [(a.kind, a.alive) for a in diagram.regime_at(3.5).attractors]
    [('cycle', ('x', 'y'))]
    """
    model, spans = to_continue(model, ranges)
    from ..explore.exploration import explore
    from ..steering.marking import Marking
    from ..steering.seeding import seed
    from ..steering.starts import as_starts

    given = as_starts(model, spans, starts)
    marking = Marking(model, spans, checked_marks(model, spans, marks), checked_extrema(model, extrema))
    seeding = partial(seed, given, marking.offsets) if given else None
    options = Options(
        bool(cycles),
        as_count(doublings, "doublings", 0),
        marking.of_parameters,
        bool(check),
        min(cores(), _MOST_JOBS) if jobs is None else as_count(jobs, "jobs", 1),
    )
    return _finished(marking.recorded(explore(model, spans, options, progress, seeding, marking)))


def _finished(diagram: DiagramData) -> Diagram:
    diagram = complete_diagram(diagram)
    if diagram.model._symbolic.outputs:
        from ..steering.outputs import with_outputs

        diagram = with_outputs(diagram)
    return presented(Diagram, diagram)


def follow(
    point: Point | Equilibrium | TrajectoryData, ranges: Ranges, *, marks: Marks = (), extrema: str | Iterable[str] = ()
) -> Diagram:
    """Follow what leaves one special point, or the branch through an equilibrium or a cycle.

    In one parameter that is the branch born at a Hopf point, period doubling or branch point, and otherwise the branch
    through the point. In two it is the curve of such points, and in three that of a cusp, Bogdanov-Takens,
    generalized Hopf, zero-Hopf or double Hopf point. Any parameters of the model can be freed.

    Parameters
    ----------
    point : Point, Equilibrium or Trajectory
        A trajectory must end at rest, or on a whole turn of a cycle. Neither need be stable.
    ranges : mapping
        As in `diagram`. They must hold the point.
    marks : sequence of (str, float)
        As in `diagram`.
    extrema : str or sequence of str
        Likewise.

    Returns
    -------
    Diagram
        That branch and its points. It has no regimes or regions.

    Examples
    --------
    A harvested stock collapses at h = r/4.

    >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
    >>> (fold,) = contlib.diagram(model, {"h": (0, 1)}).points("fold")
    >>> curve = contlib.follow(fold, {"h": (0, 1), "r": (0.5, 3)}, marks=[("r", 2)])
    >>> curve.points("marked")
    [<marked at h = 0.5, r = 2>]
    """
    from ..results.trajectory import TrajectoryData

    own = point._model if isinstance(point, Equilibrium) else getattr(point, "model", None)
    if not (own and isinstance(point, Point | Equilibrium | TrajectoryData)):
        raise InputError(
            "follow needs one point of a diagram, such as diagram.points('hopf')[0], an equilibrium or a trajectory, "
            f"not {point!r:.80}; any other start goes in diagram(starts=...)"
        )
    names = [ranges] if isinstance(ranges, str) else list(ranges) if isinstance(ranges, Collection) else []
    model, spans = to_continue(released(own, [str(name) for name in names]), ranges, most=3)
    from ..steering.following import follow_from
    from ..steering.marking import Marking
    from ..steering.starts import as_starts

    marking = Marking(model, spans, checked_marks(model, spans, marks), checked_extrema(model, extrema))
    start = point if isinstance(point, Point) else as_starts(model, spans, point)[0]
    return _finished(follow_from(start, model, spans, marking))


def find_equilibria(model: Model) -> Equilibria:
    """Find the equilibria within the ranges of the variables. The result's `proof` says whether they are all.

    Parameters
    ----------
    model : Model
        The equations, at their own parameter values.

    Returns
    -------
    Equilibria
        A sequence of `Equilibrium`, with any warnings.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> [e for e in contlib.find_equilibria(model) if e.unstable == 0]
    [<stable focus at x = 1, y = 1>]
    """
    check_model(model)
    model = autonomous(model, "equilibria")
    check_delays(model, {})
    from ..explore.listing import list_equilibria
    from ..steering.outputs import equilibria_with_outputs

    found = equilibria_with_outputs(complete_equilibria(list_equilibria(model)))
    return presented(Equilibria, replace(found, _found=tuple(replace(e, _model=model) for e in found)))


def load_diagram(path: FilePath) -> Diagram:
    """Read a saved diagram. Nothing is computed again, and no code in the file is run.

    Parameters
    ----------
    path : str or PathLike
        What `Diagram.save` or ``--save`` wrote.

    Returns
    -------
    Diagram
        The diagram as it was saved, bit for bit.

    Raises
    ------
    InputError
        If the file is damaged, foreign or from a newer contlib.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> diagram.save("harvest.contlib")
    >>> contlib.load_diagram("harvest.contlib").points()
    [<fold at h = 0.25>]
    """
    from ..results.saving import read_diagram

    return _finished(read_diagram(path))
