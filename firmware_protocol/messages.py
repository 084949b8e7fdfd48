"""Messages between station and gateway, one to a frame.

A message starts with its type. Types from 0x80 up have a sequence number next and are acknowledged, known
or not. A receiver skips unknown types and bytes after the fields that it knows, so both can be added to.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import ClassVar, NamedTuple, Self

from firmware_protocol.codec import DecodeError, Fields, Tally, pack, pack_bytes, pack_list
from firmware_protocol.tables import Hop

VERSION = 1
FIRST_SEQUENCED_TYPE = 0x80
# The nonce of a hello that nobody asked for. It tells the station that its session is gone.
ANNOUNCEMENT = 0


class ResetReason(IntEnum):
    UNKNOWN = 0
    POWER_ON = 1
    RESET_PIN = 2
    WATCHDOG = 3
    BROWN_OUT = 4
    SOFTWARE = 5


class Profile(NamedTuple):
    """A radio setting, and the nanocoulombs that one attempt with it costs each end."""

    tx_nc: int
    rx_nc: int


@dataclass(frozen=True, slots=True)
class HelloRequest:
    TYPE: ClassVar[int] = 0x01
    nonce: int
    min_version: int = VERSION
    max_version: int = VERSION

    def write(self) -> bytes:
        return pack("IBB", self.nonce, self.min_version, self.max_version)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(*fields.take("IBB"))


@dataclass(frozen=True, slots=True)
class Hello:
    TYPE: ClassVar[int] = 0x02
    LAYOUT: ClassVar[str] = "IBBQIIBHIIBBHHHB"
    nonce: int
    min_version: int
    max_version: int
    gateway_id: int
    network_id: int
    boot_id: int
    reset_reason: int
    address: int
    cycle_ms: int
    cycle: int
    max_paths: int
    max_hops: int
    radio_frame_bytes: int
    message_bytes: int
    uplink_queue: int
    downlink_window: int
    profiles: tuple[Profile, ...] = ()

    def write(self) -> bytes:
        fixed = (getattr(self, name) for name in self.__slots__ if name != "profiles")
        return pack(self.LAYOUT, *fixed) + pack_list("II", self.profiles)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        fixed = cls(*fields.take(cls.LAYOUT))
        return replace(fixed, profiles=fields.take_rows("II", Profile))


@dataclass(frozen=True, slots=True)
class Ack:
    """Everything before `received` has arrived; everything before `released` may be forgotten."""

    TYPE: ClassVar[int] = 0x03
    received: int
    released: int
    gap: bool = False

    def write(self) -> bytes:
        return pack("HHB", self.received, self.released, self.gap)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        received, released, flags = fields.take("HHB")
        return cls(received, released, bool(flags & 1))


@dataclass(frozen=True, slots=True)
class Ping:
    TYPE: ClassVar[int] = 0x04
    nonce: int

    def write(self) -> bytes:
        return pack("I", self.nonce)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(*fields.take("I"))


@dataclass(frozen=True, slots=True)
class Pong:
    """`nonce` is that of the gateway's session. `dropped` counts uplinks that found its queue full."""

    TYPE: ClassVar[int] = 0x05
    nonce: int
    cycle: int
    dropped: int
    queued: int

    def write(self) -> bytes:
        return pack("IIIH", self.nonce, self.cycle, self.dropped, self.queued)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(*fields.take("IIIH"))


# Not frozen, as that would make it several times as slow to build, and there is one for every report.
@dataclass(slots=True, unsafe_hash=True)
class Uplink:
    """A radio packet that came in `cycle`, `age_ms` ago, through `relays` (the source's neighbour first)."""

    TYPE: ClassVar[int] = 0x81
    cycle: int
    age_ms: int
    relays: tuple[int, ...]
    packet: bytes

    def write(self) -> bytes:
        count = len(self.relays)
        return pack(f"IIB{count}H", self.cycle, self.age_ms, count, *self.relays) + pack_bytes(self.packet)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        cycle, age_ms, count = fields.take("IIB")
        return cls(cycle, age_ms, fields.take(f"{count}H"), fields.take_bytes())


@dataclass(frozen=True, slots=True)
class Downlink:
    """A radio packet to send along `path`, which ends at its node. With no path it is flooded."""

    TYPE: ClassVar[int] = 0x82
    path: tuple[Hop, ...]
    packet: bytes

    def write(self) -> bytes:
        return pack_list("HB", self.path) + pack_bytes(self.packet)

    @classmethod
    def read(cls, fields: Fields) -> Self:
        return cls(fields.take_rows("HB", Hop), fields.take_bytes())


Message = HelloRequest | Hello | Ack | Ping | Pong | Uplink | Downlink
_TYPES: dict[int, type[Message]] = {
    kind.TYPE: kind for kind in (HelloRequest, Hello, Ack, Ping, Pong, Uplink, Downlink)
}


def encode_message(message: Message, sequence: int = 0) -> bytes:
    numbered = pack("H", sequence & 0xFFFF) if message.TYPE >= FIRST_SEQUENCED_TYPE else b""
    return pack("B", message.TYPE) + numbered + message.write()


def decode_message(data: bytes, tally: Tally) -> tuple[int | None, Message | None]:
    """The sequence number if there is one, and the message if it can be understood.

    One that cannot still has its number: unless it is acknowledged, the peer would resend it for ever.
    """
    fields = Fields(data)
    sequence = None
    try:
        (kind,) = fields.take("B")
        if kind >= FIRST_SEQUENCED_TYPE:
            (sequence,) = fields.take("H")
        if kind not in _TYPES:
            tally.unknown_types += 1
            return sequence, None
        message = _TYPES[kind].read(fields)
    except DecodeError:
        tally.malformed += 1
        return sequence, None
    tally.appended_fields += fields.left > 0
    return sequence, message
