"""The longest life under a cap on loss: an LP over paths, which gains those that its prices favour."""

from contextlib import suppress

import numpy as np

from basestation.routing.bounds import Bound
from basestation.routing.flows import NEGLIGIBLE
from basestation.routing.graph import Graph, Path
from basestation.routing.hop_bound import CLOSE_ENOUGH, MOST_NODE_ROUNDS, MOST_ROUNDS, add_paths, path_program
from basestation.routing.loss_cap import LossCap
from basestation.routing.routing import PathSet, ranks
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import Stop, Unsolved

# Loss is concave in hazard, so a node's best path is the cheapest at some slope of it. These are tried.
SLOPES = (1.0, 0.8, 0.6, 0.35)


def capped_life(graph: Graph, finder: PathFinder, cap: LossCap, uncapped: Bound, stop: Stop) -> Bound:
    """Its least drain is an estimate for a search to aim at. With only some slopes tried, it is no proof."""
    least, scale, shares = uncapped.least, uncapped.least or 1.0, cap.safest
    paths: dict[Path, None] = {}
    new = list(cap.safest)
    with suppress(Unsolved):
        program, batteries = path_program(graph, scale, stop)
        loss_row = program.add_rows(np.full(1, -np.inf), np.full(1, cap.aim / cap.scale))
        for _ in range(min(MOST_ROUNDS, MOST_NODE_ROUNDS // graph.size)):
            if stop():
                break
            losses = np.arange(len(new)), loss_row.repeat(len(new)), PathSet(graph, new).losses / cap.scale
            add_paths(program, graph, new, scale, losses)
            values, duals = program.solve(primal=bool(paths))
            paths |= dict.fromkeys(new)
            shares = {
                path: share for path, share in zip(paths, values[1:], strict=True) if share > NEGLIGIBLE
            }

            energy = graph.energy_prices(np.maximum(-duals[batteries], 0)) / scale
            loss_price = max(-duals[loss_row[0]], 0) / cap.scale
            trees = (finder.tree(energy + loss_price * slope * graph.hazard) for slope in SLOPES)
            offers = PathSet(graph, list(dict.fromkeys(path for tree in trees for path in tree.paths())))
            prices = graph.messages[offers.sources] * offers.along(energy) + loss_price * offers.losses
            savings = duals[offers.sources] - prices
            best = np.flatnonzero((ranks(offers.sources, prices) == 0) & (savings > 0))
            least = max(least, (values[0] - savings[best].sum()) * scale)
            new = [path for index in best.tolist() if (path := offers.paths[index]) not in paths]
            if not new or least >= values[0] * scale * (1 - CLOSE_ENOUGH):
                break
    return Bound(float(least), PathSet(graph, list(shares)).flow(np.array(list(shares.values()))), shares)
