"""Advice against a search of every single change, and the CPU time that it takes.

python -m benchmarks.advice [--no-search] [museum | NETWORK.json ...]
"""

import argparse
import time
from itertools import combinations
from pathlib import Path

from basestation.routing import Constraints, Network
from basestation.routing.advice.judge import Judge, worth
from basestation.routing.advice.model import Advice, AdviceRequest
from basestation.routing.advice.ranking import advise
from basestation.routing.advice.site import Site
from basestation.routing.bounds import drain_bound
from basestation.routing.generate import museum_site
from basestation.routing.graph import Graph
from basestation.routing.shortest import PathFinder


def longest_life(network: Network) -> float:
    """The paper's, from an LP that shares no basis and no prices with the advice."""
    graph = Graph(network, Constraints())
    return 1 / drain_bound(graph, PathFinder(graph)).least


def search_every_change(network: Network, advice: Advice) -> None:
    site = Site(network, AdviceRequest().battery_factor, {})
    steps = [*site.battery_steps(), *site.relay_steps(())]
    lives = [longest_life(site.changed(site.changes([step]))) for step in steps]
    ours = longest_life(site.changed(advice.options[0].changes))
    print(f"  By the paper's lifetime: {ours:.4f} years; the best of {len(steps)} changes {max(lives):.4f}")

    mains = [step for step in steps if step.kind == "mains"]
    pairs = [longest_life(site.changed(site.changes(pair))) for pair in combinations(mains, 2)]
    for option in (option for option in advice.sets if len(option.changes) == 2):
        ours = longest_life(site.changed(option.changes))
        print(
            f"  Two changes: {ours:.4f} years; the best of {len(pairs)} pairs on mains {max(pairs):.4f}",
            flush=True,
        )

    judge = Judge(site, site, Constraints())
    # Forecasts are slow, and most places for a relay are of no use by the LP.
    least = longest_life(network) * 1.001
    steps = [step for step, years in zip(steps, lives, strict=True) if step.kind != "relay" or years > least]
    judged = [judge.option([step]) for step in steps if judge([step])]
    judged.sort(key=lambda option: worth(option.forecast), reverse=True)
    print(f"  Forecast: {advice.options[0].forecast.lifetime_years:.4f} years; the best of {len(judged)}:")
    for option in judged[:3]:
        print(f"    {option.forecast.lifetime_years:.4f} years: {option.changes[0].text}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=["museum"])
    parser.add_argument("--no-search", action="store_true", help="Only time the advice")
    arguments = parser.parse_args()
    for name in arguments.networks:
        network = museum_site() if name == "museum" else Network.from_json(Path(name).read_bytes())
        began = time.process_time()
        advice = advise(network, Constraints(), AdviceRequest())
        print(f"{name}: {len(network.sensors)} sensors, {time.process_time() - began:.1f} CPU s")
        print(f"  Unchanged: {advice.unchanged.lifetime_years:.4f} years")
        for option in advice.sets:
            print(
                f"  {option.forecast.lifetime_years:.4f} years: {'; '.join(c.text for c in option.changes)}"
            )
        if advice.options and not arguments.no_search:
            search_every_change(network, advice)


if __name__ == "__main__":
    main()
