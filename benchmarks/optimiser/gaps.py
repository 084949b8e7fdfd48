"""How far points are above their bounds, and how much of that any search could close."""

import statistics

from basestation.routing import Front, Network, optimise
from basestation.routing.generate import museum_site, random_network
from benchmarks.optimiser.scoring import load_network, print_heading, print_row, span
from rigs.exact import least_fragility

TARGET = 1.05
# Sensors and neighbours. With more of either, HiGHS seldom finishes.
SMALL = ((5, 3), (6, 2), (7, 2), (8, 2))
EXACT_SECONDS = 30
NAMES = ("synthetic-11", "synthetic-30", "mixed-40", "tutornet", "grenoble", "intel-lab", "synthetic-150")
# About what 10 s gives. A count does not depend on how busy the machine is.
EVALUATIONS = 1000


def exact(seeds: range) -> None:
    """At four points of each front, ends included. Each seed is another network."""
    print_heading(
        "Against the exact optimum",
        *("Sensors", "Points solved", "Point over optimum: mean", "Worst"),
        *("Optimum over the point's bound: mean", "Worst", "Over the bound for all lifetimes: mean", "Met"),
    )
    for sensors, neighbours in SMALL:
        tried = [each for seed in seeds for each in _against_exact(random_network(sensors, neighbours, seed))]
        solved = [each for each in tried if each]
        if not solved:
            print_row(sensors, f"0 of {len(tried)}", *[""] * 5, False)
            continue
        searches, bounds, flat = zip(*solved, strict=True)
        print_row(
            *(sensors, f"{len(solved)} of {len(tried)}", _mean(searches), f"{max(searches):.3f}"),
            *(_mean(bounds), f"{max(bounds):.3f}", _mean(flat), max(*searches, *bounds) <= TARGET),
        )


def gap(seeds: range) -> None:
    print_heading(
        f"Fragility over its bound, after {EVALUATIONS:,} evaluations",
        *("Network", "Mean", "Longest life", "Knee", "Most robust", "Worst"),
        *("Mean over the bound for all lifetimes", "Met"),
    )
    for name, network in {**{name: load_network(name) for name in NAMES}, "museum": museum_site()}.items():
        rows = [_gaps(optimise(network, seed=seed, evaluations=EVALUATIONS)) for seed in seeds]
        cells = (span(column, ".2f") for column in zip(*rows, strict=True))
        print_row(name, *cells, max(row[-2] for row in rows) <= TARGET)


def _against_exact(network: Network) -> list[tuple[float, float, float] | None]:
    front, ratios = optimise(network, evaluations=EVALUATIONS), list[tuple[float, float, float] | None]()
    for place in {round(step * (len(front.points) - 1) / 3) for step in range(4)}:
        point = front.points[place]
        years = (point.lifetime_years or 0) * (1 - 1e-9)
        least, _, solved = least_fragility(network, front.paths, years, point.fragility, EXACT_SECONDS)
        bounds = least / (point.fragility_bound or 0), least / front.fragility_bound
        ratios.append((point.fragility / least, *bounds) if solved else None)
    return ratios


def _gaps(front: Front) -> tuple[float, ...]:
    ratios = [point.fragility / (point.fragility_bound or 0) for point in front.points]
    flat = statistics.geometric_mean(point.fragility / front.fragility_bound for point in front.points)
    return statistics.geometric_mean(ratios), ratios[0], ratios[front.knee], ratios[-1], max(ratios), flat


def _mean(ratios: tuple[float, ...]) -> str:
    return f"{statistics.geometric_mean(ratios):.3f}"
