"""From a network to a front."""

import math
import os
import time
from collections.abc import Callable
from functools import partial

from basestation.routing import paper
from basestation.routing.appraisal import Appraised, Appraiser
from basestation.routing.archive import Archive
from basestation.routing.baselines import braided_routing
from basestation.routing.budget import FEWEST_POINTS, Budget, Limits
from basestation.routing.constraints import UNCONSTRAINED, Constraints
from basestation.routing.errors import RoutingError
from basestation.routing.finishing import collector_paused, finish
from basestation.routing.floor import Floor
from basestation.routing.front import Baseline, Front, Method, Point
from basestation.routing.graph import Graph
from basestation.routing.guided import search as guided
from basestation.routing.network import Network
from basestation.routing.point_bounds.prover import Prover
from basestation.routing.problem import Problem
from basestation.routing.progress import Progress
from basestation.routing.routes import Routes
from basestation.routing.routing import Routing, years
from basestation.routing.spread import knee, thin
from basestation.routing.workers import Workers

SEARCHES = {"guided": guided.search, "paper": paper.search}
GUIDED_SECONDS = 10.0
# Past this part of the time, and these seconds, a looser lifetime bound is better than no search.
BOUND_UNTIL, BOUND_SECONDS = 0.7, 1.0
# At most these parts of the time go on the most-data routing and the longest life under a floor.
MOST_DATA_PART, CAP_PART = 0.1, 0.3
# A point has more paths to forecast than the tree.
DEARER_THAN_THE_TREE = 1.2
# A search that has done this many times the work of a first front, and found no knee, has none to find.
THOROUGH = 10


