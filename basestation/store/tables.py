"""Makes a table of a dataclass, so that a record's fields are written down once."""

import dataclasses
import types
import typing
from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Float,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

Record = TypeVar("Record")

metadata = MetaData()
TABLES: dict[type, Table] = {}

Pairs = list[tuple[int, int]]


class _Pairs(TypeDecorator[Pairs]):
    """JSON, written by hand: the encoder takes longer to start than SQLite does to store the row."""

    impl = JSON
    cache_ok = True

    def bind_processor(self, dialect: object) -> Callable[[Any], str]:
        return lambda pairs: f"[{','.join([f'[{first},{second}]' for first, second in pairs])}]"


_COLUMN_TYPES: dict[object, Any] = {
    Pairs: _Pairs(),
    bool: Boolean,
    int: Integer,
    float: Float,
    str: Text,
    bytes: LargeBinary,
    dict: JSON(none_as_null=True),
    list: JSON(none_as_null=True),
}


class _Document(TypeDecorator[Any]):
    """A model from `documents`, as JSON."""

    impl = JSON
    cache_ok = True

    def __init__(self, kind: type) -> None:
        super().__init__(none_as_null=True)
        self.kind = kind
        self._adapter = TypeAdapter[Any](kind)

    def process_bind_param(self, value: Any, dialect: object) -> Any:
        return value and self._adapter.dump_python(value, mode="json")

    def process_result_value(self, value: Any, dialect: object) -> Any:
        return None if value is None else self._adapter.validate_python(value)


def stored(
    name: str,
    *key: str,
    indexed: str | None = None,
    clustered: bool = False,
    merged: dict[str, Callable[[Any, Any], Any]] | None = None,
) -> Callable[[type[Record]], type[Record]]:
    """A `clustered` table lies on disk in the order of its key.

    A record overwrites the row with its key, but for the columns in `merged`, which combine old and new.
    """

    def register(kind: Any) -> Any:
        columns = [
            _column(field, field.name in key, field.name == indexed) for field in dataclasses.fields(kind)
        ]
        TABLES[kind] = Table(
            name, metadata, *columns, sqlite_with_rowid=not clustered, info={"merged": merged or {}}
        )
        return kind

    return register


def copy_of(record: Record) -> Record:
    """Several times as fast as `copy.copy`."""
    kind: Any = type(record)
    return typing.cast(Record, kind(*attrgetter(*kind.__slots__)(record)))


def row_of(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__slots__}


def _column(field: dataclasses.Field[Any], is_key: bool, is_indexed: bool) -> Column[Any]:
    kind: Any = field.type
    optional = isinstance(kind, types.UnionType)
    if optional:
        kind = typing.get_args(kind)[0]
    column_type = _COLUMN_TYPES.get(kind) or _COLUMN_TYPES.get(typing.get_origin(kind)) or _Document(kind)
    return Column(
        field.name, column_type, primary_key=is_key, nullable=optional, index=is_indexed, autoincrement=False
    )
