"""A node's table: its paths and their shares, as integers that sum exactly to their scale."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from firmware_protocol.codec import DecodeError, Fields, pack, pack_list

# Halves, thirds, quarters, fifths and tenths are all exact.
SHARE_SCALE = 60000
# For a hop whose best profile is not known: the sender uses its strongest.
ANY_PROFILE = 0xFF


class Hop(NamedTuple):
    node: int
    profile: int


class Path(NamedTuple):
    """The hops leave out the source and end at the gateway."""

    share: int
    hops: tuple[Hop, ...]


Table = tuple[Path, ...]


def round_shares(shares: Sequence[float]) -> list[int]:
    """Every share keeps at least one unit; the largest takes up the rounding."""
    total = sum(shares)
    units = [max(1, round(share / total * SHARE_SCALE)) for share in shares]
    units[units.index(max(units))] += SHARE_SCALE - sum(units)
    return units


def encode_table(table: Table) -> bytes:
    paths = (pack("H", path.share) + pack_list("HB", path.hops) for path in table)
    return pack("B", len(table)) + b"".join(paths)


def decode_table(content: bytes) -> Table:
    fields = Fields(content)
    table = tuple(
        Path(fields.take("H")[0], tuple(Hop(*row) for row in fields.take_list("HB")))
        for _ in range(fields.take("B")[0])
    )
    if fields.left:
        raise DecodeError("bytes follow the last path")
    if not all(path.share and path.hops for path in table):
        raise DecodeError("a path has no share or no hops")
    if sum(path.share for path in table) != SHARE_SCALE:
        raise DecodeError(f"the shares do not sum to {SHARE_SCALE}")
    return table


def table_bytes(paths: int, hops: int) -> int:
    """The size of the largest table within these capacities."""
    return 1 + paths * (3 + 3 * hops)


def table_hash(content: bytes) -> int:
    """CRC-32, which makes no table at all hash to 0."""
    return zlib.crc32(content)


class PathChooser:
    """Picks one path a message, interleaved as evenly as the shares allow (smooth weighted round robin)."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._credits = [0] * len(table)

    def choose(self) -> Path:
        for index, path in enumerate(self._table):
            self._credits[index] += path.share
        richest = self._credits.index(max(self._credits))
        self._credits[richest] -= SHARE_SCALE
        return self._table[richest]
