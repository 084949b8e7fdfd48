"""What deploying a point, or going back to a deployment, would mean today."""

from dataclasses import dataclass

from basestation.errors import ConflictError
from basestation.routing import Routes
from basestation.routing.front import SAME_LIFE
from basestation.routing.routes import Spares
from basestation.station.downlink.rollout import holds, table_mah, uses
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.mesh.tables import spares_of, table_of, without_spares
from basestation.station.state.context import Context, listed
from basestation.store.documents import Outlook

SAME_DELIVERY = 1e-4


@dataclass(frozen=True, slots=True)
class Source:
    """Where a plan's routes come from."""

    description: str
    optimisation: int | None = None
    point: int | None = None
    choice: str | None = None
    rollback_of: int | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    source: Source
    tables: dict[str, bytes]
    changed: list[str]
    cost_mah: float
    # The part of the network's remaining life that sending the tables uses up.
    cost_of_lifetime: float
    before: Outlook | None
    after: Outlook


def make_plan(
    context: Context, mesh: Mesh, routes: Routes, source: Source, spares: Spares | None = None
) -> Plan:
    snapshot = mesh.snapshot()
    if obstacles := snapshot.obstacles(routes) + _beyond_capacity(context, routes):
        raise ConflictError(
            f"{source.description} cannot run now: {listed(obstacles, '; ')}. Optimise again."
        )
    tables = {}
    for node, table in routes.items():
        own = (spares or {}).get(node, ()) if snapshot.sensors[node].detours else ()
        tables[node] = table_of(table, [spare for spare in own if snapshot.is_allowed(spare)], mesh.links)
    return plan_of_tables(context, snapshot, tables, source)


def plan_of_tables(context: Context, snapshot: Snapshot, tables: dict[str, bytes], source: Source) -> Plan:
    after = snapshot.outlook(tables)
    if after is None or not tables:
        raise ConflictError(f"{source.description} routes no sensor")
    changed = sorted(node for node, table in tables.items() if not holds(snapshot.sensors[node], table))
    # A node that already has its table on trial needs only the commit.
    sent = [node for node in changed if not uses(snapshot.sensors[node], tables[node])]
    charges = {node: charge for node in sent if (charge := snapshot.nodes[node].charge_mah)}
    charges |= {node: snapshot.spent[node] for node in charges if node in snapshot.spent}
    costs = {
        node: table_mah(context, snapshot.sensors[node], snapshot.capacity_mah(node)) for node in charges
    }
    cost_of_lifetime = max((min(1.0, costs[node] / charges[node]) for node in charges), default=0.0)
    return Plan(source, tables, changed, sum(costs.values()), cost_of_lifetime, snapshot.held_outlook, after)


def keeping_spares(context: Context, snapshot: Snapshot, plan: Plan) -> Plan:
    """A table is not worth sending for its spares alone, unless the forecast is the better for them."""
    kept = {
        node: held
        for node in plan.changed
        if (held := snapshot.running_tables.get(node))
        and without_spares(held) == without_spares(plan.tables[node])
        if len(spares_of(node, held)) >= len(spares_of(node, plan.tables[node]))
        if all(map(snapshot.is_allowed, spares_of(node, held)))
    }
    if not kept:
        return plan
    thrifty = plan_of_tables(context, snapshot, plan.tables | kept, plan.source)
    lives = (thrifty.after.lifetime_years or 0) >= (plan.after.lifetime_years or 0) * (1 - SAME_LIFE)
    return (
        thrifty
        if lives and thrifty.after.worst_delivery >= plan.after.worst_delivery - SAME_DELIVERY
        else plan
    )


def _beyond_capacity(context: Context, routes: Routes) -> list[str]:
    """Fronts are made within the capacities, but the gateway may have been replaced since."""
    paths, hops = context.gateway.max_paths, context.gateway.max_hops
    return [
        f"node {node} can hold only {paths} paths of {hops} hops"
        for node, table in routes.items()
        if len(table) > paths or any(len(route.path) - 1 > hops for route in table)
    ]
