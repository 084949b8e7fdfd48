import random
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_protocol.codec import CRC_BYTES, DecodeError, Tally, add_crc, distance
from firmware_protocol.framing import MAX_ENCODED_BYTES, MAX_MESSAGE_BYTES, FrameReader, encode_frame
from firmware_protocol.messages import decode_message, encode_message
from firmware_protocol.packets import Held, Report, decode_packet, encode_packet, packet_room
from firmware_protocol.sealing import Sealer
from firmware_protocol.station_link import LEAST_PACKET_BYTES
from firmware_protocol.tables import (
    SHARE_SCALE,
    Hop,
    Path,
    PathChooser,
    decode_table,
    encode_table,
    round_shares,
    table_bytes,
    table_hash,
)
from tests.support.wire import (
    damage,
    random_bytes,
    random_message,
    random_node_packet,
    random_station_packet,
    random_table,
    unsigned,
    vector_bytes,
)


@pytest.fixture
def rng():
    return random.Random(1)


def random_packet(rng):
    packet = rng.choice([random_node_packet, random_station_packet])(rng)
    if not isinstance(packet, Report):
        return packet
    detouring = replace(packet, detours=True, overflowed=unsigned(rng, 16)[0])
    return rng.choice([packet, detouring, Held(packet.origin, *unsigned(rng, 32, 8), packet.readings)])


@given(st.binary(max_size=3000), st.binary(min_size=1, max_size=MAX_MESSAGE_BYTES), st.integers(1, 700))
def test_l5_any_garbage_then_a_frame_yields_that_frame(garbage, message, read_size):
    stream, reader = garbage + encode_frame(message), FrameReader()
    reads = [stream[at : at + read_size] for at in range(0, len(stream), read_size)]
    assert [each for read in reads for each in reader.feed(read)][-1] == message
    assert reader.tally.bytes_in == len(stream)


def test_a_frame_cut_anywhere_does_not_swallow_the_next():
    frame = encode_frame(vector_bytes("hello"))
    for cut in range(len(frame) - 1):
        assert FrameReader().feed(frame[:cut] + encode_frame(b"next")) == [b"next"]


def test_a_damaged_frame_never_yields_another_message(rng):
    reader = FrameReader()
    for _ in range(2000):
        message = random_bytes(rng, rng.randint(1, 300))
        assert reader.feed(damage(rng, encode_frame(message)) + b"\0") in ([], [message])
    assert reader.tally.damaged > 1500


def test_one_read_may_hold_many_frames_but_a_partial_frame_is_bounded():
    reader, longest = FrameReader(), b"\x7f" * MAX_MESSAGE_BYTES
    assert reader.feed(encode_frame(longest) * 20) == [longest] * 20
    for _ in range(100):
        reader.feed(b"x" * 1000)
    assert len(reader._partial) <= MAX_ENCODED_BYTES + 1
    assert reader.feed(encode_frame(b"a")) == [b"a"]
    assert reader.tally.damaged == 1


@pytest.mark.parametrize("length", [0, MAX_MESSAGE_BYTES + 1])
def test_no_frame_is_made_that_cannot_be_read(length):
    with pytest.raises(ValueError, match="a frame holds"):
        encode_frame(bytes(length))


def test_messages_survive_with_or_without_appended_fields(rng):
    for _ in range(1000):
        message, number, tally = random_message(rng), rng.getrandbits(16), Tally()
        appended = rng.randbytes(rng.randint(0, 2))
        decoded = decode_message(encode_message(message, number) + appended, tally)
        assert decoded == (number if message.TYPE >= 0x80 else None, message)
        assert tally == Tally(appended_fields=bool(appended))


def test_a_short_message_is_malformed_but_keeps_its_number(rng):
    for _ in range(1000):
        data, tally = encode_message(random_message(rng), 77), Tally()
        cut = rng.randrange(len(data))
        assert decode_message(data[:cut], tally) == (77 if data[0] >= 0x80 and cut >= 3 else None, None)
        assert tally == Tally(malformed=1)


def test_unknown_types_are_counted():
    tally = Tally()
    assert decode_message(b"\x7fnew", tally) == (None, None)
    assert decode_message(b"\xff\x05\x00new", tally) == (5, None)
    assert decode_packet(add_crc(b"\x7fnew"), tally) is None
    assert tally == Tally(unknown_types=3)


