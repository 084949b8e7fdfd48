"""Life as a daemon: signals, and systemd's readiness and watchdog messages (sd_notify)."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from basestation.errors import UserError

if TYPE_CHECKING:
    from basestation.api.server import Serving

WATCH_SECONDS = 2.0


@contextmanager
def stopped_by_signals() -> Iterator[threading.Event]:
    stop = threading.Event()
    # A hang-up that is ignored, as under nohup, stays so.
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)

    def on_signal(*_: object) -> None:
        # A handler may interrupt this thread while it holds the event's own lock.
        threading.Thread(target=stop.set, name="signal").start()

    before = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def keep_watch(running: "Serving", stop: threading.Event) -> None:
    """The watchdog is fed while every worker runs. A restart would not mend a full disk or lost gateway."""
    _notify("READY=1")
    interval = min(WATCH_SECONDS, int(os.environ.get("WATCHDOG_USEC", 0)) / 3e6 or WATCH_SECONDS)
    while not stop.wait(interval):
        if not running.thread.is_alive():
            raise UserError("the HTTP server has stopped; the log says why")
        if all(sound for name, sound in running.daemon.health().items() if name != "storage"):
            _notify("WATCHDOG=1")
    _notify("STOPPING=1")


def _notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.sendto(message.encode(), f"\0{address[1:]}" if address.startswith("@") else address)
