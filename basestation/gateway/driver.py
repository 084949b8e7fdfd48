"""The thread that owns the port: it opens it, moves bytes to and from the link, and opens it again.

It does nothing slow, so acknowledgements leave on time whatever the rest of the station is doing.
"""

import contextlib
import logging
import secrets
import select
import socket
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future

from basestation.gateway.capture import FROM_GATEWAY, PORT_OPENED, TO_GATEWAY, CaptureWriter
from basestation.gateway.port import Port, PortError, PortSettings, open_port
from basestation.gateway.remote import LAST_WORDS_BYTES, hung_up, open_remote
from basestation.gateway.status import LinkStatus
from firmware_protocol.messages import Downlink
from firmware_protocol.station_link import SILENCE_SECONDS, Connection, Event, Receipt, StationLink

__all__ = ["GatewayDriver", "LinkStatus", "PortSettings"]

# The link's shortest timer is half a second.
TICK_SECONDS = 0.25
FIRST_RETRY_SECONDS = 0.1
LONGEST_RETRY_SECONDS = 2.0
WRITE_TIMEOUT_SECONDS = 5.0
# Several hellos have gone unanswered by then.
DIAGNOSIS_SECONDS = 3.0
# Opening may reset the board, so a bootloader that waits a minute or two must be left to finish.
LONGEST_PATIENCE_SECONDS = 150.0
LAST_WRITE_SECONDS = 0.5

log = logging.getLogger(__name__)


