"""The least fragility above a floor on lifetime, by a mixed-integer program over a small network's paths.

It is built from the network file's own terms, and shares no code with the searches or the bounds.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import highspy
import networkx as nx

from basestation.routing import Network, Route, Routes, link_key
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS

TOLERANCE = 1e-9
TANGENTS = 14


class Exact(NamedTuple):
    least: float
    """No routing is less fragile, by HiGHS's own bound."""
    routes: Routes | None
    """The best that it found."""
    solved: bool


def least_fragility(
    network: Network, paths: int, years: float, ceiling: float, seconds: float = math.inf
) -> Exact:
    """`ceiling` is the fragility of some routing that lives this long, and must be above 0."""
    highs = highspy.Highs()
    for option, value in {
        "output_flag": False,
        "time_limit": float(seconds),
        "mip_rel_gap": 1e-3,
        "mip_feasibility_tolerance": TOLERANCE,
    }.items():
        highs.setOptionValue(option, value)
    hops = {(hop.sender, hop.receiver): hop for hop in network.hops()}
    mesh, total = nx.Graph(list(hops)), sum(node.messages for node in network.sensors)
    # In units of the ceiling, which keeps every figure near 1.
    failure = {link_key(link.a, link.b): link.failure / ceiling for link in network.links}
    most = {link: min(total, 1.001 / risk) if risk else total for link, risk in failure.items()}
    fragility = highs.addVariable(0, 1.001)
    loads = {link: highs.addVariable(0, most[link]) for link in failure}

    shares, crossing, spent = {}, defaultdict(list), defaultdict(list)
    for node in network.sensors:
        table = {tuple(path): highs.addBinary() for path in nx.all_simple_paths(mesh, node.id, network.base)}
        for path, used in table.items():
            share = shares[path] = highs.addVariable(0, 1)
            highs.addConstr(share <= used)
            links = [link_key(*ends) for ends in pairwise(path)]
            # A path's risk counts only if it is in use.
            excused = sum(failure[link] * most[link] for link in links) * (1 - used)
            highs.addConstr(highs.qsum(failure[link] * loads[link] for link in links) <= fragility + excused)
            for link, (sender, receiver) in zip(links, pairwise(path), strict=True):
                crossing[link].append(node.messages * share)
                spent[sender].append(node.messages * hops[sender, receiver].tx_uc * share)
                spent[receiver].append(node.messages * hops[sender, receiver].rx_uc * share)
        highs.addConstr(highs.qsum(table.values()) <= paths)
        highs.addConstr(highs.qsum(shares[path] for path in table) == 1)
    for link, load in loads.items():
        highs.addConstr(highs.qsum(crossing[link], -load) == 0)
    # The worst path risks at least the mean path, sum(failure * load**2) / total. Saying so prunes sooner.
    squares = {link: highs.addVariable() for link in loads}
    for link, square in squares.items():
        for step in range(TANGENTS):
            at = most[link] * 0.8**step
            highs.addConstr(square >= 2 * at * loads[link] - at * at)
    highs.addConstr(highs.qsum(failure[link] * squares[link] for link in loads) <= total * fragility)
    for node in network.sensors:
        if years and not node.mains:
            allowed_uc = (
                node.charge_mah * MICROCOULOMBS_PER_MAH * network.cycle_seconds / YEAR_SECONDS / years
            )
            highs.addConstr(
                highs.qsum(spent[node.id]) * (1 / allowed_uc) <= 1 - node.quiescent_uc / allowed_uc
            )

    highs.minimize(fragility)
    info, routes = highs.getInfo(), None
    if math.isfinite(info.objective_function_value):
        values = dict(zip(shares, highs.vals(list(shares.values())), strict=True))
        routes = _routes({path: share for path, share in values.items() if share > 10 * TOLERANCE})
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Exact(info.mip_dual_bound * ceiling, routes, solved)


def _routes(shares: dict[tuple[str, ...], float]) -> Routes:
    tables = defaultdict(dict)
    for path, share in shares.items():
        tables[path[0]][path] = share
    return {
        node: [Route(path, share / sum(table.values())) for path, share in table.items()]
        for node, table in tables.items()
    }
