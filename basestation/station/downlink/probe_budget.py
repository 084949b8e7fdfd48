"""Where discovery spends its probes: a few on every link, and the rest where routes are likely to go."""

from collections.abc import Iterable

from basestation.routing import link_key
from basestation.station.mesh.estimates import plain_rate
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context

# From each end. Enough to tell a good link from a poor one, but not from a perfect one.
FIRST_PROBES = 32
# A sensor's two paths and a spare.
LINKS_A_SENSOR = 3
# A link that loses a tenth of its messages counts as a hop longer.
HOPS_A_FAILURE = 10


def first_probes(context: Context) -> int:
    return min(FIRST_PROBES, context.settings.discovery_probes)


def further_probes(context: Context) -> int:
    return max(0, context.settings.discovery_probes - 2 * FIRST_PROBES)


def links_that_matter(mesh: Mesh, sensors: Iterable[str]) -> list[tuple[str, str]]:
    """Each sensor's best ways towards the base, with the sensor first."""
    snapshot, links = mesh.snapshot(), mesh.links
    hops = {node: len(path) for node, path in snapshot.downlink_paths.items()} | {snapshot.base: 1}
    found: dict[tuple[str, str], tuple[str, str]] = {}
    for sensor in sorted(sensors):
        ways = sorted(
            (hops[other] + HOPS_A_FAILURE * plain_rate(link), other)
            for other in links.neighbours(sensor) & hops.keys()
            if not (link := links.records[link_key(sensor, other)]).down and not link.banned
        )
        found |= {link_key(sensor, other): (sensor, other) for _, other in ways[:LINKS_A_SENSOR]}
    return list(found.values())


def cost_mah(context: Context, neighbours: list[int]) -> float:
    """To all batteries together, from each sensor's count of neighbours, at one attempt a probe."""
    probes = sum(
        count * first_probes(context) + min(count, LINKS_A_SENSOR) * further_probes(context)
        for count in neighbours
    )
    return probes * max(profile.tx_nc + profile.rx_nc for profile in context.gateway.profiles) / 3.6e9
