"""The mesh as the station believes it to be at one moment: its connectivity, with batteries and forecasts."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

from basestation.routing import Link, Network, Node, Route, Routes, evaluate, link_key
from basestation.routing.forecast import Forecaster, Outcome
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.routing.routes import Spares
from basestation.station.mesh.connectivity import Connectivity
from basestation.station.mesh.exposure import Exposure, Part, exposures
from basestation.station.mesh.nodes import idle_uc
from basestation.station.mesh.tables import routes_of, spares_of
from basestation.store.documents import Outlook
from basestation.store.records import NodeRecord

LOSING_BELOW = 0.99


class Snapshot(Connectivity):
    @cached_property
    def forecast(self) -> Outcome:
        """Under the tables that the nodes really hold."""
        return self._forecaster(*self._in_use({}))

    def forecast_without(self, failed: Part) -> Outcome:
        dead = {"failure": 1.0}
        links = (
            link.model_copy(update=dead) if failed in (link.a, link.b, (link.a, link.b)) else link
            for link in self._radio_network.links
        )
        return Forecaster(self._radio_network.model_copy(update={"links": tuple(links)}))(*self._in_use({}))

    @cached_property
    def losing(self) -> list[str]:
        """What is broken in the running routes of the sensors that lose data, or are no longer heard."""
        if not self.broken:
            return []
        delivery = self.forecast.delivery
        hurt = (
            node
            for node in self.running_routes
            if delivery.get(node, 0) < LOSING_BELOW or self.sensors[node].silent
        )
        return self.obstacles({node: self.running_routes[node] for node in hurt})

    @cached_property
    def silent_relays(self) -> list[NodeRecord]:
        """Of the running routes."""
        relays = {
            node for table in self.running_routes.values() for each in table for node in each.path[1:-1]
        }
        return [node for node in self.sensors.values() if node.silent and node.id in relays]

    @cached_property
    def exposures(self) -> dict[Part, Exposure]:
        return exposures(*self._in_use({}), self.messages)

    @cached_property
    def held_outlook(self) -> Outlook | None:
        return self._outlook(self._in_use({})[0], self.forecast)

    @cached_property
    def running_outlook(self) -> Outlook | None:
        if all(self.held_tables.get(node) == table for node, table in self.running_tables.items()):
            return self.held_outlook if self.running_tables else None
        return self.outlook(self.running_tables)

    def outlook(self, tables: Mapping[str, bytes], in_the_long_run: bool = False) -> Outlook | None:
        """With these tables in place of those held, on today's links or on links as they have varied."""
        routes, spares = self._in_use(tables)
        forecaster = self._long_run_forecaster if in_the_long_run else self._forecaster
        return self._outlook(routes, forecaster(routes, spares))

    @cached_property
    def years_left(self) -> dict[str, float]:
        """Of each battery that is being drained, under the tables that the nodes really hold."""
        return self._years_left(self.forecast)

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
        """What there is to plan with, as it is today."""
        return self._usable(self._radio_network)

    @cached_property
    def long_run_network(self) -> Network:
        """The same, with each link as it is expected to be from how it has varied."""
        return self._usable(self._long_run_radio_network)

    def _in_use(self, tables: Mapping[str, bytes]) -> tuple[Routes, Spares]:
        routes = {**self.held_routes, **{node: routes_of(node, table) for node, table in tables.items()}}
        spares = {node: spares_of(node, table) for node, table in {**self.held_tables, **tables}.items()}
        return {node: table for node, table in routes.items() if node not in self.absent}, spares

    def _outlook(self, routes: Routes, outcome: Outcome) -> Outlook | None:
        if not routes:
            return None
        present = {node: count for node, count in self.messages.items() if node not in self.absent}
        lost = sum(count * (1 - outcome.delivery.get(node, 0)) for node, count in present.items())
        years = [left for node, left in self._years_left(outcome).items() if node in present]
        scorable = {node: table for node, table in routes.items() if self._can_score(table)}
        return Outlook(
            min(years, default=None),
            evaluate(self._radio_network, scorable).fragility,
            lost,
            1 - lost / (sum(present.values()) or 1),
            min((outcome.delivery.get(node, 0) for node in self.routable), default=0),
        )

    def _years_left(self, outcome: Outcome) -> dict[str, float]:
        charge_years = MICROCOULOMBS_PER_MAH * self._context.clock.cycle_seconds / YEAR_SECONDS
        return {
            node.id: node.charge_mah * charge_years / drain_uc
            for node in self.nodes.values()
            if node.charge_mah is not None and (drain_uc := self._drain_uc(node.id, outcome))
        }

    def _drain_uc(self, node: str, outcome: Outcome) -> float:
        return idle_uc(self.sensors[node]) + outcome.radio_uc.get(node, 0.0)

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._radio_network)

    @cached_property
    def _long_run_forecaster(self) -> Forecaster:
        return Forecaster(self._long_run_radio_network)

    @cached_property
    def _radio_network(self) -> Network:
        """Every link, and no batteries: what is left in those follows from the forecast on this."""
        nodes = [
            Node(
                id=node.id,
                mains=True,
                messages=node.messages,
                detours=node.detours,
                relay_uc=node.relay_uc or None,
            )
            for node in self.sensors.values()
        ]
        known = {self.base, *self.sensors}
        links = tuple(self._link(*key) for key in sorted(self.estimates) if known.issuperset(key))
        base = Node.model_construct(id=self.base, mains=True)
        return Network.model_construct(
            base=self.base, cycle_seconds=self._context.clock.cycle_seconds, nodes=(base, *nodes), links=links
        )

    @cached_property
    def _long_run_radio_network(self) -> Network:
        return self._radio_network.model_copy(
            update={"links": tuple(map(self._as_varied, self._radio_network.links))}
        )

    def _link(self, a: str, b: str) -> Link:
        """One that is down, or that leads to a node which has gone, loses everything."""
        out, back = self._links.direction(a, b), self._links.direction(b, a)
        is_dead = self._links.records[a, b].down or self._is_gone(a, b)
        costs = {"tx_uc": out.tx_uc, "rx_uc": out.rx_uc, "tx_back_uc": back.tx_uc, "rx_back_uc": back.rx_uc}
        failure = self.estimates[a, b].failure
        # For a node that detours, a lost acknowledgement costs as much as a lost message.
        if not any(self.sensors[end].detours for end in (a, b) if end != self.base):
            failure *= self._links.lost_acks.part_lost
        return Link(a=a, b=b, failure=1.0 if is_dead else failure, **costs)

    def _is_gone(self, *ends: str) -> bool:
        return any(end in self.absent and self.sensors[end].silent for end in ends)

    def _as_varied(self, link: Link) -> Link:
        cost_uc = self._links.cost_uc(link.a, link.b)
        if not cost_uc or self._is_gone(link.a, link.b):
            return link
        record = self._links.records[link.a, link.b]
        failure, expected_uc = self._links.variation.expected(record, link.failure, cost_uc)
        costs = {name: value * expected_uc / cost_uc for name, value in link if name.endswith("_uc")}
        return link.model_copy(update=costs | {"failure": failure})

    def _usable(self, radio_network: Network) -> Network:
        nodes = tuple(node for node in self.nodes.values() if node.id not in self.absent)
        links = tuple(link for link in radio_network.links if self._is_usable((link.a, link.b)))
        return radio_network.model_copy(update={"nodes": nodes, "links": links})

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
            charge_mah=None if mains else self._charge_mah(record, self._drain_uc(record.id, self.forecast)),
            quiescent_uc=idle_uc(record),
            relay_uc=record.relay_uc or None,
            messages=record.messages,
            detours=record.detours,
            x=x,
            y=y,
        )

    def _can_score(self, table: Sequence[Route]) -> bool:
        return all(
            route.path[-1] == self.base
            and len(set(route.path)) == len(route.path)
            and all(node in self.sensors for node in route.path[:-1])
            and all(link_key(*hop) in self.estimates for hop in pairwise(route.path))
            for route in table
        )
