"""Networks for tests, and the paper's equations written out with no thought for speed."""

import math
import os
import random
import time
from itertools import combinations, islice, pairwise

import networkx as nx

from basestation.routing import Link, Network, Node, Route, link_key

CYCLES_A_YEAR = 365.25 * 24 * 60


def network_of(pairs, *, failure=0.01, nodes=None, links=None):
    """Pairs such as "a-b b-base". `nodes` and `links` change fields, by id and by pair."""
    pairs = pairs.split()
    ids = sorted({end for pair in pairs for end in pair.split("-")}.union(nodes or ()) - {"base"})
    battery = {"charge_mah": 2500, "quiescent_uc": 300}
    radio = {"tx_uc": 100, "rx_uc": 60, "failure": failure}
    return Network(
        base="base",
        cycle_seconds=60,
        nodes=(
            Node(id="base", mains=True),
            *(Node(id=name, **battery | (nodes or {}).get(name, {})) for name in ids),
        ),
        links=tuple(
            Link(a=pair.split("-")[0], b=pair.split("-")[1], **radio | (links or {}).get(pair, {}))
            for pair in pairs
        ),
    )


def uneven_network(seed, sensors, extra_links, odd=0.0):
    """A connected network in which nothing is equal. `odd` is the chance that a figure is an extreme one."""
    rng = random.Random(seed)

    def figure(low, high, *extremes):
        return rng.choice(extremes) if rng.random() < odd else rng.uniform(low, high)

    ids = ["base", *(f"n{number}" for number in range(sensors))]
    nodes = [Node(id="base", mains=True)]
    for name in ids[1:]:
        battery = {"charge_mah": figure(1000, 3000, 0.5, 1e5), "quiescent_uc": figure(100, 400, 0, 1e5)}
        power = {"mains": True} if rng.random() < odd else battery
        nodes.append(Node(id=name, messages=figure(0.5, 2, 0, 0, 0.001, 60), **power))
    pairs = {(rng.choice(ids[:index]), ids[index]) for index in range(1, len(ids))}
    others = [pair for pair in combinations(ids, 2) if pair not in pairs]
    pairs.update(rng.sample(others, min(extra_links, len(others))))
    costs = ("tx_uc", "rx_uc", "tx_back_uc", "rx_back_uc")
    links = [
        Link(
            a=a,
            b=b,
            failure=figure(0.002, 0.1, 0, 0, 1e-9, 1),
            **{cost: figure(30, 500, 0) for cost in costs},
        )
        for a, b in sorted(pairs)
    ]
    cycle_seconds = (60, 10, 900)[seed % 3]
    return Network(base="base", cycle_seconds=cycle_seconds, nodes=tuple(nodes), links=tuple(links))


def with_released(network, every=1):
    """The same, with every node or every n-th on the firmware that takes no detours."""
    return network.without_detours([node.id for node in network.nodes[::every]])


def tables(*paths):
    """Routes from paths such as "a-b-base", or ("a-base", 0.4) with a share."""
    routes = {}
    for path, share in (entry if isinstance(entry, tuple) else (entry, 1.0) for entry in paths):
        routes.setdefault(path.split("-")[0], []).append(Route(tuple(path.split("-")), share))
    return routes


def all_paths(network, source, max_hops=None):
    graph = nx.Graph((link.a, link.b) for link in network.links)
    return [tuple(path) for path in nx.all_simple_paths(graph, source, network.base, cutoff=max_hops)]


def plain_lifetimes(network, routes):
    """Equation 4 for each battery node that has a table."""
    messages = {node.id: node.messages for node in network.nodes}
    hops = {(hop.sender, hop.receiver): hop for hop in network.hops()}
    years = {}
    for node in network.sensors:
        if node.mains or node.id not in routes:
            continue
        spent_uc = node.quiescent_uc
        for source, table in routes.items():
            for route in table:
                for sender, receiver in pairwise(route.path):
                    hop = hops[sender, receiver]
                    cost_uc = hop.tx_uc * (sender == node.id) + hop.rx_uc * (receiver == node.id)
                    spent_uc += messages[source] * route.share * cost_uc
        cycles_a_year = CYCLES_A_YEAR * 60 / network.cycle_seconds
        years[node.id] = node.charge_mah * 3.6e6 / (cycles_a_year * spent_uc) if spent_uc else math.inf
    return years


def plain_fragility(network, routes):
    """Equations 12 and 13: each path against every path, through the links that they share."""
    messages = {node.id: node.messages for node in network.nodes}
    failure = {link_key(link.a, link.b): link.failure for link in network.links}
    paths = [
        (messages[source] * route.share, {link_key(*hop) for hop in pairwise(route.path)})
        for source, table in routes.items()
        for route in table
    ]
    return max(
        sum(sent * sum(failure[link] for link in links & others) for sent, others in paths)
        for _, links in paths
    )


def assert_sound(network, constraints, front):
    """Every point is valid, within the constraints and bounds, undominated, and has true figures."""
    figures = []
    for point in front.points:
        assert set(point.routes) == {node.id for node in network.sensors} - set(front.unrouted)
        for source, table in point.routes.items():
            _assert_valid_table(network, constraints, source, table)
        years = plain_lifetimes(network, point.routes)
        life, fragility = min(years.values(), default=math.inf), plain_fragility(network, point.routes)
        priority_life = min((years.get(node, math.inf) for node in constraints.priority), default=math.inf)
        assert math.isclose(point.lifetime_years or math.inf, life, rel_tol=1e-9)
        assert math.isclose(point.priority_lifetime_years or math.inf, priority_life, rel_tol=1e-9)
        assert math.isclose(point.fragility, fragility, rel_tol=1e-9)
        assert life <= (front.lifetime_bound_years or math.inf)
        assert fragility >= point.fragility_bound >= front.fragility_bound
        assert all(fragility >= shorter.fragility_bound for shorter in front.points[point.id :])
        figures.append((-life, fragility, -priority_life))
    lives = [point.lifetime_years or math.inf for point in front.points]
    assert lives == sorted(lives, reverse=True)
    for one, other in combinations(figures, 2):
        assert any(a < b for a, b in zip(one, other, strict=True))
        assert any(a > b for a, b in zip(one, other, strict=True))


def _assert_valid_table(network, constraints, source, table):
    links = {link_key(link.a, link.b) for link in network.links} - constraints.banned_links
    assert 1 <= len({route.path for route in table}) == len(table) <= constraints.paths
    assert math.isclose(sum(route.share for route in table), 1, abs_tol=1e-9)
    for route in table:
        assert (route.path[0], route.path[-1]) == (source, network.base)
        assert len(set(route.path)) == len(route.path) <= (constraints.max_hops or math.inf) + 1
        assert links.issuperset(link_key(*hop) for hop in pairwise(route.path))
        assert constraints.no_relay.isdisjoint(route.path[1:-1])
        assert max(constraints.min_share, 4e-4) <= route.share <= 1
    if constraints.min_share and constraints.paths > 1 and len(table) == 1:
        allowed = nx.Graph(list(links))
        allowed.remove_nodes_from(constraints.no_relay - {source, network.base})
        first_two = islice(nx.shortest_simple_paths(allowed, source, network.base), 2)
        assert sum(len(path) <= (constraints.max_hops or math.inf) + 1 for path in first_two) == 1


def report_process(seconds, stop):
    """A task for worker processes, which can only be sent a function that they can import."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not stop():
        time.sleep(0.001)
    return seconds, os.getpid()
