"""The closed loop against the simulator, through the wire protocol, on virtual time.

    python -m benchmarks.closed_loop [traces] [museum] [month] [forecasts] [recovery]
        [--seeds N | --seed N...] [--nodes current bursty released] [--traces FILE...] [--base ID]
        [--messages N] [--days N]

Measured networks are found through BASESTATION_FIELD_DATA. Without it only the museum runs.
The first three sections print a row for each seed as soon as it is done, with its CPU seconds.
"""

import argparse
import logging
import os
import tempfile
import time
from itertools import product
from pathlib import Path

from basestation.rehearsal.bench import Bench
from basestation.rehearsal.replay import EVALUATIONS, Meter, replay
from basestation.routing import Network
from basestation.routing.generate import museum_site
from basestation.store.documents import Policy
from basestation.surveys import SurveyOptions, read_trace
from rigs.experiments import check_forecasts, kill_busiest_link, noisy_spell, under_policy

NODES = {"current": {}, "bursty": {"burst_seconds": 5}, "released": {"released": True}}
TRACES = "tutornet-12h.csv.gz", "grenoble.k7.gz"
SETTLE_CYCLES = 200
# A push may cost life if it wins more than this part of all readings.
A_POINT = 0.01
# Each is counted after the first.
REPEATS = {
    "Discoveries": "discovery-started",
    "Searches": "optimisation-queued",
    "Pushes": "deployment-started",
}


def table(headings, rows):
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def span(values, form):
    values = list(values)
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def timed(rows):
    started = time.process_time()
    for row in rows:
        now = time.process_time()
        yield *row, f"{now - started:.0f}"
        started = now


def verdict(loop, alone):
    """No worse than left alone in delivery, and no worse in life unless it wins more than a point."""
    won, life = loop.delivery - alone.delivery, loop.lifetime_years / alone.lifetime_years - 1
    is_met = won >= 0 and (life >= 0 or won > A_POINT)
    # With no push the routes are the same, so the runs differ only by probes and by chance.
    word = "met" if is_met else "MISSED" if loop.pushes else "missed, with no push"
    return f"{word}: {100 * won:+.3f} points, {life:+.1%} life"


def traces(given):
    def figures(run):
        return f"{run.delivery:.3%}", f"{run.worst_delivery:.1%}", f"{run.lifetime_years:.2f}"

    def rows():
        for path in given.traces:
            steps = read_trace([(path.read_bytes(), path.name)], SurveyOptions(base=given.base)).steps
            for kind, seed in product(given.nodes, given.seeds):
                loop, alone = (
                    replay(steps, Policy(mode="knee"), left_alone, seed, simulation=NODES[kind])
                    for left_alone in (False, True)
                )
                both = *figures(loop), loop.pushes, " / ".join(figures(alone))
                yield path.name, kind, seed, *both, verdict(loop, alone)

    columns = "Delivery", "Worst sensor", "Life (years)", "Pushes", "Left alone", "No worse?", "CPU s"
    table(["Trace", "Nodes", "Seed", *columns], timed(rows()))


def museum(given):
    """The messages are shared among the seeds. Those of a dead relay are never sent, so do not count."""

    def run(kind, fault, seed):
        with Bench(given.scratch(), museum_site(), seed, EVALUATIONS, simulation=NODES[kind]) as bench:
            under_policy(bench)
            bench.run(SETTLE_CYCLES)
            simulation = bench.simulation
            relay = next(end for end in simulation.mesh.busiest_link() if end != simulation.network.base)
            faults = {"steady": [], "link dies": ["kill-busiest-link"], "relay dies": [f"kill-node {relay}"]}
            meter = Meter(simulation)
            for each in faults[fault]:
                simulation.inject(each)
            while meter.sent < given.messages / given.seed_count:
                bench.run(100)
            sent, delivered = map(sum, zip(*meter.counts(), strict=True))
            return f"{sent:,}", f"{sent - delivered:,}", f"{meter.lifetime_years:.2f}", *repeats(bench)

    cases = product(given.nodes, ("steady", "link dies", "relay dies"), given.seeds)
    rows = ((fault, kind, seed, *run(kind, fault, seed)) for kind, fault, seed in cases)
    table(
        ["Museum", "Nodes", "Seed", "Sent", "Not delivered", "Life (years)", *REPEATS, "CPU s"], timed(rows)
    )


