"""Little-endian fields, shared by serial messages, radio packets and tables."""

import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

CRC_BYTES = 4


class DecodeError(ValueError):
    """The peer's bytes break the protocol."""


@dataclass(slots=True)
class Tally:
    """What a receiver has taken, skipped and thrown away."""

    bytes_in: int = 0
    frames: int = 0
    damaged: int = 0
    malformed: int = 0
    unknown_types: int = 0
    appended_fields: int = 0
    duplicates: int = 0


def pack(layout: str, *values: int) -> bytes:
    return struct.pack(f"<{layout}", *values)


def pack_list(layout: str, rows: Sequence[Iterable[int]]) -> bytes:
    """A count byte, then the rows."""
    return pack("B", len(rows)) + b"".join(pack(layout, *row) for row in rows)


def pack_bytes(data: bytes) -> bytes:
    return pack("H", len(data)) + data


def add_crc(data: bytes) -> bytes:
    return data + pack("I", zlib.crc32(data))


def strip_crc(data: bytes) -> bytes:
    body = data[:-CRC_BYTES]
    if not body or zlib.crc32(body) != int.from_bytes(data[-CRC_BYTES:], "little"):
        raise DecodeError("wrong CRC")
    return body


@cache
def _compiled(layout: str) -> struct.Struct:
    return struct.Struct(f"<{layout}")


class Fields:
    """Reads what the `pack` functions wrote."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._offset = 0

    @property
    def left(self) -> int:
        return len(self._data) - self._offset

    def take(self, layout: str) -> tuple[Any, ...]:
        row = _compiled(layout)
        return row.unpack(self._advance(row.size))

    def take_list(self, layout: str) -> list[tuple[Any, ...]]:
        row = _compiled(layout)
        return list(row.iter_unpack(self._advance(self._advance(1)[0] * row.size)))

    def take_bytes(self) -> bytes:
        return self._advance(self.take("H")[0])

    def _advance(self, size: int) -> bytes:
        start, end = self._offset, self._offset + size
        if end > len(self._data):
            raise DecodeError("cut short")
        self._offset = end
        return self._data[start:end]


def distance(later: int, earlier: int, bits: int) -> int:
    """How far a counter that wraps has moved; negative if `later` is in fact behind."""
    half = 1 << (bits - 1)
    return (later - earlier + half) % (1 << bits) - half
