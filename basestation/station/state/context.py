"""What every part of the station shares: settings, time, storage, the gateway's hello and the event log."""

import logging
from collections.abc import Callable, Container
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any, Literal

from basestation.settings import Settings
from basestation.station.state.clock import Clock
from basestation.station.state.ids import resume_ids
from basestation.station.state.names import named
from basestation.station.state.repeats import Repeats
from basestation.station.state.write_buffer import WriteBuffer
from basestation.store.database import Database
from basestation.store.records import EventRecord, ReadingRecord, SiteRecord
from firmware_protocol.messages import Hello, Profile

Level = Literal["info", "warning", "error"]
STATION = "station"
MOST_NAMED = 8
# Enough to include a fresh one among any that were held.
LATEST_READINGS = 100

log = logging.getLogger("basestation.events")


@lru_cache(maxsize=4096)
def node_id(address: int) -> str:
    return f"{address:04x}"


def address_of(node: str) -> int:
    return int(node, 16)


def listed(items: list[str], separator: str = ", ") -> str:
    more = f" and {len(items) - MOST_NAMED} more" if len(items) > MOST_NAMED else ""
    return separator.join(items[:MOST_NAMED]) + more


class Context:
    def __init__(self, settings: Settings, database: Database, seconds: float, time: float) -> None:
        self.settings = settings
        self.database = database
        self.writes = WriteBuffer(database)
        self.record = database.latest(SiteRecord) or SiteRecord()
        resume_ids(self.record, database, time)
        self.clock = Clock(self.record.cycle, self.record.gateway_cycle, seconds, time)
        self.connected = False
        self.name_of: Callable[[str], str | None] = lambda _: None
        self._repeats = Repeats[EventRecord]()
        # Rises whenever a node, link or table comes, goes or changes, to outdate what was derived from them.
        self.version = 0
        self.hello: Hello | None = None
        self.base = ""
        if self.record.hello:
            stored = Hello(**self.record.hello)
            self._adopt(replace(stored, profiles=tuple(Profile(*profile) for profile in stored.profiles)))
        self._catch_up_clock()

    @property
    def gateway(self) -> Hello:
        assert self.hello, "only called once a gateway has been met"
        return self.hello

    def meet(self, hello: Hello) -> None:
        known = self.hello
        same_boot = known is not None and (known.gateway_id, known.boot_id) == (
            hello.gateway_id,
            hello.boot_id,
        )
        self.clock.connect(hello.cycle, hello.cycle_ms / 1000, same_boot)
        self._adopt(hello)
        self.connected = True
        self.record.hello = asdict(hello)
        self.save()
        self.version += 1

    def save(self, urgent: bool = True) -> None:
        self.record.cycle, self.record.gateway_cycle = self.clock.cycle, self.clock.gateway_cycle
        self.writes.add(self.record, urgent)

    def next_serial(self, last: int) -> int:
        """The id for a new optimisation, deployment or the like, given the last of its kind."""
        return max(last, self.record.resumed_serial) + 1

    def named(self, text: str, about: Container[str] = ()) -> str:
        return named(text, self.name_of, about)

    def note(
        self, kind: str, message: str, level: Level = "info", actor: str = STATION, **details: Any
    ) -> None:
        """Log what happened, who decided it, and why. Give nodes by their ids: names are added here."""
        clock, links = self.clock, details.get("links", ())
        about = (*details.get("nodes", ()), *(end for link in links for end in link))
        event = EventRecord(
            0, clock.time, clock.cycle, kind, level, actor, self.named(message, about), details
        )
        if (
            actor != STATION
            or "deployment" in details
            or not (about or "key" in details or "dropped" in details)
        ):
            self._log(event, 1)
            return
        subject = details.get("key", about)
        for each, times in self._repeats.offer(subject, kind, event, clock.cycle * clock.cycle_seconds):
            self._log(each, times)

    def log_repeats(self, everything: bool = False) -> None:
        """Those that have been held back and are now due."""
        for event, times in self._repeats.due(self.clock.cycle * self.clock.cycle_seconds, everything):
            self._log(event, times)

    def _log(self, event: EventRecord, times: int) -> None:
        self.record.last_event += 1
        event.id = self.record.last_event
        if times > 1:
            event.message += f" This has happened {times:,} times since it was last logged."
            event.details["times"] = times
        self.writes.add(event)
        level = logging.getLevelNamesMapping()[event.level.upper()]
        log.log(level, "%s", event.message, extra={"kind": event.kind, "actor": event.actor})

    def _adopt(self, hello: Hello) -> None:
        self.hello, self.base = hello, node_id(hello.address)
        self.clock.cycle_seconds = hello.cycle_ms / 1000

    def _catch_up_clock(self) -> None:
        """After a crash, readings are newer than the last checkpoint, and time must not run backwards."""
        if readings := self.database.load(ReadingRecord, newest_first=True, limit=LATEST_READINGS):
            ahead = max(0, max(reading.cycle for reading in readings) - self.clock.cycle)
            self.clock.cycle += ahead
            self.clock.gateway_cycle += ahead
