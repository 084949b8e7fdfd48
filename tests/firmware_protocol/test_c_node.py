"""The C node does what the Python one does, and copes with what only a board has."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from firmware_protocol.codec import Tally
from firmware_protocol.node import Flash, Outcome
from firmware_protocol.packets import (
    Description,
    Neighbours,
    Origin,
    Refusal,
    RefusalReason,
    Report,
    decode_packet,
    encode_packet,
)
from firmware_protocol.tables import Hop, Path, encode_table, table_hash
from tests.support.c_node import FALLBACK_ROUTE, OUTCOMES, SEALER, ShadowedNode
from tests.support.wire import damage, random_table, vector_bytes


def random_rollout(rng, node):
    """A table and its commit, which more often than not has something wrong with it."""
    strangers = [replace(SEALER, key=bytes(16)), replace(SEALER, network_id=8), replace(SEALER, node=5)]
    sealer = rng.choice([SEALER] * 12 + strangers)
    table = random_table(rng, *rng.choice([(2, 16)] * 6 + [(4, 4), (1, 18), (3, 16)]))
    if rng.random() < (0.7 if node.detours else 0.1):
        spares = random_table(rng, *rng.choice([(4, 16)] * 4 + [(6, 3), (2, 17)]))
        table += tuple(spare._replace(share=0) for spare in spares)
    content = encode_table(table)
    content = rng.choice([content] * 6 + [damage(rng, content), content + b"\0"])
    epoch = max(0, node.keeper.flash.epoch + rng.choice([1, 1, 1, 1, 500, 0, -1]))
    packets = sealer.fragments(epoch, rng.randint(0, 12), content, rng.randint(30, 114))
    victim = rng.choice(packets)
    changes = [
        {"data": damage(rng, victim.data)},
        {"offset": rng.choice([1, 65535])},
        {"total": rng.randrange(130)},
    ]
    packets += rng.choice([[], [], [], [victim], [replace(victim, **rng.choice(changes))]])
    rng.shuffle(packets)
    commit = sealer.commit(epoch, node.boot_id - (rng.random() < 0.1), table_hash(content))
    commit = rng.choice([commit] * 5 + [replace(commit, tag=commit.tag ^ 1 << rng.randrange(64))])
    return [packet for packet in [*packets, commit] if rng.random() < 0.93]


@pytest.mark.parametrize("detours", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_on_random_rollouts_with_forgeries_replays_and_resets(script, detour_script, seed, detours):
    script = detour_script if detours else script
    rng, seen = random.Random(seed), Counter()
    node = ShadowedNode(script, Flash(epoch=seed * (2**31 - 100)), detours)
    for _ in range(500):
        for packet in random_rollout(rng, node):
            seen[node.hear(packet)] += 1
            seen[node.tick()] += 1
            node.report(alarm=rng.random() < 0.1, readings=rng.choice([0, 2, rng.randrange(20)]))
        if rng.random() < 0.1:
            node.boot(node.keeper.flash)
    assert all(seen[each] >= 10 for each in [*OUTCOMES, "fell back"] if each is not RefusalReason.STORAGE)
    script.check()


def test_no_bit_of_a_sealed_table_can_be_changed(script):
    node = ShadowedNode(script, Flash())
    (whole,) = SEALER.fragments(1, 10, vector_bytes("table"), 114)
    for bit in range(8 * whole.total):
        forged = replace(whole, data=(int.from_bytes(whole.data) ^ 1 << bit).to_bytes(whole.total))
        assert node.hear(forged) is RefusalReason.WRONG_TAG
    script.check()


@pytest.mark.parametrize(
    ("paths", "outcome"),
    [
        ([(30000, 16), (30000, 15)], Outcome.SWAPPED),
        ([(60000, 17)], RefusalReason.TOO_LARGE),
        ([(20000, 1)] * 3, RefusalReason.TOO_LARGE),
        ([(60000, 1), (0, 1)], RefusalReason.MALFORMED),
        ([(30000, 1), (30000, 0)], RefusalReason.MALFORMED),
        ([(60001, 1)], RefusalReason.MALFORMED),
        ([(62768, 1)] * 2, RefusalReason.MALFORMED),
        ([], RefusalReason.MALFORMED),
    ],
)
def test_tables_at_the_edges_of_sense(script, paths, outcome):
    node = ShadowedNode(script, Flash())
    content = encode_table(tuple(Path(share, (Hop(1, 0),) * hops) for share, hops in paths))
    assert node.hear(*SEALER.fragments(1, 10, content, 200)) is outcome
    for _ in range(4):
        node.report()
    script.check()


@pytest.mark.parametrize(
    ("spares", "outcome"),
    [
        ([16] * 4, Outcome.SWAPPED),
        ([1] * 5, RefusalReason.TOO_LARGE),
        ([17], RefusalReason.TOO_LARGE),
        ([1, 0], RefusalReason.MALFORMED),
    ],
)
def test_spares_at_the_edges_of_sense(detour_script, spares, outcome):
    node = ShadowedNode(detour_script, Flash(), detours=True)
    paths = [(30000, 16)] * 2 + [(0, hops) for hops in spares]
    content = encode_table(tuple(Path(share, (Hop(1, 0),) * hops) for share, hops in paths))
    assert node.hear(*SEALER.fragments(1, 10, content, 400)) is outcome
    node.report()
    detour_script.check()


def test_a_failed_save_is_refused_and_changes_nothing(script):
    node, content = ShadowedNode(script, Flash()), vector_bytes("table")
    for packet in *SEALER.fragments(1, 10, content, 114), SEALER.commit(1, node.boot_id, table_hash(content)):
        script.expect(("storage", False))
        script.expect(("hear", node.cycle, encode_packet(packet)), RefusalReason.STORAGE)
        node.report()
        script.expect(("storage", True))
        node.hear(packet)
    node.report()
    assert node.keeper.flash == Flash(1, content)
    script.check()


@pytest.mark.parametrize(
    "content", [b"\xff" * 103, vector_bytes("table")[:-1], b"\0", vector_bytes("table-with-spare")], ids=len
)
def test_a_ruined_stored_table_counts_as_none_and_the_epoch_stands(script, content):
    *_, (payload,) = script.answers(
        ("flash", 9, content), ("boot", SEALER.key, 7, 4, 1), ("report", False, 0, 0)
    )
    assert bytes.fromhex(payload) == FALLBACK_ROUTE + encode_packet(Report(Origin(4, 1, 0), 9, 0, 0))


def test_all_but_reports_take_the_fallback_route_and_leave_it_room_to_grow(script):
    *_, sent = script.answers(
        ("flash", 9, vector_bytes("table")), ("boot", SEALER.key, 7, 4, 1), ("others", 9)
    )
    payloads = [bytes.fromhex(each) for each in sent]
    packets = [decode_packet(payload[2:], Tally()) for payload in payloads]
    assert all(payload[:2] == FALLBACK_ROUTE and len(payload) + 3 * 16 <= 116 for payload in payloads)
    assert [type(packet) for packet in packets] == [Description, *[Neighbours] * 3, Refusal]
    assert [len(packet.results) for packet in packets[1:-1]] == [4, 4, 1]
    assert [packet.origin.sequence for packet in packets] == list(range(5))
