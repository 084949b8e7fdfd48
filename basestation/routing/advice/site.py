"""The changes that can be made to a site, and the network that they would leave."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import combinations, count
from statistics import median_low
from typing import NamedTuple

import networkx as nx

from basestation.routing.advice.model import Change, Kind
from basestation.routing.network import Hop, Link, Network, Node, link_key

# A relay beside a node may join any two of this many of its best neighbours.
MOST_NEIGHBOURS = 16


class Step(NamedTuple):
    """One change. A relay joins `node` to `other`, and stands `beside` a third node or else halfway."""

    kind: Kind
    node: str
    other: str = ""
    beside: str = ""


class Site:
    def __init__(self, network: Network, battery_factor: float, full_mah: Mapping[str, float]) -> None:
        """`full_mah` has the sizes of batteries that are known to be partly used."""
        self.network, self._factor = network, battery_factor
        self.nodes = {node.id: node for node in network.nodes}
        self._hops = {(hop.sender, hop.receiver): hop for hop in network.hops()}
        self._full_mah = {
            node.id: max(full_mah.get(node.id, 0), node.charge_mah)
            for node in network.sensors
            if node.charge_mah and not node.mains
        }

    def new_charge_mah(self, node: str) -> float:
        return self._factor * self._full_mah[node]

    @cached_property
    def relay(self) -> Node:
        """Like the site's usual sensor, with a full battery and no readings of its own."""
        sensors = [self.nodes[node] for node in self._full_mah] or self.network.sensors
        usual = sorted(sensors, key=lambda node: node.quiescent_uc or 0)[len(sensors) // 2]
        charge_mah = median_low(self._full_mah.values()) if self._full_mah else None
        own = {"name": None, "x": None, "y": None, "messages": 0.0, "charge_mah": charge_mah}
        return usual.model_copy(update=own)

    def battery_steps(self) -> Iterator[Step]:
        for node in self._full_mah:
            yield Step("mains", node)
            if self.new_charge_mah(node) > (self.nodes[node].charge_mah or 0):
                yield Step("battery", node)

    def relay_steps(self, banned: Collection[tuple[str, str]]) -> list[Step]:
        """Halfway along a link that is worse than usual, or beside a node that two others both hear."""
        steps, heard = {}, defaultdict[str, list[Hop]](list)
        for link in self.network.links:
            if (pair := link_key(link.a, link.b)) not in banned:
                for hop in link.hops():
                    heard[hop.sender].append(hop)
                    if hop.failure > self._usual_hop.failure or hop.tx_uc > self._usual_hop.tx_uc:
                        steps[pair] = Step("relay", *pair)
        least = defaultdict[tuple[str, str], float](lambda: math.inf)
        for middle, hops in heard.items():
            hops.sort(key=lambda hop: (hop.receiver != self.network.base, _effort(hop)))
            for one, other in combinations(hops[:MOST_NEIGHBOURS], 2):
                pair, effort = link_key(one.receiver, other.receiver), _effort(one) + _effort(other)
                if pair not in self._hops and effort < least[pair]:
                    steps[pair], least[pair] = Step("relay", *pair, middle), effort
        return list(steps.values())

    def joining_steps(self, cut_off: Collection[str], no_relay: Collection[str]) -> list[Step]:
        """For each group that is cut off, largest first, a relay across its gap if links reach so far."""
        islands = nx.Graph(pair for pair in self._hops if pair[0] in cut_off)
        islands.add_nodes_from(cut_off)
        mainland, steps = (self.nodes.keys() - {*cut_off, *no_relay}) | {self.network.base}, []
        for island in sorted(nx.connected_components(islands), key=len, reverse=True):
            metres, a, b = min((self._metres(a, b), a, b) for a in island for b in mainland)
            if self._hops_reaching(metres / 2):
                steps.append(Step("relay", a, b))
        return steps

    def relay_hop(self, step: Step, end: str, to_relay: bool) -> Hop:
        """What is assumed of one direction of the link between a new relay and one of its ends."""
        if step.beside:
            return self._hops[(end, step.beside) if to_relay else (step.beside, end)]
        far = step.other if end == step.node else step.node
        if whole := self._hops.get((end, far) if to_relay else (far, end)):
            usual = self._usual_hop
            costs = min(whole.tx_uc, usual.tx_uc), min(whole.rx_uc, usual.rx_uc)
            return Hop("", "", *costs, min(whole.failure, usual.failure))
        return _median(self._hops_reaching(self._metres(end, far) / 2))

    def changes(self, steps: Iterable[Step]) -> tuple[Change, ...]:
        names = (name for number in count(1) if (name := f"new-relay-{number}") not in self.nodes)
        return tuple(
            self._new_relay(step, next(names)) if step.kind == "relay" else self._new_power(step)
            for step in steps
        )

    def changed(self, changes: Iterable[Change]) -> Network:
        nodes, links = dict(self.nodes), list(self.network.links)
        for change in changes:
            node = self.relay if change.between else nodes[change.node]
            power = {"id": change.node, "mains": change.charge_mah is None, "charge_mah": change.charge_mah}
            nodes[change.node] = node.model_copy(update=power | self._place(change))
            links += change.assumed_links
        return self.network.model_copy(update={"nodes": tuple(nodes.values()), "links": tuple(links)})

    def _new_power(self, step: Step) -> Change:
        if step.kind == "mains":
            return Change(kind="mains", node=step.node, text=f"Put {self._label(step.node)} on mains")
        charge_mah = self.new_charge_mah(step.node)
        size = f"{charge_mah:,.0f}" if charge_mah >= 100 else f"{charge_mah:.3g}"
        text = f"Give {self._label(step.node)} a new battery of {size} mAh"
        return Change(kind="battery", node=step.node, text=text, charge_mah=charge_mah)

    def _new_relay(self, step: Step, name: str) -> Change:
        links = []
        for end in (step.node, step.other):
            out, back = self.relay_hop(step, end, True), self.relay_hop(step, end, False)
            costs = {
                "tx_uc": out.tx_uc,
                "rx_uc": out.rx_uc,
                "tx_back_uc": back.tx_uc,
                "rx_back_uc": back.rx_uc,
            }
            links.append(Link(a=end, b=name, failure=out.failure, **costs))
        where = f"beside {self._label(step.beside)}," if step.beside else "halfway"
        return Change(
            kind="relay",
            node=name,
            text=f"Add a relay {where} between {self._label(step.node)} and {self._label(step.other)}",
            charge_mah=self.relay.charge_mah,
            between=(step.node, step.other),
            beside=step.beside or None,
            assumed_links=tuple(links),
        )

    def _place(self, change: Change) -> dict[str, float]:
        near = [self.nodes[node] for node in ([change.beside] if change.beside else change.between or ())]
        axes = {"x": [node.x for node in near], "y": [node.y for node in near]}
        known = {axis: [each for each in values if each is not None] for axis, values in axes.items()}
        return {
            axis: sum(values) / len(near) for axis, values in known.items() if 0 < len(values) == len(near)
        }

    def _label(self, node: str) -> str:
        if node == self.network.base:
            return "the base"
        return f"{node} ({name})" if (name := self.nodes[node].name) else f"node {node}"

    @cached_property
    def _usual_hop(self) -> Hop:
        return _median(list(self._hops.values()))

    def _hops_reaching(self, metres: float) -> list[Hop]:
        return [hop for ends, hop in self._hops.items() if metres <= self._metres(*ends) < math.inf]

    def _metres(self, a: str, b: str) -> float:
        """Infinite where a position is not known."""
        one, other = self.nodes[a], self.nodes[b]
        if one.x is None or one.y is None or other.x is None or other.y is None:
            return math.inf
        return math.hypot(one.x - other.x, one.y - other.y)


def _effort(hop: Hop) -> float:
    """The charge that gets one message across."""
    return (hop.tx_uc + hop.rx_uc) / max(1 - hop.failure, 1e-9)


def _median(hops: list[Hop]) -> Hop:
    _, _, tx_uc, rx_uc, failure = zip(*hops, strict=True)
    return Hop("", "", median_low(tx_uc), median_low(rx_uc), median_low(failure))
