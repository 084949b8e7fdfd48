"""The optimiser's targets. A target is met only if every seed meets it."""

import time

from basestation.routing import Front, Network, Routes, evaluate, link_key, optimise
from basestation.routing.paper import evaluations_for
from benchmarks.optimiser.scoring import (
    EVERY_FLOOR,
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


def quality(seeds: range) -> None:
    print_heading(
        "After 10 s on one core",
        *("Network", "Longest life, of the bound", "Mean ratio", "Target", "Worst ratio"),
        *("Every floor: mean ratio", "Worst", "Least fragility", "Its bound", "Met"),
    )
    for name in (*MEAN_RATIO_TARGETS, "sparse-100"):
        network = load_network(name)
        fronts = [optimise(network, seed=seed, seconds=10) for seed in seeds]
        curves = [curve_of(network, front) for front in fronts]
        lives = [curve.of_bound for curve in curves]
        met, compared = min(lives) >= (0.994 if name == "mixed-40" else 0.999), [""] * 5
        if target := MEAN_RATIO_TARGETS.get(name):
            reference = load_reference(name)
            means = [mean_ratio(curve, reference) for curve in curves]
            worst = max(max(ratios(curve, reference)) for curve in curves)
            everywhere = span((mean_ratio(curve, reference, EVERY_FLOOR) for curve in curves), ".3f")
            anywhere = max(max(ratios(curve, reference, EVERY_FLOOR)) for curve in curves)
            compared = [span(means, ".3f"), f"{target:.2f}", f"{worst:.3f}", everywhere, f"{anywhere:.3f}"]
            met = met and max(means) <= target * ROUNDING and worst <= WORST_RATIO_TARGET
        least = span((curve.least_fragility() for curve in curves), "#.3g")
        print_row(name, span(lives, ".2%"), *compared, least, f"{fronts[0].fragility_bound:#.3g}", met)


def speed(seeds: range) -> None:
    """The paper's search is stopped once it has taken long enough to settle the question."""
    print_heading(
        "CPU time to match the paper's front",
        *(
            "Network",
            "Guided, s",
            "Mean ratio",
            "At every floor",
            "Paper, s",
            "Paper's evaluations done by then",
            "Met",
        ),
    )
    for name in MEAN_RATIO_TARGETS:
        network, reference = load_network(name), load_reference(name)
        for seconds in SPEED_SECONDS:
            runs = [timed(network, seed=seed, seconds=seconds) for seed in seeds]
            curves = [curve_of(network, front) for front, _ in runs]
            means = [mean_ratio(curve, reference) for curve in curves]
            if max(means) <= ROUNDING:
                break
        guided_seconds = max(cpu_seconds for _, cpu_seconds in runs)
        paper, paper_seconds = timed(network, 1.01 * SPEED_TARGET * guided_seconds, method="paper")
        done = f"{paper.evaluations:,} of {evaluations_for(len(network.sensors)):,}"
        met = max(means) <= ROUNDING and paper_seconds >= SPEED_TARGET * guided_seconds
        everywhere = span((mean_ratio(curve, reference, EVERY_FLOOR) for curve in curves), ".3f")
        print_row(
            name, f"{guided_seconds:.2f}", span(means, ".3f"), everywhere, f"{paper_seconds:.0f}", done, met
        )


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
        mean, life = mean_ratio(ours, cold, EVERY_FLOOR), ours.of_bound / cold.of_bound
        worst = max(ratios(ours, cold, EVERY_FLOOR))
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
