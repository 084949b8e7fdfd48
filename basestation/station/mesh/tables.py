"""Between the optimiser's routes and the nodes' tables."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from basestation.routing import Route
from basestation.station.mesh.links import Links
from basestation.station.state.context import address_of, node_id
from firmware_protocol.tables import (
    ANY_PROFILE,
    SHARE_SCALE,
    Hop,
    Path,
    decode_table,
    encode_table,
    round_shares,
)


def hops_of(path: Sequence[str], links: Links) -> tuple[Hop, ...]:
    ways = ((receiver, links.directions.get((sender, receiver))) for sender, receiver in pairwise(path))
    return tuple(Hop(address_of(receiver), way.profile if way else ANY_PROFILE) for receiver, way in ways)


def table_of(routes: Sequence[Route], spares: Sequence[Sequence[str]], links: Links) -> bytes:
    """Paths are sorted, so that the same routes always make the same table and are not sent again."""
    ordered = sorted(routes, key=lambda route: route.path)
    shares = round_shares([route.share for route in ordered])
    paths = (Path(share, hops_of(route.path, links)) for share, route in zip(shares, ordered, strict=True))
    return encode_table((*paths, *(Path(0, hops_of(spare, links)) for spare in spares)))


def without_spares(table: bytes) -> bytes:
    return encode_table(tuple(path for path in decode_table(table) if path.share))


@lru_cache(maxsize=8192)
def routes_of(node: str, table: bytes) -> tuple[Route, ...]:
    """With the shares as rounded for the wire."""
    paths = (path for path in decode_table(table) if path.share)
    return tuple(Route(_ids(node, path), path.share / SHARE_SCALE) for path in paths)


@lru_cache(maxsize=8192)
def spares_of(node: str, table: bytes) -> tuple[tuple[str, ...], ...]:
    return tuple(_ids(node, path) for path in decode_table(table) if not path.share)


def _ids(node: str, path: Path) -> tuple[str, ...]:
    return (node, *(node_id(hop.node) for hop in path.hops))
