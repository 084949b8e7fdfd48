"""The comparisons of the paper's section 5, and checks on networks that played no part in tuning."""

from basestation.routing import Constraints, attainment_surfaces, optimise
from basestation.routing.generate import museum_site, random_network
from benchmarks.optimiser.scoring import (
    EVERY_FLOOR,
    curve_of,
    load_network,
    load_reference,
    mean_ratio,
    print_heading,
    print_row,
    span,
)
from benchmarks.optimiser.targets import timed

PAPER_NETWORKS = ("synthetic-11",)
FRESH_SEED = 1000
FRESH_PAPER_SECONDS = 30


def paths(seeds: range) -> None:
    print_heading(
        "One, two and three paths after 5 s, and the usual schemes",
        *("Network", "Scheme", "Longest life, years", "Least fragility", "Knee: years, fragility"),
    )
    networks = {
        "11 sensors": random_network(11, 3, FRESH_SEED),
        "museum": museum_site(),
        "100 sensors": random_network(100, 6, FRESH_SEED),
        "150 sensors": random_network(150, 6, FRESH_SEED),
    }
    for name, network in networks.items():
        for count in (1, 2, 3):
            fronts = [optimise(network, Constraints(paths=count), seed=seed, seconds=5) for seed in seeds]
            median = attainment_surfaces(fronts)[50]
            knee = sorted((front.choose("knee") for front in fronts), key=lambda point: point.fragility)[
                len(fronts) // 2
            ]
            at_knee = f"{knee.lifetime_years:.2f}, {knee.fragility:#.3g}"
            print_row(
                name if count == 1 else "",
                f"D = {count}",
                f"{median[0][0]:.2f}",
                f"{median[-1][1]:#.3g}",
                at_knee,
            )
        for scheme, figures in fronts[0].baselines.items():
            print_row(
                "", scheme.replace("_", " "), f"{figures.lifetime_years:.2f}", f"{figures.fragility:#.3g}", ""
            )


def fresh(seeds: range) -> None:
    print_heading(
        f"Fresh networks: guided for 3 s against the paper's search for {FRESH_PAPER_SECONDS} s",
        *(
            "Network",
            "Guided: longest life, of the bound",
            "Paper",
            "Mean ratio",
            "Least fragility over its bound",
        ),
    )
    makers = {
        "museum": museum_site,
        "20 sensors, 3 neighbours": lambda seed: random_network(20, 3, seed),
        "70 sensors, 8 neighbours": lambda seed: random_network(70, 8, seed),
    }
    for name, make in makers.items():
        rows = []
        for seed in seeds:
            network = make(FRESH_SEED + seed)
            front = optimise(network, seed=seed, seconds=3)
            ours = curve_of(network, front)
            paper = curve_of(
                network, optimise(network, method="paper", seed=seed, seconds=FRESH_PAPER_SECONDS)
            )
            ratio = mean_ratio(ours, paper, EVERY_FLOOR)
            rows.append(
                (ours.of_bound, paper.of_bound, ratio, ours.least_fragility() / front.fragility_bound)
            )
        print_row(name, *map(span, zip(*rows, strict=True), (".2%", ".1%", ".2f", ".2f")))


def paper(seeds: range) -> None:
    """That our `--method paper` is no straw man. One seed, as each run takes minutes."""
    print_heading(
        "The paper's search at its full budget, against the reference implementation",
        *("Network", "Evaluations", "CPU, s", "Longest life, of the bound", "Mean ratio"),
        "Guided in 1% of that time, over this front",
    )
    for name in PAPER_NETWORKS:
        network = load_network(name)
        front, cpu_seconds = timed(network, method="paper", seed=seeds[0])
        curve = curve_of(network, front)
        guided = [curve_of(network, timed(network, cpu_seconds / 100, seed=seed)[0]) for seed in seeds]
        print_row(
            *(name, f"{front.evaluations:,}", f"{cpu_seconds:.0f}", f"{curve.of_bound:.1%}"),
            f"{mean_ratio(curve, load_reference(name)):.3f}",
            span((mean_ratio(each, curve) for each in guided), ".3f"),
        )
