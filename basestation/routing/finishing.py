"""From a search's archive to the points of its front, each with spares and a forecast."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from basestation.routing.appraisal import Appraised
from basestation.routing.archive import Archive
from basestation.routing.floor import Floor
from basestation.routing.front import NOTICEABLE
from basestation.routing.routing import Routing
from basestation.routing.solver import Stop
from basestation.routing.spread import knee, worth_showing


class Finished(NamedTuple):
    points: list[Appraised]
    extra: Appraised | None = None


def finish(
    chosen: Sequence[Routing], appraise: Callable[[Routing], Appraised], floor: Floor, overdue: Stop
) -> Finished:
    """Once it is overdue, it keeps only the points that it has done and those with names."""
    kept: dict[Routing, Appraised] = {}
    named = _named(chosen)
    for place in _most_needed_first(named, len(chosen)):
        if place not in named and overdue():
            break
        if found := floor.lifted(appraise(chosen[place]), overdue):
            kept[found.routing] = found
    if not kept:
        nearest = floor.most_data(overdue)
        needs_safest = floor.is_met_by(floor.safest) and not floor.is_met_by(nearest)
        return Finished([floor.safest if needs_safest else nearest])

    routings = [routing for routing in chosen if routing in kept]
    if len(routings) < len(kept):
        # Lifting has moved some, perhaps behind others.
        routings = worth_showing(Archive(kept).members)
    points = [kept[routing] for routing in routings]
    enough = max(point.delivery for point in points) + NOTICEABLE
    if (
        enough < 1
        and floor.safest.delivery > enough
        and (extra := floor.most_data(overdue)).delivery > enough
    ):
        return Finished(points, extra)
    return Finished(points)


def _named(chosen: Sequence[Routing]) -> list[int]:
    """The knee, the ends, and the routes that are running."""
    if not chosen:
        return []
    figures = [(each.drain, each.fragility, each.priority_drain, each.changed) for each in chosen]
    return list(dict.fromkeys([knee(chosen), *np.argmin(figures, axis=0).tolist()]))


def _most_needed_first(named: list[int], count: int) -> Iterator[int]:
    """After the named places, always the one farthest from those before it."""
    distances = np.full(count, count)
    for turn in range(count):
        yield (place := named[turn] if turn < len(named) else int(distances.argmax()))
        distances = np.minimum(distances, abs(np.arange(count) - place))
