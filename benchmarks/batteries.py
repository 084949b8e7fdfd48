"""The battery estimator against its targets, on the simulator's gauges.

python -m benchmarks.batteries [SECTION ...] [--seeds N] [--days N]
"""

import argparse
import logging
import tempfile
from pathlib import Path

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import random_network
from basestation.simulator.ailments import Ailments
from basestation.station.health.power import FAST_DRAIN
from basestation.store.documents import Policy
from rigs.gauges import Cell, largest_daily_move

GAUGES = {
    "exact": {},
    "1% steps": {"gauge_step": 0.01},
    "1% noise": {"gauge_noise": 0.01},
    "3% noise": {"gauge_noise": 0.03},
    "8% noise": {"gauge_noise": 0.08},
    "8% swing": {"gauge_swing": 0.08},
    "8% of both": {"gauge_noise": 0.08, "gauge_swing": 0.08},
    "flat": {"gauge_flat": True},
    "none": {"no_gauge": True},
}
LIVES_DAYS = (200, 1800)
MESH_SENSORS = 6


def steady(seeds):
    yield "| Gauge | False swaps | False drains | Largest move of the date in a day | In the first two days |"
    for name, gauge in GAUGES.items():
        cells = [Cell(life, Ailments(**gauge), seed, left=0.8) for life in LIVES_DAYS for seed in seeds]
        runs = [cell.run(30 * 24) for cell in cells]
        drains = sum(any(hour.factor >= FAST_DRAIN for hour in run) for run in runs)
        later, first = (
            max(largest_daily_move(run[part]) for run in runs) for part in (slice(24, None), slice(48))
        )
        yield f"| {name} | {sum(cell.swaps for cell in cells)} | {drains} | {later:.1%} | {first:.1%} |"


def drain(seeds):
    yield "| Gauge | " + " | ".join(f"Hours to name it, {life}-day battery" for life in LIVES_DAYS) + " |"
    for name, gauge in GAUGES.items():
        if name not in ("flat", "none"):
            found = (
                [_hours_to_name(Cell(life, Ailments(**gauge), seed)) for seed in seeds] for life in LIVES_DAYS
            )
            yield f"| {name} | " + " | ".join(f"{min(hours)} to {max(hours)}" for hours in found) + " |"


def _hours_to_name(cell):
    cell.run(72 + cell.rng.randrange(24))
    cell.factor = 10
    return next(hours for hours in range(1, 2000) if cell.run(1)[0].factor >= FAST_DRAIN)


def fall(seeds):
    """A gauge with 8% noise falls by 2% for good, as in a cold spell."""
    yield "| Battery | Hours in the next two weeks for which it passes for a drain |"
    for life in LIVES_DAYS:
        hours = []
        for seed in seeds:
            cell = Cell(life, Ailments(gauge_noise=0.08), seed, left=0.8)
            cell.run(72 + cell.rng.randrange(24))
            cell.left -= 0.02
            hours.append(sum(hour.factor >= FAST_DRAIN for hour in cell.run(14 * 24)))
        yield f"| {life} days | {', '.join(map(str, sorted(hours)))} |"


def notice(seeds):
    yield "| Gauge | Days' notice, true model | With a drain 4% above the model |"
    for name, gauge in GAUGES.items():
        found = (
            [_days_of_notice(Cell(60, Ailments(**gauge), seed, factor=factor)) for seed in seeds]
            for factor in (1, 1.04)
        )
        yield f"| {name} | " + " | ".join(f"{min(days):.0f} to {max(days):.0f}" for days in found) + " |"


def _days_of_notice(cell):
    while (hours := cell.run(1)) and hours[0].soonest_days >= 30:
        pass
    return hours[0].true_days if hours else 0


def mesh(days):
    """The whole station under an automatic policy. Half of the gauges are noisy, and the others swing."""
    logging.disable(logging.WARNING)
    network = random_network(MESH_SENSORS, 4)
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), network, evaluations=20) as bench:
        for number, node in enumerate(network.sensors):
            bench.simulation.inject(f"gauge-{'swing' if number % 2 else 'noise'} {node.id} 8%")
        bench.discover().deploy()
        bench.station.closed_loop.set_policy(Policy(mode="knee"), "bench")
        bench.run(days * 1440)
        swaps, pushes = len(bench.events("battery-swapped")), len(bench.events("deployment-started")) - 1
        problems = len(bench.events("problem-found"))
    yield f"{MESH_SENSORS} sensors, {days:g} days: {swaps} swaps, {pushes} pushes, {problems} problems"


SECTIONS = {"steady": steady, "drain": drain, "fall": fall, "notice": notice, "mesh": mesh}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--days", type=float, default=30, help="of the mesh section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section {unknown.pop()!r}")
    for section in arguments.sections or SECTIONS:
        print(f"## {section}")
        for line in SECTIONS[section](arguments.days if section == "mesh" else range(arguments.seeds)):
            print(line, flush=True)
