"""The evolutionary frame: plans go out to the workers, and their children come back to the archive."""

import math
from dataclasses import replace
from functools import partial

from basestation.routing.archive import Archive
from basestation.routing.budget import Budget
from basestation.routing.guided.child import breed
from basestation.routing.guided.planner import Planner
from basestation.routing.guided.suggested import with_suggested
from basestation.routing.point_bounds.prover import Prover
from basestation.routing.problem import Problem
from basestation.routing.routing import Routing
from basestation.routing.spread import INSIDE
from basestation.routing.workers import Workers

# Under a budget of evaluations this many plans are out at once, so up to as many workers give one front.
PLANS_AHEAD = 4
# More workers than this give more plans, not longer ones.
SHARING_WORKERS = 2
# The planner is told once this part of the budget is spent.
CLOSING = 0.85


def search(
    problem: Problem,
    archive: Archive[Routing],
    budget: Budget,
    seed: int,
    pool: Workers,
    points: int,
    prover: Prover,
) -> float:
    """Returns how many times over it has done what a first front needs."""
    limit = budget.limits.evaluations or math.inf
    repeatable = bool(budget.limits.evaluations or budget.limits.stall)
    ahead = max(PLANS_AHEAD, pool.count) if repeatable else 2 * pool.count - 1
    seconds = math.inf if repeatable else budget.seconds_left() * min(pool.count, SHARING_WORKERS)
    planner = Planner(problem, archive, seed, points, seconds)
    promised = number = opened = finished = 0
    plans = planner.plans(lambda: promised > CLOSING * limit if repeatable else budget.out_of_time(CLOSING))
    plans = with_suggested(plans, prover, archive, budget)
    pool.assign(partial(breed, problem), budget.out_of_time)
    while not (budget.stalled or _is_perfect(problem, archive)):
        while pool.pending < ahead and promised < limit and not budget.out_of_time():
            plan = next(plans)
            plan = replace(
                plan, seed=(seed, number), most_evaluations=int(min(plan.evaluations, limit - promised))
            )
            pool.ask(plan)
            promised, number = promised + plan.evaluations, number + 1
        if not pool.pending:
            break
        brood = pool.answer(in_order=repeatable)
        kept = [archive.offer(routing) for routing in brood.routings]
        budget.spend(brood.evaluations, improved=any(kept))
        finished, opened = finished + brood.finished, opened + (brood.finished and brood.opening)
    else:
        return math.inf
    return finished / opened if opened == planner.openings else 0


def _is_perfect(problem: Problem, archive: Archive[Routing]) -> bool:
    """Whether one routing meets both bounds and leaves nothing else to gain."""
    best = archive.members[0]
    return (
        best.drain * INSIDE <= problem.drain_bound.least
        and best.charged_fragility * INSIDE <= problem.fragility_bound.least
        and not best.priority_drain
    )
