"""Bifurcation diagrams from the equations alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__

if TYPE_CHECKING:
    from .api.basins import basins
    from .api.comparison import compare
    from .api.diagram import diagram, find_equilibria, follow, load_diagram
    from .api.exponents import lyapunov
    from .api.formulas import analyse
    from .api.portrait import portrait
    from .api.results import Diagram
    from .api.screening import screen
    from .api.simulation import simulate
    from .api.sweep import sweep
    from .api.tracing import trace
    from .errors import ComputationError, InputError
    from .model.model import Model
    from .model.readers.building import make_model
    from .model.readers.loading import load
    from .results.parts import Branch, Point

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
    "trace",
]

# The command can handle Ctrl-C only once this module is imported, so nothing heavy is imported here.
_ON_FIRST_USE = {
    "Branch": "results.parts",
    "ComputationError": "errors",
    "Diagram": "api.results",
    "InputError": "errors",
    "Model": "model.model",
    "Point": "results.parts",
    "basins": "api.basins",
    "compare": "api.comparison",
    "analyse": "api.formulas",
    "diagram": "api.diagram",
    "find_equilibria": "api.diagram",
    "follow": "api.diagram",
    "load": "model.readers.loading",
    "load_diagram": "api.diagram",
    "lyapunov": "api.exponents",
    "make_model": "model.readers.building",
    "portrait": "api.portrait",
    "screen": "api.screening",
    "simulate": "api.simulation",
    "sweep": "api.sweep",
    "trace": "api.tracing",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'contlib' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return __all__
