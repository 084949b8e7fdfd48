"""Captures: a heading, then a line for each read or write with its Unix time, direction and bytes in hex."""

import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from basestation.errors import InputError

HEADING = b"# basestation capture 1\n"
FROM_GATEWAY = "<"
TO_GATEWAY = ">"
PORT_OPENED = "+"
# A full file becomes NAME.1, so a forgotten capture takes twice this at most.
ROTATE_BYTES = 16 * 2**20
RETRY_SECONDS = 60.0

log = logging.getLogger(__name__)


class Record(NamedTuple):
    unix_seconds: float
    direction: str
    data: bytes


def check_capture(path: Path) -> None:
    try:
        _open(path).close()
    except OSError as error:
        raise InputError(f"capture: cannot write {path}: {error.strerror}") from None


class CaptureWriter:
    """Trouble with the file is logged and tried again later, since the link matters more."""

    def __init__(self, path: Path, rotate_bytes: int = ROTATE_BYTES) -> None:
        self._path = path
        self._rotate_bytes = rotate_bytes
        self._file: BinaryIO | None = None
        self._retry_at = float("-inf")

    def record(self, direction: str, data: bytes = b"") -> None:
        if time.monotonic() < self._retry_at:
            return
        try:
            self._file = self._file or _open(self._path)
            self._file.write(f"{time.time():.3f} {direction} {data.hex()}\n".encode())
            if self._file.tell() >= self._rotate_bytes:
                self.close()
                self._path.replace(f"{self._path}.1")
                self._file = _open(self._path)
        except OSError as error:
            log.warning("cannot write the capture %s: %s", self._path, error.strerror)
            self._retry_at = time.monotonic() + RETRY_SECONDS
            self.close()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None


def read_capture(path: Path) -> Iterator[Record | int]:
    """The records, and in place of a damaged line (a power cut leaves one) its number."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline(100).strip() != HEADING.decode().strip():
                raise InputError(f"{path}: not a capture; make one with `basestation serve --capture FILE`")
            for number, line in enumerate(file, 2):
                if line.strip() and not line.startswith("#"):
                    yield _parse(line) or number
    except OSError as error:
        raise InputError(f"{path}: cannot read the capture: {error.strerror}") from None


def _parse(line: str) -> Record | None:
    try:
        stamp, direction, *digits = line.split()
        record = Record(float(stamp), direction, bytes.fromhex("".join(digits)))
    except ValueError:
        return None
    sound = direction in (FROM_GATEWAY, TO_GATEWAY, PORT_OPENED) and 0 <= record.unix_seconds < 2**36
    return record if sound else None


def _open(path: Path) -> BinaryIO:
    if path.exists() and not path.is_file():
        raise OSError(0, "it is not a regular file")
    file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600), "r+b", buffering=0)
    try:
        start = file.read(len(HEADING))
        if start not in (b"", HEADING):
            raise OSError(0, "it holds something other than a capture")
        os.fchmod(file.fileno(), 0o600)
        # A new line ends any that a crash cut short.
        file.write(b"\n" if start else HEADING)
    except OSError:
        file.close()
        raise
    return file