def test_packets_survive_with_or_without_appended_fields(rng):
    for _ in range(1000):
        packet, tally, appended = random_packet(rng), Tally(), rng.randbytes(rng.randint(0, 2))
        assert decode_packet(add_crc(encode_packet(packet)[:-CRC_BYTES] + appended), tally) == packet
        assert tally == Tally(frames=1, appended_fields=bool(appended))


def test_n5_a_damaged_or_short_packet_is_nothing(rng):
    tally = Tally()
    for _ in range(1000):
        data = encode_packet(random_packet(rng))
        assert decode_packet(damage(rng, data), tally) is None
        assert decode_packet(add_crc(data[: rng.randrange(1, len(data) - CRC_BYTES)]), tally) is None
    assert tally == Tally(damaged=1000, malformed=1000)


def test_the_least_room_holds_every_packet_that_cannot_be_split():
    whole = ["alarm", "description", "refusal", "survey", "commit"]
    assert max(len(vector_bytes(name)) for name in whole) == LEAST_PACKET_BYTES


def test_fragments_fit_the_radio_frame_beside_any_path(rng):
    sealer = Sealer(bytes(16), 1, 2)
    for hops in range(25):
        content = encode_table(random_table(rng, 4, 20))
        fragments = sealer.fragments(1, 30, content, packet_room(127, hops))
        assert all(11 + 2 + 3 * hops + len(encode_packet(each)) <= 127 for each in fragments)
        assert sealer.unseal(1, b"".join(each.data for each in fragments)) == (30, content)
    with pytest.raises(ValueError, match="no room"):
        sealer.fragments(1, 30, content, 17)


def test_tables_survive_and_keep_within_their_size(rng):
    tables = [random_table(rng) for _ in range(300)]
    assert [decode_table(encode_table(table)) for table in tables] == tables
    assert max(len(encode_table(table)) for table in tables) == table_bytes(2, 16)
    assert table_hash(b"") == 0


def test_spares_survive_and_keep_within_their_size(rng):
    spares = [tuple(Path(0, path.hops) for path in random_table(rng, 4, 3)) for _ in range(500)]
    tables = [random_table(rng, 2, 3) + each for each in spares]
    assert [decode_table(encode_table(table)) for table in tables] == tables
    assert max(len(encode_table(table)) for table in tables) == table_bytes(2, 3, spares=4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "cut short"),
        (vector_bytes("table")[:-1], "cut short"),
        (vector_bytes("table") + b"\0", "bytes follow"),
        (encode_table(()), "do not sum"),
        (encode_table((Path(SHARE_SCALE - 1, (Hop(1, 0),)),)), "do not sum"),
        (encode_table((Path(SHARE_SCALE, ()),)), "no hops"),
        (bytes.fromhex("02 60ea 01 010000 0000 01 010000"), "no share"),
        (vector_bytes("table") + b"\1\0", "no hops"),
        (vector_bytes("table-with-spare")[:-1], "cut short"),
        (vector_bytes("table-with-spare") + b"\0", "bytes follow"),
    ],
)
def test_a_senseless_table_is_refused(content, cause):
    with pytest.raises(DecodeError, match=cause):
        decode_table(content)


@given(st.lists(st.floats(1e-12, 1), min_size=1, max_size=8))
def test_rounded_shares_sum_exactly_and_stay_close(shares):
    units = round_shares(shares)
    assert sum(units) == SHARE_SCALE
    assert min(units) >= 1
    assert units == pytest.approx([share / sum(shares) * SHARE_SCALE for share in shares], abs=len(shares))


def test_paths_are_interleaved_evenly(rng):
    for _ in range(30):
        table = random_table(rng, max_paths=4)
        chooser, used = PathChooser(table), Counter()
        for messages in range(1, 200):
            used[id(chooser.choose())] += 1
            assert all(abs(used[id(path)] - messages * path.share / SHARE_SCALE) < 1.5 for path in table)


@given(st.integers(0, 2**32 - 1), st.integers(-(2**15), 2**15 - 1), st.sampled_from([16, 32]))
def test_n1_distance_ignores_a_wrap(start, moved, bits):
    assert distance((start + moved) % 2**bits, start % 2**bits, bits) == moved
