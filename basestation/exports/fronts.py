"""A front as JSON or CSV, and a point's tables as CSV."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from basestation.exports.spreadsheet import csv_text
from basestation.routing import Figures, Front, Point
from basestation.routing.front import PointName, percentage

POINT_NAMES: tuple[PointName, ...] = ("longest-life", "knee", "most-robust")
FORECAST_COLUMNS = ("lifetime_years", "delivery", "worst_delivery")


def front_json(
    front: Front, attainment: Mapping[str, Any] | None = None, unknown: Collection[str] = ()
) -> str:
    """The `unknown` keys are left out, and so are routes if there are none, as a station gives by default."""
    of_points = {*unknown} if front.points[0].routes or front.unrouted else {*unknown, "routes", "spares"}
    left_out: dict[str, Any] = dict.fromkeys(unknown, True) | {"points": {"__all__": of_points}}
    left_out["extra_point"] = of_points
    text = front.model_dump_json(exclude=left_out)
    if attainment:
        text = f'{text.removesuffix("}")},"attainment":{json.dumps(attainment)}}}'
    return text + "\n"


def front_csv(front: Front, unknown: Collection[str] = ()) -> str:
    """A row to a point. An empty lifetime is unlimited. Newer columns go last, so that none moves."""
    columns = [key for key in ("lifetime_years", "fragility", "expected_loss") if key not in unknown]
    if any(point.priority_lifetime_years is not None for point in front.points):
        columns.append("priority_lifetime_years")
    names = point_names(front)
    forecasts = FORECAST_COLUMNS if all(point.forecast for point in front.all_points) else ()
    bounds = ["fragility_bound"] if has_point_bounds(front) else []
    rows = [
        [
            point.id,
            *(getattr(point, column) for column in columns),
            " ".join(names.get(point.id, ())),
            *(getattr(point.forecast, column) for column in forecasts),
            *(getattr(point, column) for column in bounds),
        ]
        for point in front.all_points
    ]
    header = ["point", *columns, "name", *(f"forecast_{column}" for column in forecasts), *bounds]
    return csv_text([header, *rows])


def has_point_bounds(front: Front) -> bool:
    """Older fronts, and those of other programs, have only the bound that holds at every lifetime."""
    return all(point.fragility_bound is not None for point in front.all_points)


def routes_csv(point: Point, names: Mapping[str, str] | None = None) -> str:
    """A row to a path, and a cell to each node on it, so that no id can be mistaken for a separator."""
    names = names or {}
    longest = max((len(route.path) for table in point.routes.values() for route in table), default=1)
    header = ["node", "name", "path", "share", "hops", *(f"hop_{number}" for number in range(1, longest))]
    rows = [
        [node, names.get(node), number, route.share, len(route.path) - 1, *route.path[1:]]
        for node, table in point.routes.items()
        for number, route in enumerate(table, 1)
    ]
    return csv_text([header, *(row + [None] * (len(header) - len(row)) for row in rows)])


def point_names(front: Front) -> dict[int, list[str]]:
    """`most-data` is given only to a point with no other name, as programs look for a name such as `knee`."""
    names: dict[int, list[str]] = {}
    for name in POINT_NAMES:
        names.setdefault(front.choose(name).id, []).append(name)
    if front.points[0].forecast:
        names.setdefault(front.choose("most-data").id, ["most-data"])
    return names


def was_found_for(point: Point, figures: Figures) -> bool:
    """Whether the point's figures on some network are those that it came with."""
    pairs = ((figures.lifetime_years, point.lifetime_years), (figures.fragility, point.fragility))
    return all(math.isclose(here or 0, there or 0, rel_tol=1e-3) for here, there in pairs)


def forecast_words(years: float | None, delivery: float) -> str:
    life = "unlimited life" if years is None else f"{years:.3g} years"
    return f"forecast {life}, {percentage(delivery)} delivered"


def summarise_runs(fronts: Sequence[Front]) -> tuple[Front, dict[str, Any]]:
    """The front that dominates the most area, and what 10%, 50% and 90% of the runs reach."""
    from basestation.routing import attainment_surfaces

    points = [point for front in fronts for point in front.points]
    worst_risk = 1.1 * max(point.fragility for point in points)
    unlimited = 2 * max(point.lifetime_years or 1 for point in points)

    def area(front: Front) -> float:
        total, ceiling = 0.0, worst_risk
        for point in front.points:
            total += (point.lifetime_years or unlimited) * max(0, ceiling - point.fragility)
            ceiling = min(ceiling, point.fragility)
        return total

    best = max(fronts, key=lambda front: (front.min_delivery_met, area(front)))
    return best, {"runs": len(fronts), "surfaces": attainment_surfaces(fronts)}
