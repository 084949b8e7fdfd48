"""The C gateway says the same bytes as the Python one, and copes with what only a board has."""

import random
import subprocess
from dataclasses import replace
from functools import partial

import pytest

from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Ack, Downlink, HelloRequest, Ping, encode_message
from firmware_protocol.station_link import Connection
from tests.support.firmware import ShadowedGateway, clock, hop_bytes, start_command, words
from tests.support.link_bench import HELLO, LINES, STEP_SECONDS, Bench, exchange
from tests.support.wire import damage, framed, random_message


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_through_restarts_silence_and_a_full_queue(script, line):
    bench = Bench(line, make_gateway=partial(ShadowedGateway, script))
    exchange(bench)
    for _ in range(25):
        bench.queue_uplinks(bench.rng.choice([1, 5, 70]))
        bench.send_downlinks(3)
        bench.storing, bench.station_runs = bench.rng.random() < 0.6, bench.rng.random() < 0.8
        bench.run(bench.rng.choice([0.25, 2] if bench.station_runs else [1, 11]))
        bench.rng.choice([bench.restart_station, bench.restart_gateway, bench.step, bench.step])()
    script.check()


def random_frame(rng):
    """Mostly near what a station would say, so that the gateway takes it seriously."""
    near = [Ack(rng.randrange(8), rng.randrange(8), rng.random() < 0.3)] * 6 + [Downlink((), b"x")] * 2
    message = rng.choice([HelloRequest(rng.randrange(4)), Ping(1), *near, *[random_message(rng)] * 4])
    data = encode_message(message, rng.randrange(-2, 5))
    frame = encode_frame(rng.choice([data] * 3 + [damage(rng, data) or data]))
    return rng.choice([frame] * 7 + [damage(rng, frame)])


def test_on_random_and_damaged_messages(script):
    rng, now = random.Random(1), 0.0
    gateway = ShadowedGateway(script, replace(HELLO, uplink_queue=7))
    for _ in range(4000):
        now += rng.choice([0, 0, 1, 4, 100]) * STEP_SECONDS
        gateway.receive(random_frame(rng) + random_frame(rng), now)
        if rng.random() < 0.4:
            hops = rng.randint(1, 16)
            gateway.queue(rng.randbytes(114 - 3 * hops), tuple(range(hops - 1)), now)
        if rng.random() < 0.7:
            gateway.take_output(now)
    tally = gateway.tally
    assert (
        min(tally.damaged, tally.malformed, tally.unknown_types, tally.appended_fields, tally.duplicates) > 50
    )
    script.check()


def test_an_uplink_older_than_the_clock_can_count_keeps_the_greatest_age(script):
    gateway = ShadowedGateway(script, HELLO)
    gateway.queue(b"old", (), 0)
    for day in range(1, 61):
        gateway.take_output(day * 86400)
    gateway.receive(framed(HelloRequest(1)), 60 * 86400)
    assert b"\xff" * 4 in gateway.take_output(60 * 86400)
    script.check()


def test_a_packet_that_no_radio_frame_holds_is_dropped(script):
    script.expect(start_command(HELLO))
    for relays, length, taken in (0, 114, True), (0, 115, False), (57, 0, True), (57, 1, False):
        script.expect(("queue", 0, 0, bytes(3 * relays), bytes(length)), taken)
    script.check()


class SlowBoard:
    """The C, with a serial port that takes little at a time and a radio that is often busy."""

    def __init__(self, process, hello):
        self.cycle, self.queued = hello.cycle, 0
        self._process, self._rng = process, random.Random(0)
        self._ask(*start_command(hello))

    def _ask(self, *command):
        print(words(*command), file=self._process.stdin, flush=True)
        return [word.strip("-") for word in self._process.stdout.readline().split()]

    def queue(self, packet, relays, now):
        hops = hop_bytes((relay, 0) for relay in relays)
        return self._ask("queue", clock(now, self.cycle), hops, packet) == ["1"]

    def receive(self, data, now):
        self._ask("limit", self._rng.choice([0, 20, 70, 150]), self._rng.random() < 0.3)
        aired = self._ask("receive", clock(now, self.cycle), data)
        return [Downlink((), bytes.fromhex(packet)) for packet in aired[1::2]]

    def take_output(self, now):
        output, queued, *_ = self._ask("poll", clock(now, self.cycle))
        self.queued = int(queued)
        return bytes.fromhex(output)


@pytest.mark.parametrize("line", ["clean", "lossy"])
def test_a_slow_port_and_a_busy_radio_lose_nothing(driver, line):
    with subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        bench = Bench(LINES[line], make_gateway=partial(SlowBoard, process))
        exchange(bench)
    assert process.returncode == 0
    assert bench.stored == bench.queued
    assert bench.aired == bench.sent
    assert len(bench.events_of(Connection)) == 1
