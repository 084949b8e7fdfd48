"""From a network to a front."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from basestation.routing import paper
from basestation.routing.appraisal import Appraiser
from basestation.routing.archive import Archive
from basestation.routing.baselines import braided_routing
from basestation.routing.budget import Budget, Limits
from basestation.routing.constraints import UNCONSTRAINED, Constraints
from basestation.routing.errors import RoutingError
from basestation.routing.front import NOTICEABLE, Baseline, Front, Method, Point
from basestation.routing.graph import Graph
from basestation.routing.guided import search as guided
from basestation.routing.network import Network
from basestation.routing.problem import Problem
from basestation.routing.progress import Progress
from basestation.routing.routes import Routes
from basestation.routing.routing import Routing, years
from basestation.routing.spread import knee, thin

SEARCHES = {"guided": guided.search, "paper": paper.search}
GUIDED_SECONDS = 10.0
# Past this part of the time, and these seconds, a looser lifetime bound is better than no search.
BOUND_UNTIL, BOUND_SECONDS = 0.7, 1.0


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
    true ones. That comes after the search and its `seconds`.
    """
    _check_arguments(
        method, seed, seconds, evaluations=evaluations, stall=stall, workers=workers, points=points
    )
    limits = Limits(seconds, evaluations, stall)
    if limits == Limits():
        published = Limits(evaluations=paper.evaluations_for(len(network.sensors)))
        limits = published if method == "paper" else Limits(seconds=GUIDED_SECONDS)
    budget = Budget(limits, on_progress, should_stop)
    graph = Graph(network, constraints)
    run: dict[str, object] = {
        "method": method,
        "seed": seed,
        "paths": constraints.paths,
        "unrouted": graph.unrouted,
        "min_delivery": constraints.min_delivery,
    }
    if not graph.sensors:
        budget.report(finished=True)
        return _empty_front(run)

    bound_until = max(BOUND_UNTIL, BOUND_SECONDS / (seconds or math.inf))
    problem = Problem(graph, warm_start, partial(budget.out_of_time, bound_until))
    braided = braided_routing(graph)
    archive = Archive([problem.routing(problem.warm.surviving), problem.routing({})])
    budget.watch(archive, problem.drain_scale, problem.fragility_scale)
    budget.reserve(_seconds_to_describe(graph, problem.tree) * constraints.paths, points)
    if len(set(graph.link.tolist())) > len(graph.sensors):
        SEARCHES[method](problem, archive, budget, seed, workers, points)

    chosen = thin(archive, problem.drain_bound.least, points)
    appraise = Appraiser(forecast_on or network, constraints)
    found = [(each, _appraised(_point(graph, 0, each), appraise)) for each in chosen]
    losses = -np.log1p(-np.minimum(graph.failure[graph.link], 1 - 1e-9))
    tree = problem.finder.tree(losses * np.where(graph.detours[graph.sender], 1e-3, 1))
    safest = problem.routing(dict.fromkeys(tree.paths(), 1.0))
    extra = _appraised(_point(graph, 0, safest), appraise)
    kept = [each for each in found if _delivery(each[1]) >= constraints.min_delivery]
    kept = kept or [max([*found, (safest, extra)], key=lambda each: _delivery(each[1]))]
    if _delivery(extra) > max(_delivery(point) for _, point in kept) + NOTICEABLE:
        run["extra_point"] = extra.model_copy(update={"id": len(kept)})
    front = Front.model_validate(
        run
        | {
            "lifetime_bound_years": years(problem.drain_bound.least),
            "fragility_bound": problem.fragility_bound.least,
            "knee": knee([routing for routing, _ in kept]),
            "points": [point.model_copy(update={"id": id}) for id, (_, point) in enumerate(kept)],
            "min_delivery_met": _delivery(kept[0][1]) >= constraints.min_delivery,
            "baselines": {
                "braided": _baseline(graph, braided),
                "least_cost_tree": _baseline(graph, problem.tree),
            },
            "evaluations": budget.evaluations,
        }
    )
    budget.report(finished=True)
    return front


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


def _point(graph: Graph, index: int, routing: Routing) -> Point:
    return Point(
        id=index,
        lifetime_years=years(routing.drain),
        fragility=routing.fragility,
        expected_loss=routing.expected_loss(graph),
        priority_lifetime_years=years(routing.priority_drain),
        routes=routing.routes(graph),
    )


def _appraised(point: Point, appraise: Appraiser) -> Point:
    spares, forecast = appraise(point.routes)
    return point.model_copy(update={"spares": spares, "forecast": forecast})


def _delivery(point: Point) -> float:
    return point.forecast.delivery if point.forecast else 0.0


def _baseline(graph: Graph, routing: Routing) -> Baseline:
    return Baseline(
        lifetime_years=years(routing.drain),
        fragility=routing.fragility,
        expected_loss=routing.expected_loss(graph),
    )


def _seconds_to_describe(graph: Graph, routing: Routing) -> float:
    began = time.process_time()
    _point(graph, 0, routing)
    return time.process_time() - began


def _empty_front(run: dict[str, object]) -> Front:
    nothing = {"lifetime_years": None, "fragility": 0, "expected_loss": 0}
    return Front.model_validate(
        run
        | {
            "lifetime_bound_years": None,
            "fragility_bound": 0,
            "knee": 0,
            "points": [{"id": 0, "routes": {}} | nothing],
            "baselines": {"braided": nothing, "least_cost_tree": nothing},
            "evaluations": 0,
        }
    )
