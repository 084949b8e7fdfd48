"""Keeps an outbox for each destination, and empties it.

It has a lock of its own, which is never held over the network or the disk, and each destination is sent to
from a thread of its own. So a dead server holds up neither the station nor the other destinations.
"""

import copy
import logging
import threading
import time
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from basestation.daemon.alerts import messages, services
from basestation.daemon.alerts.causes import Cause, Causes, News, Topic
from basestation.daemon.alerts.files import AlertFiles, Destination, Destinations, Outbox, Progress
from basestation.errors import ConflictError, NotFoundError, StorageError

MOST_DESTINATIONS = 20
MOST_WAITING = 500
# More than these at once go as one digest.
MOST_SINGLY = 5
FIRST_RETRY_SECONDS = 15.0
LONGEST_RETRY_SECONDS = 600.0
STOP_SECONDS = 2.0

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(
        self,
        data_dir: Path,
        delay_seconds: float,
        wall_clock: Callable[[], float],
        next_serial: Callable[[int], int],
    ) -> None:
        self._next_serial = next_serial
        self._files = AlertFiles(data_dir)
        self._wall_clock = wall_clock
        self._destinations = self._files.destinations()
        self._stored = self._files.progress() if self._destinations.items else Progress()
        self._causes = Causes(delay_seconds, self._stored.told)
        stored = copy.deepcopy(self._stored.outboxes)
        self._outboxes = {each.id: stored.get(each.id, Outbox()) for each in self._destinations.items}
        # By destination: when to try again, and how long that wait is.
        self._retries: dict[int, tuple[float, float]] = {}
        self._senders: dict[int, threading.Thread] = {}
        self._stopped = False
        self._lock = threading.Lock()
        # Taken first, by whoever writes a file.
        self._writing = threading.RLock()

    @property
    def is_wanted(self) -> bool:
        return bool(self._destinations.items)

    def all(self) -> list[tuple[Destination, Outbox]]:
        with self._lock:
            return [(each, copy.copy(self._outboxes[each.id])) for each in self._destinations.items]

    def get(self, number: int) -> tuple[Destination, Outbox]:
        for destination, outbox in self.all():
            if destination.id == number:
                return destination, outbox
        raise NotFoundError(f"there is no destination {number} for alerts")

    def add(self, name: str, url: str, about: tuple[Topic, ...]) -> Destination:
        """It is told of whatever is wrong already."""
        service = services.service_name(url)
        with self._writing:
            known = self._destinations
            if len(known.items) >= MOST_DESTINATIONS:
                raise ConflictError(f"alerts can go to at most {MOST_DESTINATIONS} destinations")
            added = Destination(self._next_serial(known.last_id), name, service, about, url)
            self._adopt(Destinations((*known.items, added), added.id))
        return added

    def change(self, number: int, **fields: Any) -> Destination:
        """What waits for it is kept, and tried again at once."""
        if "url" in fields:
            fields["service"] = services.service_name(fields["url"])
        with self._writing:
            known, changed = self._destinations, replace(self.get(number)[0], **fields)
            items = tuple(changed if each.id == number else each for each in known.items)
            self._adopt(replace(known, items=items))
        return changed

    def remove(self, number: int) -> Destination:
        with self._writing:
            known, (removed, _) = self._destinations, self.get(number)
            self._adopt(replace(known, items=tuple(each for each in known.items if each is not removed)))
        return removed

    def test(self, number: int, actor: str) -> str | None:
        """Waits for the service. Returns why it failed, if it did."""
        destination, _ = self.get(number)
        _, error = self._deliver(destination, messages.trial(actor))
        self._store()
        return error

    def review(self, standing: Iterable[Cause], is_hidden: Callable[[Cause], bool]) -> None:
        """Quick, so that it can be called under the station's lock."""
        with self._lock:
            news = self._causes.review(standing, is_hidden, time.monotonic(), self._wall_clock())
            for destination in self._destinations.items:
                self._post(destination.id, news, destination.about)

    def send(self) -> None:
        """What waits is stored before it is sent, but it is sent even if it cannot be stored."""
        self._store()
        for destination, outbox in self.all():
            number, sender = destination.id, self._senders.get(destination.id)
            is_due = outbox.waiting and self._retries.get(number, (0, 0))[0] <= time.monotonic()
            if is_due and not (sender and sender.is_alive()):
                sender = threading.Thread(target=self._empty, args=(number,), name="alert", daemon=True)
                sender.start()
                self._senders[number] = sender

    def stop(self) -> None:
        """A message still under way after a short wait stays in its outbox, and may arrive twice."""
        deadline = time.monotonic() + STOP_SECONDS
        for sender in list(self._senders.values()):
            sender.join(max(0, deadline - time.monotonic()))
        with self._writing:
            self._store()
            self._stopped = True

    def _adopt(self, wanted: Destinations) -> None:
        names = [each.name.casefold() for each in wanted.items]
        if len(set(names)) < len(names):
            raise ConflictError("another destination for alerts has that name")
        self._files.store(wanted)
        with self._lock:
            before = {each.id: set(each.about) for each in self._destinations.items}
            self._destinations = wanted
            self._outboxes = {each.id: self._outboxes.get(each.id, Outbox()) for each in wanted.items}
            self._retries.clear()
            if not wanted.items:
                self._causes.told.clear()
            standing = [News(cause) for cause in self._causes.told.values()]
            for each in wanted.items:
                self._post(each.id, standing, set(each.about) - before.get(each.id, set()))

    def _post(self, number: int, news: list[News], about: Container[Topic]) -> None:
        outbox = self._outboxes[number]
        waiting = [*outbox.waiting, *(each for each in news if each.cause.topic in about)]
        outbox.dropped += max(0, len(waiting) - MOST_WAITING)
        outbox.waiting = waiting[-MOST_WAITING:]

    def _empty(self, number: int) -> None:
        with suppress(NotFoundError):
            while not self._stopped:
                destination, outbox = self.get(number)
                news = outbox.waiting if len(outbox.waiting) > MOST_SINGLY else outbox.waiting[:1]
                if not news or not self._deliver(destination, messages.message_of(news, outbox.dropped))[0]:
                    break
                with self._lock:
                    if now := self._outboxes.get(number):
                        sent = set(map(id, news))
                        now.waiting = [each for each in now.waiting if id(each) not in sent]
                        now.dropped -= outbox.dropped
                self._store()

    def _deliver(self, destination: Destination, message: messages.Message) -> tuple[bool, str | None]:
        """Whether anybody got it, and what went wrong."""
        is_sent, error, number = True, None, destination.id
        try:
            services.deliver(destination.url, message)
            log.info("Sent an alert to %s: %s", destination.name, message.title)
        except services.DeliveryError as failure:
            is_sent, error = isinstance(failure, services.PartlyDeliveredError), str(failure)
        with self._lock:
            outbox = self._outboxes.get(number, Outbox())
            is_news, outbox.error = error != outbox.error, error
            _, waited_seconds = self._retries.pop(number, (0, 0))
            if not is_sent:
                wait_seconds = min(LONGEST_RETRY_SECONDS, max(FIRST_RETRY_SECONDS, 2 * waited_seconds))
                self._retries[number] = time.monotonic() + wait_seconds, wait_seconds
            else:
                outbox.sent_time = self._wall_clock()
        if error and is_news:
            log.warning("Alerts cannot be sent to %s: %s.", destination.name, error)
        return is_sent, error

    def _store(self) -> None:
        with self._writing:
            with self._lock:
                outboxes = {number: copy.copy(outbox) for number, outbox in self._outboxes.items()}
                progress = Progress(list(self._causes.told.values()), outboxes)
            if progress != self._stored and not self._stopped:
                with suppress(StorageError):
                    self._files.store(progress)
                    self._stored = progress
