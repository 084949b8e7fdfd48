"""The longest-life point alone, found as the guided search first finds it, without the cost of a front."""

from collections.abc import Iterator
from functools import partial

from basestation.routing.appraisal import Appraised, Appraiser
from basestation.routing.constraints import Constraints
from basestation.routing.floor import Floor
from basestation.routing.flows import split_into_paths
from basestation.routing.graph import Graph
from basestation.routing.guided.child import Plan, breed
from basestation.routing.guided.planner import MUTATIONS
from basestation.routing.network import Network
from basestation.routing.problem import Problem
from basestation.routing.solver import Stop


def longest_lived(
    network: Network, constraints: Constraints, forecast_on: Network, searches: int, stop: Stop
) -> Iterator[Appraised]:
    """One routing for each search. If none meets the floor on delivery, it is the nearest."""
    graph = Graph(network, constraints)
    appraise = partial(Appraiser(forecast_on, constraints).routing, graph)
    problem = Problem(graph, stop=stop)
    floor = Floor(problem, appraise, sum(node.messages for node in forecast_on.sensors))
    if constraints.min_delivery and not (graph.detours.any() or floor.is_met_by(floor.safest)):
        yield floor.most_data(stop)
        return
    problem = floor.problem(stop)
    bound = problem.drain_bound
    start = bound.shares or ({} if bound.flow is None else split_into_paths(graph, bound.flow))
    for seed in range(searches):
        plan = Plan(start, (problem.longest_life,), MUTATIONS, seed=(seed,))
        found = [*breed(problem, plan, stop).routings, problem.routing(start)]
        yield floor.lifted(appraise(min(found, key=lambda each: each.drain)), stop) or floor.most_data(stop)
