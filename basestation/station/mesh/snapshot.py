"""The mesh as the station believes it to be at one moment: its connectivity, with batteries and forecasts."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

from basestation.routing import Link, Network, Node, Route, Routes, evaluate, link_key
from basestation.routing.forecast import Forecaster, Outcome
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.routing.routes import Spares
from basestation.station.mesh.battery import MODEL_ERROR, Gauge
from basestation.station.mesh.connectivity import Connectivity
from basestation.station.mesh.exposure import Exposure, Part, exposures
from basestation.station.mesh.symptoms import messages_of
from basestation.station.mesh.tables import routes_of, spares_of
from basestation.store.documents import Outlook
from basestation.store.records import NodeRecord

LOSING_BELOW = 0.99
# A move calls for a new table when less than this arrives. Its survey takes links down within these cycles.
DISPLACED_BELOW, MOVE_SURVEY_CYCLES = 0.5, 60
# A network file needs some charge in every battery.
LEAST_CHARGE_MAH = 0.001
# A battery is spent if, relaying nothing, it would last less than the first part of what the median one
# would, or less than the second part and under a month.
SPENT_PART, SPENT_SOON_PART, SOON_YEARS = 1 / 20, 1 / 4, 1 / 12


class Charge(NamedTuple):
    full_mah: float
    left_mah: float
    least_mah: float
    most_mah: float
    gauge: Gauge

    @property
    def part_left(self) -> float:
        """The least charge stands for none, and may be more than a battery of an absurd size holds."""
        return self.left_mah / self.full_mah if self.left_mah > LEAST_CHARGE_MAH else 0.0

    @property
    def percent(self) -> int | None:
        return round(100 * self.part_left) if self.full_mah else None


class Life(NamedTuple):
    years: float
    soonest_years: float
    latest_years: float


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
    def displaced(self) -> list[str]:
        """Sensors that lose most of their data on links which a moved node has left behind for good."""
        left_behind = {
            (link.a, link.b)
            for node in self.sensors.values()
            if (moved_cycle := node.symptoms.moved_cycle) is not None
            for other in self._links.neighbours(node.id)
            if (link := self._links.records[link_key(node.id, other)]).down
            and link.down_cycle <= moved_cycle + MOVE_SURVEY_CYCLES
        }
        if not left_behind:
            return []
        return [
            node
            for node, table in self.running_routes.items()
            if any(link_key(*hop) in left_behind for route in table for hop in pairwise(route.path))
            and self.forecast.delivery.get(node, 0) < DISPLACED_BELOW
        ]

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
        return self._outlook(
            routes, forecaster(routes, spares), self._planned_nodes if in_the_long_run else None
        )

    @cached_property
    def years_left(self) -> dict[str, float]:
        """Of each battery that is being drained, under the tables that the nodes really hold."""
        years = self._years_left(self.forecast, self.nodes)
        return {node: left for node, left in years.items() if self.charges[node].full_mah}

    @cached_property
    def lives(self) -> dict[str, Life]:
        """The same, with a range."""
        found = {}
        for node, years in self.years_left.items():
            charge = self.charges[node]
            least, most = (years * each / charge.left_mah for each in (charge.least_mah, charge.most_mah))
            found[node] = Life(years, least / (1 + MODEL_ERROR), most / (1 - MODEL_ERROR))
        return found

    @cached_property
    def charges(self) -> dict[str, Charge]:
        """Of each sensor that runs on a battery."""
        found = {}
        for node, drain_uc in self.modelled_drains_uc.items():
            used = self._batteries.estimate(self.sensors[node], self.taken.cycle, drain_uc)
            full_mah, amounts = (
                self.capacity_mah(node),
                (used.used_mah, used.most_used_mah, used.least_used_mah),
            )
            left, least, most = (max(LEAST_CHARGE_MAH, full_mah - max(0.0, each)) for each in amounts)
            found[node] = Charge(full_mah, left, least, most, used.gauge)
        return found

    @cached_property
    def modelled_drains_uc(self) -> dict[str, float]:
        """A cycle's, from the measured traffic and without what a gauge shows beyond that."""
        return {
            node.id: node.quiescent_uc + self.forecast.radio_uc.get(node.id, 0.0)
            for node in self.sensors.values()
            if not self._is_mains(node)
        }

    def drain_factor(self, node: str) -> float:
        """Its real drain over its model's."""
        modelled_uc = self.modelled_drains_uc[node]
        return 1 + self._batteries.extra_uc(self.sensors[node]) / modelled_uc if modelled_uc else 1.0

    @cached_property
    def spent(self) -> dict[str, float]:
        """Batteries that no routes could save, each with the charge that plans take it to have.

        Left as it is, one such figure would be the lifetime of every plan. It is raised to last as long as
        the weakest of the rest, and `make_task` keeps it from relaying.
        """
        hops_uc: dict[str, float] = {}
        for hop in self._radio_network.hops():
            hops_uc[hop.sender] = min(hop.tx_uc, hops_uc.get(hop.sender, hop.tx_uc))
        years = {
            node: self.charges[node].left_mah * self._years_a_mah / drain_uc
            for node in self.charges.keys() - self.absent.keys()
            if (drain_uc := (self.nodes[node].quiescent_uc or 0) + self.messages[node] * hops_uc.get(node, 0))
        }
        usual = median_high(years.values()) if years else 0.0
        limit = max(SPENT_PART * usual, min(SPENT_SOON_PART * usual, SOON_YEARS))
        weakest = min((left for left in years.values() if left >= limit), default=0.0)
        spent = sorted(node for node in years if years[node] < limit)
        return {node: self.charges[node].left_mah * weakest / years[node] for node in spent}

    @cached_property
    def first_battery(self) -> str | None:
        present = [
            node for node in self.years_left if node not in self.absent and not self.sensors[node].silent
        ]
        return min(present, key=self.years_left.__getitem__, default=None)

    @cached_property
    def messages(self) -> dict[str, float]:
        return {node.id: messages_of(node) for node in self.sensors.values()}

    @cached_property
    def nodes(self) -> dict[str, Node]:
        """The base and every known sensor, with what the inventory says laid over what they say."""
        records = [self._base_record, *self.sensors.values()] if self.base else []
        return {record.id: self._node(record) for record in records}

    @cached_property
    def network(self) -> Network:
        """What there is to plan with, as it is today."""
        return self._usable(self._radio_network, self.nodes)

    @cached_property
    def planned_network(self) -> Network:
        """The same, but for the batteries that are spent."""
        return self._usable(self._radio_network, self._planned_nodes)

    @cached_property
    def long_run_network(self) -> Network:
        """The same, with each link as it is expected to be from how it has varied."""
        return self._usable(self._long_run_radio_network, self._planned_nodes)

    @cached_property
    def owed_messages(self) -> dict[str, float]:
        """Of every sensor that is not retired, heard or not. Delivery is a part of these."""
        retired = self._inventory.flagged("retired")
        return {node: count for node, count in self.messages.items() if node not in retired}

    @cached_property
    def _planned_nodes(self) -> dict[str, Node]:
        return self.nodes | {
            node: self.nodes[node].model_copy(update={"charge_mah": mah}) for node, mah in self.spent.items()
        }

    def _in_use(self, tables: Mapping[str, bytes]) -> tuple[Routes, Spares]:
        routes = {**self.held_routes, **{node: routes_of(node, table) for node, table in tables.items()}}
        spares = {node: spares_of(node, table) for node, table in {**self.held_tables, **tables}.items()}
        return {node: table for node, table in routes.items() if node not in self.absent}, spares

    def _outlook(
        self, routes: Routes, outcome: Outcome, nodes: Mapping[str, Node] | None = None
    ) -> Outlook | None:
        if not routes:
            return None
        owed, lives = self.owed_messages, self._years_left(outcome, nodes or self.nodes)
        lost = sum(count * (1 - outcome.delivery.get(node, 0)) for node, count in owed.items())
        years = [
            left for node, left in lives.items() if node not in self.absent and self.charges[node].full_mah
        ]
        scorable = {node: table for node, table in routes.items() if self._can_score(table)}
        return Outlook(
            min(years, default=None),
            evaluate(self._radio_network, scorable).fragility,
            lost,
            1 - lost / (sum(owed.values()) or 1),
            min((outcome.delivery.get(node, 0) for node in self.routable), default=0),
        )

    def _years_left(self, outcome: Outcome, nodes: Mapping[str, Node]) -> dict[str, float]:
        return {
            node.id: node.charge_mah * self._years_a_mah / drain_uc
            for node in nodes.values()
            if node.charge_mah is not None
            if (drain_uc := (node.quiescent_uc or 0.0) + outcome.radio_uc.get(node.id, 0.0))
        }

    @property
    def _years_a_mah(self) -> float:
        """At a drain of 1 µC a cycle."""
        return MICROCOULOMBS_PER_MAH * self._context.clock.cycle_seconds / YEAR_SECONDS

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
                messages=messages_of(node),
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

    def _usable(self, radio_network: Network, all_nodes: Mapping[str, Node]) -> Network:
        nodes = tuple(node for node in all_nodes.values() if node.id not in self.absent)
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
            charge_mah=None if mains else self.charges[record.id].left_mah,
            quiescent_uc=record.quiescent_uc + (0.0 if mains else self._batteries.extra_uc(record)),
            messages=messages_of(record),
            relay_uc=record.relay_uc or None,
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
