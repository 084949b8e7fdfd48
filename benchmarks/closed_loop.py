"""The closed loop against the simulator, through the wire protocol, on virtual time.

    python -m benchmarks.closed_loop [forecasts] [recovery] [month] [replay] [--seeds N]

Measured networks are found through BASESTATION_FIELD_DATA. Without it only the museum runs.
"""

import argparse
import logging
import os
import tempfile
from pathlib import Path

from basestation.rehearsal.bench import Bench
from basestation.routing import Network
from basestation.routing.generate import museum_site
from benchmarks import replay
from rigs.experiments import (
    HOUR_CYCLES,
    check_forecasts,
    kill_busiest_link,
    noisy_spell,
    under_policy,
)

EVALUATIONS = 300
SETTLE_HOURS = 48
MONTH_HOURS = 30 * 24
MONTHS = (("museum", "wandering"), ("tutornet", "steady"), ("tutornet", "wandering"))


def table(headings, rows):
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def span(values, form):
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def forecasts(networks, seeds, scratch):
    def rows():
        for name, network in networks.items():
            runs = [check_forecasts(scratch(), network, seed, 2500, EVALUATIONS) for seed in seeds]
            errors = [run.forecast_death_cycle / run.death_cycle - 1 for run in runs]
            lost = f"{sum(run.forecast_lost for run in runs):,.0f}", f"{sum(run.lost for run in runs):,}"
            yield name, span(errors, "+.2%"), *lost, span([run.z for run in runs], "+.1f")

    table(["Network", "Lifetime error", "Forecast lost", "Lost", "Standard errors apart"], rows())


def recovery(networks, seeds, scratch):
    def cycles(runs, allowed):
        counts = [run.cycles_to_within_a_point_of(getattr(run, allowed)) for run in runs]
        reached = [count for count in counts if count is not None]
        never = f"never in {len(counts) - len(reached)} of {len(counts)}" if None in counts else ""
        return "; ".join(filter(None, [span(reached, "d") if reached else "", never]))

    def rows():
        for name, network in networks.items():
            for mode in ("knee", "most-robust"):
                runs = [kill_busiest_link(scratch(), network, seed, mode, EVALUATIONS, 200) for seed in seeds]
                fields = ("before", "worst", "after", "allowed_by_policy", "allowed_at_best")
                means = [f"{sum(getattr(run, field) for run in runs) / len(runs):.1%}" for field in fields]
                yield name, mode, *means, cycles(runs, "allowed_by_policy"), cycles(runs, "allowed_at_best")

    headings = [
        "Network",
        "Policy",
        "Before",
        "Worst",
        "After",
        "Ideal",
        "Best",
        "Cycles to ideal",
        "Cycles to best",
    ]
    table(headings, rows())


def month(networks, seeds, scratch, cases=MONTHS):
    def rows():
        for name, links in cases:
            if name not in networks:
                continue
            with Bench(scratch(), networks[name], seeds[0], EVALUATIONS) as bench:
                under_policy(bench)
                _spell(bench, links, SETTLE_HOURS, seeds[0])
                settled = len(bench.events())
                _spell(bench, links, MONTH_HOURS, seeds[0] + 1)
                kinds = [event.kind for event in bench.events()]
            counted = ("discovery-started", "optimisation-queued", "deployment-started")
            yield (
                name,
                links,
                kinds[:settled].count("deployment-started") - 1,
                *map(kinds[settled:].count, counted),
            )

    table(["Network", "Links", "Pushes while settling", "Discoveries", "Optimisations", "Pushes"], rows())


def _spell(bench, links, hours, seed):
    if links == "wandering":
        noisy_spell(bench, hours, seed)
    else:
        bench.run(hours * HOUR_CYCLES)


def replays(_networks, seeds, scratch):
    if "BASESTATION_FIELD_DATA" in os.environ:
        table(
            replay.HEADINGS,
            replay.rows(Path(os.environ["BASESTATION_FIELD_DATA"]), seeds[0], EVALUATIONS, scratch),
        )


def main():
    sections = {"forecasts": forecasts, "recovery": recovery, "month": month, "replay": replays}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    networks = {"museum": museum_site()}
    if folder := os.environ.get("BASESTATION_FIELD_DATA"):
        for name in ("mixed-40", "tutornet", "grenoble"):
            networks[name] = Network.from_json(Path(folder, "networks", f"{name}.json").read_text())
    with tempfile.TemporaryDirectory() as root:
        for name in arguments.sections or sections:
            print(f"## {name}\n")
            sections[name](networks, range(arguments.seeds), lambda: Path(tempfile.mkdtemp(dir=root)))


if __name__ == "__main__":
    main()
