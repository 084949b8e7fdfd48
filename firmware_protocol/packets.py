"""Packets between station and nodes, which gateway and relays carry unopened.

A packet starts with its type and its node, and ends with a CRC-32 that holds from end to end. As with
messages, unknown types and appended fields are skipped.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, NamedTuple, Self

from firmware_protocol.codec import Fields, Tally, add_crc, pack, pack_bytes, pack_list, strip_crc

EVERY_NODE = 0xFFFF
# An effort is a message's cost as a multiple of one attempt's, in these units.
EFFORT_SCALE = 1024
# Readings, and a node's messages a cycle, are in thousandths.
MILLI = 1000
IEEE_802154_FRAME_BYTES = 127
# 802.15.4's header with short addresses and its checksum (11), then our hop count and position (2).
RADIO_OVERHEAD_BYTES = 13
HOP_BYTES = 3
READING_BYTES = 5


def packet_room(radio_frame_bytes: int, hops: int) -> int:
    """The longest packet that fits a radio frame beside a path of `hops`."""
    return radio_frame_bytes - RADIO_OVERHEAD_BYTES - HOP_BYTES * hops


class Origin(NamedTuple):
    """Names one packet from a node. The sequence counts all of its packets since it booted."""

    node: int
    boot_id: int
    sequence: int


class Reading(NamedTuple):
    channel: int
    milli: int


class LinkCounters(NamedTuple):
    """Messages to one neighbour since boot, own and relayed, and those that failed after retries."""

    neighbour: int
    sent: int
    failed: int
    tx_effort: int
    rx_effort: int


class ProbeResult(NamedTuple):
    neighbour: int
    profile: int
    sent: int
    failed: int
    tx_effort: int
    rx_effort: int


class Costs(NamedTuple):
    """What a radio costs beyond messages: a cycle, a cycle more while it relays, and for one table."""

    listen_uc: int
    relay_uc: int
    table_uc: int


class RefusalReason(IntEnum):
    WRONG_TAG = 1
    TOO_LARGE = 2
    MALFORMED = 3
    STORAGE = 4


# Not frozen, as that would make it several times as slow to build, and there is one for every report.
@dataclass(slots=True, unsafe_hash=True)
class Report:
    """`epoch` is the newest that the node has accepted; `table_hash` is of the table in use, 0 for none.

    An `alarm` says that the links in `counters` have failed many times in a row. A node that `detours`
    takes spare paths and holds readings. Only it sends `overflowed`, its count of those that it dropped.
    """

    TYPE: ClassVar[int] = 0x01
    origin: Origin
    epoch: int
    table_hash: int
    charge_uah: int
    on_trial: bool = False
    alarm: bool = False
    readings: tuple[Reading, ...] = ()
    counters: tuple[LinkCounters, ...] = ()
    detours: bool = False
    overflowed: int = 0

    def write(self) -> bytes:
        flags = self.on_trial | self.alarm << 1 | self.detours << 2
        return (
            pack("HHIIIIB", *self.origin, self.epoch, self.table_hash, self.charge_uah, flags)
            + pack_list("Bi", self.readings)
            + pack_list("HIIHH", self.counters)
            + (pack("H", self.overflowed) if self.detours else b"")
        )

    @classmethod
    def read(cls, fields: Fields) -> Self:
        node, boot_id, sequence, epoch, table_hash, charge_uah, flags = fields.take("HHIIIIB")
        origin = Origin(node, boot_id, sequence)
        readings, counters = fields.take_rows("Bi", Reading), fields.take_rows("HIIHH", LinkCounters)
        on_trial, alarm, detours = flags & 1 > 0, flags & 2 > 0, flags & 4 > 0
        (overflowed,) = fields.take("H") if detours else (0,)
        return cls(
            origin, epoch, table_hash, charge_uah, on_trial, alarm, readings, counters, detours, overflowed
        )


@dataclass(frozen=True, slots=True)
class Description:
    """What a node is. It is sent at boot and in answer to a survey of every neighbour."""

    TYPE: ClassVar[int] = 0x02
    origin: Origin
    mains: bool
    capacity_uah: int
    charge_uah: int
    quiescent_nc: int
    messages_milli: int
    position_cm: tuple[int, int] | None = None
    detours: bool = False
    costs: Costs | None = None

    def write(self) -> bytes:
        flags = self.mains | (self.position_cm is not None) << 1 | self.detours << 2 | bool(self.costs) << 3
        power = self.capacity_uah, self.charge_uah, self.quiescent_nc, self.messages_milli
        costs = pack("III", *self.costs) if self.costs else b""
        return pack("HHIBIIIIii", *self.origin, flags, *power, *(self.position_cm or (0, 0))) + costs

    @classmethod
    def read(cls, fields: Fields) -> Self:
        origin = Origin(*fields.take("HHI"))
        flags, capacity, charge, quiescent, messages, x, y = fields.take("BIIIIii")
        position = (x, y) if flags & 2 else None
        costs = Costs(*fields.take("III")) if flags & 8 else None
        return cls(
            origin, bool(flags & 1), capacity, charge, quiescent, messages, position, bool(flags & 4), costs
        )


@dataclass(frozen=True, slots=True)
class Neighbours:
    """Some of the `total` results of a survey, whose `round` and `neighbour` it repeats."""

    TYPE: ClassVar[int] = 0x03
    origin: Origin
    round: int
    neighbour: int
    total: int
    results: tuple[ProbeResult, ...]

    def write(self) -> bytes:
        head = pack("HHIHHH", *self.origin, self.round, self.neighbour, self.total)
        return head + pack_list("HBHHHH", self.results)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        origin = Origin(*fields.take("HHI"))
        survey_round, neighbour, total = fields.take("HHH")
        results = fields.take_rows("HBHHHH", ProbeResult)
        return cls(origin, survey_round, neighbour, total, results)


@dataclass(frozen=True, slots=True)
class Refusal:
    TYPE: ClassVar[int] = 0x04
    origin: Origin
    epoch: int
    reason: int

    def write(self) -> bytes:
        return pack("HHIIB", *self.origin, self.epoch, self.reason)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(Origin(*fields.take("HHI")), *fields.take("IB"))


@dataclass(frozen=True, slots=True)
class Held:
    """Readings that have waited in `holds` stores, for `age_ms` in all.

    The origin is that of the report which first carried them, so it says nothing of who sent this, or when.
    """

    TYPE: ClassVar[int] = 0x05
    origin: Origin
    age_ms: int
    holds: int
    readings: tuple[Reading, ...]

    def write(self) -> bytes:
        return pack("HHIIB", *self.origin, self.age_ms, self.holds) + pack_list("Bi", self.readings)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        origin = Origin(*fields.take("HHI"))
        age_ms, holds = fields.take("IB")
        return cls(origin, age_ms, holds, fields.take_rows("Bi", Reading))


@dataclass(frozen=True, slots=True)
class Survey:
    """Probe one neighbour, or all. A node that has just done this round only sends its results again."""

    TYPE: ClassVar[int] = 0x81
    node: int
    round: int
    probes: int
    neighbour: int = EVERY_NODE

    def write(self) -> bytes:
        return pack("HHHH", self.node, self.round, self.probes, self.neighbour)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(*fields.take("HHHH"))


@dataclass(frozen=True, slots=True)
class Fragment:
    """Part of a sealed table of `total` bytes."""

    TYPE: ClassVar[int] = 0x82
    OVERHEAD_BYTES: ClassVar[int] = 17
    node: int
    epoch: int
    total: int
    offset: int
    data: bytes

    def write(self) -> bytes:
        return pack("HIHH", self.node, self.epoch, self.total, self.offset) + pack_bytes(self.data)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        node, epoch, total, offset = fields.take("HIHH")
        return cls(node, epoch, total, offset, fields.take_bytes())


@dataclass(frozen=True, slots=True)
class Commit:
    """The station's word that it has heard the node through its new table, which ends the trial."""

    TYPE: ClassVar[int] = 0x83
    node: int
    epoch: int
    tag: int

    def write(self) -> bytes:
        return pack("HIQ", self.node, self.epoch, self.tag)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(*fields.take("HIQ"))


# These are news of the node in their origin, which a Held is not.
NodePacket = Report | Description | Neighbours | Refusal
StationPacket = Survey | Fragment | Commit
Packet = NodePacket | Held | StationPacket
_TYPES: dict[int, type[Packet]] = {
    kind.TYPE: kind for kind in (Report, Description, Neighbours, Refusal, Held, Survey, Fragment, Commit)
}


def encode_packet(packet: Packet) -> bytes:
    return add_crc(pack("B", packet.TYPE) + packet.write())


def decode_packet(data: bytes, tally: Tally) -> Packet | None:
    """None, and a count in `tally`, for a packet that is damaged, malformed or of an unknown type."""
    try:
        fields = Fields(strip_crc(data))
    except ValueError:
        tally.damaged += 1
        return None
    (kind,) = fields.take("B")
    if kind not in _TYPES:
        tally.unknown_types += 1
        return None
    try:
        packet = _TYPES[kind].read(fields)
    except ValueError:
        tally.malformed += 1
        return None
    tally.frames += 1
    tally.appended_fields += fields.left > 0
    return packet
