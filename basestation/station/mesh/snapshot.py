"""The mesh as the station believes it to be at one moment: its connectivity, with batteries and figures."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from basestation.routing import Link, Network, Node, Route, Routes, evaluate, link_key
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Hop
from basestation.station.mesh.connectivity import Connectivity
from basestation.station.mesh.forecast import Exposure, Forecast, Part, exposures, forecast
from basestation.store.documents import Outlook
from basestation.store.records import NodeRecord


class Snapshot(Connectivity):
    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self._live_routes, self.messages, self.hop)

    @cached_property
    def exposures(self) -> dict[Part, Exposure]:
        return exposures(self._live_routes, self.messages)

    @cached_property
    def held_outlook(self) -> Outlook | None:
        return self.outlook(self._live_routes)

    @cached_property
    def routable_outlook(self) -> Outlook | None:
        """What new routes are to be compared with: they can do nothing for a sensor that has no path."""
        return self.outlook(
            {node: table for node, table in self.held_routes.items() if node in self.routable}
        )

    @cached_property
    def running_outlook(self) -> Outlook | None:
        return self.outlook(self.running_routes)

    @cached_property
    def years_left(self) -> dict[str, float]:
        """Of each battery that is being drained, under the routes that the nodes really hold."""
        cycle_years = self._context.clock.cycle_seconds / YEAR_SECONDS
        return {
            node.id: node.charge_mah * MICROCOULOMBS_PER_MAH / self.drain_uc(node.id) * cycle_years
            for node in self.nodes.values()
            if node.charge_mah is not None and self.drain_uc(node.id)
        }

    @cached_property
    def first_battery(self) -> str | None:
        present = [node for node in self.years_left if node not in self.absent]
        return min(present, key=self.years_left.__getitem__, default=None)

    @cached_property
    def messages(self) -> dict[str, float]:
        return {node.id: node.messages for node in self.sensors.values()}

    @cached_property
    def nodes(self) -> dict[str, Node]:
        """The base and every known sensor, with what the inventory says laid over what they say."""
        records = [self._base_record, *self.sensors.values()] if self.base else []
        return {record.id: self._node(record) for record in records}

    @cached_property
    def network(self) -> Network:
        """What there is to plan with."""
        nodes = tuple(node for node in self.nodes.values() if node.id not in self.absent)
        links = tuple(link for link in self._whole_network.links if self._is_usable((link.a, link.b)))
        return self._whole_network.model_copy(update={"nodes": nodes, "links": links})

    def hop(self, sender: str, receiver: str) -> Hop | None:
        key = link_key(sender, receiver)
        if key not in self.estimates:
            return None
        way = self._links.direction(sender, receiver)
        failure = 1.0 if self._links.records[key].down else self.estimates[key].failure
        return Hop(sender, receiver, way.tx_uc, way.rx_uc, failure)

    def drain_uc(self, node: str) -> float:
        return self.sensors[node].quiescent_uc + self.forecast.radio_uc.get(node, 0.0)

    def outlook(self, routes: Routes) -> Outlook | None:
        """Links that are down count as losing everything. None for routes that we cannot score."""
        routes = {node: table for node, table in routes.items() if self._can_score(table)}
        if not routes:
            return None
        figures = evaluate(self._whole_network, routes)
        lifetimes = [years for node, years in figures.node_lifetime_years.items() if node in self.routable]
        messages = sum(self.messages[node] for node in routes)
        delivery = 1 - figures.expected_loss / messages if messages else 1.0
        lifetime = min(filter(math.isfinite, lifetimes), default=None)
        return Outlook(lifetime, figures.fragility, figures.expected_loss, delivery)

    @cached_property
    def _live_routes(self) -> Routes:
        return {node: table for node, table in self.held_routes.items() if node not in self.absent}

    @cached_property
    def _whole_network(self) -> Network:
        links = []
        for a, b in sorted(self.estimates):
            out, back = self.hop(a, b), self.hop(b, a)
            if out and back and a in self.nodes and b in self.nodes:
                costs = {
                    "tx_uc": out.tx_uc,
                    "rx_uc": out.rx_uc,
                    "tx_back_uc": back.tx_uc,
                    "rx_back_uc": back.rx_uc,
                }
                links.append(Link(a=a, b=b, failure=out.failure, **costs))
        nodes = tuple(self.nodes.values())
        return Network(
            base=self.base, cycle_seconds=self._context.clock.cycle_seconds, nodes=nodes, links=tuple(links)
        )

    def _node(self, record: NodeRecord) -> Node:
        entry = self._inventory.of(record.id)
        x, y = record.x if entry.x is None else entry.x, record.y if entry.y is None else entry.y
        if record.id == self.base:
            return Node(id=record.id, name=entry.name, mains=True, x=x, y=y)
        mains = self._is_mains(record)
        return Node(
            id=record.id,
            name=entry.name,
            mains=mains,
            charge_mah=None if mains else self._charge_mah(record, self.drain_uc(record.id)),
            quiescent_uc=record.quiescent_uc,
            messages=record.messages,
            x=x,
            y=y,
        )

    def _can_score(self, table: Sequence[Route]) -> bool:
        return all(
            route.path[-1] == self.base
            and len(set(route.path)) == len(route.path)
            and all(node in self.nodes for node in route.path)
            and all(link_key(*hop) in self.estimates for hop in pairwise(route.path))
            for route in table
        )
