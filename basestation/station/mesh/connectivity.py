"""Which nodes and links can be used at one moment, and what that means for the routes."""

import math
from collections.abc import Container, Iterable
from functools import cached_property
from itertools import pairwise

import networkx as nx

from basestation.routing import Route, Routes, link_key
from basestation.station.mesh.estimates import Estimate
from basestation.station.mesh.exposure import Part, parts_of
from basestation.station.mesh.inventory import Inventory
from basestation.station.mesh.links import LinkKey, Links
from basestation.station.mesh.nodes import Nodes, is_known
from basestation.station.mesh.tables import routes_of, spares_of
from basestation.station.state.context import Context
from basestation.store.records import NodeRecord

# In a search for reliable paths, this outweighs any chain of working links.
LAST_RESORT = 100.0
# A failure and the silence that it causes are noticed within this many cycles of each other.
EXPLANATION_CYCLES = 30
FLAT_PART = 0.002


class Connectivity:
    """Each part is worked out when first asked for."""

    def __init__(self, context: Context, nodes: Nodes, links: Links, inventory: Inventory) -> None:
        self.version = context.version
        self.taken = context.clock.now
        self.base = context.base
        self._context = context
        self._links = links
        self._batteries = nodes.batteries
        self._inventory = inventory
        self.sensors = {
            node_id: node
            for node_id, node in sorted(nodes.records.items())
            if is_known(node) and node_id != context.base
        }
        self._base_record = nodes.records.get(context.base) or NodeRecord(context.base)

    @cached_property
    def estimates(self) -> dict[LinkKey, Estimate]:
        return self._links.estimate_all()

    @cached_property
    def held_routes(self) -> Routes:
        """What the nodes last said they hold. One with no table that we know keeps to its last way here."""
        routes = {}
        for node in self.sensors.values():
            if node.held_table:
                routes[node.id] = routes_of(node.id, node.held_table)
            elif node.relays is not None:
                routes[node.id] = (Route(path=(node.id, *node.relays, self.base), share=1.0),)
        return routes

    @cached_property
    def held_tables(self) -> dict[str, bytes]:
        return {node.id: node.held_table for node in self.sensors.values() if node.held_table}

    @cached_property
    def running_tables(self) -> dict[str, bytes]:
        """The tables that run, or will once the rollout ends, for the sensors that can be routed."""
        sensors = (self.sensors[node] for node in sorted(self.routable))
        return {node.id: table for node in sensors if (table := node.wanted_table or node.held_table)}

    @cached_property
    def running_routes(self) -> Routes:
        return {node: routes_of(node, table) for node, table in self.running_tables.items()}

    @cached_property
    def absent(self) -> dict[str, str]:
        """Sensors to plan without, and why. One whose silence a broken route explains is presumed alive."""
        absent = {node: "is retired" for node in self._inventory.flagged("retired") if node in self.sensors}
        for node in self.sensors.values():
            if node.silent and not self._is_cut_off(node):
                absent.setdefault(node.id, "has fallen silent")
        return absent

    @cached_property
    def no_relay(self) -> dict[str, str]:
        """A sensor that is only presumed alive relays for those alone that have no other way."""
        barred = dict.fromkeys(self._inventory.flagged("never_relay"), "must never relay") | self.absent
        doubtful = {node.id for node in self.sensors.values() if node.silent} - barred.keys()
        if doubtful:
            ways = nx.single_source_dijkstra_path(
                self._graph_without(barred),
                self.base,
                weight=lambda near, *_: 1 + len(self.sensors) * (near in doubtful),
            )
            doubtful.difference_update(*(way[:-1] for way in ways.values()))
        return dict.fromkeys(doubtful, "has fallen silent") | barred

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The hops that a route may use, each pointing away from the base, weighted by -log(delivery)."""
        return self._graph_without(self.no_relay)

    @cached_property
    def routable(self) -> set[str]:
        if not self._context.hello:
            return set()
        reached = nx.single_source_shortest_path_length(self.graph, self.base, self._context.hello.max_hops)
        return set(reached) - {self.base}

    @cached_property
    def too_weak(self) -> set[LinkKey]:
        """Lifetime takes no account of loss, so a search left to itself would put such links to use."""
        limit = self._context.settings.max_link_failure
        weak = {
            key
            for key, estimate in self.estimates.items()
            if estimate.failure > limit and self._is_usable(key)
        }
        if weak:
            for node, path in nx.single_source_dijkstra_path(self.graph, self.base).items():
                if node in self.routable:
                    fits = len(path) <= self._context.gateway.max_hops + 1
                    needed = path if fits else nx.shortest_path(self.graph, self.base, node)
                    weak.difference_update(link_key(*hop) for hop in pairwise(needed))
        return weak

    @cached_property
    def downlink_paths(self) -> dict[str, list[str]]:
        """The most reliable way from the base to every node that anyone has named."""
        graph = nx.Graph()
        graph.add_node(self.base)
        for key, estimate in self.estimates.items():
            link = self._links.records[key]
            if not link.down:
                shunned = link.banned + sum(end in self.no_relay for end in key)
                graph.add_edge(*key, weight=-math.log1p(-estimate.failure) + LAST_RESORT * shunned)
        paths: dict[str, list[str]] = nx.single_source_dijkstra_path(graph, self.base)
        return paths

    @cached_property
    def broken(self) -> list[str]:
        return self.obstacles(self.running_routes)

    @cached_property
    def forbidden(self) -> list[str]:
        """Where a running path or spare goes against an operator's word."""
        barred: set[Part] = {*self._inventory.flagged("never_relay"), *self._inventory.flagged("retired")}
        barred.update(key for key, link in self._links.records.items() if link.banned)
        found = set()
        for node, table in self.running_tables.items() if barred else ():
            for path in (*(route.path for route in routes_of(node, table)), *spares_of(node, table)):
                found.update(barred.intersection(parts_of(path)))
        return sorted(
            f"node {part} {self.no_relay.get(part, 'is retired')}"
            if isinstance(part, str)
            else f"link {'-'.join(part)} is banned"
            for part in found
        )

    def is_allowed(self, spare: tuple[str, ...]) -> bool:
        """A spare may cross a link that is down, or a silent relay: they may be back when it is needed."""
        entries = map(self._inventory.of, spare[1:-1])
        links = [self._links.records.get(link_key(*hop)) for hop in pairwise(spare)]
        fits = spare[-1] == self.base and len(links) <= self._context.gateway.max_hops
        return (
            fits
            and all(link and not link.banned for link in links)
            and not any(entry.never_relay or entry.retired for entry in entries)
        )

    def can_do_without(self, relays: Iterable[str]) -> set[str]:
        """As many of these as can stop relaying, one after the other, with no sensor stranded."""
        barred: set[str] = set()
        for relay in relays:
            graph = self._graph_without({*self.no_relay, *barred, relay})
            reached = nx.single_source_shortest_path_length(graph, self.base, self._context.gateway.max_hops)
            if self.routable <= reached.keys():
                barred.add(relay)
        return barred

    def capacity_mah(self, node: str) -> float:
        return self._inventory.of(node).battery_mah or self.sensors[node].capacity_uah / 1000

    def obstacles(self, routes: Routes) -> list[str]:
        """Why these routes cannot run today, one clause for each node or link at fault."""
        found = set()
        for source, table in routes.items():
            if source in self.absent or source not in self.sensors:
                found.add(f"node {source} {self.absent.get(source, 'is not known')}")
            for route in table:
                found.update(self._path_obstacles(route.path))
        return sorted(found)

    def _graph_without(self, relays: Container[str]) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_node(self.base)
        for key, estimate in self.estimates.items():
            if self._is_usable(key):
                weight = -math.log1p(-estimate.failure)
                graph.add_weighted_edges_from(
                    (*ends, weight) for ends in (key, key[::-1]) if ends[0] not in relays
                )
        return graph

    def _is_mains(self, record: NodeRecord) -> bool:
        mains = self._inventory.of(record.id).mains
        return record.mains if mains is None else mains

    def is_flat(self, node: NodeRecord) -> bool:
        used_mah = self._batteries.estimate(node, self.taken.cycle, node.quiescent_uc).used_mah
        full_mah = self.capacity_mah(node.id)
        return not self._is_mains(node) and 0 < (1 - FLAT_PART) * full_mah <= used_mah

    def _is_usable(self, key: LinkKey) -> bool:
        link = self._links.records[key]
        present = all(end == self.base or (end in self.sensors and end not in self.absent) for end in key)
        return present and not link.down and not link.banned

    def _is_cut_off(self, node: NodeRecord) -> bool:
        """A path that broke long after the node fell silent explains nothing, nor does any if it ran flat."""
        latest_cycle = node.silent_cycle + EXPLANATION_CYCLES

        def broke_in_time(path: tuple[str, ...]) -> bool:
            links = (self._links.records.get(link_key(*hop)) for hop in pairwise(path))
            relays = (self.sensors.get(relay) for relay in path[1:-1])
            breaks = [link.down_cycle for link in links if link and link.down]
            breaks += [relay.silent_cycle for relay in relays if relay and relay.silent]
            return any(cycle <= latest_cycle for cycle in breaks)

        paths = [route.path for route in self.held_routes.get(node.id, ())]
        return bool(paths) and not self.is_flat(node) and all(map(broke_in_time, paths))

    def _path_obstacles(self, path: tuple[str, ...]) -> list[str]:
        found = [f"node {relay} {self.no_relay[relay]}" for relay in path[1:-1] if relay in self.no_relay]
        if path[-1] != self.base:
            found.append(f"node {path[-1]} is no longer the base")
        for hop in pairwise(path):
            a, b = link_key(*hop)
            link = self._links.records.get((a, b))
            if link is None or link.down or link.banned:
                found.append(
                    f"link {a}-{b} is {'not known' if link is None else 'down' if link.down else 'banned'}"
                )
        return found
