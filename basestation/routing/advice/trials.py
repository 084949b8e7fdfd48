"""The lifetime LP of `bounds.py`, kept alive while changes to the site are switched on and off.

Its prices prove that a change with no price wins nothing, and put the others in order. What a change does win
is then found by solving again, which takes few pivots from the last basis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basestation.routing.advice.model import KINDS, Kind
from basestation.routing.advice.site import Site, Step
from basestation.routing.graph import BASE, Floats, Graph, Indices
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.routing.solver import LinearProgram, Stop, Unsolved

Steps = frozenset[Step]

NO_PRICE = NO_DRAIN = 1e-9
WORST_DRAIN = 0


class Trial(NamedTuple):
    drain: float
    """The least worst drain, in batteries a year."""
    prices: Floats
    """Of each node's drain."""
    distance: Floats
    """What one more message from each node would cost at those prices."""


class Trials:
    def __init__(self, site: Site, graph: Graph, steps: Sequence[Step], scale: float, stop: Stop) -> None:
        """`scale` is near the worst drain. Steps at nodes that the graph lacks are left out."""
        self._site, self._graph, self._scale = site, graph, scale
        steps = [step for step in steps if {step.node, step.other or step.node} <= graph.number.keys()]
        self._steps = {kind: [step for step in steps if step.kind == kind] for kind in KINDS}
        self._nodes = {kind: [graph.number[step.node] for step in self._steps[kind]] for kind in KINDS}
        self._relays = _Relays(site, graph, self._steps["relay"])
        self._added: dict[Step, tuple[Indices, Indices]] = {}
        self._on: Steps = frozenset()
        self._stop = stop
        self.tried: dict[Steps, Trial] = {}

        program = self._program = LinearProgram(stop)
        nodes, sent = np.arange(graph.size), graph.messages / graph.message_unit
        slack = np.where(nodes == BASE, np.inf, 0)
        program.add_rows(sent - slack, sent + slack)
        self._batteries = program.add_rows(np.full(graph.size, -np.inf), -graph.idle_drain / scale)
        worst = 0 * nodes, self._batteries, -np.ones(graph.size)
        program.add_columns(np.ones(1), np.zeros(1), np.full(1, np.inf), worst)
        self._add_arcs(graph.sender, graph.receiver, graph.tx_drain, graph.rx_drain)

    def __call__(self, steps: Steps) -> Trial:
        """Raises `Unsolved` if it is stopped."""
        if steps not in self.tried:
            if self._stop():
                raise Unsolved("stopped")
            # Off first, as mains and a battery at one node share a row.
            for step in (*sorted(self._on - steps), *sorted(steps - self._on)):
                self._switch(step, step in steps)
            self._on = steps
            values, duals = self._program.solve()
            prices = np.maximum(-duals[self._batteries], 0)
            distance = duals[: self._graph.size] * self._scale / self._graph.message_unit
            self.tried[steps] = Trial(max(0.0, float(values[WORST_DRAIN])) * self._scale, prices, distance)
        return self.tried[steps]

    def factor(self, steps: Steps) -> float:
        """By which these changes multiply the life. A life without end counts as a very long one."""
        return self(frozenset()).drain / max(self(steps).drain, NO_DRAIN * self._scale)

    def promising(self, steps: Steps, kind: Kind) -> list[Step]:
        """The changes of one kind that have a price once `steps` are made, highest first."""
        trial, offered = self(steps), self._steps[kind]
        if kind == "relay":
            worth = self._relays.worth(trial.prices, trial.distance)
        else:
            worth = trial.prices[self._nodes[kind]]
        priced = np.flatnonzero(worth > NO_PRICE)
        best = priced[np.argsort(-worth[priced], kind="stable")].tolist()
        return [step for place in best if (step := offered[place]) not in steps]

    def _switch(self, step: Step, on: bool) -> None:
        program, node = self._program, self._graph.number[step.node]
        if step.kind == "battery":
            growth = self._site.new_charge_mah(step.node) / (self._site.nodes[step.node].charge_mah or 1)
            program.set_coefficient(int(self._batteries[node]), WORST_DRAIN, -growth if on else -1)
        elif step.kind == "mains":
            self._limit(self._batteries[[node]], np.inf if on else -self._graph.idle_drain[node])
        else:
            row, columns = self._added[step] = self._added.get(step) or self._add_relay(step)
            self._limit(row, -self._relays.idle_drain if on else np.inf)
            program.bound_columns(columns, np.zeros(len(columns)), np.full(len(columns), np.inf if on else 0))

    def _limit(self, row: Indices, most: float) -> None:
        self._program.bound_rows(row, np.full(1, -np.inf), np.full(1, most / self._scale))

    def _add_relay(self, step: Step) -> tuple[Indices, Indices]:
        relays, first = self._relays, np.zeros(1, np.intp)
        ways = np.flatnonzero(relays.owner == relays.place[step])
        columns = self._add_arcs(relays.sender[ways], relays.receiver[ways], *relays.drains[:2, ways])
        passing = 0 * columns, columns, relays.drains[2, ways] * self._graph.message_unit / self._scale
        unlimited = np.full(1, np.inf)
        return self._program.add_rows(-unlimited, unlimited, (first, first, -np.ones(1)), passing), columns

    def _add_arcs(self, sender: Indices, receiver: Indices, tx_drain: Floats, rx_drain: Floats) -> Indices:
        each, ones, unit = (
            np.arange(len(sender)),
            np.ones(len(sender)),
            self._graph.message_unit / self._scale,
        )
        return self._program.add_columns(
            0 * ones,
            0 * ones,
            np.inf * ones,
            (each, sender, ones),
            (each, receiver, -ones),
            (each, self._batteries[sender], tx_drain * unit),
            (each, self._batteries[receiver], rx_drain * unit),
        )


