"""The short-range mutation: add the paths that the LP's prices call for, solve, and cut back."""

from itertools import islice

import numpy as np

from basestation.routing.graph import Mask, Path
from basestation.routing.guided.proposals import Proposals, blind_paths
from basestation.routing.routing import PathSet
from basestation.routing.settle import fit_tables, in_use
from basestation.routing.shares import Fit, ShareProgram

TREES = 3
# A goal that is out of reach gets more rounds of pricing, which leaves the cut many paths to choose from.
PRICINGS_OUT_OF_REACH = 3
SECOND_PRICING_CHANCE = 0.25
# The weight of a path's own risk beside its price, as a range of natural logarithms.
RISK_LOW, RISK_HIGH = -7.0, 0.5
NOISE = 0.3
# A path this much too risky, or too dear, may still pay once the shares have moved. The first seldom does.
RISK_ALLOWANCE, PRICE_ALLOWANCE = 0.2, 0.1
NODES_A_TREE = 0.5
# Every path offered stays in the LP for the rest of its plan, which on a large network costs memory.
MOST_OFFERED = 80
EVICT_CHANCE = 0.3
SWAP_CHANCE, SINGLE_PATH_SWAP_CHANCE = 0.08, 0.6
BLIND_SWAP_CHANCE = 0.4
# The smaller the network, the more of its routings blind luck can reach.
BLIND_GROWTH_NODES = 3
# After a warm start, the chance that a node is offered its earlier table back.
RESTORE_CHANCE = 0.3
# A child this much worse than its parent is followed about one time in three.
TEMPERATURE = 0.001
# An optimum prices only some of the paths that are nearly the riskiest. The others get up to this weight.
NEAR_MISS_WEIGHT, NEAR_MISS_SHARPNESS = 0.5, 100.0
SAVERS_FIRST = 0.5


def mutate(program: ShareProgram, parent: Fit, rng: np.random.Generator) -> Fit:
    """A settled child, which may be worse than its parent."""
    swap_chance = SINGLE_PATH_SWAP_CHANCE if program.problem.most_paths == 1 else SWAP_CHANCE
    return (_swap if rng.random() < swap_chance else _grow_and_cut)(program, parent, rng)


def _swap(program: ShareProgram, parent: Fit, rng: np.random.Generator) -> Fit:
    """Give a few nodes a new path in place of an old one. The LP would split, and the cut undo it."""
    if rng.random() < BLIND_SWAP_CHANCE:
        new = program.mask(blind_paths(program.problem, int(rng.integers(1, 4)), rng))
    else:
        new = program.mask(_Market(program, parent).offer(rng)[: rng.integers(1, 3)])
    on = program.padded(in_use(parent))
    for source in program.sources[new & ~on].tolist():
        on[rng.choice(np.flatnonzero(on & (program.sources == source)))] = False
    _use(program, on | new, parent)
    return fit_tables(program)


def _grow_and_cut(program: ShareProgram, parent: Fit, rng: np.random.Generator) -> Fit:
    problem, fit, on = program.problem, parent, in_use(parent)
    for pricing in range(
        PRICINGS_OUT_OF_REACH if parent.overshoots else 1 + (rng.random() < SECOND_PRICING_CHANCE)
    ):
        if pricing:
            _use(program, on, parent)
            fit = program.solve(primal=True)
        market = _Market(program, fit)
        on = program.mask([path for _ in range(TREES) for path in market.offer(rng)]) | program.padded(on)

    evicted = _to_evict(fit, rng) if rng.random() < EVICT_CHANCE else []
    blind = blind_paths(problem, 2, rng) if rng.random() < BLIND_GROWTH_NODES / problem.graph.size else []
    on = program.mask(_safest_paths(program, fit, evicted) + blind) | program.padded(on)
    if problem.warm.tables:
        on |= (
            program.padded(program.intact)
            & (rng.random(problem.graph.size) < RESTORE_CHANCE)[program.sources]
        )
    for index in evicted:
        source = program.sources[index]
        on[index] = on[program.sources == source].sum() <= problem.fewest_paths[source]
    _use(program, on, parent)
    return fit_tables(program, primal=True)


