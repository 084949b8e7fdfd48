"""Rollout after rollout on virtual time, over a bad line and a bad radio, with everything restarting.

The simulated nodes are the truth. After every step:

- each node uses no table, or the whole of one that the station was asked to give it;
- each node that the API calls confirmed has committed that table and is using it.

A battery swap wipes a node without the station's knowing. The API may go on calling such a node confirmed
on the very table that it held when it was wiped, until a report from after the wipe reaches the station.
"""

import random
from collections import Counter, deque
from dataclasses import replace

import networkx as nx

from basestation.errors import ConflictError
from basestation.facade.nodes import node_view
from basestation.rehearsal.bench import KEY, Bench
from basestation.routing import Route
from basestation.routing.generate import random_network
from basestation.station.downlink.plans import Source, make_plan
from basestation.station.state.context import node_id
from firmware_protocol.codec import Tally, distance
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import Fragment, Report, decode_packet, encode_packet
from firmware_protocol.sealing import Sealer
from firmware_protocol.station_link import Arrival
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, encode_table

SENSORS = 8
STEP_SECONDS = 0.5
NOISE = [
    f"{place}-{harm} 20%" for place in ("serial", "radio") for harm in ("loss", "corruption", "duplication")
]
# Each rollout has up to this many mishaps, at random moments within these seconds of its start.
MOST_MISHAPS = 6
MISHAP_SECONDS = 60
LONGEST_CYCLES = 600
# Short enough that many tables come in fragments.
FIRMWARE = {"max_hops": 8, "radio_frame_bytes": 80, "table_cost": 1e-5}


class BrokenPromiseError(AssertionError):
    pass


class _Killed(BaseException):
    pass


