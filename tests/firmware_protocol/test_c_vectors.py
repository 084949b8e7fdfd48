"""The C against the bytes that test_vectors.py holds the Python to."""

from dataclasses import astuple

from firmware_protocol.packets import NodePacket
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, encode_table
from tests.support.firmware import hop_bytes, start_command, write_command
from tests.support.wire import VECTORS, framed, vector, vector_bytes, vector_table, vector_value

SWAPPED, COMMITTED = 0x81, 0x82
IGNORE, FLOOD, FORWARD, FALLBACK, ARRIVED = range(5)


def test_frames_and_streams(script):
    for each in VECTORS["frames"]:
        script.expect(("frame", each["message"]), each["bytes"])
        script.expect(("unframe", each["bytes"]), each["message"], 0)
    for each in VECTORS["streams"]:
        script.expect(("unframe", each["bytes"]), *each["messages"], each["damaged"])
    script.check()


def test_cmac_is_that_of_rfc_4493_however_it_is_fed(script):
    for each in VECTORS["cmac"]:
        message = bytes.fromhex(each["message"])
        for cut in range(len(message) + 1):
            script.expect(("cmac", each["key"], 2, message[:cut], message[cut:]), each["bytes"])
    script.check()


def test_packets(script):
    for each in VECTORS["packets"]:
        packet = vector_value(each["name"])
        if isinstance(packet, NodePacket):
            script.expect(write_command(packet, room=len(each["bytes"]) // 2), each["bytes"])
        else:
            script.expect(("read", each["bytes"]), 0, False, packet.TYPE, astuple(packet))
    script.check()


def test_packets_of_a_node_that_detours(detour_script):
    for each in VECTORS["detour_packets"]:
        if each["type"] != "Held":
            room = len(each["bytes"]) // 2
            detour_script.expect(write_command(vector_value(each["name"]), room), each["bytes"])
    detour_script.check()


def test_a_report_is_detoured_then_held_and_sent_later(detour_script):
    script, report = detour_script, vector_bytes("report-with-detours")
    detour = vector_bytes("detour-from-relay")
    # Node 0002 gets the report from 0004, and its own table has the rest of that detour.
    table = (Path(SHARE_SCALE, (Hop(3, 0), Hop(1, 1))),)
    script.expect(("flash", 1, encode_table(table)))
    script.expect(("boot", bytes(16), 7, 2, 1))
    script.expect(("forwarder", 60000, 1024))
    script.expect(("heard", 0, vector_bytes("path-from-node") + report, 1), True)
    for frame in vector_bytes("path-from-relay") + report, detour + report, b"":
        script.expect(("try", 0, 0, False), frame)
    later = vector_bytes("report")
    script.expect(("heard", 0, vector_bytes("path-from-node") + later, 1), True)
    script.expect(("try", 0, 180000, True), vector_bytes("path-from-relay") + later)
    script.expect(("held", 0, 1, 180000), True)
    script.expect(("try", 0, 180000, True), b"\2\0" + hop_bytes(table[0].hops) + vector_bytes("held"))
    script.check()


def test_the_table_with_a_spare(detour_script):
    table = vector_table("table-with-spare")
    answers = detour_script.answers(
        ("flash", 1, vector_bytes("table-with-spare")),
        ("boot", bytes(16), 7, 4, 1),
        *[("report", False, 0, 0)] * 6,
    )
    for (payload,), choice in zip(answers[2:], vector("table-with-spare")["first_choices"], strict=True):
        assert payload[4:].startswith(hop_bytes(table[choice].hops).hex())
        assert vector("table-with-spare")["hash"].to_bytes(4, "little").hex() in payload


def test_the_messages_make_one_conversation(script):
    def frame(name):
        return framed(vector_value(name), vector(name)["sequence"] or 0)

    hello, uplink = vector_value("hello"), vector_value("uplink")
    downlink, flooded = vector_value("downlink"), vector_value("flooded-downlink")
    later = ["ack-of-uplink", "ping", "downlink", "flooded-downlink", "downlink-after-a-loss"]
    *_, first, aired, second = script.answers(
        start_command(hello),
        ("poll", 0, 100),
        ("queue", 0, 100, hop_bytes([(2, 0)]), uplink.packet),
        ("receive", 250, 100, frame("hello-request")),
        ("poll", 250, 100),
        ("receive", 260, 101, b"".join(map(frame, later))),
        ("poll", 260, 101),
    )
    assert first[0] == (frame("hello") + frame("uplink")).hex()
    assert aired == [hop_bytes(downlink.path).hex(), downlink.packet.hex(), "-", flooded.packet.hex()]
    assert second[0] == (frame("pong") + frame("ack-with-gap")).hex()


def test_the_sealed_table_is_taken_used_and_committed(script):
    seal, table = vector("sealed-table"), vector_table("table")
    answers = script.answers(
        ("boot", seal["key"], seal["network_id"], seal["node"], seal["boot_id"]),
        *(("hear", 0, vector_bytes(name)) for name in ("first-fragment", "last-fragment", "commit")),
        ("stored",),
        *[("report", False, 0, 0)] * 6,
    )
    assert answers[1:5] == [["0"], [str(SWAPPED)], [str(COMMITTED)], ["5", vector("table")["bytes"]]]
    assert answers[5][0].startswith(vector("path-from-node")["bytes"])
    for (payload,), choice in zip(answers[5:], vector("table")["first_choices"], strict=True):
        assert payload[4:].startswith(hop_bytes(table[choice].hops).hex())


def test_routes(script):
    def payload(name):
        return vector_bytes(name) + vector_bytes("refusal")

    script.expect(("relay", payload("path-from-node"), 2, 9), FORWARD, payload("path-from-relay"), 1)
    script.expect(("relay", payload("path-from-node"), 3, 9), IGNORE)
    script.expect(("relay", payload("path-from-relay"), 1, 9), ARRIVED)
    script.expect(("relay", payload("fallback-from-node"), 2, 1), FALLBACK, payload("fallback-from-relay"), 1)
    script.expect(("relay", payload("flood-from-relay"), 4, 9), FLOOD)
    script.expect(("relay", bytes(2), 4, 9), IGNORE)
    script.check()