def optimise(
    network: Network,
    constraints: Constraints = UNCONSTRAINED,
    *,
    method: Method = "guided",
    seed: int = 0,
    seconds: float | None = None,
    evaluations: int | None = None,
    stall: int | None = None,
    workers: int = 1,
    points: int = 50,
    warm_start: Routes | None = None,
    forecast_on: Network | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Front:
    """Find up to `points` routings that trade lifetime against fragility.

    The search ends at the first of: `seconds` of wall time, `evaluations`, `stall` evaluations without a
    gain in hypervolume, and `should_stop`. With none of the first three, "guided" takes 10 seconds and
    "paper" the paper's evaluations for a network of that size. It ends at once if nothing can be gained.

    Each point then gets spare paths and a forecast, on `forecast_on` if the costs in `network` are not the
    true ones. Points that are still without them a second after `seconds` or `should_stop` are left out,
    except for the knee and the ends. `Front.cut_short` says if the time ran out before those were found.
    """
    _check_arguments(
        method, seed, seconds, evaluations=evaluations, stall=stall, workers=workers, points=points
    )
    limits = Limits(seconds, evaluations, stall)
    if limits == Limits():
        published = Limits(evaluations=paper.evaluations_for(len(network.sensors)))
        limits = published if method == "paper" else Limits(seconds=GUIDED_SECONDS)
    budget = Budget(limits, on_progress, should_stop)
    # Started first, so that they are up by the time that there is work for them.
    with Workers(1 if budget.out_of_time() else workers) as pool:
        front = _optimise(
            network, constraints, method, seed, points, warm_start, forecast_on or network, budget, pool
        )
    budget.report(finished=True)
    return front


def _optimise(
    network: Network,
    constraints: Constraints,
    method: Method,
    seed: int,
    points: int,
    warm_start: Routes | None,
    forecast_on: Network,
    budget: Budget,
    pool: Workers,
) -> Front:
    graph = Graph(network, constraints)
    run: dict[str, object] = {
        "method": method,
        "seed": seed,
        "paths": constraints.paths,
        "unrouted": graph.unrouted,
        "no_detours": tuple(node.id for node in forecast_on.sensors if not node.detours),
        "min_delivery": constraints.min_delivery,
    }
    if not graph.sensors:
        return _empty_front(run, network, constraints)

    appraise = partial(Appraiser(forecast_on, constraints).routing, graph)
    bound_until = max(BOUND_UNTIL, BOUND_SECONDS / (budget.limits.seconds or math.inf))
    problem = Problem(graph, warm_start, partial(budget.out_of_time, bound_until))
    bound_was_hurried = budget.out_of_time(bound_until)
    braided = pool.aside(partial(_braided, graph))
    run |= {
        "lifetime_bound_years": years(problem.drain_bound.least),
        "fragility_bound": problem.fragility_bound.least,
    }
    floor = Floor(problem, appraise, sum(node.messages for node in forecast_on.sensors))
    if graph.hazard.any():
        # Now, as the search will leave no time.
        floor.most_data(budget.for_part(MOST_DATA_PART))

    chosen: list[Routing] = []
    prover, depth = Prover(problem, seed), math.inf
    if graph.detours.any() or floor.is_met_by(floor.safest):
        problem = floor.problem(budget.for_part(CAP_PART))
        archive = Archive([problem.routing(problem.warm.surviving), problem.routing({})])
        budget.watch(archive, problem.drain_scale, problem.fragility_scale)
        if budget.limits.seconds:
            budget.reserve(_seconds_to_finish(problem, appraise, pool), points, problem.tree)
        if len(set(graph.link.tolist())) > len(graph.sensors):
            depth = SEARCHES[method](problem, archive, budget, seed, pool, points, prover)
            depth = 0 if bound_was_hurried else depth
        chosen = thin(archive, points)

    # A budget of evaluations that has been spent is what the caller asked for.
    was_stopped = budget.evaluations < (budget.limits.evaluations or math.inf)
    found, extra = finish(chosen, appraise, floor, pool, budget.overdue)
    middle = knee([each.routing for each in found])
    # On a full front, a knee at one end is the shape of the trade-off and no want of time.
    is_sparse = points >= FEWEST_POINTS and len(found) < 2 * FEWEST_POINTS
    lacks_knee = is_sparse and middle in (0, len(found) - 1)
    return Front.model_validate(
        run
        | {
            "baselines": {"braided": braided(), "least_cost_tree": _baseline(graph, problem.tree)},
            "cut_short": was_stopped and depth < (THOROUGH if lacks_knee else 1),
            "knee": middle,
            "points": [_point(graph, *each, prover) for each in enumerate(found)],
            "extra_point": _point(graph, len(found), extra, prover) if extra else None,
            "min_delivery_met": floor.is_met_by(found[0]),
            "evaluations": budget.evaluations,
        }
    )


def _check_arguments(method: str, seed: int, seconds: float | None, **counts: int | None) -> None:
    if method not in SEARCHES:
        raise RoutingError(f"method: must be guided or paper, not {method!r}")
    if not isinstance(seed, int) or seed < 0:
        raise RoutingError(f"seed: must be a whole number from 0 up, not {seed!r}")
    if seconds is not None and not 0 < seconds < math.inf:
        raise RoutingError(f"seconds: must be a finite number above 0, not {seconds!r}")
    for name, count in counts.items():
        if count is not None and (not isinstance(count, int) or count < 1):
            raise RoutingError(f"{name}: must be a whole number from 1 up, not {count!r}")


def _point(graph: Graph, index: int, found: Appraised, prover: Prover) -> Point:
    routing = found.routing
    point = Point(
        id=index,
        lifetime_years=years(routing.drain),
        fragility=routing.fragility,
        expected_loss=routing.expected_loss(graph),
        priority_lifetime_years=years(routing.priority_drain),
        fragility_bound=prover.bound_at(routing.drain),
        routes=found.routes,
        forecast=found.forecast,
    )
    # Validating the spares would copy every one of them.
    return point.model_copy(update={"spares": found.spares})


def _baseline(graph: Graph, routing: Routing) -> Baseline:
    return Baseline(
        lifetime_years=years(routing.drain),
        fragility=routing.fragility,
        expected_loss=routing.expected_loss(graph),
    )


def _braided(graph: Graph) -> Baseline:
    return _baseline(graph, braided_routing(graph))


@collector_paused()
def _seconds_to_finish(problem: Problem, appraise: Callable[[Routing], Appraised], pool: Workers) -> float:
    """For one point, judged by the tree, and by the clock so that a busy machine keeps back more."""
    began = time.monotonic()
    appraised = appraise(problem.tree)
    _point(problem.graph, 0, pool.as_answered(appraised), Prover(problem))
    return (time.monotonic() - began) * DEARER_THAN_THE_TREE / min(pool.count, os.cpu_count() or 1)


def _empty_front(run: dict[str, object], network: Network, constraints: Constraints) -> Front:
    _, forecast = Appraiser(network, constraints)({})
    nothing = {"lifetime_years": None, "fragility": 0, "expected_loss": 0}
    return Front.model_validate(
        run
        | {
            "lifetime_bound_years": None,
            "fragility_bound": 0,
            "knee": 0,
            "points": [{"id": 0, "routes": {}, "forecast": forecast, "fragility_bound": 0} | nothing],
            "min_delivery_met": forecast.delivery >= constraints.min_delivery,
            "baselines": {"braided": nothing, "least_cost_tree": nothing},
            "evaluations": 0,
        }
    )
