"""Formulas for the equilibria of a model. Each is text in the syntax of model files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import Caveat
from ..model.model import Model
from ..support.frozen import Frozen


@dataclass(frozen=True, repr=False)
class Formula:
    """One quantity at an equilibrium. `str` gives `explicit`, or else `text`.

    Attributes
    ----------
    text : str
        The short form. It may hold coordinates, the model's definitions, and names that the equilibrium defines.
    explicit : str or None
        In the parameters alone, and in those coordinates that have no closed form. None if it would fill pages.
    values : tuple of float
        At the present parameters: one for each of the equilibrium's `solutions`. nan where it is not real.
    sign : int
        1 or -1 if it is proved to have that sign wherever the equilibrium exists, and otherwise 0.

    Examples
    --------
    >>> empty, full = contlib.analyse(contlib.make_model("x' = x*(b - d - x); b = 3; d = 1").nonnegative())
    >>> full.state["x"].text, full.state["x"].values
    ('b - d', (2.0,))
    """

    text: str
    explicit: str | None
    values: tuple[float, ...]
    sign: int = 0

    def __str__(self) -> str:
        return self.explicit or self.text

    def __repr__(self) -> str:
        return f"<Formula {self.text}>"


@dataclass(frozen=True)
class Polynomial:
    """The polynomial of which a coordinate is a root.

    Attributes
    ----------
    variable : str
        That coordinate.
    coefficients : tuple of Formula
        The highest power comes first.

    Examples
    --------
    >>> (e,) = contlib.analyse(contlib.make_model("x' = a - b*x - x^3; a = 1; b = 2"))
    >>> [f.text for f in e.polynomial.coefficients]
    ['1', '0', 'b', '-a']
    """

    variable: str
    coefficients: tuple[Formula, ...]


@dataclass(frozen=True)
class Reproduction:
    """The spectral radius of F V^-1, where F - V is the Jacobian of some absent variables. They invade above 1.

    Attributes
    ----------
    name : str
        "R0", "R1" and so on.
    variables : tuple of str
        The absent variables.
    number : Formula
        The reproduction number.
    new : tuple of tuple of Formula
        The rows of F: new infections or births.
    transitions : tuple of tuple of Formula
        The rows of V: losses, and flows between classes.

    Examples
    --------
    >>> sir = contlib.make_model("S' = m - b*S*I - m*S; I' = b*S*I - (g + m)*I; b = 2; g = 1; m = 0.1")
    >>> contlib.analyse(sir.nonnegative())[0].reproduction[0].number
    <Formula b/(g + m)>
    """

    name: str
    variables: tuple[str, ...]
    number: Formula
    new: tuple[tuple[Formula, ...], ...]
    transitions: tuple[tuple[Formula, ...], ...]


@dataclass(frozen=True)
class Factor:
    """L^n + a1 L^(n-1) + ... + an: the characteristic polynomial of a diagonal block of the Jacobian.

    Attributes
    ----------
    variables : tuple of str
        Those of the block.
    coefficients : mapping
        From the names of a1 to an to their formulas.
    conditions : tuple of Formula
        Routh and Hurwitz's: all roots have negative real parts if and only if all of these are positive.

    Examples
    --------
    >>> empty, full = contlib.analyse(contlib.make_model("x' = x*(b - d - x); b = 3; d = 1").nonnegative())
    >>> full.factors[0].conditions
    (<Formula b - d>,)
    """

    variables: tuple[str, ...]
    coefficients: Mapping[str, Formula]
    conditions: tuple[Formula, ...]


@dataclass(frozen=True)
class CriticalDelay:
    """At the present parameters, a pair of roots is ±i omega at the delays `delay` + 2 pi j/omega, for j = 0, 1, ...

    Attributes
    ----------
    solution : int
        Its index among the equilibrium's `solutions`.
    omega : float
        The frequency.
    delay : float
        The least of those delays.
    direction : int
        1 if the pair crosses to the right as the delay grows, and -1 if to the left.

    Examples
    --------
    >>> (e,) = contlib.analyse(contlib.make_model("x' = -r*x(t - tau); r = 1; tau = 1"))
    >>> [(round(c.delay, 6), c.direction) for c in e.quasi_polynomials[0].critical]
    [(1.570796, 1)]
    """

    solution: int
    omega: float
    delay: float
    direction: int


@dataclass(frozen=True)
class QuasiPolynomial:
    """P(L) + Q(L) exp(-L tau) + ...: the characteristic function of a diagonal block, in a model with one delay.

    Attributes
    ----------
    variables : tuple of str
        Those of the block, n in all.
    delay : str
        The formula of tau.
    coefficients : tuple of tuple of (str, Formula)
        For each power of exp(-L tau) from 0 up, the name and formula of the coefficients of L^(n-1) to L^0. P also has
        the term L^n. A coefficient that is zero has the name "0".
    omega : str
        The name of the frequency in `cosine` and `sine`.
    frequency : tuple of (str, Formula)
        h1 to hn in omega^(2n) + h1 omega^(2n-2) + ... + hn = |P|^2 - |Q|^2, which is 0 at a root i omega. It is empty
        if there are higher powers of the exponential.
    cosine : str or None
        cos(omega tau) at such a root, in the names of the coefficients.
    sine : str or None
        sin(omega tau), likewise.
    critical : tuple of CriticalDelay, or None
        The least first. None if the coefficients themselves depend on the delay.

    Examples
    --------
    >>> (e,) = contlib.analyse(contlib.make_model("x' = -a*x - r*x(t - tau); a = 1; r = 2; tau = 1"))
    >>> [(name, str(h)) for name, h in e.quasi_polynomials[0].frequency]
    [('h1', 'a^2 - r^2')]
    """

    variables: tuple[str, ...]
    delay: str
    coefficients: tuple[tuple[tuple[str, Formula], ...], ...]
    omega: str
    frequency: tuple[tuple[str, Formula], ...]
    cosine: str | None
    sine: str | None
    critical: tuple[CriticalDelay, ...] | None


@dataclass(frozen=True)
class Threshold:
    """A bifurcation of an equilibrium.

    Attributes
    ----------
    kind : str
        "transcritical", "fold" or "hopf".
    variables : tuple of str
        Those that invade, collide or oscillate.
    condition : Formula
        It is zero there.
    solved : mapping
        The critical value of some of the parameters for which the condition can be solved.
    reached : tuple of str
        Those whose critical value gives this bifurcation when all others keep their present values.

    Examples
    --------
    >>> empty, full = contlib.analyse(contlib.make_model("x' = x*(b - d - x); b = 3; d = 1").nonnegative())
    >>> empty.thresholds[0].kind, empty.thresholds[0].solved["d"]
    ('transcritical', <Formula b>)
    """

    kind: str
    variables: tuple[str, ...]
    condition: Formula
    solved: Mapping[str, Formula]
    reached: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """What the formulas of an equilibrium give at the present parameters.

    Attributes
    ----------
    state : mapping
        The value of each variable.
    exists : bool
        Whether all conditions of existence hold.
    type : str
        As in `Equilibrium`. Empty for one that the numerical search does not list, such as one out of range.

    Examples
    --------
    >>> empty, full = contlib.analyse(contlib.make_model("x' = x*(b - d - x); b = 3; d = 1").nonnegative())
    >>> [(s.state["x"], s.type) for s in full.solutions]
    [(2.0, 'stable node')]
    """

    state: Mapping[str, float]
    exists: bool
    type: str = ""


@dataclass(frozen=True, repr=False)
class EquilibriumFormulas:
    """One equilibrium as a function of the parameters, or all those that are roots of one equation.

    Attributes
    ----------
    name : str
        "E0", "E1" and so on.
    alive : tuple of str
        The variables that are not zero.
    state : mapping
        The Formula of each coordinate that has one, in terms of those before it and those that have none.
    solutions : tuple of Solution
        A closed form has one if it is real at the present parameters; an equation has one for each root that exists.
    polynomial : Polynomial or None
        For a coordinate with no closed form.
    equations : tuple of Formula
        These are zero. They fix the coordinates that have neither a formula nor a polynomial.
    free : tuple of str
        Coordinates that may have any value. In `solutions` they have their initial values.
    exists : tuple of Formula
        It exists where all of these are positive.
    invasion : mapping
        The growth rate of each absent population while it is rare.
    reproduction : tuple of Reproduction
        For absent blocks, and for absent populations in a model with other compartments.
    factors : tuple of Factor
        It is stable where nothing invades and the conditions of all these hold. With delays, that is at zero delay.
    thresholds : tuple of Threshold
        Its transcritical, fold and Hopf points.
    where : mapping
        The Formula of each name that the short forms introduce.
    notes : tuple of str
        What is left out, and why.
    quasi_polynomials : tuple of QuasiPolynomial
        With one delay, for each block that feels it.

    Examples
    --------
    >>> empty, full = contlib.analyse(contlib.make_model("x' = x*(b - d - x); b = 3; d = 1").nonnegative())
    >>> full, full.exists, empty.invasion["x"]
    (<E1: x = b - d>, (<Formula b - d>,), <Formula b - d>)
    """

    name: str
    alive: tuple[str, ...]
    state: Mapping[str, Formula]
    solutions: tuple[Solution, ...]
    polynomial: Polynomial | None = None
    equations: tuple[Formula, ...] = ()
    free: tuple[str, ...] = ()
    exists: tuple[Formula, ...] = ()
    invasion: Mapping[str, Formula] = field(default_factory=Frozen)
    reproduction: tuple[Reproduction, ...] = ()
    factors: tuple[Factor, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    where: Mapping[str, Formula] = field(default_factory=Frozen)
    notes: tuple[str, ...] = ()
    quasi_polynomials: tuple[QuasiPolynomial, ...] = ()

    @property
    def closed(self) -> bool:
        """Whether every coordinate has a formula in the parameters alone."""
        return bool(self.state) and not (self.polynomial or self.equations or self.free)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name} = {f.text}" for name, f in self.state.items()) if self.closed else ""
        return f"<{self.name}: {shown or ', '.join(self.alive) + ' present'}>"


@dataclass(frozen=True, eq=False, repr=False)
class AnalysisData(Sequence[EquilibriumFormulas]):
    model: Model
    equilibria: tuple[EquilibriumFormulas, ...]
    #: The formulas take all of these to be positive.
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[Caveat, ...]

    def __getitem__(self, index: Any) -> Any:
        return self.equilibria[index]

    def __len__(self) -> int:
        return len(self.equilibria)

    def __iter__(self) -> Iterator[EquilibriumFormulas]:
        return iter(self.equilibria)

    def __repr__(self) -> str:
        return f"<Analysis: {len(self)} equilibria, {sum(e.closed for e in self)} in closed form>"
