"""Where alerts go, and what still has to be sent. Both are files beside the database.

Destinations hold secrets, which the database never does. And a database that cannot be written is one of
the things that have to be told.
"""

import json
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from basestation.daemon.alerts.causes import Cause, News, Topic
from basestation.errors import InputError
from basestation.store.data_dir import ALERT_DESTINATIONS_FILE, ALERT_OUTBOX_FILE, read_line, write_private

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    id: int
    name: str
    service: str
    about: tuple[Topic, ...]
    url: str = field(repr=False)


@dataclass(frozen=True)
class Destinations:
    items: tuple[Destination, ...] = ()
    last_id: int = 0


@dataclass
class Outbox:
    """One destination's."""

    waiting: list[News] = field(default_factory=list)
    # Older ones that found no room.
    dropped: int = 0
    sent_time: float | None = None
    error: str | None = None


@dataclass
class Progress:
    told: list[Cause] = field(default_factory=list)
    outboxes: dict[int, Outbox] = field(default_factory=dict)


class AlertFiles:
    def __init__(self, data_dir: Path) -> None:
        self._destinations, self._progress = data_dir / ALERT_DESTINATIONS_FILE, data_dir / ALERT_OUTBOX_FILE

    def destinations(self) -> Destinations:
        text = read_line(self._destinations)
        try:
            return TypeAdapter(Destinations).validate_json(text) if text else Destinations()
        except ValidationError:
            # The error would quote the file.
            advice = "restore it from a backup, or delete it and add the destinations again"
            raise InputError(f"{self._destinations} is damaged; {advice}") from None

    def progress(self) -> Progress:
        text = read_line(self._progress)
        try:
            return TypeAdapter(Progress).validate_json(text) if text else Progress()
        except ValidationError:
            log.warning("%s is damaged, so whatever is wrong now will be told again.", self._progress)
            return Progress()

    def store(self, content: Destinations | Progress) -> None:
        path = self._destinations if isinstance(content, Destinations) else self._progress
        write_private(path, json.dumps(asdict(content)))
