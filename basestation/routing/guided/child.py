"""Making children: the work that a worker does."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from basestation.routing.graph import Floats, Path
from basestation.routing.guided.anneal import anneal
from basestation.routing.guided.descend import accepts, mutate, restore_tables
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import Routing
from basestation.routing.settle import in_use, settle
from basestation.routing.shares import Fit, ShareProgram
from basestation.routing.solver import Stop, Unsolved

# Annealing rounds that take about as long as one mutation by LP, and so count as one evaluation.
ROUNDS_AN_EVALUATION = 2


@dataclass(frozen=True)
class Plan:
    """Anneal towards the first goal, then fit and mutate for each goal in turn, each from the last."""

    start: dict[Path, float]
    goals: tuple[Goal, ...]
    mutations: int
    annealing: int = 0
    annealing_begins: float = 0.0
    battery_prices: Floats | None = None
    seed: tuple[int, ...] = ()
    most_evaluations: int | None = None

    @property
    def evaluations(self) -> int:
        wanted = self.annealing + len(self.goals) * (1 + self.mutations)
        return min(wanted, self.most_evaluations or wanted)


@dataclass
class Brood:
    routings: list[Routing]
    evaluations: int


def breed(problem: Problem, plan: Plan, stop: Stop) -> Brood:
    brood = Brood([], 0)
    if stop():
        return brood
    rng, start = np.random.default_rng(plan.seed), plan.start
    if annealing := min(plan.annealing, plan.evaluations - 1):
        rounds = annealing * ROUNDS_AN_EVALUATION
        start = anneal(
            problem, plan.goals[0], start, plan.battery_prices, rounds, plan.annealing_begins, rng, stop
        )
        brood.routings.append(problem.routing(start))
        brood.evaluations = annealing
        start = {path: share for path, share in start.items() if share > 0.005}
    if not stop():
        with suppress(Unsolved):
            _walk(ShareProgram(problem, start, stop), plan, brood, rng, stop)
    if not stop():
        # A plan that HiGHS gave up on is spent too, or a budget of evaluations might never end.
        brood.evaluations = plan.evaluations
    return brood


def _walk(program: ShareProgram, plan: Plan, brood: Brood, rng: np.random.Generator, stop: Stop) -> None:
    best: Fit | None = None
    for goal in plan.goals:
        if brood.evaluations >= plan.evaluations or stop():
            return
        if best is not None:
            program.use(in_use(best), in_use(best) if program.problem.least_share else None)
        program.aim(goal)
        best = current = settle(program, program.solve())
        brood.evaluations += 1
        try:
            for _ in range(min(plan.mutations, plan.evaluations - brood.evaluations)):
                if stop():
                    break
                if program.problem.warm.tables and rng.random() < 0.5:
                    child = restore_tables(program, current, rng)
                else:
                    child = mutate(program, current, rng)
                brood.evaluations += 1
                current = child if accepts(current, child, rng) else current
                best = child if child.cost < best.cost else best
        finally:
            brood.routings.append(program.routing(best))
