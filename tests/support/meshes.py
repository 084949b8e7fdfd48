"""Small meshes, and the least that a station must do to talk to a simulated one."""

import random

from basestation.routing.network import Link, Network, Node
from basestation.simulator import Simulation
from basestation.simulator.simulation import NETWORK_ID
from firmware_protocol.codec import Tally
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import Report, decode_packet, encode_packet
from firmware_protocol.sealing import DEVELOPMENT_KEY, Sealer
from firmware_protocol.station_link import Arrival, StationLink
from firmware_protocol.tables import Hop, Path, encode_table, round_shares

BASE, A, B, C = range(4)


def mesh(links, cycle_seconds=60, **changes):
    """`links` maps "a-b" to a failure rate. Nodes are in order of first mention, and `changes` alter them."""
    names = dict.fromkeys(["base", *(name for link in links for name in link.split("-"))])
    usual = {"charge_mah": 1000, "quiescent_uc": 300}
    nodes = [
        Node(id=name, **({"mains": True} if name == "base" else usual | changes.get(name, {})))
        for name in names
    ]
    ends = [(*link.split("-"), failure) for link, failure in links.items()]
    return Network(
        base="base",
        cycle_seconds=cycle_seconds,
        nodes=nodes,
        links=[Link(a=a, b=b, tx_uc=100, rx_uc=60, failure=failure) for a, b, failure in ends],
    )


def diamond(**changes):
    """c reaches the base through a, which is its fallback, or through b."""
    return mesh({"a-base": 0, "b-base": 0, "c-a": 0, "c-b": 1e-9}, **changes)


def downlink(way, packet):
    return Downlink(tuple(Hop(node, 0) for node in way), encode_packet(packet))


def table_downlinks(way, shares, epoch=1, trial_cycles=10, key=DEVELOPMENT_KEY, spares=()):
    """For the node at the end of `way`. `shares` maps each path, without that node, to its share."""
    units = round_shares(list(shares.values()))
    paths = [*zip(shares, units, strict=True), *((path, 0) for path in spares)]
    table = [Path(unit, tuple(Hop(node, 0) for node in path)) for path, unit in paths]
    fragments = Sealer(key, NETWORK_ID, way[-1]).fragments(epoch, trial_cycles, encode_table(table), 54)
    return [downlink(way, fragment) for fragment in fragments]


def commit_downlink(way, report, key=DEVELOPMENT_KEY):
    sealer = Sealer(key, NETWORK_ID, way[-1])
    return downlink(way, sealer.commit(report.epoch, report.origin.boot_id, report.table_hash))


class Hearing:
    """Keeps a link's events, and the uplinks in them with their packets."""

    def __init__(self):
        self.events = []
        self.uplinks = []
        self.radio = Tally()

    def hear(self, events):
        """Returns the receipt to release, if any."""
        arrivals = [event for event in events if isinstance(event, Arrival)]
        self.uplinks += [
            (each.uplink, decode_packet(each.uplink.packet, self.radio)) for each in arrivals if each.uplink
        ]
        self.events += events
        return arrivals[-1].receipt if arrivals else None

    def packets(self, kind, node=None):
        found = [packet for _, packet in self.uplinks if isinstance(packet, kind)]
        return [packet for packet in found if node in (None, packet.origin.node)]

    def count(self, kind):
        return sum(isinstance(event, kind) for event in self.events)


class Bench(Hearing):
    """A simulation and a station's link end, joined on virtual time."""

    def __init__(self, network, faults=(), **options):
        super().__init__()
        self.simulation = Simulation(network, **options)
        self.link = StationLink(random.Random(1).getrandbits)
        self.now = 0.0
        for fault in faults:
            self.simulation.inject(fault)
        self.run(2)

    def run(self, seconds, step_seconds=0.5):
        for _ in range(round(seconds / step_seconds)):
            self.now += step_seconds
            while True:
                answer = self.simulation.exchange(self.link.take_output(self.now), self.now, self.now)
                self.link.receive(answer, self.now)
                if not (receipt := self.hear(self.link.take_events())):
                    break
                self.link.release(receipt)

    def cycles(self, count):
        self.run(count * self.simulation.network.cycle_seconds, step_seconds=5)

    def send(self, *downlinks, seconds=1):
        for each in downlinks:
            self.link.send(each)
        self.run(seconds)

    def deploy(self, way, shares, epoch=1, spares=()):
        self.send(*table_downlinks(way, shares, epoch, spares=spares))
        self.send(commit_downlink(way, self.packets(Report, way[-1])[-1]))
