"""The C and the Python agree on seeded random messages, whole and damaged."""

import random
from dataclasses import astuple, replace

from cobs import cobs

from firmware_protocol.codec import CRC_BYTES, Tally, add_crc
from firmware_protocol.framing import MAX_MESSAGE_BYTES, FrameReader, encode_frame
from firmware_protocol.packets import Neighbours, Report, decode_packet, encode_packet
from tests.support.firmware import write_command
from tests.support.wire import damage, random_bytes, random_node_packet, random_station_packet


def test_frames(script):
    rng = random.Random(1)
    edges = [*range(245, 260), *range(500, 512), MAX_MESSAGE_BYTES] * 6
    for length in edges + [rng.randint(1, MAX_MESSAGE_BYTES) for _ in range(200)]:
        message = random_bytes(rng, length)
        script.expect(("frame", message), encode_frame(message))
    script.check()


def test_damaged_streams(script):
    rng, tally = random.Random(2), Tally()
    for _ in range(200):
        stream = b""
        for length in rng.choices([1, 9, 60, 250, 254, MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES + 1], k=6):
            frame = b"\0" + cobs.encode(add_crc(random_bytes(rng, length))) + b"\0"
            stream += rng.choice([frame, frame, damage(rng, frame), random_bytes(rng, length + 20)])
        damaged_before = tally.damaged
        messages = FrameReader(tally).feed(stream)
        script.expect(("unframe", stream), *messages, tally.damaged - damaged_before)
    assert min(tally.frames, tally.damaged) > 300
    script.check()


def test_a_frame_that_overflows_is_not_taken_for_its_beginning(script):
    stream = b"\0" + cobs.encode(add_crc(bytes(MAX_MESSAGE_BYTES)) + b"x") + b"\0"
    assert FrameReader().feed(stream) == []
    script.expect(("unframe", stream), 1)
    script.check()


def test_commands_whole_damaged_and_malformed(script):
    rng, statuses = random.Random(3), set()
    for _ in range(3000):
        data = encode_packet(random_station_packet(rng))
        data = rng.choice([data, damage(rng, data), add_crc(damage(rng, data[:-CRC_BYTES]))])
        # The Python also knows the packets that nodes send, which no node reads.
        if data[:1] in (b"\1", b"\2", b"\3", b"\4", b"\5"):
            continue
        tally = Tally()
        packet = decode_packet(data, tally)
        status = [tally.frames, tally.damaged, tally.unknown_types, tally.malformed].index(1)
        fields = (tally.appended_fields, packet.TYPE, astuple(packet)) if packet else ()
        script.expect(("read", data), status, *fields)
        statuses.add(status)
    assert len(statuses) == 4
    script.check()


def trimmed(report, room):
    """As much as fits, found by asking the Python for the length."""
    fitting = replace(report, readings=(), counters=())
    for name in ("counters", "readings") if report.alarm else ("readings", "counters"):
        for row in getattr(report, name):
            longer = replace(fitting, **{name: (*getattr(fitting, name), row)})
            fitting = longer if len(encode_packet(longer)) <= room else fitting
    return [fitting]


def split(neighbours, room):
    parts = [replace(neighbours, results=())]
    for result in neighbours.results:
        last = parts[-1]
        longer = replace(last, results=(*last.results, result))
        if len(encode_packet(longer)) <= room:
            parts[-1] = longer
        else:
            origin = last.origin._replace(sequence=(last.origin.sequence + 1) % 2**32)
            parts.append(replace(last, origin=origin, results=(result,)))
    return parts


def test_written_packets_fill_their_room_and_no_more(script):
    rng = random.Random(4)
    for _ in range(1000):
        packet, room = random_node_packet(rng), rng.randint(42, 150)
        fit = {Report: trimmed, Neighbours: split}.get(type(packet), lambda packet, room: [packet])
        script.expect(write_command(packet, room), *map(encode_packet, fit(packet, room)))
    script.check()


def test_reports_with_detours_fill_their_room_and_no_more(detour_script):
    rng = random.Random(6)
    for _ in range(1000):
        packet, room = random_node_packet(rng), rng.randint(44, 150)
        if isinstance(packet, Report):
            packet = replace(packet, detours=True, overflowed=rng.getrandbits(16))
            detour_script.expect(write_command(packet, room), *map(encode_packet, trimmed(packet, room)))
    detour_script.check()


def test_a_relay_sends_on_only_what_the_next_hop_can_read(script):
    rng, heard = random.Random(5), []
    for _ in range(2000):
        hops = rng.randint(0, 40)
        position = rng.choice([rng.randrange(hops + 1), 0x40 | max(hops - 1, 0), rng.getrandbits(8)])
        payload = bytes([hops, position]) + b"\2\0\0" * hops + rng.randbytes(rng.randint(0, 80))
        heard.append(rng.choice([payload, damage(rng, payload)]))
    answers = script.answers(*(("relay", payload, 2, 2) for payload in heard))
    sent_on = [(old, *answer[1:]) for old, answer in zip(heard, answers, strict=True) if len(answer) == 3]
    assert len(sent_on) > 300
    for old, new_hex, _ in sent_on:
        new = bytes.fromhex(new_hex)
        assert new[2 + 3 * new[0] :] == old[2 + 3 * old[0] :]
        assert len(new) <= 116
        assert new[0] <= max(old[0], 16)
    assert all(
        answer[0] != "0" for answer in script.answers(*(("relay", new, to, 2) for _, new, to in sent_on))
    )
