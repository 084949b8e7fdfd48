"""Both ends of the link, back to back."""

import random
from dataclasses import replace

import pytest

from firmware_protocol.codec import Tally
from firmware_protocol.framing import FrameReader, encode_frame
from firmware_protocol.gateway_link import GatewayLink
from firmware_protocol.messages import (
    Ack,
    Downlink,
    HelloRequest,
    Pong,
    Uplink,
    decode_message,
    encode_message,
)
from firmware_protocol.station_link import (
    MAX_WAITING_DOWNLINKS,
    SILENCE_SECONDS,
    Arrival,
    Connection,
    Disconnection,
    Heartbeat,
    StationLink,
)
from tests.support.link_bench import HELLO, LINES, Bench, Line, exchange
from tests.support.wire import framed

every_line = pytest.mark.parametrize("line", LINES.values(), ids=LINES)
NONCE = 77


def messages_in(output):
    return [decode_message(frame, Tally())[1] for frame in FrameReader().feed(output)]


def greeted_station(**changes):
    station = StationLink(lambda bits: NONCE, network_id=HELLO.network_id)
    station.receive(framed(replace(HELLO, nonce=NONCE, **changes)), 0)
    return station


def greeted_gateway():
    gateway = GatewayLink(HELLO)
    gateway.receive(framed(HelloRequest(NONCE)), 0)
    gateway.take_output(0)
    return gateway


@every_line
@pytest.mark.parametrize("seed", range(3))
def test_everything_arrives_once_and_in_order(line, seed):
    bench = Bench(line, seed)
    exchange(bench)
    assert len(bench.queued) > 100
    assert bench.stored == bench.queued
    assert bench.aired == bench.sent
    assert len(bench.events_of(Connection)) == 1


def test_a_clean_line_repeats_nothing():
    bench = Bench()
    exchange(bench)
    assert bench.station.resent == bench.station.missed_heartbeats == 0
    assert bench.station.tally.duplicates == bench.gateway.tally.duplicates == 0


@every_line
def test_a_restarted_station_gets_whatever_it_had_not_stored(line):
    bench = Bench(line).connect()
    for _ in range(6):
        bench.queue_uplinks(15)
        bench.storing = bench.rng.random() < 0.5
        bench.run(bench.rng.uniform(0, 3))
        bench.restart_station()
    bench.storing = True
    bench.drain()
    # What was stored just before a restart may come twice, which is why a packet names its origin.
    assert list(dict.fromkeys(bench.stored)) == bench.queued == list(range(90))


@every_line
def test_a_restarted_gateway_is_noticed_and_served_again(line):
    bench = Bench(line)
    for _ in range(4):
        exchange(bench, rounds=10)
        bench.restart_gateway()
    exchange(bench, rounds=10)
    assert bench.stored == bench.queued
    assert bench.aired == bench.sent
    assert bench.events_of(Disconnection) == [Disconnection("the gateway restarted")] * 4


def test_a_lost_announcement_is_repeated_at_the_next_ping():
    bench = Bench().connect()
    bench.restart_gateway()
    bench.gateway.take_output(bench.now)
    bench.run(1.5)
    assert bench.station.hello.boot_id == bench.hello.boot_id


def test_a_new_boot_that_answers_a_late_request_ends_the_session():
    station = greeted_station()
    station.receive(framed(replace(HELLO, nonce=NONCE)), 1)
    assert station.hello
    station.receive(framed(replace(HELLO, nonce=NONCE, boot_id=HELLO.boot_id + 1)), 1)
    assert station.take_events()[1:] == [Disconnection("the gateway restarted")]


def test_l9_the_gateway_rides_out_a_silent_host_and_counts_what_it_drops():
    bench = Bench().connect()
    bench.station_runs = False
    bench.queue_uplinks(HELLO.uplink_queue + 25)
    bench.run(SILENCE_SECONDS + 1)
    assert bench.gateway.take_output(bench.now + 1) == b""
    bench.station_runs = True
    bench.drain()
    assert bench.stored == list(range(HELLO.uplink_queue))
    assert bench.events_of(Heartbeat)[-1].pong.dropped == 25


def test_an_uplink_is_kept_but_not_repeated_until_it_is_stored():
    bench = Bench().connect()
    bench.storing = False
    bench.queue_uplinks(80)
    bench.run(30)
    assert (bench.gateway.queued, bench.gateway.unreceived, bench.station.tally.duplicates) == (80, 0, 0)
    bench.storing, bench.line = True, Line(loss=1)
    bench.run(2)
    bench.line = Line()
    bench.run(1.5)
    assert bench.gateway.queued == 0


def test_an_uplink_tells_its_cycle_and_age():
    gateway = greeted_gateway()
    gateway.cycle = 2**32 + 5
    gateway.queue(b"packet", (9, 8), 1.0)
    gateway.cycle += 1
    assert messages_in(gateway.take_output(3.5)) == [Uplink(5, 2500, (9, 8), b"packet")]


def test_l8_a_dead_line_ends_the_session_and_is_tried_for_ever():
    bench = Bench().connect()
    bench.send_downlinks(1)
    bench.line = Line(loss=1)
    bench.run(SILENCE_SECONDS - 1)
    assert bench.station.hello
    bench.run(600)
    assert bench.events_of(Disconnection) == [Disconnection("the gateway has not answered for 10 s")]
    bench.line = Line()
    bench.run(1)
    assert bench.station.hello
    assert bench.aired == []
    assert bench.station.resent > 0


