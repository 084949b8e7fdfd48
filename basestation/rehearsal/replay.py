"""Deploys routes on the first step of a trace, and then lets the links change as they were measured."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from basestation.rehearsal.bench import ACTOR, Bench
from basestation.routing.network import YEAR_SECONDS
from basestation.simulator import Simulation
from basestation.simulator.mesh import address_id
from basestation.store.documents import Policy
from basestation.surveys.trace import Step

EVALUATIONS = 150
PROGRESS_CYCLES = 10


@dataclass(frozen=True)
class Result:
    delivery: float
    worst_delivery: float
    lifetime_years: float | None
    """If the first battery to run out went on draining as it did in the trace, tables and probes included."""
    pushes: int
    tables: int
    still_held: float
    """The part of all readings that were waiting in a node at the end. They count as not delivered."""
    delivery_by_step: tuple[float, ...]


class Meter:
    """What the simulated nodes have sent, delivered and spent since it was made."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._seconds = simulation, simulation.mesh_seconds
        self._start = {
            node: (node.sent, node.delivered, node.charge_uc) for node in simulation.nodes.values()
        }

    def counts(self) -> list[tuple[int, int]]:
        return [(node.sent - sent, node.delivered - got) for node, (sent, got, _) in self._start.items()]

    @property
    def sent(self) -> int:
        return sum(sent for sent, _ in self.counts())

    @property
    def delivery(self) -> float:
        return min(1.0, sum(got for _, got in self.counts()) / self.sent) if self.sent else 1.0

    @property
    def worst_delivery(self) -> float:
        return min([1.0, *(got / sent for sent, got in self.counts() if sent)])

    @property
    def lifetime_years(self) -> float | None:
        years = (self._simulation.mesh_seconds - self._seconds) / YEAR_SECONDS
        spent = (
            (charge, charge - node.charge_uc)
            for node, (*_, charge) in self._start.items()
            if not node.node.mains
        )
        return min((years * charge / used for charge, used in spent if used > 0), default=None)


def replay(
    steps: Sequence[Step],
    policy: Policy,
    left_alone: bool = False,
    seed: int = 0,
    evaluations: int = EVALUATIONS,
    simulation: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    inventory: Mapping[str, Mapping[str, object]] | None = None,
    on_progress: Callable[[float], None] = lambda part: None,
) -> Result:
    """Discovery and the first deployment are not counted. Left alone, the station then goes away.

    `inventory` is by the ids in the trace. `on_progress` is told what part of the trace has been played.
    """
    with (
        tempfile.TemporaryDirectory(prefix="basestation-rehearsal-") as folder,
        Bench(
            Path(folder), steps[0].network, seed, evaluations, simulation=simulation, **settings or {}
        ) as bench,
    ):
        station, mesh = bench.discover().station, bench.simulation
        entries = {address_id(mesh.node(node).address): entry for node, entry in (inventory or {}).items()}
        station.mesh.inventory.update(entries, ACTOR)
        station.closed_loop.set_policy(policy, ACTOR)
        bench.run_until(lambda: station.deployments.current and not station.deployments.running)
        if left_alone:
            bench.crash()
        whole, tables, by_step = Meter(mesh), mesh.totals.tables_accepted, []
        first, end_seconds = station.deployments.current, bench.seconds
        start_seconds, seconds = bench.seconds, sum(step.seconds for step in steps)
        for step in steps:
            mesh.world.air.replace_links(step.network.hops())
            meter, end_seconds = Meter(mesh), end_seconds + step.seconds
            while bench.seconds < end_seconds:
                bench.run_to(min(end_seconds, bench.seconds + PROGRESS_CYCLES * mesh.network.cycle_seconds))
                on_progress(min(1.0, (bench.seconds - start_seconds) / seconds))
            by_step.append(meter.delivery)
        last = station.deployments.current
        return Result(
            whole.delivery,
            whole.worst_delivery,
            whole.lifetime_years,
            last.id - first.id if first and last else 0,
            mesh.totals.tables_accepted - tables,
            sum(mesh.waiting().values()) / (whole.sent or 1),
            tuple(by_step),
        )
