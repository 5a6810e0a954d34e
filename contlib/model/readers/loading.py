"""Finding a model by name or path, and choosing its reader."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

from ...errors import InputError, unknown
from ...support.files import as_input
from ..bundled import bundled_files
from ..expressions.text import decode, read_bytes, shorten
from ..model import Model
from .document import bounded_depth, from_document
from .toml import read_toml

_SECTION = re.compile(r"^[ \t]*\[[ \t]*[A-Za-z]", re.MULTILINE)
_EQUATION = re.compile(r"('|/dt)[ \t]*=", re.IGNORECASE)


def bundled() -> tuple[str, ...]:
    """The names of the models that come with the package."""
    return tuple(bundled_files())


def load(name_or_path: str | os.PathLike[str], *, as_xppaut: bool = False) -> Model:
    """Read a model.

    Parameters
    ----------
    name_or_path : str or PathLike
        The name of a bundled model, or a TOML, XPPAUT (.ode) or SBML (.xml, .sbml) file.
    as_xppaut : bool, optional
        Take XPPAUT's reading of a line that plainly says something else, such as 1 for ``par a=1/2``. Without this,
        such a line is refused. Other formats are not affected.

    Returns
    -------
    Model
        Its `notes` say what was changed or left out on the way.

    Raises
    ------
    InputError
        If the file is missing or wrong. The message names the place.

    Examples
    --------
    >>> contlib.load("harvested_food_web").variable_names
    ('P1', 'P2', 'P3')
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"load takes a name or a path, not {type(name_or_path).__name__}; see make_model")
    name = os.fspath(name_or_path)
    path = Path(os.path.expanduser(name))
    if name in bundled() and not os.path.isfile(path):
        return from_document(read_toml(as_input(bundled_files()[name]).read_text(encoding="utf-8")))
    if not (name and os.path.exists(path)):
        raise _not_found(name, path)
    try:
        with bounded_depth():
            return _read(path, as_xppaut)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _not_found(name: str, path: Path) -> InputError:
    if "\n" in name or "=" in name:
        return InputError(f"no file '{shorten(name)}'; to build a model from text, use make_model")
    if not path.suffix and len(path.parts) <= 1:
        local = [file.name for file in Path().glob("*") if file.stem == name]
        return unknown("model", shorten(name), local or bundled())
    try:
        near = [str(path.with_name(file)) for file in os.listdir(path.parent)]
    except (OSError, ValueError):
        near = []
    hint = str(unknown("file", name, [*near, *bundled()])).rpartition("; ")[2]
    return InputError(f"no such file: {shorten(name, 200)}" + (f"; {hint}" if hint.startswith("did you") else ""))


def _read(path: Path, as_xppaut: bool) -> Model:
    text, guessed = decode(read_bytes(path))
    try:
        return _parse(text, path, guessed, as_xppaut)
    except InputError as error:
        raise InputError(". ".join([str(error), *guessed])) from None


def _parse(text: str, path: Path, guessed: tuple[str, ...], as_xppaut: bool) -> Model:
    """The suffix decides the format. Without a known one, the content does."""
    if not text.strip():
        raise InputError("the file is empty")
    suffix = path.suffix.lower()
    known = suffix in (".toml", ".ode")
    if suffix in (".xml", ".sbml") or (not known and text.lstrip().startswith("<")):
        if find_spec("libsbml") is None:
            raise InputError("reading SBML needs python-libsbml: pip install 'contlib[sbml]'")
        from .sbml.reader import read_sbml

        document, notes = read_sbml(text, path.parent)
        return from_document(document, [*guessed, *notes])
    if suffix == ".ode" or (not known and _EQUATION.search(text) and not _SECTION.search(text)):
        from .xpp.reader import read_xpp

        return read_xpp(text, path.parent, guessed, as_xppaut=as_xppaut)
    return from_document(read_toml(text), guessed)