def test_l4_nothing_is_believed_before_our_nonce_is_echoed():
    station = StationLink(lambda bits: NONCE)
    stale = [replace(HELLO, nonce=NONCE + 1), HELLO, Uplink(0, 0, (), b"old"), Pong(NONCE, 0, 0, 0)]
    station.receive(b"bootloader 2.1\r\n" + b"".join(map(framed, stale)), 0)
    assert station.take_events() == []
    assert messages_in(station.take_output(0)) == [HelloRequest(NONCE)]


def test_a_receipt_from_an_ended_session_releases_nothing():
    bench = Bench().connect()
    bench.station.receive(framed(Uplink(0, 0, (), b"old")), bench.now)
    (arrival,) = bench.station.take_events()
    bench.station.restart("the port was reopened")
    bench.storing = False
    bench.queue_uplinks(1)
    bench.run(2)
    bench.station.release(arrival.receipt)
    bench.run(2)
    assert bench.gateway.queued == 1


def test_l7_another_program_on_the_port_is_noticed():
    bench = Bench().connect()
    bench.gateway.receive(framed(HelloRequest(NONCE)), bench.now)
    bench.run(2)
    assert "another program" in bench.events_of(Disconnection)[0].reason


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"network_id": 8}, "belongs to network 8, not to this station's 7"),
        ({"min_version": 2, "max_version": 3}, "speaks protocol 2 to 3, not 1"),
        ({"profiles": (), "cycle_ms": 0}, "gives no cycle_ms, profiles"),
        ({"max_hops": 25}, "allows 25 hops"),
        ({"message_bytes": 119}, "takes messages of 119 bytes"),
    ],
)
def test_l6_an_unfit_gateway_is_refused_by_name(changes, cause):
    station = greeted_station(**changes)
    assert station.hello is None
    assert station.refusal.startswith(f"gateway 0011223344556677 {cause}")
    station.receive(framed(replace(HELLO, nonce=NONCE, max_hops=24, message_bytes=120, max_version=9)), 1)
    assert station.hello
    assert station.refusal is None


def test_the_first_network_met_is_the_only_one():
    bench = Bench().connect()
    bench.hello = replace(HELLO, network_id=8)
    bench.restart_gateway()
    bench.run(3)
    assert "belongs to network 8" in bench.station.refusal


def test_unknown_and_longer_messages_do_not_hold_up_either_end():
    uplink, downlink = Uplink(1, 2, (), b"up"), Downlink((), b"down")
    strange = encode_frame(b"\x70unnumbered") + encode_frame(b"\xf0\x00\x00numbered")
    station, gateway = greeted_station(), greeted_gateway()
    station.receive(strange + encode_frame(encode_message(uplink, 1) + b"more"), 0)
    assert gateway.receive(strange + encode_frame(encode_message(downlink, 1) + b"more"), 0) == [downlink]
    assert [event.uplink for event in station.take_events() if isinstance(event, Arrival)] == [None, uplink]
    assert Ack(2, 0) in messages_in(station.take_output(0))
    assert messages_in(gateway.take_output(0)) == [Ack(2, 2)]
    for tally in station.tally, gateway.tally:
        assert (tally.unknown_types, tally.appended_fields) == (2, 1)


def test_an_acknowledgement_of_what_was_never_sent_is_ignored():
    gateway = greeted_gateway()
    gateway.queue(b"a", (), 0)
    gateway.take_output(0)
    gateway.receive(framed(Ack(2, 2)) + framed(Ack(0, 1)), 0)
    assert gateway.queued == gateway.unreceived == 1


def test_a_gap_is_mended_at_once_and_only_once():
    gateway = greeted_gateway()
    for packet in b"a", b"b", b"c":
        gateway.queue(packet, (), 0)
    gateway.take_output(0)
    for expected in [b"b", b"c"], []:
        gateway.receive(framed(Ack(1, 1, gap=True)), 0.1)
        assert [uplink.packet for uplink in messages_in(gateway.take_output(0.1))] == expected


def test_what_is_too_long_for_the_far_end_is_dropped_and_counted():
    station, gateway = greeted_station(message_bytes=120), greeted_gateway()
    fitting = Downlink((), bytes(114))
    station.send(Downlink((), bytes(115)))
    station.send(fitting)
    assert [each for each in messages_in(station.take_output(0)) if isinstance(each, Downlink)] == [fitting]
    assert [gateway.queue(bytes(length), (), 0) for length in (1011, 1010)] == [False, True]
    assert len(messages_in(gateway.take_output(0))) == station.unsent == gateway.dropped == 1


def test_waiting_downlinks_are_bounded():
    bench = Bench().connect()
    bench.send_downlinks(MAX_WAITING_DOWNLINKS + 5)
    bench.run(20)
    assert bench.aired == bench.sent[:-5]
    assert bench.station.unsent == 5


def test_no_valid_frame_leaves_the_link_stuck():
    bench, rng = Bench().connect(), random.Random(0)
    bench.storing = False
    for _ in range(2000):
        frame = encode_frame(
            bytes([rng.choice([1, 2, 3, 4, 5, 0x81, 0x82])]) + rng.randbytes(rng.randrange(60))
        )
        rng.choice([bench.station, bench.gateway]).receive(frame, bench.now)
        bench.step()
    bench.run(SILENCE_SECONDS)
    bench.storing = True
    exchange(bench, rounds=10)
    assert bench.stored == bench.queued
