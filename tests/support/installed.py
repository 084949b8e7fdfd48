"""The simulator with tables put straight into its nodes, to hold forecasts against."""

from basestation.routing.network import YEAR_SECONDS
from basestation.simulator import Simulation
from firmware_protocol.node import Flash
from firmware_protocol.tables import Hop, Path, encode_table, round_shares

SETTLING_CYCLES = 100


def simulate_tables(network, routes, spares, cycles):
    """Each battery's years, from the charge that it used, and the part of all readings that arrived."""
    simulation = Simulation(network)
    address = {node.id: number for number, node in enumerate(network.nodes)}
    for name, table in routes.items():
        paths, shares = zip(*sorted((route.path, route.share) for route in table), strict=True)
        entries = [*zip(paths, round_shares(shares), strict=True), *((p, 0) for p in spares.get(name, ()))]
        held = tuple(Path(share, tuple(Hop(address[n], 0) for n in path[1:])) for path, share in entries)
        simulation.node(name).boot(Flash(1, encode_table(held)))
    batteries = {node.id: simulation.node(node.id) for node in network.sensors if not node.mains}
    totals = simulation.totals

    simulation.exchange(b"", 1, network.cycle_seconds * SETTLING_CYCLES)
    before_uc = {name: sensor.charge_uc for name, sensor in batteries.items()}
    sent, delivered = totals.sent, totals.delivered
    simulation.exchange(b"", 2, network.cycle_seconds * (SETTLING_CYCLES + cycles))
    elapsed_years = cycles * network.cycle_seconds / YEAR_SECONDS
    years = {
        name: elapsed_years * sensor.capacity_uc / (before_uc[name] - sensor.charge_uc)
        for name, sensor in batteries.items()
    }
    return years, (totals.delivered - delivered) / (totals.sent - sent)
