"""From a network to a front."""

import time
from collections.abc import Callable

import numpy as np

from basestation.routing.baselines import braided, least_cost_tree
from basestation.routing.budget import Progress
from basestation.routing.constraints import UNCONSTRAINED, Constraints
from basestation.routing.figures import evaluate
from basestation.routing.front import Baseline, Front, Method, Point
from basestation.routing.graph import Graph
from basestation.routing.network import Network
from basestation.routing.routes import Routes
from basestation.routing.routing import PathSet, Routing
from basestation.routing.shortest import PathFinder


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
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Front:
    """Trade lifetime against fragility. `stall` is a number of evaluations without gain in hypervolume."""
    began, graph, rng = time.monotonic(), Graph(network, constraints), np.random.default_rng(seed)
    seconds = 10 if seconds is None and evaluations is None else seconds
    finder, done = PathFinder(graph), 0
    kept: list[Routing] = []
    while True:
        weight = rng.random() ** 3
        energy = graph.composite_cost / (graph.composite_cost.max(initial=0) or 1)
        trees = [
            finder.tree((energy + weight) * rng.lognormal(0, 0.4, len(energy))).paths()
            for _ in range(min(2, constraints.paths))
        ]
        paths = PathSet(graph, list(dict.fromkeys(path for tree in trees for path in tree)))
        kept.append(Routing(paths, 1 / np.bincount(paths.sources)[paths.sources]))
        kept.sort(key=lambda routing: (round(routing.drain, 12), routing.fragility))
        kept = [r for i, r in enumerate(kept) if all(r.fragility < o.fragility for o in kept[:i])][:points]
        done, spent = done + 1, time.monotonic() - began
        fraction = min(1, max(spent / (seconds or np.inf), done / (evaluations or np.inf)))
        if on_progress and done % 50 == 1:
            on_progress(Progress(fraction, done, spent, len(kept), _years(kept[0].drain), kept[-1].fragility))
        if fraction >= 1 or (should_stop and should_stop()):
            break
    schemes = {"braided": braided, "least_cost_tree": least_cost_tree}
    figures = {name: evaluate(network, scheme(network, constraints)) for name, scheme in schemes.items()}
    return Front(
        lifetime_bound_years=_years(graph.idle_drain.max()),
        fragility_bound=0,
        knee=len(kept) // 2,
        points=tuple(
            Point(
                id=index,
                lifetime_years=_years(routing.drain),
                fragility=routing.fragility,
                expected_loss=routing.expected_loss(graph),
                priority_lifetime_years=_years(routing.priority_drain),
                routes=routing.routes(graph),
            )
            for index, routing in enumerate(kept)
        ),
        baselines={name: Baseline.model_validate(vars(found)) for name, found in figures.items()},
        unrouted=graph.unrouted,
        method=method,
        seed=seed,
        paths=constraints.paths,
        evaluations=done,
    )


def _years(drain: float) -> float | None:
    return 1 / drain if drain > 0 else None
