"""The whole station as one state machine: link events and the time in, downlinks and releases out."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from basestation.errors import StorageError
from basestation.settings import Settings
from basestation.station.autopilot import Autopilot
from basestation.station.courier import Courier
from basestation.station.deployments import Deployments
from basestation.station.discovery import Discovery
from basestation.station.duplicates import Novelty, admit
from basestation.station.history import History
from basestation.station.jobs import Jobs
from basestation.station.keeper import Keeper
from basestation.station.mesh import Mesh
from basestation.station.probes import Probes
from basestation.station.readings import Readings
from basestation.station.rollout import Rollout
from basestation.station.site import Site, node_id
from basestation.station.solver import Task
from basestation.store.database import Database
from basestation.store.records import DocumentRecord, NodeRecord
from firmware_protocol.codec import Tally
from firmware_protocol.messages import Downlink, Hello, ResetReason, Uplink
from firmware_protocol.packets import (
    EVERY_NODE,
    Description,
    Neighbours,
    NodePacket,
    Refusal,
    Report,
    decode_packet,
)
from firmware_protocol.station_link import Arrival, Connection, Disconnection, Event, Heartbeat, Receipt


class Station:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        keys: Sequence[bytes],
        send: Callable[[Downlink], None],
        release: Callable[[Receipt], None],
        seconds: float,
        time: float,
    ) -> None:
        self.site = site = Site(settings, database, seconds, time)
        self.mesh = mesh = Mesh(site)
        courier = Courier(site, mesh, send)
        self.discovery = Discovery(site, mesh, courier)
        self.rollout = Rollout(site, mesh, courier, keys)
        self.deployments = Deployments(site, mesh, self.rollout)
        self.jobs = Jobs(site, mesh)
        self._probes = Probes(site, mesh, courier)
        self.autopilot = Autopilot(site, mesh, self.discovery, self._probes, self.jobs, self.deployments)
        self.readings = Readings(site)
        self.keeper = Keeper(site, mesh, self.readings, release)
        self.packets = Tally()
        self._history = History(site, mesh)
        self._is_first_heartbeat = site.hello is None
        self._reviewed = site.clock.now
        self._listening_since_cycle = site.clock.cycle

    @property
    def network_id(self) -> int | None:
        """The one network that this station serves, once it is known."""
        wanted, hello = self.site.settings.network_id, self.site.hello
        return hello.network_id if wanted is None and hello else wanted

    @property
    def dropped_by_gateway(self) -> int:
        return self.site.record.gateway_dropped

    @property
    def busy(self) -> bool:
        """Whether it should be ticked often."""
        site = self.site
        return not site.journal.fault and (
            site.journal.urgent or (site.connected and (self.discovery.busy or self.rollout.busy))
        )

    @property
    def can_run_job(self) -> bool:
        """Jobs wait for a discovery that can finish, as its results would outdate theirs."""
        discovering = self.site.connected and self.discovery.running
        return self.jobs.has_queued and not discovering and not self.site.journal.fault

    def set_time(self, seconds: float, time: float) -> None:
        self.site.clock.seconds, self.site.clock.time = seconds, time

    def handle(self, event: Event) -> None:
        match event:
            case Arrival(uplink, receipt):
                self.keeper.hold(receipt)
                if uplink:
                    self._on_uplink(uplink)
            case Heartbeat(pong):
                self._on_heartbeat(pong.cycle, pong.dropped)
            case Connection(hello):
                self._on_connection(hello)
            case Disconnection(reason):
                self.site.connected = False
                self.site.note("gateway-lost", f"The gateway is lost: {reason}.", "warning")

    def tick(self) -> None:
        site = self.site
        self.mesh.in_flux = False
        if site.connected and not site.journal.fault:
            # A failed write is recorded in the journal, and the keeper tries it again.
            with suppress(StorageError):
                self._decide()
        else:
            self._listening_since_cycle = site.clock.cycle
        self.deployments.settle()
        self.keeper.tick()
        self.mesh.in_flux = site.connected and self.discovery.running is not None

    def claim_job(self) -> Task | None:
        return self.jobs.claim() if self.can_run_job else None

    def finish_job(self, job_id: int, documents: list[DocumentRecord]) -> None:
        try:
            job = self.jobs.succeed(job_id, documents)
            if job and not job.uploaded:
                self.autopilot.weigh(job)
                self.site.journal.flush()
        except StorageError:
            self.jobs.requeue(job_id)

    def _decide(self) -> None:
        site = self.site
        if self.discovery.latest is None:
            self.discovery.start("first contact with the gateway")
        self.discovery.tick()
        self.rollout.tick()
        if site.clock.has_passed(self._reviewed, 1, self.mesh.rest_seconds):
            self._reviewed = site.clock.now
            self.mesh.links.judge_alarms()
            self.mesh.nodes.judge_silence(self._listening_since_cycle, self.mesh.inventory.flagged("retired"))
            if not self.discovery.running:
                self._probes.on_cycle()
            self._history.on_cycle()
            self.autopilot.on_cycle()
        self._history.expire_some()

    def _on_connection(self, hello: Hello) -> None:
        site, known = self.site, self.site.hello
        site.meet(hello)
        self._listening_since_cycle = site.clock.cycle
        self.rollout.resume()
        message = f"Connected to gateway {hello.gateway_id:016x} of network {hello.network_id}."
        if known and known.boot_id != hello.boot_id:
            site.record.gateway_dropped = 0
            reasons = {reason.value: reason.name.lower().replace("_", " ") for reason in ResetReason}
            message += (
                f" It has restarted; the reason it gives: {reasons.get(hello.reset_reason, 'unknown')}."
            )
        site.note("gateway-connected", message)
        if known and (known.address, known.network_id) != (hello.address, hello.network_id):
            with suppress(StorageError):
                self.discovery.start("the gateway's address or network has changed")

    def _on_heartbeat(self, gateway_cycle: int, dropped: int) -> None:
        site = self.site
        site.clock.observe(gateway_cycle)
        if dropped > site.record.gateway_dropped:
            # Nodes whose reports the gateway had to drop were not silent.
            self._listening_since_cycle = site.clock.cycle
            site.save(urgent=False)
            # What it dropped before this station ever ran was not this station's to keep.
            if not self._is_first_heartbeat and not site.journal.fault:
                message = f"The gateway's queue was full: it has dropped {dropped} packets since it started."
                site.note("gateway-dropped", message, "warning", dropped=dropped)
        site.record.gateway_dropped, self._is_first_heartbeat = dropped, False

    def _on_uplink(self, uplink: Uplink) -> None:
        clock = self.site.clock
        cycle = clock.observe(uplink.cycle)
        packet = decode_packet(uplink.packet, self.packets)
        if not isinstance(packet, NodePacket) or packet.origin.node == EVERY_NODE:
            return
        node = self.mesh.nodes.get(node_id(packet.origin.node))
        novelty = admit(node, packet.origin.boot_id, packet.origin.sequence, cycle)
        if novelty is Novelty.DUPLICATE:
            self.packets.duplicates += 1
            return
        time = round(clock.time - uplink.age_ms / 1000, 3)
        self.mesh.nodes.hear(node, novelty, cycle, time, [node_id(relay) for relay in uplink.relays])
        match packet:
            case Report():
                if packet.readings:
                    self.readings.add(node.id, packet, cycle, time)
                if novelty is not Novelty.LATE:
                    self._on_report(node, packet, cycle)
            case Description():
                self.mesh.nodes.on_description(node, packet, cycle)
                self.discovery.review(node)
            case Neighbours() if packet.neighbour == EVERY_NODE:
                self.discovery.on_neighbours(node, packet)
            case Neighbours():
                self._probes.on_result(node.id, packet)
            case Refusal():
                self.rollout.on_refusal(node, packet)
        if node.id != self.site.base:
            self.discovery.on_heard(node)

    def _on_report(self, node: NodeRecord, report: Report, cycle: int) -> None:
        self.mesh.nodes.on_charge(node, report.charge_uah, cycle)
        self.rollout.on_report(node, report)
        for counters in report.counters:
            self.mesh.links.on_counters(node.id, report.origin.boot_id, counters, report.alarm)
