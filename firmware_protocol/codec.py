"""Little-endian fields, shared by serial messages, radio packets and tables."""

import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import Any, TypeVar

CRC_BYTES = 4
# The CRC-32 of any bytes followed by their own CRC-32.
CRC_RESIDUE = 0x2144DF1C

Row = TypeVar("Row", bound=tuple[Any, ...])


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
    if len(data) <= CRC_BYTES or zlib.crc32(data) != CRC_RESIDUE:
        raise DecodeError("wrong CRC")
    return data[:-CRC_BYTES]


@cache
def _compiled(layout: str) -> struct.Struct:
    return struct.Struct(f"<{layout}")


class Fields:
    """Reads what the `pack` functions wrote."""

    __slots__ = ("_data", "_offset")

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._offset = 0

    @property
    def left(self) -> int:
        return len(self._data) - self._offset

    def take(self, layout: str) -> tuple[Any, ...]:
        row = _compiled(layout)
        try:
            values = row.unpack_from(self._data, self._offset)
        except struct.error:
            raise DecodeError("cut short") from None
        self._offset += row.size
        return values

    def take_list(self, layout: str) -> list[tuple[Any, ...]]:
        return list(self.take_rows(layout, tuple))

    def take_rows(self, layout: str, kind: type[Row]) -> tuple[Row, ...]:
        """A list as named tuples, made as `kind._make` does but without a Python call for each."""
        row, data, start = _compiled(layout), self._data, self._offset + 1
        if start > len(data) or (end := start + data[start - 1] * row.size) > len(data):
            raise DecodeError("cut short")
        self._offset = end
        return tuple(map(tuple.__new__, repeat(kind), row.iter_unpack(data[start:end])))

    def take_bytes(self) -> bytes:
        end = self.take("H")[0] + self._offset
        if end > len(self._data):
            raise DecodeError("cut short")
        start, self._offset = self._offset, end
        return self._data[start:end]


def distance(later: int, earlier: int, bits: int) -> int:
    """How far a counter that wraps has moved; negative if `later` is in fact behind."""
    half = 1 << (bits - 1)
    return (later - earlier + half) % (1 << bits) - half
