"""Folds events that repeat, so that one sick node or link cannot fill the log.

Each kind of event about one subject may come a few times in a row, and then a few times a day. Those between
are counted, and the last of them is logged later with that count, so the log always ends on the truth.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

IN_A_ROW = 3
SECONDS_TO_EARN_ONE = 6 * 3600

Item = TypeVar("Item")


@dataclass(slots=True)
class _Run(Generic[Item]):
    # The mesh time by which it will have earned all that it has logged.
    paid_seconds: float
    waiting: Item | None = None
    times: int = 0


class Repeats(Generic[Item]):
    def __init__(self) -> None:
        # By subject and kind. A subject's kinds are in the order in which they last happened.
        self._runs: dict[Hashable, dict[str, _Run[Item]]] = {}

    def offer(self, subject: Hashable, kind: str, item: Item, seconds: float) -> list[tuple[Item, int]]:
        """What to log now, each with the times that it stands for."""
        runs = self._runs.setdefault(subject, {})
        run = runs[kind] = runs.pop(kind) if kind in runs else _Run(seconds)
        run.waiting, run.times = item, run.times + 1
        return list(_release(runs, seconds)) if _may_log(run, seconds) else []

    def due(self, seconds: float, everything: bool = False) -> list[tuple[Item, int]]:
        found: list[tuple[Item, int]] = []
        for subject, runs in list(self._runs.items()):
            if any(run.times and (everything or _may_log(run, seconds)) for run in runs.values()):
                found += _release(runs, seconds)
            elif all(run.paid_seconds <= seconds for run in runs.values()):
                del self._runs[subject]
        return found


def _may_log(run: _Run[Item], seconds: float) -> bool:
    return run.paid_seconds - seconds <= (IN_A_ROW - 1) * SECONDS_TO_EARN_ONE


def _release(runs: dict[str, _Run[Item]], seconds: float) -> Iterator[tuple[Item, int]]:
    """All of a subject's, so that "down" and "up" stay in order."""
    for run in runs.values():
        if run.waiting is not None:
            yield run.waiting, run.times
            paid_seconds = max(run.paid_seconds, seconds) + SECONDS_TO_EARN_ONE
            run.paid_seconds = min(paid_seconds, seconds + IN_A_ROW * SECONDS_TO_EARN_ONE)
            run.waiting, run.times = None, 0
