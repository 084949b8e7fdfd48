"""A sensor: its battery, its reports and its care of its table."""

import math

from basestation.routing.network import MICROCOULOMBS_PER_MAH, Node
from basestation.simulator.ailments import Ailments
from basestation.simulator.climate import Climate
from basestation.simulator.device import WRAP, Device
from basestation.simulator.holder import Holder
from basestation.simulator.journey import Journey
from basestation.simulator.radio import Edge, Radio, Route
from basestation.simulator.traffic import Ticket, Traffic
from basestation.simulator.world import World
from firmware_protocol.detours import DETOUR_HOPS, RELAY_CYCLES
from firmware_protocol.node import Flash, Outcome, TableKeeper
from firmware_protocol.packets import (
    MILLI,
    READING_BYTES,
    Costs,
    Description,
    Held,
    LinkCounters,
    NodePacket,
    Reading,
    Refusal,
    RefusalReason,
    Report,
    StationPacket,
    Survey,
)
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import Hop

FIRST_SENT = WRAP - 50
FIRST_FAILED = WRAP - 2
OVERFLOWED_WRAP = 2**16
FIRST_OVERFLOWED = OVERFLOWED_WRAP - 5
LONGEST_SILENCE_CYCLES = 60
BARE_REPORT_BYTES = 28
OVERFLOWED_BYTES = 2
# A Description with its costs.
COSTED_BYTES = 50
COUNTERS_BYTES = 14
MOST_COUNTERS = 3
AWAKE_SECONDS = 1.0


