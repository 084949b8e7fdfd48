"""A node's table against whatever the air may bring."""

import itertools
from dataclasses import replace

import pytest

from firmware_protocol.node import Flash, Outcome, TableKeeper
from firmware_protocol.packets import Fragment, RefusalReason
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, decode_table, encode_table, table_hash
from tests.support.wire import vector_bytes

SEALER = Sealer(bytes(range(16)), network_id=7, node=4)
BOOT_ID, TRIAL_CYCLES = 300, 10
OLD = encode_table((Path(SHARE_SCALE, (Hop(1, 0),)),))
NEW = vector_bytes("table")
COMMITTED = Flash(5, OLD)


def boot(flash=COMMITTED, boot_id=BOOT_ID):
    return TableKeeper(SEALER, boot_id, max_paths=2, max_hops=4, flash=flash)


def fragments(epoch=6, content=NEW, sealer=SEALER):
    return sealer.fragments(epoch, TRIAL_CYCLES, content, packet_bytes=27)


def deliver(keeper, packets, cycle=0):
    outcomes = (keeper.receive(packet, cycle) for packet in packets)
    return [outcome for outcome in outcomes if outcome is not Outcome.NOTHING]


def commit(epoch=6, boot_id=BOOT_ID, content=NEW, sealer=SEALER):
    return sealer.commit(epoch, boot_id, table_hash(content))


def state(keeper):
    return keeper.flash, keeper.content, keeper.on_trial


UNTOUCHED = COMMITTED, OLD, False
ON_TRIAL = Flash(6, OLD), NEW, True


def test_a_new_node_has_no_path():
    keeper = boot(Flash())
    assert (keeper.choose_path(), keeper.table_hash) == (None, 0)


def test_n4_a_table_is_tried_and_only_then_stored():
    keeper = boot()
    assert deliver(keeper, fragments()) == [Outcome.SWAPPED]
    assert state(keeper) == ON_TRIAL
    assert keeper.choose_path() == decode_table(NEW)[0]
    assert deliver(keeper, [commit(), commit()]) == [Outcome.COMMITTED, Outcome.STALE]
    assert not keeper.end_overdue_trial(1000)
    assert state(boot(keeper.flash)) == state(keeper) == (Flash(6, NEW), NEW, False)


def test_fragments_may_come_in_any_order_and_twice_but_all_must_come():
    for *most, last in itertools.permutations(fragments()):
        keeper = boot()
        assert deliver(keeper, most * 2) == []
        assert state(keeper) == UNTOUCHED
        assert deliver(keeper, [last]) == [Outcome.SWAPPED]


def test_parts_of_two_epochs_are_never_joined():
    keeper = boot()
    assert deliver(keeper, fragments(6)[:2] + fragments(7)[2:]) == []
    assert deliver(keeper, fragments(7)[:2]) == [Outcome.SWAPPED]


@pytest.mark.parametrize("start", [0, 2**32 - 3])
def test_n4_a_trial_with_no_commit_ends_on_the_old_table(start):
    keeper = boot()
    deliver(keeper, fragments(), start)
    ended = [keeper.end_overdue_trial((start + cycle) % 2**32) for cycle in range(TRIAL_CYCLES + 2)]
    assert ended == [False] * TRIAL_CYCLES + [True, False]
    assert deliver(keeper, [commit(), *fragments()]) == [Outcome.STALE] * 2
    assert state(keeper) == (Flash(6, OLD), OLD, False)


def test_a_reset_or_a_second_trial_still_leads_back_to_the_committed_table():
    keeper = boot()
    deliver(keeper, fragments(6) + fragments(7, encode_table((Path(SHARE_SCALE, (Hop(9, 0),)),))))
    assert state(boot(keeper.flash)) == (Flash(7, OLD), OLD, False)
    assert keeper.end_overdue_trial(TRIAL_CYCLES)
    assert keeper.content == OLD


def test_no_bit_of_a_sealed_table_can_be_changed():
    sealed, keeper = SEALER.seal(6, TRIAL_CYCLES, NEW), boot()
    for bit in range(8 * len(sealed)):
        forged = (int.from_bytes(sealed) ^ 1 << bit).to_bytes(len(sealed))
        assert keeper.receive(Fragment(4, 6, len(forged), 0, forged), 0) is RefusalReason.WRONG_TAG
    assert state(keeper) == UNTOUCHED


