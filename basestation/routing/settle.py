"""From an LP's optimum to one that a node can hold: few paths, none of them idle, shares not too small."""

import numpy as np

from basestation.routing.graph import Indices, Mask
from basestation.routing.routing import SMALLEST_SHARE, PathSet, ranks
from basestation.routing.shares import Fit, ShareProgram

ZERO = 1e-9
# Cutting the smallest few at a time lets the LP make up for them before it loses more.
CUT_AT_ONCE = 0.75
FEWEST_CUT = 2
SMALL_CHANGE, LARGE_CHANGE = 0.03, 0.5


def fit_tables(program: ShareProgram, primal: bool = False) -> Fit:
    """Solve, and settle the optimum into tables that nodes can hold.

    After a warm start, a table costs the same to send however little it changes, but an LP can charge
    only by the size of a change. So small changes are then made dear, and large ones free.
    """
    if not program.problem.warm.tables:
        return _settle(program, program.solve(primal))
    program.weigh_changes(np.ones(program.problem.graph.size))
    fit = program.solve(primal)
    program.weigh_changes((fit.changes < LARGE_CHANGE) / (fit.changes + SMALL_CHANGE))
    return _settle(program, program.solve(primal=True))


def _settle(program: ShareProgram, fit: Fit) -> Fit:
    """Switch paths off and solve again until the optimum keeps to the constraints.

    A path with no share is never sent to a node, so its risk must not hold the others back.
    """
    problem, sources = program.problem, program.sources
    while True:
        places = _places(program, fit)
        on = fit.on & (fit.shares >= max(SMALLEST_SHARE, problem.least_share / 2))
        on |= fit.on & (places < problem.fewest_paths[sources])
        excess = np.flatnonzero(on & (places >= problem.most_paths))
        if len(excess):
            count = max(FEWEST_CUT, int(len(excess) * CUT_AT_ONCE))
            on[excess[np.argsort(fit.shares[excess], kind="stable")[:count]]] = False
        elif not _matters(fit)[~on].any() and (fit.shares[on] >= problem.least_share - 1e-7).all():
            return fit
        if len(excess) and not problem.least_share:
            # Other nodes' idle paths stay, as they may yet take up what a cut path carried.
            crowded = np.bincount(sources[excess], minlength=problem.graph.size) > 0
            on |= fit.on & (fit.shares <= ZERO) & ~crowded[sources]
        program.use(on, on if problem.least_share and not len(excess) else None)
        fit = program.solve()


def in_use(fit: Fit) -> Mask:
    return fit.on & (fit.shares > ZERO)


def _matters(fit: Fit) -> Mask:
    return fit.on & ((fit.shares > ZERO) | (fit.risk_prices > ZERO))


def _places(program: ShareProgram, fit: Fit) -> Indices:
    """Each path's rank at its node by share. Where an idle path must be used, the cheapest comes first."""
    keys = [np.where(fit.on, -fit.shares.round(7), np.inf)]
    if program.problem.least_share:
        graph = program.problem.graph
        paths = PathSet(graph, program.paths)
        prices = paths.along(
            fit.link_prices[graph.link] + graph.energy_prices(fit.battery_prices) + fit.loss_prices
        )
        risks = paths.along((graph.failure * fit.loads)[graph.link])
        keys += [
            prices * graph.messages[paths.sources] * program.problem.least_share + fit.risk_prices,
            risks,
        ]
    return ranks(program.sources, *keys)
