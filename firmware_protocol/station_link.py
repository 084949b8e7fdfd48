"""The station's end of the serial link: bytes and the time in, events and bytes out.

Nothing is believed until a hello echoes our nonce. No state is final: a lost or refused session goes
back to asking for a hello, for ever.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from firmware_protocol.codec import Tally
from firmware_protocol.framing import MAX_MESSAGE_BYTES, FrameReader, encode_frame
from firmware_protocol.messages import (
    ANNOUNCEMENT,
    VERSION,
    Ack,
    Downlink,
    Hello,
    HelloRequest,
    Message,
    Ping,
    Pong,
    Uplink,
    decode_message,
    encode_message,
)
from firmware_protocol.packets import packet_room
from firmware_protocol.sequencing import MAX_UNRELEASED, Inbox, Outbox

# Often enough that a board which has just booted is found without a noticeable wait.
HELLO_SECONDS = 0.5
PING_SECONDS = 1.0
# Ten lost round trips in a row are a dead link, even on a line that loses a fifth of its frames.
SILENCE_SECONDS = 10.0
# A stuck gateway must not gather stale commands. The station repeats whatever still matters.
MAX_WAITING_DOWNLINKS = 512
# An alarm about one link, the longest packet that cannot be split or trimmed.
LEAST_PACKET_BYTES = 42
# A downlink's own fields, less the radio's overhead that it does not carry.
DOWNLINK_SAVING_BYTES = 7


class Receipt(NamedTuple):
    """Handed back to `release` once this uplink, and all before it, are stored."""

    nonce: int
    number: int


@dataclass(frozen=True, slots=True)
class Connection:
    hello: Hello


@dataclass(frozen=True, slots=True)
class Disconnection:
    reason: str


@dataclass(frozen=True, slots=True)
class Heartbeat:
    pong: Pong


# Not frozen, as that would make it several times as slow to build, and there is one for every report.
@dataclass(slots=True, unsafe_hash=True)
class Arrival:
    """`uplink` is None for a message that we do not understand, which must be released like any other."""

    uplink: Uplink | None
    receipt: Receipt


Event = Connection | Disconnection | Heartbeat | Arrival


class StationLink:
    def __init__(self, random_bits: Callable[[int], int], network_id: int | None = None) -> None:
        """With no `network_id` the first gateway's is adopted, and any other is refused after that."""
        self.network_id = network_id
        self.tally = Tally()
        self.hello: Hello | None = None
        self.refusal: str | None = None
        self.last_round_trip = 0.0
        self.missed_heartbeats = 0
        self.unsent = 0
        self._random_bits = random_bits
        self._awaiting_pong = False
        self._outbox: Outbox[Downlink] = Outbox(window=1)
        self._events: list[Event] = []
        self.restart("the link has not started")

    @property
    def resent(self) -> int:
        return self._outbox.resent

    def restart(self, reason: str) -> None:
        """Forget the session and any partial frame, as when the port has been reopened."""
        self._reader = FrameReader(self.tally)
        self.refusal = None
        self._end_session(reason)

    def send(self, downlink: Downlink) -> None:
        """Best effort beyond the session: only a node's own report shows that a packet arrived."""
        # The gateway would take one that is too long for damage, and all others would wait behind it.
        longest = min(self.hello.message_bytes, MAX_MESSAGE_BYTES) if self.hello else 0
        if len(encode_message(downlink)) <= longest and len(self._outbox) < MAX_WAITING_DOWNLINKS:
            self._outbox.add(downlink)
        else:
            self.unsent += 1

    def release(self, receipt: Receipt) -> None:
        if receipt.nonce == self._nonce:
            self._inbox.release(receipt.number)

    def receive(self, data: bytes, now: float) -> None:
        for frame in self._reader.feed(data):
            sequence, message = decode_message(frame, self.tally)
            if isinstance(message, Hello):
                self._on_hello(message, now)
            elif self.hello and sequence is not None:
                self._on_sequenced(sequence, message)
            elif self.hello and isinstance(message, Ack):
                self._outbox.acknowledge(message, now)
            elif self.hello and isinstance(message, Pong):
                self._on_pong(message, now)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def take_output(self, now: float) -> bytes:
        """Call after every `receive`, `send` or `release`, and several times a second besides."""
        if self.hello and now - self.last_round_trip > SILENCE_SECONDS:
            self._end_session(f"the gateway has not answered for {SILENCE_SECONDS:.0f} s")
        messages = []
        if now >= self._call_at:
            messages.append(encode_message(self._call(now)))
        if self.hello:
            if self._inbox.ack_due:
                messages.append(encode_message(self._inbox.take_ack()))
            messages.extend(encode_message(downlink, number) for number, downlink in self._outbox.due(now))
        return b"".join(map(encode_frame, messages))

    def _call(self, now: float) -> HelloRequest | Ping:
        if not self.hello:
            self._call_at = now + HELLO_SECONDS
            return HelloRequest(self._nonce)
        self._call_at = now + PING_SECONDS
        self.missed_heartbeats += self._awaiting_pong
        self._awaiting_pong = True
        # A lost release would otherwise leave the gateway's queue full for good.
        self._inbox.ack_due = True
        return Ping(self._nonce)

    def _end_session(self, reason: str) -> None:
        if self.hello:
            self._events.append(Disconnection(reason))
        self.hello = None
        self._nonce = self._random_bits(32) or ANNOUNCEMENT + 1
        self._inbox = Inbox()
        self._outbox.clear()
        self._call_at = float("-inf")
        self._awaiting_pong = False

    def _on_hello(self, hello: Hello, now: float) -> None:
        if self.hello:
            # A new boot can answer a late copy of our request, and its numbering starts again.
            rebooted = hello.nonce == self._nonce and hello.boot_id != self.hello.boot_id
            if hello.nonce == ANNOUNCEMENT or rebooted:
                self._end_session("the gateway restarted")
            return
        if hello.nonce != self._nonce:
            return
        self.refusal = self._objection(hello)
        if self.refusal is None:
            self.hello, self.network_id, self.last_round_trip = hello, hello.network_id, now
            self._outbox.window = hello.downlink_window
            self._call_at = now
            self._events.append(Connection(hello))

    def _objection(self, hello: Hello) -> str | None:
        gateway = f"gateway {hello.gateway_id:016x}"
        if not hello.min_version <= VERSION <= hello.max_version:
            return f"{gateway} speaks protocol {hello.min_version} to {hello.max_version}, not {VERSION}"
        if self.network_id not in (None, hello.network_id):
            return f"{gateway} belongs to network {hello.network_id}, not to this station's {self.network_id}"
        needed = ("cycle_ms", "max_paths", "max_hops", "uplink_queue", "downlink_window", "profiles")
        if missing := [name for name in needed if not getattr(hello, name)]:
            return f"{gateway} gives no {', '.join(missing)} in its hello"
        if packet_room(hello.radio_frame_bytes, hello.max_hops) < LEAST_PACKET_BYTES:
            return f"{gateway} allows {hello.max_hops} hops, which leave too little of a radio frame"
        if hello.message_bytes < hello.radio_frame_bytes - DOWNLINK_SAVING_BYTES:
            return f"{gateway} takes messages of {hello.message_bytes} bytes, too short for its radio frames"
        return None

    def _on_pong(self, pong: Pong, now: float) -> None:
        if pong.nonce != self._nonce:
            self._end_session("the gateway is in a session with another program")
            return
        self.last_round_trip, self._awaiting_pong = now, False
        self._events.append(Heartbeat(pong))

    def _on_sequenced(self, sequence: int, message: Message | None) -> None:
        ahead = self._inbox.place(sequence)
        self.tally.duplicates += ahead < 0
        if ahead == 0 and self._inbox.received - self._inbox.released < MAX_UNRELEASED:
            self._inbox.accept()
            uplink = message if isinstance(message, Uplink) else None
            self._events.append(Arrival(uplink, Receipt(self._nonce, self._inbox.received)))
