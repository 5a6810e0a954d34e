"""Every kind of special point, and every reason for which a branch ends. A new kind is one row here."""

from dataclasses import dataclass
from typing import NamedTuple


class Marker(NamedTuple):
    matplotlib: str
    plotly: str
    filled: bool


@dataclass(frozen=True)
class Kind:
    #: In results and JSON.
    name: str
    #: For people.
    label: str
    #: In tables and figures: MatCont's abbreviation, where it has one.
    code: str
    marker: Marker
    #: How many eigenvalues or multipliers are critical, and how many of those are eigenvalues at zero.
    critical: int = 0
    zeros: int = 0
    #: For a point of codimension 1: what is born there, whether it lies on "equilibria" or "cycles", and the colour
    #: of the curve that it starts in a plane.
    born: str = ""
    on: str = ""
    colour: str = ""
    #: For a point of codimension 2: the kinds of curve of cycles that start there.
    starts: tuple[str, ...] = ()
    #: The reasons for which such a curve stops as it comes to the point.
    reached: tuple[str, ...] = ("hopf", "approximation", "shrunk")


# fmt: off
KINDS = {kind.name: kind for kind in (
    Kind("fold", "fold", "LP", Marker("o", "circle", False), 1, 1, "equilibria", "equilibria", "#000000"),
    Kind("transcritical", "transcritical", "TC", Marker("s", "square", False)),
    Kind("pitchfork", "pitchfork", "PF", Marker(">", "triangle-right", False)),
    Kind("branch_point", "branch point", "BP", Marker("P", "cross", False), 1, 1,
         "new equilibria", "equilibria", "#009E73"),
    Kind("hopf", "Hopf", "H", Marker("o", "circle", True), 2, 0, "cycles", "equilibria", "#0072B2"),
    Kind("cycle_fold", "cycle fold", "LPC", Marker("^", "triangle-up", False), 1, 0, "cycles", "cycles", "#E69F00"),
    Kind("period_doubling", "period doubling", "PD", Marker("D", "diamond", False), 1, 0,
         "doubled cycles", "cycles", "#D55E00"),
    Kind("torus", "torus", "NS", Marker("v", "triangle-down", True), 2, 0, "tori", "cycles", "#CC79A7"),
    Kind("cycle_branch_point", "cycle branch point", "BPC", Marker("s", "square", True), 1, 0,
         "new cycles", "cycles", "#882255"),
    Kind("homoclinic", "homoclinic", "HOM", Marker("*", "star", True), 0, 0, "cycles", "cycles", "#332288"),
    Kind("boundary_crossing", "boundary crossing", "BC", Marker("<", "triangle-left", False), 0, 0,
         "", "equilibria", "#999933"),
    Kind("cusp", "cusp", "CP", Marker("^", "triangle-up", True), 1, 1),
    Kind("bogdanov_takens", "Bogdanov-Takens", "BT", Marker("s", "square", True), 2, 2, starts=("homoclinic",)),
    Kind("generalized_hopf", "generalized Hopf", "GH", Marker("o", "circle", True), 2, starts=("cycle_fold",)),
    Kind("zero_hopf", "zero-Hopf", "ZH", Marker("D", "diamond", True), 3, 1, starts=("torus",)),
    Kind("double_hopf", "double Hopf", "HH", Marker("p", "pentagon", True), 4, starts=("torus",)),
    Kind("transcritical_hopf", "transcritical-Hopf", "TH", Marker("8", "octagon", True), 3, 1,
         starts=("cycle_branch_point",)),
    Kind("transcritical_fold", "transcritical-fold", "TF", Marker(">", "triangle-right", True), 1, 1),
    Kind("double_transcritical", "double transcritical", "TT", Marker("X", "x", True), 2, 2),
    Kind("generalized_pitchfork", "generalized pitchfork", "GPF", Marker("<", "triangle-left", True), 1, 1),
    Kind("cycle_cusp", "cusp of cycles", "CPC", Marker("^", "triangle-up", False), 1),
    Kind("generalized_doubling", "generalized doubling", "GPD", Marker("D", "diamond", False), 1,
         starts=("cycle_fold",), reached=("period_doubling",)),
    Kind("resonance_1_1", "1:1 resonance", "R1", Marker("h", "hexagon", True), 2,
         starts=("torus",), reached=("resonance",)),
    Kind("resonance_1_2", "1:2 resonance", "R2", Marker("h", "hexagon", False), 2,
         starts=("torus",), reached=("resonance",)),
    Kind("resonance_1_3", "1:3 resonance", "R3", Marker("H", "hexagon2", True), 2),
    Kind("resonance_1_4", "1:4 resonance", "R4", Marker("H", "hexagon2", False), 2),
    Kind("chenciner", "Chenciner", "CH", Marker("v", "triangle-down", False), 2),
    Kind("fold_doubling", "fold-doubling", "LPPD", Marker("d", "diamond-tall", True), 2),
    Kind("neutral_saddle_loop", "neutral saddle loop", "NSL", Marker("*", "star", False),
         starts=("cycle_fold",), reached=("homoclinic",)),
    Kind("belyakov", "Belyakov", "BEL", Marker("p", "pentagon", False)),
    Kind("saddle_node_loop", "saddle-node loop", "SNL", Marker("P", "cross", True), 1, 1),
    Kind("codimension_three", "codimension 3", "C3", Marker("h", "hexagon", True)),
    Kind("marked", "marked", "M", Marker("X", "x", False), colour="#555555"),
    Kind("extremum", "extremum", "EX", Marker("d", "diamond-tall", False), colour="#AA4499"),
)}
# fmt: on