class Soak(Bench):
    def __init__(self, folder, seed, released=None):
        """Unless it is told which, every other sensor has the released firmware."""
        self.rng = random.Random(seed)
        self.counts = Counter()
        self.rollout_seconds = []
        self._writes_left = None
        self._down_until = 0.0
        self._reports = []
        network = random_network(SENSORS, 3, seed)
        released = released or [node.id for node in network.sensors[::2]]
        super().__init__(folder, network, seed, simulation=FIRMWARE | {"released": released})
        self.sent = deque(maxlen=200)
        self._genuine = {node: {b""} for node in self.simulation.nodes}
        # By node, the wipes that the station has not heard of: the boot that followed, and the table lost.
        self._wipes = {node: [] for node in self.simulation.nodes}
        self._paths = _short_paths(self.simulation.network)
        self._routes = {}
        self._wanted = {}
        self.discover()
        for fault in NOISE:
            self.simulation.inject(fault)

    def start(self):
        super().start()
        save, handle = self.database.save, self.station.handle

        def save_or_die(records, **options):
            """A kill comes just before a write or just after it, where it hurts most."""
            if self._writes_left is None or self._writes_left > 0:
                self._writes_left = self._writes_left and self._writes_left - 1
                return save(records, **options)
            if self.rng.random() < 0.5:
                save(records, **options)
            raise _Killed

        def overhear(event):
            if isinstance(event, Arrival) and event.uplink:
                self._reports.append(decode_packet(event.uplink.packet, Tally()))
            handle(event)

        self.database.save, self.station.handle = save_or_die, overhear

    def rollout(self):
        """One deployment, its mishaps, and the wait until every node is on its wanted table."""
        self._until(self._deploy_new)
        started, rng = self.seconds, self.rng
        for at in sorted(rng.uniform(0, MISHAP_SECONDS) ** 2 / MISHAP_SECONDS for _ in self._some()):
            self._until(lambda at=at: self.seconds >= started + at)
            name = rng.choice(list(MISHAPS))
            self.counts[name] += 1
            MISHAPS[name](self, rng.choice(list(self.simulation.nodes)))
        self._until(self._is_settled)
        self.counts["rollouts"] += 1
        self.rollout_seconds.append(self.seconds - started)

    def _some(self):
        return range(self.rng.randint(0, MOST_MISHAPS))

    def _until(self, condition):
        deadline = self.cycles + LONGEST_CYCLES
        while not self._survives(condition):
            if self.cycles > deadline:
                lacking = [node for node, table in self._wanted.items() if not self._truly_holds(node, table)]
                raise BrokenPromiseError(f"no end after {LONGEST_CYCLES} cycles; without a table: {lacking}")
            if not self.is_up and self.seconds >= self._down_until:
                self.start()
            self._survives(self._advance)
            self._check_tables()
            self._check_claims()

    def _survives(self, action):
        try:
            return action()
        except _Killed:
            # What it had handed to the port still goes out.
            self.simulation.exchange(self.link.take_output(self.seconds), self.seconds, self.seconds)
            self._kill()
            self.counts["station killed at a write"] += 1
            return False

    def _advance(self):
        self.step(STEP_SECONDS)
        self.counts["steps"] += 1
        if self.is_up and self.station.context.writes.urgent:
            # As every read of the API does.
            self.station.context.writes.flush()
        for report in self._reports:
            if isinstance(report, Report):
                wipes = self._wipes[node_id(report.origin.node)]
                wipes[:] = [wipe for wipe in wipes if distance(report.origin.boot_id, wipe[0], 16) < 0]
        self._reports = []

    def _work(self):
        """Routes are drawn at random, so the station's own optimisations stay in their queue."""

    def _check_tables(self):
        for node, sensor in self.simulation.nodes.items():
            if sensor.keeper.content not in self._genuine[node]:
                raise BrokenPromiseError(f"node {node} uses a table that is not the station's")

    def _check_claims(self):
        station = self.station
        if not self.is_up or station.deployments.current is None:
            return
        for assignment in station.deployments.get(station.deployments.current.id)[1]:
            node, held = assignment.node, station.mesh.nodes.records[assignment.node].held_table
            in_deployment = assignment.state == "confirmed" and not self._may_claim(node, assignment.content)
            if in_deployment or (
                not self._may_claim(node, held)
                and node_view(station, station.mesh.snapshot(), node).table == "confirmed"
            ):
                raise BrokenPromiseError(f"node {node} is called confirmed, and is not")

    def _may_claim(self, node, table):
        return self._truly_holds(node, table) or any(lost == table for _, lost in self._wipes[node])

    def _truly_holds(self, node, table):
        keeper = self.simulation.nodes[node].keeper
        return keeper.flash.content == keeper.content == table and not keeper.on_trial

    def _is_settled(self):
        return (
            self.is_up
            and self.station.deployments.current.state == "complete"
            and self.station.deployments.counts()["confirmed"] == SENSORS
            and all(sensor.alive for sensor in self.simulation.nodes.values())
            and all(self._truly_holds(node, table) for node, table in self._wanted.items())
        )

    def _deploy_new(self):
        if not self.is_up:
            return False
        for node, paths in self._paths.items():
            if node not in self._routes or self.rng.random() < 0.6:
                chosen = self.rng.sample(paths, min(len(paths), self.rng.randint(1, 3)))
                weights = [self.rng.randint(1, 9) for _ in chosen]
                self._routes[node] = [
                    Route(path=path, share=weight / sum(weights))
                    for path, weight in zip(chosen, weights, strict=True)
                ]
        site, mesh = self.station.context, self.station.mesh
        return self._deploy(lambda: make_plan(site, mesh, self._routes, Source("random routes")))

    def _roll_back(self):
        if not self.is_up:
            return False
        deployments = self.station.deployments
        earlier = max(1, deployments.current.id - self.rng.choice([1, 1, 1, 2, 30]))
        return self._deploy(lambda: deployments.plan_rollback(earlier))

    def _deploy(self, planner):
        try:
            plan = planner()
        except ConflictError:
            return False
        for node, table in plan.tables.items():
            self._genuine[node].add(table)
        self.station.deployments.start(plan, "soak", "the soak asks", supersede=True)
        self._wanted = plan.tables
        return True

    def _cancel(self):
        if self.is_up and (running := self.station.deployments.running):
            self.station.deployments.cancel(running.id, "soak")
        return self.is_up

    def _kill(self):
        self.crash()
        self._writes_left, self._reports = None, []
        self._down_until = self.seconds + self.rng.uniform(0, 20)

    def kill_station(self, _):
        self._until(lambda: self.is_up)
        self._kill()

    def kill_station_at_a_write(self, _):
        self._writes_left = self.rng.randrange(3)

    def swap_battery(self, node):
        sensor = self.simulation.nodes[node]
        lost = sensor.keeper.flash.content
        self.simulation.inject(f"swap-battery {node}")
        self._wipes[node].append((sensor.boot_id, lost))

    def cancel(self, _):
        self._until(self._cancel)
        if self.station.deployments.current.state == "cancelled":
            self.counts["deployment cancelled"] += 1
            resume = self.seconds + self.rng.uniform(0, 20)
            self._until(lambda: self.seconds >= resume)
            self._until(self._deploy_new)

    def forge(self, node):
        """A sound table that is sealed with another key, for another node or network, or in part."""
        sensor, world = self.simulation.nodes[node], self.simulation.world
        table = encode_table((Path(SHARE_SCALE, (Hop(0xBAD, 0),)),))
        right = Sealer(KEY, world.network_id, sensor.address)
        wrong = self.rng.choice([{"key": bytes(16)}, {"network_id": 1}, {"node": sensor.address + 1}, {}])
        fragments = replace(right, **wrong).fragments(sensor.keeper.flash.epoch + 1, 30, table, 30)
        for fragment in fragments if wrong else fragments[:-1]:
            sensor.hear(replace(fragment, node=sensor.address))

    def replay(self, _):
        for downlink in self.rng.sample(list(self.sent), min(len(self.sent), 20)):
            self.simulation.mesh.gateway.transmit(downlink)

    def tamper(self, _):
        """The station's latest fragments with a byte changed, and a CRC to match."""
        for downlink in list(self.sent)[-10:]:
            if isinstance(fragment := decode_packet(downlink.packet, Tally()), Fragment):
                data = bytearray(fragment.data)
                data[self.rng.randrange(len(data))] ^= 1
                packet = encode_packet(replace(fragment, data=bytes(data)))
                self.simulation.mesh.gateway.transmit(Downlink(downlink.path, packet))


