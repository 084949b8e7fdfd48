"""The closed loop against the simulator, through the wire protocol, on virtual time.

    python -m benchmarks.closed_loop [traces] [museum] [month] [forecasts] [recovery]
                                     [--seeds N] [--nodes current bursty released] [--messages N]

Measured networks are found through BASESTATION_FIELD_DATA. Without it only the museum runs.
"""

import argparse
import logging
import os
import tempfile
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
MONTH_HOURS = 30 * 24


def table(headings, rows):
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def span(values, form):
    values = list(values)
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def spans(runs, **forms):
    return [span((getattr(run, name) for run in runs), form) for name, form in forms.items()]


def traces(given):
    def rows():
        for kind in given.nodes:
            for name in TRACES if given.field_data else ():
                data = (given.field_data / "surveys" / name).read_bytes()
                steps = read_trace([(data, name)], SurveyOptions(base="0")).steps
                for routes, alone in (("closed loop", False), ("left alone", True)):
                    policy = Policy(mode="knee")
                    runs = [
                        replay(steps, policy, alone, seed, simulation=NODES[kind]) for seed in given.seeds
                    ]
                    figures = spans(
                        runs, delivery=".3%", worst_delivery=".1%", lifetime_years=".2f", pushes="d"
                    )
                    yield name, kind, routes, *figures

    table(["Trace", "Nodes", "Routes", "Delivery", "Worst sensor", "Life (years)", "Pushes"], rows())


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
            while meter.sent < given.messages / len(given.seeds):
                bench.run(100)
            sent, delivered = map(sum, zip(*meter.counts(), strict=True))
            return sent, sent - delivered, meter.lifetime_years, bench.station.deployments.current.id - 1

    def rows():
        for kind in given.nodes:
            for fault in ("steady", "link dies", "relay dies"):
                sent, lost, years, pushes = zip(
                    *(run(kind, fault, seed) for seed in given.seeds), strict=True
                )
                yield fault, kind, f"{sum(sent):,}", f"{sum(lost):,}", span(years, ".2f"), span(pushes, "d")

    table(["Museum", "Nodes", "Sent", "Not delivered", "Life (years)", "Pushes"], rows())


def month(given):
    def rows():
        for kind in given.nodes if "tutornet" in given.networks else ():
            for seed in given.seeds:
                network = given.networks["tutornet"]
                with Bench(given.scratch(), network, seed, EVALUATIONS, simulation=NODES[kind]) as bench:
                    under_policy(bench)
                    meter = Meter(bench.simulation)
                    noisy_spell(bench, MONTH_HOURS, seed)
                    kinds = [event.kind for event in bench.events()]
                counted = ("discovery-started", "optimisation-queued", "deployment-started")
                counts = (kinds.count(each) - 1 for each in counted)
                yield kind, seed, f"{meter.delivery:.4%}", f"{meter.lifetime_years:.2f}", *counts

    table(["Nodes", "Seed", "Delivery", "Life (years)", "Discoveries", "Optimisations", "Pushes"], rows())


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
    parser.add_argument("--seeds", type=lambda count: range(int(count)), default=range(3))
    parser.add_argument("--nodes", nargs="+", choices=NODES, default=list(NODES))
    parser.add_argument("--messages", type=int, default=1_000_000, help="in each of the museum's rows")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    given.networks, given.field_data = {"museum": museum_site()}, None
    if folder := os.environ.get("BASESTATION_FIELD_DATA"):
        given.field_data = Path(folder)
        for name in ("mixed-40", "tutornet", "grenoble"):
            given.networks[name] = Network.from_json(Path(folder, "networks", f"{name}.json").read_text())
    with tempfile.TemporaryDirectory() as root:
        given.scratch = lambda: Path(tempfile.mkdtemp(dir=root))
        for name in given.sections or sections:
            print(f"## {name}\n")
            sections[name](given)


if __name__ == "__main__":
    main()
