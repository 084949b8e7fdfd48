"""Nodes that are heard, but whose packets show a fault."""

from collections.abc import Iterator

from basestation.station.health.problems import Problem, duration
from basestation.station.mesh import symptoms
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.symptoms import EMPTY_REPORTS, messages_of, period_cycles
from basestation.station.state.context import Context, listed
from basestation.store.records import NodeRecord
from firmware_protocol.packets import MILLI

IMPOSSIBLE_WITHIN_REPORTS = 200
FLOODING_FACTOR = 3.0
LOUDEST_NAMED = 3
CHANNELS = {1: "a temperature of {:g} °C", 2: "a humidity of {:g}%"}


def problems_of(context: Context, mesh: Mesh, node: NodeRecord) -> Iterator[Problem]:
    """Only the likeliest cause, where one fault would bring the signs of another."""
    clock, seen, subject = context.clock, node.symptoms, (node.id,)
    if symptoms.is_shared(node, clock.cycle):
        yield Problem(
            "shared-address",
            subject,
            f"Two or more boards share the address {node.id}.",
            "Its messages alternate between separate boot ids or sequence numbers, which one board would not "
            "do. Their readings are kept but marked as in doubt, and no routes are sent to it.",
            "Switch off the board that was added last, and give it an address of its own.",
        )
        return
    if symptoms.is_restarting(node, clock.cycle, clock.cycle_seconds):
        span = duration(max(1, seen.restart_cycles[-1] - seen.restart_cycles[0]) * clock.cycle_seconds)
        yield Problem(
            "restarting",
            subject,
            f"Node {node.id} keeps restarting.",
            f"Its last {len(seen.restart_cycles)} restarts came within {span}.",
            "A weak battery or a loose contact is the usual cause. If neither, replace the node.",
        )
    elif has_no_readings(node):
        yield Problem(
            "no-readings",
            subject,
            f"Node {node.id} is heard, but sends no readings.",
            f"Its last {seen.empty_reports:,} reports had none, so its radio works and its sensor does not.",
            "Check the sensor and its cable, or replace the node.",
        )
    if seen.impossible and symptoms.is_repeating(
        seen.impossible_cycles,
        clock.cycle,
        IMPOSSIBLE_WITHIN_REPORTS * period_cycles(node),
        period_cycles(node),
    ):
        channel, milli = seen.impossible
        value = CHANNELS.get(channel, f"{{:g}} on channel {channel}").format(milli / MILLI)
        yield Problem(
            "impossible-values",
            subject,
            f"Node {node.id} reports values that cannot be true.",
            f"The latest was {value}. They are kept, and marked as in doubt.",
            "Check the sensor and its cable, or replace it.",
        )
    if is_flooding(node):
        yield _flooding(mesh, node)


def has_no_readings(node: NodeRecord) -> bool:
    """A node that originates no messages only relays, and owes none."""
    seen = node.symptoms
    lasts = node.heard_cycle - seen.empty_cycle >= EMPTY_REPORTS * period_cycles(node)
    return node.messages > 0 and seen.empty_reports >= EMPTY_REPORTS and lasts


def is_flooding(node: NodeRecord) -> bool:
    return messages_of(node) >= FLOODING_FACTOR * max(node.messages, symptoms.LEAST_REPORTS_A_CYCLE)


def problems_of_mesh(mesh: Mesh, heard: list[NodeRecord]) -> Iterator[Problem]:
    if mesh.overload.is_found and not any(map(is_flooding, heard)):
        loudest = sorted(heard, key=messages_of, reverse=True)[:LOUDEST_NAMED]
        rates = listed([f"{node.id} with {_rate(node)} a cycle" for node in loudest])
        yield Problem(
            "overload",
            (),
            "More packets arrive than the gateway can pass on.",
            _drops(mesh) + (f" The busiest nodes: {rates}." if loudest else ""),
            "Have nodes report less often, or use a faster serial line or a gateway with a longer queue.",
            tuple(node.id for node in loudest),
        )
    # On a congested channel acknowledgements collide like all else, and that has its own notice.
    if (parts := mesh.links.arrivals.unacknowledged()) and not mesh.links.congestion.is_found:
        worst = sorted(parts, key=parts.__getitem__, reverse=True)
        links = listed([f"{'-'.join(hop)} ({parts[hop]:.0%})" for hop in worst])
        yield Problem(
            "lost-acknowledgements",
            (),
            "Messages arrive, but their acknowledgements are lost.",
            f"Senders count failures for messages that reached the station, on these links: {links}.",
            "No data is lost, but the retries cost battery. Look for interference near the senders.",
            tuple(sorted({sender for sender, _ in worst})),
            "info",
        )


def _flooding(mesh: Mesh, node: NodeRecord) -> Problem:
    evidence = f"It sends {_rate(node)} reports in each reporting cycle, and should send {node.messages:g}."
    evidence += " That drains its battery and those of its relays."
    if mesh.links.congestion.is_found:
        evidence += " The radio channel is congested, probably by these reports."
    if mesh.overload.is_found:
        evidence += f" {_drops(mesh)}"
    if node.symptoms.unkept:
        evidence += f" To spare the disk, {node.symptoms.unkept:,} of its readings have not been kept."
    cause = f"Node {node.id} reports far more often than it should."
    return Problem("flooding", (node.id,), cause, evidence, "Restart it, or check its settings.")


def _rate(node: NodeRecord) -> str:
    rate = messages_of(node)
    return f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"


def _drops(mesh: Mesh) -> str:
    return f"The gateway's queue is full, and it drops {mesh.overload.dropped_part:.0%} of all packets."
