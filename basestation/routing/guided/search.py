"""The evolutionary frame: which parents breed, for which goals, and with which mutation."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from basestation.routing.archive import PRIORITY_DRAIN, Archive
from basestation.routing.budget import Budget
from basestation.routing.flows import split_into_paths
from basestation.routing.graph import Path
from basestation.routing.guided.child import Plan, breed
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import Routing
from basestation.routing.spread import INSIDE, drain_limits
from basestation.routing.workers import Workers

# Under a budget of evaluations this many plans are out at once, so up to as many workers give one front.
PLANS_AHEAD = 4
FEWEST_GOALS, MOST_GOALS = 20, 100
SEED_FLOORS = (0.9, 0.7, 0.97)
SEED_ANNEALING = 20
GROW = 300
MOST_ANNEALING = 150
ANNEAL_SIZE = 150
WALK, MUTATIONS = 3, 5
CROSSOVER_CHANCE = 0.5
END_CHANCE = 0.08


def search(
    problem: Problem, archive: Archive[Routing], budget: Budget, seed: int, workers: int, points: int
) -> None:
    limit = budget.limits.evaluations or math.inf
    repeatable = budget.limits.evaluations or budget.limits.stall
    ahead = max(PLANS_AHEAD, workers) if repeatable else 2 * workers - 1
    plans = _Planner(problem, archive, seed, points).plans()
    promised = number = 0
    with Workers(partial(breed, problem), workers, budget.out_of_time) as pool:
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
            brood = pool.answer()
            kept = [archive.offer(routing) for routing in brood.routings]
            budget.spend(brood.evaluations, improved=any(kept))


def _is_perfect(problem: Problem, archive: Archive[Routing]) -> bool:
    """Whether one routing meets both bounds and leaves nothing else to gain."""
    best = archive.members[0]
    return (
        best.drain * INSIDE <= problem.drain_bound.least
        and best.charged_fragility * INSIDE <= problem.fragility_bound.least
        and not best.priority_drain
    )


class _Planner:
    def __init__(self, problem: Problem, archive: Archive[Routing], seed: int, points: int) -> None:
        self._problem, self._archive = problem, archive
        self._rng = np.random.default_rng(seed)
        self._goal_count = min(max(points - 2, FEWEST_GOALS), MOST_GOALS)
        self._visits: Counter[float] = Counter()
        self._planned = 0

    def plans(self) -> Iterator[Plan]:
        yield from self._seeds()
        while True:
            plan = self._next_plan()
            self._planned += plan.evaluations
            yield plan

    def _seeds(self) -> Iterator[Plan]:
        """The flows behind the two bounds, split into paths, and blends of them."""
        problem, graph = self._problem, self._problem.graph
        if problem.warm.surviving:
            repaired = problem.routing(problem.warm.surviving)
            start = problem.warm.surviving
            yield Plan(start, (Goal(repaired.drain),), 2 * MUTATIONS)
        long_lived, robust = (
            self._archive.members[0].share_by_path()
            if flow is None
            else split_into_paths(graph, flow, largest)
            for flow, largest in ((problem.drain_bound.flow, 1), (problem.fragility_bound.flow, 0.5))
        )
        yield Plan(long_lived, (problem.longest_life,), MUTATIONS)
        if problem.warm.surviving:
            robust = _blend(robust, problem.warm.surviving, 0.8)
        yield Plan(robust, (Goal(),), 1, SEED_ANNEALING)
        for floor in SEED_FLOORS:
            start = _blend(robust, problem.warm.surviving or long_lived, floor**2)
            yield Plan(start, (Goal(problem.drain_scale / floor * INSIDE),), 1, SEED_ANNEALING)

    def _next_plan(self) -> Plan:
        problem, archive, rng = self._problem, self._archive, self._rng
        limits = drain_limits(archive.members, problem.drain_bound.least, self._goal_count)
        priority_drain = self._priority_limit()
        goals = [problem.longest_life, *map(Goal, limits), Goal()]
        goals = [goal._replace(priority_drain=priority_drain) for goal in goals]
        place = self._neediest(goals)
        parent = archive.best_within(goals[place].drain, priority_drain)
        near = int(np.clip(place + round(rng.normal(0, 3)), 0, len(goals) - 1))
        mate = archive.best_within(goals[near].drain, priority_drain)
        start = parent.share_by_path()

        size = problem.graph.size
        direction = 1 if place == 0 else -1 if place == len(goals) - 1 else rng.choice((-1, 1))
        walk = tuple(goals[place::direction][:WALK])
        self._visits.update(goal.drain for goal in walk)
        if rng.random() < size / (size + ANNEAL_SIZE):
            annealing = int(min(MOST_ANNEALING, SEED_ANNEALING * (1 + self._planned / GROW) ** 0.5))
            begins = rng.uniform(0, 0.6)
            start = _blend(start, mate.share_by_path(), 0.3)
            mutations = int(MUTATIONS * min(1, 60 / size))
            return Plan(start, walk, mutations, annealing, begins, parent.battery_prices)
        if rng.random() < CROSSOVER_CHANCE:
            start = mate.share_by_path() if rng.random() < 0.5 else _blend(start, mate.share_by_path(), 0.5)
        return Plan(start, walk, MUTATIONS)

    def _neediest(self, goals: list[Goal]) -> int:
        """An end now and then, or else the goal farthest from those that have had their turn."""
        chance = self._rng.random()
        if chance < END_CHANCE:
            return len(goals) - 1
        short = self._archive.members[0].drain * 0.9995 > self._problem.drain_bound.least
        if chance < END_CHANCE * (3 if short else 1.3):
            return 0
        visits = np.array([self._visits[goal.drain] for goal in goals])
        nearby = np.convolve(visits, 0.5 ** abs(np.arange(-6, 7)))[6:-6]
        nearby /= np.convolve(np.ones(len(goals)), 0.5 ** abs(np.arange(-6, 7)))[6:-6]
        return int((visits + nearby + 0.05 * self._rng.random(len(goals))).argmin())

    def _priority_limit(self) -> float:
        drains = self._archive.objectives[:, PRIORITY_DRAIN]
        chance = self._rng.random()
        if not drains.any() or chance < 0.3:
            return np.inf
        return float(drains.min() * 0.9 if chance < 0.5 else self._rng.uniform(drains.min(), drains.max()))


def _blend(first: dict[Path, float], second: dict[Path, float], weight: float) -> dict[Path, float]:
    """Crossover: both parents' paths, with this weight on the second's shares."""
    return {path: (1 - weight) * first.get(path, 0) + weight * second.get(path, 0) for path in first | second}
