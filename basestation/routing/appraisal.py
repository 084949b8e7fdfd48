"""Gives the routes of a point their spare paths, and the forecast of the two together."""

import math
from dataclasses import replace

from basestation.routing.constraints import Constraints
from basestation.routing.forecast import Forecaster, Outcome
from basestation.routing.front import Forecast
from basestation.routing.graph import Graph
from basestation.routing.network import Network
from basestation.routing.routes import Routes, Spares
from basestation.routing.spares import SpareChooser

# Spares move load, and so change which batteries are dear. They are chosen again at most this often,
MOST_ROUNDS = 4
# and not once detours cost less than this part of the life.
SLIGHT = 0.02
# Nodes times rounds, which keeps a large network to one round.
MOST_WORK = 200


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
        years, tried = bare.lifetime_years, []
        for count in range(self._rounds):
            spares = self._choose(routes, years)
            outcome = self.forecaster(routes, spares)
            tried.append((spares, outcome))
            if abs(_life(outcome) - _life(bare)) <= SLIGHT * _life(bare) or not years:
                break
            years = {
                node: (count + 1) / (count / years.get(node, math.inf) + 1 / left)
                for node, left in outcome.lifetime_years.items()
            }
        return max(tried, key=lambda choice: _life(choice[1]))

    def __call__(self, routes: Routes) -> tuple[Spares, Forecast]:
        spares, outcome = self.spares(routes)
        return spares, Forecast(
            lifetime_years=min(
                (outcome.lifetime_years[n] for n in routes if n in outcome.lifetime_years), default=None
            ),
            delivery=self.forecaster.mean_delivery(outcome),
            worst_delivery=min(outcome.delivery.values(), default=1.0),
        )


def _life(outcome: Outcome) -> float:
    return min(outcome.lifetime_years.values(), default=math.inf)