def month(given):
    def run(kind, seed):
        network = given.networks["tutornet"]
        with Bench(given.scratch(), network, seed, EVALUATIONS, simulation=NODES[kind]) as bench:
            under_policy(bench)
            meter = Meter(bench.simulation)
            noisy_spell(bench, round(24 * given.days), seed)
            return f"{meter.delivery:.4%}", f"{meter.lifetime_years:.2f}", *repeats(bench)

    cases = product(given.nodes if "tutornet" in given.networks else (), given.seeds)
    rows = ((*case, *run(*case)) for case in cases)
    table(["Nodes", "Seed", "Delivery", "Life (years)", *REPEATS, "CPU s"], timed(rows))


def repeats(bench):
    kinds = [event.kind for event in bench.events()]
    return [kinds.count(kind) - 1 for kind in REPEATS.values()]


def forecasts(given):
    def rows():
        for name, network in given.networks.items():
            for kind in ("current", "released"):
                runs = [
                    check_forecasts(given.scratch(), network, seed, 1500, EVALUATIONS, kind == "released")
                    for seed in given.seeds
                ]
                errors = [run.forecast_death_cycle / run.death_cycle - 1 for run in runs]
                lost = f"{sum(run.forecast_lost for run in runs):,.0f}", f"{sum(run.lost for run in runs):,}"
                yield name, kind, span(errors, "+.1%"), *lost

    table(["Network", "Nodes", "Lifetime error", "Forecast lost", "Lost"], rows())


def recovery(given):
    def rows():
        for name, network in given.networks.items():
            runs = [
                kill_busiest_link(given.scratch(), network, seed, "knee", EVALUATIONS, SETTLE_CYCLES)
                for seed in given.seeds
            ]
            fields = ("before", "worst", "after", "allowed_by_policy")
            means = [f"{sum(getattr(run, field) for run in runs) / len(runs):.1%}" for field in fields]
            yield name, *means, span((run.cycles_to_within_a_point_of(run.after) for run in runs), "d")

    table(["Network", "Before", "Worst", "After", "Ideal", "Cycles"], rows())


def main():
    sections = {section.__name__: section for section in (traces, museum, month, forecasts, recovery)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--seeds", type=int, default=3, dest="seed_count", metavar="N")
    parser.add_argument("--seed", type=int, nargs="+", dest="seeds", metavar="N", help="run only these")
    parser.add_argument("--traces", type=Path, nargs="+", metavar="FILE", help="in place of the field data's")
    parser.add_argument("--base", default="0", metavar="ID", help="of the traces")
    parser.add_argument("--days", type=float, default=30, metavar="N", help="of the month")
    parser.add_argument("--nodes", nargs="+", choices=NODES, default=list(NODES))
    parser.add_argument(
        "--messages", type=int, default=1_000_000, help="of each case of the museum, over all --seeds"
    )
    given = parser.parse_args()
    if unknown := set(given.sections) - sections.keys():
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(sections)}")
    logging.disable(logging.WARNING)
    given.seeds, given.traces = given.seeds or range(given.seed_count), given.traces or []
    given.networks = {"museum": museum_site()}
    if folder := os.environ.get("BASESTATION_FIELD_DATA"):
        given.traces = given.traces or [Path(folder, "surveys", name) for name in TRACES]
        for name in ("mixed-40", "tutornet", "grenoble"):
            given.networks[name] = Network.from_json(Path(folder, "networks", f"{name}.json").read_text())
    with tempfile.TemporaryDirectory() as root:
        given.scratch = lambda: Path(tempfile.mkdtemp(dir=root))
        for name in given.sections or sections:
            print(f"## {name}\n")
            sections[name](given)


if __name__ == "__main__":
    main()
