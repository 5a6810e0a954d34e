"""The two ways in which a call can fail, and the warning that a result can carry."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

#: A name or `name = value`, with what parts it from the next. A large model would list thousands in one warning.
_ITEM = r"\S+(?: = \S+)?(?:,| and) "
_LONG_LIST = re.compile(rf"(?<!\S)((?:{_ITEM}){{8}})((?:{_ITEM}){{4,}})")


def _abridged(listed: re.Match[str]) -> str:
    return f"{listed[1]}... ({len(re.findall(_ITEM, listed[2]))} more), "


class InputError(ValueError):
    """A model, file or argument is wrong. The message names the cause.

    Examples
    --------
    >>> try:
    ...     contlib.load("harvested_foodweb")
    ... except contlib.InputError as error:
    ...     print(error)
    unknown model 'harvested_foodweb'; did you mean 'harvested_food_web'?
    """


class ComputationError(RuntimeError):
    """Nothing could be computed. Where something could, it is returned with warnings instead.

    Examples
    --------
    This solution blows up at t = 1, before the record begins.

    >>> try:
    ...     contlib.simulate(contlib.make_model("x' = x^2"), 1, transient=2)
    ... except contlib.ComputationError:
    ...     print("no result")
    no result
    """


@dataclass(frozen=True)
class Caveat:
    """A warning: something that may be wrong or missing, where, and what to try.

    Warnings belong to a result. They do not pass through Python's `warnings` module, so a script should look at them.

    Attributes
    ----------
    message : str
        For people. Its wording may change.
    at : mapping
        The parameter values, or the time, that it concerns.
    branch : int or None
        The id of the branch that it concerns.
    kind : str
        What it is about, for programs: the manual lists the kinds.

    Examples
    --------
    >>> (warning,) = contlib.simulate(contlib.make_model("x' = x^2"), 2).warnings
    >>> warning.kind, round(warning.at["t"], 4)
    ('failed', 1.0)
    """

    message: str
    at: Mapping[str, float] = field(default_factory=dict)
    branch: int | None = None
    kind: str = "other"

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", _LONG_LIST.sub(_abridged, self.message))

    def within(self, place: str) -> "Caveat":
        """The same warning about one of several runs.

        Parameters
        ----------
        place : str
            Which run.

        Examples
        --------
        >>> (warning,) = contlib.simulate(contlib.make_model("x' = x^2"), 2).warnings
        >>> warning.within("run 2").message
        'run 2: ...'
        """
        return replace(self, message=f"{place}: {self.message}")


class Notice(str):
    """A line of progress that should stay in view, where the others replace one another."""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the place in any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    near = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name, names, 1, 0.5)
    if near:
        return InputError(f"unknown {what} '{name}'; did you mean '{near[0]}'?")
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return InputError(f"unknown {what} '{name}'; " + (f"choose from {listed}" if names else "there are none"))


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C that arrives while a compiled kernel hands back its result surfaces as the cause of a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or is_interrupt(error.__cause__))
