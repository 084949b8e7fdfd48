"""How fast the real `basestation serve` takes reports from a pseudo-terminal and stores them.

The simulator makes reports more slowly than the station takes them. So a routed mesh is recorded first, and
a gateway then plays the recording as fast as the link's window and its own queue allow.
"""

import logging
import select
import time
from collections import deque
from contextlib import closing

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import random_network
from basestation.simulator.ports import PseudoTerminal
from benchmarks.load.live import NEIGHBOURS, SENSORS
from benchmarks.load.usage import usage_of
from firmware_protocol.gateway_link import UPLINK_WINDOW, GatewayLink
from rigs.ledger import readings_in, stored_readings
from rigs.processes import Rig

CYCLES = 1440


def intake(folder):
    hello, recording = record(folder / "data")
    yield from measure(folder, hello, recording)


def record(data_dir):
    """Leaves a station that has routed the mesh. Gives what the gateway then hears: cycle, packet, relays."""
    data_dir.mkdir()
    logging.disable(logging.WARNING)
    with Bench(data_dir, random_network(SENSORS, NEIGHBOURS), evaluations=10) as bench:
        bench.discover().deploy()
        bench.run(5)
        bench.station.flusher.close()
    gateway, recording = bench.simulation.mesh.gateway, []
    gateway.queue = lambda packet, relays: recording.append((gateway.link.cycle, packet, relays))
    bench.run(CYCLES)
    return gateway.hello, recording


def measure(folder, hello, recording):
    with Rig(folder) as rig, closing(PseudoTerminal(rig.link)) as port:
        port.plug_in()
        # The last few reports would otherwise wait half a minute to be stored.
        rig.serve("--flush-seconds", 0.5)
        link = GatewayLink(hello)
        link.cycle = recording[0][0]
        # Only reports that are younger than the session go through every check.
        settled = time.monotonic() + 3
        _play(port, link, deque(), hello.uplink_queue, lambda: time.monotonic() > settled)
        waiting, before, own_before = deque(recording), usage_of(rig.station.popen.pid), usage_of()
        _play(port, link, waiting, hello.uplink_queue, lambda: not waiting and not link.queued)
        used, own = usage_of(rig.station.popen.pid).since(before), usage_of().since(own_before)
        rig.station.terminate()
    sent = readings_in(packet for _, packet, _ in recording)
    count = len(sent)
    yield f"{count / used.seconds:,.0f} reports a second, {count / used.cpu_seconds:,.0f} a CPU second"
    yield f"The sender used {own.cpu_seconds / own.seconds:.0%} of a core"
    yield f"{len(sent - stored_readings(rig.data_dir))} lost of {count:,}"


def _play(port, link, waiting, queue_size, is_done):
    unsent = b""
    while not is_done():
        port.accept()
        now = time.monotonic()
        link.receive(port.read(), now)
        while waiting and link.queued < queue_size and link.unreceived < UPLINK_WINDOW:
            link.cycle, packet, relays = waiting.popleft()
            link.queue(packet, relays, now)
        unsent += link.take_output(now)
        unsent = unsent[port.write(unsent) :]
        open_ends = [] if port.connection is None else [port.connection]
        select.select(open_ends, open_ends if unsent else [], [], 0.05)