class Sensor(Device):
    def __init__(self, address: int, node: Node, world: World, holders: dict[Radio, Holder]) -> None:
        """`holders` is shared by the mesh. The sensor is in it unless its firmware is the released one."""
        super().__init__(address, world)
        self.node = node
        self.capacity_uc = 0.0 if node.mains else (node.charge_mah or 0) * MICROCOULOMBS_PER_MAH
        self.charge_uc = math.inf if node.mains else self.capacity_uc
        self.alive = True
        self.death_cycle: float | None = None
        self.sleepy = False
        self.ailments = Ailments()
        self.restart_loop: object | None = None
        self.twin: Sensor | None = None
        self.key = world.key
        self.holder = Holder(world, lambda: self.keeper.table, self._send_held)
        self._holders = holders
        self.released = False
        holders[self] = self.holder
        self.keeper = self._keeper(Flash())
        # By the addresses of a path, from this node to the gateway.
        self.traffic: dict[tuple[int, ...], Traffic] = {}
        self.fallback_traffic = Traffic()
        self.reports_a_cycle = max(node.messages, 1 / LONGEST_SILENCE_CYCLES)
        self._climate = Climate(world.rng)
        self._routes: dict[tuple[Hop, ...], tuple[Route, Traffic]] = {}
        self._parked: list[tuple[float, StationPacket]] = []
        self._awake_until = -math.inf
        self._period_seconds = world.cycle_seconds / self.reports_a_cycle
        boot_seconds = world.rng.uniform(0.001, min(1.0, world.cycle_seconds))
        world.timeline.after(boot_seconds, self._announce)
        world.timeline.after(
            world.rng.uniform(boot_seconds, self._period_seconds + boot_seconds), self._routine
        )

    @property
    def sent(self) -> int:
        return self.fallback_traffic.sent + sum(traffic.sent for traffic in self.traffic.values())

    @property
    def delivered(self) -> int:
        return self.fallback_traffic.delivered + sum(traffic.delivered for traffic in self.traffic.values())

    @property
    def held(self) -> int:
        """Reports in its store now, whoever's they are."""
        return len(self.holder.store)

    @property
    def overflowed(self) -> int:
        return self.holder.overflowed

    @property
    def charge_mah(self) -> float | None:
        return None if self.node.mains else max(0.0, self.charge_uc) / MICROCOULOMBS_PER_MAH

    def boot(self, flash: Flash | None = None) -> None:
        """Everything is forgotten but the flash. A flat battery does not boot."""
        if self.charge_uc <= 0:
            return
        self.restart()
        self.keeper = self._keeper(flash or self.keeper.flash)
        self.world.table_changes += 1
        self._parked, self.edges_with_news = [], {}
        self.holder.forget()
        for edge in self.edges.values():
            edge.sent = edge.failed = edge.news = edge.reports_missed = 0
            edge.failures_in_a_row = edge.passed_over = 0
        self._announce()

    def swap_battery(self) -> None:
        self.charge_uc, self.death_cycle = self.capacity_uc or math.inf, None
        self.boot(Flash())

    def install(self, released: bool) -> None:
        """Change the firmware and keep the flash. A node that is running must then boot."""
        self.released = released
        if released:
            self._holders.pop(self, None)
        else:
            self._holders[self] = self.holder
        self.keeper = self._keeper(self.keeper.flash)

    def switch_off(self) -> None:
        self.alive = False
        self.holder.forget()
        self.world.air.forget_routes()

    def run_flat(self) -> None:
        self.death_cycle = self.world.cycles
        self.switch_off()

    def end_cycle(self) -> None:
        self.spend((self.node.quiescent_uc or 0) * self.ailments.drain)
        if (
            self.node.relay_uc
            and self.world.cycles < self.relayed_seconds / self.world.cycle_seconds + RELAY_CYCLES
        ):
            self.spend(self.node.relay_uc)
        if self.keeper.on_trial and self.keeper.end_overdue_trial(round(self.world.cycles)):
            self.world.table_changes += 1
            self._report()

    def hear(self, packet: StationPacket) -> None:
        if not self.alive:
            return
        if self.sleepy and self.world.timeline.seconds > self._awake_until:
            self._parked = [*self._still_parked(), (self.world.timeline.seconds, packet)]
        elif isinstance(packet, Survey):
            self.survey(packet)
        else:
            outcome = self.keeper.receive(packet, math.ceil(self.world.cycles))
            self._act_on(outcome, packet.epoch)

    def raise_alarm(self, edge: Edge) -> None:
        def send() -> None:
            if self.alive:
                self.world.totals.alarms += 1
                route = self.world.air.fallback_route(self, avoiding=edge)
                counters = (_counters(edge),) if self._counters_that_fit(len(route or ()), ()) else ()
                self._send(self._make_report((), counters, alarm=True), route)

        self.world.timeline.after(0, send)

    def describe(self) -> None:
        node = self.node
        position = None if node.x is None or node.y is None else (round(node.x * 100), round(node.y * 100))
        capacity_uah = round(self.capacity_uc / MICROCOULOMBS_PER_MAH * MILLI)
        rates = round((node.quiescent_uc or 0) * MILLI), round(node.messages * MILLI)
        self.send_by_fallback(
            Description(
                self.next_origin(),
                node.mains,
                capacity_uah,
                self._charge_uah(),
                *rates,
                position,
                not self.released,
                self._costs(),
            )
        )

    def send_by_fallback(self, packet: NodePacket) -> None:
        self._send(packet, self.world.air.fallback_route(self))

    def _act_on(self, outcome: Outcome | RefusalReason, epoch: int) -> None:
        if isinstance(outcome, RefusalReason):
            self.send_by_fallback(Refusal(self.next_origin(), epoch, outcome))
            return
        if outcome is Outcome.SWAPPED:
            self.world.totals.tables_accepted += 1
            self.spend(self.world.table_cost * self.capacity_uc)
        self.world.table_changes += outcome in (Outcome.SWAPPED, Outcome.COMMITTED)
        if outcome is not Outcome.NOTHING:
            self._report()

    def _announce(self) -> None:
        if self.alive:
            self.describe()
            self._report()

    def _routine(self) -> None:
        self.world.timeline.after(self._period_seconds / self.ailments.chatter, self._routine)
        self._report(self.ailments.readings(self._climate.read(self.world.timeline.seconds)))

    def _report(self, readings: tuple[Reading, ...] = ()) -> None:
        """Only a routine report has readings."""
        if not self.alive:
            return
        route, traffic = self._choose_route()
        world, hops, ticket = self.world, len(route or ()), None
        if not self.released:
            most_hops = world.capacities.hops
            hops = min(hops + DETOUR_HOPS, most_hops) if self.keeper.table else most_hops
        report = self._make_report(readings, self._take_counters(self._counters_that_fit(hops, readings)))
        if readings:
            ticket = Ticket(self.address, traffic)
            traffic.sent += 1
            world.totals.sent += 1
            if world.on_reading:
                world.on_reading(report.origin, world.timeline.seconds)
        self._send(report, route, ticket)
        if self.sleepy or self._parked:
            self._listen()

    def _send_held(self, packet: Held, ticket: Ticket) -> None:
        self._send(packet, self._choose_route()[0], ticket)

    def _counters_that_fit(self, hops: int, readings: tuple[Reading, ...]) -> int:
        taken = BARE_REPORT_BYTES + READING_BYTES * len(readings) + (0 if self.released else OVERFLOWED_BYTES)
        return min((self.world.room(hops) - taken) // COUNTERS_BYTES, MOST_COUNTERS)

    def _listen(self) -> None:
        self._awake_until = self.world.timeline.seconds + min(AWAKE_SECONDS, self.world.cycle_seconds / 10)
        parked, self._parked = self._still_parked(), []
        for _, packet in parked:
            self.hear(packet)

    def _still_parked(self) -> list[tuple[float, StationPacket]]:
        oldest = self.world.timeline.seconds - self.world.cycle_seconds
        return [(since, packet) for since, packet in self._parked if since >= oldest]

    def _choose_route(self) -> tuple[Route | None, Traffic]:
        path = self.keeper.choose_path()
        if path is None:
            return self.world.air.fallback_route(self), self.fallback_traffic
        known = self._routes.get(path.hops)
        if known is None:
            addresses = [hop.node for hop in path.hops]
            traffic = self.traffic.setdefault((self.address, *addresses), Traffic())
            known = self._routes[path.hops] = self.world.air.route(self, addresses), traffic
        return known

    def _take_counters(self, count: int) -> tuple[LinkCounters, ...]:
        """Those with most news. Waiting doubles a link's claim, so a quiet one gets its turn too."""
        edges = list(self.edges_with_news.values())
        if len(edges) > count > 0:
            edges.sort(key=lambda edge: edge.news << edge.reports_missed, reverse=True)
            for edge in edges[count:]:
                edge.reports_missed += 1
        for edge in edges[:count]:
            edge.news = edge.reports_missed = 0
            del self.edges_with_news[edge.receiver.address]
        return tuple(map(_counters, edges[:count]))

    def _make_report(
        self, readings: tuple[Reading, ...], counters: tuple[LinkCounters, ...], alarm: bool = False
    ) -> Report:
        keeper = self.keeper
        table = keeper.flash.epoch, keeper.table_hash
        overflowed = (
            0 if self.released else (FIRST_OVERFLOWED + self.holder.store.overflowed) % OVERFLOWED_WRAP
        )
        state = *table, self._charge_uah(), keeper.on_trial
        return Report(self.next_origin(), *state, alarm, readings, counters, not self.released, overflowed)

    def _send(self, packet: NodePacket | Held, route: Route | None, ticket: Ticket | None = None) -> None:
        if self.alive:
            Journey(self.world, self._holders, self, packet, ticket).run(route or ())

    def _costs(self) -> Costs | None:
        """Only a node whose file gives `relay_uc` states them. Its listening is in its quiescent drain."""
        world = self.world
        if self.released or self.node.relay_uc is None or world.room(world.capacities.hops) < COSTED_BYTES:
            return None
        costs_uc = 0, self.node.relay_uc, world.table_cost * self.capacity_uc
        return Costs(*(min(round(each), WRAP - 1) for each in costs_uc))

    def _charge_uah(self) -> int:
        charge_uah, capacity_uah = (
            (self.charge_mah or 0) * MILLI,
            self.capacity_uc / MICROCOULOMBS_PER_MAH * MILLI,
        )
        return self.ailments.gauge_uah(charge_uah, capacity_uah, self.world.timeline.seconds, self.world.rng)

    def _keeper(self, flash: Flash) -> TableKeeper:
        sealer = Sealer(self.key, self.world.network_id, self.address)
        capacities = self.world.capacities
        return TableKeeper(sealer, self.boot_id, capacities.paths, capacities.hops, flash, not self.released)


def _counters(edge: Edge) -> LinkCounters:
    sent, failed = (FIRST_SENT + edge.sent) % WRAP, (FIRST_FAILED + edge.failed) % WRAP
    return LinkCounters(edge.receiver.address, sent, failed, edge.tx_effort, edge.rx_effort)
