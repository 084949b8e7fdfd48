"""The gateway's end of the serial link.

It keeps each uplink until the station has stored it, across sessions, and so rides out a silent host.
When its queue is full it drops the newest and counts them.
"""

from dataclasses import replace
from typing import NamedTuple

from firmware_protocol.codec import Tally
from firmware_protocol.framing import MAX_MESSAGE_BYTES, FrameReader, encode_frame
from firmware_protocol.messages import (
    ANNOUNCEMENT,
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
from firmware_protocol.sequencing import Inbox, Outbox
from firmware_protocol.station_link import SILENCE_SECONDS

# Bounds what is sent again after one lost frame.
UPLINK_WINDOW = 64
# An uplink with no relays and an empty packet.
UPLINK_BYTES = 14


class _Queued(NamedTuple):
    arrived: float
    cycle: int
    relays: tuple[int, ...]
    packet: bytes


class GatewayLink:
    def __init__(self, hello: Hello) -> None:
        """`hello` describes this boot of the gateway. Its owner keeps `cycle` current."""
        self.cycle = hello.cycle
        self.dropped = 0
        self.tally = Tally()
        self._hello = hello
        self._nonce = ANNOUNCEMENT
        self._reader = FrameReader(self.tally)
        self._outbox: Outbox[_Queued] = Outbox(UPLINK_WINDOW)
        self._inbox = Inbox()
        self._last_heard = float("-inf")
        self._replies: list[Message] = []
        self._say_hello()

    @property
    def queued(self) -> int:
        return len(self._outbox)

    @property
    def unreceived(self) -> int:
        return self._outbox.unreceived

    def host_is_listening(self, now: float) -> bool:
        return self._nonce != ANNOUNCEMENT and now - self._last_heard <= SILENCE_SECONDS

    def queue(self, packet: bytes, relays: tuple[int, ...], now: float) -> bool:
        fits = len(relays) <= 0xFF and UPLINK_BYTES + 2 * len(relays) + len(packet) <= MAX_MESSAGE_BYTES
        if not fits or len(self._outbox) >= self._hello.uplink_queue:
            self.dropped += 1
            return False
        self._outbox.add(_Queued(now, self.cycle & 0xFFFFFFFF, relays, packet))
        return True

    def receive(self, data: bytes, now: float) -> list[Downlink]:
        """The packets to put on the air, each once."""
        downlinks = []
        for frame in self._reader.feed(data):
            sequence, message = decode_message(frame, self.tally)
            self._last_heard = now
            if isinstance(message, HelloRequest):
                self._on_hello_request(message)
            elif self._nonce == ANNOUNCEMENT:
                if isinstance(message, Ping):
                    self._say_hello()
            elif sequence is not None:
                if self._accept(sequence) and isinstance(message, Downlink):
                    downlinks.append(message)
            elif isinstance(message, Ack):
                self._outbox.acknowledge(message, now)
            elif isinstance(message, Ping):
                counts = self.cycle & 0xFFFFFFFF, self.dropped & 0xFFFFFFFF, self.queued
                self._replies.append(Pong(self._nonce, *counts))
        return downlinks

    def take_output(self, now: float) -> bytes:
        messages = [encode_message(reply) for reply in self._replies]
        self._replies = []
        if self._inbox.ack_due:
            messages.append(encode_message(self._inbox.take_ack()))
        if self.host_is_listening(now):
            for number, queued in self._outbox.due(now):
                age_ms = min(round((now - queued.arrived) * 1000), 0xFFFFFFFF)
                uplink = Uplink(queued.cycle, age_ms, queued.relays, queued.packet)
                messages.append(encode_message(uplink, number))
        return b"".join(map(encode_frame, messages))

    def _on_hello_request(self, request: HelloRequest) -> None:
        # The same nonce again means that our hello was lost, or the request doubled: the numbering stands.
        if request.nonce != self._nonce:
            self._nonce = request.nonce
            self._outbox.renumber()
            self._inbox = Inbox()
        self._say_hello()

    def _say_hello(self) -> None:
        self._replies.append(replace(self._hello, nonce=self._nonce, cycle=self.cycle & 0xFFFFFFFF))

    def _accept(self, sequence: int) -> bool:
        ahead = self._inbox.place(sequence)
        self.tally.duplicates += ahead < 0
        if ahead == 0:
            self._inbox.accept()
            self._inbox.release(self._inbox.received)
        return ahead == 0
