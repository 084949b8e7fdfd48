"""Bounds the readings that one node can put on the disk, far above what a sound node needs."""

from basestation.store.records import NodeRecord

AT_ONCE = 50_000
# A cycle's allowance is the larger of these: readings, and times what the node declares.
LEAST_A_CYCLE, TIMES_DECLARED = 40, 4


class Allowance:
    def __init__(self) -> None:
        # For each node, the cycle by which it will have earned what it has stored.
        self._paid_cycle: dict[str, float] = {}

    def take(self, node: NodeRecord, cycle: int) -> bool:
        rate = max(LEAST_A_CYCLE, TIMES_DECLARED * node.messages)
        paid_cycle = max(self._paid_cycle.get(node.id, cycle), cycle)
        if (paid_cycle - cycle) * rate >= AT_ONCE:
            node.symptoms.unkept += 1
            return False
        self._paid_cycle[node.id] = paid_cycle + 1 / rate
        return True
