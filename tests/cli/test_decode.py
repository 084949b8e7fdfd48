import random

import pytest
from typer.testing import CliRunner

from basestation.cli.app import app
from basestation.errors import InputError
from firmware_protocol.codec import add_crc
from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Downlink, Ping, Uplink, encode_message
from firmware_protocol.packets import EVERY_NODE, Fragment, Neighbours, Refusal, Report, Survey, encode_packet
from tests.support.live_link import Host, eventually, simulating
from tests.support.meshes import BASE, A, B, C, commit_downlink, downlink, table_downlinks
from tests.support.wire import framed, vector_bytes


def decode(path, *flags):
    return CliRunner().invoke(app, ["decode", str(path), *flags], catch_exceptions=False).stdout


def decode_reads(tmp_path, reads):
    lines = ["# basestation capture 1", *(f"86400.25 < {data.hex()}" for data in reads)]
    (tmp_path / "capture").write_text("\n".join(lines))
    return [
        line.removeprefix("1970-01-02T00:00:00.250Z < ") for line in decode(tmp_path / "capture").splitlines()
    ]


def test_a_real_session_is_readable_down_to_its_tables(tmp_path):
    link, capture = tmp_path / "gateway", tmp_path / "capture"
    with simulating("wrong-key a", link=link), Host(link, capture=capture) as host:
        host.reaches("connected")
        host.driver.send(downlink([], Survey(EVERY_NODE, 1, 10)))
        host.driver.send(*table_downlinks([A], {(BASE,): 1}))
        host.driver.send(*table_downlinks([A, C], {(A, BASE): 0.6, (B, BASE): 0.4}, trial_cycles=500))
        report = eventually(lambda: [report for report in host.packets(Report, C) if report.on_trial])[0]
        host.driver.send(commit_downlink([A, C], report))
        eventually(
            lambda: (
                host.packets(Refusal)
                and host.packets(Neighbours)
                and not host.packets(Report, C)[-1].on_trial
            )
        )
    text = decode(capture)
    for words in (
        "+ port opened",
        "> hello request",
        "4 paths of 20 hops",
        "> #0 downlink by flood: survey to every node, round 1, 10 probes",
        "downlink along 0001 0003: fragment to 0003, epoch 1",
        "60.0% by 0001 0000, 40.0% by 0002 0000",
        "commit to 0003",
        "uplink via 0001",
        "1000 mAh, 300 uC and 1 messages a cycle",
        "sent 10 failed 0 effort 1.00/1.00 with profile 0",
        "epoch 1, wrong tag",
        "on trial",
        "> ack",
    ):
        assert words in text
    assert decode(capture, "--brief").splitlines() == [
        line for line in text.splitlines() if line.split()[2] not in ("ack,", "ping,", "pong,")
    ]


def test_what_is_not_understood_is_shown_as_it_came(tmp_path):
    ping = encode_frame(encode_message(Ping(7)) + b"new")
    uplink = encode_frame(encode_message(Uplink(1, 2, (), b"\x1b[2J"), 9))
    assert decode_reads(
        tmp_path, [b"Boot\r\n", ping[:4], ping[4:], encode_frame(b"\x7f"), uplink, b"\x01"]
    ) == [
        "not a frame, 6 bytes: 'Boot\\r\\n'",
        "ping, nonce 00000007 (and appended fields)",
        "unknown message, 1 bytes: 7f",
        "#9 uplink direct, cycle 1, age 2 ms: damaged packet, 4 bytes: 1b 5b 32 4a",
        "unfinished frame, 1 bytes: 01",
    ]


def test_detours_held_readings_and_spares_are_shown(tmp_path):
    sealed = bytes(2) + vector_bytes("table-with-spare") + bytes(16)
    messages = [Uplink(1, 2, (), vector_bytes(name)) for name in ("report-with-detours", "held")]
    messages.append(Downlink((), encode_packet(Fragment(4, 5, len(sealed), 0, sealed))))
    report, held, table = decode_reads(tmp_path, map(framed, messages))
    assert "2150 mAh, detours, 3 overflowed, channel 1" in report
    assert held.endswith(
        "held readings of 0004 (boot 258, packet 9), age 180000 ms, holds 1, channel 1 = -2.5, channel 2 = 48"
    )
    assert table.endswith("33.3% by 0005 0003 0001, spare by 0006 0001")


def test_random_messages_and_packets_each_give_one_line(tmp_path):
    rng = random.Random(0)

    def noise(kinds):
        return bytes([rng.choice(kinds), *rng.choices([0, 0, 1, 2, 255], k=rng.randrange(70))])

    messages = [noise([1, 2, 3, 4, 5, 0x81, 0x82, 0x90]) for _ in range(500)]
    packets = [add_crc(noise([1, 2, 3, 4, 5, 0x81, 0x82, 0x83, 9])) for _ in range(500)]
    messages += [encode_message(Uplink(0, 0, (), packet)) for packet in packets]
    assert len(decode_reads(tmp_path, map(encode_frame, messages))) == 1000


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "cannot read"), (b"", "not a capture"), (b"\xff\0", "not a capture")]
)
def test_another_file_is_a_clear_error(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=f"file: {cause}"):
        decode(tmp_path / "file")
