"""The one place that judges the nodes' health. Whatever shows or sends a problem takes it from here."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from basestation.station.health import conduct, power
from basestation.station.health.absence import Absence
from basestation.station.health.excursions import Excursions
from basestation.station.health.problems import FAULTS, Kind, Problem
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.state.context import Context
from basestation.store.records import LatestRecord

REVIEW_CYCLES = 5


class Health:
    def __init__(
        self,
        context: Context,
        mesh: Mesh,
        latest: Mapping[str, Mapping[int, LatestRecord]],
        is_discovering: Callable[[], bool],
    ) -> None:
        self._context = context
        self._mesh = mesh
        self._is_discovering = is_discovering
        self._excursions = Excursions(context, mesh, latest)
        self._reviewed = context.clock.now
        self._judged: tuple[Snapshot, bool] | None = None
        self._problems: list[Problem] = []
        self._by_node: dict[str, list[Problem]] = {}

    @property
    def problems(self) -> list[Problem]:
        """All that stand now, with the nodes' names in their texts."""
        self._refresh()
        return self._problems

    def of(self, node: str) -> list[Problem]:
        """Its own, and those of others that it suffers from."""
        self._refresh()
        return self._by_node.get(node, [])

    def faults(self, node: str) -> set[Kind]:
        return {each.kind for each in self.of(node) if each.kind in FAULTS and each.subject == (node,)}

    def on_cycle(self) -> None:
        """Counts the charge used, and logs each problem once as it begins and once as it ends."""
        context = self._context
        self._excursions.on_cycle()
        if not context.clock.has_passed(self._reviewed, REVIEW_CYCLES, 10 * self._mesh.rest_seconds):
            return
        self._reviewed, snapshot = context.clock.now, self._mesh.snapshot()
        self._mesh.nodes.batteries.count(snapshot.sensors, snapshot.modelled_drains_uc)
        before, now = context.record.problems, {problem.key: problem for problem in self._find(snapshot)}
        if before.keys() == now.keys():
            return
        for key in sorted(before.keys() - now.keys()):
            message = f"No longer a problem: {before[key]['cause']}"
            context.note("problem-ended", message, key=key, nodes=before[key]["nodes"])
        for key, problem in now.items():
            if key not in before:
                context.note("problem-found", problem.text, problem.level, key=key, nodes=list(problem.nodes))
                # The signs are stored with the problem, or after a crash it would seem to have ended.
                for node in snapshot.sensors.keys() & problem.subject:
                    context.writes.add(snapshot.sensors[node], urgent=False)
        context.record.problems = {
            key: before.get(key)
            or {"time": context.clock.time, "cause": each.cause, "nodes": list(each.nodes)}
            for key, each in now.items()
        }
        context.save(urgent=False)
        self._judged = None

    def _refresh(self) -> None:
        snapshot = self._mesh.snapshot()
        if self._judged == (snapshot, self._is_discovering()):
            return
        self._judged = snapshot, self._is_discovering()
        self._problems, self._by_node = list(map(self._finished, self._find(snapshot))), defaultdict(list)
        for problem in self._problems:
            for node in dict.fromkeys(problem.nodes):
                self._by_node[node].append(problem)

    def _finished(self, problem: Problem) -> Problem:
        context = self._context
        cause, evidence = (context.named(text, problem.nodes) for text in (problem.cause, problem.evidence))
        since_time = context.record.problems.get(problem.key, {}).get("time", context.clock.time)
        return replace(problem, cause=cause, evidence=evidence, since_time=since_time)

    def _find(self, snapshot: Snapshot) -> Iterator[Problem]:
        context, mesh = self._context, self._mesh
        retired = mesh.inventory.flagged("retired")
        in_use = [node for node in snapshot.sensors.values() if node.id not in retired]
        yield from Absence(context, mesh, snapshot, in_use).problems(self._is_discovering())
        heard = [node for node in in_use if not node.silent]
        yield from conduct.problems_of_mesh(mesh, heard)
        for node in heard:
            yield from conduct.problems_of(context, mesh, node)
            yield from self._excursions.problems_of(node.id)
            yield from power.problems_of(snapshot, node.id, context.record.problems)
