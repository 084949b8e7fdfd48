"""A deployment makes a plan's tables the wanted ones, and keeps the score of each node."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from basestation.errors import ConflictError, NotFoundError
from basestation.station.downlink.plans import Plan, Source, make_plan
from basestation.station.downlink.rollout import NodeState, Rollout, holds
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.tables import routes_of, spares_of
from basestation.station.state.context import Context, listed
from basestation.store.documents import Reference
from basestation.store.records import AssignmentRecord, DeploymentRecord, NodeRecord

UNDER_WAY = {NodeState.PENDING, NodeState.SENDING, NodeState.TRIAL}
OVERDUE = {NodeState.UNREACHABLE, NodeState.REFUSED}


class Deployments:
    def __init__(self, context: Context, mesh: Mesh, rollout: Rollout) -> None:
        self._context = context
        self._mesh = mesh
        self._rollout = rollout
        self.current = context.database.latest(DeploymentRecord)
        self._assignments = self._load(self.current.id) if self.current else {}
        self._unsettled = False
        self._confirmed = {
            node: each.content
            for node, each in self._assignments.items()
            if each.state == NodeState.CONFIRMED
        }
        rollout.on_progress = self._on_progress
        rollout.begin()

    @property
    def running(self) -> DeploymentRecord | None:
        return self.current if self.current and self.current.state == "running" else None

    def get(self, deployment_id: int) -> tuple[DeploymentRecord, list[AssignmentRecord]]:
        if self.current and self.current.id == deployment_id:
            return self.current, list(self._assignments.values())
        record = self._context.database.latest(DeploymentRecord, id=deployment_id)
        if record is None:
            raise NotFoundError(f"there is no deployment {deployment_id}")
        return record, list(self._load(deployment_id).values())

    def counts(self) -> Counter[str]:
        return count_states(self._assignments.values())

    def plan_rollback(self, deployment_id: int) -> Plan:
        earlier, assignments = self.get(deployment_id)
        routes = {
            assignment.node: routes_of(assignment.node, assignment.content) for assignment in assignments
        }
        source = Source(
            f"deployment {earlier.id}", earlier.optimisation, earlier.point, earlier.choice, earlier.id
        )
        spares = {each.node: spares_of(each.node, each.content) for each in assignments}
        return make_plan(self._context, self._mesh, routes, source, spares)

    def start(self, plan: Plan, actor: str, reason: str, supersede: bool = False) -> DeploymentRecord:
        context, source, previous = self._context, plan.source, self.running
        if previous and not supersede:
            raise ConflictError(
                f"deployment {previous.id} is still running; wait, cancel it, or ask to supersede it"
            )
        number = context.next_serial(self.current.id if self.current else 0)
        origin = source.optimisation, source.point, source.choice, source.rollback_of
        record = DeploymentRecord(number, actor, reason, context.clock.time, plan.after, *origin)
        assignments = _assignments_of(plan, record.id)
        # A node that the plan leaves out is not to be sent an earlier deployment's table any longer.
        nodes = [
            node
            for node in self._mesh.nodes.records.values()
            if node.id in plan.tables or (node.wanted_table and not holds(node, node.wanted_table))
        ]
        unfinished = [
            assignment for assignment in self._assignments.values() if assignment.state in UNDER_WAY
        ]
        ended = [previous] if previous else []
        with context.writes.atomically(
            record, context.record, *ended, *unfinished, *assignments.values(), *nodes
        ):
            for earlier in ended:
                earlier.state, earlier.finished_time = "superseded", context.clock.time
            for assignment in unfinished:
                assignment.state = NodeState.SUPERSEDED
            for node in nodes:
                node.wanted_table = plan.tables.get(node.id) or self._table_to_keep(node)
            reference = Reference(**vars(plan.after), cycle=context.clock.cycle)
            context.record.triggers = replace(
                context.record.triggers,
                reference=reference,
                waiting_cycle=None,
                review_cycle=None,
                fruitless=0,
            )
            changes = f"{len(plan.changed)} of {len(plan.tables)} nodes get new routes"
            message = (
                f"Deployment {record.id} started with {source.description}; {changes}. Reason: {reason}."
            )
            context.note("deployment-started", message, actor=actor, deployment=record.id)
        self.current, self._assignments, self._unsettled = record, assignments, True
        context.version += 1
        self._rollout.begin()
        self.settle()
        return record

    def cancel(self, deployment_id: int, actor: str) -> None:
        """Nodes that have confirmed keep their new tables. Source routing makes any mixture safe.

        The others are to keep their old ones, so one whose new table may have arrived is sent its old again.
        """
        record, assignments = self.get(deployment_id)
        if record.state == "cancelled":
            return
        if record is not self.current or record.state not in ("running", "partial"):
            raise ConflictError(f"deployment {deployment_id} has already ended ({record.state})")
        unfinished = [assignment for assignment in assignments if assignment.state != NodeState.CONFIRMED]
        nodes = [self._mesh.nodes.records[assignment.node] for assignment in unfinished]
        with self._context.writes.atomically(record, *unfinished, *nodes):
            record.state, record.finished_time = "cancelled", self._context.clock.time
            for assignment, node in zip(unfinished, nodes, strict=True):
                assignment.state, assignment.detail = NodeState.CANCELLED, None
                node.wanted_table = self._table_to_keep(node)
            message = f"Deployment {record.id} was cancelled with {len(unfinished)} nodes unconfirmed."
            self._context.note("deployment-cancelled", message, actor=actor, deployment=record.id)
        self._context.version += 1
        self._rollout.begin()

    def settle(self) -> None:
        """End it once no node is under way. A partial one completes when its last node catches up."""
        record, context = self.current, self._context
        if not self._unsettled or record is None or record.state == "cancelled":
            return
        self._unsettled = False
        if any(assignment.state in UNDER_WAY for assignment in self._assignments.values()):
            return
        overdue = [node for node, assignment in self._assignments.items() if assignment.state in OVERDUE]
        state = "partial" if overdue else "complete"
        if state == record.state:
            return
        record.state, record.finished_time = state, context.clock.time
        context.writes.add(record)
        if overdue:
            why = [f"{node} ({self._assignments[node].detail})" for node in overdue]
            message = f"Deployment {record.id} is partial. These will be tried again: {listed(why)}."
            context.note("deployment-partial", message, "warning", deployment=record.id, nodes=overdue)
        else:
            message = (
                f"Deployment {record.id} is complete: all {len(self._assignments)} nodes have confirmed."
            )
            context.note("deployment-complete", message, deployment=record.id)

    def _table_to_keep(self, node: NodeRecord) -> bytes | None:
        """The one that it holds, or, if it has been wiped, the last that it confirmed."""
        if node.held_table or (node.table_hash and not node.on_trial):
            return node.held_table
        last = self._context.database.latest(AssignmentRecord, node=node.id, state=NodeState.CONFIRMED)
        return self._confirmed.get(node.id) or (last.content if last else None)

    def _on_progress(self, node: str, state: NodeState, detail: str | None) -> None:
        self._unsettled = True
        assignment = self._assignments.get(node)
        if assignment is None or assignment.state == NodeState.CANCELLED:
            return
        if state is NodeState.CONFIRMED:
            self._confirmed[node] = assignment.content
        if (assignment.state, assignment.detail) == (state, detail):
            return
        # Another try at an overdue node is no news until it answers.
        if assignment.state in OVERDUE and state is NodeState.SENDING:
            return
        assignment.state, assignment.detail = state, detail
        self._context.writes.add(assignment, urgent=state not in UNDER_WAY)

    def _load(self, deployment_id: int) -> dict[str, AssignmentRecord]:
        assignments = self._context.database.load(AssignmentRecord, deployment=deployment_id)
        return {assignment.node: assignment for assignment in assignments}


def count_states(assignments: Collection[AssignmentRecord]) -> Counter[str]:
    """Nodes by state, and under "changed" those that needed a new table."""
    counts = Counter(assignment.state for assignment in assignments)
    counts["changed"] = sum(assignment.changed for assignment in assignments)
    return counts


def _assignments_of(plan: Plan, deployment_id: int) -> dict[str, AssignmentRecord]:
    pending = dict.fromkeys(plan.changed, NodeState.PENDING)
    return {
        node: AssignmentRecord(
            deployment_id, node, table, node in pending, pending.get(node, NodeState.CONFIRMED)
        )
        for node, table in sorted(plan.tables.items())
    }
