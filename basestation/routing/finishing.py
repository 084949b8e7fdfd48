"""From a search's archive to the points of its front, each with spares and a forecast."""

import gc
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from basestation.routing.appraisal import Appraised
from basestation.routing.archive import Archive
from basestation.routing.budget import FEWEST_POINTS
from basestation.routing.floor import Floor
from basestation.routing.front import NOTICEABLE
from basestation.routing.routing import Routing
from basestation.routing.solver import Stop
from basestation.routing.spread import knee, worth_showing
from basestation.routing.workers import Workers


class Finished(NamedTuple):
    points: list[Appraised]
    extra: Appraised | None = None


@contextmanager
def collector_paused() -> Iterator[None]:
    """A point is many small tuples with no cycles, and looking for cycles among them is slow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def finish(
    chosen: Sequence[Routing],
    appraise: Callable[[Routing], Appraised],
    floor: Floor,
    pool: Workers,
    overdue: Stop,
) -> Finished:
    """Once it is overdue, it keeps only the points that it has done and those with names."""
    kept: dict[Routing, Appraised] = {}
    for appraised in _appraised(chosen, appraise, pool, overdue):
        if found := floor.lifted(appraised, overdue):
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


def _appraised(
    chosen: Sequence[Routing], appraise: Callable[[Routing], Appraised], pool: Workers, overdue: Stop
) -> Iterator[Appraised]:
    named, asked = _named(chosen), deque[Routing]()
    pool.assign(partial(_appraise, appraise))
    for turn, place in enumerate(_most_needed_first(named, len(chosen))):
        if turn >= max(len(named), FEWEST_POINTS) and overdue():
            break
        pool.ask(chosen[place])
        asked.append(chosen[place])
        if pool.pending >= pool.count:
            # A worker sends back a copy of the routing.
            yield replace(pool.answer(), routing=asked.popleft())
    while asked:
        yield replace(pool.answer(), routing=asked.popleft())


def _appraise(appraise: Callable[[Routing], Appraised], routing: Routing, _: Stop) -> Appraised:
    with collector_paused():
        return appraise(routing)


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
