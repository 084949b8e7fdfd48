"""Decides what is news: each cause once as it begins, and once as it clears. No I/O and no clock."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from basestation.station.health.problems import Kind, Problem
from basestation.station.state.context import Level
from basestation.station.state_machine import Station

Topic = Literal["sensors", "batteries", "readings", "station"]
TOPICS: dict[Kind, Topic] = {
    "battery": "batteries",
    "battery-drain": "batteries",
    "gauge": "batteries",
    "out-of-band": "readings",
}
# A cause that returns within this many delays of clearing must then stay away as long.
RELAPSE_DELAYS = 60


@dataclass(frozen=True)
class Cause:
    key: str
    topic: Topic
    level: Level
    headline: str
    detail: str
    since_time: float
    # It cannot be known to have cleared while all of these are silent.
    witnesses: tuple[str, ...] = ()


@dataclass(frozen=True)
class News:
    cause: Cause
    cleared_time: float | None = None


def cause_of(problem: Problem) -> Cause:
    return Cause(
        problem.key,
        TOPICS.get(problem.kind, "sensors"),
        problem.level,
        problem.cause,
        f"{problem.evidence} {problem.advice}",
        problem.since_time,
        problem.subject if len(problem.subject) == 1 else problem.affected,
    )


def is_hidden(station: Station, cause: Cause) -> bool:
    """A flat battery drops off the list of problems when its node dies, but that is no good news."""
    if cause.topic == "station":
        return False
    nodes, inventory = station.mesh.nodes.records, station.mesh.inventory
    in_use = [nodes[node] for node in cause.witnesses if node in nodes and not inventory.of(node).retired]
    if cause.witnesses and not in_use:
        return False
    is_blind = not station.context.connected or station.discovery.running is not None
    return is_blind or (bool(in_use) and all(node.silent for node in in_use))


class Causes:
    """A change counts only once it has lasted `delay_seconds`."""

    def __init__(self, delay_seconds: float, told: Iterable[Cause] = ()) -> None:
        self.told = {cause.key: cause for cause in told}
        self._delay_seconds = delay_seconds
        # By key: when it was first seen to differ from what has been told, and the date then.
        self._changed: dict[str, tuple[float, float]] = {}
        self._cleared_seconds: dict[str, float] = {}
        self._relapsed: set[str] = set()

    def review(
        self, standing: Iterable[Cause], is_hidden: Callable[[Cause], bool], seconds: float, time: float
    ) -> list[News]:
        now = {cause.key: cause for cause in standing}
        gone = [key for key, cause in self.told.items() if key not in now and not is_hidden(cause)]
        differing = (*gone, *(key for key in now if key not in self.told))
        self._changed = {key: self._changed.get(key, (seconds, time)) for key in differing}
        relapse_seconds = RELAPSE_DELAYS * self._delay_seconds
        news = []
        for key, (since_seconds, since_time) in list(self._changed.items()):
            if seconds - since_seconds < (relapse_seconds if key in self._relapsed else self._delay_seconds):
                continue
            del self._changed[key]
            if key in now:
                self.told[key] = replace(now[key], since_time=min(now[key].since_time, since_time))
                news.append(News(self.told[key]))
                if seconds - self._cleared_seconds.pop(key, float("-inf")) < relapse_seconds:
                    self._relapsed.add(key)
            else:
                news.append(News(self.told.pop(key), since_time))
                self._cleared_seconds[key] = seconds
                self._relapsed.discard(key)
        return news
