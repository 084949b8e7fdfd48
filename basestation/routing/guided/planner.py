"""Which parents breed, for which goals, and with which mutation."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from basestation.routing.archive import DRAIN, PRIORITY_DRAIN, Archive
from basestation.routing.flows import split_into_paths
from basestation.routing.graph import Path
from basestation.routing.guided.anneal import Schedule
from basestation.routing.guided.child import CLIFF, Plan
from basestation.routing.guided.coverage import Steps, widest_hole
from basestation.routing.guided.proposals import blind_paths
from basestation.routing.ladder import Ladder
from basestation.routing.problem import OVERSHOOT_PENALTY, Goal, Problem
from basestation.routing.routing import CHANGE_CHARGE, Routing
from basestation.routing.solver import Stop, never
from basestation.routing.spread import INSIDE, gaps

Shares = dict[Path, float]

# Where the middle of the front is started, as fractions of the lifetime bound.
SEED_STRETCHES = ((0.875, 0.925), (0.9625, 0.9875), (0.55, 0.65))
LEAST_FILL_GAIN, FILL_ROUNDS, FILL_SKIP = 0.005, 0.4, 0.4
NEAR_BOUND = 0.9997
STEEP = 0.995
COARSE_GOALS, FEWEST_GOALS, MOST_GOALS = 8, 20, 100
COARSE_CHANCE, END_CHANCE = 0.3, 0.08
# A gap is wide when it spans this part of the front.
GAP_CHANCE, WIDE_GAP = 0.25, 0.08

# With this many nodes, half of the plans anneal. The LP's mutations are cheaper below it and dearer above.
EVEN_SIZE = 50
FEW_TURNS_SIZE = 300
# Above that size, holes come before all else. The cliff is dear, so it waits for enough points elsewhere.
FIRST_POINTS, FIRST_STEPS = 26, (Steps(0.04, 1.2, up_to=CLIFF), Steps(0.02, 1.1, up_to=CLIFF))
STEPS = Steps(0.04, 1.2)
# Near the end only steep stretches get more: a gain on a flat one beats neighbours, too late to replace them.
CLOSING_STEPS = Steps(math.inf, 1.04)
SWEEP_FLOORS = 4
# A schedule's skip and sharpest, where fragility rises by less than this factor a step and where by more.
FLAT, FLAT_SHARPNESS, SLOPE_SHARPNESS = 1.02, (0.65, 300), (0.45, 150)
GOALS_A_PLAN, MUTATIONS = 4, 4
# Annealing gets longer as the search goes on, so that a front comes early and then keeps improving.
FEWEST_ROUNDS, ROUNDS_A_ROOT_NODE = 16, 3
GROWTH_PLANS, MOST_GROWTH = 25, 6
SHARPEST_LOW, SHARPEST_HIGH = 40, 300
RECOMBINATION_CHANCES = (0.45, 0.2, 0.25, 0.1)
SHAKEN_NODES = 3

# Against the clock, the parts of the search's time that a plan may take: for an end or a repair, for the
# middle, for a floor in a hole, and for any other. The least is ample on a small network.
END_PART, MIDDLE_PART, HOLE_PART, LATER_PART = 0.13, 0.04, 0.012, 0.1
LEAST_SECONDS = 0.25

REPAIR_PENALTY, REPAIR_CHANGE_CHARGE = 10.0, 0.6
# After a warm start, how often the search goes back to the point with fewest changes.
REVISIT_CHANCE = 0.12
NEAR_EARLIER = 0.15


class Planner:
    def __init__(
        self, problem: Problem, archive: Archive[Routing], seed: int, points: int, seconds: float = math.inf
    ) -> None:
        """`seconds` is the time that there is to share out among the plans."""
        self._problem, self._archive, self._seconds = problem, archive, seconds
        self._rng = np.random.default_rng(seed)
        self._ladder = Ladder(seed)
        # Long lives matter most, and the coarsest rungs come before those between them.
        self._fill_worth = {rung: rung for rung in self._ladder.rungs(1)}
        self._fill_worth |= {rung: 2 * rung for rung in self._ladder.rungs(0)}
        self._hole_floors: list[float] = []
        self._goal_count = min(max(points - 2, FEWEST_GOALS), MOST_GOALS)
        self._visits: Counter[float] = Counter()
        self._plans = 0
        self._long_lived, self._robust = (
            problem.tree.share_by_path() if flow is None else split_into_paths(problem.graph, flow, largest)
            for flow, largest in ((problem.drain_bound.flow, 1), (problem.fragility_bound.flow, 0.5))
        )
        self._long_lived = problem.drain_bound.shares or self._long_lived
        # Even unfitted, these beat the tree, which is all that a very short search would otherwise have.
        archive.offer(problem.routing(self._long_lived))
        archive.offer(problem.routing(self._robust))

    @property
    def openings(self) -> int:
        """How many plans are openings: both ends, the middle, and any repair or priority group's end."""
        return 3 + bool(self._problem.warm.surviving) + bool(self._problem.graph.priority.any())

    @property
    def _rounds(self) -> int:
        first = max(FEWEST_ROUNDS, ROUNDS_A_ROOT_NODE * math.sqrt(self._problem.graph.size))
        return int(first * min(math.sqrt(1 + self._plans / GROWTH_PLANS), MOST_GROWTH))

    @property
    def _mutations(self) -> int:
        """For each goal. They cost most on a large network, which first needs its front covered."""
        return int(min(MUTATIONS, (EVEN_SIZE * 2 + self._plans * 3) / self._problem.graph.size))

    def plans(self, is_closing: Stop = never) -> Iterator[Plan]:
        yield from self._seeds()
        while True:
            if self._problem.graph.size > FEW_TURNS_SIZE:
                first = FIRST_STEPS if len(self._archive.members) < FIRST_POINTS else ()
                last = (CLOSING_STEPS,) if is_closing() else ()
                plan = next(filter(None, map(self._cover, (*first, STEPS, *last))), None)
            else:
                plan = self._fill()
            plan = plan or self._next_plan()
            yield replace(plan, seconds=min(plan.seconds, self._allowed(LATER_PART)))
            self._plans += 1

    def _allowed(self, part: float) -> float:
        return max(part * self._seconds, LEAST_SECONDS)

    def _seeds(self) -> Iterator[Plan]:
        """The flows behind the two bounds, split into paths, and blends of them."""
        problem, graph = self._problem, self._problem.graph
        shorter, middle_seconds = Schedule(int(self._rounds * 0.7), skip=0.2), self._allowed(MIDDLE_PART)
        opening = partial(Plan, seconds=self._allowed(END_PART), opening=True)
        earlier = problem.warm.surviving
        if earlier:
            # First the repair that changes fewest tables, at the lifetime that their owner chose.
            drain = max(problem.warm.drain, problem.drain_bound.least / NEAR_BOUND)
            goal = Goal(drain, penalty=REPAIR_PENALTY, change_charge=REPAIR_CHANGE_CHARGE)
            broken = problem.warm.tables < len(graph.sensors)
            yield opening(earlier, (goal,), self._mutations + (not broken), shorter if broken else None)
        long_lived, robust = self._long_lived, self._robust
        yield opening(
            long_lived, (problem.longest_life,), MUTATIONS + self._mutations, seconds=middle_seconds
        )
        yield opening(_blend(robust, earlier, 0.5), (Goal(),), self._mutations, self._robust_schedule())
        if graph.priority.any():
            yield opening(long_lived, (Goal(priority_drain=0),), 4 * MUTATIONS)
        for number, stretch in enumerate(SEED_STRETCHES):
            goal = self._goal_at(floor := self._ladder.within(*stretch))
            if goal.drain < self._archive.members[-1].drain or not number:
                self._visits[goal.drain] += 1
                self._hole_floors.append(floor)
                start = _blend(_blend(robust, long_lived, floor**2), earlier, 0.5)
                yield Plan(
                    start, (goal,), self._mutations, shorter, seconds=middle_seconds, opening=not number
                )

    def _robust_schedule(self) -> Schedule:
        """A large network may get no second turn at this end. Its start is already the best blunt routing."""
        if self._problem.graph.size > FEW_TURNS_SIZE:
            return Schedule(self._rounds, skip=0.25, sharpest=SHARPEST_HIGH)
        return Schedule(self._rounds)

    def _next_plan(self) -> Plan:
        archive, rng = self._archive, self._rng
        if self._problem.warm.tables and rng.random() < REVISIT_CHANCE:
            parent = min(archive.members, key=lambda member: member.changed)
            return self._breeding(parent, parent, [Goal(parent.drain)])
        if rng.random() < GAP_CHANCE and (plan := self._bridge()):
            return plan
        goals = self._goals()
        place = self._neediest(goals)
        if place == 0 and self._short_of_bound() and rng.random() < 0.7:
            return Plan(archive.members[0].share_by_path(), (goals[0],), 4 * MUTATIONS)
        direction = 1 if place == 0 else -1 if place == len(goals) - 1 else rng.choice((-1, 1))
        near = int(np.clip(place + round(rng.normal(0, 2)), 0, len(goals) - 1))
        parent, mate = (
            archive.best_within(goals[at].drain, goals[at].priority_drain) for at in (place, near)
        )
        # The robust end caps every floor below its own lifetime, so it gets a second turn.
        again = goals[-1:] if place == len(goals) - 1 else []
        return self._breeding(parent, mate, again + goals[place::direction])

    def _fill(self) -> Plan | None:
        """A quick first try at the coarse floor with most to gain, from the points on either side of it."""
        members = self._archive.members
        best_gain, best = LEAST_FILL_GAIN, None
        for floor, worth in self._fill_worth.items():
            drain = self._goal_at(floor).drain
            if self._visits[drain] or not members[0].drain < drain < members[-1].drain:
                continue
            upper = self._archive.best_within(drain)
            lower = next(
                (each for each in members if 0 < each.fragility < upper.fragility and each.drain > drain),
                None,
            )
            if lower:
                weight = (drain - upper.drain) / (lower.drain - upper.drain)
                gain = worth * math.log(upper.fragility / lower.fragility) * weight * (1 - weight)
                if gain > best_gain:
                    best_gain, best = gain, (floor, upper, lower, weight)
        if best is None:
            return None
        floor, upper, lower, weight = best
        self._visits[self._goal_at(floor).drain] += 1
        prices = lower.battery_prices if upper.battery_prices is None else upper.battery_prices
        schedule = Schedule(int(self._rounds * FILL_ROUNDS), FILL_SKIP, battery_prices=prices)
        start = _blend(upper.share_by_path(), lower.share_by_path(), weight)
        return Plan(start, (self._goal_at(floor),), self._mutations, schedule)

    def _cover(self, steps: Steps) -> Plan | None:
        """Into the widest hole from one of its edges, and harder each time."""
        scale = self._problem.drain_scale
        hole = widest_hole(self._archive.members, scale, self._hole_floors, steps)
        if hole is None:
            return None
        lower, upper, floors, tries = hole
        # A sweep improves as it goes. Downwards that leaves each point beside the last, and upwards beats it.
        downwards = upper.drain * CLIFF > scale and not tries % 2
        floors = (floors[::-1] if downwards else floors)[:SWEEP_FLOORS]
        self._hole_floors += floors
        effort, goals = 1 + tries / 2, tuple(map(self._goal_at, floors))
        seconds, edge = self._allowed(HOLE_PART * effort), upper if downwards else lower
        # Too steep for annealing to aim at, but a blend lives long enough and the LP need only prune it.
        is_steep = floors[0] > STEEP or (floors[0] > CLIFF and not tries % 2)
        start = edge.share_by_path()
        if is_steep or abs(floors[0] - scale / edge.drain) > 2 * STEPS.life:
            weight = (goals[0].drain - upper.drain) / (lower.drain - upper.drain)
            start = _blend(upper.share_by_path(), lower.share_by_path(), weight)
        if is_steep:
            return Plan(start, goals, 1 + tries, seconds=seconds)
        # On the flat, a blunt start would lose more than lies between the edges.
        is_flat = upper.fragility < lower.fragility * FLAT ** len(floors)
        skip, sharpest = FLAT_SHARPNESS if is_flat else SLOPE_SHARPNESS
        schedule = Schedule(int(self._rounds * FILL_ROUNDS * effort), skip, sharpest, edge.battery_prices)
        return Plan(start, goals, self._mutations, schedule, seconds=seconds, sweep=True)

    def _goal_at(self, floor: float) -> Goal:
        """After a warm start, changes weigh most at the lifetime that was chosen before."""
        scale = self._problem.drain_scale
        distance = abs(floor - scale / (self._problem.warm.drain or scale))
        return Goal(
            scale / floor * INSIDE, change_charge=CHANGE_CHARGE / 2 / (1 + (distance / NEAR_EARLIER) ** 2)
        )

    def _bridge(self) -> Plan | None:
        """Into a wide gap between neighbours, from either side. Some are cliffs that nothing will fill."""
        members, rng = self._archive.members, self._rng
        widths = gaps(members)
        if self._problem.graph.priority.any() or not (widths > WIDE_GAP).any():
            return None
        weights = (widths > WIDE_GAP) * np.minimum(widths, 2 * WIDE_GAP)
        place = rng.choice(len(weights), p=weights / weights.sum())
        upper, lower = members[place : place + 2]
        drain = upper.drain + (lower.drain - upper.drain) * rng.uniform(0, 0.7)
        if lower.drain * STEEP > upper.drain:
            return self._breeding(lower, upper, [Goal(drain)])
        # Too steep for annealing to aim at. A milder penalty lets the LP climb it in small steps.
        goal = Goal(drain, penalty=OVERSHOOT_PENALTY * 10 ** rng.uniform(-1, 0))
        return Plan((upper if rng.random() < 0.3 else lower).share_by_path(), (goal,), 2 * MUTATIONS)

    def _breeding(self, parent: Routing, mate: Routing, goals: list[Goal]) -> Plan:
        """A plan for the first of these goals, and the next few too once there are mutations to spare."""
        rng, size = self._rng, self._problem.graph.size
        goals = goals[: GOALS_A_PLAN if self._mutations else 1]
        self._visits.update(goal.drain for goal in goals)
        walk = tuple(goal._replace(change_charge=parent.change_charge) for goal in goals)
        if rng.random() > size**2 / (size**2 + EVEN_SIZE**2):
            start = self._recombined(parent.share_by_path(), mate.share_by_path())
            return Plan(start, walk, max(self._mutations, 2))
        skip = rng.uniform(0, 0.6)
        schedule = Schedule(
            rounds=int(self._rounds * (1 - skip)),
            skip=skip,
            sharpest=SHARPEST_LOW * (SHARPEST_HIGH / SHARPEST_LOW) ** rng.random(),
            battery_prices=parent.battery_prices,
        )
        return Plan(
            _blend(parent.share_by_path(), mate.share_by_path(), 0.3), walk, self._mutations, schedule
        )

    def _recombined(self, parent: Shares, mate: Shares) -> Shares:
        """The parent, its mate, the paths of both for the LP to choose from, or the parent shaken."""
        graph, rng = self._problem.graph, self._rng
        kind = rng.choice(4, p=RECOMBINATION_CHANCES if self._problem.most_paths > 1 else None)
        if kind < 3:
            return (parent, mate, _blend(parent, mate, 0.5))[kind]
        shaken = {graph.sender_of[path[0]]: path for path in blind_paths(self._problem, SHAKEN_NODES, rng)}
        kept = {path: share for path, share in parent.items() if graph.sender_of[path[0]] not in shaken}
        return kept | dict.fromkeys(shaken.values(), 1.0)

    def _goals(self) -> list[Goal]:
        """Goals from the longest life to the most robust: at first a few, and later one for each point."""
        count = min(self._goal_count, COARSE_GOALS + 2 * self._plans)
        count, weight = (
            (max(COARSE_GOALS, count // 4), 0.3) if self._rng.random() < COARSE_CHANCE else (count, 1)
        )
        limits = self._ladder.drain_limits(self._archive.members, self._problem.drain_scale, count, weight)
        priority_drain = self._priority_limit()
        goals = [self._problem.longest_life, *map(Goal, limits), Goal()]
        return [goal._replace(priority_drain=priority_drain) for goal in goals]

    def _short_of_bound(self) -> bool:
        return self._archive.members[0].drain * NEAR_BOUND > self._problem.drain_bound.least

    def _neediest(self, goals: list[Goal]) -> int:
        """An end now and then, or else a goal in a gap, far from those that have had their turn."""
        chance = self._rng.random()
        if chance < END_CHANCE:
            return len(goals) - 1
        if chance < END_CHANCE * (3 if self._short_of_bound() else 1.3):
            return 0
        places = np.arange(len(goals))
        visits = np.array([self._visits[goal.drain] for goal in goals])
        closeness = 0.5 ** abs(places[:, None] - places)
        nearby = (closeness * np.minimum(visits, 1)).sum(axis=1) / closeness.sum(axis=1)
        served_by = np.searchsorted(
            self._archive.objectives[:, DRAIN], [goal.drain / INSIDE for goal in goals]
        )
        edges = np.r_[0, np.flatnonzero(np.diff(served_by)) + 0.5, len(goals) - 1]
        into_gap = np.minimum(abs(places[:, None] - edges).min(axis=1), 8) / (1 + visits + 4 * nearby)
        return int((np.log1p(visits) + nearby - 0.5 * into_gap + 0.7 * self._rng.random(len(goals))).argmin())

    def _priority_limit(self) -> float:
        drains = self._archive.objectives[:, PRIORITY_DRAIN]
        chance = self._rng.random()
        if not drains.any() or chance < 0.3:
            return np.inf
        return float(drains.min() * 0.9 if chance < 0.5 else self._rng.uniform(drains.min(), drains.max()))


def _blend(first: Shares, second: Shares, weight: float) -> Shares:
    """Crossover: both parents' paths, with this weight on the second's shares."""
    return {path: (1 - weight) * first.get(path, 0) + weight * second.get(path, 0) for path in first | second}
