import random

import pytest

from firmware_protocol.holding import MAX_AGE_MS, STORE_BYTES, Store
from firmware_protocol.packets import Held, Origin, Reading, Report, encode_packet

CYCLE_MS = 60_000
READINGS = Reading(1, 20_000), Reading(2, 50_000)


def report(sequence, readings=READINGS):
    return Report(Origin(4, 1, sequence), 0, 0, 0, readings=readings)


def held(sequence, age_ms=0, holds=1):
    return Held(Origin(4, 1, sequence), age_ms, holds, READINGS)


def new_store(size_bytes=STORE_BYTES, cycle_ms=CYCLE_MS):
    return Store(size_bytes, cycle_ms, room=54)


def send(store, now_ms):
    """What one report that crosses a hop lets out."""
    store.allow()
    sent = []
    while entry := store.next_due(now_ms):
        sent.append(entry.packet(now_ms))
        store.remove(entry)
    return sent


def sequences(store):
    return [entry.held.origin.sequence for entry in store]


def test_a_success_lets_out_sixteen_oldest_first_with_their_waits_added():
    store = new_store()
    for sequence in range(3):
        store.put(report(sequence), 1000 * sequence)
    store.put(held(9, age_ms=2500), 3000)
    for sequence in range(10, 23):
        store.put(report(sequence), 4000)
    assert store.next_due(5000) is None
    store.allow()
    assert send(store, 5000) == [
        held(0, 5000),
        held(9, 4500, holds=2),
        held(1, 4000),
        held(2, 3000),
        *(held(n, 1000) for n in range(10, 22)),
    ]
    assert send(store, 6000) == [held(22, 2000)]


def test_failed_tries_use_up_the_allowance_and_what_did_not_leave_is_unchanged():
    store = new_store()
    store.put(report(0), 0)
    store.allow()
    assert all(store.next_due(10) for _ in range(16))
    assert store.next_due(10) is None
    assert send(store, 20) == [held(0, 20)]


def test_a_full_store_drops_the_oldest_even_if_that_has_just_come():
    store = new_store()
    for sequence in range(50):
        store.put(report(sequence), sequence)
    assert store.put(held(99, age_ms=50), 50) is None
    assert (sequences(store), store.overflowed) == (list(range(8, 50)), 9)


@pytest.mark.parametrize(("size_bytes", "most_readings"), [(STORE_BYTES, 7), (30, 3)])
def test_readings_too_many_for_a_path_or_the_store_push_nothing_out(size_bytes, most_readings):
    store = new_store(size_bytes)
    assert store.put(report(0, READINGS[:1] * most_readings), 0)
    store.put(report(1, READINGS[:1] * (most_readings + 1)), 1)
    assert (sequences(store), store.overflowed) == ([0], 1)


def test_a_second_copy_is_neither_held_nor_counted():
    store = new_store()
    store.put(report(0), 0)
    store.put(held(0, holds=5), 0)
    assert (send(store, 7), store.overflowed) == ([held(0, 7)], 0)


@pytest.mark.parametrize(
    ("holds", "cycle_ms", "due_ms"),
    [(3, CYCLE_MS, 2 * CYCLE_MS), (14, CYCLE_MS, 4096 * CYCLE_MS), (14, 3_600_000, MAX_AGE_MS)],
)
def test_readings_that_keep_changing_hands_wait_and_let_others_by(holds, cycle_ms, due_ms):
    store = new_store(cycle_ms=cycle_ms)
    store.put(held(0, holds=holds - 1), 0)
    store.put(held(1, holds=1), due_ms - 1)
    assert send(store, due_ms - 1) == [held(1, holds=2)]
    assert send(store, due_ms) == [held(0, due_ms, holds)]


def test_the_age_stops_at_its_greatest_and_a_fifteenth_hold_is_an_overflow():
    store = new_store()
    store.put(held(0, MAX_AGE_MS - 1), 0)
    store.put(held(1, holds=14), 0)
    assert (send(store, 5), store.overflowed) == ([held(0, MAX_AGE_MS, 2)], 1)


def test_every_report_is_held_sent_or_counted_within_the_bytes_given():
    rng, store, sent = random.Random(1), new_store(200), 0
    for sequence in range(2000):
        store.put(report(sequence, READINGS[:1] * rng.randint(1, 8)), sequence)
        assert sum(len(encode_packet(entry.held)) - 5 for entry in store) <= 200
        if rng.random() < 0.2:
            sent += len(send(store, sequence))
        assert len(store) + sent + store.overflowed == sequence + 1
    assert min(sent, store.overflowed) > 500
