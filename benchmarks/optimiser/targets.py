"""The optimiser's targets. A target is met only if every seed meets it."""

import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from basestation.routing import Front, Network, Routes, evaluate, link_key, optimise
from basestation.routing.paper import evaluations_for
from benchmarks.optimiser.scoring import (
    ODD_FLOORS,
    Curve,
    curve_of,
    load_network,
    load_reference,
    mean_ratio,
    print_heading,
    print_row,
    ratios,
    span,
)

MEAN_RATIO_TARGETS = {
    "synthetic-11": 1.00,
    "synthetic-30": 0.82,
    "mixed-40": 0.78,
    "tutornet": 0.73,
    "grenoble": 0.95,
    "intel-lab": 1.00,
    "synthetic-100": 0.66,
    "synthetic-150": 0.68,
}
WORST_RATIO_TARGET = 1.01
# Reference fronts are stored to seven decimals, so an equal front can score a hair over 1.
ROUNDING = 1 + 1e-6
SPEED_SECONDS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.2, 1.6, 2.4, 3.2)
SPEED_TARGET = 100
# A step in lifetime of more than this part of the bound is a hole in a front.
HOLE = 0.1


def quality(seeds: range) -> None:
    print_heading(
        "After 10 s on one core",
        *("Network", "Longest life, of the bound", "Mean ratio", "Target", "Worst ratio"),
        *("Mean ratio between round floors", "Least fragility", "Its bound", "Met"),
    )
    for name in (*MEAN_RATIO_TARGETS, "sparse-100"):
        network = load_network(name)
        fronts = [optimise(network, seed=seed, seconds=10) for seed in seeds]
        curves = [curve_of(network, front) for front in fronts]
        lives = [curve.of_bound for curve in curves]
        met, compared = min(lives) >= (0.994 if name == "mixed-40" else 0.999), [""] * 4
        if target := MEAN_RATIO_TARGETS.get(name):
            reference = load_reference(name)
            means = [mean_ratio(curve, reference) for curve in curves]
            worst = max(max(ratios(curve, reference)) for curve in curves)
            between = span((mean_ratio(curve, reference, ODD_FLOORS) for curve in curves), ".3f")
            compared = [span(means, ".3f"), f"{target:.2f}", f"{worst:.3f}", between]
            met = met and max(means) <= target * ROUNDING and worst <= WORST_RATIO_TARGET
        least = span((curve.least_fragility() for curve in curves), "#.3g")
        print_row(name, span(lives, ".2%"), *compared, least, f"{fronts[0].fragility_bound:#.3g}", met)


def speed(seeds: range) -> None:
    """The paper's search is stopped once it has taken long enough to settle the question."""
    print_heading(
        "CPU time to match the paper's front",
        *("Network", "Guided, s", "Mean ratio", "Paper, s", "Paper's evaluations done by then", "Met"),
    )
    for name in MEAN_RATIO_TARGETS:
        network, reference = load_network(name), load_reference(name)
        for seconds in SPEED_SECONDS:
            runs = [timed(network, seed=seed, seconds=seconds) for seed in seeds]
            means = [mean_ratio(curve_of(network, front), reference) for front, _ in runs]
            if max(means) <= ROUNDING:
                break
        guided_seconds = max(cpu_seconds for _, cpu_seconds in runs)
        paper, paper_seconds = timed(network, 1.01 * SPEED_TARGET * guided_seconds, method="paper")
        done = f"{paper.evaluations:,} of {evaluations_for(len(network.sensors)):,}"
        met = max(means) <= ROUNDING and paper_seconds >= SPEED_TARGET * guided_seconds
        print_row(name, f"{guided_seconds:.2f}", span(means, ".3f"), f"{paper_seconds:.0f}", done, met)


