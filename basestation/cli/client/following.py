"""The end of a log, and what is added to it, taken up again where it left off if the station restarts."""

import csv
import json
import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from basestation.cli.client.errors import UnreachableError
from basestation.cli.client.waiting import RETRY_SECONDS
from basestation.cli.printing import note
from basestation.exports.spreadsheet import as_written

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client


def first(items: Iterator[Any], limit: int) -> list[Any]:
    """A limit of 0 is none."""
    return list(islice(items, min(limit, sys.maxsize) or None))


def newest_id(client: "Client", path: str) -> int:
    return int(next((item["id"] for item in client.pages(path, 1)), 0))


def tail(
    client: "Client",
    path: str,
    limit: int,
    following: bool,
    wanted: Callable[[Any], bool] | None = None,
    **query: Any,
) -> Iterator[Any]:
    """The last `limit` items that are wanted, or all if that is 0, oldest first. Then those to come."""
    newest = newest_id(client, path)
    if limit:
        newest_first = filter(wanted, client.pages(path, max(limit, 100), before=newest + 1, **query))
        yield from reversed(first(newest_first, limit))
    else:
        yield from filter(wanted, client.pages(path, 1000, after=0, before=newest + 1, **query))
    if following:
        yield from filter(wanted, _follow(client, path, newest, query.get("node")))


def tail_by_time(
    client: "Client", path: str, limit: int, following: bool, wanted: Callable[[Any], bool], **query: Any
) -> Iterator[Any]:
    """As `tail`, for readings. One that a node held is in its place in time, unless it is yet to come."""
    newest = newest_id(client, path)
    if limit:
        last = first(filter(wanted, client.pages(path, max(limit, 100), before=newest + 1, **query)), limit)
        yield from sorted(last, key=lambda each: (datetime.fromisoformat(each["time"]), each["id"]))
    else:
        # There may be too many to sort here, and the export is in order of time.
        with client.stream("GET", f"{path}.csv", doubts=True, **query) as response:
            rows = csv.DictReader(line.decode() for line in _lines(response.iter_bytes()))
            for id, group in groupby(rows, lambda row: int(row["id"])):
                if id <= newest and (own := list(group)):
                    values = {row["channel"]: float(row["value"]) for row in own}
                    doubts = {row["channel"]: row["doubt"] for row in own if row.get("doubt")}
                    yield own[0] | {"name": as_written(own[0]["name"]), "values": values, "doubts": doubts}
    if following:
        yield from filter(wanted, _follow(client, path, newest, query.get("node")))


def _follow(client: "Client", path: str, after: int, node: str | None) -> Iterator[Any]:
    """Every item with an id above `after`, for ever."""
    lost = False
    while True:
        try:
            client.find_again()
            with client.stream("GET", f"{path}/stream", after=after, node=node) as response:
                if lost:
                    note("The station is back.")
                    lost = False
                for item in _items(response.iter_bytes()):
                    after = item["id"]
                    yield item
            # A stream also ends when its token is revoked, which asking for anything else shows.
            newest_id(client, path)
        except UnreachableError:
            if not lost:
                note("Lost the station. Waiting for it to come back; Ctrl-C gives up.")
            lost = True
        client.pause(RETRY_SECONDS)


def _items(chunks: Iterator[bytes]) -> Iterator[Any]:
    return (json.loads(line.removeprefix(b"data:")) for line in _lines(chunks) if line.startswith(b"data:"))


def _lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Split as bytes, because a name may hold characters that end a line of text."""
    unfinished = b""
    for chunk in chunks:
        *lines, unfinished = (unfinished + chunk).split(b"\n")
        yield from lines
