"""The whole station as one state machine: link events and the time in, downlinks and releases out."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from basestation.errors import StorageError
from basestation.settings import Settings
from basestation.station.archive.allowance import Allowance
from basestation.station.archive.flusher import Flusher
from basestation.station.archive.readings import Readings
from basestation.station.archive.rollups import Rollups
from basestation.station.archive.summaries import Summaries
from basestation.station.downlink.deployments import Deployments
from basestation.station.downlink.discovery import Discovery
from basestation.station.downlink.link_surveys import LinkSurveys
from basestation.station.downlink.movers import Movers
from basestation.station.downlink.probes import Probes
from basestation.station.downlink.rollout import Rollout
from basestation.station.downlink.sender import Sender
from basestation.station.downlink.turns import Turns
from basestation.station.health.judge import Health
from basestation.station.mesh import symptoms
from basestation.station.mesh.duplicates import Novelty
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.reception import Heard, Reception
from basestation.station.planning.closed_loop import ClosedLoop
from basestation.station.planning.job_queue import JobQueue
from basestation.station.planning.search import Task
from basestation.station.state.context import Context
from basestation.store.database import Database
from basestation.store.records import DocumentRecord, NodeRecord
from firmware_protocol.messages import Downlink, Hello, ResetReason
from firmware_protocol.packets import (
    EVERY_NODE,
    Description,
    Held,
    Neighbours,
    NodePacket,
    Refusal,
    Report,
)
from firmware_protocol.station_link import Arrival, Connection, Disconnection, Event, Heartbeat, Receipt

HasReadings = Report | Held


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
        self.context = context = Context(settings, database, seconds, time)
        self.mesh = mesh = Mesh(context)
        sender = Sender(context, mesh, send)
        turns = Turns(context, mesh, sender)
        self._link_surveys = LinkSurveys(context, mesh, sender, turns)
        self.discovery = Discovery(context, mesh, sender, turns, self._link_surveys)
        self.rollout = Rollout(context, mesh, sender, keys)
        self.deployments = Deployments(context, mesh, self.rollout)
        self.jobs = JobQueue(context, mesh)
        self._probes = Probes(context, mesh, self._link_surveys)
        self.closed_loop = ClosedLoop(
            context, mesh, self.discovery, self._probes, self.jobs, self.deployments
        )
        self.readings = Readings(context, mesh.inventory.placements)
        self.summaries = Summaries(context, self.readings)
        self.flusher = Flusher(context, mesh, self.readings, release)
        self.health = Health(context, mesh, self.summaries.latest, lambda: self.discovery.running is not None)
        self._reception = Reception(context, mesh, self.readings.has)
        self.packets = self._reception.packets
        self._movers = Movers(context, mesh, self.discovery)
        self._allowance = Allowance()
        self._rollups = Rollups(context, mesh, self.summaries)
        self._is_first_heartbeat = context.hello is None
        self._reviewed = context.clock.now
        self._has_sent_much = False
        self._listening_since_cycle = context.clock.cycle

    @property
    def network_id(self) -> int | None:
        """The one network that this station serves, once it is known."""
        wanted, hello = self.context.settings.network_id, self.context.hello
        return hello.network_id if wanted is None and hello else wanted

    @property
    def dropped_by_gateway(self) -> int:
        return self.context.record.gateway_dropped

    @property
    def busy(self) -> bool:
        """Whether it should be ticked often."""
        context = self.context
        is_asking = self.discovery.busy or self.rollout.busy or self._link_surveys.busy
        is_writing = context.writes.urgent or not self.summaries.caught_up
        return not context.writes.fault and (is_writing or (context.connected and is_asking))

    @property
    def can_run_job(self) -> bool:
        """Jobs wait for a discovery that can finish, as its results would outdate theirs."""
        discovering = self.context.connected and self.discovery.running
        return self.jobs.has_queued and not discovering and not self.context.writes.fault

    def set_time(self, seconds: float, time: float) -> None:
        self.context.clock.seconds, self.context.clock.time = seconds, time

    def handle(self, event: Event, waited_seconds: float = 0.0) -> None:
        """A reading's time does not depend on how long it has waited since it left the link."""
        match event:
            case Arrival():
                self.flusher.hold(event.receipt)
                if event.uplink and (heard := self._reception.judge(event.uplink, waited_seconds)):
                    self._on_heard(heard)
            case Heartbeat(pong):
                self._on_heartbeat(pong.cycle, pong.dropped)
            case Connection(hello):
                self._on_connection(hello)
            case Disconnection(reason):
                self.context.connected = False
                self.context.note("gateway-lost", f"The gateway is lost: {reason}.", "warning")

    def tick(self, has_backlog: bool = False) -> None:
        context = self.context
        self.mesh.in_flux, self.mesh.has_backlog = False, has_backlog
        if context.connected and not context.writes.fault:
            # A failed write is recorded in the write buffer, and the flusher tries it again.
            with suppress(StorageError):
                self._decide()
        else:
            self._listening_since_cycle = context.clock.cycle
        if not context.writes.fault:
            with suppress(StorageError):
                self.summaries.catch_up()
        if context.hello:
            with suppress(StorageError):
                (self._rollups.make_room if context.writes.fault else self._rollups.expire_some)()
        self.deployments.settle()
        self.flusher.tick()
        self.mesh.in_flux = context.connected and self.discovery.running is not None

    def claim_job(self) -> Task | None:
        return self.jobs.claim() if self.can_run_job else None

    def finish_job(self, job_id: int, documents: list[DocumentRecord]) -> None:
        try:
            job = self.jobs.succeed(job_id, documents)
            if job and not job.uploaded:
                self.closed_loop.weigh(job)
                self.context.writes.flush()
        except StorageError:
            self.jobs.requeue(job_id)

    def _decide(self) -> None:
        context = self.context
        if self.discovery.latest is None:
            self.discovery.start("first contact with the gateway")
        self.discovery.tick()
        self.rollout.tick()
        self._has_sent_much |= self.discovery.busy or self.rollout.busy
        if context.clock.has_passed(self._reviewed, 1, self.mesh.rest_seconds):
            self._reviewed = context.clock.now
            self.mesh.on_cycle(self._listening_since_cycle, self._has_sent_much)
            self._has_sent_much = False
            self._movers.on_cycle()
            if not self.discovery.running:
                self._probes.on_cycle()
            self.health.on_cycle()
            context.log_repeats()
            self._rollups.on_cycle()
            self.closed_loop.on_cycle()
        self._link_surveys.tick()

    def _on_connection(self, hello: Hello) -> None:
        context, known = self.context, self.context.hello
        context.meet(hello)
        self._listening_since_cycle = context.clock.cycle
        self.discovery.resume()
        self._reception.on_connection()
        self.rollout.resume()
        message = f"Connected to gateway {hello.gateway_id:016x} of network {hello.network_id}."
        if known and known.boot_id != hello.boot_id:
            context.record.gateway_dropped = 0
            reasons = {reason.value: reason.name.lower().replace("_", " ") for reason in ResetReason}
            message += (
                f" It has restarted; the reason it gives: {reasons.get(hello.reset_reason, 'unknown')}."
            )
        context.note("gateway-connected", message)
        if known and (known.address, known.network_id) != (hello.address, hello.network_id):
            with suppress(StorageError):
                self.discovery.start("the gateway's address or network has changed")

    def _on_heartbeat(self, gateway_cycle: int, dropped: int) -> None:
        context = self.context
        context.clock.observe(gateway_cycle)
        begins = self.mesh.overload.on_heartbeat(max(0, dropped - context.record.gateway_dropped))
        if begins:
            # Nodes whose reports the gateway had to drop were not silent. If the drops go on, they are given
            # longer instead, or one loud node would hide the death of any other.
            self._listening_since_cycle = context.clock.cycle
        if dropped > context.record.gateway_dropped:
            context.save(urgent=False)
            # What it dropped before this station ever ran was not this station's to keep.
            if begins and not self._is_first_heartbeat and not context.writes.fault:
                message = (
                    f"The gateway's queue was full: it has dropped {dropped:,} packets since it started."
                )
                context.note("gateway-dropped", message, "warning", dropped=dropped)
        context.record.gateway_dropped, self._is_first_heartbeat = dropped, False

    def _on_heard(self, heard: Heard) -> None:
        packet = heard.packet
        if isinstance(packet, HasReadings) and packet.readings:
            self._keep(heard, packet)
        # Readings are all that is taken from a doubted board, and all that a held packet has to say.
        if not heard.is_doubted and not isinstance(packet, Held):
            self._movers.on_heard(heard.node.id, heard.neighbour)
            self._on_packet(heard.node, packet, heard.novelty, heard.cycle)

    def _on_packet(self, node: NodeRecord, packet: NodePacket, novelty: Novelty, cycle: int) -> None:
        match packet:
            case Report():
                if novelty is not Novelty.LATE:
                    self._on_report(node, packet, cycle)
            case Description():
                self.mesh.nodes.on_description(node, packet, cycle)
                self.discovery.review(node)
            case Neighbours() if packet.neighbour == EVERY_NODE:
                self.discovery.on_neighbours(node, packet)
            case Neighbours():
                self._link_surveys.on_result(node.id, packet)
            case Refusal():
                self.rollout.on_refusal(node, packet)
        if node.id != self.context.base:
            self.discovery.on_heard(node)

    def _keep(self, heard: Heard, packet: HasReadings) -> None:
        node = heard.node
        if self.mesh.inventory.was_removed_by(node.id, heard.time):
            return
        impossible = symptoms.impossible(packet.readings)
        symptoms.on_readings(node, impossible, heard.cycle)
        if self._allowance.take(node, self.context.clock.cycle):
            self.readings.add(node.id, packet, heard.cycle, heard.time, heard.is_doubted, not impossible)

    def _on_report(self, node: NodeRecord, report: Report, cycle: int) -> None:
        if not report.readings and not report.alarm:
            symptoms.on_empty_report(node, cycle)
        mesh, boot_id = self.mesh, report.origin.boot_id
        mesh.nodes.batteries.on_gauge(node, report.charge_uah, cycle)
        mesh.nodes.on_firmware(node, report.detours)
        if report.detours:
            mesh.nodes.on_overflow(node, report.overflowed)
        self.rollout.on_report(node, report)
        for counters in report.counters:
            if report.alarm or not (mesh.has_backlog and mesh.links.can_wait(node.id, boot_id, counters)):
                mesh.links.on_counters(node.id, boot_id, counters, report.alarm, report.detours)
