"""An open port, opening a device, and saying what to do when that fails."""

import contextlib
import errno
import fcntl
import os
import socket
import termios
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import serial

from basestation.errors import InputError
from basestation.gateway.capture import check_capture

SCHEMES = ("socket", "rfc2217")
READ_BYTES = 65536


@dataclass(frozen=True)
class PortSettings:
    url: str
    baud: int = 115200
    dtr: bool = True
    rts: bool = True
    capture: Path | None = None

    def __post_init__(self) -> None:
        if not self.url.strip() or not self.url.isprintable() or (self.remote and not _is_address(self.url)):
            raise InputError(
                f"serial: {self.url!r} is not a device path, socket://HOST:PORT or rfc2217://HOST:PORT"
            )
        if self.capture is not None:
            check_capture(self.capture)

    @property
    def remote(self) -> bool:
        return "://" in self.url

    @property
    def sets_line(self) -> bool:
        """Whether baud, DTR and RTS reach the port. Over socket:// they are the serial server's to set."""
        return not self.url.lower().startswith("socket://")


class PortError(Exception):
    """The port cannot be used now. `state` is the kind of trouble, and the message says what to do."""

    def __init__(self, state: str, detail: str) -> None:
        super().__init__(detail)
        self.state = state


class Port:
    """An open port that can be waited on. Reads and writes never block, and raise OSError once it is gone."""

    def __init__(self, line: serial.SerialBase | socket.socket, device: Path | None = None) -> None:
        self._line = line
        self._device = device

    def fileno(self) -> int:
        return self._line.fileno()

    def read(self) -> bytes:
        """Call only when the port is ready, for then an empty read means its end."""
        try:
            data = os.read(self.fileno(), READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.EPIPE, "the other end closed it")
        return data

    def write(self, data: bytes) -> int:
        try:
            return os.write(self.fileno(), data)
        except BlockingIOError:
            return 0

    def was_replaced(self) -> bool:
        """True if the configured name now leads to another device."""
        try:
            return self._device is not None and self._device.stat().st_rdev != os.fstat(self.fileno()).st_rdev
        except OSError:
            return False

    def discard_output(self) -> None:
        """Closing a device waits for its unsent bytes, which a stuck one never takes."""
        if self._device is not None and isinstance(self._line, serial.Serial):
            with contextlib.suppress(OSError, termios.error):
                self._line.reset_output_buffer()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._line.close()


def open_port(settings: PortSettings) -> Port:
    """A symlink is followed afresh each time."""
    line = serial.serial_for_url(
        settings.url, baudrate=settings.baud, timeout=1, exclusive=True, do_not_open=True
    )
    # Set while closed, so that they are applied as the port opens.
    line.dtr, line.rts = settings.dtr, settings.rts
    try:
        line.open()
    except (OSError, ValueError, OverflowError, termios.error) as error:
        raise _diagnose(settings, error) from None
    _keep_others_out(line)
    return Port(line, Path(settings.url))


def _keep_others_out(line: serial.Serial) -> None:
    """pyserial's lock binds only programs that ask for it; this refuses any other open but root's."""
    with contextlib.suppress(OSError):
        # On a pseudo-terminal the flag would outlive a killed station, and lock out the next one.
        if not os.ttyname(line.fileno()).startswith(("/dev/pts/", "/dev/ttys")):
            fcntl.ioctl(line.fileno(), termios.TIOCEXCL)


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in SCHEMES and bool(parts.hostname) and bool(parts.port)
    except ValueError:
        return False


def _diagnose(settings: PortSettings, error: Exception) -> PortError:
    url = settings.url
    number = getattr(error, "errno", None)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR, errno.EIO):
        return PortError(
            "missing",
            f"{url} is missing: plug the gateway in, or find its name with `basestation ports`; "
            "a container needs the device passed in",
        )
    if number in (errno.EACCES, errno.EPERM):
        return PortError(
            "denied",
            f"no permission to open {url}: add this user to the group that owns it (usually dialout); "
            "a container needs that group too",
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return PortError(
            "busy",
            f"{url} is in use: stop the other station or terminal program, or have ModemManager ignore it",
        )
    if isinstance(error, ValueError | OverflowError):
        return PortError("refused", f"{url} does not take {settings.baud} baud: set the gateway's own rate")
    return PortError("missing", f"{url} is not a serial port: find the gateway with `basestation ports`")
