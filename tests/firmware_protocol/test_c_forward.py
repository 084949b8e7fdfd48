"""The C forwarder decides as the Python does, survives garbage, and lets a port keep visits open."""

import random
from dataclasses import replace

import pytest

from firmware_protocol.codec import CRC_BYTES, Tally, add_crc
from firmware_protocol.node import Flash, Outcome
from firmware_protocol.packets import Held, Origin, Reading, Report, decode_packet, encode_packet, packet_room
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, encode_table, round_shares
from tests.support.c_node import NO_PARENT, SEALER, ShadowedForwarder, ShadowedNode, route
from tests.support.wire import damage, random_node_packet, random_station_packet, unsigned, vector_bytes

HERE = Hop(SEALER.node, 0)
NEIGHBOURS = 1, 2, 3, 5, 6, 0x0104
READINGS = (Reading(1, 21500), Reading(2, 48000))
ORIGIN = Origin(9, 1, 0)


def report(sequence):
    return encode_packet(Report(ORIGIN._replace(sequence=sequence), 0, 0, 0, readings=READINGS))


def random_hops(rng, most, nodes=NEIGHBOURS):
    count = rng.choice([rng.randint(1, most), *[rng.randint(1, min(most, 3))] * 2])
    return tuple(Hop(rng.choice(nodes), rng.randrange(3)) for _ in range(count))


def random_table_bytes(rng):
    shares = round_shares([rng.random() + 0.1 for _ in range(rng.randint(1, 2))]) + [0] * rng.randint(0, 4)
    return encode_table(tuple(Path(share, random_hops(rng, 16)) for share in shares))


def random_packet(rng):
    origin = Origin(rng.choice([SEALER.node, 9]), *unsigned(rng, 16, 32))
    readings = tuple(Reading(*unsigned(rng, 8, 31)) for _ in range(rng.choice([2, 2, rng.randrange(12)])))
    age_ms = rng.choice([0, rng.getrandbits(rng.randint(1, 32)), 2**32 - 1])
    other = replace(random_node_packet(rng), origin=origin)
    report = Report(origin, 1, 2, 3, readings=readings, detours=rng.random() < 0.5)
    held = Held(origin, age_ms, rng.choice([1, 2, 3, rng.randrange(16), 255]), readings)
    data = encode_packet(rng.choice([report, report, held, held, other, random_station_packet(rng)]))
    return rng.choice([data] * 6 + [damage(rng, data), add_crc(damage(rng, data[:-CRC_BYTES]))]) or b"\1"


def random_frame(rng, earlier_packets=()):
    """The hops travelled, the hops planned, and the packet of a frame that this node is to pass on."""
    while True:
        earlier = random_hops(rng, 17, (*NEIGHBOURS, SEALER.node, SEALER.node))[1:]
        planned = random_hops(rng, 16) if rng.random() < 0.75 else ()
        packet = rng.choice(earlier_packets) if earlier_packets and rng.random() < 0.2 else random_packet(rng)
        if len(packet) <= packet_room(127, len(earlier) + 1 + len(planned)):
            return (*earlier, HERE), planned, packet


@pytest.mark.parametrize(
    ("seed", "cycle_ms", "store_bytes"),
    [(0, 60000, 1024), (1, 1000, 100), (2, 3600000, 1024), (3, 60000, 40)],
)
def test_on_random_traffic_over_links_that_come_and_go(detour_script, seed, cycle_ms, store_bytes):
    rng, node = random.Random(seed), ShadowedNode(detour_script, Flash(), detours=True)
    quality, packets = {}, []
    forwarder = ShadowedForwarder(
        detour_script, node, lambda neighbour: rng.random() < quality[neighbour], cycle_ms, store_bytes
    )
    for epoch in range(1, 16):
        quality = {neighbour: rng.choice([0, 0, 0.3, 0.9]) for neighbour in NEIGHBOURS}
        # A link waits its full turn only while another works and no downlink tries it.
        calm = epoch % 5 == 0
        if calm:
            quality = dict.fromkeys(NEIGHBOURS, 0) | {node.keeper.table[-1].hops[0].node: 1}
        forwarder.parent = rng.choice([*NEIGHBOURS, NO_PARENT])
        for _ in range(200):
            forwarder.now_ms += rng.choice([0, 1, cycle_ms, rng.randrange(cycle_ms)])
            if calm:
                forwarder.relay((HERE,), random_hops(rng, 3, NEIGHBOURS[:2]), report(rng.getrandbits(32)))
            elif rng.random() < 0.3:
                forwarder.report(alarm=rng.random() < 0.1, readings=rng.choice([2, 2, rng.randrange(16)]))
            else:
                travelled, planned, packet = random_frame(rng, packets[-12:])
                forwarder.relay(travelled, planned, packet)
                packets.append(packet)
            for _ in range(rng.choice([0, 1, 4])):
                forwarder.send_held()
        forwarder.now_ms += rng.choice([0, 2**31])
        assert node.hear(*SEALER.fragments(epoch, 10, random_table_bytes(rng), 400)) is Outcome.SWAPPED
    tries = "planned", "detour", "retry", "last resort", "downlink"
    ends = "copy", "stored", "dropped", "held sent", "held kept"
    assert all(forwarder.seen[case] >= 5 for case in tries + ends), forwarder.seen
    assert forwarder.store.overflowed > 50
    detour_script.check()


def boot(table, store_bytes=1024):
    return ("flash", 1, table), ("boot", SEALER.key, 7, SEALER.node, 1), ("forwarder", 60000, store_bytes)


