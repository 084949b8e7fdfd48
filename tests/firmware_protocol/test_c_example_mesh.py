"""The example's C gateway and nodes, driven packet by packet over its pseudo-terminal."""

import os
import subprocess
from itertools import pairwise

import pytest

from firmware_protocol.packets import (
    EVERY_NODE,
    Description,
    Neighbours,
    Refusal,
    RefusalReason,
    Report,
    Survey,
)
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import Path, encode_table, table_hash
from tests.support.c_example import KEY, LINKS, SENSORS, Example
from tests.support.c_operator import hops, operating
from tests.support.firmware import SOURCES, run

SEALER = Sealer(KEY, network_id=7, node=6)
TO_NODE_6 = 2, 4, 6


TABLE = encode_table((Path(40000, hops(4, 2, 1)), Path(20000, hops(7, 5, 3, 1))))


def deploy(operator):
    return operator.deploy(TO_NODE_6, TABLE)


def test_a_flooded_survey_finds_every_link_from_both_ends(operator):
    both_ways = LINKS | {(b, a) for a, b in LINKS}
    found, described = set(), set()
    for packet, relays in operator.listen([Survey(EVERY_NODE, round=1, probes=200)]):
        route = [packet.origin.node, *relays, 1]
        assert packet.origin.node == 1 or set(pairwise(route)) <= both_ways
        if isinstance(packet, Description):
            assert packet.detours and packet.costs == (500, 500, 2000)
            described.add(packet.origin.node)
        if isinstance(packet, Neighbours):
            # Five failures end a link's probes.
            assert all(each.sent == 200 or each.failed == 5 < each.sent / 4 for each in packet.results)
            found |= {(packet.origin.node, each.neighbour) for each in packet.results}
        if found == both_ways and described == set(SENSORS):
            break
    for node, path in (6, TO_NODE_6), (1, [1]):
        answer, _ = operator.hear(Neighbours, node, [Survey(node, 2, 50, neighbour=9)], path, round=2)
        assert (answer.total, answer.results[0].sent, answer.results[0].failed) == (1, 10, 10)


def test_a_node_tells_its_costs_though_the_longest_route_would_leave_no_room(need_tool, tmp_path):
    settings = f"BUILD={tmp_path}", f"CC={need_tool('gcc')}", "CFLAGS=-DBS_RADIO_FRAME_BYTES=106"
    run(need_tool("make"), "-C", SOURCES / "example", *settings)
    with Example(tmp_path / "example-gateway", tmp_path) as example, operating(example) as operator:
        description, _ = operator.hear(Description, 6, [Survey(6, 1, 1)], TO_NODE_6)
    assert description.costs == (500, 500, 2000)


def test_a_committed_table_is_used_and_outlives_resets(example, operator):
    before = deploy(operator)
    assert example.stored_tables() == {
        "0006": {("0004", "0002", "0001"): 40000, ("0007", "0005", "0003", "0001"): 20000}
    }
    example.type("reset 0006")
    example.type("reset 0001")
    routes = set()
    for packet, relays in operator.listen():
        if isinstance(packet, Report) and packet.origin[:2] == (6, (before.origin.boot_id + 1) % 2**16):
            assert (packet.table_hash, packet.on_trial) == (table_hash(TABLE), False)
            routes.add(relays)
        if len(routes) == 2:
            break
    assert routes == {(4, 2), (7, 5, 3)}


def test_a_forged_table_is_refused_and_a_useless_one_is_given_up(example, operator):
    forged = Sealer(bytes(16), 7, 6).fragments(1, 5, TABLE, 100)
    operator.hear(Refusal, 6, forged, TO_NODE_6, epoch=1, reason=RefusalReason.WRONG_TAG)
    useless = SEALER.fragments(1, 5, encode_table((Path(60000, hops(9, 1)),)), 100)
    operator.hear(Report, 6, useless, TO_NODE_6, epoch=1, table_hash=0, on_trial=False)
    assert example.stored_tables() == {}


@pytest.mark.parametrize("example", [10], indirect=True)
def test_a_cut_link_raises_an_alarm_that_goes_round_it(example, operator):
    """A failing link is seldom tried, so it takes some 200 cycles to fail often enough."""
    deploy(operator)
    example.type("cut 0006 0004")
    alarm, relays = operator.hear(Report, 6, alarm=True)
    assert [(each.neighbour, each.failed >= 8) for each in alarm.counters] == [(4, True)]
    assert relays[0] == 7


@pytest.mark.parametrize(
    ("arguments", "key", "status", "message"),
    [
        ([], "", 2, "usage:"),
        (["link", "fast"], "", 2, "usage:"),
        (["link"], "abc", 2, "must be 32 hex digits"),
        (["taken"], "", 1, "cannot make taken: File exists"),
    ],
)
def test_bad_input_gets_one_clear_error(example_program, tmp_path, arguments, key, status, message):
    (tmp_path / "taken").write_text("mine")
    environment = os.environ | {"BASESTATION_NETWORK_KEY": key}
    result = subprocess.run(
        [example_program, *arguments],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode == status
    assert message in result.stderr
    assert (tmp_path / "taken").read_text() == "mine"
