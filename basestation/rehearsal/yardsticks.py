"""What two ideal schemes would do on a trace. Both are calculated, not simulated."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from basestation.rehearsal.replay import Result
from basestation.routing.graph import Floats, Indices, Mask
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.routing.solver import LinearProgram
from basestation.surveys.trace import Step

# The limit is given once a routing is known that comes this near it.
GAP = 0.002
MOST_ROUNDS = 300
# Keeps a free link in a sparse matrix, and makes the shorter of two equal paths win.
LEAST_WEIGHT = 1e-9


class _Arcs(NamedTuple):
    """Every direction of every link in every step. A *place* is one node in one step."""

    sender: Indices
    receiver: Indices
    tx_uc: Floats
    rx_uc: Floats
    failure: Floats


class _Flow(NamedTuple):
    """By step and node: the part of its battery that the radio uses a cycle, and its own delivery."""

    drain: Floats
    delivery: Floats


class Yardsticks:
    def __init__(self, steps: Sequence[Step], never_relay: Collection[str] = ()) -> None:
        network = steps[0].network
        index = {node.id: number for number, node in enumerate(network.nodes)}
        self._shape = len(steps), len(index)
        self._bases = np.arange(len(steps)) * len(index) + index[network.base]
        self._cycle_years = network.cycle_seconds / YEAR_SECONDS
        self._time = np.array([step.seconds for step in steps]) / sum(step.seconds for step in steps)
        self._messages, self._per_uc, self._idle = np.zeros((3, len(index)))
        for node in network.sensors:
            self._messages[index[node.id]] = node.messages
            if node.charge_mah and not node.mains:
                self._per_uc[index[node.id]] = per_uc = 1 / (node.charge_mah * MICROCOULOMBS_PER_MAH)
                self._idle[index[node.id]] = per_uc * (node.quiescent_uc or 0)
        rows = [
            (start + index[hop.sender], start + index[hop.receiver], hop.tx_uc, hop.rx_uc, hop.failure)
            for start, step in zip(range(0, len(steps) * len(index), len(index)), steps, strict=True)
            for hop in step.network.hops()
            if hop.failure < 1 and hop.sender != network.base and hop.receiver not in never_relay
        ]
        sender, receiver, *figures = np.array(rows).reshape(-1, 5).T
        self._arcs = _Arcs(sender.astype(np.int64), receiver.astype(np.int64), *figures)

    def etx_tree(self, least_failure: float) -> Result:
        """Each node sends to one parent, on the path of fewest expected transmissions, chosen anew each step.

        A hop gets twice the attempts that a link's figures are for: it fails with probability f * f, but no
        less than `least_failure` unless f is, and costs 1 + f times as much.
        """
        arcs = self._arcs
        failure = np.maximum(arcs.failure**2, np.minimum(arcs.failure, least_failure))
        tree = self._tree(arcs.tx_uc / (1 - arcs.failure))
        flow = self._flow(tree, 1 + arcs.failure, failure)
        return self._result(flow.delivery, float((self._idle + self._time @ flow.drain).max()))

    def limit(self) -> Result:
        """The longest life of any routing that delivers each message in its own step, if that has a path.

        It is Chang and Tassiulas's flow LP over all steps at once, where a link costs cost / (1 - f). The LP
        mixes trees, and gains those that are cheapest at its prices on the batteries. The drain of such
        trees, averaged by the prices, is a bound whether or not the LP has converged.
        """
        arcs, (steps, nodes) = self._arcs, self._shape
        tries, prices, least = 1 / (1 - arcs.failure), np.full(nodes, 1 / nodes), 0.0
        master = None
        for _ in range(MOST_ROUNDS):
            price = np.tile(prices * self._per_uc / (self._per_uc.max() or 1), steps)
            costs = tries * (arcs.tx_uc * price[arcs.sender] + arcs.rx_uc * price[arcs.receiver])
            flow = self._flow(self._tree(costs), tries, 0 * tries)
            drain = self._idle + self._time @ flow.drain
            least = max(least, float(prices @ drain))
            if not drain.any():
                break
            master = master or _Mixture(self._idle, steps, drain.max())
            reached, prices = master.with_trees(self._time[:, None] * flow.drain)
            if reached <= least * (1 + GAP):
                break
        return self._result(flow.delivery, least)

    def _tree(self, weights: Floats) -> Mask:
        """The arcs of the lightest paths to the base."""
        arcs, places = self._arcs, self._shape[0] * self._shape[1]
        ends = arcs.receiver.astype(np.int32), arcs.sender.astype(np.int32)
        outwards = csr_array((weights + LEAST_WEIGHT, ends), shape=(places, places))
        parent = dijkstra(outwards, indices=self._bases, min_only=True, return_predecessors=True)[1]
        return np.asarray(parent[arcs.sender] == arcs.receiver)

    def _flow(self, tree: Mask, tries: Floats, failure: Floats) -> _Flow:
        arcs = self._arcs
        sender, receiver = arcs.sender[tree], arcs.receiver[tree]
        tx_uc, rx_uc = arcs.tx_uc[tree], arcs.rx_uc[tree]
        success, places = 1 - failure[tree], self._shape[0] * self._shape[1]
        moving = np.tile(self._messages, self._shape[0])[sender]
        sent, delivery = np.zeros(len(sender)), np.zeros(places)
        delivery[self._bases] = 1
        while moving.any():  # Once for each hop of the longest path.
            sent += moving * tries[tree]
            moving[:] = np.bincount(receiver, moving * success, places)[sender]
            delivery[sender] = success * delivery[receiver]
        used_uc = np.bincount(sender, sent * tx_uc, places) + np.bincount(receiver, sent * rx_uc, places)
        return _Flow(used_uc.reshape(self._shape) * self._per_uc, delivery.reshape(self._shape))

    def _result(self, delivery: Floats, worst_drain: float) -> Result:
        by_step = 1 - (1 - delivery) @ self._messages / (self._messages.sum() or 1)
        return Result(
            delivery=1 - float(self._time @ (1 - by_step)),
            worst_delivery=1 - float((self._time @ (1 - delivery))[self._messages > 0].max(initial=0)),
            lifetime_years=self._cycle_years / worst_drain if worst_drain else None,
            pushes=0,
            tables=0,
            still_held=0.0,
            delivery_by_step=tuple(by_step.tolist()),
        )


class _Mixture:
    """The LP that mixes the trees found so far, so that the worst drain is least."""

    # Steps beyond this many share their mixture with others, which keeps the LP small and loses nothing.
    MOST_GROUPS = 20

    def __init__(self, idle: Floats, steps: int, scale: float) -> None:
        self._scale, self._program, groups = scale, LinearProgram(), min(steps, self.MOST_GROUPS)
        self._firsts = np.arange(groups) * steps // groups
        self._batteries = self._program.add_rows(np.full(len(idle), -np.inf), -idle / scale)
        self._groups = self._program.add_rows(np.ones(groups), np.ones(groups))
        worst = 0 * self._batteries, self._batteries, -np.ones(len(idle))
        self._program.add_columns(np.ones(1), np.zeros(1), np.full(1, np.inf), worst)

    def with_trees(self, drain_by_step: Floats) -> tuple[float, Floats]:
        """The least worst drain, and the batteries' prices, which sum to 1."""
        drain, ones = np.add.reduceat(drain_by_step, self._firsts) / self._scale, np.ones(len(self._groups))
        group, node = drain.nonzero()
        self._program.add_columns(
            0 * ones,
            0 * ones,
            np.inf * ones,
            (group, self._batteries[node], drain[group, node]),
            (np.arange(len(ones)), self._groups, ones),
        )
        values, duals = self._program.solve(primal=True)
        prices = np.maximum(-duals[self._batteries], 0)
        return float(values[0]) * self._scale, prices / (prices.sum() or 1)