def test_garbage_among_open_visits_and_new_tables_is_passed_on_whole_or_not_at_all(detour_script):
    rng = random.Random(4)
    commands = [*boot(random_table_bytes(rng), 200), *(("heard", visit, b"", 1) for visit in range(4))]
    for epoch in range(2, 4000):
        travelled, planned, packet = random_frame(rng)
        frame = route(travelled + planned, len(travelled) - 1 | (0 if planned else 0x40)) + packet
        noise = route((HERE, *planned), 0 if planned else 0x40) + rng.randbytes(rng.randint(1, 110))
        frame = rng.choice([frame, damage(rng, frame), noise, rng.randbytes(rng.randrange(130))])
        commands.append(("heard", rng.randrange(3), frame, rng.choice(NEIGHBOURS)))
        commands += [("try", rng.randrange(4), epoch, rng.random() < 0.2) for _ in range(10)]
        if rng.random() < 0.3:
            commands.append(("held", 3, NO_PARENT, epoch))
        if rng.random() < 0.1:
            (fragment,) = SEALER.fragments(epoch, 10, random_table_bytes(rng), 400)
            commands.append(("hear", 0, encode_packet(fragment)))
    heard, sent, held = {}, [], 0
    for command, answer in zip(commands, detour_script.answers(*commands), strict=True):
        if command[0] == "heard":
            heard[command[1]] = command[2]
        elif command[0] == "try" and answer != ["-"]:
            frame = bytes.fromhex(answer[0])
            packet, at = frame[2 + 3 * frame[0] :], 2 + 3 * (frame[1] & 0x3F)
            sent.append(("relay", frame, int.from_bytes(frame[at : at + 2], "little"), 1))
            if command[1] == 3:
                held += 1
                assert isinstance(decode_packet(packet, Tally()), Held)
            else:
                old = heard[command[1]]
                assert (frame[2:at], packet) == (old[2:at], old[2 + 3 * old[0] :])
    assert len(sent) > 2000
    assert held > 50
    assert all(answer[0] != "0" for answer in detour_script.answers(*sent))


def test_a_full_store_may_drop_the_readings_that_are_on_the_air(detour_script):
    """Their success must then remove nothing else."""
    script, out = detour_script, (Hop(1, 0),)
    for command in boot(encode_table((Path(SHARE_SCALE, out),)), store_bytes=24):
        script.expect(command)

    def pass_on(sequence, acknowledged):
        script.expect(("heard", 0, route((HERE, *out)) + report(sequence), 1), True)
        script.expect(("try", 0, 0, acknowledged), route((HERE, *out), 1) + report(sequence))
        script.expect(("next", 0, 0), b"")

    def start_held(sequence):
        script.expect(("held", 1, 1, 0), True)
        script.expect(
            ("next", 1, 0), route(out) + encode_packet(Held(Origin(9, 1, sequence), 0, 1, READINGS))
        )

    pass_on(1, False)
    pass_on(2, True)
    start_held(1)
    pass_on(3, False)
    script.expect(("outcome", 1, True))
    pass_on(4, True)
    start_held(3)
    script.check()


def beside_the_gateway(script, cycle_ms=60000):
    """A forwarder whose only working link is that to 0001."""
    table = encode_table((Path(SHARE_SCALE, (Hop(1, 0),)),))
    node = ShadowedNode(script, Flash(1, table), detours=True)
    return ShadowedForwarder(script, node, lambda neighbour: neighbour == 1, cycle_ms, 1024)


def strand(forwarder, packet):
    """It has been to 0001 from here already, so no way is left."""
    forwarder.relay((HERE, Hop(1, 0), HERE), (Hop(2, 0),), packet)


def send_all_due(forwarder):
    """Gives how many entries stay."""
    for _ in range(5):
        forwarder.report(alarm=False, readings=2)
        forwarder.send_held()
    return len(forwarder.store)


def test_links_that_fail_once_do_not_push_a_failing_one_out_of_memory(detour_script):
    forwarder = beside_the_gateway(detour_script)
    for sequence, neighbour in enumerate([2] * 4 + [*range(10, 40)] + [2] * 32):
        forwarder.relay((HERE,), (Hop(neighbour, 0),), report(sequence))
    assert forwarder.seen["planned"] == 4 + 30 + 1
    detour_script.check()


def test_a_wait_beyond_the_greatest_age_ends_at_that_age(detour_script):
    forwarder = beside_the_gateway(detour_script, cycle_ms=3600000)
    strand(forwarder, encode_packet(Held(ORIGIN, 2**32 - 2, 13, READINGS)))
    assert send_all_due(forwarder) == 1
    forwarder.now_ms += 5
    assert send_all_due(forwarder) == 0
    detour_script.check()


def test_readings_that_come_twice_are_held_once(detour_script):
    forwarder = beside_the_gateway(detour_script)
    strand(forwarder, encode_packet(Held(ORIGIN, 1000, 1, READINGS)))
    strand(forwarder, report(0))
    assert send_all_due(forwarder) == 0
    assert forwarder.seen["held sent"] == 1
    detour_script.check()


@pytest.mark.parametrize("name", ["report", "report-with-detours", "held"])
def test_a_packet_cut_short_is_not_held_even_with_a_right_crc(detour_script, name):
    forwarder, fields = beside_the_gateway(detour_script), vector_bytes(name)[:-CRC_BYTES]
    for length in range(1, len(fields) + 1):
        strand(forwarder, add_crc(fields[:length]))
    assert forwarder.seen["stored"] == 1
    assert send_all_due(forwarder) == 0
    detour_script.check()