class _Relays:
    """A *way* is one direction through a relay. To the LP it is an arc that drains three batteries."""

    def __init__(self, site: Site, graph: Graph, steps: Sequence[Step]) -> None:
        batteries_a_year = YEAR_SECONDS / site.network.cycle_seconds / MICROCOULOMBS_PER_MAH
        per_uc = [
            batteries_a_year / node.charge_mah if node.charge_mah and not node.mains else 0.0
            for node in (*map(site.nodes.__getitem__, graph.ids[1:]), site.relay)
        ]
        *by_node, own = 0.0, *per_uc
        ends, drains = [], []
        for place, step in enumerate(steps):
            for a, b in ((step.node, step.other), (step.other, step.node)):
                sender, receiver = graph.number[a], graph.number[b]
                if sender != BASE and (receiver == BASE or b not in graph.constraints.no_relay):
                    into, out = site.relay_hop(step, a, True), site.relay_hop(step, b, False)
                    ends.append((place, sender, receiver))
                    passing = own * (into.rx_uc + out.tx_uc)
                    drains.append((by_node[sender] * into.tx_uc, by_node[receiver] * out.rx_uc, passing))
        self.place = {step: place for place, step in enumerate(steps)}
        self.owner, self.sender, self.receiver = np.array(ends, np.intp).reshape(-1, 3).T
        self.drains = np.array(drains, float).reshape(-1, 3).T
        self.idle_drain = own * (site.relay.quiescent_uc or 0)

    def worth(self, prices: Floats, distance: Floats) -> Floats:
        """For each relay, the price on its battery at which no message would gain by passing through it."""
        sending, receiving, passing = self.drains
        through = prices[self.sender] * sending + prices[self.receiver] * receiving + distance[self.receiver]
        saving = distance[self.sender] - through
        saving *= saving > NO_PRICE * abs(distance[self.sender])
        worth = np.zeros(len(self.place))
        np.maximum.at(worth, self.owner, saving / np.maximum(passing, 1e-12))
        return worth
