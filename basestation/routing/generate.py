"""Synthetic networks, for the demo, tests and benchmarks."""

import heapq
import math
import random
from collections.abc import Callable, Iterable
from itertools import combinations, repeat

import networkx as nx

from basestation.routing.errors import RoutingError
from basestation.routing.network import Link, Network, Node

CYCLE_SECONDS = 60
CHARGE_MAH = 2500

# Transmit costs of the five radio settings over the quiescent drain. The ends are the paper's.
MUSEUM_SETTINGS = (0.028, 0.05, 0.09, 0.155, 0.27)
RANDOM_SETTINGS = (0.17, 0.34, 0.69, 1.38, 2.77)
RECEIVE_OVER_TRANSMIT = 0.61

FLOORS = ("Basement", "Ground floor", "First floor", "Second floor", "Third floor")
ROOMS = ("west stair", "west gallery", "hall", "court", "east gallery", "east stair")
ROOM_METRES = 14
FLOOR_METRES = 9
# A floor weakens a signal as much as this much more air does.
FLOOR_LOSS_METRES = 7
MUSEUM_NEIGHBOURS = 12
MUSEUM_QUIESCENT_UC = 1500

RANDOM_QUIESCENT_UC = 300
RANDOM_FAILURE = 0.01


def museum_site(seed: int = 0) -> Network:
    """A made-up museum: 30 sensors on five floors. `x` runs along the building and `y` is height."""
    rng = random.Random(seed)
    nodes = [Node(id="base", name="Base station", mains=True, x=2.5 * ROOM_METRES, y=1.5 * FLOOR_METRES)]
    for level, floor in enumerate(FLOORS):
        for place, room in enumerate(ROOMS):
            nodes.append(
                Node(
                    id=f"n{len(nodes):02}",
                    name=f"{floor}, {room}",
                    charge_mah=CHARGE_MAH,
                    quiescent_uc=MUSEUM_QUIESCENT_UC,
                    x=round((place + rng.uniform(-0.25, 0.25)) * ROOM_METRES, 1),
                    y=round((level + rng.uniform(-0.15, 0.15)) * FLOOR_METRES, 1),
                )
            )
    # Walls make the signal's loss uneven, so near nodes do not always hear each other.
    loss = {
        (a.id, b.id): (_metres(a, b) + FLOOR_LOSS_METRES * abs((a.y or 0) - (b.y or 0)) / FLOOR_METRES)
        * rng.lognormvariate(0, 0.2)
        for a, b in combinations(nodes, 2)
    }
    best = sorted(loss, key=loss.__getitem__)[: len(nodes) * MUSEUM_NEIGHBOURS // 2]
    pairs = _connected(best, [node.id for node in nodes], loss.__getitem__)
    links = []
    for rank, (a, b) in enumerate(sorted(pairs, key=loss.__getitem__)):
        setting = MUSEUM_SETTINGS[rank * len(MUSEUM_SETTINGS) // len(pairs)]
        failure = round(0.01 * rng.lognormvariate(-0.08, 0.4), 4)
        links.append(_link(a, b, setting * MUSEUM_QUIESCENT_UC, failure))
    return Network(
        description="A synthetic museum: 30 sensors on five floors, seen from the side. Nothing is measured.",
        base="base",
        cycle_seconds=CYCLE_SECONDS,
        nodes=tuple(nodes),
        links=tuple(sorted(links, key=lambda link: (link.a, link.b))),
    )


def random_network(sensors: int, neighbours: int = 3, seed: int = 0) -> Network:
    """The paper's recipe: nodes at random, each linked to its nearest, with a random radio setting a link.

    Islands are joined by the shortest links that will do it.
    """
    if sensors < 1 or neighbours < 1:
        raise RoutingError("sensors and neighbours: each must be at least 1")
    rng = random.Random(seed)
    side = 10 * math.sqrt(sensors + 1)
    places = {
        name: (round(rng.uniform(0, side), 2), round(rng.uniform(0, side), 2))
        for name in ("base", *(f"n{number}" for number in range(1, sensors + 1)))
    }
    order = {name: number for number, name in enumerate(places)}
    near = set()
    for name, place in places.items():
        others = zip(map(math.dist, repeat(place), places.values()), places, strict=True)
        nearest = [other for _, other in heapq.nsmallest(neighbours + 1, others) if other != name]
        near |= {(name, b) if order[name] < order[b] else (b, name) for b in nearest[:neighbours]}
    battery = {"charge_mah": CHARGE_MAH, "quiescent_uc": RANDOM_QUIESCENT_UC}
    return Network(
        description=f"A synthetic network: {sensors} sensors, each linked to its {neighbours} nearest.",
        base="base",
        cycle_seconds=CYCLE_SECONDS,
        nodes=tuple(
            Node.model_validate(
                {"id": name, "x": x, "y": y} | ({"mains": True} if name == "base" else battery)
            )
            for name, (x, y) in places.items()
        ),
        links=tuple(
            _link(a, b, rng.choice(RANDOM_SETTINGS) * RANDOM_QUIESCENT_UC, RANDOM_FAILURE)
            for a, b in _connected(
                near, list(places), lambda pair: math.dist(places[pair[0]], places[pair[1]])
            )
        ),
    )


def _metres(a: Node, b: Node) -> float:
    return math.dist((a.x or 0, a.y or 0), (b.x or 0, b.y or 0))


def _link(a: str, b: str, tx_uc: float, failure: float) -> Link:
    return Link(
        a=a, b=b, tx_uc=round(tx_uc, 1), rx_uc=round(tx_uc * RECEIVE_OVER_TRANSMIT, 1), failure=failure
    )


def _connected(
    pairs: Iterable[tuple[str, str]], names: list[str], length: Callable[[tuple[str, str]], float]
) -> list[tuple[str, str]]:
    """These pairs and the shortest others that join their islands, sorted."""
    chosen = set(pairs)
    islands = nx.utils.UnionFind()
    for a, b in chosen:
        islands.union(a, b)
    island = {name: islands[name] for name in names}
    for a, b in sorted(((a, b) for a, b in combinations(names, 2) if island[a] != island[b]), key=length):
        if islands[a] != islands[b]:
            islands.union(a, b)
            chosen.add((a, b))
    return sorted(chosen)
