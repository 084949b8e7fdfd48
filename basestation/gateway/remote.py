"""Ports on a serial server such as ser2net, and what its refusals mean."""

import contextlib
import re
import socket
import threading
from typing import Any
from urllib.parse import urlsplit

import serial
import serial.rfc2217

from basestation.gateway.port import Port, PortError, PortSettings

CONNECT_SECONDS = 5.0
LAST_WORDS_BYTES = 200
# By words in the line that ser2net sends before it hangs up.
REFUSALS = (
    ("in use", "busy", "stop the other station or program that is connected to it"),
    ("permission", "denied", "let the server's user open the device (usually the group dialout)"),
    ("open fail", "missing", "plug the gateway in there, or correct the device in the server's settings"),
)


def open_remote(settings: PortSettings) -> Port:
    """May block for some seconds."""
    if settings.sets_line:
        return _open_rfc2217(settings)
    parts = urlsplit(settings.url)
    try:
        connection = socket.create_connection((parts.hostname, parts.port or 0), CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise _unreachable(settings.url, error) from None
    # Acknowledgements are small, and the gateway waits for them.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setblocking(False)
    return Port(connection)


def hung_up(url: str, last_words: bytes) -> PortError:
    """The server took the connection, and closed it before the gateway had said anything."""
    line = re.search(rb"([ -~]{8,})[\r\n]+\Z", last_words[-LAST_WORDS_BYTES:])
    said = line[1].decode().strip() if line else ""
    for words, state, advice in REFUSALS:
        if words in said.lower():
            return PortError(state, f"the serial server at {url} cannot use its port ({said!r}): {advice}")
    return PortError(
        "unreachable",
        f"the serial server at {url} takes the connection and closes it{f' ({said!r})' if said else ''}: "
        "check that the gateway is plugged in there, and that nothing else is connected to it",
    )


def _unreachable(url: str, error: BaseException) -> PortError:
    cause = getattr(error, "strerror", None) or error
    return PortError(
        "unreachable", f"cannot reach {url} ({cause}): check the address, and that its serial server runs"
    )


def _open_rfc2217(settings: PortSettings) -> Port:
    url, line = settings.url, _Rfc2217(baudrate=settings.baud, timeout=1)
    line.port, line.dtr, line.rts = url, settings.dtr, settings.rts
    try:
        line.open()
    except (OSError, ValueError, OverflowError) as error:
        if line.hung_up:
            raise hung_up(url, line.last_words) from None
        if isinstance(error, ValueError | OverflowError):
            detail = f"{url} does not take {settings.baud} baud: set the gateway's own rate"
            raise PortError("refused", detail) from None
        if line.reached:
            detail = f"{url} does not answer in RFC 2217: turn that on in its server, or use socket://"
            raise PortError("refused", detail) from None
        raise _unreachable(url, error.__context__ or error) from None
    return _TelnetPort(line)


class _Rfc2217(serial.rfc2217.Serial):
    """pyserial's client, made to bear a server that hangs up and a port with no modem lines."""

    reached = hung_up = False
    last_words = b""
    _thread: threading.Thread | None
    _read_buffer: Any
    _rfc2217_options: Any

    def rfc2217_set_control(self, value: bytes) -> None:
        # For a port with no DTR and RTS, ser2net sends no answer to wait for.
        self._rfc2217_options["control"].set(value)

    def _telnet_read_loop(self) -> None:
        self.reached = True
        super()._telnet_read_loop()  # type: ignore[misc]
        self.hung_up = self.is_open
        self.last_words = b"".join(filter(None, list(self._read_buffer.queue)[-LAST_WORDS_BYTES:]))

    def _internal_raw_write(self, data: bytes) -> None:
        try:
            super()._internal_raw_write(data)  # type: ignore[misc]
        except OSError:
            # The reader goes on to the server's last words, and whoever else writes waits for them.
            if (reader := self._thread) is not threading.current_thread():
                if reader:
                    reader.join(1)
                raise


class _TelnetPort(Port):
    """pyserial's RFC 2217 client has nothing to wait on, so a thread copies its input into a socket pair."""

    def __init__(self, line: _Rfc2217) -> None:
        super().__init__(line)
        self._telnet = line
        self._ours, self._theirs = socket.socketpair()
        self._ours.setblocking(False)
        threading.Thread(target=self._copy_input, name="rfc2217-input", daemon=True).start()

    def fileno(self) -> int:
        return self._ours.fileno()

    def write(self, data: bytes) -> int:
        # pyserial's own socket timeout bounds this.
        self._telnet.write(data)
        return len(data)

    def close(self) -> None:
        self._ours.close()
        super().close()

    def _copy_input(self) -> None:
        with self._theirs, contextlib.suppress(OSError):
            # Ends by an error, at most one timeout after either side has closed.
            while True:
                self._theirs.sendall(self._telnet.read(max(1, self._telnet.in_waiting)))
