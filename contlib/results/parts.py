"""The parts of a diagram. They are plain immutable data: None marks what does not apply to a kind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..cycles.orbit import Orbit
from ..errors import InputError
from ..model.model import Model
from ..support.arrays import Array
from ..support.kinds import BRANCH_POINT_TYPES, kind_name


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """A special point of a diagram. A field that does not apply to its kind is None.

    Attributes
    ----------
    id : int
        Its index in ``Diagram.points()``.
    kind : str
        Such as "fold", "branch_point", "hopf", "cycle_fold", "period_doubling", "torus", "cusp" or "marked".
    branch : int
        The id of one branch through it. Each branch lists its points in `Branch.points`.
    at : mapping
        The value of each varied parameter.
    error : mapping
        The estimated absolute error of each value in `at`.
    model : Model
        The model with its parameters set to this point.
    type : str
        "transcritical", "pitchfork" or "degenerate" for a branch point; "saddle", "saddle-focus", "saddle-node" or
        "heteroclinic" for a homoclinic point; "maximum" or "minimum" for an extremum.
    multiplicity : int
        How many eigenvalues, multipliers or complex pairs cross together.
    unstable : int
        The count of unstable eigenvalues or multipliers, leaving out the critical ones.
    state : mapping
        The equilibrium; for a homoclinic point, the saddle.
    eigenvalues : ndarray
        Those of that equilibrium.
    invader : str
        The species whose invasion rate is zero here.
    side : str
        "above" or "below": the parameter values at which the new solutions exist, or at which the invader can invade.
    criticality : str
        "supercritical", "subcritical" or "degenerate".
    omega : float
        The angular frequency at a Hopf point.
    l1 : float
        The first Lyapunov coefficient, Re(c1)/omega, as in Kuznetsov's book. It is negative if supercritical.
    re_c1 : float
        Re(c1), which MatCont prints as the first Lyapunov coefficient.
    crossing_speed : float
        The derivative of the critical eigenvalue's real part by the parameter.
    normal_form : mapping
        The coefficients of the normal form, by name.
    period : float
        The period of the cycle.
    min : mapping
        The least value of each variable on the cycle.
    max : mapping
        The greatest.
    multipliers : ndarray
        Floquet multipliers without the trivial one, largest first.
    enclosure : mapping
        Of a threshold of equilibria in one parameter: (low, high), between which it is proved to lie.
    orbit : Orbit
        The cycle itself.
    outputs : mapping
        The value of each of the model's outputs; on a cycle its mean over a period. `min` and `max` then have them too.
    quantity : str
        The variable, output or "period" that is marked here, or that is greatest or least.
    value : float
        Its value.
    label : str
        What tables and figures call the point, such as "H2".
    jacobian : ndarray, shape (n, n)
        At a simple fold, branch point or Hopf point in one parameter, in `Model.variable_names`, for n up to 20. With
        delays it has the shape (1 + delays, n, n): by the present state, and by each lagged one.
    null_vectors : ndarray, shape (2, n)
        There, the right and the left critical eigenvector v and w, with |v| = 1 and w @ v = 1.
    sotomayor : mapping
        At a fold or a branch point: "w_f_mu", "w_Df_mu_v" and "w_D2f_v_v".
    hassard : mapping
        At a Hopf point: "mu2", "beta2" and "T2"; and "im_c1" and "omega_speed", omega's derivative by the parameter.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> diagram = contlib.diagram(model, {"K": (0.5, 4)})
    >>> (hopf,) = diagram.points("hopf")
    >>> print(f"{hopf.at['K']:.6f} {hopf.state['y']:.6f} {hopf.criticality}")
    3.000000 1.333333 supercritical
    """

    id: int
    kind: str
    branch: int
    at: Mapping[str, float]
    error: Mapping[str, float]
    model: Model
    type: str | None = None
    multiplicity: int = 1
    unstable: int | None = None
    state: Mapping[str, float] | None = None
    eigenvalues: Array | None = None
    invader: str | None = None
    side: str | None = None
    criticality: str | None = None
    omega: float | None = None
    l1: float | None = None
    re_c1: float | None = None
    crossing_speed: float | None = None
    normal_form: Mapping[str, float] | None = None
    period: float | None = None
    min: Mapping[str, float] | None = None
    max: Mapping[str, float] | None = None
    multipliers: Array | None = None
    orbit: Orbit | None = None
    outputs: Mapping[str, float] | None = None
    quantity: str | None = None
    value: float | None = None
    label: str = ""
    jacobian: Array | None = None
    null_vectors: Array | None = None
    sotomayor: Mapping[str, float] | None = None
    hassard: Mapping[str, float] | None = None
    enclosure: Mapping[str, tuple[float, float]] | None = None

    @property
    def name(self) -> str:
        """What people call it: a branch point goes by its type."""
        if self.kind == "branch_point" and self.type in BRANCH_POINT_TYPES:
            return self.type
        return kind_name(self.kind)

    def sensitivity(self) -> dict[str, float]:
        """The derivative of this threshold by each other parameter.

        Returns
        -------
        dict
            By the name of the parameter.

        Raises
        ------
        InputError
            Unless this is a simple fold, branch point or Hopf point of a diagram in one parameter.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
        >>> (fold,) = contlib.diagram(model, {"h": (0, 1)}).points()
        >>> round(fold.sensitivity()["r"], 6)  # the fold is at h = r/4
        0.25
        """
        from ..curves.sensitivity import sensitivity

        if self.kind not in ("fold", "branch_point", "hopf") or self.state is None:
            raise InputError(f"sensitivities are for folds, branch points and Hopf points, not for a {self.name} point")
        if self.multiplicity > 1:
            raise InputError("several eigenvalues cross at this point, and a change of parameters may split it")
        if len(self.at) > 1:
            raise InputError("sensitivities are those of thresholds in one parameter, and this point lies in a plane")
        x = np.array([self.state[name] for name in self.model.variable_names])
        return sensitivity(self.model, next(iter(self.at)), x, self)

    def __repr__(self) -> str:
        return f"<{self.name} at {', '.join(f'{name} = {value:.7g}' for name, value in self.at.items())}>"


@dataclass(frozen=True)
class End:
    """Why a branch stops.

    Attributes
    ----------
    reason : str
        "parameter_range", "variable_range", "extinction", "closed", "unbounded", "neutral", "resonance", "imperfect",
        "approximation", "canard", the kind of the point at which it ends, or one that comes with a warning:
        "no_convergence",
        "budget" or "interrupted".
    message : str
        The same in words.
    at : mapping
        The value of each varied parameter there.
    point : int or None
        The id of the point at which it ends.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> [end.reason for end in diagram.branches[0].ends]
    ['parameter_range', 'parameter_range']
    """

    reason: str
    message: str
    at: Mapping[str, float]
    point: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A curve of solutions, as arrays with one entry for each of its ``len(branch)`` samples.

    Special points are samples too. A field that does not apply to its kind is None.

    Attributes
    ----------
    id : int
        Its index in `Diagram.branches`.
    kind : str
        "equilibrium", "cycle", or for a two-parameter curve the kind of its points.
    at : mapping
        The values of each varied parameter.
    unstable : ndarray
        Entry i counts the unstable directions between samples i and i + 1, so there is one entry fewer than samples.
        On a two-parameter curve the critical ones are left out: 0 means that the curve bounds a stable state.
    alive : tuple of str
        The variables that are not zero all along the branch.
    ends : tuple of End
        Why it stops at its first sample and at its last.
    points : mapping
        From the index of a sample to the id of the point there.
    spectra : tuple of ndarray
        The eigenvalues or multipliers at each sample.
    state : mapping
        On equilibria, the values of each variable.
    period : ndarray
        On cycles, the periods.
    min : mapping
        On cycles, the least values of each variable.
    max : mapping
        The greatest.
    orbits : tuple of Orbit
        The cycles themselves.
    omega : ndarray
        On a Hopf curve, the angular frequencies.
    l1 : ndarray
        On a Hopf curve, the first Lyapunov coefficients.
    doublings : int
        How many period doublings lie between this cycle and a primary one: 1 for a 2T cycle and 2 for a 4T cycle.
    invader : str
        On a curve of invasions, the species that invades.
    note : str
        Says so when the curve only approximates its kind.
    type : str
        On a curve of branch points, "transcritical", "pitchfork" or "degenerate".
    remarks : tuple of str
        Doubts that concern nothing stable, such as a sliver of an unstable branch that was not resolved.
    forcing_periods : int
        In a forced model, the period as a multiple of the forcing's.
    outputs : mapping
        The values of each of the model's outputs; on cycles their means. `min` and `max` then have them too.
    quantity : str
        On a curve of marks or extrema, the variable, output or "period" that it concerns.
    value : float
        On a curve of marks, the value of that.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> (branch,) = diagram.branches
    >>> print(branch.kind, branch.at["h"].max().round(6), branch.state["x"].max().round(6))
    equilibrium 0.25 1.0
    """

    id: int
    kind: str
    at: Mapping[str, Array]
    unstable: Array
    alive: tuple[str, ...]
    ends: tuple[End, End]
    points: Mapping[int, int]
    spectra: tuple[Array, ...]
    state: Mapping[str, Array] | None = None
    period: Array | None = None
    min: Mapping[str, Array] | None = None
    max: Mapping[str, Array] | None = None
    orbits: tuple[Orbit, ...] | None = None
    omega: Array | None = None
    l1: Array | None = None
    doublings: int = 0
    invader: str | None = None
    note: str | None = None
    type: str | None = None
    remarks: tuple[str, ...] = ()
    forcing_periods: int | None = None
    outputs: Mapping[str, Array] | None = None
    quantity: str | None = None
    value: float | None = None

    def __len__(self) -> int:
        return len(self.unstable) + 1

    def __repr__(self) -> str:
        spans = ", ".join(f"{name} from {v.min():.4g} to {v.max():.4g}" for name, v in self.at.items())
        return f"<{self.kind} branch {self.id}: {spans}>"


