"""The published search: Algorithm 1 of Rahat, Everson and Fieldsend (2016), and its appendix A."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from basestation.routing.archive import Archive
from basestation.routing.budget import Budget
from basestation.routing.graph import Path
from basestation.routing.libraries import LIBRARY_SIZE, Libraries
from basestation.routing.point_bounds.prover import Prover
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import Routing
from basestation.routing.settle import fit_tables
from basestation.routing.shares import ShareProgram
from basestation.routing.solver import Stop, Unsolved
from basestation.routing.workers import Workers

FIRST_SCHEMES = 100
CROSSOVER_RATE = PERTURBATION_RATE = 0.1
INTERMEDIATE_SHARES = 8
# The paper's evaluations, by the most sensors that they were used for or lie nearest to.
EVALUATIONS = ((20, 40_000), (65, 60_000), (125, 100_000), (math.inf, 200_000))
# Under a time limit: when the libraries stop growing, and when evolution gives way to appendix A.
LIBRARIES_UNTIL, EVOLVE_UNTIL = 0.5, 0.95
# With several workers, children go out in litters so that sending them costs less than fitting them.
LITTER = 8
# The bound at each lifetime gets this part of the effort. The routes that it suggests are not used.
PROVER_PART = 0.03

Scheme = tuple[Path, ...]
"""D paths for each sensor in turn, whether or not they get a share."""


def evaluations_for(sensors: int) -> int:
    return next(evaluations for most, evaluations in EVALUATIONS if sensors <= most)


def search(
    problem: Problem,
    archive: Archive[Routing],
    budget: Budget,
    seed: int,
    pool: Workers,
    points: int,
    prover: Prover,
) -> float:
    rng = np.random.default_rng(seed)
    breeder = _Breeder(problem, path_library(problem, partial(budget.out_of_time, LIBRARIES_UNTIL)), rng)
    # The paper's archive starts from random schemes alone, so what was found before stays out of it.
    elite: Archive[Routing] = Archive()
    schemes: dict[Routing, Scheme] = {}
    limit, promised = budget.limits.evaluations or math.inf, 0
    stop = partial(budget.out_of_time, EVOLVE_UNTIL)
    litter, ahead = (1, 1) if pool.count == 1 else (LITTER, 2 * pool.count)
    # Random schemes are seldom within a cap on loss, so one that is goes before them.
    starts = [each for each in (problem.warm.surviving, problem.cap and problem.drain_bound.shares) if each]

    def next_scheme(number: int) -> Scheme:
        if number < len(starts):
            return breeder.from_paths(starts[number])
        if number < FIRST_SCHEMES or not elite.members:
            return breeder.random()
        first, second = (schemes[elite.members[index]] for index in rng.integers(len(elite.members), size=2))
        return breeder.child(first, second)

    pool.assign(partial(_fit_ends, problem), stop)
    while not budget.stalled:
        while pool.pending < ahead and promised < limit and not stop():
            count = int(min(litter, limit - promised))
            pool.ask([next_scheme(promised + number) for number in range(count)])
            promised += count
        if not pool.pending:
            break
        for scheme, routings in pool.answer():
            kept = [routing for routing in routings if elite.offer(routing)]
            if kept:
                schemes = {member: schemes.get(member, scheme) for member in elite.members}
            for routing in kept:
                archive.offer(routing)
            budget.spend(1, improved=bool(kept))
        prover.turn(archive, budget, PROVER_PART)

    for scheme in dict.fromkeys(schemes.values()):
        for routing in _fit_between(problem, scheme, budget.out_of_time):
            archive.offer(routing)
    return math.inf if budget.stalled else budget.evaluations / FIRST_SCHEMES


def path_library(problem: Problem, stop: Stop) -> list[list[Path]]:
    """Each node's paths from all three libraries, on the whole graph and on the max-min flow's links."""
    graph, flow = problem.graph, problem.drain_bound.flow
    costs = [graph.composite_cost]
    if flow is not None:
        carries = graph.loads(flow) > 1e-9 * graph.message_unit
        costs.append(np.where(carries[graph.link], graph.composite_cost, np.inf))
    known = list(problem.warm.surviving)
    if problem.cap:
        costs.append(graph.hazard)
        known += [*problem.cap.safest, *(problem.drain_bound.shares or ())]
    found = [dict.fromkeys(paths) for paths in problem.fallback_paths]
    for path in known:
        found[graph.sender_of[path[0]]][path] = None
    graphs = [Libraries(graph, problem.finder, each) for each in costs]
    for build in (Libraries.shortest, Libraries.edge_disjoint):
        for libraries in graphs:
            for node in graph.sensors:
                if not stop():
                    found[node] |= dict.fromkeys(build(libraries, node, LIBRARY_SIZE))
    for libraries in graphs:
        if not stop():
            for node, braids in libraries.braids().items():
                found[node] |= dict.fromkeys(braids)
    return [list(paths) for paths in found]


class _Breeder:
    def __init__(self, problem: Problem, library: list[list[Path]], rng: np.random.Generator) -> None:
        self._problem, self._library, self._rng = problem, library[1:], rng
        self._width = problem.most_paths

    def random(self) -> Scheme:
        return tuple(
            paths[index]
            for paths in self._library
            for index in np.resize(self._rng.permutation(len(paths)), self._width)
        )

    def from_paths(self, shares: dict[Path, float]) -> Scheme:
        tables: list[list[Path]] = [[] for _ in self._library]
        for path in self._problem.routing(shares).paths:
            tables[self._problem.graph.sender_of[path[0]] - 1].append(path)
        return tuple(table[place % len(table)] for table in tables for place in range(self._width))

    def child(self, first: Scheme, second: Scheme) -> Scheme:
        """Uniform crossover, path by path, and then perturbation from the library."""
        crossed, perturbed, picks = self._rng.random((3, len(first)))
        child = list(second)
        for place in np.flatnonzero(crossed < CROSSOVER_RATE).tolist():
            child[place] = first[place]
        for place in np.flatnonzero(perturbed < PERTURBATION_RATE).tolist():
            paths = self._library[place // self._width]
            child[place] = paths[int(picks[place] * len(paths))]
        return tuple(child)


def _fit_ends(problem: Problem, schemes: list[Scheme], stop: Stop) -> list[tuple[Scheme, list[Routing]]]:
    """Each scheme with the shares that are best for each objective alone."""
    goals = [problem.longest_life, Goal()]
    if problem.graph.priority.any():
        goals.append(Goal(priority_drain=0))
    fitted = []
    for scheme in schemes:
        if not stop():
            routings = []
            with suppress(Unsolved):
                program = ShareProgram(problem, dict.fromkeys(scheme, 1.0), stop)
                routings = [_fit(program, scheme, goal) for goal in goals]
            fitted.append((scheme, routings))
    return fitted


def _fit_between(problem: Problem, scheme: Scheme, stop: Stop) -> list[Routing]:
    """Appendix A, by evenly spaced limits on drain: a weighted sum would find only the curve's corners."""
    routings: list[Routing] = []
    if not stop():
        with suppress(Unsolved):
            program = ShareProgram(problem, dict.fromkeys(scheme, 1.0), stop)
            least, most = (_fit(program, scheme, goal).drain for goal in (problem.longest_life, Goal()))
            for drain in np.linspace(least, most, INTERMEDIATE_SHARES + 2)[1:-1].tolist():
                if not stop():
                    routings.append(_fit(program, scheme, Goal(drain)))
    return routings


def _fit(program: ShareProgram, scheme: Scheme, goal: Goal) -> Routing:
    on = program.mask(program.problem.completed(dict.fromkeys(scheme, 1.0)))
    program.use(on)
    program.aim(goal)
    return program.routing(fit_tables(program, primal=True))
