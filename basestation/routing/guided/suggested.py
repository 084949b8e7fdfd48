"""Plans that start from the bound's relaxed routes, which often lie where mutation is slow to reach."""

from collections.abc import Iterator
from itertools import cycle

from basestation.routing.archive import Archive
from basestation.routing.budget import Budget
from basestation.routing.guided.anneal import Schedule
from basestation.routing.guided.child import Plan
from basestation.routing.point_bounds.prover import Prover
from basestation.routing.problem import Goal
from basestation.routing.routing import Routing

# Of the effort, for the bound and for these plans together.
PART = 0.3
MUTATIONS = 5
# The LP alone does best near the longest life, and annealing first does best elsewhere.
ANNEALINGS = (None, Schedule(16, skip=0.2))


def with_suggested(
    plans: Iterator[Plan], prover: Prover, archive: Archive[Routing], budget: Budget
) -> Iterator[Plan]:
    annealings = cycle(ANNEALINGS)
    while True:
        if suggestion := prover.turn(archive, budget, PART):
            plan = Plan(suggestion.shares, (Goal(suggestion.drain),), MUTATIONS, next(annealings))
            prover.spent += plan.evaluations
            yield plan
        else:
            yield next(plans)
