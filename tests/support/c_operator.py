"""The least of a station, for driving the C example packet by packet over its pseudo-terminal."""

import random
import time
from contextlib import contextmanager

import pytest
import serial

from firmware_protocol.codec import Tally
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import Report, decode_packet, encode_packet
from firmware_protocol.sealing import Sealer
from firmware_protocol.station_link import Arrival, StationLink
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, encode_table, table_hash
from tests.support.c_example import KEY

DEADLINE_SECONDS = 60


def hops(*nodes):
    return tuple(Hop(node, 0) for node in nodes)


def table(first, *spares):
    return encode_table((Path(SHARE_SCALE, hops(*first)), *(Path(0, hops(*spare)) for spare in spares)))


class Operator:
    """It sends packets until it hears what it waits for."""

    def __init__(self, port):
        self.link = StationLink(random.Random(0).getrandbits)
        # Every packet so far, with its relays and the cycle in which it reached the gateway.
        self.log = []
        self._port = port

    def listen(self, send=(), path=()):
        """Yields each packet and its relays."""
        deadline, send_at = time.monotonic() + DEADLINE_SECONDS, 0
        while (now := time.monotonic()) < deadline:
            if self.link.hello and now >= send_at:
                send_at = now + 0.5
                for packet in send:
                    self.link.send(Downlink(hops(*path), encode_packet(packet)))
            self._port.write(self.link.take_output(now))
            self.link.receive(self._port.read(4096), now)
            logged = len(self.log)
            for event in self.link.take_events():
                if isinstance(event, Arrival):
                    self.link.release(event.receipt)
                    uplink = event.uplink
                    self.log.append((decode_packet(uplink.packet, Tally()), uplink.relays, uplink.cycle))
            for packet, relays, _ in self.log[logged:]:
                yield packet, relays
        pytest.fail("the mesh did not answer")

    def hear(self, kind, node, send=(), path=(), **fields):
        return next(
            (packet, relays)
            for packet, relays in self.listen(send, path)
            if isinstance(packet, kind)
            and packet.origin.node == node
            and all(getattr(packet, name) == value for name, value in fields.items())
        )

    def deploy(self, path, table):
        """To the node at the end of `path`. Gives the report that confirms it."""
        node, wanted = path[-1], table_hash(table)
        sealer = Sealer(KEY, network_id=7, node=node)
        fragments = sealer.fragments(1, 5000, table, packet_bytes=40)
        report, _ = self.hear(Report, node, fragments, path, table_hash=wanted, on_trial=True)
        commit = sealer.commit(1, report.origin.boot_id, wanted)
        return self.hear(Report, node, [commit], path, table_hash=wanted, on_trial=False)[0]


@contextmanager
def operating(example):
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not example.link.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    with serial.Serial(str(example.link), timeout=0.01) as port:
        yield Operator(port)
