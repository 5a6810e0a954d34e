"""Bifurcation diagrams from the equations alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__
from .api.diagram import diagram, find_equilibria, follow, load_diagram
from .api.results import Diagram
from .errors import ComputationError, InputError
from .model.model import Model
from .results.parts import Branch, Point

if TYPE_CHECKING:
    from .api.basins import basins
    from .api.comparison import compare
    from .api.exponents import lyapunov
    from .api.formulas import analyse
    from .api.portrait import portrait
    from .api.screening import screen
    from .api.simulation import simulate
    from .api.sweep import sweep
    from .model.readers.building import make_model
    from .model.readers.loading import load

__all__ = [
    "Branch",
    "ComputationError",
    "Diagram",
    "InputError",
    "Model",
    "Point",
    "basins",
    "compare",
    "analyse",
    "diagram",
    "find_equilibria",
    "follow",
    "load",
    "load_diagram",
    "lyapunov",
    "make_model",
    "portrait",
    "screen",
    "simulate",
    "sweep",
]

_ON_FIRST_USE = {
    "basins": "api.basins",
    "compare": "api.comparison",
    "analyse": "api.formulas",
    "load": "model.readers.loading",
    "lyapunov": "api.exponents",
    "make_model": "model.readers.building",
    "portrait": "api.portrait",
    "screen": "api.screening",
    "simulate": "api.simulation",
    "sweep": "api.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'contlib' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return __all__
