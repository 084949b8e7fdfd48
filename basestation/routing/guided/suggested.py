"""Plans that start from the bound's relaxed routes, which often lie where mutation is slow to reach."""

from collections.abc import Iterator
from itertools import cycle

from basestation.routing.archive import Archive
from basestation.routing.budget import Budget
from basestation.routing.guided.anneal import Schedule
from basestation.routing.guided.child import LARGE, Plan
from basestation.routing.point_bounds.prover import Prover
from basestation.routing.problem import Goal
from basestation.routing.routing import Routing

# Of the effort, for the bound and for these plans together.
PART = 0.3
MUTATIONS = 5
ANNEALING = Schedule(16, skip=0.2)


def with_suggested(
    plans: Iterator[Plan], prover: Prover, archive: Archive[Routing], budget: Budget
) -> Iterator[Plan]:
    # The LP alone does best near the longest life, but on a large network it costs many times as much.
    large = prover.nodes > LARGE
    ways = cycle([(1, ANNEALING)] if large else [(MUTATIONS, None), (MUTATIONS, ANNEALING)])
    while True:
        if suggestion := prover.turn(archive, budget, PART):
            plan = Plan(suggestion.shares, (Goal(suggestion.drain),), *next(ways))
            prover.spent += plan.evaluations
            yield plan
        else:
            yield next(plans)
