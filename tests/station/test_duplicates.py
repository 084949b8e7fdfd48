from hypothesis import given
from hypothesis import strategies as st

from basestation.station.mesh.duplicates import WINDOW, Novelty, admit
from basestation.store.records import NodeRecord

WRAP = 2**32


class Listener:
    def __init__(self):
        self.node = NodeRecord("0001")

    def hear(self, boot_id, sequence, cycle=0):
        novelty = admit(self.node, boot_id % 2**16, sequence % WRAP, cycle)
        if novelty is not Novelty.DUPLICATE:
            self.node.heard_cycle = max(cycle, self.node.heard_cycle)
        return novelty


@given(st.sampled_from([0, 2**31 - 20, WRAP - 20]), st.lists(st.integers(0, WINDOW - 1)))
def test_each_packet_is_new_once_in_any_order_and_across_the_wrap(first, offsets):
    listener, seen = Listener(), set()
    for offset in [0, *offsets]:
        assert (listener.hear(1, first + offset) is Novelty.DUPLICATE) == (offset in seen)
        seen.add(offset)
    assert (listener.node.received, listener.node.expected) == (len(seen), max(seen) + 1)


@given(st.sampled_from([7, 2**16 - 2]), st.lists(st.tuples(st.booleans(), st.integers(0, 2)), max_size=30))
def test_a_queue_that_is_sent_again_holds_nothing_new_however_often_the_node_restarted(boot_id, history):
    listener, queue, sequence, cycle = Listener(), [], 0, 0
    for restarts, cycles in history:
        boot_id, sequence, cycle = boot_id + restarts, 0 if restarts else sequence + 1, cycle + cycles
        queue.append((boot_id, sequence, cycle))
    assert Novelty.DUPLICATE not in [listener.hear(*packet) for packet in queue]
    assert {listener.hear(*packet) for packet in queue} <= {Novelty.DUPLICATE}


def test_a_late_packet_is_told_from_the_newest():
    listener = Listener()
    heard = [listener.hear(1, sequence) for sequence in (5, 7, 6)]
    assert heard == [Novelty.NEW_BOOT, Novelty.NEWEST, Novelty.LATE]


def test_a_node_that_restarts_with_the_same_boot_id_is_soon_heard_again():
    listener = Listener()
    for cycle in range(20):
        listener.hear(1, cycle, cycle)
    heard = [listener.hear(1, sequence, 20 + sequence) for sequence in range(4)]
    assert heard == [Novelty.DUPLICATE, *[Novelty.NEWEST] * 3]


def test_one_wild_number_neither_counts_as_loss_nor_shuts_the_node_out():
    listener = Listener()
    for cycle, sequence in enumerate([1, 2, 2**30, 4, 5]):
        assert listener.hear(1, sequence, cycle) is not Novelty.DUPLICATE
    assert listener.node.expected == 5
