"""The optimiser where time is tight: on large networks, and in short searches on a busy machine."""

import multiprocessing
import os
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import cycle, pairwise
from pathlib import Path
from typing import NamedTuple

from basestation.routing import Front, Network, optimise
from basestation.routing.generate import random_network
from benchmarks.optimiser.scoring import Curve, curve_of, load_network, print_heading, print_row, span

# A step in lifetime of more than this part of the bound is a hole in a front.
HOLE = 0.05
FEWEST_ON_THE_CLIFF = 5
LATE = 1.02
LARGEST_SENSORS, LARGEST_NEIGHBOURS, LARGEST_SECONDS = 3000, (8, 5, 12), 30
FEWEST_POINTS, MOST_OVER_BOUND = 20, 1.12
SHORT_SENSORS, SHORT_SECONDS = (30, 150, 1000), (0.3, 1, 3)
RIVALS_A_CORE = 2


class Run(NamedTuple):
    curve: Curve
    bound: float
    wall_seconds: float
    megabytes: float


def large(seeds: range) -> None:
    print_heading(
        "Large networks on two cores",
        *("Network", "Wall time, s", "Memory, MB", "Longest life, of the bound", "Least fragility"),
        *(
            "Its bound",
            "Points",
            "Widest step in lifetime",
            "Points on the cliff",
            "Widest rise on it",
            "Met",
        ),
    )
    for name, seconds in (("grenoble-large", 30), ("synthetic-1000", 60)):
        runs = [_run_afresh(partial(load_network, name), seconds, seed) for seed in seeds]
        curves, bounds, walls, megabytes = zip(*runs, strict=True)
        lives, least = [curve.of_bound for curve in curves], [curve.least_fragility() for curve in curves]
        steps, on_cliff = [curve.widest_step for curve in curves], [len(curve.cliff) - 1 for curve in curves]
        rises = [max((b / a - 1 for a, b in pairwise(curve.cliff)), default=0) for curve in curves]
        met = min(lives) >= 0.999 and max(walls) <= seconds * LATE
        if name == "grenoble-large":
            met = met and max(least) <= 1.4 * bounds[0]
        else:
            met = met and max(least) <= 4 and max(megabytes) <= 1000
            met = met and max(steps) <= HOLE and min(on_cliff) >= FEWEST_ON_THE_CLIFF
        print_row(
            *(name, span(walls, ".1f"), f"{max(megabytes):.0f}", span(lives, ".2%"), span(least, "#.3g")),
            *(f"{bounds[0]:#.3g}", span((len(c.points) for c in curves), "d"), span(steps, ".1%")),
            *(span(on_cliff, "d"), span(rises, ".0%"), met),
        )


def largest(seeds: range) -> None:
    """One run a seed, each on another network."""
    print_heading(
        f"{LARGEST_SENSORS:,} sensors in {LARGEST_SECONDS} s on two cores",
        *("Neighbours", "Seed", "Wall time, s", "Memory, MB", "Longest life, of the bound"),
        *("Least fragility over its bound", "Points", "Widest step in lifetime", "Met"),
    )
    for seed, neighbours in zip(seeds, cycle(LARGEST_NEIGHBOURS)):
        run = _run_afresh(partial(random_network, LARGEST_SENSORS, neighbours, seed), LARGEST_SECONDS, seed)
        over, points = run.curve.least_fragility() / run.bound, len(run.curve.points)
        met = (
            points >= FEWEST_POINTS and over <= MOST_OVER_BOUND and run.wall_seconds <= LARGEST_SECONDS * LATE
        )
        print_row(
            *(
                neighbours,
                seed,
                f"{run.wall_seconds:.1f}",
                f"{run.megabytes:.0f}",
                f"{run.curve.of_bound:.2%}",
            ),
            *(f"{over:.3f}", points, f"{run.curve.widest_step:.1%}", met),
        )


def short(seeds: range) -> None:
    print_heading(
        f"Short searches, with {RIVALS_A_CORE} busy processes a core",
        *(
            "Sensors",
            "Time given, s",
            "Taken",
            "Points",
            "With both ends and a knee",
            "Said to be cut short",
            "Met",
        ),
    )
    networks = {size: [random_network(size, 6, seed) for seed in seeds] for size in SHORT_SENSORS}
    with _busy_machine():
        for size in SHORT_SENSORS:
            for seconds in SHORT_SECONDS:
                fronts, walls = [], []
                for seed, network in zip(seeds, networks[size], strict=True):
                    began = time.monotonic()
                    fronts.append(optimise(network, seed=seed, seconds=seconds))
                    walls.append(time.monotonic() - began)
                print_row(
                    *(f"{size:,}", seconds, span(walls, ".1f"), span((len(f.points) for f in fronts), "d")),
                    f"{sum(map(_is_whole, fronts))} of {len(fronts)}",
                    sum(front.cut_short for front in fronts),
                    all(front.cut_short or _is_whole(front) for front in fronts),
                )


def _is_whole(front: Front) -> bool:
    """Whether it has a knee between two ends that are near their bounds."""
    longest, safest = front.points[0], front.points[-1]
    return (
        0 < front.knee < safest.id
        and longest.lifetime_years >= 0.99 * front.lifetime_bound_years
        and safest.fragility <= 1.5 * front.fragility_bound
    )


@contextmanager
def _busy_machine() -> Iterator[None]:
    rivals = [
        multiprocessing.Process(target=_spin, daemon=True) for _ in range(RIVALS_A_CORE * os.cpu_count())
    ]
    for rival in rivals:
        rival.start()
    try:
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.join()


def _spin() -> None:
    while multiprocessing.parent_process().is_alive():
        sum(range(1_000_000))


def _run_afresh(make: Callable[[], Network], seconds: float, seed: int) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh_process:
        return fresh_process.submit(_run, make, seconds, seed).result()


def _run(make: Callable[[], Network], seconds: float, seed: int) -> Run:
    """Memory is the sum of each process's peak, as if they peaked at once and shared nothing."""
    peaks_kb: dict[int, int] = {}

    def note_peaks(_: object) -> None:
        for pid in (os.getpid(), *(child.pid for child in multiprocessing.active_children())):
            if peak := re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text()):
                peaks_kb[pid] = int(peak[1])

    network, began = make(), time.monotonic()
    front = optimise(network, seed=seed, seconds=seconds, workers=2, on_progress=note_peaks)
    wall_seconds = time.monotonic() - began
    return Run(
        curve_of(network, front), front.fragility_bound, wall_seconds, sum(peaks_kb.values()) * 1024 / 1e6
    )
