"""The routing that delivers most, and routings that meet a floor on delivery.

The searches know only a cap on loss, which leaves out what detours save and risk. So forecasts set the cap,
and have the last word on each routing.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from basestation.routing.appraisal import Appraised
from basestation.routing.front import NOTICEABLE
from basestation.routing.graph import Floats, Path
from basestation.routing.guided.child import Plan, breed
from basestation.routing.libraries import Libraries
from basestation.routing.loss_cap import LossCap, loss_of
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import Routing
from basestation.routing.solver import Stop

# What a hop that can be detoured counts as, beside one that cannot. Its detour may be a riskier way, or none.
DETOUR_WEIGHTS = (1e-3, 0.1, 1.0)
# Forecasts are rounded, so the cap leaves this part of the messages to spare.
ROUNDING = 2e-7
MOST_LIFTS = 3
MUTATIONS = 2


class Floor:
    def __init__(self, problem: Problem, appraise: Callable[[Routing], Appraised], messages: float) -> None:
        """`messages` is what all sensors send a cycle, those with no path to the base included."""
        self._problem, self._graph = problem, problem.graph
        self._appraise, self._messages = appraise, messages
        self._least = problem.graph.constraints.min_delivery
        self._most_data: Appraised | None = None

    def is_met_by(self, found: Appraised) -> bool:
        return found.delivery >= self._least

    @cached_property
    def safest(self) -> Appraised:
        """Each node on the path that loses least. Where no node detours, nothing delivers more."""
        graph = self._graph
        hazard = -np.log(np.maximum(1 - graph.failure[graph.link], 1e-12))
        is_mixed = graph.detours.any() and graph.hazard.any()
        trees = (
            self._safest_by(hazard * np.where(graph.detours[graph.sender], weight, 1))
            for weight in (DETOUR_WEIGHTS if is_mixed else (1.0,))
        )
        return max(map(self._appraise, trees), key=lambda found: found.delivery)

    def most_data(self, stop: Stop) -> Appraised:
        """The longest life found among routings that deliver practically as much as the safest."""
        if self._most_data is None:
            found = [self.safest]
            if self._graph.hazard.any() and not stop():
                problem = self._problem.capped(self._cap(self.safest.delivery - NOTICEABLE / 2), stop)
                shares = problem.drain_bound.shares or {}
                found.append(self._appraise(_fitted(problem, shares, problem.longest_life, stop)))
            most = max(each.delivery for each in found)
            alike = (each for each in found if each.delivery >= most - NOTICEABLE)
            self._most_data = max(alike, key=lambda each: each.forecast.lifetime_years or np.inf)
        return self._most_data

    def problem(self, stop: Stop) -> Problem:
        """The one to search: with a cap if there is a floor and some sender cannot detour."""
        if not (self._least and self._graph.hazard.any()):
            return self._problem
        problem = self._problem.capped(self._cap(self._least), stop)
        if problem.cap and self._graph.detours.any() and not stop():
            # Detours lose more, or less, from a routing at the cap than from the safest.
            probe = self._appraise(problem.routing(problem.drain_bound.shares or {}))
            problem = self._problem.capped(self._cap(self._least, probe), stop)
        return problem

    def lifted(self, found: Appraised, stop: Stop) -> Appraised | None:
        """Itself if it meets the floor, or else a routing like it that does, if one is found."""
        routing, aim = found.routing, self._least
        goal = Goal(routing.drain, routing.priority_drain or np.inf)
        for _ in range(MOST_LIFTS if self._graph.hazard.any() else 0):
            if self.is_met_by(found) or stop():
                break
            # Aiming past the floor by half of the miss saves creeping up on it.
            aim += (self._least - found.delivery) / 2
            problem = self._problem.with_cap(self._cap(aim, found))
            found = self._appraise(_fitted(problem, found.routing.share_by_path(), goal, stop))
        return found if self.is_met_by(found) else None

    def _cap(self, delivery: float, like: Appraised | None = None) -> LossCap:
        """The cap that gives this delivery, if the forecast differs from the cap's count as for `like`."""
        graph, like = self._graph, like or self.safest
        most = loss_of(graph, like.routing) + (like.delivery - delivery - ROUNDING) * self._messages
        return LossCap(graph, self.safest.routing, most - loss_of(graph, self.safest.routing))

    def _safest_by(self, hazard: Floats) -> Routing:
        problem, graph = self._problem, self._graph
        # Of paths that are as safe as each other, the cheapest.
        costs = hazard + 1e-6 * (hazard.max() or 1) * graph.composite_cost / (graph.composite_cost.max() or 1)
        if not problem.least_share:
            return problem.routing(dict.fromkeys(problem.finder.tree(costs).paths(), 1.0))
        libraries, shares = Libraries(graph, problem.finder, costs), dict[Path, float]()
        for node in graph.sensors:
            shares.update(zip(libraries.shortest(node, 2), (1.0, 0.0), strict=False))
        return problem.routing(shares)


def _fitted(problem: Problem, shares: dict[Path, float], goal: Goal, stop: Stop) -> Routing:
    bred = breed(problem, Plan(shares, (goal,), MUTATIONS, seed=(0,)), stop).routings
    return bred[-1] if bred else problem.routing(shares)
