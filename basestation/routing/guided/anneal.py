"""The long-range mutation: move every node's shares at once, down a smooth stand-in for fragility.

    soft fragility = log(sum(share * exp(sharpness * risk))) / sharpness

When blunt it is the mean risk, which is convex. As it sharpens it becomes the worst risk of the paths
that have a share, so a path that is too risky fades out by itself, which no LP can express. Batteries
are priced by an augmented Lagrangian that starts from the LP's prices, and so is a cap on loss.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from basestation.routing.graph import Floats, Path
from basestation.routing.guided.proposals import Proposals
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import PathSet, ranks
from basestation.routing.solver import Stop

STEPS_A_ROUND = 10
BLUNTEST = 1.5
FIRST_RATE, LAST_RATE = 0.25, 0.035
MOMENTUM, VARIANCE_MEMORY, LEAST_DEVIATION = 0.73, 0.975, 0.02
LOOK_AHEAD = 0.45
# How a battery's price follows its overshoot: lastingly, at once, and from nothing.
PRICE_GAIN, PRICE_STIFFNESS, PRICE_SEED = 0.2, 2.9, 0.015
HIGHEST_PRICE = 100.0
# From this far through, paths beyond a node's limit are squeezed out ever harder.
SQUEEZE_FROM, SQUEEZE = 0.55, 0.1
PROPOSE_UNTIL = 0.96
# New paths all follow one tree, so together they may bring it only a few nodes' traffic.
NEW_TRAFFIC_NODES, LEAST_NEW_SHARE, MOST_NEW_SHARE = 2.0, 0.004, 0.02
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


def anneal(
    problem: Problem,
    goal: Goal,
    start: dict[Path, float],
    schedule: Schedule,
    rng: np.random.Generator,
    stop: Stop,
) -> dict[Path, float]:
    """Shares near a good routing for the goal. Some nodes may still have too many paths."""
    state = _Annealing(problem, goal, start, schedule.battery_prices)
    for progress in np.linspace(schedule.skip, 1, schedule.rounds).tolist():
        if stop():
            break
        slope = state.descend(progress, BLUNTEST * (schedule.sharpest / BLUNTEST) ** progress)
        if progress < PROPOSE_UNTIL:
            state.renew_paths(state.propose(slope, rng))
        elif progress < 1:
            state.renew_paths([])
    return dict(zip(state.paths, state.shares.tolist(), strict=True))


class _Annealing:
    def __init__(self, problem: Problem, goal: Goal, start: dict[Path, float], prices: Floats | None) -> None:
        self._problem, self._graph = problem, problem.graph
        graph, start = problem.graph, problem.completed(start)
        self.paths = list(start)
        self.shares = np.array(list(start.values())) + 1e-9
        self._momentum = np.zeros(len(start))
        self._variance = np.zeros(graph.size)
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
        self._set = paths = PathSet(graph, self.paths)
        self._sources = sources = paths.sources
        messages = graph.messages[sources]
        crosses = csr_array(
            (np.ones(len(paths.arcs)), paths.arcs, np.append(paths.starts, len(paths.arcs))),
            shape=(len(self.paths), len(graph.sender)),
        )
        crossed_by = crosses.T
        rate = FIRST_RATE * (LAST_RATE / FIRST_RATE) ** progress
        places = ranks(sources, -self.shares)
        squeeze = (
            SQUEEZE * max(0, (progress - SQUEEZE_FROM) / (1 - SQUEEZE_FROM)) * (places >= problem.most_paths)
        )
        least = problem.least_share * (places < problem.fewest_paths[sources]) + 1e-9
        earlier = problem.warm.shares_of(self.paths) if problem.warm.tables else None

        shares = self.shares / np.bincount(sources, self.shares)[sources]
        for _ in range(STEPS_A_ROUND):
            flow = crossed_by @ (shares * messages)
            arc_risks = (graph.failure * graph.loads(flow))[graph.link]
            risks = crosses @ arc_risks
            worst = float(risks.max())
            scale = max(self._fragility or worst, 1e-3 * problem.fragility_scale)
            weights = np.exp((risks - worst) * (sharpness / scale))
            total = float((shares * weights).sum())
            weights /= total
            blame = shares * weights
            self._fragility = float((blame * risks).sum())

            arc_prices = (graph.failure * graph.loads(crossed_by @ blame))[graph.link] / scale
            arc_prices += graph.energy_prices(self._reprice_batteries(flow))
            gradient = messages * (crosses @ arc_prices) + weights / sharpness
            if cap := problem.cap:
                overshoot = np.array([(shares * paths.losses).sum() - cap.aim]) / cap.headroom
                self._loss_price, price = _repriced(self._loss_price, overshoot)
                gradient += price / cap.headroom * paths.losses
                arc_prices += price / cap.headroom * cap.arc_losses
            if earlier is not None:
                gradient += self._change_cost * (shares >= earlier) * (earlier < 1)
            source_prices = np.bincount(sources, shares * gradient).astype(float, copy=False) + 1e-30
            step = self._step(np.minimum(gradient / source_prices[sources] - 1, 1), shares)
            shares = np.maximum(
                shares * np.exp(-np.minimum(np.maximum(rate * step, -0.5), 0.5) - squeeze), least
            )
            shares /= np.bincount(sources, shares)[sources]
        self.shares = shares
        return _Slope(
            arc_prices, arc_risks, source_prices, scale, sharpness, worst + np.log(total) * scale / sharpness
        )

    def propose(self, slope: _Slope, rng: np.random.Generator) -> list[Path]:
        """For each node, a path that is cheaper than its present ones, if a noisy tree finds one."""
        graph = self._graph
        usual = slope.source_prices.sum() / (graph.messages.sum() or 1) / slope.fragility
        own_risks = graph.failure[graph.link] * graph.message_unit * rng.random()
        costs = slope.prices + usual * np.exp(rng.uniform(RISK_LOW, RISK_HIGH)) * (slope.risks + own_risks)
        costs *= np.exp(NOISE * rng.standard_normal(len(costs)))
        offers = Proposals(self._problem, costs, slope.prices, slope.risks)
        weights = np.exp(np.minimum((offers.risks - slope.level) * (slope.sharpness / slope.fragility), 50))
        gradient = graph.messages[graph.sender] * offers.prices + weights / slope.sharpness
        cheaper = offers.best(gradient < slope.source_prices[graph.sender], gradient, self._set)
        known = set(self.paths)
        paths = [path for arc in cheaper.tolist() if (path := offers.path(arc)) and path not in known]
        if self._problem.warm.tables and rng.random() < 0.25:
            known.update(paths)
            paths += [path for path in self._problem.warm.intact if path not in known]
        return paths

    def renew_paths(self, new: list[Path]) -> None:
        share = min(max(NEW_TRAFFIC_NODES / self._graph.size, LEAST_NEW_SHARE), MOST_NEW_SHARE)
        places = ranks(self._sources, -self.shares)
        kept = (self.shares > FADED_PART * share) & (places < self._problem.most_paths + SPARE_PATHS)
        kept |= places < self._problem.fewest_paths[self._sources]
        self.paths = [path for path, keep in zip(self.paths, kept.tolist(), strict=True) if keep] + new
        self.shares = np.concatenate((self.shares[kept], np.full(len(new), share)))
        self._momentum = np.concatenate((self._momentum[kept], np.zeros(len(new))))

    def _reprice_batteries(self, flow: Floats) -> Floats:
        overshoot = (self._graph.drains(flow) - self._limits) / self._headroom
        self._battery_prices, prices = _repriced(self._battery_prices, overshoot)
        return prices / self._headroom

    def _step(self, gradient: Floats, shares: Floats) -> Floats:
        self._steps += 1
        self._momentum += (1 - MOMENTUM) * (gradient - self._momentum)
        self._variance += (1 - VARIANCE_MEMORY) * (
            np.bincount(self._sources, shares * gradient**2) - self._variance
        )
        deviation = np.sqrt(self._variance / (1 - VARIANCE_MEMORY**self._steps)) + LEAST_DEVIATION
        step: Floats = (self._momentum + LOOK_AHEAD * gradient) / deviation[self._sources]
        return step


def _repriced(lasting: Floats, overshoot: Floats) -> tuple[Floats, Floats]:
    """The lasting prices after a step with this relative overshoot, and those to charge in that step."""
    pull = np.minimum(overshoot, 1) * (lasting + PRICE_SEED)
    lasting = np.minimum(np.maximum(lasting + PRICE_GAIN * pull, 0), HIGHEST_PRICE)
    return lasting, np.maximum(lasting + PRICE_STIFFNESS * pull, 0)