def _use(program: ShareProgram, on: Mask, parent: Fit) -> None:
    """A node with new paths to choose from is free of the minimum share until it has chosen."""
    if not program.problem.least_share:
        program.use(on)
        return
    choosing = np.bincount(program.sources, on & ~program.padded(in_use(parent))) > 0
    program.use(on, ~choosing[program.sources])


def accepts(parent: Fit, child: Fit, rng: np.random.Generator) -> bool:
    return child.cost <= parent.cost * (1 + TEMPERATURE * rng.exponential())


class _Market:
    """What an optimum says that each arc costs and each node pays."""

    def __init__(self, program: ShareProgram, fit: Fit) -> None:
        self._problem, self._fit = program.problem, fit
        graph = program.problem.graph
        self._prices = fit.link_prices[graph.link] + graph.energy_prices(fit.battery_prices) + fit.loss_prices
        self._risks = (graph.failure * fit.loads)[graph.link]
        used = PathSet(graph, [program.paths[index] for index in np.flatnonzero(in_use(fit)).tolist()])
        self._used = used
        # Under a minimum share, a node's dearest path costs it more than its price.
        self._paid = np.zeros(graph.size)
        np.maximum.at(self._paid, used.sources, used.along(self._prices) * graph.messages[used.sources])
        fragility = fit.fragility or program.problem.fragility_scale
        self._usual = (self._paid.sum() or 1) / (graph.messages.sum() or 1) / fragility

        risks = used.along(self._risks)
        blame = np.exp(NEAR_MISS_SHARPNESS * (risks - risks.max()) / fragility)
        blamed = np.bincount(graph.link[used.arcs], blame[used.owners] / blame.sum(), len(graph.failure))
        self._near_misses = (graph.failure * blamed)[graph.link] / fragility

    def offer(self, rng: np.random.Generator) -> list[Path]:
        """New paths for some of the nodes, from one tree."""
        graph, fit = self._problem.graph, self._fit
        weight = self._usual * np.exp(rng.uniform(RISK_LOW, RISK_HIGH))
        if fit.overshoots:
            weight *= 10 ** rng.uniform(-3, 0)
        own_risks = graph.failure[graph.link] * graph.message_unit * rng.random()
        costs = self._prices + weight * (self._risks + own_risks)
        costs += NEAR_MISS_WEIGHT * rng.random() ** 2 * self._near_misses
        costs *= np.exp(NOISE * rng.random() * rng.standard_normal(len(costs)))
        offers = Proposals(self._problem, costs, self._prices, self._risks)

        paid = self._paid[graph.sender]
        saving = paid - graph.messages[graph.sender] * offers.prices
        wanted = saving > -PRICE_ALLOWANCE * rng.random() * paid - 1e-9
        # A goal that is out of reach may be worth any risk.
        if not (fit.overshoots and rng.random() < 0.5):
            wanted &= offers.risks <= fit.fragility * (1 + RISK_ALLOWANCE * rng.random() ** 30)
        keys = offers.costs if rng.random() < 0.5 else 1e-3 * offers.costs * graph.message_unit - saving
        arcs = offers.best(wanted, keys, self._used)
        arcs = arcs[np.argsort(rng.random(len(arcs)) - SAVERS_FIRST * (saving[arcs] > 1e-9))]
        count = max(2, int(graph.size * NODES_A_TREE * rng.uniform(0.3, 1)))
        return list(islice(filter(None, map(offers.path, arcs.tolist())), min(count, MOST_OFFERED)))


def _to_evict(fit: Fit, rng: np.random.Generator) -> list[int]:
    """One or two paths, most likely those whose risk holds back much and whose share is small."""
    weights = (fit.risk_prices + 1e-3 / len(fit.shares)) * in_use(fit) / (fit.shares + 0.1)
    return list(set(rng.choice(len(weights), rng.integers(1, 3), p=weights / weights.sum()).tolist()))


def _safest_paths(program: ShareProgram, fit: Fit, evicted: list[int]) -> list[Path]:
    if not evicted:
        return []
    graph = program.problem.graph
    tree = program.problem.finder.tree((graph.failure * fit.loads)[graph.link])
    return [path for index in evicted if (path := tree.path(int(program.sources[index])))]
