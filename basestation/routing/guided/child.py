"""Making children: the work that a worker does."""

import math
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from basestation.routing.graph import Path
from basestation.routing.guided.anneal import Schedule, anneal
from basestation.routing.guided.descend import accepts, mutate
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import Routing
from basestation.routing.settle import fit_tables, in_use
from basestation.routing.shares import Fit, ShareProgram
from basestation.routing.solver import Stop, Unsolved

# Annealing rounds that take about as long as one mutation by LP, and so count as one evaluation.
ROUNDS_AN_EVALUATION = 2
# A fit that overshoots its goal gets this many mutations to reach it, however few were planned.
REPAIRS = 2
# An LP's time grows steeply with the paths that it can choose between, and its optimum splits few nodes.
LARGE, SLIGHT_SHARE, MOST_SPLITS = 80, 0.025, 300
# Annealing misses a floor by about 1% of the bound, which above this floor only the LP can make good.
CLIFF = 0.975


@dataclass(frozen=True)
class Plan:
    """Anneal towards the first goal, then fit and mutate for each goal in turn, each from the last."""

    start: dict[Path, float]
    goals: tuple[Goal, ...]
    mutations: int
    annealing: Schedule | None = None
    seed: tuple[int, ...] = ()
    most_evaluations: int | None = None
    seconds: float = math.inf
    """After about this long, it leaves out whatever it can do without."""
    opening: bool = False
    """Whether the front lacks an end or its middle until this plan is done."""
    sweep: bool = False
    """Anneal towards every goal, each from the last and with as long as the first."""

    @property
    def evaluations(self) -> int:
        wanted = self.annealing.rounds // ROUNDS_AN_EVALUATION if self.annealing else 0
        wanted = wanted * (len(self.goals) if self.sweep else 1) + len(self.goals) * (1 + self.mutations)
        return min(wanted, self.most_evaluations or wanted)


@dataclass
class Brood:
    routings: list[Routing]
    evaluations: int
    opening: bool = False
    finished: bool = False


def breed(problem: Problem, plan: Plan, stop: Stop) -> Brood:
    if not (plan.sweep and plan.annealing):
        return _breed_once(problem, plan, stop)
    whole, start, schedule = Brood([], 0), plan.start, plan.annealing
    for number, goal in enumerate(plan.goals):
        if (left := plan.evaluations - whole.evaluations) <= 0 or stop():
            break
        stage = Plan(start, (goal,), plan.mutations, schedule, (*plan.seed, number), left, plan.seconds)
        brood = _breed_once(problem, stage, stop)
        whole = Brood(
            whole.routings + brood.routings, whole.evaluations + brood.evaluations, finished=brood.finished
        )
        for annealed in brood.routings[:1]:
            start, schedule = (
                annealed.share_by_path(),
                replace(schedule, battery_prices=annealed.battery_prices),
            )
    return whole


def _breed_once(problem: Problem, plan: Plan, stop: Stop) -> Brood:
    brood, deadline = Brood([], 0, plan.opening), time.monotonic() + plan.seconds
    if stop():
        return brood

    def is_late() -> bool:
        return time.monotonic() >= deadline

    rng, start, needs_fit = np.random.default_rng(plan.seed), plan.start, True
    if plan.annealing and plan.evaluations > 1:
        rounds = min(plan.annealing.rounds, (plan.evaluations - 1) * ROUNDS_AN_EVALUATION)
        schedule = replace(plan.annealing, rounds=rounds, seconds=plan.seconds)
        annealed = anneal(problem, plan.goals[0], start, schedule, rng, stop)
        start, brood.evaluations = annealed.shares, annealed.rounds // ROUNDS_AN_EVALUATION
        brood.routings.append(problem.routing(start))
        if problem.graph.size > LARGE:
            brood.routings[0].battery_prices = annealed.battery_prices
            # Only the LP leaves a table exactly as it was.
            is_delicate = bool(problem.warm.tables) or plan.goals[0].drain * CLIFF < problem.drain_scale
            needs_fit = is_delicate or not is_late()
            start = _with_fewer_splits(problem, start, rng) if needs_fit else start
    if needs_fit and not stop():
        with suppress(Unsolved):
            _walk(ShareProgram(problem, start, stop), plan, brood, rng, lambda: stop() or is_late())
    brood.finished = not stop()
    if brood.finished and not is_late():
        # A plan that HiGHS gave up on is spent too, or a budget of evaluations might never end.
        brood.evaluations = plan.evaluations
    return brood


def _with_fewer_splits(
    problem: Problem, shares: dict[Path, float], rng: np.random.Generator
) -> dict[Path, float]:
    """Without slight shares, and with the least evenly split nodes rounded at random to one path."""
    tables: defaultdict[int, dict[Path, float]] = defaultdict(dict)
    for path, share in shares.items():
        if share > SLIGHT_SHARE:
            tables[problem.graph.sender_of[path[0]]][path] = share
    kept: dict[Path, float] = {}
    for place, table in enumerate(sorted(tables.values(), key=lambda table: max(table.values()))):
        if (
            place < MOST_SPLITS
            or len(table) == 1
            or problem.least_share
            or table.keys() <= problem.warm.intact.keys()
        ):
            kept |= table
        else:
            kept[max(table, key=lambda path: table[path] / rng.exponential())] = 1.0
    return kept


def _walk(program: ShareProgram, plan: Plan, brood: Brood, rng: np.random.Generator, stop: Stop) -> None:
    best: Fit | None = None
    for goal in plan.goals:
        if brood.evaluations >= plan.evaluations or (best is not None and stop()):
            return
        if best is not None:
            program.use(in_use(best), in_use(best) if program.problem.least_share else None)
        program.aim(goal)
        best = _improve(program, fit_tables(program, primal=best is None), plan, brood, rng, stop)


def _improve(
    program: ShareProgram, fit: Fit, plan: Plan, brood: Brood, rng: np.random.Generator, stop: Stop
) -> Fit:
    """Mutate for the program's goal. The best fit joins the brood even if a solve is stopped."""
    best = fit
    brood.evaluations += 1
    mutations = min(plan.mutations, plan.evaluations - brood.evaluations)
    try:
        for number in range(max(mutations, REPAIRS)):
            if stop() or (number >= mutations and not best.overshoots):
                break
            child = mutate(program, fit, rng)
            brood.evaluations += number < mutations
            if child.overshoots or program.problem.most_paths == 1:
                # It misses this goal, and may suit another.
                brood.routings.append(program.routing(child))
            fit = child if accepts(fit, child, rng) else fit
            best = child if child.cost < best.cost else best
    finally:
        brood.routings.append(program.routing(best))
    return best
