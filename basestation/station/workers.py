"""Threads that are started again when they die, and whose trouble shows in the health check."""

import logging
import threading
import time
from collections.abc import Callable

RESTART_SECONDS = 1.0
# A worker that keeps dying must not look healthy between its deaths.
UNHEALTHY_SECONDS = 10.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, name: str, run: Callable[[threading.Event], None], stop: threading.Event) -> None:
        self.name = name
        self.crashes = 0
        self._run = run
        self._stop = stop
        self._crashed_at = float("-inf")
        self._thread = threading.Thread(target=self._supervise, name=name, daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive() and time.monotonic() - self._crashed_at > UNHEALTHY_SECONDS

    def start(self) -> None:
        self._thread.start()

    def join(self, timeout_seconds: float = 10.0) -> None:
        self._thread.join(timeout_seconds)

    def _supervise(self) -> None:
        while not self._stop.is_set():
            try:
                self._run(self._stop)
            except Exception:
                log.exception("The %s worker crashed, and is being started again", self.name)
                self.crashes += 1
                self._crashed_at = time.monotonic()
                self._stop.wait(RESTART_SECONDS)
