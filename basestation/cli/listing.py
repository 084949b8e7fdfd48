"""What every list shares: `--sort`, `--csv` and `--json`. A command only describes its columns."""

import functools
import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import typer

from basestation.cli.client.words import NONE, local_time
from basestation.cli.options import Command, with_flags
from basestation.cli.outputs import write_output
from basestation.cli.printing import print_json, print_table
from basestation.errors import InputError

_IDS = re.compile(r"[0-9a-f]{4}(-[0-9a-f]{4})?")


@dataclass(frozen=True)
class Column:
    """`name` heads it in CSV, and is stable. With no `heading` it is left out of the table.

    `value` gives what is sorted and exported, by default the item's field `name`. `show` gives the table's
    cell, by default the value. Both take the whole item.
    """

    name: str
    heading: str | None = None
    show: Callable[[Any], object] | None = None
    value: Callable[[Any], Any] | None = None
    right: bool = False
    # In the table only if some item has a value for it.
    optional: bool = False

    def of(self, item: Any) -> Any:
        return self.value(item) if self.value else item.get(self.name)

    def cell(self, item: Any) -> object:
        return self.show(item) if self.show else NONE if self.of(item) is None else self.of(item)


def time_column(
    name: str,
    heading: str | None = None,
    layout: str = "%Y-%m-%d %H:%M",
    show: Callable[[Any], object] | None = None,
    right: bool = False,
) -> Column:
    return Column(
        name,
        heading,
        show or (lambda item: local_time(item[name], layout)),
        lambda item: item[name] and datetime.fromisoformat(item[name]),
        right,
    )


def extended(item: dict[str, Any], **derived: Any) -> ChainMap[str, Any]:
    """With more fields for columns to use. JSON leaves them out, so that it stays the API's own."""
    return ChainMap(derived, item)


def as_given(item: Any) -> Any:
    return item.maps[-1] if isinstance(item, ChainMap) else item


class Listing:
    def __init__(self, columns: Sequence[Column], sort: str | None, as_csv: bool, as_json: bool) -> None:
        if as_csv and as_json:
            raise InputError("--csv and --json: give only one of them")
        self.columns, self.as_csv, self.as_json = columns, as_csv, as_json
        words = [word.strip() for word in sort.split(",")] if sort is not None else []
        self.order = [(self._named(word.removeprefix("-")), word.startswith("-")) for word in words]

    def sorted(self, items: Iterable[Any]) -> list[Any]:
        """Those with no value come last, in either direction."""
        items = list(items)
        for column, descending in reversed(self.order):
            keyed = [(_sort_key(column.of(item)), item) for item in items]
            known = sorted(
                (pair for pair in keyed if pair[0] is not None), key=lambda pair: pair[0], reverse=descending
            )
            items = [item for _, item in known] + [item for key, item in keyed if key is None]
        return items

    def export(self, items: Iterable[Any]) -> bool:
        """Prints CSV or JSON, if either was asked for, and says whether it has."""
        from basestation.exports.spreadsheet import csv_text

        if self.as_json:
            print_json(list(map(as_given, self.sorted(items))))
        elif self.as_csv:
            rows = [[_exported(column.of(item)) for column in self.columns] for item in self.sorted(items)]
            write_output(None, csv_text([[column.name for column in self.columns], *rows]))
        return self.as_json or self.as_csv

    def show(self, items: Sequence[Any], if_none: str, footnote: str | None = None) -> None:
        if self.export(items):
            return
        if not items:
            print(if_none)
            return
        print_columns(self.columns, self.sorted(items))
        if footnote:
            print(footnote)

    def _named(self, word: str) -> Column:
        wanted = re.sub(r"[- ]", "_", word.lower())
        by_heading = {
            column.heading.lower().replace(" ", "_"): column for column in self.columns if column.heading
        }
        known = by_heading | {column.name: column for column in self.columns}
        if wanted not in known:
            raise InputError(f"--sort: {word!r} is not one of {_names(self.columns)}")
        return known[wanted]


def with_listing(columns: Sequence[Column], json_help: str = "Print JSON.") -> Callable[[Command], Command]:
    """Give a command the flags of a list. It takes the result as its parameter `listing`."""
    sort_help = (
        f"Sort by a column's heading, or by one of: {_names(columns)}. "
        "Put - before it to reverse the order, and commas between several."
    )
    flags = {
        "sort": Annotated[str | None, typer.Option("--sort", metavar="COLUMN", help=sort_help)],
        "as_csv": Annotated[bool | None, typer.Option("--csv", help="Print CSV, for a spreadsheet.")],
        "as_json": Annotated[bool | None, typer.Option("--json", help=json_help)],
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(sort: str | None, as_csv: bool | None, as_json: bool | None, **arguments: Any) -> None:
            command(listing=Listing(columns, sort, bool(as_csv), bool(as_json)), **arguments)

        return with_flags(run, flags, hidden=["listing"])

    return decorate


def print_columns(columns: Sequence[Column], items: Sequence[Any]) -> None:
    shown = [
        column
        for column in columns
        if column.heading and (not column.optional or any(column.of(item) for item in items))
    ]
    print_table(
        [str(column.heading) for column in shown],
        ([column.cell(item) for column in shown] for item in items),
        right=[index for index, column in enumerate(shown) if column.right],
    )


def _names(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns)


def _sort_key(value: Any) -> Any:
    """Room 2 comes before room 10, but ids are hexadecimal, and so already in order."""
    if not isinstance(value, str):
        return value
    if _IDS.fullmatch(value):
        return [value]
    parts = re.split(r"([0-9]+)", value.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)] if value else None


def _exported(value: Any) -> object:
    """In the forms that a spreadsheet takes for a time and for a truth."""
    if isinstance(value, datetime):
        return local_time(value.isoformat())
    return str(value).lower() if isinstance(value, bool) else value