def large(seeds: range) -> None:
    print_heading(
        "Large networks on two cores",
        *("Network", "Wall time, s", "Memory, MB", "Longest life, of the bound", "Least fragility"),
        *("Its bound", "Points", "Widest step in lifetime", "Widest gap", "Met"),
    )
    for name, seconds in (("grenoble-large", 30), ("synthetic-1000", 60)):
        runs = []
        for seed in seeds:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh_process:
                runs.append(fresh_process.submit(_large_run, name, seconds, seed).result())
        curves, bounds, walls, megabytes = zip(*runs, strict=True)
        lives, least = [curve.of_bound for curve in curves], [curve.least_fragility() for curve in curves]
        steps, gaps = [curve.widest_step for curve in curves], [curve.widest_gap for curve in curves]
        met = min(lives) >= 0.999 and max(walls) <= seconds * 1.01
        if name == "grenoble-large":
            met = met and max(least) <= 1.4 * bounds[0]
        else:
            met = met and max(least) <= 4 and max(megabytes) <= 1000 and max(steps) <= HOLE
        print_row(
            *(name, span(walls, ".1f"), f"{max(megabytes):.0f}", span(lives, ".2%"), span(least, "#.3g")),
            *(f"{bounds[0]:#.3g}", span((len(c.points) for c in curves), "d"), span(steps, ".1%")),
            *(span(gaps, ".2f"), met),
        )


def _large_run(name: str, seconds: float, seed: int) -> tuple[Curve, float, float, float]:
    """Memory is the sum of each process's peak, as if they peaked at once and shared nothing."""
    peaks_kb: dict[int, int] = {}

    def note_peaks(_: object) -> None:
        for pid in (os.getpid(), *(child.pid for child in multiprocessing.active_children())):
            if peak := re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text()):
                peaks_kb[pid] = int(peak[1])

    network, began = load_network(name), time.monotonic()
    front = optimise(network, seed=seed, seconds=seconds, workers=2, on_progress=note_peaks)
    wall_seconds = time.monotonic() - began
    return curve_of(network, front), front.fragility_bound, wall_seconds, sum(peaks_kb.values()) * 1024 / 1e6


def warm(seeds: range) -> None:
    print_heading(
        "After losing the knee's busiest link on synthetic-150",
        *("Seed", "Mean ratio, warm 2 s over cold 10 s", "Worst ratio", "Longest life, warm over cold"),
        *("Tables that used the link", "Changed at the warm knee", "At the cold knee", "Met"),
    )
    before = load_network("synthetic-150")
    for seed in seeds:
        running = optimise(before, seed=seed, seconds=10).choose("knee").routes
        loads = evaluate(before, running).link_loads
        lost = max(loads, key=loads.get)
        links = tuple(link for link in before.links if link_key(link.a, link.b) != lost)
        after = before.model_copy(update={"links": links})
        fronts = (
            optimise(after, seed=seed, seconds=2, warm_start=running),
            optimise(after, seed=seed, seconds=10),
        )
        ours, cold = (curve_of(after, front) for front in fronts)
        broken = sum(lost in evaluate(before, {node: table}).link_loads for node, table in running.items())
        changed = (_changed_tables(running, front.choose("knee").routes) for front in fronts)
        mean, life = mean_ratio(ours, cold), ours.of_bound / cold.of_bound
        worst = max(ratios(ours, cold))
        print_row(
            seed,
            f"{mean:.3f}",
            f"{worst:.3f}",
            f"{life:.4f}",
            broken,
            *changed,
            mean <= 1.05 and life >= 0.95,
        )


def _changed_tables(before: Routes, after: Routes) -> int:
    return sum(set(table) != set(before[node]) for node, table in after.items())


def timed(network: Network, most_cpu_seconds: float = float("inf"), **options: object) -> tuple[Front, float]:
    """A front, and the CPU seconds that it took."""
    began = time.process_time()
    front = optimise(network, should_stop=lambda: time.process_time() - began > most_cpu_seconds, **options)
    return front, time.process_time() - began
