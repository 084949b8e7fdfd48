"""What repeated runs reach: summary attainment surfaces."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from basestation.routing.errors import RoutingError
from basestation.routing.front import Front


def attainment_surfaces(
    fronts: Sequence[Front], percentiles: Sequence[float] = (10, 50, 90)
) -> dict[float, list[tuple[float | None, float]]]:
    """For each percentile, the (lifetime in years, fragility) corners that so many per cent of fronts reach.

    Corners come longest life first. The 10% surface is the lucky run and the 90% surface the safe one.
    """
    if not fronts:
        raise RoutingError("fronts: attainment needs at least one front")
    if not all(0 < percentile <= 100 for percentile in percentiles):
        raise RoutingError("percentiles: each must be above 0 and at most 100")
    points = [(run, point) for run, front in enumerate(fronts) for point in front.points]
    # Ranks keep lifetimes exact, and give an unlimited one a place.
    lifetimes = sorted({point.lifetime_years or math.inf for _, point in points}, reverse=True)
    rank = {years: index for index, years in enumerate(lifetimes)}
    objectives = np.array([(rank[point.lifetime_years or math.inf], point.fragility) for _, point in points])
    runs = np.array([run for run, _ in points])
    surfaces = {}
    for percentile in percentiles:
        corners = moocore.eaf(objectives, sets=runs, percentiles=[percentile])
        surface = [(lifetimes[int(index)], fragility) for index, fragility, _ in sorted(corners.tolist())]
        surfaces[percentile] = [(None if years == math.inf else years, risk) for years, risk in surface]
    return surfaces
