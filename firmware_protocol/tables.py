"""A node's table: its paths and their shares, as integers that sum exactly to their scale."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from firmware_protocol.codec import DecodeError, Fields, pack, pack_list

# Halves, thirds, quarters, fifths and tenths are all exact.
SHARE_SCALE = 60000
# For a hop whose best profile is not known: the sender uses its strongest.
ANY_PROFILE = 0xFF
# Beside the paths that have a share.
MAX_SPARES = 4


class Hop(NamedTuple):
    node: int
    profile: int


class Path(NamedTuple):
    """The hops leave out the source and end at the gateway. A path with no share is a spare, for detours."""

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
    paths = [pack("H", path.share) + pack_list("HB", path.hops) for path in table if path.share]
    spares = [pack_list("HB", path.hops) for path in table if not path.share]
    content = pack("B", len(paths)) + b"".join(paths)
    return content + pack("B", len(spares)) + b"".join(spares) if spares else content


def decode_table(content: bytes) -> Table:
    """The spares come last."""
    fields = Fields(content)
    paths = [Path(fields.take("H")[0], _take_hops(fields)) for _ in range(fields.take("B")[0])]
    rest = fields.left
    spares = [Path(0, _take_hops(fields)) for _ in range(fields.take("B")[0] if rest else 0)]
    if fields.left or (rest and not spares):
        raise DecodeError("bytes follow the last path")
    table = (*paths, *spares)
    if not all(path.share for path in paths) or not all(path.hops for path in table):
        raise DecodeError("a path has no share or no hops")
    if sum(path.share for path in table) != SHARE_SCALE:
        raise DecodeError(f"the shares do not sum to {SHARE_SCALE}")
    return table


def _take_hops(fields: Fields) -> tuple[Hop, ...]:
    return fields.take_rows("HB", Hop)


def table_bytes(paths: int, hops: int, spares: int = 0) -> int:
    """The size of the largest table within these capacities."""
    return 1 + paths * (3 + 3 * hops) + (1 + spares * (1 + 3 * hops) if spares else 0)


def table_hash(content: bytes) -> int:
    """CRC-32, which makes no table at all hash to 0."""
    return zlib.crc32(content)


class PathChooser:
    """Picks one path a message, interleaved as evenly as the shares allow (smooth weighted round robin)."""

    def __init__(self, table: Table) -> None:
        self._table = [path for path in table if path.share]
        self._credits = [0] * len(self._table)

    def choose(self) -> Path:
        for index, path in enumerate(self._table):
            self._credits[index] += path.share
        richest = self._credits.index(max(self._credits))
        self._credits[richest] -= SHARE_SCALE
        return self._table[richest]
