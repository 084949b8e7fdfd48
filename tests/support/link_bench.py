"""The two ends of the serial link, back to back on virtual time."""

import random
from collections import deque
from dataclasses import dataclass, replace

from firmware_protocol.gateway_link import GatewayLink
from firmware_protocol.messages import ANNOUNCEMENT, Downlink
from firmware_protocol.station_link import Arrival, StationLink
from firmware_protocol.tables import Hop
from tests.support.wire import damage, vector_value

# Exact both as a float and in milliseconds.
STEP_SECONDS = 0.125
HELLO = replace(vector_value("hello"), nonce=ANNOUNCEMENT, uplink_queue=100, cycle=2**32 - 40)


@dataclass(frozen=True)
class Line:
    """What happens to frames on their way. Like any serial line it keeps their order."""

    loss: float = 0
    corruption: float = 0
    duplication: float = 0
    delay_seconds: float = 0
    byte_by_byte: bool = False


LINES = {
    "clean": Line(),
    "byte by byte": Line(byte_by_byte=True),
    "lossy": Line(loss=0.2),
    "corrupting": Line(corruption=0.2),
    "duplicating": Line(duplication=0.3),
    "delayed": Line(delay_seconds=0.75),
    "all at once": Line(loss=0.1, corruption=0.1, duplication=0.2, delay_seconds=0.25),
}


class Direction:
    def __init__(self, rng):
        self._rng = rng
        self._travelling = deque()

    def carry(self, data, line, now):
        """The reads that the far end makes now."""
        rng = self._rng
        for body in filter(None, data.split(b"\0")):
            frame = b"\0" + body + b"\0"
            if rng.random() < line.corruption:
                frame = damage(rng, frame)
            if rng.random() >= line.loss:
                copies = 1 + (rng.random() < line.duplication)
                self._travelling.append((now + line.delay_seconds, frame * copies))
        arrived = []
        while self._travelling and self._travelling[0][0] <= now:
            arrived.append(self._travelling.popleft()[1])
        read = b"".join(arrived)
        return [bytes([byte]) for byte in read] if line.byte_by_byte else [read]


class Bench:
    """Each packet is its own serial number, so that the lists below show what was lost or repeated."""

    def __init__(self, line=LINES["clean"], seed=0, hello=HELLO, make_gateway=GatewayLink):
        self.line, self.hello = line, hello
        self.rng = random.Random(seed)
        self.now = 0.0
        self.storing = self.station_runs = True
        self.events, self.queued, self.stored, self.sent, self.aired = [], [], [], [], []
        self._make_gateway = make_gateway
        self._up, self._down = Direction(self.rng), Direction(self.rng)
        self._uplinks = 0
        self.gateway = make_gateway(hello)
        self.restart_station()

    def restart_station(self):
        self.station = StationLink(self.rng.getrandbits)
        self._unstored = []

    def restart_gateway(self):
        self.hello = replace(self.hello, boot_id=self.hello.boot_id + 1)
        self.gateway = self._make_gateway(self.hello)

    def queue_uplinks(self, count):
        for number in range(self._uplinks, self._uplinks + count):
            if self.gateway.queue(number.to_bytes(4), (2, 3)[: number % 3], self.now):
                self.queued.append(number)
        self._uplinks += count

    def send_downlinks(self, count):
        for number in range(len(self.sent), len(self.sent) + count):
            self.station.send(Downlink((Hop(2, 0),) * (number % 3), number.to_bytes(4)))
            self.sent.append(number)

    def step(self):
        self.now += STEP_SECONDS
        self.gateway.cycle += 1
        output = self.station.take_output(self.now) if self.station_runs else b""
        for data in self._down.carry(output, self.line, self.now):
            self.aired += [int.from_bytes(each.packet) for each in self.gateway.receive(data, self.now)]
        for data in self._up.carry(self.gateway.take_output(self.now), self.line, self.now):
            if self.station_runs:
                self.station.receive(data, self.now)
        for event in self.station.take_events():
            (self._unstored if isinstance(event, Arrival) else self.events).append(event)
        if self.storing and self._unstored:
            self.stored += [int.from_bytes(each.uplink.packet) for each in self._unstored]
            self.station.release(self._unstored[-1].receipt)
            self._unstored = []

    def run(self, seconds):
        for _ in range(round(seconds / STEP_SECONDS)):
            self.step()

    def run_until(self, condition, seconds=300):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, "the link is stuck"
            self.step()

    def connect(self):
        self.run_until(lambda: self.station.hello and self.station.hello.boot_id == self.hello.boot_id)
        return self

    def drain(self):
        self.run_until(lambda: not self.gateway.queued and len(self.aired) >= len(self.sent))

    def events_of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def exchange(bench, rounds=100):
    bench.connect()
    for _ in range(rounds):
        bench.queue_uplinks(bench.rng.randint(0, 3))
        bench.send_downlinks(bench.rng.randint(0, 2))
        bench.step()
    bench.drain()
