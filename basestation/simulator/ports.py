"""Where a station finds the simulator: a pseudo-terminal behind a symlink, or a TCP port."""

import contextlib
import os
import re
import select
import socket
from abc import ABC, abstractmethod
from pathlib import Path

from basestation.errors import InputError, UserError

READ_BYTES = 65536


class Endpoint(ABC):
    """`url` is what to give the station. `connection` is a descriptor while a station has the port open."""

    url: str
    connection: int | None = None
    # Readable when a station calls, if there is any way to tell.
    listener: socket.socket | None = None

    @abstractmethod
    def plug_in(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def accept(self) -> bool:
        """True if a station has opened the port since the last call."""

    @abstractmethod
    def hang_up(self) -> None: ...

    def close(self) -> None:
        self.unplug()

    def read(self) -> bytes:
        if self.connection is None:
            return b""
        try:
            data = os.read(self.connection, READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self.hang_up()
        return data

    def write(self, data: bytes) -> int:
        """How much was taken. With nobody there all of it is, and lost, as on a wire."""
        if self.connection is None or not data:
            return len(data)
        try:
            return os.write(self.connection, data)
        except BlockingIOError:
            return 0
        except OSError:
            return len(data)


class PseudoTerminal(Endpoint):
    def __init__(self, link: Path) -> None:
        self.url = str(link)
        self._link = link
        self._terminal: tuple[int, str] | None = None
        self._spare: tuple[int, str] | None = None

    def plug_in(self) -> None:
        self._terminal, self._spare = self._spare or _new_terminal(), None
        try:
            if self._link.is_symlink():
                self._link.unlink()
            self._link.symlink_to(self._terminal[1])
        except FileExistsError:
            raise InputError(
                f"--link: {self._link} exists and is not a symlink, so it is left alone"
            ) from None
        except OSError as error:
            raise InputError(f"--link: cannot make {self._link}: {error.strerror}") from None

    def unplug(self) -> None:
        # Made while the old one is still there, so that it has another name.
        self._spare = self._spare or _new_terminal()
        self._remove()

    def close(self) -> None:
        self._remove()
        if self._spare:
            os.close(self._spare[0])
            self._spare = None

    def accept(self) -> bool:
        if self.connection is not None or self._terminal is None:
            return False
        poller = select.poll()
        poller.register(self._terminal[0], select.POLLIN)
        # It reports a hang-up for as long as nobody has the other side open.
        if any(events & select.POLLHUP for _, events in poller.poll(0)):
            return False
        self.connection = self._terminal[0]
        return True

    def hang_up(self) -> None:
        self.connection = None

    def _remove(self) -> None:
        if self._terminal is None:
            return
        descriptor, name = self._terminal
        with contextlib.suppress(OSError):
            # Another simulator may have taken the name since.
            if str(self._link.readlink()) == name:
                self._link.unlink()
        os.close(descriptor)
        self._terminal = self.connection = None


class TcpPort(Endpoint):
    """Like a serial server: one station at a time, and a new connection replaces the old."""

    def __init__(self, address: str) -> None:
        match = re.fullmatch(r"(\S+):([0-9]{1,5})", address)
        if not match or int(match[2]) > 65535:
            raise InputError(f"--tcp: {address!r} is not HOST:PORT, such as 127.0.0.1:7000")
        self._host, self._port = match[1], int(match[2])
        self.url = f"socket://{address}"

    def plug_in(self) -> None:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        try:
            self.listener = socket.create_server((self._host.strip("[]"), self._port), family=family)
        except (OSError, TypeError) as error:
            raise UserError(f"--tcp: cannot listen on {self._host}:{self._port}: {error}") from None
        self.listener.setblocking(False)
        self._port = self.listener.getsockname()[1]
        self.url = f"socket://{self._host}:{self._port}"

    def unplug(self) -> None:
        self.hang_up()
        if self.listener:
            self.listener.close()
            self.listener = None

    def accept(self) -> bool:
        if self.listener is None:
            return False
        try:
            peer, _ = self.listener.accept()
        except OSError:
            return False
        self.hang_up()
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection = peer.detach()
        return True

    def hang_up(self) -> None:
        if self.connection is not None:
            os.close(self.connection)
            self.connection = None


def _new_terminal() -> tuple[int, str]:
    ours, theirs = os.openpty()
    # Rehearsals import this module on Windows too.
    import tty

    tty.setraw(theirs)
    name = os.ttyname(theirs)
    os.close(theirs)
    os.set_blocking(ours, False)
    return ours, name
