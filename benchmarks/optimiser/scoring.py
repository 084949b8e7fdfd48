"""Networks, reference fronts, and the ratios that compare two fronts."""

import json
import math
import os
import statistics
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from basestation.routing import Front, Network, evaluate

FLOORS = (0.97, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.0)
# So close together that it cannot matter where a search puts its points.
EVERY_FLOOR = tuple(0.5 + 0.47 * (step + 0.37) / 400 for step in range(400))
# The last part of the longest life.
CLIFF = 0.01


class Curve(NamedTuple):
    bound_years: float
    points: list[tuple[float, float]]
    """(lifetime in years, fragility)"""

    def least_fragility(self, floor_years: float = 0) -> float:
        return min((fragility for years, fragility in self.points if years >= floor_years), default=math.inf)

    @property
    def of_bound(self) -> float:
        return max(years for years, _ in self.points) / self.bound_years

    @property
    def widest_step(self) -> float:
        """In lifetime between neighbouring points, as a part of the bound."""
        years = sorted(years for years, _ in self.points)
        return max((longer - shorter for shorter, longer in pairwise(years)), default=0) / self.bound_years

    @property
    def cliff(self) -> list[float]:
        """Fragilities on the cliff in rising order, from the last point before it."""
        foot = (1 - CLIFF) * max(years for years, _ in self.points)
        before = sorted(fragility for years, fragility in self.points if years < foot)[-1:]
        return before + sorted(fragility for years, fragility in self.points if years >= foot)


def field_data() -> Path:
    if not (folder := os.environ.get("BASESTATION_FIELD_DATA")):
        raise SystemExit("Set BASESTATION_FIELD_DATA to a folder that holds networks/ and baselines/.")
    return Path(folder)


def load_network(name: str) -> Network:
    return Network.from_json((field_data() / "networks" / f"{name}.json").read_bytes())


def load_reference(name: str) -> Curve:
    """The front that an independent implementation of the paper's algorithm reached."""
    reference = json.loads((field_data() / "baselines" / f"{name}.json").read_text())
    return Curve(reference["lifetime_bound"], reference["front"])


def curve_of(network: Network, front: Front) -> Curve:
    """Scored again from the routes, by code that the search does not use."""
    figures = [evaluate(network, point.routes) for point in front.points]
    return Curve(front.lifetime_bound_years, [(each.lifetime_years, each.fragility) for each in figures])


def ratios(ours: Curve, theirs: Curve, floors: Sequence[float] = FLOORS) -> list[float]:
    """Our least fragility over theirs, at each floor on lifetime that they reach."""
    years = [floor * theirs.bound_years for floor in floors]
    reached = [floor for floor in years if theirs.least_fragility(floor) < math.inf]
    return [ours.least_fragility(floor) / theirs.least_fragility(floor) for floor in reached]


def mean_ratio(ours: Curve, theirs: Curve, floors: Sequence[float] = FLOORS) -> float:
    return statistics.geometric_mean(ratios(ours, theirs, floors))


def span(values: Iterable[float], style: str) -> str:
    """The least and greatest over the seeds, or one figure if they print alike."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys((format(ordered[0], style), format(ordered[-1], style))))


def print_heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    words = {True: "yes", False: "**no**"}
    print("|", " | ".join(words[c] if isinstance(c, bool) else str(c) for c in cells), "|", flush=True)