#: These are types of branch point, by which people know them. They are no point's `kind`.
BRANCH_POINT_TYPES = ("transcritical", "pitchfork")
#: The codimension-2 points that lie on curves of branch points.
ON_THRESHOLDS = ("transcritical_hopf", "transcritical_fold", "double_transcritical", "generalized_pitchfork")


def kind_name(kind: str) -> str:
    """For people. A kind of branch, such as "cycle", is its own label."""
    return KINDS[kind].label if kind in KINDS else kind.replace("_", " ")


class Ending(NamedTuple):
    """`message` may hold {detail}. An end with `advice` is a failure, and gets a warning."""

    message: str
    #: What stands for a detail that is not known.
    default: str = ""
    advice: str = ""


#: A branch may also end at a point of any kind above.
ENDINGS = {
    "parameter_range": Ending("reaches the end of the range of {detail}"),
    "variable_range": Ending("{detail} leaves its range", "a variable"),
    "extinction": Ending("{detail} reaches zero", "a variable"),
    "unbounded": Ending("{detail} grows without bound", "the cycle or its period"),
    "no_frequency": Ending("its frequency falls towards zero"),
    "closed": Ending("closes on itself"),
    "hopf": Ending("the cycle shrinks to a Hopf point"),
    "period_doubling": Ending("meets the cycle of half the period"),
    "homoclinic": Ending("the period grows without bound"),
    "too_long": Ending("its period has grown more than tenfold, and its cycles are too long to follow further"),
    "resonance": Ending("reaches a strong resonance, where the two multipliers meet at 1 or -1"),
    "neutral": Ending("goes on as a family of neutral cycles at one parameter value"),
    "approximation": Ending("the cycles that stand in for it are no longer close to it"),
    "canard": Ending("enters a canard explosion, where another curve carries it on"),
    "shrunk": Ending("the loop shrinks to a point"),
    "saddle_lost": Ending("its saddle is no longer one"),
    "cascade": Ending("winds on through ever more doublings and folds of unstable cycles"),
    "joined": Ending("runs into a branch that is listed"),
    "jump": Ending("the equations jump"),
    "imperfect": Ending("the branches no longer cross"),
    "ceiling": Ending(
        "{detail} comes closer to the top of its range than its digits can show",
        advice="Beyond this, only simulations tell what is stable.",
    ),
    "no_convergence": Ending(
        "stops because {detail}",
        advice="The equations may be singular there. "
        "Try a range that stops short of it, and another that starts beyond it.",
    ),
    "budget": Ending("has used its budget", advice="Try a narrower range."),
    "interrupted": Ending("was interrupted"),
}


def ending(reason: str) -> Ending:
    return ENDINGS.get(reason) or Ending(f"ends at a {kind_name(reason).removesuffix(' point')} point")
