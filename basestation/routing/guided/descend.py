"""The short-range mutation: add the paths that the LP's prices call for, solve, and cut back."""

import numpy as np

from basestation.routing.graph import Mask, Path
from basestation.routing.guided.proposals import Proposals
from basestation.routing.routing import PathSet
from basestation.routing.settle import in_use, settle
from basestation.routing.shares import Fit, ShareProgram

TREES = 2
# The weight of a path's own risk beside its price, as a range of natural logarithms.
RISK_LOW, RISK_HIGH = -3.0, 1.0
NOISE = 0.3
# A path this much too risky, or too dear, may still pay once the shares have moved.
RISK_ALLOWANCE, PRICE_ALLOWANCE = 0.02, 0.1
NODES_A_TREE = 0.5
EVICT_CHANCE = 0.3
BLIND_CHANCE = 0.1
# A child this much worse than its parent is followed about one time in three.
TEMPERATURE = 0.002
PRIMAL = True


def mutate(program: ShareProgram, parent: Fit, rng: np.random.Generator) -> Fit:
    """A settled child, which may be worse than its parent."""
    problem = program.problem
    paths = [path for _ in range(TREES) for path in _priced_paths(program, parent, rng)]
    if rng.random() < BLIND_CHANCE:
        paths += _blind_paths(program, rng)
    evicted = _to_evict(program, parent, rng) if rng.random() < EVICT_CHANCE else []
    paths += _safest_paths(program, parent, evicted)
    on = program.mask(paths) | program.padded(in_use(parent))
    if problem.warm.tables:
        on |= program.padded(program.intact) & (rng.random(problem.graph.size) < 0.3)[program.sources]
    for index in evicted:
        source = program.sources[index]
        on[index] = on[program.sources == source].sum() <= problem.fewest_paths[source]
    # A node with a choice of paths is free of the minimum share until it has chosen.
    choosing = np.bincount(program.sources, on & ~program.padded(in_use(parent))) > 0
    program.use(on, on & ~choosing[program.sources] if problem.least_share else None)
    return settle(program, program.solve(primal=PRIMAL))


def accepts(parent: Fit, child: Fit, rng: np.random.Generator) -> bool:
    return child.cost <= parent.cost * (1 + TEMPERATURE * rng.exponential())


def restore_tables(program: ShareProgram, fit: Fit, rng: np.random.Generator) -> Fit:
    """Put back some of the tables that have changed least, unless the others cannot make up for them."""
    changed = np.flatnonzero(fit.changes > 1e-6)
    if not len(changed):
        return fit
    order = changed[np.argsort(fit.changes[changed] + 0.2 * rng.random(len(changed)))]
    held = np.zeros(program.problem.graph.size, bool)
    held[program.sources[: len(program.intact)][program.intact]] = True
    held[order[1 + int(len(order) * 0.5 * rng.random() ** 2) :]] = False
    on: Mask = np.where(held[program.sources], program.padded(program.intact), program.padded(in_use(fit)))
    program.use(on, on if program.problem.least_share else None)
    program.hold(held)
    restored = settle(program, program.solve())
    program.hold(np.zeros_like(held))
    return restored if restored.cost < fit.cost else fit


def _priced_paths(program: ShareProgram, fit: Fit, rng: np.random.Generator) -> list[Path]:
    graph = program.problem.graph
    prices = fit.link_prices[graph.link] + graph.energy_prices(fit.battery_prices)
    risks = (graph.failure * fit.loads)[graph.link]
    paid = np.maximum(fit.source_prices, 0)
    if program.problem.least_share:
        used = PathSet(graph, [program.paths[index] for index in np.flatnonzero(in_use(fit))])
        np.maximum.at(paid, used.sources, used.along(prices) * graph.messages[used.sources])
    usual = (
        (paid.sum() or 1) / (graph.messages.sum() or 1) / (fit.fragility or program.problem.fragility_scale)
    )
    if fit.overshoots:
        usual *= 10 ** rng.uniform(-4, 0)
    own_risks = graph.failure[graph.link] * graph.message_unit * rng.random()
    costs = prices + usual * np.exp(rng.uniform(RISK_LOW, RISK_HIGH)) * (risks + own_risks)
    costs *= np.exp(NOISE * rng.random() * rng.standard_normal(len(costs)))
    offers = Proposals(program.problem, costs, prices, risks)

    saving = paid[graph.sender] - graph.messages[graph.sender] * offers.prices
    wanted = saving > -PRICE_ALLOWANCE * rng.random() * paid[graph.sender] - 1e-9
    if not (fit.overshoots and rng.random() < 0.5):
        wanted &= offers.risks <= fit.fragility * (1 + RISK_ALLOWANCE * rng.random() ** 2)
    arcs = offers.best(
        wanted, offers.costs if rng.random() < 0.5 else 1e-3 * offers.costs * graph.message_unit - saving
    )
    arcs = arcs[np.argsort(rng.random(len(arcs)) - 0.5 * (saving[arcs] > 1e-9))]
    count = max(2, int(graph.size * NODES_A_TREE * rng.uniform(0.3, 1)))
    used_now = {program.paths[index] for index in np.flatnonzero(in_use(fit)).tolist()}
    return [path for arc in arcs.tolist() if (path := offers.path(arc)) and path not in used_now][:count]


def _blind_paths(program: ShareProgram, rng: np.random.Generator) -> list[Path]:
    """Paths that owe nothing to prices, so that any path can be reached."""
    graph = program.problem.graph
    tree = program.problem.finder.tree(rng.random(len(graph.sender)) ** 3)
    return [path for node in rng.integers(1, graph.size, 2).tolist() if (path := tree.path(node))]


def _to_evict(program: ShareProgram, fit: Fit, rng: np.random.Generator) -> list[int]:
    """One or two paths, most likely those whose risk holds back much and whose share is small."""
    weights = (fit.risk_prices + 1e-3 / len(fit.shares)) * in_use(fit) / (fit.shares + 0.1)
    return list(set(rng.choice(len(weights), rng.integers(1, 3), p=weights / weights.sum()).tolist()))


def _safest_paths(program: ShareProgram, fit: Fit, evicted: list[int]) -> list[Path]:
    if not evicted:
        return []
    graph = program.problem.graph
    tree = program.problem.finder.tree((graph.failure * fit.loads)[graph.link])
    return [path for index in evicted if (path := tree.path(int(program.sources[index])))]
