"""The gateway: the serial link on one side, and the air on the other."""

import functools
from collections.abc import Iterable, Mapping

from basestation.simulator.device import WRAP, Device
from basestation.simulator.radio import Radio
from basestation.simulator.sensor import Sensor
from basestation.simulator.world import World
from firmware_protocol.codec import Tally
from firmware_protocol.framing import MAX_MESSAGE_BYTES
from firmware_protocol.gateway_link import GatewayLink
from firmware_protocol.messages import ANNOUNCEMENT, VERSION, Downlink, Hello, ResetReason
from firmware_protocol.packets import (
    EVERY_NODE,
    MILLI,
    NodePacket,
    StationPacket,
    Survey,
    decode_packet,
    encode_packet,
)

GATEWAY_ID = int.from_bytes(b"SIMULATE")
FIRST_CYCLE = WRAP - 30
DOWNLINK_WINDOW = 16
HOP_SECONDS = 0.02


class Gateway(Device):
    link: GatewayLink
    hello: Hello

    def __init__(self, address: int, world: World, sensors: Mapping[int, Sensor]) -> None:
        super().__init__(address, world)
        self.network_id = world.network_id
        self.corruption = self.duplication = 0.0
        # The link's clock is `offset + rate * mesh seconds` during a step.
        self.link_clock = (0.0, 1.0)
        self._sensors = sensors
        self.sensor_addresses = sensors.keys()

    def boot(self, reason: ResetReason) -> None:
        """Its queue is lost, and its count of cycles starts again."""
        self.restart()
        capacities = self.world.capacities
        self.hello = Hello(
            nonce=ANNOUNCEMENT,
            min_version=VERSION,
            max_version=VERSION,
            gateway_id=GATEWAY_ID,
            network_id=self.network_id,
            boot_id=self.boot_id,
            reset_reason=reason,
            address=self.address,
            cycle_ms=round(self.world.cycle_seconds * MILLI),
            cycle=FIRST_CYCLE,
            max_paths=capacities.paths,
            max_hops=capacities.hops,
            radio_frame_bytes=capacities.radio_frame_bytes,
            message_bytes=MAX_MESSAGE_BYTES,
            uplink_queue=capacities.queue,
            downlink_window=DOWNLINK_WINDOW,
            profiles=self.world.air.profiles,
        )
        self.link = GatewayLink(self.hello)

    def describe(self) -> None:
        """Its hello does that."""

    def send_by_fallback(self, packet: NodePacket) -> None:
        self.queue(encode_packet(packet), ())

    def arrive(self, packet: bytes, relays: tuple[int, ...]) -> None:
        for copy in self._as_heard(packet):
            self.queue(copy, relays)

    def queue(self, packet: bytes, relays: tuple[int, ...]) -> None:
        offset, rate = self.link_clock
        if not self.link.queue(packet, relays, offset + rate * self.world.timeline.seconds):
            self.world.totals.dropped += 1

    def transmit(self, downlink: Downlink) -> None:
        world = self.world
        world.check_fits(downlink.packet, len(downlink.path))
        world.totals.downlinks += 1
        hearers: list[tuple[Radio, int]] = []
        if not downlink.path:
            world.totals.floods += 1
            hearers = [(self, 0), *world.air.flood()]
        elif [hop.node for hop in downlink.path] == [self.address]:
            hearers = [(self, 0)]
        elif world.air.carry(route := world.air.route(self, (hop.node for hop in downlink.path))):
            hearers = [(route[-1].receiver, len(route))]
        for copy in self._as_heard(downlink.packet):
            packet = decode_packet(copy, Tally())
            if isinstance(packet, StationPacket):
                self._deliver(packet, hearers)

    def _deliver(self, packet: StationPacket, hearers: Iterable[tuple[Radio, int]]) -> None:
        for radio, hops in hearers:
            if packet.node not in (radio.address, EVERY_NODE):
                continue
            if radio is not self:
                hear = functools.partial(self._sensors[radio.address].hear, packet)
                self.world.obey_after(hops * HOP_SECONDS, hear)
            elif isinstance(packet, Survey):
                self.survey(packet)

    def _as_heard(self, packet: bytes) -> list[bytes]:
        rng = self.world.rng
        if self.corruption and packet and rng.random() < self.corruption:
            damaged = bytearray(packet)
            damaged[rng.randrange(len(packet))] ^= rng.randrange(1, 256)
            packet = bytes(damaged)
        return [packet, packet] if self.duplication and rng.random() < self.duplication else [packet]
