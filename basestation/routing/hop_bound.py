"""The lifetime bound where the hop limit binds: an LP over paths, which gains those that its prices favour.

The flow LP cannot count hops, so under a tight limit its bound is loose and its paths are no use as seeds.
"""

from contextlib import suppress

import numpy as np

from basestation.routing.bounds import ROUNDING, Bound
from basestation.routing.flows import NEGLIGIBLE, split_into_paths
from basestation.routing.graph import Floats, Graph, Indices, Path
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import Entries, LinearProgram, Stop, Unsolved

# Each round solves an LP with a row a node, so large networks get fewer, and a looser bound.
MOST_ROUNDS = 200
MOST_NODE_ROUNDS = 20_000
CLOSE_ENOUGH = 1e-6


def within_hop_limit(graph: Graph, finder: PathFinder, unlimited: Bound, stop: Stop) -> Bound:
    """`unlimited` itself, unless its flow needs paths that are too long."""
    if unlimited.flow is None or graph.constraints.max_hops is None:
        return unlimited
    fitting = split_into_paths(graph, unlimited.flow)
    placed = sum(graph.messages[graph.sender[path[0]]] * share for path, share in fitting.items())
    if placed >= graph.messages.sum() * (1 - 1e-4):
        return unlimited
    least, scale, shares = unlimited.least, unlimited.least or 1.0, None
    paths: dict[Path, None] = {}
    new = list(dict.fromkeys([*finder.tree(graph.composite_cost).paths(), *fitting]))
    with suppress(Unsolved):
        program, batteries = path_program(graph, scale, stop)
        for _ in range(min(MOST_ROUNDS, MOST_NODE_ROUNDS // graph.size)):
            add_paths(program, graph, new, scale)
            paths |= dict.fromkeys(new)
            values, duals = program.solve(primal=shares is not None)
            shares = {
                path: share for path, share in zip(paths, values[1:], strict=True) if share > NEGLIGIBLE
            }
            certified, cheapest = _certify(graph, finder, np.maximum(-duals[batteries], 0))
            least, new = max(least, certified * ROUNDING), [path for path in cheapest if path not in paths]
            if not new or least >= values[0] * scale * (1 - CLOSE_ENOUGH) or stop():
                break
    return unlimited._replace(least=least, shares=shares)


def path_program(graph: Graph, scale: float, stop: Stop) -> tuple[LinearProgram, Indices]:
    """The least worst drain, with a row for each source's shares but no paths yet; its batteries' rows."""
    program, sources = LinearProgram(stop), np.r_[0.0, np.ones(graph.size - 1)]
    program.add_rows(sources, sources)
    batteries = program.add_rows(np.full(graph.size, -np.inf), -graph.idle_drain / scale)
    program.add_columns(
        np.ones(1), np.zeros(1), np.full(1, np.inf), (0 * batteries, batteries, -np.ones(graph.size))
    )
    return program, batteries


def add_paths(program: LinearProgram, graph: Graph, paths: list[Path], scale: float, *more: Entries) -> None:
    each, sources = np.arange(len(paths)), graph.sender[[path[0] for path in paths]]
    owner, arcs = np.repeat(each, list(map(len, paths))), np.concatenate(paths)
    # A relay both sends and receives, and a column may name its row only once.
    places = np.r_[owner * graph.size + graph.sender[arcs], owner * graph.size + graph.receiver[arcs]]
    places, place_of = np.unique(places, return_inverse=True)
    drains = np.bincount(place_of, np.r_[graph.tx_drain[arcs], graph.rx_drain[arcs]])
    column, node = np.divmod(places, graph.size)
    ones = np.ones(len(paths))
    battery_entries = column, graph.size + node, drains * graph.messages[sources[column]] / scale
    program.add_columns(0 * ones, 0 * ones, np.inf * ones, (each, sources, ones), battery_entries, *more)


def _certify(graph: Graph, finder: PathFinder, prices: Floats) -> tuple[float, list[Path]]:
    """The price-weighted mean drain with each node on its cheapest path within the limit; those paths."""
    if not prices.any():
        return 0.0, []
    costs = graph.energy_prices(prices)
    tree = finder.tree(costs)
    # The tree breaks ties by adding a little to each arc, which may hide a path that is that much cheaper.
    slack = float((tree.costs - costs).max()) * graph.max_hops
    paths = tree.paths()
    radio = sum(
        graph.messages[graph.sender[path[0]]] * max(0, costs[list(path)].sum() - slack) for path in paths
    )
    return float((radio + prices @ graph.idle_drain) / prices.sum()), paths