@pytest.mark.parametrize(
    "forged",
    [
        fragments(sealer=replace(SEALER, key=bytes(16))),
        fragments(sealer=replace(SEALER, network_id=8)),
        [replace(each, node=4) for each in fragments(sealer=replace(SEALER, node=5))],
        [replace(each, epoch=2**32 - 1) for each in fragments(3)],
    ],
    ids=["other key", "other network", "readdressed", "old table with a new epoch"],
)
def test_a_forgery_is_refused_and_does_not_bar_the_real_table(forged):
    keeper = boot()
    assert deliver(keeper, forged) == [RefusalReason.WRONG_TAG]
    assert state(keeper) == UNTOUCHED
    assert deliver(keeper, fragments()) == [Outcome.SWAPPED]


def test_another_nodes_table_is_ignored_and_a_replay_is_answered_once():
    keeper, other = boot(), replace(SEALER, node=5)
    assert deliver(keeper, [*fragments(sealer=other), commit(sealer=other)]) == []
    assert deliver(keeper, fragments(5) + fragments(4)) == [Outcome.STALE] * 2
    assert state(keeper) == UNTOUCHED


@pytest.mark.parametrize(
    "forged",
    [commit(boot_id=BOOT_ID - 1), commit(content=OLD), commit(sealer=replace(SEALER, key=bytes(16)))],
    ids=["other boot", "other table", "other key"],
)
def test_a_forged_commit_is_refused(forged):
    keeper = boot()
    assert deliver(keeper, [*fragments(), forged]) == [Outcome.SWAPPED, RefusalReason.WRONG_TAG]
    assert state(keeper) == ON_TRIAL


def test_a_replay_against_a_wiped_node_lasts_one_trial():
    keeper, recording = boot(Flash(), BOOT_ID + 1), [*fragments(), commit()]
    assert deliver(keeper, recording) == [Outcome.SWAPPED, RefusalReason.WRONG_TAG]
    assert keeper.end_overdue_trial(TRIAL_CYCLES)
    assert deliver(keeper, recording) == [Outcome.STALE] * 2
    assert keeper.choose_path() is None


@pytest.mark.parametrize(
    ("packets", "reason"),
    [
        (fragments(content=encode_table((Path(20000, (Hop(1, 0),)),) * 3)), RefusalReason.TOO_LARGE),
        (fragments(content=encode_table((Path(60000, (Hop(1, 0),) * 5),))), RefusalReason.TOO_LARGE),
        ([Fragment(4, 6, 50, 0, b"x")], RefusalReason.TOO_LARGE),
        (fragments(content=NEW[:-1]), RefusalReason.MALFORMED),
        ([Fragment(4, 6, 18, 0, bytes(18))], RefusalReason.MALFORMED),
        ([Fragment(4, 6, 40, 39, b"xx")], RefusalReason.MALFORMED),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(packets, reason):
    keeper = boot()
    assert deliver(keeper, packets) == [reason]
    assert state(keeper) == UNTOUCHED


SPARE = Path(0, (Hop(9, 0),) * 4)
FULL = (Path(30000, SPARE.hops),) * 2


@pytest.mark.parametrize(
    ("table", "detours", "outcome"),
    [
        ((*FULL, *[SPARE] * 4), True, Outcome.SWAPPED),
        ((*decode_table(OLD), *[SPARE] * 5), True, RefusalReason.TOO_LARGE),
        ((*decode_table(OLD), Path(0, (Hop(9, 0),) * 5)), True, RefusalReason.TOO_LARGE),
        ((Path(20000, (Hop(1, 0),)),) * 3, True, RefusalReason.TOO_LARGE),
        ((*decode_table(OLD), SPARE), False, RefusalReason.MALFORMED),
        ((*FULL, SPARE), False, RefusalReason.TOO_LARGE),
    ],
)
def test_only_a_node_that_detours_takes_spares_and_only_four(table, detours, outcome):
    keeper = TableKeeper(SEALER, BOOT_ID, 2, 4, COMMITTED, detours)
    assert set(deliver(keeper, fragments(content=encode_table(table)))) == {outcome}
    assert keeper.table == (table if outcome is Outcome.SWAPPED else decode_table(OLD))


def test_a_stored_table_that_this_firmware_cannot_use_is_no_table():
    assert state(boot(Flash(5, vector_bytes("table-with-spare")))) == (Flash(5), b"", False)


def test_the_key_is_never_printed():
    assert "key" not in repr(SEALER)
