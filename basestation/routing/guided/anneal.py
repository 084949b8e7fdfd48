"""The long-range mutation: move every node's shares at once, down a smooth stand-in for fragility.

    soft fragility = log(sum(share * exp(sharpness * risk))) / sharpness

When blunt it is the mean risk, which is convex. As it sharpens it becomes the worst risk of the paths
that have a share, so a path that is too risky fades out by itself, which no LP can express. Batteries
are priced by an augmented Lagrangian that starts from the LP's prices, and so is a cap on loss.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from basestation.routing.graph import Floats, Path
from basestation.routing.guided.proposals import Proposals, is_new
from basestation.routing.guided.walks import walks
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import PathSet, ranks
from basestation.routing.solver import Stop

STEPS_A_ROUND = 10
# However little time a schedule has, a round goes at most one in this many of the way.
HURRIED_ROUNDS = 4
BLUNTEST = 1.5
# Weights are kept within this many powers of e, as arithmetic is slow near the ends of its range.
STEEPEST = 50
FIRST_RATE, LAST_RATE = 0.25, 0.035
MOMENTUM, VARIANCE_MEMORY, LEAST_DEVIATION = 0.73, 0.975, 0.02
LOOK_AHEAD = 0.45
# How a battery's price follows its overshoot: lastingly, at once, and from nothing.
PRICE_GAIN, PRICE_STIFFNESS, PRICE_SEED = 0.2, 2.9, 0.015
HIGHEST_PRICE = 100.0
# Walks move traffic far sooner than trees do, and prices must keep up.
WALK_PRICE_GAIN, WALK_PRICE_STIFFNESS = 0.8, 6.0
# From this far through, paths beyond a node's limit are squeezed out ever harder.
SQUEEZE_FROM, SQUEEZE = 0.55, 0.1
PROPOSE_UNTIL = 0.96
# New paths all follow one tree, so together they may bring it only a few nodes' traffic.
NEW_TRAFFIC_NODES, MOST_NEW_SHARE = 2.0, 0.02
# Above this many nodes new paths are walks instead, whose share falls from the first of these to the last.
WALKS_SIZE = 200
FIRST_WALK_SHARE, LAST_WALK_SHARE = 0.03, 0.01
# Nodes walk in groups, by how much their own risk matters: at least this part of the mean, with noise.
WALK_GROUPS, LEAST_CAUTION, CAUTION_NOISE = 2, 0.02, 1.0
FADED_PART = 0.35
SPARE_PATHS = 4
NOISE = 0.1
# The weight of a path's own risk beside its price, as a range of natural logarithms.
RISK_LOW, RISK_HIGH = -4.0, 0.5
# A changed table has moved about half of its traffic, and is charged in full.
CHANGE_WEIGHT = 2.0


@dataclass(frozen=True)
class Schedule:
    rounds: int
    skip: float = 0.0
    """How much of the way from blunt to sharp to leave out, which keeps more of the start."""
    sharpest: float = 60.0
    battery_prices: Floats | None = None
    seconds: float = math.inf
    """Rounds are left out as needed to end in about this time."""

    def stages(self) -> Iterator[float]:
        """For each round, how far it is from blunt to sharp."""
        began, done = time.monotonic(), 0.0
        for number in range(1, self.rounds):
            yield self.skip + (1 - self.skip) * done
            by_the_clock = min((time.monotonic() - began) / self.seconds, done + 1 / HURRIED_ROUNDS)
            done = max(number / (self.rounds - 1), by_the_clock)
            if done >= 1:
                break
        yield 1.0


class Annealed(NamedTuple):
    shares: dict[Path, float]
    battery_prices: Floats
    rounds: int


@dataclass(frozen=True)
class _Slope:
    """The soft objective at the latest shares."""

    prices: Floats
    risks: Floats
    source_prices: Floats
    fragility: float
    sharpness: float
    level: float
    """A path with this risk has a weight of 1."""
    flow: Floats

    def weights(self, risks: Floats) -> Floats:
        return np.exp(np.minimum((risks - self.level) * (self.sharpness / self.fragility), STEEPEST))


def anneal(
    problem: Problem,
    goal: Goal,
    start: dict[Path, float],
    schedule: Schedule,
    rng: np.random.Generator,
    stop: Stop,
) -> Annealed:
    """Shares near a good routing for the goal. Some nodes may still have too many paths."""
    state = _Annealing(problem, goal, start, schedule.battery_prices)
    rounds = 0
    for progress in schedule.stages():
        if stop():
            break
        rounds += 1
        slope = state.descend(progress, BLUNTEST * (schedule.sharpest / BLUNTEST) ** progress)
        if progress < 1:
            state.renew_paths(progress, slope, rng)
    return state.result(rounds)


class _Crossings:
    """Sums over paths and arcs. On a large network they take most time, and less in single precision."""

    def __init__(self, paths: PathSet) -> None:
        ends = np.append(paths.starts, len(paths.arcs)).astype(np.int32)
        self._type = np.float32 if paths.graph.size > WALKS_SIZE else np.float64
        self._matrix = csr_array(
            (np.ones(len(paths.arcs), self._type), paths.arcs.astype(np.int32), ends),
            shape=(len(paths), len(paths.graph.sender)),
        )
        self._transposed = self._matrix.T

    def by_path(self, by_arc: Floats) -> Floats:
        return np.asarray(self._matrix @ np.asarray(by_arc, self._type), float)

    def by_arc(self, by_path: Floats) -> Floats:
        return np.asarray(self._transposed @ np.asarray(by_path, self._type), float)


class _Annealing:
    def __init__(self, problem: Problem, goal: Goal, start: dict[Path, float], prices: Floats | None) -> None:
        self._problem, self._graph = problem, problem.graph
        graph, start = problem.graph, problem.completed(start)
        self._paths = PathSet(graph, list(start))
        self._earlier = problem.warm.shares_of(self._paths.paths)
        self._shares = np.array(list(start.values())) + 1e-9
        self._momentum = np.zeros(len(start))
        self._variance = np.zeros(graph.size)
        self._walks = graph.size > WALKS_SIZE
        self._steps = 0
        self._fragility = 0.0
        self._change_cost = CHANGE_WEIGHT * goal.change_charge / (problem.warm.tables or 1)
        limits = np.where(graph.priority, min(goal.drain, goal.priority_drain), goal.drain)
        self._limits = np.minimum(limits, 1e6 * problem.drain_scale)
        # Overshoot is measured against what the limit leaves for the radio, however small a part that is.
        self._headroom = np.maximum(self._limits - graph.idle_drain, 0.01 * problem.drain_scale)
        self._battery_prices = np.zeros(graph.size)
        self._loss_price = np.zeros(1)
        if prices is not None:
            self._battery_prices = np.minimum(prices * self._headroom, HIGHEST_PRICE)

    def descend(self, progress: float, sharpness: float) -> _Slope:
        """Some steps of exponentiated gradient descent, with momentum and a step size for each node."""
        problem, graph = self._problem, self._graph
        paths, sources = self._paths, self._paths.sources
        messages = graph.messages[sources]
        crossings = _Crossings(paths)
        rate = FIRST_RATE * (LAST_RATE / FIRST_RATE) ** progress
        places = ranks(sources, -self._shares)
        squeeze = (
            SQUEEZE * max(0, (progress - SQUEEZE_FROM) / (1 - SQUEEZE_FROM)) * (places >= problem.most_paths)
        )
        least = problem.least_share * (places < problem.fewest_paths[sources]) + 1e-9

        shares = self._shares / np.bincount(sources, self._shares)[sources]
        for _ in range(STEPS_A_ROUND):
            flow = crossings.by_arc(shares * messages)
            arc_risks = (graph.failure * graph.loads(flow))[graph.link]
            risks = crossings.by_path(arc_risks)
            worst = float(risks.max())
            scale = max(self._fragility or worst, 1e-3 * problem.fragility_scale)
            weights = np.exp(np.maximum((risks - worst) * (sharpness / scale), -STEEPEST))
            total = float((shares * weights).sum())
            weights /= total
            blame = shares * weights
            self._fragility = float((blame * risks).sum())

            arc_prices = (graph.failure * graph.loads(crossings.by_arc(blame)))[graph.link] / scale
            arc_prices += graph.energy_prices(self._reprice_batteries(flow))
            gradient = messages * crossings.by_path(arc_prices) + weights / sharpness
            if cap := problem.cap:
                overshoot = np.array([(shares * paths.losses).sum() - cap.aim]) / cap.headroom
                self._loss_price, price = self._repriced(self._loss_price, overshoot)
                gradient += price / cap.headroom * paths.losses
                arc_prices += price / cap.headroom * cap.arc_losses
            if problem.warm.tables:
                gradient += self._change_cost * (shares >= self._earlier) * (self._earlier < 1)
            source_prices = np.bincount(sources, shares * gradient).astype(float, copy=False) + 1e-30
            step = self._step(np.minimum(gradient / source_prices[sources] - 1, 1), shares)
            shares = np.maximum(
                shares * np.exp(-np.minimum(np.maximum(rate * step, -0.5), 0.5) - squeeze), least
            )
            shares /= np.bincount(sources, shares)[sources]
        self._shares = shares
        level = worst + np.log(total) * scale / sharpness
        return _Slope(arc_prices, arc_risks, source_prices, scale, sharpness, level, flow)

    def renew_paths(self, progress: float, slope: _Slope, rng: np.random.Generator) -> None:
        """Drop the paths that have faded, and until near the end add new ones."""
        problem, graph, paths = self._problem, self._graph, self._paths
        if self._walks:
            propose, share = self._walked, FIRST_WALK_SHARE * (LAST_WALK_SHARE / FIRST_WALK_SHARE) ** progress
        else:
            propose, share = self._offered, min(NEW_TRAFFIC_NODES / graph.size, MOST_NEW_SHARE)
        new = PathSet(graph, [])
        if progress < PROPOSE_UNTIL:
            new = self._unknown(propose(slope, rng), paths)
            if problem.warm.tables and rng.random() < 0.25:
                new += self._unknown(PathSet(graph, list(problem.warm.intact)), paths + new)

        places = ranks(paths.sources, -self._shares)
        kept = (self._shares > FADED_PART * share) & (places < problem.most_paths + SPARE_PATHS)
        kept |= places < problem.fewest_paths[paths.sources]
        self._paths = paths.only(kept) + new
        self._shares = np.concatenate((self._shares[kept], np.full(len(new), share)))
        self._momentum = np.concatenate((self._momentum[kept], np.zeros(len(new))))
        if problem.warm.tables:
            self._earlier = np.concatenate((self._earlier[kept], problem.warm.shares_of(new.paths)))

    def result(self, rounds: int) -> Annealed:
        shares = dict(zip(self._paths.paths, self._shares.tolist(), strict=True))
        return Annealed(shares, self._battery_prices / self._headroom, rounds)

    def _offered(self, slope: _Slope, rng: np.random.Generator) -> PathSet:
        """For each node, a path that is cheaper than its present ones, if a noisy tree finds one."""
        graph = self._graph
        usual = slope.source_prices.sum() / (graph.messages.sum() or 1) / slope.fragility
        own_risks = graph.failure[graph.link] * graph.message_unit * rng.random()
        costs = slope.prices + usual * np.exp(rng.uniform(RISK_LOW, RISK_HIGH)) * (slope.risks + own_risks)
        costs *= np.exp(NOISE * rng.standard_normal(len(costs)))
        offers = Proposals(self._problem, costs, slope.prices, slope.risks)
        gradient = (
            graph.messages[graph.sender] * offers.prices + slope.weights(offers.risks) / slope.sharpness
        )
        cheaper = offers.best(gradient < slope.source_prices[graph.sender], gradient, self._paths)
        return PathSet(graph, [path for arc in cheaper.tolist() if (path := offers.path(arc))])

    def _walked(self, slope: _Slope, rng: np.random.Generator) -> PathSet:
        """For each node, a walk if it is cheaper than its present paths."""
        graph, paths = self._graph, self._paths
        blame = np.bincount(paths.sources, self._shares * slope.weights(paths.along(slope.risks)))
        caution = np.maximum(blame, LEAST_CAUTION / graph.size) / graph.message_unit / slope.fragility
        caution *= np.exp(CAUTION_NOISE * rng.standard_normal(graph.size))
        new = PathSet(graph, [])
        for group in np.array_split(1 + np.argsort(caution[1:]), WALK_GROUPS):
            own_risks = graph.failure[graph.link] * graph.message_unit * rng.random()
            costs = slope.prices + caution[rng.choice(group)] * (slope.risks + own_risks)
            new += walks(self._problem, costs, slope.flow, group, rng)
        gradient = graph.messages[new.sources] * new.along(slope.prices)
        gradient += slope.weights(new.along(slope.risks)) / slope.sharpness
        fits = new.lengths <= graph.max_hops
        cheaper = new.only(fits & (gradient < slope.source_prices[new.sources]))
        if fits.all():
            return cheaper
        # A tree can keep to the hop limit.
        offered = self._offered(slope, rng)
        return cheaper + offered.only(np.isin(offered.sources, new.sources[~fits]))

    def _unknown(self, new: PathSet, known: PathSet) -> PathSet:
        marks = self._problem.arc_marks
        return new.only(is_new(new.along(marks), known.along(marks)))

    def _reprice_batteries(self, flow: Floats) -> Floats:
        overshoot = (self._graph.drains(flow) - self._limits) / self._headroom
        self._battery_prices, prices = self._repriced(self._battery_prices, overshoot)
        return prices / self._headroom

    def _step(self, gradient: Floats, shares: Floats) -> Floats:
        self._steps += 1
        self._momentum += (1 - MOMENTUM) * (gradient - self._momentum)
        self._variance += (1 - VARIANCE_MEMORY) * (
            np.bincount(self._paths.sources, shares * gradient**2) - self._variance
        )
        deviation = np.sqrt(self._variance / (1 - VARIANCE_MEMORY**self._steps)) + LEAST_DEVIATION
        step: Floats = (self._momentum + LOOK_AHEAD * gradient) / deviation[self._paths.sources]
        return step

    def _repriced(self, lasting: Floats, overshoot: Floats) -> tuple[Floats, Floats]:
        """The lasting prices after a step with this relative overshoot, and those to charge in that step."""
        gain, stiffness = (
            (WALK_PRICE_GAIN, WALK_PRICE_STIFFNESS) if self._walks else (PRICE_GAIN, PRICE_STIFFNESS)
        )
        pull = np.minimum(overshoot, 1) * (lasting + PRICE_SEED)
        lasting = np.minimum(np.maximum(lasting + gain * pull, 0), HIGHEST_PRICE)
        return lasting, np.maximum(lasting + stiffness * pull, 0)
