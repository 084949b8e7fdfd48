"""Takes turns with a search: raises the bound where the front is far above it, and suggests routes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from basestation.routing.archive import Archive
from basestation.routing.budget import Budget
from basestation.routing.graph import Floats, Path
from basestation.routing.ladder import Ladder
from basestation.routing.point_bounds.proof import Line, prove
from basestation.routing.point_bounds.tuning import Prices, offers, tune
from basestation.routing.problem import Problem
from basestation.routing.routing import Routing

# A search this short needs all its effort, and one this large could not afford the rounds that a gain takes.
FIRST_EVALUATIONS, MOST_NODES = 150, 400
# Its part of the effort falls as the root of the evaluations, once there have been this many.
FADING_EVALUATIONS = 1000
# A round takes about half as long as an evaluation, and one more for each so many nodes.
NODES_AN_EVALUATION = 200
ROUNDS_A_TURN, CLOSE_ENOUGH = 7, 0.99
FLOORS = 20
# A turn at one floor counts as this much of a turn at the next.
SPILL = 0.6
LEAST_SHARE = 0.03


class Suggestion(NamedTuple):
    """How the bound's relaxed problem routes within this drain. A node may have too many paths, or none."""

    drain: float
    shares: dict[Path, float]


@dataclass
class _Visit:
    drain: float
    prices: Prices
    pool: set[Path] = field(default_factory=set)


class Prover:
    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self._ladder = Ladder(seed)
        self._problem, self._graph = problem, problem.graph
        self.nodes = problem.graph.size
        self._lines = [Line(problem.fragility_bound.least, 0)]
        self._visits: dict[float, _Visit] = {}
        self._turns: list[float] = []
        self.spent = 0.0
        """In evaluations. Whoever follows a suggestion adds what that takes."""

    def bound_at(self, drain: float) -> float:
        """No routing with this drain or less is less fragile."""
        return max(line.height - line.slope * drain for line in self._lines)

    def turn(self, archive: Archive[Routing], budget: Budget, part: float) -> Suggestion | None:
        """Does nothing unless it is due. That depends on evaluations alone, so a run can be repeated."""
        done, weights = budget.evaluations, self._problem.fragility_bound.prices
        if done <= FIRST_EVALUATIONS or self._graph.size > MOST_NODES or weights is None:
            return None
        if self.spent > part * min(done, (done * FADING_EVALUATIONS) ** 0.5):
            return None
        drain = self._neediest(archive)
        self._turns.append(drain)
        nearest = sorted(self._visits.values(), key=lambda visit: abs(visit.drain - drain))[:2]
        visit = _Visit(drain, nearest[0].prices if nearest else Prices(weights, np.zeros(self._graph.size)))
        visit.pool.update(*(each.pool for each in nearest))
        shares = self._raise(visit, archive.best_within(drain), budget)
        most_hops = self._graph.max_hops
        shares = {
            path: share for path, share in shares.items() if share > LEAST_SHARE and len(path) <= most_hops
        }
        return Suggestion(drain, shares) if shares else None

    def _neediest(self, archive: Archive[Routing]) -> float:
        """Of the ends and the floors between, the one with the widest gap for the turns taken near it."""
        limits = self._ladder.drain_limits(archive.members, self._problem.drain_scale, FLOORS)
        drains = np.array([archive.members[0].drain, *limits, archive.best_within(np.inf).drain])
        if not self._turns:
            # The ends are the hardest to start from.
            return float(drains[len(drains) // 2])
        found = np.array([archive.best_within(drain).fragility for drain in drains])
        heights, slopes = np.array(self._lines).T
        gaps = 1 - (heights - slopes * drains[:, None]).max(axis=1) / np.where(found > 0, found, np.inf)
        places = abs(np.array(self._turns)[:, None] - drains).argmin(axis=1)
        nearby = (SPILL ** abs(np.arange(len(drains))[:, None] - places)).sum(axis=1)
        return float(drains[(gaps * (found > 0) / (0.5 + nearby)).argmax()])

    def _raise(self, visit: _Visit, routing: Routing, budget: Budget) -> dict[Path, float]:
        """Tune and prove in turn, until the pool lacks no path that matters. The relaxed shares come back."""
        graph, shares = self._graph, {}
        lifetime_prices: Floats | None = self._problem.drain_bound.prices
        if lifetime_prices is None:
            lifetime_prices = np.zeros(graph.size)
        for _ in range(ROUNDS_A_TURN):
            self.spent += 0.5 + graph.size / NODES_AN_EVALUATION
            if not routing.fragility or budget.out_of_time():
                break
            tuned = tune(graph, routing, visit.drain, visit.pool, visit.prices, lifetime_prices)
            weights, batteries = tuned.prices.weights, tuned.prices.with_lifetime(lifetime_prices)
            if not (proof := prove(graph, weights, batteries, tuned.reach, budget.out_of_time)):
                break
            line, found = proof
            self._lines.append(line)
            shares, visit.prices = tuned.shares, tuned.prices
            visit.pool = offers(graph, found, weights, batteries).union(shares)
            self._visits[visit.drain] = visit
            if line.height - line.slope * visit.drain > CLOSE_ENOUGH * tuned.hope:
                break
        return shares