class GatewayDriver:
    def __init__(
        self,
        port: PortSettings,
        network_id: int | None,
        on_events: Callable[[list[Event]], None],
        *,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`on_events` is called on the driver's thread. It must be quick, and may send and release."""
        self._settings = port
        self._on_events = on_events
        self._clock = clock
        self._capture = CaptureWriter(port.capture) if port.capture else None
        self._lock = threading.Lock()
        self._link = StationLink(secrets.randbits, network_id)
        self._bell, self._bell_push = socket.socketpair()
        for end in (self._bell, self._bell_push):
            end.setblocking(False)
            weakref.finalize(self, end.close)
        self._trouble = ("connecting", f"opening {port.url}")
        self._logged = ""
        self._connections = 0
        self._retry_seconds = FIRST_RETRY_SECONDS
        self._patience_seconds = self._first_patience_seconds()
        self._unsent = b""
        self._looped_at = self._written_at = self._frame_at = self._session_at = clock()
        self._noise = False
        # What has come since the port was opened; None once a frame has.
        self._preamble: bytes | None = b""

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set; `wake` makes it look at once."""
        try:
            while not stop.is_set():
                try:
                    self._use_port(stop)
                except PortError as error:
                    with self._lock:
                        if self._link.hello:
                            # The end of a session is an event, which tells of it.
                            self._logged = str(error)
                        self._link.restart(str(error))
                        self._set_trouble(error.state, str(error))
                    self._hand_over_events()
                    self._back_off(stop)
        finally:
            with self._lock:
                self._link.restart("the port was closed")
                self._trouble = ("connecting", f"{self._settings.url} is closed")
            if self._capture:
                self._capture.close()

    def wake(self) -> None:
        # A full bell is ringing already.
        with contextlib.suppress(OSError):
            self._bell_push.send(b"!")

    def send(self, downlink: Downlink) -> None:
        with self._lock:
            self._link.send(downlink)
        self.wake()

    def release(self, receipt: Receipt) -> None:
        with self._lock:
            self._link.release(receipt)
        self.wake()

    def status(self) -> LinkStatus:
        with self._lock:
            link, now = self._link, self._clock()
            state, detail = self._trouble
            if link.hello and now - link.last_round_trip <= SILENCE_SECONDS:
                state, detail = "connected", ""
            elif link.hello:
                state, detail = "silent", f"no round trip for {now - link.last_round_trip:.0f} s"
            return LinkStatus(
                connected=state == "connected",
                state=state,
                detail=detail,
                frames=link.tally.frames,
                damaged=link.tally.damaged,
                unknown_types=link.tally.unknown_types,
                appended_fields=link.tally.appended_fields,
                resent=link.resent,
                reconnections=max(0, self._connections - 1),
                missed_heartbeats=link.missed_heartbeats,
                seconds_since_round_trip=now - link.last_round_trip if self._connections else None,
                seconds_since_loop=now - self._looped_at,
            )

    def _use_port(self, stop: threading.Event) -> None:
        port = self._open(stop)
        if port is None:
            return
        self._record(PORT_OPENED, b"")
        self._unsent, self._noise, self._preamble = b"", False, b""
        self._written_at = self._frame_at = self._session_at = self._clock()
        try:
            while not stop.is_set():
                self._turn(port)
            self._write_last(port)
        except PortError:
            port.discard_output()
            raise
        finally:
            port.close()

    def _open(self, stop: threading.Event) -> Port | None:
        """On a thread of its own, because a name look-up or a connection cannot be interrupted."""
        opening: Future[Port] = Future()

        def attempt() -> None:
            try:
                opening.set_result((open_remote if self._settings.remote else open_port)(self._settings))
            except Exception as error:
                opening.set_exception(error)
            self.wake()

        threading.Thread(target=attempt, name="gateway-open", daemon=True).start()
        while not opening.done():
            if stop.is_set():
                opening.add_done_callback(_close_unwanted)
                return None
            self._wait(TICK_SECONDS)
        return opening.result()

    def _back_off(self, stop: threading.Event) -> None:
        until = self._clock() + self._retry_seconds
        self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY_SECONDS)
        while not stop.is_set() and (left := until - self._clock()) > 0:
            self._wait(min(left, TICK_SECONDS))

    def _wait(self, seconds: float, port: Port | None = None) -> bool:
        """True if the port has something to read, or has failed."""
        poller = select.poll()
        poller.register(self._bell, select.POLLIN)
        if port:
            poller.register(port, select.POLLIN | (select.POLLOUT if self._unsent else 0))
        ready = dict(poller.poll(seconds * 1000))
        if self._bell.fileno() in ready:
            self._bell.recv(4096)
        self._looped_at = self._clock()
        return port is not None and bool(ready.get(port.fileno(), 0) & ~select.POLLOUT)

    def _turn(self, port: Port) -> None:
        self._write(port)
        self._hand_over_events()
        if self._wait(TICK_SECONDS, port):
            self._read(port)
        self._judge(port)

    def _read(self, port: Port) -> None:
        try:
            data = port.read()
        except OSError as error:
            raise self._loss(port, error) from None
        self._record(FROM_GATEWAY, data)
        with self._lock:
            frames = self._link.tally.frames
            self._link.receive(data, self._clock())
            self._noise = self._link.tally.frames == frames
            if not self._noise:
                self._frame_at, self._preamble = self._clock(), None
            elif self._preamble is not None:
                self._preamble = (self._preamble + data)[-LAST_WORDS_BYTES:]

    def _write(self, port: Port) -> None:
        now = self._clock()
        if not self._unsent:
            self._written_at = now
        with self._lock:
            self._unsent += self._link.take_output(now)
        try:
            written = port.write(self._unsent) if self._unsent else 0
        except OSError as error:
            raise self._loss(port, error) from None
        if written:
            self._record(TO_GATEWAY, self._unsent[:written])
            self._unsent, self._written_at = self._unsent[written:], now
        elif now - self._written_at > WRITE_TIMEOUT_SECONDS:
            raise PortError("silent", f"{self._settings.url} takes no bytes: check the gateway and its cable")

    def _write_last(self, port: Port) -> None:
        """The gateway would otherwise send again what has been stored."""
        deadline = time.monotonic() + LAST_WRITE_SECONDS
        self._write(port)
        while self._unsent and time.monotonic() < deadline:
            time.sleep(0.01)
            self._write(port)

    def _hand_over_events(self) -> None:
        with self._lock:
            events = self._link.take_events()
            self._connections += sum(isinstance(event, Connection) for event in events)
        if events:
            self._on_events(events)

    def _judge(self, port: Port) -> None:
        """With no session: say why, and give the port up if opening it again may help."""
        now, url = self._clock(), self._settings.url
        if self._link.hello:
            self._retry_seconds, self._patience_seconds = FIRST_RETRY_SECONDS, self._first_patience_seconds()
            self._session_at, self._logged = self._link.last_round_trip, ""
            self._trouble = ("connecting", f"waiting for the gateway on {url} to say hello")
            return
        if port.was_replaced():
            raise PortError("connecting", f"{url} now leads to another device")
        self._set_trouble(*self._diagnosis(now))
        if now - self._frame_at > self._patience_seconds:
            self._patience_seconds = min(2 * self._patience_seconds, LONGEST_PATIENCE_SECONDS)
            raise PortError(*self._trouble)

    def _diagnosis(self, now: float) -> tuple[str, str]:
        url = self._settings.url
        if self._link.refusal:
            return "refused", f"{self._link.refusal}: check that {url} is the right gateway"
        if now - self._session_at < DIAGNOSIS_SECONDS:
            return "connecting", f"waiting for the gateway on {url} to say hello"
        if now - self._frame_at < DIAGNOSIS_SECONDS:
            return "silent", f"frames arrive from {url} but none answers ours: check the line to the gateway"
        if not self._settings.sets_line:
            if self._noise:
                return "garbled", (
                    f"bytes arrive but no valid frames: check that {url} is the gateway, and that its "
                    "serial server passes raw bytes (not telnet) at the gateway's speed"
                )
            return "silent", f"{url} is open but nothing answers: check the gateway's power and firmware"
        if self._noise:
            return "garbled", (
                f"bytes arrive but no valid frames: check that {url} is the gateway, "
                f"and that it runs at {self._settings.baud} baud"
            )
        return (
            "silent",
            f"{url} is open but nothing answers: check the gateway's power, firmware, DTR and RTS",
        )

    def _first_patience_seconds(self) -> float:
        """Only a new connection shows whether a remote peer has vanished."""
        return SILENCE_SECONDS if self._settings.remote else LONGEST_PATIENCE_SECONDS

    def _loss(self, port: Port, error: OSError) -> PortError:
        if self._settings.remote and self._preamble is not None:
            with contextlib.suppress(OSError):
                self._preamble += port.read()
            return hung_up(self._settings.url, self._preamble)
        state = "unreachable" if self._settings.remote else "missing"
        return PortError(state, f"lost {self._settings.url} ({error.strerror or error}); trying again")

    def _set_trouble(self, state: str, detail: str) -> None:
        self._trouble = state, detail
        if state != "connecting" and detail != self._logged:
            self._logged = detail
            log.warning("%s", detail)

    def _record(self, direction: str, data: bytes) -> None:
        if self._capture:
            self._capture.record(direction, data)


def _close_unwanted(opening: Future[Port]) -> None:
    if opening.exception() is None:
        opening.result().close()
