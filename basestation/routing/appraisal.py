"""Gives the routes of a point their spare paths, and the forecast of the two together."""

import math
from dataclasses import dataclass, replace

from basestation.routing.constraints import Constraints
from basestation.routing.forecast import Forecaster, Outcome
from basestation.routing.front import NOTICEABLE, Forecast
from basestation.routing.graph import Graph
from basestation.routing.network import Network
from basestation.routing.routes import Route, Routes, Spares
from basestation.routing.routing import Routing
from basestation.routing.spares import SpareChooser

# Spares move load, and so change which batteries are dear. They are chosen again at most this often,
MOST_ROUNDS = 4
# and not once detours cost less than this part of the life.
SLIGHT = 0.02
# Nodes times rounds, which keeps a large network to one round.
MOST_WORK = 200


@dataclass(frozen=True)
class Appraised:
    routing: Routing
    routes: dict[str, tuple[Route, ...]]
    spares: Spares
    forecast: Forecast

    @property
    def delivery(self) -> float:
        return self.forecast.delivery


class Appraiser:
    def __init__(self, network: Network, constraints: Constraints) -> None:
        self.forecaster = Forecaster(network)
        self._graph = Graph(network, replace(constraints, spare_only_links=frozenset()))
        self._rounds = max(1, min(MOST_ROUNDS, MOST_WORK // self._graph.size))
        self._choose = SpareChooser(self._graph)

    def spares(self, routes: Routes) -> tuple[Spares, Outcome]:
        """The best of a few choices, each priced by the mean drains under those before it."""
        bare = self.forecaster(routes)
        if not self._graph.detours.any():
            return {}, bare
        years, tried = _routed_years(bare), []
        for count in range(self._rounds):
            spares = self._choose(routes, years)
            outcome = self.forecaster(routes, spares)
            tried.append((spares, outcome))
            if not years or math.isclose(_life(outcome), _life(bare), rel_tol=SLIGHT):
                break
            years = {
                node: (count + 1) / (count / years.get(node, math.inf) + 1 / left)
                for node, left in _routed_years(outcome).items()
            }
        # A message that is lost costs no more charge, so life alone would favour spares that lose them.
        delivery = [self.forecaster.mean_delivery(outcome) for _, outcome in tried]
        alike = (
            each for each, part in zip(tried, delivery, strict=True) if part >= max(delivery) - NOTICEABLE
        )
        return max(alike, key=lambda choice: _life(choice[1]))

    def __call__(self, routes: Routes) -> tuple[Spares, Forecast]:
        spares, outcome = self.spares(routes)
        return spares, Forecast(
            lifetime_years=min(_routed_years(outcome).values(), default=None),
            delivery=self.forecaster.mean_delivery(outcome),
            worst_delivery=min(outcome.delivery.values(), default=1.0),
        )

    def routing(self, graph: Graph, routing: Routing) -> Appraised:
        routes = routing.routes(graph)
        return Appraised(routing, routes, *self(routes))


def _routed_years(outcome: Outcome) -> dict[str, float]:
    """No choice of paths can help the battery of a sensor that has none."""
    return {node: years for node, years in outcome.lifetime_years.items() if node in outcome.delivery}


def _life(outcome: Outcome) -> float:
    return min(_routed_years(outcome).values(), default=math.inf)