@dataclass(frozen=True)
class Attractor:
    """A stable equilibrium or cycle that lies on a followed branch.

    Attributes
    ----------
    branch : int or None
        The id of that branch; None in the regions of a plane.
    kind : str
        "equilibrium" or "cycle".
    alive : tuple of str
        The variables that are not zero on it.
    doublings : int
        As in `Branch`.
    forcing_periods : int or None
        As in `Branch`.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> (attractor,) = diagram.regime_at(0.1).attractors
    >>> attractor.branch, attractor.kind, attractor.alive
    (0, 'equilibrium', ('x',))
    """

    branch: int | None
    kind: str
    alive: tuple[str, ...]
    doublings: int = 0
    forcing_periods: int | None = None


@dataclass(frozen=True)
class Observed:
    """An attractor that only simulation has shown.

    Attributes
    ----------
    kind : str
        "chaos", "torus", "cycle" (one that was not followed), "heteroclinic" or "unbounded".
    alive : tuple of str
        The variables that are not zero on it.
    min : mapping
        The least value of each variable, as far as the runs went.
    max : mapping
        The greatest.
    at : mapping
        The parameter values at which it was seen.
    exponent : float or None
        For chaos, the largest Lyapunov exponent there.
    period : float or None
        For a cycle, the period there.
    samples : tuple of Observed
        In a regime, each sighting that this one sums up, in the order of the parameter.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> diagram = contlib.diagram(model, {"K": (0.5, 4)})
    >>> diagram.regime_at(3.5).observed  # the cycle was followed, and nothing else is there
    ()
    """

    kind: str
    alive: tuple[str, ...]
    min: Mapping[str, float]
    max: Mapping[str, float]
    at: Mapping[str, float]
    exponent: float | None = None
    period: float | None = None
    samples: tuple[Observed, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Regime:
    """An interval of the parameter and what is stable on it, which may be nothing.

    Attributes
    ----------
    low : float
        Where it begins: "from" in JSON.
    high : float
        Where it ends: "to" in JSON.
    attractors : tuple of Attractor
        What is stable and lies on a followed branch.
    observed : tuple of Observed
        What only simulation has shown.
    permanent : bool or None
        Whether all species persist from every positive start, or None where that is not decided.
    uncertainty : tuple of (float or None)
        Of `low` and `high`. An edge that is a located point or an end of the range has None; one that is estimated
        from simulations has the gap between the two that bracket it, and one at which a branch runs off to infinity
        has a bound on the distance to its asymptote.
    globally_stable : bool or None
        True where its one equilibrium is proved to attract every positive start, and otherwise None.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> regime = diagram.regime_at(0.1)
    >>> print(f"{regime.low:g} to {regime.high:g}:", len(regime.attractors))
    0 to 0.25: 1
    """

    low: float
    high: float
    attractors: tuple[Attractor, ...]
    observed: tuple[Observed, ...] = ()
    permanent: bool | None = None
    uncertainty: tuple[float | None, float | None] = (None, None)
    globally_stable: bool | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """What is stable over a plane: ``classes[index[j, i]]`` holds at ``(x[i], y[j])``.

    Attributes
    ----------
    x : ndarray, shape (nx,)
        Values of the first parameter. They rise, but need not be evenly spaced.
    y : ndarray, shape (ny,)
        Those of the second.
    index : ndarray, shape (ny, nx)
        The class of each grid point.
    classes : tuple of tuple of Attractor
        The attractors of each class.
    observed_index : ndarray, shape (ny, nx), or None
        Like `index`, for what only simulation has shown. Its borders are estimates.
    observed_classes : tuple of tuple of Observed
        The classes of `observed_index`.
    estimated : ndarray, shape (ny, nx), or None
        True where `index` rests on simulations or on the nearest line, and not on curves that enclose the cell.
    permanent : ndarray, shape (ny, nx), or None
        1 where all species persist from every positive start, 0 where they do not, and -1 where that is not decided.

    Examples
    --------
    >>> plane = contlib.diagram(contlib.make_model("x' = a - b*x; a = 1; b = 1"), {"a": (1, 2), "b": (1, 2)})
    >>> [[a.kind for a in attractors] for attractors in plane.regions.classes]
    [['equilibrium']]
    """

    x: Array
    y: Array
    index: Array
    classes: tuple[tuple[Attractor, ...], ...]
    observed_index: Array | None = None
    observed_classes: tuple[tuple[Observed, ...], ...] = ((),)
    estimated: Array | None = None
    permanent: Array | None = None

    def _cell(self, x: float, y: float) -> tuple[int, int]:
        return int(abs(self.y - y).argmin()), int(abs(self.x - x).argmin())

    def observed_at(self, x: float, y: float) -> tuple[Observed, ...]:
        """What only simulation has shown, at the nearest grid point.

        Parameters
        ----------
        x : float
            The first parameter.
        y : float
            The second.

        Examples
        --------
        >>> plane = contlib.diagram(contlib.make_model("x' = a - b*x; a = 1; b = 1"), {"a": (1, 2), "b": (1, 2)})
        >>> plane.regions.observed_at(1.5, 1.5)  # there is only the equilibrium, which was followed
        ()
        """
        return () if self.observed_index is None else self.observed_classes[int(self.observed_index[self._cell(x, y)])]

    def at(self, x: float, y: float) -> tuple[Attractor, ...]:
        """The attractors at the nearest grid point.

        Parameters
        ----------
        x : float
            The first parameter.
        y : float
            The second.

        Examples
        --------
        A harvested stock survives where h < r/4.

        >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
        >>> plane = contlib.diagram(model, {"h": (0, 1), "r": (1, 2)})
        >>> [a.kind for a in plane.regions.at(0.3, 1.9)], plane.regions.at(0.3, 1.1)
        (['equilibrium'], ())
        """
        return self.classes[int(self.index[self._cell(x, y)])]

    def __repr__(self) -> str:
        return f"<Regions: {len(self.classes)} classes on a {len(self.x)} by {len(self.y)} grid>"


@dataclass(frozen=True)
class Check:
    """How a diagram was held against the equations, by means that are independent of continuation.

    Attributes
    ----------
    agreeing : int
        Simulations that ended on something that the diagram lists.
    undecided : int
        Those that were too slow to tell.
    disagreeing : int
        Those that ended on something else.
    searches : int
        Parameter values at which equilibria were sought afresh.
    repairs : int
        Branches that were added or computed again as a result.
    resolution : float or None
        If the work for simulations ran out: the share of the range to which the edges of what they observe are known.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
    >>> contlib.diagram(model, {"r": (1, 2)}, check=False).check is None
    True
    """

    agreeing: int
    undecided: int
    disagreeing: int
    searches: int
    repairs: int
    resolution: float | None = None


@dataclass(frozen=True)
class Entry:
    """One line of a diagram's record.

    Attributes
    ----------
    what : str
        A start, a failed step, a suspected duplicate or a task.
    at : mapping
        The parameter values there.
    outcome : str
        What came of it: "followed", "explained", "remark" or "warning".
    reason : str
        Why.
    branch : int or None
        The id of the branch that it concerns.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> [entry.reason for entry in diagram.record if entry.outcome == "warning"]
    []
    """

    what: str
    at: Mapping[str, float]
    outcome: str
    reason: str
    branch: int | None = None


@dataclass(frozen=True)
class ChaosOnset:
    """An estimate of where a cascade of period doublings accumulates.

    Attributes
    ----------
    at : mapping
        The value of the parameter.
    error : float
        Its estimated absolute error.
    points : tuple of int
        The ids of the three period doublings that it is extrapolated from.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> [onset.at for onset in diagram.chaos_onsets]  # one variable cannot be chaotic
    []
    """

    at: Mapping[str, float]
    error: float
    points: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """One equilibrium at fixed parameters.

    Attributes
    ----------
    state : mapping
        The value of each variable.
    alive : tuple of str
        The variables that are not zero.
    eigenvalues : ndarray
        Rightmost first. With delays, every root whose real part exceeds `right_of`.
    unstable : int
        How many of them have a positive real part.
    type : str
        "stable node", "stable focus", "saddle", "saddle-focus", "unstable node", "unstable focus" or "non-hyperbolic".
    invasion_rates : mapping
        The per-capita growth rate of each absent species.
    polynomial : tuple of float, or None
        (a1, ..., an) of lambda^n + a1 lambda^(n-1) + ... + an, for up to four variables without delays.
    routh_hurwitz : mapping or None
        Each Routh-Hurwitz expression, such as ``"a1*a2 - a3"``, and its value. All are positive when it is stable.
        If the model has such a name itself, the next free letter stands for a.
    right_of : float or None
        With delays, the real part above which the list of roots is complete.
    outputs : mapping or None
        The value of each of the model's outputs.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
    >>> (empty,) = (e for e in contlib.find_equilibria(model) if not e.alive)
    >>> empty.type, empty.invasion_rates["x"]
    ('unstable node', 2.0)
    """

    state: Mapping[str, float]
    alive: tuple[str, ...]
    eigenvalues: Array
    unstable: int
    type: str
    invasion_rates: Mapping[str, float]
    polynomial: tuple[float, ...] | None = None
    routh_hurwitz: Mapping[str, float] | None = None
    right_of: float | None = None
    outputs: Mapping[str, float] | None = None
    # For `follow`.
    _model: Model | None = None

    def __repr__(self) -> str:
        return f"<{self.type} at {', '.join(f'{name} = {value:.6g}' for name, value in self.state.items())}>"
