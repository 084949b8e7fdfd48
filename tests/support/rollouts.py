"""A small site on virtual time, with routes that a test writes out by hand."""

from basestation.rehearsal.bench import ACTOR, Bench
from basestation.routing import Route
from basestation.station.downlink.plans import Source, make_plan
from basestation.station.state.context import node_id
from firmware_protocol.codec import Tally
from firmware_protocol.packets import decode_packet
from tests.support.meshes import mesh

BASE, A, B, C, D = IDS = [node_id(address) for address in range(5)]
LINKS = {"a-base": 0, "b-base": 0, "a-b": 0, "c-a": 0, "c-b": 0, "d-c": 0}
SITE = mesh(LINKS)


def routes(*paths):
    """A node's paths share its messages equally."""
    tables = {}
    for path in paths:
        share = 1 / sum(other[0] == path[0] for other in paths)
        tables.setdefault(path[0], []).append(Route(path=path, share=share))
    return tables


THROUGH_A = routes((A, BASE), (B, BASE), (C, A, BASE), (D, C, A, BASE))
THROUGH_B = routes((A, BASE), (B, BASE), (C, B, BASE), (D, C, B, BASE))
THROUGH_BOTH = THROUGH_A | routes((C, A, BASE), (C, B, BASE), (D, C, A, BASE), (D, C, B, BASE))


class Site(Bench):
    def __init__(self, folder, network=SITE, faults=(), **options):
        super().__init__(folder, network, **options)
        self.inject(*faults)

    def inject(self, *faults):
        for fault in faults:
            self.simulation.inject(fault)

    def plan(self, wanted):
        return make_plan(self.station.context, self.station.mesh, wanted, Source("the test's routes"))

    def begin(self, wanted, supersede=False):
        return self.station.deployments.start(self.plan(wanted), "test", "a test asks", supersede)

    def roll_out(self, wanted):
        self.begin(wanted)
        return self.finish_deployment()

    def states(self, deployment=None):
        return {node: assignment.state for node, assignment in self.assignments(deployment).items()}

    def assignments(self, deployment=None):
        self.station.context.writes.flush()
        deployments = self.station.deployments
        return {each.node: each for each in deployments.get(deployment or deployments.current.id)[1]}

    def keeper(self, node):
        return self.simulation.nodes[node].keeper

    def truth(self):
        """The routes that the simulated nodes have committed and are using."""
        return {
            node: [Route(path=tuple(route["path"]), share=route["share"]) for route in state["routes"]]
            for node, state in self.simulation.state()["nodes"].items()
            if state["routes"] and not state["on_trial"]
        }

    def packets(self, kind):
        """What the station has sent since `sent` was last cleared."""
        packets = (decode_packet(downlink.packet, Tally()) for downlink in self.sent)
        return [packet for packet in packets if isinstance(packet, kind)]

    def addressees(self, kind):
        return list(dict.fromkeys(node_id(packet.node) for packet in self.packets(kind)))

    def _work(self):
        """Only a test's own optimisations are run."""
        if self._job or any(job.actor in ("test", ACTOR) for job in self.station.jobs.active.values()):
            super()._work()
