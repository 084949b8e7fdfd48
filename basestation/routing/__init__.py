"""Lifetime against fragility for a mesh, as a library that needs no daemon."""

from importlib import import_module
from typing import TYPE_CHECKING

from basestation.routing.constraints import Constraints
from basestation.routing.errors import RoutingError
from basestation.routing.figures import Figures, evaluate
from basestation.routing.front import Baseline, Forecast, Front, Point
from basestation.routing.network import Link, Network, Node, link_key
from basestation.routing.progress import Progress
from basestation.routing.routes import Route, Routes

__all__ = [
    "Baseline",
    "Constraints",
    "Figures",
    "Forecast",
    "Front",
    "Link",
    "Network",
    "Node",
    "Point",
    "Progress",
    "Route",
    "Routes",
    "RoutingError",
    "attainment_surfaces",
    "evaluate",
    "link_key",
    "optimise",
]

if TYPE_CHECKING:
    from basestation.routing.attainment import attainment_surfaces
    from basestation.routing.search import optimise
else:
    # Loaded on first use, so that a process which only holds networks and fronts never loads the solvers.
    _HEAVY = {"optimise": "search", "attainment_surfaces": "attainment"}

    def __getattr__(name):
        if name not in _HEAVY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HEAVY[name]}"), name)