MISHAPS = {
    "station killed between steps": Soak.kill_station,
    "kill at a write planned": Soak.kill_station_at_a_write,
    "gateway reset": lambda soak, _: soak.simulation.inject("reset-gateway"),
    "gateway unplugged": lambda soak, _: soak.simulation.inject(f"unplug for={soak.rng.randint(1, 30)}"),
    "node reset": lambda soak, node: soak.simulation.inject(f"reset-node {node}"),
    "node off for a while": lambda soak, node: soak.simulation.inject(
        f"kill-node {node} for={soak.rng.randint(1, 60)}"
    ),
    "battery swapped": Soak.swap_battery,
    "superseded by a rollback": lambda soak, _: soak._until(soak._roll_back),
    "cancel asked for": Soak.cancel,
    "table forged": Soak.forge,
    "fragments altered": Soak.tamper,
    "commands replayed": Soak.replay,
}


def _short_paths(network):
    ids = {node.id: node_id(address) for address, node in enumerate(network.nodes)}
    graph, base = nx.Graph((ids[link.a], ids[link.b]) for link in network.links), ids[network.base]
    depths = nx.single_source_shortest_path_length(graph, base)
    return {
        node: [tuple(path) for path in nx.all_simple_paths(graph, node, base, depth + 1)]
        for node, depth in sorted(depths.items())
        if node != base
    }
