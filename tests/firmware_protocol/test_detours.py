"""The order in which a holder tries its ways on, and what it remembers."""

from collections import defaultdict

import pytest

from firmware_protocol.detours import LinkHealth, RecentFrames, most_hops, used_neighbours, ways_on
from firmware_protocol.tables import Hop, Path


def hops(*nodes):
    return tuple(Hop(node, 0) for node in nodes)


TABLE = (Path(30000, hops(2, 0)), Path(30000, hops(3, 9, 8, 0)), Path(0, hops(3, 0)), Path(0, hops(4, 0)))


@pytest.fixture
def links():
    return defaultdict(LinkHealth)


def visit(links, planned=(), table=TABLE, used=(), hops_left=9, working=()):
    """The ways that were tried."""
    tried = []
    for way in ways_on(planned, table, used, hops_left, links.__getitem__):
        tried.append(tuple(hop.node for hop in way))
        links[way[0].node].count(way[0].node in working)
        if way[0].node in working:
            break
    return tried


def test_each_neighbour_is_tried_once_in_the_order_of_the_table(links):
    assert visit(links, hops(2, 7, 0)) == [(2, 7, 0), (3, 9, 8, 0), (4, 0)]
    assert visit(links, hops(5, 0), working={2}) == [(5, 0), (2, 0)]


def test_a_path_that_is_too_long_leaves_its_neighbour_to_a_shorter_one(links):
    assert visit(links, hops_left=3) == [(2, 0), (3, 0), (4, 0)]
    assert visit(links, hops_left=1) == []


def test_an_earlier_visit_bars_a_detour_but_not_the_frames_own_route(links):
    assert visit(links, hops(2, 7, 0), used={2, 3}) == [(2, 7, 0), (4, 0)]


def test_the_route_shows_whom_a_node_sent_to():
    assert used_neighbours(5, [6, 5, 7, 8, 5], is_source=False) == {7}
    assert used_neighbours(5, [6, 5, 7, 8, 5], is_source=True) == {6, 7}
    assert used_neighbours(5, [], is_source=True) == set()


def test_a_failing_link_gets_every_32nd_message_until_one_succeeds(links):
    first = [visit(links, working={3})[0][0] for _ in range(70)]
    assert [index for index, node in enumerate(first) if node == 2] == [0, 1, 2, 3, 35, 67]
    first = [visit(links, working={2, 3})[0][0] for _ in range(40)]
    assert first == [3] * 29 + [2] * 11


def test_a_node_with_only_failing_links_tries_one_a_message_in_turn(links):
    visits = [visit(links) for _ in range(10)]
    assert [[way[0] for way in tried] for tried in visits] == [[2, 3, 4]] * 4 + [[2], [3], [4]] * 2


@pytest.mark.parametrize(("packet_bytes", "limit"), [(40, 20), (54, 20), (55, 19), (111, 1)])
def test_a_long_packet_leaves_room_for_fewer_hops(packet_bytes, limit):
    assert most_hops(127, 20, packet_bytes) == limit


def test_a_frame_that_comes_again_is_a_copy_unless_it_has_travelled_further():
    recent = RecentFrames()
    assert [recent.is_copy(b"first", hops) for hops in (2, 2, 1, 4, 3)] == [False, True, True, False, True]
    assert not any(recent.is_copy(bytes([other] * 5), 1) for other in range(7))
    assert recent.is_copy(b"first", 4)
    assert not recent.is_copy(b"ninth", 1)
    assert not recent.is_copy(b"first", 4)
